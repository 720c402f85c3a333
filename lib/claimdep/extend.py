"""What a new model, margin or copula is built from. See docs/extending.md."""

from claimdep.catalogue import MODELS
from claimdep.core.problem import Problem
from claimdep.core.registry import registered
from claimdep.fitting.likelihood import Likelihood
from claimdep.fitting.parameters import Positive, Real, Regression
from claimdep.forecasts.draws import DrawsForecast
from claimdep.forecasts.pooled import HurdleForecast
from claimdep.forecasts.scipy_forecast import ScipyForecast
from claimdep.margins.count_margin import CountMargin
from claimdep.margins.counts import COUNTS
from claimdep.margins.scipy_margin import ScipyMargin
from claimdep.margins.sizes import SIZES
from claimdep.models.paired_copula.copula import Copula
from claimdep.models.paired_copula.families import COPULAS
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.terms import Terms

__all__ = [
    "COPULAS",
    "COUNTS",
    "MODELS",
    "SIZES",
    "Copula",
    "CountMargin",
    "DrawsForecast",
    "HurdleForecast",
    "Likelihood",
    "Outlook",
    "Positive",
    "Problem",
    "Real",
    "Regression",
    "ScipyForecast",
    "ScipyMargin",
    "Terms",
    "registered",
]
