"""Objects behave as Python users expect: they pickle, align, and keep their own copies."""

import ast
import json
import pickle
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow
import pytest

import claimdep as cd
from claimdep.extend import Likelihood, Positive, Problem, Regression, Terms
from models.test_factor_copula import GAUSSIAN, truth
from released.freeze import books
from support import ROOT, portfolio

pytestmark = pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")
BOOK = truth(GAUSSIAN, 60).simulate(1)
ROWS = BOOK.policies.assign(paid=BOOK.totals, z=np.cos(BOOK.holder))
ROWS = ROWS.sample(frac=1, random_state=0)
RELEASE = ROOT / "tests/released/005adc6"


@pytest.mark.parametrize("path", sorted(RELEASE.glob("fits/*.json")), ids=lambda path: path.stem)
def test_a_forecast_pickles_and_ignores_later_edits(path):
    fit, frozen = cd.load(path), json.loads((RELEASE / "results.json").read_text())[path.stem]
    history, holdout = books(RELEASE)[frozen["book"]].split(2004)
    new = holdout.policies[:2].copy()
    expected, forecast = fit.predict(new.copy(), history), fit.predict(new, history)
    new.loc[:, "x"] = 500.0
    history.policies.loc[:, "x"] = 500.0
    del new["g"]
    restored = pickle.loads(pickle.dumps(forecast))
    for member in ("mean", "flags"):
        pd.testing.assert_series_equal(getattr(restored, member), getattr(expected, member))
    assert restored.diagnostics == expected.diagnostics


def test_a_comparison_pickles():
    result = cd.compare(portfolio(ROWS, count="count"))
    restored = pickle.loads(pickle.dumps(result))
    assert (repr(restored), restored.notes) == (repr(result), result.notes)
    pd.testing.assert_frame_equal(restored.by_period, result.by_period)


def test_a_series_is_matched_by_its_index_and_an_array_by_position():
    book, mask = portfolio(ROWS.reset_index(drop=True), count="count"), ROWS["year"] == 2002
    mask = mask.reset_index(drop=True)
    for own in (mask, mask.astype("boolean"), book.periods == 2002):
        assert set(book.select(own).periods) == {2002}
    assert 2002 not in book.without(mask, "of 2002").periods
    counts = ROWS["count"].reset_index(drop=True)
    np.testing.assert_array_equal(book.with_outcomes(counts=counts).counts, book.counts)
    np.testing.assert_array_equal(book.by_policy(counts), book.by_policy(book.counts))
    for wrong in (mask[1:], mask.astype("boolean").mask(mask), 1 * mask):
        with pytest.raises(cd.InputError):
            book.select(wrong)


def test_a_mask_with_repeated_labels_is_taken_only_where_its_order_is_certain():
    rows = ROWS.sort_values(["id", "year"], ascending=[True, False]).set_index("id")
    book = portfolio(rows)
    assert set(book.select(book.policies["year"] == 2002).periods) == {2002}
    with pytest.raises(cd.InputError, match="repeats labels"):
        book.select(rows["year"] == 2002)


def as_polars(table):
    return pytest.importorskip("polars").from_pandas(table)


@pytest.mark.parametrize(
    "convert",
    [
        pyarrow.Table.from_pandas,
        as_polars,
        lambda table: table.set_index(["id", "year"]),
        lambda table: table.set_index("id"),
    ],
)
def test_other_tables_and_keys_in_the_index_give_the_same_premiums(convert):
    def premiums(form):
        book = portfolio(form(BOOK.policies), form(BOOK.claims), amount="amount", exposure="e")
        fit = cd.Compound(cd.MVNB(frequency="x + year").fit(book), cd.MVGP().fit(book))
        return fit.predict(form(BOOK.renewed().policies), book).mean.to_numpy()

    np.testing.assert_array_equal(premiums(convert), premiums(lambda table: table))


def test_what_is_no_table_is_refused_with_a_way_on():
    with pytest.raises(cd.InputError, match="not list"):
        cd.Portfolio([1, 2])
    with pytest.raises(cd.InputError, match="reset_index"):
        cd.Poisson(frequency="x").fit(portfolio(ROWS.set_index("x"), count="count"))
    with pytest.raises(cd.InputError, match="collect"):
        cd.Portfolio(as_polars(ROWS).lazy())


