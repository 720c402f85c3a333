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
# Collective Risk Model".*
#
# The micro-level copula ties a count to its claims within one year, so it cannot learn from the
# past. This paper adds a factor that a policyholder carries from year to year. Then both the number
# and the size of past claims say something about next year.
#
# We rerun its simulation study, refit a simulated twin of its private Singapore data, and apply the
# model to a public portfolio. In the tables our number comes first and the printed one follows in
# brackets.

# %% tags=["parameters"]
dataset = "wisconsin"  # the portfolio of the application: a name, or a YAML file's path
seed = 1
replications = 500
output = None

# %%

import numpy as np

from claimdep.comparison import league
from claimdep.compendium import fit_tables, whole_table
from claimdep.compendium.paper import Paper
from claimdep.papers import jitter
from claimdep.papers.factor_copula import applications, pictures, study_tables, twin

paper = Paper("factor-copula", output)
printed = {number: paper.printed(number) for number in [*range(1, 10), "text"]}

# %% [markdown]
# The model needs individual claims, for the reason that Figure 1 shows. Even when everything is
# independent, the average claim varies less at high counts, and no usual copula has that shape.

# %%
source = "SIMULATED and exact; counts uniform on 1 to 5, gamma claims of shape 2 (our choice)"
figure = jitter.figure(np.full(5, 0.2), 2000, seed)
paper.figure(1, "The copula of count and average claim under independence", figure, source)

# %% [markdown]
# ## The model
#
# Give each count and each claim a standard normal score. With one factor $R$ for the policyholder
# and one factor $V_t$ for each year,
#
# $$\text{count score}_t = \theta_1 R + \theta_3 V_t + \text{noise}, \qquad
# \text{size score}_{tj} = \theta_2 R + \theta_4 V_t + \text{noise}.$$

# %%
paper.figure(2, "The factors, and what they load on", pictures.diagram(), "none")

# %% [markdown]
# Four loadings give five correlations:
#
# | | Counts | Count and size | Sizes |
# |---|---|---|---|
# | Same year | | $\rho_1=\theta_1\theta_2+\theta_3\theta_4$ | $\rho_2=\theta_2^2+\theta_4^2$ |
# | Other years | $\rho_3 = \theta_1^2$ | $\rho_4 = \theta_1\theta_2$ | $\rho_5 = \theta_2^2$ |

# %%
theta = {"theta1": 0.7, "theta2": 0.3, "theta3": 0.5, "theta4": 0.5}
paper.show(
    "Two years, with two and three claims", pictures.examples(theta), "scenario 5's loadings"
)

# %% [markdown]
# The likelihood needs no such matrix. Given $R$ the years are independent, and $V_t$ can be
# integrated out by hand, so a year's sizes enter through their number, sum and sum of squares:
#
# $$L = \int \phi(r) \prod_t g(y_t \mid r)\, P(N_t = n_t \mid y_t, r)\, dr.$$
#
# We centre the quadrature on each policyholder's posterior of $R$. That posterior is also the
# experience rating. Changing the sign of $R$ or of $V$ changes nothing, so we report $\theta_1$ and
# $\theta_4$ as not negative. And $\theta_3$ enters only through $\theta_3\theta_4$, so it is not
# identified where $\theta_4 = 0$.

# %%
rating = applications.rating_table(theta, rate=0.3)
source = "invented histories; scenario 5's loadings, λ = 0.3, ξ = 1"
paper.show("Next year, after three years", rating, source)

# %% [markdown]
# ## The simulation study
#
# Each portfolio has 500 policyholders over three years, with Poisson counts of mean $\lambda = 2$
# and Weibull claims of mean $\xi = e^8$ and shape $\nu = 0.7$. Scenarios with
# $\theta_3 = \theta_4 = 0$ fit the restricted model.
#
# Every scenario with a loading of 0.7 is run a second time with 0.1, which is very likely what the
# authors ran. Table 1 has the printed settings. Tables 2 and 3 have 0.1, with $\theta_2$ taken as
# not negative. Their columns are in the order that the paper fills them, whatever its headings say:
# $\lambda$, $\xi$, the loadings, and $\nu$ last. In Table 3, $\xi$ is on the log scale.

# %%
study = paper.study("claimdep.papers.factor_copula.study:both_readings", replications, seed)
study, source = (
    study_tables.in_paper_terms(study),
    f"{replications} SIMULATED portfolios per scenario",
)
paper.show("How the fits ended", study.statuses(), source)

# %%
table, checks = study_tables.table_1(study, printed[1])
checks.append(study_tables.loading_erratum(study, printed[1], printed[3]))
paper.table(1, "Mean estimates of the settings and the correlations", table, source, checks)

