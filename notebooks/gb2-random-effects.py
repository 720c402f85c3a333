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
# # GB2 random effects
#
# *Himchan Jeong and Emiliano A. Valdez, "A Predictive Random Effects Model of Dependent Claims",
# slides.*
#
# A driver has had two claims, and both were expensive. Most insurers would raise the premium
# because of the number of claims. Should they also raise it because of their size? And if years
# with many claims tend to have small claims, is the premium still frequency times severity? The
# slides answer both questions with one model, whose likelihood and premium need no numerical
# integration.
#
# This lecture builds on [random effects](start-here.ipynb#random-effects) and [experience
# rating](start-here.ipynb#experience-rating). Its second part checks the slides' tables. It
# [runs](start-here.ipynb#running-the-notebooks) in under a minute.

# %% tags=["parameters", "hide-cell"]
dataset = "wisconsin-totals"  # the portfolio of the application: a name, or a YAML file's path
seed = 1
output = None

# %%
import warnings

import numpy as np
import pandas as pd
from scipy import special, stats

import claimdep as cd

# %% tags=["hide-cell"]
from claimdep.compendium import fit_tables, style
from claimdep.compendium.paper import Paper
from claimdep.compendium.stories import invent
from claimdep.papers.gb2_random_effects import evidence, exhibits, twin

style.use()
paper = Paper("gb2-random-effects", output)
printed = {number: paper.printed(number) for number in (1, 2, 3, 4, "covariates", "text")}

# %% [markdown]
# ## The idea
#
# Suppose that the size of a claim is exponential with mean $1000\,U$. The random effect $U$ stands
# for unobserved heterogeneity between drivers, such as an expensive car or a habit of speeding.
# Across all drivers, $U$ has mean 1 and variance $1/(k-1)$, so a small $k$ means that drivers
# differ a lot. One driver has had claims of 2,000 and 4,000. How large should we expect this
# driver's next claim to be?
#
# We will derive a simple answer. Imagine $k$ further claims of the usual size, 1,000, and take the
# mean of those and the driver's own claims.

# %%
own = np.array([2000, 4000])
expected = {f"k = {k}": (k * 1000 + own.sum()) / (k + len(own)) for k in (2, 8, 50)}
paper.show("The next claim", pd.DataFrame(expected, ["expected size"]), "an invented driver", 0)

# %% tags=["hide-input"]
figure, axes = style.panels(1, 3, height=3.1, sharey=True)
u = np.linspace(0.01, 4, 300)
for ax, k in zip(axes, (2, 8, 50), strict=True):
    ax.plot(u, stats.invgamma.pdf(u, k + 1, scale=k), label="Before")
    after = stats.invgamma(k + 1 + len(own), scale=k + own.sum() / 1000)
    ax.plot(u, after.pdf(u), "--", label="After the claims")
    ax.set(title=f"k = {k}", xlabel="The driver's random effect U")
axes[0].set(ylabel="Density")
axes[0].legend()
paper.show(
    "What two large claims say about a driver", figure, "none, since this is computed exactly"
)

