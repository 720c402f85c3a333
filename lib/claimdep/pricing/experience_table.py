"""The experience factor of one risk, by years insured and claims made."""

import numbers
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from claimdep.errors import InputError, listing, suggestion
from claimdep.forecasts.forecast import Forecast, PointForecast
from claimdep.portfolio.deductibles import deductibles_in
from claimdep.portfolio.formulas import parse
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio, unused_name
from claimdep.reading.names import find

TYPICAL = "typical risk"  # its name among a saved fit's tables


def experience_table(
    fit: Any, risk: Any, years: int, claims: int, size: float | None, has_amounts: bool
) -> pd.DataFrame:
    for name, value, most in (("years", years, 100), ("claims", claims, 100)):
        if not isinstance(value, numbers.Integral) or not 1 <= int(value) <= most:
            raise InputError(f"{name} must be a whole number from 1 to {most}, not {value!r}.")
    if size is not None and not (has_amounts and isinstance(size, numbers.Real) and size > 0):
        raise InputError("size must be a positive amount, and needs a fit of amounts.")
    row, exposure = _risk(fit, risk)
    stories = pd.MultiIndex.from_product(
        [range(1, years + 1), range(claims + 1)], names=["years insured", "claims"]
    )
    periods = pd.DataFrame(
        [
            (story, ago, number // length + (ago <= number % length) if ago else 0)
            for story, (length, number) in enumerate(stories)
            for ago in range(length + 1)
        ],
        columns=["story", "ago", "count"],
    )
    outlook = _outlook(fit, row, exposure, periods, has_amounts)
    prior = fit.forecast(replace(outlook, history=None))
    if has_amounts:
        size = size or _typical_size(fit, prior)
        assert outlook.history is not None
        history = outlook.history.restated(amounts=size)
        history.deductibles = outlook.history.deductibles  # only the claims change size
        if size <= history.deductibles[0]:
            raise InputError(f"size must exceed the deductible of {history.deductibles[0]:,.2f}.")
        outlook = replace(outlook, history=history)
    table = (fit.forecast(outlook).mean / prior.mean).set_axis(stories).unstack()
    table.attrs["size"] = size
    return table


def typical_risk(fit: Any) -> dict[str, Any]:
    """What a saved fit must keep to give the same table: a typical value of each column it reads.

    No other column is kept, since the commonest of the names or addresses is somebody's own.
    """
    book = fit.book
    row = typical_row(book.policies[_columns_read(fit, book.policies)])
    values = row.to_dict("records")[0] if len(row) else {}
    covariates = {k: value for k, value in values.items() if isinstance(value, str | int | float)}
    risk = {"covariates": covariates, "exposure": float(np.median(book.exposures))}
    return risk | ({"size": _average_claim(book)} if book.has_totals and book.totals.any() else {})


def _columns_read(fit: Any, table: pd.DataFrame) -> list[str]:
    """Those of the fit's terms, and any that an option names, such as Bühlmann's groups."""
    names = _covariates(fit)
    for part in _with_parts(fit):
        for value in vars(part.model).values():
            names += value if isinstance(value, list | tuple) else [value]
    found = (find(table, name) for name in names if isinstance(name, str))
    return list(dict.fromkeys(filter(None, found)))


def _covariates(fit: Any) -> list[str]:
    formulas = [terms.formula for part in _with_parts(fit) for terms in part.terms.values()]
    names = [name for formula in formulas for name in parse(formula).columns]
    return list(dict.fromkeys(filter(None, [*names, fit.roles.deductible])))


def _with_parts(fit: Any) -> list[Any]:
    return [fit, *(inner for part in fit.parts.values() for inner in _with_parts(part))]


def _risk(fit: Any, risk: Any) -> tuple[pd.DataFrame, float]:
    """One row of covariates, and its exposure. What is not given is typical of the fitted rows."""
    if isinstance(risk, pd.DataFrame) and len(risk) == 1:
        risk = risk.to_dict("records")[0]
    if not isinstance(risk, Mapping | pd.Series | None):
        raise InputError("The risk must be a dict of covariates, or one row of a table.")
    given = {} if risk is None else dict(risk)
    stated = pd.DataFrame(columns=list(given))
    if fit.book is None:
        saved = fit.tables.get(TYPICAL, {})
        row, exposure = pd.DataFrame(saved.get("covariates"), [0]), saved.get("exposure", 1.0)
        _check_for_loaded(fit, stated, row)
    else:
        row, exposure = typical_row(fit.book.policies), float(np.median(fit.book.exposures))
        for name in (name for name in given if find(row, name) is None):
            raise InputError(f"The portfolio has no column {name!r}. {suggestion(name, row)}")
    for name, value in given.items():
        row[find(row, name) or name] = [value]
    if name := find(stated, fit.roles.exposure):
        exposure = given[name]
    return row, exposure


def _check_for_loaded(fit: Any, stated: pd.DataFrame, typical: pd.DataFrame) -> None:
    """A loaded fit knows only its own columns, so any other is harmless if those are all given."""
    unstated = [name for name in _covariates(fit) if find(stated, name) is None]
    if missing := [name for name in unstated if find(typical, name) is None]:
        example = ", ".join(f"{name!r}: ..." for name in missing)
        raise InputError(
            f"This fit was saved without a typical value of {listing(missing)}. Give the argument "
            f"risk={{{example}}}, or fit and save it again."
        )
    known = pd.DataFrame(columns=list({*typical, *filter(None, fit.roles.columns)}))
    if unstated and (unknown := [name for name in stated if find(known, name) is None]):
        raise InputError(f"The fit has no column {unknown[0]!r}. {suggestion(unknown[0], typical)}")


def typical_row(table: pd.DataFrame) -> pd.DataFrame:
    """Each column's median or commonest value. It occurs, so a fit knows it as a level."""

    def typical(values: pd.Series) -> Any:
        if values.dtype.kind in "iuf":
            return values.quantile(0.5, interpolation="lower")
        return next(iter(values.mode()), None)

    return pd.DataFrame({name: [typical(values)] for name, values in table.items()})


def _outlook(
    fit: Any, row: pd.DataFrame, exposure: float, periods: pd.DataFrame, has_amounts: bool
) -> Outlook:
    """Each story is a policyholder, whose claims all have the size 1."""
    who, when, cover, count, paid = (
        unused_name(name, row) for name in ("story", "period", "exposure", "count", "amount")
    )
    table = row.iloc[np.zeros(len(periods), dtype=int)].reset_index(drop=True)
    table[who], table[when] = periods["story"], periods["ago"].max() + 1 - periods["ago"]
    table[cover], table[count] = exposure, periods["count"]
    claims = table.loc[table.index.repeat(table[count]), [who, when]].assign(**{paid: 1.0})
    amounts: dict[str, Any] = {"claims": claims, "amount": paid} if has_amounts else {}
    book = Portfolio(table, policy=who, period=when, count=count, exposure=cover, **amounts)
    book.roles = replace(book.roles, deductible=fit.roles.deductible)  # it would refuse the size 1
    book.deductibles = deductibles_in(book.policies, fit.roles, "risk's covariates")
    history, new = book.split(book.periods.max())
    # A trend is measured from the last fitted period, which the stories must end in.
    shift = int(fit.params.get("trend.origin", 0)) - history.periods.max()
    history.periods, new.periods = history.periods + shift, new.periods + shift
    return Outlook.of(new, history, new.roles)


def _typical_size(fit: Any, prior: Forecast) -> float:
    """The risk's own expected claim if the model has one, or else the portfolio's average."""
    if (count := getattr(prior, "count", None)) is not None:
        return float(prior.mean.iloc[0] / count.mean.iloc[0])
    if fit.book is not None and fit.book.has_totals:
        return _average_claim(fit.book)
    if size := fit.tables.get(TYPICAL, {}).get("size"):
        return size
    if isinstance(prior, PointForecast):
        raise InputError("A loaded fit of this model does not know a typical claim. Give its size.")
    return float(prior.mean.iloc[0] / (1 - prior.cdf(0).iloc[0]))


def _average_claim(book: Portfolio) -> float:
    return float(book.totals.sum() / (book.counts if book.has_counts else book.totals > 0).sum())
