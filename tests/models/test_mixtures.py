import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

import claimdep as cd
from claimdep.fitting import splitting
from claimdep.fitting.likelihood import Point
from claimdep.models.mixtures import laws
from claimdep.models.mixtures.likelihood import Cells
from claimdep.numerics import random_effects
from claimdep.papers.mixture_models import tour
from support import (
    REFERENCE,
    assert_recovers,
    assert_scores_match_differences,
    panel,
    portfolio,
    real,
)

SPREADS = {
    cd.LogitNormal: "sigma",
    cd.ProbitNormal: "sigma",
    cd.GammaMixture: "variance",
    cd.BetaBinomial: "gamma",
}
each_model = pytest.mark.parametrize("kind", SPREADS)
R_PANEL = portfolio(pd.read_csv(REFERENCE / "mixtures-panel.csv"), count="n")
R_FITS = json.loads((REFERENCE / "mixtures.json").read_text())


def truth(kind, spread=0.6):
    return {"frequency.Intercept": -0.8, "frequency.w": 0.5, SPREADS[kind]: spread}


def simulated(kind, policies, seed=0, spread=0.6, **options):
    rows = panel(policies).assign(w=lambda rows: rows["id"] % 3 - 1)
    model = kind(frequency="w", **options)
    return model, model.simulate(portfolio(rows, exposure="e"), truth(kind, spread), seed)


def integrated(kind, rows, spread):
    """One group's likelihood, by SciPy's integrator over the quantiles of the mixing law."""
    eta = -0.8 + 0.5 * rows["w"].iloc[0]
    q = special.expit(eta)
    no_claim = {
        cd.LogitNormal: lambda u: special.expit(-eta - spread * special.ndtri(u)),
        cd.ProbitNormal: lambda u: special.ndtr(-eta - spread * special.ndtri(u)),
        cd.GammaMixture: lambda u: np.exp(
            -np.exp(eta) * spread * special.gammaincinv(1 / spread, u)
        ),
        cd.BetaBinomial: lambda u: special.betaincinv((1 - q) / spread, q / spread, u),
    }[kind]
    exposure, claimed = rows["e"].to_numpy(), rows["count"].to_numpy() > 0

    def integrand(u):
        return np.prod(np.abs(claimed - no_claim(u) ** exposure))

    return integrate.quad(integrand, 0, 1, epsabs=0, epsrel=1e-7, limit=200)[0]


@given(st.sampled_from(list(SPREADS)), st.floats(0.01, 2.5))
def test_likelihood_equals_numerical_integration(kind, spread):
    model, book = simulated(kind, 15)
    expected = sum(
        np.log(integrated(kind, rows, spread)) for _, rows in book.policies.groupby("id")
    )
    assert model.loglik(book, truth(kind, spread)) == pytest.approx(expected, abs=2e-3)


@given(st.sampled_from(list(SPREADS)), st.integers(0, 99))
def test_scores_equal_differences(kind, seed):
    assert_scores_match_differences(*simulated(kind, 15), seed)


@pytest.mark.parametrize("spread", [0, 1e-6, 0.6, 4])
@pytest.mark.parametrize(
    ("kind", "intercept"),
    [(cd.GammaMixture, eta) for eta in (-30, -0.8, 2)]
    + [(cd.BetaBinomial, eta) for eta in (-3, -0.8, 2)],
)
def test_closed_forms_equal_quadrature(kind, spread, intercept, monkeypatch):
    rows = panel(90).assign(w=lambda rows: rows["id"] % 3 - 1)
    rows["e"] = rows["e"].where(rows["id"] % 2 == 0, 1.0)
    model = kind(frequency="w + x" if kind is cd.GammaMixture else "w")
    book = kind(frequency="w").simulate(portfolio(rows, exposure="e"), truth(kind), 0)
    params = {"frequency.x": 0.3, **truth(kind, spread), "frequency.Intercept": intercept}

    def finest():
        likelihood = model.problem(book).likelihood
        while likelihood.finer:
            likelihood = likelihood.finer
        estimates = np.array([params[name] for name in likelihood.names])
        return Point(likelihood, likelihood.working(estimates))

    closed = finest()
    monkeypatch.setattr(kind, "_closed_form", None)
    plain = finest()
    assert closed.total == pytest.approx(plain.total, rel=1e-8)
    np.testing.assert_allclose(closed.gradient, plain.gradient, rtol=1e-5, atol=1e-4)


