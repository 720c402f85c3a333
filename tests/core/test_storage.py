import json

import numpy as np
import pytest

import claimdep as cd
from support import ROOT, amounts

RICH = "g + scale(x) + poly(e, 2) + C(id % 2) + bs(id, df=4)"


@pytest.mark.parametrize("model", [cd.CopulaCredibility(severity=RICH), cd.Buhlmann()])
def test_a_loaded_fit_predicts_exactly_as_the_original(model, tmp_path):
    history, holdout = amounts().split(2004)
    fit = model.fit(history)
    fit.save(tmp_path / "fit.json")
    loaded = cd.load(tmp_path / "fit.json")
    assert str(loaded.summary()) == str(fit.summary())
    assert np.array_equal(loaded.predict(holdout, history).mean, fit.predict(holdout, history).mean)


def test_a_version_1_file_opens():
    fit = cd.load(ROOT / "tests/stored/fit-version-1.json")
    history, holdout = amounts().split(2004)
    fresh = cd.CopulaCredibility(severity=RICH).fit(history)
    np.testing.assert_allclose(fit.bse, fresh.bse, rtol=1e-3)
    np.testing.assert_allclose(
        fit.predict(holdout, history).mean, fresh.predict(holdout, history).mean, 1e-5
    )
    assert len(fit.simulate(seed=1, book=history)) == len(history)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "Upgrade"),
        ({"format": "other"}, "not a saved fit"),
        ({"estimates": [1]}, "damaged"),
        ({"options": {"severity": "I(print(1))"}}, "cannot call print"),
    ],
)
def test_a_changed_file_is_refused(change, message, tmp_path):
    record = json.loads((ROOT / "tests/stored/fit-version-1.json").read_text())
    (tmp_path / "fit.json").write_text(json.dumps(record | change))
    with pytest.raises(cd.InputError, match=message):
        cd.load(tmp_path / "fit.json")


def test_a_failed_save_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def fail(self, target):
        raise OSError(28, "No space left on device")

    (tmp_path / "fit.json").write_text("old")
    monkeypatch.setattr(type(tmp_path), "replace", fail)
    with pytest.raises(cd.InputError, match="No space"):
        cd.Buhlmann().fit(amounts()).save(tmp_path / "fit.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
