"""Compare the groups two at a time: whether they differ, by how much, and in which entries."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, compress

import numpy as np
import pandas as pd

from covbench._analysis.rows import Row
from covbench._analysis.samples import Samples
from covbench._analysis.settings import Settings
from covbench._arrays import Floats
from covbench.effects._measured import DISTANCE, NO_EFFECT, VARIANCE_RATIO, Effect, in_pooled_units, measure_effects
from covbench.effects._singled_out import Entries, Entry, single_out
from covbench.methods._calibration.calibrated import Calibrated, calibrated
from covbench.methods._calibration.shared import ALIGNED_PERMUTATION, SERIAL
from covbench.methods._catalogue import find
from covbench.methods._core.hypothesis import Hypothesis
from covbench.methods._core.sampling import SamplingDesign
from covbench.methods.two_sample._hypothesis import TWO_SAMPLE
from covbench.multiplicity import fwer

MOST_GROUPS = 10
_DRAWS = 999  # at least, for a pair


@dataclass(frozen=True, eq=False)
class Comparison:
    """Two of the groups, less any columns that vary only in others. Ratios are those of the second to the first."""

    places: tuple[int, int]
    names: tuple[str, str]
    groups: Sequence[Floats]
    columns: Sequence[str]
    design: SamplingDesign
    floor: float  # the smallest p-value that the design allows
    draws: int
    p_value: float
    p_adjusted: float = math.nan
    differs: bool = False
    effects: dict[str, Effect] = field(default_factory=dict)
    shape_p_value: float = math.nan  # once the groups have one scale; only for groups that differ
    entries: Entries | None = None  # likewise

    @property
    def at_floor(self) -> bool:
        """Whether the p-value is as small as the design and the draws allow, within the error of the draws."""
        if math.isnan(self.p_value):
            return False
        expected = self.floor * self.draws  # of the draws, so many only repeat the data's own labels
        return round(self.p_value * (self.draws + 1)) - 1 <= expected + 3 * math.sqrt(expected)


@dataclass(frozen=True, eq=False)
class Differences:
    """The pairs of groups, those that differ most clearly first, and what limits their comparison."""

    pairs: tuple[Comparison, ...] = ()
    notes: tuple[str, ...] = ()

    def conclusion(self, pair: Comparison, alpha: float) -> str:
        """Return whether a pair differs, or that Holm's rule could not have said so however much it did."""
        if pair.differs or math.isnan(pair.p_value):
            return "differ" if pair.differs else "not tested"
        smallest = pair.p_value if pair.at_floor else max(pair.floor, 1 / (pair.draws + 1))
        if smallest * sum(not each.differs for each in self.pairs) <= alpha:
            return "not established"
        scarce = "draws" if pair.floor * pair.draws < 1 else "blocks" if pair.design.is_series else "rows"
        return f"too few {scarce} to tell"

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


def compare_groups(
    samples: Samples, best: Row, design: SamplingDesign, settings: Settings, advance: Callable[[float], None]
) -> Differences:
    """Return the comparison of every two groups, by the recommended test and calibration. Each advances twice."""
    if len(samples.groups) > MOST_GROUPS:
        return Differences(
            notes=(f"Pairs are compared for at most {MOST_GROUPS} groups. Choose some with input.groups.",)
        )
    places, alpha, pairs = list(combinations(range(len(samples.groups)), 2)), settings.alpha, []
    design = settings.design or SamplingDesign(design.is_series)  # each pair has its own memory
    for each in places:
        pairs.append(_tested(samples, each, best, design, settings))
        advance(1)
    for index, holm in enumerate(fwer.holm([pair.p_value for pair in pairs])["pvals_adj"].tolist()):
        pair = replace(pairs[index], p_adjusted=holm, differs=best.p_value_calibrated <= alpha and holm <= alpha)
        pairs[index] = _described(pair, samples.hypothesis, settings)
        advance(1)
    pairs.sort(key=lambda each: (not each.differs, each.p_value, -each.effects.get(DISTANCE, NO_EFFECT).estimate))
    return Differences(tuple(pairs))


def _tested(
    samples: Samples, places: tuple[int, int], best: Row, design: SamplingDesign, settings: Settings
) -> Comparison:
    assert best.calibration
    x, y = (samples.groups[place] for place in places)
    varies = (np.ptp(x, axis=0) > 0) | (np.ptp(y, axis=0) > 0)
    groups = [x, y] if varies.all() or not varies.any() else [x[:, varies], y[:, varies]]
    design, draws, p_value = design.fitted(groups), best.draws, best.p_value_calibrated
    if (count := math.comb(len(samples.groups), 2)) > 1:
        draws = settings.draws or max(min(draws, _DRAWS), math.ceil(4 * count / settings.alpha) - 1)
        test = calibrated(best.test, best.calibration, draws, samples.hypothesis.leaves_free, design)
        p_value = _p_value(test, groups, settings.seed)
    names, columns = (samples.names[places[0]], samples.names[places[1]]), list(compress(samples.columns, varies))
    floor = best.calibration.smallest_p_value([len(x), len(y)], design)
    return Comparison(places, names, groups, columns, design, floor, draws, p_value)


def _described(pair: Comparison, hypothesis: Hypothesis, settings: Settings) -> Comparison:
    """Return a pair with its effects and, if it differs, with what can be said of its shape and its entries."""
    (x, y), alpha = pair.groups, settings.alpha
    if pair.columns and not hypothesis.compares_correlations:  # They are effects on covariances.
        pair = replace(pair, effects=measure_effects(x, y, pair.design, alpha, settings.seed))
    if not pair.differs:
        return pair
    if hypothesis.compares_correlations:
        factor, shape = None, math.nan
    elif hypothesis.leaves_free:  # a common factor is then no difference
        factor, shape = pair.effects[VARIANCE_RATIO].estimate, pair.p_value
    else:
        draws = settings.draws or min(pair.draws, max(_DRAWS, math.ceil(4 / alpha)))
        factor, shape = 1.0, shape_p_value(pair.groups, pair.design, draws, settings.seed)
    return replace(pair, shape_p_value=shape, entries=single_out(x, y, pair.columns, pair.design, alpha, factor))


def shape_p_value(groups: Sequence[Floats], design: SamplingDesign, draws: int, seed: int) -> float:
    """Return the p-value of `combined` for groups that are first brought to one scale."""
    if groups[0].shape[1] == 1:
        return math.nan
    calibration = SERIAL if design.is_series else ALIGNED_PERMUTATION
    test = calibrated(find(TWO_SAMPLE, "combined").default, calibration, draws, "scale", design)
    return _p_value(test, in_pooled_units(*groups), seed)


def _p_value(test: Calibrated, groups: Sequence[Floats], seed: int) -> float:
    if test.why_not([len(rows) for rows in groups], groups[0].shape[1]):
        return math.nan
    return test.evaluate_one(groups, np.random.default_rng(seed)).p_value.item()
