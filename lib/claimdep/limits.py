"""How many cores to use, and the sizes beyond which input would exhaust memory or time."""

import atexit
import gc
import os

from claimdep.errors import InputError

ROWS = 50_000_000
FILE_BYTES = 4_000_000_000
FIT_BYTES = 2_000_000_000
CLAIMS_PER_POLICY = 100_000
PERIODS_PER_POLICY = 1_000  # for copula credibility, which needs their correlation matrix
LEVELS = 500  # of one factor, or columns of one interaction
COLUMNS = 2_000  # of one formula
PRODUCTS = 100_000  # that the stars of one formula multiply out to
SPLINE_COLUMNS = 50


def check(size: float, limit: int, what: str, advice: str = "") -> None:
    if size > limit:
        raise InputError(f"{what}: {size:,.0f} is past the limit of {limit:,}. {advice}".strip())


def cores() -> int:
    """All that this process may use, or as many as OMP_NUM_THREADS allows."""
    if os.environ.get("OMP_NUM_THREADS", "").isdigit():
        return max(int(os.environ["OMP_NUM_THREADS"]), 1)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def collect_garbage_seldom() -> None:
    """For a process of our own. Searching what imports made would be a fifth of a short run."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
