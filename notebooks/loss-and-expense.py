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
# # Loss and expense
#
# *Edward W. Frees and Emiliano A. Valdez, "Understanding Relationships Using Copulas", North
# American Actuarial Journal 2(1), 1998.*
#
# A liability claim costs the insurer twice. It pays the loss, and it pays lawyers and experts to
# settle the claim. Large losses bring large expenses. A reinsurer who takes the top layer of each
# loss, and the same share of its expense, needs to know how closely the two amounts move together.
# This paper answered that question with copulas, and in doing so introduced copulas to actuaries.
#
# This lecture builds on the short account of [copulas](start-here.ipynb#copulas) in the first
# notebook. Its second part checks the paper's tables on the original data. It
# [runs](start-here.ipynb#running-the-notebooks) in under a minute.

# %% tags=["parameters", "hide-cell"]
seed = 1
output = None

# %%
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats

import claimdep as cd

# %% tags=["hide-cell"]
from claimdep.compendium import style
from claimdep.compendium.paper import Paper
from claimdep.papers.loss_and_expense import archimedean, exhibits, figures

style.use()
paper = Paper("loss-and-expense", output)
printed = {number: paper.printed(number) for number in (4, 5, 6, 7, 8, "text")}


def twin():
    return exhibits.twin(printed[5], seed)


# %% [markdown]
# ## The idea
#
# Sklar's theorem says that any joint distribution function can be written as
#
# $$P(X_1 \le x_1, X_2 \le x_2) = C(F_1(x_1), F_2(x_2)).$$
#
# Here $F_1$ and $F_2$ are the marginal distributions. The copula $C$ is a distribution on the unit
# square whose own marginal distributions are uniform. Independence is the copula $C(u, v) = uv$.
#
# The ordinary correlation depends on the marginal distributions, so we measure the strength of a
# copula by ranks. Take two claims at random. *Kendall's* $\tau$ is the probability that the claim
# with the larger loss also has the larger expense, minus the probability of the opposite.
# *Spearman's* $\rho$ is the correlation of the ranks. Both measures lie between $-1$ and 1.
#
# One such number does not determine the copula. Here the library simulates three families, first
# all with the same weak $\tau$, and then all with the same strong $\tau$.

# %%
blank = cd.Portfolio(pd.DataFrame(index=range(1500)))
margins = {"severity.Intercept": 0, "shape": 2, "second.Intercept": 0, "second_shape": 2}
alphas = {
    0.2: {"clayton": 0.5, "frank": 1.86, "gumbel": 1.25},
    0.6: {"clayton": 3.0, "frank": 7.93, "gumbel": 2.5},
}
ranks = {}
for tau, families in alphas.items():
    for family, alpha in families.items():
        model = cd.PairedCopula(second="expense", copula=family)
        pairs = model.simulate(blank, {**margins, "alpha": alpha}, seed).policies
        ranks[f"{family.title()}, τ = {tau}"] = pairs[["amount", "expense"]].rank(pct=True)

# %% tags=["hide-input"]
figure, axes = style.panels(2, 3, height=5.4, sharex=True, sharey=True)
for ax, (title, points) in zip(axes, ranks.items(), strict=True):
    ax.plot(points["amount"], points["expense"], ".", markersize=1.5)
    ax.set(title=title, xlabel="Rank of the loss", ylabel="Rank of the expense")
    ax.label_outer()
paper.show("The same strength of dependence, in different places", figure, "SIMULATED")