# %% [markdown]
# When drivers differ a lot, two large claims move our belief about $U$ a long way. When drivers are
# nearly alike, we attribute the same claims to bad luck. As $k$ grows without bound, the model
# becomes the ordinary gamma GLM.
#
# ## The model and its likelihood
#
# The slides do not number their equations, so we refer to each slide by its title. A policyholder
# has $N_t$ claims in year $t$, and their average size is $C_t$.
#
# **Step 1: split the year in two** ("The Frequency-Severity Two-Part Model"). The joint
# distribution of $N_t$ and $C_t$ is the distribution of the count, times the distribution of the
# average given the count. Each part gets a log-linear mean and its own random effect, $B$ for the
# count and $U$ for the average:
#
# $$E[N_t \mid B] = B\,\nu_t, \qquad \nu_t = e_t\exp(x_t'\alpha),$$
#
# $$E[C_t \mid N_t = n, U] = U\,\mu_t, \qquad \mu_t = \exp(x_t'\beta + \theta n).$$
#
# Here $e_t$ is the exposure, and $x_t$ holds the covariates. The count is simply one more covariate
# of the severity. We call its coefficient $\theta$ the *count effect*, and a negative $\theta$
# means that years with more claims have smaller ones. The two random effects are independent and
# have mean 1, so the two parts can be fitted separately. A year with no claim says nothing about
# the severity.
#
# **Step 2: one integral that serves both parts.** For a gamma variable $G$ with shape $a$ and rate
# $b$,
#
# $$E\left[G^{A} e^{-GY}\right] = \int_0^\infty g^{A} e^{-gY}\, \frac{b^a g^{a-1} e^{-bg}}{\Gamma(a)}\,dg
# = \frac{\Gamma(a+A)}{\Gamma(a)}\, \frac{b^a}{(b+Y)^{a+A}}.$$
#
# This holds because the integrand is a constant times a gamma density with shape $a + A$ and rate
# $b + Y$. So whenever the probability of the data has the form $G^A e^{-GY}$, the likelihood has a
# closed form, and the posterior of $G$ is that new gamma distribution. A prior with this property
# is called *conjugate*.
#
# **Step 3: the counts** ("Multivariate NB Distribution"). Given $B$, the counts are Poisson, and
# their joint probability is $\prod_t (\nu_t^{n_t}/n_t!) \cdot B^{\sum n_t} e^{-B \sum
# \nu_t}$. This has the form of step 2. If $B$ is gamma with both shape and rate equal to $r$, the
# likelihood of the counts is
#
# $$L_N = \prod_t \frac{\nu_t^{n_t}}{n_t!} \cdot \frac{\Gamma(r + \sum n_t)}{\Gamma(r)}\, \frac{r^r}{(r + \sum \nu_t)^{r + \sum n_t}}.$$
#
# **Step 4: the averages** ("Multivariate GB2 Distribution"). The average of $n$ gamma claims with
# dispersion $\phi$ is again gamma, with shape $v = n/\phi$. The slides make this more flexible with
# a power $p$. Let $H_t$ be gamma with shape $v_t$, and let $G$ be gamma with shape $k + 1$, both
# with rate 1. The model is
#
# $$C_t = \mu_t\, U\, \frac{H_t^{1/p}}{z_t}, \qquad U = w\, G^{-1/p}, \qquad
# z_t = \frac{\Gamma(v_t + 1/p)}{\Gamma(v_t)}, \quad w = \frac{\Gamma(k+1)}{\Gamma(k + 1 - 1/p)}.$$
#
# The only purpose of the constants $z_t$ and $w$ is to give the two random factors a mean of 1. A
# power of a gamma variable is said to have a *generalised gamma* distribution.
#
# Now rescale the data to $y_t = (C_t z_t / (\mu_t w))^p$, so that $y_t G = H_t$. Given $G$, each
# $y_t$ is gamma with shape $v_t$ and rate $G$. Their joint density contains the factor
# $G^{\sum v_t} e^{-G \sum y_t}$, which again has the form of step 2. The change of variables from
# $y_t$ to $C_t$ adds the factor $p\,y_t/C_t$, and the likelihood of the averages is
#
# $$L_C = \prod_t \frac{p\, y_t^{v_t}}{C_t\, \Gamma(v_t)} \cdot \frac{\Gamma(k + 1 + \sum v_t)}{\Gamma(k+1)}\, \frac{1}{(1 + \sum y_t)^{k + 1 + \sum v_t}}.$$
#
# For a single year this is the density of the *generalised beta distribution of the second kind*,
# or GB2, which has a heavy tail. At $p = 1$ it is the distribution that actuaries call the
# generalised Pareto, or GP. The slides compare the following six models. In their names, MV stands
# for multivariate, and a GLMM is a GLM with a normal random effect in its linear predictor.
#
# | Model | Distribution given the random effect | Random effect | In claimdep |
# |---|---|---|---|
# | Poisson | Poisson | None | `cd.Poisson` |
# | MVNB | Poisson | Gamma | `cd.MVNB` |
# | Gamma GLM | Gamma | None | `cd.GammaGLM` |
# | Gamma GLMM | Gamma | Lognormal, which is not conjugate and needs quadrature | `cd.GammaGLMM` |
# | MVGP | Gamma | Inverse gamma, which is step 4 with $p = 1$ | `cd.MVGP` |
# | MVGB2 | Generalised gamma | Step 4 with any $p$ | `cd.MVGB2` |
#
# **Step 5: the two experience factors.** By step 2, the posterior of $B$ is gamma, and its mean is
# the *frequency factor*
#
# $$E[B \mid \text{past}] = \frac{r + \sum n_t}{r + \sum \nu_t}.$$
#
# Write $V = \sum v_t$ and $Y = \sum y_t$. The posterior of $G$ is gamma with shape $k + 1 + V$ and
# rate $1 + Y$. A gamma variable with shape $a$ and rate $b$ has
# $E[G^{-s}] = b^s\, \Gamma(a - s)/\Gamma(a)$. Taking $s = 1/p$ gives the *severity factor*
#
# $$E[U \mid \text{past}] = w\,(1 + Y)^{1/p}\, \frac{\Gamma(k + 1 + V - 1/p)}{\Gamma(k + 1 + V)}.$$
#
# At $p = 1$ this simplifies to the rule of our small example:
#
# $$E[U \mid \text{past}] = \frac{k + \sum v_t\, C_t/\mu_t}{k + V}.$$
#
# That is a weighted mean of 1 and the policyholder's own relative claim size, in which the own
# experience has the credibility $Z = V/(k + V)$. For any other $p$, the weighted mean applies to
# $U^p$ and not to $U$. Taking $s = 1$ above shows this:
#
# $$\frac{E[U^p \mid \text{past}]}{E[U^p]} = (1 - Z) + Z\, \frac{kY}{V}.$$
#
# So very small claims can bring the severity factor down to $1 - Z$ when $p = 1$, but down to about
# $(1 - Z)^{1/p}$ in general.
#
# **Step 6: the premium.** Next year's aggregate loss is $N C$. Since the count changes the mean of
# $C$, the premium is
#
# $$E[N C \mid \text{past}] = E[N e^{\theta N} \mid \text{past}]\; e^{x'\beta}\, E[U \mid \text{past}].$$
#
# This equals frequency times severity only when $\theta = 0$.
#
# ## The model in plain NumPy
#
# We simulate the MVNB and the MVGB2 without covariates, exactly as steps 3 and 4 construct them.
# Each array has a row for each driver and a column for each year. SciPy's `special.poch(v, x)` is
# $\Gamma(v + x)/\Gamma(v)$.

