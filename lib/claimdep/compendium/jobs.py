"""What the Snakefile's rules run: python -m claimdep.compendium.jobs JOB ARGUMENTS."""

import json
import sys
from pathlib import Path


def notebook(source: str, parameters: str) -> None:
    """Run a notebook. If it fails, what it got through is kept beside the results."""
    from papermill import PapermillExecutionError

    from claimdep.compendium.notebooks import Notebook

    values = json.loads(parameters)
    folder = Path(values["output"])
    folder.mkdir(parents=True, exist_ok=True)
    unfinished = folder / "unfinished.ipynb"
    try:
        Notebook(Path(source)).execute(values, unfinished)
    except PapermillExecutionError as error:
        sys.exit(f"Error in {source}: {error.ename}: {error.evalue}\nSee {unfinished}.")
    unfinished.replace(folder / f"{Path(source).stem}.ipynb")


def scorecard(destination: str, *parts: str) -> None:
    """Join the papers' scorecards under one header."""
    cards = [Path(part).read_bytes().partition(b"\n") for part in parts]
    Path(destination).write_bytes(b"".join([*cards[0][:2], *(rows for _, _, rows in cards)]))


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