# %% [markdown]
# Clayton's copula ties the small claims together, Gumbel's ties the large claims together, and
# Frank's treats both ends alike.
#
# *Upper tail dependence* measures this difference. Suppose that a loss is among the largest
# fraction $q$ of all losses, and consider the probability that its expense is among the largest
# fraction $q$ too. The upper tail dependence is the limit of that probability as $q$ goes to zero.
# Of the three families, only Gumbel's has a limit above zero. A reinsurer pays only for the claims
# in the top right corner, so the choice of family matters to it.
#
# ## The model and its likelihood
#
# **Step 1: the marginal distributions.** Both amounts have heavy tails, so each gets a Pareto
# distribution with a scale $\lambda$ and a shape $\theta$:
#
# $$F(x) = 1 - \left(\frac{\lambda}{\lambda + x}\right)^\theta, \qquad f(x) = \frac{\theta\,\lambda^\theta}{(\lambda + x)^{\theta + 1}}.$$
#
# The mean is $\lambda/(\theta - 1)$. It exists only if $\theta > 1$, and the variance exists only
# if $\theta > 2$.
#
# **Step 2: a copula from a random effect.** Let both amounts share a positive random effect $Z$.
# Draw independent standard exponential variables $E_1$ and $E_2$, and divide each by $Z$. The two
# ratios are dependent, because they have the same denominator. Averaging over $Z$ gives
#
# $$P(E_1/Z > s,\; E_2/Z > t) = E[e^{-Z(s + t)}] = \psi(s + t),$$
#
# where $\psi(s) = E[e^{-sZ}]$ is the Laplace transform of $Z$. Setting $t = 0$ shows that $\psi$ is
# the survival function of each ratio. Therefore $U = \psi(E_1/Z)$ and $V = \psi(E_2/Z)$ are
# uniform. Since $\psi$ is decreasing, a large $Z$ makes both $U$ and $V$ large, and with them both
# amounts. If we write $\varphi$ for the inverse of $\psi$, the copula of $U$ and $V$ is
#
# $$C(u, v) = \psi(\varphi(u) + \varphi(v)).$$
#
# A copula of this form is called *Archimedean*, and $\varphi$ is its *generator*. The paper's
# Tables 1 to 3 give three such families, each with one parameter $\alpha$.
#
# | Family | Generator $\varphi(t)$ | Distribution of $Z$ | Kendall's $\tau$ | Independence |
# |---|---|---|---|---|
# | Clayton | $t^{-\alpha} - 1$ | Gamma | $\alpha/(\alpha + 2)$ | $\alpha \to 0$ |
# | Gumbel | $(-\log t)^\alpha$ | Positive stable | $1 - 1/\alpha$ | $\alpha = 1$ |
# | Frank | $-\log\frac{e^{-\alpha t} - 1}{e^{-\alpha} - 1}$ | Logarithmic series | No closed form | $\alpha \to 0$ |
#
# The paper writes Frank's copula with the opposite sign of $\alpha$. For any generator,
# $\tau = 1 + 4\int_0^1 \varphi(t)/\varphi'(t)\, dt$.
#
# **Step 3: a loss that we observe in full** (equation 4.1). Differentiate Sklar's formula with
# respect to both amounts. Write $u = F_1(x_1)$ and $v = F_2(x_2)$, and let
# $c = \partial^2 C/\partial u\,\partial v$ be the copula density. The claim's contribution to the
# likelihood is
#
# $$f_1(x_1)\, f_2(x_2)\, c(u, v).$$
#
# **Step 4: a loss at its limit** (equation 4.2). A policy pays no more than its limit. When a loss
# reaches the limit $x_1$, we know only that it was at least $x_1$, and we call it *censored*. We
# still observe the expense. Since $P(X_1 > x_1, X_2 \le x_2) = v - C(u, v)$, differentiating with
# respect to $x_2$ alone gives the contribution
#
# $$f_2(x_2)\left(1 - \frac{\partial C}{\partial v}(u, v)\right).$$
#
# The derivative $\partial C/\partial v$ is the distribution function of $U$ given $V = v$. So it
# also gives us the predictive distribution of one amount given the other.
#
# **Step 5: the derivatives of Gumbel's copula.** Write $a = -\log u$, $b = -\log v$ and
# $A = (a^\alpha + b^\alpha)^{1/\alpha}$. Then $C = e^{-A}$, and the chain rule gives
#
# $$\frac{\partial C}{\partial v} = \frac{C}{v}\left(\frac{b}{A}\right)^{\alpha - 1}, \qquad
# c = \frac{C}{uv}\, \frac{(ab)^{\alpha - 1}}{A^{2\alpha - 1}}\,(A + \alpha - 1).$$
#
# **Step 6: the reinsurer's payment.** The insurer keeps each loss up to a *retention* $R$, and the
# policy has a limit $L$. Let $M = \min(X_1, L)$. The reinsurer pays nothing if $X_1 < R$. Otherwise
# it pays the *layer* $M - R$ of the loss, and the same share of the expense:
#
# $$(M - R) + \frac{M - R}{M}\, X_2.$$
#
# The second term multiplies a function of the loss by the expense, so its mean depends on the
# copula.
#
# ## The model in plain NumPy
#
# We simulate from Gumbel's copula by step 2. The positive stable variable $Z$ has the index
# $1/\alpha$, and $\psi(s) = \exp(-s^{1/\alpha})$. We draw it by Kanter's formula, from a uniform angle and
# an exponential variable. SciPy's name for our Pareto distribution is `lomax`. Try another `alpha` above 1,
# and see whether the fit recovers it.

