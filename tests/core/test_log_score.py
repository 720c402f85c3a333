"""A period's log scores add up to what the period adds to the log-likelihood."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import claimdep as cd
from claimdep.extend import Likelihood, Problem, Real, Regression, Terms
from support import panel, portfolio

pytestmark = pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")

TRUTH = {"frequency.Intercept": 0.3, "severity.Intercept": 6, "shape": 1.5}
TRUTH |= {"theta1": 0.6, "theta2": 0.4, "theta3": 0.3, "theta4": 0.4}
BOOK = cd.FactorCopula().simulate(portfolio(panel(120), exposure="e"), TRUTH, seed=1)
HISTORY, NEW = BOOK.split(2004)


@dataclass(frozen=True, kw_only=True)
class Stayers(cd.Model):
    """A user's model with a likelihood and nothing else: some policyholders never claim."""

    frequency: str = "1"

    def problem(self, book):
        terms, design = Terms.learn(self.frequency, book.policies)

        def loglik(values):
            means, share = book.exposures * np.exp(values["frequency"]), values["share"]
            poisson = book.by_policy(stats.poisson.logpmf(book.counts, means))
            return np.log(
                (1 - share) * np.exp(poisson) + share * (book.by_policy(book.counts) == 0)
            )

        blocks = [Regression("frequency", design), Real("share", start=0.1, lower=0, upper=1)]
        return Problem(Likelihood(blocks, loglik), book, book.counts, {"frequency": terms})


MODELS = [
    Stayers(frequency="x + g"),
    cd.Poisson(frequency="x + g"),
    cd.MVNB(frequency="x"),
    cd.MVNB(frequency="x", memory="fading"),
    *(kind(severity="x + g") for kind in (cd.GammaGLM, cd.GammaGLMM, cd.MVGP, cd.MVGB2)),
    cd.Tweedie(frequency="x"),
    *(kind(frequency="g") for kind in (cd.ProbitNormal, cd.BetaBinomial, cd.GammaMixture)),
    *(cd.LogitNormal(frequency="x", shared=shared) for shared in ("policy", "none")),
    *(cd.Hachemeister(severity="x", scale=scale) for scale in ("rate", "log")),
    cd.MicroCopula(frequency="x", severity="g", counts="negative-binomial"),
    cd.MicroCopula(frequency="x", zero="g", sizes="lognormal", copula="t"),
    cd.MicroCopula(structure="identity"),
    *(cd.FactorCopula(frequency="x", severity="g", factors=f) for f in ("both", "yearly")),
    cd.FactorCopula(sizes="weibull", copula="t", df=6),
    *(cd.CopulaCredibility(severity="x", structure=s) for s in ("exchangeable", "ar1")),
]


def gain_in_loglik(fit, book, history):
    return fit.model.loglik(book, fit.params) - fit.model.loglik(history, fit.params)


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_the_scores_are_the_gain_in_loglik_in_all_and_row_by_row(model):
    fit = model.fit(HISTORY)
    scores = fit.log_score(NEW, HISTORY)
    assert scores.index.equals(NEW.policies.index)
    assert scores.sum() == pytest.approx(gain_in_loglik(fit, BOOK, HISTORY), abs=2e-3)
    is_newcomer = ~NEW.ids.isin(HISTORY.ids)
    for row in {NEW.counts.argmax(), NEW.counts.argmin(), is_newcomer.argmax()}:
        is_chosen = BOOK.policies.index == scores.index[row]
        with_row = BOOK.select((BOOK.periods < 2004) | is_chosen)
        assert scores.iloc[row] == pytest.approx(gain_in_loglik(fit, with_row, HISTORY), abs=2e-3)
        alone = fit.log_score(BOOK.select(is_chosen), HISTORY)
        assert alone.iloc[0] == pytest.approx(scores.iloc[row], abs=1e-6)


