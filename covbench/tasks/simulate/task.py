"""`task=simulate`: run a calibration and power study."""

from functools import partial
from pathlib import Path

from covbench._errors import InputError, RunError
from covbench._words import counted
from covbench.config.keys import Config
from covbench.experiment.own_code.trust import remember
from covbench.experiment.plan.study import Study, plan_study
from covbench.experiment.results.arrays import ResultArrays
from covbench.experiment.results.files import read_arrays
from covbench.experiment.results.journal import JOURNAL
from covbench.experiment.results.manifest import MANIFEST
from covbench.experiment.results.saved_plan import numpy_changes
from covbench.experiment.results.summary import never_worked
from covbench.experiment.run.resume import check_compatible, plan_of
from covbench.experiment.run.runner import simulate_into
from covbench.experiment.versions import versions
from covbench.experiment.workers import open_workers
from covbench.tasks import Work
from covbench.tasks._shared.printing import print_files
from covbench.tasks._shared.workspace import Workspace
from covbench.tasks.simulate.outputs import write_outputs
from covbench.tasks.simulate.printing import print_summary


def prepare(config: Config, workspace: Workspace) -> Work:
    """Plan the study, and hold it against what its folder has."""
    study = plan_study(config)
    saved = _saved_results(workspace.folder, study) if workspace.resuming else None
    plan = plan_of(study, "")
    remember(plan.entries(plan.tests), config["seed"], workspace.folder)
    return partial(_run, study, saved, config["job_reports"], workspace)


def _run(study: Study, saved: ResultArrays | None, with_report: bool, workspace: Workspace) -> None:
    """Compute what the folder lacks, and present the results."""
    folder = workspace.folder
    workspace.say(*study.notes)
    workspace.warn(*study.warnings, *(numpy_changes(saved.plan, versions()) if saved else ()))
    cells, tests = counted(len(study.cells), "cell"), counted(len(study.methods), f"{study.design.hypothesis} test")
    with open_workers(study.runner) as workers, workspace.resumable():
        workspace.announce(
            f"{'Resuming' if saved else 'Running'} {tests} on {cells} of {study.replicates:,} replicates, in {folder}"
        )
        dataset = simulate_into(folder, study, saved, workers, workspace.command, workspace.log)
    # A report that is there already must not fall behind.
    if with_report or (folder / "report.html").exists():
        with workspace.resumable():
            summary, files = write_outputs(dataset, folder)
        print_summary(dataset, summary, workspace)
        print_files(folder, ["results.nc", *files], workspace)
    if broken := never_worked(dataset, [each.label for each in study.methods]):
        raise RunError(
            f"{', '.join(broken)} never gave a p-value. To see why: python -m covbench task=replay run={folder}"
        )


def _saved_results(folder: Path, study: Study) -> ResultArrays | None:
    if (folder / MANIFEST).exists():
        raise InputError(f"resume={folder} is a sweep. Repeat the sweep's command, with -m.")
    saved = read_arrays(folder)
    if saved:
        check_compatible(saved.plan, study)
    # A run that was killed in its first moment has left only these.
    elif not all(
        path.name.startswith(".") or path.name == JOURNAL or path.suffix == ".log" for path in folder.iterdir()
    ):
        raise InputError(f"resume={folder} holds no study. Name the folder that the earlier run printed.")
    return saved
