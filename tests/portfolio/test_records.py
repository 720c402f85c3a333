"""The search for copied records finds them, and docs/data.md has its figures."""

import runpy

import numpy as np
import pandas as pd
import pytest

import claimdep as cd
from support import ROOT, real

pytestmark = pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")


@pytest.fixture(scope="module")
def search():
    return runpy.run_path(str(ROOT / "benchmarks/records.py"))


def test_planted_copies_stand_out_from_the_placebo(search):
    rng = np.random.default_rng(0)
    paid = rng.lognormal(7, 1, (300, 4))
    paid[:50, 1] = 1.1 * paid[:50, 0]
    paid[-20:] = 3 * paid[-40:-20]
    keys = pd.MultiIndex.from_product([range(300), range(4)], names=["id", "year"])
    rows = pd.DataFrame({"paid": paid.ravel()}, keys).reset_index()
    book = cd.Portfolio(rows, policy="id", period="year", amount="paid")
    scaled, histories = (
        search[name](book, rng) for name in ("scaled_repeats", "repeated_histories")
    )
    assert scaled["commonest ratio"] == pytest.approx(1.1, abs=0.002)
    assert scaled["pairs with it"] >= 50 > 5 * scaled["placebo's pairs"]
    assert histories["repeated histories"] == 20 > 4 * histories["placebo's histories"]


def test_the_manual_has_the_figures_of_the_french_copies(search):
    real("french-claims")
    found = search["french_claims"]()
    page = " ".join((ROOT / "docs/data.md").read_text().split())
    assert f"Of the {found['claims of 2004']:,} claims of 2004, {found['copies']:,} repeat" in page
    assert f"{found['copies on the same policy']:,} of the copies" in page
    for figure in (
        "their mean loss in 2004, and that of the claim-free",
        "without the copies on the same policy",
        "without any copy",
    ):
        assert "| {:,} | {:,} |".format(*found[figure]) in page
