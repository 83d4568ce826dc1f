"""`task=atlas`: every test over many shapes, laws and alternatives."""

from pathlib import Path

import pandas as pd
import xarray as xr

from covbench._errors import InputError
from covbench._files import write_csv
from covbench.config.compose import Config
from covbench.experiment.progress import progress
from covbench.experiment.results.files import read_ledger
from covbench.experiment.results.saved_plan import check_compatible
from covbench.experiment.run.runner import simulate_into
from covbench.experiment.workers import Workers, open_workers
from covbench.plotting._style import save_figure
from covbench.tasks._shared.workspace import Workspace
from covbench.tasks.atlas.figures import plot_atlas_powers, plot_atlas_sizes
from covbench.tasks.atlas.plan import NULL, Entry, atlas_rows, plan_atlas
from covbench.tasks.simulate.outputs import print_files

_STUDIES = "studies"


def run(config: Config, workspace: Workspace) -> None:
    """Run each study into a folder of its own, then write `atlas.csv` and the heat maps."""
    entries = plan_atlas(config)
    with workspace.claim() as folder:
        if workspace.resuming:
            _check_resumable(entries, folder)
        workspace.record_config()
        workspace.log.print(f"Running {len(entries)} studies in {folder}", soft_wrap=True)
        with workspace.resumable():
            table = _compute(entries, workspace)
            write_csv(folder / "atlas.csv", table)
            figures = []
            for hypothesis, rows in table.groupby("hypothesis", sort=False):
                figures += save_figure(plot_atlas_sizes(rows, config["alpha"]), folder / f"{hypothesis}_size")
                figures += save_figure(plot_atlas_powers(rows), folder / f"{hypothesis}_power")
    print_files(folder, ["atlas.csv", *(path.name for path in figures), f"{_STUDIES}/"], workspace)


def _check_resumable(entries: list[Entry], folder: Path) -> None:
    if not (folder / _STUDIES).is_dir():
        raise InputError(f"resume={folder} holds no atlas. Name the folder that the earlier run printed.")
    for entry in entries:
        if saved := read_ledger(folder / _STUDIES / entry.name):
            check_compatible(saved.record, entry.study)


def _compute(entries: list[Entry], workspace: Workspace) -> pd.DataFrame:
    tables = []
    with (
        open_workers(entries[0].study.runner) as workers,
        progress(workspace.log, "Atlas", sum(map(_weight, entries))) as advance,
    ):
        for entry in entries:
            dataset = _complete(entry, workers, workspace)
            if entry.alternative == NULL:
                null = dataset
            tables.append(atlas_rows(entry, dataset, null))
            advance(_weight(entry))
    return pd.concat(tables, ignore_index=True)


def _complete(entry: Entry, workers: Workers, workspace: Workspace) -> xr.Dataset:
    folder = workspace.folder / _STUDIES / entry.name
    folder.mkdir(parents=True, exist_ok=True)
    for stage in entry.stages():
        dataset = simulate_into(folder, stage, read_ledger(folder), workers, workspace.command, None)
    return dataset


def _weight(entry: Entry) -> int:
    study = entry.study
    return study.replicates * len(study.methods) ** 2 * study.design.values_per_replicate(study.cells[0])
