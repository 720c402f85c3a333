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
# # Do the findings hold?
#
# Each of the five papers on dependence ends with a statement about real claims. Four of them rest
# on data that we do not have, so their lectures run on simulated twins. A twin can test our code,
# but it cannot confirm a finding, because we put the finding into it ourselves. This lecture takes
# ten findings to every public portfolio that can carry them, and gives each pair one verdict.
#
# It assumes the lectures on the five papers.

# %% tags=["parameters", "hide-cell"]
portfolios = [
    "wisconsin",
    "wisconsin-above-deductible",
    "french-fleets",
    "french-claims-2003",
    "french-panel",
    "rand",
    "usworkcomp",
    "massachusetts",
]
seed = 1
output = None

# %% tags=["hide-cell"]
from claimdep.compendium import style
from claimdep.compendium.paper import Paper

style.use()
paper = Paper("evidence", output)

# %% [markdown]
# ## The rules
#
# With ten findings, eight portfolios and a choice of margins, a determined analyst could reach
# almost any conclusion. So we wrote down the rules of this section before we ran them on the real
# portfolios. That protection is not complete. We had already seen rough estimates on most of these
# portfolios, and they taught us which traps the rules must avoid.
#
# ### The findings
#
# An *estimand* is the quantity whose value would settle a finding. The *rival* is the model that
# the paper itself set out to beat.
#
# | Paper | Finding | Estimand | If false | In the paper | Rival |
# |---|---|---|--:|--:|---|
# | [Valdez](mixture-models.ipynb) | A claim makes another more likely | The relative risk after a claim, in the logit-normal mixture | 1 | 1.4 | Independent years |
# | [Jeong and Valdez](gb2-random-effects.ipynb) | More claims go with a smaller average | The MVGB2's $\theta$ | 0 | −0.08 | $\theta = 0$ |
# | | The GB2 random effect forecasts better | The MVGB2's gain in log score | 0 | | The better of the gamma GLM and GLMM |
# | [Frees and Wang](copula-credibility.ipynb) | The years' amounts are correlated | The $t$ copula's exchangeable $\rho$ | 0 | 0.44 | Independence |
# | | The $t$ copula fits better than the Gaussian | 1 / degrees of freedom | 0 | 0.12 | The Gaussian copula |
# | | The copula's premium beats Bühlmann's | The fall in squared error | 0 | 4.4% | Bühlmann–Straub, with the same covariates |
# | [Oh, Ahn and Lee](micro-level-copula.ipynb) | A count and its claims are negatively correlated | $\rho_1$ | 0 | −0.018 | Independence |
# | | A year's claims are positively correlated | $\rho_2$ | 0 | 0.027 | Independence |
# | | The copula's VaR beats Tweedie's | The fall in the quantile score of the 99.5% VaR | 0 | | The Tweedie GLM |
# | [Oh, Jeong, Ahn and Valdez](factor-copula.ipynb) | Dependence across years adds to that within one | $\rho_3$, between two years' counts | 0 | 0.069 | The yearly factor alone |
#
# Seven of the findings are about a parameter, and three are about forecasts. A finding is tested on
# every portfolio that has the outcomes it needs, with the rating factors of the portfolio's
# description on both sides. Frees and Wang's model sees only the positive totals, and gets the log
# exposure as a further term. Their premium is tested only where at least 80% of the periods have a
# loss, and Valdez's finding only where fewer do.
#
# ### The numbers
#
# - **The estimate** of a parameter uses all periods. The copulas get negative binomial counts and
#   spline sizes, because a margin that does not fit creates false dependence.
# - **Its interval** has standard errors that are clustered by policyholder. If a finding is tested
#   on $m$ portfolios, the level is $1 - 0.05/m$, which is Bonferroni's correction. Some estimands
#   cannot go below their value under independence, and Wald's interval fails near that edge. If it
#   reaches the edge, we use the profile interval, widened by the ratio of the clustered standard
#   error to the model's own.
# - **The placebo** is the median estimate on five shuffled copies of the portfolio, which keep its
#   margins and covariate effects but have no dependence.
# - **The estimate without the largest** leaves out the four policyholders with most claims, or with
#   the largest losses if there is no count.
# - **The gain** is the model's log score less its rival's, summed over the later periods. Both are
#   trained on the earliest periods that hold half of the rows, and on at least two. Their margins
#   are chosen by AIC on those periods alone. Each later period is then forecast with all the
#   periods before it as the history. A portfolio with one period is split between alternate
#   policyholders. The gain's standard error is clustered too.
#
# ### The verdicts
#
# An estimate is *clear* if its interval excludes the value that it would have if the finding were
# false, the placebo gives less than half of it, and its sign survives without the largest
# policyholders. The rival is *clearly better* if the gain's interval lies below zero.
#
# A finding about forecasts needs another control than a placebo, because a better margin can beat
# the rival with no help from the dependence. To support it, the model must also beat itself with the
# dependence switched off, by the same score and at the same level. For the micro-level copula that
# means independent claims, and for the other two it means a forecast with no history.
#
# | Verdict | Rule |
# |---|---|
# | supported | The estimate is clear and on the paper's side, and the rival is not clearly better. |
# | contradicted | The estimate is clear and on the other side. Or else its interval includes no effect, and either the rival is clearly better, or both the interval and the estimate without the largest fall short of half the paper's effect. |
# | underpowered | Anything else. The data cannot tell, which is different from finding nothing. |
# | untestable | The portfolio lacks what the finding needs. |
#
# We never pool the portfolios. A finding may be true of buildings and false of cars, and an average
# would hide that.

# %%
results = paper.survey("claimdep.papers.evidence.examination:examine", portfolios, seed)

# %% tags=["hide-cell"]
_ = paper.finish()  # no printed number belongs to this notebook
