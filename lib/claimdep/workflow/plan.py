"""From the workflow's settings to its jobs. All checking happens here, before any job starts."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from claimdep.compendium import sources
from claimdep.errors import InputError, suggestion
from claimdep.portfolio.datasets import Description
from claimdep.reading import downloads
from claimdep.reading.settings import validate
from claimdep.workflow.notebooks import Notebook


@dataclass(frozen=True)
class Job:
    """One paper's run."""

    notebook: Notebook
    parameters: dict[str, Any]
    folder: Path
    data_files: list[Path]
    missing: dict[str, str]  # data sets that cannot be had, and why
    chunk: int  # replications of each scenario in one Monte Carlo job

    @property
    def name(self) -> str:
        return self.notebook.name

    @property
    def key(self) -> str:
        return self.name.replace("-", "_")

    @property
    def inputs(self) -> list[Path]:
        studied = [self.folder / "study.csv"] * bool(self.study) + [*self.survey_parts.values()]
        code = sources.library_files(self.notebook.source.read_text(encoding="utf-8"))
        code += sources.own_modules(self.notebook.source)
        return [self.notebook.source, *self._published, *self.data_files, *studied, *code]

    @property
    def _published(self) -> list[Path]:
        """Its own printed tables, and those of any other paper that it names."""
        text = self.notebook.source.read_text(encoding="utf-8")
        tables = sorted(Path("data/published").glob("*/*.csv"))
        return [p for p in tables if p.parent.name == self.name or f'"{p.parent.name}"' in text]

    @property
    def study(self) -> str | None:
        return next(self.notebook.arguments("study", self.parameters), None)

    @property
    def study_inputs(self) -> list[Path]:
        return sources.study_files(str(self.study), self.name)

    @property
    def survey(self) -> str | None:
        return next(self.notebook.arguments("survey", self.parameters), None)

    @property
    def survey_parts(self) -> dict[str, Path]:
        """The file of results of each surveyed data set that can be had."""
        at_hand = [d for d in self.notebook.surveyed(self.parameters) if d not in self.missing]
        return {dataset: self.folder / sources.survey_file(dataset) for dataset in at_hand}

    def survey_inputs(self, dataset: str) -> list[Path]:
        description, code = (
            Description.find(dataset),
            sources.study_files(str(self.survey), self.name),
        )
        return [description.path, *description.files(), *code]

    def setting(self, name: str) -> Any:
        return {**self.notebook.defaults, **self.parameters}[name]

    @property
    def chunks(self) -> list[Path]:
        total = self.setting("replications")
        spans = [
            f"{first}-{min(first + self.chunk, total)}" for first in range(0, total, self.chunk)
        ]
        return [self.folder / "study" / f"{span}.csv" for span in spans]

    @property
    def outputs(self) -> list[Path]:
        names = [f"{self.name}.ipynb", "scorecard.csv", "data.json", "exhibits.json"]
        return [self.folder / name for name in [*names, *self.notebook.exhibits()]]

    def time_file(self, step: str) -> Path:
        return self.folder.parent / "times" / f"{self.name}-{step}.tsv"

    @property
    def time_files(self) -> list[Path]:
        steps = [chunk.stem for chunk in self.chunks] if self.study else []
        steps += [part.stem for part in self.survey_parts.values()]
        return [self.time_file(step) for step in [*steps, "notebook"]]

    def sources(self) -> list[dict[str, Any]]:
        """The data that the finished notebook used."""
        return json.loads((self.folder / "data.json").read_bytes())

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
    dataset: str  # for the rule compare

    @property
    def comparison(self) -> Path:
        return self.folder.parent / "compare" / Path(self.dataset).stem

    def comparison_inputs(self) -> list[Path]:
        description = Description.find(self.dataset)
        return [description.path, *description.files(), *sources.library_files()]


def make_plan(config: dict[str, Any]) -> Plan:
    """Paths are relative to the compendium's root, where Snakemake runs."""
    validate(config, Path(__file__).with_name("config.schema.yaml"), "settings")
    notebooks = Notebook.all_in(Path("notebooks"))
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
    failures: downloads.Failures = {}
    jobs = [
        _job(notebooks[name], config, folder / name, failures) for name in dict.fromkeys(chosen)
    ]
    return Plan(
        folder, jobs, config["publish"] and config["size"] == "full", config.get("dataset", "rand")
    )


def _job(
    notebook: Notebook, config: Mapping[str, Any], folder: Path, failures: downloads.Failures
) -> Job:
    shared = {key: config[key] for key in config.keys() & notebook.defaults.keys()}
    parameters = {**config["sizes"][config["size"]].get(notebook.name, {}), **shared}
    files, missing = [], {}
    surveyed = notebook.surveyed(parameters)
    if len({sources.survey_file(dataset) for dataset in surveyed}) < len(surveyed):
        raise InputError(f"{notebook.name}: two of its portfolios have the same name.")
    for dataset in dict.fromkeys([*notebook.arguments("data", parameters), *surveyed]):
        description = Description.find(dataset)
        files.append(description.path)
        try:
            files += description.files(failures)
        except downloads.Unavailable as reason:
            if config["require_data"]:
                raise InputError(f"require_data is set, but {reason}.") from reason
            missing[dataset] = str(reason)
    if missing:  # any description may be the fallback
        files += sorted(Path("data/datasets").glob("*.yaml"))
    job = Job(notebook, parameters, folder, files, missing, config["chunk"])
    if job.study:  # a study reads these two parameters, and its module must exist
        notebook.check({"replications": 1, "seed": 1})
        sources.study_files(job.study, job.name)
    return job
