import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import interpolate

import claimdep as cd
from claimdep.portfolio.terms import Terms
from support import panel, portfolio

pytestmark = pytest.mark.filterwarnings("error::claimdep.ClaimdepWarning")


def test_terms_remember_levels_centres_and_knots():
    rows = panel().rename(columns={"e": "time on risk"})
    formula = "g + scale(x) + poly(`time on risk`, 2) + C(year, Treatment(2002)) + bs(x, df=4)"
    terms, design = Terms.learn(formula, rows)
    np.testing.assert_allclose(terms.design(rows.iloc[[7]]).dense, design.dense[[7]])


def test_unused_factor_levels_get_no_column():
    rows = panel().astype({"g": "category"}).query("g != 'a'")
    assert Terms.learn("g", rows)[0].columns == ("Intercept", "g[T.c]")


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ x", "right-hand side"),
        ("x +", "Cannot read"),
        ("x - 1", "intercept"),
        ("x | g", "one sum of terms"),
        ("xx", "Did you mean 'x'"),
        ("log(x)", r"log\(x\) is not a finite number in rows"),
        ("log(g)", "'g' must hold finite numbers"),
        ("lg(x)", "Did you mean 'log'"),
        ("I(print(x))", "cannot call print"),
        ("np.log(e)", "cannot call np.log"),
        ("I(x.real)", "only columns, constants"),
        ("I(x[0])", "only columns, constants"),
    ],
)
def test_bad_formulas_get_a_message(formula, message):
    with pytest.raises(cd.InputError, match=message):
        Terms.learn(formula, panel())


ROWS = pd.DataFrame({"big": [3_000_000, 5, 40], "age": [20, 40, 60], "g": list("abb")})


@pytest.mark.parametrize(
    ("term", "values"),
    [
        ("I(big ** 3)", [2.7e19, 125, 64_000]),
        ("I(big * big * big)", [2.7e19, 125, 64_000]),
        ("I(age ** -1)", [1 / 20, 1 / 40, 1 / 60]),
        ("I((age > 30) + (age > 55))", [0, 1, 2]),
        ("I((age > 30) - (age > 55))", [0, 1, 0]),
        ("I((g == 'b') + (g != 'a'))", [0, 2, 2]),
        ("I(-(age > 30))", [0, -1, -1]),
        ("exp(age > 30)", [1, np.e, np.e]),
        ("I(30 < age < 55)", [0, 1, 0]),
        ("I((age > 30) & (big > 9))", [0, 0, 1]),
        ("I(1 + age^2 / 10^2)", [5, 17, 37]),
        ("scale(age^2)", (np.array([4, 16, 36]) - 56 / 3) / np.std([4, 16, 36], ddof=1)),
    ],
)
def test_arithmetic_is_that_of_numbers(term, values):
    np.testing.assert_allclose(Terms.learn(term, ROWS)[1].dense[:, 1], values, rtol=1e-12)


def test_coefficients_keep_their_names():
    terms, _ = Terms.learn("C(age // 30) + C(age > 30) + I(age^2)", ROWS)
    names = ["C(age // 30)[T.1]", "C(age // 30)[T.2]", "C(age > 30)[T.True]", "I(age ** 2)"]
    assert list(terms.columns[1:]) == names


def test_an_ordered_factor_compares_by_its_order():
    rows = ROWS.assign(g=pd.Categorical(["low", "high", "mid"], ["low", "mid", "high"], True))
    assert Terms.learn("I(g > 'low')", rows)[1].dense[:, 1].tolist() == [0, 1, 1]


def test_a_comparison_without_its_brackets_is_refused():
    with pytest.raises(cd.InputError, match="comparisons in brackets"):
        Terms.learn("I(age > 30 & big > 9)", ROWS)


def counts(rows):
    return portfolio(rows.assign(n=np.arange(len(rows)) % 3), count="n")


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("x + x^2", r"write I\(x\^2\)"),
        ("g + log(e)**3", r"write I\(log\(e\)\^3\)"),
        ("x + x:x", "x:x is just x"),
        ("x*x", "For a square"),
        ("x - e", "removes no term"),
        ("x + g + x", "x is there already"),
    ],
)
def test_a_term_that_vanishes_gets_a_warning(formula, message):
    with pytest.warns(cd.ClaimdepWarning, match=message):
        fit = cd.Poisson(frequency=formula).fit(counts(panel()))
    assert re.search(message, fit.warnings[0])


