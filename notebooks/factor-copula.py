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
# # The multi-year factor copula
#
# *Rosy Oh, Himchan Jeong, Jae Youn Ahn and Emiliano A. Valdez, "On a Multi-Year Microlevel
# Collective Risk Model", arXiv:2006.06151.*
#
# At renewal an insurer knows a policyholder's whole record: how many claims there were in each
# year, and what each claim cost. How should all of that change next year's premium? [The
# micro-level copula](micro-level-copula.ipynb) ties a count to the claims of the same year, so it
# cannot learn from the past. This paper builds a copula for longitudinal data, with a random effect
# that the policyholder keeps from year to year. Both the number and the size of past claims then
# say something about the future. The micro-level copula is not its one-year case. That copula is for
# the count given that there is a claim, whereas this one is for the count itself, so the same
# correlations give different premiums in the two models.
#
# This lecture builds on [random effects](start-here.ipynb#random-effects) and
# [copulas](start-here.ipynb#copulas). Its second part checks the paper's tables. It
# [runs](start-here.ipynb#running-the-notebooks) in under two minutes, because on its own it runs
# only a preview of the paper's simulation study.

# %% tags=["parameters", "hide-cell"]
dataset = "wisconsin"  # the portfolio of the application: a name, or a YAML file's path
seed = 1
replications = 500
preview = 40  # replications to run here if `make` has not run the study. None runs them all.
output = None

# %%
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special, stats

import claimdep as cd

# %% tags=["hide-cell"]
from claimdep.comparison import league
from claimdep.compendium import fit_tables, style, whole_table
from claimdep.compendium.paper import Paper
from claimdep.compendium.stories import invent
from claimdep.papers import jitter
from claimdep.papers.factor_copula import applications, pictures, study_tables, twin

style.use()
paper = Paper("factor-copula", output)
printed = {number: paper.printed(number) for number in [*range(1, 10), "text"]}
singapore, generating = twin.simulate(printed, seed)  # the second part describes this twin

# %% [markdown]
# ## The idea
#
# A *factor* is a random effect on the scale of the normal scores. Let each policyholder have a
# standard normal factor $R$, which stands for unobserved heterogeneity. Let the count of year $t$
# have the normal score
#
# $$X_t = \theta_1 R + \sqrt{1 - \theta_1^2}\;\varepsilon_t,$$
#
# where the $\varepsilon_t$ are independent and standard normal. The coefficient $\theta_1$ is
# called a *loading*, and it says how much of the factor goes into the score. Each $X_t$ is still
# standard normal, so the count keeps whatever marginal distribution we give it. But the scores of
# two years now have the correlation $\theta_1^2$.

# %%
rng = np.random.default_rng(seed)
factor, noise = rng.standard_normal((50_000, 1)), rng.standard_normal((50_000, 2))


def two_years(theta1):
    scores = theta1 * factor + np.sqrt(1 - theta1**2) * noise
    return pd.DataFrame(stats.poisson.ppf(stats.norm.cdf(scores), 2), columns=["first", "second"])


# %% tags=["hide-input"]
figure, ax = style.panels(height=3.3)
for loading, line in zip((0.0, 0.5, 0.9), style.LINES, strict=False):
    means = two_years(loading).groupby("first")["second"].mean().loc[:6]
    ax.plot(means, line, marker="o", label=f"θ₁ = {loading}")
ax.set(xlabel="Claims in the first year", ylabel="Mean claims in the second", ylim=0)
ax.legend()
paper.show("What a loading does", figure, "SIMULATED Poisson counts with mean 2")

# %% [markdown]
# Whatever the loading, every year's count is Poisson with the same mean. The loading decides only
# how much one year says about the next. An ordinary random effect differs in this respect, because
# it also makes each year's count overdispersed.
#
# ### The premium is not frequency times severity
#
# The sizes of the claims can load on the same factor. Suppose that the count has the marginal mean
# $\lambda$, and that a claim has the marginal mean $\xi$. It is tempting to charge $\lambda\xi$,
# but that is not the expected aggregate loss.
#
# We observe a size only when there is a claim, and we observe more sizes from policyholders who
# have more claims. If those policyholders also tend to have large claims, then the claims that
# occur are larger than a fair sample from the marginal distribution. The next table shows how much
# this matters at the loadings that the paper estimates.

# %% tags=["hide-input"]
estimated = {name: generating[name] for name in ("theta1", "theta2", "theta3", "theta4")}
means = applications.observed_means(estimated, rate=0.1, policies=500_000, seed=seed)
paper.show("With λ = 0.1 and ξ = 1", means, "exact and SIMULATED, at Table 7's loadings")

