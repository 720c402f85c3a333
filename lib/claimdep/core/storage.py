"""The file format of a saved fit, to and from the fields of a Fit."""

import json
import mmap
import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from claimdep import limits
from claimdep.core import checksums
from claimdep.core.condensed import Condensed
from claimdep.core.registry import OWN, as_record, from_record, is_known
from claimdep.diagnostics import Diagnostic, Kind, distinct, report, warns_once
from claimdep.errors import InputError, UnknownChoice, listing
from claimdep.portfolio.roles import Roles
from claimdep.portfolio.terms import Terms
from claimdep.pricing.thin import ThinClasses
from claimdep.writing import write_atomically

FORMAT, VERSION = "claimdep-fit", 1
_WITH_CONDENSED = 1.1  # the version of a file that has a condensed covariance matrix
_MATRICES = ("covariance", "robust_covariance")
_TUPLES = ("names", "boundary", "bounded", "signed")
_NUMBERS = ("llf", "balance", "balance_with_history", "mean_exposure", "largest_share")
_SCALARS = ("converged", "nobs", "npolicies", "simulated", "response", "has_zeros")
_TERMS = ("formula", "columns", "means", "levels", "transforms")
_LATER_TERMS = ("mean_offset", "averages_new_levels", "ranges")
_BYTES_OF_ANY_FIT, _BYTES_PER_NUMBER = 64_000_000, 60
_DAMAGE = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError)
_ADVICE = "Restore it from a copy, or fit the model again."


def write(fit: Any, path: str | Path) -> None:
    record = _record(fit)
    version = _WITH_CONDENSED if _has_condensed(record) else VERSION
    record = {"format": FORMAT, "version": version, **record}
    record = json.loads(as_json(record, not_finite=str, indent=None))  # as a reader will find it
    record["checksums"] = checksums.of(record)
    content = (json.dumps(record, indent=1) + "\n").encode()
    limits.check(len(content), _bytes_allowed(content), "Bytes in the saved fit")
    write_atomically(path, content)


def _has_condensed(record: dict[str, Any]) -> bool:
    is_own = any(isinstance(record[name], dict) for name in _MATRICES)
    return is_own or any(map(_has_condensed, record["parts"].values()))


def _record(fit: Any, only_forecasts: bool = False) -> dict[str, Any]:
    record = {
        "comparisons": "counted",  # a file without this key added them up as an "or"
        **as_record(fit.model),
        "roles": {name: column for name, column in vars(fit.roles).items() if column is not None},
        "terms": {
            part: {name: getattr(terms, name) for name in _TERMS}
            | {name: getattr(terms, name) for name in _LATER_TERMS if getattr(terms, name)}
            for part, terms in fit.terms.items()
        },
        **{name: getattr(fit, name) for name in (*_NUMBERS, *_SCALARS, *_TUPLES, "estimates")},
        **{name: _saved_matrix(getattr(fit, name), only_forecasts) for name in _MATRICES},
        "warnings": fit.warnings,  # for earlier releases, which read no diagnostics
        "diagnostics": [
            {"kind": found.kind, "text": found.text, "model": found.model}
            for found in fit.diagnostics
        ],
        "flat_directions": fit.flat_directions,
        "parts": {
            name: _record(part, fit.model._parts_only_forecast) for name, part in fit.parts.items()
        },
        **({"tables": fit.tables} if fit.tables else {}),
        **({"thin": fit.thin.saved} if fit.thin.saved else {}),
    }
    plain = json.loads(as_json({k: record.get(k) for k in ("options", "tables")}, str, None))
    plain |= {name: dict.fromkeys(record[name]) for name in ("terms", "parts")}
    orders = {name: checksums.order_of(value) for name, value in plain.items()}
    return record | {"order": {name: order for name, order in orders.items() if order}}


def _saved_matrix(covariance: np.ndarray, only_forecasts: bool) -> Any:
    condensed = Condensed.of(covariance) if only_forecasts else None
    return covariance if condensed is None else vars(condensed)


def as_json(record: dict[str, Any], not_finite: Callable[[float], Any], indent: int | None) -> str:
    """Standard JSON has no NaN or infinity, so `not_finite` says what stands for them."""
    return json.dumps(_plain(record, not_finite), indent=indent)


@warns_once
def read(path: str | Path, upgraded: Callable[[dict], dict], make: Callable[..., Any]) -> Any:
    """`upgraded` fills in what earlier releases did not save. `make` takes the fields of a Fit."""
    try:
        record = json.loads(_content(Path(path)), object_pairs_hook=_without_repeats)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    except _Repeated as error:
        raise InputError(f"The saved fit {path} is damaged: {error}. {_ADVICE}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a saved fit: {error}.") from error
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise InputError(f"{path} is not a saved fit.")
    if type(record.get("version")) not in (int, float):
        raise InputError(f"The saved fit {path} is damaged: it lacks its format version. {_ADVICE}")
    if record["version"] not in (VERSION, _WITH_CONDENSED):
        raise InputError(
            f"{path} has format version {record['version']}, and this claimdep reads "
            f"versions up to {_WITH_CONDENSED}. Upgrade claimdep."
        )
    try:
        checksums.verify(record)
        return _restored(upgraded(record), make)
    except UnknownChoice as error:
        raise InputError(f"Cannot open {path}. {error} {OWN}") from error
    except _DAMAGE as error:
        advice = _ADVICE if is_known(record.get("model")) else f"Its model is unknown. {OWN}"
        raise InputError(f"The saved fit {path} is damaged: {_fault(error)}. {advice}") from error


