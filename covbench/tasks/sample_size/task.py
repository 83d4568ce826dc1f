"""`task=sample_size`: find each test's smallest n with the wanted power."""

from functools import partial

import pandas as pd

from covbench._files import write_csv
from covbench._report import Block, Picture, Section, Table, Text, on_page, texts, with_interval
from covbench.config.keys import Config
from covbench.experiment.workers import open_workers
from covbench.plotting._style import save_figure
from covbench.tasks import Work
from covbench.tasks._shared.design import describe_study
from covbench.tasks._shared.workspace import Workspace
from covbench.tasks.sample_size.compute import Goal, find_sample_sizes, plan_goal
from covbench.tasks.sample_size.figures import plot_sample_size_search

_HEADERS = ("test", "p", "n", "95% range", "size there", "verdict")


def prepare(config: Config, workspace: Workspace) -> Work:
    """Check the study and the power to aim at."""
    return partial(_run, plan_goal(config), workspace)


def _run(goal: Goal, workspace: Workspace) -> None:
    """Search over n, which takes the place of `grid.n`, and write `sample_size.csv`."""
    study, target, adjusted = goal.study, goal.power, goal.adjusted
    workspace.warn(*study.warnings)
    folder = workspace.folder
    with open_workers(study.runner, workspace.warn) as workers:
        table, tried = find_sample_sizes(goal, workers, workspace.log)
    write_csv(folder / "sample_size.csv", table)
    write_csv(folder / "search.csv", tried)
    figures = save_figure(plot_sample_size_search(table, tried, target, adjusted), folder / "sample_size")
    title = f"Smallest n with {'size-adjusted ' * adjusted}power {target:g} at alpha = {study.alpha:g}"
    legend = (
        f"n is the size of the sample, or of group 1. The range holds the values that {study.replicates} replicates at "
        "each step cannot rule out. The verdict holds the size against the band from 0.5 to 1.5 times the level."
    )
    blocks: list[Block] = [
        Section("", [Text(f"\n{title}")], "console"),
        Table(_HEADERS, _rows(table)),
        *texts(_notes(table), "warning"),
        on_page(Text(legend, "note"), Text(describe_study(study)), *texts([*study.notes, *study.warnings], "warning")),
        Picture(figures[0].read_bytes(), "The power at every n that the search tried."),
    ]
    workspace.publish(title, blocks, ["sample_size.csv", "search.csv", *(path.name for path in figures)])


def _rows(table: pd.DataFrame) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = []
    for row in table.to_dict("records"):
        high = "?" if pd.isna(row["n_high"]) else row["n_high"]
        found = ("-", "-") if pd.isna(row["n"]) else (str(row["n"]), f"{row['n_low']} to {high}")
        size = with_interval(row["size"], row["size_ci_low"], row["size_ci_high"])
        rows.append((row["test"], str(row["p"]), *found, size, row["verdict"]))
    return rows


def _notes(table: pd.DataFrame) -> list[str]:
    return [f"{row['test']} at p = {row['p']}: {row['note']}." for row in table.to_dict("records") if row["note"]]
