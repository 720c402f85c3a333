"""The names under which released manuals, Snakefiles and notebooks import modules that moved."""

import pkgutil
import runpy
import sys
import warnings
from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any

from claimdep.diagnostics import level_of_user

_PRESENT_NAMES = {
    "compendium.comparison": "comparison",
    "compendium.datasets": "portfolio.datasets",
    "compendium.ending": "workflow.publishing",
    "compendium.jitter": "papers.jitter",
    "compendium.jobs": "workflow.jobs",
    "compendium.league": "comparison.league",
    "compendium.locking": "workflow.locking",
    "compendium.papers": "papers",
    "compendium.plan": "workflow.plan",
    "compendium.reports": "compendium.fit_tables",
    "comparison.contest": "compat.notebooks.contest",
    "fitting.relativities": "pricing.relativities",
    "models.rating_plan.bonus_malus": "plans.bonus_malus",
    "models.rating_plan.sheets": "plans.rating_plan.sheets",
    "numerics.distributions": "margins.distributions",
    "numerics.sizes": "margins.sizes",
}


def present_name(module: str) -> str:
    for former, present in _PRESENT_NAMES.items():
        if f"{module}.".startswith(f"claimdep.{former}."):
            return module.replace(former, present, 1)
    return module


def forward(former: str) -> None:
    """Make the module that is being imported under a former name be the one that moved."""
    if former == "__main__":  # python -m
        spec: Any = sys.modules[former].__spec__
        _warn_of_move(spec.name)
        runpy.run_module(present_name(spec.name), run_name="__main__")
        return
    _warn_of_move(former)
    present = sys.modules[former] = import_module(present_name(former))
    for inner in _modules_in(present):
        sys.modules[former + inner.__name__.removeprefix(present.__name__)] = inner
    if present.__name__ == "claimdep.papers":  # importing the retired helpers puts them back
        _modules_in(import_module("claimdep.compat.notebooks"))


def _modules_in(package: ModuleType) -> list[ModuleType]:
    found = pkgutil.walk_packages(getattr(package, "__path__", [])[:1], f"{package.__name__}.")
    return [import_module(module.name) for module in found]


def _warn_of_move(former: str) -> None:
    message = f"The name {former} is deprecated. Import {present_name(former)} in its place."
    warnings.warn(message, DeprecationWarning, stacklevel=level_of_user())


def formerly_in(module: ModuleType) -> Callable[[Any], Any]:
    """Put a helper that only released notebooks call back where they look for it."""

    def restore(helper: Any) -> Any:
        setattr(module, helper.__name__, helper)
        return helper

    return restore
