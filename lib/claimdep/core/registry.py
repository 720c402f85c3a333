"""The models by the names that the command line and saved fits use."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from claimdep.core.options import methods_of
from claimdep.errors import InputError, UnknownChoice, suggestion

MODELS: dict[str, Any] = {}
_SAVED_ONLY: dict[str, Any] = {}  # models that a saved fit may name, but that nobody fits directly
OWN = "If it is your own, import its module first, or give the command line --plugin."
Kind = TypeVar("Kind", bound=type)


def registered(name: str) -> Callable[[Kind], Kind]:
    """Give a model a name, so that its fits can be saved and the command line can find it.

    Parameters
    ----------
    name : str
        The name. It must not be that of one of claimdep's own models.

    Returns
    -------
    callable
        A class decorator.

    Examples
    --------
    >>> import claimdep as cd
    >>> from claimdep.extend import MODELS, registered
    >>> @registered("my-poisson")
    ... class MyPoisson(cd.Poisson):
    ...     pass
    >>> MODELS.pop("my-poisson") is MyPoisson
    True
    """

    def enter(kind: Kind) -> Kind:
        if name in MODELS and is_ours(MODELS[name]) and not is_ours(kind):
            raise InputError(f"The name {name!r} belongs to one of claimdep's own models.")
        MODELS[name] = kind
        return kind

    return enter


def is_ours(kind: type) -> bool:
    return kind.__module__.startswith("claimdep.")


def saved_only(name: str) -> Callable[[Kind], Kind]:
    def enter(kind: Kind) -> Kind:
        _SAVED_ONLY[name] = kind
        return kind

    return enter


def public() -> list[str]:
    """A name with a slash belongs to a part of another model."""
    return sorted(name for name in MODELS if "/" not in name)


def outsiders() -> dict[str, Any]:
    """The registered models that are not claimdep's own."""
    return {name: kind for name, kind in MODELS.items() if not is_ours(kind)}


def model_named(name: str, options: Mapping[str, Any]) -> Any:
    if name not in MODELS:
        raise UnknownChoice(f"There is no model {name!r}. {suggestion(name, public())}")
    return MODELS[name](**options)


def as_record(model: Any) -> dict[str, Any]:
    """How a saved fit names a model. An option may hold further models, as a pair's does."""

    def saved(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: saved(inner) for key, inner in value.items()}
        return as_record(value) if dataclasses.is_dataclass(value) else value

    return {"model": name_of(model), "options": saved(methods_of(model).options)}


def from_record(record: Mapping[str, Any]) -> Any:
    def restored(value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        if value.keys() == {"model", "options"} and isinstance(value["model"], str):
            return from_record(value)
        return {key: restored(inner) for key, inner in value.items()}

    name = record["model"]
    options = {option: restored(value) for option, value in record["options"].items()}
    return _SAVED_ONLY[name](**options) if name in _SAVED_ONLY else model_named(name, options)


def is_known(name: object) -> bool:
    return isinstance(name, str) and name in MODELS | _SAVED_ONLY


def name_of(model: Any) -> str:
    for name, kind in (MODELS | _SAVED_ONLY).items():
        if type(model) is kind:
            return name
    if is_ours(type(model)):
        raise InputError(f"The fit of a {model.title.lower()} cannot be saved.")
    raise InputError(
        f"{type(model).__name__} must first be given a name with claimdep.extend.registered."
    )
