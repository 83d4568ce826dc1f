"""Test every block of consecutive features, and adjust the p-values for their number."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from rich.console import Console

from covbench._analysis.dependence import Dependence, examine
from covbench._analysis.procedure import Recommended
from covbench._analysis.samples import Samples
from covbench._analysis.settings import Settings
from covbench._arrays import WORKING_VALUES, Floats
from covbench._words import counted
from covbench.experiment.plan.methods import Method
from covbench.experiment.progress import step
from covbench.experiment.seeds import numbered_streams
from covbench.experiment.workers import Runner, Workers
from covbench.methods._calibration.calibrated import calibrated
from covbench.methods._core.calibration import Calibration
from covbench.methods._core.outcome import Outcome, joined
from covbench.methods._core.procedure import Procedure
from covbench.methods._core.sampling import SamplingDesign
from covbench.methods._summaries.groups import Groups
from covbench.methods._summaries.sample import Sample
from covbench.multiplicity import fdr, fwer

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
class Scan:
    """What to test, and how."""

    samples: Samples
    settings: Settings
    block_size: int
    method: Method | None  # the plain test; without one, each block gets the test that is recommended for it
    calibration: Calibration | None  # if the user has chosen one
    design: SamplingDesign  # of that calibration
    draws: int  # the most for a block, or 0 if nothing is drawn
    draws_key: str  # where the user sets them

    @property
    def count(self) -> int:
        """The number of whole blocks."""
        return self.samples.p // self.block_size

    @property
    def standardize(self) -> bool:
        """Whether each feature is brought to variance 1 within each group."""
        return self.samples.hypothesis.compares_correlations

    @property
    def label(self) -> str:
        """The test, with its calibration."""
        test = self.method.label if self.method else "the recommended test"
        return test + (f", {self.calibration} calibration" if self.calibration else "")

    @cached_property
    def blocks(self) -> list[Floats]:
        """A view of shape (block, n, block size) for each group."""
        width = self.count * self.block_size
        return [rows[:, :width].reshape(len(rows), self.count, -1).swapaxes(0, 1) for rows in self.samples.groups]

    @cached_property
    def dependence(self) -> Dependence:
        """What all the features together show of the rows' order."""
        return examine(self.samples, self.settings.design)

    def features(self, block: int) -> tuple[str, ...]:
        """Return the names in a block, by its position."""
        return self.samples.columns[block * self.block_size : (block + 1) * self.block_size]

    def procedure(self, draws: int) -> Procedure:
        """Return the test of a block, with this many draws if it takes any."""
        hypothesis = self.samples.hypothesis
        if not self.method:
            # Among many blocks some look like series by chance, so they are asked only if the whole table does.
            design = self.design if self.calibration or self.dependence.is_independent else None
            return Recommended(hypothesis, draws, replace(self.settings, design=design), self.calibration)
        if not self.calibration:
            return self.method.test
        return calibrated(self.method.test, self.calibration, draws, hypothesis.leaves_free, self.design)


@dataclass(frozen=True)
class _Piece:
    """Some blocks, with all that a worker needs to test them."""

    procedure: Procedure
    seed: int
    positions: Positions
    groups: list[Floats]
    features: Sequence[tuple[str, ...]]
    standardize: bool

    @property
    def work(self) -> int:
        return len(self.positions)


def unfit_blocks(scan: Scan) -> dict[int, str]:
    """Return the reason for each block that cannot be standardised, by position."""
    reasons: dict[int, str] = {}
    if not scan.standardize:
        return reasons
    for name, group in zip(scan.samples.names, scan.blocks, strict=True):
        # Most features show in their first rows that they vary, which spares a pass over all the data.
        doubtful = np.flatnonzero(_is_constant(group[:, :8]).any(axis=1))
        for index, place in np.argwhere(_is_constant(group[doubtful])).tolist():
            block = int(doubtful[index])
            feature = scan.features(block)[place]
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
    spent, alpha = np.zeros(scan.count, int), scan.settings.alpha
    used = np.full((scan.count, 2), [scan.method.label if scan.method else "", str(scan.calibration or "")], object)
    pending = np.delete(np.arange(scan.count), list(reasons))
    for draws in _rounds(scan.draws):
        title = f"{counted(len(pending), 'block')}, {draws:,} draws each" if draws else "Scanning"
        tested = workers.map(_test_piece, _pieces(scan, pending, draws, workers.runner), len(pending))
        with step(console, title, len(pending)) as advance, closing(tested) as done:
            for positions, outcome, chosen in done:
                stat[positions], p_value[positions], spent[positions] = outcome.stat, outcome.p_value, draws
                reasons |= {int(positions[index]): text for index, text in outcome.faults.items()}
                warned |= {int(positions[index]): text for index, text in outcome.warnings.items()}
                if chosen:
                    used[positions] = chosen
                advance(len(positions))
        pending = pending[np.rint(p_value[pending] * (draws + 1)) <= _SETTLED_ABOVE]
    blocks = range(scan.count)
    return pd.DataFrame(
        {
            "block": np.arange(1, scan.count + 1),
            "features": ["; ".join(scan.features(block)) for block in blocks],
            "stat": stat,
            "p_value": p_value,
            "p_bonferroni": fwer.bonferroni(p_value, alpha)["pvals_adj"],
            "p_holm": fwer.holm(p_value, alpha)["pvals_adj"],
            "p_bh": fdr.benjamini_hochberg(p_value, alpha)["qvals"],
            "p_by": fdr.benjamini_yekutieli(p_value, alpha)["qvals"],
            "draws": spent,
            "reason": [reasons.get(block, "") for block in blocks],
            "warning": [warned.get(block, "") for block in blocks],
            "test": used[:, 0],
            "calibration": used[:, 1],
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
    procedure = scan.method.guarded(runner, draws, scan.procedure(draws)) if scan.method else scan.procedure(draws)
    # A calibration standardises for itself, after each resampling.
    blank = _Piece(procedure, scan.settings.seed, positions, [], [], scan.standardize and not draws)
    for start in range(0, len(positions), length):
        chosen = positions[start : start + length]
        # A run of neighbours needs no copy.
        index = slice(chosen[0], chosen[-1] + 1) if chosen[-1] - chosen[0] < len(chosen) else chosen
        features = [] if scan.method else [scan.features(block) for block in chosen.tolist()]
        yield replace(blank, positions=chosen, groups=[group[index] for group in scan.blocks], features=features)


def _test_piece(piece: _Piece) -> tuple[Positions, Outcome, list[tuple[str, str]]]:
    """Return the blocks' results, and the test and the calibration of each if these were chosen for it."""
    # Both ways copy the rows into one layout, so that rounding does not depend on how the piece was cut.
    data = Groups(_standardized(each) if piece.standardize else Sample(each.copy()) for each in piece.groups)
    generators = numbered_streams((piece.seed, "scan"), piece.positions.tolist())
    if not isinstance(piece.procedure, Recommended):
        return piece.positions, piece.procedure.evaluate(data, generators), []
    answers = [
        piece.procedure.answer([s.rows[index] for s in data.samples], generators(index), names)
        for index, names in enumerate(piece.features)
    ]
    chosen = [(choice.test, str(choice.calibration)) if choice else ("", "") for choice, _ in answers]
    cautions = {index: " ".join(each.cautions) for index, (each, _) in enumerate(answers) if each and each.cautions}
    outcome = joined([outcome for _, outcome in answers])
    return piece.positions, replace(outcome, warnings=outcome.warnings | cautions), chosen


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
