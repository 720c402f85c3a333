"""What a saved fit records about itself, so that damage shows and its keys may come in any order.

These guard against accidents. Anybody who means to change a file can compute them again.
"""

import hashlib
import json
from collections.abc import Iterator
from typing import Any

Record = dict[str, Any]

_COLLECTIONS = ("terms", "parts", "tables")  # each of whose members has a checksum of its own
# The first release saved none of these, so a fit knows how to do without them.
_DISPENSABLE = ("comparisons", "balance", "flat_directions")


def of(record: Record) -> dict[str, str]:
    """For each entry of a record, as JSON gives it back."""
    return {name: _checksum(value) for name, value in _entries(record)}


def verify(record: Record) -> None:
    """A ValueError names the first entry that is not as it was saved."""
    if (saved := record.get("checksums")) is None:
        return
    found = of(record)
    for name, checksum in saved.items():
        if name not in found and name not in _DISPENSABLE:
            raise ValueError(f"its entry {name!r} is missing")
        if found.get(name, checksum) != checksum:
            raise ValueError(f"its entry {name!r} has been changed")
    for name in sorted(found.keys() - saved.keys()):
        if name.partition("/")[0] in _COLLECTIONS:
            raise ValueError(f"its entry {name!r} has been added")


def _entries(record: Record) -> Iterator[tuple[str, Any]]:
    for name, value in record.items():
        if name in _COLLECTIONS and isinstance(value, dict):
            yield from ((f"{name}/{key}", member) for key, member in value.items())
        elif name != "checksums":
            yield name, value


def _checksum(value: Any) -> str:
    text = json.dumps(_whole_as_integers(value), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _whole_as_integers(value: Any) -> Any:
    """Other programs write 2.0 as 2."""
    if isinstance(value, dict):
        return {key: _whole_as_integers(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_whole_as_integers(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def order_of(value: Any) -> list[Any]:
    """A dict's keys. One whose value has an order too is paired with that."""
    if not isinstance(value, dict):
        return []
    inner = {key: order_of(item) for key, item in value.items()}
    return [[key, order] if order else key for key, order in inner.items()]


def in_order(value: Record, order: list[Any]) -> Record:
    """The dict with its keys as `order_of` found them, and any others after them."""
    ordered = {}
    for entry in order:
        key, inner = (entry, []) if isinstance(entry, str) else entry
        ordered[key] = in_order(value[key], inner) if inner else value[key]
    return ordered | {key: item for key, item in value.items() if key not in ordered}