# %%
rng = np.random.default_rng(seed)
size, alpha, limit = 2000, 2.0, 50_000
loss_law, expense_law = stats.lomax(1.5, scale=10_000), stats.lomax(2.5, scale=8_000)

index, angle, waiting = 1 / alpha, rng.uniform(0, np.pi, size), rng.exponential(size=size)
Z = np.sin(index * angle) / np.sin(angle) ** alpha
Z *= (np.sin((1 - index) * angle) / waiting) ** (alpha - 1)
U, V = np.exp(-((rng.exponential(size=(2, size)) / Z) ** (1 / alpha)))
loss, expense = np.minimum(loss_law.ppf(U), limit), expense_law.ppf(V)

# %% [markdown]
# The likelihood follows steps 3 to 5, and the assertion confirms that it equals the library's. The
# library estimates the logarithm of each scale, and calls each $\theta$ a `shape`.

# %%
u, v = loss_law.cdf(loss), expense_law.cdf(expense)
a, b = -np.log(u), -np.log(v)
A = (a**alpha + b**alpha) ** (1 / alpha)
slope = np.exp(-A) / v * (b / A) ** (alpha - 1)
density = np.exp(-A) / (u * v) * (a * b) ** (alpha - 1) / A ** (2 * alpha - 1) * (A + alpha - 1)
each = expense_law.pdf(expense) * np.where(loss < limit, loss_law.pdf(loss) * density, 1 - slope)

toy = cd.Portfolio(pd.DataFrame({"loss": loss, "expense": expense, "limit": limit}), amount="loss")
toy.simulated = True  # so that its fits say so
truth = {"severity.Intercept": np.log(10_000), "shape": 1.5, "alpha": alpha}
truth |= {"second.Intercept": np.log(8_000), "second_shape": 2.5}

toy_model = cd.PairedCopula(second="expense", limit="limit", copula="gumbel")
assert np.isclose(np.log(each).sum(), toy_model.loglik(toy, truth), rtol=1e-9)
toy_model.fit(toy)

# %% [markdown]
# ## A real portfolio
#
# The paper's own data are public. They are 1,500 general liability claims, collected from US
# insurers by the Insurance Services Office. The table has one row for each claim. The following
# rows show its layout. They are invented, because the real records belong to their publisher, but
# `claims.policies` has the real ones.
#
# | `Loss` | `ALAE` | `Limit` |
# |--:|--:|--:|
# | 7,500 | 3,200 | 500,000 |
# | 100,000 | 41,000 | 100,000 |
#
# `Loss` is the payment to the claimant, and `ALAE` is the expense, in full the allocated loss
# adjustment expense. `Limit` is the most that the policy pays, so the second loss is censored. We
# treat a claim with no recorded limit as unlimited. All amounts are in dollars.
#
# The paper tried Pareto marginal distributions and three copulas. We try more of both, and compare
# them by [AIC](start-here.ipynb#judging-a-forecast).

# %%
data = paper.data("liability", fallback=twin, original=True)
claims = data.book
model = cd.PairedCopula(second="ALAE", limit="Limit", sizes="pareto")
alone = replace(model, copula="independent").fit(claims)

# %% [markdown]
# This first fit treats the two amounts as independent. Its warning says that the fitted losses,
# capped at their limits, add up to more than the observed ones. A Pareto distribution with a shape
# near 1 gets much of its mean from losses that are larger than any in the data, so prices for high
# layers should be treated with care. Every Pareto fit would repeat this warning, so we turn it off.
# The lognormal and Weibull fits below would also warn that those margins do not suit the data, which
# the table shows more briefly.

# %%
warnings.simplefilter("ignore", cd.diagnostics.BalanceWarning)
warnings.simplefilter("ignore", cd.diagnostics.MarginWarning)

# %%
fits = {
    (family, sizes): replace(model, copula=family, sizes=sizes).fit(claims)
    for family in ("independent", "clayton", "frank", "gaussian", "t", "gumbel")
    for sizes in ("pareto", "lognormal", "weibull")
}
aic = pd.Series({choice: fit.aic for choice, fit in fits.items()})
best = fits[aic.idxmin()]
paper.show("AIC above the lowest", (aic - aic.min()).unstack(), data, 1)