# %%
rng = np.random.default_rng(seed)
drivers, years = 1000, 4
nu, r = 0.6, 2.0
beta, theta, phi, k, p = 7.0, -0.1, 0.8, 6.0, 0.8

B = rng.gamma(r, 1 / r, (drivers, 1))
n = rng.poisson(B * nu, (drivers, years))

v = np.maximum(n, 1) / phi  # the years with no claim are masked out below
mu, z, w = np.exp(beta + theta * n), special.poch(v, 1 / p), 1 / special.poch(k + 1, -1 / p)
U = w * rng.gamma(k + 1, size=(drivers, 1)) ** (-1 / p)
C = mu * U * rng.gamma(v) ** (1 / p) / z

# %% [markdown]
# The function `log_moment` is the logarithm of the integral in step 2, and we use it for both
# likelihoods. The assertions confirm that they equal the library's.


# %%
def log_moment(a, b, A, Y):
    return special.gammaln(a + A) - special.gammaln(a) + a * np.log(b) - (a + A) * np.log(b + Y)


of_counts = (n * np.log(nu) - special.gammaln(n + 1)).sum()
of_counts += log_moment(r, r, n.sum(axis=1), years * nu).sum()

y, claiming = (C * z / (mu * w)) ** p, n > 0
of_averages = (np.log(p / C) + v * np.log(y) - special.gammaln(v))[claiming].sum()
of_averages += log_moment(k + 1, 1, (v * claiming).sum(axis=1), (y * claiming).sum(axis=1)).sum()

driver, year = np.indices(n.shape).reshape(2, -1)
rows = pd.DataFrame({"driver": driver, "year": year, "n": n.ravel(), "total": (n * C).ravel()})
toy = cd.Portfolio(rows, policy="driver", period="year", count="n", amount="total")
truth = {"severity.Intercept": beta, "theta": theta, "phi": phi, "k": k, "p": p}

assert np.isclose(of_counts, cd.MVNB().loglik(toy, {"frequency.Intercept": np.log(nu), "r": r}))
assert np.isclose(of_averages, cd.MVGB2().loglik(toy, truth), rtol=1e-9)

# %% [markdown]
# ## A real portfolio
#
# The Wisconsin Local Government Property Insurance Fund insured the buildings and contents of about
# 1,200 public bodies: counties, cities, towns, villages and school districts. Typical claims are
# for damage by lightning, wind, water or vandalism. The policyholders range from a town with one
# hall to a large school district, and one of them had 263 claims in a single year.
#
# The table has one row for each policyholder and year, from 2006 to 2010. The following rows show
# its layout. They are invented, because the real records belong to their publisher. After you run
# the next cell, `portfolio.book.policies` has the real ones.
#
# | `PolicyNum` | `Year` | `LnCoverage` | `lnDeduct` | `TypeSchool` | `Premium` | `Freq` | `y` |
# |--:|--:|--:|--:|--:|--:|--:|--:|
# | 1 | 2006 | 3.00 | 6.91 | 1 | 9,000 | 0 | 0 |
# | 1 | 2007 | 3.05 | 6.91 | 1 | 9,400 | 2 | 12,500 |
# | 2 | 2006 | −0.50 | 6.21 | 0 | 600 | 0 | 0 |
#
# | Column | Meaning |
# |---|---|
# | `PolicyNum`, `Year` | The policyholder and the year. Every row has an exposure of one year. |
# | `LnCoverage` | The logarithm of the insured value, in millions of dollars |
# | `lnDeduct` | The logarithm of the deductible, in dollars |
# | `TypeSchool`, `TypeCity` and so on | Indicators of the kind of public body |
# | `Premium` | What the fund charged, in dollars |
# | `Freq`, `y` | The number of claims, and their aggregate loss in dollars |

# %%
portfolio = paper.data(dataset, fallback="rand", needs="counts and totals")
portfolio.book

# %% [markdown]
# We fit all six models, with the coverage and the deductible as covariates, and hold out the last
# year.

# %%
frequency_models = {"Poisson": cd.Poisson, "MVNB": cd.MVNB}
severity_models = {
    "Gamma GLM": cd.GammaGLM,
    "Gamma GLMM": cd.GammaGLMM,
    "MVGP": cd.MVGP,
    "MVGB2": cd.MVGB2,
}
past, new = portfolio.split()
real_counts = {
    name: model(frequency=portfolio.frequency).fit(past) for name, model in frequency_models.items()
}
real_sizes = {
    name: model(severity=portfolio.severity).fit(past) for name, model in severity_models.items()
}

