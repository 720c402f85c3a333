"""A level in the history that the fit has not seen changes a premium, so the user is told."""

import warnings

import pytest

import claimdep as cd
from released.freeze import books
from support import ROOT

RELEASE = ROOT / "tests/released/6d5d8d2"


@pytest.mark.parametrize("name", ["plan-of-counts", "blend-of-counts"])
def test_a_misspelt_level_in_the_history_is_reported(name):
    fit, book = cd.load(RELEASE / f"fits/{name}.json"), books(RELEASE)["counts"]

    def said(rows):
        history = cd.Portfolio(rows, policy="id", period="year", exposure="e", count="count")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            fit.predict(book.renewed(), history)
        return [str(found.message) for found in caught if "of the history" in str(found.message)]

    misspelt = book.policies.copy()
    misspelt.loc[5, "g"] = "aa"
    assert said(book.policies) == []
    (message,) = said(misspelt)
    assert "row 5 of the history" in message
