"""The density of an elliptical copula over each policyholder's periods, and its derivatives."""

import numpy as np

from claimdep.arrays import Array, run_starts
from claimdep.models.copula_credibility.structures import Structure
from claimdep.numerics.elliptical import Student
from claimdep.numerics.special import normal_logpdf


class PanelCopula:
    """Frees and Wang, equation B.1, for each policyholder, from the normal scores z.

    A policyholder's variates are divided by the largest of them, so that none overflows.
    """

    def __init__(
        self,
        z: Array,
        latent: Student,
        structure: Structure,
        rho: Array | None,
        holder: Array,
        patterns: list[tuple[Array, Array]],
    ) -> None:
        self.z, self.latent, self.structure, self.holder = z, latent, structure, holder
        self.rho = np.zeros(0) if rho is None else rho
        self.log_size = latent.log_size(z)
        self.log_margin = latent.logpdf(2 * self.log_size)
        self.log_unit = np.maximum(np.maximum.reduceat(self.log_size, run_starts(holder)), 0)
        self.v = np.sign(z) * np.exp(self.log_size - self.log_unit[holder])
        self.solved, log_root = np.empty_like(z), np.empty(len(self.log_unit))
        self.inverses = []
        for rows, lags in patterns:
            eigenvalues, vectors = np.linalg.eigh(structure.matrix(lags, self.rho))
            inverse = (vectors / eigenvalues) @ vectors.T
            self.solved[rows] = self.v[rows] @ inverse
            log_root[holder[rows[:, 0]]] = np.log(eigenvalues).sum() / 2
            self.inverses.append((rows, lags, inverse))
        self.lengths = np.bincount(holder)
        self.log_quadratic = np.log(np.bincount(holder, self.v * self.solved)) + 2 * self.log_unit
        joint = latent.logpdf(self.log_quadratic, self.lengths) - log_root
        self.logpdf = joint - np.bincount(holder, self.log_margin)

    def slopes(self) -> tuple[Array, Array]:
        """The derivatives in each z, and each policyholder's in the correlations.

        See docs/derivations.md, "Copula credibility".
        """
        log_weight = self.latent.log_precision(self.log_quadratic, self.lengths) + self.log_unit
        log_v_in_z = normal_logpdf(self.z) - self.log_margin
        log_marginal_slope = self.latent.log_precision(2 * self.log_size) + self.log_size
        in_z = np.sign(self.z) * np.exp(log_marginal_slope + log_v_in_z)
        in_z -= self.solved * np.exp(log_weight[self.holder] + log_v_in_z)
        weight = np.exp(log_weight + self.log_unit)
        in_rho = np.empty((len(weight), len(self.rho)))
        for rows, lags, inverse in self.inverses:
            holders, solved = self.holder[rows[:, 0]], self.solved[rows]
            for j, slope in enumerate(self.structure.slopes(lags, self.rho)):
                form = ((solved @ slope) * solved).sum(axis=1)
                in_rho[holders, j] = (weight[holders] * form - (inverse * slope).sum()) / 2
        return in_z, in_rho
