"""Cut the pending work into jobs of a steady duration."""

from collections.abc import Iterator

import numpy as np

from covbench.experiment.plan.study import Study
from covbench.experiment.results.arrays import PENDING, ResultArrays
from covbench.experiment.results.schema import Cell, JobResult
from covbench.experiment.run.job import Job
from covbench.experiment.seeds import chunk_length

# Long enough to hide the cost of sending a job; short enough to lose little in a crash or at the end of a run.
_JOB_SECONDS = 0.4
_LONGEST_JOB = 2**16


class Schedule:
    """The jobs for what is pending. Their lengths follow the speed seen so far, and change no value."""

    def __init__(self, study: Study, results: ResultArrays) -> None:
        self._study, self._results = study, results
        self._rows = results.rows(study.labels)
        self._seconds_per_replicate: dict[Cell, float] = {}
        self._seconds_per_value: float | None = None
        self.work = 0
        for cell in results.plan.cells:
            for method in study.methods:
                if reason := study.why_not(method, cell):
                    results.mark_not_applicable(cell, method.label, reason)
            self.work += self._work(cell, int((results.of("status", cell)[self._rows] == PENDING).any(axis=0).sum()))

    def jobs(self, compiled: bool) -> Iterator[Job]:
        """Yield the jobs, each sized when it is asked for."""
        study = self._study
        for cell in self._results.plan.cells:
            wanted = self._results.of("status", cell)[self._rows] == PENDING
            pending = np.flatnonzero(wanted.any(axis=0))
            chunk = chunk_length(study.design.values_per_replicate(cell))
            while pending.size:
                start, length = int(pending[0]), self._length(cell)
                stop = start + length
                stop = min(stop - stop % chunk if length > chunk else stop, int(pending[-1]) + 1)
                yield Job(study.design, study.methods, study.runner, cell, start, wanted[:, start:stop], compiled)
                pending = pending[np.searchsorted(pending, stop) :]

    def observe(self, result: JobResult) -> int:
        """Learn from a finished job, and return the work that it held."""
        count = int(result.wanted.any(axis=0).sum())
        work = self._work(result.cell, count)
        self._seconds_per_replicate[result.cell] = result.seconds / count
        self._seconds_per_value = result.seconds / work
        return work

    def _work(self, cell: Cell, replicates: int) -> int:
        return replicates * self._study.design.values_per_replicate(cell)

    def _length(self, cell: Cell) -> int:
        if cell in self._seconds_per_replicate:
            seconds = self._seconds_per_replicate[cell]
        elif self._seconds_per_value:
            # Another cell is a poor guide, as other tests may apply there.
            seconds = 8 * self._seconds_per_value * self._work(cell, 1)
        else:
            return 1
        return min(max(int(_JOB_SECONDS / max(seconds, 1e-9)), 1), _LONGEST_JOB)
