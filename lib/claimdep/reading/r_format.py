"""R's serialisation format, which "R Internals" describes. Nothing in a file is evaluated.

Only vectors and lists get a value. Other objects, such as a model's functions, are read past.
"""

import struct
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from claimdep import limits

_SYMBOL, _ENVIRONMENT, _STRING, LOGICAL, INTEGER, TEXT, LIST = 1, 4, 9, 10, 13, 16, 19
_BYTECODE, _POINTER, _WEAK, _COMPACT, _REFERENCE = 21, 22, 23, 238, 255
_PAIRS, _PRIMITIVES, _NAMESPACES = (2, 3, 5, 6, 17), (7, 8), (247, 248, 249)
_CONSTANTS = (241, 242, 250, 251, 252, 253, 254)  # NULL, and the special environments
_NUMBERS = {LOGICAL: "i4", INTEGER: "i4", 14: "f8", 15: "c16", 24: "u1"}
_HAS_ATTRIBUTES, _HAS_TAG, _IS_LATIN, _IS_UTF8 = 0x200, 0x400, 0x4000, 0x48000
MISSING = np.iinfo(np.int32).min


@dataclass
class Vector:
    """`values` is a function, so that a sequence such as 1:1e9 is made only if it is used."""

    kind: int
    values: Callable[[], Any]
    attributes: dict[Any, Any] = field(default_factory=dict)


def attribute(vector: Any, name: str) -> Any:
    """Its values, or none if the object has no such attribute."""
    found = vector.attributes.get(name) if isinstance(vector, Vector) else None
    values = found.values() if isinstance(found, Vector) else None
    return () if values is None else values


class Parser:
    """A pairlist, which a workspace is, becomes a dict by tag. Entries with no tag are numbered."""

    def __init__(self, content: bytes, encoding: str | None) -> None:
        self._content, self._at = content, 5 * content.startswith(b"RD")
        if (form := content[self._at : self._at + 1]) not in (b"X", b"A", b"B"):
            raise ValueError("it is neither in one of R's binary formats nor in its ASCII one")
        self._byte_order = "<" if form == b"B" else ">"
        self._lines = iter(content[self._at :].splitlines()[1:]) if form == b"A" else None
        self._at, self._seen = self._at + 2, list[Any]()
        version, _, _ = self._array("i4", 3)
        native = self._bytes(self._integer()).decode() if version == 3 else "utf-8"
        self._encodings = [encoding or native, "utf-8"]

    def _array(self, dtype: str, length: int) -> Any:
        if self._lines is None:
            values = np.frombuffer(self._content, self._byte_order + dtype, length, self._at)
            self._at += values.nbytes
            return values.astype(dtype)
        words = [next(self._lines).decode() for _ in range(length * (1 + (dtype == "c16")))]
        number: Any = {"i4": int, "u1": lambda word: int(word, 16)}.get(dtype, _real)
        missing = MISSING if number is int else np.nan
        return np.array([missing if word == "NA" else number(word) for word in words])

    def _integer(self) -> int:
        if self._lines is not None:
            return int(self._array("i4", 1)[0])
        self._at += 4
        return struct.unpack_from(self._byte_order + "i", self._content, self._at - 4)[0]

    def _bytes(self, size: int) -> bytes:
        if self._lines is not None:
            escaped = next(self._lines).replace(b"\\?", b"?")
            return escaped.decode("unicode_escape").encode("latin-1")
        self._at += size
        return self._content[self._at - size : self._at]

    def _string(self, flags: int) -> str | None:
        """What R calls Latin-1 is Windows-1252, which has the euro sign."""
        if (size := self._integer()) < 0:
            return None
        written = self._bytes(size)
        if flags & _IS_UTF8:
            return written.decode("utf-8", "backslashreplace")
        for encoding in [*([] if flags & _IS_LATIN else self._encodings), "cp1252"]:
            with suppress(UnicodeError, LookupError):
                return written.decode(encoding)
        return written.decode("latin-1")

    def item(self, flags: int | None = None) -> Any:
        flags = self._integer() if flags is None else flags
        kind = flags & 0xFF
        if kind in _CONSTANTS:
            return None
        if kind == _REFERENCE:
            return self._seen[(flags >> 8 or self._integer()) - 1]
        if kind in _PAIRS:
            return self._pairs(flags)
        if kind == _COMPACT:
            return _expanded(self.item()[0], self.item(), self.item() or {})
        if kind == _STRING:
            return self._string(flags)
        if kind == _SYMBOL:
            self._seen.append(self.item())
            return self._seen[-1]
        values = self._values(kind)
        return Vector(kind, lambda: values, (flags & _HAS_ATTRIBUTES and self.item()) or {})

    def _pairs(self, flags: int) -> dict[Any, Any]:
        found: dict[Any, Any] = {}
        while flags & 0xFF in _PAIRS:
            if flags & _HAS_ATTRIBUTES:
                self.item()
            tag = self.item() if flags & _HAS_TAG else None
            found[tag if isinstance(tag, str) else len(found)] = self.item()
            flags = self._integer()
        return found | {"": self.item(flags)}

    def _values(self, kind: int) -> Any:
        if kind in (*_NUMBERS, TEXT, LIST, LIST + 1):
            if (length := self._integer()) < 0:
                raise ValueError("it has a vector that is too long")
            if kind == TEXT:
                return np.array([self._string(self._integer()) for _ in range(length)], object)
            return self._array(_NUMBERS[kind], length) if kind in _NUMBERS else self._items(length)
        if kind in (_ENVIRONMENT, _POINTER, _WEAK, *_NAMESPACES):
            self._seen.append(None)
        if kind == _ENVIRONMENT or kind in _NAMESPACES:
            self._integer()
            self._items(4 if kind == _ENVIRONMENT else self._integer())
        elif kind == _POINTER:
            self._items(2)
        elif kind in _PRIMITIVES:
            self._bytes(self._integer())
        elif kind == _BYTECODE:
            self._integer()
            self._skip_code(_BYTECODE)
        elif kind not in (_WEAK, 25):  # an S4 object has only attributes
            raise ValueError(f"it has an object of the unknown type {kind}")
        return None

    def _items(self, count: int) -> list[Any]:
        return [self.item() for _ in range(count)]

    def _skip_code(self, kind: int) -> None:
        """Compiled functions write their calls in a form of their own."""
        while kind in (2, 6, 239, 240, 244):
            kind = self._array("i4", 2)[1] if kind == 244 else kind
            self._items(2 if kind in (239, 240) else 1)
            self._skip_code(self._integer())
            kind = self._integer()
        if kind == 243:
            self._integer()
            return
        self.item()
        for _ in range(self._integer() if kind == _BYTECODE else 0):
            self._skip_code(self._integer())


