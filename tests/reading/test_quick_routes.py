"""Large files take quicker parsers, which must read what the plain ones read."""

import struct

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import claimdep as cd
from claimdep.reading import delimited, r_strings
from claimdep.reading.options import Reading

pytestmark = pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")
CELLS = [
    "1",
    "2.5",
    "",
    " 7",
    "NA",
    "a b",
    '"x,y"',
    '"x""y"',
    '"two\nlines"',
    'in"ch',
    ' "q"',
    '"open',
    "é",
    "Total",
]


@given(
    st.lists(st.lists(st.sampled_from(CELLS), min_size=2, max_size=3), min_size=1, max_size=6),
    st.booleans(),
)
def test_a_csv_is_read_alike(rows, is_regular):
    lines = [",".join(row[:2] if is_regular else row) for row in rows]
    content = "\n".join(["A title", "id,x", "1,2", "3,4", *lines]).encode()

    def read(large):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(delimited, "_LARGE", large)
            try:
                table = delimited.table(content, "t.csv", Reading(keys=["id"]))
            except cd.InputError as error:
                return str(error)
        return table.to_csv(), table.dtypes.to_dict(), table.attrs

    assert read(0) == read(10**9)


def rds(words, flags):
    """A data frame with one column of text, as R serialises it."""

    def ints(*numbers):
        return struct.pack(f">{len(numbers)}i", *numbers)

    def strings(cells, flags=0x40009):
        each = (ints(9, -1) if c is None else ints(flags, len(c)) + c for c in cells)
        return ints(16, len(cells)) + b"".join(each)

    def attribute(name, value):
        return ints(0x402, 1, 0x40009, len(name)) + name + value

    attributes = attribute(b"names", strings([b"w"])) + attribute(
        b"class", strings([b"data.frame"])
    )
    attributes += attribute(b"row.names", ints(13, 2, -(2**31), -len(words))) + ints(254)
    return b"X\n" + ints(2, 0x40000, 0x20300, 0x313, 1) + strings(words, flags) + attributes


@pytest.mark.parametrize(("encoding", "flags"), [("utf-8", 0x8009), ("latin-1", 0x4009)])
def test_r_text_is_read_alike(encoding, flags, tmp_path, monkeypatch):
    words = [None if i % 7 == 0 else f"é{i}" * (i % 3) for i in range(50)]
    (tmp_path / "t.rds").write_bytes(
        rds([w if w is None else w.encode(encoding) for w in words], flags)
    )
    quick = cd.read_table(tmp_path / "t.rds")
    assert quick["w"].fillna("missing").tolist() == ["missing" if w is None else w for w in words]
    monkeypatch.setattr(r_strings, "parsed", lambda content: None)
    pd.testing.assert_frame_equal(quick, cd.read_table(tmp_path / "t.rds"))


def test_a_note_full_of_amounts_is_text(tmp_path):
    note = "1 kr. " * 60 + "paid"
    (tmp_path / "t.csv").write_text(f"id,note,cost\n1,{note},5 kr.\n2,{note},7 kr.\n")
    table = cd.read_table(tmp_path / "t.csv")
    assert table[["note", "cost"]].to_numpy().tolist() == [[note, 5], [note, 7]]
