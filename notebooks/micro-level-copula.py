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
# *Rosy Oh, Jae Youn Ahn and Woojoo Lee, "On Copula-based Collective Risk Models",
# arXiv:1906.03604.*
#
# A *collective risk model* describes an aggregate loss as the sum of a random number of random
# claims. Its premium is usually the expected number of claims times their expected size. That
# product is wrong if the number and the sizes are dependent, for example if policies with many
# claims have smaller ones. A popular remedy joins the count and the *average* claim with a copula.
# This paper shows why that remedy fails, and joins the count with each *individual* claim instead.
# That is what "micro-level" means.
#
# This lecture builds on [copulas](start-here.ipynb#copulas). Its second part checks the paper's
# tables. It [runs](start-here.ipynb#running-the-notebooks) in under two minutes, because on its own
# it runs only a preview of the paper's simulation study.

# %% tags=["parameters", "hide-cell"]
dataset = "french-claims-2003"  # the portfolio of the application: a name, or a YAML file's path
seed = 1
replications = 500
preview = 40  # replications to run here if `make` has not run the study. None runs them all.
twin_share = 1.0  # the twin's size, as a share of the paper's
simulations = 5000
output = None

# %%
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats

import claimdep as cd

# %% tags=["hide-cell"]
from claimdep.comparison import league
from claimdep.compendium import fit_tables, style, whole_table
from claimdep.compendium.paper import Paper
from claimdep.compendium.stories import invent
from claimdep.papers import jitter
from claimdep.papers.micro_level_copula import evidence, study_tables, theory, twin
from claimdep.papers.micro_level_copula.study import SYMBOLS

style.use()
paper = Paper("micro-level-copula", output)
printed = {number: paper.printed(number) for number in [*range(1, 7), "text"]}

# %% [markdown]
# ## The idea
#
# Give a policy's year one normal score for its count, and one for each of its claims. A high score
# means many claims, or a large claim. Let the count's score have the correlation $\rho_1$ with the
# score of each claim. A negative $\rho_1$ then means that years with many claims tend to have small
# ones. A second parameter, $\rho_2$, is the correlation between two claims of the same year.
#
# To see what $\rho_1$ does, take a small fleet that expects two claims a year, each with a mean
# size of 1,000. We let the library simulate many such fleets at three values of $\rho_1$.

# %%
fleets = cd.Portfolio(pd.DataFrame({"id": range(20_000)}), policy="id")
margins = {"frequency.Intercept": np.log(2), "severity.Intercept": np.log(1000), "shape": 2}
simulated = {
    rho1: cd.MicroCopula().simulate(fleets, {**margins, "rho1": rho1, "rho2": 0.3}, seed)
    for rho1 in (-0.5, 0.0, 0.5)
}

# %% tags=["hide-input"]
figure, ax = style.panels(height=3.4)
for (rho1, book), line in zip(simulated.items(), style.LINES, strict=False):
    by_count = pd.Series(book.sizes).groupby(book.counts[book.claim_row]).mean().loc[:6]
    ax.plot(by_count, line, marker="o", label=f"ρ₁ = {rho1}: mean total {book.totals.mean():,.0f}")
ax.set(xlabel="Claims in the year", ylabel="Mean size of a claim", ylim=(0, 2400))
ax.legend()
paper.show("What ρ₁ does", figure, "SIMULATED fleets, all with the same margins")

# %% [markdown]
# All three cases have the same marginal distributions, and yet their mean aggregate losses differ.
# The years with many claims contribute most to the total, so it matters whether their claims are
# small or large.
#
# ### Why not the count and the average?
#
# Suppose that the count and all the claims are independent. The next figure shows the copula of the
# count and the *average* claim in that case. A count has ties, which we break at random to give it
# a rank between 0 and 1.

# %% tags=["hide-input"]
positive_poisson = stats.poisson.pmf(range(1, 20), 3) / stats.poisson.sf(0, 3)
source = "SIMULATED and exact; positive Poisson(3) counts, gamma claims of shape 2 (our choices)"
figure = jitter.figure(positive_poisson, 2000, seed)
paper.figure(1, "The copula of the count and the average of independent claims", figure, source)

