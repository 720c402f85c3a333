"""Jeong and Valdez, A Predictive Random Effects Model of Dependent Claims.

frequency             The MVNB and the Poisson, with their forecasts
frequency_likelihood  The slide "Multivariate NB Distribution"
fading                The MVNB with a memory that fades, which is not in the paper
severity              The four specifications of the average claim
severity_likelihood   The gamma GLMM, and the slide "Multivariate GB2 Distribution"
averages              The law of the next average claim, given the history
forecast              The distributions of the average claim and of the total
"""
