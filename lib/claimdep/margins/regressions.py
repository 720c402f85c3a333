"""The regression for the size of a claim with its starting values, and checks of the amounts."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from claimdep.arrays import Array
from claimdep.diagnostics import Diagnostic, Kind
from claimdep.errors import InputError
from claimdep.fitting.parameters import Block, Real, Regression
from claimdep.margins.size_margin import SizeMargin
from claimdep.margins.sizes import SIZES
from claimdep.portfolio.design import Design


@dataclass(frozen=True)
class Link:
    """How a linear predictor gives a positive mean."""

    predictor: Callable[[Array], Array]
    log_mean: Callable[[Array], Array]
    log_mean_slope: Callable[[Array], Array]


LINKS = {
    "log": Link(np.log, lambda eta: eta, np.ones_like),
    "identity": Link(lambda mean: mean, np.log, np.reciprocal),
    "inverse": Link(np.reciprocal, lambda eta: -np.log(eta), lambda eta: -1 / eta),
}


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
    """The coefficients of the scale and the margin's shapes, started from least squares.

    A model with two amounts gives the second another `key`, and a `prefix` for its shapes.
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
        block.start += block.nearest(margin.start_log_scale(residuals))
    else:  # a constant is the one start that is sure to give positive means
        typical = float(LINKS[link].predictor(amounts.mean()))
        block, residuals = regression(typical, unit=typical), log_amounts
    return [block, *_shape_blocks(margin, residuals, prefix)]


def _shape_blocks(margin: SizeMargin, residuals: Array, prefix: str) -> list[Real]:
    starts, blocks = margin.start_shapes(residuals), [copy.copy(block) for block in margin.blocks()]
    for block in blocks:
        if block.key in starts:
            block.start = block.working(np.array([starts[block.key]]))
        block.key = prefix + block.key
        block.names, block.bounded = (block.key,), tuple(prefix + name for name in block.bounded)
    return blocks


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
    """Piles, and whatever the margin itself objects to."""
    return piles(amounts, advice) + SIZES[sizes].diagnose_amounts(amounts)
