"""Keep Numba from loading a damaged cache, whose machine code it would run unchecked."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from numba import njit

from covbench._files import write_text

_CHECKSUMS = "numba.sha256"


def cache_folder() -> Path:
    """Return where Numba keeps the code of this folder's files."""
    return Path(str(njit(cache=True)(cache_folder).stats.cache_path))  # nothing is compiled until it is called


@contextmanager
def checked(folder: Path) -> Iterator[None]:
    """Empty the cache unless it is as the last command left it. Afterwards, note what it holds."""
    record, before = folder / _CHECKSUMS, _checksums(folder)
    if not (record.is_file() and record.read_bytes() == before.encode()):
        before = ""
        for path in _files(folder):
            path.unlink(missing_ok=True)
    yield
    if (after := _checksums(folder)) != before:
        write_text(record, after)


def _files(folder: Path) -> list[Path]:
    return sorted(folder.glob("*.nb[ic]"))


def _checksums(folder: Path) -> str:
    lines = []
    for path in _files(folder):
        with suppress(FileNotFoundError):  # another process may be emptying the cache
            lines.append(f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {path.name}\n")
    return "".join(lines)
