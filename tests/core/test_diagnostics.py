"""Diagnostics are records, and each public call turns them into warnings once."""

import dataclasses
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import claimdep as cd
from claimdep.diagnostics import Kind, unreported
from claimdep.extend import Problem
from support import ROOT, panel, portfolio

ROWS = panel(60).assign(n=lambda rows: (rows["g"] != "c") * (rows["id"] % 3))
ROWS["paid"] = ROWS["n"] * (100 + 10 * ROWS.index % 70)
UNEXPOSED = ROWS.assign(e=ROWS["e"].mask(ROWS["id"] == 0, 0))


def warned(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return call(), caught


def test_a_diagnostic_has_its_kind_model_and_rows_and_cannot_be_changed():
    book, (warning,) = warned(lambda: portfolio(UNEXPOSED, count="n", exposure="e"))
    (diagnostic,) = book.diagnostics
    assert (diagnostic.kind, diagnostic.model) == ("set-aside", None)
    assert diagnostic.rows == tuple(ROWS.index[ROWS["id"] == 0])
    assert book.warnings == (diagnostic.message,) == (str(warning.message),)
    assert warning.message.diagnostic is diagnostic
    with pytest.raises(dataclasses.FrozenInstanceError):
        diagnostic.kind = "data"


def test_each_call_warns_once_at_the_users_line_and_names_the_model(quiet):
    book = portfolio(UNEXPOSED, count="n", amount="paid", exposure="e")
    fit, of_fit = warned(lambda: cd.Poisson(frequency="g + x^2").fit(book))
    pair = cd.Compound(fit, cd.GammaGLM().fit(book))
    new = book.renewed()
    calls = [fit.predict, fit.total, pair.predict, pair.total, pair.premiums]
    for caught in [of_fit, *(warned(lambda call=call: call(new, book))[1] for call in calls)]:
        said = [str(warning.message) for warning in caught]
        assert len(said) == len(set(said))
        assert {warning.filename for warning in caught} == {__file__}
        (separation,) = (w for w in caught if w.category is cd.diagnostics.SeparationWarning)
        assert str(separation.message).endswith("(Model: Poisson GLM)")
    assert [own.kind for own in fit.diagnostics] == ["set-aside", "formula", "separation"]
    assert fit.predict(new, book).diagnostics == fit.diagnostics


def test_warnings_can_be_filtered_by_kind():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", cd.diagnostics.ConvergenceWarning)
        cd.Poisson(frequency="g + x^2").fit(portfolio(ROWS, count="n"))
    assert [warning.category for warning in caught] == [cd.diagnostics.FormulaWarning]
    categories = {cd.Diagnostic(kind, "").category.__name__ for kind in Kind}
    assert categories - set(cd.diagnostics.__all__) == {"ClaimdepWarning"}


def test_an_infinite_mean_warns_whatever_was_asked_first():
    model = cd.PairedCopula(second="b", copula="independent")
    truth = {"severity.Intercept": 1, "shape": 0.5, "second.Intercept": 1, "second_shape": 2}
    forecast = model.given(portfolio(ROWS), truth).predict(ROWS[:2])
    assert forecast.flags.tolist() == ["infinite"] * 2
    for _ in range(2):
        with pytest.warns(cd.diagnostics.InfiniteWarning, match="Model: Paired copula"):
            assert np.isinf(forecast.mean).all()
    assert [(own.kind, own.rows) for own in forecast.diagnostics] == [("infinite", (0, 1))]


def test_diagnostics_survive_saving_without_their_rows(quiet, tmp_path):
    fit = cd.MVNB(frequency="g").fit(portfolio(UNEXPOSED, count="n", exposure="e"))
    fit.save(tmp_path / "fit.json")
    loaded = cd.load(tmp_path / "fit.json")
    assert loaded.diagnostics == fit.diagnostics
    assert fit.diagnostics[0].rows and not loaded.diagnostics[0].rows


def test_a_released_model_still_states_its_doubts_and_its_subject():
    @dataclasses.dataclass(frozen=True, kw_only=True)
    class Released(cd.Poisson):
        def problem(self, book):
            own = super().problem(book)
            return Problem(own.likelihood, book, own.response, own.terms, doubts=("Beware.",))

        def subject(self, fit, book):
            return super().subject(fit, book.select(book.counts > 0))

    with pytest.warns(cd.ClaimdepWarning) as caught:
        fit = Released().fit(portfolio(ROWS, count="n"))
    assert caught[0].message.diagnostic.text == "Beware."
    assert fit.balance == pytest.approx((ROWS["n"] > 0).mean())


def test_a_quiet_calculation_silences_no_other_thread():
    def build():
        return portfolio(UNEXPOSED, count="n", exposure="e")

    with unreported(), ThreadPoolExecutor(1) as pool:
        assert warned(build)[1] == []
        assert len(warned(lambda: pool.submit(build).result())[1]) == 1


def test_the_library_leaves_the_process_as_it_found_it():
    sources = {path: path.read_text() for path in ROOT.glob("lib/claimdep/**/*.py")}
    calls = ("catch_warnings(", "filterwarnings(", "showwarning", "meta_path", "register_error(")
    changing = [path.parent.name for path, text in sources.items() if any(c in text for c in calls)]
    assert changing == ["cli"]  # which owns its process
    code = """
import sys, warnings, IPython.display, matplotlib.pyplot, pandas, scipy.stats, seaborn
def state(): return warnings.showwarning, list(sys.path), dict(matplotlib.rcParams.copy())
before = state()
from claimdep.compendium.paper import Paper
Paper("any")
assert state() == before
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_comparison_keeps_every_models_diagnostics_and_shows_the_advised_ones(quiet):
    result = cd.compare(portfolio(UNEXPOSED, count="n", exposure="e"), frequency="g + x^2")
    found = {(own.kind, own.model) for own in result.diagnostics}
    assert {("set-aside", None), ("separation", "MVNB"), ("formula", "Blend")} <= found
    assert result.warnings == tuple(own.message for own in result.diagnostics)
    named = [caution for caution in result.cautions if "(Model: " in caution]
    assert named and all(caution.endswith(f"(Model: {result.best})") for caution in named)


def test_the_summary_tests_signed_parameters_and_compares_the_two_errors(quiet):
    from statsmodels.formula.api import poisson

    rows = ROWS.assign(n=ROWS["n"] * 4)
    fit = cd.Poisson(frequency="x").fit(portfolio(rows, count="n"))
    lines = {line.split()[0]: line for line in str(fit.summary()).splitlines()}
    assert lines["frequency.x"].endswith(f"{poisson('n ~ x', rows).fit(disp=0).pvalues['x']:.3f}")
    assert f"up to {(fit.bse_robust / fit.bse).max():.1f} times" in lines["Note:"]
    assert "Note:" not in str(fit.summary(robust=True))
    book = portfolio(ROWS, count="n", amount="paid")
    assert cd.MVNB().fit(book).signed == ("frequency.Intercept",)
    assert cd.MVGB2().fit(book).signed == ("severity.Intercept", "theta")
    assert "p-value" not in str(cd.Buhlmann().fit(book).summary())
    counts = pd.DataFrame({"n": np.random.default_rng(0).poisson(2, 500)})
    assert "Note:" not in str(cd.Poisson().fit(cd.Portfolio(counts, count="n")).summary())
