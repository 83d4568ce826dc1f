"""`task=timing`: measure the run time of a test set against n and against p."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from covbench._errors import RunError
from covbench._files import write_csv
from covbench._words import listed
from covbench.config.keys import Config
from covbench.plotting._style import save_figure
from covbench.tasks import Work
from covbench.tasks._shared.design import describe_study
from covbench.tasks._shared.page import embedded, write_page
from covbench.tasks._shared.printing import print_files, print_table
from covbench.tasks._shared.workspace import Workspace
from covbench.tasks.timing.compute import time_tests
from covbench.tasks.timing.figures import plot_timing
from covbench.tasks.timing.plan import Timing, plan_timing

_MOST_COLUMNS = 6


def prepare(config: Config, workspace: Workspace) -> Work:
    """Check that there is something to time."""
    return partial(_run, plan_timing(config), workspace)


def _run(timing: Timing, workspace: Workspace) -> None:
    """Time each test in each cell of the grid, and write `timing.csv`, its figure and the report."""
    study = timing.study
    workspace.say(*study.notes)
    workspace.warn(*study.warnings)
    folder = workspace.folder
    table = time_tests(timing, workspace.log)
    write_csv(folder / "timing.csv", table)
    timed, figures = table.dropna(subset="seconds"), []
    title = f"Run time of {study.design.hypothesis.name.replace('_', '-')} tests, on one thread"
    if len(timed):
        figures = save_figure(plot_timing(table, title), folder / "timing")
    tables, skipped = list(_tables(timed)), _skipped(table[table["status"] != "timed"])
    write_page(
        folder / "report.html",
        "timing/report.html",
        title=title,
        design=describe_study(study),
        timing=timing,
        picture=embedded(figures[0]) if figures else None,
        tables=tables,
        skipped=skipped,
        command=workspace.command,
    )
    for heading, headers, rows in tables:
        workspace.say(f"\n{heading}")
        print_table(headers, rows, ("test",), workspace)
    workspace.say(*[""] * bool(skipped), *skipped)
    print_files(folder, ["report.html", "timing.csv", *(path.name for path in figures)], workspace)
    failed = table.loc[table["status"] == "failed", "test"].unique()
    if broken := [test for test in failed if test not in set(timed["test"])]:
        raise RunError(f"{', '.join(broken)} never gave a p-value. timing.csv has the reasons.")


def _tables(timed: pd.DataFrame) -> Iterator[tuple[str, list[str], list[Any]]]:
    """Yield the heading, the headers and the rows of a table for each n, with a column for each p."""
    for n, rows in timed.groupby("n"):
        times = rows.pivot(index="test", columns="p", values="seconds").reindex(rows["test"].unique())
        for start in range(0, times.shape[1], _MOST_COLUMNS):
            part = 1000 * times.iloc[:, start : start + _MOST_COLUMNS]
            cells = part.map(lambda value: "-" if pd.isna(value) else f"{value:,.2f}")
            headers = ["test", *(f"p = {p}" for p in part.columns)]
            yield f"Milliseconds for one call at n = {n}", headers, list(cells.itertuples())


def _skipped(skipped: pd.DataFrame) -> list[str]:
    lines = []
    for (test, status, reason), rows in skipped.groupby(["test", "status", "reason"], sort=False):
        places = listed([f"n={row.n} p={row.p}" for row in rows.itertuples()], 4)
        if status == "failed":
            lines.append(f"{test} failed at {places}: {reason}.")
        else:
            lines.append(f"{test} is not applicable at {places}: it {reason}.")
    return lines
