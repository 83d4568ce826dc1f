"""Fetch the two large data sets into a cache, and release their bytes only once the checksum matches."""

import hashlib
import os
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import covbench
from covbench._errors import InputError

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

CACHE_VARIABLE = "COVBENCH_DATA_DIR"
MIRROR_VARIABLE = "COVBENCH_DATA_MIRROR"
ORIGIN = "https://zenodo.org/records/21600332/files"
_TIMEOUT_SECONDS = 30
_BUSY = (429, 503)
_PAUSES = (1, 2, 4)  # seconds
_LONGEST_PAUSE = 60


@dataclass(frozen=True)
class Remote:
    """A file that is downloaded on first use."""

    filename: str
    megabytes: int
    sha256: str


REMOTES = {
    "mnist": Remote("mnist.npz", 19, "98721cc021dc87a22b9a6c500ff19a4b0f6e3e7bf129043f5a9cd3d5c0084523"),
    "tcga": Remote("tcga.npz", 74, "1ac1ff13dd9a83f5e304101721a42307b31ce59ffb4349f3164bd7e9bcb13e57"),
}


def cache_folder() -> Path:
    """Return the folder that holds the downloads, without creating it."""
    if chosen := os.environ.get(CACHE_VARIABLE):
        return Path(chosen).expanduser().absolute()
    import pooch

    return Path(pooch.os_cache("covbench"))


def address(name: str) -> str:
    """Return the one URL from which a data set is fetched."""
    base = os.environ.get(MIRROR_VARIABLE, "").strip() or ORIGIN
    if not base.lower().startswith(("http://", "https://")):
        raise InputError(
            f"{MIRROR_VARIABLE}={base} must begin with http:// or https://. "
            f"For files in a local folder, set {CACHE_VARIABLE} instead."
        )
    return f"{base.rstrip('/')}/{REMOTES[name].filename}"


def is_cached(name: str) -> bool:
    """Return whether "mnist" or "tcga" is in the cache and intact; the network is not used."""
    return _cached_bytes(REMOTES[name]) is not None


def verified_bytes(name: str) -> bytes:
    """Return the content of a data set's file, after downloading it if need be."""
    remote = REMOTES[name]
    content = _cached_bytes(remote)
    if content is None:
        _download(remote, address(name))
        content = _cached_bytes(remote)
    if content is None:
        raise InputError(
            f"{cache_folder() / remote.filename} cannot be read back after its download. "
            f"Set {CACHE_VARIABLE} to another folder."
        )
    return content


def _cached_bytes(remote: Remote) -> bytes | None:
    # The very bytes that were hashed are the ones opened, so the file cannot change in between.
    try:
        content = (cache_folder() / remote.filename).read_bytes()
    except OSError:
        return None
    return content if hashlib.sha256(content).hexdigest() == remote.sha256 else None


def _download(remote: Remote, url: str) -> None:
    import pooch
    from rich.console import Console
    from rich.progress import DownloadColumn, Progress

    target = cache_folder() / remote.filename
    _prepare(target)
    console = Console(stderr=True)
    try:
        with Progress(*Progress.get_default_columns(), DownloadColumn(), console=console) as progress:
            bar = _Bar(progress, progress.add_task(remote.filename, total=None))
            # Zenodo is reported to refuse the default name of Python's HTTP library.
            headers = {"User-Agent": f"covbench/{covbench.__version__}"}
            fetch = pooch.HTTPDownloader(progressbar=bar, chunk_size=1 << 16, timeout=_TIMEOUT_SECONDS, headers=headers)
            _patiently(partial(pooch.retrieve, url, f"sha256:{remote.sha256}", target.name, target.parent, None, fetch))
    except (OSError, ValueError) as error:
        raise InputError(
            f"Could not download {remote.filename}: {_cause(error)}. Fetch {url} "
            f"(about {remote.megabytes} MB, SHA-256 {remote.sha256}) and save it as {target}, "
            f"or set {MIRROR_VARIABLE} to a server that has it."
        ) from None


def _patiently(fetch: Callable[[], object]) -> object:
    """Ask a busy server again, after the pause that it names, or else after a short one."""
    from requests import HTTPError

    for usual in _PAUSES:
        try:
            return fetch()
        except HTTPError as error:
            if error.response is None or error.response.status_code not in _BUSY:
                raise
            named = error.response.headers.get("Retry-After", "")
            if (pause := int(named) if named.isdecimal() else usual) > _LONGEST_PAUSE:
                raise
            time.sleep(pause)
    return fetch()


def _prepare(target: Path) -> None:
    """Make the cache folder, and move aside a file that has the right name but other content."""
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        if not os.access(target.parent, os.W_OK):
            raise PermissionError(0, "Permission denied")
        if target.exists():
            # It may be the user's own: Keras, for one, also calls its file mnist.npz.
            aside = target
            while aside.exists():
                aside = aside.with_name(f"{aside.name}.old")
            target.rename(aside)
            warnings.warn(f"{target} has the wrong checksum, and was renamed {aside.name}.", stacklevel=5)
    except OSError as error:
        raise InputError(
            f"Cannot write to the cache folder {target.parent}: {error.strerror}. "
            f"Set {CACHE_VARIABLE} to a folder that you can write to."
        ) from None


def _cause(error: Exception) -> str:
    from requests import exceptions

    if isinstance(error, exceptions.HTTPError) and error.response is not None:
        return f"the server answered {error.response.status_code} {error.response.reason}"
    if isinstance(error, exceptions.ChunkedEncodingError):
        return "the transfer was cut off"
    if isinstance(error, exceptions.ConnectionError | exceptions.Timeout):
        return "the server could not be reached or stopped answering"
    if isinstance(error, OSError):
        return error.strerror or str(error)
    return "what arrived has the wrong checksum, and was discarded"


@dataclass
class _Bar:
    """A Rich progress bar with the interface that Pooch expects."""

    progress: "Progress"
    task: "TaskID"
    total: int = 0
    received: int = 0

    def update(self, size: int) -> None:
        self.received += size
        completed = min(self.received, self.total or self.received)
        self.progress.update(self.task, completed=completed, total=self.total or None)

    def reset(self) -> None:
        self.received = 0

    def close(self) -> None:
        self.progress.refresh()