# %% [markdown]
# If the count and the average were independent, the density would be 1 over the whole square. They
# are not independent, because the average of five claims varies less than a single claim does. At
# low counts the mass lies near the top and the bottom, and at high counts it lies in the middle. No
# common family of copulas has this shape. So a copula for the count and the average cannot even
# represent the ordinary case of independent claims.
#
# ## The model and its likelihood
#
# **Step 1: treat the zeros separately** (Model 1). A year with no claim has no size that could
# depend on the count. So the model first decides whether there is any claim, which happens with
# probability $p$. Given that there is one, the count $N^+$ has the distribution function $F^+$ on
# $1, 2, \dots$. For a Poisson count with mean $\lambda$ and distribution function $F$,
#
# $$p = 1 - e^{-\lambda}, \qquad F^+(n) = \frac{F(n) - F(0)}{1 - F(0)}.$$
#
# Each claim has the marginal distribution function $G$ and the density $g$. Here that is a gamma
# distribution with mean $\xi$ and shape $\nu$. Both $\lambda$ and $\xi$ are log-linear in the
# covariates, as in a GLM (Model 2).
#
# **Step 2: give everything a normal score** (equation 19). The count has the score $X$, and claim
# $j$ has the score $V_j = \Phi^{-1}(G(Y_j))$. These scores are jointly normal, and $X$ has the
# correlation $\rho_1$ with each $V_j$. We write $\Sigma$ for the correlation matrix of the claims.
# In the *exchangeable* version of the model, any two claims have the correlation $\rho_2$. In the
# AR(1) version, claims $j$ and $k$ have the correlation $\rho_2^{|j-k|}$.
#
# It may seem circular that the number of scores depends on one of the scores. To resolve this,
# think of an endless list of potential claims, of which we observe the first $N^+$.
#
# **Step 3: the density of the sizes** (equation 21). This is the usual copula density times the
# marginal densities. With $\phi_\Sigma$ for the multivariate normal density,
#
# $$f(y_1, \dots, y_n) = \phi_\Sigma(v) \prod_j \frac{g(y_j)}{\phi(v_j)}.$$
#
# **Step 4: the count, given the sizes** (equations 22 and 23). Given other normal variables, a
# normal variable follows a linear regression on them. If we write $1$ for a vector of ones, then
# $X$ given $v$ is normal with
#
# $$\mu = \rho_1 1'\Sigma^{-1}v, \qquad \sigma^2 = 1 - \rho_1^2\, 1'\Sigma^{-1}1.$$
#
# The count equals $n$ exactly when $X$ lies between $z_{n-1}$ and $z_n$, where
# $z_n = \Phi^{-1}(F^+(n))$.
#
# **Step 5: multiply** (Theorem 3, equation 31). A year with no claim contributes $1 - p$ to the
# likelihood. A year with $n$ claims contributes
#
# $$p\; f(y_1, \dots, y_n) \left[\Phi\left(\frac{z_n - \mu}{\sigma}\right) - \Phi\left(\frac{z_{n-1} - \mu}{\sigma}\right)\right].$$
#
# No integral is needed. The $t$ copula leads to a similar formula (Theorem 4). Its bracket has a
# $t$ distribution with $n$ additional degrees of freedom, and its $\sigma$ grows when the scores
# $v$ are extreme.
#
# **Which correlations are possible?** The variance $\sigma^2$ must be positive. For exchangeable
# claims, $1'\Sigma^{-1}1 = n / (1 + (n-1)\rho_2)$, which tends to $1/\rho_2$ as $n$ grows. So the
# model is valid for every count only if $\rho_2 \ge \rho_1^2$ (equation 17). This makes sense,
# since claims that are all correlated with the count must also be correlated with one another.
#
# ## The model in plain NumPy
#
# To simulate, we write the score of claim $j$ as $\rho_1 X + \sqrt{\rho_2 - \rho_1^2}\, S +
# \sqrt{1 - \rho_2}\, \varepsilon_j$. The variables $X$, $S$ and $\varepsilon_j$ are independent and
# standard normal, and all the claims of a year share $S$. You can check that this gives the
# correlations of step 2.

# %%
rng = np.random.default_rng(seed)
policies, rate, mean, shape, rho1, rho2 = 600, 1.5, 1000.0, 2.0, -0.4, 0.3
count_law, size_law = stats.poisson(rate), stats.gamma(shape, scale=mean / shape)
p = count_law.sf(0)


def one_year():
    if rng.random() > p:
        return np.array([])
    X, S = rng.standard_normal(2)
    n = int(count_law.ppf(1 - p + p * stats.norm.cdf(X)))
    V = rho1 * X + np.sqrt(rho2 - rho1**2) * S + np.sqrt(1 - rho2) * rng.standard_normal(n)
    return size_law.ppf(stats.norm.cdf(V))


years = [one_year() for _ in range(policies)]

# %% [markdown]
# The function `loglik` follows steps 3 to 5, and builds the full correlation matrix for each year.
# The library uses closed forms for its inverse, and gets the same value. It takes the claims as a
# second table, with one row for each claim.


