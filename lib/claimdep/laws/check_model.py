"""cd.check_model."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from claimdep.core.model import Model, is_built_in
from claimdep.diagnostics import unreported
from claimdep.display.progress import progress
from claimdep.errors import InputError, described, listing
from claimdep.laws.checks import LAWS, RATING_FACTOR_LAWS, Finding, Fitted, units
from claimdep.laws.portfolios import Sample, samples
from claimdep.models.outside.entries import as_model, with_terms
from claimdep.models.two_part.frequency import MVNB
from claimdep.models.two_part.severity import AverageSeverity
from claimdep.pricing.experience_table import typical_row

_REFITTED = 3  # portfolios on which the law of units is tested, since each takes another fit
_COLUMNS = ("id", "year", "x", "sector", "exposure", "rate", "size", "n", "paid", "expense")
_OWN_COLUMNS = "If the model reads a column of its own, supply it, as in columns={'age': [25, 60]}."


def check_model(
    model: Model | tuple[Model, Model], *, columns: Mapping[str, Any] | None = None, seed: int = 0
) -> pd.DataFrame:
    """Test the seven laws of a premium on simulated portfolios.

    An average score cannot see that one premium is absurd, and these laws can. The portfolios have
    exposures over several orders of magnitude, amounts with no counts, tariffs, tiny claims,
    recoveries, large risks with lower rates, and rating factors. One that the model refuses with an
    `InputError` is passed over. A law that holds here may still fail on other data.

    Parameters
    ----------
    model : Model, or a pair of them
        Any model with a forecast, your own included. A pair is a model of the count and one of the
        average claim. A model of the average claim alone is paired with the MVNB. The formulas
        `frequency`, `severity`, `zero` and `varying` are replaced by terms of the simulated
        portfolios, and your model's other options are kept. In one of claimdep's models, `second`
        and `groups` are set to simulated columns and `limit` and `trials` to None, unless they
        name `columns` that you supply.
    columns : dict, optional
        Further columns that the model reads, by name. Each is one value for all rows, a list of
        values that are dealt out among the policyholders, or a function of the simulated rows.
        Those have the columns id, year, x, sector, exposure, n, paid, expense, and the tariffs
        rate and size. Make an amount of money from `size`, as in
        ``lambda rows: 5000 * rows["size"]``, so that it changes with the currency.
    seed : int, default 0
        The seed of the portfolios.

    Returns
    -------
    pandas.DataFrame
        One row for each law. `holds` is missing where the law does not apply to the model.
        `flagged` says whether a user was told of every breach, by a flag or a warning, and `detail`
        describes the first breach.

    Examples
    --------
    >>> import claimdep as cd
    >>> bool(cd.check_model(cd.MVNB()).loc["Incentive", "holds"])
    True
    """
    if not all(
        isinstance(own, Model) for own in (model if isinstance(model, tuple | list) else [model])
    ):
        raise InputError("check_model takes a model that is not yet fitted, such as cd.MVNB().")
    checked = as_model(
        "to check", (MVNB(), model) if isinstance(model, AverageSeverity) else model, {}
    )
    own_columns = _checked_columns(columns)
    findings: dict[str, list[tuple[str, Finding]]] = {law: [] for law in LAWS}
    refusals, tested = [], 0
    with unreported(), progress() as say:
        for name, sample in samples(seed).items():
            say(f"Laws of a premium: {name}")
            try:
                fitted = _fitted(
                    checked, replace(sample, columns=_stand_ins(checked) | own_columns)
                )
                _ = fitted.renewal
            except InputError as refusal:
                refusals.append(refusal)
                continue
            except (KeyError, AttributeError) as error:
                raise InputError(
                    f"The model stopped with {described(error)}. {_OWN_COLUMNS}"
                ) from error
            tested += 1
            for law, check in (RATING_FACTOR_LAWS if sample.has_rating_factors else LAWS).items():
                if check is not units or (sample.has_exposure and len(findings[law]) < _REFITTED):
                    findings[law] += [(name, finding) for finding in _findings(check, fitted)]
    if not tested:
        raise InputError(
            f"The model could price none of the simulated portfolios. {refusals[0]} {_OWN_COLUMNS}"
        )
    table = pd.DataFrame.from_dict({law: _row(own) for law, own in findings.items()}, "index")
    return table.astype({"holds": "boolean", "flagged": "boolean"}).rename_axis("law")


def _checked_columns(columns: Mapping[str, Any] | None) -> dict[str, Any]:
    if not isinstance(columns, Mapping | None):
        raise InputError("columns must be a dict, such as {'age': [25, 60]}.")
    for name, values in (columns or {}).items():
        if name in _COLUMNS:
            raise InputError(f"The simulated portfolios already have {listing(_COLUMNS, 10)}.")
        if np.ndim(values) > 1 or not np.size(values):
            raise InputError(f"Give the column {name!r} as a value, a list or a function.")
    return dict(columns or {})


def _stand_ins(model: Model) -> dict[str, Any]:
    """A user's model may name its groups or its second amount as ours do, and needs no more."""
    found = {}
    for option, simulated in {"groups": "sector", "second": "expense"}.items():
        for name in _as_list(getattr(model, option, None)):
            if isinstance(name, str) and name not in _COLUMNS:
                found[name] = itemgetter(simulated)
    return {} if is_built_in(model) else found


def _as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


class _Fitted(Fitted):
    def newcomers(self, count: int) -> pd.DataFrame:
        typical = typical_row(self.book.policies[list(self.sample.columns)])
        return super().newcomers(count).assign(**{k: typical.at[0, k] for k in typical})


def _fitted(model: Model, sample: Sample) -> Fitted:
    """The model's options that name columns must name those of the sample."""
    of_ours = {"second": "expense", "groups": ["sector"], "limit": None, "trials": None}
    options: dict[str, object] = {**sample.terms, "zero": "x"}
    for option, simulated in of_ours.items():
        names = _as_list(getattr(model, option, None))
        if not all(isinstance(name, str) and name in sample.columns for name in names):
            options[option] = simulated
    if getattr(model, "varying", "1") != "1":
        options["varying"] = "year"
    return _Fitted(sample, with_terms(model, options).fit(sample.book), partial(_fitted, model))


def _findings(check: Callable[[Fitted], Iterator[Finding]], fitted: Fitted) -> list[Finding]:
    """A model that stops on a test has not passed it, but has told its user."""
    try:
        return list(check(fitted))
    except InputError as error:
        return [Finding(False, f"it stops with the error: {str(error).rstrip('.')}", True)]


def _row(findings: list[tuple[str, Finding]]) -> dict[str, object]:
    breaches = [(name, finding) for name, finding in findings if not finding.holds]
    if not breaches:
        detail = "" if findings else "It does not apply to this model."
        return {"holds": True if findings else None, "flagged": None, "detail": detail}
    name, first = breaches[0]
    return {
        "holds": False,
        "flagged": all(finding.is_flagged for _, finding in breaches),
        "detail": f"With {name}, {first.breach}.",
    }
