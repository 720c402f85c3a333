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
# # Across the papers
#
# Five of the papers model longitudinal claims data with random effects or copulas, and none of them
# compares its model with the others. This lecture fits their models to one portfolio, and asks the
# questions that an actuary would ask. What dependence does each model find? Do its premiums add up
# to the losses? How bad is the year that comes once in 200? Which model should we use? On the way
# it introduces the *blend*, which pools several models.
#
# The lecture assumes [the first notebook](start-here.ipynb), and links to the others for each
# model. It [runs](start-here.ipynb#running-the-notebooks) in about two minutes.

# %% tags=["parameters", "hide-cell"]
dataset = "wisconsin"  # a name, or a YAML file's path. It needs individual claims.
seed = 1
simulations = 10000
output = None

# %%
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

import claimdep as cd

# %% tags=["hide-cell"]
from claimdep.compendium import style
from claimdep.compendium.paper import Paper
from claimdep.compendium.published import Printed
from claimdep.papers.across_the_papers import effects
from claimdep.papers.factor_copula import twin

style.use()
paper = Paper("across-the-papers", output)


def factor_twin():
    return twin.simulate({k: Printed.of("factor-copula", k) for k in (4, 5, 7, "text")}, seed)[0]


# %% [markdown]
# ## The portfolio
#
# We use the [Wisconsin fund](gb2-random-effects.ipynb#a-real-portfolio), which insures the
# buildings and contents of about 1,200 counties, cities, towns, villages and school districts. One
# table has a row for each policyholder and year, and a second has a row for each claim. The rating
# factors are the logarithms of the insured value (`LnCoverage`) and of the deductible (`lnDeduct`),
# the kind of public body (`TypeCity` and so on), and an indicator of the fire protection class
# (`Fire5`).

# %%
data = paper.data(dataset, fallback=factor_twin, needs="sizes").rated()
history, holdout = data.split()
data.book

# %% [markdown]
# The last column of the summary matters for everything that follows. In 2010 a single policyholder
# accounts for about a third of the losses, so every comparison in money will be noisy.
#
# ## Fitting the models
#
# We hold out the last year, and give all the models except Bühlmann's the same rating factors.
# Three of the models are benchmarks that an insurer might use today. The first combines a Poisson
# GLM with a gamma GLM. The second is the Tweedie GLM, which models the aggregate loss directly. The
# third is [Bühlmann's premium](workers-compensation.ipynb), a weighted mean of a policyholder's own
# past losses and the portfolio's.
#
# The MVNB models the count with a random effect. The [MVGP and the MVGB2](gb2-random-effects.ipynb)
# do the same for the average claim.

# %%
frequency, severity = {"frequency": data.frequency}, {"severity": data.severity}
poisson = cd.Poisson(**frequency).fit(history)
gamma = cd.GammaGLM(**severity, count_effect=False).fit(history)
fits = {
    "Independent GLM": cd.Compound(poisson, gamma),
    "Tweedie": cd.Tweedie(**frequency, **severity).fit(history),
    "Bühlmann": cd.Buhlmann().fit(history),
}

mvnb = cd.MVNB(**frequency).fit(history)
fits["MVNB and MVGP"] = cd.Compound(mvnb, cd.MVGP(**severity).fit(history))
fits["MVNB and MVGB2"] = cd.Compound(mvnb, cd.MVGB2(**severity).fit(history))

# %% [markdown]
# The two copulas for individual claims need marginal distributions. We choose these by AIC under
# independence, using only the history. Beside three familiar families for the sizes we try the
# [*spline*](../docs/models.md#marginal-distributions), which bends a lognormal distribution to fit
# the claims.

# %%
independent = cd.MicroCopula(**frequency, **severity, structure="identity")
choices = [
    {"counts": counts, "sizes": sizes}
    for counts in ("poisson", "negative-binomial")
    for sizes in ("gamma", "weibull", "lognormal", "spline")
]
with warnings.catch_warnings(action="ignore"):  # only the chosen margins concern us
    margins = min(choices, key=lambda choice: replace(independent, **choice).estimate(history).aic)
