"""Frees and Valdez (1998): two positive amounts of one row, the first perhaps censored."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.core.model import Fit, Model
from claimdep.core.problem import Problem
from claimdep.core.registry import registered
from claimdep.diagnostics import Diagnostic, Kind
from claimdep.errors import InputError, check_choice
from claimdep.fitting import splitting
from claimdep.fitting.likelihood import Likelihood, Point, Values
from claimdep.fitting.parameters import Block
from claimdep.forecasts.target import Target
from claimdep.margins.margin import with_penalty
from claimdep.margins.misfit import Residuals
from claimdep.margins.regressions import diagnose_sizes, size_blocks
from claimdep.margins.size_law import SizeLaw
from claimdep.margins.size_margin import SizeMargin
from claimdep.margins.sizes import SIZES
from claimdep.models.copula_model import CopulaModel
from claimdep.models.paired_copula.copula import Copula
from claimdep.models.paired_copula.families import COPULAS
from claimdep.models.paired_copula.forecast import PairedForecast
from claimdep.models.paired_copula.likelihood import Joining, Pairs, estimate_of
from claimdep.portfolio import columns
from claimdep.portfolio.columns import column
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.terms import Terms
from claimdep.reading.names import find

_AT_THE_LIMIT = 1e-7  # a relative gap that single precision can leave


@registered("paired-copula")
@dataclass(frozen=True, kw_only=True)
class PairedCopula(CopulaModel):
    """A copula that joins two positive amounts of one claim, such as a loss and its expense.

    The joint distribution function is C(F(x), G(y)), for a copula C and marginal distributions F
    and G. The first amount is the portfolio's `amount`, and may be censored by a policy limit. No
    id or period is needed. A row with an amount of zero or less is set aside.

    Parameters
    ----------
    second : str
        The column of the second amount.
    limit : str, optional
        A column of limits. A first amount at its limit is censored, and a blank is no limit.
    copula : {"gumbel", "frank", "clayton", "gaussian", "t", "independent"}, default "gumbel"
        The first three have the parameter `alpha`, and the next two `rho`. Gumbel's and Clayton's
        allow only positive dependence. For Frank's, a positive `alpha` is positive dependence.
    sizes, second_sizes : {"pareto", "gamma", "weibull", "lognormal", "gb2", "spline"}
        The two marginal distributions. By default the first is the Pareto, and the second is the
        same as the first. The Pareto has P(Y > y) = (1 + y/λ)^−shape, whose mean exists only for a
        shape above 1. If the portfolio has a deductible, the first margin is truncated there.
    severity : str, default "1"
        Formula for the log of both scales. The coefficients are named like "severity.age" for the
        first amount, and like "second.age" for the second.

    Notes
    -----
    `fit.dependence()` gives Kendall's and Spearman's correlations and the two tail dependences. The
    forecast is of the first amount before any limit. Its `second` is the forecast of the second
    amount, and `second_given(first)` is the same given the first. `reinsurance(retention, limit)`
    is the expected loss to a layer, plus the same share of the second amount.

    References
    ----------
    Frees and Valdez (1998), Understanding Relationships Using Copulas, equations 4.1 and 4.2.

    Examples
    --------
    >>> import pandas as pd
    >>> import claimdep as cd
    >>> truth = {"severity.Intercept": 9, "shape": 2, "second.Intercept": 8, "second_shape": 3}
    >>> model = cd.PairedCopula(second="expense")
    >>> claims = cd.Portfolio(pd.DataFrame(index=range(1000)))
    >>> simulated = model.simulate(claims, truth | {"alpha": 1.5}, seed=1)
    >>> round(model.fit(simulated)["alpha"], 1)
    1.5
    """

    title: ClassVar[str] = "Paired copula"
    _rates_experience: ClassVar[bool] = False
    _may_break_laws: ClassVar[bool] = False  # one claim's amount is no premium
    second: str | None = None
    limit: str | None = None
    copula: str = "gumbel"
    sizes: str = "pareto"
    second_sizes: str | None = None
    severity: str = "1"

    def __post_init__(self) -> None:
        if not isinstance(self.second, str) or not isinstance(self.limit, str | None):
            raise InputError(
                "Name the second amount's column with the option second, and any column of "
                "limits with the option limit."
            )
        check_choice("copula", self.copula, COPULAS)
        for option, sizes in zip(("sizes", "second_sizes"), self._sizes, strict=True):
            check_choice(option, sizes, SIZES)

    @property
    def _sizes(self) -> tuple[str, str]:
        return self.sizes, self.second_sizes or self.sizes

    @property
    def _size_margins(self) -> dict[str, SizeMargin]:
        first, second = self._sizes
        return {"": SIZES[first], "second_": SIZES[second]}

    @property
    def formulas(self) -> dict[str, str]:
        return {"severity": self.severity, "second": self.severity}

    def nests(self, other: Model) -> bool:
        inner = {"independent", self.copula} | ({"gaussian"} if self.copula == "t" else set())
        return (
            isinstance(other, PairedCopula)
            and all(m.nests(other._size_margins[k]) for k, m in self._size_margins.items())
            and other.limit == self.limit
            and other.copula in inner
        )

    def problem(self, book: Portfolio) -> Problem:
        book = self._pairs(book)
        first, second, is_censored = book.totals, self._seconds(book), self._is_censored(book)
        if is_censored.all():
            raise InputError("Every first amount is at its limit, so its size cannot be estimated.")
        terms, design = Terms.learn(self.severity, book.policies)
        blocks = size_blocks(design, first, book.holder, self._sizes[0])
        blocks += size_blocks(
            design, second, book.holder, self._sizes[1], key="second", prefix="second_"
        )
        copula = COPULAS[self.copula]
        joining = copula.blocks()
        if len(joining) == 1 and not _is_independent_at_floor(copula, joining[0]):
            joining[0].bounded = ()

        pairs, part = self._as_pairs(book), splitting.part_of_unit(book.holder)[book.holder]
        parts = [
            splitting.Part(
                partial(pairs[rows].loglik, copula, self._size_laws),
                dict.fromkeys(self.formulas, rows),
            )
            for rows in splitting.spans(part, part[-1] + 1)
        ]
        found = diagnose_sizes(second, self._sizes[1])
        if self.limit is None:
            found += diagnose_sizes(
                first, self._sizes[0], "A column of limits goes in the option limit."
            )
        if book.roles.has_exposure:
            found.append(Diagnostic(Kind.DATA, "The exposure plays no part in a pair of amounts."))
        likelihood = with_penalty(Likelihood([*blocks, *joining], splitting.joined(parts)))
        both = np.append(first, second)
        return Problem(
            likelihood, book, both, dict.fromkeys(self.formulas, terms), diagnostics=found
        )

    def _as_pairs(self, book: Portfolio) -> Pairs:
        amounts = np.log(book.totals), np.log(self._seconds(book))
        return Pairs(book.holder, *amounts, self._is_censored(book), book.deductibles)

    def _residuals(self, point: Point, fit: Fit) -> dict[str, Residuals]:
        book, values = fit._book_or_fitted(None), point.likelihood.values(point.x)
        first, second = self._size_laws(values, book.deductibles)
        x, y = first.score(book.totals), second.score(self._seconds(book))
        is_censored = self._is_censored(book)
        in_x, in_y = Joining(COPULAS[self.copula], is_censored).in_scores(values, x, y)
        return {
            "": Residuals(book.holder, x, in_x, has_density=~is_censored),
            "second_": Residuals(book.holder, y, in_y),
        }

    def _pairs(self, book: Portfolio) -> Portfolio:
        if book.claims is not None or book.summed_rows:
            raise InputError(
                "Each pair must be one row of the portfolio's only table, so it cannot come from "
                "claims or from repeated=sum. Give the table of pairs alone, with no id."
            )
        amount = find(book.policies, book.roles.amount)
        if amount is not None and amount == find(book.policies, self.second):
            raise InputError("The option second must name another column than the amount.")
        is_empty = (book.totals <= 0) | (self._seconds(book) <= 0)
        return book.without(is_empty, "with an amount of zero or less")

    def _seconds(self, book: Portfolio) -> Array:
        return columns.numbers(column(book.policies, str(self.second)))

    def _limits(self, book: Portfolio) -> Array:
        if self.limit is None:
            return np.full(len(book), np.inf)
        values = column(book.policies, self.limit, complete=False)
        limits = columns.numbers_or_blank(values.replace(np.inf, np.nan))
        columns.refuse(values, limits <= 0, "limits above zero, or a blank for none")
        return np.where(np.isnan(limits), np.inf, limits)

    def _is_censored(self, book: Portfolio) -> Array:
        share = book.totals / self._limits(book)
        amounts = pd.Series(book.totals, book.policies.index, name=book.roles.amount)
        columns.refuse(amounts, share > 1 + _AT_THE_LIMIT, f"amounts up to {self.limit!r}")
        return share >= 1 - _AT_THE_LIMIT

    def _size_laws(self, values: Values, deductibles: Array) -> tuple[SizeLaw, SizeLaw]:
        first, second = self._size_margins.values()
        return (
            SizeLaw(first, first.shapes_in(values), values["severity"]).above(deductibles),
            SizeLaw(second, second.shapes_in(values, "second_"), values["second"]),
        )

    def _margin_values(self, fit: Fit, rows: pd.DataFrame) -> Values:
        values: Values = {part: fit.linear_predictor(part, rows) for part in self.formulas}
        for prefix, margin in self._size_margins.items():
            values |= margin.values_at(fit, prefix)
        return values

    def _values(self, fit: Fit, book: Portfolio) -> Values:
        """What the likelihood of these rows receives."""
        # A reciprocal is its own inverse, so `estimate_of` also leads from an estimate to a value.
        joining = {b.key: estimate_of(b, fit[b.key]) for b in COPULAS[self.copula].blocks()}
        return self._margin_values(fit, book.policies) | joining

    def _log_score(self, fit: Fit, new: Portfolio, outlook: Outlook) -> Array:
        is_pair, scores = (new.totals > 0) & (self._seconds(new) > 0), np.zeros(len(new))
        if is_pair.any():
            book = self._pairs(new.select(is_pair))
            each_alone = replace(self._as_pairs(book), owner=np.arange(len(book)))
            values = self._values(fit, book)
            scores[is_pair], _ = each_alone.loglik(COPULAS[self.copula], self._size_laws, values)
        return scores

    def _fitted_margins(
        self, fit: Fit, rows: pd.DataFrame, deductibles: Array
    ) -> tuple[SizeLaw, SizeLaw]:
        return self._size_laws(self._margin_values(fit, rows), deductibles)

    def _joining(self, params: Any) -> dict[str, float]:
        """The copula's own parameters, which must lie in their ranges."""
        blocks = COPULAS[self.copula].blocks()
        for block in blocks:
            with np.errstate(all="ignore"):
                working = block.working(np.array([params[block.key]], dtype=float))
            if not (block.lower <= working <= block.upper and np.isfinite(working)):
                raise InputError(f"The {self.copula} copula has no {block.key} of that size.")
        return {block.key: params[block.key] for block in blocks}

    def dependence(self, fit: Fit, rows: pd.DataFrame | None) -> Callable[[pd.Series], Any]:
        copula = COPULAS[self.copula]

        def measures(params: pd.Series) -> dict[str, float]:
            lower, upper = copula.tail_dependence(params)
            ranks = {"kendall": copula.kendall(params), "spearman": copula.spearman(params)}
            return {**ranks, "lower_tail": lower, "upper_tail": upper}

        return measures

    def forecast(self, fit: Fit, outlook: Outlook) -> PairedForecast:
        first, second = self._fitted_margins(fit, outlook.rows, outlook.deductibles)
        copula = COPULAS[self.copula]
        return PairedForecast(outlook.rows.index, first, second, copula, self._joining(fit))

    def target(self, fit: Fit, book: Portfolio) -> Target:
        """The second amount given the first, in the rows where the first is known."""
        book = self._pairs(book)

        def predict(rows: Portfolio, history: Portfolio | None) -> Any:
            return self.forecast(fit, Outlook.of(rows, None, fit.roles)).second_given(rows.totals)

        known = book.select(~self._is_censored(book))
        return Target(known, predict, "the second", self._seconds, given=lambda rows: rows.totals)

    def _priced_target(self, fit: Fit, book: Portfolio) -> Target:
        return Target(self._pairs(book), fit.predict, "the first", lambda rows: rows.totals)

    def _charged_premiums(self, fit: Fit, target: Target, with_history: bool) -> Array:
        """The first amount, up to its limit."""
        return fit.predict(target.book).layer(0, self._limits(target.book)).to_numpy()

    def draw(self, fit: Fit, book: Portfolio, rng: np.random.Generator) -> Portfolio:
        first, second = self._fitted_margins(fit, book.policies, book.deductibles)
        x, noise = rng.standard_normal((2, len(book)))
        y = COPULAS[self.copula].conditional_quantile(noise, x, self._joining(fit))
        book = book.with_outcomes(totals=np.minimum(first.amount(x), self._limits(book)))
        book.policies[find(book.policies, self.second) or self.second] = second.amount(y)
        return book


def _is_independent_at_floor(copula: Copula, block: Block) -> bool:
    """Whether a test against independence is one on a boundary."""
    scores = np.array([-1.0, 0.0, 1.0])
    with np.errstate(all="ignore"):
        params = {block.key: block.estimates(block.lower)[0]}
        return bool(block.bounded) and np.allclose(copula.logpdf(scores, scores, params), 0)
