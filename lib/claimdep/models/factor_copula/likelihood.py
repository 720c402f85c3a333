"""The factor copula's likelihood, from observed counts and sizes: Corollaries 1 and 2."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from claimdep.arrays import Array, equal_groups, first_of_each, row_codes
from claimdep.fitting import splitting
from claimdep.fitting.likelihood import Derivatives, Evaluation, Values
from claimdep.margins.latent import LatentCounts, LatentSizes
from claimdep.margins.misfit import IN_SCORE, SCORE
from claimdep.models.collective.model import CollectiveModel
from claimdep.models.factor_copula.gaussian_integral import GaussianFactor, Nodes, Years
from claimdep.models.factor_copula.student_integral import Quadratures, StudentFactor
from claimdep.numerics.elliptical import Student
from claimdep.numerics.random_effects import Rule
from claimdep.portfolio.portfolio import Portfolio

Integral = GaussianFactor | StudentFactor
_LEAST_INVERSE_DF = 2e-5  # nearer the Gaussian, its slope would magnify the quadrature's error


@dataclass(frozen=True)
class Records:
    """Policy-years sorted by owner, and the log size and the deductible of each of their claims.

    Years of one `cell` have the same count and the same expected count.
    """

    owner: Array
    counts: Array
    exposures: Array
    cell: Array
    log_sizes: Array
    deductibles: Array

    @classmethod
    def of(cls, book: Portfolio, values: Values) -> "Records":
        cell = row_codes([values["frequency"], book.exposures, book.counts])
        claims = np.log(book.sizes), book.deductibles.repeat(book.counts)
        return cls(book.holder, book.counts, book.exposures, cell, *claims)

    def part(self, years: slice, claims: slice) -> "Records":
        return Records(
            owner=self.owner[years] - self.owner[years.start],
            counts=self.counts[years],
            exposures=self.exposures[years],
            cell=row_codes([self.cell[years]]),
            log_sizes=self.log_sizes[claims],
            deductibles=self.deductibles[claims],
        )


def distinct_histories(book: Portfolio, pattern: Array) -> tuple[Records, Array, Array]:
    """Claim-free histories with the same covariates are kept once.

    Also gives the book's rows that were kept, and how many policyholders each owner stands for.
    """
    cell = row_codes([pattern, book.exposures, book.counts])
    unlike_any_other = -1 - np.arange(len(book))
    history = equal_groups(book.holder, np.where(book.counts > 0, unlike_any_other, cell))
    is_first = first_of_each(history)[history] == np.arange(len(history))
    rows = np.flatnonzero(is_first[book.holder])
    records = Records(
        owner=history[book.holder[rows]],
        counts=book.counts[rows],
        exposures=book.exposures[rows],
        cell=cell[rows],
        log_sizes=np.log(book.sizes),
        deductibles=book.deductibles.repeat(book.counts),
    )
    return records, rows, np.bincount(history).astype(float)


def _panels(model: CollectiveModel, records: Records) -> Iterator[tuple["Panel", dict[str, slice]]]:
    """Consecutive policyholders, a few thousand at a time, and their rows in each regression."""
    part = splitting.part_of_unit(records.owner)[records.owner]
    year_spans = splitting.spans(part, part[-1] + 1)
    claim_spans = splitting.spans(part.repeat(records.counts), part[-1] + 1)
    for years, claims in zip(year_spans, claim_spans, strict=True):
        yield Panel(model, records.part(years, claims)), {"frequency": years, "severity": claims}


def loglik_in_parts(
    model: CollectiveModel, records: Records
) -> Callable[[Rule, Values], Evaluation]:
    parts = [splitting.Part(panel.loglik, rows) for panel, rows in _panels(model, records)]
    return splitting.joined(parts)


def posteriors(model: CollectiveModel, records: Records, values: Values, rule: Rule) -> list[Nodes]:
    """Part by part, since the workings take far more memory than the posteriors that are kept."""
    found = []
    for panel, rows in _panels(model, records):
        with np.errstate(all="ignore"):
            integral, _, _ = panel.integrate(rule, values | {k: values[k][rows[k]] for k in rows})
        found.append(integral.nodes())
    return found


def integrate_factor(
    years: Years, loadings: Array, latent: Student, memory: Quadratures, rule: Rule
) -> Integral:
    if latent.is_normal:
        return GaussianFactor(years, loadings, memory.factor, rule)
    return StudentFactor(years, loadings, latent, memory, rule)


def prior_nodes(loadings: Array, latent: Student, rule: Rule) -> Nodes:
    """The posterior of one policyholder who has no years."""
    none = np.zeros(0)
    years = Years(none.astype(np.intp), 1, low=none, high=none, n=none, sums=none, squares=none)
    return integrate_factor(years, loadings, latent, Quadratures(1), rule).nodes()


class Panel:
    """Records whose owners and cells are both numbered from 0."""

    def __init__(self, model: CollectiveModel, records: Records) -> None:
        self.model, self.records = model, records
        self.units = records.owner[-1] + 1
        self.cell_rows = first_of_each(records.cell)
        self.year_of_claim = np.arange(len(records.counts)).repeat(records.counts)
        self.memory = Quadratures(self.units)

    def integrate(self, rule: Rule, values: Values) -> tuple[Integral, LatentCounts, LatentSizes]:
        records, rows, latent = self.records, self.cell_rows, self.model.latent(values)
        law = self.model.count_law(values, records.exposures, rows)
        counts = LatentCounts(law, records.counts[rows], records.cell, latent)
        size_law = self.model.size_law(values, records.deductibles)
        sizes = LatentSizes(size_law, records.log_sizes, latent)
        years = Years(
            owner=records.owner,
            units=self.units,
            low=counts.low,
            high=counts.high,
            n=records.counts,
            sums=np.bincount(self.year_of_claim, sizes.v, len(records.owner)),
            squares=np.bincount(self.year_of_claim, sizes.v**2, len(records.owner)),
        )
        loadings = values.get("theta", np.zeros(4))
        return integrate_factor(years, loadings, latent, self.memory, rule), counts, sizes

    def loglik(self, rule: Rule, values: Values) -> Evaluation:
        integral, counts, sizes = self.integrate(rule, values)
        year, owner = self.year_of_claim, self.records.owner

        def over_claims(terms: Array) -> Array:
            return np.bincount(owner[year], terms, self.units)

        def derivatives() -> Derivatives:
            slopes = integral.slopes()
            in_v = slopes.sums[year] + 2 * sizes.v * slopes.squares[year]
            in_score = sizes.in_score(in_v)
            in_log_scale, in_size_shapes = sizes.pull_back(in_score)
            in_log_mean, in_count_shapes = counts.pull_back(slopes.low, slopes.high)
            found = {"frequency": in_log_mean, "severity": in_log_scale, "theta": slopes.loadings}
            found |= {key: np.bincount(owner, slope) for key, slope in in_count_shapes.items()}
            found |= {key: over_claims(slope) for key, slope in in_size_shapes.items()}
            if isinstance(integral, StudentFactor) and values.get("df", 0) > _LEAST_INVERSE_DF:
                by_counts = np.bincount(owner, counts.in_inverse_df(slopes.low, slopes.high))
                by_sizes = over_claims(sizes.in_inverse_df(in_v))
                found["df"] = integral.in_inverse_df() + by_counts + by_sizes
            return found | {SCORE: sizes.score, IN_SCORE: in_score}

        return integral.log_density + over_claims(sizes.log_ratio), derivatives
