"""The micro-level copula's likelihood: Oh, Ahn and Lee, Theorems 3 and 4."""

import numpy as np
from scipy import sparse, special

from claimdep.arrays import Array, first_of_each, row_codes
from claimdep.fitting.likelihood import Derivatives, Evaluation, Values
from claimdep.margins.counts import NegativeBinomial
from claimdep.margins.latent import CountMargin, LatentCounts
from claimdep.models.collective.claim_correlation import AutoregressiveRuns, ExchangeableRuns
from claimdep.models.collective.model import CollectiveModel
from claimdep.models.micro_copula.density import PeriodCopula
from claimdep.numerics.special import log1mexp, log_gamma_moment_slope, softplus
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
        self.log_sizes = np.log(book.sizes)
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
        model, runs, cell, claimed = self.model, self.runs, self.cell, self.claimed
        law = NegativeBinomial(self.exposures * np.exp(values["frequency"]), values.get("r", 0.0))
        has_hurdle = "zero" in values
        hazard = self.exposures * softplus(values["zero"]) if has_hurdle else -law.log_zero
        latent = model.latent(values)
        sizes = model.latent_sizes(values, self.log_sizes)
        positive = CountMargin(law[self.cell_rows], positive=True)
        counts = LatentCounts(positive, self.counts[self.cell_rows], latent)
        rho1, rho2 = values.get("rho", (0.0, 0.0))
        copula = PeriodCopula(
            runs, sizes.v, counts.low[cell], counts.high[cell], latent, rho1, rho2
        )
        total = -hazard
        total[claimed] = log1mexp(-hazard[claimed]) + copula.logpdf + runs.sums(sizes.log_ratio)

        def derivatives() -> Derivatives:
            in_v, in_ends, in_rho = copula.slopes()
            in_log_mean, in_shape = sizes.pull_back(in_v)
            ends_in_rate, ends_in_a = counts.slopes(model.dispersed)
            in_hazard = np.where(self.counts > 0, 1 / np.expm1(hazard), -1.0)
            slopes = {
                "frequency": self._padded((in_ends * ends_in_rate[:, cell]).sum(axis=0)),
                "r": self._padded((in_ends * ends_in_a[:, cell]).sum(axis=0)),
                "severity": in_log_mean,
                model.margin.shape_name: self._padded(runs.sums(in_shape)),
                "rho": self._padded(in_rho),
            }
            if has_hurdle:
                slopes["zero"] = in_hazard * self.exposures * special.expit(values["zero"])
            else:
                slopes["frequency"] += in_hazard * law.mean / (1 + law.a * law.mean)
                if model.dispersed:
                    slopes["r"] -= in_hazard * log_gamma_moment_slope(law.a, 0.0, law.mean)
            return slopes

        return total, derivatives
