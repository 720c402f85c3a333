"""What a run was made from, and how long its jobs took."""

import json
import platform
import subprocess
from importlib import metadata
from pathlib import Path

import pandas as pd

from claimdep.workflow.plan import Plan


def record(plan: Plan) -> None:
    """Write provenance.json and times.csv."""
    packages = {package.name: package.version for package in metadata.distributions()}
    content = {
        "commit": _git("rev-parse", "HEAD"),
        "changed_files": (_git("status", "--porcelain") or "").splitlines(),
        "python": platform.python_version(),
        "machine": platform.machine(),
        "papers": {
            job.name: {
                "parameters": {**job.notebook.defaults, **job.parameters},
                "data": job.sources(),
            }
            for job in plan.jobs
        },
        "packages": dict(sorted(packages.items())),
    }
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
