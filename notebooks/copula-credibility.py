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
# # Copula credibility
#
# *Edward W. Frees and Ping Wang, "Credibility Using Copulas", manuscript of 16 September 2004.*
#
# A town has had five costly years. What should it pay in the sixth? Classical credibility answers
# with one number, a weighted mean of the town's experience and everyone's. This paper answers with
# a whole distribution: it fits each year's claims by regression, joins the years with a copula,
# and conditions on the past.
#
# The paper's data are public, so every table can be recomputed. In the tables below our number
# comes first and the printed one follows in brackets.

# %% tags=["parameters"]
dataset = "massachusetts"  # the portfolio of the last analysis: a name, or a YAML file's path
seed = 1
bootstrap = 1999
simulated_towns = 20000
output = None

# %%
import claimdep as cd
from claimdep.compendium.paper import Paper
from claimdep.papers.copula_credibility import estimation, figures, margins, prediction

paper = Paper("copula-credibility", output)

# %% [markdown]
# ## The model
#
# Town $i$ has the average claim $Y_{it}$ in year $t$. On its own, $Y_{it}$ is gamma with shape
# $\alpha$ and a scale $\gamma_{it}$ that depends on covariates. Call its distribution function
# $F_{it}$ and its density $f_{it}$.
#
# Map each claim to the scale of a Student $t$ with $r$ degrees of freedom,
# $v_{it} = G_r^{-1}(F_{it}(y_{it}))$. The model says that a town's vector $v_i$ is multivariate
# $t$ with correlation matrix $\Sigma$, and that towns are independent. A town's log-likelihood is
#
# $$\ell_i = \sum_t \log f_{it}(y_{it}) + \log g_{r,\Sigma}(v_i) - \sum_t \log g_r(v_{it}).$$
#
# The matrix says how memory fades with the lag $k$ between two years:
#
# | Structure | Correlation at lag $k$ | Reading |
# |---|---|---|
# | Identity | $0$ | No memory of level. Under a $t$ copula, wild years still come together. |
# | Exchangeable | $\rho$ | A lasting trait of the town, as in Bühlmann's model |
# | AR(1) | $\rho^k$ | Memory that decays |
# | Toeplitz | $\rho_1, \rho_2$, then $0$ | Memory of two years |
#
# As $r$ grows the copula becomes Gaussian, and the identity matrix then means independence.

# %% [markdown]
# ## The data
#
# Bodily injury claims per unit of exposure, by town. The years 1993 to 1997 are fitted, and 1998
# is held out. Without the file, a twin simulated from Table 8 stands in: the code still runs, but
# nothing below can then count as reproduced.


# %%
def twin():
    return estimation.twin(paper.printed(8), seed)


towns = paper.data("massachusetts", fallback=twin, original=True)
history, holdout = towns.split()
fitted_years = towns.label.replace("1993–1998", "1993–1997")

# %%
paper.table(1, "Average claims by year", margins.describe(towns.book), towns, margins.TO_THE_DIGIT)

# %%
between_years = margins.correlations(towns.book)
paper.table(2, "Correlations between years", between_years, towns, margins.TO_THE_DIGIT)
paper.say(
    f"The smallest correlation between two years is {between_years.min().min():.2f}. "
    "That is the dependence which the copula has to carry."
)

# %% [markdown]
# ### Choosing a margin
#
# Points on the diagonal mean a good fit. The tests refit each distribution to samples drawn from
# it. They treat the pooled years as independent, which Table 2 denies, so they reject too readily.

# %%
paper.figure(1, "Q-Q plots of six margins", figures.quantile_plots(history), fitted_years)

# %%
pooled = margins.goodness_of_fit(history.totals, bootstrap, seed)
paper.table(3, "p-values of tests of fit", pooled, towns, margins.pvalue_checks(pooled, bootstrap))

# %% [markdown]
# ### Covariates
#
# PCI is income per head in thousands of dollars. PPSM is the log of population density.

# %%
paper.figure(2, "Claims and income", figures.claims_against(history, "PCI"), fitted_years)
paper.figure(3, "Claims and density", figures.claims_against(history, "PPSM"), fitted_years)

# %%
regression = margins.least_squares(history)
paper.table(4, "Least-squares regression of claims", regression, towns, margins.TO_THE_DIGIT)

# %% [markdown]
# ## Fitting the copula
#
# One fit takes two lines. The identity link is the one that gives the paper's numbers, as the
# section on differences shows.

# %%
model = cd.CopulaCredibility(severity=towns.severity, link="identity", structure="exchangeable")
model.fit(history).summary()

