# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The micro-level copula
#
# *Rosy Oh, Jae Youn Ahn and Woojoo Lee, "On Copula-based Collective Risk Models".*
#
# Do policies with many claims have smaller ones? A popular answer joins the count and the *average*
# claim with a copula. This paper shows why that goes wrong, and joins the count with each
# *individual* claim instead.
#
# We rerun its simulation study, refit a simulated twin of its Massachusetts data, which we do not
# have, and apply the model to a public portfolio. In the tables our number comes first and the
# printed one follows in brackets.

# %% tags=["parameters"]
dataset = "french-claims"  # the portfolio of the application: a name, or a YAML file's path
seed = 1
replications = 500
twin_share = 1.0  # the twin's size, as a share of the paper's
simulations = 5000
output = None

# %%
from dataclasses import replace

import pandas as pd
from scipy import stats

import claimdep as cd
from claimdep.comparison import league
from claimdep.compendium import fit_tables, whole_table
from claimdep.compendium.paper import Paper
from claimdep.papers import jitter
from claimdep.papers.micro_level_copula import evidence, study_tables, theory, twin
from claimdep.papers.micro_level_copula.study import SYMBOLS

paper = Paper("micro-level-copula", output)
printed = {number: paper.printed(number) for number in [*range(1, 7), "text"]}

# %% [markdown]
# ## Why not the count and the average?
#
# Let the count and all claims be independent. The average of five claims still varies less than a
# single claim, so the count and the average are dependent. Their copula has its mass in the top and
# bottom corners at low counts, and in the middle at high counts. No usual family looks like that.

# %%
positive_poisson = stats.poisson.pmf(range(1, 20), 3) / stats.poisson.sf(0, 3)
source = "SIMULATED and exact; positive Poisson(3) counts, gamma claims of shape 2 (our choices)"
figure = jitter.figure(positive_poisson, 2000, seed)
paper.figure(1, "The copula of count and average claim under independence", figure, source)

# %% [markdown]
# ## The model
#
# Whether there is any claim is settled first. Given that there is, the positive count $N^+$ and the
# sizes $Y_1, Y_2, \dots$ get latent Gaussian or $t$ scores. The count's score has correlation
# $\rho_1$ with each size's. Two sizes have $\rho_2$, or $\rho_2^{|j-k|}$ under AR(1).
#
# Let the sizes have the scores $v$ and the matrix $\Sigma$. Under the Gaussian copula the count's
# score is then normal, with
#
# $$\mu = \rho_1 1'\Sigma^{-1}v, \qquad \sigma^2 = 1 - \rho_1^2\, 1'\Sigma^{-1}1.$$
#
# So a period with $n$ claims contributes
#
# $$P(N > 0)\; f(y_1, \dots, y_n) \left[\Phi\left(\frac{z_n - \mu}{\sigma}\right)
# - \Phi\left(\frac{z_{n-1} - \mu}{\sigma}\right)\right], \qquad z_n = \Phi^{-1}(F^+(n)).$$
#
# Under the $t$ copula it is a $t$ with $n$ more degrees of freedom, and $\sigma$ grows with $v$.
#
# Both structures have simple inverses, so the time is linear in the number of claims. The
# correlations cannot be chosen freely: $\sigma^2$ must stay positive, and the valid region shrinks
# with the number of claims. For exchangeable claims it shrinks to $\rho_2 \ge \rho_1^2$.

# %%
paper.figure(2, "Valid correlations, by the number of claims", theory.valid_regions(), "none")

# %% [markdown]
# ## The simulation study
#
# Each portfolio has two binary covariates. Counts are Poisson with coefficients $\beta$, and claims
# gamma with coefficients $\gamma$ and shape $\nu$. Every fit is kept, also one that ends on the
# boundary $\rho_2 = \rho_1^2$.
#
# We depart from the printed design in two ways, and give the evidence below. Our portfolios have
# 10,000 policies where the paper says 5,000. And in Tables 2 and 3 the odd scenarios have $\rho_2 =
# 0.05$ and the even ones 0.10, the reverse of Table 1.

