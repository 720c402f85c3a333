"""Section 3: descriptive tables, and six candidate margins with bootstrap tests of fit."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import special, stats

from claimdep.arrays import Array
from claimdep.compendium.published import Printed
from claimdep.compendium.scorecard import Check, Erratum, MonteCarlo, OnOriginalData
from claimdep.portfolio.portfolio import Portfolio

TESTS = ["Kolmogorov–Smirnov", "Cramér–von Mises", "Anderson–Darling"]
TO_THE_DIGIT = [OnOriginalData(note="Compared to the printed digit.")]


def by_year(book: Portfolio) -> pd.DataFrame:
    """One row per town, one column per year."""
    keys = pd.MultiIndex.from_arrays([book.holder, book.periods.astype(str)])
    return pd.Series(book.totals, keys).unstack()


def describe(book: Portfolio) -> pd.DataFrame:
    names = {"mean": "Mean", "median": "Median", "std": "Standard deviation"}
    names |= {"min": "Minimum", "max": "Maximum"}
    return by_year(book).agg(list(names)).rename(names)


def correlations(book: Portfolio) -> pd.DataFrame:
    matrix = by_year(book).corr()
    return matrix.where(np.tri(len(matrix), dtype=bool))


def covariates(book: Portfolio) -> pd.DataFrame:
    return pd.DataFrame({"PCI": book.policies["PCI"] / 1000, "PPSM": np.log(book.policies["PPSM"])})


def least_squares(book: Portfolio) -> pd.DataFrame:
    design = covariates(book).assign(Intercept=1.0)[["Intercept", "PCI", "PPSM"]]
    fit = sm.OLS(book.totals, design).fit()
    columns = {"coefficient": fit.params, "s.e.": fit.bse, "t": fit.tvalues, "p": fit.pvalues}
    table = pd.DataFrame(columns)
    table.loc["R²", "coefficient"] = fit.rsquared
    return table


def statements(book: Portfolio, history: Portfolio, printed: Printed) -> tuple[pd.DataFrame, list]:
    """The numbers in Section 3's prose, in the printed order, and their checks."""
    first, matrix, slopes = describe(book)["1993"], correlations(book), least_squares(history)
    values = [len(book.ids), first["Mean"], first["Standard deviation"], matrix.at["1994", "1993"]]
    values += [
        matrix.min().min(),
        -slopes.at["PCI", "coefficient"],
        slopes.at["PPSM", "coefficient"],
    ]
    table = pd.DataFrame({"value": values}, printed.text.index)
    units = Erratum(
        shown=(printed.values / 1000 - table).abs() < 0.005,
        note="The text reads Table 1 as thousands of dollars. Its unit is the dollar.",
        needs_original=True,
    )
    return table, [*TO_THE_DIGIT, units]


# Each estimator fits every line of a matrix at once. SciPy's fit takes one sample at a time,
# which is too slow for thousands of bootstrap samples.


def _mean(values: Array) -> Array:
    return values.mean(axis=-1, keepdims=True)


def _gamma(y: Array, threshold: Any = 0.0) -> Any:
    y = y - threshold
    spread = np.log(_mean(y)) - _mean(np.log(y))
    shape = 0.5 / spread
    for _ in range(8):
        gap = np.log(shape) - special.digamma(shape) - spread
        shape = shape - gap / (1 / shape - special.polygamma(1, shape))
    return stats.gamma(shape, loc=threshold, scale=_mean(y) / shape)


def _weibull(y: Array, threshold: Any = 0.0) -> Any:
    logs = np.log(y - threshold)
    centred = logs - _mean(logs)
    shape = 1.28 / centred.std(axis=-1, keepdims=True)
    for _ in range(7):
        weights = special.softmax(shape * centred, axis=-1)
        first, second = ((weights * centred**k).sum(axis=-1, keepdims=True) for k in (1, 2))
        shape = shape - (first - 1 / shape) / (second - first**2 + 1 / shape**2)
    scale = np.exp(_mean(logs)) * _mean(np.exp(shape * centred)) ** (1 / shape)
    return stats.weibull_min(shape, loc=threshold, scale=scale)