def _content(path: Path) -> bytes:
    with path.open("rb") as file:
        size = os.fstat(file.fileno()).st_size  # 0 for a pipe
        allowed = _BYTES_OF_ANY_FIT
        if allowed < size <= limits.FIT_BYTES:
            with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as view:
                allowed = _bytes_allowed(view)
        if size > allowed or len(content := file.read(max(size, _BYTES_OF_ANY_FIT) + 1)) > allowed:
            raise ValueError("it is far too large")
    return content


def _bytes_allowed(content: bytes | mmap.mmap) -> int:
    """Only its covariance matrices make a fit large, so a large file must have many estimates."""
    if not content[:1000].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{"):
        return _BYTES_OF_ANY_FIT
    estimates = re.findall(rb'"estimates"\s*:\s*\[([^][]{0,1000000})\]', content)
    entries = sum(2 * (listed.count(b",") + 1) ** 2 for listed in estimates)
    return min(_BYTES_OF_ANY_FIT + _BYTES_PER_NUMBER * entries, limits.FIT_BYTES)


class _Repeated(ValueError):
    """JSON would keep the last of two entries of one name."""


def _without_repeats(entries: list[tuple[str, Any]]) -> dict[str, Any]:
    if repeated := _repeated(name for name, _ in entries):
        raise _Repeated(f"it has the entry {repeated} twice")
    return dict(entries)


def _repeated(names: Iterable[str]) -> str:
    return listing(repr(name) for name, times in Counter(names).items() if times > 1)


def _fault(error: Exception) -> str:
    return f"it lacks the entry {error}" if isinstance(error, KeyError) else str(error).rstrip(".")


@contextmanager
def naming_the_part(name: str) -> Iterator[None]:
    try:
        yield
    except UnknownChoice:
        raise
    except _DAMAGE as error:
        raise ValueError(f"in its part {name!r}, {_fault(error)}") from error


def _restored(record: dict[str, Any], make: Callable[..., Any]) -> Any:
    for name, order in record.get("order", {}).items():
        record[name] = checksums.in_order(record[name], order)
    size = len(record["names"])
    if repeated := _repeated(record["names"]):
        raise ValueError(f"it has the parameter {repeated} twice")
    if unknown := set(record["boundary"]) - set(record["names"]):
        raise ValueError(f"it has no parameter {listing(unknown)}")
    parts = {}
    for name, part in record["parts"].items():
        with naming_the_part(name):
            parts[name] = _restored(part, make)
    kinds = {kind.value: kind for kind in Kind}  # a later release may have more
    diagnostics = distinct(
        Diagnostic(kinds.get(saved["kind"], Kind.OTHER), saved["text"], saved["model"])
        for saved in record["diagnostics"]
    )
    flat = record["flat_directions"]
    terms = {part: _restored_terms(**terms) for part, terms in record["terms"].items()}
    fit = make(
        model=from_record(record),
        roles=Roles(**record["roles"]),
        terms=terms,
        thin=ThinClasses.restored(terms, record.get("thin", {})),
        diagnostics=diagnostics,
        flat_directions=None if flat is None else np.array(flat, float).reshape(len(flat), size),
        parts=parts,
        tables=record.get("tables", {}),
        **{name: record[name] for name in _SCALARS},
        **{name: float(record[name]) for name in _NUMBERS},
        **{name: tuple(record[name]) for name in _TUPLES},
        estimates=_numbers(record["estimates"], (size,), "estimates"),
        **{name: _restored_matrix(record[name], size, name) for name in _MATRICES},
    )
    report(*(diagnostic for diagnostic in diagnostics if diagnostic.kind == Kind.OUTDATED))
    return fit


def _restored_matrix(saved: Any, size: int, name: str) -> np.ndarray:
    if not isinstance(saved, dict):
        return _numbers(saved, (size, size), name)
    limits.check(size, 3 * limits.COLUMNS, "Parameters of one part")
    count = len(saved["weights"])
    shapes = {"variances": (size,), "weights": (count,), "directions": (count, size)}
    return Condensed(**{key: _numbers(saved[key], shapes[key], name) for key in shapes}).matrix


def _numbers(saved: Any, shape: tuple[int, ...], name: str) -> np.ndarray:
    """NumPy alone would take a null for NaN, and true for 1."""
    cells = np.array(saved, dtype=object)
    if cells.size != np.prod(shape) or not set(map(type, cells.flat)) <= {int, float, str}:
        raise ValueError(f"its entry {name!r} does not hold a number for each parameter")
    return cells.astype(float).reshape(shape)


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

    if len(means) != len(columns) or len(later.get("ranges", columns)) != len(columns):
        raise ValueError(f"the terms of {formula!r} are not whole")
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
