"""What a scan has to say for itself, in the same words on the console and in the report."""

import math

import pandas as pd

from covbench._words import counted, listed
from covbench.datasets._table import account
from covbench.methods._catalogue import family
from covbench.methods._core.declaration import ShippedTest
from covbench.tasks.scan.compute import unfit_blocks
from covbench.tasks.scan.plan import Scan, draws_needed


def describe_plan(scan: Scan) -> list[str]:
    """Return sentences on the data, the blocks and the test."""
    what = "correlations (features standardised within each group)" if scan.standardize else "covariances"
    lines = [
        *account(scan.table),
        f"Comparing {what} in {counted(scan.count, 'block')} of {scan.block_size}, with {scan.label}"
        + (f" (up to {counted(scan.draws, 'draw')})." if scan.scheme else "."),
    ]
    if scan.left_over:
        lines.append(f"Left over, too few for a block, and not tested: {listed(scan.left_over)}.")
    if not scan.scheme and not _is_plug_in(scan):
        has_combined = "combined" in family(scan.hypothesis)
        guard = "tests.methods=combined" if has_combined else f"scan.calibration={scan.hypothesis.default_scheme}"
        lines.append(f"Heavy tails make most plain tests reject too often; {guard} guards against that.")
    return lines


def plan_warnings(scan: Scan) -> list[str]:
    """Return what is known beforehand to limit the scan."""
    if scan.scheme is None:
        if not _is_plug_in(scan):
            return []
        effect = "is very conservative" if scan.method.name.endswith("srivastava_2007") else "is usually conservative"
        return [
            f"On standardised groups {scan.label} loses its null law: this plug-in test {effect}, and misses real "
            "differences. For a test of correlations that holds its size, add scan.calibration=permutation."
        ]
    m = scan.count - len(unfit_blocks(scan))
    needed = draws_needed(m, scan.alpha)
    if scan.draws >= needed:
        return []
    together = math.ceil(round(m / (scan.alpha * (scan.draws + 1)), 6))
    bh = f"BH only if at least {together:,} blocks are small together" if together <= m else "neither can BH"
    return [
        f"Too few draws: {scan.draws:,} cannot give a p-value below 1/{scan.draws + 1:,}, and the threshold for "
        f"{counted(m, 'block')} is {scan.alpha / m:.3g}. Bonferroni and Holm cannot reject, and {bh}. "
        f"Set {scan.draws_key}={needed} or more."
    ]


def describe_results(results: pd.DataFrame) -> list[str]:
    """Return sentences on the blocks that were tested, those that could not be, and the test's warnings."""
    degenerate, warned = (results[results[column] != ""] for column in ("reason", "warning"))
    lines = [f"Tested m = {len(results) - len(degenerate):,} of {counted(len(results), 'block')}."]
    if len(degenerate):
        lines.append(
            f"{counted(len(degenerate), 'degenerate block')}, not counted in m: {_named(degenerate, 'reason')}"
        )
    if len(warned):
        lines.append(f"The test warned on {counted(len(warned), 'block')}: {_named(warned, 'warning')}")
    return lines


def _is_plug_in(scan: Scan) -> bool:
    """Return whether a test of covariances is given correlations."""
    test = scan.method.test
    return scan.standardize and not (
        isinstance(test, ShippedTest) and test.declaration.hypothesis.compares_correlations
    )


def _named(rows: pd.DataFrame, column: str) -> str:
    first = rows.iloc[0]
    others = f" The {column} column of scan.csv has the rest." if len(rows) > 1 else ""
    numbers = listed([str(block) for block in rows["block"]], 30)
    return f"{numbers}. Block {first['block']}: {first[column].rstrip('.')}.{others}"