def _lognormal(y: Array, threshold: Any = 0.0) -> Any:
    logs = np.log(y - threshold)
    return stats.lognorm(logs.std(axis=-1, keepdims=True), threshold, np.exp(_mean(logs)))


def _with_threshold(estimator: Callable[[Array, Any], Any], y: Array) -> Any:
    """The best threshold on a grid, since the likelihood is unbounded at the smallest value."""
    least, spread = y.min(axis=-1, keepdims=True), y.std(axis=-1, keepdims=True)
    grid = np.array([least - gap * spread for gap in np.geomspace(0.02, 20, 25)])
    heights = [_mean(estimator(y, threshold).logpdf(y)) for threshold in grid]
    return estimator(y, np.take_along_axis(grid, np.argmax(heights, axis=0)[None], axis=0)[0])


Estimators = Mapping[str, Callable[[Array], Any]]
CANDIDATES: Estimators = {
    "Exponential": lambda y: stats.expon(scale=_mean(y)),
    "Gamma": partial(_with_threshold, _gamma),
    "Lognormal": partial(_with_threshold, _lognormal),
    "Normal": lambda y: stats.norm(_mean(y), y.std(axis=-1, keepdims=True)),
    "Weibull": _weibull,
    "Weibull with threshold": partial(_with_threshold, _weibull),
}
WITHOUT_THRESHOLD: Estimators = {"Gamma": _gamma, "Lognormal": _lognormal}
_MORE_DRAWS = {"Exponential": 10}  # its printed bound, 0.001, needs that many


def distances(y: Array, estimator: Callable[[Array], Any]) -> Array:
    """The three statistics of each sample against its own fitted distribution."""
    y, n = np.sort(y), y.shape[-1]
    law, middle = estimator(y), (np.arange(n) + 0.5) / n
    gap = law.cdf(y) - middle
    tails = law.logcdf(y) + law.logsf(y)[..., ::-1]
    statistics = [np.abs(gap).max(-1) + 0.5 / n, (gap**2).sum(-1) + 1 / (12 * n)]
    return np.stack([*statistics, -n - 2 * tails @ middle], axis=-1)


def goodness_of_fit(
    amounts: Array, bootstrap: int, seed: int, candidates: Estimators = CANDIDATES
) -> pd.DataFrame:
    """Parametric-bootstrap p-values, with every distribution refitted to every sample."""
    rng, pvalues = np.random.default_rng(seed), {}
    for name, estimator in candidates.items():
        draws = bootstrap * _MORE_DRAWS.get(name, 1)
        samples = estimator(amounts).rvs((draws, len(amounts)), random_state=rng)
        exceeding = (distances(samples, estimator) >= distances(amounts, estimator)).sum(axis=0)
        pvalues[name] = (1 + exceeding) / (1 + draws)
    return pd.DataFrame(pvalues, TESTS).T


def pvalue_checks(pvalues: pd.DataFrame, bootstrap: int) -> list[Check]:
    draws = [bootstrap * _MORE_DRAWS.get(name, 1) for name in pvalues.index]
    return [
        MonteCarlo(
            error=np.sqrt((pvalues * (1 - pvalues)).div(draws, axis=0)),
            note="A bootstrap on 1993–1997, with a threshold in the gamma and the lognormal.",
            needs_original=True,
        )
    ]


def bounds_met(pvalues: pd.DataFrame, printed: Printed) -> pd.Series:
    """For each distribution, whether every printed bound holds."""
    below = printed.text.map(lambda cell: cell.startswith("<"))
    held = (pvalues <= printed.values).where(below, pvalues > printed.values)
    return (held | printed.values.isna()).all(axis=1)