# %% [markdown]
# Two fits warn about their *balance*, which is the total of their premiums divided by the total of
# the losses that they were fitted to. Maximum likelihood is driven by the many ordinary claims,
# whereas the total is driven by a few large ones. [A later
# lecture](across-the-papers.ipynb#do-the-premiums-add-up) takes up this problem.

# %% tags=["hide-input"]
paper.show("Frequency models", exhibits.estimates(real_counts), portfolio)
table = exhibits.estimates(real_sizes)
paper.show("Severity models", table.drop(columns=table.filter(regex=" p$")), portfolio)
ranking = ", ".join(sorted(real_sizes, key=lambda name: real_sizes[name].aic))
paper.say(
    f"From the best AIC to the worst, the severity models are: {ranking}. Under the MVGB2, each "
    f"further claim multiplies the mean size by {np.exp(real_sizes['MVGB2']['theta']):.3f}."
)

# %% [markdown]
# The counts are heavily overdispersed, so the MVNB halves the Poisson model's AIC. Among the
# severity models, the largest step is also from no random effect to any random effect. The MVGB2
# has a small $p$ and a large $k$. This puts it close to its limiting case, in which both the claims
# and the random effect are lognormal.

# %%
model = cd.Compound(real_counts["MVNB"], real_sizes["MVGB2"])
paper.show("Diagnostics of the MVNB with the MVGB2", model.plot(), portfolio)

# %% [markdown]
# The left panel shows that the largest losses are somewhat larger than the model expects. In the
# right panel the dots lie below zero. So the model gives the history too much weight: after a bad
# year it expects more than then occurs. One likely reason is that a policyholder's risk drifts over
# time, whereas these random effects never change.
#
# Next we price two invented policyholders with typical covariates. Both had two claims in the last
# three years, but of very different sizes. The helper `invent` takes one list of claims for each
# past period. It returns the policyholders' rows for the next period, and their history.

# %%
usual = np.median(past.totals[past.counts > 0] / past.counts[past.counts > 0])
stories = {
    "two small claims": [[usual / 5], [], [usual / 5]],
    "two large claims": [[usual * 5], [], [usual * 5]],
}
next_period, earlier = invent(past, stories)
premiums = model.premiums(next_period, earlier)
paper.show("From the prior premium to the experience-rated one", premiums.T, portfolio, 2)

# %% [markdown]
# The `prior` premium is what a newcomer would pay, and `experience` is the premium given the
# history. The count correction is $E[N e^{\theta N}] / E[N]$, given the history. The prior premium
# already holds a newcomer's count correction, so we must divide by that before we multiply by the three
# factors.

# %%
of_newcomer = model.premiums(next_period)["count_correction"]
factors = premiums[["frequency_factor", "severity_factor", "count_correction"]].prod(axis=1)
assert np.allclose(premiums["prior"] / of_newcomer * factors, premiums["experience"])
paper.say(f"A newcomer's count correction is {of_newcomer.iloc[0]:.3f}.")

# %% [markdown]
# Both policyholders have the same frequency factor, so the whole difference between their premiums
# comes from the sizes of their claims.
#
# The small claims give a severity factor of 0.55, although their credibility is only 0.36. A
# weighted mean with that credibility could never fall below $1 - 0.36 = 0.64$. The explanation is
# in step 5: the weighted mean applies to $U^p$, and $p$ is far below 1 here. We can confirm the
# factor with the general formula.

# %%
severity = real_sizes["MVGB2"]
power, shape = severity["p"], severity["k"] + 1
claims_of = earlier.select(
    (earlier.ids[earlier.holder] == "two small claims") & (earlier.counts > 0)
)
v_t = claims_of.counts / severity["phi"]
mu_t = severity.predict(claims_of).mean.to_numpy()  # with no history, so that U has its prior mean
z_t, scale = special.poch(v_t, 1 / power), 1 / special.poch(shape, -1 / power)
y_t = (claims_of.totals / claims_of.counts * z_t / (mu_t * scale)) ** power
by_hand = scale * (1 + y_t.sum()) ** (1 / power) * special.poch(shape + v_t.sum(), -1 / power)

assert np.isclose(by_hand, premiums.at["two small claims", "severity_factor"])
paper.say(f"With p = {power:.2f}, step 5 gives a severity factor of {by_hand:.2f}.")

# %% [markdown]
# ### When a claim lowers the premium
#
# An actuary expects that reporting a claim never makes the renewal cheaper. This model does not
# guarantee that, because a claim is evidence about two things. Any claim suggests a higher
# frequency, but a very small claim also suggests a lower severity, and the second effect can be the
# stronger one.
#
# Take the MVNB with the MVGP, and leave out $\theta$. Compare a policyholder who had $n$ claims of
# almost nothing with one who had no claim. The claims multiply the frequency factor by $(r + n)/r$.
# They multiply the severity factor by $k/(k + n/\phi)$, since they add to the weight of the
# experience but not to its amount. The product of the two is
#
# $$\frac{1 + n/r}{1 + n/(k\phi)}.$$
#
# This product is below 1 exactly when $k\phi < r$. One claim then lowers the severity factor
# in a larger ratio than it raises the frequency factor. We check this at parameters of our choice, with one claim of 0.001 where 1,000
# is usual.