fits["Micro-level copula"] = cd.MicroCopula(**frequency, **severity, **margins).fit(history)
fits["Factor copula"] = cd.FactorCopula(**frequency, **severity, **margins).fit(history)
paper.say(
    f"The best marginal distributions are {margins['counts']} counts and {margins['sizes']} claims."
)

# %% [markdown]
# The two remaining papers cannot price an aggregate loss that may be zero. A mixture models only
# whether there is a claim, and copula credibility models only the positive totals. We fit them to
# see what dependence they find.

# %%
mixture = cd.LogitNormal(**frequency).fit(history)
positive = history.select(history.totals > 0)
credibility = cd.CopulaCredibility(**severity, sizes=margins["sizes"]).fit(positive)

# %% [markdown]
# ## What dependence each model finds
#
# Each model can represent some kinds of dependence and not others. The table names the parameter
# that measures each kind.
#
# | Model | Counts over time | Sizes over time | Count with size | Sizes within a year |
# |---|---|---|---|---|
# | [Mixture](mixture-models.ipynb) | `rho`, for having any claim | | | |
# | [MVNB and MVGB2](gb2-random-effects.ipynb) | `r` | `k` | `theta` | |
# | [Copula credibility](copula-credibility.ipynb) | | `rho`, for positive totals | | |
# | [Micro-level copula](micro-level-copula.ipynb) | | | `rho1` | `rho2` |
# | [Factor copula](factor-copula.ipynb) | `rho3` | `rho5` | `rho1`, and `rho4` across years | `rho2` |

# %%
described = {
    "Mixture": mixture,
    "MVNB": mvnb,
    "MVGB2": fits["MVNB and MVGB2"].severity,
    "Copula credibility": credibility,
    "Micro-level copula": fits["Micro-level copula"],
    "Factor copula": fits["Factor copula"],
}
measures = [fit.dependence().add_prefix(f"{name}: ", axis=0) for name, fit in described.items()]
paper.show("Dependence, with 95% intervals", pd.concat(measures), data)

# %% [markdown]
# The models agree with one another. Counts are positively dependent over time, and so are sizes,
# whereas years with many claims have smaller claims. The correlations are on different scales, so
# their signs are more comparable than their sizes. [The next lecture](evidence.ipynb) asks how much of
# this dependence is real, and whether other portfolios have it too.
#
# A few rows need explanation. For the mixture, `q` is the probability of a claim, and `delta` is
# the odds of a claim after another. A smaller `r` or `k` means more dependence, although `k` must
# be judged together with the MVGB2's power. `spearman_sizes` is the rank correlation of two claims.
# Copula credibility uses a $t$ copula with `df` degrees of freedom. Under a $t$ copula, even a zero
# correlation would not mean independence, because extreme years would still occur together.
#
# These are Wald intervals, which extend about two standard errors on each side of the estimate. For
# a poorly determined parameter they can include impossible values, such as a negative `k`. A
# *profile likelihood* interval cannot. It contains every value at which the log-likelihood,
# maximised over the other parameters, is within 1.92 of its overall maximum.

# %%
weak = {"k": fits["MVNB and MVGB2"].severity, "df": credibility}
intervals = {
    method: pd.concat([fit.conf_int(method=method, names=name) for name, fit in weak.items()])
    for method in ("wald", "profile")
}
both = pd.concat([table.add_prefix(f"{method}: ") for method, table in intervals.items()], axis=1)
two_digits = both.map(lambda end: float(f"{end:.2g}"))
paper.show("Two kinds of 95% interval", two_digits, data, 1)

