"""The rating plan: its product, its options, and its tables in a spreadsheet's hands."""

import math
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import claimdep as cd
from claimdep.cli.models import tables
from plans.spreadsheet import product_of_relativities, sheet
from support import panel, portfolio

pytestmark = pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")


def simulated(holders=500, seed=0):
    rng, rows = np.random.default_rng(seed), panel(holders, 4, seed)
    rows["t"] = rng.lognormal(0, 0.3, len(rows)).round(2)
    rows["old"] = 1 * (rng.random(len(rows)) < 0.3)
    rate = np.exp(0.3 * rows["x"] + 0.4 * (rows["g"] == "b") + 0.1 * (rows["year"] - 2004))
    rows["n"] = rng.poisson(rows["e"] * rows["t"] * rate * rng.gamma(3, 1 / 3, holders)[rows["id"]])
    claims = rows.loc[rows.index.repeat(rows["n"]), ["id", "year"]]
    claims["size"] = rng.lognormal(6 + rng.normal(0, 0.4, holders)[claims["id"]], 1)
    rows["paid"] = claims["size"].groupby(level=0).sum().reindex(rows.index, fill_value=0)
    return rows, claims


ROWS, CLAIMS = simulated()
BOOKS = {
    "claims": portfolio(ROWS, CLAIMS, amount="size", exposure="e"),
    "totals and counts": portfolio(ROWS, count="n", amount="paid", exposure="e"),
    "counts": portfolio(ROWS, count="n", exposure="e"),
    "totals": portfolio(ROWS, amount="paid", exposure="e"),
}
RICH = cd.RatingPlan(
    frequency="x + I(x^2) + g * old + offset(log(t))",
    severity="g + offset(log(t) / 2)",
    trend=True,
    limits=(0.8, 1.5),
)


@pytest.fixture(scope="module")
def plan():
    return cd.RatingPlan(frequency="x + g", severity="g").fit(BOOKS["claims"])


def by_spreadsheet(folder, new, kind):
    """The steps of the folder's README, with nothing but lookups and arithmetic."""

    constant = {row["name"]: float(row["value"]) for row in sheet(folder / "constants.csv")}
    periods = {int(row["period"]): row for row in sheet(folder / "periods.csv")}

    def product(policy, column):
        return product_of_relativities(folder, policy, column)

    def trend(policy, part):
        return float(periods[policy["year"]][f"{part}_trend"])

    def size_tariff(policy):
        return 1 if kind == "counts" else math.sqrt(policy["t"])

    above = below = constant["r"]
    for past in ROWS[ROWS["id"] == new["id"]].to_dict("records"):
        frequency = product(past, "frequency relativity")
        expected = past["e"] * constant["base_frequency"] * frequency * past["t"]
        expected, evidence = expected * trend(past, "frequency"), past["n"]
        if kind != "counts":
            size = constant["base_size"] * product(past, "size relativity") * size_tariff(past)
            number, cap = max(1, expected) if kind == "totals" else past["n"], constant["cap"]
            loss = min(past["paid"] / trend(past, "size"), number * cap)
            if kind == "claims":
                own = CLAIMS[(CLAIMS["id"] == past["id"]) & (CLAIMS["year"] == past["year"])]
                loss = sum(min(one / trend(past, "size"), cap) for one in own["size"])
            evidence += constant["loss_weight"] * (loss / size - evidence)
        ago = int(periods[new["year"]]["number"]) - int(periods[past["year"]]["number"])
        above += constant["persistence"] ** ago * evidence
        below += constant["persistence"] ** ago * expected
    factor = min(
        max((above / below) ** constant["strength"], constant["floor"]), constant["ceiling"]
    )
    prior = (
        new["e"] * constant["base_rate"] * product(new, "relativity") * new["t"] * size_tariff(new)
    )
    return prior * trend(new, "frequency") * trend(new, "size") * factor


