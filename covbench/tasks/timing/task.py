"""`task=timing`: measure the run time of a test set against n and against p."""

from functools import partial

import pandas as pd

from covbench._errors import InputError, RunError, check_count, check_number
from covbench._files import write_csv
from covbench._words import listed
from covbench.config.keys import Config
from covbench.experiment.draw.real_rows import is_real
from covbench.experiment.plan.study import Study, plan_study
from covbench.plotting._style import save_figure
from covbench.tasks import Work
from covbench.tasks._shared.printing import print_files, print_table
from covbench.tasks._shared.workspace import Workspace
from covbench.tasks.timing.compute import time_tests
from covbench.tasks.timing.figures import plot_timing

_MOST_COLUMNS = 6
# A study's single default p would give no curve.
_DEFAULT_P = [10, 20, 40, 80, 160]


def prepare(config: Config, workspace: Workspace) -> Work:
    """Check that there is something to time."""
    repeats = check_count("timing.repeats", config["timing"]["repeats"])
    max_seconds = check_number("timing.max_seconds", config["timing"]["max_seconds"], 0)
    study = plan_timing(config)
    if all(study.why_not(method, cell) for method in study.methods for cell in study.cells):
        method = study.methods[0]
        raise InputError(
            f"No test applies anywhere on the grid: {method.label} {study.why_not(method, study.cells[0])}. "
            "Change grid.n, grid.p or tests.methods."
        )
    return partial(_run, study, repeats, max_seconds, workspace)


def _run(study: Study, repeats: int, max_seconds: float, workspace: Workspace) -> None:
    """Time each test in each cell of the grid, and write `timing.csv` and its figure."""
    workspace.say(*study.notes)
    workspace.warn(*study.warnings)
    folder = workspace.folder
    table = time_tests(study, repeats, max_seconds, workspace.log)
    write_csv(folder / "timing.csv", table)
    timed, figures = table.dropna(subset="seconds"), []
    if len(timed):
        title = f"Run time of {study.design.hypothesis.name.replace('_', '-')} tests, on one thread"
        figures = save_figure(plot_timing(table, title), folder / "timing")
    _print_times(timed, workspace)
    _print_skipped(table[table["status"] != "timed"], workspace)
    print_files(folder, ["timing.csv", *(path.name for path in figures)], workspace)
    failed = table.loc[table["status"] == "failed", "test"].unique()
    if broken := [test for test in failed if test not in set(timed["test"])]:
        raise RunError(f"{', '.join(broken)} never gave a p-value. timing.csv has the reasons.")


def plan_timing(config: Config) -> Study:
    """Check a config, and return the study whose null cells are timed."""
    grid = config["grid"]
    if isinstance(grid, dict) and grid.get("p") is None and not is_real(config["data"]):
        grid = grid | {"p": _DEFAULT_P}
    return plan_study(config | {"grid": grid, "scenarios": ["h0"], "replicates": 1, "precision": None})


def _print_times(timed: pd.DataFrame, workspace: Workspace) -> None:
    """Print a table for each n, with a column for each p."""
    for n, rows in timed.groupby("n"):
        times = rows.pivot(index="test", columns="p", values="seconds").reindex(rows["test"].unique())
        for start in range(0, times.shape[1], _MOST_COLUMNS):
            part = 1000 * times.iloc[:, start : start + _MOST_COLUMNS]
            workspace.say(f"\nMilliseconds for one call at n = {n}")
            cells = part.map(lambda value: "-" if pd.isna(value) else f"{value:,.2f}")
            print_table(["test", *(f"p = {p}" for p in part.columns)], cells.itertuples(), ("test",), workspace)


def _print_skipped(skipped: pd.DataFrame, workspace: Workspace) -> None:
    if len(skipped):
        workspace.say("")
    for (test, status, reason), rows in skipped.groupby(["test", "status", "reason"], sort=False):
        places = listed([f"n={row.n} p={row.p}" for row in rows.itertuples()], 4)
        if status == "failed":
            workspace.say(f"{test} failed at {places}: {reason}.")
        else:
            workspace.say(f"{test} is not applicable at {places}: it {reason}.")
