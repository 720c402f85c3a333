import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

import claimdep as cd
from claimdep.models.collective.claim_correlation import largest_valid_count
from claimdep.papers.micro_level_copula.theory import dense
from numerics.test_special import LAWS
from support import assert_recovers, assert_scores_match_differences, panel, portfolio, real

MARGINS = {
    "frequency": st.just("x"),
    "severity": st.just("x"),
    "counts": st.sampled_from(["poisson", "negative-binomial"]),
    "sizes": st.sampled_from(list(LAWS)),
    "copula": st.sampled_from(["gaussian", "t"]),
}
models = st.builds(
    cd.MicroCopula,
    **MARGINS,
    structure=st.sampled_from(["exchangeable", "ar1"]),
    zero=st.sampled_from([None, "x"]),
)
VARIETY = [
    cd.MicroCopula(frequency="x", severity="x"),
    cd.MicroCopula(frequency="x", severity="x", structure="ar1", sizes="weibull", zero="x"),
    cd.MicroCopula(
        frequency="x", severity="x", copula="t", counts="negative-binomial", sizes="lognormal"
    ),
]


def margin_parameters(model):
    params = {
        "frequency.Intercept": 0.3,
        "frequency.x": 0.3,
        "severity.Intercept": 5,
        "severity.x": 0.2,
    }
    params["sigma" if model.sizes == "lognormal" else "shape"] = 0.9
    params |= {"r": 3.0} if model.counts != "poisson" else {}
    return params | ({"df": 6.0} if model.copula == "t" and model.df is None else {})


def parameters(model, rho1=-0.2, rho2=0.5):
    zero = {"zero.Intercept": 0.4, "zero.x": -0.5} if model.zero else {}
    return margin_parameters(model) | zero | {"rho1": rho1, "rho2": rho2}


def truth(model, policies=6, **changes):
    return model.given(portfolio(panel(policies), exposure="e"), parameters(model, **changes))


def count_law(model, row):
    mean = row["e"] * np.exp(0.3 + 0.3 * row["x"])
    return stats.poisson(mean) if model.counts == "poisson" else stats.nbinom(3, 3 / (3 + mean))


def latent_sizes(model, row, sizes, one):
    """The latent variates, and the log of their Jacobian."""
    law, mean = LAWS[model.sizes](0.9), np.exp(5 + 0.2 * row["x"])
    v = np.where(
        law.cdf(sizes / mean) < 0.5, one.ppf(law.cdf(sizes / mean)), one.isf(law.sf(sizes / mean))
    )
    return v, np.sum(law.logpdf(sizes / mean) - np.log(mean) - one.logpdf(v))


def dense_loglik(model, book, rho1, rho2):
    """The joint density of all latent variables, integrated over the count's."""
    total, one = 0.0, stats.t(6) if model.copula == "t" else stats.norm()
    for position, (_, row) in enumerate(book.policies.iterrows()):
        law, n = count_law(model, row), book.counts[position]
        chance = 1 - special.expit(0.5 * row["x"] - 0.4) ** row["e"] if model.zero else law.sf(0)
        total += np.log(chance if n else 1 - chance)
        if n:
            v, jacobian = latent_sizes(model, row, book.sizes[book.claim_row == position], one)
            matrix = dense(rho1, rho2, n, model.structure)
            joint = (
                stats.multivariate_t(shape=matrix, df=6)
                if model.copula == "t"
                else stats.multivariate_normal(cov=matrix)
            )
            ends = one.isf(law.sf([n - 1, n]) / law.sf(0))
            mass = integrate.quad(lambda x, v=v, joint=joint: joint.pdf([x, *v]), *ends, epsabs=0)[
                0
            ]
            total += jacobian + np.log(mass)
    return total


@given(models, st.floats(-0.3, 0.3), st.floats(0.1, 0.8))
def test_likelihood_equals_the_dense_one(model, rho1, rho2):
    book = truth(model, 4).simulate(1)
    ours = model.loglik(book, parameters(model, rho1, rho2))
    assert ours == pytest.approx(dense_loglik(model, book, rho1, rho2), rel=1e-7)


@given(models, st.integers(0, 99))
def test_scores_equal_differences(model, seed):
    assert_scores_match_differences(model, truth(model, 12).simulate(1), seed)


@pytest.mark.parametrize("model", VARIETY)
def test_simulated_parameters_are_recovered(model):
    assert_recovers(model.fit(truth(model, 2000).simulate(1)), parameters(model))


