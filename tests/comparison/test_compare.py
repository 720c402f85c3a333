import re

import numpy as np
import pandas as pd
import pytest

import claimdep as cd
from claimdep.comparison import league, report
from claimdep.comparison.contest import Contest
from claimdep.portfolio.datasets import Data
from models.test_factor_copula import GAUSSIAN, truth
from support import amounts, portfolio

BOOK = truth(GAUSSIAN, 120).simulate(1)
ROWS = BOOK.policies.assign(total=BOOK.totals)


@pytest.mark.parametrize(
    ("book", "scored"),
    [
        (portfolio(ROWS, count="count"), {"Independent GLM", "Bühlmann", "MVNB"}),
        (portfolio(ROWS, amount="total"), {"Tweedie", "Bühlmann"}),
        (amounts(), {"Independent GLM", "Bühlmann", "Copula credibility"}),
    ],
)
def test_the_models_follow_the_data(book, scored, tmp_path):
    text = report.write(Data("toy", book, "x", "x"), tmp_path / "r.html", tmp_path / "p.csv")
    assert "FAILED" not in (tmp_path / "r.html").read_text()
    assert set(pd.read_csv(tmp_path / "p.csv").columns) == {"id", "year", *scored}
    assert all(name in text for name in scored)


def test_the_report_is_self_contained_and_survives_a_failing_model(tmp_path, monkeypatch):
    def fail(self, book):
        raise cd.InputError("No <luck>.")

    monkeypatch.setattr(cd.MVGP, "problem", fail)
    named = [
        table.assign(id="=" + table["id"].astype(str)) for table in (BOOK.policies, BOOK.claims)
    ]
    book = portfolio(*named, amount="amount", exposure="e")
    report.write(Data("A <b> & $x$ book", book, "x", "x"), tmp_path / "r.html", tmp_path / "p.csv")
    page, premiums = (tmp_path / "r.html").read_text(), pd.read_csv(tmp_path / "p.csv")
    assert "MVNB and MVGP (hold-out):</b> FAILED. No &lt;luck&gt;." in page
    assert "<h1>A &lt;b&gt; &amp; $x$ book</h1>" in page
    assert set(re.findall(r'(?:src|href)="(.{5})', page)) == {"data:"}
    assert all(
        f"Differences from {name}" in page for name in ("Independent GLM", "Tweedie", "Bühlmann")
    )
    assert "Factor copula: rho5" in page
    assert (set(premiums["year"]), premiums["id"][0][:2]) == ({2005}, "'=")
    last = book.policies[book.periods == 2004].assign(year=2005)
    np.testing.assert_allclose(
        premiums["Bühlmann"], cd.Buhlmann().fit(book).predict(last, book).mean
    )


def test_no_model_at_all_is_an_error():
    with pytest.raises(cd.InputError, match="No model could be scored"):
        Contest(Data("toy", portfolio(ROWS.assign(count=0), count="count")))


def test_the_error_of_a_difference_is_its_spread_over_samples():
    rows = pd.DataFrame(
        {"id": range(400), "year": 1, "x": np.linspace(-1, 1, 400), "e": np.cos(range(400))}
    )
    book = portfolio(rows)
    fits = {
        k: cd.Poisson(frequency="x + e").given(
            book, {"frequency.Intercept": 0, "frequency.x": 1, "frequency.e": b}
        )
        for k, b in {"right": 0.5, "wrong": 0}.items()
    }

    def one(seed):
        sample = fits["right"].simulate(
            seed,
            portfolio(rows.sample(frac=1, replace=True, random_state=seed).assign(id=range(400))),
        )
        entries = {
            k: league.Entry.of(fit.predict(sample), sample.counts, sample.exposures)
            for k, fit in fits.items()
        }
        return league.differences(entries, "wrong").iloc[0]

    results = pd.DataFrame([one(seed) for seed in range(60)])
    for score in ("RMSE", "CRPS", "Gini"):
        assert results[f"{score} s.e."].mean() == pytest.approx(results[score].std(), rel=0.3)


@pytest.mark.parametrize("policy", ["id", None])
def test_the_report_spells_periods_as_the_user_did(policy, tmp_path):
    rows = ROWS.assign(year=ROWS["year"].map(lambda year: f"Q{year - 2000} 2023"))
    book = cd.Portfolio(rows, policy=policy, period="year", count="count")
    report.write(
        Data("toy", book, "bs(x, df=4)", holdout="Q4 2023"), tmp_path / "r", tmp_path / "p"
    )
    assert "in period Q4 2023" in (tmp_path / "r").read_text()
    premiums = pd.read_csv(tmp_path / "p")
    assert (set(premiums["year"]), premiums["MVNB"].notna().all()) == ({"Q1 2024"}, True)
