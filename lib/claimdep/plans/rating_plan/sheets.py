"""A rating plan as CSV files, from which a spreadsheet alone gives every premium."""

import itertools
import re
from pathlib import Path

import numpy as np
import pandas as pd

from claimdep.compat import plan_tables
from claimdep.core.model import Fit
from claimdep.display.markup import csv_table
from claimdep.errors import InputError
from claimdep.exports import write_folder
from claimdep.plans.rating_plan.model import RatingPlan, rates_of
from claimdep.plans.rating_plan.rates import Rates
from claimdep.portfolio.formulas import parse
from claimdep.pricing.trend import Trend

_ANY_OTHER, _LOWEST = "(any other)", -1e99


def write(fit: Fit, folder: Path) -> list[Path]:
    """The tables of an earlier plan in the folder are replaced."""
    if not isinstance(fit.model, RatingPlan):
        raise InputError("Only a rating plan can be written as tables. Fit the model rating-plan.")
    tables = {"constants.csv": _constants(fit, fit.model), "periods.csv": _periods(fit)}
    for number, rates in enumerate(rates_of(fit), 1):
        name = re.sub(r"\W+", "-", rates.name)[:60]
        tables[f"relativities-{number}-{name}.csv"] = _relativities(rates)
    contents = {name: csv_table(table, index=False) for name, table in tables.items()}
    contents["README.txt"] = _instructions(fit, fit.model)
    return write_folder(
        folder,
        contents,
        what="a rating plan",
        essential="constants.csv",
        unrecorded=plan_tables.written_to,
    )


def _constants(fit: Fit, plan: RatingPlan) -> pd.DataFrame:
    """A spreadsheet has no infinity, so a very large number stands for it."""
    floor, ceiling = plan.limits or (0.0, np.inf)
    names = [name for name in fit.names if not name.startswith("trend.")]
    values = pd.concat([fit.params[names], pd.Series({"floor": floor, "ceiling": ceiling})])
    return values.clip(upper=1e99).rename_axis("name").reset_index(name="value")


def _periods(fit: Fit) -> pd.DataFrame:
    table, trend = (
        pd.DataFrame(fit.tables["periods"], columns=["number", "period"]),
        Trend.among(fit.params),
    )
    elapsed = table["number"] - trend.origin
    return table[["period", "number"]].assign(
        frequency_trend=np.exp(trend.frequency * elapsed),
        size_trend=np.exp(trend.severity * elapsed),
    )


def _relativities(rates: Rates) -> pd.DataFrame:
    keys = [classes.levels or (_LOWEST, *classes.starts) for classes in rates.classes]
    names = [
        classes.column if classes.levels else f"{classes.column} from" for classes in rates.classes
    ]
    rows = [*itertools.product(*keys), (_ANY_OTHER,) * len(keys)]
    table = pd.DataFrame(rows, columns=names, dtype=object)
    values = pd.DataFrame({"relativity": rates.premium, "frequency relativity": rates.frequency})
    table = pd.concat([table, values], axis=1)
    return table if any(classes.levels for classes in rates.classes) else table[:-1]


_PREMIUM = """HOW TO COMPUTE A PREMIUM FROM THESE TABLES

The names in capitals below are in constants.csv, and the two trends are in periods.csv.

1. Look the policy up in each file of relativities. A column that ends in "from" holds the starts of
   bands: take the last row that does not exceed the policy's value. For a level that is not
   listed, take the row "(any other)".

2. premium = exposure x BASE_RATE x the product of the relativities
             x frequency_trend x size_trend{tariffs} x the experience factor

   A newcomer's experience factor is 1.

3. For each earlier period of the policyholder, with that period's exposure, covariates and trends:

   expected claims = exposure x BASE_FREQUENCY x the product of the frequency relativities
                     x frequency_trend{frequency_tariff}
{evidence}
   weight          = PERSISTENCE ^ (the new period's number - this period's number)

4. experience factor = (R + the sum of weight x evidence)
                       / (R + the sum of weight x expected claims)

   Raise it to FLOOR if it is below that, and lower it to CEILING if it is above.
"""
_OF_COUNTS = "   evidence        = the number of claims"
_OF_LOSSES = """\
   expected size   = BASE_SIZE x the product of the relativities
                     / the product of the frequency relativities{size_tariff}
   capped loss     = {capped}
   evidence        = {of_claims}LOSS_WEIGHT x capped loss / expected size"""
_CAPPED_WITH_COUNTS = """\
the sum over the claims of MIN(size / size_trend, CAP). If you have only their
                     total, it is MIN(total / size_trend, claims x CAP).
   claims          = their number. It is 0 if nothing was paid, and at least 1 otherwise."""
_CAPPED_TOTAL = "MIN(total / size_trend, CAP x MAX(1, expected claims))"


def _instructions(fit: Fit, plan: RatingPlan) -> str:
    def tariff(formula: str) -> str:
        return "".join(
            f" x exp{offset.removeprefix('offset')}" for offset in parse(formula).offsets
        )

    of_frequency, of_size, evidence = tariff(plan.frequency), "", _OF_COUNTS
    if "cap" in fit.names:
        of_size, has_counts = tariff(plan.severity), "rates" in fit.parts
        evidence = _OF_LOSSES.format(
            size_tariff=of_size,
            capped=_CAPPED_WITH_COUNTS if has_counts else _CAPPED_TOTAL,
            of_claims="(1 - LOSS_WEIGHT) x claims + " if has_counts else "",
        )
        evidence += "\n                     A negative total counts as zero."
    text = _PREMIUM.format(
        tariffs=of_frequency + of_size, frequency_tariff=of_frequency, evidence=evidence
    )
    return text + ("\nThe plan was fitted to SIMULATED data.\n" if fit.simulated else "")
