"""From the workflow's settings to its jobs. All checking happens here, before any job starts."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from claimdep.compendium import downloads, project
from claimdep.compendium.datasets import Description
from claimdep.compendium.notebooks import Notebook
from claimdep.errors import InputError, suggestion

_LIBRARY = Path(__file__).parents[1]


@dataclass(frozen=True)
class Job:
    """One paper's run."""

    notebook: Notebook
    parameters: dict[str, Any]
    folder: Path
    data_files: list[Path]
    missing: dict[str, str]  # data sets that cannot be had, and why

    @property
    def name(self) -> str:
        return self.notebook.name

    @property
    def inputs(self) -> list[Path]:
        published = sorted(Path("data/published", self.name).glob("*.csv"))
        return [self.notebook.source, *published, *self.data_files, *library_files(self.name)]

    @property
    def outputs(self) -> list[Path]:
        names = [f"{self.name}.ipynb", "scorecard.csv", "data.json", *self.notebook.exhibits()]
        return [self.folder / name for name in names]

    @property
    def as_json(self) -> str:
        return json.dumps({**self.parameters, "output": str(self.folder)}, sort_keys=True)

    @property
    def is_standard(self) -> bool:
        """Whether this is the run that the committed notebook shows."""
        return not self.missing and self.parameters.items() <= self.notebook.defaults.items()


@dataclass(frozen=True)
class Plan:
    folder: Path
    jobs: list[Job]
    publish: bool


def make_plan(config: dict[str, Any]) -> Plan:
    """Paths are relative to the compendium's root, where Snakemake runs."""
    project.validate(config, "config", "settings")
    notebooks = {path.stem: Notebook(path) for path in sorted(Path("notebooks").glob("*.py"))}
    chosen = list(notebooks) if config["papers"] == "all" else config["papers"]
    chosen = chosen.replace(",", " ").split() if isinstance(chosen, str) else chosen
    for name in [*chosen, *config["sizes"]["full"], *config["sizes"]["quick"]]:
        if name not in notebooks:
            raise InputError(f"There is no paper {name!r}. {suggestion(name, notebooks)}")
    if not chosen:
        raise InputError("The setting papers names no paper.")
    for by_paper in config["sizes"].values():
        for name, parameters in by_paper.items():
            notebooks[name].check(parameters)
    folder = Path(config["results"], config["size"])
    jobs = [_job(notebooks[name], config, folder / name) for name in dict.fromkeys(chosen)]
    return Plan(folder, jobs, config["publish"] and config["size"] == "full")


def _job(notebook: Notebook, config: Mapping[str, Any], folder: Path) -> Job:
    shared = {key: config[key] for key in config.keys() & notebook.defaults.keys()}
    parameters = {**config["sizes"][config["size"]].get(notebook.name, {}), **shared}
    files, missing = [], {}
    for dataset in dict.fromkeys(notebook.arguments("data", parameters)):
        description = Description.find(dataset)
        files.append(description.path)
        try:
            files += description.files()
        except downloads.Unavailable as reason:
            if config["require_data"]:
                raise InputError(f"require_data is set, but {reason}.") from reason
            missing[dataset] = str(reason)
    if missing:  # any description may be the fallback
        files += sorted(Path("data/datasets").glob("*.yaml"))
    return Job(notebook, parameters, folder, files, missing)


def library_files(paper: str) -> list[Path]:
    """The library, without the command line and the other papers' own packages."""
    papers = _LIBRARY / "compendium" / "papers"
    others = [p for p in papers.iterdir() if p.name != paper.replace("-", "_") and p.is_dir()]
    return [
        path
        for path in sorted(_LIBRARY.rglob("*.py"))
        if path.name != "cli.py" and path.parent not in others
    ]