@pytest.mark.parametrize(
    ("dataset", "options", "llf", "boundary"),
    [
        ("wisconsin", {"counts": "negative-binomial", "sizes": "lognormal"}, -63005.848, ()),
        # Copied claims do no harm to a test of the arithmetic, and these maxima are known.
        ("french-claims", {}, -84064.188, ("rho2",)),
        ("french-claims", {"structure": "ar1"}, -84064.138, ()),
    ],
)
def test_reference_fits(dataset, options, llf, boundary):
    data = real(dataset)
    fit = cd.MicroCopula(frequency=data.frequency, severity=data.severity, **options).fit(data.book)
    assert (fit.converged, fit.boundary) == (True, boundary)
    assert fit.llf == pytest.approx(llf, abs=0.02)


@pytest.mark.parametrize("df", [None, 4])
def test_the_t_copula_fits_the_french_data(df):
    data = real("french-claims")
    fit = cd.MicroCopula(frequency=data.frequency, severity=data.severity, copula="t", df=df).fit(
        data.book
    )
    assert fit.converged
    assert df or fit.llf >= -84064.188


def test_independence_is_two_glms_with_their_clustered_errors():
    rows = panel(300).assign(x=lambda rows: rows["x"].round())
    book = VARIETY[0].simulate(portfolio(rows), parameters(VARIETY[0]), 1)
    fit = cd.MicroCopula(frequency="x", severity="x", structure="identity").fit(book)
    design = sm.add_constant(book.policies["x"]).to_numpy()
    clusters = {"groups": book.holder, "use_correction": False}
    counts = sm.GLM(book.counts, design, sm.families.Poisson()).fit(
        cov_type="cluster", cov_kwds=clusters
    )
    sizes = sm.GLM(
        book.sizes, design[book.claim_row], sm.families.Gamma(sm.families.links.Log())
    ).fit(tol=1e-12)
    np.testing.assert_allclose(fit.params[:4], [*counts.params, *sizes.params], rtol=1e-5)
    np.testing.assert_allclose(fit.bse_robust[:2], counts.bse, rtol=1e-3)


def test_every_option_changes_the_fit_and_only_ar1_heeds_the_order_of_claims():
    book = truth(VARIETY[2], 300).simulate(1)
    changes = [
        {},
        {"counts": "negative-binomial"},
        {"sizes": "weibull"},
        {"sizes": "lognormal"},
        {"zero": "1"},
    ]
    changes += [
        {"copula": "t"},
        {"copula": "t", "df": 3},
        {"structure": "ar1"},
        {"structure": "identity"},
    ]
    llfs = [cd.MicroCopula(**change).fit(book).llf for change in changes]
    assert np.diff(np.sort(llfs)).min() > 1e-6
    shuffled = portfolio(
        book.policies, book.claims.sample(frac=1, random_state=0), amount="amount", exposure="e"
    )
    assert cd.MicroCopula().fit(shuffled).llf == pytest.approx(llfs[0], abs=1e-7)
    assert cd.MicroCopula(structure="ar1").fit(shuffled).llf != pytest.approx(llfs[7], abs=1e-3)


def test_a_count_far_in_the_tail_keeps_a_finite_likelihood():
    rows = pd.DataFrame({"id": [1], "year": 1, "x": 0.0, "e": 1.0})
    claims = rows.loc[[0] * 400].assign(size=np.linspace(50, 300, 400))
    book, params = portfolio(rows, claims, amount="size"), parameters(VARIETY[0], 0, 0)
    del params["frequency.x"], params["severity.x"]
    sizes = stats.gamma.logpdf(claims["size"], 0.9, scale=np.exp(5) / 0.9).sum()
    assert cd.MicroCopula().loglik(book, params) == pytest.approx(
        stats.poisson.logpmf(400, np.exp(0.3)) + sizes
    )


def test_what_cannot_be_estimated_is_named():
    book = truth(VARIETY[0], 60).simulate(1)
    with pytest.raises(cd.InputError, match="No policy-period has two claims"):
        cd.MicroCopula().fit(book.select(book.counts < 2))
    with pytest.raises(cd.InputError, match="hurdle needs"):
        cd.MicroCopula(zero="1").fit(book.select(book.counts > 0))
    with pytest.raises(cd.InputError, match="individual claim sizes"):
        cd.MicroCopula().fit(portfolio(book.policies, count="count"))


