"""A model of the count with a model of the average claim, and the fit of such a pair."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from claimdep.arrays import Array
from claimdep.core.model import Fit, Model, is_built_in
from claimdep.core.options import methods_of
from claimdep.core.problem import Problem, fingerprint
from claimdep.core.registry import saved_only
from claimdep.diagnostics import Kind, collecting, distinct, warns_once
from claimdep.errors import InputError
from claimdep.forecasts.flags import Flags, merged
from claimdep.forecasts.forecast import Forecast
from claimdep.forecasts.target import Target
from claimdep.models.pair.factors import experience_factors
from claimdep.models.pair.forecast import total_loss
from claimdep.models.two_part.frequency import Poisson
from claimdep.models.two_part.severity import AverageSeverity
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.roles import Roles
from claimdep.pricing.balance import Balance
from claimdep.pricing.premium_error import relative_error
from claimdep.reading.frames import Table

_FROM_PARTS = {"balance": "the product of the parts'"}  # in the tables of a pair of loaded fits


@saved_only("outside/pair")
@dataclass(frozen=True, kw_only=True)
class Pair(Model):
    """`sizes` forecasts the average claim of a row that has `outlook.counts` claims."""

    counts: Model
    sizes: Model

    @property
    def title(self) -> str:  # type: ignore[override]
        return f"{self.counts.title} with {self.sizes.title}"

    @property
    def options(self) -> dict[str, Any]:
        return {"counts": self.counts, "sizes": self.sizes}

    @property
    def formulas(self) -> dict[str, str]:
        return methods_of(self.counts).formulas | methods_of(self.sizes).formulas

    def problem(self, book: Portfolio) -> Problem:
        raise InputError("Each part of a pair has a likelihood of its own. Use fit.parts.")

    def estimate(self, book: Portfolio) -> Fit:
        with collecting():  # the parts keep their diagnostics, and the pair has its own balance
            return replace(joined([self.counts.fit(book), self.sizes.fit(book)]), book=book)

    def forecast(self, fit: Fit, outlook: Outlook) -> Forecast:
        return total_loss(fit.parts["counts"], fit.parts["sizes"], outlook)

    def draw(self, fit: Fit, book: Portfolio, rng: np.random.Generator) -> Portfolio:
        return fit.parts["sizes"].simulate(rng, fit.parts["counts"].simulate(rng, book))

    def target(self, fit: Fit, book: Portfolio) -> Target:
        return Target(book, fit.predict, "totals", lambda rows: rows.totals)

    def dependence(self, fit: Fit, rows: pd.DataFrame | None) -> Callable[[pd.Series], Any]:
        def of_part(key: str, params: pd.Series) -> pd.Series:
            part, prefix = fit.parts[key], f"{key}."
            of_its_own = params[[prefix + name for name in part.names]].set_axis(part.names)
            measures = methods_of(part.model).dependence(part, rows)(of_its_own)
            return pd.Series(measures, dtype=float).add_prefix(prefix)

        return lambda params: pd.Series({**of_part("counts", params), **of_part("sizes", params)})

    @property
    def _rates_experience(self) -> bool:
        return self.counts._rates_experience or self.sizes._rates_experience

    def _volume_terms(self, book: Portfolio) -> str:
        return self.counts._volume_terms(book)

    def _unseen_rows(self, fit: Fit, rows: pd.DataFrame) -> Array:
        return np.any([part.unseen(rows) for part in fit.parts.values()], axis=0)

    def _premium_flags(self, fit: Fit, rows: pd.DataFrame) -> Flags:
        return merged(part.flags(rows) for part in fit.parts.values())

    def _log_score(self, fit: Fit, new: Portfolio, outlook: Outlook) -> Array:
        counts, sizes = (part.model._log_score(part, new, outlook) for part in fit.parts.values())
        return counts + sizes

    def _premium_error(self, fit: Fit, outlook: Outlook) -> float:
        parts = [fit.parts["counts"], fit.parts["sizes"]]
        return relative_error(parts, lambda moved: total_loss(moved[0], moved[1], outlook), outlook)


class Compound(Fit):
    """The aggregate loss, from a fit of the number of claims and a fit of their average size.

    The two random effects are independent, so a history updates each of them separately. With a
    count effect θ, the premium is E[N exp(θN)] times the expected size of a claim at θ = 0.

    It is a `Fit` like any other, with `params`, `summary` and `save`. Its parameters are those of
    its two parts, with "counts." or "sizes." before their names.

    Parameters
    ----------
    frequency : Fit
        A fit of `Poisson`, of `MVNB`, or of your own model of the count.
    severity : Fit
        A fit of `GammaGLM`, `GammaGLMM`, `MVGP` or `MVGB2`, or of your own model of the average
        claim given `outlook.counts`.

    Notes
    -----
    Quantiles sum over the number of claims until its tail probability is below 10⁻¹³. With a model
    of your own they come from draws. The errors of the two parts' estimates are taken as
    independent. A pair of loaded fits takes its balance over the history if that is the fitted
    portfolio, and otherwise multiplies the balances of its two parts.

    References
    ----------
    Jeong and Valdez, A Predictive Random Effects Model of Dependent Claims.

    Examples
    --------
    >>> import claimdep as cd
    >>> history, new = cd.load_dataset("rand").split()
    >>> fit = cd.Compound(cd.MVNB().fit(history), cd.GammaGLM().fit(history))
    >>> round(float(fit.predict(new, history).mean.mean()))
    94
    >>> round(fit["counts.r"], 1), fit["sizes.phi"] == fit.severity["phi"]
    (0.4, True)
    """

    def __init__(self, frequency: Fit | None = None, severity: Fit | None = None, **fields: Any):
        """`fields` are those of a Fit, as `load` and `dataclasses.replace` give them."""
        if frequency is not None or severity is not None or not fields:
            parts = fields.get("parts", {})
            checked = _checked(frequency or parts.get("counts"), severity or parts.get("sizes"))
            fields = vars(_with_its_balance(joined(checked)))
        super().__init__(**fields)

    @property
    def frequency(self) -> Fit:
        """The fit of the number of claims."""
        return self.parts["counts"]

    @property
    def severity(self) -> Fit:
        """The fit of the average claim."""
        return self.parts["sizes"]

    @warns_once
    def premiums(self, new: Table | Portfolio, history: Portfolio | None = None) -> pd.DataFrame:
        """A table that shows how the history turns the prior premium into the experience premium.

        Each part has a factor, which is the posterior mean of its random effect over the prior
        mean, and a credibility, which is the weight on the policyholder's own experience. For the
        MVGB2 that weight applies to the p-th power of the effect, and the GLMM has none. The
        `count_correction` is E[N exp(θN)] / E[N].

        Parameters
        ----------
        new : DataFrame or Portfolio
            The rows to price, with their policy ids, covariates and exposures.
        history : Portfolio, optional
            Their policyholders' earlier periods. A row with no history is priced from its
            covariates.
        """
        _, outlook = self._predict(new, history)
        return experience_factors(self.frequency, self.severity, outlook)

    def linear_predictor(self, part: str, rows: pd.DataFrame) -> Array:
        having_it = self.frequency if part in self.frequency.terms else self.severity
        return having_it.linear_predictor(part, rows)

    def balance_given(self, history: Portfolio | None) -> Balance:
        may_improve = self.tables == _FROM_PARTS and history is not None and history.has_counts
        if history and may_improve and fingerprint(history.counts) == self.frequency.response:
            return self._balance_in(self._on_tariff(history), Balance())
        return super().balance_given(history)

    def _book_or_fitted(self, book: Portfolio | None) -> Portfolio:
        """The counts may have been fitted to, or given for, a portfolio with no amounts."""
        return self.frequency._book_or_fitted(self.book if book is None else book)

    @property
    def _has_amounts(self) -> bool:
        return True


def joined(fits: Collection[Fit]) -> Fit:
    """One fit as it is, or a fit of the count and one of the average claim as their pair."""
    if len(fits) == 1:
        return next(iter(fits))
    counts, sizes = fits
    parts = {"counts": counts, "sizes": sizes}

    def prefixed(attribute: str) -> tuple[str, ...]:
        return tuple(f"{key}.{name}" for key in parts for name in getattr(parts[key], attribute))

    of_parts = distinct([*counts.diagnostics, *sizes.diagnostics])
    not_kept = (Kind.METHOD, Kind.IMBALANCE)
    return Compound(
        model=Pair(counts=counts.model, sizes=sizes.model),
        parts=parts,
        roles=_joined_roles(counts.roles, sizes.roles),
        terms=counts.terms,
        names=prefixed("names"),
        boundary=prefixed("boundary"),
        signed=prefixed("signed"),
        estimates=np.append(counts.estimates, sizes.estimates),
        covariance=linalg.block_diag(counts.covariance, sizes.covariance),
        robust_covariance=linalg.block_diag(counts.robust_covariance, sizes.robust_covariance),
        llf=counts.llf + sizes.llf,
        converged=counts.converged and sizes.converged,
        diagnostics=tuple(found for found in of_parts if found.kind not in not_kept),
        nobs=counts.nobs,
        npolicies=counts.npolicies,
        simulated=counts.simulated or sizes.simulated,
        book=counts.book if counts.book is not None and counts.book.has_totals else None,
        mean_exposure=counts.mean_exposure,
    )


def _joined_roles(counts: Roles, sizes: Roles) -> Roles:
    """The counts may have been fitted without the amounts, and so without their deductible."""
    if counts.amount is not None:
        return counts
    deductible, is_net = sizes.deductible or counts.deductible, sizes.net_of_deductible
    return replace(counts, amount=sizes.amount, deductible=deductible, net_of_deductible=is_net)


def _checked(frequency: Any, severity: Any) -> list[Fit]:
    """Whether a user's own model is in the right place shows only when it forecasts."""
    for fit, kind in ((frequency, Poisson), (severity, AverageSeverity)):
        if not isinstance(fit, Fit) or (is_built_in(fit.model) and not isinstance(fit.model, kind)):
            raise InputError(
                "Compound takes a fit of the count, such as Poisson or MVNB, and then a fit of "
                "the average claim, such as GammaGLM, GammaGLMM, MVGP or MVGB2."
            )
    return [frequency, severity]


def _with_its_balance(pair: Fit) -> Fit:
    if pair.book is not None:
        return pair._with_balance_noted() if pair._was_given else pair._with_balance()
    counts, sizes = (part.balance_given(None) for part in pair.parts.values())
    product = Balance(
        counts.without_history * sizes.without_history, counts.with_history * sizes.with_history
    )
    return replace(pair, tables=_FROM_PARTS)._stating(product)