# %%
def loglik(y):
    n = len(y)
    if n == 0:
        return np.log(1 - p)
    v, Sigma = stats.norm.ppf(size_law.cdf(y)), np.where(np.eye(n), 1, rho2)
    of_sizes = stats.multivariate_normal.logpdf(v, cov=Sigma)
    of_sizes += (size_law.logpdf(y) - stats.norm.logpdf(v)).sum()
    slopes = rho1 * np.linalg.solve(Sigma, np.ones(n))
    mu, sigma = slopes @ v, np.sqrt(1 - rho1 * slopes.sum())
    z = stats.norm.ppf(1 - count_law.sf([n - 1, n]) / p)
    return np.log(p) + of_sizes + np.log(np.diff(stats.norm.cdf(z, mu, sigma)).item())


claims = pd.DataFrame([(i, y) for i, own in enumerate(years) for y in own], columns=["id", "size"])
toy = cd.Portfolio(pd.DataFrame({"id": range(policies)}), claims, policy="id", amount="size")
toy.simulated = True  # so that its fits say so
truth = {"frequency.Intercept": np.log(rate), "severity.Intercept": np.log(mean), "shape": shape}
truth |= {"rho1": rho1, "rho2": rho2}

assert np.isclose(sum(map(loglik, years)), cd.MicroCopula().loglik(toy, truth), rtol=1e-9)
cd.MicroCopula().fit(toy)

# %% [markdown]
# ## A real portfolio
#
# Our data come from a French insurer of private cars, and cover 2003. They consist of two tables,
# with about 32,000 policies and 4,500 claims. The files also have 2004, which we leave out because
# [many of its claims are copies](../docs/data.md#copied-and-derived-records). The following rows
# show the layout.
# They are invented, because the real records belong to their publisher, but
# `portfolio.book.policies` and `portfolio.book.claims` have the real ones.
#
# | `IDpol` | `Year` | `DrivAge` | `VehAge` | `PremTot` |
# |---|--:|--:|--:|--:|
# | A | 2003 | 35 | 4 | 410 |
# | B | 2003 | 58 | 9 | 265 |
#
# | `IDpol` | `OccurDate` | `Payment` |
# |---|---|--:|
# | A | 2003-02-10 | 300 |
# | A | 2003-09-01 | 1,450 |
#
# `IDpol` identifies the policy, and links each claim to it.
# `Payment` is the size of a claim in euros. The first table has many rating factors, such as the
# ages of the driver and the vehicle. Our only covariate is the logarithm of the premium `PremTot`,
# which sums them up.
#
# Like the paper, we use Poisson counts and gamma claims. The structure `identity` with a
# Gaussian copula is the independent model.

# %%
portfolio = paper.data(
    dataset, fallback=lambda: twin.simulate(printed[4], printed[5], 0.05, seed), needs="sizes"
)
book = portfolio.book
model = cd.MicroCopula(frequency=portfolio.frequency, severity=portfolio.severity)
real = {"Independent": replace(model, structure="identity").fit(book)}
for copula in ("gaussian", "t"):
    for structure in ("exchangeable", "ar1"):
        variant = replace(model, copula=copula, structure=structure)
        with warnings.catch_warnings(action="ignore", category=cd.ClaimdepWarning):
            real[f"{copula}, {structure}"] = variant.fit(book)  # the first fit has warned

# %% [markdown]
# The warnings show what real files are like. A few policies appear twice, and some payments are
# zero. Also, many claims have exactly the same size, which suggests a fixed settlement between
# insurers. No continuous distribution can represent that. The last warning says that the gamma
# distribution does not fit the claims, so any dependence that it finds could be an artefact.
# [A later lecture](evidence.ipynb) repeats the test with a flexible margin.

# %% tags=["hide-input"]
rows = {k: fit_tables.fit_column(fit, fit.model.dependence(fit, None)) for k, fit in real.items()}
table = pd.DataFrame(rows).reindex(rows["t, ar1"].index).drop(["−log L", "BIC"])
paper.show("Dependence and fit", table, portfolio, league.DIGITS)
edge = [name for name, fit in real.items() if fit.boundary]
paper.say(
    f"The lowest AIC belongs to *{table.loc['AIC'].idxmin()}*. The row `spearman_sizes` is the "
    "rank correlation of two claims. A standard error is missing where an estimate lies on a boundary: "
    f"{'; '.join(edge) or 'there is none here'}."
)

# %% [markdown]
# There is no evidence of dependence in these data. The estimate of $\rho_1$ is about two standard
# errors below zero at most, and the AIC prefers the independent model. Few cars have more than one
# claim in a year, so there is little information about either correlation. The files also seem to
# [deal a contract's claims at random](../docs/data.md#copied-and-derived-records) among its policies,
# which would weaken any dependence.

