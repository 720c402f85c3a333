"""Full credibility, Bühlmann and Bühlmann–Straub: weighted means with no distribution."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.core.model import Fit, Model, checked_book
from claimdep.core.registry import registered
from claimdep.errors import InputError
from claimdep.forecasts.flags import Flags
from claimdep.forecasts.forecast import PointForecast
from claimdep.models.linear_credibility.groups import Tree, group_rates
from claimdep.models.linear_credibility.hierarchy import climbed, premiums
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio

NO_LIKELIHOOD = "These are moment estimates: there is no likelihood and no standard error."


@registered("full-credibility")
@dataclass(frozen=True, kw_only=True)
class FullCredibility(Model):
    """A benchmark that charges each policyholder its own past rate.

    The premium is the exposure times the past losses divided by the past exposure. A newcomer gets
    the portfolio's rate. The outcome is the amount, or the count if there are no amounts. The model
    has no options, no likelihood and no predictive distribution.

    References
    ----------
    A benchmark of Frees and Wang (2005), Credibility Using Copulas.

    Examples
    --------
    >>> import pandas as pd
    >>> import claimdep as cd
    >>> rows = pd.DataFrame({"id": [1, 1, 2, 2], "year": [1, 2, 1, 2], "loss": [10, 30, 0, 8]})
    >>> book = cd.Portfolio(rows, policy="id", period="year", amount="loss")
    >>> cd.FullCredibility().fit(book).predict(book.renewed(), book).mean.tolist()
    [20.0, 4.0]
    """

    title: ClassVar[str] = "Full credibility"

    def estimate(self, book: Portfolio) -> Fit:
        volume, rate = _experience(checked_book(book))
        params = {"collective": float(np.average(rate, weights=volume))}
        return Fit.unestimated(self, book, params, {}, NO_LIKELIHOOD, converged=True)

    def _prior_rates(self, fit: Fit, rows: pd.DataFrame) -> Array:
        return np.full(len(rows), fit["collective"])

    def credibility(self, fit: Fit, volume: Array) -> Array:
        """The weight on a policyholder's own experience, given its total exposure."""
        return np.ones_like(volume)

    def forecast(self, fit: Fit, outlook: Outlook) -> PointForecast:
        premium = self._prior_rates(fit, outlook.rows)
        if outlook.history is not None:
            if outlook.history.has_totals != (fit.roles.amount is not None):
                raise InputError("The fit and the history must both have amounts, or neither.")
            volume, rate = _experience(outlook.history)
            weight = outlook.carry(outlook.history, self.credibility(fit, volume), 0.0)
            premium += weight * (outlook.carry(outlook.history, rate, 0.0) - premium)
        return PointForecast(outlook.rows.index, premium * outlook.exposures)


