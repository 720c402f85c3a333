"""make bench [ROWS="mixture mvnb ..."]: each pair side by side, as a Markdown table."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from claimdep.models.catalogue import MODELS
from claimdep.portfolio.datasets import Description
from claimdep.reading.downloads import Unavailable

HERE = Path(__file__).parent
Result = dict[str, Any]


class Skipped(Exception):
    pass


def measure(*command: object) -> Result:
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"Error: {' '.join(map(str, command))} failed.")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return {**json.loads(output.splitlines()[-1]), "megabytes": megabytes}


def task(*arguments: object) -> Result:
    return measure(sys.executable, HERE / "tasks.py", *arguments)


def need(*packages: str, dataset: str | None = None) -> None:
    for package in packages:
        check = ["Rscript", "-e", f"library({package})"]
        if not shutil.which("Rscript") or subprocess.run(check, capture_output=True).returncode:
            raise Skipped(f"R's {package} is not installed (Debian: r-cran-{package.lower()})")
    if dataset:
        Description.find(dataset).files()


def pair(
    work: str, beside: str, ours: Result, theirs: Result, goal: float, agreement: str
) -> list[str]:
    ratio = theirs["seconds"] / ours["seconds"]
    times = [f"{side['seconds']:.3g} s, {side['megabytes']:,.0f} MB" for side in (ours, theirs)]
    verdict = "met" if ratio >= goal else "MISSED"
    return [work, beside, *times, f"{ratio:.1f}× faster", f"{goal:g}×, {verdict}", agreement]


def agree(gap: float, tolerance: float, what: str) -> str:
    return f"{'' if gap <= tolerance else 'DISAGREE: '}{what} within {gap:.1g}"


def in_errors(ours: Result, theirs: Result, tolerance: float) -> str:
    size = len(theirs["params"])
    gaps = np.subtract(ours["params"][:size], theirs["params"]) / ours["bse"][:size]
    return agree(np.abs(gaps).max(), tolerance, "coefficients") + " s.e."


def same_maximum(ours: Result, theirs: Result) -> str:
    return agree(abs(ours["llf"] - theirs["llf"]), 0.02, "log L")


def mixture(scratch: Path) -> Iterator[list[str]]:
    need("lme4", "glmmTMB", dataset="french-panel")
    work, data, formula = (
        "Logit-normal, French panel",
        scratch / "panel.csv",
        "y ~ log(Expo) + (1 | id)",
    )
    ours = task("logit_normal", data)
    theirs = measure("Rscript", HERE / "fit.R", "lme4", data, formula)
    yield pair(work, "lme4, 15 nodes", ours, theirs, 100, in_errors(ours, theirs, 0.1))
    theirs = measure("Rscript", HERE / "fit.R", "binomial", data, formula)
    yield pair(work, "glmmTMB", ours, theirs, 30, "Laplace: " + in_errors(ours, theirs, np.inf))


def glmm(scratch: Path) -> Iterator[list[str]]:
    need("glmmTMB")
    ours = task("gamma_glmm", scratch / "twin.csv")
    formula = f"y ~ {ours['terms'].replace('**', '^')} + n + (1 | id)"
    theirs = measure("Rscript", HERE / "fit.R", "gamma", scratch / "twin.csv", formula)
    yield pair(
        "Gamma GLMM, simulated GB2 twin",
        "glmmTMB",
        ours,
        theirs,
        10,
        "Laplace: " + in_errors(ours, theirs, np.inf),
    )


def mvnb(scratch: Path) -> Iterator[list[str]]:
    need(dataset="french-panel")
    ours, theirs = task("mvnb", "ours"), task("mvnb", "theirs")
    yield pair(
        "MVNB, French panel",
        "statsmodels' Poisson GLM",
        ours,
        theirs,
        1,
        "our Poisson: " + same_maximum(ours, theirs),
    )


def micro(scratch: Path) -> Iterator[list[str]]:
    ours, theirs = task("micro_copula", "ours"), task("micro_copula", "theirs")
    agreement = "our independent fit: " + in_errors(ours, theirs, 0.01)
    yield pair(
        "Micro-level copula, simulated million", "statsmodels' two GLMs", ours, theirs, 1, agreement
    )


def replication(scratch: Path) -> Iterator[list[str]]:
    for paper in ("micro-level-copula", "factor-copula"):
        ours, theirs = (task("replication", paper, side) for side in ("ours", "theirs"))
        yield pair(
            f"One replication, {paper}",
            "SciPy, finite differences",
            ours,
            theirs,
            4,
            same_maximum(ours, theirs),
        )


def scale(scratch: Path) -> Iterator[list[str]]:
    for name in MODELS:
        rows = 1_000_000 if name == "micro-copula" else 50_000
        large, usual = task("scale", name, 10 * rows), task("scale", name, rows)
        time = large["seconds"] / usual["seconds"]
        memory = np.divide(*(side["megabytes"] - side["imported"] for side in (large, usual)))
        sides = [f"{side['seconds']:.3g} s, {side['megabytes']:,.0f} MB" for side in (large, usual)]
        ratio, verdict = (
            f"{time:.1f}× time, {memory:.1f}× memory",
            "met" if max(time, memory) <= 12 else "MISSED",
        )
        converged = "converged" if large["converged"] and usual["converged"] else "NOT CONVERGED"
        yield [
            f"{name}, {10 * rows:,} simulated rows",
            f"{rows:,} rows",
            *sides,
            ratio,
            f"12×, {verdict}",
            converged,
        ]


def largest(scratch: Path) -> Iterator[list[str]]:
    ours = task("scale", "factor-copula", 10_000_000)
    verdict = "met" if ours["megabytes"] <= 6000 else "MISSED"
    used, converged = (
        f"{ours['seconds']:.3g} s, {ours['megabytes']:,.0f} MB",
        "converged" if ours["converged"] else "NOT CONVERGED",
    )
    yield [
        "Factor copula, 10,000,000 simulated rows",
        "",
        used,
        "",
        "",
        f"6 GB, {verdict}",
        converged,
    ]


def main(names: list[str]) -> None:
    groups = {
        group.__name__: group for group in (mixture, glmm, mvnb, micro, replication, scale, largest)
    }
    if unknown := set(names) - set(groups):
        sys.exit(f"Error: there is no row {unknown.pop()!r}. Choose from: {' '.join(groups)}.")
    print(
        "| Work | Beside | Ours | Theirs | Ratio | Goal | Check |\n" + "|---" * 7 + "|", flush=True
    )
    faults = 0
    with tempfile.TemporaryDirectory() as scratch:
        for name in names or groups:
            try:
                for row in groups[name](Path(scratch)):
                    print(f"| {' | '.join(row)} |", flush=True)
                    faults += "DISAGREE" in row[-1] or "NOT" in row[-1]
            except (Skipped, Unavailable) as reason:
                print(f"Skipped {name}: {reason}.", file=sys.stderr)
    sys.exit(f"Error: {faults} checks failed." if faults else 0)


if __name__ == "__main__":
    main(sys.argv[1:])