# %% tags=["hide-input"]
paper.say(
    f"The lowest AIC belongs to the {best.model.copula} copula with {best.model.sizes} margins."
)

# %% [markdown]
# So the paper's choice is also the best of these eighteen. Both choices matter about equally. With
# Pareto margins, assuming independence costs about 400 points of AIC. With Gumbel's copula,
# choosing Weibull margins costs about as much. Clayton's copula puts the dependence among the small
# claims, and it gains only half as much as Gumbel's.

# %%
paper.show("Diagnostics of that fit", best.plot(), data)

# %% [markdown]
# These are [quantile residuals](start-here.ipynb#random-effects) of the expense given the loss, for
# the claims that are not censored. They lie on the line in the left panel, and near zero at every
# size of loss in the right panel, so the model fits well. The middle panel has only one point,
# because these data have no periods.
#
# This model has no policyholders with a history. What it learns from is the loss itself. As an
# example, we set reserves for the expenses of two claims that have just been settled, a small one
# and a large one.

# %%
settled = pd.Series({"a loss of 5,000": 5_000, "a loss of 500,000": 500_000})
reserves = best.predict(settled.to_frame("Loss")).second_given(settled)
reserves

# %%
figure, axes = style.panels(1, 2, height=3.4, sharex=True)
for name, ax in zip(settled.index, axes, strict=True):
    reserves.plot(name, ax=ax)
paper.show("The expense", figure, f"two invented claims, and a fit to the {data.label}")

# %% [markdown]
# A loss that is a hundred times as large brings far less than a hundred times the expense. So a
# reserve that is a fixed share of the loss would be too low for small claims, and too high for
# large ones.
#
# What does the dependence mean for the reinsurer? The method `reinsurance` gives the mean of the
# payment in step 6. We price the layer from 50,000 to 100,000 with and without the copula.

# %%
new_claim = pd.DataFrame(index=["layer from 50,000 to 100,000"])
prices = {
    name: fit.predict(new_claim).reinsurance(50_000, 100_000)
    for name, fit in {"independence": alone, "best copula": best}.items()
}
paper.show("The reinsurer's expected payment for one claim", pd.DataFrame(prices), data, 0)

# %% [markdown]
# The price with the copula is almost a quarter higher. The losses that reach the layer are the ones
# with large expenses, and the independent model misses that.
#
# ## What to take away
#
# - A copula separates the dependence from the marginal distributions, and both must be chosen with
#   care.
# - Copulas with the same rank correlation can have very different tails.
# - A censored loss enters the likelihood through the derivative of the copula.
# - When large losses come with large expenses, assuming independence underprices reinsurance.
#
# ## Exercises
#
# **1. The reinsurer's payment by simulation.** Apply step 6 to the simulated arrays `loss` and
# `expense`, with a retention of 20,000 and their `limit`. Compare the mean with the library's
# value. `toy_model.given(toy, truth)` makes a fit with the true parameters, and you can give its
# `predict` the table `pd.DataFrame(index=[0])`. Then shuffle the expenses, which makes them
# independent of the losses, and see how the mean changes.


# %% tags=["solution", "hide-cell"] jupyter={"source_hidden": true, "outputs_hidden": true}
def payments(expenses):
    return np.maximum(loss - 20_000, 0) * (1 + expenses / loss)


exact = toy_model.given(toy, truth).predict(pd.DataFrame(index=[0])).reinsurance(20_000, limit)
paper.say(
    f"The SIMULATED mean is {payments(expense).mean():,.0f}, with a standard error of "
    f"{stats.sem(payments(expense)):,.0f}, and quadrature gives {exact.item():,.0f}. With shuffled "
    f"expenses it falls to {payments(rng.permutation(expense)).mean():,.0f}."
)

# %% [markdown]
# **2. What censoring does.** Fit `toy` again without the option `limit`, so that each censored loss
# is taken at face value. Before you run it, decide in which direction the shape of the loss will be
# biased, and whether a high layer will look too cheap or too dear. Then compare the shape with the
# true 1.5, and price the layer from 50,000 to 200,000 under both fits with a forecast's
# `layer(retention, limit)`.

