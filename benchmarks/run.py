"""make bench [ROWS="mixture mvnb ..."]: each pair side by side, as a Markdown table."""

import itertools
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from importlib import util
from pathlib import Path
from typing import Any

import numpy as np

import claimdep.catalogue  # noqa: F401
from claimdep.core.registry import public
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


def peer(name: str, package: str) -> Result:
    if util.find_spec(package) is None:
        raise Skipped(f"{package} is not installed (the extra bench)")
    return measure(sys.executable, HERE / "peers.py", name)


def need(*packages: str, dataset: str | None = None) -> None:
    for package in packages:
        check = ["Rscript", "-e", f"library({package})"]
        if not shutil.which("Rscript") or subprocess.run(check, capture_output=True).returncode:
            raise Skipped(f"R's {package} is not installed (Debian: r-cran-{package.lower()})")
    if dataset:
        Description.find(dataset).files()


def used(side: Result) -> str:
    return f"{side['seconds']:.3g} s, {side['megabytes']:,.0f} MB"


def pair(work: str, beside: str, ours: Result, theirs: Result, agreement: str) -> list[str]:
    ratio = theirs["seconds"] / ours["seconds"]
    return [work, beside, used(ours), used(theirs), f"{ratio:.1f}× faster", agreement]


def relative(work: str, beside: str, ours: float, theirs: float, check: str) -> list[str]:
    """A row for work that is expected to take longer than what stands beside it."""
    times = [f"{ours:.3g} s", f"{theirs:.3g} s"]
    return [work, beside, *times, f"{ours / theirs:.1f}× the time", check]


def growth(work: str, beside: str, large: Result, usual: Result) -> list[str]:
    """A row for two fits of one model. The ratio of memory leaves out that of the imports."""
    time = large["seconds"] / usual["seconds"]
    memory = np.divide(*(side["megabytes"] - side["imported"] for side in (large, usual)))
    ratio = f"{time:.1f}× time, {memory:.1f}× memory"
    converged = "converged" if large["converged"] and usual["converged"] else "NOT CONVERGED"
    return [work, beside, used(large), used(usual), ratio, converged]


def agree(gap: float, tolerance: float, what: str) -> str:
    return f"{'' if gap <= tolerance else 'DISAGREE: '}{what} within {gap:.1g}"


def in_errors(ours: Result, theirs: Result, tolerance: float) -> str:
    size = len(theirs["params"])
    gaps = np.subtract(ours["params"][:size], theirs["params"]) / ours["bse"][:size]
    return agree(np.abs(gaps).max(), tolerance, "coefficients") + " s.e."


def same_maximum(ours: Result, theirs: Result) -> str:
    return agree(abs(ours["llf"] - theirs["llf"]), 0.02, "log L")


def fastest(scratch: Path) -> Iterator[list[str]]:
    need(dataset="french-panel")
    ours, theirs = task("logit_normal", scratch / "panel.csv"), peer("gpboost_logit", "gpboost")
    excess = f"Laplace: σ is {theirs['params'][-1] / ours['params'][-1] - 1:.1%} higher"
    yield pair("Logit-normal, French panel", "GPBoost", ours, theirs, excess)
    ours, theirs = task("poisson"), peer("glum_poisson", "glum")
    yield pair("Poisson, French panel", "glum", ours, theirs, in_errors(ours, theirs, 0.1))
    yield pair("MVNB, French panel", "glum's Poisson", task("mvnb", "ours"), theirs, "")


def reading(scratch: Path) -> Iterator[list[str]]:
    need("base", dataset="french-panel")
    task("export_panel", path := scratch / "clean.csv")
    ours, theirs = (task("read", side, path) for side in ("ours", "theirs"))
    check = agree(abs(ours["rows"] - theirs["rows"]), 0, "rows")
    yield relative(
        "French panel as CSV", "`pandas.read_csv`", ours["seconds"], theirs["seconds"], check
    )
    for name in ("french-panel", "french-claims-2003", "french-fleets", "usworkcomp"):
        for path in Description.find(name).files():
            theirs = measure("Rscript", HERE / "load.R", path)
            ours = task("read", "ours", path)
            yield relative(f"`{path.name}`", "R's `load`", ours["seconds"], theirs["seconds"], "")


