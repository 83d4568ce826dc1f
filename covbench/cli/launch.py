"""Hand a sweep's jobs to Hydra's launcher, and learn how each one ended."""

import itertools
import json
import secrets
import traceback
from collections.abc import Mapping, Sequence
from contextlib import chdir, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

import psutil
from hydra.core.config_loader import ConfigLoader
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.types import HydraContext
from joblib import cpu_count
from omegaconf import DictConfig, read_write

from covbench._errors import RunError
from covbench._files import write_text
from covbench._words import first_line
from covbench.cli.application import job_log, job_variables, unreached_workers
from covbench.cli.dispatch import explain, prepare_task, task_of
from covbench.cli.sweep_plan import Sweep
from covbench.cli.workspace import workspace_for
from covbench.config.compose import plain_config
from covbench.config.overrides import literal
from covbench.experiment.results.manifest import SweepJob
from covbench.experiment.workers import worker_count
from covbench.methods._core.own import describe
from covbench.tasks import Work
from covbench.tasks._shared.workspace import Workspace

# A job reports through a file, since a launcher loses every return value when one job is killed.
_OUTCOME = ".outcome.json"
_UNFINISHED = "It did not finish"
_SERIAL_BATCH = 100  # a launcher keeps each job's configs until its batch is done


def launch(
    sweep: Sweep,
    jobs: Sequence[SweepJob],
    context: HydraContext,
    master: DictConfig,
    workspace: Workspace,
    flags: Sequence[str],
) -> None:
    """Run the jobs under the master's launcher, and set the `error` of each."""
    folder, settings = workspace.folder.absolute(), master.hydra.launcher
    at_once, batch_size = _concurrency(settings, len(jobs))
    if workspace.resuming and folder in Path(settings.get("submitit_folder", "")).parents:
        # Submitit would load any pickle that lay where it expects a result.
        settings.submitit_folder = f"${{hydra.sweep.dir}}/.submitit_{secrets.token_hex(3)}/%j"
    numbers = {str(folder / job.folder): number for number, job in enumerate(sweep.manifest.jobs)}
    cores = max(cpu_count() // at_once, 1) if at_once > 1 else None
    launcher = Plugins.instance().instantiate_launcher(
        replace(context, config_loader=cast(ConfigLoader, sweep.configs)), _JobFunction(flags, numbers, cores), master
    )
    for job in jobs:
        (folder / job.folder / _OUTCOME).unlink(missing_ok=True)
    waiting, step = list(jobs), min(batch_size, sweep.batch_size or batch_size)
    while waiting:
        batch, cause, earlier = waiting[:step], "it was stopped", _submitted(settings)
        try:
            overrides = [[*job.swept, literal("hydra.sweep.subdir", job.folder)] for job in batch]
            launcher.launch(overrides, initial_job_idx=numbers[str(folder / batch[0].folder)])
        except Exception as error:
            cause = first_line(error)
            _wait_for(_submitted(settings) - earlier, settings)
        # When one job dies, a launcher may drop those that have not begun. They get another turn.
        dropped = [job for job in batch if not (folder / job.folder / _OUTCOME).exists()]
        for job in batch:
            path = folder / job.folder / _OUTCOME
            outcome = json.loads(path.read_text("utf-8")) if path.exists() else _UNFINISHED
            job.error = f"{_UNFINISHED}: {cause}" if outcome == _UNFINISHED else outcome
        is_worth_it = len(dropped) < len(batch) and "submitit_folder" not in settings
        waiting[:step] = dropped if is_worth_it else []


def _concurrency(launcher: DictConfig, jobs: int) -> tuple[int, int]:
    """Return how many jobs share this machine at a time, and how many the launcher may be given at once."""
    match launcher["_target_"].rpartition(".")[2]:
        case "BasicLauncher":
            return 1, _SERIAL_BATCH
        case "JoblibLauncher":
            return min(worker_count(launcher.n_jobs), jobs), jobs
        case "LocalLauncher":  # it starts at once all that it is given
            return min(cpu_count(), jobs), cpu_count()
    return 1, jobs


def _submitted(launcher: DictConfig) -> set[str]:
    """Return the ids of the jobs that submitit has in its folder."""
    if "submitit_folder" not in launcher:
        return set()
    fixed = Path(*itertools.takewhile(lambda part: "%" not in part, Path(launcher.submitit_folder).parts))
    return {path.name.removesuffix("_submitted.pkl") for path in fixed.rglob("*_submitted.pkl")}


def _wait_for(ids: set[str], launcher: DictConfig) -> None:
    """Wait for submitit's jobs, whose launcher gives up at the first that fails, while others run or are queued."""
    if launcher["_target_"].endswith("SlurmLauncher"):
        from submitit import SlurmJob

        jobs: list[Any] = [SlurmJob(launcher.submitit_folder, each) for each in ids]
        for job in jobs:
            job.wait()
    else:  # a local job's id is that of its process, which is a child of ours
        psutil.wait_procs([child for child in psutil.Process().children() if str(child.pid) in ids])


@dataclass(frozen=True)
class _JobFunction:
    """What the launcher calls for each job, perhaps on another machine."""

    flags: Sequence[str]
    numbers: Mapping[str, int]  # by folder
    cores: int | None  # that a job may use, if jobs share a machine

    def __call__(self, task_config: DictConfig) -> None:
        folder = Path(HydraConfig.get().runtime.output_dir)
        write_text(folder / _OUTCOME, json.dumps(_UNFINISHED))
        try:
            self._run(task_config, folder)
        except Exception as error:
            message = explain(error)
            if message is None:
                traceback.print_exc()
            message = (message or describe(error)).removeprefix("Error: ")
            write_text(folder / _OUTCOME, json.dumps(message))
            raise RunError(message) from None  # for Hydra's callbacks
        write_text(folder / _OUTCOME, json.dumps(None))

    def _run(self, task_config: DictConfig, folder: Path) -> None:
        composed = HydraConfig.instance().cfg
        assert isinstance(composed, DictConfig)
        hydra = composed.hydra
        with read_write(hydra):  # the launcher counts only the jobs that it is given
            hydra.job.num = self.numbers[str(Path(hydra.sweep.dir, hydra.sweep.subdir))]
        config = plain_config(task_config)
        # The layout is that of the whole sweep, and may name keys or tests that one job does not have.
        config["report"] |= dict.fromkeys(("rows", "columns", "panels", "x", "tests"))
        n_jobs = config["runner"].get("n_jobs", -1)
        if self.cores and type(n_jobs) is int and not 0 <= n_jobs <= self.cores:
            config["runner"]["n_jobs"] = self.cores
        task = task_of(config)
        # Whether the sweep is resumed or the job is requeued, it goes on with what its folder holds.
        has_work = any((folder / name).exists() for name in task.resumes_from)
        workspace = workspace_for(composed, folder, "resume" if has_work else "hydra.sweep.dir", self.flags, "job")
        # The sweep prints one table for all its studies, and several progress bars cannot share a terminal.
        workspace.out.quiet = task.name == "simulate"
        workspace.log.is_interactive &= self.cores is None

        def prepare() -> Work:
            with chdir(hydra.runtime.cwd):
                return prepare_task(config, workspace)

        with job_variables(composed), job_log(workspace.command), workspace.claim(prepare) as work:
            workspace.warn(*unreached_workers(composed, config))
            with nullcontext() if task.writes else chdir(hydra.runtime.cwd):
                work()