# %% [markdown]
# The profile intervals show that the data put a lower limit on both parameters, but hardly any
# upper limit.
#
# ## Does the past fade?
#
# In the MVNB, a claim from four years ago counts as much as last year's claim. With
# `memory="fading"`, the policyholder's random effect drifts over time. Its values in two years that
# lie $g$ years apart have the correlation $\text{persistence}^g$. This model belongs to the family
# of Ahn, Jeong, Lu and Wüthrich (2023), which extends a model of Harvey and Fernandes (1989). At a
# persistence of 1 it is the MVNB again, so a likelihood-ratio test can decide between the two.

# %%
fading = cd.MVNB(**frequency, memory="fading").fit(history)
test = cd.likelihood_ratio(mvnb, fading)
paper.say(
    f"The persistence is {fading['persistence']:.2f}. Fading raises the log-likelihood by "
    f"{test.statistic / 2:,.1f}, with a p-value of {test.pvalue:.1g}."
)

# %% [markdown]
# So the past clearly fades in this portfolio, and recent claims should count for more.
#
# ## The blend
#
# Each paper's model is strong in one respect and weak in another. The *blend* therefore pools
# several models, which we call its members. Its predictive distribution is a mixture of theirs, so
# its premium is a weighted mean of their premiums.

# %%
fits["Blend"] = cd.Blend(**frequency, **severity).fit(history)
fits["Blend"]

# %% [markdown]
# ### Its members
#
# Three members combine the fading MVNB for the count with a model for the average claim. You have
# met two of those models, the gamma GLM and the MVGB2. The third, which gets most of the weight
# here, is the *log average*. It is a linear mixed model for the logarithm of the average $C$ of a
# year's $n$ claims:
#
# $$\log C = x'\beta + \theta \log n + \sigma Z + s\,n^\kappa\, \varepsilon.$$
#
# The standard normal random effect $Z$ belongs to the policyholder, as in [Bühlmann's
# model](workers-compensation.ipynb). The term $\theta \log n$ lets the average depend on the count,
# and the factor $n^\kappa$ lets the average of many claims vary less.
#
# The model has two advantages. On the log scale a single enormous claim has little influence on the
# estimates. And although the estimates assume a normal error $\varepsilon$, the forecasts take the
# distribution of $\varepsilon$ from the fitted residuals. They therefore reproduce whatever tail
# the data have. The next figure compares those residuals with a normal sample.

# %%
log_average = fits["Blend"].parts["log average"]
paid = history.select(history.counts > 0)
centres = log_average.linear_predictor("severity", paid.policies)
centres += log_average.params.get("theta", 0) * np.log(paid.counts)
residuals = np.log(paid.totals / paid.counts) - centres
ax = cd.scores.qq_plot((residuals - residuals.mean()) / residuals.std())
ax.set(ylabel="Standardised residual")
paper.show("The logarithm of the average claim, less its regression", ax.figure, data)

# %% [markdown]
# At the right the residuals rise above the line. So the largest average claims are larger than even
# a lognormal distribution allows, which is why forecasting from the residuals helps.
#
# The fourth member, *gamma credibility*, ignores the counts. It multiplies a regression for the
# aggregate loss by a credibility factor, which rises with the policyholder's past losses relative
# to their expected values.
#
# ### Its weights and safeguards
#
# To choose the weights, each member forecasts every year of the history from the years before it.
# Four fifths of the weight go to the mixture with the best [log
# score](start-here.ipynb#judging-a-forecast). The remaining fifth is shared equally, as a
# protection against a lucky winner.
#
# The blend also does what a careful actuary would do by hand. It fits a linear spline to each
# numeric covariate, and shrinks weak coefficients towards zero. It caps the influence of very large
# past claims. It multiplies each member by the `scale` shown above, so that the premiums come close
# to the losses. And it never charges a policyholder who had claims less than the claim-free
# premium. As a result it obeys the [laws of a premium](../docs/laws.md), which the papers' models
# do not always do.
#
# ## Do the premiums add up?
#
# Maximising the likelihood does not guarantee that the premiums pay for the losses. The likelihood
# is driven by the many ordinary claims, whereas the total is driven by a few large ones. The
# *balance* of a fit is the total of its premiums divided by the total of the losses that it was
# fitted to. Two of the warnings above were about the balance.
# (The MVGB2's concerned the claim sizes alone, so its figure differs from that of the pair below.)
#
# A model that rates experience has two balances. One prices every row as a newcomer, from the
# covariates alone. The other prices every row as a renewal, with the policyholder's history. Most
# premiums are renewals, so the second balance is usually the one that matters.

