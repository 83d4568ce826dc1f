"""Print a study's summary for a person to read."""

import itertools
import math

import pandas as pd
import xarray as xr
from rich.text import Text

from covbench._words import listed
from covbench.experiment.results.published import published_of
from covbench.experiment.results.summary import message_counts, stale_notes
from covbench.plotting._results import POWER, SIZE, Results, SummaryRow, distinct
from covbench.tasks._shared.printing import print_table, with_interval
from covbench.tasks._shared.workspace import Workspace
from covbench.tasks.simulate.verdicts import overall_verdicts

_COLOURS = {"liberal": "red", "failed": "red", "stale": "red", "conservative": "yellow", "holds": "green"}
_MOST_LINES = 200
_MOST_MESSAGES = 8


def print_summary(results: Results, workspace: Workspace) -> None:
    """Print size and power side by side, each test's verdict, and then whatever needs a word of explanation."""
    powers = [row for row in results.rows if row["scenario"] == "h1"]
    summary = pd.DataFrame([*results.sizes, *powers], columns=[*results.rows[0]] if results.rows else None)
    if summary.empty:
        return
    applicable = summary[summary["verdict"] != "not applicable"]
    if len(applicable):
        _print_rates(results, workspace)
    if len(verdicts := overall_verdicts(results)) < sum(bool(row["n_valid"]) for row in results.nulls):
        rows = [(each.name, with_interval(*each.size), f"{each.verdict} {each.reason}") for each in verdicts]
        print_table(
            ("test", "mean size", "verdict over all cells"), rows, ("test", "verdict over all cells"), workspace
        )
        workspace.say("")
    published = published_of(results.dataset)
    workspace.say(
        *([f"publ.: the rates of {published.source.rstrip('.')}."] if published else []),
        *stale_notes(results.dataset),
        *_remarks(applicable, has_adjusted=not published),
        *_too_few_draws(results.dataset, applicable),
        *_not_applicable(summary),
        *_messages(results.dataset, summary),
    )


def _print_rates(results: Results, workspace: Workspace) -> None:
    """Print a heading for each test and p, and a line for each n, so that any label fits in 80 columns."""
    has_h0, has_h1 = (measure in results.measures for measure in (SIZE, POWER))
    has_published = "published" in results.rows[0]
    wanted: tuple[bool, ...] = (True, has_h0, has_h0 and has_published, has_h0, has_h1, has_h1 and has_published)
    wanted += (has_h0 and has_h1 and not has_published,)

    def line(*cells: str) -> Text:
        padded = (cell.ljust(width) for cell, width in zip(cells, (9, 22, 7, 13, 22, 0, 0), strict=True))
        text = Text("".join(itertools.compress(padded, wanted)).rstrip())
        text.highlight_words(cells[3:4], _COLOURS.get(cells[3], ""))
        return text

    def power(row: SummaryRow | None) -> tuple[str, ...]:
        if row is None:
            return "-", "", "-"
        rate, published = _rate(row)
        return rate + "*" * POWER.flatters(row), published, f" {row['size_adjusted_power']:.3f}".replace("nan", "-")

    alphas = distinct(results.rows, "alpha")
    lines = [Text(f"\nRejection rates{f' at alpha = {alphas[0]:g}' * (len(alphas) == 1)}, with 95% intervals")]
    lines.append(line("n".rjust(7), "size", "publ.", "verdict", "power", "publ.", " adjusted"))
    applicable = [row for row in results.rows if row["verdict"] != "not applicable"]
    for place, rows in results.split(
        applicable, [*(key for key in results.swept if key not in results.effects), "p", "test"]
    ):
        lines.append(Text.assemble((place.pop("test"), "bold"), f", {results.title(place)}"))
        for cell in results.split(rows, ["n"]):
            h0 = next((row for row in cell.rows if row["scenario"] == "h0"), None)
            h1s = [row for row in cell.rows if row["scenario"] == "h1"]
            head = (
                f"{cell.place['n']:>7}",
                *(_rate(h0) if h0 else ("-", "")),
                cell.rows[0]["verdict"] if not h0 else h0["verdict"],
            )
            if not results.effects:
                lines.append(line(*head, *power(h1s[0] if h1s else None)))
                continue
            lines.append(line(*head, "", "", ""))
            for row in h1s:  # each effect size under the one null, with its name where the size stands
                name = results.title({key: row[key] for key in results.effects})
                rest = line("", "", "", "", *power(row))
                start = len(rest.plain) - len(rest.plain.lstrip())
                lines.append(Text(f"{name} ".rjust(len(name) + 10).ljust(start)) + rest[start:])
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES:] = [Text(f"... and {len(lines) - _MOST_LINES} more lines; summary.csv has every row.")]
    workspace.out.print(Text("\n").join(lines), soft_wrap=True)
    workspace.say("")


def _rate(row: SummaryRow) -> tuple[str, str]:
    """Return our rate with its interval, and the published one."""
    published = row.get("published", math.nan)
    return with_interval(*(row[column] for column in SIZE.columns)), "" if math.isnan(published) else f"{published:g}"


def _remarks(summary: pd.DataFrame, has_adjusted: bool) -> list[str]:
    lines = []
    sizes, powers = (summary[summary["scenario"] == name] for name in ("h0", "h1"))
    if has_adjusted and powers["size_adjusted_power"].notna().any():
        lines.append("adjusted: power at the critical value that gives size alpha in the same cell.")
    if (powers["verdict"] == "liberal").any():
        lines.append("*: the test is liberal here, so its raw power flatters it.")
    unresolved = sizes[sizes["verdict"] == "unresolved"]
    if len(unresolved):
        needed = unresolved["replicates_to_settle"].dropna()
        advice = f" About replicates={_rounded_up(needed.median())} would settle half of them." if len(needed) else ""
        lines.append(f"unresolved: a cell's interval crosses an edge of the band from 0.5 to 1.5 alpha.{advice}")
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
