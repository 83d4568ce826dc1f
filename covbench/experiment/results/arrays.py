"""The results of a run in memory, and which of them are still to be computed."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covbench.experiment.draw.design import Cell
from covbench.experiment.results.saved_plan import Record, merged
from covbench.experiment.run.job import NOTES, VALUES, Block, Status

DIMS = ("scenario", "n", "p", "test", "replicate")
BLANKS: dict[str, np.generic] = {
    **dict.fromkeys(VALUES, np.float64(np.nan)),
    "status": np.int8(Status.NOT_RUN),
    **dict.fromkeys(NOTES, np.int32(0)),
}
# A status that exists only in memory: not run, and asked for.
PENDING = 4


class Ledger:
    """Arrays over `DIMS` that grow as a run is topped up."""

    def __init__(self, record: Record) -> None:
        self.record = record
        self.axes: dict[str, list[Any]] = {name: [] for name in DIMS[:-1]}
        self.arrays: dict[str, NDArray[Any]] = {name: np.full((0,) * 5, blank) for name, blank in BLANKS.items()}
        self.messages = {"": 0}

    @property
    def replicates(self) -> int:
        """The length of the replicate axis."""
        return self.arrays["status"].shape[-1]

    def of(self, name: str, cell: Cell) -> NDArray[Any]:
        """Return a view of one array in one cell, with a row for each test."""
        return self.arrays[name][tuple(self.axes[dim].index(value) for dim, value in zip(DIMS, cell, strict=False))]

    def rows(self, labels: Iterable[str]) -> list[int]:
        """Return the positions of tests."""
        return [self.axes["test"].index(label) for label in labels]

    def begin(self, record: Record) -> None:
        """Make room for a command's plan, and mark what it must compute: the new, the failed and the outdated."""
        saved = self.record
        self.record = merged(saved, record)
        scenarios, ns, ps = (sorted(set(values)) for values in zip(*self.record.cells, strict=True))
        axes = {"scenario": scenarios, "n": ns, "p": ps, "test": list(self.record.tests)}
        self._grow(axes, max(self.replicates, record.replicates))
        status = self.arrays["status"]
        status[status == PENDING] = Status.NOT_RUN
        for label, row in zip(record.tests, self.rows(record.tests), strict=True):
            before = saved.tests.get(label, record.tests[label])
            outdated = before["fingerprint"] != record.tests[label]["fingerprint"]
            again = status[..., row, :] != Status.NOT_RUN if outdated else status[..., row, :] == Status.FAILED
            for name, blank in BLANKS.items():
                self.arrays[name][..., row, :][again] = PENDING if name == "status" else blank
        for cell in record.cells:
            self.request(cell, record.tests, record.replicates)

    def request(self, cell: Cell, labels: Iterable[str], replicates: int) -> None:
        """Ask for the first replicates of some tests in a cell."""
        self.reserve(replicates)
        for row in self.rows(labels):
            status = self.of("status", cell)[row, :replicates]
            status[status == Status.NOT_RUN] = PENDING

    def reserve(self, replicates: int) -> None:
        """Lengthen the replicate axis, if it is shorter."""
        self._grow(self.axes, max(self.replicates, replicates))

    def mark_not_applicable(self, cell: Cell, label: str, reason: str) -> None:
        """Settle every pending replicate of a test that is outside its domain."""
        (row,) = self.rows([label])
        pending = self.of("status", cell)[row] == PENDING
        self.of("status", cell)[row, pending] = Status.NOT_APPLICABLE
        self.of("reason", cell)[row, pending] = self.codes([reason])[0]

    def add(self, block: Block) -> None:
        """Enter a block's results."""
        stop = block.start + block.wanted.shape[1]
        self.reserve(stop)
        layers = dict(zip(VALUES, block.values, strict=True))
        layers |= dict(zip(NOTES, self.codes(block.messages)[block.notes], strict=True))
        layers["status"] = np.where(layers["reason"] == 0, Status.COMPUTED, Status.FAILED)
        rows = self.rows(block.labels)
        for name, layer in layers.items():
            array = self.of(name, block.cell)
            array[rows, block.start : stop] = np.where(block.wanted, layer, array[rows, block.start : stop])

    def codes(self, messages: Sequence[str]) -> NDArray[np.int32]:
        """Return the number of each message, giving new ones a number first."""
        return np.array([self.messages.setdefault(text, len(self.messages)) for text in messages], np.int32)

    def _grow(self, axes: dict[str, list[Any]], replicates: int) -> None:
        if axes == self.axes and replicates == self.replicates:
            return
        shape = (*map(len, axes.values()), replicates)
        old: tuple[Any, ...] = np.ix_(
            *(np.array([axes[dim].index(each) for each in self.axes[dim]], int) for dim in axes)
        )
        for name, array in self.arrays.items():
            self.arrays[name] = np.full(shape, BLANKS[name])
            self.arrays[name][(*old, slice(array.shape[-1]))] = array
        self.axes = axes