# %% tags=["solution", "hide-cell"] jupyter={"source_hidden": true, "outputs_hidden": true}
results = {}
for name, own in {"censored": toy_model, "limit ignored": replace(toy_model, limit=None)}.items():
    fit = own.fit(toy)
    layer = fit.predict(pd.DataFrame(index=[0])).layer(50_000, 200_000).item()
    results[name] = {"shape": fit["shape"], "layer": layer}
table = pd.DataFrame(results).T
paper.show("Ignoring the limit makes the tail too light", table, "SIMULATED", {"layer": 0})
paper.say(
    "Without the limit, the fit sees no loss above 50,000 and concludes that such losses are very "
    "rare. It overestimates the shape, and so prices the layer at a fraction of its cost. The "
    "library's warning points to the cause, which is the many losses of exactly 50,000."
)

# %% [markdown]
# **3. Tail dependence.** Show that $P(U > t \mid V > t) = (1 - 2t + C(t, t))/(1 - t)$. For Gumbel's
# copula, show that $C(t, t) = t^{2^{1/\alpha}}$, and find the limit of the probability as
# $t \to 1$. Check your formula at $t = 0.95$ against the simulated `U` and `V`.

# %% tags=["solution", "hide-cell"] jupyter={"source_hidden": true, "outputs_hidden": true}
# P(U > t, V > t) = 1 − P(U ≤ t) − P(V ≤ t) + C(t, t), and with a = b, A = 2^(1/α) a.
# By l'Hôpital's rule the limit is 2 − 2^(1/α).
t = 0.95
formula = (1 - 2 * t + t ** (2 ** (1 / alpha))) / (1 - t)
paper.say(
    f"The formula gives {formula:.2f} and the SIMULATED pairs {np.mean(U[t < V] > t):.2f}. "
    f"The limit is {2 - 2 ** (1 / alpha):.2f}, where independence would give 0."
)

# %% [markdown]
# ## The paper's exhibits
#
# This second part checks the paper's printed numbers. They stand in square brackets, followed by
# [our verdict](start-here.ipynb#twins-and-verdicts). If the data cannot be downloaded, a twin
# simulated from Table 5 takes their place, and no number that needs the data then counts as
# reproduced.
#
# We reproduce the paper's fits. But its table of premiums does not follow from its own fit, and it
# overstates the effect of dependence on high layers. Also, what it calls Spearman's correlation is
# Kendall's.
#
# ### The formulas of Tables 1 to 3
#
# These tables hold formulas and no data. We check each formula against a numerical calculation, at
# $\alpha = 2$.

# %% tags=["hide-input"]
table = archimedean.checked_formulas()
paper.show(
    "Each formula, beside a numerical route to it", table, "none, since this is computed exactly", 6
)

# %% [markdown]
# The rows agree in pairs. So the generators give the library's copulas, the random effects have the
# right Laplace transforms, and the formulas for $\tau$ hold.
#
# ### The data

# %% tags=["hide-input"]
table = exhibits.describe(claims)
paper.table(4, "Summary statistics", table, data, exhibits.summary_checks(table, printed[4]), 0)

# %% [markdown]
# The mean of each amount is far above its median, and its standard deviation is above its mean.
# Both are signs of a heavy tail. Only a few losses are censored, but they are large ones, so
# ignoring the limits would make the tail look too light.

# %% tags=["hide-input"]
paper.figure(1, "Expense against loss", figures.scatter(claims), data)

# %% [markdown]
# Both axes are logarithmic. Among the small losses the cloud of points is nearly level, and among
# the large losses it rises. That is the pattern of Gumbel's copula.
#
# ### The marginal distributions
#
# The independent fit, `alone`, estimates each marginal distribution on its own.

# %% tags=["hide-input"]
paper.figure(2, "The expense and its Pareto fit", figures.margin(alone, "expense"), data)

# %% [markdown]
# The left panel shows the distribution function, and the right panel magnifies its tail. The steps
# are the data, and the fitted curve follows them closely.

# %% tags=["hide-input"]
paper.figure(3, "The loss and its Pareto fit", figures.margin(alone, "loss"), data)

# %% [markdown]
# For the loss, the steps are the *Kaplan–Meier* estimate of the distribution function. This
# estimate allows for censoring, by using a censored loss only as evidence that the loss was at
# least as large as its limit.
#
# ### Choosing a family
#
# Genest and Rivest found a way to choose among Archimedean copulas without fitting any marginal
# distribution. For each claim, find the share $z$ of the other claims that are smaller in both
# amounts. These shares have the distribution function $K(z) = z - \varphi(z)/\varphi'(z)$. We
# choose each family's $\alpha$ to match the sample's $\tau$, and plot the quantiles of its $K$
# against those of the sample. Like the paper, we ignore censoring in this step.