# %%
two_people = pd.DataFrame({"id": ["no claim", "tiny claim"], "year": 1, "n": [0, 1]})
last_year = cd.Portfolio(
    two_people.eval("paid = 0.001 * n"), policy="id", period="year", count="n", amount="paid"
)
r, phi, comparison = 2.0, 0.5, {}
counts_part = cd.MVNB().given(last_year, {"frequency.Intercept": -2, "r": r})
for k in (2.0, 8.0):
    chosen = {"severity.Intercept": np.log(1000), "phi": phi, "k": k}
    sizes_part = cd.MVGP(count_effect=False).given(last_year, chosen)
    renewal = cd.Compound(counts_part, sizes_part).predict(last_year.renewed(), last_year)
    comparison[f"kφ = {k * phi:g}, r = {r:g}"] = {
        "tiny claim / no claim": renewal.mean[1] / renewal.mean[0],
        "by the formula": (1 + 1 / r) / (1 + 1 / (k * phi)),
        "flag": renewal.flags[1],
    }
paper.show("The premium after one tiny claim", pd.DataFrame(comparison).T, "an invented history")

# %% [markdown]
# In the first row the tiny claim earns a discount of 25%. The library keeps the slides' model as it
# is, and flags such a premium.
#
# The count effect $\theta$ breaks a second expectation. When $\theta$ is negative, twice the
# exposure brings twice as many claims but smaller ones, so it costs less than twice the premium.
# Those premiums are flagged too. The manual lists these [laws of a premium](../docs/laws.md).
#
# ### The hold-out period
#
# Finally, we forecast each policyholder's aggregate loss in the hold-out year. Every severity model
# here has the count effect, including the gamma GLM.

# %%
warnings.simplefilter("ignore", cd.ClaimdepWarning)  # the column of balances shows the same
pairs = [("Poisson", "Gamma GLM")] + [("MVNB", name) for name in severity_models]
scores = {}
for counts, sizes in pairs:
    pair = cd.Compound(real_counts[counts], real_sizes[sizes])
    forecast = pair.predict(new, past)
    scores[f"{counts} and {sizes}"] = {
        "RMSE": cd.scores.rmse(new.totals, forecast.mean),
        "CRPS": cd.scores.crps(forecast, new.totals).mean(),
        "Gini": cd.scores.gini(new.totals, forecast.mean, new.exposures).index,
        "premium / loss": forecast.mean.sum() / new.totals.sum(),
        "balance": pair.balance_with_history,
    }
scores = pd.DataFrame(scores).T

# %% tags=["hide-input"]
paper.show("Forecasts of the total loss", scores, portfolio, {"RMSE": 0, "CRPS": 0})
paper.say(
    f"*{scores['CRPS'].idxmin()}* has the lowest CRPS, and *{scores['Gini'].idxmax()}* the "
    f"highest Gini index. The largest loss is {new.totals.max() / new.totals.sum():.0%} of the "
    "period's total, which shows how much one policy can sway such a table."
)

# %% [markdown]
# The results are mixed. The random effects improve the CRPS, which judges the whole predictive
# distribution, but the plain GLMs order the policies best. The models with random effects charged
# between 38% and 58% of this year's losses, whereas the plain GLMs charged about all of them. That is no
# merit of the GLMs. Their balance shows that they charge over twice the losses of the fitted years, and
# this year happened to be that bad. A single year with one enormous loss cannot settle the question, so [a later
# lecture](across-the-papers.ipynb#which-model-to-use) scores all the years.
#
# ## What to take away
#
# - Conjugate gamma random effects give both the likelihood and the premium in closed form.
# - The premium gets two experience factors, one from the number of claims and one from their sizes.
# - If the count affects the severity, the premium is not frequency times severity.
# - The model with the best AIC need not give premiums that add up, and a tiny claim can lower its
#   premium.
#
# ## Exercises
#
# **1. A severity factor by hand.** Fit `cd.MVGP()` to the simulated portfolio `toy`. Use step 5 and
# the arrays `n` and `C` to compute $E[U \mid \text{past}]$ for the driver with the most claims.
# Check your answer against the ratio of the fit's forecasts with and without the history. The new
# row of driver `i` is `pd.DataFrame({"driver": [i], "year": years})`, and `predict(row, toy)` uses
# the history. The estimates have the same names as the keys of `truth`.

# %% tags=["solution", "hide-cell"] jupyter={"source_hidden": true, "outputs_hidden": true}
mvgp = cd.MVGP().fit(toy)
busiest = n.sum(axis=1).argmax()
shapes = n[busiest] / mvgp["phi"]  # zero in a year with no claim
means = np.exp(mvgp["severity.Intercept"] + mvgp["theta"] * n[busiest])
factor = (mvgp["k"] + shapes @ (C[busiest] / means)) / (mvgp["k"] + shapes.sum())

row = pd.DataFrame({"driver": [busiest], "year": years})
assert np.isclose(factor, (mvgp.predict(row, toy).mean / mvgp.predict(row).mean).item())
paper.say(f"This SIMULATED driver's factor is {factor:.2f}, and the true U {U[busiest, 0]:.2f}.")

