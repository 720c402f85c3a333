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
# Some policyholders claim more often than their rating factors suggest, and some claim more
# dearly. The usual model for that is a GLMM, whose likelihood is an integral with no closed form.
# The slides choose random effects for which the integral can be done by hand, and let the number
# of claims move their average size.
#
# Their Singapore data are private. We rerun the analysis on a simulated twin and then on a public
# portfolio. In the tables our number comes first and the printed one follows in brackets.

# %% tags=["parameters"]
dataset = "wisconsin-totals"  # the portfolio of the application: a name, or a YAML file's path
seed = 1
output = None

# %%
import pandas as pd

from claimdep.compendium import fit_tables
from claimdep.compendium.paper import Paper
from claimdep.papers.gb2_random_effects import evidence, exhibits, twin

paper = Paper("gb2-random-effects", output)
printed = {number: paper.printed(number) for number in (1, 2, 3, 4, "covariates", "text")}

# %% [markdown]
# ## The models
#
# Policyholder $i$ has $N_{it}$ claims in year $t$, with average size $C_{it}$. Given two
# independent effects $B_i$ and $U_i$,
#
# $$N_{it} \sim \text{Poisson}(B_i\,\nu_{it}), \qquad E[C_{it} \mid N_{it} = n] = U_i\,\mu_{it},
# \qquad \nu_{it} = e_{it}\exp(x_{it}'\alpha), \quad \mu_{it} = \exp(x_{it}'\beta + \theta n).$$
#
# The average of $n$ claims has the shape $v_{it} = n/\phi$. A year with no claim says nothing
# about severity.
#
# | Model | Outcome | Effect |
# |---|---|---|
# | Poisson | Poisson | none |
# | MVNB | Poisson | gamma, with shape $r$ |
# | Gamma GLM | gamma | none |
# | Gamma GLMM | gamma | lognormal |
# | MVGP | gamma | inverse gamma, with shape $k+1$ |
# | MVGB2 | generalised gamma, with power $p$ | generalised inverse gamma, with the same power |
#
# ### Why conjugacy gives closed forms
#
# As a function of $B$, a Poisson history is proportional to $B^{\sum N} e^{-B \sum \nu}$. As a
# function of $G = U^{-p}$, a history of generalised gamma averages is proportional to
# $G^{\sum v} e^{-G \sum y}$, where $y$ is a rescaled $p$-th power of $C/\mu$. Both have the form of
# a gamma density. Give $B$ and $G$ gamma priors, and one integral serves the MVNB, the MVGP and the
# MVGB2:
#
# $$\int_0^\infty g^{A} e^{-gY}\, \frac{b^a g^{a-1} e^{-bg}}{\Gamma(a)}\,dg
# = \frac{\Gamma(a+A)}{\Gamma(a)}\, \frac{b^a}{(b+Y)^{a+A}}.$$
#
# The posterior is gamma again, with $a + A$ and $b + Y$. So experience rating is two ratios:
#
# $$E[B \mid \text{past}] = \frac{r + \sum N}{r + \sum \nu}, \qquad
# E[U \mid \text{past}] = \frac{k + \sum v\, C/\mu}{k + \sum v} \quad (p = 1).$$
#
# ## The twin
#
# We simulate from the printed MVNB and MVGB2 fits. They do not define a portfolio as they stand:
# the age polynomial is rounded to zero, which also spoils the intercepts, and $r$, $k$ and $\phi$
# are not given. The values below are ours, and what they replace gets no verdict.
#
# We also assume years of equal size, whole-year exposures, and covariates that are independent of
# each other and constant over time, with the printed shares and means.

# %%
assumed = twin.Assumptions()
singapore, truth = twin.simulate(printed, assumed, seed)
paper.twin(singapore)
paper.show("Our assumptions", assumed.table(), "none")
paper.say(
    f"The claim rate has some support. Table 3's BICs imply about "
    f"{round(exhibits.implied_records(printed[3]), -2):,.0f} records with a claim."
)

