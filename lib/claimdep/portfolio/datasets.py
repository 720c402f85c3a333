"""Data sets: their YAML descriptions, and the labelled portfolio that a notebook works with."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from claimdep import folders
from claimdep.diagnostics import Diagnostic, Kind, report
from claimdep.errors import InputError, suggestion
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.roles import Roles
from claimdep.reading import downloads
from claimdep.reading.names import keep_with
from claimdep.reading.options import Reading
from claimdep.reading.settings import read_yaml, validate

SCHEMA = Path(__file__).with_name("dataset.schema.yaml")
_READING = ("text", "encoding", "delimiter", "decimal", "dates", "sheet")


@dataclass(frozen=True)
class Data:
    """A portfolio together with its formulas and its source, as `load_dataset` returns it.

    Attributes
    ----------
    book : Portfolio
        The policies and their claims.
    frequency, severity : str
        The formulas of the data set's description.
    title, credit : str
        What the data are and who made them. The title appears beside every result.

    Examples
    --------
    >>> import claimdep as cd
    >>> data = cd.load_dataset("rand")
    >>> history, holdout = data.split()
    >>> len(history), len(holdout)
    (18476, 1714)
    """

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
        """The same data, with the description's `rating_factors` as its formulas."""
        return replace(self, **self.rating_factors)  # type: ignore[arg-type]

    @property
    def label(self) -> str:
        title = f"SIMULATED {self.title}" if self.book.simulated else self.title
        return f"{title} (FALLBACK for {self.stands_in_for})" if self.stands_in_for else title

    def split(self) -> tuple[Portfolio, Portfolio]:
        """The history and the hold-out period: the last one unless the description names it."""
        return self.book.split(self.book.periods.max() if self.holdout is None else self.holdout)


def described() -> dict[str, Path]:
    """The descriptions by name. Those of the compendium at hand replace the library's own."""
    places = (folder / "data/datasets" for folder in (folders.origin(), folders.root()))
    return {path.stem: path for place in places for path in sorted(place.glob("*.yaml"))}


def is_description(source: Path) -> bool:
    """Whether an argument that may be a table's file stands for a described data set."""
    is_name = not source.is_file() and str(source) in described()
    return is_name or source.suffix.lower() in (".yaml", ".yml")


def load_dataset(name: str | Path) -> Data:
    """Load a described data set, and download its files if they are not there yet.

    Parameters
    ----------
    name : str or Path
        A name such as "wisconsin" or "rand", or the path of a YAML description.

    Returns
    -------
    Data
        Its `book` is the Portfolio, and `frequency` and `severity` are its terms. `split()` gives
        the history and the hold-out period, and `rated()` switches to the fuller rating factors
        that `compare` uses.

    Examples
    --------
    >>> len(load_dataset("rand").book)
    20190
    """
    return Description.find(name).load()


@dataclass(frozen=True)
class Description:
    path: Path
    content: dict[str, Any] = field(repr=False)

    @classmethod
    def find(cls, dataset: str | Path) -> Self:
        """By the name of a file in data/datasets, or by the path of any YAML file."""
        path = Path(dataset)
        if path.suffix.lower() not in (".yaml", ".yml"):
            known = described()
            if str(dataset) not in known:
                raise InputError(f"There is no data set {dataset!r}. {suggestion(dataset, known)}")
            path = known[str(dataset)]
        elif not path.exists() and (folders.root() / path).exists():
            path = folders.root() / path  # a notebook in JupyterLab runs in its own folder
        try:
            content = read_yaml(path)
            validate(content, SCHEMA, path.name)
        except ModuleNotFoundError as error:
            advice = 'Add it with the extra: pip install "claimdep[workflow]"'
            raise ModuleNotFoundError(
                f"Described data sets need {error.name}. {advice}", name=error.name
            ) from error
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

    @property
    def terms(self) -> dict[str, Any]:
        return self.content.get("terms", {})

    @property
    def arguments(self) -> dict[str, Any]:
        """Those that `Portfolio` takes beside the tables."""
        return self.content["columns"] | self.content.get("options", {})

    def tables(
        self, formulas: Iterable[str] = (), failures: downloads.Failures | None = None
    ) -> tuple[Any, Any]:
        """The policies, and the claims or None. `formulas` are used beside the description's."""
        from claimdep.portfolio import loading  # slow to import, and planning needs no formulas
        from claimdep.portfolio.formulas import parse

        rating_factors = self.content.get("rating_factors", {})
        formulas = [*self.terms.values(), *rating_factors.values(), *formulas]
        for formula in formulas:
            parse(formula)
        roles = Roles(**self.content["columns"])
        paths = self.files(failures)
        readings = [
            Reading(**{key: entry[key] for key in _READING if key in entry})
            for entry in self._entries
        ]
        policies = loading.read_policies(paths[0], readings[0], roles, formulas)
        policies = loading.between(
            policies, self.content["policies"].get("between", {}), "policies"
        )
        claims = None
        if "claims" in self.content:
            claims = loading.read_claims(paths[1], readings[1], roles)
            claims = loading.between(claims, self.content["claims"].get("between", {}), "claims")
        if "warning" in self.content:
            warning = Diagnostic(Kind.DATA, self.content["warning"])
            keep_with(policies, warning)  # so that any portfolio made from the table has it
            report(warning)
        return policies, claims

    def load(self, failures: downloads.Failures | None = None) -> Data:
        return Data(
            title=self.title,
            book=Portfolio(*self.tables(failures=failures), **self.arguments),
            holdout=self.content.get("holdout"),
            credit=self.content.get("credit", ""),
            rating_factors=self.content.get("rating_factors", {}),
            **self.terms,
        )
