"""The regression for a claim rate, with its starting values."""

import numpy as np

from claimdep.arrays import Array
from claimdep.errors import InputError
from claimdep.fitting.parameters import Regression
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
    middle = np.median(design.offset)
    volume = volume * np.exp(design.offset - middle)
    expected = (seen + volume * seen.sum() / volume.sum()) / 2
    predictor = np.log(expected / volume)
    for _ in range(4):
        weighted, response = block.basis.T * expected, predictor + seen / expected - 1
        block.start = np.linalg.lstsq(weighted @ block.basis, weighted @ response)[0]
        predictor = block.basis @ block.start
        expected = volume * np.exp(predictor)
    if middle:
        block.start -= block.nearest(middle)
    return block
