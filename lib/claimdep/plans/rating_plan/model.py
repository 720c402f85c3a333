"""The rating plan: how it is fitted, explained and forecast."""

import numbers
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.core.model import Fit
from claimdep.core.registry import registered
from claimdep.diagnostics import Diagnostic, Kind, unreported
from claimdep.display.markup import TextTable
from claimdep.display.tables import readable
from claimdep.errors import InputError, check_choice
from claimdep.forecasts.counts import CountForecast
from claimdep.forecasts.forecast import Forecast
from claimdep.margins.counts import NegativeBinomial
from claimdep.plans.model import PricingModel
from claimdep.plans.parts import as_paid, forecast_by
from claimdep.plans.rating_plan.experience import Record, Rule
from claimdep.plans.rating_plan.large_losses import capped, diagnose_dominance, smoothed
from claimdep.plans.rating_plan.prior import TABULATED, Prior, relativities_at, volumes
from claimdep.plans.rating_plan.rates import Rates
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio, unused_name
from claimdep.portfolio.tariffs import offsets_of
from claimdep.pricing import relativities
from claimdep.pricing.premium_error import relative_error
from claimdep.pricing.relativities import BASE, Relativities, Section
from claimdep.pricing.trend import Trend

_OWN_COLUMNS = ("exposure", BASE, "tariff", "trend", "experience", "premium")


