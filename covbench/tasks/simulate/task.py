"""`task=simulate`: run a calibration and power study."""

from pathlib import Path

import xarray as xr

from covbench._errors import InputError, RunError
from covbench._words import counted
from covbench.config.keys import Config
from covbench.experiment.plan.study import Study, plan_study
from covbench.experiment.results.arrays import ResultArrays
from covbench.experiment.results.files import read_arrays
from covbench.experiment.results.journal import JOURNAL
from covbench.experiment.results.manifest import MANIFEST
from covbench.experiment.results.summary import never_worked
from covbench.experiment.run.resume import check_compatible
from covbench.experiment.run.runner import simulate_into
from covbench.experiment.workers import open_workers
from covbench.tasks._shared.printing import print_files
from covbench.tasks._shared.workspace import Workspace
from covbench.tasks.simulate.outputs import write_outputs
from covbench.tasks.simulate.printing import print_summary


def run(config: Config, workspace: Workspace) -> None:
    """Plan the study, compute what its folder lacks, and present the results."""
    study = plan_study(config)
    workspace.say(*study.notes)
    workspace.warn(*study.warnings)
    with workspace.claim() as folder:
        dataset = _compute(study, workspace)
        with workspace.resumable():
            summary, files = write_outputs(dataset, folder)
    print_summary(dataset, summary, workspace)
    print_files(folder, ["results.nc", *files], workspace)
    if broken := never_worked(summary[summary["test"].isin([each.label for each in study.methods])]):
        raise RunError(
            f"{', '.join(broken)} never gave a p-value. To see why: python -m covbench task=replay run={folder}"
        )


def _compute(study: Study, workspace: Workspace) -> xr.Dataset:
    """Run or resume a study in a claimed folder, and return its dataset."""
    folder = workspace.folder
    saved = _saved_results(folder, study, is_job=workspace.role == "job") if workspace.resuming else None
    with open_workers(study.runner) as workers:
        workspace.record_config()
        cells, tests = counted(len(study.cells), "cell"), counted(len(study.methods), f"{study.design.hypothesis} test")
        workspace.log.print(
            f"{'Resuming' if saved else 'Running'} {tests} on {cells} of {study.replicates:,} replicates, in {folder}",
            soft_wrap=True,
        )
        with workspace.resumable():
            return simulate_into(folder, study, saved, workers, workspace.command, workspace.log)


def _saved_results(folder: Path, study: Study, is_job: bool) -> ResultArrays | None:
    if (folder / MANIFEST).exists():
        raise InputError(f"resume={folder} is a sweep. Repeat the sweep's command, with -m.")
    saved = read_arrays(folder)
    if saved:
        check_compatible(saved.plan, study)
    # A run that was killed in its first moment has left only these.
    elif not is_job and not all(path.name.startswith(".") or path.name == JOURNAL for path in folder.iterdir()):
        raise InputError(f"resume={folder} holds no study. Name the folder that the earlier run printed.")
    return saved
