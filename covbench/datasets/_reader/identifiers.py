"""Tell numbers that identify a row from numbers that measure something."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covbench._arrays import Floats
from covbench.datasets._reader.cells import Cells, as_text

UNITS = "sample|patient|subject|subj|participant|specimen|individual|respondent|animal|customer|record"
# Too many words end in "id" (lipid, thyroid, unpaid, Chlorid) to list those, so the stems of identifiers are listed.
_STEMS = (
    "student|pupil|teacher|school|class|person|child|family|fam|household|hh|member|employee|emp|worker|client|cust|"
    "user|usubj|sub|pat|pt|part|resp|samp|indiv|ind|donor|case|study|site|center|centre|clinic|hospital|visit|trial|"
    "mouse|rat|bird|fish|plant|tree|plot|cell|gene|probe|batch|run|firm|company|fund|stock|account|loan|store|order|"
    "product|item|unit|group|cluster|player|team|object|obs|row|unique"
)
IDENTIFIER = re.compile(
    rf"(.* )?(id|identifier|uid|({UNITS}|{_STEMS})id)|.+ ids|id .*|({UNITS}) ?(no|nr|num|number|code|name|#)?"
    r"|(row|case|obs|gene|user) ?(no|nr|num|number|names?|#)|mrn|barcode|seqn|permno|permco|gvkey|cusip"
)
# These can name a measurement too (a price index, nitric oxide), so their values must all differ as well.
_PERHAPS_IDENTIFIER = re.compile(r"index|idx|row|case|obs|observation|no|nr|number|code|key|name|#|[efiprs]id")
MEASURE = re.compile(r"(.* )?(age|height|weight|length|dose|temp|temperature|score)( .*)?")
_EXPORTED_ROW_NAMES = re.compile(r"Unnamed: 0(\.\d+)?|\.\.\.1|__index_level_\d+__")
_DATE = re.compile(r"(.* )?(date|datetime|timestamp)|date .*|day")
_PERIOD = re.compile(r".*(month|day|period|time|yyyymm|yyyymmdd)|ym")
_CALENDAR = re.compile(r"(18|19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])?")

# Beyond the first column, a shorter run, or a shorter shuffled or broken one, can be a count's work of chance.
_SHORTEST_RUN = 8
_SHORTEST_UNTIDY_RUN = 20


def identifier_reason(
    name: str,
    cells: Cells,
    values: Floats,
    *,
    first: bool,
    labels: NDArray[Any] | None = None,
    neighbours: Collection[str] = (),
    transposed: bool = False,
) -> str | None:
    """Return why a column with these numbers is not a variable, or None if it is one.

    `neighbours` are the names of all the columns.
    """
    words = name_words(name)
    if _EXPORTED_ROW_NAMES.fullmatch(name):
        return "row names"
    present = values[np.isfinite(values)]
    # 20240131 and Excel's 45322 are dates, but a crop's "flowering date" of 163 is a measurement.
    if _DATE.fullmatch(words) and (present > 10_000).all():
        return "dates"
    if not are_whole(present):
        return None
    distinct = np.ptp(present) >= len(present) - 1 and bool(np.diff(np.sort(present)).all())
    # IDS and Ids are a gene, and among genes in rows any short word may be one.
    perhaps = _PERHAPS_IDENTIFIER.fullmatch(words) or (first and words == "ids")
    if IDENTIFIER.fullmatch(words) or name in ("ids", "IDs") or (distinct and perhaps and not transposed):
        return "an identifier, by its name"
    if _are_dates(words, present):
        return "dates"
    if not MEASURE.fullmatch(words) and (
        (distinct and _counts_rows(present, first)) or (labels is not None and _counts_in_groups(values, labels))
    ):
        return "an identifier, since it counts the rows"
    if _are_r_row_names(name, present, first, neighbours):
        return "row names"
    if distinct and any(re.fullmatch(r"0\d+", as_text(cell)) for cell in cells[:50]):
        return "an identifier, by its leading zeros"
    return None


def are_whole(values: Floats) -> bool:
    """Return whether there are numbers, and none has a fraction."""
    present = values[np.isfinite(values)]
    return bool(len(present) and (present == np.rint(present)).all())


def name_words(name: str) -> str:
    """Spell PatientID, patient_id and Patient.Id alike."""
    return " ".join(re.findall(r"[^\W_]+|#", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))).casefold()


def _are_dates(words: str, values: Floats) -> bool:
    """Return whether all are like 202401 or 20240131, and too many and too far apart to be so by chance."""
    telling = _PERIOD.fullmatch(words) or (len(values) >= _SHORTEST_RUN and np.ptp(values) > 31)
    return bool(telling) and all(_CALENDAR.fullmatch(f"{value:.0f}") for value in values)


def _are_r_row_names(name: str, values: Floats, first: bool, neighbours: Collection[str]) -> bool:
    """Return whether this is the X that R's read.csv makes of row names, after some rows were removed."""
    if name not in ("X", "X.1") or not (first or "X.1" in neighbours) or "Y" in neighbours or "y" in neighbours:
        return False
    steps = np.diff(values)
    return bool(len(values) >= _SHORTEST_RUN and len(neighbours) > 1 and values[0] >= 1 and steps.min() == 1)


def _counts_rows(distinct: Floats, first: bool) -> bool:
    n, steps = len(distinct), np.diff(distinct)
    from_start = distinct.min() in (0, 1)
    if (steps == 1).all():
        return n >= (3 if first and from_start else _SHORTEST_RUN)
    if n < _SHORTEST_UNTIDY_RUN:
        return False
    # Sorted measurements that lay this close together would have ties.
    with_gaps = (steps > 0).all() and np.mean(steps == 1) >= 0.9
    return bool(with_gaps or (steps == -1).all() or (from_start and np.ptp(distinct) == n - 1))


def _counts_in_groups(values: Floats, labels: NDArray[Any]) -> bool:
    if values[0] not in (0, 1) or len(values) < _SHORTEST_RUN or not 3 <= values.max() <= len(values):
        return False
    if (np.diff(values[:50][labels[:50] == labels[0]]) != 1).any():  # This spares most counts a pass over all groups.
        return False
    runs = (values[labels == name] for name in set(labels.tolist()))
    return all(np.array_equal(run, values[0] + np.arange(len(run))) for run in runs)
