"""A log-linear regression for a ratio of two amounts, which assumes no distribution."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from claimdep.arrays import Array
from claimdep.fitting.likelihood import Evaluation, Likelihood, Values
from claimdep.fitting.parameters import Regression
from claimdep.plans.shrinkage import shrunk_maximum
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.terms import Terms
from claimdep.pricing.rating_tables import LogLinear

_USUAL = 0.01  # a term's spread before any data: so a term has no effect unless they show one


def ratio_regression(
    book: Portfolio, terms: Terms, amounts: Array, bases: Array, hinges: Collection[str]
) -> LogLinear:
    """A shrunk quasi-Poisson fit, in which each row's expected amount is its base × its ratio.

    The dispersion is that around one common ratio, so the terms must earn their effects.
    """
    common, size = amounts.sum() / bases.sum(), len(terms.columns)
    dispersion = np.sum(book.by_policy(amounts - common * bases) ** 2) / amounts.sum()

    def loglik(values: Values) -> Evaluation:
        expected = bases * np.exp(values["ratio"])
        by_row = amounts * (values["ratio"] - np.log(common)) - (expected - common * bases)
        return book.by_policy(by_row) / dispersion, lambda: {
            "ratio": (amounts - expected) / dispersion
        }

    if size > 1 and dispersion > 1e-12 * amounts.max():
        design = replace(terms.design(book.policies), offset=0.0)
        block = Regression("ratio", design, np.log(common), book.holder)
        maximum = shrunk_maximum(Likelihood([block], loglik), {"ratio": terms}, hinges, _USUAL)
        if maximum.stationary and not maximum.flat.any():
            return LogLinear(terms, maximum.estimates, maximum.covariance)
    return LogLinear(terms, np.log(common) * np.eye(size)[0], np.zeros((size, size)))
