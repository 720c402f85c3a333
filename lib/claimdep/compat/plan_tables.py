"""Which files of a folder are the plan's tables of 6d5d8d2, a release that kept no record."""

import csv
import itertools
import re
from pathlib import Path

_STARTS = {
    "constants.csv": r"name,value\n(\w+,.*\n)+floor,.*\nceiling,.*\n\Z",
    "periods.csv": r"period,number,frequency_trend,size_trend\n",
    "README.txt": r"HOW TO COMPUTE A PREMIUM FROM THESE TABLES\n",
}


def written_to(folder: Path) -> list[Path]:
    """Its tables were numbered from 1, one for each term, and named for their key columns."""
    found = [name for name, start in _STARTS.items() if re.match(start, _text(folder / name))]
    if "constants.csv" not in found and "README.txt" not in found:
        return []
    terms: list[list[str]] = []
    for number in itertools.count(1):
        keys = {path.name: _keys(path) for path in folder.glob(f"relativities-{number}-*.csv")}
        ours = [name for name in keys if name in _names(number, keys[name])]
        ours = [name for name in ours if keys[name] not in terms]
        if not ours:
            break
        first = min(ours, key=lambda name: (folder / name).stat().st_mtime)
        found.append(first)
        terms.append(keys[first])
    return [folder / name for name in found]


def _text(path: Path) -> str:
    return path.read_text("utf-8", "replace") if path.is_file() else ""


def _keys(path: Path) -> list[str]:
    header = _text(path).partition("\n")[0]
    keys = header.removesuffix(",relativity,frequency relativity")
    return [] if keys == header else next(csv.reader([keys]))


def _names(number: int, keys: list[str]) -> list[str]:
    """The key "age from" stood for the bands of the column age, unless a column had that name."""
    if not keys:
        return []
    spellings = itertools.product(*({key, key.removesuffix(" from")} for key in keys))
    terms = (re.sub(r"\W+", "-", " ".join(columns))[:60] for columns in spellings)
    return [f"relativities-{number}-{term}.csv" for term in terms]
