"""Estimate a study's memory, and refuse one that cannot fit."""

from collections.abc import Sequence
from pathlib import Path

from covbench._errors import InputError
from covbench.experiment.draw.design import Design
from covbench.experiment.results.schema import Cell
from covbench.experiment.workers import Runner
from covbench.simulation._alternatives import alternative_bytes
from covbench.simulation._structures import structure_bytes

# A result takes 33 bytes, and is held up to three times while it is saved.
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
            "Lower replicates (max_replicates with precision), or split the grid over a sweep.",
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
    available = runner.max_memory_gb * 1e9 if runner.max_memory_gb else machine_memory()
    if total > available:
        cause, (size, way_out) = max(needs.items(), key=lambda item: item[1][0])
        raise InputError(
            f"This run needs about {_gigabytes(total)} of memory, {_gigabytes(size)} of it for {cause}, "
            f"and has {_gigabytes(available)} (runner.max_memory_gb). {way_out}"
        )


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
    return f"{size / 1e9:,.1f} GB" if size < 1e18 else f"{size / 1e9:.1e} GB"
