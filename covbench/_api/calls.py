"""What `covbench.run` and the other tasks share when they are called from Python."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from rich.console import Console

from covbench._errors import InputError, check_flag, warn
from covbench.config.from_python import ComposedJob, compose_jobs
from covbench.config.keys import Config
from covbench.config.overrides import command_line
from covbench.experiment.own_code.child import dismiss_child
from covbench.experiment.plan.settings import for_task
from covbench.experiment.progress import log_console
from covbench.experiment.results.published import with_caveat
from covbench.tasks import idle_keys

P = TypeVar("P")
R = TypeVar("R")


@dataclass(frozen=True)
class Call:
    """The arguments of a call."""

    task: str
    overrides: Sequence[str]
    mapping: Mapping[str, Any] | None
    multirun: bool
    config_dir: str | os.PathLike[str] | None
    progress: bool

    @property
    def console(self) -> Console | None:
        """Where progress is shown."""
        return log_console() if self.progress else None

    @property
    def command(self) -> str:
        """The command line that does the same, as far as there is one."""
        flags = [*["-m"] * self.multirun, *(["--config-dir", os.fspath(self.config_dir)] if self.config_dir else [])]
        return command_line([*flags, *self.overrides]) + "  # with further settings from Python" * bool(self.mapping)

    def planned(self, plan: Callable[[Config], P]) -> list[tuple[ComposedJob, P]]:
        """Return each job with its plan. In a sweep, a job that is refused costs a warning, unless all are."""
        folder = None if self.config_dir is None else os.fspath(self.config_dir)
        jobs = compose_jobs(self.overrides, self.mapping, folder, check_flag("multirun", self.multirun))
        for key in sorted(jobs[0].typed_keys):
            if key.startswith(("hydra.", "hydra/")) and not key.startswith(
                ("hydra.searchpath", "hydra.sweeper.params")
            ):
                warn(f"{key} has no effect, since a call from Python starts no Hydra job.")
        typed = {"task", *jobs[0].typed_keys}  # calling the function has named the task
        in_files = {key for job in jobs for key in job.files.changed_keys}
        warn(*(text for job in jobs for text in job.files.warnings), *idle_keys(self.task, typed, in_files))
        plans, refusals = [], []
        for job in jobs:
            try:
                plans.append((job, plan(self._checked(job))))
            except InputError as error:
                refusals.append((job, error))
        if not plans:
            raise refusals[0][1]
        warn(*(f"The job {' '.join(job.swept)} is left out: {error}" for job, error in refusals))
        return plans

    def _checked(self, job: ComposedJob) -> Config:
        config = job.config
        if config["task"] not in ("simulate", self.task) or config["resume"] is not None:
            key = "task" if config["resume"] is None else "resume"
            way_out = f"Call covbench.{config[key]}" if config[key] in _FUNCTIONS else "Use the command line"
            raise InputError(f"{key}={config[key]} does not suit this function, which writes no files. {way_out}.")
        return for_task(with_caveat(config, job.typed_keys) | {"task": self.task}, job.typed_keys)


_FUNCTIONS = ("sample_size", "scan", "timing", "analyze")


def each_result(plans: list[tuple[ComposedJob, P]], compute: Callable[[P], R]) -> list[tuple[dict[str, Any], R]]:
    """Return each job's swept values and result."""
    try:
        return [(job.values, compute(plan)) for job, plan in plans]
    finally:
        dismiss_child()  # before the next call, the caller may reload a module that it has imported