# %%
chosen = real["gaussian, exchangeable"]
paper.show("Diagnostics of the Gaussian, exchangeable fit", chosen.plot(), portfolio)

# %% [markdown]
# [The first notebook](start-here.ipynb#random-effects) explains the first three panels. We have
# fitted only one year, so the second and third have little to show. In the first panel, note the
# row of points at a height of 6. The forecast of the aggregate loss is computed from 8,192 draws,
# and these losses exceeded all of them. Their residuals are infinite, and the plot draws them at 6.
# So the gamma distribution's tail is far too light, and no copula can repair that.
#
# The fourth panel checks the dependence that this model is meant for. It compares the sizes of
# claims in years with few and with many claims, both as observed and as simulated from the fit.
# Neither shows a slope.
#
# Next we price two invented policyholders with typical covariates, of whom one had three claims in
# the last two years. The helper `invent` takes one list of claims for each past period. It returns
# the policyholders' rows for the next period, and their history.

# %%
usual = np.median(book.sizes)
stories = {"claim-free": [[], []], "three claims": [[usual], [usual, 5 * usual]]}
next_period, past = invent(book, stories)
warnings.simplefilter("ignore", cd.ClaimdepWarning)  # each forecast would repeat its fit's warnings
chosen.predict(next_period, past)

# %% [markdown]
# Both pay the same premium. The model ties a count to the claims of its own year, but it treats
# different years as independent, so it learns nothing from a history. [The next
# lecture](factor-copula.ipynb) removes this limitation.
#
# The copula can still change the premium that everybody pays. We compare it with the independent
# model, and with the *Tweedie* GLM, which is the industry's usual model for an aggregate loss. The
# Tweedie distribution is that of a Poisson number of independent gamma claims. With no later year
# to forecast, we hold out every third policyholder and fit the models to the others.

# %%
is_held_out = book.holder % 3 == 0
others, new = book.select(~is_held_out), book.select(is_held_out)
rivals = {
    "Independent": real["Independent"].model,
    "Copula": chosen.model,
    "Tweedie": cd.Tweedie(frequency=portfolio.frequency, severity=portfolio.severity),
}
forecasts = {name: rival.fit(others).predict(new) for name, rival in rivals.items()}

# %% tags=["hide-input"]
scores = league.of_totals(forecasts, new)
paper.show("Forecasts for the held-out policyholders", scores, portfolio, league.DIGITS)
change = forecasts["Copula"].mean.sum() / forecasts["Independent"].mean.sum() - 1
paper.say(f"Allowing for the dependence changes the total premium by {change:+.1%}.")

# %% [markdown]
# By every [measure](start-here.ipynb#judging-a-forecast), the three models are practically the
# same. For private cars the dependence within a year hardly matters, and exercise 1 shows why.
#
# ## What to take away
#
# - The count and the average claim are dependent even when all claims are independent. So the
#   dependence should be modelled for the individual claims.
# - With a Gaussian or a $t$ copula, the likelihood has a closed form.
# - The dependence matters for policies that have several claims a year, and hardly at all for
#   private cars.
# - The model has no memory, so it cannot rate experience.
#
# ## Exercises
#
# **1. When does the dependence matter?** `cd.MicroCopula().given(toy, params)` makes a fit with
# parameters of your choice, named as in `truth`. Compute the premium as a multiple of $\lambda\xi$
# for $\lambda = 0.05$, 0.5 and 5, and keep the other values in `truth`. You can call `predict` on
# any table with one row. Why is the effect so small for a private car?

# %% tags=["solution", "hide-cell"] jupyter={"source_hidden": true, "outputs_hidden": true}
multiples = {}
for own_rate in (0.05, 0.5, 5):
    fit = cd.MicroCopula().given(toy, {**truth, "frequency.Intercept": np.log(own_rate)})
    premium = fit.predict(pd.DataFrame({"id": [0]})).mean.item()
    multiples[f"λ = {own_rate}"] = premium / (own_rate * mean)
paper.show(
    "The premium over λξ",
    pd.DataFrame(multiples, [f"ρ₁ = {rho1}"]),
    "none, since this is computed exactly",
)
paper.say("A car that claims at all nearly always has one claim, so the count hardly varies.")

# %% [markdown]
# **2. The largest valid count.** Take exchangeable claims with $\rho_1 = 0.4$ and $\rho_2 = 0.1$,
# which violate equation 17. Use the formula for $\sigma^2$ to find the largest number of claims for
# which the model exists. Confirm your answer with the eigenvalues of the full correlation matrix of
# the count and the claims.


