"""`task=atlas`: every test over many shapes, laws and alternatives."""

from functools import partial
from pathlib import Path

import pandas as pd
import xarray as xr

from covbench._errors import InputError
from covbench._files import inner_folder, write_csv
from covbench.config.keys import Config
from covbench.experiment.progress import progress
from covbench.experiment.results.files import read_arrays
from covbench.experiment.results.intervals import size_adjusted_power
from covbench.experiment.results.summary import ADJUSTED_COLUMNS, RATE_COLUMNS, each_series, summarize
from covbench.experiment.run.resume import check_compatible
from covbench.experiment.run.runner import simulate_into
from covbench.experiment.workers import open_workers
from covbench.plotting._style import save_figure
from covbench.tasks import Work
from covbench.tasks._shared.workspace import Workspace
from covbench.tasks.atlas.figures import plot_atlas_powers, plot_atlas_sizes
from covbench.tasks.atlas.plan import NULL, RECOMMENDED, RULE, AtlasStudy, plan_atlas

_STUDIES = "studies"


def prepare(config: Config, workspace: Workspace) -> Work:
    """Plan the studies, and hold them against what the folder has."""
    entries = plan_atlas(config)
    if workspace.resuming:
        _check_resumable(entries, workspace.folder)
    return partial(_run, entries, workspace)


def _run(entries: list[AtlasStudy], workspace: Workspace) -> None:
    """Run each study into a folder of its own, then write `atlas.csv` and the heat maps."""
    folder = workspace.folder
    workspace.announce(f"Running {len(entries)} studies in {folder}")
    with workspace.resumable():
        table = _compute_atlas(entries, workspace)
        write_csv(folder / "atlas.csv", table)
        figures = []
        for hypothesis, rows in table.groupby("hypothesis", sort=False):
            figures += save_figure(plot_atlas_sizes(rows, entries[0].study.alpha), folder / f"{hypothesis}_size")
            figures += save_figure(plot_atlas_powers(rows), folder / f"{hypothesis}_power")
    workspace.list_files(folder, ["atlas.csv", *(path.name for path in figures), f"{_STUDIES}/"])


def _check_resumable(entries: list[AtlasStudy], folder: Path) -> None:
    """Refuse a folder that holds no atlas, or one with other values."""
    if not (folder / _STUDIES).is_dir():
        raise InputError(f"resume={folder} holds no atlas. Name the folder that the earlier run printed.")
    for entry in entries:
        if saved := read_arrays(inner_folder(folder, f"{_STUDIES}/{entry.name}")):
            check_compatible(saved.plan, entry.study)


def _compute_atlas(entries: list[AtlasStudy], workspace: Workspace) -> pd.DataFrame:
    """Compute what the folder lacks, and return the table of `atlas.csv`."""
    tables = []
    with (
        open_workers(entries[0].study.runner, workspace.warn) as workers,
        progress(workspace.log, "Atlas", sum(map(_weight, entries))) as advance,
    ):
        for entry in entries:
            folder = inner_folder(workspace.folder, f"{_STUDIES}/{entry.name}")
            folder.mkdir(parents=True, exist_ok=True)
            for stage in entry.stages():
                dataset = simulate_into(folder, stage, workers, workspace.command, None)
            if entry.alternative == NULL:
                null = dataset
            tables.append(_rows(entry, dataset, null))
            advance(_weight(entry))
    return pd.concat(tables, ignore_index=True)


def _weight(entry: AtlasStudy) -> int:
    study = entry.study
    return study.replicates * len(study.methods) ** 2 * study.design.values_per_replicate(study.cells[0])


def _rows(entry: AtlasStudy, dataset: xr.Dataset, null: xr.Dataset) -> pd.DataFrame:
    """Return an entry's rows of the table: sizes for a null, and size-adjusted powers for an alternative."""
    alpha, labels = entry.study.alpha, entry.study.labels
    dataset, null = dataset.sel(test=labels), null.sel(test=labels)
    rows = summarize(dataset).assign(verdict=summarize(null)["verdict"])
    place = {key: str(getattr(entry, key)) for key in ("hypothesis", "shape", "law", "alternative")}
    adjusted = list(ADJUSTED_COLUMNS)
    if entry.alternative != NULL:
        pairs = zip(each_series(null), each_series(dataset), strict=True)
        rows[adjusted] = [size_adjusted_power(h0.valid("extremity"), h1.valid("extremity"), alpha) for h0, h1 in pairs]
    columns = ["n", "p", "test", "n_valid", "n_failed", *RATE_COLUMNS, *adjusted, "verdict"]
    return rows.assign(**place).replace({"test": {RULE: RECOMMENDED}})[[*place, *columns]].round(4)