# %%
study = paper.study("claimdep.papers.micro_level_copula.study:scenarios", replications, seed)
study, source = study.renamed(SYMBOLS), f"{replications} SIMULATED portfolios per scenario"
paper.show("How the fits ended", study.statuses(), source)

# %%
readings = study_tables.rho2_readings(study, printed[2], printed[3])
checks = study_tables.setting_checks(readings)
paper.table(1, "Mean estimates beside the settings", study.mean()[0], source, checks)

# %%
as_run = study_tables.exchanged(study)
table, checks = as_run.relative_bias(), study_tables.bias_checks(as_run, printed[2])
caption = "Relative bias in %, with Monte Carlo errors"
paper.table(2, caption, fit_tables.beside_errors(*table), source, checks)

# %%
checks = study_tables.mse_checks(as_run, printed[1], printed[3])
caption = "Mean squared error, with Monte Carlo errors"
paper.table(3, caption, fit_tables.beside_errors(*as_run.mse()), source, checks)

# %% [markdown]
# The paper does not report coverage. A fit on the boundary gives no interval for $\rho_2$, and we
# count that as a miss.

# %%
paper.show(
    "Coverage of 95% intervals (error)", fit_tables.with_brackets(*study.coverage(), 3), source
)

# %% [markdown]
# ## The Massachusetts policies, on a twin
#
# The twin draws each policy's risk group from Table 4's shares, and its claims from Table 5's
# estimates. We assume a whole year of exposure for everyone.

# %%
state = paper.twin(twin.simulate(printed[4], printed[5], twin_share, seed))
training, holdout = state.split()
checks = [replace(fit_tables.TWIN_INPUT, columns=["share, %"])]
paper.table(4, "Claims by territory and driver class", twin.table_4(training), state, checks)

# %%
tweedie = cd.Tweedie(frequency=twin.TERMS)
fits = {"copula": twin.MODEL.fit(training), "Tweedie": tweedie.fit(training)}
table_5, checks = twin.table_5(fits["copula"], printed[5])
paper.table(5, "Estimates", table_5, state, checks)

# %% [markdown]
# Most of Table 6 needs no data. The copula's columns follow from Table 5, Tweedie's VaRs from its
# means, and the last row from the rows above it.

# %%
exact, errors = evidence.derived_columns(printed[4], printed[5], printed[6], seed)
shares = evidence.implied_shares(printed[4], printed[5], seed)
checks = twin.table_6_checks(printed[4], printed[6], exact, errors)
checks += evidence.mse_checks(printed[6], shares)
table = twin.table_6(training, fits, printed[4])
paper.table(6, "Mean and VaR 99.5% of a policy's loss", table, state, checks)

# %%
risks = printed[6].values.drop("MSE")
paper.figure(
    3, "Mean and VaR by risk group", twin.risk_figure(printed[6].values), "the printed Table 6"
)
shortfall = (1 - risks["copula VaR"] / risks["data VaR"]).filter(like="I")
paper.say(
    f"In class I, the least experienced drivers, the copula's VaR falls {shortfall.min():.0%} to "
    f"{shortfall.max():.0%} short of the observed one. Tweedie's is too high in "
    f"{(risks['Tweedie VaR'] > risks['data VaR']).sum()} of the {len(risks)} groups."
)

# %%
totals = twin.portfolio_totals(fits, holdout, simulations, seed)
figure = twin.totals_figure(totals, holdout.totals.sum())
paper.figure(4, f"The total loss of {len(holdout):,} hold-out policies", figure, state)
paper.say(
    f"The standard deviation of the total is {totals['Copula'].std / 1e6:.2f} million under the "
    f"copula and {totals['Tweedie'].std / 1e6:.2f} million under Tweedie. Neither allows for the "
    "error of the estimates."
)

# %% [markdown]
# ## A real portfolio
#
# The portfolio that `dataset` names, with Poisson counts and gamma claims as in the paper. The fits
# leave out its last period. Tweedie is a model of the totals, so its AIC cannot be compared.