# %% tags=["solution", "hide-cell"] jupyter={"source_hidden": true, "outputs_hidden": true}
# σ² > 0 means n ρ₁² < 1 + (n − 1) ρ₂, that is n < (1 − ρ₂) / (ρ₁² − ρ₂) = 15.
def least_eigenvalue(n):
    matrix = np.full((n + 1, n + 1), 0.1)
    matrix[0, :] = matrix[:, 0] = 0.4
    np.fill_diagonal(matrix, 1)
    return np.linalg.eigvalsh(matrix)[0]


table = pd.DataFrame({"least eigenvalue": {n: least_eigenvalue(n) for n in (13, 14, 15, 16)}})
paper.show("The matrix is positive definite up to 14 claims", table.rename_axis("claims"), "none")

# %% [markdown]
# **3. What an independent fit gets wrong.** Suppose that an actuary ignores the dependence in
# `simulated[-0.5]`, and fits it with `structure="identity"`. Before you compute anything, decide
# which of three results will be wrong, and in which direction: the mean claim $\xi$, the premium,
# and the 99.5% VaR. Then compare the independent fit with the full model.

# %% tags=["solution", "hide-cell"] jupyter={"source_hidden": true, "outputs_hidden": true}
fleet, one = simulated[-0.5], pd.DataFrame({"id": [0]})
results = {}
for structure in ("identity", "exchangeable"):
    fit = cd.MicroCopula(structure=structure).fit(fleet)
    own = fit.predict(one).to_frame().iloc[0]
    results[structure] = [np.exp(fit["severity.Intercept"]), own["mean"], own["var"]]
table = pd.DataFrame(results, ["ξ", "premium", "VaR 99.5%"])
paper.show("Two fits to one portfolio", table, "SIMULATED", 0)
paper.say(
    "The independent fit takes the mean of the observed claims for ξ. That is too low, but it is "
    "just what makes the premium right. Its VaR is too high, because it allows a year with many claims to have large ones too."
)

# %% [markdown]
# ## The paper's exhibits
#
# This second part checks the paper's printed numbers. They stand in square brackets, followed by
# [our verdict](start-here.ipynb#twins-and-verdicts). Figure 1 appeared above.
#
# We find that the likelihood is right. The estimator works as the paper says, once two slips in the
# description of the simulation study are corrected. One of the paper's theorems is false. Its
# application uses a random sample from data that a Massachusetts state agency provided. We do not
# have that sample, so we use a simulated twin. The dependence that the paper reports there is too
# weak to change a premium much.
#
# ### The valid correlations

# %% tags=["hide-input"]
paper.figure(2, "Valid correlations, by the number of claims", theory.valid_regions(), "none")

# %% [markdown]
# Each region holds the pairs of correlations that give a valid correlation matrix for that number
# of claims. As the number grows, the exchangeable regions shrink to $\rho_2 \ge \rho_1^2$. The
# AR(1) regions keep shrinking towards $\rho_1 = 0$, which the paper overlooks.
#
# ### The simulation study
#
# A simulation study checks an estimator in a setting where the truth is known. It draws many
# portfolios from chosen parameters and fits each of them. It then reports the *bias*, which is the
# mean error of the estimates, and their mean squared error (MSE).
#
# Here is one replication of the paper's first scenario. The counts are Poisson with coefficients
# $\beta$, and the claims are gamma with coefficients $\gamma$ and shape $\nu$. There are two binary
# covariates.

# %%
covariates = pd.DataFrame(rng.integers(0, 2, (10_000, 2)), columns=["x", "w"])
setting = {"frequency.Intercept": -2.5, "frequency.x": 0.5, "frequency.w": 1.0}
setting |= {"severity.Intercept": 8, "severity.x": -0.1, "severity.w": 0.3}
setting |= {"shape": 0.7, "rho1": -0.05, "rho2": 0.1}

model = cd.MicroCopula(frequency="x + w", severity="x + w")
model.fit(model.simulate(cd.Portfolio(covariates), setting, rng))

# %% [markdown]
# The workflow repeats this 500 times for each of twelve scenarios, which takes several minutes. If
# you have not run `make`, the notebook runs only the first `preview` replications, and its tables
# are noisier than the ones that the text describes. We keep every fit, including those that end on
# the *boundary* $\rho_2 = \rho_1^2$ of the valid region.
#
# We depart from the printed design in two ways, and give the evidence for both below. First, our
# portfolios have 10,000 policies, where the paper says 5,000. Second, for Tables 2 and 3 we give
# the odd scenarios $\rho_2 = 0.05$ and the even ones 0.10, which is the reverse of Table 1. Our
# other tables keep the numbering of Table 1, where a † marks the settings that we think were
# exchanged.