@each_model
def test_the_balance_with_history_adds_up_the_forecasts_of_all_parts(kind, monkeypatch):
    monkeypatch.setattr(splitting, "PART_ROWS", 100)
    model, book = simulated(kind, 400)
    fit = model.fit(book)
    premiums = fit.predict(book.policies.assign(year=2100), book).mean
    assert fit.balance_with_history == pytest.approx(premiums.sum() / book.counts.sum(), abs=1e-4)


@pytest.mark.parametrize(
    ("name", "model"),
    [
        ("logit", cd.LogitNormal(frequency="x + w")),
        ("probit", cd.ProbitNormal(frequency="x + w")),
        ("beta", cd.BetaBinomial(frequency="w")),
    ],
)
def test_equals_lme4_and_glmmtmb(name, model):
    fit, theirs = model.fit(R_PANEL), R_FITS[name]
    assert fit.llf == pytest.approx(theirs["llf"], abs=1e-3)
    np.testing.assert_allclose(fit.params, theirs["params"], atol=3e-4)
    np.testing.assert_allclose(fit.bse[:-1], theirs["bse"], rtol=2e-3)


def test_glmmtmbs_laplace_approximation_falls_short_on_this_panel():
    model, theirs = cd.LogitNormal(frequency="x + w"), R_FITS["laplace"]
    exact = model.fit(R_PANEL)
    assert model.loglik(R_PANEL, dict(zip(exact.names, theirs["params"], strict=True))) < exact.llf
    assert (np.abs(exact.params - theirs["params"]) < exact.bse).all()


def test_inadequate_quadrature_is_not_converged(monkeypatch):
    monkeypatch.setattr(
        cd.LogitNormal, "_rules", [random_effects.hermite(2), random_effects.hermite(3)]
    )
    with pytest.warns(cd.ClaimdepWarning, match="Not converged.*Quadrature leaves an error"):
        assert not cd.LogitNormal().fit(R_PANEL).converged


@pytest.mark.parametrize(
    ("dataset", "model", "llf"),
    [
        ("wisconsin-totals", cd.LogitNormal(frequency="log(Premium/1000)"), -2841.349),
        ("wisconsin-totals", cd.ProbitNormal(frequency="log(Premium/1000)"), -2844.051),
        ("french-panel", cd.LogitNormal(), -127489.280),
        ("french-panel", cd.ProbitNormal(), -127362.853),
        ("french-panel", cd.BetaBinomial(), -127294.353),
    ],
)
def test_reference_fits(dataset, model, llf):
    book = real(dataset).book
    roles = book.roles
    book = cd.Portfolio(book.policies, policy=roles.policy, period=roles.period, count=roles.count)
    fit = model.fit(book)
    assert fit.converged
    assert fit.llf == pytest.approx(llf, abs=0.02)
    if dataset == "french-panel":
        assert len(model.problem(book).likelihood.weights) == 54


@each_model
def test_simulated_parameters_are_recovered(kind):
    model, book = simulated(kind, 3000)
    assert_recovers(model.fit(book), truth(kind))