# %% [markdown]
# The mean observed claim is almost 50% above $\xi$, and the premium is above $\lambda\xi$ by the
# same share. So in this model $\xi$ is not the mean of the claims that an insurer pays. Always take
# the premium from `predict`, and never multiply the two regressions.
#
# ## The model and its likelihood
#
# **Step 1: two factors** (Section 3). The count of year $t$ has the marginal distribution function
# $F$ and the normal score $X_t$. Claim $j$ of that year has the marginal distribution function $G$,
# the density $g$, and the normal score $U_{tj} = \Phi^{-1}(G(Y_{tj}))$. Besides the lasting factor
# $R$, each of the policyholder's years has its own factor $V_t$, such as a hard winter on that
# driver's roads:
#
# $$X_t = \theta_1 R + \theta_3 V_t + \text{noise}, \qquad U_{tj} = \theta_2 R + \theta_4 V_t + \text{noise}.$$
#
# The factors and the noise terms are independent and normal. The count's noise has the variance
# $1 - \theta_1^2 - \theta_3^2$, and a claim's noise has the variance
# $d = 1 - \theta_2^2 - \theta_4^2$. These variances make each score standard normal, and they must
# be positive (equation 9). The paper states the model as a correlation matrix, and the factor $V_t$
# is our way of interpreting that matrix.
#
# **Step 2: five correlations** (equation 6). The correlation of two scores is the sum of the
# products of their loadings on the factors that they share.
#
# | | Two counts | A count and a size | Two sizes |
# |---|---|---|---|
# | Same year | | $\rho_1=\theta_1\theta_2+\theta_3\theta_4$ | $\rho_2=\theta_2^2+\theta_4^2$ |
# | Different years | $\rho_3 = \theta_1^2$ | $\rho_4 = \theta_1\theta_2$ | $\rho_5 = \theta_2^2$ |

# %% tags=["hide-input"]
theta = {"theta1": 0.7, "theta2": 0.3, "theta3": 0.5, "theta4": 0.5}
source = "none; θ = (0.7, 0.3, 0.5, 0.5)"
paper.show("Two years, with two and three claims", pictures.examples(theta), source)

# %% [markdown]
# The correlation matrix grows with every claim. Each count tells us only the interval in which its
# score lies, so using the matrix directly would require an integral with one dimension for each
# year (equation 12). The factors reduce this to a single integral, in three steps.
#
# **Step 3: integrate out the year's factor.** Fix $R = r$, so that the years are independent, and
# take one year with $n$ claims. Remove the lasting factor from their scores by setting
# $e_j = u_j - \theta_2 r$. Given $V$, the $e_j$ are independent and normal, with mean $\theta_4 V$
# and variance $d$. The exponent in the joint density of $V$ and the $e_j$ is $-\tfrac12$ times the
# following expression, in which we complete the square in $V$:
#
# $$V^2 + \frac{\sum_j (e_j - \theta_4 V)^2}{d} = \frac{(V - m)^2}{\tau^2} + \frac{\sum_j e_j^2}{d} - \frac{m^2}{\tau^2},$$
#
# $$\text{where} \quad \tau^2 = \frac{d}{d + n\theta_4^2}, \qquad m = \frac{\tau^2\theta_4}{d} \sum_j e_j.$$
#
# The first term on the right shows that, given the sizes, $V$ is normal with mean $m$ and variance
# $\tau^2$. Integrating that part over $V$ gives $\sqrt{2\pi}\,\tau$. What remains is the density of
# the scores. Multiplying it by the usual factor for the change from scores to amounts gives the
# density of the sizes (Lemma 2):
#
# $$g(y \mid r) = \frac{\tau}{(2\pi d)^{n/2}} \exp\left(-\frac{\sum_j e_j^2}{2d} + \frac{m^2}{2\tau^2}\right) \prod_j \frac{g(y_j)}{\phi(u_j)}.$$
#
# For a year with no claim, $m = 0$ and $\tau = 1$, and this expression equals 1.
#
# **Step 4: the count, given the sizes** (equations 14 and 15). Substitute that distribution of $V$
# into the count's score. The score is then normal, with
#
# $$\mu = \theta_1 r + \theta_3 m, \qquad \sigma^2 = 1 - \theta_1^2 - \theta_3^2 + \theta_3^2\tau^2.$$
#
# The count equals $n$ when its score lies between $z_{n-1}$ and $z_n$, where
# $z_n = \Phi^{-1}(F(n))$. So
#
# $$P(N = n \mid y, r) = \Phi\left(\frac{z_n - \mu}{\sigma}\right) - \Phi\left(\frac{z_{n-1} - \mu}{\sigma}\right).$$
#
# **Step 5: integrate out the lasting factor** (Theorem 2 and Corollary 1). One integral is left,
# and we compute it by quadrature:
#
# $$L = \int \phi(r) \prod_t g(y_t \mid r)\, P(N_t = n_t \mid y_t, r)\, dr.$$
#
# The integrand divided by $L$ is the posterior density of $R$. Averaging next year's distribution
# over this posterior gives the predictive distribution, and with it the experience-rated premium.
#
# **What cannot be estimated.** Reversing the sign of $R$ or of $V$ does not change the model, so we
# report $\theta_1$ and $\theta_4$ as non-negative. Also, $\theta_3$ enters the likelihood only
# through the product $\theta_3\theta_4$. If $\theta_4 = 0$, the data therefore say nothing about
# $\theta_3$.
#
# ## The model in plain NumPy
#
# We simulate step 1 with Poisson counts and Weibull claims, as in the paper. The arrays `owner` and
# `year` give the policyholder and the year of each claim.

# %%
holders, years, rate, mean, shape = 400, 3, 1.0, 1000.0, 0.7
theta1, theta2, theta3, theta4 = 0.6, 0.3, -0.4, 0.5
d = 1 - theta2**2 - theta4**2
count_law = stats.poisson(rate)
size_law = stats.weibull_min(shape, scale=mean / special.gamma(1 + 1 / shape))

