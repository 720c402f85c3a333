"""Which models a portfolio supports, and how each is fitted."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import claimdep as cd
from claimdep.fitting.fit import Fit
from claimdep.fitting.model import Model
from claimdep.models.two_part.compound import Compound
from claimdep.portfolio.datasets import Data
from claimdep.portfolio.portfolio import Portfolio

_SIZES = ["gamma", "weibull", "lognormal"]  # the Pareto may have no mean, and so no premium
BASELINES = ("Independent GLM", "Tweedie", "Bühlmann")


@dataclass(frozen=True)
class Candidate:
    """`forecasts` is "outcome" (the total, or else the count), "claim" (whether there is any),
    or "nothing" for a model that only describes dependence.
    """

    fit: Callable[[], Fit | Compound]
    forecasts: str = "outcome"


def candidates(data: Data, book: Portfolio) -> dict[str, Candidate]:
    """Models with a choice of margins take those with the lowest AIC under independence."""
    counts, sizes = {"frequency": data.frequency}, {"severity": data.severity}

    @cache
    def fitted(model: Model) -> Fit:
        return model.fit(book)

    def single(model: Model, forecasts: str = "outcome") -> Candidate:
        return Candidate(lambda: fitted(model), forecasts)

    def pair(frequency: Model, severity: Model) -> Candidate:
        return Candidate(lambda: Compound(fitted(frequency), fitted(severity)))

    def with_best_margins(
        model: Model, independent: Model, **choices: list[str]
    ) -> Callable[[], Fit]:
        def fit() -> Fit:
            best = {
                option: min(values, key=lambda v: fitted(replace(independent, **{option: v})).aic)
                for option, values in choices.items()
            }
            return fitted(replace(model, **best))

        return fit

    found: dict[str, Candidate] = {}
    has_zeros = not (book.totals if book.has_totals else book.counts).all()
    margin = cd.CopulaCredibility(**sizes, copula="gaussian", structure="identity")
    if book.has_totals and book.has_counts:
        found["Independent GLM"] = pair(
            cd.Poisson(**counts), cd.GammaGLM(**sizes, count_effect=False)
        )
    elif not (book.has_totals and has_zeros):
        found["Independent GLM"] = single(margin if book.has_totals else cd.Poisson(**counts))
    if book.has_totals and has_zeros:
        found["Tweedie"] = single(cd.Tweedie(**counts, **sizes))
    found["Bühlmann"] = single(cd.Buhlmann())
    if book.has_totals and book.has_counts:
        varies = len(set(book.counts[book.totals > 0])) > 1
        kinds = {
            "gamma GLM": cd.GammaGLM,
            "gamma GLMM": cd.GammaGLMM,
            "MVGP": cd.MVGP,
            "MVGB2": cd.MVGB2,
        }
        for name, kind in kinds.items():
            found[f"MVNB and {name}"] = pair(cd.MVNB(**counts), kind(**sizes, count_effect=varies))
    elif book.has_counts:
        found["MVNB"] = single(cd.MVNB(**counts))
    if book.has_sizes:
        independent = cd.MicroCopula(**counts, **sizes, structure="identity")
        margins = {"counts": ["poisson", "negative-binomial"], "sizes": _SIZES}
        for name, kind in {
            "Micro-level copula": cd.MicroCopula,
            "Factor copula": cd.FactorCopula,
        }.items():
            found[name] = Candidate(
                with_best_margins(kind(**counts, **sizes), independent, **margins)
            )
    if book.has_totals:
        credibility = with_best_margins(cd.CopulaCredibility(**sizes), margin, sizes=_SIZES)
        found["Copula credibility"] = Candidate(credibility, "nothing" if has_zeros else "outcome")
    if has_zeros:
        mixtures = {
            "Logit-normal": cd.LogitNormal,
            "Probit-normal": cd.ProbitNormal,
            "Gamma mixture": cd.GammaMixture,
        }
        found |= {name: single(kind(**counts), "claim") for name, kind in mixtures.items()}
        found["Beta-binomial, no covariates"] = single(cd.BetaBinomial(), "claim")
    return found
