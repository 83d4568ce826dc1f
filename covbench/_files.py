"""Tell a file's encoding, keep links from leading out of a folder, and write files whole or not at all."""

import codecs
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from covbench._errors import InputError
from covbench._words import encodable

if TYPE_CHECKING:
    import pandas as pd


# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_WIDE_MARKS = {"utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-16": (codecs.BOM_LE, codecs.BOM_BE)}


def wide_encoding(content: bytes) -> str | None:
    """Return "utf-32" or "utf-16" if the content starts with such a byte-order mark."""
    return next((name for name, marks in _WIDE_MARKS.items() if content.startswith(marks)), None)


def is_inside(path: Path, folder: Path) -> bool:
    """Return whether a path leads to the folder or into it, once its links are followed."""
    return Path(os.path.realpath(path)).is_relative_to(os.path.realpath(folder))


def inner_folder(folder: Path, name: str) -> Path:
    """Return a subfolder of a run's or a sweep's folder, unless its name or a link leads elsewhere."""
    path = folder / name
    # After a link, ".." means one place to the system and another to Hydra.
    if "\0" in name or ".." in Path(name).parts or not is_inside(path, folder) or is_inside(folder, path):
        raise InputError(f"{path} leads outside {folder}, and is not followed. Put the folder itself there.")
    return path


def drop_links(folder: Path, path: Path) -> None:
    """Remove any link on the way from a folder to a file in it, so that writing that file changes no other."""
    for step in [*reversed(path.parents), path]:
        is_shared = step == path and os.path.isfile(path) and path.stat().st_nlink > 1  # noqa: PTH113 - cannot raise
        if folder in step.parents and (step.is_symlink() or is_shared):
            step.unlink()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary name to write to, and move that file to `path` once it is whole and on disk."""
    # A name that nobody could have prepared a link for.
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
    try:
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        error.filename = str(path)
        raise
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text to `path`, whole or not at all."""
    with replacing(path) as partial:
        partial.write_text(encodable(text), encoding="utf-8", newline="\n")


def write_csv(path: Path, table: "pd.DataFrame") -> None:
    """Write a table to `path`, whole or not at all."""
    write_text(path, as_csv(table))


def as_csv(table: "pd.DataFrame") -> str:
    """Return a table as text, with an apostrophe before anything that a spreadsheet would run as a formula."""
    safe = table.rename(columns=_as_text)
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].map(_as_text)
    return str(safe.to_csv(index=False, lineterminator="\n"))


def _as_text(value: object) -> object:
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_formula else value
