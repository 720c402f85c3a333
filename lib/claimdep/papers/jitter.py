"""The copula of a count and its average claim, which opens both micro-level papers."""

import numpy as np
from matplotlib.figure import Figure
from scipy import special, stats

from claimdep.arrays import Array
from claimdep.display import style

SHAPE = 2.0  # of one claim: neither paper states it


def figure(chances: Array, pairs: int, seed: int) -> Figure:
    """For P(N = 1), P(N = 2), ... and independent gamma claims: a kernel estimate from simulated
    pairs, as in the papers, beside the exact density.
    """
    rng, counts = np.random.default_rng(seed), np.arange(1, len(chances) + 1)
    given = stats.gamma(SHAPE * counts, scale=1 / counts)
    n = rng.choice(counts, pairs, p=chances / chances.sum())
    sample = [n + rng.random(pairs), rng.gamma(SHAPE * n, 1 / n)]
    kernel = stats.gaussian_kde(special.ndtri(stats.rankdata(sample, axis=1) / (pairs + 1)))
    grid = np.linspace(0.02, 0.98, 97)
    scores = special.ndtri(np.array(np.meshgrid(grid, grid)).reshape(2, -1))
    estimate = (kernel(scores) / stats.norm.pdf(scores).prod(axis=0)).reshape(len(grid), -1)

    averages = np.geomspace(1e-3, 30, 2000)[:, None]
    quantiles = np.interp(grid, given.cdf(averages) @ chances, averages[:, 0])[:, None]
    densities = given.pdf(quantiles)
    exact = (densities / (densities @ chances)[:, None])[:, np.searchsorted(chances.cumsum(), grid)]

    result, axes = style.panels(1, 2, height=4.2, sharey=True)
    titles = f"Kernel estimate from {pairs:,} pairs", "Exact"
    for ax, density, title in zip(axes, (estimate, exact), titles, strict=True):
        filled = ax.contourf(
            grid, grid, density, np.linspace(0.1, 1.9, 10), cmap="vlag", extend="both"
        )
        ax.set(title=title, xlabel="Rank of the jittered count", aspect=1)
    axes[0].set(ylabel="Rank of the average claim")
    result.colorbar(filled, ax=axes, label="Copula density (1 is independence)", shrink=0.8)
    return result
