"""Tell numbers that identify a row from numbers that measure something."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covbench._arrays import Floats
from covbench.datasets._cells import Cells, as_text

_UNITS = "sample|patient|subject|participant|specimen|individual|respondent|animal|customer|record"
_IDENTIFIER = re.compile(
    rf"(.* )?(id|ids|identifier|uid)|id .*|({_UNITS}) ?(id|no|nr|num|number|code|name|#)?"
    r"|(row|case|obs|gene|user) ?(id|no|nr|num|number|names?|#)|mrn|barcode"
)
# These can name a measurement too (a price index, nitric oxide), so their values must all differ as well.
_PERHAPS_IDENTIFIER = re.compile(r"index|idx|row|case|obs|observation|no|nr|number|code|key|name|#")
_EXPORTED_ROW_NAMES = re.compile(r"Unnamed: 0(\.\d+)?|\.\.\.1|__index_level_\d+__")
_DATE = re.compile(r"(.* )?(date|datetime|timestamp)|date .*")

# Beyond the first column, a shorter run, or a shorter shuffled one, can be a count's work of chance.
_SHORTEST_RUN = 8
_SHORTEST_SHUFFLED_RUN = 20


def identifier_reason(
    name: str, cells: Cells, values: Floats, *, first: bool, labels: NDArray[Any] | None = None
) -> str | None:
    """Return why a column with these numbers is not a variable, or None if it is one."""
    words = _words(name)
    if _EXPORTED_ROW_NAMES.fullmatch(name):
        return "row names"
    present = values[np.isfinite(values)]
    # 20240131 and Excel's 45322 are dates, but a crop's "flowering date" of 163 is a measurement.
    if _DATE.fullmatch(words) and (present > 10_000).all():
        return "dates"
    if not len(present) or (present != np.rint(present)).any():
        return None
    distinct = len(np.unique(present)) == len(present)
    if _IDENTIFIER.fullmatch(words) or (distinct and _PERHAPS_IDENTIFIER.fullmatch(words)):
        return "an identifier, by its name"
    if _counts_rows(present, distinct, first) or (labels is not None and _counts_in_groups(values, labels)):
        return "an identifier, since it counts the rows"
    if distinct and any(re.fullmatch(r"0\d+", as_text(cell)) for cell in cells[:50]):
        return "an identifier, by its leading zeros"
    return None


def _words(name: str) -> str:
    """Spell PatientID, patient_id and Patient.Id alike."""
    return " ".join(re.findall(r"[^\W_]+|#", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))).casefold()


def _counts_rows(values: Floats, distinct: bool, first: bool) -> bool:
    n, lowest = len(values), values.min()
    if not distinct or values.max() - lowest != n - 1:
        return False
    ordered = bool((np.diff(values) == 1).all())
    if lowest in (0, 1):
        return n >= (_SHORTEST_SHUFFLED_RUN if not ordered else 3 if first else _SHORTEST_RUN)
    return first and ordered and n >= _SHORTEST_RUN


def _counts_in_groups(values: Floats, labels: NDArray[Any]) -> bool:
    if values[0] not in (0, 1) or len(values) < _SHORTEST_RUN or not 3 <= values.max() <= len(values):
        return False
    runs = (values[labels == name] for name in dict.fromkeys(labels))
    return all(np.array_equal(run, values[0] + np.arange(len(run))) for run in runs)
