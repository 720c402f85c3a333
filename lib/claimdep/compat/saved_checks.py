"""Whether a fit from a release up to 6d5d8d2 is whole. Those releases saved no checksums.

Such a file says many things twice, and each of the models of that time had known options and
parameters. A number that it holds only once, such as a GLM's coefficient, cannot be checked.
"""

import ast
import itertools
import re
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from claimdep.compat import blend
from claimdep.core.registry import from_record
from claimdep.errors import listing
from claimdep.portfolio.formulas import Expression, parse
from claimdep.portfolio.terms import Terms
from claimdep.reading.names import folded

Record = dict[str, Any]

# The options, the terms and the parameters that every fit of a model had.
_ALWAYS = {
    "poisson": ("frequency", "frequency", ""),
    "mvnb": ("frequency", "frequency", "r"),
    "gamma-glm": ("severity count_effect", "severity", "phi"),
    "gamma-glmm": ("severity count_effect", "severity", "phi sigma"),
    "mvgp": ("severity count_effect", "severity", "phi k"),
    "mvgb2": ("severity count_effect", "severity", "phi k"),
    "tweedie": ("frequency severity", "mean", "phi power"),
    "beta-binomial": ("frequency shared", "frequency", "gamma"),
    "gamma-mixture": ("frequency shared", "frequency", "variance"),
    "logit-normal": ("frequency shared", "frequency", "sigma"),
    "probit-normal": ("frequency shared", "frequency", "sigma"),
    "full-credibility": ("", "", "collective"),
    "buhlmann": ("", "", "collective within between"),
    "hachemeister": ("severity varying scale power", "severity varying", "sigma"),
    "copula-credibility": ("copula severity sizes link structure", "severity", ""),
    "factor-copula": ("copula frequency severity counts sizes factors", "frequency severity", ""),
    "micro-copula": ("copula frequency severity counts sizes structure", "frequency severity", ""),
    "paired-copula": ("copula sizes severity", "severity", ""),
    "outside/pair": ("counts sizes", "", ""),
    "blend/credibility": (
        "frequency severity sizes typical_amount typical_exposure",
        "mean",
        "log_variance variance_power",
    ),
    "blend/log-average": ("severity count_effect residuals", "severity spread", ""),
    "blend/trended": ("tariff", "", "trend.frequency trend.severity trend.origin"),
    blend.NAME: ("frequency severity", "all claiming", ""),
    "blend": ("frequency severity trend", "all claiming", ""),
    "rating-plan": (
        "frequency severity trend experience",
        "all claiming",
        "base_frequency base_size r persistence loss_weight off_balance base_rate",
    ),
}
# The parameters that came with an option's value.
_WITH_OPTION = {
    ("memory", "fading"): "persistence",
    ("trend", True): "trend.frequency trend.severity trend.origin",
    ("counts", "negative-binomial"): "r",
    ("factors", "both"): "theta1 theta2 theta3 theta4",
    ("factors", "shared"): "theta1 theta2",
    ("factors", "yearly"): "theta3 theta4",
}
_OF_SIZES = {"gamma": "shape", "weibull": "shape", "lognormal": "sigma"}
_OF_STRUCTURE = {"copula-credibility": "rho", "micro-copula": "rho1 rho2"}


def checked(record: Record) -> Record:
    """The record, with its parts in their order. A ValueError says what is wrong with it."""
    from_record(record)  # first, since an unknown model or option has a message of its own
    for part, terms in record["terms"].items():
        _check_terms(part, terms)
    was_given = not record["converged"] and np.isnan(float(record["llf"])) and not record["parts"]
    if record["model"] not in _ALWAYS or was_given:  # a user's own model, or own parameters
        return record
    _check_model(record)
    match record["model"]:
        case "outside/pair":
            order = _pair_parts(record)
        case "blend/trended":
            order = _trended_parts(record)
        case "blend" | blend.NAME:
            order = _blend_parts(record)
        case "rating-plan":
            order = _plan_parts(record)
            _check_plan(record)
        case _:
            order = []
            _check_tables(record)
    _same("part", record["parts"], order)
    return record | {"parts": {name: record["parts"][name] for name in order}}


