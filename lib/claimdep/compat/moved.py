"""The names under which released manuals, Snakefiles and notebooks import modules that moved.

`import claimdep` loads this module, so it imports nothing that takes time.
"""

import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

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
    "models.rating_plan": "plans.rating_plan",
    "numerics.distributions": "margins.distributions",
    "numerics.sizes": "margins.sizes",
}


def present_name(module: str) -> str:
    for former, present in _PRESENT_NAMES.items():
        if f"{module}.".startswith(f"claimdep.{former}."):
            return module.replace(former, present, 1)
    return module


class FormerNames:
    """An import finder that answers a former name with the module `forwarding`."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if present_name(name) == name:
            return None
        return spec_from_file_location(name, Path(__file__).with_name("forwarding.py"))

    @classmethod
    def install(cls) -> None:
        if cls not in sys.meta_path:
            sys.meta_path.insert(0, cls)


def formerly_in(module: ModuleType) -> Callable[[Any], Any]:
    """Put a helper that only released notebooks call back where they look for it."""

    def restore(helper: Any) -> Any:
        setattr(module, helper.__name__, helper)
        return helper

    return restore
