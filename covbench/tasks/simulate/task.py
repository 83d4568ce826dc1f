"""`task=simulate`: run a calibration and power study."""

import json
from functools import partial
from pathlib import Path

from covbench._errors import InputError, RunError
from covbench._words import counted, shell_words
from covbench.config.keys import Config
from covbench.experiment.own_code.trust import remember
from covbench.experiment.plan.pieces import Piece, plan_pieces, warnings_of
from covbench.experiment.results.journal import JOURNAL
from covbench.experiment.results.manifest import MANIFEST, read_manifest
from covbench.experiment.results.published import with_caveat
from covbench.experiment.results.saved_plan import SavedPlan, numpy_changes
from covbench.experiment.results.summary import never_worked
from covbench.experiment.run.pieces import check_saved, simulate_pieces_into
from covbench.experiment.run.resume import plan_of
from covbench.experiment.versions import versions
from covbench.experiment.workers import open_workers
from covbench.tasks import Work
from covbench.tasks._shared.workspace import Workspace
from covbench.tasks.simulate.look import check_presentation
from covbench.tasks.simulate.outputs import write_outputs
from covbench.tasks.simulate.printing import console_summary


def prepare(config: Config, workspace: Workspace) -> Work:
    """Plan the study, and hold it against what its folder has."""
    pieces = plan_pieces(with_caveat(config, workspace.typed_keys))
    cautions = [*warnings_of(pieces), *check_presentation(config, pieces)]
    saved = _saved_plans(workspace.folder, pieces) if workspace.resuming else []
    cautions += dict.fromkeys(text for plan in saved for text in numpy_changes(plan, versions()))
    for plan in (plan_of(piece.study, "") for piece in pieces if piece.is_asked):
        remember(plan.entries(plan.tests), plan.config["seed"], workspace.folder)
    with_report = config["job_reports"] or workspace.role != "job"
    return partial(_run, pieces, bool(saved), cautions, with_report, Path.cwd(), workspace)


def _run(
    pieces: list[Piece], is_resumed: bool, cautions: list[str], with_report: bool, home: Path, workspace: Workspace
) -> None:
    """Compute what the folder lacks, and present the results."""
    folder, studies = workspace.folder, [piece.study for piece in pieces if piece.is_asked]
    workspace.say(*dict.fromkeys(note for study in studies for note in study.notes))
    workspace.warn(*cautions)
    labels = list(dict.fromkeys(label for study in studies for label in study.labels))
    distinct = {piece.computation: piece.study for piece in pieces if piece.is_asked}.values()
    cells = counted(sum(len(study.cells) for study in distinct), "cell")
    tests, replicates = counted(len(labels), f"{studies[0].design.hypothesis} test"), studies[0].replicates
    with open_workers(studies[0].runner, workspace.warn) as workers, workspace.resumable():
        workspace.announce(
            f"{'Resuming' if is_resumed else 'Running'} {tests} on {cells} of {replicates:,} replicates, in {folder}"
        )
        dataset = simulate_pieces_into(folder, pieces, workers, workspace.command, workspace.log, home)
    # A report that is there already must not fall behind.
    if with_report or (folder / "report.html").exists():
        with workspace.resumable():
            results, files = write_outputs(dataset, folder, studies[0].config["report"])
        workspace.show(*console_summary(results))
        workspace.list_files(folder, ["results.nc", *files])
    if broken := never_worked(dataset, labels):
        replay = shell_words(
            ["task=replay", f"run={folder}", f"replay.test={json.dumps(broken[0], ensure_ascii=False)}"]
        )
        raise RunError(f"{', '.join(broken)} never gave a p-value. To see why: python -m covbench {replay}")


def _saved_plans(folder: Path, pieces: list[Piece]) -> list[SavedPlan]:
    if (folder / MANIFEST).exists():
        raise InputError(f"resume={folder} is a sweep. Repeat the sweep's command, with -m.")
    plans = [plan for _, plan in check_saved(folder, pieces)]
    # A run that was killed in its first moment has left only these.
    is_bare = all(
        path.name.startswith(".") or path.name == JOURNAL or path.suffix == ".log" for path in folder.iterdir()
    )
    if not (plans or is_bare or read_manifest(folder)):
        raise InputError(f"resume={folder} holds no study. Name the folder that the earlier run printed.")
    return plans
