"""The plan's cap, the load for what lies above it, and claims of fixed sizes."""

import numpy as np
import pandas as pd
import pytest

import claimdep as cd
from support import portfolio

pytestmark = pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")
PLAN = cd.RatingPlan(frequency="peril", severity="peril")


def simulated(holders, **sizes):
    """Each peril is named with a function that draws so many of its claims."""
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"id": range(holders), "peril": np.resize(list(sizes), holders)})
    rows = rows.merge(pd.DataFrame({"year": [1, 2]}), how="cross")
    claims = rows.loc[rows.index.repeat(rng.poisson(0.5, len(rows)))].reset_index(drop=True)
    for peril, draw in sizes.items():
        chosen = claims["peril"] == peril
        claims.loc[chosen, "size"] = draw(rng, chosen.sum())
    return rows, claims.drop(columns="peril")


def premium_over_loss(fit, book):
    by_peril = book.policies["peril"]
    losses = pd.Series(book.totals, by_peril.index).groupby(by_peril).sum()
    return fit.predict(book).mean.groupby(by_peril).sum() / losses


def ordinary(rng, n):
    return rng.gamma(3, 300, n)


@pytest.mark.parametrize("shows", ["claims", "totals and counts"])
def test_a_class_that_cannot_reach_the_cap_pays_none_of_the_excess(shows):
    """Theft has nearly the mean of fire, but a limit."""
    rows, claims = simulated(
        6000,
        glass=ordinary,
        theft=lambda rng, n: rng.uniform(4000, 8000, n),
        fire=lambda rng, n: rng.lognormal(7, 2, n),
    )
    book = portfolio(rows, claims, amount="size")
    book = book if shows == "claims" else book.with_outcomes(book.counts, book.totals)
    fit = PLAN.fit(book)
    assert fit["excess_load"] > 1.1
    np.testing.assert_allclose(premium_over_loss(fit, book), 1, atol=0.04)


@pytest.mark.parametrize("holders", [25, 150, 1500])
def test_a_giant_claim_is_capped_and_named_in_a_book_of_any_size(holders):
    rows, claims = simulated(holders, north=ordinary, south=ordinary)
    clean = PLAN.fit(portfolio(rows, claims, amount="size"))
    claims.loc[0, "size"] = 5e7
    fit = PLAN.fit(portfolio(rows, claims, amount="size"))
    assert fit["cap"] < 5000
    assert 0.7 < fit.relativities().loc[("peril", "south"), "relativity"] < 1.4
    (warning,) = (text for text in fit.warnings if "of all losses" in text)
    assert "50,000,000" in warning
    assert not any("of all losses" in text for text in clean.warnings)


def test_several_giant_claims_are_reported_too():
    rows, claims = simulated(1500, north=ordinary, south=ordinary)
    claims.loc[:5, "size"] = 5e7
    fit = PLAN.fit(portfolio(rows, claims, amount="size"))
    assert any("losses above the cap multiply" in text for text in fit.warnings)


@pytest.mark.parametrize("benefits", [(250, 250), (100, 50_000)])
def test_fixed_benefits_are_priced_as_the_counts_times_the_benefit(benefits, tmp_path):
    rows, claims = simulated(600, day=lambda *_: benefits[0], night=lambda *_: benefits[1])
    book = portfolio(rows, claims, amount="size")
    PLAN.fit(book).save(tmp_path / "plan.json")
    fit, new = cd.load(tmp_path / "plan.json"), book.renewed()
    counts = cd.RatingPlan(frequency="peril").fit(book.with_outcomes(book.counts))
    benefit = np.where(new.policies["peril"] == "day", *benefits)
    np.testing.assert_allclose(fit.predict(new).mean, benefit * counts.predict(new).mean, rtol=0.02)
    forecast = fit.predict(new, book)
    assert np.isfinite(forecast.to_frame()[["mean", "var", "tvar"]]).all().all()
    np.testing.assert_allclose(forecast.layer(0, 100 * benefit), forecast.mean, rtol=1e-3)
    assert np.isfinite(cd.scores.crps(forecast, benefit)).all()
    assert fit.total(new, book, draws=200, seed=0).mean == pytest.approx(
        forecast.mean.sum(), rel=0.05
    )


def test_a_cap_below_every_claim_leaves_a_plan_that_balances():
    book = portfolio(*simulated(300, north=ordinary, south=ordinary), amount="size")
    fit = cd.RatingPlan(severity="peril", cap=1, experience="none").fit(book)
    assert fit.predict(book).mean.sum() == pytest.approx(book.totals.sum())


def test_a_giant_claim_of_one_peril_is_not_charged_to_another():
    rows, claims = simulated(4000, glass=ordinary, fire=lambda rng, n: rng.lognormal(11, 1.5, n))
    claims.loc[claims["size"].idxmax(), "size"] = claims["size"].sum() * 3
    book = portfolio(rows, claims, amount="size")
    np.testing.assert_allclose(premium_over_loss(PLAN.fit(book), book), 1, atol=0.1)