R, V = rng.standard_normal((holders, 1)), rng.standard_normal((holders, years))
X = theta1 * R + theta3 * V + np.sqrt(1 - theta1**2 - theta3**2) * rng.standard_normal(V.shape)
n = count_law.ppf(stats.norm.cdf(X)).astype(int)

owner, year = np.indices(n.shape).reshape(2, -1).repeat(n.ravel(), axis=1)
U = (theta2 * R + theta4 * V)[owner, year] + np.sqrt(d) * rng.standard_normal(n.sum())
y = size_law.ppf(stats.norm.cdf(U))

# %% [markdown]
# The function `given_factor` carries out steps 3 and 4 for all policyholders, at one value of $r$.
# Gauss–Hermite quadrature supplies the values of $r$ and their weights for step 5.


# %%
def sum_by_year(values):
    return np.bincount(owner * years + year, values, n.size).reshape(n.shape)


def given_factor(r):
    u = stats.norm.ppf(size_law.cdf(y))
    e = u - theta2 * r
    tau2 = d / (d + n * theta4**2)
    m = tau2 * theta4 / d * sum_by_year(e)
    of_sizes = np.sqrt(tau2) / (2 * np.pi * d) ** (n / 2)
    of_sizes *= np.exp(-sum_by_year(e**2) / (2 * d) + m**2 / (2 * tau2))
    of_sizes *= np.exp(sum_by_year(size_law.logpdf(y) - stats.norm.logpdf(u)))

    mu, sigma = theta1 * r + theta3 * m, np.sqrt(1 - theta1**2 - theta3**2 + theta3**2 * tau2)
    below, above = stats.norm.cdf(stats.norm.ppf(count_law.cdf([n - 1, n])), mu, sigma)
    return (of_sizes * (above - below)).prod(axis=1)


nodes, weights = special.roots_hermitenorm(80)
joint = np.column_stack([given_factor(r) for r in nodes]) * weights / weights.sum()
loglik = np.log(joint.sum(axis=1)).sum()

# %% [markdown]
# The library takes one table of policy-years and one table of claims. The assertion confirms that
# its log-likelihood is the same as ours.

# %%
rows = pd.DataFrame(np.indices(n.shape).reshape(2, -1).T, columns=["id", "year"])
claims = pd.DataFrame({"id": owner, "year": year, "size": y})
toy = cd.Portfolio(rows, claims, policy="id", period="year", amount="size")
toy.simulated = True  # so that its fits say so
truth = {"frequency.Intercept": np.log(rate), "severity.Intercept": np.log(mean), "shape": shape}
truth |= {"theta1": theta1, "theta2": theta2, "theta3": theta3, "theta4": theta4}

model = cd.FactorCopula(sizes="weibull")
assert np.isclose(loglik, model.loglik(toy, truth), rtol=0, atol=1e-3)
model.fit(toy)

# %% [markdown]
# ## A real portfolio
#
# We return to the [Wisconsin fund](gb2-random-effects.ipynb#a-real-portfolio), which insures the
# buildings of about 1,200 local governments. Besides the table of policy-years, we now use its
# table of about 6,000 individual claims. The following rows show the layout. They are invented,
# because the real records belong to their publisher, but `portfolio.book.claims` has the real ones.
#
# | `PolicyNum` | `Year` | `Claim` | `Description` |
# |--:|--:|--:|---|
# | 1 | 2007 | 10,000 | Lightning damage |
# | 1 | 2007 | 2,500 | Vandalism |
#
# `Claim` is the size of one claim in dollars. The covariates are again the logarithms of the
# insured value and of the deductible, and we hold out the last year.
#
# The paper fits the full model and three models that are *nested* in it, which means that some
# loadings are held at zero. Nested 1 has only the lasting factor $R$, Nested 2 has only the yearly
# factor $V$, and Nested 3 is independence.
#
# A copula cannot change the marginal distributions. If their tails are too light, the fit distorts
# the loadings to compensate. So besides the paper's Poisson and Weibull distributions, we also try
# negative binomial (NB) counts with lognormal claims. The library calls their extra parameters `r`
# and `sigma`, which are not the $r$ and $\sigma$ of the derivation.

# %%
portfolio = paper.data(dataset, fallback=lambda: singapore, needs="sizes")
past, new = portfolio.split()
nested = {"Full": "both", "Nested 1": "shared", "Nested 2": "yearly", "Nested 3": "none"}
model = cd.FactorCopula(frequency=portfolio.frequency, severity=portfolio.severity)
margins = {
    "Poisson, Weibull": replace(model, sizes="weibull"),
    "NB, lognormal": replace(model, counts="negative-binomial", sizes="lognormal"),
}
# These fits and their forecasts would all give much the same warnings. Each fit keeps its own in
# fit.diagnostics, and its summary shows them as notes.
warnings.simplefilter("ignore", cd.ClaimdepWarning)
real = {
    label: {name: replace(own, factors=factors).fit(past) for name, factors in nested.items()}
    for label, own in margins.items()
}
chosen = min(real, key=lambda label: real[label]["Full"].aic)
best = real[chosen]["Full"]
best

# %% [markdown]
# The summary notes that this fit is *out of balance*, because its premiums add up to much less than
# the losses that it was fitted to. A model can have the best likelihood and still give premiums
# that cannot be used. [The next lecture](across-the-papers.ipynb#do-the-premiums-add-up) takes up
# this problem.

# %% tags=["hide-input"]
digits = {**league.DIGITS, "test against the full model": 1}
for label, own in real.items():
    paper.show(f"The nested models: {label}", applications.nested_tests(own), portfolio, digits)
