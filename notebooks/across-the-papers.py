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
# Five of the papers model a panel of policyholders, and none compares itself with the others. This
# notebook puts their models on one portfolio and asks three questions. What dependence does each
# one see? What does ignoring it do to a premium, and to the loss that comes once in 200 years? And
# which forecasts best?
#
# It assumes [the first notebook](start-here.ipynb), and links to the others for each model.
# `claimdep compare` makes a report of this kind for [your own
# files](../docs/own-data.md#compare-all-models).

# %% tags=["parameters", "hide-cell"]
dataset = "wisconsin"  # a name, or a YAML file's path. It needs individual claims.
seed = 1
simulations = 10000
output = None

# %%
from dataclasses import replace

import numpy as np
import pandas as pd

import claimdep as cd

# %% tags=["hide-cell"]
from claimdep.compendium.paper import Paper
from claimdep.compendium.published import Printed
from claimdep.papers.across_the_papers import effects
from claimdep.papers.factor_copula import twin

paper = Paper("across-the-papers", output)


def factor_twin():
    return twin.simulate({k: Printed.of("factor-copula", k) for k in (4, 5, 7, "text")}, seed)[0]


# %%
data = paper.data(dataset, fallback=factor_twin, needs="sizes")
history, holdout = data.split()
data.book

# %% [markdown]
# Look at the last column before any model. Where one policy's loss is a large part of a year's
# amount, every comparison below will be noisy.
#
# ## Fitting the models
#
# The last period is held out, and all models but Bühlmann's get the same rating factors. Three are
# the yardsticks that an insurer would use today. The first is a Poisson GLM with a gamma GLM. The
# Tweedie GLM models the total directly. Bühlmann's premium is a weighted mean of a policyholder's
# own past losses and everybody's.
#
# The MVGP and the MVGB2 are [models of the average claim](gb2-random-effects.ipynb) with a random
# effect, as the MVNB is for the count.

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
# The two copulas for individual claims need margins. We choose them by AIC under independence, on
# the history alone.

# %%
independent = cd.MicroCopula(**frequency, **severity, structure="identity")
choices = [
    {"counts": counts, "sizes": sizes}
    for counts in ("poisson", "negative-binomial")
    for sizes in ("gamma", "weibull", "lognormal")
]
margins = min(choices, key=lambda choice: replace(independent, **choice).fit(history).aic)
fits["Micro-level copula"] = cd.MicroCopula(**frequency, **severity, **margins).fit(history)
fits["Factor copula"] = cd.FactorCopula(**frequency, **severity, **margins).fit(history)
paper.say(f"The margins are {margins['counts']} counts and {margins['sizes']} claims.")

# %% [markdown]
# The two remaining papers do not price a total that may be zero. A mixture models only whether
# there is a claim, and copula credibility only the positive totals. We fit them for the dependence
# that they see.

# %%
mixture = cd.LogitNormal(**frequency).fit(history)
positive = history.select(history.totals > 0)
credibility = cd.CopulaCredibility(**severity, sizes=margins["sizes"]).fit(positive)

# %% [markdown]
# ## What each model sees
#
# | Model | Counts over time | Sizes over time | Count with size | Sizes within a year |
# |---|---|---|---|---|
# | [Mixture](mixture-models.ipynb) | `rho`, of having any claim | | | |
# | [MVNB and MVGB2](gb2-random-effects.ipynb) | `r` | `k` | `theta` | |
# | [Copula credibility](copula-credibility.ipynb) | | `rho`, of positive totals | | |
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
# A zero for `theta` or for a correlation means none of that dependence, and so does an infinite
# `r`. A smaller `k` means more, but only beside the MVGB2's power: with a small power, even a large
# `k` can be strong dependence. An infinite `df` would make the $t$ copula Gaussian. The mixture's
# `q` is the chance of a claim, `delta` the odds of one after another, and the relative risk would
# be 1 under independence. `spearman_sizes` is the rank correlation of two claims.
#
# The correlations are on different scales, so compare their signs more than their sizes. An
# interval is the estimate plus or minus about two errors, so that of a poorly determined parameter
# can leave its range.
#
# ## What ignoring it does to a premium
#
# The independent GLM charges the same for the same covariates, whatever the past. We group the
# policyholders by their past claims, and give each model's premiums as a percentage of the GLM's.
# The last row is what they then cost.

# %%
forecasts = {name: fit.predict(holdout, history) for name, fit in fits.items()}
premiums = pd.DataFrame({name: forecast.mean for name, forecast in forecasts.items()})

past_rate = history.by_policy(history.counts) / history.by_policy(history.exposures)
own_rate = pd.Series(past_rate, history.ids).reindex(holdout.ids[holdout.holder]).to_numpy()
group = pd.cut(own_rate, [-1, 0, 1, np.inf], labels=["no past claim", "up to one a year", "more"])

sums = premiums.assign(**{"Observed losses": holdout.totals}).groupby(group, observed=True).sum()
relative = 100 * sums.div(sums["Independent GLM"], axis=0).T
paper.show("Premiums, in % of the independent GLM's", relative, data, 0)

# %% [markdown]
# The overall level of a row reflects the model's margins, so read the slope across the columns.
# Tweedie and the micro-level copula cannot use a history. Any slope in their rows comes from the
# covariates of the groups. Bühlmann's uses the history in place of the covariates, so where those
# who claim often are the large policies, its row can be flat. The last row is noisy, since one
# large claim can multiply a group's losses.
#
# ## What it does to the 99.5% loss
#
# A forecast's `total` simulates the sum over all policies. Bühlmann's has no distribution, so it
# drops out here.

