"""The end of a run: the joint scorecard, the copy into committed files, and the summary."""

import os
from pathlib import Path

import nbformat
import pandas as pd

from claimdep.compendium import scorecard
from claimdep.display import tables
from claimdep.workflow import provenance
from claimdep.workflow.notebooks import tidied
from claimdep.workflow.plan import Job, Plan
from claimdep.writing import write_atomically


def conclude(plan: Plan) -> str:
    """Publish what may be published, and say what happened."""
    provenance.record(plan)
    card = pd.read_csv(plan.folder / "scorecard.csv")
    lines = [tables.readable(scorecard.tally(card, "paper"), "Printed numbers", []).as_text()]
    for job in plan.jobs:
        lines.append(job.name)
        for source in job.sources():
            reason = f": {source['fallback']}" if source["fallback"] else ""
            lines.append(f"  data: {source['label']}{reason}")
        if plan.publish:
            lines.append(f"  {_publish(job)}")
    lines += ["", f"Notebooks, tables and figures: {plan.folder}/PAPER/"]
    lines += [f"Every printed number:          {plan.folder / 'scorecard.csv'}"]
    return "\n".join(["", *lines])


def _publish(job: Job) -> str:
    source, paired = job.notebook.source, job.notebook.source.with_suffix(".ipynb")
    fell_back = any(source["fallback"] for source in job.sources())
    if fell_back or not job.is_standard:
        return "committed files untouched: " + ("fallback data" if fell_back else "own settings")
    edited_later = paired.exists() and paired.stat().st_mtime > source.stat().st_mtime
    if edited_later and not job.notebook.has_inputs_of(paired):
        return f"committed files untouched: {paired} has edits that {source} lacks"
    _update(paired, (nbformat.writes(tidied(job.folder / paired.name)) + "\n").encode())
    # jupytext refuses to open an .ipynb that is newer than its .py.
    os.utime(paired, ns=(source.stat().st_atime_ns, source.stat().st_mtime_ns))
    for figure in (path for path in job.outputs if path.name.startswith("figure-")):
        _update(Path("figures", job.name, figure.name), figure.read_bytes())
    _update(Path("scorecards", f"{job.name}.csv"), (job.folder / "scorecard.csv").read_bytes())
    return "copied to notebooks/, figures/ and scorecards/"


def _update(path: Path, content: bytes) -> None:
    if not path.exists() or path.read_bytes() != content:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, content)
