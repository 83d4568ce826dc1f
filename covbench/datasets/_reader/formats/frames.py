"""Read the files that hold one typed table: Parquet, Stata, SAS and SPSS."""

import dataclasses
import functools
import io
import warnings
from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

from covbench._errors import missing_extra
from covbench._words import listed
from covbench.datasets._reader.formats.damage import unless_damaged
from covbench.datasets._reader.options import FileOptions
from covbench.datasets._reader.sheet import Sheet, frame_sheet


def parquet_sheet(content: bytes, options: FileOptions) -> Sheet:
    """Return the sheet in a Parquet file."""
    try:
        from pyarrow import parquet
    except ImportError:
        raise missing_extra("Reading Parquet", "parquet") from None

    options.allow("a Parquet file")
    with unless_damaged("Parquet file"):
        file = parquet.ParquetFile(io.BytesIO(content))
        about = file.metadata
        size = sum(about.row_group(part).total_byte_size for part in range(about.num_row_groups))
        options.check_size(size=size, cells=about.num_rows * about.num_columns, verb="expands to")
        return frame_sheet(file.read().to_pandas(), first=1)


def stata_sheet(content: bytes, options: FileOptions) -> Sheet:
    """Return the sheet in a .dta file, in which . and .a to .z are missing."""
    import pandas as pd

    options.allow("a Stata file")
    with unless_damaged("Stata file"), warnings.catch_warnings(action="ignore"):
        frame = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
        options.check_size(cells=frame.size)
        try:
            spelt = pd.read_stata(io.BytesIO(content))
        except ValueError:  # Two codes share a label.
            return frame_sheet(frame, first=1).noting("The value labels repeat, so the codes stand for them.")
    meanings = {}
    for name in spelt.select_dtypes("category"):
        pairs = zip(frame[name].tolist(), spelt[name].tolist(), strict=True)
        meanings[name] = {code: label for code, label in pairs if isinstance(label, str)}
    return _labelled_sheet(frame, meanings)


def sas_sheet(content: bytes, options: FileOptions) -> Sheet:
    """Return the sheet in a .sas7bdat or .xpt file, in which . and .A to .Z are missing."""
    frame, _ = _readstat("SAS", "read_xport" if content.startswith(b"HEADER") else "read_sas7bdat", content, options)
    return frame_sheet(frame, first=1)


def spss_sheet(content: bytes, options: FileOptions) -> Sheet:
    """Return the sheet in a .sav or .zsav file, in which the codes that it declares are missing."""
    frame, about = _readstat("SPSS", "read_sav", content, options)
    ordinal = [name for name, level in about.variable_measure.items() if level == "ordinal"]
    return _labelled_sheet(frame, about.variable_value_labels, ordinal)


def _readstat(package: str, function: str, content: bytes, options: FileOptions) -> tuple[Any, Any]:
    try:
        import pyreadstat
    except ImportError:
        raise missing_extra(f"Reading {package} files", "formats") from None

    options.allow(f"a file of {package}", "encoding")
    read = functools.partial(getattr(pyreadstat, function), encoding=options.encoding)
    with unless_damaged(f"{package} file"):
        about = read(io.BytesIO(content), metadataonly=True)[1]
        options.check_size(cells=(about.number_rows or 0) * about.number_columns)
        frame, about = read(io.BytesIO(content))
    options.check_size(cells=frame.size)
    return frame, about


def _labelled_sheet(frame: Any, meanings: Mapping[str, dict[Any, str]], ordinal: Collection[str] = ()) -> Sheet:
    """Return a sheet in which a column whose codes all have labels holds categories, unless it is a rating."""
    sheet = frame_sheet(frame, first=1)
    by_place = {place: meanings[name] for place, name in enumerate(frame) if meanings.get(name)}
    # The items of a questionnaire share their scale.
    uses = Counter(label for labels in by_place.values() for label in set(labels.values()))
    categories: list[int] = []
    ratings: list[int] = []
    for place, labels in by_place.items():
        codes = set(frame.iloc[:, place].dropna())
        if codes <= labels.keys():
            is_rating = sum(uses[labels[code]] > 1 for code in codes) >= 3 or frame.columns[place] in ordinal
            (ratings if is_rating else categories).append(place)
    notes = [f"Took the codes of {listed([sheet.names[place] for place in ratings], 5)} for ratings."] * bool(ratings)
    return dataclasses.replace(sheet, value_labels=by_place, categorical=frozenset(categories)).noting(*notes)
