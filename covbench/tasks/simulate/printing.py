"""The summary of a study that the console shows."""

import itertools
import math
from collections.abc import Iterator

from covbench._report import Block, Table, Text, texts, with_interval
from covbench.experiment.results.published import published_of
from covbench.experiment.results.summary import stale_notes
from covbench.plotting._results import ADJUSTED, POWER, SIZE, Results, SummaryRow, distinct
from covbench.tasks.simulate.remarks import gaps, on_liberal_power, on_unresolved
from covbench.tasks.simulate.verdicts import overall_verdicts

_MOST_LINES = 200


def console_summary(results: Results) -> Iterator[Block]:
    """Yield size and power side by side, each test's verdict, and then whatever needs a word of explanation."""
    if not results.rows:
        return
    if applicable := [row for row in results.rows if row["verdict"] != "not applicable"]:
        yield Text(_rates(results, applicable), "code")
    if len(verdicts := overall_verdicts(results)) < sum(bool(row["n_valid"]) for row in results.nulls):
        rows = [(each.name, with_interval(*each.size), f"{each.verdict} {each.reason}") for each in verdicts]
        yield from (
            Table(("test", "mean size", "verdict over all cells"), rows, ("test", "verdict over all cells")),
            Text(""),
        )
    if published := published_of(results.dataset):
        yield Text(f"publ.: the rates of {published.source.rstrip('.')}.")
    elif ADJUSTED in results.measures:
        yield Text("adjusted: power at the critical value that gives size alpha in the same cell.")
    yield from texts([*stale_notes(results.dataset), on_liberal_power(results), on_unresolved(results), *gaps(results)])


def _rates(results: Results, applicable: list[SummaryRow]) -> str:
    """Return a heading for each test and p, and a line for each n, so that any label fits in 80 columns."""
    has_h0, has_h1 = (measure in results.measures for measure in (SIZE, POWER))
    has_published = "published" in results.rows[0]
    wanted: tuple[bool, ...] = (True, has_h0, has_h0 and has_published, has_h0, has_h1, has_h1 and has_published)
    wanted += (has_h0 and has_h1 and not has_published,)

    def line(*cells: str) -> str:
        padded = (cell.ljust(width) for cell, width in zip(cells, (9, 22, 7, 13, 22, 0, 0), strict=True))
        return "".join(itertools.compress(padded, wanted)).rstrip()

    def power(row: SummaryRow | None) -> tuple[str, ...]:
        if row is None:
            return "-", "", "-"
        rate, published = _rate(row)
        return rate + "*" * POWER.flatters(row), published, f" {row['size_adjusted_power']:.3f}".replace("nan", "-")

    alphas = distinct(results.rows, "alpha")
    lines = [f"\nRejection rates{f' at alpha = {alphas[0]:g}' * (len(alphas) == 1)}, with 95% intervals"]
    lines.append(line("n".rjust(7), "size", "publ.", "verdict", "power", "publ.", " adjusted"))
    for place, rows in results.split(
        applicable, [*(key for key in results.swept if key not in results.effects), "p", "test"]
    ):
        lines.append(f"{place.pop('test')}, {results.title(place)}")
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
                start = len(rest) - len(rest.lstrip())
                lines.append(f"{name} ".rjust(len(name) + 10).ljust(start) + rest[start:])
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES:] = [f"... and {len(lines) - _MOST_LINES} more lines; summary.csv has every row."]
    return "\n".join([*lines, ""])


def _rate(row: SummaryRow) -> tuple[str, str]:
    """Return our rate with its interval, and the published one."""
    published = row.get("published", math.nan)
    return with_interval(*(row[column] for column in SIZE.columns)), "" if math.isnan(published) else f"{published:g}"
