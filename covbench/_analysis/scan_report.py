"""The report of a scan: what is known before the work, and the results with the reasons to doubt them."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from covbench._analysis.dependence import OVERRULE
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
    if (stated := scan.settings.design) and stated.is_series != scan.design.is_series:
        yield f"This scan will ignore analyze.dependence, since its calibration is {scan.calibration}."
    elif stated and stated.is_series:
        yield "This scan follows analyze.dependence too: serial stands for scan.calibration=serial."
    if not scan.draws:
        yield _risk(scan)
        return
    m, alpha = scan.count - len(unfit_blocks(scan)), scan.settings.alpha
    sizes, design = scan.samples.sizes, scan.design.fitted([group[0] for group in scan.blocks])
    calibration = scan.calibration and (scan.calibration.if_test_permutes or scan.calibration)
    floor = calibration.smallest_p_value(sizes, design) if calibration else design.smallest_p_value(sizes)
    if floor > 1 / (scan.draws + 1):
        scarce, way_out = "blocks of rows" if scan.design.is_series else "rows", "More draws would not help."
    else:
        floor, scarce = 1 / (scan.draws + 1), "draws"
        way_out = f"Set {scan.draws_key}={draws_needed(m, alpha)} or more."
    if (together := math.ceil(round(m * floor / alpha, 6))) > 1:
        bh = f"BH only if at least {together:,} blocks are small together" if together <= m else "neither can BH"
        yield (
            f"Too few {scarce} to tell: no p-value can be much below {floor:.2g}, and the threshold for "
            f"{counted(m, 'block')} is {alpha / m:.3g}. Bonferroni and Holm cannot reject, and {bh}. {way_out}"
        )


def cautions(scan: Scan, results: pd.DataFrame) -> Iterator[str]:
    """Yield the reasons to doubt the results that lie in the data."""
    yield from scan.samples.cautions
    if len(warned := results[results["warning"] != ""]):
        yield f"The test warned on {counted(len(warned), 'block')}: {_named(warned, 'warning')}"
    serial = [each.name for each in scan.samples.hypothesis.calibrations if each.for_series]
    is_series, is_automatic = results["calibration"].isin(serial), not (scan.method or scan.calibration)
    if is_automatic and is_series.any():
        yield (
            f"In {is_series.sum():,} of {counted(len(results), 'block')} the rows depend on their neighbours. These "
            f"were tested as time series, which allows less extreme p-values. {OVERRULE}"
        )
    # All the features together can show what a block of them is too small to.
    whole, others = scan.dependence, (results["p_value"].notna() & ~is_series).sum()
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
        *texts(cautions(scan, results), "warning"),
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
    test = scan.method.test
    if scan.standardize and not (isinstance(test, ShippedTest) and test.declaration.hypothesis.compares_correlations):
        effect = "is very conservative" if scan.method.name.endswith("srivastava_2007") else "is usually conservative"
        return (
            f"Without a calibration, {scan.label} loses its null law on standardised groups: this plug-in test "
            f"{effect}, and misses real differences. For a test of correlations that holds its size, add "
            "scan.calibration=permutation."
        )
    safe = scan.samples.hypothesis.default_calibration
    return (
        f"{scan.label} has no calibration, so on skewed or heavy-tailed data many of its discoveries can be false. "
        f"Name no test to get the recommended one, or add scan.calibration={safe}."
    )


def _account(scan: Scan, results: pd.DataFrame) -> Iterator[str]:
    """Yield sentences on the blocks that were tested, and on those that could not be."""
    tested, degenerate = results[results["reason"] == ""], results[results["reason"] != ""]
    ways = [f"{n:,} by {test} with {how}" for (test, how), n in tested.value_counts(["test", "calibration"]).items()]
    how = f": {in_prose(ways)}" if ways and not scan.method else ""
    yield f"Tested m = {len(tested):,} of {counted(len(results), 'block')}{how}."
    if len(degenerate):
        yield f"{counted(len(degenerate), 'degenerate block')}, not counted in m: {_named(degenerate, 'reason')}"


def _cells(row: dict[str, Any]) -> list[str]:
    bound = "≤ " if row["draws"] and is_at_floor(row["p_value"], row["draws"]) else ""
    p_values = [bound + p_text(row["p_value"]), *(p_text(row[column]) for column in ADJUSTMENTS)]
    return [str(row["block"]), listed(row["features"].split("; "), 10), *p_values, number(row["stat"], ".4g")]


def _named(rows: pd.DataFrame, column: str) -> str:
    first = rows.iloc[0]
    others = f" The {column} column of scan.csv has the rest." if len(rows) > 1 else ""
    numbers = listed([str(block) for block in rows["block"]], 30)
    return f"{numbers}. Block {first['block']}: {first[column].rstrip('.')}.{others}"