@registered("rating-plan")
@dataclass(frozen=True, kw_only=True)
class RatingPlan(PricingModel):
    """A premium that can be filed: exposure × base rate × relativities × an experience factor.

    Each term has a table of relativities. A factor has one for each level. A number has a few
    points, between which the relativity is interpolated, or else the bands that the formula gives
    it. The relativities come from a Poisson GLM of the count and a gamma GLM of the capped size,
    with the blend's splines and shrinkage. They include a load for the losses above the cap, which
    falls on the classes that have large claims. The experience factor is

        [(r + Σ dᵗ xₜ) / (r + Σ dᵗ νₜ)]ˢ,

    summed over the periods t = 1, 2, ... before the new one. ν is a period's expected number of
    claims, and x = (1 − w)·claims + w·(capped loss / expected capped claim). The constants r, d, w
    and s are the parameters `r`, `persistence`, `loss_weight` and `strength`. They are those that
    best forecast each period's losses from the earlier periods. The base rate is set so that
    the renewal premiums add up to the losses.

    The plan obeys all the laws of a premium, and no further claim ever lowers it. Its predictive
    distribution is only that of its regressions, so use the blend for a value at risk.

    Parameters
    ----------
    frequency, severity : str, default "1"
        Formulas for the log of the claim rate and for the log of the claim size. An offset
        multiplies the premium as it is. `bands(x, [25, 60])` keeps exactly those edges, and
        `increasing(x)` or `decreasing(x)` gives a term a direction.
    trend : bool, default False
        Whether to estimate the growth of claims from period to period, and to project it.
    cap : float, optional
        The size at which a claim is capped, for fitting and for experience. By default one claim in
        200 exceeds it, but at least three do, or a tenth of all if that is fewer. `float("inf")`
        caps nothing. Where individual claims are not given, a period's total is capped at this
        times its number of claims. Without counts, the expected number of claims stands in for
        that, if it is above 1.
    experience : {"losses", "counts", "none"}, default "losses"
        Whether the factor rates the counts and the capped losses, the counts alone, or nothing.
        The default uses whichever of the two the data have.
    limits : pair of floats, optional
        A floor and a ceiling on the experience factor, such as (0.5, 2). The plan still balances.

    References
    ----------
    Dionne and Vanasse (1989), A generalization of automobile insurance rating models, for the
    factor with d = 1 and w = 0.

    Examples
    --------
    >>> import claimdep as cd
    >>> book = cd.load_dataset("rand").book
    >>> plan = cd.RatingPlan(frequency="female + disea", limits=(0.5, 2)).fit(book)
    >>> list(plan.explain(book.renewed(), book))
    ['exposure', 'base rate', 'female', 'disea', 'experience', 'premium']
    """

    title: ClassVar[str] = "Rating plan"
    _may_break_laws: ClassVar[bool] = False
    _is_for_the_mean: ClassVar[bool] = True
    cap: float | None = None
    experience: str = "losses"
    limits: Any = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("experience", self.experience, ("losses", "counts", "none"))
        if self.cap is not None:
            object.__setattr__(self, "cap", _checked_cap(self.cap))
        if self.limits is not None:
            object.__setattr__(self, "limits", _checked_limits(self.limits))
            if self.experience == "none":
                raise InputError("The option limits needs an experience factor to limit.")

    def estimate(self, book: Portfolio) -> Fit:
        book = book.with_recoveries_as_zero()
        levels, diagnostics = self.checked(book)
        if self.experience == "counts" and not book.has_counts:
            raise InputError("Experience rating on counts needs the number of claims.")
        if self.cap is not None and not book.has_totals:
            raise InputError("The option cap needs the amounts of the claims.")
        with unreported():
            drifts = self.drifts(book)
            trend = drifts.trend if self.trend else Trend()
            restated = trend.restated(as_paid(book) if book.has_counts else book)
            prior = Prior.of(self, restated, self.cap, is_rated=self.experience != "none")
            params = prior.params | (trend.params if self.trend else {})
            fit = Fit.unestimated(self, book, params, levels, converged=True)
            tables = prior.tables | {"periods": _spelt_periods(book)} | self.deductible_table(book)
            fit = replace(fit, parts=prior.parts, tables=tables)
            rule = self._rule(fit, restated)
            fit = self._balanced(_with_params(fit, vars(rule)), book)
        diagnostics += [*prior.diagnostics, *self.parts_without_terms(prior.parts)]
        diagnostics += [*self.diagnose_trend(drifts, book), *self._diagnose_deductibles(fit, book)]
        if book.has_totals:
            diagnostics += diagnose_dominance(book, None if self.cap else fit["excess_load"])
        if self.experience != "none" and rule.r == np.inf:
            text = "The data cannot show what experience is worth, so the plan does not rate it."
            diagnostics.append(Diagnostic(Kind.ESTIMATE, text))
        return replace(fit, diagnostics=tuple(diagnostics))

    def _diagnose_deductibles(self, fit: Fit, book: Portfolio) -> Iterator[Diagnostic]:
        """Filed tables carry no flags, so the fit itself must say so."""
        if (is_dearer := self.dearer_rows(fit, book.policies)).any():
            text = (
                f"A higher deductible costs more than a lower one, for {is_dearer.mean():.0%} of "
                "the fitted rows. Large risks tend to choose large deductibles. Write the "
                "deductible's terms inside decreasing(...), in both formulas."
            )
            yield Diagnostic(Kind.ESTIMATE, text)

    def newcomer_rates(self, fit: Fit, rows: pd.DataFrame) -> Array:
        return self._tariff(fit, rows) * relativities_at(rates_of(fit), rows)[0]

    def _tariff(self, fit: Fit, rows: pd.DataFrame) -> Array:
        offsets = offsets_of(self.frequency, rows)
        offsets = offsets + (offsets_of(self.severity, rows) if "cap" in fit.names else 0)
        return np.exp(offsets)

    def _rule(self, fit: Fit, book: Portfolio) -> Rule:
        """It starts from the counts and from how sizes go with them, as a single period shows."""
        is_panel = len(book.ids) < len(book)
        if self.experience == "none" or not (is_panel or book.has_counts):
            return Rule()
        record, priors, outcomes = self._record(fit, book), *self._targets(fit, book)
        start = Rule(5.0, 0.9, 1.0)
        if book.has_counts:
            counts = fit.parts["counts"].params
            start = Rule(counts.get("r", np.inf), max(counts.get("persistence", 1.0), 0.3))
        has_both = book.has_counts and book.has_totals
        if has_both:
            start = start.damped(book, record, priors, outcomes)
        if not is_panel:
            return start
        start = replace(start, r=min(start.r, 100 * (1 + record.expected.mean())))
        rates_losses = has_both and self.experience == "losses"
        return start.improved(book, record, priors, outcomes, free_weight=rates_losses)

    def _targets(self, fit: Fit, book: Portfolio) -> tuple[Array, Array]:
        """The premiums without experience, and what they pay for: the losses, with the excess over
        the cap shared out, or else the counts."""
        priors = book.exposures * self.newcomer_rates(fit, book.policies)
        if book.has_totals:
            claims = book.counts if book.has_counts else self._record(fit, book).expected
            outcomes = smoothed(book, fit["cap"], claims)
        else:
            outcomes = book.counts
        return priors * outcomes.sum() / priors.sum(), outcomes

    def _balanced(self, fit: Fit, book: Portfolio) -> Fit:
        """With the base rate at which the fitted rows, priced as renewals, pay for their losses."""
        unloaded = fit["base_frequency"] * fit["base_size"] * fit.params.get("excess_load", 1.0)
        trial = _with_params(fit, {"base_rate": unloaded})
        premiums = self.explain(trial, Outlook.in_hindsight(book))["premium"]
        off_balance = float(
            (book.totals if book.has_totals else book.counts).sum() / premiums.sum()
        )
        fit = _with_params(fit, {"off_balance": off_balance, "base_rate": unloaded * off_balance})
        return replace(fit, balance_with_history=1.0)

    def _record(self, fit: Fit, book: Portfolio) -> Record:
        _, frequencies, sizes = relativities_at(rates_of(fit), book.policies)
        expected = fit["base_frequency"] * volumes(self, book) * frequencies
        sizes = fit["base_size"] * sizes
        if "cap" not in fit.names:
            return Record(expected, book.counts, book.counts)
        sizes = sizes * np.exp(offsets_of(self.severity, book.policies))
        claims = as_paid(book).counts if "rates" in fit.parts else expected
        return Record(expected, claims, capped(book, fit["cap"], claims) / sizes)

    def explain(self, fit: Fit, outlook: Outlook) -> pd.DataFrame:
        rows, has_amounts = outlook.rows, "cap" in fit.names
        if "rates" in fit.parts and outlook.history is not None:
            _ = outlook.history.counts  # or `as_paid` would take a positive total for one claim
        self.report_new_levels(fit, rows)
        restated, growth = Trend.among(fit.params).restated_outlook(outlook)
        table = pd.DataFrame({"exposure": outlook.exposures, BASE: fit["base_rate"]}, rows.index)
        for rates in rates_of(fit):
            name = unused_name(rates.name, pd.DataFrame(columns=[*_OWN_COLUMNS, *table]))
            table[name] = rates.at(rows)[0]
        if self.has_offsets(has_amounts):
            table["tariff"] = self._tariff(fit, rows)
        if self.trend:
            table["trend"] = growth * restated.exposures / outlook.exposures
        table["experience"] = 1.0
        if restated.history is not None and fit["r"] < np.inf:
            self.report_new_levels_in_history(fit, outlook.history)
            factors = rule_of(fit).for_renewals(restated, self._record(fit, restated.history))
            table["experience"] = np.clip(factors, *(self.limits or (0, np.inf)))
        return table.assign(premium=table.to_numpy().prod(axis=1))

    def forecast(self, fit: Fit, outlook: Outlook) -> Forecast:
        premiums = self.explain(fit, outlook)["premium"].to_numpy()
        restated, _ = Trend.among(fit.params).restated_outlook(outlook)
        with unreported():
            shape = forecast_by(_shaping_parts(fit), _for_parts(restated))
        if isinstance(shape, CountForecast) and "cap" not in fit.names:
            return CountForecast(shape.index, NegativeBinomial(premiums, shape.law.a))
        return shape._with_mean(premiums)

    def leading_parts(self, fit: Fit) -> list[str]:
        return [name for name in TABULATED if name in fit.parts]

    def _premium_error(self, fit: Fit, outlook: Outlook) -> float:
        restated, _ = Trend.among(fit.params).restated_outlook(outlook)
        of_parts = _for_parts(restated)
        return relative_error(
            _shaping_parts(fit), lambda moved: forecast_by(moved, of_parts), of_parts
        )

    def relativities(
        self, fit: Fit, book: Portfolio | None, alpha: float, robust: bool
    ) -> Relativities:
        rows, experience = None if book is None else book.policies, None
        if book is not None:
            outcomes = book.totals.clip(0) if "cap" in fit.names else book.counts
            priors = self.explain(fit, replace(Outlook.in_hindsight(book), history=None))["premium"]
            experience = book.exposures, outcomes, priors.to_numpy()
        variance, exposure = np.array(fit.tables["base"], dtype=float)[:, None]
        everyone = None if book is None else np.zeros(len(book), dtype=int)
        base = Section(BASE, [""], np.log([fit["base_rate"]]), variance, exposure, everyone)
        sections = [base, *(rates.section(rows) for rates in rates_of(fit))]
        return relativities.relativities(sections, alpha, experience)

    def _summary_table(self, fit: Fit, notes: list[str], robust: bool) -> TextTable:
        shown = [name for name in fit.names if not name.startswith("trend.")]
        terms = ", ".join(rates.name for rates in rates_of(fit)) or "none"
        of_plan = [f"Tables of relativities: {terms}."]
        if self.trend:
            of_plan.append(str(Trend.among(fit.params)))
        values = fit.params[shown].map("{:,.6g}".format).to_frame()
        return readable(values, self.title, [*notes[:2], *of_plan, *notes[2:]])


