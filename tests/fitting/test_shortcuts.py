"""Each quick route gives what the plain one gives."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import claimdep as cd
from claimdep.arrays import repeated_rows, row_codes
from claimdep.fitting.likelihood import Point
from claimdep.models.mixtures.grid import SharedGrid
from claimdep.numerics.special import at_signed_root
from support import panel, portfolio, real

pytestmark = pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")


def factor_book(holders):
    rng, rows = np.random.default_rng(0), panel(holders, 4)
    rows["h"] = rng.integers(0, 25, holders)[rows["id"]] + (rows["id"] % 9 == 0) * (
        rows["year"] % 2
    )
    rows["n"] = rng.poisson(0.5 * rows["e"] * rng.gamma(1, 1, holders)[rows["id"]])
    return portfolio(rows, count="n", exposure="e")


@pytest.mark.parametrize("kind", [cd.Poisson, cd.MVNB])
@pytest.mark.parametrize("terms", ["C(h)", "x + g"])
def test_exact_curvature_and_sparse_products(kind, terms):
    likelihood = kind(frequency=terms).problem(factor_book(400)).likelihood
    assert likelihood.blocks[0].is_sparse(400) == (terms == "C(h)")
    x, free = likelihood.start + 0.03, np.ones(len(likelihood.start), dtype=bool)
    exact, differenced = Point(likelihood, x), Point(replace(likelihood, curvature=None), x)
    np.testing.assert_allclose(exact.information(free), differenced.information(free), 1e-4, 0.02)
    np.testing.assert_allclose(exact.score_products(), exact.scores().T @ exact.scores(), atol=1e-8)


@pytest.mark.parametrize("kind", [cd.LogitNormal, cd.ProbitNormal])
def test_the_shared_grid_gives_the_adaptive_rules_fit(kind, monkeypatch):
    book, fits = factor_book(300), []
    for pays in (True, False):
        monkeypatch.setattr(SharedGrid, "pays", pays)
        model = kind(frequency="g")
        assert model.problem(book).likelihood.adaptive != pays
        fits.append(model.fit(book))
    assert fits[0].llf == pytest.approx(fits[1].llf, abs=2e-3)
    for name in ("params", "bse", "bse_robust"):
        np.testing.assert_allclose(*(getattr(fit, name) for fit in fits), rtol=2e-3, atol=1e-4)


@given(
    st.lists(
        st.tuples(st.integers(-3, 3), st.sampled_from([0.5, 2.0, 1e9]), st.booleans()), min_size=1
    )
)
def test_rows_are_numbered_in_order_of_first_appearance(rows):
    order = list(dict.fromkeys(rows))
    assert row_codes(map(np.array, zip(*rows, strict=True))).tolist() == list(
        map(order.index, rows)
    )


def test_rows_are_merged_only_where_a_sample_shows_repeats():
    x = np.random.default_rng(0).random(50_000)
    assert repeated_rows([x]).max() == 49_999
    assert repeated_rows([x[:10_000].repeat(5)]).max() == 9_999


@given(st.floats(-60, 60))
def test_the_signed_root_is_inverted(t):
    (behind, u, ahead), (_, log_slope, _) = at_signed_root(t + np.array([-1e-5, 0, 1e-5]))
    assert np.expm1(u) - u == pytest.approx(t * t / 2, rel=1e-9, abs=1e-13)
    assert np.exp(log_slope) == pytest.approx((ahead - behind) / 2e-5, rel=1e-5)


@pytest.mark.parametrize(
    ("options", "boundary"),
    [
        ({"zero": "LnCoverage + lnDeduct"}, "r"),
        ({"copula": "t", "structure": "ar1", "sizes": "lognormal"}, "rho1"),
    ],
)
def test_the_hard_micro_copulas_on_wisconsin_end_on_a_named_boundary(options, boundary):
    data = real("wisconsin")
    terms = {"frequency": data.frequency, "severity": data.severity}
    fit = cd.MicroCopula(**terms, counts="negative-binomial", **options).estimate(data.split()[0])
    assert (fit.converged, fit.boundary) == (True, (boundary,))
