"""One measurement per process. A task prints one JSON object, with its seconds."""

import json
import resource
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

import claimdep as cd

Result = dict[str, Any]
LONG = 20  # seconds


def timed(work: Callable[[], Result], repeats: int = 3) -> Result:
    """The median of the repeats. Long work is done once."""
    times = []
    for _ in range(repeats):
        start, result = time.perf_counter(), work()
        times.append(time.perf_counter() - start)
        if times[0] > LONG:
            break
    return {**result, "seconds": float(np.median(times))}


def described(fit: cd.Fit) -> Result:
    return {
        "llf": fit.llf,
        "params": fit.params.tolist(),
        "bse": fit.bse.tolist(),
        "converged": fit.converged,
    }


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        2**20 if sys.platform == "darwin" else 2**10
    )


def serve(tasks: dict[str, Any]) -> None:
    """python FILE TASK [ARGUMENT ...]"""
    warnings.simplefilter("ignore", cd.ClaimdepWarning)
    imported = peak_megabytes()
    print(json.dumps({**tasks[sys.argv[1]](*sys.argv[2:]), "imported": imported}))
