"""One run at a time per results folder.

Snakemake's own lock outlives a killed run, and then blocks the command that should resume it.
The operating system releases this one however the run ends.
"""

import fcntl
import os
import sys
from pathlib import Path


def hold(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    try:
        fcntl.flock(os.open(folder, os.O_RDONLY), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        sys.exit(f"Error: another run is writing to {folder}.")
    except OSError:
        return  # some network file systems have no locks
