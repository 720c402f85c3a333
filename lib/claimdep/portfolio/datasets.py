"""Data sets: their YAML descriptions, and the labelled portfolio that a notebook works with."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from claimdep import folders
from claimdep.errors import InputError, suggestion
from claimdep.portfolio.portfolio import Portfolio
from claimdep.reading import downloads
from claimdep.reading.files import read_table
from claimdep.reading.settings import read_yaml, validate

SCHEMA = Path(__file__).with_name("dataset.schema.yaml")
_READING = ("encoding", "delimiter", "decimal", "dates", "sheet")


@dataclass(frozen=True)
class Data:
    """A portfolio with the words that must appear beside every result from it."""

    title: str
    book: Portfolio
    frequency: str = "1"
    severity: str = "1"
    holdout: int | None = None
    credit: str = ""
    original: bool = False  # the very data of the paper at hand
    stands_in_for: str = ""

    @property
    def label(self) -> str:
        title = f"SIMULATED {self.title}" if self.book.simulated else self.title
        return f"{title} (FALLBACK for {self.stands_in_for})" if self.stands_in_for else title

    def split(self) -> tuple[Portfolio, Portfolio]:
        """The history and the hold-out period: the last one unless the description names it."""
        return self.book.split(self.book.periods.max() if self.holdout is None else self.holdout)


@dataclass(frozen=True)
class Description:
    path: Path
    content: dict[str, Any] = field(repr=False)

    @classmethod
    def find(cls, dataset: str | Path) -> Self:
        """By the name of a file in data/datasets, or by the path of any YAML file."""
        path = Path(dataset)
        if path.suffix.lower() not in (".yaml", ".yml"):
            known = {p.stem: p for p in sorted((folders.root() / "data/datasets").glob("*.yaml"))}
            if str(dataset) not in known:
                raise InputError(f"There is no data set {dataset!r}. {suggestion(dataset, known)}")
            path = known[str(dataset)]
        elif not path.exists() and (folders.root() / path).exists():
            path = folders.root() / path  # a notebook in JupyterLab runs in its own folder
        content = read_yaml(path)
        validate(content, SCHEMA, path.name)
        return cls(path, content)

    @property
    def title(self) -> str:
        return self.content["title"]

    def files(self) -> list[Path]:
        """The policies and, if there are any, the claims. Downloads what is missing."""
        return [downloads.locate(entry, self.path.parent) for entry in self._entries]

    @property
    def _entries(self) -> list[dict[str, str]]:
        return [self.content[key] for key in ("policies", "claims") if key in self.content]

    def load(self) -> Data:
        from claimdep.portfolio.terms import parse  # slow to import, and planning needs no formulas

        for formula in self.content.get("terms", {}).values():
            parse(formula)
        roles = self.content["columns"]
        policies, *claims = [
            read_table(path, [roles["policy"]], **{k: v for k, v in entry.items() if k in _READING})
            for path, entry in zip(self.files(), self._entries, strict=True)
        ]
        return Data(
            title=self.title,
            book=Portfolio(
                policies, claims[0] if claims else None, **roles, **self.content.get("options", {})
            ),
            holdout=self.content.get("holdout"),
            credit=self.content.get("credit", ""),
            **self.content.get("terms", {}),
        )
