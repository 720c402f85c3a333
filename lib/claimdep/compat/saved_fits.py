"""A saved fit's record, with what the release that wrote it did not yet save."""

import ast
import re
from typing import Any

from claimdep.compat import blend, saved_checks
from claimdep.core.storage import naming_the_part
from claimdep.diagnostics import Kind
from claimdep.portfolio.formulas import parse
from claimdep.pricing.balance import TOLERANCE

Record = dict[str, Any]

_UNKNOWN: Record = dict.fromkeys(["balance", "balance_with_history", "mean_exposure"], "nan")
_UNKNOWN |= {"largest_share": 0.0, "flat_directions": None, "parts": {}}


def upgraded(saved: Record) -> Record:
    record = _UNKNOWN | saved
    record["parts"] = {name: _upgraded_part(name, part) for name, part in record["parts"].items()}
    terms = record["terms"]
    for learnt in terms.values():
        learnt["transforms"] = _by_present_names(learnt["formula"], learnt["transforms"])
    if "signed" not in record:
        record["signed"] = [f"{part}.{name}" for part in terms for name in terms[part]["columns"]]
    if "diagnostics" not in record:
        pairs = zip(_kinds_by_position(record), record["warnings"], strict=True)
        record["diagnostics"] = [_diagnostic(kind, text) for kind, text in pairs]
    if "comparisons" not in record:
        record["diagnostics"] += _capped_comparisons(record)
    if record["model"] == "blend" and "trend" not in record["options"]:
        record["model"] = blend.NAME
        if record["roles"].get("amount"):
            record["diagnostics"].append(_diagnostic(Kind.OUTDATED, blend.OUTDATED, "Blend"))
    if record["model"] in ("blend", blend.NAME):
        record.setdefault("tables", {"members": _members(record)})
    record.setdefault("has_zeros", _has_zeros(record))
    return record if "order" in record else saved_checks.checked(record)


def _upgraded_part(name: str, part: Record) -> Record:
    with naming_the_part(name):
        return upgraded(part)


def _diagnostic(kind: Kind, text: str, model: str | None = None) -> Record:
    return {"kind": kind, "text": text, "model": model}


def _kinds_by_position(record: Record) -> list[Kind]:
    """Releases up to 005adc6 saved messages alone. The last of them stand in a fixed order."""
    has_method = not record["parts"] and record["response"] == ""
    last = [Kind.METHOD] if has_method else []
    last += [Kind.BOUNDARY for _ in record["boundary"]]
    if abs(float(record["balance"]) - 1) > TOLERANCE:
        last.append(Kind.IMBALANCE)
    size = len(record["warnings"])
    return ([Kind.OTHER] * size + last)[len(last) :]


def _capped_comparisons(record: Record) -> list[Record]:
    formulas = [terms["formula"] for terms in record["terms"].values()]
    return [
        _diagnostic(
            Kind.OUTDATED,
            f"The formula {formula!r} adds up comparisons, and this fit was estimated with their "
            "sum capped at 1. Fit it again before you forecast.",
        )
        for formula in formulas
        if parse(formula).adds_comparisons
    ]


def _members(record: Record) -> dict[str, list[str]]:
    """Releases up to 6d5d8d2 said which parts a blend's member has by its label, "A and B"."""
    weights = [name for name in record["names"] if name.startswith("weight.")]
    labels = [name.removeprefix("weight.") for name in weights]
    return {label: label.split(" and ") for label in labels}


def _has_zeros(record: Record) -> bool:
    """Copula credibility set any zeros aside, and joined a blend only if there were none."""
    parts = list(record["parts"].values())
    match record["model"]:
        case "copula-credibility":
            set_aside = [found for found in record["diagnostics"] if found["kind"] == "set-aside"]
            return any(found["model"] for found in set_aside)
        case blend.NAME:
            return not any("sizes" in part["options"] for part in parts)
        case "blend/trended":
            leading = [part for part in parts if part["terms"] == record["terms"]]
            return all(part["has_zeros"] for part in leading)
    return True


def _by_present_names(formula: str, transforms: dict[str, Any]) -> dict[str, Any]:
    """Releases up to 005adc6 kept the centre of center(`car age`) under center(car_age), at times
    with ten random letters added to that name.
    """
    renamed = dict(transforms)
    for factor in parse(formula).factors.values():
        calls = (ast.unparse(node) for node in ast.walk(factor.tree) if isinstance(node, ast.Call))
        for call in (call for call in calls if call not in transforms):
            pattern = re.escape(call)
            for name, column in factor.columns.items():
                if name != column:
                    alias = "_?" + re.sub(r"\W", "_", column) + "(_[a-z]{10})?"
                    pattern = pattern.replace(re.escape(name), alias)
            if former := sorted((key for key in transforms if re.fullmatch(pattern, key)), key=len):
                renamed[call] = transforms[former[0]]
    return renamed
