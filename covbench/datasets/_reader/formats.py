"""Open a user's file by what it holds, whatever its suffix, within a limit on its size."""

import bz2
import dataclasses
import gzip
import io
import itertools
import lzma
import os
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from covbench._errors import InputError, missing_extra, suggest
from covbench._words import listed
from covbench.datasets._reader.cells import Cells, as_text, is_number
from covbench.datasets._reader.delimited import text_sheet
from covbench.datasets._reader.layout import grid_sheet
from covbench.datasets._reader.options import FileOptions, Names
from covbench.datasets._reader.sheet import Sheet, array_sheet, frame_sheet

_COMPRESSED: dict[tuple[bytes, ...], Callable[..., Any]] = {
    (b"\x1f\x8b",): gzip.open,
    tuple(b"BZh%d1AY" % level for level in range(1, 10)): bz2.open,
    (b"\xfd7zXZ",): lzma.open,
}
_UNREADABLE = {
    (b"\xd0\xcf\x11\xe0",): "an old Excel workbook (.xls), or one with a password",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "a Python pickle, which could run code if opened",
    (b"RDX2", b"RDX3", b"X\n\0\0"): "in R's own format",
    (b"\x89HDF", b"MATLAB "): "in HDF5 or MATLAB format",
    (b"%PDF",): "a PDF",
}
_NAME_ARRAYS = ("feature_names", "columns", "column_names", "names")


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


def file_sheet(path: Path, options: FileOptions, *, transposed: bool = False) -> Sheet:
    """Return the cells of a file in any of the formats."""
    content = _content(path, options)
    for signatures, kind in _UNREADABLE.items():
        if content.startswith(signatures):
            raise InputError(f"The file is {kind}. Save it as .csv, .xlsx or .npz.")
    if content.startswith(b"PK\x03\x04"):
        return _archive_sheet(content, options, transposed)
    if content.startswith(b"\x93NUMPY"):
        _refuse_unused(options, "a .npy file")
        array = _plain_array(io.BytesIO(content), options)
        if array is None:
            raise _pickled("The array")
        return array_sheet(array, first=1)
    if content.startswith(b"PAR1") and b"\0" in content[:4096]:
        _refuse_unused(options, "a Parquet file")
        return _parquet_sheet(content, options)
    _refuse_unused(options, "a text file", "encoding", "delimiter", "header")
    return text_sheet(content, options)


def _content(path: Path, options: FileOptions) -> bytes:
    try:
        options.check_size(size=path.stat().st_size)
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"The file cannot be opened: {error.strerror}.") from None
    for signatures, unpack in _COMPRESSED.items():
        if content.startswith(signatures):
            with _unless_damaged("compressed file"), unpack(io.BytesIO(content)) as stream:
                # Measure before keeping anything, so that a refusal takes no memory.
                while stream.read(1 << 22):
                    options.check_size(size=stream.tell(), verb="expands to")
                stream.seek(0)
                return stream.read()
    return content


@contextmanager
def _unless_damaged(kind: str) -> Iterator[None]:
    # The libraries that parse these formats meet damage with exceptions of nearly every class.
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"The {kind} is damaged or cut short ({error!s:.80}). Save or copy it again.") from None


def _refuse_unused(options: FileOptions, kind: str, *applicable: str) -> None:
    for key in ("encoding", "delimiter", "header", "sheet", "array"):
        if key not in applicable and getattr(options, key) is not None:
            raise InputError(f"input.{key} does not apply to {kind}. Leave it out.")


