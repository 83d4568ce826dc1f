"""`task=timing`: measure the run time of a test set against n and against p."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from covbench._errors import RunError
from covbench._files import write_csv
from covbench._report import Block, Picture, Section, Table, Text, on_page, texts
from covbench._words import listed
from covbench.config.keys import Config
from covbench.plotting._style import save_figure
from covbench.tasks import Work
from covbench.tasks._shared.design import describe_study
from covbench.tasks._shared.workspace import Workspace
from covbench.tasks.timing.compute import Timing, plan_timing, time_tests
from covbench.tasks.timing.figures import plot_timing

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
    method = (
        f"Each time is the least of up to {timing.repeats} calls on one sample, after a first call that is not counted."
    )
    blocks: list[Block] = [
        on_page(Text(describe_study(study)), Text(method)),
        *(Picture(png.read_bytes(), "The time of one call, on logarithmic axes.") for png in figures[:1]),
        *_tables(timed),
        *texts(_skipped(table[table["status"] != "timed"]), "note"),
    ]
    workspace.publish(title, blocks, ["timing.csv", *(path.name for path in figures)])
    failed = table.loc[table["status"] == "failed", "test"].unique()
    if broken := [test for test in failed if test not in set(timed["test"])]:
        raise RunError(f"{', '.join(broken)} never gave a p-value. timing.csv has the reasons.")


def _tables(timed: pd.DataFrame) -> Iterator[Section]:
    """Yield a table for each n, with a column for each p."""
    for n, rows in timed.groupby("n"):
        times = rows.pivot(index="test", columns="p", values="seconds").reindex(rows["test"].unique())
        for start in range(0, times.shape[1], _MOST_COLUMNS):
            part = 1000 * times.iloc[:, start : start + _MOST_COLUMNS]
            cells = part.map(lambda value: "-" if pd.isna(value) else f"{value:,.2f}")
            headers = ["test", *(f"p = {p}" for p in part.columns)]
            yield Section(f"Milliseconds for one call at n = {n}", [Table(headers, list(cells.itertuples()))])


def _skipped(skipped: pd.DataFrame) -> list[str]:
    lines = []
    for (test, status, reason), rows in skipped.groupby(["test", "status", "reason"], sort=False):
        places = listed([f"n={row.n} p={row.p}" for row in rows.itertuples()], 4)
        if status == "failed":
            lines.append(f"{test} failed at {places}: {reason}.")
        else:
            lines.append(f"{test} is not applicable at {places}: it {reason}.")
    return lines
