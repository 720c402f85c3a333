"""A line that says how a long task is going, and is gone when it ends."""

import multiprocessing
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Say = Callable[[str], None]

_PATIENCE, _INTERVAL = 2.0, 0.3  # seconds before the first line, and between two


@contextmanager
def progress() -> Iterator[Say]:
    """Gives a function that takes the latest state. It shows in a notebook or on a terminal."""
    start, show = time.monotonic(), None
    due = start + _PATIENCE

    def say(state: str) -> None:
        nonlocal due, show
        if (now := time.monotonic()) >= due:
            show, due = show or _line(), now + _INTERVAL
            show(f"{state} ({now - start:.0f} s)")

    try:
        yield say
    finally:
        if show is not None:
            show("")


def bar(done: int, total: int, width: int = 20) -> str:
    filled = width * done // total
    return f"{'█' * filled}{'░' * (width - filled)} {done} of {total}"


def _line() -> Say:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if not hasattr(shell, "kernel"):
        return _on_terminal
    from IPython.display import display

    # It starts and ends empty, so nbval finds the same outputs however long the task took.
    handle = display({}, raw=True, display_id=True)
    return lambda text: handle.update({"text/plain": text} if text else {}, raw=True)


def _on_terminal(text: str) -> None:
    is_worker = multiprocessing.parent_process() is not None
    if sys.stderr is not None and sys.stderr.isatty() and not is_worker:
        print(f"\r\x1b[K{text}", end="", file=sys.stderr, flush=True)
