"""Runs under a module's former name, and puts the module that moved in its own place."""

import pkgutil
import runpy
import sys
import warnings
from importlib import import_module

from claimdep.compat import notebooks
from claimdep.compat.moved import present_name
from claimdep.diagnostics import level_of_user


def _forward(former: str, present: str) -> None:
    message = f"The name {former} is deprecated. Import {present} in its place."
    is_in_moved_package = present_name(parent := former.rpartition(".")[0]) != parent
    if not is_in_moved_package:  # or else the package has warned
        warnings.warn(message, DeprecationWarning, stacklevel=level_of_user())
    if __name__ == "__main__":  # python -m
        runpy.run_module(present, run_name="__main__")
        return
    sys.modules[former] = import_module(present)
    if present == "claimdep.papers":  # importing the retired helpers puts them back
        for helpers in pkgutil.iter_modules(notebooks.__path__, f"{notebooks.__name__}."):
            import_module(helpers.name)


if __spec__ is not None and present_name(__spec__.name) != __spec__.name:
    _forward(__spec__.name, present_name(__spec__.name))
