"""Print a study's summary for a person to read."""

import itertools
import math
from collections import defaultdict
from typing import Any

import pandas as pd
import xarray as xr
from rich.text import Text

from covbench._words import listed
from covbench.experiment.results.dataset import swept_keys
from covbench.experiment.results.summary import message_counts
from covbench.tasks._shared.printing import with_interval
from covbench.tasks._shared.workspace import Workspace

_COLOURS = {"liberal": "red", "failed": "red", "conservative": "yellow", "holds": "green"}
_MOST_LINES = 200
_MOST_MESSAGES = 8


def print_summary(dataset: xr.Dataset, summary: pd.DataFrame, workspace: Workspace) -> None:
    """Print size and power side by side, and then whatever needs a word of explanation."""
    applicable = summary[summary["verdict"] != "not applicable"]
    if len(applicable):
        _print_rates(dataset, applicable, workspace)
    workspace.say(
        *_remarks(applicable),
        *_too_few_draws(dataset, applicable),
        *_not_applicable(summary),
        *_messages(dataset, summary),
    )


def _print_rates(dataset: xr.Dataset, summary: pd.DataFrame, workspace: Workspace) -> None:
    """Print a heading for each test and p, and a line for each n, so that any label fits in 80 columns."""
    has_h0, has_h1 = (bool((summary["scenario"] == name).any()) for name in ("h0", "h1"))
    shown = (True, has_h0, has_h0, has_h1, has_h0 and has_h1)

    def line(*cells: str) -> Text:
        padded = (cell.ljust(width) for cell, width in zip(cells, (9, 22, 14, 23, 0), strict=True))
        return Text("".join(itertools.compress(padded, shown)).rstrip())

    level = f" at alpha = {dataset['alpha'].item():g}" if dataset["alpha"].size == 1 else ""
    lines = [Text(f"\nRejection rates{level}, with 95% intervals")]
    lines.append(line("n".rjust(7), "size", "verdict", "power", "adjusted"))
    keys = [*swept_keys(dataset), "p"]
    for (*values, test), rows in summary.sort_values(keys, kind="stable").groupby([*keys, "test"], sort=False):
        place = ", ".join(f"{key} = {value}" for key, value in zip(keys, values, strict=True))
        lines.append(Text.assemble((test, "bold"), f", {place}"))
        at_n: dict[int, dict[str, Any]] = defaultdict(dict)
        for row in rows.to_dict("records"):
            at_n[row["n"]][row["scenario"]] = row
        for n, by_scenario in sorted(at_n.items()):
            h0, h1 = by_scenario.get("h0"), by_scenario.get("h1")
            verdict = (h0 or by_scenario["h1"])["verdict"]
            adjusted = f"{h1['size_adjusted_power']:.3f}".replace("nan", "-") if h1 else "-"
            lines.append(line(f"{n:>7}", _rate(h0), verdict, _rate(h1) + "*" * (verdict == "liberal"), adjusted))
            lines[-1].highlight_words([verdict], _COLOURS.get(verdict, ""))
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES:] = [Text(f"... and {len(lines) - _MOST_LINES} more lines; summary.csv has every row.")]
    workspace.out.print(Text("\n").join(lines), soft_wrap=True)
    workspace.say("")


def _rate(row: dict[str, Any] | None) -> str:
    return with_interval(row["rejection_rate"], row["ci_low"], row["ci_high"]) if row else "-"


def _remarks(summary: pd.DataFrame) -> list[str]:
    lines = []
    sizes, powers = (summary[summary["scenario"] == name] for name in ("h0", "h1"))
    if powers["size_adjusted_power"].notna().any():
        lines.append("adjusted: power at the critical value that gives size alpha in the same cell.")
    if (powers["verdict"] == "liberal").any():
        lines.append("*: the test is liberal here, so its raw power flatters it.")
    unresolved = sizes[sizes["verdict"] == "unresolved"]
    if len(unresolved):
        needed = unresolved["replicates_to_settle"].dropna()
        advice = f" About replicates={_rounded_up(needed.median())} would settle half of them." if len(needed) else ""
        lines.append(f"unresolved: the interval crosses an edge of the band from 0.5 to 1.5 alpha.{advice}")
    capped = summary[summary["capped"]]
    if len(capped):
        places = dict.fromkeys(f"{row.scenario} n={row.n} p={row.p}" for row in capped.itertuples())
        lines.append(f"max_replicates was reached before the wanted precision in: {listed([*places], 4)}.")
    return lines


def _too_few_draws(dataset: xr.Dataset, summary: pd.DataFrame) -> list[str]:
    has_law = dataset["null_draws"].max([name for name in dataset["null_draws"].dims if name != "test"]) > 0
    rows = summary[summary["test"].isin(dataset["test"].values[has_law.values])]
    wide = rows[rows["ci_high"] - rows["ci_low"] > 2 * dataset["precision"].values.max()]
    return [
        f"{test} misses the wanted precision through the error of its simulated null law. Raise its draws."
        for test in wide["test"].unique()
    ]


def _not_applicable(summary: pd.DataFrame) -> list[str]:
    lines = []
    for (test, reason), rows in summary[summary["verdict"] == "not applicable"].groupby(["test", "reason"], sort=False):
        places = dict.fromkeys(f"n={row.n} p={row.p}" for row in rows.itertuples())
        lines.append(f"{test} is not applicable at {listed([*places], 4)}: it {reason}.")
    return lines


def _messages(dataset: xr.Dataset, summary: pd.DataFrame) -> list[str]:
    if not summary[["n_failed", "n_warned"]].to_numpy().any():
        return []
    lines = []
    for (test, kind), rows in message_counts(dataset).groupby(["test", "kind"], sort=False):
        lines.append(f"{test} {'failed' if kind == 'failure' else 'warned'} on {rows['count'].sum():,} replicates:")
        lines += [f"  {count:>6,}  {message}" for message, count in rows[["message", "count"]].values[:_MOST_MESSAGES]]
        if len(rows) > _MOST_MESSAGES:
            lines.append(f"  and {len(rows) - _MOST_MESSAGES:,} other messages")
    if summary["n_failed"].any():
        lines.append("Failed replicates are left out of the rates. task=replay run=FOLDER rebuilds the first one.")
    return lines


def _rounded_up(number: float) -> int:
    step = 10 ** max(len(str(int(number))) - 2, 0)
    return int(math.ceil(number / step) * step)
