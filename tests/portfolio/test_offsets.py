import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import claimdep as cd
from models.test_factor_copula import GAUSSIAN, truth
from support import portfolio

pytestmark = pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")
BOOK = truth(GAUSSIAN, 100).simulate(1)
ROWS = BOOK.policies.assign(tariff=lambda rows: 500 * np.exp(0.3 * rows["x"] ** 2))


@pytest.mark.parametrize(
    "kind",
    [
        *(cd.Poisson, cd.MVNB, cd.LogitNormal, cd.GammaMixture, cd.GammaGLMM, cd.MVGP),
        *(cd.MicroCopula, cd.FactorCopula, cd.CopulaCredibility),
    ],
)
def test_an_offset_in_a_fitted_term_only_shifts_its_coefficient(kind, tmp_path):
    parts = [part for part in ("frequency", "severity") if hasattr(kind, part)]
    plain = kind(**dict.fromkeys(parts, "x")).fit(BOOK)
    kind(**dict.fromkeys(parts, "x + offset(0.4 * x - 7)")).fit(BOOK).save(tmp_path / "fit.json")
    shifted = cd.load(tmp_path / "fit.json")
    assert shifted.llf == pytest.approx(plain.llf, abs=2e-3)
    assert shifted.balance == pytest.approx(plain.balance, rel=1e-3)
    for part in parts:
        assert shifted[f"{part}.x"] == pytest.approx(plain[f"{part}.x"] - 0.4, abs=1e-3)
    means = [fit.predict(BOOK.renewed(), BOOK).mean for fit in (plain, shifted)]
    np.testing.assert_allclose(*means, rtol=1e-3)
    np.testing.assert_allclose(
        shifted.dependence()["estimate"], plain.dependence()["estimate"], 1e-2
    )


def test_the_poisson_glm_is_statsmodels():
    fit = cd.Poisson(frequency="g + offset(log(tariff))").fit(
        portfolio(ROWS, count="count", exposure="e")
    )
    design = sm.add_constant(pd.get_dummies(ROWS["g"], drop_first=True, dtype=float))
    offset = np.log(ROWS["tariff"] * ROWS["e"])
    theirs = sm.GLM(ROWS["count"], design, sm.families.Poisson(), offset=offset).fit()
    np.testing.assert_allclose(fit.params, theirs.params, atol=1e-6)
    np.testing.assert_allclose(fit.bse, theirs.bse, rtol=1e-4)


def test_tweedie_takes_the_offsets_of_both_parts():
    twice = cd.Tweedie(frequency="offset(x)", severity="offset(x)").fit(BOOK)
    assert twice.llf == pytest.approx(cd.Tweedie(frequency="offset(2 * x)").fit(BOOK).llf)


def test_a_blend_keeps_a_tariffs_relativities():
    book = portfolio(ROWS.assign(paid=BOOK.totals), count="count", amount="paid", exposure="e")
    fit = cd.Blend(severity="offset(log(tariff))").fit(book)
    low, high = fit.predict(pd.DataFrame({"tariff": [500, 1000], "e": 1})).mean
    assert high / low == pytest.approx(2)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("g:offset(x)", "term of its own"),
        ("log(offset(x))", "term of its own"),
        ("offset(x, e)", "term of its own"),
        ("offset(log(x))", "not a finite number in row"),
        ("offset(tariff)", r"offset\(log"),
        ("offset(g)", "numbers"),
        ("offset(bs(x, df=4))", "Cannot evaluate"),
    ],
)
def test_a_wrong_offset_is_refused(formula, message):
    with pytest.raises(cd.InputError, match=message):
        cd.Poisson(frequency=formula).fit(portfolio(ROWS, count="count"))


@pytest.mark.parametrize(
    ("formula", "message"), [("offset(log(e))", "counts it twice"), ("offset(e / 9)", "as it is")]
)
def test_a_doubtful_offset_gets_a_warning(formula, message):
    with pytest.warns(cd.ClaimdepWarning, match=message):
        cd.Poisson(frequency=formula).fit(BOOK)


def test_a_test_of_a_ratio_respects_offsets():
    held, free = (cd.Poisson(frequency=terms).fit(BOOK) for terms in ("offset(x)", "x"))
    assert cd.likelihood_ratio(held, free).df == 1
    with pytest.raises(cd.InputError, match="Only the second"):
        cd.likelihood_ratio(cd.Poisson().fit(BOOK), cd.MVNB(frequency="offset(x)").fit(BOOK))