def test_a_row_of_a_multiindex_is_plotted_by_label_or_position():
    new = BOOK.renewed().policies.set_index(["id", "year"])
    forecast, label = cd.Poisson().fit(BOOK).predict(new), new.index.tolist()[1]
    assert forecast.plot(1).get_title() == forecast.plot(label).get_title() == f"Row {label}"
    assert forecast.plot().get_title() == forecast.plot(0).get_title()


BINARY = portfolio(ROWS.assign(count=ROWS["count"].clip(0, 1)), count="count")
TOTALS = portfolio(ROWS, count="count", amount="paid")
EXPOSED = portfolio(ROWS, count="count", exposure="e")


@pytest.mark.parametrize(
    ("restricted", "full", "book", "reason"),
    [
        (cd.MVNB(), cd.Poisson(frequency="x + z"), TOTALS, "Only the first has r"),
        (cd.MVNB(memory="fading"), cd.MVNB(frequency="x + z"), TOTALS, "has persistence"),
        (cd.GammaGLM(), cd.MVGP(severity="x", count_effect=False), TOTALS, "has theta"),
        (cd.LogitNormal(shared="none"), cd.Poisson(frequency="x"), BINARY, "is not one of"),
        (cd.Poisson(frequency="offset(z)"), cd.Poisson(frequency="x"), TOTALS, "first has offset"),
        (cd.Poisson(), cd.MVNB(frequency="offset(z)"), TOTALS, "second has offset"),
    ],
)
def test_models_that_are_not_nested_get_no_p_value(restricted, full, book, reason):
    with pytest.raises(cd.InputError, match=reason):
        cd.likelihood_ratio(restricted.fit(book), full.fit(book))


def test_an_offset_or_an_exposure_is_nested_in_a_model_with_that_term_alone():
    exposed, offset = cd.Poisson().fit(EXPOSED), cd.Poisson(frequency="offset(log(e))").fit(TOTALS)
    free = cd.Poisson(frequency="log(e)").fit(TOTALS)
    tests = [cd.likelihood_ratio(restricted, free) for restricted in (exposed, offset)]
    assert tests[0].statistic == pytest.approx(tests[1].statistic, abs=1e-6)
    with pytest.raises(cd.InputError, match="an exposure"):
        cd.likelihood_ratio(exposed, cd.Poisson(frequency="x").fit(TOTALS))


@dataclass(frozen=True, kw_only=True)
class Renamed(cd.Model):
    """The MVNB, with another name for r."""

    frequency: str = "1"

    def problem(self, book):
        terms, design = Terms.learn(self.frequency, book.policies)
        inner = cd.MVNB(frequency="I(x)").problem(book).likelihood

        def loglik(values):
            return inner.loglik({"frequency": values["frequency"], "r": values["variance"]})[0]

        blocks = [Regression("frequency", design), Positive("variance", 0.5)]
        return Problem(Likelihood(blocks, loglik), book, book.counts, {"frequency": terms})


def test_a_users_model_is_tested_with_a_warning_where_the_names_prove_nothing():
    full = Renamed(frequency="x").fit(TOTALS)
    assert cd.likelihood_ratio(cd.Poisson().fit(TOTALS), full).df == 2
    with pytest.warns(cd.ClaimdepWarning, match="no parameter r"):
        assert cd.likelihood_ratio(cd.MVNB().fit(TOTALS), full).df == 1


def test_editors_read_the_same_public_names_as_python_loads():
    tree = ast.parse((ROOT / "lib/claimdep/__init__.py").read_text())
    typed = next(node for node in tree.body if isinstance(node, ast.If))
    known = {}
    exec(ast.unparse(typed.body), known)
    assert known.keys() - {"__builtins__"} == set(cd.__all__)
    assert all(known[name] is getattr(cd, name) for name in cd.__all__)


@pytest.mark.slow
def test_a_type_checker_sees_real_types(tmp_path):
    pytest.importorskip("mypy")
    code = "import claimdep as cd\ndef f(b: cd.Portfolio) -> None:\n"
    code += "    reveal_type(cd.MVNB().fit(b).predict(b))\n    cd.MVNV\n"
    (script := tmp_path / "script.py").write_text(code)
    command = [sys.executable, "-m", "mypy", script]  # with the cache that linting left
    said = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    assert 'forecast.Forecast"' in said and 'no attribute "MVNV"' in said