@registered("buhlmann")
@dataclass(frozen=True, kw_only=True)
class Buhlmann(FullCredibility):
    """Bühlmann–Straub credibility, and Jewell's hierarchical model if there are groups.

    A policyholder's premium per unit of exposure is Z·(its own past rate) + (1 − Z)·(the collective
    rate), where Z = exposure / (exposure + within / between). With groups, its group's premium
    takes the place of the collective rate, and that premium is itself a credibility estimate. A new
    policyholder gets its group's premium. The estimators are the defaults of `cm` in R's actuar.

    The outcome is the amount, or the count if there are no amounts. The model gives a mean, and no
    distribution. `fit.credibilities()` has the premiums and credibilities of every level.

    Parameters
    ----------
    groups : list of str, optional
        The columns that nest the policyholders, with the outermost first. The variance between the
        groups of one column is the parameter `between.COLUMN`.

    References
    ----------
    Bühlmann and Gisler (2005), A Course in Credibility Theory, Chapters 4 and 6.

    Examples
    --------
    >>> import claimdep as cd
    >>> fit = cd.Buhlmann(groups=["site"]).fit(cd.load_dataset("rand").book)
    >>> fit.credibilities().loc["site"].shape
    (6, 4)
    """

    title: ClassVar[str] = "Bühlmann–Straub credibility"
    groups: Sequence[str] | None = None

    def __post_init__(self) -> None:
        groups = self.groups
        if isinstance(groups, str):  # as the command line gives them
            groups = [name.strip() for name in groups.split(",")]
        is_list = isinstance(groups, list | tuple) and all(isinstance(k, str) for k in groups)
        if not (groups is None or (is_list and len(set(groups)) == len(groups))):
            raise InputError("groups must be a list of different columns, such as ['sector'].")
        object.__setattr__(self, "groups", tuple(groups) if groups else None)

    @property
    def _variances(self) -> list[str]:
        return [*(f"between.{name}" for name in self.groups or ()), "between"]

    def dependence(self, fit: Fit, rows: pd.DataFrame | None) -> Callable[[pd.Series], pd.Series]:
        return lambda params: params[self._variances]

    def estimate(self, book: Portfolio) -> Fit:
        volume, rate = _experience(checked_book(book))
        book.check_panel("the within variance is unknown.")
        tree = Tree.of(book, self.groups or ())
        for name, parent in zip([*(self.groups or ()), None], tree.parents, strict=True):
            if len(parent) == parent.max() + 1:
                what = "policyholder" if name is None else f"level of {name!r}"
                where = " in each group" if len(parent) > 1 else ""
                raise InputError(
                    f"With one {what}{where} the between variance cannot be estimated."
                )
        deviations = _outcomes(book) / book.exposures - rate[book.holder]
        within = float(book.exposures @ deviations**2 / (len(book) - len(book.ids)))
        collective, levels = climbed(volume, rate, within, tree.parents)
        variances = {k: own.variance for k, own in zip(self._variances, levels, strict=True)}
        params = {"collective": collective, "within": within, **variances}
        boundary = tuple(name for name, variance in variances.items() if not variance)
        fit = Fit.unestimated(self, book, params, {}, NO_LIKELIHOOD, True, boundary)
        return replace(fit, tables=tree.saved(premiums(collective, levels)[:-1]))

    def _prior_rates(self, fit: Fit, rows: pd.DataFrame) -> Array:
        return group_rates(fit.tables, rows, fit["collective"])[0]

    def _premium_flags(self, fit: Fit, rows: pd.DataFrame) -> Flags:
        _, is_new = group_rates(fit.tables, rows, fit["collective"])
        return super()._premium_flags(fit, rows) | {
            "a new group, priced as the one above it": is_new
        }

    def credibilities(self, fit: Fit, book: Portfolio) -> pd.DataFrame:
        tree, variances = Tree.of(book, self.groups or ()), [fit[k] for k in self._variances]
        _, levels = climbed(*_experience(book), fit["within"], tree.parents, variances)
        rates, tables = premiums(fit["collective"], levels), []
        for level, rate, names in zip(levels, rates, [*tree.names(), book.ids], strict=True):
            columns = {"weight": level.weights, "mean": level.means}
            columns |= {"credibility": level.credibilities, "premium": rate}
            tables.append(pd.DataFrame(columns, pd.Index(names, dtype=object)))
        keys = [*(self.groups or ()), book.roles.policy]
        return pd.concat(tables, keys=keys, names=["level", "name"])

    def credibility(self, fit: Fit, volume: Array) -> Array:
        if fit["between"] == 0:
            return np.zeros_like(volume)
        return volume / (volume + fit["within"] / fit["between"])


def _outcomes(book: Portfolio) -> Array:
    return book.counts if book.has_counts and not book.has_totals else book.totals


def _experience(book: Portfolio) -> tuple[Array, Array]:
    """Each policyholder's total exposure, and outcome per unit of it."""
    volume = book.by_policy(book.exposures)
    return volume, book.by_policy(_outcomes(book)) / volume
