"""The HTML report of a run or a sweep."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import yaml

from covbench._report import Block, Picture, Section, Table, Text, texts, with_interval
from covbench._report.page import write_page
from covbench._words import in_prose, in_words, shown
from covbench.experiment.plan.settings import UNVARIED
from covbench.experiment.results.summary import stale_notes
from covbench.plotting._results import ADJUSTED, LANE, SIZE, Measure, Results, SummaryRow, distinct
from covbench.tasks.simulate.remarks import gaps, on_liberal_power, on_unresolved
from covbench.tasks.simulate.table import RateTable, spans
from covbench.tasks.simulate.verdicts import overall_verdicts
from covbench.tasks.simulate.words import DesignWords

_VERDICTS = ("liberal", "conservative", "holds", "unresolved", "failed", "not applicable", "stale")
_MOST_ROWS = 2000
_BAND = (
    "A test is judged by its worst cell if one shows a fault, and otherwise by its mean size; the last columns count "
    "the cells with each verdict. A size holds if its 95% interval lies wholly within Bradley's band, 0.5α to 1.5α. It "
    "is liberal or conservative if the interval lies wholly above or below the band, and otherwise unresolved."
)
_NO_SIZES = "Size was not measured, so a high power may only mean that a test is liberal. Add scenarios=[h0,h1]."


def write_report(
    results: Results, figures: Sequence[tuple[list[Path], str]], table: RateTable | None, folder: Path
) -> None:
    """Write the report, with its figures inside it; each is given by its two files and its caption."""
    failed_jobs = [[in_words(job["values"]), job["error"]] for job in results.attribute("jobs", []) if job["error"]]
    notes = [*results.attribute("notes", []), *stale_notes(results.dataset)]
    if failed_jobs or any(row["n_failed"] for row in results.rows):
        what = "jobs" if failed_jobs else "replicates"
        notes.append(f"Some {what} failed, as listed below. The results rest on the replicates that gave a p-value.")
    verdicts: list[Block] = [_verdict_table(results), Text(_BAND, "note"), *texts([on_unresolved(results)])]
    failures: list[Block] = [Table(("job", "error"), failed_jobs, ("job", "error"))] if failed_jobs else []
    blocks: list[Block] = [
        *texts(DesignWords(results).paragraphs() if results.rows else ["Nothing has been computed yet."]),
        *texts(notes, "warning"),
        Section("Verdicts", verdicts if SIZE in results.measures else [Text(_NO_SIZES)]),
        Section("Figures", [Picture(png.read_bytes(), f"{caption} ({pdf.name})") for (png, pdf), caption in figures]),
        Section("Tables", [*_paper_table(table), Section("With intervals", list(_rate_tables(results)))]),
        Section(
            "Failures and gaps", [*failures, *texts(gaps(results))] or [Text("No replicate failed or gave a warning.")]
        ),
        Section("How to reproduce", list(_reproduction(results))),
    ]
    write_page(folder, _title(results), blocks)


def _paper_table(table: RateTable | None) -> list[Block]:
    if not table or sum(len(panel.rows) for panel in table.panels) > _MOST_ROWS:
        return []
    rows: list[Sequence[str | tuple[str, str]]] = []
    for panel in table.panels:
        rows += [[panel.title]] if panel.title else []
        rows += [[*labels, *entries] for labels, entries in panel.without_repeats()]
    above = [[("", 1)] * len(table.row_keys) + spans(table.columns, each) for each in range(len(table.columns[0]) - 1)]
    headers = [*table.row_keys, *(column[-1] for column in table.columns)]
    return [Text(f"{table.caption} (table.tex, table.md)", "note"), Table(headers, rows, table.row_keys, above)]


def _reproduction(results: Results) -> Iterator[Block]:
    commands, config = results.attribute("commands", []), results.attribute("config", {})
    if len(commands) > 1:
        yield Text("These commands made the results, in this order; resume names the folder of the first.")
    yield Text("\n".join(commands), "code")
    versions = ", ".join(f"{name} {version}" for name, version in results.attribute("versions", {}).items())
    yield Text(
        f"Versions: {versions}. task=report run=FOLDER redraws this page, the figures and the tables; the report.* "
        "keys lay them out."
    )
    title = "Settings of the first job" if results.attribute("jobs", []) else "Settings"
    yield Section(title, [Text(_settings(config | config.get(UNVARIED, {})), "code")], fold=True)


def _title(results: Results) -> str:
    subject = "Size and power" if len(results.measures) != 1 else results.measures[0].name
    families = results.dataset.attrs["hypothesis"].replace("_", "-").split(", ")
    return f"{subject} of {in_prose(families)} tests"


def _verdict_table(results: Results) -> Table:
    """Return each test's verdict over all its cells, and how many cells have each verdict of their own."""
    words = [word for word in _VERDICTS if word in distinct(results.nulls, "verdict")]
    counts = Counter((row["test"], row["verdict"]) for row in results.nulls)
    rows = [
        [
            each.name,
            each.verdict,
            each.reason,
            with_interval(*each.size),
            *(str(counts[each.test, word] or "–") for word in words),
        ]
        for each in overall_verdicts(results)
    ]
    return Table(["test", "verdict", "where", "mean size", *words], rows, ("test", "where"))


