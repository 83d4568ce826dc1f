"""Read the text formats that describe their own table: ARFF, GEO's series and data sets, and GCT."""

import dataclasses
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from covbench._errors import InputError
from covbench._words import listed
from covbench.datasets._reader.cells import Cells, as_text
from covbench.datasets._reader.layout import grid_sheet
from covbench.datasets._reader.options import FileOptions
from covbench.datasets._reader.sheet import Sheet

_WORD = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[^\s,{}'"%][^\s,{}%]*"""
_ATTRIBUTE = re.compile(rf"@attribute\s+({_WORD})\s*(.*)", re.IGNORECASE)
_WORD_OR_COMMENT = re.compile(rf"{_WORD}|%.*")
_GCT = re.compile(r"#1\.[23]([\s,;]+\d+[\s,;]+\d+){1,2}[\s,;]*")
_GEO_SAMPLE = "!Sample_"


def is_arff(lines: Iterable[str]) -> bool:
    """Return whether these are the lines of an ARFF file."""
    first = next((line for line in map(str.strip, lines) if line and not line.startswith("%")), "")
    return bool(re.match(r"@relation\s", first, re.IGNORECASE))


def arff_sheet(lines: Iterable[str], options: FileOptions) -> Sheet:
    """Return the sheet in an ARFF file. SciPy's reader would refuse strings, accents and sparse rows."""
    options.allow("an ARFF file", "encoding")
    numbered = ((number, line.strip()) for number, line in enumerate(lines, 1))
    heading = itertools.takewhile(lambda line: not line.lower().startswith("@data"), (line for _, line in numbered))
    attributes = [found.groups() for found in map(_ATTRIBUTE.match, heading) if found]
    nominal = {place: _arff_words(kind) for place, (_, kind) in enumerate(attributes) if kind.startswith("{")}
    # What a sparse row leaves out is 0, or the first of its categories.
    zeros = {str(place): (nominal.get(place) or ["0"])[0] for place in range(len(attributes))}
    rows = {}
    for number, line in numbered:
        if not line or line.startswith("%"):
            continue
        cells = _arff_words(line)
        if line.startswith("{"):
            cells = list((zeros | dict(zip(cells[::2], cells[1::2], strict=False))).values())
        if len(cells) != len(attributes):
            raise InputError(
                f"Row {number} has {len(cells)} values for {len(attributes)} attributes. Mend it, or copy the file "
                "again if it was cut short."
            )
        rows[number] = np.array(cells, dtype=np.dtypes.StringDType())
        options.check_size(cells=len(rows) * len(cells))
    names = [as_text(_arff_words(name)[0]) for name, _ in attributes]
    measured = re.compile(r"numeric|real|integer", re.IGNORECASE)
    return Sheet(
        names,
        np.array(list(rows.values())).T,
        list(rows),
        range(1, len(names) + 1),
        declared={place: "categories" for place, (_, kind) in enumerate(attributes) if not measured.match(kind)},
        delimiter=",",
    ).with_rows(options)


def is_geo(start: list[str]) -> bool:
    """Return whether these lines begin a GEO series matrix, or the SOFT file of a GEO data set."""
    marks = ("!Series_", _GEO_SAMPLE, "!series_matrix_table", "^DATASET", "!dataset_")
    return any(line.lstrip('"').startswith(marks) for line in start)


def geo_sheet(records: Iterator[list[str]], options: FileOptions) -> Sheet:
    """Return the table of a GEO file with what it says of each sample as labels, or only those labels."""
    opening: list[list[str]] = []  # The rows down to the table's header.
    for cells in records:
        opening.append(cells)
        if cells and cells[0].strip() == "ID_REF":
            break
    above = [[cell.strip() for cell in cells] for cells in opening if cells]
    described = [cells for cells in above if cells[0].startswith(_GEO_SAMPLE)] or _geo_subsets(above)
    if options.holds == "labels":
        count = max(map(len, described), default=1) - 1
        labels = _geo_labels(described, count)
        return Sheet(list(labels), list(labels.values()), range(1, count + 1), list(labels))

    # A data set has the gene beside each probe, and may have more about it after the samples.
    margin = 2 if above[-1][:2] == ["ID_REF", "IDENTIFIER"] else 1
    width = margin + len(described[0]) - 1 if described and margin == 2 else None
    marks = [""]  # Those that begin and end the table.

    def table() -> Iterator[list[str]]:
        count = 0
        for cells in itertools.chain(opening, records):
            first = cells[0].strip() if cells else ""
            if first.endswith(("_table_begin", "_table_end")):
                marks.append(first.rpartition("_")[2])
            is_data = any(cells) and not first.startswith(("!", "^", "#")) and "end" not in marks
            count += is_data
            yield cells[:width] if is_data else []
        if count < 2 and "end" not in marks:
            raise InputError("The file ends before its table, so it is cut short. Download it again.")
        if count < 2:
            raise InputError(
                "This GEO series has no values: its matrix only describes the samples. Take the counts from the "
                "series' supplementary files; input.labels can name this file for their groups."
            )

    sheet = grid_sheet(table(), options, np.dtypes.StringDType())
    labels = _geo_labels(described, len(sheet.names) - margin)
    if traits := [name for name in labels if not name.startswith(_GEO_SAMPLE) and _GEO_SAMPLE + name not in labels]:
        sheet = sheet.noting(f"The samples' characteristics, which input.group can name: {listed(traits)}.")
    if marks[-1] == "begin":
        sheet = sheet.warning("The table lacks its end mark, so the file seems cut short. Download it again.")
    sheet = dataclasses.replace(sheet, row_name_columns=margin, label_arrays=labels)
    return _of_samples_in_columns(sheet, "A GEO file", options)


def is_gct(start: list[str]) -> bool:
    """Return whether these lines begin a GCT file."""
    return bool(_GCT.fullmatch("".join(start[:2])))


def gct_sheet(records: Iterable[list[str]], start: list[str], options: FileOptions) -> Sheet:
    """Return the table of a GCT file. Version 1.3 declares how many columns and rows describe the others."""
    options = dataclasses.replace(options, header=(3,) if options.header in (None, True) else options.header)
    sheet = grid_sheet(records, options, np.dtypes.StringDType())
    rows, samples, *describing = map(int, re.findall(r"\d+", start[1]))
    more_columns, more_rows = describing or (1, 0)
    if describing:
        described = sum(number <= 3 + more_rows for number in sheet.row_places)
        sheet = dataclasses.replace(sheet, row_name_columns=1 + more_columns, describing_rows=described)
    found = len(sheet.row_places) - more_rows, len(sheet.names) - 1 - more_columns
    if found != (rows, samples) and not (options.rows or options.skip_rows):
        sheet = sheet.warning(
            f"The file declares {rows:,} rows and {samples:,} samples, but has {found[0]:,} and {found[1]:,}, so it "
            f"seems {'cut short' if found[0] < rows else 'edited'}. Copy it again, or correct its second line."
        )
    return _of_samples_in_columns(sheet, "A GCT file", options)


def _of_samples_in_columns(sheet: Sheet, kind: str, options: FileOptions) -> Sheet:
    text = f"{kind} has a sample in each column, but its rows were read as the observations. Set input.transpose=true."
    return sheet if options.selection.transpose else sheet.warning(text)


def _geo_subsets(above: list[list[str]]) -> list[list[str]]:
    """Return the subsets of a data set as the rows in which a series would describe its samples."""
    text = "\n".join(cells[0] for cells in above)
    subsets = [dict(re.findall(r"^!subset_(\w+) = (.*)", part, re.MULTILINE)) for part in text.split("^SUBSET")[1:]]
    samples = [name for name in above[-1] if name.startswith("GSM")]
    rows = [[f"{_GEO_SAMPLE}geo_accession", *samples]] if samples else []
    for subset in subsets:
        members, trait = subset.get("sample_id", "").split(","), f"{subset.get('type')}: {subset.get('description')}"
        rows.append([f"{_GEO_SAMPLE}characteristics", *(trait if name in members else "" for name in samples)])
    return rows


def _geo_labels(about: list[list[str]], count: int) -> dict[str, Cells]:
    """Return each characteristic by its name, and each row by its own with and without the prefix."""
    traits: dict[str, Cells] = {}
    rows: dict[str, Cells] = {}
    seen: Counter[str] = Counter()
    for name, *cells in about:
        seen[name] += 1
        cells = (cells + [""] * count)[:count]
        rows[name if seen[name] == 1 else f"{name} ({seen[name]})"] = np.array(cells, dtype=object)
        # Samples that lack a characteristic shift the later ones up, so a row may mix several.
        for sample, cell in enumerate(cells if "characteristics" in name else ()):
            trait, colon, value = cell.partition(":")
            if colon:
                trait = as_text(trait) + " ch2" * name.endswith("ch2")
                traits.setdefault(trait, np.full(count, "", dtype=object))[sample] = value
    short = {name.removeprefix(_GEO_SAMPLE): cells for name, cells in rows.items()}
    return traits | {name: cells for name, cells in short.items() if name not in traits} | rows


def _arff_words(text: str) -> list[str]:
    words = [word for word in _WORD_OR_COMMENT.findall(text) if not word.startswith("%")]
    return [re.sub(r"\\(.)", r"\1", word[1:-1]) if word[0] in "'\"" else word for word in words]
