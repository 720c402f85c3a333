"""What every predictive distribution offers."""

import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial, wraps
from typing import TYPE_CHECKING, Any, Concatenate, Self

import numpy as np
import pandas as pd

from claimdep.arrays import Array, Seed
from claimdep.diagnostics import Arguments, Diagnostic, Kind, Result, collecting, messages, report
from claimdep.display.tables import readable
from claimdep.errors import InputError, checked_level, counted, listing
from claimdep.forecasts.areas import area_of_amounts, area_of_counts
from claimdep.forecasts.flags import Flags, in_words
from claimdep.forecasts.total import Total
from claimdep.portfolio import columns
from claimdep.portfolio.outlook import Outlook
from claimdep.reading.frames import aligned
from claimdep.reading.names import name_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Origin:
    """What a forecast inherits from its fit. `flags` is a function of the forecast's means.

    `balances` has the balance of each row's way of being priced, with or without a history. It is
    None if the fit's balance is that of other amounts.
    """

    model: str | None = None
    diagnostics: tuple[Diagnostic, ...] = ()
    balances: Array | float | None = np.nan
    on_balancing: tuple[Diagnostic, ...] = ()
    on_tails: tuple[Diagnostic, ...] = ()  # for a user of the VaR, the TVaR or the total
    flags: Callable[[Array], Flags] | None = None
    outlook: Outlook | None = None


def naming_its_model(
    method: Callable[Concatenate[Any, Arguments], Result],
) -> Callable[Concatenate[Any, Arguments], Result]:
    """Make a forecast's method warn once for each diagnostic, with the name of its model."""

    @wraps(method)
    def call(self: "Forecast", /, *given: Arguments.args, **options: Arguments.kwargs) -> Result:
        with collecting() as found:
            result = method(self, *given, **options)
        report(*(diagnostic.about(self._origin.model) for diagnostic in found))
        return result

    return call


