import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import claimdep as cd
from claimdep.comparison import league, report
from claimdep.comparison.candidates import Lineup
from claimdep.comparison.fitted import FittedModels
from claimdep.comparison.premiums import RenewalPremiums
from claimdep.compat.notebooks.contest import Contest
from claimdep.laws.portfolios import samples
from claimdep.portfolio.datasets import Data
from laws.test_premiums import growing
from models.test_factor_copula import GAUSSIAN, truth
from support import amounts, portfolio

BOOK = truth(GAUSSIAN, 120).simulate(1)
ROWS = BOOK.policies.assign(total=BOOK.totals)
COUNTS = portfolio(ROWS, count="count")
LEAD = ["id", "year", "exposure", "premium", "prior", "ratio", "flag"]


@pytest.mark.parametrize(
    ("book", "scored"),
    [
        (COUNTS, {"Independent GLM", "MVNB", "Fading MVNB"}),
        (portfolio(ROWS, amount="total"), {"Tweedie"}),
        (amounts(), {"Independent GLM", "Copula credibility", "Hachemeister"}),
    ],
)
def test_the_models_follow_the_data(book, scored):
    result = cd.compare(book, frequency="x", severity="x")
    assert set(result.scores.index) == {*scored, "Blend", "Rating plan", "Bühlmann"}
    assert list(result.premiums)[:7] == LEAD
    assert set(list(result.premiums)[7:]) == set(result.scores.index)
    assert list(result.by_period) == ["Period 2002", "Period 2003", "Period 2004"]
    assert repr(result).startswith(f"Use {result.best}.")
    best, renewed = (
        result.fits[result.best],
        book.renewed().policies.assign(e=result.premiums["exposure"]),
    )
    rated, prior = best.predict(renewed, book).mean, best.predict(renewed).mean
    np.testing.assert_allclose(result.premiums[LEAD[3:6]].T, [rated, prior, rated / prior])


def test_each_period_is_forecast_from_the_earlier_ones_alone():
    def deviances(model):
        pairs = [COUNTS.split(period) for period in (2002, 2003, 2004)]
        return sum(
            len(new) * cd.scores.deviance(new.counts, model.fit(past).predict(new, past).mean)
            for past, new in pairs
        )

    ratio = deviances(cd.MVNB(frequency="x")) / deviances(cd.Poisson(frequency="x"))
    result = cd.compare(COUNTS, frequency="x")
    assert result.scores.loc["MVNB", "deviance"] == pytest.approx(100 * (ratio - 1))
    assert "history it scores" in result.advice[1]
    assert "Independent GLM stands in for what had no fit: Fading MVNB" in result._repr_html_()
    assert result.plot().get_yticklabels()[0].get_text().startswith(result.scores.index[0])


def test_one_period_is_cross_validated():
    result = cd.compare(cd.Portfolio(ROWS, count="count", amount="total"), frequency="x")
    assert list(result.by_period) == [f"Fold {k}" for k in range(1, 6)]
    assert f"of {len(ROWS)} policy-periods" in repr(result)
    assert "cross-validation" in result.advice[0]
    assert (result.premiums["ratio"] == 1).all()


def test_a_new_level_costs_only_its_rows():
    line = ROWS.index[(ROWS["year"] == 2004) & (ROWS["count"] == 0)][0]
    rows = ROWS.assign(g=ROWS["g"].where(ROWS.index != line, "new"))
    result = cd.compare(portfolio(rows, count="count"), frequency="g")
    assert f"of {(ROWS['year'] > 2001).sum() - 1} policy-periods" in repr(result)
    assert result.by_period["Period 2004"].drop("Bühlmann").notna().all()
    said = " ".join(result.cautions)
    assert f"(row {line})" in said and "from converging" in said
    assert result.premiums.index[result.premiums["flag"] != ""].tolist() == [line]
    assert result.premiums.index[result.premiums["MVNB"].isna()].tolist() == [line]


@pytest.mark.slow
def test_the_report_opens_with_the_answer_and_survives_a_failing_model(tmp_path, monkeypatch):
    def fail(self, book):
        raise cd.InputError("No <luck>.")

    monkeypatch.setattr(cd.MVGP, "problem", fail)
    early = BOOK.select(BOOK.periods < 2004)
    named = [own.assign(id="=" + own["id"].astype(str)) for own in (early.policies, early.claims)]
    book = portfolio(*named, amount="amount", exposure="e")
    report.write(Data("A <b> & $x$ book", book, "x", "x"), tmp_path / "r.html", tmp_path / "p.csv")
    page, premiums = (tmp_path / "r.html").read_text(), pd.read_csv(tmp_path / "p.csv")
    assert "FAILED. No &lt;luck&gt;. (Model: MVNB and MVGP)" in page
    assert len(page.partition("Warnings and failures")[2]) < 5000
    assert "<h1>A &lt;b&gt; &amp; $x$ book</h1>" in page
    assert page.index("<strong>Use ") < page.index("<img") < page.index("<table")
    assert set(re.findall(r'(?:src|href)="(.{5})', page)) == {"data:"}
    assert "Factor copula: rho5" in page
    assert (set(premiums["year"]), premiums["id"][0][:2]) == ({2004}, "'=")


