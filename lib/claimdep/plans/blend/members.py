"""Which models take part in a blend, and how each of them forecasts.

A member has one part, or two: a fit of the count and a fit of the average claim.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from claimdep.core.model import Fit, Model
from claimdep.errors import InputError
from claimdep.forecasts.forecast import Forecast, PointForecast
from claimdep.models.outside.entries import as_model, named
from claimdep.models.outside.function import FunctionModel
from claimdep.models.tweedie.model import Tweedie
from claimdep.models.two_part.frequency import MVNB, Poisson
from claimdep.models.two_part.severity import MVGB2, AverageSeverity, GammaGLM
from claimdep.plans.credibility import Credibility
from claimdep.plans.log_average import LogAverage
from claimdep.plans.parts import Choices, Formulas, forecast_by, why_not_converged
from claimdep.portfolio.formulas import parse
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio

Members = dict[str, list[str]]  # for each member, the names of its parts

_LARGE_CLAIM = 10.0  # times the expected size
_OUR_PARTS = {"Poisson", "MVNB", "Fading MVNB", "Gamma credibility", "Lognormal credibility"}
_OUR_PARTS |= {"gamma GLM", "MVGB2", "log average"}


def supported(book: Portfolio, formulas: Formulas) -> tuple[Members, Choices]:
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
        return _each_alone(counts), counts

    odds = frequency if book.has_counts else formulas.any_claim
    credibility = Credibility(frequency=odds, severity=formulas.whole).in_units_of(book)
    tweedie: list[Model] = [] if book.totals.all() else [Tweedie(frequency=formulas.whole)]
    of_totals: Choices = {"Gamma credibility": [credibility, *tweedie]}
    if not book.has_counts:
        of_totals["Lognormal credibility"] = [replace(credibility, sizes="lognormal")]
        return _each_alone(of_totals), of_totals

    counts_vary = bool(np.ptp(book.counts[book.totals > 0].clip(1)))
    is_proportional = must_follow_the_rate(book, frequency)

    def variants(model: AverageSeverity, count_effect: bool) -> list[Model]:
        return [
            replace(model, severity=terms, count_effect=has_theta)
            for terms in dict.fromkeys([formulas.severity, "1"])
            for has_theta in dict.fromkeys([count_effect, False])
        ]

    sizes: Choices = {
        "gamma GLM": variants(GammaGLM(), counts_vary and not is_proportional),
        "MVGB2": variants(MVGB2(), counts_vary and not is_proportional),
        "log average": variants(LogAverage(proportional=is_proportional), counts_vary),
    }
    pairs = {f"MVNB and {size}": ["MVNB", size] for size in sizes}
    return _each_alone(of_totals) | pairs, of_totals | {"MVNB": [*fading, lasting, poisson]} | sizes


def _each_alone(parts: Choices) -> Members:
    return {name: [name] for name in parts}


def extra_members(extra: Any, terms: Mapping[str, str]) -> tuple[tuple[str, Model], ...]:
    """The user's models, under names that cannot be taken for those of ours."""
    is_named = isinstance(extra, tuple) and all(isinstance(item, tuple) for item in extra)
    found = []
    for name, entry in named(dict(extra) if is_named else extra).items():
        model = as_model(name, entry, terms)
        if isinstance(model, FunctionModel):
            raise InputError(f"The blend's member {name!r} must be a cd.Model, or a pair of them.")
        label = f"{name} (extra)" if name in _OUR_PARTS else name.replace(" and ", " & ")
        found.append((label, model))
    return tuple(found)


def extra_fit(model: Model, book: Portfolio) -> Fit:
    """Or else an error, if the fit cannot be pooled with ours."""
    fit = model.fit(book)
    if reasons := why_not_converged(fit):  # given parameters have nothing to converge to
        raise InputError(" ".join(reasons))
    forecast = fit.forecast(Outlook.in_hindsight(book))
    if isinstance(forecast, PointForecast):
        raise InputError("It forecasts a mean only, and the blend pools distributions.")
    is_other = fit.priced(book).outcome not in ("totals", "counts")
    if is_other or forecast._is_count == book.has_totals:
        outcome = "total loss" if book.has_totals else "number of claims"
        raise InputError(f"It does not forecast the {outcome}, as the blend does.")
    return fit


def must_follow_the_rate(book: Portfolio, frequency: str) -> bool:
    """With a volume or a direction, the premium must be proportional to the expected count. So the
    size of a claim must not depend on the count."""
    parsed = parse(frequency)
    has_direction = any(factor.direction for factor in parsed.factors.values())
    return book.roles.has_exposure or bool(parsed.offsets) or has_direction


def member_forecast(parts: Sequence[Fit], outlook: Outlook) -> Forecast:
    if len(parts) == 2:
        outlook = _with_capped_claims(outlook, sizes=parts[1])
    return forecast_by(parts, outlook)


def _with_capped_claims(outlook: Outlook, sizes: Fit) -> Outlook:
    """As in any experience rating plan, one very large claim is mostly bad luck.

    The average of n claims counts as at most `_LARGE_CLAIM` · √n times the expected average.
    """
    history = outlook.history
    if history is None or not history.counts.any():
        return outlook
    has_claims, kept = history.counts > 0, np.ones(len(history))
    paid = history.select(has_claims)
    newcomers = replace(Outlook.in_hindsight(paid), history=None)
    expected = paid.counts * sizes.forecast(newcomers).mean.to_numpy()
    kept[has_claims] = np.minimum(_LARGE_CLAIM * np.sqrt(paid.counts) * expected / paid.totals, 1)
    return replace(outlook, history=history.restated(amounts=kept))
