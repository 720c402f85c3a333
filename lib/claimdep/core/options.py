"""A model's options: their checks, and how they may share a name with one of its methods."""

import dataclasses
import inspect
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar, cast

from claimdep.errors import InputError, listing, suggestion
from claimdep.portfolio.formulas import parse

AnyModel = TypeVar("AnyModel")

FORMULAS = ("frequency", "severity", "zero", "varying")
_RESERVED = {"fit", "problem", "forecast"}


def check_options(kind: Any, arguments: Sequence[Any], options: Mapping[str, Any]) -> None:
    known = [option.name for option in dataclasses.fields(kind)]
    for name in _RESERVED.intersection(known):
        raise InputError(
            f"{kind.__name__} cannot have an option called {name}, because every model needs a "
            "method of that name."
        )
    if arguments:
        raise InputError(f"{kind.__name__} takes its options by name: {listing(known, 12)}.")
    for name in options.keys() - set(known):
        raise InputError(f"{kind.__name__} has no option {name!r}. {suggestion(name, known)}")
    for name in options.keys() & set(FORMULAS):
        if options[name] is None and name == "zero":
            continue
        if not isinstance(options[name], str):
            raise InputError(f"{name} must be a formula such as 'age + log(value)'.")
        parse(options[name])


def written_formulas(model: object) -> dict[str, str]:
    """The options that are formulas."""
    written = {name: getattr(model, name, None) for name in FORMULAS}
    return {name: formula for name, formula in written.items() if formula is not None}


def methods_of(model: AnyModel) -> AnyModel:
    """The model as the library calls it, so that an option called `target` hides no method."""
    return cast(AnyModel, _Methods(model))


class _Methods:
    def __init__(self, model: object) -> None:
        self._model = model

    def __getattr__(self, name: str) -> Any:
        model = self._model
        if name in vars(model):
            for kind in type(model).__mro__:
                is_option = name in inspect.get_annotations(kind)
                if name in vars(kind) and not is_option:
                    return vars(kind)[name].__get__(model)
        return getattr(model, name)