# %%
contest = exhibits.Contest(singapore)
given = [fit_tables.TWIN_INPUT]
caption = "Covariates of the training records"
paper.table("covariates", caption, twin.describe(contest.history), singapore, given)
size = pd.DataFrame({"value": [len(contest.history.ids), len(contest.history)]})
paper.table("text", "Size, 1993–2000", size.set_axis(printed["text"].text.index), singapore, given)

# %% [markdown]
# Here is the generating model at work. Claim-free years earn a small discount. Any claim raises the
# frequency factor, while the severity factor follows the claim's size.

# %%
typical = contest.history.policies.query("Car == 1 and Comprehensive == 1").head(1)
figure = evidence.premium_path(truth, typical)
paper.show("How one history moves the premium", figure, "an invented policyholder of the twin")

# %% [markdown]
# ## Frequency
#
# The twin comes from the MVNB, so only that column can be recovered.

# %%
table = exhibits.estimates(contest.frequency)
checks = exhibits.table_1_checks(table, printed[1], len(contest.history))
paper.table(1, "Estimates of the frequency models", table, singapore, checks)

# %% [markdown]
# The year 2001 is held out, and each forecast uses the policyholder's history. The Gini index is
# twice the area between the diagonal and the curve of claims against records, ordered by forecast.

# %%
table = exhibits.validation(contest.count_forecasts, contest.counts, power=1)
checks = exhibits.validation_checks(printed[2])
paper.table(2, "Forecasts of the count in 2001", table, singapore, checks, digits=5)

# %%
figure = exhibits.lorenz(contest.count_forecasts, contest.counts, "claims")
paper.figure(1, "Lorenz curves of the frequency models", figure, singapore)

# %% [markdown]
# ## Severity
#
# All four of our log-likelihoods are the density of the average claim, so they can be compared.

# %%
table = exhibits.estimates(contest.severity)
checks = exhibits.table_3_checks(table, printed[3])
shown = table.drop(columns=table.filter(like="s.e."))
paper.table(3, "Estimates of the severity models", shown, singapore, checks)

# %%
table = exhibits.validation(contest.average_forecasts, contest.averages, power=2)
checks = exhibits.validation_checks(printed[4])
paper.table(4, "Forecasts of the average claim in 2001", table, singapore, checks)

# %%
figure = exhibits.lorenz(contest.average_forecasts, contest.averages, "average claims")
paper.figure(2, "Lorenz curves of the severity models", figure, singapore)

# %%
figure = exhibits.quantile_plots(contest.average_forecasts, contest.averages)
paper.figure(3, "Q-Q plots of the average claims of 2001", figure, singapore)

# %% [markdown]
# The twin was drawn from the MVGB2, so a good showing by the MVGB2 here is a check of the code and
# no evidence for the model. That has to come from real data.
#
# ## A real portfolio
#
# The same six fits, on the portfolio that `dataset` names, with its last period held out.

# %%
portfolio = paper.data(dataset, fallback="rand", needs="counts and totals")
real = exhibits.Contest(portfolio)
paper.show("Frequency models", exhibits.estimates(real.frequency), portfolio)
table = exhibits.estimates(real.severity)
paper.show("Severity models", table.drop(columns=table.filter(regex=" p$")), portfolio)

# %%
counts = exhibits.validation(real.count_forecasts, real.counts, power=1).drop("MSE")
averages = exhibits.validation(real.average_forecasts, real.averages, power=2).drop("MSE")
paper.show("Forecasts of the count", counts, portfolio)
paper.show("Forecasts of the average claim", averages, portfolio, {"RMSE": 0, "MAE": 0, "CRPS": 0})

# %%
figure = exhibits.quantile_plots(real.average_forecasts, real.averages)
paper.show("Q-Q plots of the hold-out period's average claims", figure, portfolio)

# %% [markdown]
# The premium joins both parts. With the count in the severity's mean it is
#
# $$E[N C] = E[N e^{\theta N}]\; e^{x'\beta}\, E[U \mid \text{past}].$$

# %%
totals = real.total_losses()
paper.show("Forecasts of the total loss", totals, portfolio, {"AIC": 1, "RMSE": 0, "CRPS": 0})

