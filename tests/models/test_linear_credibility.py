import json

import numpy as np
import pandas as pd
import pytest

import claimdep as cd
from support import REFERENCE, portfolio

PANEL = pd.read_csv(REFERENCE / "actuar-panel.csv").rename(
    columns={"group": "id", "period": "year"}
)
ACTUAR = json.loads((REFERENCE / "actuar.json").read_text())
NEW = pd.DataFrame({"id": range(1, 10), "year": 7, "weight": 1.0})  # the ninth is a newcomer


def weighted():
    rows = PANEL.query("kept == 1").eval("total = rate * weight")
    return portfolio(rows, amount="total", exposure="weight")


@pytest.mark.parametrize(
    ("name", "book"), [("buhlmann", portfolio(PANEL, amount="rate")), ("straub", weighted())]
)
def test_equals_actuar(name, book):
    fit, theirs = cd.Buhlmann().fit(book), ACTUAR[name]
    assert fit.params.to_dict() == pytest.approx({key: theirs[key] for key in fit.names}, rel=1e-10)
    premiums = fit.predict(NEW, book).mean
    np.testing.assert_allclose(premiums, [*theirs["premiums"], theirs["collective"]], rtol=1e-10)


def test_full_credibility_is_the_own_rate_times_the_new_exposure():
    book = weighted()
    sums = book.policies.groupby("id")[["total", "weight"]].sum()
    forecast = cd.FullCredibility().fit(book).predict(NEW.assign(weight=3.0), book)
    np.testing.assert_allclose(forecast.mean[:8], 3 * sums["total"] / sums["weight"])
    with pytest.raises(cd.InputError, match="mean only"):
        forecast.quantile(0.5)


def test_no_spread_between_policyholders_is_a_boundary():
    book = portfolio(PANEL.assign(n=(PANEL["id"] + PANEL["year"]) % 2), count="n")
    fit = cd.Buhlmann().fit(book)
    assert (fit["between"], fit.boundary) == (0, ("between",))
    assert set(fit.predict(NEW, book).mean) == {0.5}


@pytest.mark.parametrize("rows", ["year == 1", "id == 1"])
def test_too_thin_a_panel_is_refused(rows):
    with pytest.raises(cd.InputError, match="variance"):
        cd.Buhlmann().fit(portfolio(PANEL.query(rows), amount="rate"))
