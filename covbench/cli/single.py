"""A command without a sweep: check it, claim its folder, and have Hydra run it."""

import os
import re
import sys
from collections.abc import Sequence
from contextlib import chdir, nullcontext
from dataclasses import replace
from functools import partial
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import Any, cast

from hydra.core.config_loader import ConfigLoader
from omegaconf import DictConfig, OmegaConf

from covbench.cli.application import job_log, job_variables, run_hydra, unreached_workers
from covbench.cli.dispatch import prepare_task, task_of
from covbench.cli.workspace import chosen_folder, drop_hydras_links, log_files, place_in, workspace_for
from covbench.config.compose import plain_config
from covbench.config.keys import Config
from covbench.config.origins import hydra_arguments, users_files
from covbench.config.overrides import literal, typed_keys
from covbench.tasks import Work, idle_keys
from covbench.tasks._shared.workspace import Workspace


class _WithoutDask(PathFinder):
    """Makes Dask look uninstalled, for a command that can use none of it.

    Otherwise xarray spends a second on importing it, only to learn that our arrays are not Dask's.
    """

    @classmethod
    def find_spec(cls, fullname: str, *arguments: Any, **options: Any) -> ModuleSpec | None:
        return None if fullname == "dask" else super().find_spec(fullname, *arguments, **options)


def run_single(loader: ConfigLoader, composed: DictConfig, flags: Sequence[str]) -> None:
    """Run the config's task. Its input is read before Hydra starts, and so from the folder that the user is in."""
    files = users_files(loader, composed)
    workspace = workspace_for(composed, *chosen_folder(composed, "hydra.run.dir"), flags)
    workspace = replace(workspace, keys_in_files=files.keys)
    place_in(composed, workspace.folder)
    logs, home = log_files(composed), Path.cwd()

    def prepare(source: DictConfig = composed) -> Work:
        with chdir(home), job_variables(composed):
            return prepare_task(plain_config(source), workspace)

    with job_variables(composed):
        config = plain_config(composed)
    task = task_of(config)
    runs_other_code = task.reads_run or composed.hydra.callbacks or re.search("dask|_target_", str(config))
    if "xarray" not in sys.modules and not runs_other_code:
        sys.meta_path[:] = [_WithoutDask if finder is PathFinder else finder for finder in sys.meta_path]

    def job(work: Work, given: DictConfig) -> None:
        with job_variables(composed), job_log(workspace.command):
            workspace.warn(*files.warnings, *idle_keys(task.name, workspace.typed_keys, files.changed_keys))
            workspace.warn(*_idle_settings(composed, config, workspace))
            is_changed = OmegaConf.to_container(given) != _without_hydra(composed)  # as a callback may do
            (prepare(given) if is_changed else work)()

    if task.writes:
        place = [literal("hydra.run.dir", workspace.folder)]
    else:
        place = ["hydra.run.dir=.", "hydra.output_subdir=null", *(literal(key, os.devnull) for key in logs)]
    with workspace.claim(prepare) if task.writes else nullcontext(prepare()) as work:
        if task.writes:
            drop_hydras_links(composed)
        with workspace.repeatable() if task.writes and not task.resumes_from else nullcontext():
            run_hydra(composed.hydra.job.config_name, [*hydra_arguments(loader, composed), *place], partial(job, work))


def _without_hydra(composed: DictConfig) -> Config:
    return {key: value for key, value in cast(Config, OmegaConf.to_container(composed)).items() if key != "hydra"}


def _idle_settings(composed: DictConfig, config: Config, workspace: Workspace) -> list[str]:
    """Return a warning for each of Hydra's settings that does nothing in this command."""
    for_sweeps = ("hydra/launcher", "hydra.launcher", "hydra.sweeper", "hydra.sweep.subdir")
    idle = sorted(key for key in typed_keys(composed) if key.startswith(for_sweeps))
    if not idle and composed.hydra.sweeper.get("params"):
        idle.append("hydra.sweeper.params")
    if not idle and (launcher := composed.hydra.runtime.choices.get("hydra/launcher")) != "basic":
        idle.append(f"hydra/launcher={launcher}")
    warnings = [f"{key} applies only to a sweep, so this command runs here, once. Add -m to use it." for key in idle]
    if not task_of(config).writes and workspace.key in workspace.typed_keys:
        warnings.append(f"task={config['task']} keeps no folder of its own, so {workspace.key} is not made.")
    return warnings + unreached_workers(composed, config)
