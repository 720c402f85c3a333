import numpy as np
import pandas as pd
import pytest

import claimdep as cd
from claimdep.portfolio.terms import Terms
from claimdep.pricing.thin import NO_CLAIMS, THIN, _thin_directions
from support import panel, portfolio

pytestmark = pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")

BOTH = {"frequency": "x + g", "severity": "g"}
NEW = pd.DataFrame({"id": -1, "year": 2005, "x": 0.5, "g": ["b", "rare"], "e": 1.0})


def with_rare_class(exposures, claims=1, name="rare", unit=1.0):
    rng, rows = np.random.default_rng(3), panel(150)
    rows["n"] = rng.poisson(0.5 * rows["e"])
    rare = pd.DataFrame({"id": 999, "year": 2001 + np.arange(len(exposures)), "e": exposures})
    rare = rare.assign(x=0.0, g=name, n=claims * (rare["year"] == 2001))
    rows = pd.concat([rows, rare], ignore_index=True).eval("e = e * @unit")
    rows["paid"] = rng.gamma(2 * rows["n"], 400)
    return portfolio(rows, count="n", amount="paid", exposure="e")


@pytest.mark.parametrize(
    "model",
    [
        cd.Poisson(frequency="x + g"),
        cd.Tweedie(frequency="g"),
        cd.GammaMixture(frequency="g"),
        cd.Hachemeister(severity="x + g"),
        cd.Blend(**BOTH),
        cd.RatingPlan(**BOTH),
    ],
    ids=lambda model: model.title,
)
def test_a_class_with_a_few_days_of_exposure_is_flagged_by_every_model(model, tmp_path):
    fit = model.fit(with_rare_class([0.01, 0.02]))
    fit.save(tmp_path / "fit.json")
    for either in (fit, cd.load(tmp_path / "fit.json")):
        assert either.predict(NEW).flags.tolist() == ["", THIN]


@pytest.mark.parametrize("unit", [1, 365])
@pytest.mark.parametrize("terms", ["g", "I(g == 'rare')", "x + g"])
@pytest.mark.parametrize("name", ["rare", "A base level"])
def test_the_flag_follows_the_exposure_and_not_its_unit_or_the_terms_form(unit, terms, name):
    model, new = cd.Poisson(frequency=terms.replace("rare", name)), NEW.replace("rare", name)
    for exposures, flag in ([0.01], THIN), ([1, 1, 1], ""):
        fit = model.fit(with_rare_class(exposures, name=name, unit=unit))
        assert fit.predict(new).flags.tolist() == ["", flag]


def test_a_pair_is_flagged_for_a_thin_class_of_its_sizes():
    book = with_rare_class([0.01])
    pair = cd.Compound(cd.MVNB().fit(book), cd.GammaGLM(severity="g", count_effect=False).fit(book))
    assert pair.predict(NEW).flags.tolist() == ["", THIN]


def test_the_saved_directions_find_the_rows_that_the_whole_inverse_finds():
    rows = panel(60).assign(
        cell=lambda rows: rows["id"] % 9, big=lambda rows: 1e9 + 1e6 * rows["x"]
    )
    weights = np.where((rows["cell"] == 0) & (rows["g"] == "a"), 0.01, 0.4)
    _, design = Terms.learn("big + C(cell) + g + g:x", rows.assign(x=rows["x"] ** 3))
    basis = np.linalg.qr(np.sqrt(weights)[:, None] * design.dense)[0]
    expected = np.square(basis).sum(axis=1) / weights
    found = np.square(design.dense @ _thin_directions(design, weights).T).sum(axis=1)
    assert 0 < (expected > 1).sum() < len(rows) / 4
    np.testing.assert_allclose(found[expected > 1], expected[expected > 1], rtol=1e-3)
    assert (found <= expected * 1.001).all()


def test_a_level_with_no_loss_is_flagged_or_else_refused_for_that_reason(tmp_path):
    book = with_rare_class([1, 1, 1, 1], claims=0)
    flags = cd.Hachemeister(severity="g").fit(book).predict(NEW).flags
    assert flags.iloc[0] == "" and NO_CLAIMS in flags.iloc[1]
    for model in cd.Hachemeister(severity="g", scale="log"), cd.GammaGLM(severity="g"):
        model.fit(book).save(tmp_path / "fit.json")
        fit = cd.load(tmp_path / "fit.json")
        with pytest.raises(cd.InputError, match="had no loss"):
            fit.predict(NEW)
        with pytest.raises(cd.InputError, match="has not seen"):
            fit.predict(NEW.replace("rare", "other"))