# %% [markdown]
# ### Without covariates
#
# Table 5 holds $r$ fixed in each row. Table 6 estimates it, which costs one more parameter.

# %%
grid = estimation.aic_grid(history, "1", paper.printed(5))
paper.table(5, "AIC without covariates", grid, towns, estimation.aic_checks(grid, paper.printed(5)))

# %%
table_6 = estimation.estimates(estimation.fit_all(history, "1"), paper.printed(6))
checks = estimation.table_6_checks(table_6, paper.printed(6))
paper.table(6, "Estimates without covariates", table_6, towns, checks)

# %% [markdown]
# ### With covariates
#
# Now the scale is $\gamma_{it} = \beta_0 + \beta_1 \mathrm{PCI}_{it} + \beta_2 \mathrm{PPSM}_{it}$.
# The library reports coefficients of the mean $\alpha\gamma_{it}$, so Table 8 divides them by
# $\alpha$, with standard errors by the delta method.

# %%
grid = estimation.aic_grid(history, towns.severity, paper.printed(7))
paper.table(7, "AIC with covariates", grid, towns, estimation.aic_checks(grid, paper.printed(7)))

# %%
fits = estimation.fit_all(history, towns.severity)
table_8 = estimation.estimates(fits, paper.printed(8))
checks = estimation.table_8_checks(towns, table_8, paper.printed(8))
paper.table(8, "Estimates with covariates", table_8, towns, checks)

# %%
gaussian = cd.CopulaCredibility(severity=towns.severity, link="identity", copula="gaussian")
correlation = cd.likelihood_ratio(fits["Identity"], fits["Exchangeable"])
tails = cd.likelihood_ratio(gaussian.fit(history), fits["Exchangeable"])
paper.say(
    f"The lowest AIC is in the {table_8.loc['AIC'].idxmin()} column. The covariates move the "
    f"exchangeable correlation from {table_6.at['ρ₁', 'Exchangeable']:.2f} to "
    f"{table_8.at['ρ₁', 'Exchangeable']:.2f}, and a likelihood-ratio test of zero has "
    f"p = {correlation.pvalue:.1g}. The test of the Gaussian copula against the $t$, which lies on "
    f"a boundary, has p = {tails.pvalue:.2g}."
)

# %% [markdown]
# ## Forecasting 1998
#
# Let $\rho$ hold the correlations of the new year with the $T$ known ones. The paper forecasts with
#
# $$v_{T+1} = \rho'\Sigma^{-1}v + \sigma\, t_r, \qquad \sigma^2 = 1 - \rho'\Sigma^{-1}\rho,$$
#
# mapped back through $G_r$ and $F^{-1}$. That is not quite the model's conditional law, as we show
# below, but the paper's exhibits are drawn with it. Figures 5 and 6 use the AR(1) structure.

# %%
full = cd.FullCredibility().fit(history).predict(holdout, history)
buhlmann = cd.Buhlmann().fit(history).predict(holdout, history)
copula = prediction.printed_forecast(fits["AR(1)"], holdout, history)

paper.figure(4, "Shrinkage by Bühlmann", figures.shrinkage(full, buhlmann, "Bühlmann"), towns)
paper.figure(5, "Shrinkage by the copula", figures.shrinkage(full, copula, "Copula mean"), towns)

# %% [markdown]
# Bühlmann's lines never cross, because every town gets the same weight. The copula's can: it
# shrinks each town towards what its own covariates predict. It also gives a range.

# %%
paper.figure(6, "Predictive quartiles of two towns", figures.predictive_ranges(full, copula), towns)

# %%
errors = prediction.table_9(fits, towns)
checks = prediction.table_9_checks(fits, towns, paper.printed(8), paper.printed(9))
paper.table(9, "Sums of squared prediction errors in 1998", errors, towns, checks, digits=1)

# %%
gain = (buhlmann.mean - holdout.totals) ** 2 - (copula.mean - holdout.totals) ** 2
paper.say(
    f"Bühlmann's sum less the AR(1) copula's is {gain.sum():,.0f}, with a standard error of "
    f"{gain.std() * len(gain) ** 0.5:,.0f} across towns. Read the ranking with that in mind."
)

# %% [markdown]
# ## Where we and the paper differ
#
# Comparisons with printed fits hold on the original data only. Each table names its data.

# %% [markdown]
# ### The link is not the canonical one
#
# Section 4.3 specifies the gamma's canonical link, which is the inverse. Compare the maximum under
# each link with the printed AICs.

# %%
paper.show("AIC under each link", estimation.links(history, paper.printed(8)), towns)