def _require(is_so: Any, fault: str) -> None:
    if not is_so:
        raise ValueError(fault)


def _has(what: str, found: Collection[Any], wanted: Iterable[Any]) -> None:
    missing = [repr(name) for name in wanted if name not in found]
    _require(not missing, f"it lacks the {what} {listing(missing)}")


def _same(what: str, found: Collection[Any], wanted: Collection[Any]) -> None:
    _has(what, found, wanted)
    surplus = [repr(name) for name in found if name not in wanted]
    _require(not surplus, f"it should not have the {what} {listing(surplus)}")


def _agree(first: Any, second: Any) -> bool:
    first, second = np.array(first, float), np.array(second, float)
    return first.shape == second.shape and np.allclose(first, second, 1e-9, 0, equal_nan=True)


def _numbers_among(cells: list[Any]) -> list[Any]:
    return [cell for cell in cells if isinstance(cell, int | float)]


def _params(record: Record) -> dict[str, float]:
    return dict(zip(record["names"], map(float, record["estimates"]), strict=True))


def _check_terms(part: str, terms: Record) -> None:
    factors = parse(terms["formula"]).factors
    _has("factor", factors, terms["levels"])
    for name, factor in factors.items():
        _check_learnt(factor, terms["transforms"])
        if name in terms["levels"]:
            is_plain = not isinstance(factor.tree, ast.Call) or not (
                factor.tree.args[1:] or factor.tree.keywords
            )
            _require(
                not is_plain or _names_its_levels(name, terms["levels"][name], terms["columns"]),
                f"the levels of {name} are not those of the {part} coefficients",
            )
        else:
            has_contrasts = any(column.startswith(f"{name}[T.") for column in terms["columns"])
            _require(not has_contrasts, f"it lacks the levels of {name}")


def _names_its_levels(factor: str, levels: list[Any], columns: list[str]) -> bool:
    """Each column with the factor names a level, and only the first level may go unnamed."""
    with_factor = [f":{column}:" for column in columns if f":{factor}[" in f":{column}"]
    named = set()
    for position, level in enumerate(levels):
        spellings = [f":{factor}[{level}]:"]
        if position:
            spellings.append(f":{factor}[T.{level}]:")
        with_level = {c for c in with_factor if any(spelling in c for spelling in spellings)}
        if position and not with_level:
            return False
        named |= with_level
    return named == set(with_factor) and len(set(levels) - {None}) == len(levels)


def _check_learnt(factor: Expression, transforms: Record) -> None:
    """A centre or knots that are missing would be learnt afresh from the rows to be priced."""
    for call in (node for node in ast.walk(factor.tree) if isinstance(node, ast.Call)):
        function, text = ast.unparse(call.func), ast.unparse(call)
        if function in ("center", "scale", "poly", "bs"):
            state, has_options = transforms.get(text, {}), bool(call.args[1:] or call.keywords)
            is_raw = function == "poly" and not state and (call.args[2:] or "raw" in text)
            is_whole = is_raw or _has_learnt(function, state, has_options)
            _require(is_whole, f"it lacks what {text} learnt from the fitted rows")


def _has_learnt(function: str, state: Record, has_options: bool) -> bool:
    if function == "poly":
        alpha, norms = state.get("alpha") or {}, state.get("norms2") or {}
        numbers = [alpha.get(str(j)) for j in range(max(len(norms) - 1, 1))]
        numbers += [norms.get(str(j)) for j in range(len(alpha) + 1)]
    elif function == "bs":
        numbers = [state.get("lower_bound"), state.get("upper_bound"), *state.get("knots", [None])]
    elif has_options:  # with which scale can leave out either step
        return {"center", "scale"} <= state.keys()
    else:
        numbers = [state.get("center"), state.get(function)]
    return _numbers_among(numbers) == numbers