# %% tags=["hide-input"]
study = paper.study(
    "claimdep.papers.micro_level_copula.study:scenarios", replications, seed, preview
)
study, studied = study.renamed(SYMBOLS), f"{study.replications} SIMULATED portfolios per scenario"
paper.show("How the fits ended", study.statuses(), studied)

# %% tags=["hide-input"]
readings = study_tables.rho2_readings(study, printed[2], printed[3])
checks = study_tables.setting_checks(readings)
paper.table(1, "Mean estimates beside the settings", study.mean()[0], studied, checks)

# %% [markdown]
# The mean estimates are close to the true settings. All the correlations are small, because the
# paper chose them to resemble its data.

# %% tags=["hide-input"]
as_run = study_tables.exchanged(study)
table, checks = as_run.relative_bias(), study_tables.bias_checks(as_run, printed[2])
caption = "Relative bias in %, with Monte Carlo standard errors"
paper.table(2, caption, fit_tables.beside_errors(*table), studied, checks)

# %% [markdown]
# Each row marked "s.e." holds the Monte Carlo standard errors of the row above it. These measure
# the noise that comes from having a limited number of replications. Most biases are no larger than
# this noise, so a single cell says little, and the note under the table [tests all the cells
# together](start-here.ipynb#twins-and-verdicts). The only large bias is that of $\rho_2$, whose low
# estimates are cut off at the boundary.

# %% tags=["hide-input"]
checks = study_tables.mse_checks(as_run, printed[1], printed[3])
caption = "Mean squared error, with Monte Carlo standard errors"
paper.table(3, caption, fit_tables.beside_errors(*as_run.mse()), studied, checks)

# %% [markdown]
# The square root of an MSE is the typical error of an estimate. For $\rho_2$ it is about as large
# as $\rho_2$ itself, because only the few policies with two or more claims carry information about
# it. Scenarios 7 to 12 have more claims, and therefore smaller errors.
#
# The paper does not report how often its 95% confidence intervals contain the truth, so we add that
# table. A fit on the boundary gives no interval for $\rho_2$, and we count this as a miss.

# %% tags=["hide-input"]
table = fit_tables.with_brackets(*study.coverage(), 3)
paper.show("Coverage of 95% intervals (standard error)", table, studied)

# %% [markdown]
# The coverage is close to 95% for every parameter except $\rho_2$. For $\rho_2$ it falls to about
# 70% in the scenarios where many fits end on the boundary.
#
# ### The Massachusetts policies
#
# The twin draws each policy's risk group from the shares in Table 4, and its claims from the
# estimates in Table 5. A risk group combines a territory with a class of driver. The territories
# run from 1, the safest, to 6. The classes are adult (A), business (B), under three years of
# experience (I), three to six years of experience (M), and senior (S). We assume a whole year of
# exposure for every policy.

# %% tags=["hide-input"]
state = paper.twin(twin.simulate(printed[4], printed[5], twin_share, seed))
training, holdout = state.split()
checks = [replace(fit_tables.TWIN_INPUT, columns=["share, %"])]
paper.table(4, "Claims by territory and driver class", twin.table_4(training), state, checks)

# %% [markdown]
# The frequency varies far more between the groups than the severity does, and the inexperienced
# drivers of class I claim most often. The paper compares its copula with the Tweedie GLM, so we fit
# both.

# %%
terms = "territory + driver"
fits = {
    "copula": cd.MicroCopula(frequency=terms, severity=terms).fit(training),
    "Tweedie": cd.Tweedie(frequency=terms).fit(training),
}

# %% tags=["hide-input"]
table_5, checks = twin.table_5(fits["copula"], printed[5])
paper.table(5, "Estimates", table_5, state, checks)

# %% [markdown]
# The last two rows hold the correlations. The printed confidence interval for $\rho_1$ lies below
# zero, which is the paper's main finding, but the correlation is tiny. The printed standard error
# of $\rho_2$ is far smaller than the twin's, and we return to that below.
#
# Table 6 gives each group's mean and [value at risk](start-here.ipynb#experience-rating), as
# observed and under both models. The next cell shows how to get them for one group.

# %%
new_driver = pd.DataFrame({"territory": ["6"], "driver": ["I"]}, ["6I"])
fits["copula"].predict(new_driver)

# %% [markdown]
# Most of the printed table can be checked without data. The copula's columns follow from Table 5,
# the Tweedie VaRs follow from the Tweedie means, and the last row follows from the rows above it.

# %% tags=["hide-input"]
exact, errors = evidence.derived_columns(printed[4], printed[5], printed[6], seed)
shares = evidence.implied_shares(printed[4], printed[5], seed)
checks = twin.table_6_checks(printed[4], printed[6], exact, errors)
checks += evidence.mse_checks(printed[6], shares)
table = twin.table_6(training, fits, printed[4])
paper.table(6, "Mean and VaR 99.5% of a policy's loss", table, state, checks)

