"""Compute the pieces of a study with named settings, each distinct one once, and gather them."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

import xarray as xr
from rich.console import Console

from covbench._errors import InputError
from covbench._files import inner_folder
from covbench._words import in_words
from covbench.experiment.draw.design import SCENARIOS
from covbench.experiment.plan.pieces import Piece
from covbench.experiment.plan.study import Study
from covbench.experiment.progress import progress
from covbench.experiment.results.files import saved_plans, write_gathered
from covbench.experiment.results.manifest import SETTINGS, Manifest, SweepJob, read_manifest
from covbench.experiment.results.origins import origins_of, with_staleness
from covbench.experiment.results.saved_plan import SavedPlan
from covbench.experiment.run.resume import check_compatible
from covbench.experiment.run.runner import simulate, simulate_into
from covbench.experiment.workers import Workers

K = TypeVar("K")


def simulate_pieces(
    pieces: list[Piece], workers: Workers, command: str, console: Console | None
) -> list[tuple[dict[str, Any], xr.Dataset]]:
    """Return the values and the dataset of each piece that is asked for, and write nothing."""
    if not pieces[0].values:
        return [({}, simulate(pieces[0].study, workers, command, console))]
    asked = [piece for piece in pieces if piece.is_asked]
    studies = {piece.computation: piece.study for piece in reversed(asked)}
    done = {key: simulate(study, workers, command) for key, study in _with_progress(studies, console)}
    return [(piece.values, done[piece.computation]) for piece in asked]


def simulate_pieces_into(
    folder: Path, pieces: list[Piece], workers: Workers, command: str, console: Console | None, home: Path
) -> xr.Dataset:
    """Compute what the folder lacks, then write and return the dataset. `home` is where the pieces were planned."""
    if not pieces[0].values:
        dataset = simulate_into(folder, pieces[0].study, workers, command, console)
        return with_staleness(dataset, origins_of(dataset), home)
    manifest = read_manifest(folder) or Manifest(folder / SETTINGS, list(pieces[0].values))
    studies = _enter(manifest, pieces)
    with manifest.at_work(command):
        for (name, _), study in _with_progress(studies, console):
            simulate_into(inner_folder(folder, name), study, workers, command, None)
        gathered = write_gathered(folder, home)
    assert gathered is not None
    return gathered


def check_saved(folder: Path, pieces: list[Piece]) -> list[tuple[dict[str, Any], SavedPlan]]:
    """Refuse pieces that would give other values than a folder has, or leave some out. Return the saved plans."""
    by_place = {SweepJob(piece.values, []).identity: piece for piece in pieces}
    plans = saved_plans(folder)
    for values, plan in plans:
        # Fewer scenarios than before are fine, and any scenario's study speaks for the other.
        alike = [values | {"scenarios": each} for each in (values["scenarios"], *SCENARIOS)] if values else [{}]
        piece = next((by_place[key] for each in alike if (key := SweepJob(each, []).identity) in by_place), None)
        if piece is None:
            place = in_words({key: value for key, value in values.items() if key != "scenarios"}) or "no settings"
            raise InputError(
                f"The saved run has {place}, and this command does not. Keep its settings, and narrow them with "
                f"only=NAME; or leave resume out for a new run. It began as: {plan.commands[0]}"
            )
        check_compatible(plan, piece.study)
    if (manifest := read_manifest(folder)) and {*manifest.keys} != {*pieces[0].values}:
        raise InputError(f"{folder} was begun with other settings. Restore them, or leave resume out.")
    return plans


def _enter(manifest: Manifest, pieces: list[Piece]) -> dict[tuple[str, str], Study]:
    """Give each piece a folder, which is that of any other with the same computation. Return the studies to run."""
    jobs = {job.identity: job for job in manifest.jobs}
    entries = [(piece, SweepJob(piece.values, [])) for piece in pieces]
    folders = {piece.computation: jobs[job.identity].folder for piece, job in entries if job.identity in jobs}
    studies: dict[tuple[str, str], Study] = {}
    for piece, job in entries:
        if piece.is_asked:
            if job.identity not in jobs:
                job.folder = folders.setdefault(piece.computation, f"settings/{len(manifest.jobs)}")
                manifest.jobs.append(job)
            studies.setdefault((jobs.get(job.identity, job).folder, piece.computation), piece.study)
    return studies


def _with_progress(studies: Mapping[K, Study], console: Console | None) -> Iterator[tuple[K, Study]]:
    def work(study: Study) -> int:
        return study.replicates * sum(map(study.design.values_per_replicate, study.cells))

    with progress(console, "Simulating", sum(map(work, studies.values()))) as advance:
        for key, study in studies.items():
            yield key, study
            advance(work(study))