# %% [markdown]
# **2. The count correction.** For a Poisson count with mean $\nu$, show that
# $E[N e^{\theta N}] = \nu\, e^{\theta} \exp(\nu(e^\theta - 1))$, and check this by summing over the
# counts. At $\theta = -0.1$, by how much does $\nu\, e^{x'\beta}$ overstate the premium when
# $\nu = 0.1$, and when $\nu = 5$?

# %% tags=["solution", "hide-cell"] jupyter={"source_hidden": true, "outputs_hidden": true}
# Differentiate the moment generating function, E[exp(θN)] = exp(ν(exp(θ) − 1)), in θ.
possible = np.arange(100)
for rate in (0.1, 5):
    closed = rate * np.exp(-0.1) * np.exp(rate * np.expm1(-0.1))
    summed = stats.poisson.pmf(possible, rate) @ (possible * np.exp(-0.1 * possible))
    assert np.isclose(closed, summed)
    paper.say(f"At ν = {rate}, it overstates the premium by {rate / closed - 1:.0%}.")

# %% [markdown]
# **3. Is the power worth having?** The data in `toy` have $p = 0.8$. Fit `cd.MVGB2()`, and test the
# MVGP against it with `cd.likelihood_ratio(restricted, full)`. Then compare a newcomer's 99.5%
# quantile of one claim under the two fits, using `predict(row).quantile(0.995)`.

# %% tags=["solution", "hide-cell"] jupyter={"source_hidden": true, "outputs_hidden": true}
mvgb2 = cd.MVGB2().fit(toy)
test = cd.likelihood_ratio(mvgp, mvgb2)
lighter, heavier = (fit.predict(row).quantile(0.995).item() for fit in (mvgp, mvgb2))
paper.say(
    f"On these SIMULATED data the power is {mvgb2['p']:.2f}, with a standard error of "
    f"{mvgb2.bse['p']:.2f}, and the test has the p-value {test.pvalue:.2f}. So even this many claims "
    "can hardly tell a power of 0.8 from a power of 1. The quantile is "
    f"{lighter:,.0f} under the MVGP and {heavier:,.0f} under the MVGB2."
)

# %% [markdown]
# **4. One policy or two?** A fleet expects 10 claims a year, and the insurer uses a Poisson count
# with $\theta = -0.1$. The owner could split the fleet into two equal policies. The vehicles and
# their accidents would be the same. Would the total premium change? What does your answer say about
# using one $\theta$ for policies of very different sizes?


# %% tags=["solution", "hide-cell"] jupyter={"source_hidden": true, "outputs_hidden": true}
def premium_in_claims(rate):
    return rate * np.exp(-0.1) * np.exp(rate * np.expm1(-0.1))


paper.say(
    f"In units of $e^{{x'\\beta}}$, one policy costs {premium_in_claims(10):.2f} and the two halves "
    f"cost {2 * premium_in_claims(5):.2f} together. The same accidents cannot cost more because they "
    "are written on two policies, so the model cannot be right for both. The count effect uses the "
    "number of claims, and not its excess over the expected number. It therefore suits a portfolio "
    "of similar policies, such as private cars, and misprices one whose policies differ in size."
)

# %% [markdown]
# ## The slides' exhibits
#
# This second part checks the slides' printed numbers. They stand in square brackets, followed by
# [our verdict](start-here.ipynb#twins-and-verdicts).
#
# We find that the closed forms are right. The Singapore data are private, so we cannot check the
# slides' ranking of the models, and we repeat their analysis on a simulated twin. A few of the
# slides' labels are wrong, and the gap between their GLM and the other models may be an artefact of
# the software.
#
# ### The twin
#
# We simulate from the printed MVNB and MVGB2 fits, but those do not define a portfolio completely.
# The coefficients of the age polynomial are rounded to zero, which also makes the intercepts
# unusable, and $r$, $k$ and $\phi$ are not printed. The next table shows the values that we assume
# in their place, so the corresponding printed numbers cannot be checked. We also assume that the
# years have equal numbers of records, that every exposure is a whole year, and that the covariates
# are independent of each other and constant over time.

# %% tags=["hide-input"]
assumed = twin.Assumptions()
singapore, generating = twin.simulate(printed, assumed, seed)
history, holdout = paper.twin(singapore).split()
paper.show("Our assumptions", assumed.table(), "none")
paper.say(
    "The BICs of Table 3 support our claim rate. They imply about "
    f"{round(exhibits.implied_records(printed[3]), -2):,.0f} records with a claim, and the twin has "
    f"{(history.counts > 0).sum():,}."
)

# %% tags=["hide-input"]
given, caption = [fit_tables.TWIN_INPUT], "Covariates of the training records"
paper.table("covariates", caption, twin.describe(history), singapore, given)
size = pd.DataFrame({"value": [len(history.ids), len(history)]}, printed["text"].text.index)
paper.table("text", "Size, 1993–2000", size, singapore, given)

