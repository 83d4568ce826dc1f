"""Plan a sweep: its jobs and their folders, checked before anything is written."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import cast

from hydra.core.config_loader import ConfigLoader
from omegaconf import DictConfig, OmegaConf

from covbench._errors import InputError, check_count
from covbench._files import inner_folder
from covbench.cli.application import check_settings, job_variables
from covbench.cli.dispatch import check_task_keys, prepare_task
from covbench.cli.workspace import drop_hydras_links, place_in, workspace_for
from covbench.config.compose import make_current, plain_config, resolved
from covbench.config.keys import Config
from covbench.config.overrides import key_of, parsed, typed
from covbench.config.sweeps import JobConfigs, combinations, sweep_overrides
from covbench.experiment.plan.memory import GatheredSize
from covbench.experiment.plan.study import Study, plan_study
from covbench.experiment.results.files import read_arrays
from covbench.experiment.results.manifest import MANIFEST, Manifest, SweepJob, read_manifest
from covbench.experiment.run.resume import check_compatible, check_left_out
from covbench.tasks._shared.workspace import Workspace


@dataclass
class Sweep:
    """A sweep that may start."""

    manifest: Manifest
    jobs: list[SweepJob]  # of this command; one that has an error is not launched
    configs: JobConfigs
    batch_size: int | None
    # The jobs under each launcher, by its settings as YAML. A swept file may choose its own.
    by_launcher: dict[str, list[SweepJob]] = field(default_factory=lambda: defaultdict(list))
    warnings: list[str] = field(default_factory=list)


def plan_sweep(loader: ConfigLoader, master: DictConfig, workspace: Workspace) -> Sweep:
    """Give each job its folder and check its config. If no job is fit to run, refuse the sweep."""
    saved = read_manifest(workspace.folder) if workspace.resuming else None
    shared, asked = _expand(loader, master, saved)
    manifest = saved or Manifest(list(asked[0].values))
    batch_size = resolved(master, "hydra.sweeper.max_batch_size")
    sweep = Sweep(
        manifest,
        _enter(manifest, asked),
        JobConfigs(loader, master.hydra.job.config_name, [*typed(master, "hydra"), *shared]),
        None if batch_size is None else check_count("hydra.sweeper.max_batch_size", batch_size),
    )
    checker = _Checker(sweep, master, workspace)
    for job in sweep.jobs:
        checker.check(job)
    if not sweep.by_launcher:
        raise InputError(sweep.jobs[0].error)
    mine = {job.identity for job in sweep.jobs}
    for job in manifest.jobs:
        if job.identity not in mine:
            checker.check_left_out(job)
    return sweep


def _expand(loader: ConfigLoader, master: DictConfig, saved: Manifest | None) -> tuple[list[str], list[SweepJob]]:
    """Return the overrides that all jobs share, and the jobs of this command."""
    overrides = sweep_overrides(master)
    last = {key_of(each): each for each in overrides}
    keys = [key for key, each in last.items() if each.is_sweep_override()]
    if saved:
        for key in {*keys} - {*saved.keys} | {*saved.keys} - last.keys():
            raise InputError(
                f"{key} does not fit the saved sweep, which is over {', '.join(saved.keys) or 'no key'}. "
                f"Sweep over the same keys. It began as: {saved.commands[0]}"
            )
        keys = saved.keys
    jobs = [
        SweepJob({key: value for key, (value, _) in zip(keys, choices, strict=True)}, [line for _, line in choices])
        for choices in combinations([last[key] for key in keys], loader)
    ]
    return [str(each.input_line) for each in overrides if key_of(each) not in keys], jobs


def _enter(manifest: Manifest, asked: Sequence[SweepJob]) -> list[SweepJob]:
    """Return the manifest's entry for each job, which is set by the command's overrides and never by saved ones."""
    known = {job.identity: job for job in manifest.jobs}
    entries = {}
    for job in asked:
        if job.identity not in known:
            known[job.identity] = job
            manifest.jobs.append(job)
        entry = entries[job.identity] = known[job.identity]
        entry.swept, entry.error = job.swept, None
    return list(entries.values())


class _Checker:
    """Checks a sweep's jobs in turn, and adds up the memory that gathering them will take."""

    def __init__(self, sweep: Sweep, master: DictConfig, workspace: Workspace) -> None:
        self._sweep, self._master, self._workspace = sweep, master, workspace
        self._numbers = {job.identity: number for number, job in enumerate(sweep.manifest.jobs)}
        self._folders = {job.folder for job in sweep.manifest.jobs}
        self._size = GatheredSize(sweep.manifest.jobs)
        self._example: tuple[Study, Config] | None = None  # a study of this command

    def check(self, job: SweepJob) -> None:
        """Check a job of the command. Its own faults become its `error`; those of the sweep are raised."""
        try:
            composed = self._compose(job)
            with job_variables(composed):
                config = plain_config(composed)
                study = self._plan(composed, config)
        except InputError as error:
            job.error = str(error)
            self._name_folder(job, str(self._numbers[job.identity]))
        folder = inner_folder(self._workspace.folder, job.folder)
        if saved := read_arrays(folder) if self._workspace.resuming else None:
            self._size.add(saved.plan.cells, saved.plan.tests, saved.replicates)
            if job.error:
                raise InputError(job.error)
        if job.error:
            return
        self._check_hydra(composed)
        if study:
            if saved:
                check_compatible(saved.plan, study)
            self._example = study, config
            self._size.add(study.cells, [method.label for method in study.methods], study.most_replicates)
            self._size.check(study.runner)
        if not self._workspace.resuming:
            replace(self._workspace, folder=folder).refuse_used()
        if folder.exists():
            drop_hydras_links(composed)
        self._sweep.by_launcher[OmegaConf.to_yaml(composed.hydra.launcher)].append(job)

    def check_left_out(self, job: SweepJob) -> None:
        """Hold the command against a saved job that it does not ask for, since all are gathered."""
        saved = read_arrays(inner_folder(self._workspace.folder, job.folder))
        if not saved or not self._example:
            return
        if [key_of(each) for each in parsed(job.swept)] != self._sweep.manifest.keys:
            raise InputError(
                f"{self._workspace.folder / MANIFEST} has overrides for job {job.folder} that are not those of its "
                "swept keys. Restore it, or resume each job's folder by itself."
            )
        composed = self._compose(job)
        with job_variables(self._master):
            check_left_out(saved.plan, plain_config(composed), *self._example)
        self._size.add(saved.plan.cells, saved.plan.tests, saved.replicates)
        self._size.check(self._example[0].runner)

    def _compose(self, job: SweepJob) -> DictConfig:
        """Return a job's config as it will be when the job runs."""
        composed = self._sweep.configs.compose(job.swept)
        OmegaConf.copy_cache(self._master, composed)
        composed.hydra.job.num = composed.hydra.job.id = self._numbers[job.identity]
        make_current(composed)
        self._name_folder(job, str(resolved(composed, "hydra.sweep.subdir")))
        place_in(composed, self._workspace.folder / job.folder)
        return composed

    def _name_folder(self, job: SweepJob, name: str) -> None:
        if not job.folder:
            job.folder = f"{name}_{self._numbers[job.identity]}" if name in {"", "."} or name in self._folders else name
            self._folders.add(job.folder)

    def _plan(self, composed: DictConfig, config: Config) -> Study | None:
        """Check a job, and return its study if it is one. Until one is fit, they are checked to the end."""
        check_task_keys(config, "job")
        is_first = not self._sweep.by_launcher
        if config["task"] == "simulate":
            return plan_study(config, trial=is_first)
        if is_first:
            folder = Path(composed.hydra.runtime.output_dir)
            prepare_task(config, workspace_for(composed, folder, "hydra.sweep.dir", (), "job"))
        return None

    def _check_hydra(self, composed: DictConfig) -> None:
        """Object to a swept file that sets what Hydra takes from the sweep as a whole."""
        job, whole = _whole_sweeps_settings(composed), _whole_sweeps_settings(self._master)
        for key in (key for key in job if job[key] != whole[key]):
            check_settings(composed)
            text = f"{key} belongs to the whole sweep, and a swept file sets it. Set it in the command instead."
            if key != "hydra.sweep.dir":
                raise InputError(text)
            self._sweep.warnings = [text]


def _whole_sweeps_settings(composed: DictConfig) -> Config:
    parts = ("callbacks", "sweeper", "sweep")
    callbacks, sweeper, sweep = (cast(Config, OmegaConf.to_container(composed.hydra[key])) for key in parts)
    return {"hydra.callbacks": callbacks, "hydra.sweeper": sweeper, "hydra.sweep.dir": sweep["dir"]}
