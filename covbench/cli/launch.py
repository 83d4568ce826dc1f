"""Hand a sweep's jobs to Hydra's launcher, and learn how each one ended."""

import functools
import json
import time
import traceback
from collections.abc import Sequence
from pathlib import Path

from hydra._internal.callbacks import Callbacks
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.types import HydraContext
from omegaconf import DictConfig, open_dict, read_write

from covbench._files import write_text
from covbench.cli.dispatch import explain, run_task
from covbench.cli.workspace import workspace_for
from covbench.config.compose import plain_config, quote
from covbench.experiment.results.manifest import SweepJob
from covbench.experiment.workers import core_count, worker_count
from covbench.methods._core.own import describe
from covbench.tasks._shared.workspace import Workspace, is_locked

# A job reports through a file, since a launcher loses every return value when one job is killed.
_OUTCOME = ".outcome.json"
# The workspace writes Hydra's record, once the job's config has been accepted.
_QUIET = ["hydra.output_subdir=null", "hydra/job_logging=none", "hydra/hydra_logging=none", "hydra.job.chdir=false"]


def launch(
    loader: ConfigLoaderImpl,
    composed: DictConfig,
    shared: list[str],
    jobs: Sequence[SweepJob],
    sweep: Workspace,
    flags: Sequence[str],
) -> None:
    """Run the jobs, and set the `error` of each."""
    folder = sweep.folder.resolve()
    at_once, in_waves = _concurrency(composed.hydra.launcher, len(jobs))
    cores = max(core_count() // at_once, 1) if at_once > 1 else None
    with read_write(composed):
        composed.hydra.sweep.dir = str(folder)
        composed.hydra.hydra_logging = {"version": 1, "root": None, "disable_existing_loggers": False}
    launcher = Plugins.instance().instantiate_launcher(
        hydra_context=HydraContext(config_loader=loader, callbacks=Callbacks(composed)),
        task_function=functools.partial(_run_job, flags, sweep.resuming, cores),
        config=composed,
    )
    for job in jobs:
        (folder / job.folder / _OUTCOME).unlink(missing_ok=True)
    step = at_once if in_waves else len(jobs)
    for first in range(0, len(jobs), step):
        wave, cause = jobs[first : first + step], "it was stopped"
        overrides = [[*shared, *job.swept, *_QUIET, *_place(folder, job)] for job in wave]
        try:
            launcher.launch(overrides, initial_job_idx=first)
        except Exception as error:
            cause = describe(error)
            while any(is_locked(folder / job.folder) for job in wave):  # the other jobs may live on
                time.sleep(1)
        for job in wave:
            outcome = folder / job.folder / _OUTCOME
            job.error = json.loads(outcome.read_text("utf-8")) if outcome.exists() else f"It did not finish: {cause}"


def _place(folder: Path, job: SweepJob) -> list[str]:
    return [f"hydra.sweep.dir={quote(str(folder))}", f"hydra.sweep.subdir={quote(job.folder)}"]


def _concurrency(launcher: DictConfig, jobs: int) -> tuple[int, bool]:
    """Return how many jobs share this machine at a time, and whether we must hold the launcher to that."""
    kind = launcher["_target_"].rpartition(".")[2]
    if kind == "JoblibLauncher":
        return min(worker_count(launcher.n_jobs), jobs), False
    # Submitit's local mode starts at once all that it is given.
    return (min(core_count(), jobs), True) if kind == "LocalLauncher" else (1, False)


def _run_job(flags: Sequence[str], resuming: bool, cores: int | None, composed: DictConfig) -> None:
    folder = Path(HydraConfig.get().runtime.output_dir)
    message = None
    try:
        config = plain_config(composed)
        with read_write(composed), open_dict(composed):
            composed.hydra = HydraConfig.get()
        n_jobs = config["runner"].get("n_jobs", -1)
        if cores and type(n_jobs) is int and not 0 <= n_jobs <= cores:
            config["runner"]["n_jobs"] = cores
        workspace = workspace_for(composed, folder, "resume" if resuming else "hydra.sweep.dir", flags, "job")
        # The sweep prints one table for all its studies, and several progress bars cannot share a terminal.
        workspace.out.quiet = config["task"] == "simulate"
        workspace.log.is_interactive &= cores is None
        run_task(config, workspace)
    except Exception as error:
        message = explain(error)
        if message is None:
            traceback.print_exc()
        message = (message or describe(error)).removeprefix("Error: ")
    write_text(folder / _OUTCOME, json.dumps(message))
