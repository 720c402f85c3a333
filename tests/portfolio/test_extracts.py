"""Tables as an insurer keeps them: no keys, split rows, payments and blanks."""

import inspect
import re
from decimal import Decimal
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import claimdep as cd
from claimdep.portfolio.datasets import Description
from models.test_factor_copula import GAUSSIAN, truth
from support import portfolio, real

pytestmark = pytest.mark.filterwarnings("error::claimdep.ClaimdepWarning")

SPLIT = pd.DataFrame(
    {"id": [1, 1, 2], "year": 2023, "e": [0.25, 0.75, 1], "n": [1, 2, 0], "paid": [5.0, 20, 0]}
)
CLAIMS = pd.DataFrame({"id": 1, "year": 2023, "size": [5.0, 8, 12]})


def test_rows_need_no_keys(tmp_path):
    book = cd.Portfolio(SPLIT, count="n", exposure="e")
    cd.Poisson().fit(book).save(tmp_path / "fit.json")
    fit = cd.load(tmp_path / "fit.json")
    assert (fit.npolicies, "one period" in repr(book)) == (3, True)
    assert fit.predict(SPLIT[["e"]]).mean.tolist() == pytest.approx([0.375, 1.125, 1.5])
    assert len(fit.simulate(1, book)) == 3
    with pytest.warns(cd.ClaimdepWarning, match="history is not used"):
        fit.predict(SPLIT, book)


@pytest.mark.parametrize(
    "model", [kind for kind in cd.extend.MODELS.values() if kind is not cd.PairedCopula]
)
@pytest.mark.parametrize("policy", [None, "id"])
@pytest.mark.usefixtures("quiet")
def test_a_model_fits_one_period_or_says_what_it_needs(model, policy):
    simulated = truth(GAUSSIAN, 150, periods=1).simulate(1)
    rows, claims = simulated.policies.assign(amount=simulated.totals), policy and simulated.claims
    book = cd.Portfolio(rows, claims, policy=policy, count="count", amount="amount")
    try:
        fit = model().fit(book)
    except cd.InputError as error:
        assert re.search("needs a panel|needs individual claim", str(error))
    else:
        assert (fit.predict(rows, book).mean >= 0).all()


def test_a_history_with_no_period_rates_the_next_one():
    book = cd.Portfolio(SPLIT[1:], policy="id", count="n")
    fit = cd.MVNB().given(book, {"frequency.Intercept": 0, "r": 1})
    assert fit.predict(SPLIT[1:], book).mean.tolist() == pytest.approx([3 / 2, 1 / 2])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"claims": CLAIMS, "period": "year"}, "Name it as the policy"),
        ({"policy": "id"}, "name the period"),
        ({"claim": "id"}, "none were given"),
        ({"every": "month"}, "needs the option period"),
    ],
)
def test_roles_that_cannot_work_are_refused(options, message):
    with pytest.raises(cd.InputError, match=message):
        cd.Portfolio(SPLIT, **options)


def test_summing_adds_up_and_takes_covariates_from_the_most_exposure():
    rows = SPLIT.assign(car=["old", "new", "van"], zone="A")
    with pytest.warns(cd.ClaimdepWarning, match=r"1 policy-period, .* differ: car in 1\. "):
        book = portfolio(rows, count="n", amount="paid", exposure="e", repeated="sum")
    assert book.policies[["e", "n", "paid", "car"]].iloc[0].tolist() == [1, 3, 25, "new"]
    assert (book.exposures[0], book.counts[0], book.totals[0]) == (1, 3, 25)
    assert rows["e"].tolist() == [0.25, 0.75, 1]


@pytest.mark.usefixtures("quiet")
def test_a_tie_in_exposure_is_not_broken_by_the_order_of_rows():
    rows = SPLIT[["id", "year"]].assign(e=0.5, car=["old", "new", "van"])
    books = [portfolio(own, exposure="e", repeated="sum") for own in (rows, rows[::-1])]
    assert books[0].policies["car"].tolist() == books[1].policies["car"].tolist()


