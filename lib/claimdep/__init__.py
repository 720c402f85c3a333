"""Models of dependence in insurance claims.

The names below are the supported interface. They load on first use, so that the command line
answers at once.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "errors": ["ClaimdepWarning", "InputError"],
    "portfolio.portfolio": ["Portfolio"],
    "reading.files": ["read_table"],
    "forecasts.forecast": ["Forecast"],
    "fitting.model": ["Model"],
    "fitting.fit": ["Fit"],
    "fitting.likelihood_ratio": ["likelihood_ratio"],
    "models.catalogue": ["load"],
    "models.mixtures.model": ["BetaBinomial", "GammaMixture", "LogitNormal", "ProbitNormal"],
    "models.two_part.frequency": ["MVNB", "Poisson"],
    "models.two_part.severity": ["GammaGLM", "GammaGLMM", "MVGB2", "MVGP"],
    "models.two_part.compound": ["Compound"],
    "models.blend.model": ["Blend"],
    "comparison.result": ["compare"],
    "models.tweedie.model": ["Tweedie"],
    "models.micro_copula.model": ["MicroCopula"],
    "models.factor_copula.model": ["FactorCopula"],
    "models.copula_credibility.model": ["CopulaCredibility"],
    "models.paired_copula.model": ["PairedCopula"],
    "models.linear_credibility.model": ["Buhlmann", "FullCredibility"],
}
_MODULES = {
    "extend": "extend",
    "distributions": "numerics.distributions",
    "scores": "forecasts.scores",
}
__all__ = sorted([*_MODULES, *(name for names in _HOMES.values() for name in names)])


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"claimdep.{_MODULES[name]}")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"claimdep.{module}"), name)
    raise AttributeError(f"module 'claimdep' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
