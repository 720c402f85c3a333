"""The end of a run: the joint scorecard, the copy into committed files, and the summary."""

import os
from collections.abc import Iterator
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd

from claimdep.compendium import scorecard
from claimdep.display import tables
from claimdep.errors import listing
from claimdep.workflow import provenance
from claimdep.workflow.notebooks import tidied
from claimdep.workflow.outputs import same_notebook, same_picture, same_text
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
    if (report := plan.folder / "report.html").exists():  # an earlier Snakefile writes none
        lines += [f"All of it in one report:       {report}"]
    return "\n".join(["", *lines])


def _publish(job: Job) -> str:
    source, paired = job.notebook.source, job.notebook.source.with_suffix(".ipynb")
    fell_back = any(source["fallback"] for source in job.sources())
    if fell_back or not job.is_standard:
        return "committed files untouched: " + ("fallback data" if fell_back else "own settings")
    edited_later = paired.exists() and paired.stat().st_mtime > source.stat().st_mtime
    if edited_later and not job.notebook.has_inputs_of(paired):
        return f"committed files untouched: {paired} has edits that {source} lacks"
    changed = [*_publish_notebook(job, paired), *_publish_figures(job), *_publish_scorecard(job)]
    # jupytext refuses to open an .ipynb that is newer than its .py.
    os.utime(paired, ns=(source.stat().st_atime_ns, source.stat().st_mtime_ns))
    return f"updated {listing(changed)}" if changed else "committed files are up to date"


def _publish_notebook(job: Job, paired: Path) -> Iterator[Path]:
    """Each of these leaves a committed file alone if only a processor's rounding would change."""
    notebook = tidied(job.folder / paired.name)
    if not (paired.exists() and same_notebook(nbformat.read(paired, as_version=4), notebook)):
        yield _written(paired, (nbformat.writes(notebook) + "\n").encode())


def _publish_figures(job: Job) -> Iterator[Path]:
    """A figure's PNG decides for its PDF too, whose bytes hold every digit of its coordinates."""
    for committed in sorted(Path("figures", job.name).glob("figure-*")):
        if committed.suffix in (".png", ".pdf") and not (job.folder / committed.name).exists():
            committed.unlink()  # its exhibit was removed from the notebook
            yield committed
    for png in (path for path in job.outputs if path.suffix == ".png"):
        committed = Path("figures", job.name, png.name)
        exists = committed.exists() and committed.with_suffix(".pdf").exists()
        if not (exists and same_picture(committed.read_bytes(), png.read_bytes())):
            for suffix in (".png", ".pdf"):
                yield _written(committed.with_suffix(suffix), png.with_suffix(suffix).read_bytes())


def _publish_scorecard(job: Job) -> Iterator[Path]:
    committed, fresh = Path("scorecards", f"{job.name}.csv"), job.folder / "scorecard.csv"
    if not (committed.exists() and _same_scorecard(committed, fresh)):
        yield _written(committed, fresh.read_bytes())


def _same_scorecard(*paths: Path) -> bool:
    """The computed numbers and their tolerances may differ by a thousandth, and nothing else."""
    numbers = ["computed", "tolerance"]
    old, new = (pd.read_csv(path, dtype=str, keep_default_na=False) for path in paths)
    if old.shape != new.shape or list(old) != list(new):
        return False
    before, now = (card[numbers].replace("", "nan").to_numpy(float) for card in (old, new))
    texts = [card.drop(columns=numbers).to_csv() for card in (old, new)]
    return same_text(*texts) and np.allclose(before, now, rtol=1e-3, atol=1e-6, equal_nan=True)


def _written(path: Path, content: bytes) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, content)
    return path
