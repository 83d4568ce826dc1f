"""Read R's .rds and .RData files, looking only into the objects that can hold a table or labels."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

from covbench._errors import InputError, missing_extra
from covbench.datasets._reader.cells import as_text
from covbench.datasets._reader.formats.arrays import NAMELESS, bundle_sheet
from covbench.datasets._reader.formats.damage import unless_damaged
from covbench.datasets._reader.options import FileOptions
from covbench.datasets._reader.sheet import Sheet

_ATOMIC = ("LGL", "INT", "REAL", "CPLX", "STR")
# R stores these as numbers, which would pass for measurements.
_DATE_UNITS = {"Date": "D", "dates": "D", "POSIXct": "s"}
_PERIODS = {"yearmon", "yearqtr", "ITime"}


def r_sheet(content: bytes, options: FileOptions) -> Sheet:
    """Return the sheet of a data frame or a matrix. No R code is run."""
    try:
        from rdata import parser
    except ImportError:
        raise missing_extra("Reading R's files", "formats") from None

    options.allow("an R file", "array")
    with unless_damaged("R file"):
        root = parser.parse_data(content, extension=".rda" if content.startswith(b"RD") else ".rds").object
        objects = dict(_objects(root, ""))
    if not objects:
        raise InputError("The file has no data frame or matrix. In R, save one with write.csv or saveRDS.")
    for each in objects.values():
        options.check_size(cells=each.size)
    return dataclasses.replace(bundle_sheet(objects, options), labels_are_sure=False)


def _objects(node: Any, name: str) -> Iterator[tuple[str, Any]]:
    """Yield the tables, arrays and vectors in an object; a member of a list is called list.member."""
    import pandas as pd

    if "data.frame" in _attribute(node, "class"):
        # Row names that only count are stored as NA and their number.
        rows = _attribute(node, "row.names")
        index = pd.RangeIndex(1, abs(int(rows[1])) + 1) if len(rows) == 2 and pd.isna(rows[0]) else pd.Index(rows)
        columns = list(_columns(node, "", len(index)))
        frame = pd.DataFrame({place: cells for place, (_, cells, _) in enumerate(columns)}, index=index)
        frame.columns = [heading for heading, _, _ in columns]
        frame.attrs["value_labels"] = [labels for _, _, labels in columns]
        yield name or NAMELESS, frame
    elif node.info.type.name in _ATOMIC:
        values, shape = np.asarray(_vector(node)), _attribute(node, "dim")
        if len(shape) > 1:
            values = values.reshape(shape, order="F")
        if values.ndim == 2 and (margins := _margins(node)):
            values = pd.DataFrame(values, *margins)
        elif values.ndim == 1 and len(names := _attribute(node, "names")):
            values = pd.Series(values, names, dtype=object)
        yield name or NAMELESS, values
    else:
        for number, (key, member) in enumerate(_members(node), 1):
            if key or not name:
                yield from _objects(member, f"{name}.{key}" if name else key or str(number))


def _columns(node: Any, name: str, count: int) -> Iterator[tuple[str, Any, dict[Any, str]]]:
    """Yield the name, cells and value labels of each column. A column may itself be a matrix or a data frame."""
    if "data.frame" in _attribute(node, "class"):
        for key, member in _members(node):
            yield from _columns(member, f"{name}.{key}" if name else key, count)
    elif node.info.type.name not in _ATOMIC:
        yield name, np.full(count, "a list"), {}
    elif len(cells := _vector(node)) == count:
        codes = dict(_pairs(node.attributes)).get("labels")  # as haven brings them from Stata and SPSS
        labels = zip(_vector(codes), _attribute(codes, "names"), strict=False) if codes else ()
        yield name, cells, dict(labels)
    else:
        headings = (_margins(node) or [None])[-1]
        for place, start in enumerate(range(0, len(cells), count)):
            is_named = headings is not None and count * len(headings) == len(cells)
            yield f"{name}.{headings[place] if is_named else place + 1}", cells[start : start + count], {}


def _vector(node: Any) -> Any:
    """Return the cells of a vector as its class defines them."""
    import pandas as pd
    from rdata.conversion import convert_char

    if node.info.type.name == "STR":
        return np.array([convert_char(each, default_encoding="utf-8") for each in node.value], dtype=object)
    classes, values = set(_attribute(node, "class")), node.value
    if "integer64" in classes:  # The bits of each double are an integer, and the least of these is NA.
        values = np.ma.masked_equal(values.view(np.int64), np.iinfo(np.int64).min)
    if "factor" in classes:
        levels = np.array([None, *_attribute(node, "levels")], dtype=object)
        return pd.Categorical(levels[np.ma.filled(values, 0)])
    if np.ma.is_masked(values):
        values = values.astype(object if values.dtype == bool else float).filled(np.nan)
    if "haven_labelled_spss" in classes:
        low, high = [*_attribute(node, "na_range"), np.nan, np.nan][:2]
        is_declared = np.isin(values, _attribute(node, "na_values")) | ((low <= values) & (values <= high))
        values = np.where(is_declared, np.nan, values)
    for kind in classes.intersection(_DATE_UNITS):
        return pd.to_datetime(np.asarray(values, float), unit=_DATE_UNITS[kind], errors="coerce").array
    return pd.Categorical(values) if classes & _PERIODS else np.asarray(values)


def _attribute(node: Any, name: str) -> Any:
    """Return an attribute that is a vector, or an empty one."""
    found = dict(_pairs(node.attributes)).get(name)
    return _vector(found) if found and found.info.type.name in _ATOMIC else ()


def _margins(node: Any) -> list[Any]:
    """Return the names along each dimension of an array, or None where it has none."""
    found = dict(_pairs(node.attributes)).get("dimnames")
    return [_vector(each) if each.value else None for each in found.value] if found else []


def _members(node: Any) -> list[tuple[str, Any]]:
    """Return the members of a list or a workspace with their names, which may be empty or repeat."""
    if node.info.type.name != "VEC":
        return list(_pairs(node))
    names = _attribute(node, "names")
    return [(as_text(names[place]) if len(names) else "", each) for place, each in enumerate(node.value)]


def _pairs(node: Any) -> Iterator[tuple[str, Any]]:
    """Yield the entries of a pairlist, in which R keeps attributes and workspaces."""
    while node is not None and node.info.type.name == "LIST":
        symbol = node.tag and (node.tag.referenced_object or node.tag)
        yield as_text(symbol and symbol.value.value), node.value[0]
        node = node.value[1]
