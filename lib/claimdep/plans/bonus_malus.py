"""A bonus-malus scale as a Markov chain, and its optimal relativities.

The equations are those of Loss Data Analytics, second edition, Sections 15.4 and 15.5.
"""

import numbers
from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from claimdep.arrays import Array
from claimdep.core.model import Fit
from claimdep.diagnostics import Diagnostic, Kind, messages, report, warns_once
from claimdep.display.markup import TextTable
from claimdep.display.tables import readable
from claimdep.errors import InputError
from claimdep.models.two_part.frequency import MVNB
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.renewals import Renewals
from claimdep.pricing.thin import THIN
from claimdep.reading.names import labels, name_rows

_MOST_LEVELS, _MOST_RATES = 100, 2000


@dataclass(frozen=True, repr=False)
class OptimalScale:
    """The best relativities for a bonus-malus scale, as `BonusMalus.relativities` returns them.

    Attributes
    ----------
    table : DataFrame
        Each level's `share` of the policyholders, and its `free` and `balanced` relativity.
    gain_kept : Series
        How far each set of relativities lowers the mean squared error of the expected count, as a
        share of what the exact Bayesian factor would achieve.
    warnings : tuple of str
        They say so if a better level pays more than a worse one.

    Examples
    --------
    >>> import claimdep as cd
    >>> scale = cd.BonusMalus(6, down="all")
    >>> optimal = scale.relativities(rates=[0.1, 0.3, 0.5], shares=[0.6, 0.3, 0.1], r=1.5)
    >>> optimal.gain_kept.round(2).to_dict()
    {'free': 0.23, 'balanced': 0.2}
    """

    table: pd.DataFrame
    gain_kept: pd.Series
    warnings: tuple[str, ...] = ()

    def _readable(self) -> TextTable:
        kept = ", and ".join(f"{share:.0%} if {name}" for name, share in self.gain_kept.items())
        note = f"Of the exact Bayesian factor's gain, the scale keeps {kept}."
        return readable(self.table, "Optimal relativities", [note, *self.warnings], 4)

    def __repr__(self) -> str:
        return self._readable().as_text()

    def _repr_html_(self) -> str:
        return self._readable().as_html()


