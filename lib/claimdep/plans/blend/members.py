"""Which models take part in a blend, and how the parts of a member are joined.

A member is one fit, or two that are named as "A and B": one for the claims and one for their size.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from claimdep.core.fit import Fit
from claimdep.core.model import Model
from claimdep.diagnostics import Diagnostic, Kind
from claimdep.errors import InputError
from claimdep.forecasts.conversion import as_forecast
from claimdep.forecasts.forecast import Forecast, PointForecast
from claimdep.forecasts.pooled import HurdleForecast
from claimdep.models.outside.entries import as_model, named
from claimdep.models.outside.function import FunctionModel
from claimdep.models.tweedie.model import Tweedie
from claimdep.models.two_part.frequency import MVNB, Poisson
from claimdep.models.two_part.severity import MVGB2, AverageSeverity, GammaGLM
from claimdep.plans.credibility import Credibility
from claimdep.plans.log_average import LogAverage
from claimdep.plans.shrinkage import shrunk_fit
from claimdep.portfolio.formulas import parse
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio
from claimdep.pricing.totals import relative_error

AND = " and "
LARGE_CLAIM = 10.0  # times the expected size
_NOT_CONVERGED = (Kind.NOT_CONVERGED, Kind.SEPARATION)
_OUR_PARTS: tuple[str, ...] = (
    "Poisson",
    "MVNB",
    "Fading MVNB",
    "Gamma credibility",
    "Lognormal credibility",
)
_OUR_PARTS += ("gamma GLM", "MVGB2", "log average")
Choices = dict[str, list[Model]]  # for each part, the models to try in turn


@dataclass(frozen=True)
class Formulas:
    """The terms with their splines. `whole` is for a model with one regression for all of them."""

    frequency: str
    severity: str
    whole: str
    hinges: tuple[str, ...]


def supported(book: Portfolio, formulas: Formulas) -> tuple[list[str], Choices]:
    """The members that these data allow, and their parts.

    In each of them a newcomer's premium is proportional to the volume, and a larger claim never
    lowers the premium. The pool inherits both.
    """
    frequency, is_panel = formulas.frequency, len(book.ids) < len(book)
    poisson, lasting = Poisson(frequency=frequency), MVNB(frequency=frequency)
    fading: list[Model] = [MVNB(frequency=frequency, memory="fading")] if is_panel else []
    if not book.has_totals:
        counts: Choices = {"Poisson": [poisson], "MVNB": [lasting], "Fading MVNB": fading}
        counts = {name: models for name, models in counts.items() if models}
        return list(counts), counts

    credibility = Credibility(frequency=frequency, severity=formulas.whole).in_units_of(book)
    tweedie: list[Model] = [] if book.totals.all() else [Tweedie(frequency=formulas.whole)]
    of_totals: Choices = {"Gamma credibility": [credibility, *tweedie]}
    if not book.has_counts:
        of_totals["Lognormal credibility"] = [replace(credibility, sizes="lognormal")]
        return list(of_totals), of_totals

    counts_vary = bool(np.ptp(book.counts[book.totals > 0].clip(1)))
    is_proportional = has_volume(book, frequency)

    def variants(model: AverageSeverity, count_effect: bool) -> list[Model]:
        return [
            replace(model, severity=terms, count_effect=own)
            for terms in dict.fromkeys([formulas.severity, "1"])
            for own in dict.fromkeys([count_effect, False])
        ]

    sizes: Choices = {
        "gamma GLM": variants(GammaGLM(), counts_vary and not is_proportional),
        "MVGB2": variants(MVGB2(), counts_vary and not is_proportional),
        "log average": variants(LogAverage(proportional=is_proportional), counts_vary),
    }
    pairs = ["MVNB" + AND + size for size in sizes]
    return [*of_totals, *pairs], of_totals | {"MVNB": [*fading, lasting, poisson]} | sizes


def extra_members(extra: Any, terms: Mapping[str, str]) -> tuple[tuple[str, Model], ...]:
    """The user's models, under names that cannot be taken for ours or for a pair of parts."""
    is_named = isinstance(extra, tuple) and all(isinstance(own, tuple) for own in extra)
    found = []
    for name, entry in named(dict(extra) if is_named else extra).items():
        model = as_model(name, entry, terms)
        if isinstance(model, FunctionModel):
            raise InputError(f"The blend's member {name!r} must be a cd.Model, or a pair of them.")
        found.append((f"{name} (extra)" if name in _OUR_PARTS else name.replace(AND, " & "), model))
    return tuple(found)


