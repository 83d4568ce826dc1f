"""The dimensions and variables of a study's results, and the cells that they are computed in."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from covbench._arrays import Floats

DIMS = ("scenario", "n", "p", "test", "replicate")
VALUES = ("stat", "p_value", "extremity")
NOTES = ("reason", "warning")
LARGEST_SIZE = 10**12  # of n, of p and of the replicates


class Status(IntEnum):
    """What became of one test on one replicate."""

    COMPUTED = 0
    NOT_APPLICABLE = 1
    FAILED = 2
    NOT_RUN = 3


BLANKS: dict[str, np.generic] = {
    **dict.fromkeys(VALUES, np.float64(np.nan)),
    "status": np.int8(Status.NOT_RUN),
    **dict.fromkeys(NOTES, np.int32(0)),
}


class Cell(NamedTuple):
    """One point of the grid under one scenario."""

    scenario: str
    n: int
    p: int


def share_of(n: int, ratio: float) -> int:
    """Return a multiple of n as a count: rounded half up, and at least 1."""
    return max(int(n * ratio + 0.5), 1)


@dataclass(frozen=True)
class JobResult:
    """What a job gives. Arrays have a layer for each of `VALUES` or `NOTES`, then the shape of `wanted`."""

    cell: Cell
    start: int
    labels: tuple[str, ...]
    wanted: NDArray[np.bool_]
    values: Floats
    notes: NDArray[np.int32]  # positions in `messages`
    messages: tuple[str, ...]  # the first is empty
    seconds: float = 0.0
    remark: str = ""  # for the user, and like `seconds` not saved