def test_identical_histories_count_once_each_in_robust_errors():
    rows = R_PANEL.policies
    fit = cd.LogitNormal(shared="none").fit(R_PANEL)
    clusters = {"groups": rows["id"], "use_correction": False}
    glm = sm.GLM(rows["n"], np.ones(len(rows)), sm.families.Binomial())
    theirs = glm.fit(cov_type="cluster", cov_kwds=clusters)
    assert fit.llf == pytest.approx(theirs.llf)
    assert fit.bse_robust.item() == pytest.approx(theirs.bse.item(), rel=1e-5)


@each_model
def test_no_dependence_is_a_flagged_boundary(kind):
    rows = panel(200, keep=1).assign(n=lambda rows: (rows["id"] + rows["year"]) % 5 == 0)
    book = portfolio(rows, count="n")
    fit, independent = kind().fit(book), kind(shared="none").fit(book)
    assert (fit.converged, fit.boundary, fit[SPREADS[kind]]) == (True, (SPREADS[kind],), 0)
    assert fit.bse.isna().tolist() == [False, True]
    for error in (0, -5e-4, 5e-4):  # of quadrature, which differs from one processor to another
        assert cd.likelihood_ratio(independent, replace(fit, llf=fit.llf + error)).pvalue == 1
    with pytest.raises(cd.InputError, match="fits worse"):
        cd.likelihood_ratio(independent, replace(fit, llf=fit.llf - 0.01))
    measures = fit.dependence()
    assert measures["estimate"].tolist() == pytest.approx([0.2, 0.25, 0, 1])
    assert measures["se"].isna().tolist() == [False, False, True, True]


def test_the_boundary_test_holds_its_level():
    def pvalue(seed):
        model, book = simulated(cd.LogitNormal, 150, seed, spread=0)
        fit = model.fit(book)
        assert fit.converged
        return cd.likelihood_ratio(
            cd.LogitNormal(frequency="w", shared="none").fit(book), fit
        ).pvalue

    pvalues = np.array([pvalue(seed) for seed in range(120)])
    assert stats.binomtest((pvalues < 0.2).sum(), 120, 0.2).pvalue > 0.001
    assert stats.binomtest((pvalues == 1).sum(), 120, 0.5).pvalue > 0.001


@pytest.mark.parametrize(
    ("rows", "count", "options", "message"),
    [
        ("year > 0", "0 * id", {}, "No policy-period has a claim"),
        ("year > 0", "0 * id + 1", {}, "Every policy-period"),
        ("year == 2001", "id % 2", {}, "sigma cannot be estimated: no policyholder has two"),
        ("year == 2001", "id % 2", {"shared": "period"}, "only one period"),
        ("year > 0", "id % 2", {}, "in all of its rows or in none"),
    ],
)
def test_what_cannot_be_estimated_is_named(rows, count, options, message):
    with pytest.raises(cd.InputError, match=message):
        cd.LogitNormal(**options).fit(
            portfolio(panel().query(rows).eval(f"n = {count}"), count="n")
        )


def test_the_beta_names_a_covariate_that_varies():
    with pytest.raises(cd.InputError, match="constant within a policy, and x is not"):
        cd.BetaBinomial(frequency="w + x").fit(R_PANEL)


@each_model
def test_a_separating_level_is_named(kind):
    rows = simulated(kind, 300)[1].policies.eval("count = count * (g != 'b')", engine="python")
    with pytest.warns(cd.ClaimdepWarning, match=r"frequency terms g\[T.b\] separate"):
        assert not kind(frequency="g").fit(portfolio(rows, count="count")).converged


@each_model
def test_grouped_counts_equal_the_rows_they_sum(kind):
    rows = panel(400, periods=6)
    rows["n"] = np.random.default_rng(0).random(len(rows)) < 0.1 + 0.05 * (rows["year"] % 3)
    sums = rows.groupby("year", as_index=False).agg(n=("n", "sum"), m=("n", "size"))
    one = kind(shared="period").fit(portfolio(rows, count="n"))
    other = kind(shared="period", trials="m").fit(portfolio(sums.assign(id=0), count="n"))
    assert (other.llf, other.bic) == pytest.approx((one.llf, one.bic))
    np.testing.assert_allclose(other.params, one.params, rtol=1e-4)


