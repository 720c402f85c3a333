"""Data sets: their YAML descriptions, and the labelled portfolio that a notebook works with."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from claimdep import folders
from claimdep.errors import InputError, suggestion
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.roles import Roles
from claimdep.reading import downloads
from claimdep.reading.options import Reading
from claimdep.reading.settings import read_yaml, validate

SCHEMA = Path(__file__).with_name("dataset.schema.yaml")
_READING = ("text", "encoding", "delimiter", "decimal", "dates", "sheet")


@dataclass(frozen=True)
class Data:
    """A portfolio with the words that must appear beside every result from it."""

    title: str
    book: Portfolio
    frequency: str = "1"
    severity: str = "1"
    holdout: int | str | None = None
    credit: str = ""
    original: bool = False  # the very data of the paper at hand
    stands_in_for: str = ""
    rating_factors: Mapping[str, str] = field(default_factory=dict)

    def rated(self) -> Self:
        """With the rating factors for pricing in place of the terms of the reference fits."""
        return replace(self, **self.rating_factors)  # type: ignore[arg-type]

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
        if isinstance(content, dict) and isinstance(content.get("holdout"), datetime.date):
            content["holdout"] = str(content["holdout"])
        validate(content, SCHEMA, path.name)
        return cls(path, content)

    @property
    def title(self) -> str:
        return self.content["title"]

    def files(self, failures: downloads.Failures | None = None) -> list[Path]:
        """The policies and, if there are any, the claims. Downloads what is missing."""
        return [downloads.locate(entry, self.path.parent, failures) for entry in self._entries]

    @property
    def _entries(self) -> list[dict[str, Any]]:
        return [self.content[key] for key in ("policies", "claims") if key in self.content]

    def load(self, failures: downloads.Failures | None = None) -> Data:
        from claimdep.portfolio import loading  # slow to import, and planning needs no formulas
        from claimdep.portfolio.formulas import parse

        terms, options = self.content.get("terms", {}), self.content.get("options", {})
        rating_factors = self.content.get("rating_factors", {})
        formulas = [*terms.values(), *rating_factors.values()]
        for formula in formulas:
            parse(formula)
        roles = Roles(**self.content["columns"])
        paths = self.files(failures)
        readings = [
            Reading(**{key: entry[key] for key in _READING if key in entry})
            for entry in self._entries
        ]
        policies = loading.read_policies(paths[0], readings[0], roles, formulas)
        claims = loading.read_claims(paths[1], readings[1], roles) if paths[1:] else None
        return Data(
            title=self.title,
            book=Portfolio(policies, claims, **(self.content["columns"] | options)),
            holdout=self.content.get("holdout"),
            credit=self.content.get("credit", ""),
            rating_factors=rating_factors,
            **terms,
        )
