"""The log density of new outcomes given the history, as a gain in log-likelihood."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.core.problem import Problem
from claimdep.errors import InputError
from claimdep.fitting.likelihood import Point
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.stacking import Layer, stacked, with_histories
from claimdep.portfolio.terms import reusing
from claimdep.pricing.predictor import Predictor

# Each policyholder's log-likelihood, by the book's ids. One whom the model leaves out is absent.
LogLikelihoods = Callable[[Portfolio], pd.Series]


def gains(logliks: LogLikelihoods, new: Portfolio, outlook: Outlook) -> Array:
    """What each new row adds to the log-likelihood of its policyholder's history."""
    rows, history = np.arange(len(new)), outlook.history
    if history is None:
        alone = stacked([Layer(new, rows, rows, new.periods)])
        return logliks(alone).reindex(rows, fill_value=0.0).to_numpy()
    holder = outlook.holder_in(history)
    layers = with_histories(new, outlook.periods, history, holder)
    both = logliks(stacked([*layers, Layer.of(history, first_holder=len(new))]))
    before = both.reindex(len(new) + holder, fill_value=0.0).to_numpy()
    return both.reindex(rows, fill_value=0.0).to_numpy() - np.where(holder >= 0, before, 0)


def from_problem(problem_on: Callable[[Portfolio], Problem], fit: Predictor) -> LogLikelihoods:
    """For a model that offers nothing but its `problem`.

    That is written for estimation, and may refuse a few rows or a missing level. So the fitted
    portfolio is stated beside the book, if the fit still has it.
    """

    def logliks(book: Portfolio) -> pd.Series:
        layers = [Layer(book, np.arange(len(book)), book.ids[book.holder], book.periods)]
        if fit.book is not None:
            layers.append(Layer.of(fit.book, first_holder=book.ids.max() + 1))
        with reusing(fit.terms.values()):
            problem = problem_on(stacked(layers))
        likelihood, used = problem.likelihood, problem.book
        with np.errstate(all="ignore"):
            working = likelihood.working(np.array([fit[name] for name in likelihood.names]))
        by_unit = Point(likelihood, working).sharpened()[0].loglik
        if likelihood.weights is not None or len(by_unit) not in (len(used.ids), len(used)):
            raise InputError(
                "A log score needs a log-likelihood with one number for each policyholder, or one "
                "for each row."
            )
        is_by_row = len(by_unit) > len(used.ids)
        return pd.Series(used.by_policy(by_unit) if is_by_row else by_unit, used.ids)

    return logliks
