"""Open a user's file by what it holds, whatever its suffix, within a limit on its size."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from covbench._errors import InputError
from covbench._files import wide_encoding
from covbench._words import listed
from covbench.datasets._reader.formats.arrays import h5ad_sheet, npy_sheet, npz_sheet
from covbench.datasets._reader.formats.damage import unless_damaged
from covbench.datasets._reader.formats.delimited import text_sheet
from covbench.datasets._reader.formats.frames import parquet_sheet, sas_sheet, spss_sheet, stata_sheet
from covbench.datasets._reader.formats.r import r_sheet
from covbench.datasets._reader.formats.workbooks import workbook_sheet
from covbench.datasets._reader.options import FileOptions
from covbench.datasets._reader.sheet import Sheet

_COMPRESSED: dict[tuple[bytes, ...], Callable[..., Any]] = {
    (b"\x1f\x8b",): gzip.open,
    tuple(b"BZh%d1AY" % level for level in range(1, 10)): bz2.open,
    (b"\xfd7zXZ",): lzma.open,
}
_SAVE = "Save the table as .csv or .xlsx."
_DOWNLOAD = "Download the data file itself: on GitHub, the raw file."
# Each pattern is matched against the first bytes of a file.
_NOT_TABLES = {
    rb"\x80[\x02-\x05]": f"a Python pickle, which could run code if opened. {_SAVE}",
    rb"MATLAB \d": f"in MATLAB's format. {_SAVE}",
    rb"%PDF": f"a PDF. {_SAVE}",
    rb"ARROW1\0|FEA1": "in Arrow's Feather format. Save the table as Parquet or .csv.",
    rb"SQLite format 3\0": f"an SQLite database. {_SAVE}",
    rb"(?s).{257}ustar[\0 ]": "a tar archive. Unpack it, and name the file that has the table.",
    rb"%%MatrixMarket": "a sparse matrix in Matrix Market format. Save it as .h5ad, .npz or .csv.",
    rb"version https://git-lfs\S+\s+oid ": "a Git LFS pointer, not the data. Run git lfs pull in its repository.",
    rb"(/|(\.\./)*\.git/)annex/objects/": "a git-annex pointer, not the data. Run git annex get in its repository.",
    rb"(?is)\s*(<(\?xml|!--)[^>]*>\s*)*<(!doctype html|html|head|body|meta|table)\b": (
        f"a web page, not a table. {_DOWNLOAD} If Excel opens it as a table, save it from there as .xlsx."
    ),
    rb"(?s)\^(DATABASE|SERIES) .*!Series_": "a GEO family file. Download the series matrix, or a data set's SOFT file.",
    rb"\s*<\?xml ": f"XML. {_SAVE}",
    rb'\s*(\[\s*)?\{\s*"[^"]*"\s*:': f"JSON. {_SAVE}",
}
_READERS: dict[bytes, Callable[[bytes, FileOptions], Sheet]] = {
    rb"\x93NUMPY": npy_sheet,
    rb"RD[XA][23]\r?\n|X\n\0\0|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n": r_sheet,
    rb"\x89HDF\r\n": h5ad_sheet,
    rb"(?s)PAR1.*\0": parquet_sheet,
    rb"(?s)<stata_dta>|[f-s][\x01\x02]\x01.{1,90}\0": stata_sheet,
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB": sas_sheet,
    rb"\$FL[23]": spss_sheet,
}


def file_sheet(path: Path, options: FileOptions) -> Sheet:
    """Return the cells of a file in any of the formats."""
    return _sheet(_content(path, options), options)


def _sheet(content: bytes, options: FileOptions, *, unzipped: bool = False) -> Sheet:
    start = content[:4096]
    wide = wide_encoding(start)
    text = start.decode(wide, "ignore").encode() if wide else start.removeprefix(codecs.BOM_UTF8)
    for signature, kind in _NOT_TABLES.items():
        if re.match(signature, text):
            raise InputError(f"The file is {kind}")
    for signature, read in _READERS.items():
        if re.match(signature, start):
            return read(content, options).with_rows(options)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        return workbook_sheet(content, options)
    if start.startswith(b"PK\x03\x04"):
        return _archive_sheet(content, options, unzipped)
    return text_sheet(content, options)


def _content(path: Path, options: FileOptions) -> bytes:
    try:
        options.check_size(size=path.stat().st_size)
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"The file cannot be opened: {error.strerror}.") from None
    for signatures, unpack in _COMPRESSED.items():
        if content.startswith(signatures):
            with unless_damaged("compressed file"), unpack(io.BytesIO(content)) as stream:
                # Measure before keeping anything, so that a refusal takes no memory.
                while stream.read(1 << 22):
                    options.check_size(size=stream.tell(), verb="expands to")
                stream.seek(0)
                return stream.read()
    return content


def _archive_sheet(content: bytes, options: FileOptions, unzipped: bool) -> Sheet:
    with unless_damaged("file"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        # zipfile reads no more from a member than it declares, so this sum can be trusted.
        options.check_size(size=sum(member.file_size for member in archive.infolist()), verb="expands to")
        members = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")]
        if all(member.endswith(".npy") for member in members):
            return npz_sheet(archive, options).with_rows(options)
        alone = archive.read(members[0]) if len(members) == 1 and not unzipped else None
    if alone is not None:
        return _sheet(alone, options, unzipped=True).noting(f"Unpacked {members[0]}.")
    if {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}.isdisjoint(members):
        raise InputError(f"The file is a zip archive of {listed(members, 3)}. Unpack it, and name the table's file.")
    return workbook_sheet(content, options)
