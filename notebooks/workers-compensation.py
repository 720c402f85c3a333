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
# # Credibility as regression
#
# *Edward W. Frees, "Credibility and Regression", Section 18.3 of Regression Modeling with Actuarial
# and Financial Applications (2010). We use the public online edition.*
#
# A workers' compensation insurer needs a rate for each class of occupation. A large class has
# enough losses to be rated on its own experience, but a small class does not. *Credibility* solves
# this by charging a weighted average of the class's own rate and the rate of all classes.
#
# The three classical credibility models are named after Bühlmann, Bühlmann and Straub, and
# Hachemeister. They are usually taught as three formulas. This lecture shows that they are one
# regression with random effects, which statisticians call a *linear mixed model*. Seeing them that
# way gives us standard errors, tests and a predictive distribution.
#
# The lecture builds on the account of [random effects](start-here.ipynb#random-effects) in the first
# notebook, and [runs](start-here.ipynb#running-the-notebooks) in under a minute.
# Its second part checks the book's tables on the original data.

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
from claimdep.compendium.scorecard import OnOriginalData
from claimdep.papers.workers_compensation import exhibits

style.use()
paper = Paper("workers-compensation", output)


def twin():
    return exhibits.twin(paper.printed("18.1"), seed)


# %% [markdown]
# ## The idea
#
# The book starts from three groups, each with four years of losses. What should each group pay next
# year?

# %%
losses = {1: [14, 12, 10, 12], 2: [9, 16, 15, 12], 3: [8, 10, 7, 7]}
rows = pd.DataFrame(losses).melt(var_name="group", value_name="loss").assign(year=[1, 2, 3, 4] * 3)
small = cd.Portfolio(rows, policy="group", period="year", amount="loss")
small_fit = cd.Hachemeister().fit(small)

answers = {
    "own mean": rows.groupby("group")["loss"].mean(),
    "overall mean": rows["loss"].mean(),
    "credibility premium": small_fit.lines()["Intercept"],
}
paper.show("Three answers", pd.DataFrame(answers), "the book's small example", 2)

# %% [markdown]
# A group's own mean trusts four noisy years completely, and the overall mean ignores them. The
# credibility premium lies between the two. How far it moves towards the group's own mean depends on
# two variances. If groups differ much from one another, a group's own record is worth much. If the
# years within a group differ much, the record is mostly noise.
#
# ## The model and its likelihood
#
# **Step 1: Bühlmann's model.** Write the loss of group $i$ in year $t$ as
#
# $$y_{it} = \beta_0 + a_i + \varepsilon_{it}.$$
#
# The overall mean is $\beta_0$. The random effect $a_i$ stands for unobserved heterogeneity. It is the
# group's lasting difference from the overall mean, and has the variance $\tau^2$.
# The error $\varepsilon_{it}$ is the luck of one year, with variance
# $\sigma^2$. If both are normal, Bayes' rule gives the group's expected loss after $T$ years as
#
# $$Z \bar y_i + (1 - Z)\,\beta_0, \qquad Z = \frac{T}{T + \sigma^2/\tau^2}.$$
#
# This is Bühlmann's premium, and $Z$ is the credibility factor. Without normality it is still the
# best forecast that is linear in the data, which is called the *best linear unbiased predictor*.
#
# **Step 2: Bühlmann and Straub add weights.** A class with a large payroll has a steadier loss rate.
# So let $y_{it}$ be the loss per unit of exposure, and give its error the variance
# $\sigma^2 / w_{it}$, where the weight $w_{it}$ grows with the exposure. The premium keeps its form.
# The mean $\bar y_i$ becomes a weighted mean, and the total weight $\sum_t w_{it}$ replaces $T$.
#
# **Step 3: Hachemeister adds a trend.** Let each group have its own slope in time as well:
#
# $$y_{it} = (\beta_0 + a_{i1}) + (\beta_1 + a_{i2})\,t + \varepsilon_{it}.$$
#
# The intercept and the slope of a group are correlated random effects, with a covariance matrix $D$.
#
# **Step 4: one model for all three.** Stack a group's years into the vector $y_i$. Each of the three
# models then has the form
#
# $$y_i = X_i \beta + Z_i a_i + \varepsilon_i.$$
#
# The matrix $X_i$ holds the terms whose coefficients all groups share, and $Z_i$ holds the terms whose
# coefficients vary by group. With the weights on the diagonal of $W_i$, the vector $y_i$ is
# multivariate normal, with mean $X_i\beta$ and covariance matrix
#
# $$V_i = Z_i D Z_i' + \sigma^2 W_i^{-1}.$$
#
# The likelihood is the product of these normal densities over the groups.
#
# **Step 5: the forecast.** The random effects and the losses are jointly normal, so
#
# $$E[a_i \mid y_i] = D Z_i' V_i^{-1} (y_i - X_i\beta).$$
#
# When $X_i = Z_i$, this says that a group's line is $C_i b_i + (I - C_i)\beta$. Here $b_i$ is the
# group's own weighted least-squares line, and the *credibility matrix* is
#
# $$C_i = D \left[D + \sigma^2 (Z_i' W_i Z_i)^{-1}\right]^{-1}.$$
#
# With an intercept alone, $C_i$ is the number $Z$ of steps 1 and 2.
#
# ## The model in plain NumPy
#
# We simulate 60 groups from Hachemeister's model, and compute the likelihood and one group's line
# directly from steps 4 and 5.

