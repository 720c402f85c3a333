"""The blend: a pool of the predictive distributions of the models that the data support."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.core.model import Fit
from claimdep.core.registry import registered
from claimdep.diagnostics import Diagnostic, Kind, unreported
from claimdep.display.markup import TextTable
from claimdep.display.progress import progress
from claimdep.display.tables import readable
from claimdep.errors import InputError, described
from claimdep.forecasts.forecast import Forecast
from claimdep.forecasts.large_claims import MissingTail, WithLargeClaims
from claimdep.forecasts.pooled import PooledForecast
from claimdep.models.tweedie.model import Tweedie
from claimdep.models.two_part.frequency import Poisson
from claimdep.plans.blend import members, tail, weights
from claimdep.plans.model import PricingModel
from claimdep.plans.parts import as_paid, first_sound_fit
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio
from claimdep.pricing.premium_error import relative_error
from claimdep.pricing.trend import Trend


@registered("blend")
@dataclass(frozen=True, kw_only=True)
class Blend(PricingModel):
    """A pool of the models that the data support, whose premiums obey all the laws of a premium.

    It forecasts the aggregate loss, or the number of claims if there are no amounts. Its predictive
    distribution is a mixture of those of its members, so that

        premium = Σ weight × scale × a member's premium,

    except that a policyholder with claims never pays less than the claim-free premium. The fit's
    parameters are the weights and the scales, and its `parts` are the members' own fits.

    Parameters
    ----------
    frequency, severity : str, default "1"
        Formulas for the log of the claim rate and for the log of the claim size.
        `bands(x, [25, 60])` keeps exactly those edges, and `increasing(x)` or `decreasing(x)` gives
        a term a direction.
    trend : bool, default False
        Whether to estimate the growth of claims from period to period, and to project it. Without
        it, the fit warns if the growth is more than 2.5 standard errors from zero. The growth is
        shrunk towards zero, but with a few hundred claims its noise can still move all premiums by
        10% or more.
    extra : dict, optional
        Further members, by name. Each is a `Model` with a predictive distribution of the same
        outcome, or a pair of them for the count and the average claim. A class gets the blend's
        terms, and an instance keeps its own. They are weighted and scaled as the other members are,
        but they get no splines and no shrinkage. Where they make the blend break a law of a
        premium, the rows are flagged.

    Notes
    -----
    - Each numeric covariate gets a linear spline with five knots. No interactions are added.
    - Each term's coefficients are shrunk towards no effect. A new level is priced as the average
      one, with a warning and a flag.
    - In a policyholder's history, a claim counts as at most 10 times its expected size, or 20 times
      in the credibility members.
    - Each member is rescaled to within 5% of balance, unless one row holds a quarter of all losses.
    - Each member forecasts every fitted period from the earlier ones. Four fifths of the weight go
      to the mixture with the best log score, and one fifth is shared equally.
    - When the data have an exposure or a frequency tariff, the members leave out the count effect
      θ, so that premiums stay proportional to the volume. They do so too when a frequency term has
      a direction, so that the premium keeps it.
    - The largest 15% of the claims get a generalised Pareto tail, with the uncertainty of its
      index. It raises the VaR and the TVaR, and never the premium. Under a very heavy tail the
      draws and the layers therefore average more than the premium, and the summary says how much.
    - A negative total counts as zero, and keeps its exposure.

    A blend has no likelihood, no standard errors and no `simulate`. One period is enough to fit it,
    but it needs two to rate experience. For a fixed benefit, blend the counts.

    References
    ----------
    The blend is this project's own. The lecture "Across the papers" explains it.

    Examples
    --------
    >>> import claimdep as cd
    >>> history, new = cd.load_dataset("rand").split()
    >>> fit = cd.Blend(frequency="female").fit(history)
    >>> factors = fit.predict(new, history).mean / fit.predict(new).mean
    >>> print(f"{factors.min():.1f} to {factors.max():.0f}")
    0.6 to 12
    """

    title: ClassVar[str] = "Blend"
    extra: Any = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "extra", members.extra_members(self.extra, self.formulas))

    @property
    def _may_break_laws(self) -> bool:
        return bool(self.extra)

    @property
    def options(self) -> dict[str, Any]:
        extra = {"extra": dict(self.extra)} if self.extra else {}
        return {**self.formulas, "trend": self.trend, **extra}

    def estimate(self, book: Portfolio) -> Fit:
        book = book.with_recoveries_as_zero()
        (levels, diagnostics), paid = self.checked(book), as_paid(book)
        with unreported():
            drifts = self.drifts(book)
            trend = drifts.trend if self.trend else Trend()
            kept, failures = self._fit_members(trend.restated(book), trend.restated(paid))
        if not kept:
            raise InputError(" ".join(["No member of the blend could be fitted.", *failures]))
        shares = weights.stacked(np.array([member.performance.chances for member in kept.values()]))
        params = {f"weight.{name}": share for name, share in zip(kept, shares, strict=True)}
        params |= {f"scale.{name}": member.performance.scale for name, member in kept.items()}
        params |= trend.params if self.trend else {}
        parts = {name: part for member in kept.values() for name, part in member.parts.items()}
        members_parts = {name: list(member.parts) for name, member in kept.items()}
        diagnostics += self._left_out(book, parts)
        diagnostics += [Diagnostic(Kind.FAILED, text) for text in failures]
        diagnostics += self.diagnose_trend(drifts, book)
        fit = replace(
            Fit.unestimated(self, book, params, levels, converged=True),
            parts=parts,
            tables={"members": members_parts, **self.deductible_table(book)},
            diagnostics=tuple(diagnostics),
        )
        if not book.has_totals:
            return fit
        with unreported():
            outlook = self._as_fitted(fit, Outlook.in_hindsight(book))
            restated, growth = trend.restated_outlook(outlook)
            pool = self._pool(fit, restated)
            fit = self._with_tail(fit, trend.restated(paid), pool, restated)
            floors = self._floors(fit, restated)
        return self._paying_for_the_floor(fit, book, growth * pool._mean, growth * floors)

    def _with_tail(self, fit: Fit, paid: Portfolio, pool: Forecast, outlook: Outlook) -> Fit:
        """`pool` and `outlook` are those of the fitted rows, with their whole history.

        A claim's own credibility would hide how large it was. So claims are measured against the
        forecast of a newcomer, and totals against that from the earlier periods.
        """
        counts, periods = fit.parts.get("MVNB"), len(np.unique(paid.periods))
        scale = tail.claim_scale(counts, pool, outlook)
        if counts is not None:
            newcomers = replace(outlook, history=None)
            prior = self._pool(fit, newcomers)
            prior_scale = tail.claim_scale(counts, prior, newcomers)
            sizes = tail.claim_sizes(paid, prior_scale.unit)
            missing = tail.missing_tail(sizes, paid.counts.sum(), periods, prior, prior_scale)
        else:
            earlier = weights.InSampleForecasts(paid)
            by_period = [
                tail.claim_scale(None, self._pool(fit, period), period).size_at(totals)[totals > 0]
                for period, totals in zip(earlier.outlooks, earlier.outcomes, strict=True)
            ]
            sizes = np.concatenate(by_period)
            missing = tail.missing_tail(sizes, len(sizes), periods, pool, scale)
        if missing is None:
            return fit
        saved = {name: values.tolist() for name, values in vars(missing).items()}
        notes = tail.diagnose(WithLargeClaims(pool, scale, missing), pool)
        tables = {**fit.tables, "tail": saved}
        return replace(fit, tables=tables, diagnostics=(*fit.diagnostics, *notes))

    def _paying_for_the_floor(
        self, fit: Fit, book: Portfolio, premiums: Array, floors: Array
    ) -> Fit:
        """The floor raises some premiums, so all scales fall until the total is as it was."""
        is_scale = np.array([name.startswith("scale.") for name in fit.names])
        relief = np.where(is_scale, premiums.sum() / np.maximum(premiums, floors).sum(), 1)
        balance = float(premiums.sum() / book.totals.sum())
        return replace(fit, estimates=fit.estimates * relief, balance_with_history=balance)

    def _fit_members(
        self, book: Portfolio, paid: Portfolio
    ) -> tuple[dict[str, "_Member"], list[str]]:
        """The members that can be pooled, and why any other is left out."""
        fitted: dict[str, _Member] = {}
        faults: dict[str, str] = {}
        forecasts, formulas = weights.InSampleForecasts(paid), self.splined(paid)
        supported, choices = members.supported(book, formulas)

        @cache
        def fit_of(part: str) -> Fit:
            return first_sound_fit(choices[part], paid, formulas.hinges)

        def judged(parts: dict[str, Fit]) -> _Member:
            return _Member(parts, forecasts.of(list(parts.values())))

        with progress() as say:
            for name, parts in supported.items():
                say(f"Blend: {name}")
                try:
                    fitted[name] = judged({part: fit_of(part) for part in parts})
                except (ValueError, ArithmeticError) as error:
                    faults[name] = str(error)
            for name, model in self.extra:
                say(f"Blend: {name}")
                try:
                    fit = members.extra_fit(model, paid if book.has_counts else book)
                    fitted[name] = judged({name: fit})
                except Exception as error:
                    faults[name] = described(error)
        imbalances = {name: member.performance.fault for name, member in fitted.items()}
        # If every member is far from balance, the cause is in the data, and the scales mend it.
        if not all(imbalances.values()):
            faults |= {name: fault for name, fault in imbalances.items() if fault}
        kept = {name: member for name, member in fitted.items() if name not in faults}
        return kept, [f"The member {name} is left out. {why}" for name, why in faults.items()]

    def _left_out(self, book: Portfolio, parts: dict[str, Fit]) -> Iterator[Diagnostic]:
        """What the members could have had, and do not."""
        ours = {name: fit for name, fit in parts.items() if name not in dict(self.extra)}
        yield from self.parts_without_terms(ours)
        for name, fit in ours.items():
            yield from (found for found in fit.diagnostics if found.kind == Kind.METHOD)
            if isinstance(fit.model, Tweedie):
                text = f"The part {name} could not be fitted, and a Tweedie GLM takes its place."
                yield Diagnostic(Kind.FAILED, text)
        if (
            book.has_counts
            and book.has_totals
            and members.must_follow_the_rate(book, self.frequency)
        ):
            text = (
                "The count effect theta is left out. If the size of a claim depended on the number "
                "of claims, premiums would not be proportional to the exposure or the tariff, and "
                "could lose a term's direction."
            )
            yield Diagnostic(Kind.METHOD, text)

    def table(self, fit: Fit) -> pd.DataFrame:
        names = list(fit.tables["members"])
        columns = {kind: [fit[f"{kind}.{name}"] for name in names] for kind in ("weight", "scale")}
        return pd.DataFrame(columns, names)

    def _summary_table(self, fit: Fit, notes: list[str], robust: bool) -> TextTable:
        persistence = []
        for name, part in fit.parts.items():
            if shown := [k for k in part.names if k in part.model.dependence_parameters]:
                persistence.append(f"{name}: " + ", ".join(f"{k} = {part[k]:.3g}" for k in shown))
        if self.trend:
            persistence.append(str(Trend.among(fit.params)))
        return readable(self.table(fit), self.title, [*notes[:2], *persistence, *notes[2:]])

    def forecast(self, fit: Fit, outlook: Outlook) -> Forecast:
        self.report_new_levels(fit, outlook.rows)
        self.report_new_levels_in_history(fit, outlook.history)
        restated, levels = Trend.among(fit.params).restated_outlook(self._as_fitted(fit, outlook))
        pool = self._pool(fit, restated)
        premiums = levels * np.maximum(pool._mean, self._floors(fit, restated))
        if "tail" not in fit.tables:
            return pool._with_mean(premiums)
        missing = MissingTail(*(np.array(fit.tables["tail"][key]) for key in ("sizes", "shares")))
        scale = tail.claim_scale(fit.parts.get("MVNB"), pool, restated)
        return WithLargeClaims(pool, scale, missing).charging(premiums)

    def newcomer_rates(self, fit: Fit, rows: pd.DataFrame) -> Array:
        return self._pool(fit, Outlook(rows, np.ones(len(rows)), fit.roles, None))._mean

    def _floors(self, fit: Fit, outlook: Outlook) -> Array:
        """What each policyholder with claims would have paid without them.

        Only a model of the average claim can charge less than that, after a small claim.
        """
        history = outlook.history
        if history is None or fit.roles.amount is None or not (_rates_counts(fit) or self.extra):
            return np.zeros(len(outlook.rows))
        claim_free = self._pool(fit, replace(outlook, history=history.without_claims()))
        has_claims = outlook.carry(history, history.by_policy(history.counts) > 0, False)
        return np.where(has_claims, claim_free._mean * (1 + 1e-8), 0)  # beyond any rounding

    def _pool(self, fit: Fit, outlook: Outlook) -> PooledForecast:
        table = self.table(fit)
        forecasts = [self._member_forecast(_parts_of(fit, name), outlook) for name in table.index]
        return PooledForecast(forecasts, *table.to_numpy().T)

    def _member_forecast(self, parts: Sequence[Fit], outlook: Outlook) -> Forecast:
        return members.member_forecast(parts, outlook)

    def _as_fitted(self, fit: Fit, outlook: Outlook) -> Outlook:
        if (past := outlook.history) is None or fit.roles.amount is None or past.has_sizes:
            return outlook
        has_counts = _rates_counts(fit) or (self.extra and past.has_counts)
        counts = past.counts if has_counts else None
        return replace(outlook, history=as_paid(past.with_outcomes(counts, past.totals)))

    def _unseen_rows(self, fit: Fit, rows: pd.DataFrame) -> np.ndarray:
        """Our own members price a new level as the average one."""
        extra = [fit.parts[name] for name, _ in self.extra if name in fit.parts]
        by_member = [part.unseen(rows) for part in extra]
        return np.any([np.zeros(len(rows), dtype=bool), *by_member], axis=0)

    def leading_parts(self, fit: Fit) -> list[str]:
        return fit.tables["members"][self.table(fit)["weight"].idxmax()]

    def _premium_error(self, fit: Fit, outlook: Outlook) -> float:
        """That of the heaviest member, since all rest on the same claims."""
        restated, _ = Trend.among(fit.params).restated_outlook(self._as_fitted(fit, outlook))
        parts = [fit.parts[name] for name in self.leading_parts(fit)]
        if len(parts) == 1:
            return parts[0].premium_error(restated)
        return relative_error(parts, lambda moved: self._member_forecast(moved, restated), restated)


@dataclass(frozen=True)
class _Member:
    parts: dict[str, Fit]
    performance: weights.Performance


def _parts_of(fit: Fit, member: str) -> list[Fit]:
    return [fit.parts[name] for name in fit.tables["members"][member]]


def _rates_counts(fit: Fit) -> bool:
    return any(isinstance(part.model, Poisson) for part in fit.parts.values())
