"""A multirun: run a job for each combination of the swept values, and gather the studies among them."""

import json
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import pandas as pd
from hydra.core.config_loader import ConfigLoader
from hydra.types import HydraContext
from omegaconf import DictConfig, OmegaConf

from covbench._errors import RunError
from covbench._files import inner_folder, write_csv, write_text
from covbench._words import counted
from covbench.cli.application import run_hydra_sweep
from covbench.cli.launch import launch
from covbench.cli.sweep_plan import Sweep, plan_sweep
from covbench.cli.workspace import chosen_folder, workspace_for
from covbench.config.keys import Config
from covbench.config.overrides import literal, typed
from covbench.experiment.results.files import RESULTS, write_gathered
from covbench.experiment.results.manifest import Manifest
from covbench.experiment.results.sweep import stacked
from covbench.tasks._shared.workspace import Workspace
from covbench.tasks.simulate.outputs import write_outputs
from covbench.tasks.simulate.printing import console_summary

_SAMPLE_SIZES = "sample_size.csv"


def run_sweep(loader: ConfigLoader, master: DictConfig, flags: Sequence[str]) -> None:
    """Run or resume a sweep. A job that fails is reported at the end, and costs no other its results."""
    workspace = workspace_for(master, *chosen_folder(master, "hydra.sweep.dir"), flags, "sweep")
    folder = workspace.folder

    def launch_and_gather(sweep: Sweep, running: DictConfig, context: HydraContext) -> None:
        """Be Hydra's sweeper. `running` is the master config as Hydra has composed it again."""
        OmegaConf.copy_cache(master, running)
        with workspace.resumable(), sweep.manifest.at_work(workspace.command):
            workspace.announce(f"Sweeping {counted(len(sweep.jobs), 'job')} in {folder}")
            for launcher, jobs in sweep.by_launcher.items():
                running.hydra.launcher = None  # or the new settings would be checked by the old launcher's schema
                running.hydra.launcher = OmegaConf.create(launcher)
                write_text(folder / "multirun.yaml", OmegaConf.to_yaml(running))
                launch(sweep, jobs, context, running, workspace, flags)
            sweep.manifest.save()
            _present(sweep.manifest, sweep.report, workspace)

    with workspace.claim(partial(plan_sweep, loader, master, workspace)) as sweep:
        workspace.warn(*dict.fromkeys(sweep.warnings))
        if refused := [job for job in sweep.jobs if job.error]:
            workspace.warn(f"{counted(len(refused), 'job')} will not be run, such as {refused[0]}: {refused[0].error}")
        arguments = [*typed(master), literal("hydra.sweep.dir", folder.absolute())]
        run_hydra_sweep(master.hydra.job.config_name, arguments, partial(launch_and_gather, sweep))
    if failed := [job for job in sweep.jobs if job.error]:
        lines = "".join(f"\n  {job}: {job.error}" for job in failed)
        raise RunError(
            f"{len(failed)} of {len(sweep.jobs)} jobs failed. Whatever was computed is kept.{lines}\n"
            f"Once that is mended, repeat the command with {workspace.resume_hint}"
        )


def _present(manifest: Manifest, report: Config, workspace: Workspace) -> None:
    folder, files = workspace.folder, []
    if dataset := write_gathered(folder, Path.cwd()):
        results, written = write_outputs(dataset, folder, report)
        files += [RESULTS, *written]
        workspace.say(*json.loads(dataset.attrs["notes"]))
        workspace.show(*console_summary(results))
    searches = [
        (job.values, pd.read_csv(path, keep_default_na=False, na_values=""))
        for job in manifest.jobs
        if (path := inner_folder(folder, job.folder) / _SAMPLE_SIZES).is_file()
    ]
    if searches:
        write_csv(folder / _SAMPLE_SIZES, stacked(searches).convert_dtypes())
        files.append(_SAMPLE_SIZES)
    workspace.list_files(folder, [*files, "a folder for each job"])
