import json

import numpy as np
import pandas as pd
import pytest

import claimdep as cd
from released.freeze import books
from support import ROOT

FITS = sorted(ROOT.glob("tests/released/*/fits/*.json"))


@pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")
@pytest.mark.parametrize("path", FITS, ids=lambda path: f"{path.parents[1].name}-{path.stem}")
def test_a_saved_fit_opens_whole_and_predicts_as_it_did(path, tmp_path):
    release, record = path.parents[1], json.loads(path.read_text())
    then = json.loads((release / "results.json").read_text())[path.stem]
    history, holdout = books(release)[then.get("book", "claims")].split(2004)
    cd.load(path).save(tmp_path / "again.json")
    for fit in (cd.load(path), cd.load(tmp_path / "again.json")):
        lines = str(fit.summary()).splitlines()  # which may have gained a column
        # A pair that compare made has a table like any other fit's, and its parts in its title.
        is_relaid = path.stem in ("pair", "trended-pair")
        assert list(fit.names) == record["names"]
        for line in then["summary"].splitlines()[12 if is_relaid else 0 :]:
            assert any(own == line or own.startswith((f"{line}  ", f"{line}-")) for own in lines)
        assert fit.warnings[: len(record["warnings"])] == tuple(record["warnings"])
        for name in ("estimates", "covariance", "robust_covariance"):
            np.testing.assert_array_equal(getattr(fit, name), np.array(record[name], dtype=float))
        # The first release's quadrature for the t factor copula had five digits.
        digits = 2e-5 if path.stem == "factor-t" else 1e-6
        np.testing.assert_allclose(fit.predict(holdout, history).mean[:8], then["means"], digits)


@pytest.mark.parametrize(("release", "models"), [("c053de6", 16), ("005adc6", 18), ("6d5d8d2", 22)])
def test_each_release_left_a_fit_of_each_of_its_models(release, models):
    paths = [path for path in FITS if path.parents[1].name == release]
    assert len({type(cd.load(path).model) for path in paths}) == models


@pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")
def test_a_blend_of_amounts_says_that_it_should_be_refitted_and_refits_as_todays(tmp_path):
    release = ROOT / "tests/released/005adc6"
    for name, is_outdated in {
        "blend": True,
        "blend-of-amounts": True,
        "blend-of-counts": False,
    }.items():
        cd.load(release / f"fits/{name}.json").save(tmp_path / "again.json")
        fit = cd.load(tmp_path / "again.json")
        assert [own.kind for own in fit.diagnostics].count("outdated") == is_outdated
    assert type(fit.model.fit(books(release)["counts"]).model) is cd.Blend


def test_a_fit_saved_with_one_balance_finds_the_other_in_its_history_or_says_so():
    release = ROOT / "tests/released/005adc6"
    fit, (history, new) = (
        cd.load(release / "fits/buhlmann.json"),
        books(release)["claims"].split(2004),
    )
    forecast = fit.predict(new, history)
    np.testing.assert_allclose(forecast.balanced, forecast.mean)
    with pytest.warns(cd.diagnostics.OutdatedWarning):
        _ = fit.predict(new, history.select(history.holder < 40)).balanced


@pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")
def test_saved_messages_get_the_kinds_that_their_words_describe():
    words = {"boundary": "lies on the boundary", "imbalance": "out of balance", "method": "moment"}
    without_kinds = [path for path in FITS if "diagnostics" not in json.loads(path.read_text())]
    saved = [own for path in without_kinds for own in cd.load(path).diagnostics]
    for kind, phrase in words.items():
        assert [own for own in saved if own.kind == kind] == [o for o in saved if phrase in o.text]
        assert any(own.kind == kind for own in saved)


@pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")
def test_a_centre_that_was_saved_under_formulaics_alias_is_found():
    """005adc6 saved this fit of I(center(`car age`) * center(`car age`)) to ages 0 to 8."""
    fit = cd.load(ROOT / "tests/stored/aliased-by-005adc6.json")
    ages = np.array([1.0, 2.0])
    expected = np.exp(fit.estimates[0] + fit.estimates[1] * (ages - 4) ** 2)
    np.testing.assert_allclose(fit.predict(pd.DataFrame({"car age": ages})).mean, expected)
