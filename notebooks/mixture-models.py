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
# # Mixture models
#
# *Emiliano A. Valdez, "Empirical Investigation of Insurance Claim Dependencies", manuscript of
# 20 January 2006.*
#
# Risk theory usually takes claims to be independent. Are they? The paper borrows the Bernoulli
# mixtures of credit risk and fits them to nine years of a Singapore motor portfolio.
#
# Those data are private. So we compute what follows from the printed numbers, refit the models on
# simulated twins, and then apply them to public portfolios. In the tables our number comes first
# and the printed one follows in brackets.

# %% tags=["parameters"]
dataset = "french-panel"  # the portfolio of the application: a name, or a YAML file's path
seed = 1
twin_share = 1.0  # the twins' size, as a share of the paper's
output = None

# %%
import claimdep as cd
from claimdep.compendium.paper import Paper
from claimdep.papers.mixture_models import applications, evidence, exhibits, figures, tour, twins

paper = Paper("mixture-models", output)
printed = {number: paper.printed(number) for number in (1, 2, 3, 4, 5, "text")}

# %%
counts, checks = exhibits.table_1(printed[1])
paper.table(1, "Claims and policies by year", counts, "the paper's own counts", checks)

# %% [markdown]
# ## Many ways to be dependent
#
# A claim probability and a correlation do not fix the risk of a portfolio. The figure shows the
# number of claims among ten policies under the constructions of the paper's Section 2, all with
# Table 1's claim frequency.
#
# - The **Fréchet bounds** are the extremes: claims exclude each other, or all come at once.
# - A **common shock** hits every policy, or every policy of one class.
# - An **Archimedean copula**, here Clayton's, joins the claim indicators directly.
# - In a **latent-variable model** a claim occurs when a hidden normal score crosses a threshold.
#
# The last four panels have the same mean and the same variance. Their tails differ widely.

# %%
laws = tour.count_laws(q=counts.at["Total", "frequency, %"] / 100, rho=0.05)
paper.show("The number of claims among ten policies", tour.figure(laws), "none, exact laws")
paper.say(
    f"The chance that all ten claim is {laws.at[10, 'Global shock']:.1g} under a global shock, "
    f"and {laws.at[10, 'Clayton copula']:.1g} under the Clayton copula."
)

# %% [markdown]
# ## The model
#
# The paper chooses mixing. A group of records shares a random claim probability $Q$, and given $Q$
# its claim indicators $I_k$ are independent. The group's likelihood is
#
# $$L = E\left[\prod_k Q^{I_k}(1-Q)^{1-I_k}\right].$$
#
# | Model | $Q$ |
# |---|---|
# | Logit-normal | $1/(1+e^{-\mu-\sigma Z})$, with $Z$ standard normal |
# | Probit-normal | $\Phi(\mu+\sigma Z)$ |
# | Beta-binomial | $\mathrm{Beta}(a, b)$ |
# | Gamma | $1-\exp(-e^{\mu}Z)$, with $Z$ gamma of mean 1 |
#
# A record that is covered for a share $e$ of the year has the probability $1-(1-Q)^e$. Two moments
# of $Q$ give the claim probability, the correlation of two records, and the paper's measure
# $\delta$:
#
# $$q = E[Q], \qquad \rho = \frac{E[Q^2]-q^2}{q(1-q)}, \qquad \delta = \frac{E[Q^2]}{q-E[Q^2]}.$$
#
# What is a group? Equation 14 reads as one $Z$ for the whole portfolio, but a single draw could
# not give a $\sigma$ many standard errors from zero. We take a group to be one vehicle over its
# years, and come back to the other reading below.

# %% [markdown]
# ## The paper's fits, on twins
#
# Each printed fit gets a twin: a portfolio simulated from its estimates, with Table 1's records in
# each year and the printed number of vehicles. The rest is our assumption. Vehicles leave at
# random and never return, all are covered for whole years, and each keeps one lognormal premium.

# %%
premium_law = twins.log_premium_law(printed[2], printed[5])
vehicles = printed["text"].values.at["Vehicles", "value"]
panel = twins.vehicles(counts["policies"].drop("Total"), vehicles, premium_law, twin_share, seed)
plain, rated = twins.twins(panel, printed[2], seed), twins.twins(panel, printed[5], seed)
twin = paper.twin(plain["Logit-normal"])
paper.say(
    f"We give log(premium / 1000) the mean {premium_law[0]:.2f} and the standard deviation "
    f"{premium_law[1]:.2f}. Then the logit fits of Tables 2 and 5 imply the same mean and "
    "variance of the linear predictor."
)

# %% [markdown]
# A twin can show that the estimates are recovered. Its log-likelihood is its own, so the printed
# AIC and BIC are checked against the printed log-likelihood instead.

# %%
fits = twins.refit(plain)
table, checks = exhibits.estimates(fits, printed[2], printed[1])
copies = evidence.replicas(panel, printed[2], printed[3], copies=12, seed=seed)
checks += evidence.likelihood_checks(copies, printed[2], twin_share)
paper.table(2, "Maximum likelihood estimates", table, twin, checks)

