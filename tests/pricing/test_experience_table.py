"""A loaded fit gives the experience table that it gave before it was saved."""

import numpy as np
import pandas as pd
import pytest

import claimdep as cd
from support import ROOT, panel, portfolio

pytestmark = pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")


def simulated():
    rng, rows = np.random.default_rng(3), panel(150)
    rows["n"] = rng.poisson(rows["e"] * rng.gamma(2, 1 / 2, 150)[rows["id"]])
    rows = rows.assign(paid=rng.gamma(2 * rows["n"], 300), e=3 * rows["e"], name="Ada Lovelace")
    rows = rows.assign(urban=rows["id"] % 3 == 0, sector=pd.Categorical(rows["id"] % 4))
    return portfolio(rows, count="n", amount="paid", exposure="e")


BOOK = simulated()
FITS = {
    "plan": lambda: cd.RatingPlan(frequency="g + urban", severity="x").fit(BOOK),
    "blend": lambda: cd.Blend(frequency="C(sector)").fit(BOOK.with_outcomes(BOOK.counts)),
    "credibility": lambda: cd.Buhlmann(groups=["sector"]).fit(BOOK),
    "pair": lambda: cd.Compound(cd.MVNB(frequency="g").fit(BOOK), cd.MVGP(severity="x").fit(BOOK)),
}


@pytest.mark.parametrize("name", FITS)
def test_the_table_survives_saving_and_the_file_has_no_other_column(name, tmp_path):
    fit, path = FITS[name](), tmp_path / "fit.json"
    fit.save(path)
    cd.load(path).save(path)
    for risk in (None, {"e": 0.5}, fit.book.policies.iloc[[7]]):
        expected = fit.experience_table(risk, years=2, claims=1)
        pd.testing.assert_frame_equal(cd.load(path).experience_table(risk, 2, 1), expected)
    assert "Lovelace" not in path.read_text()


def test_a_misspelt_covariate_is_not_replaced_by_the_typical_one(tmp_path):
    cd.MVNB(frequency="urban").fit(BOOK).save(tmp_path / "fit.json")
    with pytest.raises(cd.InputError, match=r"no column 'urbane'. Did you mean 'urban'"):
        cd.load(tmp_path / "fit.json").experience_table({"urbane": True})


def test_a_plan_of_an_earlier_release_says_which_argument_it_needs():
    folder = ROOT / "tests/released/6d5d8d2"
    plan = cd.load(folder / "fits/rating-plan.json")
    with pytest.raises(cd.InputError, match=r"Give the argument risk=\{'\w+': \.\.\."):
        plan.experience_table()
    assert np.isfinite(plan.experience_table(pd.read_csv(folder / "policies.csv")[:1])).all(
        axis=None
    )
