"""Frees and Valdez: two amounts of one row, such as a loss and its expense, joined by a copula.

model       The specification
likelihood  Equations 4.1 and 4.2, and their derivatives
copula      What any family of copulas offers, from its density and its conditional law
families    Gumbel, Frank, Clayton, Gaussian, t and independence
forecast    Each amount, the second given the first, and the reinsurer's payment
"""
