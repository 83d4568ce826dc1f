"""A job, which any worker can do on its own, and how it is done."""

import time
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from covbench.experiment.draw.compiled.loading import fastest_source
from covbench.experiment.draw.design import DataModel
from covbench.experiment.draw.source import CellSource
from covbench.experiment.plan.methods import Method
from covbench.experiment.results.schema import NOTES, VALUES, Cell, JobResult
from covbench.experiment.workers import Runner


@dataclass(frozen=True)
class Job:
    """Consecutive replicates of one cell; `wanted` has a row for each method and a column for each replicate."""

    design: DataModel
    methods: tuple[Method, ...]
    runner: Runner
    cell: Cell
    start: int
    wanted: NDArray[np.bool_]
    compiled: bool

    @property
    def work(self) -> int:
        """How many numbers the job draws."""
        return int(self.wanted.any(axis=0).sum()) * self.design.values_per_replicate(self.cell)


def run_job(job: Job) -> JobResult:
    """Draw the job's replicates, a batch at a time, and give every method the same summaries of them."""
    kind, remark = fastest_source() if job.compiled else (CellSource, "")
    began = time.perf_counter()
    source = kind(job.design, job.cell)
    values = np.full((len(VALUES), *job.wanted.shape), np.nan)
    notes = np.zeros((len(NOTES), *job.wanted.shape), np.int32)
    messages = {"": 0}
    last, stop = job.start, job.start + job.wanted.shape[1]
    while last < stop:
        first, last = last, min(last - last % source.chunk + source.batch_length, stop)
        wanted = job.wanted[:, first - job.start : last - job.start]
        if not wanted.any():
            continue
        batch = source.batch(first, last)
        for row, method in enumerate(job.methods):
            (chosen,) = wanted[row].nonzero()
            if chosen.size == 0:
                continue
            data = batch(None if chosen.size == last - first else chosen)
            generators = source.test_generators(method.name, first + chosen)
            outcome = method.guarded(job.runner, job.cell).evaluate(data, generators)
            columns = first - job.start + chosen
            values[:, row, columns] = outcome.stat, outcome.p_value, outcome.extremity
            for layer, texts in zip(notes, (outcome.faults, outcome.warnings), strict=True):
                for index, text in texts.items():
                    layer[row, columns[index]] = messages.setdefault(text, len(messages))
    labels = tuple(method.label for method in job.methods)
    seconds = time.perf_counter() - began
    return JobResult(job.cell, job.start, labels, job.wanted, values, notes, tuple(messages), seconds, remark)