# %% tags=["hide-input"]
figure, distances = figures.kendall_plots(claims)
paper.figure(4, "Q-Q plots of K(z) under three families", figure, data)
paper.say(
    "Points on the line mean a good fit, and the lower panels magnify the gap. From the closest "
    f"to the furthest, the families are {', '.join(distances.sort_values().index)}."
)

# %% [markdown]
# ### The fits

# %%
gumbel = replace(model, copula="gumbel").fit(claims)
frank = replace(model, copula="frank").fit(claims)

# %% tags=["hide-input"]
table, checks = exhibits.estimates(gumbel, alone)
paper.table(5, "Estimates with the Gumbel copula", table, data, checks)
paper.say(
    f"Independence is α = 1, and the estimate lies {(gumbel['alpha'] - 1) / gumbel.bse['alpha']:.0f}"
    f" standard errors above it. The loss has a shape of {gumbel['shape']:.2f}, which is so near 1 that its "
    "mean rests on losses larger than any in the data. The marginal estimates move a little when the copula "
    "comes in, because each amount now says something about the other."
)

# %% tags=["hide-input"]
table, checks = exhibits.estimates(frank, alone)
paper.table(6, "Estimates with the Frank copula, in the paper's sign", table, data, checks)
paper.say(
    "The two copulas have the same number of parameters, so their log-likelihoods can be compared "
    f"directly. Gumbel's is higher by {gumbel.llf - frank.llf:.1f}."
)

# %% [markdown]
# The parameters of two families cannot be compared, but their measures of dependence can.

# %%
both = {"Gumbel": gumbel.dependence(), "Frank": frank.dependence()}
table = pd.concat([own.add_prefix(f"{name}: ", axis=0) for name, own in both.items()])
paper.show("Dependence, with 95% intervals", table, data)

# %% [markdown]
# The two copulas nearly agree on $\tau$ and $\rho$, but they disagree completely on the upper tail.
#
# A fit forecasts the loss of a new claim, and the method `second_given` forecasts the expense once
# the loss is known. The model has no covariates, so the new rows need no columns.

# %%
losses = np.geomspace(10, 3e6, 60)
expenses = gumbel.predict(pd.DataFrame(index=losses)).second_given(losses)
quantiles = pd.DataFrame({level: expenses.quantile(level) for level in (0.05, 0.5, 0.95)})

# %% tags=["hide-input"]
paper.figure(
    5, "Quantiles of the expense, given the loss", figures.scatter(claims, quantiles), data
)

# %% [markdown]
# The copula acts as a regression of the expense on the loss, without assuming a straight line or a
# constant variance. Doubling a small loss hardly changes its expense, whereas doubling a large loss
# changes it a lot.
#
# ### Reinsurance premiums
#
# The paper computed the mean of step 6 by simulation. We use quadrature, which has no simulation
# noise. Each row of the table is a limit, and each column is a retention as a share of that limit.

# %%
limits, shares = np.array([10_000, 100_000, 500_000, 1_000_000]), [0, 0.25, 0.5, 0.75, 0.95]


def premiums(fit):
    forecast = fit.predict(pd.DataFrame(index=[f"{limit:,}" for limit in limits]))
    return pd.DataFrame({f"{s:g}": forecast.reinsurance(s * limits, limits) for s in shares})


dependent, independent = premiums(gumbel), premiums(alone)

# %% tags=["hide-input"]
caption = "The reinsurer's expected payment, by limit and by retention over limit"
table = dependent.reindex(printed[7].text.index)
paper.table(7, caption, table, data, exhibits.premium_checks(printed[7]), 0)

# %% [markdown]
# The rows marked "s.e." are the standard errors of the paper's simulation, which we could check
# only with the paper's own random draws. Along each row the premium falls quickly, because few
# losses reach a high retention.

# %% tags=["hide-input"]
checks = exhibits.ratio_checks(printed[7], dependent, independent)
paper.table(8, "Table 7 over the same under independence", dependent / independent, data, checks, 2)

