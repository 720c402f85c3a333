"""Modules of the user's own, which add models, margins or copulas when they are imported.

Only the command line can name one, so opening a saved fit or a description runs no code.
"""

import sys
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any

from claimdep.cli.arguments import option
from claimdep.errors import InputError

Plugins = Annotated[
    list[str] | None, option("FILE", "A .py file or module of your own. Repeatable.", "--plugin")
]


def load(plugins: Iterable[str] | None) -> list[ModuleType]:
    modules = []
    for plugin in plugins or ():
        path = Path(plugin if plugin.endswith(".py") else f"{plugin}.py")
        name = path.stem if path.is_file() else plugin
        if path.is_file():
            sys.path.insert(0, str(path.resolve().parent))
        try:
            module = import_module(name)
        except (ModuleNotFoundError, ValueError, TypeError) as error:
            raise InputError(f"Cannot import the plugin {plugin}: {error}.") from error
        if path.is_file() and Path(module.__file__ or "").resolve() != path.resolve():
            raise InputError(f"The plugin {plugin} has the name of another module. Rename it.")
        modules.append(module)
    return modules


def entries(plugins: Iterable[str] | None) -> dict[str, Any]:
    """For a comparison: each plugin's dict `models`, or else the models that it registers."""
    from claimdep.core.registry import outsiders

    found: dict[str, Any] = {}
    for plugin in plugins or ():
        before = outsiders()
        (module,) = load([plugin])
        registered = {
            name: kind
            for name, kind in outsiders().items()
            if name not in before or kind.__module__ == module.__name__
        }
        own = getattr(module, "models", None)
        own = own if isinstance(own, dict) else registered
        if clashes := [name for name in own if found.get(name, own[name]) is not own[name]]:
            raise InputError(f"Two plugins have a model with the name {clashes[0]!r}.")
        found |= own
    if plugins and not found:
        raise InputError("No plugin registers a model, or has a dict of entries named models.")
    return found
