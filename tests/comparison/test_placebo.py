"""A placebo destroys the dependence, keeps the rest, and shows what a wrong margin invents."""

from dataclasses import dataclass, replace
from functools import cache
from itertools import count

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import claimdep as cd
from claimdep.comparison.placebo import shuffling
from support import amounts, panel, portfolio, real

pytestmark = pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")


@cache
def dependent(policies=400):
    """A policyholder's effect raises its counts and lowers its sizes, whose spread grows with x."""
    rng = np.random.default_rng(0)
    rows = panel(policies)
    effect = rng.normal(size=policies)[rows["id"]]
    rows["effect"], rows["d"] = effect, rng.choice([0, 500], len(rows))
    counts = rng.poisson(2 * rows["e"] * np.exp(0.3 * rows["x"] + 0.7 * effect))
    claims = rows.loc[rows.index.repeat(counts)].reset_index(drop=True)
    noise = np.exp(0.2 * claims["x"]) * rng.normal(0, 0.6, len(claims))
    claims["paid"] = np.exp(7 + 0.5 * claims["x"] - 0.5 * claims["effect"] + noise).round(-1) + 10
    return portfolio(rows, claims, amount="paid", exposure="e")


def totals():
    return dependent().with_outcomes(dependent().counts, dependent().totals)


def regression(book):
    """The slope in x of the log size, and that of its log absolute residual."""
    x, logs = book.policies["x"].to_numpy()[book.claim_row], np.log(book.sizes)
    line = np.polyfit(x, logs, 1)
    return line[0], np.polyfit(x, np.log(abs(logs - np.polyval(line, x))), 1)[0]


def test_shuffled_sizes_keep_their_values_and_their_covariate_effects():
    book = dependent()
    copy = shuffling.with_shuffled_sizes(book, "x", np.random.default_rng(0))
    assert copy.simulated and sorted(copy.sizes) == sorted(book.sizes)
    assert regression(copy) == pytest.approx(regression(book), abs=0.05)
    effect = book.policies["effect"].to_numpy()[book.claim_row]
    assert abs(np.corrcoef(effect, np.log(copy.sizes))[0, 1]) < 0.07


@pytest.mark.parametrize("is_rare", [False, True])
def test_shuffled_claims_stay_above_their_deductibles(is_rare):
    rows, rng = dependent().policies, np.random.default_rng(0)
    rows = rows.assign(d=rng.uniform(0, 900, len(rows))) if is_rare else rows
    claims = dependent().claims.drop(columns="d")
    book = portfolio(rows, claims, amount="paid", deductible="d")
    copy = shuffling.with_dealt_rows(shuffling.with_shuffled_sizes(book, "x", rng), (), rng)
    assert copy.totals.sum() == pytest.approx(book.totals.sum())
    assert len(copy.sizes) == len(book.sizes)
    assert (copy.sizes > copy.policies["d"].to_numpy()[copy.claim_row]).all()
    of_totals = book.with_outcomes(book.counts, book.totals)
    redrawn = shuffling.with_redrawn_averages(of_totals, "x", rng)
    assert (redrawn.totals > book.counts * book.deductibles)[book.counts > 0].all()


def test_dealt_rows_stay_whole_and_in_their_periods():
    book = dependent()
    copy = shuffling.with_dealt_rows(book, ["g"], np.random.default_rng(0))

    def contents(b):
        return sorted(zip(b.periods, b.policies["x"], b.exposures, b.counts, b.totals, strict=True))

    assert contents(copy) == contents(book)
    keys = ["id", "year", "g"]
    assert (copy.policies[keys].to_numpy() == book.policies[keys].to_numpy()).all()
    assert (copy.policies["effect"].to_numpy() == book.policies["effect"].to_numpy()).mean() < 0.02


def test_dealt_rows_keep_the_tariffs_of_their_summed_pieces():
    rows = panel(40)
    rows = pd.concat([rows, rows.assign(x=rows["x"] + 1, e=0.1)]).assign(n=1)
    book = portfolio(rows, count="n", exposure="e", repeated="sum")
    copy = shuffling.with_dealt_rows(book, (), np.random.default_rng(0))
    model = cd.Poisson(frequency="offset(x)")
    assert model.fit(copy).llf == pytest.approx(model.fit(book).llf)


def test_a_wrong_margin_invents_the_same_dependence_in_the_copies():
    rng, rows = np.random.default_rng(3), panel(1500, keep=1)
    claims = rows.loc[rows.index.repeat(rng.poisson(0.15, len(rows)))]
    book = portfolio(rows, claims.assign(y=rng.lognormal(8, 1, len(claims))), amount="y")
    rho1 = cd.placebo(cd.FactorCopula(sizes="weibull"), book, copies=4).table.loc["rho1"]
    assert rho1["median"] > 0.25 and rho1["median"] == pytest.approx(rho1["estimate"], abs=0.15)


