import json

import numpy as np
import pandas as pd
import pytest

import claimdep as cd
from support import ROOT, portfolio

FITS = sorted(ROOT.glob("tests/released/*/fits/*.json"))


@pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")
@pytest.mark.parametrize("path", FITS, ids=lambda path: f"{path.parents[1].name}-{path.stem}")
def test_a_saved_fit_opens_whole_and_predicts_as_it_did(path, tmp_path):
    release, record = path.parents[1], json.loads(path.read_text())
    then = json.loads((release / "results.json").read_text())[path.stem]
    tables = [pd.read_csv(release / f"{name}.csv") for name in ("policies", "claims")]
    history, holdout = portfolio(*tables, amount="amount", exposure="e").split(2004)
    cd.load(path).save(tmp_path / "again.json")
    for fit in (cd.load(path), cd.load(tmp_path / "again.json")):
        assert set(then["summary"].splitlines()) <= set(str(fit.summary()).splitlines())
        for name in ("estimates", "covariance", "robust_covariance"):
            np.testing.assert_array_equal(getattr(fit, name), np.array(record[name], dtype=float))
        # The first release's quadrature for the t factor copula had five digits.
        digits = 2e-5 if path.stem == "factor-t" else 1e-6
        np.testing.assert_allclose(fit.predict(holdout, history).mean[:8], then["means"], digits)


def test_the_first_release_left_a_fit_of_each_of_its_sixteen_models():
    first = [path for path in FITS if path.parents[1].name == "c053de6"]
    assert len({type(cd.load(path).model) for path in first}) == 16