@pytest.mark.parametrize("model", [cd.MicroCopula(), cd.FactorCopula()], ids=repr)
def test_claims_above_a_deductible_are_scored_as_they_are_fitted(model):
    rows = panel(120).assign(d=lambda rows: 150.0 * (rows["x"] > 0))
    book = cd.FactorCopula().simulate(portfolio(rows, exposure="e", deductible="d"), TRUTH, 1)
    history, new = book.split(2004)
    fit = model.fit(history)
    gain = gain_in_loglik(fit, book, history)
    assert fit.log_score(new, history).sum() == pytest.approx(gain, abs=2e-3)


def test_a_pair_of_amounts_is_scored_with_its_censoring():
    model = cd.PairedCopula(second="fee", limit="cap", copula="t")
    truth = {"severity.Intercept": 7, "shape": 2, "second.Intercept": 6, "second_shape": 3}
    truth |= {"rho": 0.5, "df": 5}
    book = model.simulate(cd.Portfolio(pd.DataFrame({"cap": [2000.0] * 200})), truth, seed=1)
    book.policies.loc[3, "fee"] = 0
    scores = model.given(book, truth).log_score(book)
    assert scores[3] == 0
    assert scores.sum() == pytest.approx(model.loglik(book, truth))


def test_a_shared_period_is_scored_as_a_whole():
    model, params = cd.LogitNormal(shared="period"), {"frequency.Intercept": 0.5, "sigma": 0.4}
    fit = model.given(BOOK, params)
    assert fit.log_score(NEW, HISTORY).sum() == pytest.approx(
        gain_in_loglik(fit, BOOK, HISTORY), abs=2e-3
    )


def test_a_pairs_score_is_the_sum_of_its_parts_and_survives_saving(tmp_path):
    parts = cd.MVNB().fit(HISTORY), cd.MVGP().fit(HISTORY)
    cd.Compound(*parts).save(tmp_path / "fit.json")
    pd.testing.assert_series_equal(
        cd.load(tmp_path / "fit.json").log_score(NEW, HISTORY),
        sum(part.log_score(NEW, HISTORY) for part in parts),
    )


def test_a_users_model_is_scored_with_the_centre_and_levels_that_were_fitted():
    """Each later row is scored from the history alone, here as a newcomer's mixture."""
    fit = Stayers(frequency="center(x) + g").fit(HISTORY)
    new = BOOK.select(
        (BOOK.periods > 2002) & (BOOK.policies["g"] == "b") & (BOOK.policies["x"] > 0)
    )
    means = new.exposures * np.exp(fit.linear_predictor("frequency", new.policies))
    chances = (1 - fit["share"]) * stats.poisson.pmf(new.counts, means)
    np.testing.assert_allclose(
        fit.log_score(new), np.log(chances + fit["share"] * (new.counts == 0))
    )


def test_what_cannot_be_scored_is_refused():
    for model in (cd.Buhlmann(), cd.RatingPlan()):
        with pytest.raises(cd.InputError, match="no likelihood"):
            model.fit(HISTORY).log_score(NEW, HISTORY)
    fit = cd.MVNB().fit(HISTORY)
    with pytest.raises(cd.InputError, match="as a Portfolio"):
        fit.log_score(NEW.policies, HISTORY)
    with pytest.raises(cd.InputError, match="claim counts"):
        fit.log_score(HISTORY.renewed(), HISTORY)
    with pytest.raises(cd.InputError, match="history reaches"):
        fit.log_score(NEW, BOOK)


def test_clustered_errors_of_dependence_are_those_of_the_sandwich():
    fit = cd.MicroCopula().fit(BOOK)
    errors = fit.dependence(robust=True)["se"]
    np.testing.assert_allclose(errors[["rho1", "rho2"]], fit.bse_robust[["rho1", "rho2"]], 1e-5)
    assert not np.allclose(errors, fit.dependence()["se"], 0.02)
    with pytest.raises(cd.InputError, match="cannot be robust"):
        fit.dependence(method="profile", robust=True)