def pairs():
    rng = np.random.default_rng(0)
    x, shared, noise = rng.normal(size=(3, 400))
    rows = pd.DataFrame({"x": x, "limit": 5.0, "loss": np.exp(x + shared).clip(max=5)})
    return cd.Portfolio(rows.assign(cost=np.exp(x + shared + noise)), amount="loss")


def years():
    """Grouped data, whose periods differ in their claim probability."""
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"id": 1, "year": range(12), "size": 500})
    return portfolio(rows.assign(n=rng.binomial(500, rng.beta(4, 30, 12))), count="n")


MARGINS = {"frequency": "x", "severity": "x", "counts": "negative-binomial", "sizes": "lognormal"}
PAIRED = cd.PairedCopula(second="cost", limit="limit", severity="x", sizes="lognormal")


@pytest.mark.parametrize(
    ("model", "book", "measure"),
    [
        (cd.MicroCopula(**MARGINS), dependent, "rho1"),
        (cd.FactorCopula(**MARGINS), lambda: dependent(200), "rho4"),
        (cd.GammaGLM(severity="x"), totals, "theta"),
        ((cd.MVNB(frequency="x"), cd.MVGP(severity="x")), dependent, "sizes.theta"),
        (cd.CopulaCredibility(severity="x"), amounts, "rho"),
        (cd.Hachemeister(severity="x", scale="log"), amounts, "sd.Intercept"),
        (cd.Buhlmann(groups=["g"]), amounts, "between"),
        (cd.LogitNormal(frequency="x"), dependent, "rho"),
        (cd.BetaBinomial(frequency="g"), dependent, "rho"),
        (cd.GammaMixture(shared="period", trials="size"), years, "rho"),
        (PAIRED, pairs, "kendall"),
    ],
)
def test_real_dependence_stands_out_from_copies_that_have_none(model, book, measure):
    result = cd.placebo(model, book(), copies=5)
    row = result.table.loc[measure]
    assert not result.failures and row["as extreme"] == 0
    assert abs(row["median"]) < 0.3 * abs(row["estimate"])


def test_the_result_shows_itself_and_says_what_is_not_nulled():
    model = cd.MVNB(frequency="x")
    result = cd.placebo(model, dependent(), copies=3, seed=1)
    assert result.real.equals(model.fit(dependent()).dependence())
    assert result.copies.equals(cd.placebo(model, dependent(), copies=3, seed=1).copies)
    assert result.copies["r"].nunique() == 3
    for shown in (repr(result), result._repr_html_()):
        assert "overdispersion" in shown and "shuffled" in shown
    with_infinity = replace(result, copies=result.copies.assign(r=[1.0, 5.0, np.inf]))
    assert np.isfinite(with_infinity.plot().axes[0].lines[0].get_xdata()).all()
    pyplot.close("all")


def test_failed_copies_are_counted_in_one_warning():
    calls = count()

    @dataclass(frozen=True, kw_only=True)
    class Fragile(cd.MVNB):
        def fit(self, book):
            turn, fit = next(calls), super().fit(book)
            if turn == 1:
                raise ZeroDivisionError("Too small.")
            return replace(fit, converged=False) if turn == 2 or turn > 5 else fit

    with pytest.warns(cd.diagnostics.FailureWarning, match="2 of the 4 shuffled") as caught:
        result = cd.placebo(Fragile(), dependent(), copies=4)
    assert sum("shuffled" in str(warning.message) for warning in caught) == 1
    assert result.failures == {0: "Too small.", 1: "The fit did not converge."}
    assert list(result.copies.index) == [2, 3] and "2 of the 4" in repr(result)
    with pytest.raises(cd.InputError, match="3 of the 3 shuffled"):
        cd.placebo(Fragile(), dependent(), copies=3)


@pytest.mark.parametrize(
    ("model", "options", "said"),
    [
        (cd.Blend(), {}, "no measure of dependence"),
        (cd.RatingPlan(), {}, "no measure of dependence"),
        (cd.Poisson(), {}, "no measure of dependence"),
        (cd.Tweedie(), {}, "no measure of dependence"),
        ("mvnb", {}, "cannot take a str"),
        (cd.MVNB(), {"copies": 0}, "copies must be"),
    ],
)
def test_what_has_no_placebo_is_refused(model, options, said):
    with pytest.raises(cd.InputError, match=said):
        cd.placebo(model, dependent(), **options)


def test_one_period_of_counts_has_nothing_to_shuffle():
    with pytest.raises(cd.InputError, match="would equal the portfolio"):
        cd.placebo(cd.MVNB(), dependent().split(2004)[1])


@pytest.mark.slow
def test_on_wisconsin_the_default_margins_invent_dependence():
    data = real("wisconsin")
    default = cd.MicroCopula(frequency=data.frequency, severity=data.severity)
    better = replace(default, counts="negative-binomial", sizes="lognormal")
    assert cd.placebo(default, data.book, copies=3).copies["rho2"].min() > 0.5
    assert cd.placebo(better, data.book, copies=3).copies.abs().max(axis=None) < 0.06
