"""Fits as JSON: the saved form, and the shorter one that the command line prints."""

import dataclasses
import json
from pathlib import Path
from typing import Any

import numpy as np

from claimdep.errors import InputError
from claimdep.models.catalogue import model_named, name_of
from claimdep.models.fit import Fit
from claimdep.portfolio.files import write_atomically
from claimdep.portfolio.portfolio import Roles
from claimdep.portfolio.terms import Terms, parse

FORMAT, VERSION = "claimdep-fit", 1
_ARRAYS = ("estimates", "covariance", "robust_covariance")
_TUPLES = ("names", "boundary", "bounded", "warnings")
_SCALARS = ("converged", "nobs", "npolicies", "simulated", "response")


def report(fit: Fit) -> str:
    """Standard JSON, so a number that is missing or infinite is null."""
    numbers = {
        **{name: getattr(fit, name).to_dict() for name in ("params", "bse", "bse_robust")},
        **{name: getattr(fit, name) for name in ("llf", "aic", "bic", "converged", "boundary")},
        **{name: getattr(fit, name) for name in ("nobs", "npolicies", "warnings")},
    }
    record = {"model": name_of(fit.model), "options": fit.model.options, **numbers}
    return json.dumps(_plain(record, lambda number: None), indent=2)


def save(fit: Fit, path: str | Path) -> None:
    record = {
        "format": FORMAT,
        "version": VERSION,
        "model": name_of(fit.model),
        "options": fit.model.options,
        "roles": dataclasses.asdict(fit.roles),
        "terms": {part: dataclasses.asdict(terms) for part, terms in fit.terms.items()},
        **{name: getattr(fit, name) for name in ("llf", *_SCALARS, *_TUPLES, *_ARRAYS)},
    }
    write_atomically(path, json.dumps(_plain(record, str), indent=1) + "\n")


def load(path: str | Path) -> Fit:
    """Open a fit that `Fit.save` wrote. It predicts exactly as the original did."""
    try:
        record = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    except ValueError as error:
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
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"The saved fit {path} is damaged: {error}") from error


def _restored(record: dict[str, Any]) -> Fit:
    size = len(record["names"])
    shapes = dict(zip(_ARRAYS, [(size,), (size, size), (size, size)], strict=True))
    fields: dict[str, Any] = {
        **{name: record[name] for name in _SCALARS},
        **{name: tuple(record[name]) for name in _TUPLES},
        **{name: np.array(record[name], dtype=float).reshape(shapes[name]) for name in _ARRAYS},
    }
    return Fit(
        model=model_named(record["model"], record["options"]),
        roles=Roles(**record["roles"]),
        terms={part: _restored_terms(**terms) for part, terms in record["terms"].items()},
        llf=float(record["llf"]),
        **fields,
    )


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
