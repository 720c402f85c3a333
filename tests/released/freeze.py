"""Freeze what a release leaves with its users: python tests/released/freeze.py CHECKOUT COMMIT.

Run it with the Python in which that checkout is installed. It writes tests/released/COMMIT/.
Write that folder's programs/ first, as a user of the release would. What they print is recorded.
"""

import json
import subprocess
import sys
import tempfile
import warnings
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import claimdep as cd

TERMS = "x + g"
BLEND = cd.Blend(frequency=TERMS, severity=TERMS)
PLAN = cd.RatingPlan(frequency=TERMS, severity=TERMS)
VARIANTS = {  # beside each model at its defaults: a model, and which of `books` it is fitted to
    "rich-terms": (
        cd.Poisson(frequency="C(g) + scale(x) + poly(e, 2) + bs(id, df=4) + I(x > 0)"),
        "claims",
    ),
    "factor-t": (
        cd.FactorCopula(copula="t", df=8, counts="negative-binomial", sizes="weibull"),
        "claims",
    ),
    "micro-hurdle": (cd.MicroCopula(zero="x", structure="ar1", sizes="lognormal"), "claims"),
    "paired-copula": (cd.PairedCopula(second="expense", sizes="gamma", severity="x"), "positive"),
    "out-of-balance": (cd.CopulaCredibility(sizes="lognormal", df=1), "positive"),
    "blend-of-counts": (cd.Blend(frequency=TERMS), "counts"),
    "blend-of-amounts": (BLEND, "amounts"),
    "blend-of-positive-amounts": (BLEND, "positive"),
    "blend-with-trend": (replace(BLEND, trend=True), "claims"),
    "blend-with-extra": (replace(BLEND, extra={"Pair": (cd.MVNB, cd.MVGP)}), "claims"),
    "plan-of-counts": (cd.RatingPlan(frequency=TERMS), "counts"),
    "plan-of-amounts": (replace(PLAN, trend=True), "amounts"),
    "plan-without-experience": (replace(PLAN, experience="none"), "claims"),
    "plan-with-limits": (replace(PLAN, limits=(0.8, 1.5), cap=1000), "claims"),
    "fading-mvnb": (cd.MVNB(frequency=TERMS, memory="fading"), "claims"),
    "log-hachemeister": (cd.Hachemeister(severity="x", scale="log"), "amounts"),
}


def books(release):
    """The release's two files, read as each kind of portfolio."""
    policies, claims = (pd.read_csv(release / f"{name}.csv") for name in ("policies", "claims"))
    keys = {"policy": "id", "period": "year", "exposure": "e"}
    book = cd.Portfolio(policies, claims, amount="amount", **keys)
    rows = book.policies.assign(paid=book.totals, expense=np.sqrt(book.totals) * book.exposures**4)
    return {
        "claims": book,
        "counts": cd.Portfolio(rows, count="count", **keys),
        "amounts": cd.Portfolio(rows, amount="paid", **keys),
        "positive": cd.Portfolio(rows[rows["paid"] > 0], amount="paid", **keys),
    }


def simulated_book():
    rng = np.random.default_rng(1)
    keys = pd.MultiIndex.from_product([range(60), range(2001, 2005)], names=["id", "year"])
    rows = keys.to_frame(index=False)
    rows["x"] = rng.normal(size=60).round(2)[rows["id"]]
    rows["g"] = rng.choice(["a", "b"], 60)[rows["id"]]
    rows["e"] = rng.uniform(0.5, 1, len(rows)).round(2)
    truth = {"frequency.Intercept": 0.2, "severity.Intercept": 6, "shape": 1.5}
    truth |= {"theta1": 0.6, "theta2": 0.4, "theta3": 0.3, "theta4": 0.4}
    book = cd.Portfolio(rows, policy="id", period="year", exposure="e")
    return cd.FactorCopula().simulate(book, truth, seed=1)


def freeze_fits(target):
    simulated = simulated_book()
    simulated.policies.to_csv(target / "policies.csv", index=False)
    simulated.claims.round(2).to_csv(target / "claims.csv", index=False)
    models = dict(VARIANTS)
    for name, kind in cd.extend.MODELS.items():
        if "/" not in name and name not in models:  # a slash marks a part of a blend
            terms = {part: TERMS for part in ("frequency", "severity") if hasattr(kind, part)}
            models[name] = kind(**terms), "claims"
    fits = {
        name: (model.fit(books(target)[book].split(2004)[0]), book)
        for name, (model, book) in models.items()
    }
    history, _ = books(target)["claims"].split(2004)
    fits |= {name: (fit, "claims") for name, fit in fits_of_compare(history).items()}
    results = {}
    for name, (fit, book) in fits.items():
        history, holdout = books(target)[book].split(2004)
        fit.save(target / "fits" / f"{name}.json")
        means = fit.predict(holdout, history).mean.iloc[:8].tolist()
        results[name] = {"book": book, "summary": str(fit.summary()), "means": means}
    (target / "results.json").write_text(json.dumps(results, indent=1) + "\n")


def fits_of_compare(book):
    """The kinds of fit that only a comparison makes."""
    options = {"frequency": "x", "models": {"Pair": (cd.MVNB, cd.MVGP)}}
    plain = cd.compare(book, built_in=False, **options).fits
    trended = cd.compare(book, built_in=["MVNB and MVGP"], trend=True, **options).fits
    return {
        "pair": plain["Pair"],
        "trended-pair": trended["Pair"],
        "trended-compound": trended["MVNB and MVGP"],
        "trended-tweedie": trended["Tweedie"],
    }


def output_of(program):
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, program.resolve(), program.resolve().parents[1]]
        run = subprocess.run(command, cwd=scratch, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return run.stdout


def freeze_files(checkout, target):
    """A folder from reproduce and new-paper, without its stored outputs; and the manual."""
    command = Path(sys.executable).with_name("claimdep")
    with tempfile.TemporaryDirectory() as scratch:
        # No paper has this name, so the folder is laid out and nothing runs.
        subprocess.run([command, "reproduce", scratch, "--papers", "none"], check=False)
        subprocess.run([command, "new-paper", "my-own"], cwd=scratch, check=True)
        files = [p for p in Path(scratch).rglob("*") if p.is_file() and ".snakemake" not in p.parts]
        pack([p for p in files if p.suffix != ".ipynb"], scratch, target / "folder.zip")
    pack([checkout / "README.md", *checkout.glob("docs/*.md")], checkout, target / "manual.zip")


def pack(files, root, archive):
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as packed:
        for path in sorted(files):
            packed.write(path, path.relative_to(root))


if __name__ == "__main__":
    warnings.simplefilter("ignore", cd.ClaimdepWarning)
    release = Path(__file__).with_name(sys.argv[2])
    (release / "fits").mkdir(parents=True, exist_ok=True)
    freeze_fits(release)
    freeze_files(Path(sys.argv[1]), release)
    for program in release.glob("programs/*.py"):
        program.with_suffix(".txt").write_text(output_of(program))
