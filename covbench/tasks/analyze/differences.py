"""Compare the groups two at a time: whether they differ, by how much, and in which entries."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations, compress

import numpy as np
import pandas as pd

from covbench._arrays import Floats
from covbench.methods._calibration.calibrated import Calibrated
from covbench.methods._calibration.schemes import ALIGNED_PERMUTATION, SERIAL
from covbench.methods._calibration.serial import choose_block_length, p_value_floor
from covbench.methods._catalogue import find
from covbench.methods.proportionality._hypothesis import PROPORTIONALITY
from covbench.methods.two_sample._hypothesis import TWO_SAMPLE
from covbench.multiplicity import fwer
from covbench.tasks.analyze.dependence import Dependence
from covbench.tasks.analyze.effects import DISTANCE, NO_EFFECT, VARIANCE_RATIO, Effect, in_pooled_units, measure_effects
from covbench.tasks.analyze.entries import Entries, Entry, single_out
from covbench.tasks.analyze.plan import Problem
from covbench.tasks.analyze.rows import ResultRow
from covbench.tasks.analyze.settings import Settings

MOST_GROUPS = 10
_DRAWS = 999  # at least, for a pair


@dataclass(frozen=True, eq=False)
class Comparison:
    """Two of the groups. Ratios are those of the second to the first."""

    places: tuple[int, int]
    names: tuple[str, str]
    p_value: float
    p_adjusted: float
    draws: int
    differs: bool
    effects: dict[str, Effect]
    shape_p_value: float = math.nan  # once the groups have one scale; only for groups that differ
    shape_draws: int = 0
    entries: Entries | None = None  # likewise


@dataclass(frozen=True, eq=False)
class Differences:
    """The pairs of groups, those that differ most clearly first, and what limits their comparison."""

    pairs: tuple[Comparison, ...] = ()
    notes: tuple[str, ...] = ()

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return the tables of `pairs.csv`, `effects.csv` and `entries.csv`."""
        pairs = [(*c.names, c.p_value, c.p_adjusted, c.draws, c.differs, c.shape_p_value) for c in self.pairs]
        effects = [(*c.names, name, *effect) for c in self.pairs for name, effect in c.effects.items()]
        entries = [(*c.names, *entry) for c in self.pairs if c.entries for entry in c.entries.listed]
        columns = ("p_value", "p_adjusted", "draws", "differs", "shape_p_value")
        return {
            "pairs": pd.DataFrame(pairs, columns=["first", "second", *columns]),
            "effects": pd.DataFrame(effects, columns=["first", "second", "effect", *Effect._fields]),
            "entries": pd.DataFrame(entries, columns=["first", "second", *Entry._fields]),
        }


def compare_groups(problem: Problem, best: ResultRow, dependence: Dependence, settings: Settings) -> Differences:
    """Return the comparison of every two groups, by the recommended test and calibration."""
    if problem.hypothesis.is_one_sample:
        return Differences()
    if len(problem.samples) > MOST_GROUPS:
        return Differences(
            notes=(f"Pairs are compared for at most {MOST_GROUPS} groups. Choose some with input.groups.",)
        )
    places, alpha = list(combinations(range(len(problem.samples)), 2)), settings.alpha
    groups = [_varying(problem, pair) for pair in places]
    lengths = [dependence.block_length and (settings.block_length or choose_block_length(each)) for each, _ in groups]
    draws, p_values, notes = best.draws, [best.p_value_calibrated], []
    assert best.scheme
    if len(places) > 1:
        draws = settings.draws or max(min(draws, _DRAWS), math.ceil(4 * len(places) / alpha) - 1)
        tests = [Calibrated(best.test, problem.hypothesis, best.scheme, draws, block_length=each) for each in lengths]
        p_values = [_p_value(test, each, settings.seed) for test, (each, _) in zip(tests, groups, strict=True)]
        floors = (
            p_value_floor(best.scheme, [problem.sizes[place] for place in pair], each)
            for pair, each in zip(places, lengths, strict=True)
        )
        floor = max(min(floors), 1 / (draws + 1))
        if floor * len(places) > alpha:
            notes.append(
                f"No pair can be singled out among {len(places)}, as none can have a p-value below {floor:.2g}. "
                "That takes more rows, more analyze.draws, or fewer groups in input.groups."
            )
    adjusted, found = fwer.holm(p_values)["pvals_adj"].tolist(), []
    for pair, (rows, columns), length, raw, holm in zip(places, groups, lengths, p_values, adjusted, strict=True):
        differs = best.p_value_calibrated <= alpha and holm <= alpha
        has_effects = columns and not problem.hypothesis.compares_correlations  # They are effects on covariances.
        effects = measure_effects(rows[0], rows[1], length, alpha, settings.seed) if has_effects else {}
        names = problem.names[pair[0]], problem.names[pair[1]]
        found.append(Comparison(pair, names, raw, holm, draws, differs, effects))
        if differs and problem.hypothesis.compares_correlations:
            found[-1] = replace(found[-1], entries=single_out(rows[0], rows[1], columns, length, alpha, None))
        elif differs:
            if problem.hypothesis.leaves_free == "scale":  # a common factor is then no difference
                factor, shape, spent = effects[VARIANCE_RATIO].estimate, raw, draws
            else:
                spent = settings.draws or min(draws, max(_DRAWS, math.ceil(4 / alpha)))
                factor, shape = 1.0, shape_p_value(rows, length, spent, settings.seed)
            entries = single_out(rows[0], rows[1], columns, length, alpha, factor)
            found[-1] = replace(found[-1], shape_p_value=shape, shape_draws=spent, entries=entries)
    found.sort(key=lambda each: (not each.differs, each.p_value, -each.effects.get(DISTANCE, NO_EFFECT).estimate))
    return Differences(tuple(found), tuple(notes))


def _varying(problem: Problem, pair: tuple[int, int]) -> tuple[list[Floats], list[str]]:
    """Return two groups and the names of their columns, less any that vary only in other groups."""
    x, y = (problem.samples[place] for place in pair)
    varies = (np.ptp(x, axis=0) > 0) | (np.ptp(y, axis=0) > 0)
    rows = [x, y] if varies.all() or not varies.any() else [x[:, varies], y[:, varies]]
    return rows, list(compress(problem.columns, varies))


def _p_value(test: Calibrated, groups: Sequence[Floats], seed: int) -> float:
    if test.why_not([len(rows) for rows in groups], groups[0].shape[1]):
        return math.nan
    return test.evaluate_one(groups, np.random.default_rng(seed)).p_value.item()


def shape_p_value(groups: Sequence[Floats], block_length: int | None, draws: int, seed: int) -> float:
    """Return the p-value of `combined` for groups that are first brought to one scale."""
    if groups[0].shape[1] == 1:
        return math.nan
    scheme = SERIAL if block_length else ALIGNED_PERMUTATION
    test = Calibrated(find(TWO_SAMPLE, "combined").default, PROPORTIONALITY, scheme, draws, block_length=block_length)
    return _p_value(test, in_pooled_units(*groups), seed)
