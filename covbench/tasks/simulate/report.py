"""The HTML report of a run or a sweep."""

import math
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from covbench._words import counted, in_prose, in_words, shown
from covbench.experiment.plan.settings import UNVARIED
from covbench.experiment.results.summary import message_counts, stale_notes
from covbench.plotting._results import ADJUSTED, LANE, POWER, SIZE, Measure, Results, SummaryRow, distinct
from covbench.tasks._shared.page import embedded, write_page
from covbench.tasks._shared.printing import with_interval
from covbench.tasks.simulate.table import RateTable, spans, without_repeats
from covbench.tasks.simulate.verdicts import overall_verdicts
from covbench.tasks.simulate.words import describe_design

_VERDICTS = ("liberal", "conservative", "holds", "unresolved", "failed", "not applicable", "stale")
_MOST_ROWS = 2000
_MOST_MESSAGES = 8  # for each test and kind
_MOST_PLACES = 6


class HtmlTable(NamedTuple):
    """Formatted cells for the template."""

    headers: list[str]
    rows: list[list[Any]]
    title: str = ""


def write_report(
    results: Results, figures: Sequence[tuple[list[Path], str]], table: RateTable | None, folder: Path
) -> None:
    """Write the report, with its figures inside it; each is given by its two files and its caption."""
    tables, left_out = _rate_tables(results)
    jobs, config = results.attribute("jobs", []), results.attribute("config", {})
    write_page(
        folder / "report.html",
        "simulate/report.html",
        title=_title(results),
        design=describe_design(results) if results.rows else ["Nothing has been computed yet."],
        notes=[*results.attribute("notes", []), *stale_notes(results.dataset)],
        verdicts=_verdict_table(results),
        has_sizes=SIZE in results.measures,
        settling=_settling(results.nulls),
        paper=table if table and sum(len(panel.rows) for panel in table.panels) <= _MOST_ROWS else None,
        spans=spans,
        without_repeats=without_repeats,
        figures=[(embedded(png), f"{caption} ({pdf.name})") for (png, pdf), caption in figures],
        tables=tables,
        left_out=left_out,
        has_liberal_power=any(row["scenario"] == "h1" and POWER.flatters(row) for row in results.rows),
        has_adjusted=ADJUSTED in results.measures,
        failed=sum(row["n_failed"] for row in results.rows),
        messages=_messages(results),
        inapplicable=[
            [part.place["test"], f"It {part.place['reason']}.", _places(part.rows, [*results.swept, "n", "p"])]
            for part in results.split(
                [row for row in results.rows if row["verdict"] == "not applicable"], ["test", "reason"]
            )
        ],
        capped=_places([row for row in results.rows if row["capped"]], [*results.swept, "scenario", "n", "p"]),
        is_sweep=bool(jobs),
        failed_jobs=[[in_words(job["values"]), job["error"]] for job in jobs if job["error"]],
        commands=results.attribute("commands", []),
        versions=results.attribute("versions", {}),
        config=_settings(config | config.get(UNVARIED, {})),
    )


def _title(results: Results) -> str:
    subject = "Size and power" if len(results.measures) != 1 else results.measures[0].name
    families = results.dataset.attrs["hypothesis"].replace("_", "-").split(", ")
    return f"{subject} of {in_prose(families)} tests"


def _verdict_table(results: Results) -> HtmlTable:
    """Return each test's verdict over all its cells, and how many cells have each verdict of their own."""
    words = [word for word in _VERDICTS if word in distinct(results.nulls, "verdict")]
    counts = Counter((row["test"], row["verdict"]) for row in results.nulls)
    rows = [
        [
            each.name,
            each.verdict,
            each.reason,
            with_interval(*each.size),
            *(counts[each.test, word] or "–" for word in words),
        ]
        for each in overall_verdicts(results)
    ]
    return HtmlTable(["test", "verdict", "where", "mean size", *words], rows)


