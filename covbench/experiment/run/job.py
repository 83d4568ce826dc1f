"""A job, which any worker can do on its own, and the block of results that it gives."""

import time
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from covbench._arrays import Floats
from covbench.experiment.draw.design import Cell, Design
from covbench.experiment.draw.source import CellSource
from covbench.experiment.plan.methods import Method

# Samples are tested in batches of about this many values: enough to hide Python's overhead, few enough for the cache.
BATCH_VALUES = 2**18
VALUES = ("stat", "p_value", "extremity")
NOTES = ("reason", "warning")


class Status(IntEnum):
    """What became of one test on one replicate."""

    COMPUTED = 0
    NOT_APPLICABLE = 1
    FAILED = 2
    NOT_RUN = 3


@dataclass(frozen=True)
class Job:
    """Consecutive replicates of one cell; `wanted` has a row for each method and a column for each replicate."""

    design: Design
    methods: tuple[Method, ...]
    cell: Cell
    start: int
    wanted: NDArray[np.bool_]


@dataclass(frozen=True)
class Block:
    """The results of a job. Arrays have a layer for each of `VALUES` or `NOTES`, then the shape of `wanted`."""

    cell: Cell
    start: int
    labels: tuple[str, ...]
    wanted: NDArray[np.bool_]
    values: Floats
    notes: NDArray[np.int32]  # positions in `messages`
    messages: tuple[str, ...]  # the first is empty
    seconds: float = 0.0


def run_job(job: Job) -> Block:
    """Draw the job's replicates, a batch at a time, and give every method the same summaries of them."""
    began = time.perf_counter()
    source = CellSource(job.design, job.cell)
    values = np.full((len(VALUES), *job.wanted.shape), np.nan)
    notes = np.zeros((len(NOTES), *job.wanted.shape), np.int32)
    messages = {"": 0}
    stop = job.start + job.wanted.shape[1]
    length = batch_length(source)
    for aligned in range(job.start - job.start % length, stop, length):
        first, last = max(aligned, job.start), min(aligned + length, stop)
        wanted = job.wanted[:, first - job.start : last - job.start]
        if not wanted.any():
            continue
        rows = source.rows(first, last)
        whole = source.as_data(rows)
        for row, method in enumerate(job.methods):
            (chosen,) = wanted[row].nonzero()
            if chosen.size == 0:
                continue
            data = whole if chosen.size == last - first else source.as_data([group[chosen] for group in rows])
            outcome = method.procedure.evaluate(data, source.test_generators(method.name, first + chosen))
            columns = first - job.start + chosen
            values[:, row, columns] = outcome.stat, outcome.p_value, outcome.extremity
            for layer, texts in zip(notes, (outcome.faults, outcome.warnings), strict=True):
                for index, text in texts.items():
                    layer[row, columns[index]] = messages.setdefault(text, len(messages))
    labels = tuple(method.label for method in job.methods)
    return Block(job.cell, job.start, labels, job.wanted, values, notes, tuple(messages), time.perf_counter() - began)


def batch_length(source: CellSource) -> int:
    """Return how many replicates are tested at once: whole chunks, so that no draw is made twice."""
    return source.chunk * max(BATCH_VALUES // (source.chunk * source.design.values_per_replicate(source.cell)), 1)