@pytest.mark.parametrize("kind", BOOKS)
def test_a_spreadsheet_alone_gives_every_premium(kind, tmp_path):
    book, fit = BOOKS[kind], RICH.fit(BOOKS[kind])
    fit.save(tmp_path / "plan.json")
    tables(tmp_path / "plan.json", tmp_path / "tables")
    new = book.renewed().policies.drop(columns=["n", "paid"], errors="ignore")[:120]
    odd = new[:4].assign(id=[-1, 0, 1, 2], g=["a", "z", "b", "c"], x=[9, -9, 0, 1], year=2007)
    new = pd.concat([new, odd], ignore_index=True)
    theirs = [by_spreadsheet(tmp_path / "tables", row, kind) for row in new.to_dict("records")]
    for own in (fit, cd.load(tmp_path / "plan.json")):
        np.testing.assert_allclose(own.predict(new, book).mean, theirs, rtol=1e-10)

    factors = fit.explain(new, book)
    assert list(factors) == [
        *("exposure", "base rate", "x", "g", "old", "g × old"),
        *("tariff", "trend", "experience", "premium"),
    ]
    np.testing.assert_allclose(factors.iloc[:, :-1].prod(axis=1), factors["premium"])
    np.testing.assert_allclose(factors["premium"], theirs)
    assert (factors["experience"].min(), factors["experience"].max()) == (0.8, 1.5)


@pytest.mark.parametrize("limits", [None, (1, 3), (0.5, 1)])
def test_it_balances_as_it_is_charged_whatever_its_limits_and_its_cap(limits):
    book = BOOKS["claims"]
    fit = cd.RatingPlan(frequency="x", limits=limits, cap=800).fit(book)
    renewed = book.with_outcomes()
    renewed.periods = book.periods[book.last_rows][book.holder] + 1
    assert fit.predict(renewed, book).mean.sum() == pytest.approx(book.totals.sum())
    assert fit["excess_load"] == pytest.approx(book.sizes.sum() / book.sizes.clip(0, 800).sum())


@settings(max_examples=25)
@given(st.lists(st.tuples(st.integers(2001, 2004), st.floats(-3, 9)), min_size=1, max_size=6))
def test_no_further_claim_lowers_the_premium(plan, claims):
    rows = pd.DataFrame({"id": range(len(claims) + 1), "x": 0.0, "g": "a", "e": 1.0})
    rows = rows.merge(pd.DataFrame({"year": range(2001, 2005)}), how="cross")
    own = [(i, year, 10**power) for i in rows["id"].unique() for year, power in claims[:i]]
    book = portfolio(rows, pd.DataFrame(own, columns=["id", "year", "s"]), amount="s", exposure="e")
    for history in (book, book.with_outcomes(book.counts, book.totals)):
        assert (np.diff(plan.predict(book.renewed(), history).mean) > 0).all()


def test_it_recovers_the_rates_and_the_credibility_of_a_gamma_poisson_portfolio():
    truth = {"frequency.Intercept": -0.5, "frequency.g[T.b]": 0.5, "frequency.g[T.c]": -0.3, "r": 2}
    book = cd.MVNB(frequency="g").simulate(portfolio(panel(4000), exposure="e"), truth, seed=0)
    fit = cd.RatingPlan(frequency="g").fit(book)
    table = fit.relativities()
    assert (table["lower"] <= np.exp([-0.5, 0, 0.5, -0.3])).all()
    assert (table["upper"] >= np.exp([-0.5, 0, 0.5, -0.3])).all()
    exact = cd.MVNB(frequency="g").given(book, truth).experience_table({"g": "a", "e": 1})
    np.testing.assert_allclose(fit.experience_table({"g": "a", "e": 1}), exact, rtol=0.08)


def test_each_choice_of_experience_reads_what_it_says(plan):
    book, new = BOOKS["claims"], BOOKS["claims"].renewed()

    def moves_with(fit, history):
        return not np.allclose(fit.predict(new, history).mean, fit.predict(new, book).mean)

    on_counts, on_nothing = (cd.RatingPlan(experience=own).fit(book) for own in ("counts", "none"))
    histories = book.restated(amounts=2), book.without_claims()
    found = [[moves_with(fit, own) for own in histories] for fit in (plan, on_counts, on_nothing)]
    assert found == [[True, True], [False, True], [False, False]]
    beyond = [plan.experience_table(size=times * plan["cap"]) for times in (1, 50)]
    pd.testing.assert_frame_equal(*beyond)


@pytest.mark.parametrize(
    ("options", "kind", "message"),
    [
        ({"cap": -1}, "claims", "positive amount"),
        ({"cap": 5}, "counts", "needs the amounts"),
        ({"limits": (2, 3)}, "claims", "a floor from 0 to 1"),
        ({"limits": 2}, "claims", "a floor from 0 to 1"),
        ({"limits": "0.5,2", "experience": "none"}, "claims", "needs an experience factor"),
        ({"experience": "counts"}, "totals", "needs the number of claims"),
    ],
)
def test_an_option_that_cannot_apply_is_an_error(options, kind, message):
    with pytest.raises(cd.InputError, match=message):
        cd.RatingPlan(**options).fit(BOOKS[kind])


