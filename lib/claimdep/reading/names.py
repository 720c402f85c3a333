"""How a table's columns are found by name, and its rows named in a message."""

import re

import pandas as pd

from claimdep.arrays import Array
from claimdep.errors import listing

# What a reader leaves in a table's attrs. The first three matter once their column is used.
DOUBTS = "claimdep.doubts"  # why it could not be given a type
MERGED_CODES = "claimdep.merged_codes"  # two cells that became one number
MASKED_NA = "claimdep.masked_na"  # where NA, which could be a level, was taken as missing
LIKE_TOTALS = "claimdep.like_totals"  # a warning of rows that were kept, but may be totals
SET_ASIDE = "claimdep.set_aside"  # pairs: which rows were left out, and where they stood


def name_rows(table: pd.DataFrame | pd.Series, chosen: Array) -> str:
    """'rows 3, 8' by index label, or 'lines 3, 8' for a table read from a text file."""
    labels = table.index[chosen]
    noun = "line" if labels.name == "line" else "row"
    return f"{noun}{'s' * (len(labels) > 1)} {listing(labels)}"


def folded(name: object) -> str:
    return re.sub(r"[\s_]", "", str(name)).casefold()


def find(table: pd.DataFrame, name: str | None) -> str | None:
    """The table's own spelling of a column's name, which may differ in case and spaces."""
    if name is None or name in table.columns:
        return name
    alike = {own for own in table.columns if folded(own) == folded(name)}
    return alike.pop() if len(alike) == 1 else None
