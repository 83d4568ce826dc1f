"""Compute a study: in memory, or into a folder that survives any interruption."""

import math
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import xarray as xr
from rich.console import Console

from covbench.experiment.draw.compiled.loading import is_news, load, repays
from covbench.experiment.plan.study import Study
from covbench.experiment.progress import progress
from covbench.experiment.results.arrays import ResultArrays, begin
from covbench.experiment.results.dataset import to_dataset
from covbench.experiment.results.files import read_arrays, write_results
from covbench.experiment.results.intervals import rejection_rate, replicates_for, wilson
from covbench.experiment.results.journal import clear_journal, open_journal
from covbench.experiment.results.saved_plan import null_draws
from covbench.experiment.results.schema import Cell, JobResult, Status
from covbench.experiment.run.job import run_job
from covbench.experiment.run.resume import plan_of
from covbench.experiment.run.schedule import Schedule
from covbench.experiment.workers import Workers


def simulate(study: Study, workers: Workers, command: str = "", console: Console | None = None) -> xr.Dataset:
    """Return a study's dataset, and write nothing."""
    return _complete(study, begin(None, plan_of(study, command)), workers, lambda _: None, console)


def simulate_into(folder: Path, study: Study, workers: Workers, command: str, console: Console | None) -> xr.Dataset:
    """Compute what the folder's saved results lack, saving each job, then write and return the dataset."""
    folder.mkdir(parents=True, exist_ok=True)
    plan = plan_of(study, command)
    results = begin(read_arrays(folder), plan)
    with open_journal(folder, plan) as save:
        dataset = _complete(study, results, workers, save, console)
    write_results(dataset, folder)
    clear_journal(folder)
    return dataset


def _complete(
    study: Study, results: ResultArrays, workers: Workers, save: Callable[[JobResult], None], console: Console | None
) -> xr.Dataset:
    """Compute what is pending, and then further rounds for the cells that lack the wanted precision."""
    targets = dict.fromkeys(study.cells, study.replicates)
    title = "Simulating"
    while targets:
        results.reserve(max(targets.values()))
        for cell, replicates in targets.items():
            results.request(cell, study.labels, replicates)
        schedule = Schedule(study, results)
        jobs = schedule.jobs(_takes_compiled_path(study, schedule.work, console))
        with (
            progress(console, title, schedule.work) as advance,
            closing(workers.map(run_job, jobs, schedule.work)) as finished,
        ):
            for result in finished:
                save(result)
                results.add(result)
                advance(schedule.observe(result))
                if is_news(result.remark):
                    workers.warn(result.remark)
        wanted = {cell: _replicates_wanted(study, results, cell, done) for cell, done in targets.items()}
        targets = {cell: replicates for cell, replicates in wanted.items() if replicates > targets[cell]}
        title = f"Refining {len(targets)} of {len(study.cells)} cells"
    return to_dataset(results)


def _takes_compiled_path(study: Study, work: int, console: Console | None) -> bool:
    if not study.runner.compiled or study.design.real or not repays(work / study.runner.local_workers):
        return False
    load(console)  # beforehand, so that it does not pass for a slow job, and the workers find the code compiled
    return True


def _replicates_wanted(study: Study, results: ResultArrays, cell: Cell, done: int) -> int:
    """Return the next target of a cell. It rests on the first `done` replicates alone, whatever else is saved."""
    if study.precision is None:
        return done
    wanted = done
    for method, row in zip(study.methods, results.rows(study.labels), strict=True):
        valid = results.of("p_value", cell)[row, :done][results.of("status", cell)[row, :done] == Status.COMPUTED]
        estimate = rejection_rate(valid, study.alpha, null_draws(results.plan.tests[method.label]))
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
