"""Models of dependence in insurance claims.

The names below are the supported interface. They load on first use, so that the command line
answers at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # editors cannot follow the table below, so they read the same names here
    from claimdep import diagnostics as diagnostics
    from claimdep import extend as extend
    from claimdep.catalogue import load as load
    from claimdep.comparison.benchmark import benchmark as benchmark
    from claimdep.comparison.placebo.result import placebo as placebo
    from claimdep.comparison.result import compare as compare
    from claimdep.core.likelihood_ratio import likelihood_ratio as likelihood_ratio
    from claimdep.core.model import Fit as Fit
    from claimdep.core.model import Model as Model
    from claimdep.diagnostics import Diagnostic as Diagnostic
    from claimdep.errors import ClaimdepWarning as ClaimdepWarning
    from claimdep.errors import InputError as InputError
    from claimdep.forecasts import scores as scores
    from claimdep.forecasts.forecast import Forecast as Forecast
    from claimdep.laws.check_model import check_model as check_model
    from claimdep.margins import distributions as distributions
    from claimdep.models.copula_credibility.model import CopulaCredibility as CopulaCredibility
    from claimdep.models.factor_copula.model import FactorCopula as FactorCopula
    from claimdep.models.hachemeister.model import Hachemeister as Hachemeister
    from claimdep.models.linear_credibility.model import Buhlmann as Buhlmann
    from claimdep.models.linear_credibility.model import FullCredibility as FullCredibility
    from claimdep.models.micro_copula.model import MicroCopula as MicroCopula
    from claimdep.models.mixtures.model import BetaBinomial as BetaBinomial
    from claimdep.models.mixtures.model import GammaMixture as GammaMixture
    from claimdep.models.mixtures.model import LogitNormal as LogitNormal
    from claimdep.models.mixtures.model import ProbitNormal as ProbitNormal
    from claimdep.models.outside.regressor import Regressor as Regressor
    from claimdep.models.pair.model import Compound as Compound
    from claimdep.models.paired_copula.model import PairedCopula as PairedCopula
    from claimdep.models.tweedie.model import Tweedie as Tweedie
    from claimdep.models.two_part.frequency import MVNB as MVNB
    from claimdep.models.two_part.frequency import Poisson as Poisson
    from claimdep.models.two_part.severity import MVGB2 as MVGB2
    from claimdep.models.two_part.severity import MVGP as MVGP
    from claimdep.models.two_part.severity import GammaGLM as GammaGLM
    from claimdep.models.two_part.severity import GammaGLMM as GammaGLMM
    from claimdep.plans.blend.model import Blend as Blend
    from claimdep.plans.bonus_malus import BonusMalus as BonusMalus
    from claimdep.plans.rating_plan.model import RatingPlan as RatingPlan
    from claimdep.portfolio.datasets import load_dataset as load_dataset
    from claimdep.portfolio.portfolio import Portfolio as Portfolio
    from claimdep.reading.files import read_table as read_table

__version__ = "0.2.0"

_HOMES = {
    "errors": ["ClaimdepWarning", "InputError"],
    "diagnostics": ["Diagnostic"],
    "portfolio.portfolio": ["Portfolio"],
    "reading.files": ["read_table"],
    "forecasts.forecast": ["Forecast"],
    "core.model": ["Fit", "Model"],
    "core.likelihood_ratio": ["likelihood_ratio"],
    "catalogue": ["load"],
    "models.mixtures.model": ["BetaBinomial", "GammaMixture", "LogitNormal", "ProbitNormal"],
    "models.two_part.frequency": ["MVNB", "Poisson"],
    "models.two_part.severity": ["GammaGLM", "GammaGLMM", "MVGB2", "MVGP"],
    "models.pair.model": ["Compound"],
    "plans.blend.model": ["Blend"],
    "comparison.result": ["compare"],
    "comparison.benchmark": ["benchmark"],
    "comparison.placebo.result": ["placebo"],
    "models.outside.regressor": ["Regressor"],
    "portfolio.datasets": ["load_dataset"],
    "plans.rating_plan.model": ["RatingPlan"],
    "plans.bonus_malus": ["BonusMalus"],
    "models.hachemeister.model": ["Hachemeister"],
    "laws.check_model": ["check_model"],
    "models.tweedie.model": ["Tweedie"],
    "models.micro_copula.model": ["MicroCopula"],
    "models.factor_copula.model": ["FactorCopula"],
    "models.copula_credibility.model": ["CopulaCredibility"],
    "models.paired_copula.model": ["PairedCopula"],
    "models.linear_credibility.model": ["Buhlmann", "FullCredibility"],
}
_MODULES = {
    "diagnostics": "diagnostics",
    "extend": "extend",
    "distributions": "margins.distributions",
    "scores": "forecasts.scores",
}
__all__ = sorted([*_MODULES, *(name for names in _HOMES.values() for name in names)])


def _load(name: str) -> object:
    if name in _MODULES:
        return import_module(f"claimdep.{_MODULES[name]}")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"claimdep.{module}"), name)
    raise AttributeError(f"module 'claimdep' has no attribute {name!r}")


if not TYPE_CHECKING:  # or an editor would accept any misspelt name
    __getattr__ = _load


def __dir__() -> list[str]:
    return __all__
