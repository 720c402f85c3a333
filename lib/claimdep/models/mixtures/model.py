"""Valdez (2006): whether a policy has a claim, with a claim probability that a group shares."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from claimdep.arrays import Array, first_of_each, row_codes
from claimdep.core.model import Fit, Model
from claimdep.core.problem import Problem
from claimdep.core.registry import registered
from claimdep.errors import InputError, check_choice, listing
from claimdep.fitting import splitting
from claimdep.fitting.likelihood import Evaluation, Likelihood, Values, by_quadrature
from claimdep.fitting.parameters import Block, Real, Regression, Square
from claimdep.forecasts.target import Target
from claimdep.models.mixtures import laws
from claimdep.models.mixtures.closed_forms import BetaRecords, ClosedForm, GammaRecords
from claimdep.models.mixtures.forecast import BinomialMixtureForecast
from claimdep.models.mixtures.grid import GRIDS, SharedGrid
from claimdep.models.mixtures.histories import Histories
from claimdep.models.mixtures.likelihood import Cells, cells_of, group_loglik
from claimdep.numerics import random_effects
from claimdep.numerics.random_effects import Quadrature, Rule
from claimdep.portfolio import columns
from claimdep.portfolio.design import Design
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.terms import Terms
from claimdep.reading.names import find


@dataclass(frozen=True, kw_only=True)
class BernoulliMixture(Model):
    """Given its group's Q, a policy with exposure e has a claim with probability 1 − (1 − Q)ᵉ.

    Parameters
    ----------
    frequency
        The terms of the linear predictor η.
    shared
        Who shares Q: a "policy" over its periods, all policies in a "period", or "none",
        which is the independent model.
    trials
        For grouped data, the column with the number of policies in each row. The count is then
        the number of them with a claim.
    """

    _may_break_laws: ClassVar[bool] = False  # a probability cannot be proportional to the volume
    _mixing: ClassVar[laws.Mixing]
    _spread: ClassVar[str] = "sigma"
    _rules: ClassVar[list[Rule]] = random_effects.RULES
    _closed_form: ClassVar[type[ClosedForm] | None] = None
    frequency: str = "1"
    shared: str = "policy"
    trials: str | None = None

    def __post_init__(self) -> None:
        check_choice("shared", self.shared, ("policy", "period", "none"))

    def nests(self, other: Model) -> bool:
        if not isinstance(other, BernoulliMixture):
            return False
        return type(other) is type(self) and other.shared in ("none", self.shared)

    def problem(self, book: Portfolio) -> Problem:
        terms, design = Terms.learn(self.frequency, book.policies)
        group, (hits, trials) = self._groups(book), self._outcomes(book)
        self._check_estimable(np.bincount(group, hits), np.bincount(group, trials))
        self._check_covariates([design], group)
        past = Histories(group, design, hits, trials, book.exposures, np.ones(group.max() + 1))
        if self.shared != "period":  # two periods are never alike
            past = past.distinct()
        cells, rows = cells_of(
            past.unit, past.design.pattern, past.hits, past.trials, past.exposures
        )
        cells, past, is_closed = self._closed_forms_first(cells, past)
        part_of_unit = row_codes([splitting.part_of_unit(cells.owner), is_closed])
        part = part_of_unit[cells.owner]
        order = np.argsort(part, kind="stable")  # which keeps each part's claim-free cells first
        spans = splitting.spans(part, part.max() + 1)
        cell_design = past.design[rows[order]]
        mean_exposure = np.average(past.exposures, weights=past.all_trials)
        yearly_chance = -np.expm1(np.log1p(-hits.sum() / trials.sum()) / mean_exposure)
        start = self._mixing.predictor(min(yearly_chance, 0.99))
        signs = np.where(order < cells.claim_free, -1, 1)
        blocks: list[Block] = [
            Regression("frequency", cell_design, start, cells.owner[order], signs=signs)
        ]
        if self.shared != "none":
            is_root = self._spread == "sigma"
            blocks.append(Real("sigma", 0.5, lower=0) if is_root else Square(self._spread, 0.1))
        parts = [
            splitting.Part(self._loglik(cells[order[span]], is_closed[unit]), {"frequency": span})
            for span, unit in zip(spans, first_of_each(part_of_unit), strict=True)
        ]
        rules = [random_effects.hermite(1)] if self.shared == "none" else self._rules
        grid = None
        if self._spread == "sigma" and self.shared == "policy":
            grid = SharedGrid(cells[order], signs > 0, cell_design.pattern, past.weights)
            grid = grid if grid.pays else None
        rules = rules[3:] if grid else rules
        likelihood = by_quadrature(blocks, splitting.joined(parts), past.weights, rules)
        if grid:
            for shape in reversed(GRIDS):
                on_grid = grid.loglik(self._mixing, *shape)
                likelihood = Likelihood(blocks, on_grid, past.weights, likelihood)

        def predictors(values: Values) -> Array:
            """By row of the histories."""
            eta = np.empty(len(past.design.distinct))
            eta[past.design.pattern[rows[order]]] = values["frequency"]
            return eta[past.design.pattern]

        def balance(values: Values) -> float:
            first, s = first_of_each(past.risk), values.get(self._spread, 0.0)
            eta, exposures = predictors(values)[first], past.exposures[first]
            chances = self._all_claim(eta, s, 1, exposures, self._rough_rule(s))
            return np.bincount(past.risk, past.all_trials) @ chances / hits.sum()

        def balance_with_history(values: Values) -> float:
            if self.shared != "policy":
                return balance(values)
            eta, s = predictors(values), values[self._spread]
            if grid:
                nodes, shares = grid.posterior(self._mixing, values)
                return past.claims_on_grid(self._mixing, eta, s * nodes, shares) / hits.sum()
            rule, expected = self._rough_rule(s), 0.0
            for span, priced in zip(spans, past.by_part(part_of_unit), strict=True):
                own = cells[order[span]]
                effect = own.posterior(
                    self._mixing, values["frequency"][span], s, Quadrature(own.units), rule
                )
                expected += past.claims(self._mixing, eta, s * effect.nodes, effect.weights, priced)
            return expected / hits.sum()

        return Problem(
            likelihood,
            book,
            hits,
            {"frequency": terms},
            int(trials.sum()),
            balance=balance,
            balance_with_history=balance_with_history,
        )

    def _rough_rule(self, s: float) -> Rule:
        """A small rule that gives a balance to three digits."""
        return self._rules[1 if s < 1.5 else 2] if s < 3 else random_effects.STRETCHED[2]

    def _closed_forms_first(self, cells: Cells, past: Histories) -> tuple[Cells, Histories, Array]:
        """Renumber the units so that those which need no quadrature come first, and mark them."""
        if self._closed_form is None or self.shared == "none":
            return cells, past, np.zeros(cells.units, dtype=bool)
        is_closed = self._closed_form(cells, self._spread).covered()
        order = np.argsort(~is_closed, kind="stable")
        number = np.argsort(order)
        renumbered = replace(past, unit=number[past.unit], weights=past.weights[order])
        return replace(cells, owner=number[cells.owner]), renumbered, is_closed[order]

    def _loglik(self, cells: Cells, is_closed: bool) -> Callable[[Rule, Values], Evaluation]:
        if self._closed_form is None or self.shared == "none":
            return group_loglik(cells, self._mixing, self._spread)
        records = self._closed_form(cells, self._spread)
        return records.loglik if is_closed else records.integrated(self._mixing)

    def _groups(self, book: Portfolio) -> Array:
        return row_codes([book.periods]) if self.shared == "period" else book.holder

    def _trials_in(self, rows: pd.DataFrame) -> Array:
        if self.trials is None:
            return np.ones(len(rows), dtype=np.int64)
        return columns.whole_numbers(columns.column(rows, self.trials), least=1)

    def _outcomes(self, book: Portfolio) -> tuple[Array, Array]:
        """Each row's number of trials with a claim, and of all trials."""
        trials = self._trials_in(book.policies)
        if self.trials is None:
            claims = book.totals if book.has_totals and not book.has_counts else book.counts
            return (claims > 0).astype(np.int64), trials
        if book.summed_rows:
            raise InputError(
                "repeated=sum does not add up trials. Give one row per group and period."
            )
        columns.refuse(
            columns.column(book.policies, self.trials), book.counts > trials, "at least the count"
        )
        return book.counts, trials

    def _check_estimable(self, hits: Array, trials: Array) -> None:
        if hits.sum() in (0, trials.sum()):
            which = "Every" if hits.sum() else "No"
            raise InputError(
                f"{which} policy-period has a claim, so neither the claim probability nor its "
                "dependence can be estimated."
            )
        if self.shared == "none":
            return
        if trials.max() == 1:
            reason = (
                "no policyholder has two periods, and the model needs a panel"
                if self.shared == "policy"
                else "no period has two policies"
            )
        elif len(trials) == 1:
            reason = f"there is only one {self.shared}"
        elif ((hits == 0) | (hits == trials)).all():
            reason = f"each {self.shared} has a claim in all of its rows or in none"
        else:
            return
        raise InputError(
            f"The dependence parameter {self._spread} cannot be estimated: {reason}. "
            "The option shared=none fits the claim probability alone."
        )

    def _check_covariates(self, designs: list[Design], group: Array) -> None:
        """Any covariates will do, unless they belong to the mixing law itself."""

    def _root_spread(self, params: Any) -> float:
        spread = 0.0 if self.shared == "none" else params[self._spread]
        return spread if self._spread == "sigma" else float(np.sqrt(spread))

    def dependence(self, fit: Fit, rows: pd.DataFrame | None) -> Callable[[pd.Series], Any]:
        """For two trials of a group at full exposure: q, the paper's odds δ (equation 16), the
        correlation ρ (equation 15), and the relative risk P(claim | claim) / P(claim | none).
        """
        terms = fit.terms["frequency"]
        design = terms.at_the_means() if rows is None else terms.design(rows)
        names = [f"frequency.{name}" for name in terms.columns]

        def measures(params: pd.Series) -> pd.Series:
            table = self.measures(design @ params[names].to_numpy(), self._root_spread(params))
            return table.iloc[0] if rows is None else table.set_axis(rows.index).T.stack()

        return measures

    def target(self, fit: Fit, book: Portfolio) -> Target:
        return Target(book, fit.predict, "any claim", lambda rows: self._outcomes(rows)[0])

    def _all_claim(self, eta: Array, s: float, trials: int, exposures: Array, rule: Rule) -> Array:
        """The chance that so many trials of one group all have a claim."""

        def of(rows: Array) -> Array:
            size = len(rows)
            cells = Cells(np.arange(size), np.full(size, float(trials)), exposures[rows], 0, size)
            return cells.posterior(self._mixing, eta[rows], s, Quadrature(size), rule).log_evidence

        parts = np.array_split(np.arange(len(eta)), 1 + len(eta) // splitting.PART_ROWS)
        return np.exp(np.concatenate([of(rows) for rows in parts]))

    def measures(self, eta: Array, s: float) -> pd.DataFrame:
        def all_claim(trials: int) -> Array:
            return self._all_claim(eta, s, trials, np.ones(len(eta)), random_effects.RULES[-1])

        q = all_claim(1)
        rho = (all_claim(2) - q * q) / (q * (1 - q)) if s else 0 * q
        again = q + rho * (1 - q)
        measures = {"q": q, "delta": again / (1 - again), "rho": rho}
        return pd.DataFrame({**measures, "relative_risk": again / (q * (1 - rho))})

    def forecast(self, fit: Fit, outlook: Outlook) -> BinomialMixtureForecast:
        """A policyholder's history moves its own Q. It says nothing of a new period's."""
        rows, terms, s = outlook.rows, fit.terms["frequency"], self._root_spread(fit)
        if self.shared == "period":
            group = row_codes([outlook.periods])
        elif outlook.roles.policy and find(rows, outlook.roles.policy):
            group = columns.id_codes(columns.column(rows, outlook.roles.policy, "new rows"))[0]
        else:
            group = np.arange(len(rows))
        # The new rows join the history with no trials, so that every group has a posterior.
        designs, trials = [terms.design(rows)], self._trials_in(rows)
        parts = [(group, 0 * trials, 0 * trials, outlook.exposures)]
        if self.shared == "policy" and (past := outlook.history) is not None:
            group_of_holder, holder = np.empty(len(past.ids), dtype=int), outlook.holder_in(past)
            group_of_holder[holder[holder >= 0]] = group[holder >= 0]
            designs.append(terms.design(past.policies))
            parts.append((group_of_holder[past.holder], *self._outcomes(past), past.exposures))
        owner, hits, tried, exposures = map(np.concatenate, zip(*parts, strict=True))
        self._check_covariates(designs, owner)
        eta = np.concatenate([design @ fit.coefficients("frequency") for design in designs])
        cells, source = cells_of(owner, row_codes([eta]), hits, tried, exposures)
        # Neighbouring nodes must give overlapping binomials, however large a group is.
        size = 71 + 2 * int(20 * s * np.sqrt(np.bincount(group, trials).max() - 1))
        rule = random_effects.stretched(size, 200) if s else random_effects.hermite(1)
        nodes, weights = cells.nodes_and_weights(self._mixing, eta[source], s, rule)
        chances = np.empty((len(rows), len(rule.nodes)))
        for j, z in enumerate(nodes.T):  # one at a time, to save memory
            hazard = self._mixing.hazard(eta[: len(rows)] + s * z[group])
            chances[:, j] = -np.expm1(-outlook.exposures * hazard)
        return BinomialMixtureForecast(
            rows.index, trials, group, weights, chances, has_shock=self.shared == "period"
        )

    def _log_score(self, fit: Fit, new: Portfolio, outlook: Outlook) -> Array:
        return self.forecast(fit, outlook).log_chances(self._outcomes(new)[0])

    def draw(self, fit: Fit, book: Portfolio, rng: np.random.Generator) -> Portfolio:
        terms, group = fit.terms["frequency"], self._groups(book)
        design = terms.design(book.policies)
        self._check_covariates([design], group)
        eta = design @ fit.coefficients("frequency")
        shifts = self._mixing.draw_shifts(eta[first_of_each(group)], self._root_spread(fit), rng)
        chances = -np.expm1(-book.exposures * self._mixing.hazard(eta + shifts[group]))
        return book.with_outcomes(counts=rng.binomial(self._trials_in(book.policies), chances))


@registered("logit-normal")
@dataclass(frozen=True, kw_only=True)
class LogitNormal(BernoulliMixture):
    """Logistic regression for having a claim, with a normal random effect that a group shares.

    The rows of a group are independent given their claim probability Q = expit(η + σZ), where Z is
    standard normal. A larger `sigma` means more dependence, and 0 means none.

    Parameters
    ----------
    frequency : str, default "1"
        Formula for the linear predictor η.
    shared : {"policy", "period", "none"}, default "policy"
        Which rows share one Q: those of a policyholder, those of a period, or none. With "period",
        the robust standard errors are clustered by period.
    trials : str, optional
        For grouped data, the column with each row's number of policies. The count is then the
        number of those policies that had a claim.

    Notes
    -----
    A row with exposure e has a claim with probability 1 − (1 − Q)^e. The log-likelihood is that of
    the sequence of zeros and ones, with no binomial coefficient.

    `fit.dependence()` gives the claim probability `q`, the correlation `rho` of two rows in a
    group, Valdez's odds `delta`, and the `relative_risk` of a claim after a claim. A forecast's
    `total()` is the exact distribution of the number of new rows with a claim.

    References
    ----------
    Valdez (2006), Insurance Claim Dependencies, equations 12 and 14.

    Examples
    --------
    >>> import claimdep as cd
    >>> book = cd.load_dataset("rand").book
    >>> round(cd.LogitNormal(frequency="female").fit(book)["sigma"], 2)
    1.23
    """

    title: ClassVar[str] = "Logit-normal mixture"
    _mixing: ClassVar[laws.Mixing] = laws.Logit()


@registered("probit-normal")
@dataclass(frozen=True, kw_only=True)
class ProbitNormal(BernoulliMixture):
    """Probit regression for having a claim, with a normal random effect that a group shares.

    The rows of a group are independent given their claim probability Q = Φ(η + σZ), where Z is
    standard normal and Φ is its distribution function. A `sigma` of 0 means no dependence.

    Parameters
    ----------
    frequency : str, default "1"
        Formula for the linear predictor η.
    shared : {"policy", "period", "none"}, default "policy"
        Which rows share one Q: those of a policyholder, those of a period, or none. With "period",
        the robust standard errors are clustered by period.
    trials : str, optional
        For grouped data, the column with each row's number of policies. The count is then the
        number of those policies that had a claim.

    Notes
    -----
    A row with exposure e has a claim with probability 1 − (1 − Q)^e. The log-likelihood is that of
    the sequence of zeros and ones, with no binomial coefficient.

    `fit.dependence()` gives the claim probability `q`, the correlation `rho` of two rows in a
    group, Valdez's odds `delta`, and the `relative_risk` of a claim after a claim. A forecast's
    `total()` is the exact distribution of the number of new rows with a claim.

    References
    ----------
    Valdez (2006), Insurance Claim Dependencies, equations 13 and 14.

    Examples
    --------
    >>> import claimdep as cd
    >>> book = cd.load_dataset("rand").book
    >>> round(cd.ProbitNormal(frequency="female").fit(book)["sigma"], 2)
    0.66
    """

    title: ClassVar[str] = "Probit-normal mixture"
    _mixing: ClassVar[laws.Mixing] = laws.Probit()


@registered("gamma-mixture")
@dataclass(frozen=True, kw_only=True)
class GammaMixture(BernoulliMixture):
    """Regression for having a claim, with a gamma random effect that a group shares.

    The claim probability is Q = 1 − exp(−exp(η) Z), where Z is gamma with mean 1. This is the
    probability of at least one claim under the MVNB. A `variance` of 0 means no dependence.

    Parameters
    ----------
    frequency : str, default "1"
        Formula for the linear predictor η.
    shared : {"policy", "period", "none"}, default "policy"
        Which rows share one Q: those of a policyholder, those of a period, or none. With "period",
        the robust standard errors are clustered by period.
    trials : str, optional
        For grouped data, the column with each row's number of policies. The count is then the
        number of those policies that had a claim.

    Notes
    -----
    A row with exposure e has a claim with probability 1 − (1 − Q)^e. The log-likelihood is that of
    the sequence of zeros and ones, with no binomial coefficient.

    `fit.dependence()` gives the claim probability `q`, the correlation `rho` of two rows in a
    group, Valdez's odds `delta`, and the `relative_risk` of a claim after a claim. A forecast's
    `total()` is the exact distribution of the number of new rows with a claim.

    References
    ----------
    Valdez (2006), Insurance Claim Dependencies, Example 3.1.

    Examples
    --------
    >>> import claimdep as cd
    >>> book = cd.load_dataset("rand").book
    >>> round(cd.GammaMixture(frequency="female").fit(book)["variance"], 2)
    1.52
    """

    title: ClassVar[str] = "Gamma mixture"
    _mixing: ClassVar[laws.Mixing] = laws.GammaFrailty()
    _spread: ClassVar[str] = "variance"
    _closed_form: ClassVar[type[ClosedForm] | None] = GammaRecords
    _rules: ClassVar[list[Rule]] = random_effects.STRETCHED


@registered("beta-binomial")
@dataclass(frozen=True, kw_only=True)
class BetaBinomial(BernoulliMixture):
    """Regression for having a claim, with a beta distributed probability that a group shares.

    The claim probability is Q ~ Beta(a, b), with mean expit(η). The parameter `gamma` = 1/(a + b)
    measures the dependence, and 0 means none. Covariates must be constant within a group.

    Parameters
    ----------
    frequency : str, default "1"
        Formula for the linear predictor η.
    shared : {"policy", "period", "none"}, default "policy"
        Which rows share one Q: those of a policyholder, those of a period, or none. With "period",
        the robust standard errors are clustered by period.
    trials : str, optional
        For grouped data, the column with each row's number of policies. The count is then the
        number of those policies that had a claim.

    Notes
    -----
    A row with exposure e has a claim with probability 1 − (1 − Q)^e. The log-likelihood is that of
    the sequence of zeros and ones, with no binomial coefficient.

    `fit.dependence()` gives the claim probability `q`, the correlation `rho` of two rows in a
    group, Valdez's odds `delta`, and the `relative_risk` of a claim after a claim. A forecast's
    `total()` is the exact distribution of the number of new rows with a claim.

    References
    ----------
    Valdez (2006), Insurance Claim Dependencies, equation 18.

    Examples
    --------
    >>> import claimdep as cd
    >>> book = cd.load_dataset("rand").book
    >>> round(cd.BetaBinomial(frequency="female").fit(book)["gamma"], 2)
    0.14
    """

    title: ClassVar[str] = "Beta-binomial mixture"
    _mixing: ClassVar[laws.Mixing] = laws.Beta()
    _spread: ClassVar[str] = "gamma"
    _closed_form: ClassVar[type[ClosedForm] | None] = BetaRecords
    _rules: ClassVar[list[Rule]] = random_effects.STRETCHED

    def _check_covariates(self, designs: list[Design], group: Array) -> None:
        matrix = np.vstack(
            [np.column_stack([d.dense, np.broadcast_to(d.row_offsets, len(d))]) for d in designs]
        )
        first_of_group = matrix[first_of_each(group)[group]]
        varying = ~np.isclose(matrix, first_of_group, rtol=1e-12, atol=1e-12).all(axis=0)
        if self.shared != "none" and varying.any():
            names = np.array([*designs[0].columns, "the offset"])
            raise InputError(
                f"The beta-binomial needs covariates that are constant within a {self.shared}, "
                f"and {listing(names[varying])} is not. "
                "The other mixtures allow it to vary."
            )

    def measures(self, eta: Array, s: float) -> pd.DataFrame:
        table = super().measures(eta, s)
        return table.assign(a=table["q"] / s**2, b=(1 - table["q"]) / s**2) if s else table
