"""The kernel of a notebook job: always this Python, with sockets of its own."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from traitlets.config import Config

from claimdep.compendium.sources import own_folders

_LONGEST_FOLDER = 60  # bytes: a Unix socket's whole path may have about 100


class _ThisPython(AsyncKernelManager):
    """Looks up no installed kernel: one named python3 may belong to any environment."""

    @property
    def kernel_spec(self) -> KernelSpec:
        command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        # JupyterLab starts a kernel beside its notebook, so modules there can be imported.
        beside = f"import sys; sys.path.insert(0, {str(own_folders()[0])!r}); del sys"
        return KernelSpec(argv=[*command, f"--IPKernelApp.exec_lines={beside}"], language="python")


@contextmanager
def own_kernel() -> Iterator[dict[str, Any]]:
    """Arguments for papermill. Parallel jobs would collide on TCP ports, so it uses files."""
    is_short = len(os.fsencode(tempfile.gettempdir())) <= _LONGEST_FOLDER
    with tempfile.TemporaryDirectory(dir=None if is_short else "/tmp") as folder:
        sockets = {"transport": "ipc", "ip": str(Path(folder, "kernel"))}
        yield {"kernel_manager_class": _ThisPython, "config": Config(KernelManager=sockets)}