def _settling(sizes: list[SummaryRow]) -> str:
    """Say how many replicates would settle the unresolved verdicts."""
    unresolved = [row["replicates_to_settle"] for row in sizes if row["verdict"] == "unresolved"]
    if not unresolved:
        return ""
    opening = (
        f"{counted(len(unresolved), 'verdict')} of {len(sizes):,} {'are' if len(unresolved) > 1 else 'is'} unresolved."
    )
    needed = sorted(count for count in unresolved if count is not None)
    half = math.ceil(len(unresolved) / 2)
    if len(needed) < half:
        return f"{opening} A size at the very edge of the band may stay so, however many replicates are added."
    return (
        f"{opening} If the rates stay as they are, replicates={needed[half - 1]} would settle "
        f"{'it' if len(unresolved) == 1 else 'at least half of them'}; the tables give the number for each cell. "
        "Repeat the command with that and resume=FOLDER to compute only what is missing."
    )


def _rate_tables(results: Results) -> tuple[list[HtmlTable], int]:
    """Return a table for each p and swept value, and how many tables are left out."""
    measures = results.measures
    has_size = SIZE in measures
    can_settle = any(row["replicates_to_settle"] is not None for row in results.rows)
    effects = results.effects
    headers = ["test", "n", *effects, *(each.name.lower() for each in measures), "replicates"]
    after_size = 3 + len(effects)
    headers[after_size:after_size] = ["verdict", *["replicates to settle"] * can_settle] * has_size
    applicable = [row for row in results.rows if row["verdict"] != "not applicable"]
    parts = results.split(applicable, [*(key for key in results.swept if key not in effects), LANE])
    tables: list[HtmlTable] = []
    for part in parts:
        if sum(len(table.rows) for table in tables) >= _MOST_ROWS:
            break
        rows: list[list[Any]] = []
        for cell in results.split(part.rows, ["test", "n", *effects]):
            by_scenario = {row["scenario"]: row for row in cell.rows}
            first = by_scenario.get("h0") or by_scenario["h1"]
            labels = list(map(shown, cell.place.values()))
            cells = [*labels, *(_estimate(by_scenario.get(each.scenario), each) for each in measures)]
            needed = "" if first["replicates_to_settle"] is None else f"{first['replicates_to_settle']:,}"
            cells[after_size:after_size] = [first["verdict"], *[needed] * can_settle] * has_size
            if rows and rows[-1][:2] == labels[:2]:  # a further effect size, under the same null
                cells[after_size - 1 : after_size + 1 + can_settle] = [""] * (2 + can_settle)
            rows.append([*cells, " and ".join(dict.fromkeys(f"{row['n_valid']:,}" for row in cell.rows))])
        tables.append(HtmlTable(headers, rows, results.title(part.place)))
    return tables, len(parts) - len(tables)


def _estimate(row: SummaryRow | None, measure: Measure) -> str:
    if row is None or math.isnan(row[measure.columns[0]]):
        return "–"
    rate, low, high = (row[column] for column in measure.columns)
    return f"{rate:.3f}{'*' * measure.flatters(row)} [{low:.3f}, {high:.3f}]"


def _messages(results: Results) -> list[list[str]]:
    if not any(row["n_failed"] or row["n_warned"] for row in results.rows):
        return []
    rows = []
    for part in results.split(message_counts(results.dataset).to_dict("records"), ["kind", "test"]):
        head, rest = [part.place["test"], part.place["kind"]], part.rows[_MOST_MESSAGES:]
        rows += [[*head, f"{row['count']:,}", row["message"]] for row in part.rows[:_MOST_MESSAGES]]
        if rest:
            rows.append([*head, f"{sum(row['count'] for row in rest):,}", f"({counted(len(rest), 'other message')})"])
    return rows


def _places(rows: list[SummaryRow], keys: Sequence[str]) -> str:
    places = list(dict.fromkeys(in_words({key: row[key] for key in keys}) for row in rows))
    more = [f"and {len(places) - _MOST_PLACES:,} more in summary.csv"] * (len(places) > _MOST_PLACES)
    return "; ".join([*places[:_MOST_PLACES], *more])


def _settings(config: dict[str, Any]) -> str:
    """Return the keys that decide a study's results, as YAML."""
    keys = ["data", "covariance", "baseline", "tests", "grid", "scenarios", "replicates", "seed", "alpha"]
    keys += [key for key in ("settings", "first_set") if config.get(key)]
    keys += ["proportionality_factor", "precision", "max_replicates", *["input"] * bool(config["input"]["path"])]
    return str(
        yaml.safe_dump({key: config[key] for key in keys}, sort_keys=False, allow_unicode=True, default_flow_style=None)
    )