# %%
portfolio = paper.data(
    dataset, fallback=lambda: twin.simulate(printed[4], printed[5], 0.05, seed), needs="sizes"
)
history, new = portfolio.split()
gaussian = cd.MicroCopula(frequency=portfolio.frequency, severity=portfolio.severity)
models = {"Independent": replace(gaussian, structure="identity")}
for copula in ("gaussian", "t"):
    for structure in ("exchangeable", "ar1"):
        models[f"{copula}, {structure}"] = replace(gaussian, copula=copula, structure=structure)
real = {name: model.fit(history) for name, model in models.items()}

# %%
rows = {
    name: fit_tables.fit_column(fit, fit.model.dependence(fit, None)) for name, fit in real.items()
}
table = pd.DataFrame(rows).reindex(rows["t, ar1"].index).drop(["−log L", "BIC"])
paper.show("Dependence and fit", table, portfolio, league.DIGITS)
edge = [name for name, fit in real.items() if fit.boundary]
paper.say(
    f"The lowest AIC belongs to *{table.loc['AIC'].idxmin()}*. A missing error marks an estimate "
    f"on a boundary: {'; '.join(edge) or 'there is none here'}."
)

# %%
real["Tweedie"] = cd.Tweedie(frequency=portfolio.frequency, severity=portfolio.severity).fit(
    history
)
scores = league.of_totals({name: fit.predict(new) for name, fit in real.items()}, new)
paper.show("Forecasts of the hold-out period", scores, portfolio, league.DIGITS)

# %%
forecast = real["gaussian, exchangeable"].predict(new.policies.head(1))
moments = forecast.moments().assign(spearman=forecast.spearman()).set_axis(["the first policy"])
paper.show("Moments under the Gaussian, exchangeable fit", moments, portfolio)

# %% [markdown]
# ## Where we and the paper differ
#
# ### The study had 10,000 policies
#
# The variance of a maximum likelihood estimate is about the inverse of the information, which grows
# in proportion to the number of policies. No nearly unbiased estimator does better. If the paper
# and a candidate agree, their ratio is 1. So the printed MSEs are right, and the one wrong number
# is the 5,000 in the text.

# %%
ratios = study_tables.sample_size_evidence(study, printed[1], printed[3])
paper.show("Printed MSE over each candidate", ratios, source, 2)

# %% [markdown]
# ### The two settings of ρ₂ are likely exchanged
#
# The bound $\rho_2 \ge \rho_1^2$ cuts off low estimates. That biases $\rho_2$ upwards and lowers
# its MSE, and more so at 0.05 than at 0.10. The printed tables show just this pattern, but in the
# scenarios that Table 1 gives 0.10. We also refit without the bound, in case the authors did not
# impose it. The table tests $\rho_2$'s 24 printed biases and MSEs under each reading. A gap is the
# printed number less ours, in standard errors, so its mean square should be near 1.

# %%
paper.show("ρ₂ in Tables 2 and 3, by reading", readings, source, whole_table.DIGITS)

# %% [markdown]
# ### Table 2 repeats a column

# %%
same = (printed[2].text["γ₀"] == printed[2].text["β₂"]).sum()
paper.say(
    f"Its γ₀ column equals its β₂ column in {same} rows of {len(printed[2].text)}. The Monte Carlo "
    f"error of γ₀'s bias is about {study.relative_bias()[1]['γ₀'].mean():.2f}, and that of β₂'s "
    f"{study.relative_bias()[1]['β₂'].mean():.2f}."
)

# %% [markdown]
# ### What Table 6 can test
#
# The paper does not say whether ν is the gamma's shape or its dispersion, nor how many policies it
# simulated for Table 6. We allow each cell the error of the 5,000 draws of its Figure 4, which is
# lenient. The test of a shift in the whole table does not depend on that choice. It settles that ν
# is the shape, and would notice an error of 10%. It cannot tell the fitted copula from
# independence: with correlations this small, the table tests the margins alone.

