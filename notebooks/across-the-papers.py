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
# None of the five papers compares itself with the others. This notebook puts all their models on
# one portfolio and asks three questions. What dependence does each one see? What does ignoring it
# do to a premium, and to the loss that comes once in 200 years? And which forecasts best?

# %% tags=["parameters"]
dataset = "wisconsin"  # a name, or a YAML file's path. It needs individual claims.
seed = 1
simulations = 10000
output = None

# %%
from claimdep.comparison import league, plots
from claimdep.comparison.contest import Contest
from claimdep.compendium.paper import Paper, plain
from claimdep.compendium.published import Printed
from claimdep.papers.across_the_papers import effects
from claimdep.papers.factor_copula import twin

paper = Paper("across-the-papers", output)


def factor_twin():
    return twin.simulate({k: Printed.of("factor-copula", k) for k in (4, 5, 7, "text")}, seed)[0]


data = paper.data(dataset, fallback=factor_twin, needs="sizes")
contest = Contest(data)

# %% [markdown]
# ## What each model captures
#
# | Model | Counts over time | Sizes over time | Count with size | Sizes within a year |
# |---|---|---|---|---|
# | Bernoulli mixtures | any claim or none | | | |
# | MVNB with a severity model | yes | yes, but for the GLM | as a covariate | |
# | Micro-level copula | | | yes | yes |
# | Factor copula | yes | yes | yes | yes |
# | Copula credibility | | positive totals | | |
# | Bühlmann | linear in the totals | linear in the totals | | |
#
# The estimates below use all periods. The copulas take the margins that fit best under
# independence. An infinite $r$, $k$ or `df`, or a zero for any other measure, would mean none of
# that dependence. The exceptions are the mixtures' $q$, $\delta$ and relative risk. The intervals
# are Wald intervals, so that of a poorly determined parameter can leave its range.

# %%
paper.show("Dependence, with 95% intervals", contest.dependence(), data)
failed = [name for name, notes in contest.notes.items() if "FAILED" in notes[-1]]
paper.say(f"Models that could not be fitted or scored: {plain('; '.join(failed)) or 'none'}.")

# %% [markdown]
# ## What ignoring it does to a premium
#
# From here on the last period is held out. The independent GLM charges the same for the same
# covariates, whatever the past. The table gives each model's premiums as a percentage of the
# GLM's, for policyholders grouped by their past claims. The last row is what they then cost. The
# overall level of a row also reflects its margins, so read the slope across the columns.

# %%
paper.show("Premiums, in % of the independent GLM's", effects.premiums_by_history(contest), data, 0)

# %% [markdown]
# ## What it does to the 99.5% loss
#
# Every model here keeps policyholders independent of each other, so what widens the portfolio's
# total is the weight of each policy's own tail. A shock that hits all policies in one year would
# add to all of these, as the mixture notebook shows. The estimates are treated as known.

# %%
tails, observed = effects.portfolio_tails(contest, simulations, seed), contest.holdout.totals.sum()
source = f"{data.label}; {simulations:,} simulated years from each fit"
paper.show("The total loss, in millions, with the VaR's Monte Carlo range", tails, source)
paper.show("The mean and the 99.5% loss", effects.tails_figure(tails, observed), source)
paper.say(
    f"The 99.5% loss runs from {tails['VaR 99.5%'].min():,.1f} million under "
    f"*{tails['VaR 99.5%'].idxmin()}* to {tails['VaR 99.5%'].max():,.1f} million under "
    f"*{tails['VaR 99.5%'].idxmax()}*. The period cost {observed / 1e6:,.1f} million, and its "
    f"largest single claim {contest.holdout.sizes.max() / 1e6:,.2f} million."
)

# %% [markdown]
# ## Which forecasts best
#
# The CRPS scores the whole distribution, the RMSE its mean, and the Gini index only the order of
# the policies. Bühlmann has no distribution, so its CRPS is its mean absolute error.

# %%
scores = contest.league()
paper.show("Forecasts of each policy's total loss", scores, data, league.DIGITS)
gaps = league.differences(contest.entries, effects.BASELINE)
paper.show("Differences from the independent GLM", gaps, data, league.DIGITS)

# %%
best, second = scores.index[:2]
lead = league.differences(contest.entries, best).loc[second]
clear = gaps.index[gaps["CRPS"] < -2 * gaps["CRPS s.e."]]
paper.say(
    f"*{best}* has the lowest CRPS. It leads *{second}* by {lead['CRPS']:,.1f}, with an error of "
    f"{lead['CRPS s.e.']:,.1f}. The models that beat the independent GLM by more than two errors "
    f"are: {', '.join(clear) or 'none'}."
)

# %%
paper.show("How often each VaR was exceeded", plots.calibration(contest.entries), data)

# %% [markdown]
# The mixtures forecast only whether there is a claim. Every model with a distribution can be
# scored on that question too.

# %%
paper.show("Whether a policy has any claim", contest.claim_scores(), data, 4)

# %% [markdown]
# One hold-out year of one portfolio is thin evidence. `claimdep compare` runs this on yours.

# %%
_ = paper.finish()  # no printed number belongs to this notebook