# %%
rng = np.random.default_rng(seed)
years, weights = np.arange(1, 6), rng.uniform(1, 10, (60, 5))
Z = np.column_stack([np.ones(5), years])
beta, D, sigma = np.array([100, 2]), np.array([[400, -30], [-30, 9]]), 25
effects = rng.multivariate_normal([0, 0], D, 60)
y = (beta + effects) @ Z.T + rng.normal(0, sigma / np.sqrt(weights))

V = [Z @ D @ Z.T + np.diag(sigma**2 / w) for w in weights]
loglik = sum(stats.multivariate_normal.logpdf(y[i], Z @ beta, V[i]) for i in range(60))
first_line = beta + D @ Z.T @ np.linalg.solve(V[0], y[0] - Z @ beta)

# %% [markdown]
# The library takes the same model as two formulas. `severity` has the shared terms, and `varying` has
# the terms whose coefficients vary by group. It divides the amount by the exposure to get the rate.

# %%
rows = pd.DataFrame({"group": np.repeat(range(60), 5), "year": np.tile(years, 60)})
rows = rows.assign(weight=weights.ravel(), loss=(weights * y).ravel())
toy = cd.Portfolio(rows, policy="group", period="year", amount="loss", exposure="weight")
toy_model = cd.Hachemeister(severity="year", varying="year")
truth = {"severity.Intercept": 100, "severity.year": 2, "sigma": 25}
truth |= {"sd.Intercept": 20, "sd.year": 3, "corr.Intercept.year": -0.5}

assert np.isclose(toy_model.loglik(toy, truth), loglik)
assert np.allclose(toy_model.given(toy, truth).lines().loc[0], first_line)
toy_fit = toy_model.fit(toy)
table = toy_fit.derive(lambda params: params)[["estimate", "se"]].assign(truth=pd.Series(truth))
paper.show("The fit beside the true parameters", table, "SIMULATED", 2)

# %% [markdown]
# The two routes agree. The standard errors show that the variation in the slopes is harder to
# estimate than the variation in the levels, since five years say little about one group's slope.
#
# ## A real portfolio
#
# The data come from the US National Council on Compensation Insurance. They are longitudinal, with
# 121 classes of occupation that are followed for seven years. The following rows show the layout of
# the table. They are invented, because the real records belong to their publisher, but
# `book.policies` has the real ones.
#
# | `CL` | `YR` | `PR` | `LOSS` |
# |---|--:|--:|--:|
# | A | 1 | 30,000,000 | 450,000 |
# | A | 2 | 32,000,000 | 380,000 |
#
# `CL` is the class and `YR` is the year. `PR` is the class's payroll in dollars, which is the
# exposure. `LOSS` is the aggregate loss from permanent partial disabilities. The occupations and the
# calendar years have not been published.

# %%
warnings.simplefilter("ignore", cd.diagnostics.SetAsideWarning)
data = paper.data("usworkcomp", fallback=twin, original=True)
book = data.book
summary = book.policies[["PR", "LOSS"]].describe().drop("count").T
paper.show("Payroll and loss of a class in one year", summary, data, 0)

# %% [markdown]
# The payrolls span many orders of magnitude, and the loss rates are skewed. The book therefore models
# the logarithm of the loss rate, which leaves out the years with no loss. We have turned off the
# warning that counts those rows, and exercise 3 returns to them.
#
# Here are the book's four models. The option `power` makes the weight a power of the payroll.

