"""The premiums that we recommend, which are put together from the published models.

blend        A pool of the models that a portfolio supports
rating_plan  A base rate, tables of relativities and an experience factor
bonus_malus  A scale as a Markov chain, and its optimal relativities
model        What the blend and the rating plan share
parts        How they fit the models that they are made of
splines      Linear splines in the numeric terms of a formula
shrinkage    Fits whose coefficients are pulled towards no effect, as far as the data advise
credibility  Their model for portfolios that have no counts
log_average  A model of the average claim whose shape is that of its own residuals
normal_mixture  A smooth summary of residuals, which the last two use
trended      Any other fit with their trend around it
"""
