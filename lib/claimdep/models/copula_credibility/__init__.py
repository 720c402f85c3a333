"""Frees and Wang, Credibility Using Copulas.

model       The specification, the likelihood of equation 4.2, and the conditioning of Section 2.3
structures  The correlation matrices of equation 4.1
density     The copula's density, equation B.1, and its derivatives
forecast    The predictive law: equation 2.2, with the exact conditional t in place of A.2
"""
