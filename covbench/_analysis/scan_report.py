"""The report of a scan: what is known before the work, and the results with the reasons to doubt them."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from covbench._analysis.dependence import OVERRULE, examine
from covbench._analysis.recommendation import why_none
from covbench._analysis.scan import ADJUSTMENTS, Scan, rejections, unfit_blocks
from covbench._report import Block, Picture, Section, Table, Text, on_page, texts
from covbench._words import counted, in_prose, listed, number, p_text
from covbench.methods._core.calibration import is_at_floor
from covbench.methods._core.declaration import ShippedTest

_PRINTED_ROWS = 5
_REPORTED_ROWS = 50
_GUARANTEES = (
    "Bonferroni and Holm bound the chance of any false rejection. BH bounds the expected share of false ones for "
    "independent or positively dependent blocks, and BY for any. scan.csv has every block."
)


def comparison(scan: Scan) -> str:
    """Return the groups and their sizes."""
    groups = zip(scan.samples.names, scan.samples.sizes, strict=True)
    return " against ".join(f"{name} (n = {n:,})" for name, n in groups)


def describe_plan(scan: Scan) -> list[str]:
    """Return sentences on the data, the blocks and the test."""
    lines = [*scan.samples.notes, _method(scan)]
    if left_over := scan.features(scan.count):
        lines.append(f"Left over, too few for a block, and not tested: {listed(left_over)}.")
    return lines


def figure_note(scan: Scan) -> str:
    """Return what a figure must say of its test."""
    return f"{_method(scan)}\n{_risk(scan)}".strip()


def draws_needed(m: int, alpha: float) -> int:
    """Return the fewest draws whose smallest p-value, 1/(draws + 1), reaches Bonferroni's threshold."""
    return math.ceil(round(m / alpha, 6)) - 1


def plan_warnings(scan: Scan) -> Iterator[str]:
    """Yield what is known beforehand to limit the scan."""
    if scan.settings.design and scan.design.is_series:
        yield "This scan follows analyze.dependence too: serial stands for scan.calibration=serial."
    if _is_plug_in(scan):
        yield _risk(scan)
    if not scan.draws:
        return
    m, alpha = scan.count - len(unfit_blocks(scan)), scan.settings.alpha
    if scan.draws >= (needed := draws_needed(m, alpha)):
        return
    together = math.ceil(round(m / (alpha * (scan.draws + 1)), 6))
    bh = f"BH only if at least {together:,} blocks are small together" if together <= m else "neither can BH"
    yield (
        f"Too few draws: {scan.draws:,} cannot give a p-value below 1/{scan.draws + 1:,}, and the threshold for "
        f"{counted(m, 'block')} is {alpha / m:.3g}. Bonferroni and Holm cannot reject, and {bh}. "
        f"Set {scan.draws_key}={needed} or more."
    )


def cautions(scan: Scan, results: pd.DataFrame) -> Iterator[str]:
    """Yield the reasons to doubt the results that lie in the data."""
    yield from scan.samples.cautions
    serial = [each.name for each in scan.samples.hypothesis.calibrations if each.for_series]
    is_series, is_automatic = results["calibration"].isin(serial), not (scan.method or scan.calibration)
    if is_automatic and is_series.any():
        yield (
            f"In {is_series.sum():,} of {counted(len(results), 'block')} the rows depend on their neighbours. These "
            f"were tested as time series, which allows less extreme p-values. {OVERRULE}"
        )
    # All the features together can show what a block of them is too small to.
    whole, others = examine(scan.samples, scan.settings.design), (results["p_value"].notna() & ~is_series).sum()
    if not (whole.can_be_served or is_automatic):
        yield f"{whole.finding} {why_none(scan.samples, whole, scan.settings.alpha)}"
    elif whole.design.is_series and others:
        yield (
            f"{whole.finding} In {counted(others, 'block')} they were taken as independent, which can show "
            f"differences that are not there. For rows in time order, set scan.calibration={serial[0]}."
        )