def whole_command(scratch: Path, model: str, options: str) -> float:
    """The seconds that `claimdep fit` takes on the French panel as a CSV file."""
    task("export_panel", path := scratch / "clean.csv")
    options = f"--policy IDpol --period Year --count NbClaim {options}"
    line = [sys.executable, "-m", "claimdep", "fit", model, str(path), *options.split()]
    times = []
    for _ in range(5):
        start = time.perf_counter()
        subprocess.run(line, check=True, capture_output=True)
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def command(scratch: Path) -> Iterator[list[str]]:
    need(dataset="french-panel")
    whole = whole_command(scratch, "mvnb", "--exposure Expo --frequency Usage+VehType+VehPower")
    alone = task("mvnb", "ours")["seconds"]
    sides = [f"{whole:.3g} s", f"{alone:.3g} s", f"{whole - alone:.1f} s more"]
    yield ["`claimdep fit mvnb` on that CSV", "the fit alone", *sides, ""]


def student(scratch: Path) -> Iterator[list[str]]:
    need(dataset="wisconsin")
    for margins in itertools.product(
        ("poisson", "negative-binomial"), ("gamma", "weibull", "lognormal")
    ):
        ours, theirs = (task("factor_copula", copula, *margins) for copula in ("t", "gaussian"))
        check = "converged" if ours["converged"] else "NOT CONVERGED"
        work = f"t factor copula, {' and '.join(margins)}"
        yield relative(work, "the Gaussian", ours["seconds"], theirs["seconds"], check)


def margins(scratch: Path) -> Iterator[list[str]]:
    need(dataset="wisconsin")
    datasets, models = (
        ("wisconsin", "wisconsin-above-deductible"),
        ("micro-copula", "factor-copula"),
    )
    for dataset, model in itertools.product(datasets, models):
        theirs = task("flexible_margin", dataset, model, "lognormal")
        for sizes in ("spline", "gb2"):
            ours = task("flexible_margin", dataset, model, sizes)
            check = "converged" if ours["converged"] else "NOT CONVERGED"
            work = f"{model} with {sizes} sizes, {dataset}"
            yield relative(work, "the lognormal", ours["seconds"], theirs["seconds"], check)