# %%
rankings = {"AIC": table.loc["AIC"].dropna(), "hold-out CRPS": averages.loc["CRPS"]}
rankings["hold-out RMSE"] = averages.loc["RMSE"]
for measure, values in rankings.items():
    paper.say(f"Severity models by {measure}, best first: {', '.join(values.sort_values().index)}.")
paper.say(
    f"For the total loss, *{totals['CRPS'].idxmin()}* has the lowest CRPS and "
    f"*{totals['Gini'].idxmax()}* the highest Gini index. The largest loss is "
    f"{real.holdout.totals.max() / real.holdout.totals.sum():.0%} of the hold-out period's total."
)

# %% [markdown]
# ## Where we and the slides differ
#
# ### A rate that is used as a scale
#
# The slides define the generalised gamma with a rate, and then put the mean into that slot. Read as
# a scale, everything holds: the effect has mean 1, and the closed-form MVGB2 density equals the
# numerical integral. So the formula is right, and only the definition slips.

# %%
readings = evidence.two_readings(assumed.k, assumed.phi, truth.severity["p"])
paper.show("The two readings, by numerical integration", readings, "an invented history", 6)

# %% [markdown]
# ### Moments need conditions
#
# The slides give the mean and the variance without them. The mean needs $(k+1)p > 1$ and the
# variance $(k+1)p > 2$. That can matter on real data.

# %%
tails = {"MVGP": real.severity["MVGP"]["k"] + 1}
tails["MVGB2"] = (real.severity["MVGB2"]["k"] + 1) * real.severity["MVGB2"]["p"]
table = (
    pd.Series(tails).to_frame("(k + 1)p").assign(**{"finite variance": lambda t: t["(k + 1)p"] > 2})
)
paper.show("Moments of a newcomer's severity", table, portfolio, 2)

# %% [markdown]
# The premium needs one too. Under the MVNB,
# $E[N e^{\theta N}] = \nu e^\theta\,(1 - \nu(e^\theta - 1)/r)^{-r-1}$, which is infinite once
# $\nu(e^\theta - 1) \ge r$. A modest positive $\theta$ can do that to a large policy.

# %%
table = evidence.count_corrections(rate=10.0, r=assumed.r, thetas=[-0.08, 0, 0.08, 0.2])
paper.show("The count correction for ten expected claims", table, "none, exact laws", 2)

# %% [markdown]
# ### The GLM's log-likelihood may be on another basis
#
# For a gamma GLM weighted by the counts, R's `logLik` multiplies each log density by its weight.
# That counts a year with two claims twice, and is not the density of an average. We recompute it.

# %%
for contender, data in ((contest, singapore), (real, portfolio)):
    bases = evidence.two_bases(contender.severity["Gamma GLM"], contender.severity["MVGP"])
    paper.show("Two bases for one GLM", bases.to_frame("value"), data)
theirs = printed[3].values.loc["log L"]
paper.say(
    f"In Table 3 the ratio of the GLM to the MVGP is {theirs['Gamma GLM'] / theirs['MVGP']:.3f}, "
    f"a gap of {theirs['MVGP'] - theirs['Gamma GLM']:,.0f}. On the twin, "
    "the random effect is "
    f"worth {contest.severity['MVGP'].llf - contest.severity['Gamma GLM'].llf:,.0f}."
)

# %% [markdown]
# The change of basis alone gives a ratio close to the number of claims per claiming year. On the
# twin that number, and the worth of the random effect, follow from our own claim rate, $r$ and $k$.
# Still, any motor portfolio has a little over one claim per claiming year, and that is the kind of
# ratio that Table 3 prints. So most of its gap is probably this artefact. Only the original data
# could prove it, and the cell stays `needs-data`. The printed GLMM lies between the two, and we
# have not tested why.
#
# ### Labels
#
# Table 1's BICs lie below its AICs, which is impossible with 8 records or more. The "MSE" of Table
# 4 is far below the square of its MAE, which is impossible too, so it must be a root MSE. Table 2's
# is possible as printed, but on the twin it is the RMSE that has its size. Table 3's AIC for the
# MVGB2 counts one parameter fewer than ours, either $p$ or $k$.
#
# ## Scorecard

# %%
paper.finish()
