"""The names under which released Snakefiles and notebooks import modules that have moved."""

import sys
from collections.abc import Callable
from importlib import import_module, util
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType
from typing import Any

_FROM_COMPENDIUM = {
    "comparison": "comparison",
    "datasets": "portfolio.datasets",
    "ending": "workflow.publishing",
    "jitter": "papers.jitter",
    "jobs": "workflow.jobs",
    "league": "comparison.league",
    "locking": "workflow.locking",
    "papers": "papers",
    "plan": "workflow.plan",
    "reports": "compendium.fit_tables",
}


def present_name(module: str) -> str:
    match module.split("."):
        case ["claimdep", "compendium", old, *inner] if old in _FROM_COMPENDIUM:
            return ".".join(["claimdep", _FROM_COMPENDIUM[old], *inner])
    return module


def formerly_in(module: ModuleType) -> Callable[[Any], Any]:
    """Put a helper that only released notebooks call back where they look for it."""

    def restore(helper: Any) -> Any:
        setattr(module, helper.__name__, helper)
        return helper

    return restore


class FormerNames:
    """An import finder that answers to those names alone, with the very module that moved."""

    def find_spec(self, name: str, *context: Any) -> ModuleSpec | None:
        present = None if present_name(name) == name else util.find_spec(present_name(name))
        return present and util.spec_from_loader(name, self, origin=present.origin)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        present = import_module(present_name(module.__name__))
        is_paper = present.__name__.startswith("claimdep.papers.") and hasattr(present, "__path__")
        if is_paper and util.find_spec(retired := f"{present.__name__}.retired"):
            import_module(retired)
        sys.modules[module.__name__] = present

    def get_code(self, name: str) -> CodeType:
        """For python -m."""
        present: Any = util.find_spec(present_name(name))
        return present.loader.get_code(present.name)
