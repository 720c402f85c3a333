"""Pieces that several models assemble: a regression for amounts, and a copula's latent law."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from claimdep.arrays import Array
from claimdep.errors import InputError, check_choice
from claimdep.models.fit import Fit
from claimdep.models.model import Model
from claimdep.numerics.design import Design
from claimdep.numerics.elliptical import Student
from claimdep.numerics.likelihood import Values
from claimdep.numerics.parameters import Block, Positive, Reciprocal, Regression
from claimdep.numerics.sizes import LINKS, SIZES

LEAST_DF = 0.5


@dataclass(frozen=True, kw_only=True)
class EllipticalModel(Model):
    """A model with a Gaussian or a t copula. `df` is estimated unless it is given."""

    copula: str = "gaussian"
    df: float | None = None

    def __post_init__(self) -> None:
        check_choice("copula", self.copula, ("gaussian", "t"))
        if self.df is None:
            return
        if self.copula != "t":
            raise InputError("The option df needs copula=t.")
        is_number = isinstance(self.df, numbers.Real) and not isinstance(self.df, bool)
        if not (is_number and LEAST_DF <= self.df < np.inf):
            raise InputError(
                f"df must be a finite number from {LEAST_DF} up, not {self.df!r}. "
                "For infinity use copula=gaussian."
            )

    def _df_blocks(self) -> list[Block]:
        estimated = self.copula == "t" and self.df is None
        return [Reciprocal("df", start=20.0, least=LEAST_DF)] if estimated else []

    def _latent(self, values: Values) -> Student:
        return Student(values.get("df", 1 / (self.df or np.inf)))

    def _fitted_latent(self, fit: Fit) -> Student:
        return self._latent({"df": 1 / fit["df"]} if self._df_blocks() else {})

    def _nests_copula(self, other: "EllipticalModel") -> bool:
        return bool(self._df_blocks()) or (self.copula, self.df) == (other.copula, other.df)


def frequency_block(
    design: Design,
    outcomes: Array,
    exposures: Array,
    owner: Array | None = None,
    weights: Array | float = 1.0,
    key: str = "frequency",
) -> Regression:
    """The coefficients of a log rate, started from a few steps towards the Poisson GLM.

    The steps run on the distinct rows, at a small part of the cost of statsmodels' own.
    """
    if not outcomes.any():
        raise InputError("No policy-period has a claim, so the claim rate cannot be estimated.")
    block = Regression(key, design, 0.0, owner, signs=np.where(outcomes, 0, -1))
    seen, volume = design.sums(weights * outcomes), design.sums(weights * exposures)
    expected = (seen + volume * seen.sum() / volume.sum()) / 2
    predictor = np.log(expected / volume)
    for _ in range(4):
        weighted, response = block.basis.T * expected, predictor + seen / expected - 1
        block.start = np.linalg.lstsq(weighted @ block.basis, weighted @ response)[0]
        predictor = block.basis @ block.start
        expected = volume * np.exp(predictor)
    return block


def size_blocks(
    design: Design,
    amounts: Array,
    owner: Array,
    sizes: str,
    link: str = "log",
    names: Sequence[str] | None = None,
) -> list[Block]:
    """The coefficients of the mean amount and the margin's shape, started from least squares."""
    regression = partial(Regression, "severity", design, owner=owner, names=names)
    log_amounts, margin = np.log(amounts), SIZES[sizes]
    block = regression(log_amounts)
    residuals = log_amounts - block.value(block.start)
    if np.std(residuals) < 1e-7:
        raise InputError(
            f"The {len(amounts):,} amounts do not vary around the severity terms, "
            "so their spread cannot be estimated."
        )
    if link == "log":
        shift = np.var(residuals) / 2 if sizes == "lognormal" else np.log(np.exp(residuals).mean())
        block.start += block.nearest(shift)
    else:  # a constant is the one start that is sure to give positive means
        typical = float(LINKS[link].predictor(amounts.mean()))
        block, residuals = regression(typical, unit=typical), log_amounts
    return [block, Positive(margin.shape_name, margin.start_shape(residuals))]
