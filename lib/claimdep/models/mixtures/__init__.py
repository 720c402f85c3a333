"""Valdez, Empirical Investigation of Insurance Claim Dependencies Using Mixture Models.

model         The four specifications, and their measures of dependence: equations 15 and 16
laws          The mixing laws: equations 12, 13 and 18, and Example 3.1
likelihood    The probability of a group's record, equation 14, and its derivatives
closed_forms  The same without quadrature, for most records under the gamma and beta laws
grid          The same on one grid for all groups, for large portfolios with few covariates
histories     A portfolio's distinct histories, and the claims that a mixture expects of them
forecast      The number of trials with a claim, by row and in total
"""
