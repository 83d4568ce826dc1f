"""Run a study from Python."""

import os
import warnings

import xarray as xr
from rich.console import Console

from covbench._errors import InputError
from covbench.config.compose import compose_config
from covbench.config.overrides import command_line
from covbench.experiment.own_code.child import dismiss_child
from covbench.experiment.plan.study import plan_study
from covbench.experiment.results.summary import message_counts
from covbench.experiment.run.runner import simulate
from covbench.experiment.workers import open_workers


def run(*overrides: str, config_dir: str | os.PathLike[str] | None = None, progress: bool = False) -> xr.Dataset:
    """Run a calibration and power study, without writing any file.

    Parameters
    ----------
    *overrides : str
        The same strings as on the command line, such as ``"+experiment=identity_power"`` or ``"grid.p=[10,50]"``.
    config_dir : path, optional
        A folder of your own YAML files, as ``--config-dir``.
    progress : bool
        Whether to show progress.

    Returns
    -------
    xarray.Dataset
        ``stat``, ``p_value`` and ``status`` over scenario, n, p, test and replicate, for `covbench.summarize`.

    Examples
    --------
    >>> import covbench
    >>> dataset = covbench.run("+experiment=identity_power", "grid.n=50", "replicates=100")
    >>> dataset["p_value"].shape
    (2, 1, 1, 3, 100)
    """
    folder = None if config_dir is None else os.fspath(config_dir)
    config = compose_config(*overrides, config_dir=folder)
    for key, usual in (("task", "simulate"), ("resume", None)):
        if config[key] != usual:
            raise InputError(f"{key}={config[key]} works on files, and covbench.run writes none. Use the command line.")
    study = plan_study(config)
    idle = [f"{each} has no effect, since covbench.run starts no Hydra job." for each in overrides if _is_hydras(each)]
    for warning in (*study.warnings, *idle):
        warnings.warn(warning, stacklevel=2)
    command = command_line([*(["--config-dir", folder] if folder else []), *overrides])
    try:
        with open_workers(study.runner) as workers:
            dataset = simulate(study, workers, command, Console(stderr=True, markup=False) if progress else None)
    finally:
        dismiss_child()  # before the next call, the caller may reload a module that it has imported
    if dataset.sizes["message"] > 1:
        failures = message_counts(dataset).query("kind == 'failure'")
        for test, rows in failures.groupby("test", sort=False):
            warnings.warn(f"{test} failed on {rows['count'].sum()} replicates: {rows['message'].iloc[0]}", stacklevel=2)
    return dataset


def _is_hydras(override: str) -> bool:
    key = override.lstrip("+~")
    return key.startswith(("hydra.", "hydra/")) and not key.startswith("hydra.searchpath")