# %% [markdown]
# The twin is built to have the printed shares and means. Nearly all vehicles are cars, so the
# coefficients of the vehicle's type will be poorly determined. NCD is the no-claims discount in per
# cent, which is the insurer's own experience rating.
#
# The next figure follows one policyholder's premium under the model that generated the twin.

# %% tags=["hide-input"]
typical = history.policies.query("Car == 1 and Comprehensive == 1").head(1)
figure = evidence.premium_path(generating, typical)
paper.show("How one history moves the premium", figure, "an invented policyholder of the twin")

# %% [markdown]
# Each claim-free year earns a small discount. Any claim raises the frequency factor, whereas the
# severity factor moves up or down according to the claim's size.
#
# ### Frequency
#
# We fit the years up to 2000, and hold out 2001. `singapore.frequency` is the formula with the
# slides' covariates.

# %%
of_count = {
    name: model(frequency=singapore.frequency).fit(history)
    for name, model in frequency_models.items()
}
count_forecasts = {name: fit.predict(holdout, history) for name, fit in of_count.items()}

# %% tags=["hide-input"]
table = exhibits.estimates(of_count)
checks = exhibits.table_1_checks(table, printed[1], len(history))
paper.table(1, "Estimates of the frequency models", table, singapore, checks)

# %% [markdown]
# On the twin, the two models have nearly the same coefficients. A random effect with mean 1 does
# not change the mean, so a Poisson GLM still estimates the coefficients well. When the two differ
# widely on real data, either the model is not quite right, or a few large policies dominate the
# Poisson fit.
#
# The MVNB has the lower AIC. It also has somewhat larger standard errors, because a driver's years
# partly repeat the same information. The twin was drawn from the MVNB, so only that column can be
# recovered.

# %% tags=["hide-input"]
table = exhibits.validation(count_forecasts, holdout.counts, power=1)
checks = exhibits.validation_checks(printed[2])
paper.table(2, "Forecasts of the count in 2001", table, singapore, checks, digits=5)

# %% [markdown]
# [The first notebook](start-here.ipynb#judging-a-forecast) explains these measures. They barely
# differ between the models, both on the twin and in the slides. Whether a driver has a claim in a
# given year is mostly chance, even when we know the true model.

# %% tags=["hide-input"]
figure = exhibits.lorenz(count_forecasts, holdout.counts, "claims")
paper.figure(1, "Lorenz curves of the frequency models", figure, singapore)

# %% [markdown]
# The Gini index asks only whether the forecasts put the drivers in the right order. The further a
# curve lies below the diagonal, the better the order. The lower panels magnify that gap, and show
# that the MVNB gains from using the history.
#
# ### Severity
#
# The severity models use only the years with a claim, and they forecast the average claim given the
# count.

# %%
of_size = {
    name: model(severity=singapore.severity).fit(history) for name, model in severity_models.items()
}
claimants = holdout.select(holdout.counts > 0)
averages = claimants.totals / claimants.counts
size_forecasts = {name: fit.predict(claimants, history) for name, fit in of_size.items()}

# %% tags=["hide-input"]
table = exhibits.estimates(of_size)
checks = exhibits.table_3_checks(table, printed[3])
shown = table.drop(columns=table.filter(like="s.e."))
paper.table(3, "Estimates of the severity models", shown, singapore, checks)

# %% [markdown]
# The row "Count" is $\theta$. It is negative in three of the four printed fits, which is the
# slides' evidence that frequency and severity are dependent. The columns headed "p" hold p-values,
# and the power $p$ has a row of its own.
#
# On the twin, the AIC falls most when we add any random effect, and the choice among the three
# random effects matters much less. The printed gaps are many times larger than ours, and we return
# to that below.

# %% tags=["hide-input"]
table = exhibits.validation(size_forecasts, averages, power=2)
checks = exhibits.validation_checks(printed[4])
paper.table(4, "Forecasts of the average claim in 2001", table, singapore, checks)

# %% tags=["hide-input"]
has_experience = claimants.ids.isin(history.ids[history.by_policy(history.counts) > 0])
paper.say(
    f"Again the models are close. Only {has_experience.mean():.0%} of the claimants of 2001 had an "
    "earlier claim. For all the others, the severity models have no experience to use."
)

# %% tags=["hide-input"]
figure = exhibits.lorenz(size_forecasts, averages, "average claims")
paper.figure(2, "Lorenz curves of the severity models", figure, singapore)

# %% [markdown]
# The standard errors in the titles belong to each index on its own, and they are not the right
# yardstick for a comparison. All four models forecast the same claims, so most of the noise is
# common to them and cancels in a difference. The standard error of a difference comes from each
# claim's contribution to the two indices, which the result calls its `influence`.

# %%
ginis = {name: cd.scores.gini(averages, own.mean) for name, own in size_forecasts.items()}
glm = ginis.pop("Gamma GLM")
gains = {
    name: {"gain": own.index - glm.index, "s.e.": stats.sem(own.influence - glm.influence)}
    for name, own in ginis.items()
}
paper.show("Gini index above the GLM's, in points", 100 * pd.DataFrame(gains).T, singapore, 1)

# %% [markdown]
# The paired standard errors are much smaller than the separate ones. Even so, the gains over the
# GLM are only about two standard errors or less.

