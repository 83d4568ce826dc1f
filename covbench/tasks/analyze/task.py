"""`task=analyze`: test a user's file, and lead with the p-value that can be believed."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from covbench._errors import InputError
from covbench._files import write_csv
from covbench.config.keys import Config
from covbench.datasets._reader.matrix import read_matrix
from covbench.datasets._table import Table, account
from covbench.experiment.draw.real_rows import read_input
from covbench.experiment.plan.methods import Method, read_hypothesis, read_methods
from covbench.plotting._style import save_figure
from covbench.tasks import Work
from covbench.tasks._shared.page import embedded, write_page
from covbench.tasks._shared.printing import print_files, print_table
from covbench.tasks._shared.workspace import Workspace
from covbench.tasks.analyze import difference_words, words
from covbench.tasks.analyze.checks import Checks, check_samples
from covbench.tasks.analyze.compute import Analysis, run_analysis
from covbench.tasks.analyze.figures import analysis_figures
from covbench.tasks.analyze.plan import Problem, default_hypothesis, pose
from covbench.tasks.analyze.settings import Settings

_MOST_SAMPLES_SHOWN = 12
_MOST_PAIRS_DESCRIBED = 3


def prepare(config: Config, workspace: Workspace) -> Work:
    """Read the file, and check the question that is asked of it."""
    keys = config["analyze"]
    if config["first_set"] is not None:
        raise InputError("first_set is for a study. Name the columns of the second set, as analyze.second_set=[A,B].")
    if config["runner"].get("test_timeout") is not None:
        raise InputError(
            "runner.test_timeout does not apply to task=analyze, which calls each test itself. Leave it out."
        )
    settings = Settings.checked(
        config["alpha"], config["seed"], **{key: keys[key] for key in keys if key not in ("sigma0", "second_set")}
    )
    (table, warnings), has_sigma0 = read_input(config["input"]), keys["sigma0"] is not None
    hypothesis = read_hypothesis(config["tests"], default_hypothesis(table, has_sigma0, keys["second_set"] is not None))
    is_named = config["tests"].get("hypothesis") is not None and hypothesis.is_one_sample
    sigma0 = read_matrix(str(keys["sigma0"]), table.columns, name="analyze.sigma0") if has_sigma0 else None
    problem = pose(table, hypothesis, sigma0, is_named or config["input"]["groups"] is not None, keys["second_set"])
    problem = replace(problem, doubts=warnings)
    methods = read_methods(config["tests"].get("methods", "all"), hypothesis, settings.seed)
    return partial(_run, table, problem, methods, settings, workspace)


def _run(table: Table, problem: Problem, methods: Sequence[Method], settings: Settings, workspace: Workspace) -> None:
    """Analyse the data, and write the tables, the figures and `report.html`."""
    reading = [*account(table), *problem.notes]
    folder = workspace.folder
    workspace.say(*reading)
    workspace.warn(*problem.warnings)
    analysis = run_analysis(problem, methods, settings, workspace.log)
    tables = {"tests": analysis.table(), "result": pd.DataFrame([words.result(analysis)])}
    tables |= analysis.differences.tables() if analysis.differences.pairs else {}
    if problem.hypothesis.compares_correlations:
        tables.pop("effects", None)
    for name, each in tables.items():
        write_csv(folder / f"{name}.csv", each)
    checks = check_samples(problem)
    figures = _write_report(analysis, checks, reading, Path(table.source).name, workspace)
    _print_result(analysis, workspace)
    _print_differences(analysis, workspace)
    _print_tests(analysis, workspace)
    _print_checks(checks, workspace)
    # The answer comes first, and by now has scrolled out of sight.
    answer = f"the recommended result is {words.headline(analysis)}" if analysis.choice else "nothing is recommended"
    workspace.say(f"\nIn short, {answer}." + " Read the cautions above." * bool(analysis.cautions), style="bold")
    print_files(folder, ["report.html", *(f"{name}.csv" for name in tables), *figures], workspace)


def _write_report(
    analysis: Analysis, checks: list[Checks], reading: Sequence[str], source: str, workspace: Workspace
) -> list[str]:
    """Write the figures and the page, and return the names of the figures' files."""
    folder, alpha = workspace.folder, analysis.settings.alpha
    saved = {
        name: (save_figure(figure, folder / name), text) for name, figure, text in analysis_figures(analysis, checks)
    }
    write_page(
        folder / "report.html",
        "analyze/report.html",
        analysis=analysis,
        words=words,
        differences=difference_words,
        source=source,
        command=workspace.command,
        reading=reading,
        checks=checks,
        headers=[*words.TEST_HEADERS, "statistic"],
        rows=[[*words.row_cells(row, alpha), words.number(row.stat, ".4g")] for row in analysis.rows if row.has_answer],
        pictures={name: (embedded(paths[0]), caption) for name, (paths, caption) in saved.items()},
    )
    return [path.name for paths, _ in saved.values() for path in paths]