def _check_model(record: Record) -> None:
    model, options, names = record["model"], record["options"], record["names"]
    always_options, always_terms, always_params = (words.split() for words in _ALWAYS[model])
    _has("option", [name for name in options if options[name] is not None], always_options)
    _has("terms", record["terms"], always_terms)
    _has("parameter", names, [*always_params, *_implied_parameters(model, options)])
    if model == "mvnb" and "persistence" in names:
        _has("option", options, ["memory"])
    if model in ("outside/pair", "blend/trended", "blend", blend.NAME, "rating-plan"):
        return  # their coefficients are in their parts
    with_coefficients = [part for part in record["terms"] if part != "varying"]
    coefficients = [
        f"{k}.{name}" for k in with_coefficients for name in record["terms"][k]["columns"]
    ]
    parts = ("frequency.", "severity.", "zero.", "mean.", "odds.", "spread.", "second.")
    _same("parameter", [name for name in names if name.startswith(parts)], coefficients)
    for part in record["terms"].keys() & {"frequency", "severity", "zero", "varying"}:
        is_alike = options.get(part) == record["terms"][part]["formula"]
        _require(is_alike, f"its two copies of the {part} formula differ")


def _implied_parameters(model: str, options: Record) -> list[str]:
    implied = [names for (k, value), names in _WITH_OPTION.items() if options.get(k) == value]
    if options.get("count_effect") and not options.get("proportional"):
        implied.append("theta")
    if model == "mvgb2" and "p" not in options:
        implied.append("p")
    if "copula" in options:
        implied.append(_OF_SIZES.get(options["sizes"], ""))
    if options.get("copula") == "t" and "df" not in options:
        implied.append("df")
    if options.get("structure") in ("exchangeable", "ar1"):
        implied.append(_OF_STRUCTURE[model])
    return " ".join(implied).split()


def _check_tables(record: Record) -> None:
    tables = record.get("tables", {})
    if groups := record["options"].get("groups"):
        _has("table", tables, ["groups"])
        _require(len(tables["groups"]) == len(groups), "it lacks a table for each of its groups")
        for depth, group in enumerate(tables["groups"]):
            paths = {tuple(path) for path in group["paths"]}
            is_whole = len(paths) == len(group["paths"]) == len(_numbers_among(group["premiums"]))
            is_whole &= {path[depth] for path in paths} == set(range(len(set(group["levels"]))))
            is_whole &= folded(group["column"]) == folded(groups[depth])
            _require(is_whole, f"its table of {groups[depth]!r} is not whole")
    elif record["model"] == "buhlmann" and tables:
        _has("option", record["options"], ["groups"])
    # Only this warning tells that Hachemeister's model of the logarithm met periods with no loss.
    had_zeros = any(text.startswith("The likelihood leaves out") for text in record["warnings"])
    if record["model"] == "hachemeister" and had_zeros:
        _has("table", tables, ["log odds"])
        _require(len(_numbers_among(tables["log odds"])) == 2, "its table 'log odds' is not whole")


def _pair_parts(record: Record) -> list[str]:
    order = ["counts", "sizes"]
    _has("part", record["parts"], order)
    of_parts = {f"{k}.{name}": v for k in order for name, v in _params(record["parts"][k]).items()}
    _same("parameter", record["names"], of_parts)
    is_alike = _agree(record["estimates"], [of_parts[name] for name in record["names"]])
    _require(is_alike, "its estimates are not those of its parts")
    return order


def _trended_parts(record: Record) -> list[str]:
    """One fit, or one of the counts and then one of the sizes. The whole has the first's terms."""
    parts = record["parts"]
    order = sorted(parts, key=lambda name: parts[name]["terms"] != record["terms"])
    _require(len(order) in (1, 2), "it lacks its parts")
    _require(parts[order[0]]["terms"] == record["terms"], "its terms are not those of its part")
    if len(order) == 1:
        _require(_agree(record["balance"], parts[order[0]]["balance"]), "it lacks a part")
    return order


def _blend_parts(record: Record) -> list[str]:
    params = _params(record)
    labels = [name.removeprefix("weight.") for name in params if name.startswith("weight.")]
    members = record["tables"]["members"]
    _same("member", members, labels)
    record["tables"]["members"] = {label: members[label] for label in labels}
    _has("parameter", params, [f"scale.{label}" for label in labels])
    total = sum(params[f"weight.{label}"] for label in labels)
    _require(abs(total - 1) < 1e-6, "the weights of its members do not add up to 1")
    _check_roles(record, [name for name in record["parts"] if name not in labels])
    return list(dict.fromkeys(part for label in labels for part in members[label]))