# %% tags=["hide-input"]
figure = exhibits.quantile_plots(size_forecasts, averages)
paper.figure(3, "Q-Q plots of the average claims of 2001", figure, singapore)

# %% [markdown]
# In the upper right corner of the GLM's panel, the points lie above the line. Those claims were
# larger than the model expects at their rank, so its tail is too light. The three models with a
# random effect fit well. But the twin was drawn from the MVGB2, so this is a check of our code, and
# no evidence for that model.
#
# ## Where we and the slides differ
#
# ### A rate that is used as a scale
#
# The slides define the generalised gamma distribution with a second argument that multiplies the
# amount, as a rate does. They then put the mean into that place, where it should divide the amount,
# as a scale does. If we read the argument as a scale, everything holds: the random effect has mean
# 1, and the closed form of the MVGB2 density equals the numerical integral. So the slides' formula
# is right, and only their definition is wrong.

# %% tags=["hide-input"]
readings = evidence.two_readings(assumed.k, assumed.phi, generating.severity["p"])
paper.show("The two readings, by numerical integration", readings, "an invented history", 6)

# %% [markdown]
# ### Moments need conditions
#
# The slides give the mean and the variance without saying when they exist. The mean needs
# $(k+1)p > 1$, and the variance needs $(k+1)p > 2$. This matters on real data, since the MVGP that
# we fitted to the Wisconsin fund has an infinite variance.

# %% tags=["hide-input"]
tails = {"MVGP": real_sizes["MVGP"]["k"] + 1}
tails["MVGB2"] = (real_sizes["MVGB2"]["k"] + 1) * real_sizes["MVGB2"]["p"]
table = (
    pd.Series(tails).to_frame("(k + 1)p").assign(**{"finite variance": lambda t: t["(k + 1)p"] > 2})
)
paper.show("Moments of a newcomer's severity", table, portfolio, 2)

# %% [markdown]
# The premium also needs a condition. Under the MVNB, $E[N e^{\theta N}] = \nu e^\theta\,(1 -
# \nu(e^\theta - 1)/r)^{-r-1}$, and this mean is infinite once $\nu(e^\theta - 1) \ge
# r$. For a large policy, a modest positive $\theta$ is enough.

# %% tags=["hide-input"]
table = evidence.count_corrections(rate=10.0, r=assumed.r, thetas=[-0.08, 0, 0.08, 0.2])
paper.show(
    "The count correction for ten expected claims", table, "none, since this is computed exactly", 2
)

# %% [markdown]
# ### The GLM's log-likelihood may be on another basis
#
# For a gamma GLM that is weighted by the counts, R's `logLik` multiplies each log density by its
# weight. A year with two claims then counts twice, and the result is not the density of an average
# claim. We compute the GLM's log-likelihood in both ways.

# %% tags=["hide-input"]
for fits, data in ((of_size, singapore), (real_sizes, portfolio)):
    bases = evidence.two_bases(fits["Gamma GLM"], fits["MVGP"])
    paper.show("Two bases for one GLM", bases.to_frame("value"), data)
theirs = printed[3].values.loc["log L"]
paper.say(
    f"In Table 3 the ratio of the GLM to the MVGP is {theirs['Gamma GLM'] / theirs['MVGP']:.3f}, "
    f"a gap of {theirs['MVGP'] - theirs['Gamma GLM']:,.0f}. On the twin, "
    "the random effect raises the log-likelihood "
    f"by only {of_size['MVGP'].llf - of_size['Gamma GLM'].llf:,.0f}."
)

# %% [markdown]
# R's convention alone multiplies the log-likelihood by about the mean number of claims in a year
# with claims. In any motor portfolio that number is a little above 1, and so is the ratio in
# Table 3. Most of the printed gap may therefore be this artefact.
#
# Our twin cannot prove that, because its numbers follow from our own assumptions about the claim
# rate, $r$ and $k$. So the verdict stays `needs-data`. The printed GLMM lies between the GLM and
# the MVGP, and we have not tested why.
#
# ### Labels
#
# The BICs of Table 1 lie below its AICs, which is impossible with 8 or more records. The "MSE" of
# Table 4 is far below the square of its MAE, which is also impossible. It has the size of a root
# MSE. The MSE of Table 2 is possible as printed, but on the twin it too has the size of the root
# MSE. Finally, the AIC of the MVGB2 in Table 3 counts one parameter fewer than ours, which may be
# $p$ or $k$.

# %% [markdown]
# ### The scorecard

# %% tags=["hide-input"]
paper.finish()

# %% [markdown]
# ## References
#
# - Jeong, H. and Valdez, E. A. A predictive random effects model of dependent claims. Slides.
# - Garrido, J., Genest, C. and Schulz, J. (2016). Generalized linear models for dependent frequency
#   and severity of insurance claims. *Insurance: Mathematics and Economics* 70, 205–215. It puts
#   the count into the severity's mean.
# - McDonald, J. B. (1984). Some generalized functions for the size distribution of income.
#   *Econometrica* 52, 647–663. It introduces the GB2 family.