gap = np.ptp([own["Full"].aic for own in real.values()])
paper.say(f"The marginal distributions *{chosen}* have the lower AIC, by {gap:,.0f}.")

# %% [markdown]
# In both tables the likelihood-ratio tests reject every nested model, so both factors are needed.
# But the loadings depend heavily on the marginal distributions. With the paper's choice, $\theta_2$
# and $\theta_3$ are near zero. With the better choice, both are clearly negative. So choose the
# marginal distributions first, and interpret the loadings afterwards. Even the better fit notes that
# its margin does not fit. A [later lecture](evidence.ipynb) therefore repeats it with a flexible one.

# %% tags=["hide-input"]
paper.show("The five correlations of the better fit", best.dependence(), portfolio)

# %% [markdown]
# The counts of different years are positively correlated ($\rho_3$), and so are the sizes ($\rho_2$
# and $\rho_5$). But counts and sizes are negatively correlated ($\rho_1$ and $\rho_4$). In this
# fund, those who claim often have smaller claims.

# %%
paper.show("Diagnostics of that fit", best.plot(), portfolio)

# %% [markdown]
# [The first notebook](start-here.ipynb#random-effects) explains the first three panels. In the
# first panel, note the row of points at a height of 6. The forecast of the aggregate loss is
# computed from 8,192 draws, and these losses exceeded all of them. Their residuals are infinite,
# and the plot draws them at 6. So even the lognormal tail is too light for this fund. For the same
# reason, the mean forecast in the second panel lies below the observed mean in every year.
#
# The third panel shows that the lasting factor removes the positive correlation between years, and
# perhaps a little more. The fourth panel compares the sizes of claims in years with few and with
# many claims. The model reproduces most of the observed decline.
#
# Next we price two invented policyholders with typical covariates. The helper `invent` takes one
# list of claims for each past period. It returns the policyholders' rows for the next period, and
# their history.

# %%
usual = np.median(past.sizes)
stories = {"claim-free": [[], [], []], "three claims": [[usual], [], [usual, usual]]}
next_period, earlier = invent(past, stories)
forecast = best.predict(next_period, earlier)
forecast

# %% tags=["hide-input"]
counts, totals = (own.mean for own in (forecast.count, forecast))
paper.say(
    f"The second policyholder expects {counts['three claims'] / counts['claim-free']:.1f} times as "
    f"many claims as the first, but pays {totals['three claims'] / totals['claim-free']:.1f} times "
    f"the premium. Two loadings make these ratios differ. Through $\\theta_2 = {best['theta2']:.2f}$, "
    "a policyholder with a high $R$ has smaller claims in every year. Through "
    f"$\\theta_3 = {best['theta3']:.2f}$, the yearly factor that brings a claim also makes it smaller. "
    "A low-risk policyholder needs such a year in order to have a claim at all, so $\\theta_3$ "
    "lowers that policyholder's claims the most, and works against $\\theta_2$."
)

# %% [markdown]
# A negative $\theta_2$ can make a premium hard to defend. If $\theta_1$ and $\theta_2$ have
# opposite signs, then a large claim points to a policyholder who seldom claims. The model may
# therefore charge *less* after a larger claim, which breaks one of the [laws of a
# premium](../docs/laws.md). We keep the paper's model as it is, and the forecast flags each row in
# which this happens.
#
# Finally, we forecast the hold-out year with and without the histories.

# %%
forecasts = {}
for label, own in real.items():
    forecasts[f"{label}: independent"] = own["Nested 3"].predict(new)
    forecasts[f"{label}: full"] = own["Full"].predict(new)
    forecasts[f"{label}: full, with history"] = own["Full"].predict(new, past)

# %% tags=["hide-input"]
scores = league.of_totals(forecasts, new)
paper.show("Forecasts of the hold-out period", scores, portfolio, league.DIGITS)
paper.say(
    f"The lowest CRPS belongs to *{scores['CRPS'].idxmin()}*. The premiums range from "
    f"{scores['premium / loss'].min():.0%} to {scores['premium / loss'].max():.0%} of the losses, "
    f"and the largest claim alone is {new.sizes.max() / new.sizes.sum():.0%} of those losses."
)
for label in real:
    with_history, without = (
        league.Entry.of(forecasts[f"{label}: {name}"], new.totals, new.exposures)
        for name in ("full, with history", "full")
    )
    change = league.differences({"with": with_history, "without": without}, "without").loc["with"]
    paper.say(
        f"{label}: the history changes the deviance by {change['deviance']:+.0f}, with a standard "
        f"error of {change['deviance s.e.']:.0f}."
    )

# %% [markdown]
# These results are only partly welcome. With either choice of marginal distributions, the history
# improves the CRPS and the log CRPS, which judge the whole predictive distribution. The deviance, which
# judges the premium, is higher with the history, but by less than two standard errors. So this one year
# cannot tell whether the history helps to price the policies.
#
# The last column is a warning too. One enormous claim explains part of the shortfall. But nothing
# in these models makes the premiums add up to the losses, so always check their balance before you
# use them.
#
# ## What to take away
#
# - Two factors give five kinds of correlation among counts and sizes, and the likelihood needs only
#   one integral.
# - When counts and sizes are dependent, $\xi$ is not the mean observed claim, and $\lambda\xi$ is
#   not the premium.
# - The estimated loadings depend on the marginal distributions, so choose those first.
# - A much better likelihood does not guarantee better premiums.
#
# ## Exercises
#
# **1. The posterior of the lasting factor.** Each row of the array `joint` holds one simulated
# policyholder's integrand of step 5, evaluated at the `nodes`. Use it to compute each
# policyholder's posterior mean of $R$. How strongly are these means correlated with the true `R`?
# Do they beat the plain number of claims?

