"""The file format of a saved fit, to and from the fields of a Fit."""

import ast
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from claimdep.core.registry import OWN, as_record, from_record
from claimdep.diagnostics import Diagnostic, Kind, distinct, report, warns_once
from claimdep.errors import InputError, UnknownChoice, listing
from claimdep.portfolio.formulas import parse
from claimdep.portfolio.roles import Roles
from claimdep.portfolio.terms import Terms
from claimdep.pricing.balance import TOLERANCE
from claimdep.writing import write_atomically

FORMAT, VERSION = "claimdep-fit", 1
_ARRAYS = ("estimates", "covariance", "robust_covariance")
_TUPLES = ("names", "boundary", "bounded")
_TERMS = ("formula", "columns", "means", "levels", "transforms")
_LATER_TERMS = ("mean_offset", "averages_new_levels", "ranges")
_LATER_NUMBERS = {"balance": np.nan, "balance_with_history": np.nan, "mean_exposure": np.nan}
_LATER_NUMBERS |= {"largest_share": 0.0}
_SCALARS = ("converged", "nobs", "npolicies", "simulated", "response")


def write(fit: Any, path: str | Path) -> None:
    record = {"format": FORMAT, "version": VERSION, **_record(fit)}
    write_atomically(path, as_json(record, not_finite=str, indent=1) + "\n")


def _record(fit: Any) -> dict[str, Any]:
    return {
        "comparisons": "counted",  # a file without this key added them up as an "or"
        **as_record(fit.model),
        "roles": {name: own for name, own in vars(fit.roles).items() if own is not None},
        "terms": {
            part: {name: getattr(terms, name) for name in _TERMS}
            | {name: getattr(terms, name) for name in _LATER_TERMS if getattr(terms, name)}
            for part, terms in fit.terms.items()
        },
        **{name: getattr(fit, name) for name in ("llf", *_SCALARS, *_TUPLES, *_ARRAYS)},
        "signed": fit.signed,
        "warnings": fit.warnings,  # for earlier releases, which read no diagnostics
        "diagnostics": [
            {"kind": own.kind, "text": own.text, "model": own.model} for own in fit.diagnostics
        ],
        **{name: getattr(fit, name) for name in _LATER_NUMBERS},
        "flat_directions": fit.flat_directions,
        "parts": {name: _record(part) for name, part in fit.parts.items()},
        **({"tables": fit.tables} if fit.tables else {}),
    }


def as_json(record: dict[str, Any], not_finite: Callable[[float], Any], indent: int) -> str:
    """Standard JSON has no NaN or infinity, so `not_finite` says what stands for them."""
    return json.dumps(_plain(record, not_finite), indent=indent)


@warns_once
def read(path: str | Path, make: Callable[..., Any]) -> Any:
    """`make` takes the fields of a Fit."""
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
        return _restored(record, make)
    except UnknownChoice as error:
        raise InputError(f"Cannot open {path}. {error} {OWN}") from error
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"The saved fit {path} is damaged: {error}") from error


def _restored(record: dict[str, Any], make: Callable[..., Any]) -> Any:
    size = len(record["names"])
    model = from_record(record)
    outdated = [*_outdated_terms(record), *model.outdated(Roles(**record["roles"]))]
    report(*outdated)
    coefficients = [f"{part}.{k}" for part, own in record["terms"].items() for k in own["columns"]]
    shapes = dict(zip(_ARRAYS, [(size,), (size, size), (size, size)], strict=True))
    if unknown := set(record["boundary"]) - set(record["names"]):
        raise ValueError(f"it has no parameter {listing(unknown)}")
    flat = record.get("flat_directions")  # the first release saved neither this nor the balance
    fields = {
        "diagnostics": distinct([*_diagnostics(record), *outdated]),
        "signed": tuple(record.get("signed", coefficients)),
        **{name: float(record.get(name, absent)) for name, absent in _LATER_NUMBERS.items()},
        "flat_directions": None if flat is None else np.array(flat, float).reshape(len(flat), size),
        "parts": {name: _restored(own, make) for name, own in record.get("parts", {}).items()},
        "tables": record.get("tables", {}),
        "model": model,
        "roles": Roles(**record["roles"]),
        "terms": {part: _restored_terms(**terms) for part, terms in record["terms"].items()},
        "llf": float(record["llf"]),
        **{name: record[name] for name in _SCALARS},
        **{name: tuple(record[name]) for name in _TUPLES},
        **{name: np.array(record[name], dtype=float).reshape(shapes[name]) for name in _ARRAYS},
    }
    return make(**fields)


def _diagnostics(record: dict[str, Any]) -> list[Diagnostic]:
    if "diagnostics" not in record:
        kinds = _kinds_by_position(record)
        return [Diagnostic(*pair) for pair in zip(kinds, record["warnings"], strict=True)]
    known = {kind.value: kind for kind in Kind}  # a later release may have more
    return [
        Diagnostic(known.get(own["kind"], Kind.OTHER), own["text"], own["model"])
        for own in record["diagnostics"]
    ]


def _kinds_by_position(record: dict[str, Any]) -> list[Kind]:
    """Earlier releases saved messages alone. The last of them stand in a fixed order."""
    has_method = not record.get("parts") and record["response"] == ""
    last = [Kind.METHOD] if has_method else []
    last += [Kind.BOUNDARY for _ in record["boundary"]]
    if abs(float(record.get("balance", np.nan)) - 1) > TOLERANCE:
        last.append(Kind.IMBALANCE)
    size = len(record["warnings"])
    return ([Kind.OTHER] * size + last)[len(last) :]


def _outdated_terms(record: dict[str, Any]) -> list[Diagnostic]:
    formulas = [terms["formula"] for terms in record["terms"].values()]
    return [
        Diagnostic(
            Kind.OUTDATED,
            f"The formula {formula!r} adds up comparisons, and this fit was estimated with their "
            "sum capped at 1. Fit it again before you forecast.",
        )
        for formula in formulas
        if "comparisons" not in record and parse(formula).adds_comparisons
    ]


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

    learnt = levels, with_integer_keys(_by_present_names(formula, transforms))
    later["ranges"] = tuple((float(low), float(high)) for low, high in later.get("ranges", ()))
    return Terms(formula, tuple(columns), tuple(means), *learnt, **later)


def _by_present_names(formula: str, transforms: dict[str, Any]) -> dict[str, Any]:
    """Releases up to 005adc6 kept the centre of center(`car age`) under center(car_age), at times
    with ten random letters added to that name.
    """
    renamed = dict(transforms)
    for factor in parse(formula).factors.values():
        calls = (ast.unparse(own) for own in ast.walk(factor.tree) if isinstance(own, ast.Call))
        for call in (call for call in calls if call not in transforms):
            pattern = re.escape(call)
            for name, column in factor.columns.items():
                if name != column:
                    alias = "_?" + re.sub(r"\W", "_", column) + "(_[a-z]{10})?"
                    pattern = pattern.replace(re.escape(name), alias)
            if former := sorted((key for key in transforms if re.fullmatch(pattern, key)), key=len):
                renamed[call] = transforms[former[0]]
    return renamed


def _plain(value: Any, not_finite: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item, not_finite) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, not_finite) for item in value]
    return not_finite(value) if isinstance(value, float) and not np.isfinite(value) else value
