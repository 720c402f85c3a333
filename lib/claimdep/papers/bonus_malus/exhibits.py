"""The lecture's layout, the checks of Tables 15.4 to 15.6, and the other readings that we tried."""

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.compendium.published import Printed
from claimdep.compendium.scorecard import Check, Erratum, FromPrinted, Remark
from claimdep.forecasts.scores import unit_deviances
from claimdep.plans.bonus_malus import BonusMalus, OptimalScale
from claimdep.pricing.relativities import Relativities

COMPUTED = FromPrinted(note="From the chapter's parameters, to the printed digit.")

TERMS = {"xage": "age", "female": "sex", "disea": "chronic diseases", "logc": "coinsurance rate"}


def in_words(relativities: Relativities) -> Relativities:
    """With readable names for the RAND data's terms and points. Others stay as they are."""
    if not set(TERMS) <= set(relativities.index.unique("term")):
        return relativities
    keys = [(TERMS.get(term, term), _point(term, level)) for term, level in relativities.index]
    index = pd.MultiIndex.from_tuples(keys, names=relativities.index.names)
    return Relativities(relativities.set_axis(index))


def _point(term: str, level: str) -> str:
    if term == "female":
        return "female" if float(level) else "male"
    if term == "logc":
        return f"{np.expm1(float(level)):.0f}%"
    if term == "xage":
        return f"{float(level):.0f}"
    return f"{float(level):.1f}" if term == "disea" else level


def deviance_gaps(premiums: pd.DataFrame, losses: Array, baseline: str) -> pd.DataFrame:
    """Each column's Tweedie deviance in per cent above the baseline's, for independent rows."""
    deviances = premiums.apply(lambda column: unit_deviances(losses, column.to_numpy(), 1.5))
    base = deviances.pop(baseline)
    gaps = 100 * deviances.sub(base, axis=0) / base.mean()
    return pd.DataFrame({"%": gaps.mean(), "s.e.": gaps.sem()})


def in_per_cent(optimal: OptimalScale) -> pd.DataFrame:
    table = 100 * optimal.table[["share", "balanced", "free"]]
    table.loc["Mean"] = [np.nan, *(optimal.table["share"] @ table[["balanced", "free"]])]
    return table


def shifts(printed: Printed) -> pd.Series:
    """From each printed free relativity to the balanced one."""
    return (printed.values["balanced"] - printed.values["free"]).drop("Mean")


def checks_of_15_5(printed: Printed) -> list[Check]:
    note = "The chapter's formula moves all free relativities one way, and these move both ways."
    both_ways = shifts(printed).min() < 0 < shifts(printed).max()
    levels = list(printed.text.index.drop("Mean"))
    return [COMPUTED, Erratum(note=note, shown=both_ways, rows=levels, columns=["balanced"])]


CHECKS_OF_15_6 = [
    COMPUTED,
    Remark(
        note="Tried: a second quadrature, and 20 to 100 years after entry. "
        "No gap exceeds a quarter of a percentage point."
    ),
]


def allowing_for_rounding(exact: pd.DataFrame, rounded: pd.DataFrame) -> list[Check]:
    """For Table 15.4, from its premiums under the exact and the printed transition matrices."""
    note = "From the chapter's parameters, allowing for its four-decimal transition matrices."
    return [FromPrinted(note=note, slack=(rounded - exact).abs())]


def checks_of_15_4(computed: pd.DataFrame, printed: Printed) -> list[Check]:
    """For released notebooks, which give the exact premiums alone."""
    note = "Tried: the chapter's four-decimal transition matrix, which gives the printed digit."
    return [COMPUTED, Remark(note=note, rows=["17"], columns=["Brazil"])]


def other_readings(scale: BonusMalus, rates: Array, shares: Array, r: float) -> pd.DataFrame:
    """Relativities in per cent that average 100, under other criteria than the chapter's."""

    def table(rates: Array, shares: Array) -> pd.DataFrame:
        return scale.relativities(rates=rates, shares=shares, r=r).table

    by_class = [table(rates[[k]], shares[[k]]) for k in range(len(rates))]
    chances = np.array([share * own["share"] for share, own in zip(shares, by_class, strict=True)])
    effects = np.array([own["free"] for own in by_class])
    share, free = table(rates, shares)[["share", "free"]].to_numpy().T

    def balanced(power: int) -> Array:
        """The optimum when the squared error has the weight Λ^power."""
        mass = rates**power @ chances
        best, give = rates**power @ (chances * effects) / mass, share / mass
        return best - give * (share @ best - 1) / (share @ give)

    readings = {
        "The chapter's criterion": balanced(2),
        "Weights Λ in place of Λ²": balanced(1),
        "No weights (Pitrebois and others)": balanced(0),
        "One rate for all (Norberg)": table(np.array([shares @ rates]), np.ones(1))["free"],
        "The free ones, rescaled": free / (share @ free),
        "The free ones, shifted": free + 1 - share @ free,
    }
    return 100 * pd.DataFrame(readings).T