# %%
warnings.simplefilter("ignore", cd.ClaimdepWarning)  # each forecast would repeat its fit's warnings
forecasts = {name: fit.predict(holdout, history) for name, fit in fits.items()}
premiums = pd.DataFrame({name: forecast.mean for name, forecast in forecasts.items()})
observed = holdout.totals.sum()
levels = {
    "balance as newcomers": {name: fit.balance for name, fit in fits.items()},
    "balance with the history": {name: fit.balance_with_history for name, fit in fits.items()},
    "premium / loss in the hold-out": premiums.sum() / observed,
}
paper.show("What each model charges", pd.DataFrame(levels), data, 2)

# %% [markdown]
# Even in the years that they were fitted to, the MVNB and MVGB2 would collect a sixth too little from
# renewals, and the factor copula a seventh too much. That is a fault of these models, and we can see
# it before making any forecast. It depends heavily on the margin: with lognormal claims, [the factor
# copula](factor-copula.ipynb#a-real-portfolio) collects far too little. In the hold-out year every
# model collects about half of the losses or less, because that year was exceptionally bad.
#
# `forecast.balanced` divides each premium by the balance that applies to it. This corrects the
# overall level of the premiums, but not the shape of the predictive distribution.
#
# ## Who pays more?
#
# The independent GLM charges the same premium for the same covariates, whatever the past. We group
# the policyholders by their past number of claims, and express each model's balanced premiums as a
# percentage of the GLM's. The last row shows what each group actually cost. That year was
# exceptionally bad, so we rescale its losses to the GLM's total, which puts all the rows on about one level.

# %%
past_rate = history.by_policy(history.counts) / history.by_policy(history.exposures)
own_rate = pd.Series(past_rate, history.ids).reindex(holdout.ids[holdout.holder]).to_numpy()
group = pd.cut(own_rate, [-1, 0, 1, np.inf], labels=["no past claim", "up to one a year", "more"])

balanced = pd.DataFrame({name: forecast.balanced for name, forecast in forecasts.items()})
rescaled = holdout.totals * balanced["Independent GLM"].sum() / holdout.totals.sum()
sums = balanced.assign(**{"Observed losses": rescaled}).groupby(group, observed=True).sum()
relative = 100 * sums.div(sums["Independent GLM"], axis=0).T
paper.show("Balanced premiums, in % of the independent GLM's", relative, data, 0)

# %% [markdown]
# The models with a random effect give the claim-free group a large discount. The two MVNB models
# cut its premium to 40% or less, whereas the factor copula and the blend charge about two thirds.
# The observed losses are nearer to the MVNB models. But the last row is too noisy to choose between them:
# one large claim multiplied the losses of the middle group, and so lowered the shares of the other two.
#
# Tweedie and the micro-level copula cannot use a history, so the slopes in their rows come from the
# covariates of the groups. Bühlmann's model uses the history but no covariates. Those who claim
# often are mostly large policyholders, and it charges them less than the GLM does.
#
# ## The year that comes once in 200
#
# All these models treat different policyholders as independent, so good and bad luck partly cancel
# in the portfolio's total. How far they cancel depends on the tail. If a single claim can be as
# large as a normal year's total, then even the total of independent policies has a long tail.
#
# Two further risks do not cancel at all. One is a shock that all policies share in a period, such
# as a stormy year. The other is the error in the estimates, which affects every policy in the same
# direction. `forecast.total` includes neither of these risks, and `fit.total` includes both.

