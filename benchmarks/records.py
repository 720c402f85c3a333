"""The search for copied and derived records that docs/data.md reports. It prints only summaries.

Run it as `python benchmarks/records.py`. Some repeats arise by chance, so each count of repeats
stands beside that of a placebo, in which the outcomes are shuffled.
"""

import string
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

import claimdep as cd
from claimdep.comparison.fitted import outcomes_of
from claimdep.portfolio.datasets import Data, Description, described
from claimdep.portfolio.formulas import parse

Findings = dict[str, Any]
RATIO_STEP = 0.002  # wide enough for a scaled amount that was then rounded
ID_OFFSET, INFLATION = 1_000_000, 1.02  # of the French copies


def amounts_of(book: cd.Portfolio) -> pd.DataFrame:
    """The claims, or failing those the positive totals."""
    row = book.claim_row if book.has_sizes else np.flatnonzero(book.totals > 0)
    amount = book.sizes if book.has_sizes else book.totals[row]
    return pd.DataFrame({"holder": book.holder[row], "period": book.periods[row], "amount": amount})


def commonest_ratio(amounts: pd.DataFrame) -> tuple[float, int]:
    """Of an amount to its policyholder's in an earlier period, and how often it occurs."""
    distinct = amounts.drop_duplicates()  # or one pile of equal claims would give most of the pairs
    pairs = distinct.merge(distinct, on="holder", suffixes=("", "_before"))
    pairs = pairs[pairs["period"] > pairs["period_before"]]
    steps = (np.log(pairs["amount"] / pairs["amount_before"]) / RATIO_STEP).round().value_counts()
    return float(np.exp(steps.index[0] * RATIO_STEP)), int(steps.iloc[0])


def scaled_repeats(book: cd.Portfolio, rng: np.random.Generator) -> Findings:
    amounts = amounts_of(book)
    shuffled = amounts.groupby("period")["amount"].transform(rng.permutation)
    ratio, pairs = commonest_ratio(amounts)
    _, by_chance = commonest_ratio(amounts.assign(amount=shuffled))
    return {
        "commonest ratio": round(ratio, 3),
        "pairs with it": pairs,
        "placebo's pairs": by_chance,
    }


def repeated_histories(book: cd.Portfolio, rng: np.random.Generator) -> Findings:
    """Histories with claims in three periods or more that are a multiple of another's."""
    outcomes = outcomes_of(book)
    totals = book.by_policy(outcomes)[book.holder]
    rows = pd.DataFrame({"holder": book.holder, "period": book.periods, "outcome": outcomes})
    rows["share"] = (outcomes / np.where(totals > 0, totals, 1)).round(4)
    rows = rows[book.by_policy(outcomes > 0)[book.holder] >= 3]
    shuffled = rows.groupby("holder")["share"].transform(rng.permutation)

    def repeats(rows: pd.DataFrame) -> int:
        return int(rows.pivot(index="holder", columns="period", values="share").duplicated().sum())

    return {
        "histories with three claiming periods": rows["holder"].nunique(),
        "repeated histories": repeats(rows),
        "placebo's histories": repeats(rows.assign(share=shuffled)),
    }


def piles(book: cd.Portfolio) -> Findings:
    amounts = amounts_of(book)
    counts = amounts["amount"].value_counts()
    holders = amounts.groupby("amount")["holder"].nunique()
    return {
        "amounts": len(amounts),
        "commonest amounts": counts[counts > 2].head(3).to_dict(),
        "amounts that policyholders share": int((holders > 1).sum()),
    }


def columns_near_the_outcome(data: Data) -> Findings:
    """Numeric columns whose rank correlation with the outcome is above a half."""
    numbers = data.book.policies.select_dtypes("number").reset_index(drop=True).astype(float)
    correlations = numbers.corrwith(pd.Series(outcomes_of(data.book)), method="spearman")
    near = correlations.index[correlations.abs() > 0.5]
    rated = data.rated()
    formulas = data.frequency, data.severity, rated.frequency, rated.severity
    used = {name for formula in formulas for name in parse(formula).columns}
    return {
        "columns near the outcome": list(near),
        "of those, in our formulas": [name for name in near if name in used],
    }


def short_exposures(book: cd.Portfolio) -> Findings:
    """If claims end the cover, the exposure is partly an outcome."""
    is_short = book.exposures < 0.9
    short, full = (
        book.counts[rows].sum() / book.exposures[rows].sum() for rows in (is_short, ~is_short)
    )
    return {"short rows": int(is_short.sum()), "their relative claim rate": round(short / full, 2)}


