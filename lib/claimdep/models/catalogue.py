"""The models by the names that the command line and saved fits use."""

from collections.abc import Mapping
from typing import Any

from claimdep.errors import InputError, suggestion
from claimdep.models.copula_credibility import CopulaCredibility
from claimdep.models.linear_credibility import Buhlmann, FullCredibility
from claimdep.models.model import Model

MODELS: dict[str, type[Model]] = {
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
    raise InputError(f"{type(model).__name__} is not in claimdep.models.catalogue.MODELS.")