@pytest.mark.parametrize("model", VARIETY)
def test_simulation_keeps_the_margins_and_matches_the_forecast(model):
    rows = pd.DataFrame({"id": range(200_000), "year": 1, "x": 0.0, "e": 1.0})
    fit = model.given(portfolio(rows, exposure="e"), parameters(model, rho1=0.3))
    book, forecast = fit.simulate(1), fit.predict(rows[:1])
    n, totals, law = book.counts, book.totals, count_law(model, rows.iloc[0])
    some = n > 0
    np.testing.assert_allclose(
        np.bincount(n[some])[1:5] / some.sum(), law.pmf([1, 2, 3, 4]) / law.sf(0), atol=0.005
    )
    first = book.sizes[np.cumsum(n)[some] - n[some]]
    assert stats.kstest(first / np.exp(5), LAWS[model.sizes](0.9).cdf).pvalue > 0.001

    averages = totals[some] / n[some]
    moments = [n.mean(), totals.mean(), np.cov(n, totals)[0, 1], np.cov(n[some], averages)[0, 1]]
    np.testing.assert_allclose(forecast.moments().iloc[0], moments, rtol=0.04)
    ranks = stats.rankdata(n[some], "min") / some.sum(), stats.rankdata(first) / some.sum()
    assert forecast.spearman().item() == pytest.approx(
        12 * np.cov(stats.rankdata(n[some], "min") / some.sum(), ranks[1])[0, 1], abs=0.012
    )
    var = forecast.refined(2**16).quantile(0.99).item()
    assert var == pytest.approx(np.quantile(totals, 0.99), rel=0.03)
    assert forecast.refined(2**16).tvar(0.99).item() == pytest.approx(
        totals[totals > var].mean(), rel=0.04
    )
    assert forecast.cdf(0).item() == pytest.approx(1 - some.mean(), abs=0.004)
    assert forecast.count.quantile(0.9).item() == np.quantile(n, 0.9)
    assert forecast.count.tvar(0.9).item() == pytest.approx(np.sort(n)[-20_000:].mean(), rel=0.02)


def test_spearmans_rho_of_a_t_pair_matches_simulation():
    model = cd.MicroCopula(copula="t", df=2)
    fit = model.given(portfolio(panel()), {"rho1": 0, "rho2": 0.6})
    pairs = stats.multivariate_t(shape=[[1, 0.6], [0.6, 1]], df=2, seed=0).rvs(400_000)
    assert fit.dependence().at["spearman_sizes", "estimate"] == pytest.approx(
        stats.spearmanr(pairs)[0], abs=0.005
    )


def test_a_rows_risk_does_not_depend_on_the_other_rows():
    fit, rows = truth(VARIETY[0]), panel(5)
    assert fit.predict(rows).tvar(0.9)[3] == pytest.approx(
        fit.predict(rows[3:4]).tvar(0.9)[3], rel=1e-12
    )


def test_the_portfolios_total_has_the_rows_mean_and_variance():
    forecast = truth(VARIETY[0]).predict(pd.concat([panel(5)] * 3))
    total = forecast.total(20_000, seed=1)
    assert total.mean == pytest.approx(forecast.mean.sum(), rel=0.01)
    assert total.std**2 == pytest.approx(forecast.sample(20_000, 2).var(axis=1).sum(), rel=0.06)


@given(st.floats(0.15, 0.9), st.floats(-0.8, 0.8))
def test_the_largest_valid_ar1_count_is_where_the_matrix_fails(rho1, rho2):
    k = int(largest_valid_count(rho1, rho2))
    smallest = [np.linalg.eigvalsh(dense(rho1, rho2, n, "ar1"))[0] for n in (k, k + 1)]
    assert smallest[0] > -1e-9
    assert smallest[1] < 1e-9


def test_counts_beyond_the_valid_region_are_stated_and_keep_their_mean():
    fit, row = (
        truth(cd.MicroCopula(frequency="x", severity="x", structure="ar1"), rho1=0.6, rho2=0.0),
        panel()[:1].assign(x=0.0, e=1.0),
    )
    chance = stats.poisson.sf(2, np.exp(0.3))
    with pytest.warns(cd.ClaimdepWarning, match=f"up to 2 claims.*probability up to {chance:.2g}"):
        forecast = fit.predict(row)
    assert forecast.sample(400_000, 1).mean() == pytest.approx(forecast.mean.item(), rel=0.01)
