"""The README of a rating plan's folder of tables."""

import textwrap
from collections.abc import Iterable

from claimdep.core.model import Fit
from claimdep.plans.rating_plan.model import RatingPlan
from claimdep.portfolio.formulas import parse

ANY_OTHER = "(any other)"

_PREMIUM = """HOW TO COMPUTE A PREMIUM FROM THESE TABLES

The files are CSV in the encoding UTF-8, with commas between the cells and a point for decimals.
Import them with that encoding, and import the columns of levels as text. The names in capitals
below are in constants.csv, and the two trends are in periods.csv.

1. Look the policy up in each of these files of relativities, and in no others.

{files}

   The heading of a column says how.

   A plain name holds levels. A spreadsheet would run a level such as "-25 years" as a formula, so
   such a level is written with an apostrophe in front. Remove one apostrophe from the start of
   every level and heading that has one, and then look for an exact match. For a level that is not
   listed, take the last row, "(any other)", and nothing else from that file. Otherwise keep the
   rows with the policy's levels, and choose among those by the other columns.

   "... from" holds the starts of bands. Take the last row that does not exceed the policy's value.

   "... point" holds points to interpolate between. If the policy's value x is one of them, take
   that row. Otherwise take the last row whose point a is below x, and the next row, whose point
   is b. Below all the points take the first two rows, and above them the last two. Then

       t          = (x - a) / (b - a)
       relativity = (the relativity at a) ^ (1 - t) x (the relativity at b) ^ t

   "... log point" is the same, with t = LN(x / a) / LN(b / a). If the heading adds a number, as
   in "cover + 1 log point", first add that to x, a and b.

   "... side" marks a threshold, whose point is listed more than once. A value that equals the
   point takes the row "at". If a and b are equal, take the outer of the two rows.

   If a file has points in several columns, interpolate in one column after another.

2. premium = exposure x BASE_RATE x the product of the relativities
             x frequency_trend x size_trend{tariffs} x the experience factor

   A newcomer's experience factor is 1.

3. For each earlier period of the policyholder, with that period's exposure, covariates and trends:

   expected claims = exposure x BASE_FREQUENCY x the product of the frequency relativities
                     x frequency_trend{frequency_tariff}
{evidence}
   weight          = PERSISTENCE ^ (the new period's number - this period's number)

4. experience factor = [(R + the sum of weight x evidence)
                        / (R + the sum of weight x expected claims)] ^ STRENGTH

   Raise it to FLOOR if it is below that, and lower it to CEILING if it is above.

THE CONSTANTS

A spreadsheet has no infinity, so 1e+99 stands for it. The base class is the one whose relativities
are all 1.

{constants}
"""
_MEANINGS = {
    "base_rate": "The premium of a newcomer in the base class, for one unit of exposure. It is "
    "BASE_FREQUENCY x BASE_SIZE x EXCESS_LOAD x OFF_BALANCE, of those that are listed.",
    "base_frequency": "The base class's expected number of claims, for one unit of exposure.",
    "base_size": "The base class's expected claim after the cap. It is 1 in a plan for counts.",
    "cap": "The most for which one claim counts, in the relativities and in the experience.",
    "excess_load": "All fitted losses, divided by the same losses after the cap. It is for "
    "information: the base rate and the relativities already include it.",
    "off_balance": "The factor that makes the fitted policies' renewal premiums add up to their "
    "losses. It is for information: the base rate already includes it.",
    "r": "The number of expected claims at which a policyholder's own experience gets half of the "
    "weight. If it is infinite, experience is not rated.",
    "persistence": "The share of its weight that a period keeps each time it grows a period older.",
    "loss_weight": "The share of the evidence that comes from the capped losses. The rest comes "
    "from the number of claims.",
    "strength": "The power of the experience factor. Below 1, it damps discounts and surcharges.",
    "floor": "The lowest experience factor.",
    "ceiling": "The highest experience factor.",
}
_OF_COUNTS = "   evidence        = the number of claims"
_OF_LOSSES = """\
   expected size   = BASE_SIZE x the product of the size relativities{size_tariff}
   capped loss     = {capped}
   evidence        = {of_claims}LOSS_WEIGHT x capped loss / expected size"""
_CAPPED_WITH_COUNTS = """\
the sum over the claims of MIN(size / size_trend, CAP). If you have only their
                     total, it is MIN(total / size_trend, claims x CAP).
   claims          = their number. It is 0 if nothing was paid, and at least 1 otherwise."""
_CAPPED_TOTAL = "MIN(total / size_trend, CAP x MAX(1, expected claims))"


def instructions(fit: Fit, plan: RatingPlan, constants: Iterable[str], files: Iterable[str]) -> str:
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
    meanings = (
        textwrap.fill(f"{name.upper():<16}{_MEANINGS[name]}", 100, subsequent_indent=" " * 16)
        for name in constants
    )
    text = _PREMIUM.format(
        tariffs=of_frequency + of_size,
        frequency_tariff=of_frequency,
        evidence=evidence,
        files=textwrap.indent("\n".join(files) or "There are none.", " " * 7),
        constants="\n".join(meanings),
    )
    return text + ("\nThe plan was fitted to SIMULATED data.\n" if fit.simulated else "")