@pytest.mark.parametrize("formula", ["(x + e)^2", "x*g - x:g", "x + x*g", "1 + x", "g/x"])
def test_terms_that_all_count_get_none(formula):
    assert cd.Poisson(frequency=formula).fit(counts(panel())).warnings == ()


def test_a_spline_extends_its_end_pieces_with_a_warning():
    terms, _ = Terms.learn("bs(x, df=5)", pd.DataFrame({"x": np.arange(18, 80)}))
    with pytest.warns(cd.ClaimdepWarning, match="from 18 to 79.*extended to 17, 81"):
        design = terms.design(pd.DataFrame({"x": [17, 50, 81]}))
    basis = interpolate.BSpline(terms.transforms["bs(x, df=5)"]["knots"], np.eye(6), 3)
    np.testing.assert_allclose(design.dense[:, 1:], basis([17, 50, 81])[:, 1:], atol=1e-12)


@pytest.mark.parametrize(
    ("fitted", "new"),
    [
        (["1", "2", "3+"], [2]),
        (["01", "02", "3+"], [2.0]),
        (pd.Categorical(["1", "2", "3"]), [2]),
        ([1, 2, 3], ["2"]),
        ([0.1, 0.2, 0.3], np.float32([0.2])),
        ([False, True, False], ["TRUE"]),
        (["10.1", "10.10", "10.2"], ["10.10"]),
        (["A", "East Coast", "Z"], ["East\u00a0 Coast "]),
        (["A", "East\u00a0Coast", "Z"], ["East Coast"]),
    ],
)
def test_a_level_keeps_its_identity_in_a_new_file(fitted, new):
    terms, design = Terms.learn("C(band)", pd.DataFrame({"band": fitted}))
    assert terms.design(pd.DataFrame({"band": new})).dense.tolist() == [design.dense[1].tolist()]


@pytest.mark.parametrize(("new", "message"), [(10.1, "could be the level"), ("10.20", "not seen")])
def test_codes_are_not_matched_by_guessing(new, message):
    terms, _ = Terms.learn("C(trade)", pd.DataFrame({"trade": ["10.1", "10.10", "10.2"]}))
    with pytest.raises(cd.InputError, match=message):
        terms.design(pd.DataFrame({"trade": [new]}))


@pytest.mark.parametrize("kind", [object, "category"])
def test_unseen_differences_merge_and_small_ones_get_a_warning(kind):
    cells = ["East Coast", "East\u00a0Coast", "East Coast\u200b", "Ltd", "LTD."]
    terms, _ = Terms.learn("g", pd.DataFrame({"g": cells}, dtype=kind))
    assert terms.levels == {"g": ["East Coast", "LTD.", "Ltd"]}
    assert ["'LTD.' and 'Ltd'" in doubt for doubt in terms.doubts] == [True]


def test_numbers_stored_as_text_are_not_a_factor_in_silence():
    assert "I(age) for the numbers" in Terms.learn("age", ROWS.astype(str))[0].doubts[0]
    assert Terms.learn("I(age)", ROWS.astype(str))[1].dense[:, 1].tolist() == [20, 40, 60]


@pytest.mark.parametrize("term", ["log(age)", "I(age > 30)", "poly(age, 2)", "g:center(age)"])
def test_a_stray_word_is_named_inside_a_function_and_in_new_rows(term):
    stray = ROWS.assign(age=["20", "tbc", "60"])
    for evaluate in (partial(Terms.learn, term), Terms.learn(term, ROWS)[0].design):
        with pytest.raises(cd.InputError, match=r"'age'.*'tbc' in row 1"):
            evaluate(stray)


@pytest.mark.parametrize(
    "formula",
    [
        "poly(x, 50):poly(e, 50):poly(id, 50)",
        f"bs(x, knots={list(range(79))})",
        f"bs(x, None, {list(range(79))})",
        "bs(x, None, None, 900)",
        "(x + e + id + year)**30",
        "((x + e + id + year)^8)^8",
        "x^999999999",
        "*".join(f"I(x + {j})" for j in range(30)),
    ],
    ids=lambda formula: formula[:24],
)
def test_formulas_past_a_limit_are_refused(formula):
    with pytest.raises(cd.InputError, match="past the limit"):
        Terms.learn(formula, panel())