# %% [markdown]
# The twins also give standard errors. Those of the two normal mixtures can be compared with the
# printed ones as a test of our reading of a group. The beta's rest on a faulty matrix, shown below.
#
# Table 3 needs no twin. It should follow from Table 2's estimates and Table 4's covariances.

# %%
table, checks = exhibits.table_3(printed[2], printed[4])
paper.table(3, "Measures of dependence", table, "the printed Tables 2 and 4", checks)

# %%
table, checks = exhibits.table_4(fits, printed[2], printed[4])
paper.table(4, "Covariances of the estimates", table, twin, checks)

# %% [markdown]
# ### The premium as a covariate
#
# Now $\mu = \beta_0 + \beta_1 \log(\text{premium}/1000)$. In the figures the lines come from the
# printed estimates, and the bands from our fits to the twins.

# %%
fits = twins.refit(rated)
table, checks = exhibits.estimates(fits, printed[5], printed[1])
paper.table(5, "Estimates with the premium as a covariate", table, twin, checks)

# %%
truths = {k: f.model.given(panel, twins.from_paper(printed[5].values[k])) for k, f in fits.items()}
source = f"lines from the printed Table 5, bands from {twin.label}"
paper.figure(1, "Claim probability by premium", figures.curves(fits, "q", truths=truths), source)

# %%
figure = figures.curves(fits, "delta", "relative_risk", truths=truths)
paper.figure(2, "The paper's δ, and the true relative risk, by premium", figure, source)

# %%
paper.figure(3, "Correlation by premium", figures.curves(fits, "rho", truths=truths), source)

# %% [markdown]
# ## Within a vehicle, or within a year?
#
# The paper motivates dependence by weather and road conditions, which all vehicles in a year would
# share. That model can be fitted to real numbers, because Table 1 is all that it needs.

# %%
yearly = applications.yearly_counts(printed[1])
by_year = applications.fit_four(yearly, shared="period", trials="policies")
digits = {"q": 4, "δ": 4, "ρ": 4, "ρ s.e.": 4, "a": 2, "b": 2, "test statistic": 1}
paper.show(
    "Q shared within a year", applications.comparison(by_year), "the printed Table 1", digits
)

# %% [markdown]
# This correlation is far smaller than Table 3's, and matters far more. A trait of one vehicle ties
# its own years together, so it is the basis of experience rating. But the vehicles of one year stay
# independent, and their claims average out. A trait of the year does not average out: with $n$
# policies it multiplies the variance of the number of claims by $1 + (n-1)\rho$.

# %%
rho, size = printed[3].values.at["ρ", "Logit-normal"], counts.at["2001", "policies"]
totals = applications.next_year_totals(by_year["Beta-binomial"], rho, size)
source = "beta mixtures with one q, and ρ from the printed Table 3 or fitted to Table 1"
paper.show(f"Claims in one year among {size:,} policies", applications.tails(totals), source, 0)
paper.show("The tail under each kind of sharing", applications.tail_figure(totals), source)

# %% [markdown]
# Nine years say little about a distribution of years, and a trend or a change of business would
# look the same. Take the second curve as an order of magnitude.

# %% [markdown]
# ## Real portfolios
#
# First the four mixtures on the panel that `dataset` names, with its exposures and no covariates.
# The test of no dependence allows for the null value lying on a boundary.

# %%
panel_data = paper.data(dataset, fallback="rand", needs="counts")
history, holdout = panel_data.split()
real_fits = applications.fit_four(history)
league = applications.comparison(real_fits)
paper.show("Q shared within a policy", league, panel_data, digits)

# %%
best = league.loc["log L"].idxmax()
paper.say(
    f"The {best.lower()} mixture has the highest likelihood. A claim in one period multiplies the "
    f"probability of one in another by {league.at['relative risk', best]:.2f}, against a "
    "claim-free period. With no covariates this includes what rating factors would explain."
)
rating = applications.experience_table(real_fits[best])
paper.show(f"Next period's claim probability, {best.lower()} mixture", rating, panel_data)

# %%
scores = applications.holdout_scores(real_fits, panel_data)
paper.show("Hold-out period: a lower Brier and a higher log score win", scores, panel_data, 4)

# %% [markdown]
# The Wisconsin fund has premiums, so the paper's Section 4.4 can be repeated there.

# %%
fund = paper.data("wisconsin-totals", fallback=lambda: rated["Logit-normal"])
normal_models = {"Logit-normal": cd.LogitNormal, "Probit-normal": cd.ProbitNormal}
priced = {
    name: model(frequency=twins.PREMIUM).fit(fund.book) for name, model in normal_models.items()
}
priced["Logit-normal"].summary()

# %%
figure = figures.curves(priced, "q", "rho", "relative_risk")
paper.show("Dependence by premium", figure, fund)