# %%
distributions = {name: own for name, own in forecasts.items() if name != "Bühlmann"}
totals = {name: forecast.total(simulations, seed) for name, forecast in distributions.items()}
observed = holdout.totals.sum()
tails = {
    name: {
        "mean": premiums[name].sum() / 1e6,
        "VaR 99.5%": total.quantile(0.995) / 1e6,
        "chance of the observed or more": 1 - total.cdf(observed),
    }
    for name, total in totals.items()
}

# %% tags=["hide-input"]
tails, source = pd.DataFrame(tails).T, f"{data.label}; {simulations:,} SIMULATED years of each fit"
paper.show("The total loss, in millions", tails, source)
paper.show("The mean and the 99.5% loss", effects.tails_figure(tails, observed), source)
paper.say(
    f"The 99.5% loss runs from {tails['VaR 99.5%'].min():,.1f} million under "
    f"*{tails['VaR 99.5%'].idxmin()}* to {tails['VaR 99.5%'].max():,.1f} million under "
    f"*{tails['VaR 99.5%'].idxmax()}*. The period cost {observed / 1e6:,.1f} million, and its "
    f"largest single claim {holdout.sizes.max() / 1e6:,.2f} million."
)

# %% [markdown]
# Every model here keeps policyholders independent of each other, so what widens the portfolio's
# total is the weight of each policy's own tail. A shock that hits all policies in one year would
# add to all of these, as [the mixture
# notebook](mixture-models.ipynb#within-a-vehicle-or-within-a-year) shows. The estimates are treated
# as known.
#
# ## Which forecasts best
#
# The [CRPS](start-here.ipynb#judging-a-forecast) scores the whole distribution, the RMSE its mean,
# and the Gini index only the order of the policies. Bühlmann's CRPS is its mean absolute error. All
# models forecast the same policies, so we take each policy's difference from the GLM. That has a
# much smaller error than either score alone.

# %%
losses = holdout.totals
crps = pd.DataFrame({name: cd.scores.crps(own, losses, 1000) for name, own in forecasts.items()})
gaps = crps.sub(crps["Independent GLM"], axis=0)
scores = pd.DataFrame(
    {
        "RMSE": premiums.apply(lambda mean: cd.scores.rmse(losses, mean)),
        "Gini": premiums.apply(lambda mean: cd.scores.gini(losses, mean, holdout.exposures).index),
        "CRPS": crps.mean(),
        "less the GLM's": gaps.mean(),
        "its s.e.": gaps.sem(),
        "premium / loss": premiums.sum() / observed,
    }
).sort_values("CRPS")

# %% tags=["hide-input"]
digits = {"RMSE": 0, "CRPS": 1, "less the GLM's": 1, "its s.e.": 1}
paper.show("Forecasts of each policy's total loss", scores, data, digits)
clear = scores.index[scores["less the GLM's"] < -2 * scores["its s.e."]]
paper.say(
    f"*{scores.index[0]}* has the lowest CRPS. The models that beat the independent GLM by more "
    f"than two errors are: {', '.join(clear) or 'none'}."
)

# %% [markdown]
# A forecast should also be *calibrated*: its 95% VaR should be exceeded by one policy in twenty. A
# quantile residual above the normal's 95% point marks such a policy.

# %%
points = {"95%": 1.645, "99.5%": 2.576}
exceeded = {}
for name, forecast in distributions.items():
    residuals = cd.scores.quantile_residuals(forecast, losses, seed)
    exceeded[name] = {level: 100 * (residuals > point).mean() for level, point in points.items()}
paper.show("Policies beyond their VaR, in %", pd.DataFrame(exceeded).T, data, 1)

# %% [markdown]
# The columns should read about 5 and 0.5. Larger values mean a tail that is too light. One hold-out
# period of one portfolio is thin evidence, so take no ranking here as general.
#
# ## Exercises
#
# **1. How much hangs on one policy?** Leave out the policy with the largest loss in the hold-out
# period, and compute the RMSE and the CRPS of each model again. Which measure moves more?

# %% tags=["solution", "hide-cell"]
others = losses < losses.max()
without = {
    "RMSE": premiums[others].apply(lambda mean: cd.scores.rmse(losses[others], mean)),
    "CRPS": crps[others].mean(),
}
change = 100 * (pd.DataFrame(without) / scores[["RMSE", "CRPS"]] - 1)
paper.show("Change in %. The RMSE squares each error, and the CRPS does not", change, data, 0)

# %% [markdown]
# **2. Will there be a claim?** Every distribution gives the chance of any claim, as `1 -
# forecast.cdf(0)`. Compute each model's Brier score, and that of `mixture`, whose forecast mean is
# this chance. Does the model that was built for the question win?

# %% tags=["solution", "hide-cell"]
chances = {name: 1 - forecast.cdf(0) for name, forecast in distributions.items()}
chances["Mixture"] = mixture.predict(holdout, history).mean
brier = (pd.DataFrame(chances).sub(losses > 0, axis=0) ** 2).mean().sort_values()
paper.show("Brier scores, best first", brier.to_frame("Brier"), data, 4)
paper.say("The mixture sees only whether a year had claims. The MVNB also sees how many.")

# %% [markdown]
# ## References
#
# - Frees, E. W., Lee, G. and Yang, L. (2016). Multivariate frequency-severity regression models in
#   insurance. *Risks* 4, 4. It describes the Wisconsin fund.
# - Gneiting, T. and Raftery, A. E. (2007). Strictly proper scoring rules, prediction, and
#   estimation. *Journal of the American Statistical Association* 102, 359–378.

# %% tags=["hide-cell"]
_ = paper.finish()  # no printed number belongs to this notebook
