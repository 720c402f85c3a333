"""The regressions for a claim rate and for a mean amount, with their starting values."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from claimdep.arrays import Array
from claimdep.errors import InputError
from claimdep.fitting.parameters import Block, Positive, Regression
from claimdep.numerics.sizes import LINKS, SIZES
from claimdep.portfolio.design import Design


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
