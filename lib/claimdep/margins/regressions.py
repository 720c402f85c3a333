"""The regression for the size of a claim with its starting values, and checks of the amounts."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from claimdep.arrays import Array
from claimdep.diagnostics import Diagnostic, Kind
from claimdep.errors import InputError
from claimdep.fitting.parameters import Block, Positive, Regression
from claimdep.margins.sizes import LINKS, SIZES
from claimdep.portfolio.design import Design


def size_blocks(
    design: Design,
    amounts: Array,
    owner: Array,
    sizes: str,
    link: str = "log",
    names: Sequence[str] | None = None,
    key: str = "severity",
    prefix: str = "",
) -> list[Block]:
    """The coefficients of the mean amount and the margin's shape, started from least squares.

    A model with two amounts gives the second another `key`, and a `prefix` for its shape.
    """
    regression = partial(Regression, key, design, owner=owner, names=names)
    log_amounts, margin = np.log(amounts), SIZES[sizes]
    block = regression(log_amounts)
    residuals = log_amounts - block.value(block.start)
    if np.std(residuals) < 1e-7:
        raise InputError(
            f"The amounts, {len(amounts):,} in all, do not vary around the severity terms, "
            "so their spread cannot be estimated."
        )
    if link == "log":
        shift = np.var(residuals) / 2 if sizes == "lognormal" else np.log(np.exp(residuals).mean())
        block.start += block.nearest(shift)
    else:  # a constant is the one start that is sure to give positive means
        typical = float(LINKS[link].predictor(amounts.mean()))
        block, residuals = regression(typical, unit=typical), log_amounts
    return [block, Positive(prefix + margin.shape_name, margin.start_shape(residuals))]


def piles(amounts: Array, advice: str = "") -> list[Diagnostic]:
    """A diagnostic if one value is far too common for a density. At the top, fewer ties suffice."""
    values, counts = np.unique(amounts, return_counts=True)
    is_pile = (counts >= 10) & (counts >= 0.05 * len(amounts))
    is_pile[-1] |= counts[-1] >= max(5, 0.01 * len(amounts))
    if not is_pile.any():
        return []
    worst = np.argmax(counts * is_pile)
    text = (
        f"{counts[worst]:,} of {len(amounts):,} amounts are exactly {values[worst]:,.10g}. If that "
        "is a limit or a fixed settlement, this model takes it for an ordinary size, and its "
        f"spread and tail will be wrong. {advice}"
    )
    return [Diagnostic(Kind.DATA, text.strip())]


def diagnose_sizes(amounts: Array, sizes: str, advice: str = "") -> list[Diagnostic]:
    """Piles, and a spread below the exponential's, which is the Pareto's lightest limit."""
    too_light = (
        "The amounts' standard deviation is below their mean, which is too light a tail for a "
        "Pareto. Try gamma or Weibull sizes."
    )
    found = piles(amounts, advice)
    if sizes == "pareto" and amounts.std() < amounts.mean():
        found.append(Diagnostic(Kind.DATA, too_light))
    return found