def test_what_cannot_be_compared_is_an_error():
    with pytest.raises(cd.InputError, match="No model could be scored"):
        cd.compare(portfolio(ROWS.assign(count=0), count="count"))
    with pytest.raises(cd.InputError, match="no column 'age'"):
        cd.compare(COUNTS, frequency="age")
    with pytest.raises(cd.InputError, match="Portfolio"):
        cd.compare(ROWS)


def test_a_released_notebook_still_gets_its_one_hold_out():
    contest = Contest(Data("toy", portfolio(ROWS, amount="total"), "x"))
    assert set(contest.league().index) == {"Tweedie", "Blend", "Rating plan", "Bühlmann"}
    assert "Logit-normal" in contest.claim_scores().index
    assert "Logit-normal mixture: rho" in contest.dependence().index


def test_a_policyholders_periods_count_as_one_in_an_error():
    values = np.random.default_rng(0).normal(size=50)
    repeated = league.clustered_error(values.repeat(4), np.arange(50).repeat(4))
    assert repeated == pytest.approx(values.std() / np.sqrt(50))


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
        change = league.standings(entries, "wrong", np.arange(400)).loc["right"]
        return pd.concat([league.differences(entries, "wrong").iloc[0], change.iloc[:2]])

    results = pd.DataFrame([one(seed) for seed in range(60)])
    for score in ("RMSE", "CRPS", "log CRPS", "deviance", "Gini", "overall"):
        assert results[f"{score} s.e."].mean() == pytest.approx(results[score].std(), rel=0.3)


@pytest.mark.parametrize("policy", ["id", None])
def test_the_report_spells_periods_as_the_user_did(policy, tmp_path):
    rows = ROWS.assign(year=ROWS["year"].map(lambda year: f"Q{year - 2000} 2023"))
    book = cd.Portfolio(rows, policy=policy, period="year", count="count")
    report.write(
        Data("toy", book, "bs(x, df=4)", holdout="Q4 2023"), tmp_path / "r", tmp_path / "p"
    )
    assert "periods Q2 2023 to Q4 2023" in (tmp_path / "r").read_text()
    premiums = pd.read_csv(tmp_path / "p")
    assert (set(premiums["year"]), premiums["MVNB"].notna().all()) == ({"Q1 2024"}, True)


@pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")
def test_units_and_the_place_of_a_term_change_no_score():
    rows = amounts(40, periods=3).policies
    other = rows.assign(amount=rows["amount"] / 1e6, e=rows["e"] * 12)
    first = cd.compare(portfolio(rows, amount="amount", exposure="e"), frequency="x")
    second = cd.compare(portfolio(other, amount="amount", exposure="e"), severity="x")
    assert first.best == second.best
    assert "severity.x" in first.fits["Independent GLM"].names
    pd.testing.assert_frame_equal(first.scores, second.scores, atol=0.01)
    np.testing.assert_allclose(first.premiums["premium"], 1e6 * second.premiums["premium"], 1e-3)


@pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")
@pytest.mark.slow
def test_with_a_trend_every_model_projects_it_and_can_be_saved(tmp_path):
    book = portfolio(growing(0.2, 0, holders=800), count="n")
    plain, trended = (cd.compare(book, trend=trend) for trend in (False, True))
    assert any("trend=True" in caution for caution in plain.cautions)
    assert ((trended.scores - plain.scores)["premium / loss"] > 0.1).all()
    trended.fits["MVNB"].save(tmp_path / "fit.json")
    premiums = cd.load(tmp_path / "fit.json").predict(book.renewed(), book).mean
    np.testing.assert_allclose(premiums, trended.premiums["MVNB"])
    trended.save(tmp_path / "report.html")


@pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")
def test_a_model_with_a_clearly_better_premium_is_named_though_it_has_no_distribution(monkeypatch):
    monkeypatch.setattr(cd.Blend, "estimate", lambda self, book: 1 / 0)
    monkeypatch.setattr(cd.MVNB, "problem", lambda self, book: 1 / 0)
    result = cd.compare(replace(samples(0)["large risks with lower rates"], shows="counts").book)
    assert "On the deviance, which scores the premium alone, Bühlmann" in result.cautions[0]


@pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")
def test_a_model_that_rewards_a_claim_is_objected_to():
    rows = samples(0)["tiny claims"].rows
    book = portfolio(rows[rows["year"] > 2022], count="n", amount="paid")
    renewal = RenewalPremiums(FittedModels(book, Lineup(), "", print, describing=False))
    assert renewal.objection_to("Blend") == ""
    assert "lower than it would be with no claims" in renewal.objection_to("MVNB and gamma GLMM")