def extra_fit(model: Model, book: Portfolio) -> Fit:
    """Or else an error, if the fit cannot be pooled with ours."""
    fit = model.fit(book)
    if not fit.converged:
        raise InputError(
            " ".join(own.text for own in fit.diagnostics if own.kind in _NOT_CONVERGED)
        )
    forecast = fit.forecast(Outlook.in_hindsight(book))
    if isinstance(forecast, PointForecast):
        raise InputError("It forecasts a mean only, and the blend pools distributions.")
    is_other = fit.priced(book).outcome not in ("totals", "counts")
    if is_other or forecast._is_count == book.has_totals:
        outcome = "total loss" if book.has_totals else "number of claims"
        raise InputError(f"It does not forecast the {outcome}, as the blend does.")
    return fit


def has_volume(book: Portfolio, frequency: str) -> bool:
    """Then the size of a claim must not depend on the count, which grows with the volume."""
    return book.roles.has_exposure or bool(parse(frequency).offsets)


def as_paid(book: Portfolio) -> Portfolio:
    """A period has claims if, and only if, something was paid. Without counts, it has one."""
    if not book.has_totals or book.has_sizes:
        return book
    counts = np.where(book.totals > 0, book.counts.clip(1) if book.has_counts else 1, 0)
    paid = book.with_outcomes(counts=counts, totals=book.totals.clip(0))
    paid.simulated = book.simulated
    return paid


def first_sound_fit(choices: list[Model], book: Portfolio, hinges: tuple[str, ...]) -> Fit:
    """Or else an error with the reason for which the first choice failed.

    If an earlier choice had a positive θ, the fit has a diagnostic that says so.
    """
    reasons, left_out = [], []
    for model in choices:
        try:
            fit = shrunk_fit(model, book, hinges)
        except (ValueError, ArithmeticError) as error:
            reasons.append(str(error))
            continue
        if not fit.converged:
            reasons += [own.text for own in fit.diagnostics if own.kind in _NOT_CONVERGED]
        elif isinstance(model, LogAverage):
            return model.with_own_residuals(fit)
        elif "theta" in fit.names and fit["theta"] > 0:
            text = (
                f"The {model.title} part leaves out its count effect, theta = {fit['theta']:.2g}: "
                "claims that grow exponentially with their number can have an infinite mean. The "
                "log average keeps that growth, as a power of the number."
            )
            reasons.append(text)
            left_out = [Diagnostic(Kind.METHOD, text)]
        else:
            return replace(fit, diagnostics=(*fit.diagnostics, *left_out))
    raise InputError(reasons[0])


def forecasts_of(
    names: Iterable[str], fits: Mapping[str, Fit], outlook: Outlook, cap: float = LARGE_CLAIM
) -> list[Forecast]:
    """Each named member's forecast. A part that several members share is forecast once."""
    one_claim = replace(outlook, given_counts=np.ones(len(outlook.rows)))

    @cache
    def of_part(part: str) -> Any:
        return as_forecast(fits[part].model.forecast(fits[part], one_claim), outlook.rows.index)

    def of_member(first: str, second: str | None = None) -> Forecast:
        if second is None:
            return of_part(first)
        sizes = fits[second]
        if isinstance(fits[first].model, Poisson):
            law = sizes.model.law(sizes, outlook.rows, _with_capped_claims(outlook, sizes, cap))
            return sizes.model.compound(outlook.rows.index, of_part(first).law, law)
        # Only a blend that an earlier release saved has the chance of a claim as its first part.
        return HurdleForecast(of_part(first).mean.to_numpy(), of_part(second))

    return [of_member(*name.split(AND)) for name in names]


def _with_capped_claims(outlook: Outlook, sizes: Fit, cap: float) -> Outlook:
    """As in any experience rating plan, one very large claim is mostly bad luck.

    The average of n claims counts as at most `cap` · √n times the average that was expected.
    """
    history = outlook.history
    if history is None or cap == np.inf or not history.counts.any():
        return outlook
    paid = history.select(history.counts > 0)
    newcomers = replace(Outlook.in_hindsight(paid), history=None)
    expected = paid.counts * sizes.model.forecast(sizes, newcomers).mean.to_numpy()
    kept = np.minimum(cap * np.sqrt(paid.counts) * expected / paid.totals, 1)
    return replace(outlook, history=paid.restated(amounts=kept))


def premium_error(name: str, fits: Mapping[str, Fit], outlook: Outlook) -> float:
    """Of one member's total premium. Its parts' estimates are independent."""

    def of_part(part: str) -> float:
        def premium(moved: Fit) -> float:
            (forecast,) = forecasts_of([name], {**fits, part: moved}, outlook)
            return forecast.mean.sum()

        return relative_error(fits[part], premium)

    return float(np.linalg.norm([of_part(part) for part in name.split(AND)]))