def _heading(text: str, workspace: Workspace) -> None:
    workspace.say(f"\n{text}", style="bold underline")


def _print_result(analysis: Analysis, workspace: Workspace) -> None:
    _heading(words.question(analysis), workspace)
    workspace.say(words.stated_null(analysis))
    if analysis.choice is None:
        workspace.say(analysis.dependence.finding)
        workspace.say(analysis.recommendation, style="bold red")
    else:
        workspace.say(f"Recommended: {words.headline(analysis)}", style="bold")
        workspace.say(words.sentence(analysis))
    workspace.say(*words.estimates(analysis))
    workspace.say(*(f"Caution: {caution}" for caution in analysis.cautions), style="yellow")
    if analysis.choice:
        workspace.say("", f"{words.conclusion(analysis)} {analysis.dependence.finding}")
        workspace.say(analysis.recommendation, words.assumption(analysis))


def _print_differences(analysis: Analysis, workspace: Workspace) -> None:
    pairs, notes = analysis.differences.pairs, analysis.differences.notes
    if len(pairs) > 1 or notes:
        _heading("Which groups?", workspace)
    if len(pairs) > 1:
        cells = difference_words.pair_cells(pairs)
        print_table(difference_words.PAIR_HEADERS, cells, ("first", "second", "differ"), workspace)
        workspace.say(difference_words.pair_method(pairs))
    workspace.say(*notes)
    if pairs:
        _heading("How, and by how much?", workspace)
        described = [each for each in pairs if each.differs][:_MOST_PAIRS_DESCRIBED] or pairs[:1]
        for pair in described:
            lines = difference_words.how(pair, analysis.settings.alpha)
            workspace.say(f"{difference_words.title(pair)}:", *(f"  {line}" for line in lines))
        others = "the other pairs, " * (len(pairs) > len(described))
        more = "more measures" if pairs[0].effects else "the tables"
        workspace.say(f"report.html has {others}{more}{' and the pictures' * (analysis.problem.p > 1)}.")


def _print_tests(analysis: Analysis, workspace: Workspace) -> None:
    rows = [words.row_cells(row, analysis.settings.alpha) for row in analysis.rows if row.has_answer]
    if analysis.choice:
        rows[0][0] += " *"
    headers = list(words.TEST_HEADERS)
    if workspace.out.width < 100:  # the page has the intervals and the degrees of freedom
        del headers[4]
        rows = [[*cells[:4], cells[5].partition(" ")[0], cells[6]] for cells in rows]
    if rows:
        _heading("All the tests", workspace)
        print_table(headers, rows, ("test", "by", "size verdict"), workspace)
        workspace.say(f"{'* Recommended. ' * bool(analysis.choice)}{words.FLOOR}")
    if any(row.replicates for row in analysis.rows):
        workspace.say(words.size_method(analysis))
    workspace.say(*words.row_remarks(analysis))


def _print_checks(checks: list[Checks], workspace: Workspace) -> None:
    _heading("Normality, conditioning and spectrum", workspace)
    print_table(words.CHECK_HEADERS, map(words.check_cells, checks[:_MOST_SAMPLES_SHOWN]), ("sample",), workspace)
    if len(checks) > _MOST_SAMPLES_SHOWN:
        workspace.say(f"The report has all {len(checks):,} groups.")
    workspace.say(*words.check_remarks(checks))
