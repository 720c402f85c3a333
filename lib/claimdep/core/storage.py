"""The file format of a saved fit, to and from the fields of a Fit."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from claimdep.core.registry import OWN, as_record, from_record
from claimdep.diagnostics import Diagnostic, Kind, distinct, report, warns_once
from claimdep.errors import InputError, UnknownChoice, listing
from claimdep.portfolio.roles import Roles
from claimdep.portfolio.terms import Terms
from claimdep.writing import write_atomically

FORMAT, VERSION = "claimdep-fit", 1
_ARRAYS = ("estimates", "covariance", "robust_covariance")
_TUPLES = ("names", "boundary", "bounded", "signed")
_NUMBERS = ("llf", "balance", "balance_with_history", "mean_exposure", "largest_share")
_SCALARS = ("converged", "nobs", "npolicies", "simulated", "response", "has_zeros")
_TERMS = ("formula", "columns", "means", "levels", "transforms")
_LATER_TERMS = ("mean_offset", "averages_new_levels", "ranges")


def write(fit: Any, path: str | Path) -> None:
    record = {"format": FORMAT, "version": VERSION, **_record(fit)}
    write_atomically(path, as_json(record, not_finite=str, indent=1) + "\n")


def _record(fit: Any) -> dict[str, Any]:
    return {
        "comparisons": "counted",  # a file without this key added them up as an "or"
        **as_record(fit.model),
        "roles": {name: column for name, column in vars(fit.roles).items() if column is not None},
        "terms": {
            part: {name: getattr(terms, name) for name in _TERMS}
            | {name: getattr(terms, name) for name in _LATER_TERMS if getattr(terms, name)}
            for part, terms in fit.terms.items()
        },
        **{name: getattr(fit, name) for name in (*_NUMBERS, *_SCALARS, *_TUPLES, *_ARRAYS)},
        "warnings": fit.warnings,  # for earlier releases, which read no diagnostics
        "diagnostics": [
            {"kind": found.kind, "text": found.text, "model": found.model}
            for found in fit.diagnostics
        ],
        "flat_directions": fit.flat_directions,
        "parts": {name: _record(part) for name, part in fit.parts.items()},
        **({"tables": fit.tables} if fit.tables else {}),
    }


def as_json(record: dict[str, Any], not_finite: Callable[[float], Any], indent: int) -> str:
    """Standard JSON has no NaN or infinity, so `not_finite` says what stands for them."""
    return json.dumps(_plain(record, not_finite), indent=indent)


@warns_once
def read(path: str | Path, upgraded: Callable[[dict], dict], make: Callable[..., Any]) -> Any:
    """`upgraded` fills in what earlier releases did not save. `make` takes the fields of a Fit."""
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
        return _restored(upgraded(record), make)
    except UnknownChoice as error:
        raise InputError(f"Cannot open {path}. {error} {OWN}") from error
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"The saved fit {path} is damaged: {error}") from error


def _restored(record: dict[str, Any], make: Callable[..., Any]) -> Any:
    size = len(record["names"])
    shapes = dict(zip(_ARRAYS, [(size,), (size, size), (size, size)], strict=True))
    if unknown := set(record["boundary"]) - set(record["names"]):
        raise ValueError(f"it has no parameter {listing(unknown)}")
    kinds = {kind.value: kind for kind in Kind}  # a later release may have more
    diagnostics = distinct(
        Diagnostic(kinds.get(saved["kind"], Kind.OTHER), saved["text"], saved["model"])
        for saved in record["diagnostics"]
    )
    flat = record["flat_directions"]
    fit = make(
        model=from_record(record),
        roles=Roles(**record["roles"]),
        terms={part: _restored_terms(**terms) for part, terms in record["terms"].items()},
        diagnostics=diagnostics,
        flat_directions=None if flat is None else np.array(flat, float).reshape(len(flat), size),
        parts={name: _restored(part, make) for name, part in record["parts"].items()},
        tables=record.get("tables", {}),
        **{name: record[name] for name in _SCALARS},
        **{name: float(record[name]) for name in _NUMBERS},
        **{name: tuple(record[name]) for name in _TUPLES},
        **{name: np.array(record[name], dtype=float).reshape(shapes[name]) for name in _ARRAYS},
    )
    report(*(diagnostic for diagnostic in diagnostics if diagnostic.kind == Kind.OUTDATED))
    return fit


def _restored_terms(
    formula: str,
    columns: list[str],
    means: list[float],
    levels: dict,
    transforms: dict,
    **later: Any,
) -> Terms:
    def with_integer_keys(state: Any) -> Any:  # JSON made text of poly's degrees
        if not isinstance(state, dict):
            return state
        return {int(k) if k.isdigit() else k: with_integer_keys(v) for k, v in state.items()}

    learnt = levels, with_integer_keys(transforms)
    later["ranges"] = tuple((float(low), float(high)) for low, high in later.get("ranges", ()))
    return Terms(formula, tuple(columns), tuple(means), *learnt, **later)


def _plain(value: Any, not_finite: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item, not_finite) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, not_finite) for item in value]
    return not_finite(value) if isinstance(value, float) and not np.isfinite(value) else value
