"""An entry's forecasts go to the right rows, and the report describes it truly."""

import html
import pickle
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import claimdep as cd
from claimdep.comparison.advice import Gap
from claimdep.comparison.benchmark import Benchmark
from claimdep.display.figures import render

pytestmark = pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")

TARIFF = pd.DataFrame({"zone": ["north", "south", "west"], "rate": [0.2, 1.5, 0.6]})
RATES = TARIFF.set_index("zone")["rate"]


def book_of(years):
    """The first year's labels are 0, 1, 2, ..., in another order than the policies'."""
    rng = np.random.default_rng(2)
    people = pd.DataFrame({"id": rng.permutation(200), "zone": rng.choice(TARIFF["zone"], 200)})
    rows = pd.concat([people.assign(year=year) for year in years], ignore_index=True)
    rows["n"] = rng.poisson(rows["zone"].map(RATES))
    return cd.Portfolio(rows, policy="id", period="year", count="n")


BOOK = book_of([2002, 2001])


def compared(models, book=BOOK):
    return cd.compare(book, frequency="zone", models=models, built_in=False)


def by_map(history, new):
    return new["zone"].map(RATES)


@pytest.mark.parametrize("years", [[2002, 2001], [2001, 2002], [2001]])
def test_one_tariff_has_one_score_however_it_is_looked_up(years):
    book = book_of(years)
    outside = by_map(None, book.policies)
    models = {
        "map": by_map,
        "merge": lambda history, new: new.merge(TARIFF, how="left")["rate"],
        "frame": lambda history, new: new.merge(TARIFF, how="left")[["rate"]],
        "series": lambda history, new: pd.Series(by_map(history, new).to_numpy()),
        "sorted": lambda history, new: by_map(history, new).sort_index(),
        "labels": lambda history, new: outside.loc[new.index].reset_index(drop=True),
        "law": lambda history, new: stats.poisson(new.merge(TARIFF, how="left")["rate"]),
    }
    if len(years) > 1:  # a column of the whole table, which is matched by label
        whole = outside.sort_index().reset_index(drop=True)
        models["column"] = lambda history, new: whole
    result = compared(models, book)
    for name in models:
        assert result.scores.at[name, "deviance"] == result.scores.at["map", "deviance"]
        np.testing.assert_array_equal(result.premiums[name], result.premiums["map"])


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (
            lambda history, new: TARIFF.merge(new)["rate"],
            "lost the new rows' index and their order",
        ),
        (lambda history, new: new.merge(TARIFF, how="outer")["rate"], "their order"),
        (lambda history, new: stats.poisson(TARIFF.merge(new)["rate"]), "their order"),
        (lambda history, new: stats.poisson(by_map(history, new).sort_values()), "another order"),
        (lambda history, new: new.merge(pd.concat([TARIFF] * 2))["rate"], "the forecast has 400"),
        (lambda history, new: new.merge(TARIFF[:2])["rate"], "drops the rows"),
    ],
)
def test_a_forecast_that_cannot_be_matched_to_the_rows_is_refused(function, message):
    result = compared({"mine": function})
    assert "mine" not in result.scores.index and message in result.cautions[0]


def test_a_random_fit_is_not_taken_for_a_scrambled_one():
    rng = np.random.default_rng(0)

    def noisy(history, new):
        return new.merge(TARIFF, how="left")["rate"] * rng.lognormal(0, 0.1, len(new))

    assert compared({"mine": noisy}).scores.at["mine", "deviance"] < 10


def test_a_model_that_equals_the_baseline_is_said_to_and_is_not_advised():
    def nearly(history, new):
        means = cd.Poisson(frequency="zone").fit(history).predict(new).mean
        truth = BOOK.policies["n"].loc[new.index]
        return stats.poisson(means + 1e-7 * (truth - means))

    result = compared({"copy": cd.Poisson, "nearly": nearly})
    assert result.best == result.baseline
    assert "nearly scores the same as Independent GLM." in result.advice
    assert "noise" not in " ".join(result.advice) and "0.0%" not in " ".join(result.cautions)
    assert not Gap(-0.04, 0.001).is_clear and Gap(-0.2, 0.001).is_clear


def test_any_name_is_shown_as_it_is_written(tmp_path):
    names = ["$5k_ to $1m^", r"a\$b$ {c} 10% #1 & <i>", "St. Paul's", "=1+1", "very " * 60, "a\nb"]
    result = compared(dict.fromkeys(names, cd.MVNB))
    result.save(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert all(html.escape(name) in page for name in names) and "<i>" not in page
    assert names[0] in repr(result) and set(names) < set(result.premiums)
    render(result.plot().figure, "png")
    assert r"\$5k\_" in Benchmark({"data": result}, ()).as_latex()


def test_a_failed_entry_is_not_called_fitted_and_shows_its_traceback(tmp_path):
    result = pickle.loads(pickle.dumps(compared({"mine": _broken})))
    assert "mine failed" in repr(result) and "Fitted to all" not in repr(result)
    assert "mine" not in result.fits and "in _broken" in result.tracebacks["mine"]
    result.save(tmp_path / "report.html")
    assert html.escape(result.tracebacks["mine"]) in (tmp_path / "report.html").read_text()


def _broken(history, new):
    return new["<age>"]


@dataclass(frozen=True, kw_only=True)
class Means(cd.Model):
    def forecast(self, fit, outlook):
        return outlook.rows.merge(TARIFF, how="left")["rate"]


def test_a_blend_that_leaves_out_a_member_has_not_failed():
    result = compared({"mine": cd.Blend(frequency="zone", extra={"Means": Means()})})
    assert "mine" in result.scores.index and "mine failed" not in repr(result)
    assert not result.tracebacks