def test_no_cap_and_no_ceiling_are_saved_and_tables_replace_only_a_plans_files(plan, tmp_path):
    fit = cd.RatingPlan(cap=np.inf, limits=(0, np.inf)).fit(BOOKS["claims"])
    for own, name in ((plan, "first.json"), (fit, "second.json")):
        own.save(tmp_path / name)
        tables(tmp_path / name, tmp_path / "tables")
    assert (cd.load(tmp_path / "second.json").model, fit["excess_load"]) == (fit.model, 1)
    assert not list(tmp_path.glob("tables/relativities*"))
    (tmp_path / "README.txt").write_text("mine")
    with pytest.raises(cd.InputError, match="not from a rating plan"):
        tables(tmp_path / "first.json", tmp_path)


def test_the_plans_relativities_are_those_that_it_charges(plan, tmp_path):
    table, factors = plan.relativities(), plan.explain(BOOKS["claims"])
    charged = factors.groupby("g")["exposure"].sum()
    listed = table.loc["g"].groupby("relativity")["exposure"].sum()
    np.testing.assert_allclose(listed.reset_index(), charged.reset_index())
    points, x = table.loc["x"], BOOKS["claims"].policies["x"]
    between = np.interp(x, points.index.astype(float), np.log(points["relativity"]))
    np.testing.assert_allclose(factors["x"], np.exp(between), rtol=1e-3)  # the labels are rounded
    assert points["exposure"].sum() == pytest.approx(factors["exposure"].sum())
    plan.save(tmp_path / "plan.json")
    loaded = cd.load(tmp_path / "plan.json")
    pd.testing.assert_frame_equal(loaded.relativities(book=BOOKS["claims"]), table)
    assert loaded.relativities()["observed rate"].isna().all()
    assert [ax.get_title() for ax in table.plot().axes] == ["x", "g"]


def test_compare_says_what_the_plans_simplicity_costs():
    result = cd.compare(BOOKS["counts"], frequency="x + g", built_in=["Blend", "Rating plan"])
    assert result.advice[-1].startswith("The rating plan can be filed as tables. On the deviance")
    assert result.scores.at["Rating plan", "deviance"] < -2


def test_the_readme_names_the_encoding_and_explains_every_constant(plan, tmp_path):
    plan.save(tmp_path / "plan.json")
    tables(tmp_path / "plan.json", tmp_path / "tables")
    readme = (tmp_path / "tables/README.txt").read_text()
    assert "UTF-8" in readme
    assert all(path.name in readme for path in tmp_path.glob("tables/*.csv"))
    for row in sheet(tmp_path / "tables/constants.csv"):
        assert f"\n{row['name'].upper()} " in readme.partition("THE CONSTANTS")[2]


def test_a_level_that_looks_like_a_formula_is_inert_and_can_be_looked_up(tmp_path):
    names = ["-25 ans", "+65 ans", "=A1", "@home", "'-25 ans", "(any other)", "é", "-3"]
    rows = ROWS.assign(**{"=kind": np.array(names)[ROWS["id"] % len(names)]})
    fit = cd.RatingPlan(frequency="`=kind`").fit(portfolio(rows, count="n"))
    fit.save(tmp_path / "plan.json")
    tables(tmp_path / "plan.json", tmp_path / "tables")
    (path,) = tmp_path.glob("tables/relativities*")
    assert not re.search(r"^([=@]|[-+](?!3,))", path.read_text("utf-8"), re.M)
    new = pd.DataFrame({"id": -1, "=kind": [*names, "unknown"]})
    looked_up = [product_of_relativities(path.parent, row) for row in new.to_dict("records")]
    np.testing.assert_allclose(looked_up, fit.explain(new)["=kind"])
    assert len(set(looked_up)) == len(new)


def test_the_losses_decide_the_strength_of_experience():
    def strength(size_power, years):
        rng, rows = np.random.default_rng(0), panel(2000, years)
        proneness = rng.gamma(1.5, 1 / 1.5, 2000)[rows["id"]]
        rows["n"] = rng.poisson(10 * proneness)  # so many that the factor is near the proneness
        rows["paid"] = rng.gamma(4 * rows["n"], 100 * proneness**size_power)
        book = portfolio(rows, count="n", amount="paid")
        return cd.RatingPlan(experience="counts").fit(book)["strength"]

    for years in (1, 3):  # the expected loss is the proneness to the power 1 + size_power
        assert strength(0, years) > 0.95
        assert strength(-0.5, years) == pytest.approx(0.5, abs=0.08)
