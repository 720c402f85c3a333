"""The micro-level copula's likelihood: Oh, Ahn and Lee, Theorems 3 and 4."""

from dataclasses import replace

import numpy as np
from scipy import sparse, special

from claimdep.arrays import Array, first_of_each, row_codes
from claimdep.fitting.likelihood import Derivatives, Evaluation, Values
from claimdep.margins.latent import LatentCounts, LatentSizes
from claimdep.margins.misfit import IN_SCORE, SCORE
from claimdep.models.collective.claim_correlation import AutoregressiveRuns, ExchangeableRuns
from claimdep.models.collective.model import CollectiveModel
from claimdep.models.micro_copula.density import PeriodCopula
from claimdep.numerics.special import log1mexp, softplus
from claimdep.portfolio.portfolio import Portfolio


class Periods:
    """The likelihood's units: the periods with claims, then each distinct kind of claim-free one.

    Rows of one `kind` have the same exposure and the same covariates in the count's terms.
    """

    def __init__(self, model: CollectiveModel, book: Portfolio, kind: Array, serial: bool) -> None:
        claiming, free = np.flatnonzero(book.counts > 0), np.flatnonzero(book.counts == 0)
        free_kind = row_codes([kind[free]])
        self.model = model
        self.rows = np.append(claiming, free[first_of_each(free_kind)])
        self.weights = np.append(np.ones(len(claiming)), np.bincount(free_kind))
        self.counts, self.exposures = book.counts[self.rows], book.exposures[self.rows]
        self.claimed = slice(len(claiming))
        self.log_sizes, self.deductibles = np.log(book.sizes), book.deductibles.repeat(book.counts)
        self.runs = (AutoregressiveRuns if serial else ExchangeableRuns)(book.counts[claiming])
        # Periods of one cell share the latent interval of their count.
        self.cell = row_codes([kind[claiming], book.counts[claiming]])
        self.cell_rows = first_of_each(self.cell)
        unit = np.append(np.arange(len(claiming)), len(claiming) + free_kind)
        holder = book.holder[np.append(claiming, free)]
        self.clusters = sparse.csr_array((np.ones(len(book)), (holder, unit)))

    def _padded(self, values: Array) -> Array:
        """From the periods with claims to all units."""
        whole = np.zeros((len(self.rows), *values.shape[1:]))
        whole[self.claimed] = values
        return whole

    def loglik(self, values: Values) -> Evaluation:
        """A period has no claim with probability exp(−hazard)."""
        model, runs, claimed = self.model, self.runs, self.claimed
        law = model.count_law(values, self.exposures)
        has_hurdle = "zero" in values
        hazard = self.exposures * softplus(values["zero"]) if has_hurdle else -law.log_zero
        latent = model.latent(values)
        sizes = LatentSizes(model.size_law(values, self.deductibles), self.log_sizes, latent)
        positive = replace(law[self.cell_rows], positive=True)
        counts = LatentCounts(positive, self.counts[self.cell_rows], self.cell, latent)
        rho1, rho2 = values.get("rho", (0.0, 0.0))
        copula = PeriodCopula(runs, sizes.v, counts.low, counts.high, latent, rho1, rho2)
        total = -hazard
        total[claimed] = log1mexp(-hazard[claimed]) + copula.logpdf + runs.sums(sizes.log_ratio)

        def derivatives() -> Derivatives:
            in_v, in_ends, in_rho = copula.slopes()
            in_score = sizes.in_score(in_v)
            in_log_scale, in_size_shapes = sizes.pull_back(in_score)
            in_log_mean, in_count_shapes = counts.pull_back(*in_ends)
            by_period = {"frequency": in_log_mean, "rho": in_rho, **in_count_shapes}
            by_period |= {key: runs.sums(slope) for key, slope in in_size_shapes.items()}
            slopes = {key: self._padded(slope) for key, slope in by_period.items()}
            slopes |= {"severity": in_log_scale, SCORE: sizes.score, IN_SCORE: in_score}

            in_hazard = np.where(self.counts > 0, 1 / np.expm1(hazard), -1.0)
            if has_hurdle:
                slopes["zero"] = in_hazard * self.exposures * special.expit(values["zero"])
            else:
                zero_in_log_mean, zero_in_shapes = law.log_zero_slopes()
                for key, slope in {"frequency": zero_in_log_mean, **zero_in_shapes}.items():
                    slopes[key] -= in_hazard * slope
            return slopes

        return total, derivatives