def rates_of(fit: Fit) -> list[Rates]:
    return [Rates.from_saved(record) for record in fit.tables["rates"]]


def rule_of(fit: Fit) -> Rule:
    """Version 0.1 saved no strength."""
    return Rule(**{own.name: fit[own.name] for own in fields(Rule) if own.name in fit.names})


def _shaping_parts(fit: Fit) -> list[Fit]:
    """The one or two parts that give the predictive distribution its shape."""
    counts = "counts" if "counts" in fit.parts else "rates"
    return [fit.parts[name] for name in (counts, "sizes", "totals") if name in fit.parts]


def _for_parts(outlook: Outlook) -> Outlook:
    return replace(outlook, history=outlook.history and as_paid(outlook.history))


def _with_params(fit: Fit, more: dict[str, float]) -> Fit:
    params = {**fit.params, **more}
    blank = Fit.unestimated(fit.model, fit._book_or_fitted(None), params, fit.terms, converged=True)
    return replace(blank, parts=fit.parts, tables=fit.tables)


def _spelt_periods(book: Portfolio) -> list[list[Any]]:
    """The fitted periods and the next twelve, as numbers and as the user writes them."""
    periods = [*np.unique(book.periods).tolist(), *(book.periods.max() + np.arange(1, 13)).tolist()]
    return [[number, str(book.spell(number))] for number in periods]


def _checked_cap(cap: Any) -> float:
    is_number = cap == "inf" or (isinstance(cap, numbers.Real) and not isinstance(cap, bool))
    if not (is_number and float(cap) > 0):
        raise InputError(f"cap must be a positive amount, or inf for no cap, not {cap!r}.")
    return float(cap)


def _checked_limits(limits: Any) -> tuple[float, float]:
    """The command line gives them as the text "0.5,2"."""
    try:
        floor, ceiling = map(
            float, limits.strip("()[]").split(",") if isinstance(limits, str) else limits
        )
    except (TypeError, ValueError):
        floor = ceiling = np.nan
    if not 0 <= floor <= 1 <= ceiling:
        raise InputError(
            f"limits must be a floor from 0 to 1 and a ceiling from 1 up, as in (0.5, 2), not "
            f"{limits!r}."
        )
    return floor, ceiling
