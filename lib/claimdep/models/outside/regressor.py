"""cd.Regressor."""

import re
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.diagnostics import Diagnostic, Kind, report
from claimdep.errors import InputError, listing
from claimdep.models.outside.metadata import Part, is_estimator, unfitted_copy, unweighted
from claimdep.portfolio.design import Design
from claimdep.portfolio.formulas import parse
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.terms import Terms

_LEAST_RATE = 0.01  # of the average rate, since a premium of zero has an infinite deviance
_NO_PAST_CLAIMS = (
    "The regressor gets no past claims. It can learn their effect only from policyholders with two "
    "periods, and the rows that it is fitted to have none."
)


@dataclass(frozen=True)
class Regressor:
    """A regressor with scikit-learn's interface, as an entry of `compare`.

    The regressor learns each row's outcome per unit of exposure, relative to the portfolio's
    average. A prediction below 1% of the average is raised to that. `compare` wraps a bare
    regressor in this class, so you need it only to set an option.

    Parameters
    ----------
    estimator : object with `fit(X, y)` and `predict(X)`
        Such as `lightgbm.LGBMRegressor(objective="tweedie")`. It is copied before each fit.
    terms : str, optional
        A formula for the covariates. By default it has all the terms of the comparison. An offset
        multiplies the exposure.
    past_claims : bool, default True
        Whether to add the policyholder's earlier exposure, claims and losses as features: in all,
        as rates, and in the latest period. Learning their effect needs a policyholder with two
        periods, so the first round of a backtest has no such features, and `compare` says so.

    Notes
    -----
    The exposure is the `sample_weight`, and the policyholders are the `groups`. They reach every
    regressor, scorer and splitter that takes them, through any nesting of pipelines, ensembles
    and searches, whether or not you have enabled metadata routing. A transformer gets the weights
    only if it requests them, and `set_fit_request(sample_weight=False)` keeps them from a
    regressor. If the exposures differ, the report names each regressor or scorer that went without.

    Examples
    --------
    >>> import claimdep as cd
    >>> from sklearn.linear_model import PoissonRegressor
    >>> entry = cd.Regressor(PoissonRegressor(alpha=0), terms="age", past_claims=False)
    """

    estimator: Any
    _: KW_ONLY
    terms: str | None = None
    past_claims: bool = True

    def __post_init__(self) -> None:
        if isinstance(self.estimator, type) or not is_estimator(self.estimator):
            raise InputError(
                "A regressor is an object with the methods fit and predict, such as "
                "LGBMRegressor()."
            )
        parse(self.terms or "1")

    def __call__(self, history: Portfolio, new: pd.DataFrame) -> Array:
        """Fit a copy of the regressor to the history, and return the new rows' means."""
        outlook = Outlook.of(new, None, history.roles)
        terms, design = Terms.learn(self.terms or "1", history.policies)
        new_design = replace(terms, averages_new_levels=True).design(new)
        learnt, wanted = _covariates(design), _covariates(new_design)
        if self.past_claims and len(history.ids) < len(history):
            of_history, of_new = _past_claims(history, outlook.holder_in(history))
            learnt, wanted = learnt.join(of_history), wanted.join(of_new)
        elif self.past_claims:
            report(Diagnostic(Kind.HISTORY, _NO_PAST_CLAIMS))
        if learnt.empty:  # a regressor needs at least one feature
            learnt["constant"] = wanted["constant"] = 1.0

        volumes = history.exposures * np.exp(design.row_offsets)
        outcomes = history.totals if history.has_totals else history.counts
        rate = outcomes.sum() / volumes.sum()
        if not np.allclose(volumes, volumes[0], atol=0):
            _say_what_is_unweighted(self.estimator)
        estimator = Part(unfitted_copy(self.estimator))
        estimator.fit(learnt, outcomes / volumes / rate, volumes / volumes.mean(), history.holder)
        relativities = np.maximum(np.ravel(estimator.predict(wanted)), _LEAST_RATE)
        return outlook.exposures * np.exp(new_design.row_offsets) * rate * relativities


def _say_what_is_unweighted(estimator: Any) -> None:
    if parts := dict.fromkeys(unweighted(estimator)):
        text = (
            f"The exposures could not be passed as sample_weight to {listing(parts)}. There a "
            "short period counts as much as a long one, which may worsen the score."
        )
        report(Diagnostic(Kind.OTHER, text))


def _covariates(design: Design) -> pd.DataFrame:
    """Without the intercept. LightGBM refuses brackets in a name, so those become underscores."""
    names = pd.Series([re.sub(r"\W+", "_", name).strip("_") for name in design.columns[1:]])
    names = names.where(~names.duplicated(), [f"{name}_{i}" for i, name in names.items()])
    return pd.DataFrame(design.dense[:, 1:], columns=names.tolist())


def _past_claims(history: Portfolio, holder: Array) -> tuple[pd.DataFrame, pd.DataFrame]:
    """For the history's rows and for the new ones, from each policyholder's earlier rows alone.

    Each feature is log(1 + x / its average), which is free of units and is zero for a newcomer.
    """
    counts = history.counts if history.has_counts else history.totals > 0
    own = pd.DataFrame({"exposure": history.exposures, "claims": 1.0 * counts})
    if history.has_totals:
        own["loss"] = history.totals
    own /= own.mean()
    sums = own.groupby(history.holder).cumsum()
    rates = sums.drop(columns="exposure").div(sums["exposure"], axis=0)
    parts = [sums.add_prefix("past_"), rates.add_prefix("rate_of_"), own.add_prefix("last_")]
    after_each_row = np.log1p(pd.concat(parts, axis=1))
    of_history = after_each_row.groupby(history.holder).shift(fill_value=0.0)
    latest_row = np.where(holder >= 0, history.last_rows[holder], -1)
    return of_history, after_each_row.reindex(latest_row, fill_value=0.0).reset_index(drop=True)
