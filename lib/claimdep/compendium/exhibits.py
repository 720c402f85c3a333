"""A table or figure as its notebook showed it, kept for the report."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path

from claimdep.display.markup import TextTable

FILE = "exhibits.json"


@dataclass(frozen=True)
class Exhibit:
    name: str  # as in the scorecard, such as table-6
    title: str
    data: str  # the words on its face
    kind_of_data: str  # "original", "real", "simulated", "fallback", or "" if it used no portfolio
    files: list[str]
    tables: list[TextTable]


def as_json(exhibits: Iterable[Exhibit]) -> str:
    return json.dumps(list(map(asdict, exhibits)), ensure_ascii=False) + "\n"


def read(folder: Path) -> list[Exhibit]:
    """Those of a finished notebook, in the order in which it showed them."""
    return [
        Exhibit(**record | {"tables": [TextTable(**table) for table in record["tables"]]})
        for record in json.loads((folder / FILE).read_bytes())
    ]