def _archive_sheet(content: bytes, options: FileOptions, transposed: bool) -> Sheet:
    with _unless_damaged("file"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        # zipfile reads no more from a member than it declares, so this sum can be trusted.
        options.check_size(size=sum(member.file_size for member in archive.infolist()), verb="expands to")
        members = archive.namelist()
        if all(member.endswith(".npy") for member in members):
            _refuse_unused(options, "a .npz file", "array")
            arrays = {member[:-4]: _plain_array(archive.open(member), options) for member in members}
            return _npz_sheet(arrays, options, transposed)
    if "xl/workbook.xml" not in members:
        raise InputError("The file is a zip archive, but not .xlsx or .npz. Unpack it, or save it as .csv or .xlsx.")
    _refuse_unused(options, "a workbook", "sheet", "header")
    return _excel_sheet(content, options)


def _plain_array(stream: Any, options: FileOptions) -> Cells | None:
    """Return the array in a .npy stream, or None if it is pickled."""
    with _unless_damaged("NumPy file"), stream:
        layout = np.lib.format
        old = layout.read_magic(stream) == (1, 0)
        shape, _, dtype = (layout.read_array_header_1_0 if old else layout.read_array_header_2_0)(stream)
        if dtype.hasobject:
            return None
        cells = int(np.prod(shape, dtype=float))
        options.check_size(size=cells * dtype.itemsize, cells=cells)
        stream.seek(0)
        return layout.read_array(stream, allow_pickle=False)


def _pickled(what: str) -> InputError:
    return InputError(
        f"{what} holds pickled Python objects, which could run code if opened. "
        "Save numbers with .astype(float) and labels with .astype(str)."
    )


def _npz_sheet(members: dict[str, Cells | None], options: FileOptions, transposed: bool) -> Sheet:
    arrays = {name: array for name, array in members.items() if array is not None}
    pickled = [name for name in members if name not in arrays]
    asked_for = {name.casefold() for name in (*options.expected_names[:1], as_text(options.array) or "x")}
    tables = [name for name, array in arrays.items() if array.dtype.names or array.squeeze().ndim == 2]
    for name in pickled:
        if name.casefold() in asked_for or not tables:
            raise _pickled(f"The array {name}")
    notes = [f"Did not open {listed(pickled)}, which would need unpickling."] if pickled else []

    if options.array is not None:
        chosen = list(arrays)[Names(arrays, "array").find("array", options.array)]
    elif len(tables) == 1 or len(arrays) == 1:
        chosen = (tables or list(arrays))[0]
    elif "X" in tables and all(arrays[name].shape[-1] != arrays["X"].shape[-1] for name in tables if name != "X"):
        chosen = "X"
    elif not tables and len({array.shape for array in arrays.values()}) == 1 and next(iter(arrays.values())).ndim == 1:
        import pandas as pd

        return frame_sheet(pd.DataFrame(arrays), first=1)
    else:
        raise InputError(f"The file has the arrays {listed(list(arrays))}. {options.advice('array to one of them')}")

    data = arrays.pop(chosen)
    vectors = {name: array.ravel() for name, array in arrays.items() if array.squeeze().ndim == 1}
    variables = data.shape[0 if transposed else 1] if data.ndim == 2 else None
    key = next((key for key in _NAME_ARRAYS if len(vectors.get(key, ())) == variables), None)
    names = None if key is None else vectors.pop(key).tolist()
    if transposed and names is not None:
        sheet = array_sheet(data, first=1)
        sheet = dataclasses.replace(
            sheet,
            names=["", *sheet.names],
            columns=[np.array(names, dtype=object), *sheet.columns],
            column_places=[0, *sheet.column_places],
            row_name_columns=1,
        )
    else:
        sheet = array_sheet(data, first=1, names=names)
    notes.insert(0, f"The data are the array {chosen}{f', with names from {key}' if key else ''}.")
    return dataclasses.replace(sheet, label_arrays=vectors).noting(*notes)


def _excel_sheet(content: bytes, options: FileOptions) -> Sheet:
    import openpyxl

    with _unless_damaged("workbook"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # It warns of styles and rules that it drops.
        with closing(openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)) as book:
            for page in book.worksheets:
                page.reset_dimensions()  # Many programs record a wrong size.
            page = _worksheet(book.worksheets, options)
            sheet = grid_sheet(page.iter_rows(values_only=True), options, object)
            return sheet.noting(f"The data are on the sheet {page.title}.")


def _worksheet(pages: list[Any], options: FileOptions) -> Any:
    if options.sheet is not None:
        names = Names([as_text(page.title) for page in pages], "sheet")
        if type(options.sheet) is int and 1 <= options.sheet <= len(pages) and not names.matches(options.sheet):
            return pages[options.sheet - 1]
        return pages[names.find("sheet", options.sheet)]
    visible = [page for page in pages if page.sheet_state == "visible"] or pages
    with_data = [page for page in visible if len(visible) == 1 or _has_numbers(page)]
    if len(with_data) > 1:
        raise InputError(
            f"Several sheets hold numbers: {listed([page.title for page in with_data])}. "
            + options.advice("sheet to one of them")
        )
    return (with_data or visible)[0]


def _has_numbers(page: Any) -> bool:
    return sum(any(map(is_number, row)) for row in page.iter_rows(max_row=200, values_only=True)) > 1


def _parquet_sheet(content: bytes, options: FileOptions) -> Sheet:
    try:
        from pyarrow import parquet
    except ImportError:
        raise missing_extra("Reading Parquet", "parquet") from None

    with _unless_damaged("Parquet file"):
        file = parquet.ParquetFile(io.BytesIO(content))
        about = file.metadata
        size = sum(about.row_group(part).total_byte_size for part in range(about.num_row_groups))
        options.check_size(size=size, cells=about.num_rows * about.num_columns, verb="expands to")
        return frame_sheet(file.read().to_pandas(), first=1)