# %% [markdown]
# In the first column the reinsurer pays the whole expense, so the copula cannot matter. Our ratios
# there differ from 1 only because the two fits have slightly different marginal distributions. In
# all the other columns, our ratios show that dependence raises the premium by 13% to 29%.
#
# ## Where we and the paper differ
#
# ### Table 7 does not follow from Table 5
#
# With no retention, the payment is $\min(X_1, L) + X_2$. The mean of a sum does not depend on the
# copula, and for Pareto distributions it is
#
# $$\frac{\lambda_1}{\theta_1 - 1}\left[1 - \left(\frac{\lambda_1}{\lambda_1 + L}\right)^{\theta_1 - 1}\right] + \frac{\lambda_2}{\theta_2 - 1}.$$
#
# The next table evaluates this formula at the printed estimates, so it needs no data.

# %% tags=["hide-input"]
table = exhibits.without_retention(printed[5], printed[7], printed[8])
paper.show("The first column of Table 7", table, "the printed Tables 5, 7 and 8", 0)
runs = exhibits.simulated_first_cell(printed[5], seed)
paper.say(
    f"Could the printed numbers be bad luck? In {len(runs)} SIMULATED runs of the paper's size, "
    f"the first cell lay between {runs['mean'].min():,.0f} and {runs['mean'].max():,.0f}, with a "
    f"median standard error of {runs['s.e.'].median():,.0f}. The paper prints "
    f"{printed[7].values.iloc[0, 0]:,.0f}, with a standard error of {printed[7].values.iloc[1, 0]:,.0f}."
)

# %% [markdown]
# The printed column is too low by nearly the same amount in every row. That would happen if the
# simulated expenses were too small on average, but it cannot be the whole explanation. With a
# retention, and a limit of 100,000 or more, the printed premiums are too *high*. The printed
# standard errors are also several times those of our runs. Along a row they fall in proportion to
# $1 - R/L$, as if a few enormous expenses had come with losses above the limit.
#
# Using the separately fitted marginal distributions does not give the first column either. However,
# Table 7 divided by Table 8 does come close to the premiums under independence. So the fault seems
# to lie in the paper's draws from the Gumbel copula, which it made by the method of step 2. We do
# not know what went wrong there. Table 8 is computed from Table 7, and so has the same fault.
#
# ### The "Spearman" correlations are Kendall's τ
#
# The table of dependence above has both measures. The printed values and their confidence interval
# are those of $\tau$. Spearman's $\rho$ is almost one and a half times as large.
#
# ### Two digits in Table 4 are exchanged
#
# The printed mean of the censored losses is our mean with two digits exchanged. The other means in
# the table confirm ours, because the overall mean must be the weighted mean of the censored and the
# uncensored losses.

# %% tags=["hide-input"]
implied, reach = exhibits.implied_censored_mean(printed[4])
paper.say(
    f"They imply {implied:,.0f}, give or take {reach:,.0f} for their rounding, and the table has "
    f"{printed[4].values.at['Mean', 'Loss, censored']:,.0f}."
)

# %% [markdown]
# ### Two unstated choices, and one number that we cannot place
#
# The printed AICs hold if the amounts are in thousands of dollars. A change of unit shifts both
# AICs by the same constant, so it affects no comparison. The quartiles of Table 4 hold if the
# $p$-quantile is placed at rank $p(n + 1)$, which is one of the usual definitions. Neither choice
# is an error.
#
# We cannot reproduce the correlation that the paper gives for Figure 1. It lies between the
# correlation of the amounts and that of their logarithms.

# %% tags=["hide-input"]
table, checks = exhibits.statements(gumbel, frank, printed[5], printed["text"])
paper.table("text", "Numbers in the paper's text", table, data, checks)
paper.show("Correlations of loss and expense", exhibits.correlations(claims), data)

# %% [markdown]
# ### The scorecard

# %% tags=["hide-input"]
paper.finish()

# %% [markdown]
# ## References
#
# - Frees, E. W. and Valdez, E. A. (1998). Understanding relationships using copulas. *North
#   American Actuarial Journal* 2(1), 1–25.
# - Genest, C. and Rivest, L.-P. (1993). Statistical inference procedures for bivariate Archimedean
#   copulas. *Journal of the American Statistical Association* 88, 1034–1043.
# - Marshall, A. W. and Olkin, I. (1988). Families of multivariate distributions. *Journal of the
#   American Statistical Association* 83, 834–841.
# - Nelsen, R. B. (2006). *An Introduction to Copulas*, second edition. Springer.
