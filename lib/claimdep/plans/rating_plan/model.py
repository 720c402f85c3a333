"""The rating plan: how it is fitted, explained and forecast."""

import numbers
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import scipy

from claimdep.arrays import Array
from claimdep.core.model import Fit
from claimdep.core.registry import registered
from claimdep.diagnostics import Diagnostic, Kind, unreported
from claimdep.display.markup import TextTable
from claimdep.display.tables import readable
from claimdep.errors import InputError, check_choice
from claimdep.fitting.rates import frequency_block
from claimdep.forecasts.counts import CountForecast
from claimdep.forecasts.forecast import Forecast
from claimdep.margins.counts import NegativeBinomial
from claimdep.models.tweedie.model import Tweedie
from claimdep.models.two_part.frequency import MVNB, Poisson
from claimdep.models.two_part.severity import GammaGLM
from claimdep.plans.credibility import Credibility
from claimdep.plans.model import PricingModel
from claimdep.plans.parts import Choices, as_paid, first_sound_fit, forecast_by
from claimdep.plans.rating_plan.cap import capped, default_cap
from claimdep.plans.rating_plan.experience import Record, Rule
from claimdep.plans.rating_plan.rates import Rates
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio, unused_name
from claimdep.portfolio.tariffs import offsets_of
from claimdep.portfolio.terms import Terms
from claimdep.pricing import relativities
from claimdep.pricing.premium_error import relative_error
from claimdep.pricing.rating_tables import LogLinear, Tabulation
from claimdep.pricing.relativities import BASE, Relativities, Section
from claimdep.pricing.trend import Trend

_TABULATED = {"rates": "frequency", "sizes": "severity", "totals": "mean"}  # parts, and their terms
_OWN_COLUMNS = ("exposure", BASE, "tariff", "trend", "experience", "premium")