# %%
tails = {}
for name in ("Independent GLM", "Tweedie", "MVNB and MVGB2", "Blend"):
    alone = forecasts[name].total(simulations, seed)
    whole = fits[name].total(holdout, history, simulations, seed)
    tails[name] = {
        "mean": premiums[name].sum() / 1e6,
        "VaR, policies independent": alone.quantile(0.995) / 1e6,
        "VaR, with shared risks": whole.quantile(0.995) / 1e6,
        "shock": whole.shock,
        "estimation": whole.estimation,
        "chance of the observed or more": 1 - whole.cdf(observed),
    }

# %% tags=["hide-input"]
tails, source = pd.DataFrame(tails).T, f"{data.label}; {simulations:,} SIMULATED years of each fit"
paper.show("The portfolio's total loss and its 99.5% VaR, in millions", tails, source)
paper.show(
    "The mean and the 99.5% VaR of the total loss", effects.tails_figure(tails, observed), source
)
paper.say(
    f"The period cost {observed / 1e6:,.1f} million, and its largest single claim "
    f"{holdout.sizes.max() / 1e6:,.2f} million."
)

# %% [markdown]
# Both VaR columns are at the 99.5% level. For the first three models, independent policies give a
# VaR only 20% to 45% above the mean. The blend extends the largest claims by a Pareto tail, and so it
# allows for a single claim far beyond any that it has seen. Its VaR is many times its mean, and it
# is uncertain, since the tail knows no sum insured and few simulated years reach it. The blend is
# the only model under which the observed year was not a once-in-200 event or worse.
#
# The columns `shock` and `estimation` give the two shared risks as coefficients of variation. The
# shock is estimated from the differences between past years. A handful of years cannot reveal a
# catastrophe that none of them had, so the shock should be read as a lower limit.
#
# ## Which model to use
#
# One hold-out year is thin evidence. `cd.compare` forecasts every year from the years before it,
# with every model that the data support. This is called a *backtest*. It gives each model three
# scores.
#
# - The [CRPS](start-here.ipynb#judging-a-forecast) judges the whole predictive distribution, in
#   units of money. One large claim can decide it.
# - The *log CRPS* is the same score for $\log(1 + \text{loss}/u)$, where $u$ is a thousandth of the
#   median positive loss. It judges how well the ordinary years were foreseen.
# - The Tweedie *deviance* judges the premium alone.
#
# Each score is given as a percentage above that of the Tweedie GLM, so negative values are good.
# The overall score is the mean of the three. All the models forecast the same policies, so these
# differences have much smaller standard errors than the scores themselves.

# %%
result = cd.compare(data.book, **frequency, **severity, title=data.label)
result

# %% [markdown]
# The blend has the best overall score, and its lead is more than two standard errors. Keep in mind
# that we chose the blend's design partly on this portfolio, so its lead elsewhere may be smaller.
#
# Two columns of the table are checks and not scores. A well-calibrated model has 0.5% of the
# outcomes beyond its VaR, and only the micro-level copula comes that close. The blend is next, and
# the others' tails are too light. The balance should be near 1. A model can score well and still fail both checks, because the scores
# mostly reward knowing who will claim.
#
# A lead that comes from a single year may be luck, so we also look at the years one by one. A blank
# means that the model could not be fitted to so short a history.

# %%
paper.show("The overall score, period by period", result.by_period.dropna(how="all"), data, 1)

# %% [markdown]
# The blend beats the Tweedie GLM clearly in every year. In three of the four years some other model does
# slightly better, but never the same one. `result.premiums` has next year's premiums under the chosen
# model. The manual's [backtests](../docs/comparison.md) cover five portfolios and add LightGBM, and
# `claimdep compare` runs the same comparison on [your own
# files](../docs/own-data.md#compare-all-models).
#
# ## What to take away
#
# - The models agree on the signs of the dependence, but give very different premiums.
# - Check a model's balance before you use its premiums.
# - For capital, the tail of a single claim and the risks that all policies share matter more than
#   the dependence over time.
# - Pooling several models, with safeguards, forecasts this portfolio better than any single model
#   does.
#
# ## Exercises
#
# **1. How much depends on one policy?** Take the policy with the largest loss in the hold-out year.
# Compute each model's RMSE and CRPS with and without that policy. Which measure changes more?