# %% tags=["solution", "hide-cell"] jupyter={"source_hidden": true, "outputs_hidden": true}
posterior_means = joint @ nodes / joint.sum(axis=1)
by_model, by_count = (np.corrcoef(R[:, 0], own)[0, 1] for own in (posterior_means, n.sum(axis=1)))
paper.say(
    f"On these SIMULATED data the correlation is {by_model:.2f}, against {by_count:.2f} for the "
    "number of claims. The sizes add what the counts leave out."
)

# %% [markdown]
# **2. Does a large claim raise the premium?** One policyholder had a single claim of 100 last year,
# and another had a single claim of 10,000. Let $\theta_3 = 0$, and decide who should pay more when
# $\theta_2$ is 0.3, 0 and $-0.3$. Then check your reasoning.
# `cd.FactorCopula(sizes="weibull").given(toy, params)` makes a fit with parameters of your choice,
# named as in `truth`, and `invent(toy, stories)` makes the two histories.

# %% tags=["solution", "hide-cell"] jupyter={"source_hidden": true, "outputs_hidden": true}
next_period, earlier = invent(toy, {"large claim": [[10_000]], "small claim": [[100]]})
table = {}
for loading in (0.3, 0.0, -0.3):
    fit = cd.FactorCopula(sizes="weibull").given(toy, {**truth, "theta2": loading, "theta3": 0})
    table[f"θ₂ = {loading}"] = fit.predict(next_period, earlier).mean
paper.show("Next year's premium", pd.DataFrame(table), "invented histories", 0)
paper.say(
    "At $\\theta_2 = 0$ a size says nothing about $R$. At a negative $\\theta_2$, a large claim "
    "points to a low $R$. That means larger claims but fewer of them, and here the lower count has the stronger effect."
)

# %% [markdown]
# **3. Check step 3.** Take one year with the scores $u = (0.5, 1.2, -0.3)$, and let $r = 0.8$.
# Compute the density of the $e_j$ by the formula of step 3, leaving out its last product. Compare
# your answer with `stats.multivariate_normal`, whose covariance matrix you can work out from
# step 1.

# %% tags=["solution", "hide-cell"] jupyter={"source_hidden": true, "outputs_hidden": true}
e = np.array([0.5, 1.2, -0.3]) - theta2 * 0.8
tau2 = d / (d + 3 * theta4**2)
m = tau2 * theta4 / d * e.sum()
by_hand = np.sqrt(tau2) / (2 * np.pi * d) ** 1.5 * np.exp(-(e @ e) / (2 * d) + m**2 / (2 * tau2))
assert np.isclose(by_hand, stats.multivariate_normal.pdf(e, cov=d * np.eye(3) + theta4**2))
paper.say(f"Both give {by_hand:.5f}. The shared $V$ adds $\\theta_4^2$ to every covariance.")

# %% [markdown]
# ## The paper's exhibits
#
# This second part checks the paper's printed numbers. They stand in square brackets, followed by
# [our verdict](start-here.ipynb#twins-and-verdicts).
#
# We find that the Gaussian model and its likelihood are right. The paper's simulation study was
# very likely run with other settings than those it prints. Its Singapore data are private, so we
# use a simulated twin. By the paper's own tables, fewer kinds of dependence are significant than
# its conclusion says.
#
# ### Two pictures of the model
#
# Like [the previous paper](micro-level-copula.ipynb#why-not-the-count-and-the-average), this one
# first argues for modelling individual claims in place of their average. In Figure 1, the count and
# all the individual claims are independent of one another. The figure shows the copula of the count
# and the *average* claim.

# %% tags=["hide-input"]
source = "SIMULATED and exact; counts uniform on 1 to 5, gamma claims of shape 2 (our choice)"
figure = jitter.figure(np.full(5, 0.2), 2000, seed)
paper.figure(1, "The copula of the count and the average of independent claims", figure, source)

# %% [markdown]
# If the count and the average were also independent, the density would be 1 over the whole square.
# But an average varies less at high counts, so they are not. No common family of copulas has this
# shape.

# %% tags=["hide-input"]
paper.figure(2, "The factors, and what they load on", pictures.diagram(), "none")

# %% [markdown]
# Each arrow is one of the loadings of step 1. The only path from one year to another leads through
# $R$, so the history carries no information when $\theta_1 = \theta_2 = 0$. The figure follows the
# paper in writing $\tau$ for the number of years, which is not the $\tau$ of step 3.
#
# ### The simulation study
#
# A simulation study draws many portfolios from known parameters and fits each of them. It then
# reports the *bias*, which is the mean error of the estimates, and their mean squared error (MSE).
# Each portfolio here has 500 policyholders over three years. The counts are Poisson with mean
# $\lambda = 2$, and the claims are Weibull with mean $\xi = e^8$ and shape $\nu = 0.7$. The
# scenarios with $\theta_3 = \theta_4 = 0$ are fitted without the factor $V$.
#
# We run every scenario that has a loading of 0.7 a second time with 0.1, which matches the printed
# results far better. A fit on a *boundary* has ended at an edge of the parameters' range.
#
# The full study has 7,000 fits and takes several minutes. If you have not run `make`, the notebook
# runs only the first `preview` replications of each scenario, and its tables are noisier than the
# ones that the text describes.

