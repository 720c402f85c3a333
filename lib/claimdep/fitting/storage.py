"""The file format of a saved fit, to and from the fields of a Fit."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from claimdep.errors import InputError, UnknownChoice, listing, warn
from claimdep.fitting.registry import OWN, model_named, name_of
from claimdep.portfolio.formulas import parse
from claimdep.portfolio.roles import Roles
from claimdep.portfolio.terms import Terms
from claimdep.writing import write_atomically

FORMAT, VERSION = "claimdep-fit", 1
_ARRAYS = ("estimates", "covariance", "robust_covariance")
_TUPLES = ("names", "boundary", "bounded", "warnings")
_TERMS = ("formula", "columns", "means", "levels", "transforms")
_SCALARS = ("converged", "nobs", "npolicies", "simulated", "response")


def write(fields: Mapping[str, Any], path: str | Path) -> None:
    record = {
        "format": FORMAT,
        "version": VERSION,
        "comparisons": "counted",  # a file without this key added them up as an "or"
        "model": name_of(fields["model"]),
        "options": fields["model"].options,
        "roles": {name: own for name, own in vars(fields["roles"]).items() if own is not None},
        "terms": {
            part: {name: getattr(terms, name) for name in _TERMS}
            for part, terms in fields["terms"].items()
        },
        **{name: fields[name] for name in ("llf", *_SCALARS, *_TUPLES, *_ARRAYS)},
    }
    write_atomically(path, as_json(record, not_finite=str, indent=1) + "\n")


def as_json(record: dict[str, Any], not_finite: Callable[[float], Any], indent: int) -> str:
    """Standard JSON has no NaN or infinity, so `not_finite` says what stands for them."""
    return json.dumps(_plain(record, not_finite), indent=indent)


def read(path: str | Path) -> dict[str, Any]:
    try:
        record = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a saved fit: {error}.") from error
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise InputError(f"{path} is not a saved fit.")
    if record.get("version") != VERSION:
        raise InputError(
            f"{path} has format version {record.get('version')}, and this claimdep reads "
            f"version {VERSION}. Upgrade claimdep."
        )
    try:
        return _restored(record)
    except UnknownChoice as error:
        raise InputError(f"Cannot open {path}. {error} {OWN}") from error
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"The saved fit {path} is damaged: {error}") from error


def _restored(record: dict[str, Any]) -> dict[str, Any]:
    size = len(record["names"])
    record = {**record, "warnings": [*record["warnings"], *_outdated_terms(record)]}
    shapes = dict(zip(_ARRAYS, [(size,), (size, size), (size, size)], strict=True))
    if unknown := set(record["boundary"]) - set(record["names"]):
        raise ValueError(f"it has no parameter {listing(unknown)}")
    return {
        "model": model_named(record["model"], record["options"]),
        "roles": Roles(**record["roles"]),
        "terms": {part: _restored_terms(**terms) for part, terms in record["terms"].items()},
        "llf": float(record["llf"]),
        **{name: record[name] for name in _SCALARS},
        **{name: tuple(record[name]) for name in _TUPLES},
        **{name: np.array(record[name], dtype=float).reshape(shapes[name]) for name in _ARRAYS},
    }


def _outdated_terms(record: dict[str, Any]) -> list[str]:
    formulas = [terms["formula"] for terms in record["terms"].values()]
    doubts = [
        f"The formula {formula!r} adds up comparisons, and this fit was estimated with their sum "
        "capped at 1. Fit it again before you forecast."
        for formula in formulas
        if "comparisons" not in record and parse(formula).adds_comparisons
    ]
    for doubt in doubts:
        warn(doubt)
    return doubts


def _restored_terms(
    formula: str, columns: list[str], means: list[float], levels: dict, transforms: dict
) -> Terms:
    def with_integer_keys(state: Any) -> Any:  # JSON made text of poly's degrees
        if not isinstance(state, dict):
            return state
        return {int(k) if k.isdigit() else k: with_integer_keys(v) for k, v in state.items()}

    parse(formula)
    return Terms(formula, tuple(columns), tuple(means), levels, with_integer_keys(transforms))


def _plain(value: Any, not_finite: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item, not_finite) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, not_finite) for item in value]
    return not_finite(value) if isinstance(value, float) and not np.isfinite(value) else value