# %% tags=["solution", "hide-cell"] jupyter={"source_hidden": true, "outputs_hidden": true}
losses = holdout.totals
others = losses < losses.max()
errors = premiums.sub(losses, axis=0) ** 2
crps = pd.DataFrame({name: cd.scores.crps(own, losses) for name, own in forecasts.items()})
ratios = {
    "RMSE": np.sqrt(errors[others].mean() / errors.mean()),
    "CRPS": crps[others].mean() / crps.mean(),
}
change = 100 * (pd.DataFrame(ratios) - 1)
paper.show("Change in %. The RMSE squares each error, and the CRPS does not", change, data, 0)

# %% [markdown]
# **2. Will there be a claim?** Every predictive distribution gives the probability of at least one
# claim, as `1 - forecast.cdf(0)`. Compute each model's Brier score. Do the same for `mixture`,
# whose forecast mean is this probability. Does the model that was built for this question win?

# %% tags=["solution", "hide-cell"] jupyter={"source_hidden": true, "outputs_hidden": true}
chances = {name: 1 - own.cdf(0) for name, own in forecasts.items() if name != "Bühlmann"}
chances["Mixture"] = mixture.predict(holdout, history).mean
brier = (pd.DataFrame(chances).sub(losses > 0, axis=0) ** 2).mean()
brier = brier.round(6).sort_values(kind="stable")  # models that share the MVNB are tied
paper.show("Brier scores, best first", brier.to_frame("Brier"), data, 4)
paper.say(
    f"The best score belongs to *{brier.index[0]}*. The mixture sees only whether a year had claims, "
    "but all its parameters are fitted to exactly this question. The models with no random effect "
    "for the count are clearly worse."
)

# %% [markdown]
# **3. Why not choose by MAE?** A colleague proposes to choose the model whose premiums have the
# lowest mean absolute error. Before you compute anything, decide what kind of premium that
# criterion rewards when most policies have no claim. Then compare the models with an insurer who
# charges nothing at all.

# %% tags=["solution", "hide-cell"] jupyter={"source_hidden": true, "outputs_hidden": true}
candidates = premiums.assign(**{"Half the blend": premiums["Blend"] / 2, "Charge nothing": 0.0})
mae = candidates.sub(losses, axis=0).abs().mean().sort_values()
paper.show("Mean absolute error, best first", mae.to_frame("MAE"), data, 0)
paper.say(
    "The absolute error is minimised by the median and not by the mean, and the median loss of most "
    "policies is zero. So the MAE rewards undercharging. A premium should be judged by a measure "
    "that the true mean minimises, such as the squared error or a deviance."
)

# %% [markdown]
# ## References
#
# - Ahn, J. Y., Jeong, H., Lu, Y. and Wüthrich, M. V. (2023). A classification of observation-driven
#   state-space count models for panel data. [arXiv:2308.16058](https://arxiv.org/abs/2308.16058)
# - Frees, E. W., Lee, G. and Yang, L. (2016). Multivariate frequency-severity regression models in
#   insurance. *Risks* 4, 4. It describes the Wisconsin fund.
# - Gneiting, T. and Raftery, A. E. (2007). Strictly proper scoring rules, prediction, and
#   estimation. *Journal of the American Statistical Association* 102, 359–378.
# - Harvey, A. C. and Fernandes, C. (1989). Time series models for count or qualitative
#   observations. *Journal of Business and Economic Statistics* 7, 407–417.

# %% tags=["hide-cell"]
_ = paper.finish()  # no printed number belongs to this notebook
