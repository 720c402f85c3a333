"""A user's option may have any name that the manual does not reserve."""

from dataclasses import field, make_dataclass

import numpy as np
import pytest
from scipy import stats

import claimdep as cd
from claimdep.extend import MODELS, Likelihood, Positive, Problem, ScipyForecast, registered
from support import ROOT, panel, portfolio

RESERVED = {"fit", "problem", "forecast", "title", "dependence_parameters", "trusts_its_start"}
PUBLIC = {name for name in dir(cd.Model) if not name.startswith("_")}
ONCE_TAKEN = {"balance", "flags", "summary", "explain", "lines", "relativities", "log_rate"}
ONCE_TAKEN |= {"credibilities", "unseen", "priced", "outdated", "has_zeros", "volume_terms"}
BOOK = portfolio(panel(30).assign(n=lambda rows: rows.index % 3), count="n")


class OneRate(cd.Model):
    def problem(self, book):
        def loglik(values):
            return book.by_policy(stats.poisson.logpmf(book.counts, values["rate"]))

        return Problem(Likelihood([Positive("rate", 2.0)], loglik), book, book.counts)

    def forecast(self, fit, outlook):
        return ScipyForecast(outlook.rows.index, stats.poisson(fit["rate"] * outlook.exposures))

    def draw(self, fit, book, rng):
        return book.with_outcomes(counts=rng.poisson(fit["rate"], len(book)))


def with_option(name):
    option = name, str, field(default="mine")
    kind = make_dataclass("Mine", [option], bases=(OneRate,), frozen=True, kw_only=True)
    kind.__module__ = __name__
    return kind


def test_a_model_has_few_public_names_and_the_manual_lists_the_reserved_ones():
    assert len(PUBLIC) <= 20 and RESERVED < PUBLIC
    manual = (ROOT / "docs/extending.md").read_text().partition("any name except")[2][:150]
    assert all(f"`{name}`" in manual for name in RESERVED)


@pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")
@pytest.mark.parametrize("name", sorted((PUBLIC | ONCE_TAKEN) - RESERVED))
def test_an_option_hides_nothing_from_the_library(name, tmp_path, monkeypatch):
    monkeypatch.setitem(MODELS, "mine", OneRate)
    fit = registered("mine")(with_option(name))(**{name: "given"}).fit(BOOK)
    assert fit["rate"] == pytest.approx(BOOK.counts.mean(), rel=1e-5)
    assert fit.balance == pytest.approx(1, rel=1e-5)
    assert f"{name} = given" in str(fit.summary())
    fit.save(tmp_path / "fit.json")
    loaded = cd.load(tmp_path / "fit.json")
    assert getattr(loaded.model, name) == "given"
    np.testing.assert_allclose(loaded.predict(BOOK.renewed(), BOOK).to_frame()["mean"], fit["rate"])
    assert loaded.conf_int(method="profile", book=BOOK).shape == (1, 2)
    assert fit.simulate(1).simulated and fit.dependence().empty
    assert fit.total(BOOK.renewed(), BOOK, draws=10).estimation > 0
    with pytest.raises(cd.InputError, match="Mine has no line"):
        fit.lines()


@pytest.mark.parametrize("name", ["fit", "problem", "forecast"])
def test_an_option_with_the_name_of_an_essential_method_is_refused(name):
    with pytest.raises(cd.InputError, match=f"cannot have an option called {name}"):
        with_option(name)()