# %%
bias, caption = study_tables.bias(study), "Relative bias in %, with ν last and Monte Carlo errors"
paper.table(2, caption, fit_tables.beside_errors(*bias), source, study_tables.checks(bias, study))

# %%
mse, caption = study_tables.mse(study), "Mean squared error, with ν last and Monte Carlo errors"
paper.table(3, caption, fit_tables.beside_errors(*mse), source, study_tables.checks(mse, study))

# %%
paper.show(
    "Coverage of 95% intervals (error)", fit_tables.with_brackets(*study.coverage(), 3), source
)

# %% [markdown]
# ## The Singapore portfolio, on a twin
#
# The twin has Table 5's records in each year, Table 4's shares, and Table 7's estimates as its
# truth. We assume that policyholders leave at random and never return, that their covariates are
# independent and constant, and that all are covered for whole years. A rare level with no claim in
# the twin is left out of the fit.

# %%
singapore, truth = twin.simulate(printed, seed)
history, holdout = paper.twin(singapore).split()
checks = [fit_tables.TWIN_INPUT]
paper.table(4, "Covariates", twin.table_4(history), singapore, checks)

# %%
table, checks = twin.table_5(singapore.book, printed[5])
paper.table(5, "Records by number of claims and year", table, singapore, checks, 0)
rate = printed[5].values["training"].drop("Total").pipe(lambda n: n.index.astype(int) @ n / n.sum())
paper.say(
    f"The twin has {history.counts.mean():.3f} claims per record, "
    f"and the printed table {rate:.3f}. "
    "So Table 7's coefficients do not give Table 5's counts at whole-year exposure. Part-year "
    "exposures would explain that, but the paper mentions none."
)

# %%
table, checks = twin.table_6(singapore.book, printed[5], printed[6])
paper.table(6, "Average claim by number of claims and year", table, singapore, checks, 0)

# %%
fits = twin.fit_nested(singapore, sizes="weibull")
table, checks = twin.table_7(fits["Full"], printed[7])
paper.table(7, "Estimates", table, singapore, checks)
for note in fits["Full"].warnings:
    paper.say(f"Note: {note}")

# %%
table, checks = twin.table_8(fits["Full"], printed[7], printed[8])
paper.table(8, "The five correlations", table, singapore, checks)

# %% [markdown]
# Nested model 1 has $R$ alone, model 2 has $V$ alone, and model 3 is independence. The paper does
# not say whether its forecasts use each policyholder's history, so we give both.

# %%
table, checks = twin.table_9(fits, singapore), twin.table_9_checks(printed[9])
paper.table(9, "Forecasts of the year 2000", table, singapore, checks, digits=1)
paper.say(
    f"The printed Gini indices lie within {np.ptp(printed[9].values.loc['Gini']):.1f} points of "
    f"each other. On a hold-out of this size one index has an error of about "
    f"{table.loc['Gini s.e.'].mean():.0f} points."
)

# %% [markdown]
# ## A real portfolio
#
# The portfolio that `dataset` names, with its last period held out. First the four nested models
# with the paper's margins, Poisson and Weibull. The tests allow for their null values lying on a
# boundary.

# %%
portfolio = paper.data(dataset, fallback=lambda: singapore, needs="sizes")
past, new = portfolio.split()
theirs = twin.fit_nested(portfolio, sizes="weibull")
digits = {**league.DIGITS, "test against the full model": 1}
paper.show("Poisson and Weibull margins", applications.nested_tests(theirs), portfolio, digits)

# %% [markdown]
# A copula can only rearrange its margins. If they are too light-tailed, the loadings are bent to
# make up for it. So here are the same models with negative binomial counts and lognormal claims.

# %%
ours = twin.fit_nested(portfolio, counts="negative-binomial", sizes="lognormal")
paper.show("Negative binomial and lognormal", applications.nested_tests(ours), portfolio, digits)
best = min(theirs["Full"], ours["Full"], key=lambda fit: fit.aic)
best.summary()

# %%
paper.show("The five correlations of that fit", best.dependence(), portfolio)

# %%
forecasts = {}
for margins, nested in {"Poisson, Weibull": theirs, "NB, lognormal": ours}.items():
    for name, fit in nested.items():
        forecasts[f"{margins}: {name}"] = fit.predict(new)
        if "theta1" in fit.names:  # the others cannot use a history
            forecasts[f"{margins}: {name}, with history"] = fit.predict(new, past)
scores = league.of_totals(forecasts, new)
paper.show("Forecasts of the hold-out period", scores, portfolio, league.DIGITS)
paper.say(
    "The other margins change the full model's AIC by "
    f"{ours['Full'].aic - theirs['Full'].aic:,.0f}. "
    f"The lowest CRPS belongs to *{scores['CRPS'].idxmin()}*, and the lowest RMSE to "
    f"*{scores['RMSE'].idxmin()}*."
)