# %% [markdown]
# The row "MSE" is each model's mean squared distance from the observed column. The two models agree
# on the means, but differ on the VaRs. Figure 3 plots the printed table, so its observed values are
# those of the real data.

# %% tags=["hide-input"]
risks, figure = printed[6].values.drop("MSE"), twin.risk_figure(printed[6].values)
paper.figure(3, "Mean and VaR by risk group", figure, "the printed Table 6")
shortfall = (1 - risks["copula VaR"] / risks["data VaR"]).filter(like="I")
paper.say(
    f"Tweedie's VaR is too high in {(risks['Tweedie VaR'] > risks['data VaR']).sum()} of the "
    f"{len(risks)} groups. The copula's is closer on the whole, but in class I it falls "
    f"{shortfall.min():.0%} to {shortfall.max():.0%} short of the observed one."
)

# %% [markdown]
# Finally, the paper simulates the total loss of all the hold-out policies, which a forecast's
# method `total` does. For the Tweedie model a helper does it faster, using the fact that the total
# of each risk group is again Tweedie.

# %%
totals = {
    "Copula": fits["copula"].predict(holdout).total(simulations, seed),
    "Tweedie": twin.tweedie_total(fits["Tweedie"], holdout, simulations, seed),
}

# %% tags=["hide-input"]
figure = twin.totals_figure(totals, holdout.totals.sum())
paper.figure(4, f"The total loss of {len(holdout):,} hold-out policies", figure, state)
paper.say(
    f"The standard deviation of the total is {totals['Copula'].std / 1e6:.2f} million under the "
    f"copula and {totals['Tweedie'].std / 1e6:.2f} million under Tweedie. Over so many independent "
    "policies both are nearly normal. Neither allows for the error of the estimates."
)

# %% [markdown]
# ## Where we and the paper differ
#
# ### Table 3 fits 10,000 policies, not 5,000
#
# The variance of a maximum likelihood estimate is approximately the inverse of the information, and
# no nearly unbiased estimator can have a smaller variance. The information grows in proportion to
# the number of policies, which the paper calls $I$.
#
# The next table divides the printed MSEs by this smallest possible variance. With 5,000 policies
# the ratios are all near one half, which is impossible. With 10,000 policies they are all near 1.
# So the 5,000 in the text is probably a slip. We leave out $\rho_2$, because its boundary lowers
# its MSE.

# %% tags=["hide-input"]
ratios = study_tables.sample_size_evidence(study, printed[1], printed[3])
paper.show("Printed MSE over each candidate", ratios, studied, 2)

# %% [markdown]
# ### The two settings of ρ₂ are likely exchanged
#
# The bound $\rho_2 \ge \rho_1^2$ cuts off low estimates. This biases $\rho_2$ upwards and lowers
# its MSE, and both effects are stronger at a true value of 0.05 than at 0.10. The printed tables
# show exactly this pattern, but in the scenarios that have 0.10 according to Table 1.
#
# The next table tests the 24 printed biases and MSEs of $\rho_2$ under four readings of the paper.
# Two of the readings refit without the bound, in case the authors did not impose it. A gap is the
# printed number minus ours, in standard errors, so the mean square of the gaps should be near 1 or
# below it. Only the exchanged settings with the bound achieve that.

# %% tags=["hide-input"]
paper.show("ρ₂ in Tables 2 and 3, by reading", readings, studied, whole_table.DIGITS)

# %% [markdown]
# ### Table 2 repeats a column

# %% tags=["hide-input"]
same = (printed[2].text["γ₀"] == printed[2].text["β₂"]).sum()
paper.say(
    f"The γ₀ column equals the β₂ column in {same} rows of {len(printed[2].text)}. The Monte Carlo standard "
    f"error of γ₀'s bias is about {study.relative_bias()[1]['γ₀'].mean():.2f}, and that of β₂'s "
    f"is {study.relative_bias()[1]['β₂'].mean():.2f}. So the two columns should not even vary alike."
)

# %% [markdown]
# ### What Table 6 can test
#
# The paper does not say whether $\nu$ is the shape of the gamma distribution or its dispersion. Nor
# does it say how many policies it simulated for Table 6. We allow each cell the Monte Carlo error
# of 5,000 draws, the number used for Figure 4, which is lenient. The test for a shift of the whole
# table does not depend on that allowance.
#
# That test shows that $\nu$ is the shape, and it would detect an error of 10% in all the values.
# But it cannot distinguish the fitted copula from independence. With correlations this small, Table
# 6 tests only the marginal distributions.

