"""Monte Carlo studies: simulate from known parameters, refit, and summarise with errors."""

import hashlib
import importlib
import multiprocessing
import os
import sys
import zlib
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from claimdep.compendium import sources
from claimdep.compendium.published import Printed
from claimdep.core.model import Fit, Model
from claimdep.core.options import methods_of
from claimdep.diagnostics import collecting
from claimdep.display.progress import progress
from claimdep.errors import InputError
from claimdep.portfolio.portfolio import Portfolio

_COLUMNS = ["scenario", "replication", "parameter", "truth", "estimate", "se", "status", "relaxed"]
STATUSES = ["converged", "boundary", "not converged", "failed"]


@dataclass(frozen=True)
class Scenario:
    """`policies` gives one replication's covariates, and `model` is both simulated and fitted.

    `relaxed` is the model with wider bounds. It refits a portfolio whose fit ends on a boundary.
    """

    model: Model
    truth: Mapping[str, float]
    policies: Callable[[np.random.Generator], Portfolio]
    relaxed: Model | None = None


# In place of a Scenario: a function that gives one replication's rows, from "parameter" onwards.
Procedure = Callable[[np.random.Generator], list[tuple]]


def replicate(
    scenarios: Mapping[str, Scenario | Procedure], seed: int, replications: Iterable[int]
) -> pd.DataFrame:
    """One row per scenario, replication and parameter.

    Each replication has a seed stream of its own, so results do not depend on how they are split.
    """
    rows = []
    with collecting(), progress() as say:  # each fit's status stands for its diagnostics
        for done, replication in enumerate(replications):
            say(f"Replications done: {done}")
            for name, scenario in scenarios.items():
                rng = np.random.default_rng([seed, zlib.crc32(name.encode()), replication])
                found = _one(scenario, rng) if isinstance(scenario, Scenario) else scenario(rng)
                rows += [(name, replication, *row) for row in found]
    return pd.DataFrame(rows, columns=_COLUMNS)


def _estimated(model: Model, book: Portfolio) -> Fit:
    """Without the check of the balance, unless the model has a `fit` of its own."""
    return methods_of(model).estimate(book) if type(model).fit is Model.fit else model.fit(book)


def _one(scenario: Scenario, rng: np.random.Generator) -> list[tuple]:
    truths = scenario.truth.items()
    book = scenario.model.simulate(scenario.policies(rng), scenario.truth, rng)
    try:
        fit = _estimated(scenario.model, book)
    except InputError:
        return [(name, truth, np.nan, np.nan, "failed", np.nan) for name, truth in truths]
    status = "not converged" if not fit.converged else "boundary" if fit.boundary else "converged"
    relaxed = _estimated(scenario.relaxed, book) if scenario.relaxed and fit.boundary else fit
    errors = fit.bse
    return [(name, truth, fit[name], errors[name], status, relaxed[name]) for name, truth in truths]


def scenarios_of(target: str, paper: str) -> Mapping[str, Scenario]:
    """Call "module:function" with a function that gives the paper's printed tables by number."""
    return function_named(target)(partial(Printed.of, paper))


def function_named(target: str) -> Callable[..., Any]:
    module, _, function = target.partition(":")
    sys.path += [str(folder) for folder in sources.own_folders() if str(folder) not in sys.path]
    return getattr(importlib.import_module(module), function)


def fingerprint(target: str, paper: str, seed: int) -> str:
    content = b"".join(path.read_bytes() for path in sources.study_files(target, paper))
    return f"{seed}-{hashlib.sha256(content + target.encode()).hexdigest()[:12]}"


def run(target: str, paper: str, seed: int, replications: range) -> pd.DataFrame:
    results = replicate(scenarios_of(target, paper), seed, replications)
    return results.assign(source=fingerprint(target, paper, seed))


def obtain(
    target: str,
    paper: str,
    replications: int,
    seed: int,
    folders: Iterable[Path],
    at_most: int | None = None,
) -> "Study":
    """Current results from one of the folders, or else a fresh run of `at_most` replications."""
    for path in (path for folder in folders if (path := folder / "study.csv").exists()):
        results = pd.read_csv(path, dtype={"scenario": str}, float_precision="round_trip")
        is_current = (results["source"] == fingerprint(target, paper, seed)).all()
        if is_current and results["replication"].max() + 1 >= replications:
            return Study(results[results["replication"] < replications])
    replications = min(replications, at_most or replications)
    spans = [range(first, min(first + 5, replications)) for first in range(0, replications, 5)]
    parts = []
    with progress() as say, on_all_cores(len(spans)) as pool:
        for part in pool.map(partial(run, target, paper, seed), spans):
            parts.append(part)
            say(f"Replication {part['replication'].max() + 1} of {replications}")
    return Study(pd.concat(parts))


def on_all_cores(jobs: int) -> ProcessPoolExecutor:
    workers = max(1, min(os.cpu_count() or 1, jobs))
    return ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _one_thread)


def _one_thread() -> None:
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)


@dataclass(frozen=True)
class Study:
    """Summaries have a row per scenario and a column per parameter. A pair is a summary and its
    Monte Carlo error. Every fit that gave estimates counts, converged or not.
    """

    results: pd.DataFrame

    @property
    def replications(self) -> int:
        return self.results["replication"].nunique()

    def renamed(self, names: Mapping[str, str]) -> "Study":
        return Study(self.results.assign(parameter=self.results["parameter"].replace(dict(names))))

    def of(self, scenarios: Mapping[str, str]) -> "Study":
        """Some of the scenarios, as a mapping from each one's new name to its present one."""
        results = self.results
        parts = [
            results[results["scenario"] == old].assign(scenario=new)
            for new, old in scenarios.items()
        ]
        return Study(pd.concat(parts, ignore_index=True))

    def relaxed(self) -> "Study":
        """With the estimates of each scenario's relaxed model, which have no standard errors."""
        return Study(self.results.assign(estimate=self.results["relaxed"], se=np.nan))

    def mean_of(self, values: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
        results = self.results
        groups = values.groupby([results["scenario"], results["parameter"]])
        order = {"index": results["scenario"].unique(), "columns": results["parameter"].unique()}
        return groups.mean().unstack().reindex(**order), groups.sem().unstack().reindex(**order)

    @property
    def _error(self) -> pd.Series:
        return self.results["estimate"] - self.results["truth"]

    def mean(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        return self.mean_of(self.results["estimate"])

    def relative_bias(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """In per cent."""
        return self.mean_of(100 * self._error / self.results["truth"].replace(0, np.nan))

    def mse(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        return self.mean_of(self._error**2)

    def coverage(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Of 95% Wald intervals. A fit with no interval counts as a miss."""
        return self.mean_of(1.0 * (self._error.abs() <= 1.959964 * self.results["se"]))

    def statuses(self) -> pd.DataFrame:
        fits = self.results.drop_duplicates(["scenario", "replication"])
        counts = pd.crosstab(fits["scenario"].to_numpy(), fits["status"].to_numpy())
        return counts.reindex(
            fits["scenario"].unique(), columns=STATUSES, fill_value=0
        ).rename_axis(index="scenario", columns=None)