def test_summed_rows_with_no_exposure_are_one_period():
    with pytest.warns(cd.ClaimdepWarning, match="count as one"):
        book = portfolio(SPLIT[["id", "year", "n"]], count="n", repeated="sum")
    assert book.exposures.tolist() == [1, 1]


@pytest.mark.parametrize("keep", ["first", "last"])
@pytest.mark.parametrize("exposures", [[0.25, 0.75, 1], [0.5, 0.5, 1]])
def test_keeping_one_row_is_refused_where_its_claims_would_stay(keep, exposures):
    rows = SPLIT[["id", "year"]].assign(e=exposures)
    with pytest.raises(cd.InputError, match=r"and keep its claims. Use repeated=sum"):
        portfolio(rows, CLAIMS, exposure="e", repeated=keep)
    with pytest.warns(cd.ClaimdepWarning, match="1 repeated"):
        assert portfolio(rows.assign(e=1), CLAIMS, exposure="e", repeated=keep).counts[0] == 3


def test_grouped_trials_are_not_summed():
    rows = SPLIT[["id", "year", "n", "e"]].assign(policies=9)
    with pytest.raises(cd.InputError, match="does not add up trials"):
        cd.LogitNormal(trials="policies").fit(
            portfolio(rows, count="n", exposure="e", repeated="sum")
        )


YEARS = pd.DataFrame({"id": [1, 1, 2, 2], "year": [2022, 2023] * 2})


def test_payments_are_netted_and_a_full_recovery_is_set_aside():
    payments = pd.DataFrame({"holder": 1, "uw": 2023, "ref": list("abaccbc")})
    payments["paid"] = [600, 300, -400, 0.1, 0.2, 500, -0.3]
    keys = {"claims_policy": "holder", "claims_period": "uw"}
    with pytest.warns(cd.ClaimdepWarning, match="1 claim of zero or less"):
        book = portfolio(YEARS, payments, amount="paid", claim="ref", **keys)
    assert (book.counts.tolist(), book.sizes.tolist()) == ([0, 2, 0, 0], [200, 800])


def test_a_late_payment_joins_its_claim_unless_ids_start_afresh():
    payments = YEARS.assign(ref=["a", "a", "b", "c"], paid=[1.0, 2, 4, 8])[::-1]
    with pytest.warns(cd.ClaimdepWarning, match="period of its earliest row"):
        assert portfolio(YEARS, payments, amount="paid", claim="ref").totals.tolist() == [
            3,
            0,
            4,
            8,
        ]
    with pytest.warns(cd.ClaimdepWarning, match="a claim of its own"):
        book = portfolio(YEARS, payments.assign(ref=1), amount="paid", claim="ref")
    assert book.totals.tolist() == [1, 2, 4, 8]


def test_payments_whose_claim_id_is_not_named_get_a_warning():
    with pytest.warns(cd.ClaimdepWarning, match="'Claim No' repeats .* in 2 rows"):
        portfolio(YEARS, CLAIMS.assign(**{"Claim No": 7}), amount="size")


@pytest.mark.parametrize("nothing", [0, np.nan])
def test_no_exposure_is_set_aside_only_without_a_claim(nothing):
    rows = YEARS.assign(e=[1, nothing, 1, 1], n=[1, 0, 1, 0])
    with pytest.warns(cd.ClaimdepWarning, match="1 row with no exposure and no claim: row 1"):
        assert portfolio(rows, count="n", exposure="e").counts.tolist() == [1, 1, 0]
    with pytest.raises(cd.InputError, match="strict"):
        portfolio(rows, count="n", exposure="e", strict=True)
    with pytest.raises(cd.InputError, match=r"above zero.*row 1"):
        portfolio(rows, CLAIMS, exposure="e")


def test_a_blank_amount_is_zero_only_without_a_claim():
    rows = YEARS.assign(n=[1, 0, 1, 0], paid=[50, None, 70, None])
    assert portfolio(rows, count="n", amount="paid").totals.tolist() == [50, 0, 70, 0]
    with pytest.raises(cd.InputError, match="no value in row 3"):
        portfolio(rows.assign(n=[1, 0, 1, 1]), count="n", amount="paid")


