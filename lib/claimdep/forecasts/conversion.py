"""From the forms in which a user may state a forecast to a Forecast."""

from typing import Any

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.errors import InputError, counted
from claimdep.forecasts.draws import DrawsForecast
from claimdep.forecasts.forecast import Forecast, PointForecast
from claimdep.forecasts.scipy_forecast import ScipyForecast
from claimdep.reading.frames import aligned

_FORMS = "one mean for each row, a frozen SciPy distribution, or draws of the shape (rows, draws)"


def as_forecast(stated: Any, index: pd.Index, is_count: bool | None = None) -> Forecast:
    """`stated` holds means, a SciPy distribution or draws. `is_count` says what draws are of."""
    if isinstance(stated, Forecast):
        if len(stated.index) != len(index):
            raise InputError(f"The forecast has {len(stated.index):,} rows, not {len(index):,}.")
        return stated
    if hasattr(stated, "rvs"):
        _check_distribution(stated, len(index))
        return ScipyForecast(index, stated)
    if is_distribution(stated):
        draws = draws_from(stated, len(index), 1000, np.random.default_rng(0))
        return DrawsForecast(index, draws, stated.mean(), is_count)
    values = numbers_of(stated, index)
    if values.ndim == 2:
        return DrawsForecast(index, values, is_count=is_count)
    if (is_invalid := ~(values >= 0)).any():
        raise InputError(f"The mean is missing or negative in {counted(is_invalid.sum(), 'row')}.")
    return PointForecast(index, values.astype(float))


def is_ambiguous(stated: Any, index: pd.Index) -> bool:
    """Whether an index of 0, 1, 2, ... could be the rows' labels, or a merge's new numbering."""
    if not isinstance(stated, pd.Series | pd.DataFrame) or stated.index.equals(index):
        return False
    return stated.index.equals(pd.RangeIndex(len(index))) and bool(index.isin(stated.index).all())


def is_distribution(stated: Any) -> bool:
    """SciPy's frozen distributions have `rvs`, and its newer random variables have `icdf`."""
    return hasattr(stated, "rvs") or hasattr(stated, "icdf")


def _check_distribution(law: Any, rows: int) -> None:
    if callable(law):
        raise InputError("Give the distribution its parameters, as in stats.poisson(means).")
    if (shape := np.shape(law.support()[0])) not in ((), (1,), (rows,)):
        raise InputError(
            f"The distribution's parameters have the shape {shape}. Each must be one number, or "
            f"one for each of the {rows:,} rows."
        )


def draws_from(law: Any, rows: int, size: int, rng: np.random.Generator) -> Array:
    _check_distribution(law, rows)
    if hasattr(law, "rvs"):
        return law.rvs(size=(size, rows), random_state=rng).T
    return np.broadcast_to(law.sample(size, rng=rng).reshape(size, -1).T, (rows, size))


def numbers_of(stated: Any, index: pd.Index) -> Array:
    """One number or one line of numbers for each row. pandas objects are matched by their labels,
    unless they have lost those to a merge or a reset.
    """
    if isinstance(stated, pd.Series | pd.DataFrame):
        is_unlabelled = stated.index.equals(pd.RangeIndex(len(index)))
        if not is_unlabelled or index.isin(stated.index).all():
            places = pd.Series(np.arange(len(stated)), stated.index)
            stated = stated.iloc[aligned(places, index, "forecasts")]
    values = np.asarray(stated)
    if values.dtype.kind not in "iuf":
        try:
            values = np.asarray("" if stated is None else stated, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"A forecast is {_FORMS}, not {type(stated).__name__}.") from None
    if values.ndim == 0:
        return np.full(len(index), values)
    if values.ndim > 2 or len(values) != len(index):
        raise InputError(
            f"A forecast is {_FORMS}. There are {len(index):,} rows, and this one has the shape "
            f"{values.shape}."
        )
    return values[:, 0] if values.shape[1:] == (1,) else values