def scan_blocks(scan: Scan, results: pd.DataFrame, picture: Picture | None) -> list[Block]:
    """Return the report. The console has had the plan and its warnings already."""
    ranked = results.dropna(subset="p_value").sort_values("p_value", kind="stable").head(_REPORTED_ROWS)
    rows = [_cells(row) for row in ranked.to_dict("records")]
    counts = ", ".join(f"{name} {count:,}" for name, count in rejections(results, scan.settings.alpha).items())
    headline = f"Blocks rejected at alpha = {scan.settings.alpha:g}: {counts}." if rows else "No block could be tested."
    headers = ("block", "features", "p-value", *ADJUSTMENTS.values(), "stat")
    brief = Table([*headers[:3], "Holm", "BH"], [[*row[:3], *row[4:6]] for row in rows[:_PRINTED_ROWS]], ("features",))
    whole = on_page(Table(headers, rows, ("features",)), Text(_GUARANTEES, "note"))
    untested = results.loc[results["reason"] != "", ["block", "features", "reason"]]
    degenerate = Table(list(untested), untested.to_numpy().tolist(), ("features", "reason"))
    return [
        Section("Which blocks differ?", [Text(headline, "answer"), *texts(_account(scan, results))]),
        on_page(*texts(plan_warnings(scan), "warning")),
        *texts([*cautions(scan, results), "" if _is_plug_in(scan) else _risk(scan)], "warning"),
        *([picture] if picture else []),
        Section("The smallest p-values", [Section("", [brief], "console"), whole] if rows else []),
        Section("What was tested", texts(describe_plan(scan), "item"), "page"),
        Section("Degenerate blocks", [degenerate] if degenerate.rows else [], "page", fold=True),
    ]


def _method(scan: Scan) -> str:
    what = "correlations (features standardised within each group)" if scan.standardize else "covariances"
    draws = f" (up to {counted(scan.draws, 'draw')})" if scan.draws else ""
    return f"Comparing {what} in {counted(scan.count, 'block')} of {scan.block_size}, with {scan.label}{draws}."


def _risk(scan: Scan) -> str:
    """Return what the lack of a calibration risks, or nothing if there is one."""
    if scan.draws or not scan.method:
        return ""
    if _is_plug_in(scan):
        effect = "is very conservative" if scan.method.name.endswith("srivastava_2007") else "is usually conservative"
        return (
            f"Without a calibration, {scan.label} loses its null law on standardised groups: this plug-in test "
            f"{effect}, and misses real differences. For a test of correlations that holds its size, add "
            "scan.calibration=permutation."
        )
    return (
        f"{scan.label} has no calibration, so on skewed or heavy-tailed data many of its discoveries can be false. "
        "Name no test to get the recommended one, or add "
        f"scan.calibration={scan.samples.hypothesis.default_calibration}."
    )


def _is_plug_in(scan: Scan) -> bool:
    """Return whether a test of covariances is given correlations, without a calibration."""
    test = scan.method and scan.method.test
    compares_correlations = isinstance(test, ShippedTest) and test.declaration.hypothesis.compares_correlations
    return scan.standardize and not (scan.draws or compares_correlations)


def _account(scan: Scan, results: pd.DataFrame) -> Iterator[str]:
    """Yield sentences on the blocks that were tested, those that could not be, and the test's warnings."""
    degenerate, warned = (results[results[column] != ""] for column in ("reason", "warning"))
    tested = results.drop(degenerate.index)
    ways = [f"{n:,} by {test} with {how}" for (test, how), n in tested.value_counts(["test", "calibration"]).items()]
    how = f": {in_prose(ways)}" if ways and not scan.method else ""
    yield f"Tested m = {len(tested):,} of {counted(len(results), 'block')}{how}."
    if len(degenerate):
        yield f"{counted(len(degenerate), 'degenerate block')}, not counted in m: {_named(degenerate, 'reason')}"
    if len(warned):
        yield f"The test warned on {counted(len(warned), 'block')}: {_named(warned, 'warning')}"


def _cells(row: dict[str, Any]) -> list[str]:
    bound = "≤ " if row["draws"] and is_at_floor(row["p_value"], row["draws"]) else ""
    p_values = [bound + p_text(row["p_value"]), *(p_text(row[column]) for column in ADJUSTMENTS)]
    return [str(row["block"]), listed(row["features"].split("; "), 10), *p_values, number(row["stat"], ".4g")]


def _named(rows: pd.DataFrame, column: str) -> str:
    first = rows.iloc[0]
    others = f" The {column} column of scan.csv has the rest." if len(rows) > 1 else ""
    numbers = listed([str(block) for block in rows["block"]], 30)
    return f"{numbers}. Block {first['block']}: {first[column].rstrip('.')}.{others}"
