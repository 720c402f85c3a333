"""The models by the names that the command line and saved fits use."""

from collections.abc import Mapping
from typing import Any

from claimdep.errors import InputError, suggestion
from claimdep.models.copula_credibility import CopulaCredibility
from claimdep.models.factor_copula import FactorCopula
from claimdep.models.frequency import MVNB, Poisson
from claimdep.models.linear_credibility import Buhlmann, FullCredibility
from claimdep.models.micro_copula import MicroCopula
from claimdep.models.mixtures import BetaBinomial, GammaMixture, LogitNormal, ProbitNormal
from claimdep.models.model import Model
from claimdep.models.severity import MVGB2, MVGP, GammaGLM, GammaGLMM
from claimdep.models.tweedie import Tweedie

MODELS: dict[str, type[Model]] = {
    "logit-normal": LogitNormal,
    "probit-normal": ProbitNormal,
    "beta-binomial": BetaBinomial,
    "gamma-mixture": GammaMixture,
    "poisson": Poisson,
    "mvnb": MVNB,
    "gamma-glm": GammaGLM,
    "gamma-glmm": GammaGLMM,
    "mvgp": MVGP,
    "mvgb2": MVGB2,
    "tweedie": Tweedie,
    "micro-copula": MicroCopula,
    "factor-copula": FactorCopula,
    "copula-credibility": CopulaCredibility,
    "buhlmann": Buhlmann,
    "full-credibility": FullCredibility,
}


def model_named(name: str, options: Mapping[str, Any]) -> Model:
    if name not in MODELS:
        raise InputError(f"There is no model {name!r}. {suggestion(name, MODELS)}")
    return MODELS[name](**options)


def name_of(model: Model) -> str:
    for name, kind in MODELS.items():
        if type(model) is kind:
            return name
    raise InputError(f"{type(model).__name__} must first be added to claimdep.extend.MODELS.")
