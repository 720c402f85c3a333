from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import claimdep as cd
from support import panel, portfolio, real

pytestmark = pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")


@pytest.mark.parametrize("model", [cd.FactorCopula, cd.MicroCopula])
def test_a_search_that_runs_away_names_the_fleet_and_gives_no_premiums(model, tmp_path):
    rng, rows = np.random.default_rng(5), panel(40, 3, keep=1)
    counts = rng.poisson(0.6, len(rows))
    counts[[9, 11]] = 140, 170
    claims = rows.loc[rows.index.repeat(counts), ["id", "year"]]
    book = portfolio(rows, claims.assign(paid=rng.lognormal(6, 1.4, len(claims))), amount="paid")
    fit = model(copula="t", df=4).fit(book)
    (failure,) = [found for found in fit.diagnostics if found.kind == "not-converged"]
    assert (fit.converged, failure.rows) == (False, (9, 11))
    fit.save(tmp_path / "fit.json")
    with pytest.raises(cd.InputError, match=r"diverged.*rows 9, 11"):
        cd.load(tmp_path / "fit.json").predict(rows)


@pytest.mark.slow
def test_a_level_with_no_claims_does_not_stop_a_slow_search():
    """These years also hold one extreme claim, and the search needs a second round."""
    data = real("french-fleets").rated()
    book, margins = data.book.split(2013)[0], {"counts": "negative-binomial", "sizes": "spline"}
    model = cd.MicroCopula(frequency=data.frequency, severity=data.severity, **margins)
    fit = model.estimate(book)
    assert fit.llf > replace(model, structure="identity").estimate(book).llf
    assert fit.predict(book.policies[:5]).mean.gt(0).all()


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_premium_that_cannot_be_computed_is_an_error_and_a_flag():
    rows = pd.DataFrame({"id": [1, 2], "year": 1})
    params = {"frequency.Intercept": 0.5, "severity.Intercept": 6, "shape": 1e-19}
    params |= {"theta1": 0.5, "theta2": -0.9998, "theta3": -0.01, "theta4": 0.018}
    forecast = cd.FactorCopula(copula="t", df=5).given(portfolio(rows), params).predict(rows)
    assert forecast.flags.tolist() == ["cannot be computed"] * 2
    with pytest.raises(cd.InputError, match="cannot be computed in rows 0, 1"):
        _ = forecast.mean
