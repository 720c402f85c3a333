"""There is one kind of pair, whether it is made of two fits or fitted as two models."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import claimdep as cd
from claimdep.models.pair.model import Pair
from support import panel, portfolio

pytestmark = pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")

POLICIES = portfolio(panel(300), exposure="e")
TRUTH = cd.Compound(
    cd.MVNB(frequency="x").given(POLICIES, {"frequency.Intercept": 0, "frequency.x": 0.3, "r": 2}),
    cd.MVGP(severity="x").given(
        POLICIES, {"severity.Intercept": 5, "severity.x": 0.2, "theta": -0.1, "phi": 2, "k": 5}
    ),
)
HISTORY, NEW = TRUTH.simulate(1).split(2004)
COUNTS, SIZES = cd.MVNB(frequency="x").fit(HISTORY), cd.MVGP(severity="x").fit(HISTORY)
PAIR = cd.Compound(COUNTS, SIZES)


def test_its_parameters_and_errors_are_those_of_its_parts():
    for column in ("params", "bse", "bse_robust"):
        of_counts, of_sizes = getattr(COUNTS, column), getattr(SIZES, column)
        expected = pd.concat([of_counts.add_prefix("counts."), of_sizes.add_prefix("sizes.")])
        pd.testing.assert_series_equal(getattr(PAIR, column), expected)
    assert PAIR.aic == pytest.approx(COUNTS.aic + SIZES.aic)
    assert f"{SIZES.bse['theta']:.4f}" in str(PAIR.summary())
    dependence = PAIR.dependence()
    assert list(dependence.index) == ["counts.r", "sizes.theta", "sizes.k"]
    assert dependence.at["sizes.k", "se"] == pytest.approx(SIZES.bse["k"])


@pytest.mark.parametrize("of_loaded_parts", [False, True])
def test_it_is_saved_and_loaded_whole(of_loaded_parts, tmp_path):
    def reloaded(fit):
        fit.save(tmp_path / "fit.json")
        return cd.load(tmp_path / "fit.json")

    pair = cd.Compound(reloaded(COUNTS), reloaded(SIZES)) if of_loaded_parts else PAIR
    loaded = reloaded(pair)
    assert isinstance(loaded, cd.Compound)
    assert str(loaded.summary()) == str(pair.summary())
    pd.testing.assert_frame_equal(loaded.premiums(NEW, HISTORY), PAIR.premiums(NEW, HISTORY))
    pd.testing.assert_series_equal(*(fit.predict(NEW, HISTORY).balanced for fit in (loaded, PAIR)))


def test_two_models_fitted_together_give_the_same_fit():
    fit = Pair(counts=COUNTS.model, sizes=SIZES.model).fit(HISTORY)
    assert type(fit) is cd.Compound
    assert str(fit.summary()) == str(PAIR.summary())


def test_a_users_model_can_be_a_part():
    @dataclass(frozen=True, kw_only=True)
    class FixedBenefit(cd.Model):
        def forecast(self, fit, outlook):
            return np.full(len(outlook.rows), 100.0)

    pair = cd.Compound(COUNTS, FixedBenefit().fit(HISTORY))
    expected = 100 * COUNTS.predict(NEW, HISTORY).mean
    pd.testing.assert_series_equal(pair.predict(NEW, HISTORY).mean, expected)
    with pytest.raises(cd.InputError, match="experience_table"):
        pair.premiums(NEW, HISTORY)


def test_what_needs_one_likelihood_points_to_the_parts():
    with pytest.raises(cd.InputError, match="parts"):
        cd.likelihood_ratio(cd.Compound(cd.Poisson(frequency="x").fit(HISTORY), SIZES), PAIR)
    with pytest.raises(cd.InputError, match="parts"):
        PAIR.conf_int(method="profile")


def test_the_error_of_a_total_has_both_parts_as_statsmodels_sandwiches_give_them():
    """A total of two GLMs has the same gradient in either's coefficients: Σ premium · (1, x)."""
    rows = HISTORY.policies.assign(n=HISTORY.counts, paid=HISTORY.totals)
    paid, gamma = rows.query("n > 0"), sm.families.Gamma(sm.families.links.Log())
    glms = [
        sm.GLM.from_formula("n ~ x", rows, family=sm.families.Poisson(), exposure=rows["e"]),
        sm.GLM.from_formula("I(paid / n) ~ x", paid, family=gamma, var_weights=paid["n"]),
    ]
    models = cd.Poisson(frequency="x"), cd.GammaGLM(severity="x", count_effect=False)
    pair = cd.Compound(*(model.fit(HISTORY) for model in models))
    gradient = np.average(sm.add_constant(NEW.policies["x"]), 0, pair.predict(NEW).mean)

    def variance(glm):
        params = glm.fit().params.to_numpy()
        scores = pd.DataFrame(glm.score_obs(params, scale=1)).groupby(
            glm.data.frame["id"].to_numpy()
        )
        influence = scores.sum().to_numpy() @ np.linalg.solve(
            glm.hessian(params, scale=1), gradient
        )
        return influence @ influence

    of_counts, of_sizes = map(variance, glms)
    assert of_sizes > of_counts / 2
    total = pair.total(NEW, draws=10, shock=0, seed=1)
    assert total.estimation == pytest.approx(np.sqrt(of_counts + of_sizes), rel=2e-3)