# %% tags=["hide-input"]
study = paper.study(
    "claimdep.papers.factor_copula.study:both_readings", replications, seed, preview
)
study = study_tables.in_paper_terms(study)
studied = f"{study.replications} SIMULATED portfolios per scenario"
paper.show("How the fits ended", study.statuses(), studied)

# %% tags=["hide-input"]
table, checks = study_tables.table_1(study, printed[1])
checks.append(study_tables.loading_erratum(study, printed[1], printed[3]))
paper.table(1, "Mean estimates of the settings and the correlations", table, studied, checks)

# %% [markdown]
# At the printed settings, the mean estimates are close to the truth. Note that a moderate loading
# gives only a small correlation between years, because the loading is squared.
#
# For Tables 2 and 3 we use 0.1 in place of 0.7, and we choose the sign of $R$ so that $\theta_2$ is
# non-negative. Each of these tables appears twice. The first version has our results under the
# correct headings. In it, each row marked "s.e." holds the Monte Carlo standard errors of the row
# above.
#
# The second version has the printed numbers. Whatever their headings say, the printed columns seem
# to hold $\lambda$, $\xi$, the loadings, and finally $\nu$. So in that version we put our
# $\theta_1$ under the heading $\nu$, our $\theta_2$ under $\theta_1$, and so on.

# %% tags=["hide-input"]
bias, caption = study_tables.bias(study), "Relative bias in %, with Monte Carlo standard errors"
paper.table(2, caption, fit_tables.beside_errors(*bias), studied, study_tables.checks(bias, study))

# %% [markdown]
# The parameters of the marginal distributions are estimated with almost no bias. The large biases
# belong to the weak loadings. A loading of 0.1 gives a correlation of only 0.01, which a portfolio
# of this size can hardly detect, so the estimate often has the wrong sign.

# %% tags=["hide-input"]
mse, caption = study_tables.mse(study), "Mean squared error, with Monte Carlo standard errors"
paper.table(3, caption, fit_tables.beside_errors(*mse), studied, study_tables.checks(mse, study))

# %% [markdown]
# In this table $\xi$ is on the log scale. The square root of an MSE is the typical error of an
# estimate, and for a weak loading it can be as large as the loading itself.
#
# The paper does not report how often its 95% confidence intervals contain the truth, so we add that
# table.

# %% tags=["hide-input"]
table = fit_tables.with_brackets(*study.coverage(), 3)
paper.show("Coverage of 95% intervals (standard error)", table, studied)

# %% [markdown]
# The coverage is close to 95% in most scenarios. It falls to about 76% for $\theta_2$ when both
# $\theta_1$ and $\theta_2$ are weak.
#
# ### The Singapore portfolio
#
# The twin has the number of records in each year from Table 5, the shares of the covariates from
# Table 4, and the estimates of Table 7 as its true parameters. We assume that policyholders leave
# at random and never return, that their covariates are independent and constant, and that all are
# covered for whole years. If a rare level of a covariate has no claim in the twin, we leave it out
# of the fit.

# %% tags=["hide-input"]
history, holdout = paper.twin(singapore).split()
paper.table(4, "Covariates", twin.table_4(history), singapore, [fit_tables.TWIN_INPUT])

# %% [markdown]
# The covariates are the driver's sex and age band, the vehicle's age band, and the logarithm of its
# engine capacity. The youngest drivers are the base level, and there are very few of them, so every
# age coefficient will have a large standard error.

# %% tags=["hide-input"]
table, checks = twin.table_5(singapore.book, printed[5])
paper.table(5, "Records by number of claims and year", table, singapore, checks, 0)
records = printed[5].values["training"].drop("Total")
paper.say(
    "Very few years have two or more claims, and only those show how a year's claims depend on "
    f"one another. The twin has {history.counts.mean():.3f} claims per record, and the printed "
    f"table {records.index.astype(int) @ records / records.sum():.3f}. So Table 7's coefficients "
    "do not give Table 5's counts at whole-year exposure. Part-year exposures would explain that, "
    "but the paper mentions none."
)

# %% tags=["hide-input"]
table, checks = twin.table_6(singapore.book, printed[5], printed[6])
paper.table(6, "Average claim by number of claims and year", table, singapore, checks, 0)

# %% [markdown]
# The column "training" shows whether claims grow or shrink with their number. The printed averages
# fall, although the printed $\rho_1$ is positive and should make them rise. But the lower rows rest
# on few claims, so they are noisy.
#
# We now fit the full model and the three nested models to the twin.

# %%
model = cd.FactorCopula(frequency=singapore.frequency, severity=singapore.severity, sizes="weibull")
fits = {name: replace(model, factors=factors).fit(history) for name, factors in nested.items()}

# %% tags=["hide-input"]
table, checks = twin.table_7(fits["Full"], printed[7])
paper.table(7, "Estimates", table, singapore, checks)
for note in fits["Full"].warnings:
    paper.say(f"Note: {note}")

