"""What the Snakefile's rules run: python -m claimdep.workflow.jobs JOB ARGUMENTS."""

import json
import sys
from pathlib import Path

from claimdep import limits
from claimdep.errors import InputError


def notebook(source: str, parameters: str) -> None:
    """Run a notebook. If it fails, what it got through is kept beside the results."""
    # jsonschema would spend seconds on this grammar, for a format that no notebook has.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    from papermill import PapermillExecutionError

    from claimdep.workflow.notebooks import Notebook

    values = json.loads(parameters)
    folder = Path(values["output"])
    folder.mkdir(parents=True, exist_ok=True)
    for pattern in ("table-*.csv", "table-*.tex", "figure-*.png", "figure-*.pdf"):
        for exhibit in folder.glob(pattern):  # the notebook may no longer have it
            exhibit.unlink()
    unfinished = folder / "unfinished.ipynb"
    try:
        Notebook(Path(source)).execute(values, unfinished)
    except PapermillExecutionError as error:
        sys.exit(f"Error in {source}: {error.ename}: {error.evalue}\nSee {unfinished}.")
    unfinished.replace(folder / f"{Path(source).stem}.ipynb")


def chunk(scenarios: str, paper: str, seed: str, destination: str) -> None:
    """The replications that the file's name spans, for every scenario."""
    from claimdep.compendium import studies

    first, last = map(int, Path(destination).stem.split("-"))
    studies.run(scenarios, paper, int(seed), range(first, last)).to_csv(destination, index=False)


def survey(analysis: str, paper: str, seed: str, dataset: str, destination: str) -> None:
    from claimdep.compendium import surveys

    surveys.run(analysis, paper, int(seed), dataset).to_csv(destination, index=False)


def compare(dataset: str, page: str, premiums: str) -> None:
    from claimdep.comparison import report
    from claimdep.portfolio.datasets import Description

    print(report.write(Description.find(dataset).load(), Path(page), Path(premiums)))


def report(destination: str, parameters: str) -> None:
    from claimdep.workflow.report import page

    path = Path(destination)
    path.write_text(page.whole(path.parent, json.loads(parameters)), encoding="utf-8")


def join(destination: str, *parts: str) -> None:
    """Join CSV files under one header."""
    tables = [Path(part).read_bytes().partition(b"\n") for part in parts]
    Path(destination).write_bytes(b"".join([*tables[0][:2], *(rows for _, _, rows in tables)]))


if __name__ == "__main__":
    limits.collect_garbage_seldom()
    try:
        globals()[sys.argv[1]](*sys.argv[2:])
    except InputError as error:
        sys.exit(f"Error: {error}")
