"""bands(), increasing() and decreasing() in a formula."""

import numpy as np
import pandas as pd
import pytest
import scipy

import claimdep as cd
from claimdep.portfolio.formulas import summed
from claimdep.portfolio.terms import Terms
from support import panel, portfolio

pytestmark = pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")


def simulated():
    """Both the number and the size of claims rise with x, and fall with z."""
    rng, rows = np.random.default_rng(0), panel(300, 3)
    rows["z"] = rng.uniform(0, 2, len(rows))
    effect = np.exp(0.4 * rows["x"] - 0.4 * rows["z"])
    rows["n"] = rng.poisson(effect * rng.gamma(3, 1 / 3, 300)[rows["id"]])
    claims = rows.loc[rows.index.repeat(rows["n"]), ["id", "year"]]
    claims["size"] = rng.gamma(3, 100 * effect[claims.index])
    return portfolio(rows, claims, amount="size")


BOOK = simulated()


def test_bands_keep_their_edges_and_include_the_lower_one():
    table = pd.DataFrame({"age": [70, 24.999, 25, 59, 60, -3]})
    terms, design = Terms.learn("bands(age, [25, 60])", table)
    assert terms.levels == {"bands(age, [25, 60])": ["under 25", "25 to under 60", "60 and over"]}
    assert (design @ np.array([0, 1, 2])).tolist() == [2, 0, 1, 1, 2, 0]
    assert (terms.design(table[2:3]) @ np.array([0, 1, 2])).tolist() == [1]


def test_a_band_without_fitted_rows_is_a_new_level_unless_a_direction_prices_it():
    table, new = pd.DataFrame({"x": [1, 5, 9]}), pd.DataFrame({"x": [-1, 2.5]})
    assert Terms.learn("bands(x, [0, 2, 3, 7])", table)[0].unseen(new).all()
    terms, _ = Terms.learn("increasing(bands(x, [0, 2, 3, 7]))", table)
    assert terms.design(new).dense.tolist() == [[1, 0, 0], [1, 0, 0]]


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("bands(x)", "ascending edges"),
        ("bands(x, 3)", "ascending edges"),
        ("bands(x, [])", "ascending edges"),
        ("bands(x, [1, 0])", "ascending edges"),
        ("bands(x, [z])", "ascending edges"),
        ("log(bands(x, [0]))", "cannot stand inside"),
        ("bands(x, [99])", "one level"),
        ("increasing(bands(x, [99]))", "one band"),
        ("increasing(x):g", "term of its own"),
        ("log(increasing(z))", "term of its own"),
        ("increasing()", "term of its own"),
        ("increasing(decreasing(x))", "term of its own"),
        ("increasing(C(g))", "one number or its bands"),
        ("increasing(g)", "number"),
    ],
)
def test_a_shape_that_cannot_be_fitted_is_a_clear_error(formula, message):
    with pytest.raises(cd.InputError, match=message):
        cd.Poisson(frequency=formula).fit(BOOK)


@pytest.mark.parametrize(
    ("first", "second", "both"),
    [
        ("increasing(x) + g", "increasing(x)", "increasing(x) + g + increasing(x)"),
        ("increasing(x) + g:z", "x", "1 + I(x) + g:z"),
        ("increasing(x / 2)", "decreasing(I(x / 2))", "1 + I(x / 2)"),
        ("bands(x, [0, 1])", "bands(x, [-1, 0])", "1 + bands(x, [-1.0, 0.0, 1.0])"),
    ],
)
def test_a_sum_of_formulas_has_each_number_once(first, second, both):
    assert summed(first, second) == both
    assert cd.Tweedie(frequency=first, severity=second).fit(BOOK).converged


@pytest.mark.parametrize(
    "model",
    [
        *(cd.Poisson, cd.MVNB, cd.Tweedie, cd.LogitNormal, cd.GammaMixture, cd.GammaGLM, cd.MVGP),
        *(cd.MicroCopula, cd.FactorCopula, cd.CopulaCredibility, cd.Hachemeister),
    ],
)
def test_a_direction_is_the_plain_term_or_no_term_in_every_model(model):
    part = "frequency" if "frequency" in model().formulas or model is cd.Tweedie else "severity"
    directed = model(**{part: "increasing(z) + increasing(x) + g"}).fit(BOOK)
    plain = model(**{part: "x + g"}).fit(BOOK)
    assert directed.converged
    assert directed.llf == pytest.approx(plain.llf, abs=1e-3)
    held = [name for name in directed.boundary if "increasing(z)" in name]
    assert held
    assert (directed.params[held] == 0).all()


def test_bands_with_a_direction_are_the_isotonic_regression(tmp_path):
    edges = [-1, -0.6, -0.5, -0.4, 0, 0.1, 0.2, 1]
    fit = cd.Poisson(frequency=f"increasing(bands(x, {edges}))").fit(BOOK)
    band = np.searchsorted(edges, BOOK.policies["x"], side="right")
    rates = np.bincount(band, BOOK.counts) / np.bincount(band)
    assert (np.diff(rates) < 0).any()
    pooled = scipy.optimize.isotonic_regression(rates, weights=np.bincount(band)).x
    fit.save(tmp_path / "fit.json")
    for own in (fit, cd.load(tmp_path / "fit.json")):
        np.testing.assert_allclose(own.predict(BOOK).mean, pooled[band], rtol=1e-4)
