"""Estimate a study's memory, and refuse one that cannot fit."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path

from covbench._errors import InputError
from covbench.experiment.draw.design import Design
from covbench.experiment.results.manifest import SweepJob
from covbench.experiment.results.schema import Cell
from covbench.experiment.results.sweep import added_dimensions
from covbench.experiment.workers import Runner
from covbench.simulation._alternatives import alternative_bytes
from covbench.simulation._structures import structure_bytes

# A result takes 33 bytes, and is held up to three times while it is topped up or gathered.
_BYTES_PER_RESULT = 100
# A sample is held as drawn, coloured and centred, beside the tests' own arrays.
_BYTES_PER_VALUE = 48
_BYTES_PER_PROCESS = 200_000_000


def check_memory(design: Design, cells: Sequence[Cell], tests: int, replicates: int, runner: Runner) -> None:
    """Raise an error, with the numbers, if the results and the workers' arrays exceed the memory."""
    scenarios, ns, ps = (set(values) for values in zip(*cells, strict=True))
    slots = len(scenarios) * len(ns) * len(ps)
    largest = max(cells, key=design.values_per_replicate)
    workers = runner.local_workers
    needs = {
        f"the results of {slots} cells, {tests} tests and {replicates:,} replicates": (
            slots * tests * replicates * _BYTES_PER_RESULT,
            "Lower replicates (max_replicates with precision), or split the grid over separate runs.",
        ),
        f"samples of n = {largest.n:,} and p = {largest.p:,}": (
            workers * (design.values_per_replicate(largest) * _BYTES_PER_VALUE + _BYTES_PER_PROCESS),
            "Lower grid.n, grid.p or runner.n_jobs.",
        ),
        f"dense covariance matrices at p = {max(ps):,}": (
            workers * _matrix_bytes(design, max(ps)),
            "Lower grid.p or runner.n_jobs, or choose a structure that needs no matrix, such as toeplitz or spiked.",
        ),
    }
    total = sum(size for size, _ in needs.values())
    available = _available(runner)
    if total > available:
        cause, (size, way_out) = max(needs.items(), key=lambda item: item[1][0])
        raise InputError(
            f"This run needs about {_gigabytes(total)} of memory, {_gigabytes(size)} of it for {cause}, "
            f"and has {_gigabytes(available)} (runner.max_memory_gb). {way_out}"
        )


class GatheredSize:
    """The size of a sweep's gathered results, which have room for every job's cells and tests in every job's place."""

    def __init__(self, jobs: Sequence[SweepJob]) -> None:
        keys = added_dimensions(jobs[0].values)
        self._places = math.prod(len({repr(job.values[key]) for job in jobs}) for key in keys)
        self._axes: list[set[object]] = [set() for _ in (*Cell._fields, "test")]
        self._replicates = 0

    def add(self, cells: Iterable[Cell], labels: Iterable[str], replicates: int) -> None:
        """Make room for a job."""
        for axis, values in zip(self._axes, [*zip(*cells, strict=True), labels], strict=True):
            axis.update(values)
        self._replicates = max(self._replicates, replicates)

    def check(self, runner: Runner) -> None:
        """Raise an error, with the numbers, if the jobs so far cannot be gathered in memory."""
        count = self._places * math.prod(map(len, self._axes)) * self._replicates
        if count * _BYTES_PER_RESULT > (available := _available(runner)):
            raise InputError(
                f"This sweep needs at least {_gigabytes(count * _BYTES_PER_RESULT)} of memory to gather {count:,} "
                f"results, and has {_gigabytes(available)} (runner.max_memory_gb). Lower replicates, or split it "
                "into separate sweeps."
            )


def _available(runner: Runner) -> float:
    return runner.max_memory_gb * 1e9 if runner.max_memory_gb else machine_memory()


def machine_memory() -> float:
    """Return the machine's memory in bytes, or its container's limit if that is lower."""
    import psutil

    limits = [psutil.virtual_memory().total]
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        path = Path("/sys/fs/cgroup", name)
        text = path.read_text().strip() if path.is_file() else ""
        limits += [int(text)] if text.isdigit() else []
    return float(min(limits))


def _matrix_bytes(design: Design, p: int) -> int:
    if design.real:
        return 0
    parts = design.covariance, design.baseline
    bump = alternative_bytes(design.alternative.name, p) if design.alternative else 0
    return sum(structure_bytes("file" if part.target else part.name, p, part.parameters) for part in parts) + bump


def _gigabytes(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if 1e8 <= size < 1e18 else f"{size / 1e9:.2g} GB"