@dataclass(frozen=True)
class BonusMalus:
    """A bonus-malus scale: its levels, and the rules that move a policyholder between them.

    Level 0 is the worst. A year's number of claims is Poisson, so the levels form a Markov chain.

    Parameters
    ----------
    levels : int
        The number of levels.
    up : int, default 1
        The levels gained by a claim-free year.
    down : int or "all", default 1
        The levels lost for each claim. With "all", any claim leads to level 0.
    rule : function, optional
        Any other rule, in place of `up` and `down`: `rule(level, claims)` gives the next level.
    entry : int, default 0
        A newcomer's level.

    References
    ----------
    Ismail and Tan, Experience Rating using Bonus-Malus, Chapter 15 of Loss Data Analytics.

    Examples
    --------
    >>> scale = BonusMalus(6, down="all")
    >>> optimal = scale.relativities(rates=[0.1, 0.3, 0.5], shares=[0.6, 0.3, 0.1], r=1.5)
    >>> optimal.table["free"].round(2).tolist()
    [1.5, 1.22, 1.05, 0.93, 0.84, 0.51]
    """

    levels: int
    _: KW_ONLY
    up: int = 1
    down: int | str = 1
    rule: Callable[[int, int], int] | None = None
    entry: int = 0

    def __post_init__(self) -> None:
        _check_whole("levels", self.levels, 2, _MOST_LEVELS)
        _check_whole("entry", self.entry, 0, self.levels - 1)
        _check_whole("up", self.up, 1, _MOST_LEVELS)
        if self.down != "all":
            _check_whole('down, unless it is "all",', self.down, 1, _MOST_LEVELS)
        if self.rule is not None and ((self.up, self.down) != (1, 1) or not callable(self.rule)):
            raise InputError("Give either up and down, or a function rule(level, claims).")
        _ = self._moves

    @cached_property
    def _moves(self) -> Array:
        """The next level, by level and claims. The last column stands for all larger counts."""
        rule = self.rule or self._usual_rule
        counts = range(2 * self.levels + 10)
        moves = [[rule(level, count) for count in counts] for level in range(self.levels)]
        for move in (move for row in moves for move in row):
            _check_whole("The rule's next level", move, 0, self.levels - 1)
        return np.array(moves)

    def _usual_rule(self, level: int, claims: int) -> int:
        if not claims:
            return min(level + self.up, self.levels - 1)
        return 0 if isinstance(self.down, str) else max(level - self.down * claims, 0)

    def _matrices(self, rates: Array) -> Array:
        counts, rates = np.arange(self._moves.shape[1] - 1), rates[:, None]
        chances = np.exp(special.xlogy(counts, rates) - rates - special.gammaln(counts + 1))
        chances = np.hstack([chances, special.gammainc(len(counts), rates)])
        return np.tensordot(chances, np.eye(self.levels)[self._moves], axes=(1, 1))

    def _occupation(self, rates: Array, years: int | None) -> Array:
        """For each rate, the chance of each level so many years after entry, or in the long run."""
        matrices = self._matrices(rates)
        if years is not None:
            _check_whole("years", years, 1, 1000)
            return np.linalg.matrix_power(matrices, years)[:, self.entry]
        kept = self._lasting_levels
        shares = np.zeros((len(rates), self.levels))
        shares[:, kept] = _stationary(matrices[:, kept][:, :, kept])
        return shares

    @cached_property
    def _lasting_levels(self) -> Array:
        """Those that can be reached from every level. In the long run, nobody is in the others."""
        reaches = np.eye(self.levels, dtype=bool)
        reaches |= reaches[self._moves].any(axis=1)
        for _ in range(int(self.levels).bit_length()):
            reaches = reaches @ reaches
        if not (lasting := reaches.all(axis=0)).any():
            raise InputError(
                "Under this rule the long run depends on the first level. Give a number of years."
            )
        return np.asarray(lasting)

    @property
    def _index(self) -> pd.Index:
        return pd.RangeIndex(self.levels, name="level")

    def transition_matrix(self, rate: float) -> pd.DataFrame:
        """The chance of moving from the row's level to the column's in one year.

        Parameters
        ----------
        rate : float
            The policyholder's expected number of claims in a year.
        """
        matrix = self._matrices(_positive("rate", rate, single=True))[0]
        return pd.DataFrame(matrix, self._index.rename("from"), self._index.rename("to"))

    def stationary(self, rate: float) -> pd.Series:
        """The long-run chance of each level, which solves π P = π.

        Parameters
        ----------
        rate : float
            The policyholder's expected number of claims in a year.
        """
        shares = self._occupation(_positive("rate", rate, single=True), None)[0]
        return pd.Series(shares, self._index, name="share")

    @warns_once
    def relativities(
        self,
        fit: Fit | None = None,
        *,
        rates: ArrayLike | None = None,
        shares: ArrayLike | None = None,
        r: float | None = None,
        years: int | None = None,
        book: Portfolio | None = None,
    ) -> OptimalScale:
        """The relativities that minimise E[Λ²(Θ − relativity)²], free and balanced.

        Λ is a policyholder's prior rate, and Θ the gamma random effect. The balanced relativities
        average 1 over the policyholders.

        Parameters
        ----------
        fit : Fit, optional
            A fit of the MVNB with a lasting memory. It gives r, and the rates of the policies in
            force for a full period.
        rates, shares, r : optional
            In place of a fit: the prior rates, the share of policyholders with each (equal by
            default), and the shape of the gamma distribution. Two Series are matched by label.
        years : int, optional
            Optimise for policyholders who entered so many years ago, and not for the long run.
        book : Portfolio, optional
            The policies, for a loaded fit.

        Returns
        -------
        OptimalScale
        """
        if fit is not None:
            if not (rates is None and shares is None and r is None):
                raise InputError("Give either a fit, or rates and r.")
            rates, r = _of_fit(fit, book)
        priors, weights = _distinct_rates(rates, shares)
        shape = float(_positive("r", r, single=True)[0])
        true_rates, chances = _lattice(priors, shape)
        occupation = self._occupation(true_rates, years)
        effects, squares = true_rates / priors[:, None], weights * priors**2
        share = weights @ chances @ occupation
        mass = squares @ chances @ occupation  # E[Λ²; L = l]
        moment = squares @ (chances * effects) @ occupation  # E[Λ²Θ; L = l]

        used = share > 1e-12
        free, give = moment[used] / mass[used], share[used] / mass[used]
        balanced = free - give * (share[used] @ free - 1) / (share[used] @ give)
        table = pd.DataFrame({"free": free, "balanced": balanced}, self._index[used])
        # Each gain is the fall in the mean squared error from that of a relativity of 1.
        gains = 2 * moment[used] @ (table - 1) - mass[used] @ (table**2 - 1)
        credibility = 1.0 if years is None else years * priors / (shape + years * priors)
        bayesian_gain = np.sum(squares * credibility) / shape
        table = table.reindex(self._index).assign(share=np.where(used, share, 0))
        diagnostics = tuple(self._diagnose_order(table[["free", "balanced"]]))
        report(*diagnostics)
        table = table[["share", "free", "balanced"]]
        return OptimalScale(table, gains / bayesian_gain, messages(diagnostics))

    def _diagnose_order(self, relativities: pd.DataFrame) -> Iterator[Diagnostic]:
        """The least squares know nothing of incentives, so the optimum can reward a claim."""
        for name, by_level in relativities.dropna().items():
            cheapest_below = by_level.cummin()
            if len(dearer := by_level.index[by_level > cheapest_below + 1e-9]):
                better = dearer[-1]
                worse = by_level.loc[:better].idxmin()
                text = (
                    f"The {name} relativities do not fall with the level: level {better} pays "
                    f"{by_level[better]:.3f}, and the worse level {worse} pays "
                    f"{by_level[worse]:.3f}. So a claim can lower the premium. Try other rules, or "
                    "smooth the relativities."
                )
                yield Diagnostic(Kind.ESTIMATE, text)
            if (by_level <= 0).any():
                text = f"The {name} relativity of level {by_level.idxmin()} is not positive."
                yield Diagnostic(Kind.ESTIMATE, text)


