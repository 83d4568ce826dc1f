"""Plan a sweep: its jobs and their folders, checked before anything is written."""

import re
import shutil
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from hydra.core.config_loader import ConfigLoader
from omegaconf import DictConfig, OmegaConf

from covbench._errors import InputError, check_count
from covbench._files import inner_folder
from covbench.cli.application import check_settings, job_variables
from covbench.cli.dispatch import check_task_keys, prepare_task
from covbench.cli.workspace import drop_hydras_links, place_in, workspace_for
from covbench.config.compose import make_current, plain_config, resolved
from covbench.config.keys import Config
from covbench.config.overrides import key_of, parsed, typed_keys
from covbench.config.sweeps import expand
from covbench.experiment.draw.design import PLACE
from covbench.experiment.plan.memory import GatheredSize
from covbench.experiment.plan.pieces import Piece, plan_pieces
from covbench.experiment.plan.settings import for_task, variants
from covbench.experiment.results.files import saved_plans
from covbench.experiment.results.manifest import MANIFEST, Manifest, SweepJob, read_manifest
from covbench.experiment.results.saved_plan import SavedPlan
from covbench.experiment.run.pieces import check_saved
from covbench.experiment.run.resume import check_left_out
from covbench.tasks import idle_keys
from covbench.tasks._shared.workspace import Workspace
from covbench.tasks.simulate.look import check_presentation


def plan_sweep(loader: ConfigLoader, master: DictConfig, workspace: Workspace) -> "Sweep":
    """Give each job its folder and check its config. If no job is fit to run, refuse the sweep."""
    sweep = Sweep(loader, master, workspace)
    for job in sweep.jobs:
        sweep.check(job)
    if not sweep.by_launcher:
        raise InputError(sweep.jobs[0].error)
    mine = {job.identity for job in sweep.jobs}
    for job in sweep.manifest.jobs:
        if job.identity not in mine:
            sweep.check_left_out(job)
    return sweep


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


