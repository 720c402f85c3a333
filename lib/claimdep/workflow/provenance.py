"""What a run was made from, and how long its jobs took."""

import json
import platform
import subprocess
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd

from claimdep.workflow.plan import Plan


def environment() -> dict[str, Any]:
    """The code and the machine."""
    packages = {package.name: package.version for package in metadata.distributions()}
    return {
        "commit": _git("rev-parse", "HEAD"),
        "changed_files": (_git("status", "--porcelain") or "").splitlines(),
        "python": platform.python_version(),
        "machine": platform.machine(),
        "packages": dict(sorted(packages.items())),
    }


def parameters(plan: Plan) -> dict[str, dict[str, Any]]:
    """Those of each notebook, with its defaults."""
    return {job.name: {**job.notebook.defaults, **job.parameters} for job in plan.jobs}


def record(plan: Plan) -> None:
    """Write provenance.json and times.csv."""
    used = parameters(plan)
    papers = {job.name: {"parameters": used[job.name], "data": job.sources()} for job in plan.jobs}
    content = {**environment(), "papers": papers}
    (plan.folder / "provenance.json").write_text(json.dumps(content, indent=1) + "\n")

    def job_time(path: Path) -> dict:
        measured = pd.read_csv(path, sep="\t").iloc[0]
        return {"job": path.stem, "seconds": measured["s"], "peak MB": measured["max_rss"]}

    times = [job_time(path) for job in plan.jobs for path in job.time_files if path.exists()]
    pd.DataFrame(times).to_csv(plan.folder / "times.csv", index=False)


def _git(*arguments: str) -> str | None:
    """None outside a checkout."""
    try:
        done = subprocess.run(["git", *arguments], capture_output=True, text=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    return done.stdout.rstrip()