# %% [markdown]
# The last four rows are the loadings. In the printed table, $\theta_1$ is clearly above zero and
# $\theta_2$ is not. So the lasting factor affects how often a driver claims, but hardly how much.
# `fit.dependence()` turns the loadings into the five correlations.

# %% tags=["hide-input"]
table, checks = twin.table_8(fits["Full"], printed[7], printed[8])
paper.table(8, "The five correlations", table, singapore, checks)

# %% [markdown]
# The two correlations that vanish with $\theta_2$, which are $\rho_4$ and $\rho_5$, are both close
# to zero.
#
# The paper holds out the year 2000. It does not say whether its forecasts use each policyholder's
# history, so we give the results both with and without it. [The first
# notebook](start-here.ipynb#judging-a-forecast) explains the measures. This table gives the Gini
# index in per cent.

# %%
premiums = {name: fit.predict(holdout).mean for name, fit in fits.items()}
rated = {name: fit.predict(holdout, history).mean for name, fit in fits.items()}

# %% tags=["hide-input"]
table, checks = twin.validation(premiums, rated, holdout), twin.table_9_checks(printed[9])
paper.table(9, "Forecasts of the year 2000", table, singapore, checks, digits=1)

# %% [markdown]
# The standard error of a single Gini index is about 7 points, but that is not the right yardstick
# for a comparison. All the models forecast the same policies, so most of the noise cancels in a
# difference. The next table compares each model with independence, using the standard error of the
# paired difference.

# %%
gains = {}
for label, means in {"without the history": premiums, "with the history": rated}.items():
    ginis = {name: cd.scores.gini(holdout.totals, own) for name, own in means.items()}
    independent = ginis.pop("Nested 3")
    for name, own in ginis.items():
        error = stats.sem(own.influence - independent.influence)
        gains[f"{name}, {label}"] = {"gain": own.index - independent.index, "s.e.": error}
paper.show(
    "Gini index above that of independence, in points", 100 * pd.DataFrame(gains).T, singapore, 1
)

# %% [markdown]
# Without the history, the paired standard errors are only a few tenths of a point. They are larger
# with it, because the history reorders the policies. No model gains over independence by two
# standard errors. So even when the factor copula is the true model, dependence this weak does not
# improve the ranking in a sample of this size.
#
# ## Where we and the paper differ
#
# ### The study likely had a much weaker loading than 0.7
#
# A mean squared error can never be below the square of the bias. If the true value is 0.7, the
# printed biases of scenario 7 break this rule. That holds whether their columns belong to $\nu$ or
# to a loading, since both are 0.7. If the true value is 0.1, they do not break it.

# %% tags=["hide-input"]
table = study_tables.bias_against_mse(printed[2], printed[3])
paper.show("Scenario 7", table, "the printed Tables 2 and 3", 4)

# %% [markdown]
# So Tables 1 to 3 cannot all be right. Table 1 is consistent in itself, since its correlations
# follow from 0.7. And our argument gives only an upper bound for the loading. We use 0.1 because it
# matches most of Table 3, and we call this finding likely and not proven.
#
# ### The columns of Tables 2 and 3 are mislabelled
#
# Each row of Table 3 ends with its smallest MSE, and that number matches our MSE for $\nu$. In the
# restricted scenarios, which have no $\theta_3$ or $\theta_4$, this last number stands under
# $\theta_2$.
#
# The next two tables compare all the readings that we tried. A gap is the printed number minus
# ours, in standard errors, so the mean square of the gaps should be near 1. We also tried two
# conventions for the sign of $R$. The convention matters at a loading of 0.1, because so weak a
# loading can be estimated on either side of zero.

# %% tags=["hide-input"]
for number in (3, 2):
    table = study_tables.readings(study, printed[number], of_bias=number == 2)
    paper.show(f"Table {number}, by reading", table, studied, whole_table.DIGITS)

# %% [markdown]
# We chose our reading after seeing these results, and even the best reading fails the test of the
# table as a whole. It explains the general size of the printed numbers, but leaves the cells marked
# ‡ unexplained. When the loadings are weak, the results depend on where the optimiser starts and
# stops, and the paper does not report that.

# %% [markdown]
# ### Not all five correlations are significant

# %% tags=["hide-input"]
pvalues = printed[8].values["p"]
weak = ", ".join(f"{p:.2f} for {name}" for name, p in pvalues[pvalues > 0.05].items())
paper.say(
    f"Section 6 calls all five significant. Table 8 prints the p-values {weak}. Section 5.2 calls "
    "θ₁ and θ₂ the only significant loadings, and so credits the dependence to the shared factor. "
    f"In Table 7 they are {', '.join(applications.significant_loadings(printed[7]))}."
)

# %% [markdown]
# The authors could answer that a Wald test works poorly for a sum of squares such as $\rho_2$, and
# that a significant $\theta_4$ implies $\rho_2 > 0$. But this argument hardly helps $\rho_4$ and
# $\rho_5$, which are zero when $\theta_2$ is.

# %% [markdown]
# ### A caveat about the Weibull margin
#
# This point is not an error. The paper finds $\rho_1 > 0$, although the average claim in its Table 6
# falls as the count rises. How can the model learn $\rho_1$ when nine years in ten have no claim,
# and few have two? We see a size only in a year whose count score is high. If $\rho_1 > 0$, the
# observed sizes are therefore a selected sample, with another shape than their marginal
# distribution. As in Heckman's selection model, the fit can use that freedom to mend a margin whose
# shape is wrong.
#
# To see how much this can do, we simulate portfolios with the paper's number of rows and its claim
# rate, in which everything is independent. The claims are Pareto with several shapes, or Weibull as
# a control.

