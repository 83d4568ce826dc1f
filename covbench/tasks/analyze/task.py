"""`task=analyze`: test a user's file, and lead with the p-value that can be believed."""

from pathlib import Path

from covbench._files import write_csv
from covbench.config.keys import Config
from covbench.datasets._reader.matrix import read_matrix
from covbench.experiment.draw.real_rows import read_input
from covbench.experiment.plan.methods import read_hypothesis, read_methods
from covbench.tasks._shared.printing import print_files, print_table
from covbench.tasks._shared.workspace import Workspace
from covbench.tasks.analyze import words
from covbench.tasks.analyze.checks import Checks, check_samples
from covbench.tasks.analyze.compute import Analysis, run_analysis
from covbench.tasks.analyze.figures import write_report
from covbench.tasks.analyze.plan import default_hypothesis, pose
from covbench.tasks.analyze.settings import Settings

_MOST_SAMPLES_SHOWN = 12


def run(config: Config, workspace: Workspace) -> None:
    """Read the file, analyse it, and write `tests.csv` and `report.html`."""
    keys = config["analyze"]
    settings = Settings.checked(config["alpha"], config["seed"], keys["draws"], keys["replicates"], keys["effort"])
    table, has_sigma0 = read_input(config["input"]), keys["sigma0"] is not None
    hypothesis = read_hypothesis(config["tests"], default_hypothesis(table, has_sigma0))
    is_named = config["tests"].get("hypothesis") is not None and hypothesis.is_one_sample
    sigma0 = read_matrix(str(keys["sigma0"]), table.columns, name="analyze.sigma0") if has_sigma0 else None
    problem = pose(table, hypothesis, sigma0, one_group_meant=is_named or config["input"]["groups"] is not None)
    methods = read_methods(config["tests"].get("methods", "all"), hypothesis, settings.seed)
    reading = [*table.describe(), *table.notes, *problem.notes]
    with workspace.open() as folder:
        workspace.say(*reading)
        workspace.warn(*problem.warnings)
        analysis = run_analysis(problem, methods, settings, workspace.log)
        write_csv(folder / "tests.csv", analysis.table())
        checks = check_samples(problem)
        files = write_report(folder, analysis, checks, reading, Path(table.source).name, workspace.command)
    _print_result(analysis, workspace)
    _print_tests(analysis, workspace)
    _print_checks(checks, workspace)
    print_files(folder, ["tests.csv", *files], workspace)


def _print_result(analysis: Analysis, workspace: Workspace) -> None:
    workspace.say(f"\nNull hypothesis: {analysis.problem.null}.")
    if analysis.choice is None:
        workspace.out.print(analysis.recommendation, style="bold red", soft_wrap=True)
        return
    workspace.out.print(f"Recommended: {words.headline(analysis)}", style="bold", soft_wrap=True)
    workspace.say(words.conclusion(analysis), analysis.recommendation, words.assumption(analysis))
    for caution in analysis.cautions:
        workspace.out.print(f"Caution: {caution}", style="yellow", soft_wrap=True)


def _print_tests(analysis: Analysis, workspace: Workspace) -> None:
    rows = [words.row_cells(row, analysis.settings.alpha) for row in analysis.rows if row.has_answer]
    if analysis.choice:
        rows[0][0] += " *"
    if workspace.out.width < 100:  # the intervals are in the files
        for cells in rows:
            cells[4] = cells[4].partition(" ")[0]
    if rows:
        workspace.say("")
        print_table(words.TEST_HEADERS, rows, ("test", "by", "verdict"), workspace)
        workspace.say(f"{'* Recommended. ' * bool(analysis.choice)}{words.FLOOR}")
    if any(row.replicates for row in analysis.rows):
        workspace.say(words.size_method(analysis))
    workspace.say(*words.row_remarks(analysis))


def _print_checks(checks: list[Checks], workspace: Workspace) -> None:
    workspace.say("")
    print_table(words.CHECK_HEADERS, map(words.check_cells, checks[:_MOST_SAMPLES_SHOWN]), ("sample",), workspace)
    if len(checks) > _MOST_SAMPLES_SHOWN:
        workspace.say(f"The report has all {len(checks):,} groups.")
    workspace.say(*words.check_remarks(checks))
