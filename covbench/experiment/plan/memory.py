"""Estimate a study's memory, and refuse one that cannot fit."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from covbench._errors import InputError
from covbench.experiment.draw.design import DataModel
from covbench.experiment.draw.parts import Part
from covbench.experiment.results.schema import Cell
from covbench.experiment.results.sweep import added_dimensions
from covbench.experiment.workers import Runner
from covbench.simulation._alternatives import alternative_bytes
from covbench.simulation._differences import DIFFERENCES
from covbench.simulation._structures import has_root, structure_bytes

# A result takes 33 bytes, and is held up to three times while it is topped up or gathered.
_BYTES_PER_RESULT = 100
# A sample is held as drawn, coloured and centred, beside the tests' own arrays.
_BYTES_PER_VALUE = 48
_BYTES_PER_PROCESS = 200_000_000


def check_memory(design: DataModel, cells: Sequence[Cell], tests: int, replicates: int, runner: Runner) -> None:
    """Raise an error, with the numbers, if the results and the workers' arrays exceed the memory."""
    scenarios, ns, ps = (set(values) for values in zip(*cells, strict=True))
    slots = len(scenarios) * len(ns) * len(ps)
    largest = max(cells, key=design.values_per_replicate)
    widest = max(cells, key=lambda cell: (cell.p, cell.n))
    workers = runner.local_workers
    # A structure that has no matrix still takes some numbers for each column.
    matrices = _matrix_bytes(design.at(widest.n, widest.p), widest.p)
    is_dense = matrices >= widest.p**2
    needs = {
        f"the results of {slots} cells, {tests} tests and {replicates:,} replicates": (
            slots * tests * replicates * _BYTES_PER_RESULT,
            "Lower replicates (max_replicates with precision), or split the grid over separate runs.",
        ),
        f"samples of n = {largest.n:,} and p = {largest.p:,}": (
            workers * (design.values_per_replicate(largest) * _BYTES_PER_VALUE + _BYTES_PER_PROCESS),
            "Lower grid.n, grid.p or runner.n_jobs.",
        ),
        f"{'dense covariance matrices' if is_dense else 'the covariances'} at p = {max(ps):,}": (
            workers * matrices,
            "Lower grid.p or runner.n_jobs, or choose a structure that needs no matrix, such as toeplitz or spiked."
            if is_dense
            else "Lower grid.p or runner.n_jobs.",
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
    """The size of gathered results, which have room for every cell and test at every swept value and setting."""

    def __init__(self, places: Iterable[Mapping[str, object]]) -> None:
        self._axes: dict[str, set[object]] = defaultdict(set)
        self._replicates = 0
        for place in places:
            self.add(place, (), (), 0)

    def add(self, place: Mapping[str, object], cells: Iterable[Cell], labels: Iterable[str], replicates: int) -> None:
        """Make room for a job."""
        for key in added_dimensions(place):
            self._axes[key].add(repr(place[key]))
        for name, values in [*zip(Cell._fields, zip(*cells, strict=True), strict=False), ("test", labels)]:
            self._axes[name].update(values)
        self._replicates = max(self._replicates, replicates)

    def check(self, runner: Runner) -> None:
        """Raise an error, with the numbers, if the jobs so far cannot be gathered in memory."""
        count = math.prod(map(len, self._axes.values())) * self._replicates
        if count * _BYTES_PER_RESULT > (available := _available(runner)):
            raise InputError(
                f"This study needs at least {_gigabytes(count * _BYTES_PER_RESULT)} of memory to gather {count:,} "
                f"results, and has {_gigabytes(available)} (runner.max_memory_gb). Lower replicates, or split it "
                "into separate commands."
            )


def _available(runner: Runner) -> float:
    """Return the bytes to plan for: the runner's, or else the lower of the machine's and its container's."""
    if runner.max_memory_gb:
        return runner.max_memory_gb * 1e9
    import psutil

    limits = [psutil.virtual_memory().total]
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        path = Path("/sys/fs/cgroup", name)
        text = path.read_text().strip() if path.is_file() else ""
        limits += [int(text)] if text.isdigit() else []
    return float(min(limits))


def _matrix_bytes(design: DataModel, p: int) -> int:
    if design.real:
        return 0
    bump = alternative_bytes(design.alternative.name, p) if design.alternative else 0
    # These have no short way to their top eigenvector.
    part = design.covariance
    if design.alternative and design.alternative.name == "eig_bump":
        is_dense = part.name in ("moving_average", "banded", *DIFFERENCES) or "variances" in part.extras
        bump += structure_bytes("file", p) * is_dense
    return sum(_part_bytes(part, design, p) for part in (design.covariance, design.baseline)) + bump


def _part_bytes(part: Part, design: DataModel, p: int) -> int:
    kind = part.extras.get("root")
    if part.name in DIFFERENCES:
        has_no_matrix = part.name == "rank_one_difference" and part.parameters["ridge"] is None
        is_dense = not has_no_matrix or kind or design.baseline.extras.get("root")
        return structure_bytes("file" if is_dense else "identity", p)
    is_dense = part.target or (kind and not has_root(part.name, kind, "variances" in part.extras))
    return structure_bytes("file" if is_dense else part.name, p, part.parameters)


def _gigabytes(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if 1e8 <= size < 1e18 else f"{size / 1e9:.2g} GB"