# %% [markdown]
# ## Where we and the paper differ
#
# ### δ is an odds
#
# The paper defines $\delta$ correctly, and calls it a relative risk. That is a matter of terms and
# no error, but it can mislead. Under independence $\delta$ equals $q/(1-q)$, not 1, so most of its
# size is no dependence at all. The usual relative risk, $P(I_1 = 1 \mid I_2 = 1) / P(I_1 = 1 \mid
# I_2 = 0)$, is 1 under independence. Figure 2 shows that the two move in opposite directions as the
# premium grows.

# %%
paper.show("Odds and relative risk", exhibits.odds_and_risk(printed[2]), "the printed Table 2")

# %% [markdown]
# ### Table 3 does not follow from Table 2
#
# The cells marked † for the two normal mixtures lie beyond what rounding allows. For the probit no
# quadrature is involved in $q = \Phi(\mu / \sqrt{1 + \sigma^2})$, so a coarse integration cannot be
# the cause there. We can solve backwards for the estimates that would give Table 3. They lie close
# to Table 2's, as those of another run of the optimiser would. We cannot tell which run is the
# maximum.

# %%
table = evidence.backwards(printed[2], printed[3])
paper.show("The estimates behind each table", table, "the printed Tables 2 and 3")

# %% [markdown]
# Table 3 does agree with itself, and that settles a slip in the appendix, which divides by $q -
# E[Q^2]$ where equation 15 has $q(1-q)$. The printed correlations follow equation 15.

# %%
paper.show("ρ from Table 3's q and δ", exhibits.table_3_alone(printed[3]), "the printed Table 3", 4)

# %% [markdown]
# ### Table 1 has too few claims for the fits
#
# Every mixture contains the independent model, so its maximum cannot be worse than independence on
# the same data. To see which table is the odd one out, we simulate twelve more twins at Table 3's
# probit values, and fit all three mixtures to each. A shortfall is how far Table 2's estimates
# score below the maximum.

# %%
source = f"{len(copies)} SIMULATED twins, at Table 3's probit values"
paper.show("Three mixtures on each twin", evidence.summary(copies), source, 1)
paper.say(
    "One claim probability for all of Table 1's records gives −log L = "
    f"{exhibits.independent_fit(printed[1]):,.1f}, and the best in Table 2 is "
    f"{printed[2].values.loc['−log L'].min():,.1f}. Scaled to the paper's size, the twins give "
    f"{copies['Probit-normal'].mean() / twin_share:,.0f}, from "
    f"{copies['claims'].mean() / twin_share:,.0f} claims. Table 1 has "
    f"{counts.at['Total', 'claims']:,.0f}."
)

# %% [markdown]
# So Tables 2 and 3 agree on the number of claims, and Table 1 is short. We call this likely and not
# proven, because the paper has exposures, and a fit that used them would not be equation 14.
#
# ### The beta fit is probably not a maximum

# %%
behind = printed[2].values.loc["−log L"] - printed[2].values.loc["−log L"].min()
paper.say(
    f"Table 2 puts the beta {behind['Beta-binomial']:.0f} behind the probit, and the logit "
    f"{behind['Logit-normal']:.0f}. On the twins the three maxima lie at most "
    f"{copies['range of the three'].max():.1f} apart. The beta's is near a = "
    f"{copies['a'].mean():.1f} and b = {copies['b'].mean():.0f}, and the printed estimates score "
    f"{copies['shortfall, Beta-binomial'].mean():.0f} below it."
)

# %% [markdown]
# With a few years per vehicle, the data say little more than $q$ and $\rho$, and each family can
# match both. The printed beta has a fifth of the others' $\rho$, and Table 4's matrix for it is not
# that of a maximum. Real data could still separate the families more than our twins do. But the
# paper's ranking of the models should not be relied on.

# %% [markdown]
# ### The beta covariance matrix and the BICs are impossible
#
# A correlation must lie between −1 and 1. And the BIC charges $\log n$ per parameter where the AIC
# charges 2, so it is the larger for any $n \ge 8$. Tables 2 and 5 print it smaller.

# %%
implied = exhibits.implied_correlations(printed[4])
paper.show("Correlation of the two estimates", implied, "the printed Table 4", 2)

# %% [markdown]
# With that matrix the delta method gives negative variances. Table 3's errors for the beta are the
# roots of their absolute values.

# %%
table = evidence.beta_variances(printed[2], printed[3], printed[4])
paper.show("The beta's errors in Table 3", table, "the printed Tables 2 to 4", 5)

# %% [markdown]
# ### The gamma mixture can be fitted
#
# The paper dropped it when its fit did not converge. In Example 3.1 the gamma has scale 1, and with
# a weight of 1 a single parameter has to set both $q$ and $\rho$. With a free scale it was fitted
# above like the others. Here it is on the twin, beside the model that generated the twin.

# %%
rivals = {name: twins.MODELS[name]().fit(twin.book) for name in ("Logit-normal", "Gamma")}
paper.show("The gamma mixture", applications.comparison(rivals), twin, digits)

# %% [markdown]
# ## Scorecard

# %%
table, checks = exhibits.statements(printed[2], printed[5], printed["text"])
paper.table("text", "Numbers in the paper's text", table, "the printed Tables 2 and 5", checks)
paper.finish()
