"""Finding a data set's files: beside its description, in CLAIMDEP_DATA, or by download."""

import hashlib
import importlib.util
import os
from pathlib import Path

from claimdep import folders
from claimdep.errors import InputError

_TIMEOUT = 5  # seconds of silence from the server


class Unavailable(InputError):
    """A public file cannot be had, so a fallback may stand in. The message holds no path."""


def locate(entry: dict[str, str], folder: Path) -> Path:
    """The checked file of a description's `policies` or `claims` entry."""
    if "package" in entry:
        path = _installed(entry["package"], entry["file"])
    elif "url" in entry:
        path = _published(entry)
    else:
        path = folder / entry["file"]
        if not path.is_file():
            raise InputError(f"The description names the file {path}, which does not exist.")
    if "sha256" in entry and sha256(path) != entry["sha256"]:
        raise InputError(
            f"{path} has the SHA-256 {sha256(path)}, not {entry['sha256']}. "
            "Replace it with the published file, or delete it."
        )
    return path


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _installed(package: str, file: str) -> Path:
    spec = importlib.util.find_spec(package)
    if spec is None or spec.origin is None or not (Path(spec.origin).parent / file).is_file():
        raise Unavailable(f"this installation of {package} does not include {file}")
    return Path(spec.origin).parent / file


def _published(entry: dict[str, str]) -> Path:
    name = Path(entry["file"]).name
    if given := os.environ.get("CLAIMDEP_DATA"):
        path = _data_folder(given) / name
        if not path.is_file():
            raise Unavailable(f"{name} is not in the folder CLAIMDEP_DATA")
        return path
    path = _download_folder() / name
    if not path.is_file():
        if os.environ.get("CLAIMDEP_OFFLINE", "").lower() not in ("", "0", "false", "no"):
            raise Unavailable(
                f"{name} has not been downloaded, and CLAIMDEP_OFFLINE forbids downloads"
            )
        _download(entry["url"], entry["sha256"], path)
    return path


def _download_folder() -> Path:
    if (folders.root() / "pyproject.toml").exists() or folders.workplace():
        return folders.root() / "data" / "raw"
    import pooch

    return pooch.os_cache("claimdep")  # an installed package is no place for downloads


def _data_folder(given: str) -> Path:
    # A notebook runs in its own folder, so a relative path is also tried from the root.
    folder = Path(given).expanduser()
    if not folder.is_dir() and not (folder := folders.root() / folder).is_dir():
        raise InputError(f"CLAIMDEP_DATA is {given}, which is not a folder.")
    return folder


def _download(url: str, expected: str, path: Path) -> None:
    import pooch

    pooch.get_logger().setLevel("WARNING")
    downloader = pooch.HTTPDownloader(timeout=_TIMEOUT)
    try:
        pooch.retrieve(url, f"sha256:{expected}", path.name, path.parent, downloader=downloader)
    except OSError as error:  # the errors of requests are among these
        reason = type(error).__name__
        raise Unavailable(f"{path.name} could not be downloaded ({reason})") from error
    except ValueError as error:
        raise InputError(f"The download of {url} has the wrong SHA-256: {error}") from error
