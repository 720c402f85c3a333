"""rdata's parser, with a quick way through long vectors of text.

rdata makes several Python objects for each string, which is most of the time for a column of ids.
"""

import struct
from typing import Any

import numpy as np
import rdata
from rdata.parser import RData, RObject, RObjectType
from rdata.parser._parser import DEFAULT_ALTREP_MAP, parse_r_object_info
from rdata.parser._xdr import ParserXDR

_XDR_STARTS = (b"RDX2\nX\n", b"RDX3\nX\n", b"X\n")
_TEXT, _ATTRIBUTES = 16, 0x200  # in an object's flags
_ASCII, _UTF8 = 0x40009, 0x8009  # the whole flags of one string
_LONG = 20
_PAIR = struct.Struct(">ii").unpack_from


def parsed(content: bytes) -> RData | None:
    """None unless the format is R's usual binary one."""
    start = next((start for start in _XDR_STARTS if content.startswith(start)), None)
    if start is None:
        return None
    parser = _Parser(content[len(start) :])
    data = parser.parse_all()
    parser.check_complete()
    return data


class Converter(rdata.conversion.SimpleConverter):
    def _convert_next(self, data: Any) -> Any:
        is_text = isinstance(data, RObject) and data.info.type is RObjectType.STR
        if is_text and isinstance(data.value, np.ndarray):
            return data.value
        return super()._convert_next(data)


class _Parser(ParserXDR):
    def __init__(self, content: bytes) -> None:
        super().__init__(content, expand_altrep=True, altrep_constructor_dict=DEFAULT_ALTREP_MAP)  # type: ignore[arg-type]
        self._content = content

    def parse_R_object(
        self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: Any = None
    ) -> RObject:
        at = self.file.tell()
        if info_int is None and at + 8 <= len(self._content):
            flags, length = _PAIR(self._content, at)
            is_long_text = flags & 0xFF == _TEXT and length > _LONG
            if is_long_text and (words := self._words(at + 8, length)) is not None:
                rest = reference_list, bytecode_rep_list
                attributes = self.parse_R_object(*rest) if flags & _ATTRIBUTES else None
                return RObject(parse_r_object_info(flags), words, attributes, None)
        return super().parse_R_object(reference_list, bytecode_rep_list, info_int)

    def _words(self, at: int, length: int) -> Any:
        """None, with nothing read, if a string is in another encoding."""
        content = self._content
        words: list[str | None] = []
        for _ in range(length):
            flags, size = _PAIR(content, at)
            at += 8
            if size < 0:
                words.append(None)
            elif flags in (_ASCII, _UTF8):
                words.append(content[at : (at := at + size)].decode("utf-8", "backslashreplace"))
            else:
                return None
        self.file.seek(at)
        return np.array(words, dtype=object)