# %% [markdown]
# ### Table 6 exchanges the shape and the scale
#
# Their product, the mean, is the same either way, so the slip is easy to miss. The likelihood is
# not the same. Here it is at the printed estimates, read both ways.

# %%
readings = estimation.shape_and_scale(history, paper.printed(6))
paper.show("AIC at the estimates of Table 6", readings, towns)

# %% [markdown]
# ### Table 8's Toeplitz column is not the maximum
#
# The paper shows this itself. A fit with $r$ free cannot be worse than one with $r = 8$, yet
# Table 7's entry, charged for the extra parameter, beats Table 8's. The Toeplitz entry of Table 9
# inherits the fault.

# %%
evidence = estimation.toeplitz(history, fits["Toeplitz"], paper.printed(7), paper.printed(8))
paper.show("The Toeplitz fit", evidence, towns)

# %%
inherited = prediction.at_printed_estimates(towns, paper.printed(8))
inherited["printed"] = paper.printed(9).values["SSPE"]
paper.show("Table 9 from the printed estimates", inherited, towns, digits=1)

# %% [markdown]
# ### Equations 2.2 and A.2 are not the conditional law
#
# A multivariate $t$ is a normal vector times one random scale. The appendix integrates that scale
# out over its prior, but the past has already said something about it: a town with wild years is
# likely to stay wild. Dividing the joint density by that of the past gives
#
# $$v_{T+1} = \rho'\Sigma^{-1}v + \sigma\sqrt{\frac{r + v'\Sigma^{-1}v}{r + T}}\; t_{r+T}.$$
#
# `fit.predict` uses this law. The means move little, and the intervals a lot.
# A correct 90% interval covers 90% whatever the history was.

# %%
coverage = prediction.coverage(paper.printed(8), simulated_towns, seed)
source = f"{simulated_towns:,} SIMULATED towns, from Table 8's AR(1) column"
paper.show("Coverage of 90% intervals, by the size of v′Σ⁻¹v", coverage, source)
moved = (fits["AR(1)"].predict(holdout, history).mean / copula.mean - 1).abs().max()
paper.say(f"Among the towns fitted above, no AR(1) mean moves by more than {moved:.1%}.")

# %% [markdown]
# ### Bühlmann's variance is an unstated choice
#
# The paper names no estimator of the variance between towns. Its figure appears with the plain
# variance of the town means, which also holds the noise of a five-year average. The library
# subtracts that noise. Either is a fair choice, so this is no error.

# %%
variants = prediction.buhlmann_variants(towns).assign(
    printed=paper.printed(9).values.at["Bühlmann", "SSPE"]
)
paper.show("Two estimates of the between variance", variants, towns, {"SSPE": 1, "printed": 1})

# %% [markdown]
# ### Table 3 has thresholds in the gamma and the lognormal
#
# The text mentions a threshold only for the Weibull. Table 3's bounds hold once the gamma and the
# lognormal have one too, so the table is right. Here are their p-values without it. That matters,
# because the gamma which the paper goes on to fit has no threshold.

# %%
pvalues = margins.goodness_of_fit(history.totals, bootstrap, seed, margins.WITHOUT_THRESHOLD)
met = margins.bounds_met(pvalues.reindex(pooled.index), paper.printed(3))
paper.show(
    "p-values with no threshold", pvalues.assign(**{"printed bounds met": met}), fitted_years
)

# %% [markdown]
# ### Table 1 is in dollars, not thousands

# %%
numbers, checks = margins.statements(towns.book, history, paper.printed("text"))
paper.table("text", "Numbers in the paper's text", numbers, towns, checks)
paper.say(
    "Read as thousands, the claims per unit of exposure would be "
    f"{1000 * towns.book.totals.mean() / towns.book.policies['PCI'].mean():.1f} times the "
    "towns' income per head."
)

# %% [markdown]
# ## Other margins, on any portfolio
#
# The paper fits the gamma alone. This section compares three margins, with a log link and the
# exact forecast, on the portfolio that `dataset` names. The model is of positive amounts, so
# periods without one are set aside. A higher log score is better.

# %%
portfolio = paper.data(dataset, fallback=twin, needs="totals")
league, best = prediction.compare_margins(portfolio)
paper.show("Fit, and forecasts of the hold-out period", league, portfolio, {"AIC": 1, "RMSE": 2})

# %%
paper.say(
    f"The lowest AIC belongs to *{league['AIC'].idxmin()}*, summarised below. The lowest hold-out "
    f"error belongs to *{league['RMSE'].idxmin()}*."
)
best.summary()

# %% [markdown]
# ## Scorecard

# %%
paper.finish()