# %% [markdown]
# ## Where we and the paper differ
#
# ### The study was likely run with 0.1, not 0.7
#
# No mean squared error can be below the square of its bias. At 0.7, scenario 7's printed biases
# break that rule, whether their columns hold $\nu$ or a loading, since both are 0.7. At 0.1 they do
# not.

# %%
table = study_tables.bias_against_mse(printed[2], printed[3])
paper.show("Scenario 7", table, "the printed Tables 2 and 3", 4)

# %% [markdown]
# So Tables 1 to 3 cannot all be right. Table 1 agrees with itself, since its correlations follow
# from 0.7. That is why we call the 0.1 likely and not proven.

# %% [markdown]
# ### The columns of Tables 2 and 3 are mislabelled
#
# Each row of Table 3 ends in its smallest MSE, where ours for $\nu$ would fit. In the restricted
# scenarios, which print no $\theta_3$ or $\theta_4$, it stands under $\theta_2$. The tables below
# compare every reading that we tried. A gap is the printed number less ours, in standard errors, so
# its mean square should be near 1. The sign matters at 0.1, where a weak loading can come out on
# either side of zero.

# %%
for number in (3, 2):
    table = study_tables.readings(study, printed[number], of_bias=number == 2)
    paper.show(f"Table {number}, by reading", table, source, whole_table.DIGITS)

# %% [markdown]
# We chose the reading after seeing these results, and even the best one fails as a whole. It
# accounts for the size of the printed numbers, and leaves the cells marked ‡ unexplained. Where the
# loadings are weak, the result depends on where an optimiser starts and stops, which the paper does
# not say.

# %% [markdown]
# ### Not all five correlations are significant

# %%
pvalues = printed[8].values["p"]
weak = ", ".join(f"{p:.2f} for {name}" for name, p in pvalues[pvalues > 0.05].items())
paper.say(
    f"Section 6 calls all five significant. Table 8 prints the p-values {weak}. Section 5.2 calls "
    "θ₁ and θ₂ the only significant loadings, and so credits the dependence to the shared factor. "
    f"In Table 7 they are {', '.join(applications.significant_loadings(printed[7]))}."
)

# %% [markdown]
# The authors could answer that a Wald test is poor for a square such as $\rho_2$, and that a
# significant $\theta_4$ implies $\rho_2 > 0$. That does not help $\rho_4$ and $\rho_5$, which
# vanish with $\theta_2$.

# %% [markdown]
# ### Table 5 leaves out a few records

# %%
totals = twin.totals_behind_percentages(printed[5])
paper.say(
    f"Its training rows hold {printed[5].values.at['Total', 'training']:,.0f} records, but its "
    f"percentages are of {' or '.join(f'{total:,}' for total in totals)}. Records with four or "
    "more claims were probably left out of the rows. Table 6 has an empty row for them."
)
table = twin.average_of_2000(printed[5], printed[6])
paper.show("Table 6's last cell, which no weighting gives", table, "the printed Tables 5 and 6", 0)

# %% [markdown]
# ### Corollary 2 loses the margins
#
# For a $t$ copula it keeps normal quantiles, and divides the variance by the mixing variable $W$.
# The count then no longer has its stated law. The fix is to use $t$ quantiles and densities, and to
# scale the factor by $1/\sqrt{W}$ too. `copula="t"` fits that model.

# %%
paper.show("At θ = 0, with 4 degrees of freedom", applications.corollary_2(4, 2.0), "none", 4)

# %% [markdown]
# ### ξ is not the mean claim, and λξ is not the premium
#
# Sizes are seen only when there is a claim, and more often when there are many. If the count and
# the sizes are dependent, the claims that we see are not a fair sample of their margin.

# %%
estimated = {name: truth[name] for name in theta}
means = applications.observed_means(estimated, rate=0.1, policies=500_000, seed=seed)
paper.show("With λ = 0.1 and ξ = 1", means, "exact and SIMULATED, at Table 7's loadings")

# %% [markdown]
# ### Slips in the text

# %%
slip = study_tables.RHOS[pictures.matrix(theta)[0].at["Y23", "Y22"]]
paper.say(
    f"In Example 1 the last row has ρ₁ next to the diagonal, where Definition 1 gives {slip} and "
    "symmetry demands it. Section 5.3 gives Nested 2 the best Gini index. That is the lowest one "
    f"in Table 9, and the highest belongs to {printed[9].values.loc['Gini'].idxmax()}. "
    "And the hold-out sample is given two sizes."
)
table, checks = twin.statements(singapore.book, printed[5], printed["text"], printed[8])
paper.table("text", "Numbers in the paper's text", table, "the printed Tables 5 and 8", checks)

# %% [markdown]
# ## Scorecard

# %%
paper.finish()
