"""One analysis of several data sets, each of which is a job of its own in the workflow."""

import hashlib
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import pandas as pd

from claimdep.compendium import studies
from claimdep.compendium.sources import survey_file
from claimdep.diagnostics import unreported
from claimdep.display.progress import progress
from claimdep.portfolio.datasets import Description


def _fingerprint(target: str, paper: str, seed: int, dataset: str) -> str:
    description = Description.find(dataset)
    content = b"".join(path.read_bytes() for path in [description.path, *description.files()])
    return f"{studies.fingerprint(target, paper, seed)}-{hashlib.sha256(content).hexdigest()[:12]}"


def run(target: str, paper: str, seed: int, dataset: str) -> pd.DataFrame:
    with unreported():  # the notebook shows the data's warnings
        data = Description.find(dataset).load()
    results = studies.function_named(target)(data, seed)
    return results.assign(source=_fingerprint(target, paper, seed, dataset))


def obtain(
    target: str, paper: str, seed: int, datasets: list[str], folders: Iterable[Path]
) -> dict[str, pd.DataFrame]:
    """Current results from the folders, and a fresh run for each data set that has none."""
    found = {}
    for folder in folders:
        for dataset in (name for name in datasets if (folder / survey_file(name)).exists()):
            results = pd.read_csv(folder / survey_file(dataset), float_precision="round_trip")
            if (results["source"] == _fingerprint(target, paper, seed, dataset)).all():
                found[dataset] = results
    lacking = [dataset for dataset in datasets if dataset not in found]
    with progress() as say, studies.on_all_cores(len(lacking)) as pool:
        fresh = pool.map(partial(run, target, paper, seed), lacking)
        for dataset in lacking:
            say(f"Data set {len(found) + 1} of {len(datasets)}")
            found[dataset] = next(fresh)
    return {dataset: found[dataset].drop(columns="source") for dataset in datasets}
