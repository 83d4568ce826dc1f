"""Compute a study: in memory, or into a folder that survives any interruption."""

import math
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import xarray as xr
from rich.console import Console

from covbench.experiment.draw.design import Cell
from covbench.experiment.plan.methods import null_draws
from covbench.experiment.plan.study import Study
from covbench.experiment.progress import progress
from covbench.experiment.results.arrays import Ledger
from covbench.experiment.results.dataset import to_dataset
from covbench.experiment.results.files import write_results
from covbench.experiment.results.intervals import rejection_rate, replicates_for, wilson
from covbench.experiment.results.journal import clear_journal, open_journal
from covbench.experiment.results.saved_plan import record_of
from covbench.experiment.run.job import Block, Status, run_job
from covbench.experiment.run.schedule import Schedule
from covbench.experiment.workers import Workers


def simulate(study: Study, workers: Workers, command: str = "", console: Console | None = None) -> xr.Dataset:
    """Return a study's dataset, and write nothing."""
    record = record_of(study, command)
    ledger = Ledger(record)
    ledger.begin(record)
    _complete(study, ledger, workers, lambda _: None, console)
    return to_dataset(ledger)


def simulate_into(
    folder: Path, study: Study, saved: Ledger | None, workers: Workers, command: str, console: Console | None
) -> xr.Dataset:
    """Compute what the folder's saved results lack, saving each block, then write and return the dataset."""
    record = record_of(study, command)
    ledger = saved or Ledger(record)
    ledger.begin(record)
    with open_journal(folder, record) as save:
        _complete(study, ledger, workers, save, console)
    dataset = to_dataset(ledger)
    write_results(dataset, folder)
    clear_journal(folder)
    return dataset


def _complete(
    study: Study, ledger: Ledger, workers: Workers, save: Callable[[Block], None], console: Console | None
) -> None:
    """Compute what is pending, and then further rounds for the cells that lack the wanted precision."""
    labels = [method.label for method in study.methods]
    targets = dict.fromkeys(study.cells, study.replicates)
    title = "Simulating"
    while targets:
        ledger.reserve(max(targets.values()))
        for cell, replicates in targets.items():
            ledger.request(cell, labels, replicates)
        _compute_pending(study, ledger, workers, save, console, title)
        wanted = {cell: _replicates_wanted(study, ledger, cell, done) for cell, done in targets.items()}
        targets = {cell: replicates for cell, replicates in wanted.items() if replicates > targets[cell]}
        title = f"Refining {len(targets)} of {len(study.cells)} cells"


def _compute_pending(
    study: Study,
    ledger: Ledger,
    workers: Workers,
    save: Callable[[Block], None],
    console: Console | None,
    title: str,
) -> None:
    schedule = Schedule(study, ledger)
    jobs = schedule.jobs()
    with progress(console, title, schedule.work_left) as advance:

        def enter(block: Block) -> None:
            save(block)
            ledger.add(block)
            advance(schedule.observe(block))

        while not workers.started and (job := next(jobs, None)):
            block = run_job(job)
            enter(block)
            workers.consider_starting(block.seconds, schedule.seconds_left)
        if schedule.work_left:
            with closing(workers.map(run_job, jobs)) as blocks:
                for block in blocks:
                    enter(block)


def _replicates_wanted(study: Study, ledger: Ledger, cell: Cell, done: int) -> int:
    """Return the next target of a cell. It rests on the first `done` replicates alone, whatever else is saved."""
    if study.precision is None:
        return done
    wanted = done
    for method, row in zip(study.methods, ledger.rows(each.label for each in study.methods), strict=True):
        valid = ledger.of("p_value", cell)[row, :done][ledger.of("status", cell)[row, :done] == Status.COMPUTED]
        estimate = rejection_rate(valid, study.alpha, null_draws(method.definition))
        if not estimate.half_width > study.precision:
            continue
        # No number of replicates reduces the error of a shared null law. If that alone is too large, aim for the rest.
        own = wilson(estimate.rate, valid.size).half_width
        room = study.precision**2 - max(estimate.half_width**2 - own**2, 0)
        target = math.sqrt(room) if room > 0 else study.precision
        if own > target:
            needed = replicates_for(estimate.rate, target) * done // valid.size
            # Small steps would make for many rounds, and a large one from a rough rate would overshoot.
            wanted = max(wanted, min(max(needed, done + done // 20 + 1), 8 * done))
    return min(wanted, study.max_replicates)
