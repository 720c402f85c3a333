"""A saved plan with many levels. All the data are simulated."""

import json

import numpy as np
import pandas as pd
import pytest

import claimdep as cd
from claimdep.core import checksums
from claimdep.core.condensed import Condensed
from claimdep.portfolio.outlook import Outlook

pytestmark = pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")


def regions(levels, holders=2400):
    rng, holder = np.random.default_rng(0), np.arange(holders).repeat(3)
    region = rng.integers(levels, size=holders)[holder]
    rates = 0.3 * rng.lognormal(0, 0.3, levels)[region] * rng.gamma(2, 0.5, holders)[holder]
    counts = rng.poisson(rates)
    rows = {"id": holder, "t": np.tile([1, 2, 3], holders), "region": region, "n": counts}
    rows["y"] = rng.gamma(counts, 1000)
    return cd.Portfolio(pd.DataFrame(rows), policy="id", period="t", count="n", amount="y")


def saved_plan(levels, path):
    plan = cd.RatingPlan(frequency="C(region)", severity="C(region)").fit(regions(levels))
    plan.save(path)
    return plan, path


@pytest.fixture(scope="module")
def wide(tmp_path_factory):
    return saved_plan(120, tmp_path_factory.mktemp("wide") / "plan.json")


def test_the_file_grows_no_faster_than_the_levels(wide, tmp_path):
    _, narrow = saved_plan(20, tmp_path / "plan.json")
    assert wide[1].stat().st_size < 6 * narrow.stat().st_size
    assert [json.loads(path.read_text())["version"] for path in (narrow, wide[1])] == [1, 1.1]


def test_the_loaded_plan_prices_as_the_fitted_one(wide):
    plan, loaded = wide[0], cd.load(wide[1])
    book, new = plan.book, plan.book.renewed()
    ours, theirs = (fit.predict(new, book) for fit in (plan, loaded))
    pd.testing.assert_series_equal(ours.mean, theirs.mean, check_exact=True)
    pd.testing.assert_series_equal(ours.flags, theirs.flags)
    pd.testing.assert_frame_equal(plan.relativities(), loaded.relativities(book=book))
    for name, part in plan.parts.items():
        pd.testing.assert_series_equal(part.bse_robust, loaded.parts[name].bse_robust)
    region = new.policies["region"].to_numpy()
    for chosen in (region >= 0, region < 10, region % 2 == 0):
        outlook = Outlook.of(new.select(chosen), book, plan.roles)
        assert loaded.premium_error(outlook) == pytest.approx(plan.premium_error(outlook), rel=0.02)


def test_saving_a_loaded_plan_loses_no_more(wide, tmp_path):
    (once := cd.load(wide[1])).save(tmp_path / "again.json")
    twice = cd.load(tmp_path / "again.json")
    outlook = Outlook.of(wide[0].book.renewed(), None, once.roles)
    assert twice.premium_error(outlook) == pytest.approx(once.premium_error(outlook), rel=2e-3)


def test_a_fit_of_its_own_keeps_its_whole_covariance(tmp_path):
    fit = cd.Poisson(frequency="C(region)").fit(regions(60))
    fit.save(tmp_path / "fit.json")
    np.testing.assert_array_equal(cd.load(tmp_path / "fit.json").covariance, fit.covariance)


def test_estimates_without_an_error_stay_so():
    covariance = np.eye(70) + 0.5
    covariance[3] = covariance[:, 3] = 0
    covariance[5] = covariance[:, 5] = np.nan
    np.testing.assert_allclose(Condensed.of(covariance).matrix, covariance, rtol=0.05)


def test_a_matrix_with_no_structure_is_kept_whole():
    root = np.random.default_rng(1).normal(size=(80, 80))
    assert Condensed.of(root @ root.T) is None


def test_a_lost_direction_is_damage(wide, tmp_path):
    record = json.loads(wide[1].read_text())
    record["parts"]["counts"]["covariance"]["directions"].pop()
    record["checksums"] = checksums.of(record)
    (tmp_path / "plan.json").write_text(json.dumps(record))
    with pytest.raises(cd.InputError, match="damaged: in its part 'counts'"):
        cd.load(tmp_path / "plan.json")