# %%
straub = cd.Hachemeister(scale="log", power=0.5)
models = {
    "A": replace(straub, power=0),  # Bühlmann
    "B": straub,  # Bühlmann–Straub
    "C": replace(straub, severity="YR", varying="YR"),  # Hachemeister
    "D": replace(straub, varying="YR"),  # slopes that vary around zero
}
with warnings.catch_warnings(action="ignore", category=cd.diagnostics.BalanceWarning):
    fits = {name: model.fit(book) for name, model in models.items()}
table = pd.DataFrame(
    {name: {"AIC": fit.aic, "balance": fit.balance_with_history} for name, fit in fits.items()}
)
paper.show("The four models", table.T, data, {"AIC": 1, "balance": 2})

# %% tags=["hide-input"]
slopes, common = (
    cd.likelihood_ratio(fits["B"], fits["D"]),
    cd.likelihood_ratio(fits["D"], fits["C"]),
)
paper.say(
    f"The weights lower the AIC by {fits['A'].aic - fits['B'].aic:.0f}, so large classes are indeed "
    f"steadier. The likelihood-ratio test of slopes that vary by class has a p-value of "
    f"{slopes.pvalue:.3f}, and that of a common trend has a p-value of {common.pvalue:.2f}. The "
    "*balance* is the total of the premiums over the total of the losses."
)

# %% [markdown]
# How much a class's own line counts depends on its size. The figure shows a small, a middling and a
# large class under model C.

