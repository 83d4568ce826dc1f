"""Test every block of consecutive features, and adjust the p-values for their number."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from rich.console import Console

from covbench._arrays import WORKING_VALUES, Floats
from covbench._words import counted
from covbench.experiment.progress import progress
from covbench.experiment.seeds import numbered_streams
from covbench.experiment.workers import Runner, Workers
from covbench.methods._core.outcome import Outcome
from covbench.methods._core.procedure import Procedure
from covbench.methods._summaries.groups import Groups
from covbench.methods._summaries.sample import Sample
from covbench.multiplicity import fdr, fwer
from covbench.tasks.scan.plan import Scan

Positions: TypeAlias = NDArray[np.intp]

# The columns of adjusted values, and what to call each.
ADJUSTMENTS = {"p_bonferroni": "Bonferroni", "p_holm": "Holm", "p_bh": "BH", "p_by": "BY"}

_FIRST_DRAWS = 199
# A block is drawn again, ten times as often, while its p-value is at most this many times the smallest possible.
_SETTLED_ABOVE = 20
# Bounds the time of a calibrated piece, so that progress moves and the workers share evenly.
_PIECE_DRAWS = 20_000
# Values that differ by no more than their last few bits are one value, computed in two ways.
_ROUNDING = 8 * np.finfo(float).eps
_SQUARABLE = 1e140


@dataclass(frozen=True)
class _Piece:
    """Some blocks, with all that a worker needs to test them."""

    procedure: Procedure
    seed: int
    positions: Positions
    groups: list[Floats]
    standardize: bool

    @property
    def work(self) -> int:
        return len(self.positions)


def unfit_blocks(scan: Scan) -> dict[int, str]:
    """Return the reason for each block that cannot be standardised, by position."""
    reasons: dict[int, str] = {}
    if not scan.standardize:
        return reasons
    for name, group in zip(scan.table.group_names, scan.blocks, strict=True):
        # Most features show in their first rows that they vary, which spares a pass over all the data.
        doubtful = np.flatnonzero(_is_constant(group[:, :8]).any(axis=1))
        for index, place in np.argwhere(_is_constant(group[doubtful])).tolist():
            block = int(doubtful[index])
            feature = scan.table.columns[block * scan.block_size + place]
            reasons.setdefault(block, f"{feature} is constant in {name}, so it has no correlations there")
        spreads = np.ptp(group[:, :8], axis=1)
        is_extreme = (spreads > _SQUARABLE) | (spreads > 0) & (spreads < 1 / _SQUARABLE)
        for block in np.flatnonzero(is_extreme.any(axis=1)).tolist():
            reasons.setdefault(block, "a feature is too large or too small to square; rescale it to ordinary units")
    return reasons


def run_scan(scan: Scan, workers: Workers, console: Console | None = None) -> pd.DataFrame:
    """Return a row for each block, as in `scan.csv`.

    A calibration works in rounds, and only blocks with a small p-value go on to the next. That keeps it valid:
    a final p-value is at most a only if that of one fixed round is, the first whose threshold lies below a.
    """
    reasons = unfit_blocks(scan)
    warned: dict[int, str] = {}
    stat, p_value = np.full((2, scan.count), np.nan)
    spent = np.zeros(scan.count, int)
    pending = np.delete(np.arange(scan.count), list(reasons))
    for draws in _rounds(scan.draws) if scan.scheme else [0]:
        title = f"{counted(len(pending), 'block')}, {draws:,} draws each" if draws else "Scanning"
        tested = workers.map(_test_piece, _pieces(scan, pending, draws, workers.runner), len(pending))
        with progress(console, title, len(pending)) as advance, closing(tested) as done:
            for positions, outcome in done:
                stat[positions], p_value[positions], spent[positions] = outcome.stat, outcome.p_value, draws
                reasons |= {int(positions[index]): text for index, text in outcome.faults.items()}
                warned |= {int(positions[index]): text for index, text in outcome.warnings.items()}
                advance(len(positions))
        pending = pending[np.rint(p_value[pending] * (draws + 1)) <= _SETTLED_ABOVE]
    size, names, blocks = scan.block_size, scan.table.columns, range(scan.count)
    return pd.DataFrame(
        {
            "block": np.arange(1, scan.count + 1),
            "features": ["; ".join(names[block * size : (block + 1) * size]) for block in blocks],
            "stat": stat,
            "p_value": p_value,
            "p_bonferroni": fwer.bonferroni(p_value, scan.alpha)["pvals_adj"],
            "p_holm": fwer.holm(p_value, scan.alpha)["pvals_adj"],
            "p_bh": fdr.benjamini_hochberg(p_value, scan.alpha)["qvals"],
            "p_by": fdr.benjamini_yekutieli(p_value, scan.alpha)["qvals"],
            "draws": spent,
            "reason": [reasons.get(block, "") for block in blocks],
            "warning": [warned.get(block, "") for block in blocks],
        }
    )


def rejections(results: pd.DataFrame, alpha: float) -> dict[str, int]:
    """Return how many blocks each adjustment rejects."""
    return {name: int((results[column] <= alpha).sum()) for column, name in ADJUSTMENTS.items()}


def _rounds(most: int) -> Iterator[int]:
    draws = _FIRST_DRAWS
    while 2 * draws < most:
        yield draws
        draws = 10 * draws + 9
    yield most


def _pieces(scan: Scan, positions: Positions, draws: int, runner: Runner) -> Iterator[_Piece]:
    values_per_block = sum(group[0].size for group in scan.blocks)
    length = max(min(WORKING_VALUES // values_per_block, _PIECE_DRAWS // (draws + 1)), 1)
    # A calibration standardises for itself, after each resampling.
    procedure = scan.method.guarded(runner, draws, scan.procedure(draws))
    blank = _Piece(procedure, scan.seed, positions, [], scan.standardize and not scan.scheme)
    for start in range(0, len(positions), length):
        chosen = positions[start : start + length]
        # A run of neighbours needs no copy.
        index = slice(chosen[0], chosen[-1] + 1) if chosen[-1] - chosen[0] < len(chosen) else chosen
        yield replace(blank, positions=chosen, groups=[group[index] for group in scan.blocks])


def _test_piece(piece: _Piece) -> tuple[Positions, Outcome]:
    # Both ways copy the rows into one layout, so that rounding does not depend on how the piece was cut.
    data = Groups(_standardized(each) if piece.standardize else Sample(each.copy()) for each in piece.groups)
    generators = numbered_streams((piece.seed, "scan"), piece.positions.tolist())
    return piece.positions, piece.procedure.evaluate(data, generators)


def _is_constant(blocks: Floats) -> NDArray[np.bool_]:
    return np.ptp(blocks, axis=1) <= _ROUNDING * np.abs(blocks[:, 0])


def _standardized(blocks: Floats) -> Sample:
    """Return blocks whose features have mean 0 and variance 1, so that S is the correlation matrix."""
    features = blocks.mT.copy()  # NumPy is several times as fast along the long axis
    features -= features.mean(axis=2, keepdims=True)
    features *= np.sqrt((blocks.shape[1] - 1) / np.vecdot(features, features))[..., None]
    sample = Sample(features.mT)
    sample.centred = sample.rows
    return sample