def screen(name: str) -> Findings:
    description, rng = Description.find(name), np.random.default_rng(0)
    tables, data = description.tables(), description.load()
    book = data.book
    found: Findings = {
        "repeated rows": [int(t.duplicated().sum()) for t in tables if t is not None]
    }
    if book.has_totals:
        found |= piles(book)
    if len(book) > len(book.ids):
        last_periods = book.periods[book.last_rows]
        found["policyholders by last period"] = pd.Series(last_periods).value_counts().to_dict()
        found |= repeated_histories(book, rng)
        if book.has_totals:
            found |= scaled_repeats(book, rng)
    if book.has_counts and book.roles.exposure:
        found |= short_exposures(book)
    return found | columns_near_the_outcome(data)


def french_claims() -> Findings:
    """A policy's id is a contract's number and a letter."""
    policies, claims = Description.find("french-claims").tables()
    claims = claims.assign(
        number=claims["IDclaim"].astype(str).astype(int),
        contract=claims["IDpol"].str.rstrip(string.ascii_lowercase),
    )
    first, second = (claims[claims["OccurDate"].dt.year == year] for year in (2003, 2004))
    pairs = second.assign(number=second["number"] - ID_OFFSET).reset_index(names="row")
    pairs = pairs.merge(first, on="number", suffixes=("", "_2003"))
    is_scaled = (pairs["Payment"] - INFLATION * pairs["Payment_2003"]).abs() <= 1
    copies = pairs[is_scaled & (pairs["contract"] == pairs["contract_2003"])]
    on_same_policy = copies["IDpol"] == copies["IDpol_2003"]
    new_year = pd.Timestamp("2004-01-01")
    asymmetry = (copies["OccurDate"] - new_year) - (new_year - copies["OccurDate_2003"])

    ids = [policies.loc[policies["Year"] == year, "IDpol"].unique() for year in (2003, 2004)]
    losses = first.groupby("IDpol")["Payment"].sum().reindex(ids[0], fill_value=0)
    renewed = losses[losses.index.isin(ids[1])]

    def next_losses(claims: pd.DataFrame) -> list[int]:
        later = claims.groupby("IDpol")["Payment"].sum().reindex(renewed.index, fill_value=0)
        return [round(later[group].mean()) for group in (renewed > 10_000, renewed == 0)]

    contracts = pd.Series(losses.index.str.rstrip(string.ascii_lowercase), losses.index)
    letters = contracts.map(contracts.value_counts())
    counts = first["IDpol"].value_counts().reindex(losses.index, fill_value=0)
    kept_letter = on_same_policy.groupby(copies["IDpol_2003"].map(letters)).mean()
    return {
        "claims of 2004": len(second),
        "copies": len(copies),
        "copies on the same policy": int(on_same_policy.sum()),
        "copies whose date is mirrored": int((asymmetry.dt.days.abs() <= 2).sum()),
        "renewed policies that lost over 10,000": int((renewed > 10_000).sum()),
        "their mean loss in 2004, and that of the claim-free": next_losses(second),
        "without the copies on the same policy": next_losses(
            second.drop(copies.loc[on_same_policy, "row"])
        ),
        "without any copy": next_losses(second.drop(copies["row"])),
        "repeated claim ids in 2003": int(first["number"].duplicated().sum()),
        "repeated claim ids in 2004": int(second["number"].duplicated().sum()),
        "share of 2003's policies in contracts with several": round((letters > 1).mean(), 2),
        "copies that keep their letter, by letters": kept_letter.head(3).round(2).to_dict(),
        "claims per policy in 2003, by letters": (
            counts.groupby(letters).mean().head(3).round(3).to_dict()
        ),
    }


def wisconsin_claims() -> Findings:
    policies, claims = Description.find("wisconsin").tables()
    repeats = claims[claims.duplicated()]
    had_claims = (policies["Freq"] > 0).groupby(policies["PolicyNum"]).shift()
    has_credit = policies["NoClaimCredit"] == 1
    return {
        "distinct claim numbers": claims["ClaimNum"].nunique(),
        "repeats of the two policyholders with most": int(
            repeats["PolicyNum"].value_counts().head(2).sum()
        ),
        "repeats above the deductible": int((repeats["Claim"] > repeats["Deduct"]).sum()),
        "repeats' share of the losses": round(repeats["Claim"].sum() / claims["Claim"].sum(), 3),
        "no-claim credits": int(has_credit.sum()),
        "credits after a year with claims": int(had_claims[has_credit].sum()),
        "credits in a year with claims": int((policies["Freq"][has_credit] > 0).sum()),
    }


def fleet_claims() -> Findings:
    _, claims = Description.find("french-fleets").tables()
    charges = claims["ClaimCharge"]
    return {"charges": len(charges), "charges of zero or less": int((charges <= 0).sum())}


def show(title: str, findings: Mapping[str, Any]) -> None:
    print(title, *(f"  {what}: {value}" for what, value in findings.items()), sep="\n", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name in described():
        show(name, screen(name))
    show("The French claims in detail", french_claims())
    show("Wisconsin's claims in detail", wisconsin_claims())
    show("The fleets' claims in detail", fleet_claims())