@registered("rating-plan")
@dataclass(frozen=True, kw_only=True)
class RatingPlan(PricingModel):
    """A premium that can be filed: exposure × base rate × relativities × an experience factor.

    Each term has a table with a relativity for each level, or for each band of a number. The
    relativities come from a Poisson GLM of the count and a gamma GLM of the capped size, with the
    blend's splines and shrinkage. The experience factor is

        (r + Σ dᵗ xₜ) / (r + Σ dᵗ νₜ),

    summed over the periods t = 1, 2, ... before the new one. ν is a period's expected number of
    claims, and x = (1 − w)·claims + w·(capped loss / expected capped claim). The constants r, d and
    w are the parameters `r`, `persistence` and `loss_weight`. The base rate includes the losses
    above the cap, and is set so that the renewal premiums add up to the losses.

    The plan obeys all the laws of a premium, and no further claim ever lowers it. Its predictive
    distribution is only that of its regressions, so use the blend for a value at risk.

    Parameters
    ----------
    frequency, severity : str, default "1"
        Formulas for the log of the claim rate and for the log of the claim size. An offset
        multiplies the premium as it is.
    trend : bool, default False
        Whether to estimate the growth of claims from period to period, and to project it.
    cap : float, optional
        The size at which a claim is capped, for fitting and for experience. By default one claim in
        200 exceeds it, and `float("inf")` caps nothing. Where individual claims are not given, a
        period's total is capped at this times its number of claims. Without counts, the expected
        number of claims stands in for that, if it is above 1.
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
            params, parts, tables = self._prior_rates(restated)
            params |= trend.params if self.trend else {}
            fit = Fit.unestimated(self, book, params, levels, converged=True)
            tables["periods"] = _spelt_periods(book)
            fit = replace(fit, parts=parts, tables=tables)
            rule = self._rule(fit, restated)
            fit = self._balanced(_with_params(fit, vars(rule)), book)
        diagnostics += [*self.parts_without_terms(parts), *self.diagnose_trend(drifts, book)]
        if self.experience != "none" and rule.r == np.inf:
            text = "The data cannot show what experience is worth, so the plan does not rate it."
            diagnostics.append(Diagnostic(Kind.ESTIMATE, text))
        return replace(fit, diagnostics=tuple(diagnostics))

    def _prior_rates(self, book: Portfolio) -> tuple[dict[str, float], dict[str, Fit], dict]:
        """The constants, the regressions and the tables that price a newcomer's capped loss."""
        params, uncapped = {}, book
        if book.has_totals:
            claims = book.counts if book.has_counts else self._rough_claims(book)
            params["cap"] = self.cap or default_cap(book, claims)
            totals = capped(book, params["cap"], claims)
            book = book.with_outcomes(book.counts if book.has_counts else None, totals)
            params["excess_load"] = uncapped.totals.sum() / totals.sum()
        parts = self._regressions(book)
        regressions = [
            LogLinear.of(parts[name], part, _wider_covariance(parts[name]))
            for name, part in _TABULATED.items()
            if name in parts
        ]
        tabulation = Tabulation(regressions, book.policies, book.exposures)
        # Without counts, a relativity is split evenly between the number and the size of claims.
        share = np.eye(len(regressions))[0] if book.has_counts else np.array([0.5])
        rates = [
            Rates.of(table, share, book.policies, book.exposures) for table in tabulation.tables()
        ]
        logs, variance = tabulation.base()
        params["base_frequency"] = float(np.exp(logs[0]))
        if not book.has_counts:
            relative = self._volumes(book.policies, book.exposures)
            for of_term in rates:
                relative = relative * of_term.frequency[of_term.cells(book.policies)]
            params["base_frequency"] = _claim_rate(relative, book.totals)
        params["base_size"] = float(np.exp(logs.sum())) / params["base_frequency"]
        tables = {
            "rates": [of_term.saved() for of_term in rates],
            "base": [variance, book.exposures.sum()],
        }
        return params, parts, tables

    def _regressions(self, book: Portfolio) -> dict[str, Fit]:
        """The Poisson GLM gives the claim rates, since it reproduces each class's claims. The
        part "counts" adds a policyholder's effect, to start the experience rule from.
        """
        formulas, is_rated = self.splined(as_paid(book)), self.experience != "none"
        frequency, is_panel = formulas.frequency, len(book.ids) < len(book)
        choices: Choices = {}
        if book.has_counts:
            choices["rates"] = [Poisson(frequency=frequency)]
        if book.has_counts and is_rated:
            memories = ["fading", "lasting"] if is_panel else ["lasting"]
            mixed = [MVNB(frequency=frequency, memory=memory) for memory in memories]
            choices["counts"] = [*mixed, *choices["rates"]]
        if book.has_counts and book.has_totals:
            options = dict.fromkeys([formulas.severity, "1"])
            choices["sizes"] = [GammaGLM(severity=terms, count_effect=False) for terms in options]
        elif book.has_totals:
            credibility = Credibility(frequency=frequency, severity=formulas.whole)
            both = [credibility.in_units_of(book), Tweedie(frequency=formulas.whole)]
            choices["totals"] = both if is_rated or book.totals.all() else both[::-1]
        return {k: first_sound_fit(models, book, formulas.hinges) for k, models in choices.items()}

    def _rough_claims(self, book: Portfolio) -> Array:
        """Without counts, the expected number of claims, from a quick regression of the totals."""
        _, design = Terms.learn(self._volume_terms(book), book.policies)
        block = frequency_block(design, book.totals, book.exposures)
        relativities = np.exp(block.value(block.start) - design.row_offsets)
        relative = self._volumes(book.policies, book.exposures) * np.sqrt(relativities)
        return relative * _claim_rate(relative, book.totals)

    def _volumes(self, rows: pd.DataFrame, exposures: Array) -> Array:
        return exposures * np.exp(offsets_of(self.frequency, rows))

    def _rule(self, fit: Fit, book: Portfolio) -> Rule:
        """It starts from what the counts alone say, which is all that a single period can say."""
        is_panel = len(book.ids) < len(book)
        if self.experience == "none" or not (is_panel or book.has_counts):
            return Rule()
        record, sizes = self._record(fit, book)
        start = Rule(5.0, 0.9, 1.0)
        if book.has_counts:
            counts = fit.parts["counts"].params
            start = Rule(counts.get("r", np.inf), max(counts.get("persistence", 1.0), 0.3))
        if not is_panel:
            return start
        has_both = book.has_counts and book.has_totals and self.experience == "losses"
        start = replace(start, r=min(start.r, 100 * (1 + record.expected.mean())))
        return start.improved(book, record, record.expected * sizes, free_weight=has_both)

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

    def _record(self, fit: Fit, book: Portfolio) -> tuple[Record, Array]:
        """The book's experience, and each row's expected capped claim."""
        expected = fit["base_frequency"] * self._volumes(book.policies, book.exposures)
        sizes = np.full(len(book), fit["base_size"])
        for rates in rates_of(fit):
            cells = rates.cells(book.policies)
            expected = expected * rates.frequency[cells]
            sizes = sizes * rates.premium[cells] / rates.frequency[cells]
        if "cap" not in fit.names:
            return Record(expected, book.counts, book.counts), sizes
        sizes = sizes * np.exp(offsets_of(self.severity, book.policies))
        claims = as_paid(book).counts if "rates" in fit.parts else expected
        return Record(expected, claims, capped(book, fit["cap"], claims) / sizes), sizes

    def explain(self, fit: Fit, outlook: Outlook) -> pd.DataFrame:
        rows, has_amounts = outlook.rows, "cap" in fit.names
        if "rates" in fit.parts and outlook.history is not None:
            _ = outlook.history.counts  # or `as_paid` would take a positive total for one claim
        self.report_new_levels(fit, rows)
        restated, growth = Trend.among(fit.params).restated_outlook(outlook)
        table = pd.DataFrame({"exposure": outlook.exposures, BASE: fit["base_rate"]}, rows.index)
        for rates in rates_of(fit):
            name = unused_name(rates.name, pd.DataFrame(columns=[*_OWN_COLUMNS, *table]))
            table[name] = rates.premium[rates.cells(rows)]
        offsets = offsets_of(self.frequency, rows)
        offsets = offsets + (offsets_of(self.severity, rows) if has_amounts else 0)
        if self.has_offsets(has_amounts):
            table["tariff"] = np.exp(offsets)
        if self.trend:
            table["trend"] = growth * restated.exposures / outlook.exposures
        table["experience"] = 1.0
        if restated.history is not None and fit["r"] < np.inf:
            rule = Rule(fit["r"], fit["persistence"], fit["loss_weight"])
            factors = rule.for_renewals(restated, self._record(fit, restated.history)[0])
            table["experience"] = np.clip(factors, *(self.limits or (0, np.inf)))
        return table.assign(premium=table.to_numpy().prod(axis=1))

    def forecast(self, fit: Fit, outlook: Outlook) -> Forecast:
        premiums = self.explain(fit, outlook)["premium"].to_numpy()
        restated, _ = Trend.among(fit.params).restated_outlook(outlook)
        with unreported():
            shape = forecast_by(_shaping_parts(fit), _for_parts(restated))
        if isinstance(shape, CountForecast):
            return CountForecast(shape.index, NegativeBinomial(premiums, shape.law.a))
        return shape._with_mean(premiums)

    def leading_parts(self, fit: Fit) -> list[str]:
        return [name for name in _TABULATED if name in fit.parts]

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


def _wider_covariance(fit: Fit) -> Array:
    """The sandwich allows for overdispersion, but is far too small for a level with no claims."""
    plain, robust = np.diag(fit.covariance), np.diag(fit.robust_covariance)
    widening = np.sqrt(np.fmax(robust / plain, 1))
    return fit.covariance * np.outer(widening, widening)


def _claim_rate(volumes: Array, totals: Array) -> float:
    """The Poisson rate per unit of volume that gives the observed share of claim-free rows."""
    claim_free, unit = (np.sum(totals == 0) + 0.5) / (len(totals) + 1), volumes.mean()

    def excess(log_rate: float) -> float:
        return np.exp(-np.exp(log_rate) * volumes / unit).mean() - claim_free

    return float(np.exp(scipy.optimize.brentq(excess, -50, 50, xtol=1e-13)) / unit)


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