# %%
blank = cd.Portfolio(history.policies[["id", "year"]], policy="id", period="year")
common = {"frequency.Intercept": np.log(history.counts.mean()), "severity.Intercept": 8}
cases = [("pareto", 3, "weibull"), ("pareto", 4, "weibull"), ("pareto", 6, "weibull")]
cases += [("weibull", 0.8, "weibull"), ("pareto", 4, "spline")]
runs, reported, table = min(replications, 20), printed[8].values.at["ρ₁", "estimate"], {}
for sizes, true_shape, fitted in cases:
    independent = cd.FactorCopula(sizes=sizes, factors="none")
    found = []
    for rng in np.random.default_rng(seed).spawn(runs):
        book = independent.simulate(blank, common | {"shape": true_shape}, rng)
        fit = cd.FactorCopula(sizes=fitted).estimate(book)
        rho1 = fit.dependence().loc["rho1"]
        found.append([rho1["estimate"], fit.params.get("shape", np.nan), rho1["lower"] > 0])
    found = pd.DataFrame(found, columns=["ρ₁", "shape", "significant"])
    table[f"{sizes.title()} {true_shape}, fitted as {fitted}"] = {
        "median ρ₁": found["ρ₁"].median(),
        "median Weibull shape": found["shape"].median(),
        "share significantly positive": found["significant"].mean(),
        "share at least the paper's": (found["ρ₁"] >= reported).mean(),
    }

# %% tags=["hide-input"]
source = f"SIMULATED, {runs} portfolios of {len(blank):,} independent rows for each line"
paper.show("What the factor copula finds where ρ₁ = 0", pd.DataFrame(table).T, source, 2)
paper.say(
    f"The paper reports ρ₁ = {reported:.2f}, with a Weibull shape of "
    f"{printed[7].values.at['ν', 'estimate']:.2f}."
)

# %% [markdown]
# Independent claims with a somewhat heavier tail than the Weibull's give a shape like the paper's, and
# push $\rho_1$ upwards. The typical estimate is smaller than the paper's, but a significant one is
# common, where it should come once in 40 runs. With the right margin, or with the spline, the effect
# disappears. We looked for a tail that would do this, and we cannot see the Singapore claims. So the
# simulation shows that the estimate *could* be an artefact, and not that it is one. The paper's main
# finding, that counts are dependent across years, does not rest on the size margin.

# %% [markdown]
# ### Two cells of Tables 5 and 6 do not follow

# %% tags=["hide-input"]
totals = twin.totals_behind_percentages(printed[5])
paper.say(
    f"Table 5's training rows hold {printed[5].values.at['Total', 'training']:,.0f} records. Its "
    f"first percentage needs {' or '.join(f'{total:,}' for total in totals)}, and the others fit "
    "either total. A few records with four or more claims may have been left out of the rows. But "
    "Table 6 shows no such claims, and one misprinted digit would explain it as well."
)
table = twin.average_of_2000(printed[5], printed[6])
paper.show("Table 6's last cell, which no weighting gives", table, "the printed Tables 5 and 6", 0)

# %% [markdown]
# ### Corollary 2 loses the margins
#
# The $t$ model of equation B.1 is sound, but Corollary 2 does not give its density. The corollary
# keeps the normal quantiles, and divides the variance by the mixing variable $W$. As the next table
# shows, the count then no longer has its stated marginal distribution. The correct density uses $t$
# quantiles and $t$ densities, and also scales the factor by $1/\sqrt{W}$. The option `copula="t"`
# fits the corrected model.

# %% tags=["hide-input"]
paper.show("At θ = 0, with 4 degrees of freedom", applications.corollary_2(4, 2.0), "none", 4)

# %% [markdown]
# ### Slips in the text

# %% tags=["hide-input"]
slip = study_tables.RHOS[pictures.matrix(theta)[0].at["Y23", "Y22"]]
paper.say(
    f"In Example 1 the last row has ρ₁ next to the diagonal, where Definition 1 gives {slip} and "
    "symmetry demands it. Section 5.3 gives Nested 2 the best Gini index. That is the lowest one "
    f"in Table 9, and the highest belongs to {printed[9].values.loc['Gini'].idxmax()}. "
    "One way of comparing premiums does prefer the lowest index, but the paper does not say that it "
    "uses this way. Finally, the text gives two different sizes for the hold-out sample."
)
table, checks = twin.statements(singapore.book, printed[5], printed["text"], printed[8])
paper.table("text", "Numbers in the paper's text", table, "the printed Tables 5 and 8", checks)

# %% [markdown]
# ### The scorecard

# %% tags=["hide-input"]
paper.finish()

# %% [markdown]
# ## References
#
# - Oh, R., Jeong, H., Ahn, J. Y. and Valdez, E. A. On a multi-year microlevel collective risk
#   model. [arXiv:2006.06151](https://arxiv.org/abs/2006.06151)
# - Krupskii, P. and Joe, H. (2013). Factor copula models for multivariate data. *Journal of
#   Multivariate Analysis* 120, 85–101.
# - Oh, R., Ahn, J. Y. and Lee, W. On copula-based collective risk models.
#   [arXiv:1906.03604](https://arxiv.org/abs/1906.03604)
