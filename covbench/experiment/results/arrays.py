"""The results of a run in memory, and which of them are still to be computed."""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covbench.experiment.results.saved_plan import SavedPlan, merged
from covbench.experiment.results.schema import BLANKS, DIMS, NOTES, VALUES, Cell, JobResult, Status

# A status that exists only in memory: not run, and asked for.
PENDING = 4


class ResultArrays:
    """Arrays over `DIMS` that grow as a run is topped up."""

    def __init__(self, plan: SavedPlan) -> None:
        self.plan = plan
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

    def take_on(self, plan: SavedPlan) -> None:
        """Make room for a command's plan, and mark what it must compute: the new, the failed and the outdated."""
        saved = self.plan
        self.plan = merged(saved, plan)
        scenarios, ns, ps = (sorted(set(values)) for values in zip(*self.plan.cells, strict=True))
        axes = {"scenario": scenarios, "n": ns, "p": ps, "test": list(self.plan.tests)}
        self._grow(axes, max(self.replicates, plan.replicates))
        status = self.arrays["status"]
        status[status == PENDING] = Status.NOT_RUN
        for scenario, label in itertools.product(saved.identity, saved.tests.keys() & plan.tests.keys()):
            place: tuple[Any, ...] = (scenarios.index(scenario), ..., *self.rows([label]), slice(None))
            is_outdated = saved.key(scenario, label) != self.plan.key(scenario, label)
            again = status[place] != Status.NOT_RUN if is_outdated else status[place] == Status.FAILED
            for name, blank in BLANKS.items():
                self.arrays[name][place][again] = PENDING if name == "status" else blank
        for cell in plan.cells:
            self.request(cell, plan.tests, plan.replicates)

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

    def add(self, result: JobResult) -> None:
        """Enter a job's results."""
        stop = result.start + result.wanted.shape[1]
        self.reserve(stop)
        layers = dict(zip(VALUES, result.values, strict=True))
        layers |= dict(zip(NOTES, self.codes(result.messages)[result.notes], strict=True))
        layers["status"] = np.where(layers["reason"] == 0, Status.COMPUTED, Status.FAILED)
        rows = self.rows(result.labels)
        for name, layer in layers.items():
            array = self.of(name, result.cell)
            array[rows, result.start : stop] = np.where(result.wanted, layer, array[rows, result.start : stop])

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


def begin(saved: ResultArrays | None, plan: SavedPlan) -> ResultArrays:
    """Return the saved results, or empty ones, ready for a command with this plan."""
    results = saved or ResultArrays(plan)
    results.take_on(plan)
    return results
