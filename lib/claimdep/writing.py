"""Writing a file so that a failure leaves the old one whole."""

import os
from pathlib import Path

from claimdep.errors import InputError


def write_atomically(path: str | Path, content: str | bytes) -> None:
    path = Path(path)
    draft = path.parent / f".{path.name}.{os.getpid()}.part"
    try:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
        draft.replace(path)
    except OSError as error:
        if draft.exists():
            draft.unlink()
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error
