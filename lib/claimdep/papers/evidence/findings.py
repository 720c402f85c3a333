"""The findings under test. The notebook `evidence` states each of them in words."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

import claimdep as cd
from claimdep.models.factor_copula.loadings import correlations
from claimdep.portfolio.formulas import summed, written

Options = dict[str, Any]
Recipe = Callable[[cd.Portfolio, Options, Options], cd.Model]  # from the terms and the margins

_RARELY_ZERO = 0.8
# What a finding may need of a portfolio, and the reason that is given if that is missing.
NEEDS: dict[str, tuple[Callable[[cd.Portfolio], bool], str]] = {
    "panel": (lambda book: len(set(book.periods)) > 2, "It has fewer than three periods."),
    "counts": (lambda book: book.has_counts, "It has no claim counts."),
    "amounts": (lambda book: book.has_totals, "It has no amounts."),
    "sizes": (lambda book: book.has_sizes, "It has no individual claims."),
    "zeros": (lambda book: _claiming(book) < _RARELY_ZERO, "Nearly every period has a loss."),
    "losses": (lambda book: _claiming(book) >= _RARELY_ZERO, "Most periods have no loss."),
}


def _claiming(book: cd.Portfolio) -> float:
    return float(np.mean((book.totals if book.has_totals else book.counts) > 0))


@dataclass(frozen=True, kw_only=True)
class Finding:
    """A finding is of a parameter if it has a `measure`, and else of the forecasts' `score`.

    `null` is the estimand's value if the finding is false, and `reported` is the paper's own
    estimate, or NaN if that is not on this scale. `tests` is the number of public portfolios
    that can carry the finding. `margins` are the paper's, if the model has a choice.

    Forecasts may be better for the margins alone. So they are also compared with those of the
    `independent` model, or if there is none, with the model's own when it is given no history.
    """

    paper: str
    claim: str
    estimand: str
    needs: tuple[str, ...]
    tests: int
    model: Recipe
    rivals: Mapping[str, Recipe]
    measure: Callable[[cd.Fit], Callable[[pd.Series], float]] | None = None
    score: str = "log"
    independent: Recipe | None = None
    null: float = 0.0
    at_edge: str | None = None  # the parameter that the null puts at the edge of its range
    reported: float = np.nan
    direction: int = 1
    margins: Options = field(default_factory=dict)
    is_of_positive_amounts: bool = False

    def why_untestable(self, book: cd.Portfolio) -> str:
        return next((NEEDS[need][1] for need in self.needs if not NEEDS[need][0](book)), "")


def _parameter(name: str) -> Callable[[cd.Fit], Callable[[pd.Series], float]]:
    return lambda fit: lambda params: params[name]


def _relative_risk(fit: cd.Fit) -> Callable[[pd.Series], float]:
    measures = fit.model.dependence(fit, None)
    return lambda params: measures(params)["relative_risk"]


def _mixture(**options: Any) -> Recipe:
    return lambda book, terms, margins: cd.LogitNormal(frequency=terms["frequency"], **options)


def _severity(kind: Callable[..., cd.Model], **options: Any) -> Recipe:
    return lambda book, terms, margins: kind(severity=terms["severity"], **options)


def _collective(kind: Callable[..., cd.Model], **options: Any) -> Recipe:
    return lambda book, terms, margins: kind(**terms, **margins, **options)


def _terms_of_total(book: cd.Portfolio, terms: Options) -> str:
    """Given that a total is positive, it is not proportional to the exposure. Without that term,
    a policyholder's lasting exposure would pass for dependence.
    """
    both, exposure = summed(terms["frequency"], terms["severity"]), book.roles.exposure
    return summed(both, f"log({written(exposure)})") if exposure else both


def _credibility(**options: Any) -> Recipe:
    return lambda book, terms, margins: cd.CopulaCredibility(
        severity=_terms_of_total(book, terms), sizes=margins["sizes"], **options
    )


def _buhlmann(book: cd.Portfolio, terms: Options, margins: Options) -> cd.Model:
    return cd.Hachemeister(severity=_terms_of_total(book, terms))


INDEPENDENT_TOTALS = _credibility(copula="gaussian", structure="identity")
INDEPENDENT_CLAIMS = _collective(cd.MicroCopula, structure="identity")

_JEONG_VALDEZ: Options = {"paper": "Jeong and Valdez", "model": _severity(cd.MVGB2)}
_FREES_WANG: Options = {
    "paper": "Frees and Wang",
    "model": _credibility(),
    "margins": {"sizes": "gamma"},
    "is_of_positive_amounts": True,
}
_OH_AHN_LEE: Options = {
    "paper": "Oh, Ahn and Lee",
    "model": _collective(cd.MicroCopula),
    "margins": {"counts": "poisson", "sizes": "gamma"},
    "needs": ("sizes",),
    "tests": 4,
}

FINDINGS = [
    Finding(
        paper="Valdez",
        claim="A claim makes another more likely",
        estimand="relative risk",
        needs=("panel", "zeros"),
        tests=5,
        model=_mixture(),
        rivals={"independent years": _mixture(shared="none")},
        measure=_relative_risk,
        null=1.0,
        at_edge="sigma",
        reported=1.4,
    ),
    Finding(
        **_JEONG_VALDEZ,
        claim="More claims go with a smaller average",
        estimand="θ",
        needs=("counts", "amounts"),
        tests=5,
        rivals={"θ = 0": _severity(cd.MVGB2, count_effect=False)},
        measure=_parameter("theta"),
        reported=-0.08,
        direction=-1,
    ),
    Finding(
        **_JEONG_VALDEZ,
        claim="The GB2 random effect forecasts better",
        estimand="gain in log score",
        needs=("panel", "counts", "amounts"),
        tests=4,
        rivals={"gamma GLM": _severity(cd.GammaGLM), "gamma GLMM": _severity(cd.GammaGLMM)},
    ),
    Finding(
        **_FREES_WANG,
        claim="The years' amounts are correlated",
        estimand="ρ",
        needs=("panel", "amounts"),
        tests=6,
        rivals={"independence": INDEPENDENT_TOTALS},
        measure=_parameter("rho"),
        reported=0.442,
    ),
    Finding(
        **_FREES_WANG,
        claim="The t copula fits better than the Gaussian",
        estimand="1 / df",
        needs=("panel", "amounts"),
        tests=6,
        rivals={"Gaussian copula": _credibility(copula="gaussian")},
        measure=lambda fit: lambda params: 1 / params["df"],
        at_edge="df",
        reported=1 / 8.4,
    ),
    Finding(
        **_FREES_WANG,
        claim="The copula's premium beats Bühlmann's",
        estimand="% less squared error",
        needs=("panel", "amounts", "losses"),
        tests=2,
        rivals={"Bühlmann": _buhlmann},
        score="squared error",
    ),
    Finding(
        **_OH_AHN_LEE,
        claim="A count and its claims are negatively correlated",
        estimand="ρ₁",
        rivals={"independence": INDEPENDENT_CLAIMS},
        measure=_parameter("rho1"),
        reported=-0.018,
        direction=-1,
    ),
    Finding(
        **_OH_AHN_LEE,
        claim="A year's claims are positively correlated",
        estimand="ρ₂",
        rivals={"independence": INDEPENDENT_CLAIMS},
        measure=_parameter("rho2"),
        at_edge="rho2",
        reported=0.027,
    ),
    Finding(
        **_OH_AHN_LEE,
        claim="The copula's VaR beats Tweedie's",
        estimand="% less quantile score",
        rivals={"Tweedie": lambda book, terms, margins: cd.Tweedie(**terms)},
        score="VaR",
        independent=INDEPENDENT_CLAIMS,
    ),
    Finding(
        paper="Oh, Jeong, Ahn and Valdez",
        claim="Dependence across years adds to that within one",
        estimand="ρ₃",
        needs=("panel", "sizes"),
        tests=3,
        model=_collective(cd.FactorCopula),
        rivals={"yearly factor alone": _collective(cd.FactorCopula, factors="yearly")},
        measure=lambda fit: lambda params: correlations(params)["rho3"],
        at_edge="theta1",
        reported=0.069,
        margins={"counts": "poisson", "sizes": "weibull"},
    ),
]
