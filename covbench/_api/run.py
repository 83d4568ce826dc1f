"""Run a study from Python."""

import json
import os
from collections.abc import Mapping
from typing import Any

import xarray as xr

from covbench._api.calls import Call, each_result
from covbench._errors import warn
from covbench.experiment.plan.memory import GatheredSize
from covbench.experiment.plan.pieces import Piece, plan_pieces
from covbench.experiment.results.manifest import SweepJob
from covbench.experiment.results.summary import message_counts
from covbench.experiment.results.sweep import gather, placed_notes, with_jobs
from covbench.experiment.run.pieces import simulate_pieces
from covbench.experiment.workers import open_workers


def run(
    *overrides: str,
    config: Mapping[str, Any] | None = None,
    multirun: bool = False,
    config_dir: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Simulate the size and the power of covariance tests.

    A study draws data many times, and gives every test the same data. Under the scenario ``h0`` the null hypothesis
    is true, and under ``h1`` it is false. This function writes no file. The command ``python -m covbench`` runs the
    same study, and saves the dataset as ``results.nc`` and its summary as ``summary.csv``.

    Parameters
    ----------
    *overrides : str
        The same strings as on the command line, such as ``"+experiment=identity_power"`` or ``"grid.p=[10,50]"``.
    config : mapping, optional
        Config keys as a nested mapping, such as ``{"grid": {"n": [50, 100]}}``. A test, a law or a covariance may be
        a function. The overrides are applied after the mapping.
    multirun : bool
        Whether to run a job for each combination of the overrides' comma-separated values, as ``-m`` does.
    config_dir : path, optional
        A folder of your own YAML files, as for ``--config-dir``.
    progress : bool
        Whether to show progress on the standard error stream.

    Returns
    -------
    xarray.Dataset
        The statistic and the p-value of every test on every replicate. `covbench.load` describes the dataset, and
        `covbench.summarize` turns it into rejection rates.

    Raises
    ------
    InputError
        If the config cannot be run. This is a kind of ``ValueError``.
    RunError
        If a worker process is lost.

    Warns
    -----
    UserWarning
        If a test fails on some replicates, or if the design may not be what you meant, as when ``h1`` satisfies the
        null too. In a sweep, a job whose config is refused is left out with a warning, unless all of them are.

    Examples
    --------
    >>> import covbench
    >>> dataset = covbench.run("+experiment=identity_power", "grid.n=50", "replicates=100")
    >>> dataset["p_value"].shape
    (2, 1, 1, 3, 100)
    """
    call = Call("simulate", overrides, config, multirun, config_dir, progress)
    plans = call.planned(plan_pieces)
    asked = [(job.values | piece.values, piece.study) for job, pieces in plans for piece in pieces if piece.is_asked]
    size = GatheredSize(values for values, _ in asked)
    for _, study in asked:
        size.add({}, study.cells, study.labels, study.most_replicates)
    size.check(asked[0][1].runner)
    warn(*placed_notes([(values, study.warnings) for values, study in asked]))

    def compute(pieces: list[Piece]) -> list[tuple[dict[str, Any], xr.Dataset]]:
        with open_workers(pieces[0].study.runner, warn) as workers:
            return simulate_pieces(pieces, workers, call.command, call.console)

    runs = [(values | inner, dataset) for values, found in each_result(plans, compute) for inner, dataset in found]
    dataset = gather(runs).assign_attrs(commands=json.dumps([call.command])) if multirun or runs[0][0] else runs[0][1]
    if multirun:
        dataset = with_jobs(dataset, (SweepJob(job.values, job.swept) for job, _ in plans))
    if dataset.sizes["message"] > 1:
        for test, rows in message_counts(dataset).query("kind == 'failure'").groupby("test", sort=False):
            warn(f"{test} failed on {rows['count'].sum()} replicates: {rows['message'].iloc[0]}")
    return dataset
