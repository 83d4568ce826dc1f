"""Find a user's file, and name it in complaints."""

import itertools
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from covbench._errors import InputError, suggest


def check_path(name: str, path: object) -> Path:
    """Return the path of a file that exists."""
    if not isinstance(path, str | os.PathLike | int | float) or isinstance(path, bool) or path == "":
        raise InputError(f"{name}={path!r:.60} must be the path of a file.")
    file = Path(os.path.expanduser(path if isinstance(path, os.PathLike) else str(path)))  # noqa: PTH111
    try:
        if file.is_file():
            return file
        if file.is_dir():
            raise InputError(f"{name}={path} is a folder. Give the path of a file in it.")
        if file.exists():
            raise InputError(f"{name}={path} is not an ordinary file. Save the data to one first.")
        beside = [other.name for other in itertools.islice(file.parent.glob("*.*"), 1000)]
    except OSError as error:
        raise InputError(f"{name}={path} cannot be opened: {error.strerror}.") from None
    hint = suggest(file.name, beside)
    way_out = hint if hint.startswith("Did") else f"Give its full path, or its path from {Path.cwd()}."
    raise InputError(f"{name}={path} does not exist. {way_out}")


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Begin the message of any complaint with the file that it is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