@pytest.mark.parametrize(
    ("ids", "message"), [(["X1", "X2"], "0 of 2 rows"), (["P1", "p-2"], "1 of 2 rows.*'p-2'.*'P2'")]
)
def test_a_history_that_fails_to_match_gets_a_warning(ids, message):
    book = portfolio(YEARS.assign(id="P" + YEARS["id"].astype(str), n=1), count="n")
    fit = cd.Poisson().fit(book)
    with pytest.warns(cd.ClaimdepWarning, match=message):
        fit.predict(pd.DataFrame({"id": ids, "year": 2024}), book)
    assert len(fit.predict(pd.DataFrame({"id": ["P1", "P9"], "year": 2024}), book).mean) == 2


def in_parts(table, name, rng):
    """Each row as one to three rows whose values add up to its own, in any order."""
    parts = table.loc[table.index.repeat(rng.integers(1, 4, len(table)))]
    shares = pd.Series(rng.uniform(-0.4 * (name == "amount") + 0.1, 1, len(parts)), parts.index)
    shares += (1 - shares.groupby(level=0).transform("sum")) / shares.groupby(level=0).transform(
        "size"
    )
    return parts.assign(**{name: parts[name] * shares}).sample(frac=1, random_state=rng)


STORAGE = {
    "id": [str, float, "uint16", "category", "Int32", lambda x: x.map(Decimal)],
    "year": [str, "int16", "float32", "category", lambda x: pd.to_datetime(x.astype(str))],
    "e": [str, object, "Float64", "double[pyarrow]", lambda x: x.map(Decimal)],
    "x": [object, "float32", "Float64", lambda x: x.map(lambda v: Decimal(str(v)))],
    "size": ["uint8", "int8", "float16", "Int16", "int32[pyarrow]", object],
    "g": [object, "category", "string", "string[pyarrow]", lambda x: x.map(str.encode)],
}
MODEL = cd.FactorCopula(frequency="x + g + I(size^3)", severity="I((x > 0) + (g == 'b'))")


@cache
def whole():
    book = truth(GAUSSIAN, 60).simulate(1)
    rows = book.policies.drop(columns="count").eval("size = 40 + id")
    claims = book.claims.assign(ref=range(len(book.claims)))
    return rows, claims, MODEL.fit(portfolio(rows, claims, amount="amount", exposure="e"))


@given(
    st.integers(0, 999), st.fixed_dictionaries({k: st.sampled_from(v) for k, v in STORAGE.items()})
)
def test_splitting_rows_and_payments_and_changing_types_leave_a_fit_unchanged(seed, types):
    (rows, claims, expected), rng = whole(), np.random.default_rng(seed)
    rows, claims = in_parts(rows, "e", rng), in_parts(claims, "amount", rng)
    for name, kind in types.items():
        rows[name] = kind(rows[name]) if inspect.isfunction(kind) else rows[name].astype(kind)
    book = portfolio(rows, claims, amount="amount", exposure="e", claim="ref", repeated="sum")
    fit = MODEL.fit(book)
    assert fit.llf == pytest.approx(expected.llf, abs=1e-5)
    pd.testing.assert_series_equal(fit.params, expected.params, rtol=1e-4)


@pytest.mark.usefixtures("quiet")
def test_the_french_fleets_keep_their_exposure_by_year_and_by_dates():
    book = real("french-fleets").book
    rows, claims = map(cd.read_table, Description.find("french-fleets").files())
    assert book.exposures.sum() == pytest.approx(rows["Exposure"].sum())
    assert book.counts.sum() == 4568 - 597 - 2
    keys = {"policy": "PolicyID", "period": "BeginDate", "end": "EndDate"}
    by_dates = cd.Portfolio(rows, claims, **keys, repeated="sum")
    assert len(by_dates) == len(book)
    assert by_dates.counts.sum() / by_dates.exposures.sum() == pytest.approx(0.12, abs=0.002)
    with pytest.raises(cd.InputError, match="repeated=sum"):
        cd.Portfolio(rows, claims, **keys, repeated="last")
