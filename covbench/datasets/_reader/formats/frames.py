"""Read the files that hold one typed table: Parquet, Stata, SAS and SPSS."""

import dataclasses
import functools
import io
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from covbench._errors import missing_extra
from covbench._words import listed
from covbench.datasets._reader.formats.damage import unless_damaged
from covbench.datasets._reader.identifiers import are_whole
from covbench.datasets._reader.options import FileOptions
from covbench.datasets._reader.sheet import Sheet, frame_sheet

_CUT_SHORT = "The file does not end as its format requires, so it seems cut short. Save or copy it again."
# The display formats of dates: first Stata's, then those of SPSS and SAS, which end in a width.
_DATE_FORMAT = re.compile(
    r"%-?[td]|([AEJS]?DATE(TIME|AMPM)?|(WEEK|WORD)DAT[EX]|(MO|WK|Q)YR|YMDHMS|(WK|WEEK|JUL)?DAY|JULIAN|(DOW|MON)NAME|"
    r"MONTH|MONYY|QTRR?|YEAR|(YY)?WEEK[UVW]|(DDMMYY|MMDDYY|MMYY|YYMM|YYMMDD|YYQR?)[BCDNPS]?|YYMON|MDYAMPM|MINGUO|NENGO|"
    r"DT(DATE|MONYY|WKDATX|YEAR|YYQC)|(NLDAT|EURDF|[BE]8601|IS8601)[A-Z]+)[\d.]*$",
    re.IGNORECASE,
)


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
        frame = file.read().to_pandas()
    return frame_sheet(frame, first=1)


def stata_sheet(content: bytes, options: FileOptions) -> Sheet:
    """Return the sheet in a .dta file, in which . and .a to .z are missing."""
    import pandas as pd

    options.allow("a Stata file")
    with unless_damaged("Stata file"), pd.read_stata(io.BytesIO(content), iterator=True) as file:
        frame, label_sets = file.read(convert_categoricals=False), file.value_labels()
    options.check_size(cells=frame.size)
    formats, set_names = _stata_descriptors(content, frame.shape[1])
    meanings = [label_sets.get(name, {}) for name in set_names]
    are_distinct = all(len(set(labels.values())) == len(labels) for labels in meanings)
    sheet = dataclasses.replace(declared_sheet(frame, meanings, formats), labels_are_sure=are_distinct)
    # The labels come last, and pandas reads the table without them.
    if lacking := [sheet.names[place] for place, name in enumerate(set_names) if name and name not in label_sets]:
        sheet = sheet.noting(f"The file lacks the value labels of {listed(lacking)}; it may have been cut short.")
    is_cut_short = content.startswith(b"<stata_dta>") and b"</stata_dta>" not in content[-1000:]
    return sheet.warning(_CUT_SHORT) if is_cut_short else sheet


def sas_sheet(content: bytes, options: FileOptions) -> Sheet:
    """Return the sheet in a .sas7bdat or .xpt file, in which . and .A to .Z are missing."""
    if not content.startswith(b"HEADER"):
        return _readstat_sheet("SAS", "read_sas7bdat", content, options)
    sheet = _readstat_sheet("SAS", "read_xport", content, options)
    # A transport file declares no number of rows, but it is made of 80-byte records.
    return sheet.warning(_CUT_SHORT) if len(content) % 80 else sheet


def spss_sheet(content: bytes, options: FileOptions) -> Sheet:
    """Return the sheet in a .sav or .zsav file, in which the codes that it declares are missing."""
    return _readstat_sheet("SPSS", "read_sav", content, options)


def declared_sheet(
    frame: Any, meanings: Sequence[dict[Any, str]], formats: Sequence[str] = (), measures: Sequence[str] = ()
) -> Sheet:
    """Return the sheet of a DataFrame, given each column's value labels, display format and level of measurement."""
    sheet = frame_sheet(frame, first=1)
    first = sheet.row_name_columns
    value_labels = {place: labels for place, labels in enumerate(meanings, first) if labels}
    measure = dict(enumerate(measures, first))
    declared = sheet.declared | {at: "dates" for at, form in enumerate(formats, first) if _DATE_FORMAT.match(form)}
    # A column whose codes all have labels holds categories, unless it is one of several items on one scale.
    uses = Counter(label for labels in value_labels.values() for label in set(labels.values()))
    ratings = []
    for place, labels in value_labels.items():
        codes = set(frame.iloc[:, place - first].dropna())
        if codes <= labels.keys() and (sum(uses[labels[c]] > 1 for c in codes) >= 3 or measure.get(place) == "ordinal"):
            ratings.append(place)
        elif codes <= labels.keys():
            declared[place] = "categories"
    notes = [f"Took the codes of {listed([sheet.names[place] for place in ratings], 5)} for ratings."] * bool(ratings)

    numeric = [at for at in measure if at not in (*declared, *ratings) and sheet.columns[at].dtype.kind in "iuf"]
    nominal = [place for place in numeric if measure[place] == "nominal"]
    # SPSS calls a column nominal until it is told otherwise, so the word counts only where it is the exception.
    if 2 * len(nominal) <= len(numeric) and all(are_whole(sheet.columns[place]) for place in nominal):
        declared |= dict.fromkeys(nominal, "declared nominal")
    else:
        names = listed([sheet.names[place] for place in nominal])
        notes.append(f"{names}: declared nominal, but read as numbers. Name any categories in input.exclude.")
    return dataclasses.replace(sheet, value_labels=value_labels, declared=declared).noting(*notes)


def _readstat_sheet(package: str, function: str, content: bytes, options: FileOptions) -> Sheet:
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
    return declared_sheet(
        frame,
        [about.variable_value_labels.get(name, {}) for name in frame],
        [about.original_variable_types.get(name) or "" for name in frame],
        [about.variable_measure.get(name, "") for name in frame],
    )


def _stata_descriptors(content: bytes, count: int) -> list[list[str]]:
    """Return each column's display format and the name of its set of labels, which pandas does not give out."""
    if tagged := re.search(rb"<formats>(.*?)</formats><value_label_names>(.*?)</value_label_names>", content, re.S):
        tables = tagged.groups()
    else:  # Before Stata 13, they follow the header and the columns' types, names and order of sorting.
        version = content[0]
        name_size, format_size = 33 if version > 108 else 9, 49 if version > 113 else 12
        start = (109 if version > 105 else 60) + count * (1 + name_size + 2) + 2
        middle = start + count * format_size
        tables = content[start:middle], content[middle : middle + count * name_size]
    fields = (np.frombuffer(table, f"S{len(table) // count}") if count else () for table in tables)
    return [[field.partition(b"\0")[0].decode(errors="replace") for field in each] for each in fields]