# %% tags=["hide-input"]
paid = book.policies[book.totals > 0].assign(rate=lambda rows: 100 * rows["LOSS"] / rows["PR"])
payrolls = paid.groupby("CL")["PR"].agg(["mean", "size"]).query("size == 7")["mean"].sort_values()
figure, axes = style.panels(1, 3, height=3.3, sharey=True)
t = np.arange(1, 9)
for ax, name in zip(axes, payrolls.index[[2, len(payrolls) // 2, -3]], strict=True):
    own = paid[paid["CL"] == name]
    lines = {
        "Its own line": np.polyfit(own["YR"], np.log(own["rate"] / 100), 1, w=own["PR"] ** 0.25)[
            ::-1
        ],
        "Credibility": fits["C"].lines().loc[name].to_numpy(),
        "All classes": fits["C"].coefficients("severity"),
    }
    ax.plot(own["YR"], own["rate"], "k.")
    for (label, (level, slope)), line in zip(lines.items(), ["--", "-", ":"], strict=True):
        ax.plot(t, 100 * np.exp(level + slope * t), line, label=label)
    ax.set(title=f"Payroll {payrolls[name] / 1e6:,.0f} million", xlabel="Year", yscale="log")
axes[0].set(ylabel="Loss per 100 dollars of payroll")
axes[0].yaxis.set_major_formatter("{x:g}")
axes[-1].legend()
paper.figure(
    "lines", "A class's credibility line, beside its own and that of all classes", figure, data
)

# %% [markdown]
# The level of a class is soon credible, because classes differ so much. Its slope is not, because
# slopes differ little and seven years measure one poorly. The credibility line therefore keeps most of
# a class's level, and flattens its slope. The smaller the class, the more both are pulled towards the
# line of all classes.
#
# With one mean for each group, the credibility premium always lay between the group's own mean and the
# overall one. With a line this is no longer so. The credibility is now a matrix, so a class's unusual level
# can move its slope too. This is known as *Hachemeister's anomaly*. Let us count how often the forecast for
# the next year falls outside the two lines that it is made from.

# %%
overall_line, outside = fits["C"].coefficients("severity"), []
for name in payrolls.index:
    past = paid[paid["CL"] == name]
    own_line = np.polyfit(past["YR"], np.log(past["rate"] / 100), 1, w=past["PR"] ** 0.25)[::-1]
    three_lines = np.array([own_line, fits["C"].lines().loc[name], overall_line])
    own_forecast, credible, overall = three_lines @ [1, t[-1]]
    outside.append((credible - own_forecast) * (credible - overall) > 0)
paper.say(f"It does so for {sum(outside)} of the {len(outside)} classes with a loss in every year.")

# %% [markdown]
# ### Beside copula credibility
#
# A [later lecture](copula-credibility.ipynb) forecasts such data with a copula. To compare the models
# fairly, we forecast each year from the earlier years, and score all the forecasts together. Copula
# credibility needs positive losses, so this comparison uses the classes that had a loss in every year.

# %%
always = book.select(book.by_policy(book.totals == 0)[book.holder] == 0)
entries = {f"Model {name}": model for name, model in models.items()}
wanted = ["Bühlmann", "Copula credibility", "Blend"]
with warnings.catch_warnings(action="ignore", category=cd.diagnostics.FailureWarning):
    result = cd.compare(always, models=entries, built_in=wanted)
scores = result.scores[["overall", "overall s.e.", "deviance", "deviance s.e.", "premium / loss"]]
paper.show(
    "Scores in % above those of independence",
    scores,
    data,
    {"premium / loss": 2} | dict.fromkeys(scores.columns[:4], 1),
)

# %% tags=["hide-input"]
rated = result.scores["deviance"].drop(result.baseline)
paper.say(
    "Lower scores are better. The *deviance* judges the premium, and the *overall* score also judges "
    "the predictive distribution. The row Bühlmann is the classical estimator on the rates "
    f"themselves, which gives no distribution. Every model that rates experience lowers the deviance, "
    f"by {-rated.max():.0f}% to {-rated.min():.0f}%. So using each class's history matters far more "
    "than the choice between these models. In the first forecast only one year is known, and "
    "independence stands in for the models that need two."
)

# %% [markdown]
# ## What to take away
#
# - Bühlmann, Bühlmann–Straub and Hachemeister are one linear mixed model. They differ in their
#   weights, and in which coefficients vary by policyholder.
# - The credibility premium is the posterior mean under normality, and the best linear forecast
#   otherwise.
# - A level becomes credible much sooner than a slope.
# - On the log scale, the exponential of the forecast is a median. A premium must be a mean.
#
# ## Exercises
#
# **1. Credibility by hand.** Compute $Z$ for the small example from `small_fit["sigma"]` and
# `small_fit["sd.Intercept"]`. How many years would a group need for a credibility of 0.9?

# %% tags=["solution", "hide-cell"] jupyter={"source_hidden": true, "outputs_hidden": true}
ratio = (small_fit["sigma"] / small_fit["sd.Intercept"]) ** 2
assert np.allclose(small_fit.credibilities(), 4 / (4 + ratio))
paper.say(f"Z is {4 / (4 + ratio):.3f}. It reaches 0.9 after 9σ²/τ² = {9 * ratio:.1f} years.")

# %% [markdown]
# **2. The origin of time.** Suppose that the simulated years had been called 2021 to 2025. Before you
# refit, decide which estimates must change and which must not. Would the forecasts stay the same if
# the model forced the intercept and the slope to be uncorrelated?

# %% tags=["solution", "hide-cell"] jupyter={"source_hidden": true, "outputs_hidden": true}
later = rows.assign(year=rows["year"] + 2020)
later = cd.Portfolio(later, policy="group", period="year", amount="loss", exposure="weight")
later_fit = toy_model.fit(later)
assert np.allclose(
    later_fit.predict(later.renewed(), later).mean, toy_fit.predict(toy.renewed(), toy).mean
)
paper.say(
    "The intercept is now the rate in the year 0, which lies far down each group's line. Its standard "
    f"deviation grows to {later_fit['sd.Intercept']:,.0f}, and its correlation with the slope is "
    "almost exactly −1. The slopes, σ and the forecasts are unchanged. A zero "
    "correlation would say that the groups' lines are closest together at the origin, so the forecasts "
    "would then depend on where the origin is."
)

# %% [markdown]
# **3. A median is not a premium.** The book forecasts the loss rate as the exponential of the
# predicted log rate. Compute these forecasts for year 8 under model B, from `fits["B"].lines()`, and
# compare them with the means from `predict`. For which classes is the gap largest, and why?

# %% tags=["solution", "hide-cell"] jupyter={"source_hidden": true, "outputs_hidden": true}
new = book.renewed()
medians = new.exposures * np.exp(fits["B"].lines().loc[new.ids, "Intercept"].to_numpy())
with warnings.catch_warnings(action="ignore", category=cd.diagnostics.BalanceWarning):
    ratios = fits["B"].predict(new, book).mean / medians
by_size = ratios.groupby(pd.qcut(new.exposures, 3, ["small", "middling", "large"]), observed=True)
paper.show("Mean over median, by payroll", by_size.median().to_frame("typical ratio"), data, 2)
paper.say(
    "A lognormal mean exceeds its median by the factor exp(variance / 2). Small classes have the "
    "largest variance, so the median undercharges them most. Their years with no loss work the other "
    "way, and `predict` allows for those by multiplying by the chance of a loss."
)

# %% [markdown]
# ## The paper's exhibits
#
# This second part checks the book's printed numbers. They stand in square brackets, followed by
# [our verdict](start-here.ipynb#twins-and-verdicts).
#
# The book's $t$ statistics come from R's nlme. That package takes the standard errors from
# $(\sum_i X_i' V_i^{-1} X_i)^{-1}$, and after maximum likelihood it multiplies them by
# $\sqrt{n / (n - p)}$, for $n$ rows and $p$ coefficients. We do the same here.


# %%
def nlme_errors(fit):
    information = 0
    for _, own in paid.groupby("CL"):
        X, Z = (fit.terms[part].design(own).dense for part in ("severity", "varying"))
        sds = fit.params.filter(like="sd.").to_numpy()
        correlations = np.where(np.eye(len(sds)), 1, fit.params.get("corr.Intercept.YR", 0))
        noise = np.diag(fit["sigma"] ** 2 / own["PR"] ** fit.model.power)
        information += X.T @ np.linalg.solve(
            Z @ (correlations * np.outer(sds, sds)) @ Z.T + noise, X
        )
    variances = np.diag(np.linalg.inv(information)) * len(paid) / (len(paid) - len(information))
    return pd.Series(np.sqrt(variances), fit.names[: len(variances)])


table = exhibits.estimates(fits, {name: nlme_errors(fit) for name, fit in fits.items()})
paper.table("18.1", "Table 18.1. The four fits", table, data, exhibits.checks_of_estimates(fits))

# %%
table = {"Class mean": np.log(paid["rate"] / 100).groupby(paid["CL"]).mean()}
for name, fit in fits.items():
    lines = fit.lines()
    table[name] = lines["Intercept"] + 8 * lines.get("YR", 0)
table = 100 * np.exp(pd.DataFrame(table).head(5))
checks = [OnOriginalData(note="As 100 times the exponential of the predicted log rate.")]
paper.table("18.2", "Table 18.2. Forecasts for year 8, in cents per dollar", table, data, checks)

# %% [markdown]
# ## Where we differ
#
# ### The weights are the root of the payroll
#
# The text says that the weights are the payrolls. The printed fits need their square roots, which is
# also what the R program in the online edition uses. With the payrolls themselves, the three weighted
# models have these AICs.

# %%
as_written = {name: replace(models[name], power=1) for name in "BCD"}
with warnings.catch_warnings(action="ignore", category=cd.diagnostics.BalanceWarning):
    aics = {name: model.fit(book).aic for name, model in as_written.items()}
table = pd.DataFrame({"payroll": aics, "its root": {name: fits[name].aic for name in "BCD"}})
paper.show("AIC under the two weights", table, data, 1)

# %% [markdown]
# The root fits far better, so the book's tables use the better model, and only its description is
# wrong. A large class is steadier than a small one, but by less than independent dollars of payroll
# would make it.
#
# ### The small example mixes two estimators
#
# The example says that it uses maximum likelihood. Its credibility factor and its forecasts do. But
# its group variance is the estimate by *restricted* maximum likelihood (REML), which allows for the
# degree of freedom that the overall mean has used.

# %%
restricted = cd.Hachemeister(reml=True).fit(small)
table, checks = exhibits.small_example(small_fit, restricted)
paper.table("text", "The small example", table, "the book's small example", checks)
paper.say(
    f"REML gives a group variance of {restricted['sd.Intercept'] ** 2:.3f}, and with it a credibility "
    f"of {restricted.credibilities().iloc[0, 0]:.3f}. These are also Bühlmann's unbiased estimates."
)
assert np.isclose(restricted["sd.Intercept"] ** 2, cd.Buhlmann().fit(small)["between"], 1e-4)

# %% [markdown]
# ### The scorecard

# %% tags=["hide-input"]
paper.finish()

# %% [markdown]
# ## References
#
# - Bühlmann, H. and Gisler, A. (2005). *A Course in Credibility Theory and its Applications*.
#   Springer.
# - Frees, E. W. (2010). *Regression Modeling with Actuarial and Financial Applications*. Cambridge
#   University Press. Its Section 18.3 summarises Frees, Young and Luo (2001), *North American
#   Actuarial Journal* 5(4), 24–42, which we have not seen.
# - Hachemeister, C. A. (1975). Credibility for regression models with application to trend. In
#   *Credibility: Theory and Applications*, 129–163. Academic Press.
# - Klugman, S. A. (1992). *Bayesian Statistics in Actuarial Science*. Kluwer.
