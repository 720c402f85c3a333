"""Replacing a set of files that belong together, in a folder that may hold the user's own too.

A hidden record has the hash of each file as it was written, and no other file is ever touched.
"""

import hashlib
import json
import os
import shutil
import signal
import sys
import threading
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from claimdep.errors import InputError

_RECORD, _DRAFTS = ".claimdep-export.json", ".claimdep-drafts"
_INTERRUPTS = ("SIGINT", "SIGTERM", "SIGHUP")

Hashes = dict[str, list[str]]  # a name has two while its file is being replaced


def write_folder(
    folder: Path,
    contents: Mapping[str, str | bytes],
    *,
    what: str,
    essential: str,
    unrecorded: Callable[[Path], Collection[Path]],
) -> list[Path]:
    """Replace the files that were last written to the folder by these, and return their paths.

    An interrupt waits until the files are in place, and a failure puts the old ones back. If the
    process is killed outright, old and new files still never lie together, and an incomplete set
    lacks its essential file.

    Parameters
    ----------
    folder : Path
        It is made if it does not exist.
    contents : mapping
        Each file's name, and its bytes or its text, which is written as UTF-8.
    what : str
        What the files come from, for messages, such as "a rating plan".
    essential : str
        The name of a file without which the others are of no use.
    unrecorded : callable
        Finds the files that were written to a folder that has no record.
    """
    files = {name: c.encode() if isinstance(c, str) else c for name, c in contents.items()}
    new = {name: [_hash(content)] for name, content in files.items()}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _locked(folder), _uninterrupted():
            recorded = _recorded(folder)
            if recorded is None:
                recorded = {path.name: [_hash(path.read_bytes())] for path in unrecorded(folder)}
            old = _replaceable(folder, recorded, new, what)
            _replace(folder, old, files, essential)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}.") from error
    return [folder / name for name in files]


def _hash(content: bytes) -> str:
    """Version control may change the line endings, which is no edit."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def _recorded(folder: Path) -> Hashes | None:
    """With a damaged record no file counts as ours, so none is lost."""
    if not (folder / _RECORD).exists():
        return None
    try:
        record = json.loads((folder / _RECORD).read_bytes())
        return {name: list(hashes) for name, hashes in record.items() if Path(name).name == name}
    except (ValueError, TypeError, AttributeError):
        return {}


def _replaceable(folder: Path, recorded: Hashes, new: Hashes, what: str) -> Hashes:
    """The files that are in the way. Each must be as we wrote it, or as we would write it now."""
    ours = {digest for hashes in (*recorded.values(), *new.values()) for digest in hashes}
    found = {}
    for name in recorded | new:
        if not os.path.lexists(path := folder / name):
            continue
        is_plain_file = path.is_file() and not path.is_symlink()
        if not is_plain_file or (digest := _hash(path.read_bytes())) not in ours:
            fault = (
                "was changed after it was written" if name in recorded else f"is not from {what}"
            )
            raise InputError(f"{path} {fault}. Move it, or name another folder.")
        found[name] = [digest]
    return found


def _replace(folder: Path, old: Hashes, files: dict[str, bytes], essential: str) -> None:
    drafts, new = folder / _DRAFTS, {name: [_hash(content)] for name, content in files.items()}
    both = {name: old.get(name, []) + new.get(name, []) for name in old | new}
    shutil.rmtree(drafts, ignore_errors=True)  # left by a run that was killed
    try:
        drafts.mkdir()
        for name, content in files.items():
            _write_to_disk(drafts / name, content)
            if name in old:
                shutil.copymode(folder / name, drafts / name)
        leaving = sorted(old, key=lambda name: name != essential)
        arriving = sorted(files, key=lambda name: name == essential)
        _record(folder, both)
        _move_all(
            [(folder / name, drafts / f"{j}.old") for j, name in enumerate(leaving)]
            + [(drafts / name, folder / name) for name in arriving]
        )
        _record(folder, new)
    finally:
        shutil.rmtree(drafts, ignore_errors=True)


def _record(folder: Path, hashes: Hashes) -> None:
    draft = folder / _DRAFTS / _RECORD
    _write_to_disk(draft, json.dumps(hashes, indent=1).encode())
    draft.replace(folder / _RECORD)


def _write_to_disk(path: Path, content: bytes) -> None:
    """So that a power cut cannot leave the name in place without the content."""
    path.write_bytes(content)
    with path.open("ab") as file:
        os.fsync(file.fileno())


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """All or none. A move can fail where a spreadsheet holds a file open."""
    begun = []
    try:
        for source, target in moves:
            if source.exists():  # two names are one file where case does not count
                begun.append((source, target))
                source.replace(target)
    except BaseException:
        for source, target in reversed(begun):
            if not source.exists():
                target.replace(source)
        raise


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """A second writer waits for the first, where the file system has locks."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            descriptor = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            with suppress(OSError):
                fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ctrl-C and the like take effect at the end. Only the main thread can arrange that."""
    received: list[int] = []
    handlers = {}
    if threading.current_thread() is threading.main_thread():
        for kind in signal.Signals:
            if kind.name in _INTERRUPTS and signal.getsignal(kind) is not None:
                handlers[kind] = signal.signal(kind, lambda number, _: received.append(number))
    try:
        yield
    finally:
        for kind, handler in handlers.items():
            signal.signal(kind, handler)
        for number in received:
            signal.raise_signal(number)