def _rate_tables(results: Results) -> Iterator[Block]:
    """Yield a legend, and a table for each p and swept value."""
    effects, powers = results.effects, [each for each in results.measures if each != SIZE]
    legend = "Rejection rates with 95% intervals, over the replicates that gave a p-value."
    if ADJUSTED in powers:
        legend += " Size-adjusted power takes its critical value from the same cell under the null."
    yield Text(f"{legend} {on_liberal_power(results)}", "note")
    can_settle = any(row["replicates_to_settle"] is not None for row in results.rows)
    on_null = ["size", "verdict", *["replicates to settle"] * can_settle] if SIZE in results.measures else []
    headers = ["test", "n", *effects, *on_null, *(each.name.lower() for each in powers), "replicates"]
    applicable = [row for row in results.rows if row["verdict"] != "not applicable"]
    parts = results.split(applicable, [*(key for key in results.swept if key not in effects), LANE])
    room = _MOST_ROWS
    for place, part in enumerate(parts):
        if room <= 0:
            yield Text(f"{len(parts) - place} more tables are left out here; summary.csv has every row.")
            return
        rows: list[list[str]] = []
        for cell in results.split(part.rows, ["test", "n", *effects]):
            h0, h1 = map({row["scenario"]: row for row in cell.rows}.get, ("h0", "h1"))
            first, labels = h0 or cell.rows[0], list(map(shown, cell.place.values()))
            needed = "" if first["replicates_to_settle"] is None else f"{first['replicates_to_settle']:,}"
            null = [_estimate(h0, SIZE), first["verdict"], needed][: len(on_null)]
            if rows and rows[-1][:2] == labels[:2]:  # a further effect size, under the same null
                null = [""] * len(null)
            replicates = " and ".join(dict.fromkeys(f"{row['n_valid']:,}" for row in cell.rows))
            rows.append([*labels, *null, *(_estimate(h1, each) for each in powers), replicates])
        room -= len(rows)
        yield Section(results.title(part.place), [Table(headers, rows)], fold=place > 0 and len(parts) > 3)


def _estimate(row: SummaryRow | None, measure: Measure) -> str:
    if row is None or math.isnan(row[measure.columns[0]]):
        return "–"
    rate, low, high = (row[column] for column in measure.columns)
    return f"{rate:.3f}{'*' * measure.flatters(row)} [{low:.3f}, {high:.3f}]"


def _settings(config: dict[str, Any]) -> str:
    """Return the keys that decide a study's results, as YAML."""
    keys = ["data", "covariance", "baseline", "tests", "grid", "scenarios", "replicates", "seed", "alpha"]
    keys += [key for key in ("settings", "first_set") if config.get(key)]
    keys += ["proportionality_factor", "precision", "max_replicates", *["input"] * bool(config["input"]["path"])]
    return str(
        yaml.safe_dump({key: config[key] for key in keys}, sort_keys=False, allow_unicode=True, default_flow_style=None)
    )
