"""Which models a portfolio supports, and how each is fitted."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from claimdep.comparison.margins import best_margins, in_balance
from claimdep.core.model import Fit, Model
from claimdep.errors import InputError, check_choice
from claimdep.models.copula_credibility.model import CopulaCredibility
from claimdep.models.factor_copula.model import FactorCopula
from claimdep.models.hachemeister.model import Hachemeister
from claimdep.models.linear_credibility.model import Buhlmann
from claimdep.models.micro_copula.model import MicroCopula
from claimdep.models.mixtures.model import BernoulliMixture, BetaBinomial, LogitNormal, ProbitNormal
from claimdep.models.pair.model import Compound
from claimdep.models.tweedie.model import Tweedie
from claimdep.models.two_part.frequency import MVNB, Poisson
from claimdep.models.two_part.severity import MVGB2, MVGP, GammaGLM, GammaGLMM
from claimdep.plans.blend.model import Blend
from claimdep.plans.rating_plan.model import RatingPlan
from claimdep.plans.trended import Trended
from claimdep.portfolio import renewals
from claimdep.portfolio.formulas import summed, written
from claimdep.portfolio.portfolio import Portfolio
from claimdep.reading.names import find

_MOSTLY_POSITIVE = (
    0.8  # the share of rows with a loss from which their logarithm is worth modelling
)
BASELINES = (
    "Tweedie",
    "Independent GLM",
    "Bühlmann",
)  # the first that can be fitted is the yardstick
BLEND, PLAN = "Blend", "Rating plan"
FORECASTS_COUNTS = (
    "It forecasts counts, but the total loss is scored. Pair it with a model of the claim size, "
    "or set the option outcome to counts."
)


@dataclass(frozen=True)
class Lineup:
    """Which models are compared, and the terms that all of ours get.

    `given` has the user's own. `built_in` names those of ours that are wanted beside the baseline,
    or is None for all. No model sees the `hidden` columns of the rows that it forecasts.
    """

    frequency: str = "1"
    severity: str = "1"
    trend: bool = False
    given: Mapping[str, Model] = field(default_factory=dict)
    built_in: Collection[str] | None = None
    hidden: Collection[str] = ()
    renewal_exposure: str = "auto"

    def __post_init__(self) -> None:
        check_choice("renewal_exposure", self.renewal_exposure, renewals.CHOICES)

    @property
    def terms(self) -> dict[str, str]:
        return {"frequency": self.frequency, "severity": self.severity}

    @property
    def blend(self) -> Blend:
        return Blend(frequency=self.frequency, severity=self.severity, trend=self.trend)


@dataclass(frozen=True)
class Candidate:
    """`forecasts` is "outcome" (the total, or else the count), "claim" (whether there is any),
    or "nothing" for a model that only describes dependence.
    """

    fit: Callable[[], Fit]
    forecasts: str = "outcome"
    needs_panel: bool = False


def candidates(book: Portfolio, lineup: Lineup) -> dict[str, Candidate]:
    """With a trend, every model of the premium gets the one that the blend estimates."""
    found = _chosen(book, lineup)
    if not lineup.trend:
        return found
    trend = lineup.blend.drifts(book).trend

    def trended(inner: Candidate) -> Candidate:
        return replace(inner, fit=lambda: Trended.around(inner.fit(), trend, book))

    restated = _chosen(trend.restated(book), lineup) if trend else {}
    found |= {name: trended(own) for name, own in restated.items() if own.forecasts == "outcome"}
    plan = RatingPlan(frequency=lineup.frequency, severity=lineup.severity, trend=True)
    with_their_own = {BLEND: lineup.blend, PLAN: plan}
    return found | {
        name: Candidate(partial(model.fit, book))
        for name, model in with_their_own.items()
        if name in found
    }


def _chosen(book: Portfolio, lineup: Lineup) -> dict[str, Candidate]:
    found = built_in(book, lineup)
    if lineup.built_in is not None:
        baseline = next(name for name in BASELINES if name in found)
        found = {name: own for name, own in found.items() if name in (baseline, *lineup.built_in)}
    for name, model in lineup.given.items():
        forecasts = "claim" if isinstance(model, BernoulliMixture) else "outcome"
        found[name] = Candidate(partial(_fit_of_the_outcome, model, book), forecasts)
    return found


def _fit_of_the_outcome(model: Model, book: Portfolio) -> Fit:
    """Or else an error, since a forecast of anything else would get a meaningless score."""
    fit = model.fit(book)
    outcome = fit.priced(book).outcome
    if outcome == "counts" and book.has_totals:
        raise InputError(FORECASTS_COUNTS)
    if outcome == "averages":
        raise InputError("It forecasts the average claim. Pair it with a model of the count.")
    return fit


def built_in(book: Portfolio, lineup: Lineup) -> dict[str, Candidate]:
    """Models with a choice of margins take those with the lowest AIC under independence.

    Those that need two periods of a policyholder are not tried where nobody has two.
    """
    counts: dict[str, Any] = {"frequency": lineup.frequency}
    sizes: dict[str, Any] = {"severity": lineup.severity}

    @cache
    def fitted(model: Model) -> Fit:
        return model.fit(book)

    margins = cache(partial(best_margins, book=book))

    def single(model: Model, forecasts: str = "outcome") -> Candidate:
        return Candidate(lambda: fitted(model), forecasts)

    def pair(of_counts: Model, of_sizes: Model) -> Candidate:
        return Candidate(lambda: Compound(fitted(of_counts), fitted(of_sizes)))

    def over_time(candidate: Candidate) -> Candidate:
        return replace(candidate, needs_panel=True)

    def with_best_margins(model: Any, independent: Model) -> Callable[[], Fit]:
        return lambda: in_balance(fitted(replace(model, **margins(independent))), book)

    def with_best_power(model: Hachemeister) -> Fit:
        powers = [0.0, 0.5, 1.0] if np.ptp(book.exposures) else [1.0]
        choices = [replace(model, power=power) for power in powers]
        return fitted(min(choices, key=lambda choice: choice.estimate(book).aic))

    found: dict[str, Candidate] = {}
    has_zeros = not (book.totals if book.has_totals else book.counts).all()
    fading = MVNB(**counts, memory="fading")
    # A model of the total with a single regression gets the terms of both parts.
    whole: dict[str, Any] = (
        sizes if has_zeros else {"severity": summed(lineup.frequency, lineup.severity)}
    )
    margin = CopulaCredibility(**whole, copula="gaussian", structure="identity")
    if book.has_totals and book.has_counts:
        found["Independent GLM"] = pair(Poisson(**counts), GammaGLM(**sizes, count_effect=False))
    elif not (book.has_totals and has_zeros):
        found["Independent GLM"] = single(margin if book.has_totals else Poisson(**counts))
    if book.has_totals and has_zeros:
        found["Tweedie"] = single(Tweedie(**counts, **sizes))
    found[BLEND] = single(Blend(**counts, **sizes))
    found[PLAN] = single(RatingPlan(**counts, **sizes))
    found["Bühlmann"] = over_time(single(Buhlmann()))
    if book.has_totals and book.has_counts:
        varies = len(set(book.counts[book.totals > 0])) > 1
        kinds: dict[str, Any] = {
            "gamma GLM": GammaGLM,
            "gamma GLMM": GammaGLMM,
            "MVGP": MVGP,
            "MVGB2": MVGB2,
        }
        for name, kind in kinds.items():
            found[f"MVNB and {name}"] = pair(MVNB(**counts), kind(**sizes, count_effect=varies))
        found["Fading MVNB and MVGB2"] = over_time(
            pair(fading, MVGB2(**sizes, count_effect=varies))
        )
    elif book.has_counts:
        found["MVNB"] = single(MVNB(**counts))
        found["Fading MVNB"] = over_time(single(fading))
    if book.has_sizes:
        independent = MicroCopula(**counts, **sizes, structure="identity")
        for name, copula in {
            "Micro-level copula": MicroCopula,
            "Factor copula": FactorCopula,
        }.items():
            found[name] = Candidate(
                with_best_margins(copula(**counts, **sizes), independent),
                needs_panel=copula is FactorCopula,
            )
    if book.has_totals:
        credibility = with_best_margins(CopulaCredibility(**whole), margin)
        found["Copula credibility"] = Candidate(
            credibility, "nothing" if has_zeros else "outcome", needs_panel=True
        )
    if book.has_totals and np.mean(book.totals > 0) >= _MOSTLY_POSITIVE:
        shared = summed(lineup.frequency, lineup.severity)
        mixed = Hachemeister(severity=shared, varying=_time_term(book), scale="log")
        found["Hachemeister"] = over_time(Candidate(partial(with_best_power, mixed)))
    if has_zeros:
        # The gamma mixture fits much like these, and takes many times as long.
        mixtures = {"Logit-normal": LogitNormal, "Probit-normal": ProbitNormal}
        found |= {
            name: over_time(single(kind(**counts), "claim")) for name, kind in mixtures.items()
        }
        found["Beta-binomial, no covariates"] = over_time(single(BetaBinomial(), "claim"))
    if len(book.ids) == len(book):
        return {name: own for name, own in found.items() if not own.needs_panel}
    return found


def _time_term(book: Portfolio) -> str:
    """The period, if it is written as a plain number and there are enough for a line each."""
    name = find(book.policies, book.roles.period)
    if name is None or np.bincount(book.holder).max() < 3:
        return "1"
    is_plain = (pd.to_numeric(book.policies[name].astype(object), "coerce") == book.periods).all()
    return f"I({written(name)})" if is_plain else "1"
