"""`task=sample_size`: find each test's smallest n with the wanted power."""

import itertools

import pandas as pd

from covbench._errors import InputError, check_count, check_flag, check_number
from covbench._files import write_csv
from covbench.experiment._compose import Config
from covbench.experiment._sample_size import find_sample_sizes
from covbench.experiment._study import plan_study
from covbench.experiment._workers import open_workers
from covbench.plotting._sample_size import plot_sample_size_search
from covbench.plotting._style import save_figure
from covbench.tasks._outputs import print_files
from covbench.tasks._printing import new_table, with_interval
from covbench.tasks._workspace import Workspace


def run(config: Config, workspace: Workspace) -> None:
    """Search over n, which takes the place of `grid.n`, and write `sample_size.csv`."""
    study = plan_study(config | {"scenarios": ["h0", "h1"]})
    target = check_number("power", config["power"], study.alpha, 1)
    max_n = check_count("sample_size.max_n", config["sample_size"]["max_n"], 2)
    adjusted = check_flag("sample_size.adjusted", config["sample_size"]["adjusted"])
    if study.design.real and study.config["grid"]["p_over_n"] is not None:
        raise InputError("grid.p_over_n would outgrow the columns of real data. Set grid.p instead.")
    for warning in study.warnings:
        workspace.warn(warning)
    rounds = itertools.count(1)
    with workspace.open() as folder, open_workers(study.runner) as workers:
        table, tried = find_sample_sizes(
            study,
            target,
            max_n,
            adjusted,
            workers,
            lambda searches: workspace.log.print(f"Round {next(rounds)}: {searches} still searching"),
        )
        write_csv(folder / "sample_size.csv", table)
        write_csv(folder / "search.csv", tried)
        figures = save_figure(plot_sample_size_search(table, tried, target, adjusted), folder / "sample_size")
    workspace.say(f"\nSmallest n with {'size-adjusted ' * adjusted}power {target:g} at alpha = {study.alpha:g}")
    _print(table, workspace)
    print_files(folder, ["sample_size.csv", "search.csv", *(path.name for path in figures)], workspace)


def _print(table: pd.DataFrame, workspace: Workspace) -> None:
    shown = new_table("test", "p", "n", "95% range", "size there", "verdict", text_columns=("test", "verdict"))
    for row in table.to_dict("records"):
        high = "?" if pd.isna(row["n_high"]) else row["n_high"]
        found = ("-", "-") if pd.isna(row["n"]) else (str(row["n"]), f"{row['n_low']} to {high}")
        size = with_interval(row["size"], row["size_ci_low"], row["size_ci_high"])
        shown.add_row(row["test"], str(row["p"]), *found, size, row["verdict"])
    workspace.out.print(shown)
    for row in table[table["note"] != ""].to_dict("records"):
        workspace.say(f"{row['test']} at p = {row['p']}: {row['note']}.")