def test_large_groups_equal_the_closed_beta_binomial():
    rows = pd.DataFrame(
        {"id": 0, "year": [1, 2, 3], "n": [840, 3770, 2455], "m": [12157, 45806, 23691]}
    )
    fit = cd.BetaBinomial(shared="period", trials="m").fit(portfolio(rows, count="n"))
    a, b = fit.dependence()["estimate"][["a", "b"]]
    closed = special.betaln(a + rows["n"], b + rows["m"] - rows["n"]) - special.betaln(a, b)
    assert fit.llf == pytest.approx(closed.sum(), abs=1e-6)
    forecast, law = fit.predict(rows[1:2]), stats.betabinom(45806, a, b)
    total = forecast.total()
    np.testing.assert_allclose(total.probabilities, law.pmf(total.values), atol=1e-8)
    assert forecast.quantile(0.995).item() == total.quantile(0.995) == law.ppf(0.995)
    assert forecast.tvar(0.995).item() == pytest.approx(total.tvar(0.995))
    assert forecast.sample(4000, 1).std() == pytest.approx(law.std(), rel=0.05)


def test_beta_measures_have_closed_forms():
    a, b = 13.6, 132.0
    measures = cd.BetaBinomial().measures(np.log([a / b]), (a + b) ** -0.5).iloc[0]
    expected = [a / (a + b), (a + 1) / b, 1 / (a + b + 1), (a + 1) / a, a, b]
    np.testing.assert_allclose(measures, expected, rtol=1e-8)


@each_model
def test_forecast_is_a_ratio_of_likelihoods(kind):
    model, book = simulated(kind, 8)
    history, holdout = book.split(2004)
    chances = model.given(book, truth(kind)).predict(holdout, history).mean
    for label, row in holdout.policies.iterrows():
        past = history.policies.query(f"id == {row['id']}")
        claimed = pd.concat([past, holdout.policies.loc[[label]].assign(count=1)])
        ratio = integrated(kind, claimed, 0.6) / integrated(kind, past, 0.6)
        assert chances[label] == pytest.approx(ratio, rel=1e-5)


@pytest.mark.parametrize("shared", ["policy", "period"])
def test_the_total_matches_simulation(shared):
    model, book = simulated(cd.LogitNormal, 25, shared=shared)
    fit = model.given(book, truth(cd.LogitNormal, 1.2))
    total = fit.predict(book).total()
    draws = np.array([fit.simulate(seed).counts.sum() for seed in range(600)])
    assert total.probabilities.sum() == pytest.approx(1)
    assert total.mean == pytest.approx(fit.predict(book).mean.sum())
    assert max(abs(total.cdf(k) - (draws <= k).mean()) for k in set(draws)) < 0.07


@pytest.mark.parametrize("law", [laws.Logit(), laws.Probit(), laws.GammaFrailty()])
def test_tiny_claim_probabilities_stay_logarithms(law):
    cells = Cells(np.array([0]), np.ones(1), np.ones(1), 0, 1)
    posterior = cells.posterior(
        law, np.array([-900.0]), 0, random_effects.Quadrature(1), random_effects.RULES[0]
    )
    expected = special.log_ndtr(-900) if isinstance(law, laws.Probit) else -900
    assert posterior.log_evidence.item() == pytest.approx(expected)


def test_the_tours_laws_share_their_first_two_moments():
    laws = tour.count_laws(0.09, 0.05)
    np.testing.assert_allclose(laws.sum(), 1)
    np.testing.assert_allclose(laws.index.to_numpy() @ laws, 0.9)
    correlations = [tour.pair_correlation(law.to_numpy()) for _, law in laws.items()]
    np.testing.assert_allclose(correlations, [-0.09 / 0.91, 0, 1, *[0.05] * 4], atol=1e-9)
