"""The marginal distributions of counts and claim sizes, and what modifies them.

margin         What every margin has: its parameters, and their numerical derivatives
size_margin    What a family of claim sizes must state
sizes          The registry `SIZES`
one_shape      The gamma, Weibull, lognormal and Pareto
gb2            The generalised beta of the second kind
spline         A flexible margin
scipy_margin   Any of SciPy's families as a size margin
size_law       A size margin at given parameters, row by row, truncated at any deductible
misfit         A test of whether a size margin fits
count_margin   What a family of counts must state
counts         The Poisson, the negative binomial, its zero inflation, and the registry `COUNTS`
count_law      A count margin at given parameters, row by row
latent         Counts and sizes on the latent scale of a Gaussian or t copula
regressions    The regression for a size, its starting values, and checks of the amounts
distributions  The GB2 and its relatives as SciPy distributions
"""