# %% tags=["hide-input"]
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
# The frequencies in Table 4 should be near those that Table 5 fits. Also, Table 4's frequency times
# its severity should equal the observed mean in Table 6. Neither is the case.

# %% tags=["hide-input"]
conflicts = twin.table_4_conflicts(printed[4], printed[5], printed[6])
source, digits = "the printed Tables 4, 5 and 6", {"mean loss, Table 4": 0, "Table 6": 0}
paper.show("Claims per policy, and mean loss", conflicts, source, digits)

# %% [markdown]
# The shares in Table 4 are not those of the training sample either. The standard error of a Poisson
# coefficient depends on the number of claims behind it, so the standard errors in Table 5 reveal
# the sample's shares. With those shares as weights, the last row of Table 6 nearly follows from the
# rows above it. The paper says only that Table 4 describes "the data", so we do not count this as
# an error. But we do not know which records the table covers.

# %% tags=["hide-input"]
paper.show(
    "Shares of the driver classes, in %", evidence.shares_by_class(printed[4], shares), source, 1
)
table = twin.mse_row(printed[4], printed[6], implied=shares.mean())
paper.show("Table 6's MSE row", table, source, 0)

# %% [markdown]
# ### The standard error of ρ₂ is implausibly small

# %% tags=["hide-input"]
several = (training.counts > 1).sum()
paper.say(
    f"Only policies with two or more claims say anything about ρ₂. The twin has {several:,} among "
    f"{len(training):,}, and a correlation from that many pairs has a standard error near "
    f"{several**-0.5:.3f}. Table 5 prints {printed[5].values.at['ρ₂', 's.e.']}. Real data could "
    "have more such policies than a Poisson twin, so we call this finding likely and not proven."
)

# %% [markdown]
# ### Theorem 2 is false
#
# The theorem says that the AR(1) correlation matrix is always positive definite. In fact, for $k$
# claims it is positive definite only if $\rho_1^2\,(k - (k-2)\rho_2) < 1 + \rho_2$. Whenever
# $\rho_1 \ne 0$, this fails for large $k$. The library keeps its estimates valid for the largest
# observed count. Its forecasts and simulations warn if a count outside the valid range has any real
# chance of occurring.

# %% tags=["hide-input"]
cases = [(0.8, 0.0, 2), (0.1, 0.1, 100), (0.1, 0.1, 200)]
paper.show("The AR(1) matrix", theory.theorem_2(cases), "none, dense matrices")

# %% [markdown]
# ### Slips in Propositions 2, 3 and 5
#
# Here $k$ is the number of claims, and $M$ is their average.
#
# - Proposition 2 inverts the exchangeable correlation matrix of the count and the claims. The
#   count's own entry, which we call the corner, lacks a "1 +". The rest of the count's row, which
#   we call the border, has the wrong sign.
# - Proposition 3 gives determinants. For AR(1) claims alone, the correct determinant is
#   $(1-\rho_2^2)^{k-1}$. With the count included, it is multiplied by
#   $1 - \rho_1^2\,(k - (k-2)\rho_2)/(1+\rho_2)$.
# - Proposition 5 gives moments of the aggregate loss. Its last integral has one factor of $n$ too
#   many, whereas Appendix C has it right.

# %% tags=["hide-input"]
paper.show("At ρ₁ = 0.3, ρ₂ = 0.4, k = 4", theory.propositions(0.3, 0.4, 4), "none", 5)
source = "SIMULATED Poisson(2) counts and gamma claims, with ρ₁ = ρ₂ = 0.4"
paper.show("Proposition 5", theory.proposition_5(200_000, seed), source)

# %% [markdown]
# ### The scorecard

# %% tags=["hide-input"]
table, checks = study_tables.statements(study, printed)
source = "the printed tables, and our study"
paper.table("text", "Numbers in the paper's text", table, source, checks)
paper.finish()

# %% [markdown]
# ## References
#
# - Oh, R., Ahn, J. Y. and Lee, W. On copula-based collective risk models: from elliptical copulas
#   to vine copulas. *Scandinavian Actuarial Journal*. We follow the manuscript
#   [arXiv:1906.03604](https://arxiv.org/abs/1906.03604).
# - Czado, C., Kastenmeier, R., Brechmann, E. C. and Min, A. (2012). A mixed copula model for
#   insurance claims and claim sizes. *Scandinavian Actuarial Journal* 2012, 278–305. It joins the
#   count and the average.
# - Jørgensen, B. and Paes de Souza, M. C. (1994). Fitting Tweedie's compound Poisson model to
#   insurance claims data. *Scandinavian Actuarial Journal* 1994, 69–93.