def _check_roles(record: Record, parts: Iterable[str]) -> None:
    for name, role in itertools.product(parts, ("policy", "period", "exposure")):
        is_alike = record["parts"][name]["roles"].get(role) == record["roles"].get(role)
        _require(is_alike, f"it and its part {name!r} name different columns for the {role}")


def _plan_parts(record: Record) -> list[str]:
    if "totals" in record["parts"]:
        models = {"totals": ("blend/credibility", "tweedie")}
    else:
        models = {"rates": ("poisson", "poisson")}
        if record["options"]["experience"] != "none":
            models["counts"] = ("mvnb", "poisson")
        if "cap" in record["names"]:
            models["sizes"] = ("gamma-glm", "gamma-glm")
    _same("part", record["parts"], models)
    for name, kinds in models.items():
        _require(record["parts"][name]["model"] in kinds, f"its part {name!r} is another model")
    if models.keys() & {"sizes", "totals"}:
        _has("parameter", record["names"], ["cap", "excess_load"])
    _check_roles(record, models)
    return list(models)


def _check_plan(record: Record) -> None:
    params, tables = _params(record), record.get("tables", {})
    _has("table", tables, ["rates", "base", "periods"])
    loads = params.get("excess_load", 1.0) * params["off_balance"]
    _require(
        _agree(params["base_rate"], params["base_frequency"] * params["base_size"] * loads),
        "its base rate is not the product of its other constants",
    )
    # There was one table for each set of columns that some term of the regressions reads.
    wanted = {
        _columns_behind(coefficient, terms)
        for part in record["parts"].values()
        for name, terms in part["terms"].items()
        for coefficient in terms["columns"]
        if name != "odds"
    }
    found = [_set_of(key["column"] for key in rates["classes"]) for rates in tables["rates"]]
    _same("table of", found, wanted - {""})
    _require(len(set(found)) == len(found), "it has a table of relativities twice")
    for rates in tables["rates"]:
        is_whole = _is_whole(rates, float(tables["base"][1]))
        _require(is_whole, f"its table of {rates['name']!r} does not agree with itself")


def _columns_behind(coefficient: str, terms: Record) -> str:
    factors = parse(terms["formula"]).factors
    used = Terms(terms["formula"], (), (), {}, {}).factors_in(coefficient)
    return _set_of(column for name in used for column in factors[name].columns.values())


def _set_of(columns: Iterable[str]) -> str:
    return " × ".join(sorted(set(map(folded, columns))))


def _is_whole(rates: Record, exposure: float) -> bool:
    """The last relativity, which prices a new level, is the others' mean by exposure."""
    cells = list(itertools.product(*map(_label_patterns, rates["classes"])))
    exposures = np.array(rates["exposures"], float)
    if not len(cells) == len(rates["labels"]) == len(exposures) == len(rates["variances"]):
        return False
    for name in ("premium", "frequency"):
        values = np.array(rates[name], float)
        if values.shape != (len(cells) + 1,):
            return False
        with np.errstate(all="ignore"):
            mean = np.exp(exposures @ np.log(values[:-1]) / exposure)
        if values.min() != 0 and not _agree(values[-1], mean):  # a zero has lost its logarithm
            return False
    labelled = zip(cells, rates["labels"], strict=True)
    return all(re.fullmatch(" × ".join(cell), label) for cell, label in labelled)


def _label_patterns(classes: Record) -> list[str]:
    """A band is labelled by its ends, or by the one value that the fitted rows had in it."""
    levels, starts = list(classes["levels"]), list(classes["starts"])
    if levels:
        return [re.escape(str(level)) for level in levels]
    _require(starts == sorted(set(starts)), f"the bands of {classes['column']!r} are out of order")
    edges = [re.escape(f"{start:,.10g}") for start in starts]
    if not edges:
        return [r"\S+"]
    inner = [f"{low} to under {high}" for low, high in itertools.pairwise(edges)]
    return [rf"(?:{ends}|\S+)" for ends in (f"under {edges[0]}", *inner, f"{edges[-1]} and over")]