# %%
rivals = evidence.table_6_rivals(printed[4], printed[5], printed[6], errors)
source = "the printed Tables 5 and 6"
paper.show("The copula's columns, against each model", rivals, source, whole_table.DIGITS)
paper.show("Their gaps in %", twin.two_readings(printed[4], printed[5], printed[6]), source, 1)
law, _ = evidence.printed_tweedie(printed[6])
paper.say(
    f"The Tweedie VaRs follow from the Tweedie means within "
    f"{(exact['Tweedie VaR'] / risks['Tweedie VaR'] - 1).abs().max():.1%}, with "
    f"φ = {law['phi']:.0f} and the power {law['power']:.3f}. We fitted those two numbers to the "
    "VaRs, so this tests their pattern and not their level."
)

# %% [markdown]
# ### Table 4 does not describe the training sample
#
# Its frequencies should be near those that Table 5 fits, and its frequency times its severity
# should be Table 6's observed mean. Neither holds.

# %%
conflicts = twin.table_4_conflicts(printed[4], printed[5], printed[6])
source, digits = "the printed Tables 4, 5 and 6", {"mean loss, Table 4": 0, "Table 6": 0}
paper.show("Claims per policy, and mean loss", conflicts, source, digits)

# %% [markdown]
# Its shares are not the training sample's either. A Poisson coefficient's error depends on the
# number of claims behind it, so Table 5's errors reveal the shares. With those as weights, the last
# row of Table 6 nearly follows from the rows above it. The paper says only that Table 4
# describes "the data", so we count no error. But we do not know which records it tabulates.

# %%
paper.show(
    "Shares of the driver classes, in %", evidence.shares_by_class(printed[4], shares), source, 1
)
table = twin.mse_row(printed[4], printed[6], implied=shares.mean())
paper.show("Table 6's MSE row", table, source, 0)

# %% [markdown]
# ### The error of ρ₂ is implausibly small

# %%
several = (training.counts > 1).sum()
paper.say(
    f"Only policies with two or more claims say anything about ρ₂. The twin has {several:,} among "
    f"{len(training):,}, and a correlation from that many pairs has an error near "
    f"{several**-0.5:.3f}. Table 5 prints {printed[5].values.at['ρ₂', 's.e.']}. Real data could "
    "have more such policies than a Poisson twin, so we call the error likely and not proven."
)

# %% [markdown]
# ### Theorem 2 is false
#
# It says that the AR(1) matrix is always positive definite. The condition is
# $\rho_1^2\,(k - (k-2)\rho_2) < 1 + \rho_2$, which fails for large $k$ whenever $\rho_1 \ne 0$. We
# fit within the region for the largest observed count. Forecasts and simulations warn when a larger
# count than the region allows has any real chance.

# %%
cases = [(0.8, 0.0, 2), (0.1, 0.1, 100), (0.1, 0.1, 200)]
paper.show("The AR(1) matrix", theory.theorem_2(cases), "none, dense matrices")

# %% [markdown]
# ### Slips in Propositions 2, 3 and 5
#
# The inverse's corner lacks a "1 +" and its border has the wrong sign. The AR(1) determinants are
# $(1-\rho_2^2)^{k-1}$, and that times $1 - \rho_1^2\,(k - (k-2)\rho_2)/(1+\rho_2)$. The last
# integral of Proposition 5 has a factor $n$ too many, where Appendix C is right.

# %%
paper.show("At ρ₁ = 0.3, ρ₂ = 0.4, k = 4", theory.propositions(0.3, 0.4, 4), "none", 5)
source = "SIMULATED Poisson(2) counts and gamma claims, with ρ₁ = ρ₂ = 0.4"
paper.show("Proposition 5", theory.proposition_5(200_000, seed), source)

# %% [markdown]
# ## Scorecard

# %%
table, checks = study_tables.statements(study, printed)
paper.table(
    "text", "Numbers in the paper's text", table, "the printed tables, and our study", checks
)
paper.finish()