class Forecast(ABC):
    """A predictive distribution for each new row, as `Fit.predict` returns it.

    Its results are Series with the index of the new rows. Linear credibility gives the mean alone.
    A mean or a TVaR that does not exist is infinite, but quantiles and finite layers still work.

    Examples
    --------
    >>> import claimdep as cd
    >>> history, new = cd.load_dataset("rand").split()
    >>> forecast = cd.MVNB(frequency="xage").fit(history).predict(new, history)
    >>> forecast.to_frame(level=0.995).head(2).round(2)
          mean  var  tvar
    line
    6     0.07  2.0  2.16
    11    0.05  1.0  1.82
    """

    _is_count = False
    _ties_rows = False  # whether its total allows for what a policyholder's new rows share
    _has_shock = False  # whether its total has a shock that all policies share in a period
    _origin = Origin()
    _why_infinite = "the tail of the sizes is too heavy for one to exist"

    def __init__(self, index: pd.Index) -> None:
        self.index = index

    def __repr__(self) -> str:
        return f"<Forecast of {counted(len(self.index), 'row')}>"

    def _repr_html_(self) -> str:
        first = self._take(np.arange(min(len(self.index), 5)))
        caption = f"Forecast of {counted(len(self.index), 'row')}"
        notes = ["to_frame() gives all rows."] if len(self.index) > 5 else []
        notes += [f"Warning: {warning}" for warning in (*self.warnings, *self._origin.on_tails)]
        table = first.to_frame().rename(columns={"var": "VaR 99.5%", "tvar": "TVaR 99.5%"})
        table = table.drop(columns="flag", errors="ignore")
        if self._flag_column:
            table["flag"] = self._flag_column["flag"][:5]
        digits = 0 if table["mean"].min() >= 100 else 3
        return readable(table, caption, notes, digits).as_html()

    @naming_its_model
    def to_frame(self, level: float = 0.995) -> pd.DataFrame:
        """A table with the columns `mean`, `var` and `tvar`, and `flag` if any row has a flag.

        Parameters
        ----------
        level : float, default 0.995
            The level of the value at risk and of the tail value at risk.
        """
        columns = {"mean": self.mean.to_numpy(), "var": self.quantile(level).to_numpy()}
        columns |= {"tvar": self.tvar(level).to_numpy(), **self._flag_column}
        return pd.DataFrame(columns, self.index)

    @property
    def _flag_column(self) -> dict[str, Array]:
        flags = self.flags.to_numpy()
        return {"flag": flags} if (flags != "").any() else {}

    def _with_origin(self, origin: Origin) -> Self:
        self._origin = origin
        return self

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """The diagnostics of the fit, followed by those about the new rows and their history."""
        return (*self._origin.diagnostics, *self._infinite(self._mean, "mean"))

    @property
    def warnings(self) -> tuple[str, ...]:
        """The messages of the `diagnostics`."""
        return messages(self.diagnostics)

    @property
    def flags(self) -> pd.Series:
        """For each row, the reason why its premium should not be trusted, or else an empty text.

        not determined by the data
            The premium can move with no change in the likelihood, as for a level with no claims.
        barely determined by the data
            The standard error of a linear predictor is above 2.
        outside the range of the fitted covariates
            A term lies beyond its fitted range by more than a quarter of that range's width.
        rests on almost no exposure
            At the portfolio's claim rate, the fitted rows like this one would not bring half a
            claim between them.
        not proportional to the volume, lower than it would be with no claims, and the like
            The model breaks a law of a premium in this row.
        over 50 times what it would be with no history
            One large past claim has probably caused this premium.
        infinite
            The mean does not exist.
        a new level, or a level with no claim yet
            No claim of the row's own level stands behind its premium.
        """
        return self._series(in_words(self._flags, len(self.index)), "flag")

    @cached_property
    def _flags(self) -> Flags:
        flags = self._origin.flags(self._mean) if self._origin.flags else {}
        flags |= {"infinite": np.isinf(self._mean), "cannot be computed": np.isnan(self._mean)}
        return flags | {"negative": self._mean < 0}

    @property
    def balanced(self) -> pd.Series:
        """The premiums, rescaled so that those of the fitted rows would add up to their losses.

        Each mean is divided by the fit's `balance_with_history` if the row has a history, and by
        its `balance` if not. This corrects the level of the premiums, but not the VaR or the TVaR.
        """
        if self._origin.balances is None:
            raise InputError(
                "The fit's balance is that of whole claims, and not of these payments."
            )
        balances = np.asarray(self._origin.balances)
        if not ((balances > 0) & (balances < np.inf)).all():
            raise InputError(
                "The premiums cannot be rescaled: the fit's balance is not a finite number. "
                "A fit that was saved without one must be fitted again."
            )
        report(*self._origin.on_balancing)
        return self._series(self._mean / balances, "balanced")

    def total(self, draws: int = 2000, seed: Seed = None) -> Total:
        """Simulate the sum of all rows, taken as independent. `Fit.total` adds the shared risks.

        Parameters
        ----------
        draws : int, default 2000
            The number of simulated periods.
        seed : int or Generator, optional
            Makes the draws reproducible.
        """
        report(*self._origin.on_tails)
        total = self._total(draws, seed)
        has_mean = not np.isinf(self.mean).any()
        return replace(total, largest=float(np.sum(self._largest)), has_mean=has_mean)

    @property
    def _largest(self) -> Array:
        """The most that each row's outcome can be."""
        return np.full(len(self.index), np.inf)

    def _total(self, draws: int, seed: Seed) -> Total:
        rng, step = np.random.default_rng(seed), max(1, 2_000_000 // len(self.index))
        sizes = np.diff([*range(0, draws, step), draws])
        return Total.of_draws(
            np.concatenate([self._sample(size, rng).sum(axis=0) for size in sizes])
        )

    @naming_its_model
    def plot(self, row: Any = None, level: float = 0.995, ax: "Axes | None" = None) -> "Axes":
        """Draw one row's distribution with its mean and VaR, and return the Matplotlib Axes.

        Parameters
        ----------
        row : label or int, optional
            A label of the index, or else a position. By default it is the first row.
        level : float, default 0.995
            The level of the value at risk.
        ax : Axes, optional
            Where to draw.
        """
        from claimdep.forecasts.distribution_plot import draw

        position = self._position(row)
        one = self._take(np.array([position]))

        def cdf(outcomes: Array) -> Array:
            return one._take(np.zeros(len(outcomes), dtype=int)).cdf(outcomes).to_numpy()

        label = self.index[[position]].tolist()[0]
        title = label if isinstance(label, str) else f"Row {label}"
        return draw(one, cdf, self._is_count, checked_level(level), title, ax)

    def _position(self, row: Any) -> int:
        if row is None:
            return 0
        if len(found := np.flatnonzero(self.index.to_flat_index().isin([row]))):
            return int(found[0])
        if isinstance(row, numbers.Integral) and 0 <= int(row) < len(self.index):
            return int(row)
        raise InputError(f"The forecast has no row {row!r}. Its rows are {listing(self.index)}.")

    def _take(self, rows: Array) -> "Forecast":
        """The rows at these positions, which may repeat. A subclass can do it more cheaply."""
        return _SomeRows(self, rows)

    def _scaled(self, factors: Array) -> "Forecast":
        """The distribution of each row's amount times its factor."""
        return self if (factors == 1).all() else Scaled(self, factors, factors * self._mean)

    def _with_mean(self, means: Array) -> "Forecast":
        """The same, by the factors that give exactly these means."""
        factors = np.divide(means, self._mean, np.ones(len(means)), where=means != self._mean)
        return self if (factors == 1).all() else Scaled(self, factors, means)

    def _rough(self) -> "Forecast":
        """A quicker version, which is accurate enough for an average over many rows."""
        return self

    @property
    @naming_its_model
    def mean(self) -> pd.Series:
        """The expected outcome, which for a loss is the pure premium."""
        return self._series(self._mean, "mean")

    def _infinite(self, values: Array, what: str, reason: str = "") -> tuple[Diagnostic, ...]:
        if not len(rows := self.index[values == np.inf]):
            return ()
        reason = reason or self._why_infinite
        text = f"The {what} is infinite for {counted(len(rows), 'row')}: {reason}."
        return (Diagnostic(Kind.INFINITE, text, self._origin.model, tuple(rows.tolist())),)

    @naming_its_model
    def quantile(self, level: float) -> pd.Series:
        """The value at risk: the smallest outcome whose distribution function reaches the level.

        Parameters
        ----------
        level : float
            A probability, such as 0.995.
        """
        report(*self._origin.on_tails)
        return self._series(self._quantile(checked_level(level)), f"quantile {level}")

    @naming_its_model
    def tvar(self, level: float) -> pd.Series:
        """The tail value at risk: the mean of the quantiles above the level.

        Parameters
        ----------
        level : float
            A probability, such as 0.995.
        """
        report(*self._origin.on_tails)
        return self._series(self._tvar(checked_level(level)), f"TVaR {level}")

    def cdf(self, outcome: Any) -> pd.Series:
        """The probability of this outcome or a smaller one.

        Parameters
        ----------
        outcome : float or array
            One value for all rows, or one for each.
        """
        return self._series(self._bounded_cdf(self.per_row(outcome)), "cdf")

    @naming_its_model
    def layer(self, retention: Any, limit: Any = np.inf) -> pd.Series:
        """The expected loss to a layer, E[min(Y, limit) − min(Y, retention)].

        Parameters
        ----------
        retention : float or array
            The bottom of the layer, for all rows or for each.
        limit : float or array, default infinity
            The top of the layer, and not its width.
        """
        low, high = self.checked_layer(retention, limit)
        means = np.maximum(self._capped_mean(high) - self._capped_mean(low), 0)
        return self._series(means, "layer")

    def per_claim(self, deductible: Any = None, limit: Any = np.inf) -> "Forecast":
        """The forecast of what a cover pays, with a deductible and a limit on each claim.

        That is the sum of min(max(loss − deductible, 0), limit) over the period's claims, under the
        fitted dependence. `layer` acts on the period's total instead. The model must know the
        individual claims, as the micro-level, the factor and the paired copula do.

        Parameters
        ----------
        deductible : float, str or array, optional
            A number, the name of a column of the new rows, or one number for each row. By default
            it is the portfolio's own deductible, or 0 if it has none. A lower one is refused,
            because the data say nothing of the losses that were not reported.
        limit : float, str or array, default infinity
            The most that is paid for one claim. A blank in a column is no limit. With a limit, the
            mean is finite under any tail.

        Notes
        -----
        Policyholders are taken to report and to prevent losses as they did before the change.

        Examples
        --------
        >>> import pandas as pd
        >>> import claimdep as cd
        >>> rows = pd.DataFrame({"excess": [0, 500]})
        >>> truth = {"frequency.Intercept": 0, "severity.Intercept": 7, "shape": 1}
        >>> fit = cd.MicroCopula(structure="identity").given(cd.Portfolio(rows), truth)
        >>> fit.predict(rows).per_claim(deductible="excess").mean.round().tolist()
        [1097.0, 695.0]
        """
        origin = self._origin
        reported = origin.outlook.deductibles if origin.outlook else self.per_row(0)
        deductibles = reported if deductible is None else self._term(deductible, "deductible")
        limits = self._term(limit, "limit")
        if not ((deductibles >= 0) & (deductibles < np.inf) & (limits >= 0)).all():
            raise InputError("A deductible must be finite, and it and the limit zero or more.")
        payments = self._per_claim(deductibles, limits)
        if (is_lower := deductibles < reported * (1 - 1e-7)).any():
            raise InputError(
                f"The deductible is below the one at which the claims were reported, in "
                f"{name_rows(self.index.to_series(), is_lower)}. The data say nothing of the "
                "smaller losses, so their cost cannot be forecast."
            )
        flags = origin.flags and partial(_of_the_whole, origin.flags, self)
        return payments._with_origin(replace(origin, balances=None, flags=flags))

    def _term(self, given: Any, name: str) -> Array:
        """A deductible or a limit for each row."""
        if not isinstance(given, str):
            return self.per_row(given)
        if (outlook := self._origin.outlook) is None:
            raise InputError(f"This forecast has no columns, so give the {name} as numbers.")
        values = columns.column(outlook.rows, given, "new rows", complete=name != "limit")
        is_infinite = (values == np.inf).fillna(False).to_numpy(dtype=bool)
        amounts = columns.numbers_or_blank(values.mask(is_infinite))
        return np.where(np.isnan(amounts), np.inf, amounts)

    def _per_claim(self, deductibles: Array, limits: Array) -> "Forecast":
        raise InputError(
            "This forecast knows no individual claims, so it cannot apply a deductible or a limit "
            "to each. Use that of cd.MicroCopula or cd.FactorCopula. layer() acts on the total."
        )

    def checked_layer(self, retention: Any, limit: Any) -> tuple[Array, Array]:
        low, high = self.per_row(retention), self.per_row(limit)
        if not ((low >= 0) & (low <= high) & np.isfinite(low)).all():
            raise InputError("A layer needs a finite retention from 0 up to its limit.")
        return low, high

    def sample(self, size: int, seed: Seed = None) -> Array:
        """An array of draws with one line for each new row. The rows are independent.

        Parameters
        ----------
        size : int
            The number of draws for each row.
        seed : int or Generator, optional
            Makes the draws reproducible.
        """
        return self._sample(size, np.random.default_rng(seed))

    def _ordered_draws(self, size: int, rng: np.random.Generator) -> Array:
        """For the CRPS: about so many independent draws for each row, in ascending order."""
        return np.sort(self._sample(size, rng), axis=1)

    def log_tails(self, outcome: Any) -> tuple[Array, Array]:
        """log P(Y ≤ outcome) and log P(Y > outcome), which stay accurate far in the tails.

        Parameters
        ----------
        outcome : float or array
            One value for all rows, or one for each.
        """
        with np.errstate(divide="ignore"):
            return self._log_tails(self.per_row(outcome))

    def atoms(self, outcome: Array) -> Array:
        """Which of the outcomes may have a probability of their own."""
        return outcome == np.round(outcome) if self._is_count else outcome == 0

    def _capped_mean(self, cap: Array) -> Array:
        """E[min(Y, cap)], for caps from 0 to infinity."""
        means, is_inner = np.zeros(len(cap)), (cap > 0) & (cap < np.inf)
        if is_inner.any():
            means[is_inner] = self._limited_mean(np.where(is_inner, cap, 1.0))[is_inner]
        return np.where(cap == np.inf, self._mean, means) if (cap == np.inf).any() else means

    def _limited_mean(self, cap: Array) -> Array:
        """The same for finite caps above 0, as the area under P(Y > y)."""

        def above(outcome: Any) -> Array:
            return np.exp(self.log_tails(outcome)[1])

        return (area_of_counts if self._is_count else area_of_amounts)(above, self._quantile, cap)

    def _tvar_from_mean(self, level: float) -> Array:
        var = self._quantile(level)
        return var + np.maximum(self._mean - self._capped_mean(var), 0) / (1 - level)

    def _bounded_cdf(self, outcome: Array) -> Array:
        return np.clip(self._cdf(outcome), 0, 1)  # a sum over nodes may round past either end

    def _log_tails(self, outcome: Array) -> tuple[Array, Array]:
        below = self._bounded_cdf(outcome)
        return np.log(below), np.log1p(-below)

    @property
    @abstractmethod
    def _mean(self) -> Array: ...

    @abstractmethod
    def _quantile(self, level: float) -> Array: ...

    @abstractmethod
    def _tvar(self, level: float) -> Array: ...

    @abstractmethod
    def _cdf(self, outcome: Array) -> Array: ...

    @abstractmethod
    def _sample(self, size: int, rng: np.random.Generator) -> Array: ...

    def _series(self, values: Array, name: str, why_infinite: str = "") -> pd.Series:
        """Every result leaves through here, so none is missing, or infinite without a warning."""
        if values.dtype.kind == "f" and (is_missing := np.isnan(values)).any():
            rows = name_rows(self.index.to_series(), is_missing)
            raise InputError(
                f"The {name} cannot be computed in {rows}: the model's parameters are too extreme."
            )
        report(*self._infinite(values, name, why_infinite))
        return pd.Series(values, self.index, name=name, copy=True)

    def per_row(self, outcome: Any) -> Array:
        outcome = (
            aligned(outcome, self.index, "outcomes") if isinstance(outcome, pd.Series) else outcome
        )
        advice = f"Give one number, or one for each row. There are {len(self.index):,}."
        try:
            values = np.array(outcome, dtype=float)
        except (TypeError, ValueError):
            raise InputError(advice) from None
        if values.shape not in ((), (len(self.index),)):
            raise InputError(advice)
        if np.isnan(values).any():
            raise InputError(
                "Give one number, or one for each row, with none missing. No limit is np.inf."
            )
        return np.broadcast_to(values, len(self.index))


def _of_the_whole(flags: Callable[[Array], Flags], whole: Forecast, _: Array) -> Flags:
    return flags(whole._mean)


class _SomeRows(Forecast):
    """Asks the whole forecast, and picks from its answers."""

    def __init__(self, whole: Forecast, rows: Array) -> None:
        super().__init__(whole.index[rows])
        self._whole, self._rows, self._is_count = whole, rows, whole._is_count

    @property
    def _mean(self) -> Array:
        return self._whole._mean[self._rows]

    def _quantile(self, level: float) -> Array:
        return self._whole._quantile(level)[self._rows]

    def _tvar(self, level: float) -> Array:
        return self._whole._tvar(level)[self._rows]

    def _cdf(self, outcome: Array) -> Array:
        pairs = zip(self._rows, outcome, strict=True)
        return np.array([self._whole.cdf(value).iloc[row] for row, value in pairs])

    def _sample(self, size: int, rng: np.random.Generator) -> Array:
        return self._whole._sample(size, rng)[self._rows]


class Scaled(Forecast):
    """Amounts times their factors. `means` are the premiums that go with them."""

    def __init__(self, amounts: Forecast, factors: Array, means: Array) -> None:
        super().__init__(amounts.index)
        self._amounts, self._factors, self._means = amounts, factors, means

    def _take(self, rows: Array) -> Forecast:
        return Scaled(self._amounts._take(rows), self._factors[rows], self._means[rows])

    def _rough(self) -> Forecast:
        return Scaled(self._amounts._rough(), self._factors, self._means)

    def _per_claim(self, deductibles: Array, limits: Array) -> Forecast:
        unscaled = self._amounts._per_claim(deductibles / self._factors, limits / self._factors)
        return unscaled._scaled(self._factors)

    @property
    def _mean(self) -> Array:
        return self._means

    def _quantile(self, level: float) -> Array:
        return self._factors * self._amounts._quantile(level)

    def _tvar(self, level: float) -> Array:
        return self._factors * self._amounts._tvar(level)

    def _cdf(self, outcome: Array) -> Array:
        return self._amounts._cdf(outcome / self._factors)

    def _log_tails(self, outcome: Array) -> tuple[Array, Array]:
        return self._amounts._log_tails(outcome / self._factors)

    def _capped_mean(self, cap: Array) -> Array:
        return self._factors * self._amounts._capped_mean(cap / self._factors)

    def _limited_mean(self, cap: Array) -> Array:
        return self._factors * self._amounts._limited_mean(cap / self._factors)

    def _sample(self, size: int, rng: np.random.Generator) -> Array:
        return self._factors[:, None] * self._amounts._sample(size, rng)

    def _ordered_draws(self, size: int, rng: np.random.Generator) -> Array:
        return self._factors[:, None] * self._amounts._ordered_draws(size, rng)


class PointForecast(Forecast):
    """A mean for each row of `index`, with no distribution around it."""

    def __init__(self, index: pd.Index, mean: Array) -> None:
        super().__init__(index)
        self._values = mean

    @property
    def _mean(self) -> Array:
        return self._values

    def to_frame(self, level: float = 0.995) -> pd.DataFrame:
        return self.mean.to_frame().assign(**self._flag_column)

    def _scaled(self, factors: Array) -> "PointForecast":
        return PointForecast(self.index, factors * self._values)

    def _take(self, rows: Array) -> "PointForecast":
        return PointForecast(self.index[rows], self._values[rows])

    def _no_distribution(self, *arguments: Any, **named: Any) -> Array:
        raise InputError("This model forecasts a mean only. It has no predictive distribution.")

    _quantile = _tvar = _cdf = _sample = _capped_mean = _no_distribution


def least_count(cdf: Callable[[Array], Array], level: float, rows: int) -> Array:
    """For each row the least whole number from 0 up at which `cdf` reaches the level."""
    below, above = np.full(rows, -1.0), np.zeros(rows)
    while (short := cdf(above) < level - 1e-12).any():
        below, above = np.where(short, above, below), np.where(short, 2 * above + 1, above)
    while (above - below > 1).any():
        middle = np.ceil((below + above) / 2)
        short = cdf(middle) < level - 1e-12
        below, above = np.where(short, middle, below), np.where(short, above, middle)
    return above
