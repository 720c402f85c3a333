"""From what a user gives as a model to a Model."""

import dataclasses
import inspect
from collections.abc import Mapping
from typing import Any

from claimdep.core.model import Fit, Model, is_built_in
from claimdep.core.options import FORMULAS
from claimdep.core.registry import MODELS, is_ours, public
from claimdep.errors import InputError, listing, suggestion
from claimdep.models.outside.function import FunctionModel
from claimdep.models.outside.metadata import is_estimator
from claimdep.models.outside.regressor import Regressor
from claimdep.models.pair.model import Pair
from claimdep.portfolio.formulas import summed


def named(entries: Any) -> dict[str, Any]:
    """A mapping stays as it is. One entry, or each of a list, is named after itself."""
    if entries is None or isinstance(entries, Mapping):
        for name in entries or ():
            if not isinstance(name, str) or not name.strip():
                raise InputError(f"A model's name must be some text, not {name!r}.")
        return dict(entries or {})
    several = entries if isinstance(entries, list) else [entries]
    names = [_name_of(entry) for entry in several]
    if len(set(names)) < len(names):
        raise InputError(f"Give the models as a dict, since their names repeat: {listing(names)}.")
    return dict(zip(names, several, strict=True))


def _name_of(entry: Any) -> str:
    if isinstance(entry, tuple):
        return " with ".join(map(_name_of, entry))
    entry = entry.estimator if isinstance(entry, Regressor) else entry
    return entry if isinstance(entry, str) else getattr(entry, "__name__", type(entry).__name__)


def as_model(name: str, entry: Any, terms: Mapping[str, str]) -> Model:
    """A class, a registered name and a bare regressor get the `terms`. An instance has its own."""
    if isinstance(entry, str):
        if entry not in MODELS:
            raise InputError(f"There is no model {entry!r}. {suggestion(entry, public())}")
        entry = MODELS[entry]
    if isinstance(entry, type) and issubclass(entry, Model):
        options = {option.name for option in dataclasses.fields(entry)}
        try:
            return entry(**{part: formula for part, formula in terms.items() if part in options})
        except TypeError as error:
            raise InputError(f"The model {name!r} needs its options: {error}.") from error
    if isinstance(entry, Model):
        return entry
    if isinstance(entry, tuple | list) and len(entry) == 2:
        counts, sizes = (as_model(name, part, terms) for part in entry)
        if isinstance(counts, FunctionModel) or isinstance(sizes, FunctionModel):
            raise InputError(f"Both parts of the pair {name!r} must be a cd.Model.")
        return Pair(counts=counts, sizes=sizes)
    if isinstance(entry, Fit):
        raise InputError(
            f"{name!r} is a fit. Give the model itself, which is fitted in each round."
        )
    if is_estimator(entry):
        entry = Regressor(entry)
    if isinstance(entry, Regressor) and entry.terms is None:
        entry = dataclasses.replace(entry, terms=summed(*terms.values()))
    if not _takes_two_arguments(entry):
        raise InputError(
            f"The model {name!r} must be a cd.Model, a pair of them, a function of (history, new), "
            "or a regressor with the methods fit and predict."
        )
    return FunctionModel(function=entry)


def with_terms(model: Model, terms: Mapping[str, Any]) -> Model:
    """The model with these values for those of its options that are set.

    Only the names of formulas mean the same in every model. A user's own `limit` is left alone.
    """
    if isinstance(model, Pair):
        return Pair(counts=with_terms(model.counts, terms), sizes=with_terms(model.sizes, terms))
    ours = next(kind for kind in type(model).__mro__ if is_ours(kind))
    known = {*FORMULAS, *(option.name for option in dataclasses.fields(ours))}
    options = {option.name for option in dataclasses.fields(model)} & known
    changes = {
        k: value for k, value in terms.items() if k in options and getattr(model, k) is not None
    }
    if extra := getattr(model, "extra", None) if is_built_in(model) else None:  # of a blend
        changes["extra"] = {name: with_terms(member, terms) for name, member in extra}
    return dataclasses.replace(model, **changes)


def _takes_two_arguments(entry: Any) -> bool:
    try:
        inspect.signature(entry).bind("history", "new")
    except (TypeError, ValueError):
        return False
    return True