def _stationary(matrices: Array) -> Array:
    """Grassmann, Taksar and Heyman's (1985) elimination, for chains whose levels all connect.

    It subtracts nothing, so it stays accurate when a move is all but impossible.
    """
    chances, levels = matrices.copy(), matrices.shape[1]
    downwards = np.ones((len(chances), levels))
    for k in reversed(range(1, levels)):
        downwards[:, k] = np.maximum(chances[:, k, :k].sum(axis=1), np.finfo(float).tiny)
        onwards = chances[:, k, :k] / downwards[:, k, None]
        chances[:, :k, :k] += chances[:, :k, k, None] * onwards[:, None]
    shares = np.ones((len(chances), 1))
    for k in range(1, levels):
        arriving = np.sum(shares * chances[:, :k, k], axis=1)
        shares = np.column_stack([shares * downwards[:, k, None], arriving])
        shares /= shares.sum(axis=1, keepdims=True)
    return shares


def _of_fit(fit: Fit, book: Portfolio | None) -> tuple[Any, float]:
    if not (isinstance(fit, Fit) and isinstance(fit.model, MVNB) and fit.model.memory == "lasting"):
        raise InputError("A scale needs a fit of the MVNB with a lasting memory.")
    if fit["r"] == np.inf:
        raise InputError("The fit found no unobserved heterogeneity, so every relativity is 1.")
    rows = Renewals.of(fit._book_or_fitted(book)).rows
    rates = rows.exposures * np.exp(fit.linear_predictor("frequency", rows.policies))
    is_thin = fit.flags(rows.policies).get(THIN, np.zeros(len(rows), dtype=bool))
    if not is_thin.any() or is_thin.all():
        return rates, fit["r"]
    text = (
        "The scale leaves out the policies whose rates rest on almost no exposure, because one "
        f"absurd rate would decide it: {name_rows(rows.policies, is_thin)}."
    )
    report(Diagnostic(Kind.SET_ASIDE, text, rows=labels(rows.policies, is_thin)))
    return rates[~is_thin], fit["r"]


def _distinct_rates(rates: Any, shares: Any) -> tuple[Array, Array]:
    """With their shares. Very many rates are pooled where they lie within half a per cent."""
    are_labelled = isinstance(rates, pd.Series) and isinstance(shares, pd.Series)
    if are_labelled and not rates.index.equals(shares.index):
        are_unique = rates.index.is_unique and shares.index.is_unique
        if not are_unique or set(rates.index) != set(shares.index):
            raise InputError(
                "The rates and the shares must have the same labels, each once. To pair them by "
                "position, give them as lists."
            )
        shares = shares.reindex(rates.index)
    rates = _positive("rates", rates)
    shares = np.ones(len(rates)) if shares is None else _positive("shares", shares)
    if len(shares) != len(rates):
        raise InputError("Give one share for each rate.")
    keys = rates if len(rates) <= _MOST_RATES else np.round(np.log(rates) / 0.005)
    group = np.unique(keys, return_inverse=True)[1]
    weights = np.bincount(group, shares)
    return np.bincount(group, shares * rates) / weights, weights / weights.sum()


def _lattice(priors: Array, r: float) -> tuple[Array, Array]:
    """Values of ΛΘ that all prior rates share, and each prior rate's chances of them.

    This is the trapezoidal rule in log Θ. The first node also takes the chance of all below it.
    """
    least = max(special.gammaincinv(r, 1e-13) / r, 1e-12)
    most = special.gammainccinv(r + 2, 1e-13) / r
    step = min(0.1, 0.5 / np.sqrt(r))
    logs = np.arange(np.log(least * priors.min()), np.log(most * priors.max()) + step, step)
    log_effects = logs - np.log(priors)[:, None]
    log_density = r * (np.log(r) + log_effects - np.exp(log_effects)) - special.gammaln(r)
    chances = step * np.exp(log_density)
    chances[:, 0] += 1 - chances.sum(axis=1)
    return np.exp(logs), chances


def _positive(name: str, values: Any, single: bool = False) -> Array:
    try:
        array = np.atleast_1d(np.asarray(values, dtype=float))
    except (TypeError, ValueError):
        array = np.array([np.nan])
    is_shaped = array.shape == (1,) if single else array.ndim == 1 and len(array) > 0
    if not (is_shaped and ((array > 0) & (array < np.inf)).all()):
        raise InputError(f"{name} must be {'a positive number' if single else 'positive numbers'}.")
    return array


def _check_whole(name: str, value: Any, least: int, most: int) -> None:
    if not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        raise InputError(f"{name} must be a whole number from {least} to {most}, not {value!r}.")
