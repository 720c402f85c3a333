"""The models by the names that the command line and saved fits use."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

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
        is_ours = name in MODELS and MODELS[name].__module__.startswith("claimdep.")
        if is_ours and not kind.__module__.startswith("claimdep."):
            raise InputError(f"The name {name!r} belongs to one of claimdep's own models.")
        MODELS[name] = kind
        return kind

    return enter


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
    return {k: own for k, own in MODELS.items() if not own.__module__.startswith("claimdep.")}


def model_named(name: str, options: Mapping[str, Any]) -> Any:
    if name not in MODELS:
        raise UnknownChoice(f"There is no model {name!r}. {suggestion(name, public())}")
    return MODELS[name](**options)


def as_record(model: Any) -> dict[str, Any]:
    """How a saved fit names a model."""
    options = model.saved_options
    return {"model": name_of(model), "options": options}


def from_record(record: Mapping[str, Any]) -> Any:
    name, options = record["model"], record["options"]
    kind = MODELS.get(name) or _SAVED_ONLY.get(name)
    return model_named(name, options) if kind is None else kind.from_saved(options)


def name_of(model: object) -> str:
    for name, kind in (MODELS | _SAVED_ONLY).items():
        if type(model) is kind:
            return name
    raise InputError(
        f"{type(model).__name__} must first be given a name with claimdep.extend.registered."
    )
