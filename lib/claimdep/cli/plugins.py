"""Modules of the user's own, which add models, margins or copulas when they are imported.

Only the command line can name one, so opening a saved fit or a description runs no code.
"""

import sys
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from typing import Annotated

from claimdep.cli.arguments import option
from claimdep.errors import InputError

Plugins = Annotated[
    list[str] | None, option("FILE", "A .py file or module of your own. Repeatable.", "--plugin")
]


def load(plugins: Iterable[str] | None) -> None:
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