def forecasts(scratch: Path) -> Iterator[list[str]]:
    for names in ("mvnb", "tweedie", "mvnb+mvgb2", "blend", "factor-copula"):
        for what in ("mean", "VaR"):
            policies = 10_000 if (names, what) == ("factor-copula", "VaR") else 100_000
            large, usual = (task("forecast", names, what, n) for n in (policies, policies // 10))
            work = f"The {what} under {names}, {policies:,} simulated policies"
            sides = large["seconds"], usual["seconds"]
            yield relative(work, f"{policies // 10:,}", *sides, f"{large['megabytes']:,.0f} MB")


def hachemeister(scratch: Path) -> Iterator[list[str]]:
    ours = task("mixed_model", "ours", data := scratch / "lines.csv")
    work = "Hachemeister, 50,000 simulated policyholders"
    theirs = task("mixed_model", "statsmodels", data)
    yield pair(work, "statsmodels' MixedLM", ours, theirs, same_maximum(ours, theirs))
    need("lme4")
    theirs = measure("Rscript", HERE / "fit.R", "lmer", data, "amount ~ year + (year | id)")
    yield pair(work, "lme4", ours, theirs, same_maximum(ours, theirs))


def blend(scratch: Path) -> Iterator[list[str]]:
    need(dataset="french-claims-2003")
    tails, fit = (task("blend_of_french_claims", what) for what in ("tails", "fit"))
    work = "The blend's to_frame() for 32,114 French policies"
    yield relative(work, "its fit", tails["seconds"], fit["seconds"], "")


def totals(scratch: Path) -> Iterator[list[str]]:
    wide, narrow = (task("plan_of_levels", levels, scratch / "plan.json") for levels in (200, 20))
    work = "`total()` of a plan with 200 levels"
    yield relative(work, "its fit", wide["seconds"], wide["fit seconds"], "")
    sizes = [f"{side['bytes'] / 1000:,.0f} kB" for side in (wide, narrow)]
    ratio = f"{wide['bytes'] / narrow['bytes']:.1f}× the size"
    yield ["That plan, saved", "one with 20 levels", *sizes, ratio, ""]
    both, fit = (task("mixture_total", what) for what in ("total", "fit"))
    yield growth("Logit-normal's fit and `total()`, 300,000 rows", "the fit alone", both, fit)


def tails(scratch: Path) -> Iterator[list[str]]:
    """It has a table of its own."""
    print(flush=True)
    subprocess.run([sys.executable, HERE / "tails.py"], check=True)
    yield from ()


def backtests(scratch: Path) -> Iterator[list[str]]:
    """They have tables of their own."""
    if util.find_spec("lightgbm") is None:
        raise Skipped("lightgbm is not installed (the extra bench)")
    from backtests import PORTFOLIOS  # which imports lightgbm

    for name in PORTFOLIOS:
        need(dataset=name)
    print(flush=True)
    subprocess.run([sys.executable, HERE / "backtests.py"], check=True)
    yield from ()


def mixture(scratch: Path) -> Iterator[list[str]]:
    need("lme4", "glmmTMB", dataset="french-panel")
    work, data, formula = (
        "Logit-normal, French panel",
        scratch / "panel.csv",
        "y ~ log(Expo) + (1 | id)",
    )
    ours = task("logit_normal", data)
    theirs = measure("Rscript", HERE / "fit.R", "lme4", data, formula)
    yield pair(work, "lme4, 15 nodes", ours, theirs, in_errors(ours, theirs, 0.1))
    theirs = measure("Rscript", HERE / "fit.R", "binomial", data, formula)
    yield pair(work, "glmmTMB", ours, theirs, "Laplace: " + in_errors(ours, theirs, np.inf))
    whole = whole_command(scratch, "logit-normal", "--frequency log(Expo)")
    sides = [f"{whole:.3g} s", used(theirs), f"{theirs['seconds'] / whole:.1f}× faster"]
    yield ["The same as a whole command, from CSV", "glmmTMB's fit alone", *sides, ""]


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
        "our Poisson: " + same_maximum(ours, theirs),
    )


def micro(scratch: Path) -> Iterator[list[str]]:
    ours, theirs = task("micro_copula", "ours"), task("micro_copula", "theirs")
    agreement = "our independent fit: " + in_errors(ours, theirs, 0.01)
    yield pair(
        "Micro-level copula, simulated million", "statsmodels' two GLMs", ours, theirs, agreement
    )


def replication(scratch: Path) -> Iterator[list[str]]:
    for paper in ("micro-level-copula", "factor-copula"):
        ours, theirs = (task("replication", paper, side) for side in ("ours", "theirs"))
        yield pair(
            f"One replication, {paper}",
            "SciPy, finite differences",
            ours,
            theirs,
            same_maximum(ours, theirs),
        )


def scale(scratch: Path) -> Iterator[list[str]]:
    for name in public():
        rows = 1_000_000 if name == "micro-copula" else 50_000
        large, usual = task("scale", name, 10 * rows), task("scale", name, rows)
        yield growth(f"{name}, {10 * rows:,} simulated rows", f"{rows:,} rows", large, usual)


def histories(scratch: Path) -> Iterator[list[str]]:
    """A cost that is linear in the rows does not depend on how they are shared out."""
    for name in ("logit-normal", "gamma-mixture", "beta-binomial", "factor-copula"):
        long, short = (task("scale", name, 500_000, periods) for periods in (50, 5))
        work = f"{name}, 500,000 rows in histories of 50 periods"
        yield growth(work, "histories of 5", long, short)
        yield growth(work, "50,000 rows", long, task("scale", name, 50_000, 50))


def largest(scratch: Path) -> Iterator[list[str]]:
    ours = task("scale", "factor-copula", 10_000_000)
    converged = "converged" if ours["converged"] else "NOT CONVERGED"
    yield ["Factor copula, 10,000,000 simulated rows", "", used(ours), "", "", converged]


def main(names: list[str]) -> None:
    beside = (
        fastest,
        mixture,
        glmm,
        mvnb,
        micro,
        hachemeister,
        replication,
        reading,
        command,
        student,
        margins,
    )
    groups = {
        group.__name__: group
        for group in (
            *beside,
            scale,
            histories,
            largest,
            forecasts,
            totals,
            blend,
            tails,
            backtests,
        )
    }
    if unknown := set(names) - set(groups):
        sys.exit(f"Error: there is no row {unknown.pop()!r}. Choose from: {' '.join(groups)}.")
    print("| Work | Beside | Ours | Theirs | Ratio | Check |\n" + "|---" * 6 + "|", flush=True)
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
