"""Only losses above each policy's deductible are reported."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import claimdep as cd
from claimdep.comparison.benchmark import PUBLIC
from claimdep.portfolio.deductibles import deductibles_in
from claimdep.portfolio.renewals import Renewals
from support import panel, portfolio, real

pytestmark = pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")

ROWS = pd.DataFrame({"id": [2, 1, 1], "year": [2002, 2001, 2002], "d": [0, 100, 500]})
CLAIMS = pd.DataFrame(
    {"id": [1, 1, 1, 1, 2], "year": [2001, 2001, 2002, 2002, 2002], "paid": [100, 150, 400, 0, 30]}
)
ROLES = {"amount": "paid", "deductible": "d"}


def payments():
    """The rows and the payments, net of the deductible, of a portfolio that can be fitted."""
    rng = np.random.default_rng(0)
    rows = panel(150)
    rows["d"] = rng.choice([0, 250, 1000], len(rows))
    counts = rng.poisson(rng.gamma(2, 0.5, 150)[rows["id"]])
    claims = rows.loc[rows.index.repeat(counts), ["id", "year", "d"]].reset_index(drop=True)
    return rows, claims.assign(paid=rng.lognormal(7, 1, len(claims)).round() + 1)


def test_small_claims_are_set_aside_and_the_exposure_stays():
    with pytest.warns(cd.ClaimdepWarning, match="2 claims not above the deductible, totalling 500"):
        book = portfolio(ROWS, CLAIMS, **ROLES)
    assert book.deductibles.tolist() == [100, 500, 0]
    assert (book.counts.tolist(), book.sizes.tolist()) == ([1, 0, 1], [150, 30])
    assert book.exposures.sum() == 3 and book.claims["paid"].tolist() == [150, 30]
    with pytest.raises(cd.InputError, match=r"strict.*not above the deductible"):
        portfolio(ROWS, CLAIMS[CLAIMS["paid"] > 0], strict=True, **ROLES)


def test_without_the_role_deductibles_are_zero():
    book = portfolio(ROWS, CLAIMS, amount="paid")
    assert book.roles.deductible is None
    assert book.deductibles.tolist() == deductibles_in(ROWS, book.roles).tolist() == [0, 0, 0]


def test_payments_are_added_up_before_the_deductible_applies():
    claims = pd.DataFrame({"id": 1, "year": 2001, "no": list("aabb"), "paid": [0.2, 0.2, 0.1, 0.2]})
    roles = {"claim": "no", **ROLES}
    assert portfolio(ROWS.assign(d=0.3), claims, **roles).sizes.tolist() == [0.4]
    net = portfolio(ROWS, claims, net_of_deductible=True, **roles)
    assert net.sizes == pytest.approx([100.4, 100.3])


@pytest.mark.parametrize("counts", [[1, 2, 2], [1, 2, 1], [1, 1, 0]])
def test_a_count_may_be_of_listed_or_reported_claims(counts):
    book = portfolio(ROWS.assign(n=counts), CLAIMS, count="n", **ROLES)
    assert book.counts.tolist() == book.policies["n"].tolist() == [1, 0, 1]
    with pytest.raises(cd.InputError, match="disagrees"):
        portfolio(ROWS.assign(n=3), CLAIMS, count="n", **ROLES)


@pytest.mark.parametrize(
    ("rows", "options", "said"),
    [
        (ROWS.assign(d=[0, None, 5]), {}, "no value in row 1. Write 0"),
        (ROWS.assign(d=[0, -1, 5]), {}, "zero or more, but has -1 in row 1"),
        (ROWS.assign(d=[0, np.inf, 5]), {}, "finite numbers"),
        (ROWS.assign(d=["0", "2%", "5"]), {}, "finite numbers"),
        (ROWS.drop(columns="d"), {}, "no column 'd'"),
        (ROWS, {"deductible": 500}, "names a column"),
        (ROWS, {"deductible": None, "net_of_deductible": True}, "needs the options deductible"),
        (ROWS, {"net_of_deductible": "no"}, "True or False"),
    ],
)
def test_bad_input_is_refused(rows, options, said):
    with pytest.raises(cd.InputError, match=said):
        portfolio(rows, CLAIMS, **(ROLES | options))


def test_a_deductible_in_the_claims_does_not_replace_the_policys():
    with pytest.raises(cd.InputError, match="must be in the policies"):
        portfolio(ROWS.drop(columns="d"), CLAIMS.assign(d=100), **ROLES)
    with pytest.warns(cd.ClaimdepWarning, match="differs from the policy's deductible for 2"):
        assert portfolio(ROWS, CLAIMS.assign(d=100), **ROLES).sizes.tolist() == [150, 30]


def test_totals_without_their_claims():
    rows = ROWS.assign(n=[0, 2, 3], paid=[0, 250, 500])
    book = portfolio(rows, count="n", **ROLES)
    assert (book.counts.tolist(), book.totals.tolist()) == ([2, 0, 0], [250, 0, 0])
    assert "3 claims not above the deductible, totalling 500.00" in book.warnings[0]
    net = portfolio(rows, count="n", net_of_deductible=True, **ROLES)
    assert (net.totals.tolist(), net.warnings) == ([450, 2000, 0], ())
    with pytest.warns(cd.ClaimdepWarning, match="added once to each amount"):
        assert portfolio(rows, net_of_deductible=True, **ROLES).totals.tolist() == [350, 1000, 0]
    with pytest.raises(
        cd.InputError, match="average claim does not exceed the deductible in row 2"
    ):
        portfolio(rows.assign(paid=[0, 250, 900]), count="n", **ROLES)


def test_counts_alone_are_taken_as_reported():
    with pytest.warns(cd.ClaimdepWarning, match="deductible changes nothing"):
        assert portfolio(ROWS.assign(n=2), count="n", deductible="d").counts.sum() == 6
    assert portfolio(ROWS, deductible="d").warnings == ()


def test_summed_rows_are_cut_at_their_highest_deductible():
    rows = pd.concat([ROWS, ROWS.iloc[[1]].assign(d=200)], ignore_index=True).assign(e=0.5)
    roles = {"repeated": "sum", "exposure": "e", **ROLES}
    with pytest.warns(cd.ClaimdepWarning, match="different deductibles: rows 1, 3. The highest"):
        book = portfolio(rows, CLAIMS, **roles)
    assert book.deductibles.tolist() == book.policies["d"].tolist() == [200, 500, 0]
    assert book.sizes.tolist() == [30]
    with pytest.raises(cd.InputError, match="different deductibles"):
        portfolio(rows, CLAIMS, net_of_deductible=True, **roles)
    with pytest.raises(cd.InputError, match="different deductibles"):
        portfolio(rows.assign(paid=900), **roles)
    assert portfolio(rows.assign(d=5, paid=900), net_of_deductible=True, **roles).totals[1] == 905


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10_000), st.booleans())
def test_every_derived_portfolio_keeps_its_claims_above_their_deductibles(seed, is_net):
    rng = np.random.default_rng(seed)
    rows = panel(8, seed=seed, keep=1).sample(frac=1, random_state=seed)
    rows["d"] = rng.choice([0, 2, 5], len(rows))
    claims = rows.sample(40, replace=True, random_state=seed).assign(paid=rng.integers(1, 9, 40))
    losses = claims["paid"] + claims["d"] * is_net
    book = portfolio(rows, claims, net_of_deductible=is_net, **ROLES)
    assert sorted(book.sizes) == sorted(losses[losses > claims["d"]])

    simulated = book.with_outcomes(book.counts, sizes=book.sizes)
    for same in (book, simulated):
        rebuilt = cd.Portfolio(same.policies, same.claims, **same.roles.arguments)
        assert rebuilt.sizes.tolist() == book.sizes.tolist()
    small = book.with_outcomes(book.counts, sizes=book.sizes - 0.5 * book.sizes)
    parts = [*book.split(2004), book.select(book.holder > 2), book.without_claims(), small]
    for part in [*parts, book.restated(amounts=rng.lognormal(size=len(book)))]:
        assert (part.sizes > part.deductibles[part.claim_row]).all()
    for part in [*parts, book.renewed(), Renewals.of(book).rows]:
        assert part.deductibles.tolist() == deductibles_in(part.policies, part.roles).tolist()


def test_a_fit_and_its_new_data_must_agree_on_the_role():
    rows, claims = payments()
    above, whole = portfolio(rows, claims, **ROLES), portfolio(rows, claims, amount="paid")
    new = above.renewed().policies
    with pytest.raises(cd.InputError, match="new data name none"):
        cd.Tweedie().fit(above).predict(new, whole)
    with pytest.raises(cd.InputError, match="fit's data named none"):
        cd.Tweedie().fit(whole).predict(above.renewed())
    counts = above.policies.assign(n=above.counts)
    assert cd.MVNB().fit(portfolio(counts, count="n")).predict(new, above).mean.min() > 0


def test_a_saved_fit_has_the_keys_only_when_they_are_used(tmp_path):
    rows, claims = payments()
    for options in ({}, {"deductible": "d"}, {"deductible": "d", "net_of_deductible": True}):
        fit = cd.Poisson().fit(portfolio(rows, claims, amount="paid", **options))
        fit.save(tmp_path / "fit.json")
        roles = json.loads((tmp_path / "fit.json").read_text())["roles"]
        assert {key: roles[key] for key in roles if "deductible" in key} == options
        assert cd.load(tmp_path / "fit.json").roles == fit.roles


def test_a_function_sees_whole_losses_that_are_not_marked_as_net():
    def average(history, new):
        rebuilt = cd.Portfolio(history.policies, history.claims, **history.roles.arguments)
        assert rebuilt.totals == pytest.approx(history.totals)
        return 0 * new["d"] + history.totals.mean()

    book = portfolio(*payments(), net_of_deductible=True, **ROLES)
    assert "f" in cd.compare(book, models={"f": average}, built_in=False).scores.index


def test_an_experience_table_needs_a_claim_above_the_deductible():
    fit = cd.Buhlmann().fit(portfolio(*payments(), **ROLES))
    assert fit.experience_table({"d": 250}, size=300).shape[0] > 1
    with pytest.raises(cd.InputError, match="must exceed the deductible of 250"):
        fit.experience_table({"d": 250}, size=200)


def test_wisconsin_above_the_deductible():
    book = real("wisconsin-above-deductible").book
    assert (len(book), len(book.sizes)) == (5639, 3319)
    assert "wisconsin-above-deductible" not in PUBLIC


def test_a_pair_takes_the_deductible_from_its_fit_of_the_amounts():
    book = portfolio(*payments(), net_of_deductible=True, **ROLES)
    counts = cd.MVNB().fit(portfolio(book.policies.assign(n=book.counts), count="n"))
    pair = cd.Compound(counts, cd.GammaGLM().fit(book))
    assert (pair.roles.deductible, pair.roles.net_of_deductible) == ("d", True)
    assert pair.predict(book.renewed(), book).mean.min() > 0
