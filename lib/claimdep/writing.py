"""Writing a file so that a failure or an interrupt leaves the old one whole."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from claimdep.errors import InputError


def write_atomically(path: str | Path, content: str | bytes) -> None:
    """A link is written through, and a file that exists keeps its permissions."""
    data = content.encode() if isinstance(content, str) else content
    target = Path(os.path.realpath(path))
    draft = target.parent / f".{target.name}.{os.getpid()}.part"
    try:
        if Path(path).exists() and not Path(path).is_file():  # such as a pipe or /dev/stdout
            Path(path).write_bytes(data)
            return
        draft.touch(0o600 if target.exists() else 0o666)
        draft.write_bytes(data)
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error
    finally:
        with suppress(OSError):
            draft.unlink()