class Sweep:
    """A sweep's jobs. As each is checked, the memory that gathering them will take is added up."""

    def __init__(self, loader: ConfigLoader, master: DictConfig, workspace: Workspace) -> None:
        self._master, self._workspace, path = master, workspace, workspace.folder / MANIFEST
        if workspace.resuming and not path.is_file():
            raise InputError(f"resume={workspace.folder} is not a sweep. Name a sweep's folder, or leave out -m.")
        saved = read_manifest(workspace.folder) if workspace.resuming else None
        earlier = ([job.values for job in saved.jobs], saved.commands[0]) if saved else ((), "")
        self.configs, expanded = expand(loader, master, *earlier)
        asked = [SweepJob(*each) for each in expanded]
        self.manifest = saved or Manifest(path, list(asked[0].values))
        self.jobs = _enter(self.manifest, asked)  # of this command; one that has an error is not launched
        batch_size = resolved(master, "hydra.sweeper.max_batch_size")
        self.batch_size = None if batch_size is None else check_count("hydra.sweeper.max_batch_size", batch_size)
        # The jobs under each launcher, by its settings as YAML. A swept file may choose its own.
        self.by_launcher: dict[str, list[SweepJob]] = defaultdict(list)
        self.warnings: list[str] = []
        self.report: Config = {}  # the section of that name
        self._numbers = {job.identity: number for number, job in enumerate(self.manifest.jobs)}
        self._folders = {job.folder for job in self.manifest.jobs}
        self._size = GatheredSize(job.values for job in self.manifest.jobs)
        self._examples: list[Piece] = []  # those of one job of this command

    def check(self, job: SweepJob) -> None:
        """Check a job of the command. Its own faults become its `error`; those of the sweep are raised."""
        try:
            composed = self._compose(job)
            with job_variables(composed):
                pieces = self._plan(composed, config := plain_config(composed))
        except InputError as error:
            job.error = str(error)
            self._name_folder(job, str(self._numbers[job.identity]))
            # Its saved results would be gathered unchecked. And a value such as alpha=2 is a slip in the command,
            # whereas a group's key may well suit only some of the swept files.
            is_slip = re.match(r"\w+=\S+ must be ", job.error)
            if is_slip or self._saved_plans(job):
                raise
            return
        files = self.configs.users_files(composed)
        self.warnings += [*files.warnings, *idle_keys(config["task"], typed_keys(composed), files.changed_keys)]
        folder = inner_folder(self._workspace.folder, job.folder)
        self._check_hydra(composed)
        if pieces:
            self._examples = pieces
            for values, plan in check_saved(folder, pieces) if self._workspace.resuming else ():
                self._size.add(values, plan.cells, plan.tests, plan.replicates)
            for values, study in ((piece.values, piece.study) for piece in pieces if piece.is_asked):
                self._size.add(values, study.cells, study.labels, study.most_replicates)
            self._size.check(pieces[0].study.runner)
        if not self._workspace.resuming:
            replace(self._workspace, folder=folder).refuse_used()
        if folder.exists():
            drop_hydras_links(composed)
        self.by_launcher[OmegaConf.to_yaml(composed.hydra.launcher)].append(job)

    def check_left_out(self, job: SweepJob) -> None:
        """Check that the command is compatible with a saved job that it does not ask for, since all are gathered."""
        plans = self._saved_plans(job)
        if not plans or not self._examples:
            return
        if sorted(map(key_of, parsed(job.swept))) != sorted(self.manifest.keys):
            raise InputError(
                f"{self.manifest.path} has overrides for job {job.folder} that are not those of its "
                "swept keys. Restore it, or resume each job's folder by itself."
            )
        composed = self._compose(job)
        with job_variables(self._master):
            configs = variants(plain_config(composed))
        studies = [piece.study for piece in self._examples]
        for values, plan in plans:
            place = plan.config.get(PLACE)
            config = next((each for each in configs if each.get(PLACE) == place), configs[0])
            check_left_out(
                plan, config, next((each for each in studies if each.config.get(PLACE) == place), studies[0])
            )
            self._size.add(values, plan.cells, plan.tests, plan.replicates)
        self._size.check(studies[0].runner)

    def _saved_plans(self, job: SweepJob) -> list[tuple[dict[str, Any], SavedPlan]]:
        return saved_plans(inner_folder(self._workspace.folder, job.folder)) if self._workspace.resuming else []

    def _compose(self, job: SweepJob) -> DictConfig:
        """Return a job's config as it will be when the job runs."""
        composed = self.configs.compose(job.swept)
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

    def _plan(self, composed: DictConfig, config: Config) -> list[Piece]:
        """Check a job, and return its pieces if it is a study. Until one is fit, they are checked to the end."""
        check_task_keys(config, "job", typed_keys(composed))
        is_first = not self.by_launcher
        if config["task"] == "simulate":
            pieces = plan_pieces(for_task(config, typed_keys(composed)), trial=is_first)
            if is_first:
                self.report = config["report"]
                check_presentation(config, pieces, [job.values for job in self.manifest.jobs])
            return pieces
        if is_first:
            folder = Path(composed.hydra.runtime.output_dir)
            prepare_task(config, workspace_for(composed, folder, "hydra.sweep.dir", (), "job"))
        return []

    def _check_hydra(self, composed: DictConfig) -> None:
        """Object to a launcher that cannot work, and to a swept file that sets what belongs to the whole sweep."""
        if composed.hydra.launcher["_target_"].endswith("SlurmLauncher") and not shutil.which("sbatch"):
            raise InputError("hydra/launcher=submitit_slurm finds no sbatch here. Run it where Slurm is installed.")
        job, whole = _whole_sweeps_settings(composed), _whole_sweeps_settings(self._master)
        for key in (key for key in job if job[key] != whole[key]):
            check_settings(composed)
            text = f"{key} belongs to the whole sweep, and a swept file sets it. Set it in the command instead."
            if key != "hydra.sweep.dir":
                raise InputError(text)
            self.warnings.append(text)


def _whole_sweeps_settings(composed: DictConfig) -> Config:
    parts = ("callbacks", "sweeper", "sweep")
    callbacks, sweeper, sweep = (cast(Config, OmegaConf.to_container(composed.hydra[key])) for key in parts)
    return {"hydra.callbacks": callbacks, "hydra.sweeper": sweeper, "hydra.sweep.dir": sweep["dir"]}
