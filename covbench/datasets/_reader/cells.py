"""What the cells of a table mean: numbers however they are spelt, missing values, and words."""

import datetime
import decimal
import functools
import math
import numbers
import re
import unicodedata
from collections.abc import Collection, Iterable
from typing import Any, TypeAlias

import fastnumbers
import numpy as np
from numpy.typing import NDArray

from covbench._arrays import Floats

# Numbers, or text as StringDType (16 bytes for a short cell), or Python objects of both kinds.
Cells: TypeAlias = NDArray[Any]

NEVER_A_NAME = frozenset({"", "nan", "#n/a", "<na>"})
MISSING = NEVER_A_NAME | {"na", "n/a", "n.a.", "null", "none", "#null!", ".", "?", "-", "–", "—"}

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))
_TO_ASCII = {ord("−"): "-", ord("–"): "-"} | {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}
_DRESSED = re.compile(r"(?P<sign>[-+]?) ?[$€£¥]? ?(?P<digits>[-+]?[\d.,].*?) ?(?P<unit>[$€£¥%]?)")
_SPELLING = {
    mark: re.compile(
        rf"[-+]?(\d*|[1-9]\d{{0,2}}(?P<gap>[{other} '’])(\d\d(?P=gap))*\d{{3}}((?P=gap)\d{{3}})*)"
        rf"([{mark}]\d*)?([eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


def as_text(cell: object) -> str:
    """Return a cell as a name: trimmed, with 1.0 written as 1, and empty if it is missing."""
    if isinstance(cell, bytes):
        cell = cell.decode(errors="replace")
    if isinstance(cell, str):
        return " ".join(unicodedata.normalize("NFC", cell).translate(_INVISIBLE).split())
    if cell is None or cell is np.ma.masked or type(cell).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(cell, float | np.floating):
        return "" if math.isnan(cell) else str(cell).removesuffix(".0")
    if isinstance(cell, datetime.datetime):
        return str(cell).removesuffix(" 00:00:00")
    return str(cell)


def folded(name: str) -> str:
    """Return a name without its letter case or full-width forms."""
    return name.translate(_TO_ASCII).casefold()


def as_number(cell: object, mark: str) -> float | None:
    """Return the number in a cell whose decimal mark is `mark`: NaN if it is missing, None for a word."""
    if isinstance(cell, str):
        if "_" not in cell and (mark == "." or "." not in cell):  # Python alone reads 1_2 as twelve.
            try:
                return float(cell.replace(mark, "."))
            except ValueError:
                pass
    elif isinstance(cell, numbers.Real | decimal.Decimal) and not isinstance(cell, bool):
        return float(cell)
    text = as_text(cell)
    return math.nan if text.casefold() in MISSING else _formatted_number(text.translate(_TO_ASCII), mark)


def any_number(cell: object) -> float | None:
    """Return the number in a cell whose decimal mark is not known yet."""
    number = as_number(cell, ".")
    return as_number(cell, ",") if number is None else number


def is_number(cell: object) -> bool:
    """Return whether a cell holds a number, with either decimal mark."""
    number = any_number(cell)
    return number is not None and not math.isnan(number)


def parse_column(cells: Cells, mark: str, codes: Collection[str] = ()) -> tuple[Floats, NDArray[np.bool_]]:
    """Return a column's numbers, NaN where there is none, and which of its cells are words.

    `codes` are further spellings of a missing value, in lower case.
    """
    values = _plain_numbers(cells, mark)
    words = np.zeros(len(cells), bool)
    if cells.dtype.kind not in "iuf" and len(rest := np.flatnonzero(np.isnan(values))):
        percent = words.copy()
        for row, cell in zip(rest.tolist(), cells[rest].tolist(), strict=True):
            number = as_number(cell, mark)
            if number is None:
                words[row] = as_text(cell).casefold() not in codes
            else:
                values[row], percent[row] = number, isinstance(cell, str) and "%" in cell
        # Among percentages, a bare 5 may mean 5% or 500%; among bare numbers, so may 5%.
        if percent.any():
            telling = np.isfinite(values) & (values != 0)
            words |= min(telling & percent, telling & ~percent, key=np.count_nonzero)
    if codes:
        values[np.isin(values, np.array([any_number(code) for code in codes], dtype=np.float64))] = np.nan
    return values, words


def coded(*columns: Cells) -> tuple[NDArray[np.intp], list[str]]:
    """Return each row's place among the distinct rows of these columns, and those as text, in the order met."""
    places: dict[tuple[str, ...], int] = {}
    text = functools.lru_cache(maxsize=None, typed=True)(as_text)
    rows = zip(*(map(text if cells.dtype.kind != "O" else as_text, cells.tolist()) for cells in columns), strict=True)
    codes = np.array([places.setdefault(row, len(places)) for row in rows], dtype=np.intp)
    return codes, [" ".join(row) if all(row) else "" for row in places]


def repeats(codes: NDArray[np.intp]) -> NDArray[np.intp]:
    """Return the rows whose code an earlier row has too."""
    return np.delete(np.arange(len(codes)), np.unique(codes, return_index=True)[1])


def counts_up(texts: list[str]) -> bool:
    """Return whether these are 0, 1, ... or 1, 2, ..., as pandas and R number what has no names."""
    return any(texts == [str(start + step) for step in range(len(texts))] for start in (0, 1))


def mark_evidence(columns: Iterable[Cells]) -> tuple[str | None, list[str]]:
    """Return the decimal mark that most cells call for, if any do, and cells such as 1,234 that fit both."""
    votes = {".": 0, ",": 0}
    either = []
    for cells in columns:
        if cells.dtype.kind == "T":
            marked = cells[(np.strings.find(cells, ".") >= 0) | (np.strings.find(cells, ",") >= 0)]
        elif cells.dtype.kind == "O":
            marked = cells[[isinstance(cell, str) and ("." in cell or "," in cell) for cell in cells]]
        else:
            continue
        for cell in marked[:: 1 + len(marked) // 200]:
            fitting = [mark for mark in votes if as_number(cell, mark) is not None]
            if len(fitting) == 1:
                votes[fitting[0]] += 1
            elif fitting and is_number(cell):
                either.append(as_text(cell))
        if max(votes.values()) > 2000 or len(either) > 20_000:
            break
    return (max(votes, key=votes.__getitem__) if any(votes.values()) else None), either


def _plain_numbers(cells: Cells, mark: str) -> Floats:
    """Convert a whole column at once, leaving NaN for each word, blank or formatted number."""
    if cells.dtype.kind in "iuf":
        return cells.astype(np.float64)
    if cells.dtype.kind != "T":
        return np.array([cell if type(cell) is float else math.nan for cell in cells.tolist()], dtype=np.float64)
    texts = cells.tolist()
    if mark == ",":
        texts = ["" if "." in text else text.replace(",", ".") for text in texts]
    if not "".join(texts).isascii():  # fastnumbers would take ½ or Ⅳ for a number.
        texts = [text if text.isascii() else "" for text in texts]
    return fastnumbers.try_array(texts, on_fail=math.nan)


def _formatted_number(text: str, mark: str) -> float | None:
    """Read thousands separators, a currency sign, a percentage, or an accountant's (5) or 5- for -5."""
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    elif text.endswith("-"):
        text = f"-{text[:-1]}"
    dressed = _DRESSED.fullmatch(text)
    spelt = dressed and _SPELLING[mark].fullmatch(dressed["digits"])
    if not dressed or not spelt:
        return None
    digits = dressed["digits"].replace(spelt["gap"] or " ", "").replace(mark, ".")
    try:
        number = float(dressed["sign"] + digits)
    except ValueError:
        return None
    return number / 100 if dressed["unit"] == "%" else number