def _real(word: str) -> float:
    """With ascii = NA, R writes a number exactly, in hexadecimal."""
    return float.fromhex(word) if "x" in word else float(word)


def _expanded(name: str, state: Any, attributes: dict[Any, Any]) -> Vector:
    """R stores a sequence by its ends, and the result of as.character() as the numbers."""

    def sequence() -> Any:
        length, start, step = state.values()
        limits.check(length, limits.ROWS, "Values in a sequence")
        return (start + step * np.arange(length)).astype(int if name == "compact_intseq" else float)

    def words() -> Any:
        penalty, is_whole = state[""].values()[0], state[0].kind == INTEGER
        return np.array([_as_character(x, is_whole, penalty) for x in state[0].values()], object)

    if name.startswith("wrap_"):
        wrapped = state[0] if isinstance(state, dict) else state.values()[0]
        return Vector(wrapped.kind, wrapped.values, attributes)
    known = {"compact_intseq": (INTEGER, sequence), "compact_realseq": (14, sequence)}
    return Vector(*(known | {"deferred_string": (TEXT, words)}).get(name, (0, list)), attributes)


def _as_character(number: Any, is_whole: bool, penalty: int) -> str | None:
    """Up to 15 digits, in scientific notation if that is shorter by more than the penalty.

    A longer whole number keeps all its digits, since it is likely to be an id. R too keeps them,
    except where zeros make the rounded number short: it writes 1000000000000001 as 1e+15.
    """
    if is_whole or not np.isfinite(number):
        return None if number == MISSING or np.isnan(number) else str(number).replace("inf", "Inf")
    rounded = float(f"{number:.15g}") + 0.0
    if rounded != number and 1e15 <= abs(number) < 1e20:
        return f"{number:.0f}"
    fixed = np.format_float_positional(rounded, trim="-")
    scientific = np.format_float_scientific(rounded, trim="-")
    return fixed if len(fixed) <= len(scientific) + penalty else scientific
