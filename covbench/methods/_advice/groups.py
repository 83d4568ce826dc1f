"""Choose a calibration for a test that compares groups. `benchmarks/recommendation.py` measures the rule."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from covbench._arrays import Floats
from covbench._errors import InputError
from covbench._words import counted
from covbench.diagnostics._normality import kurtosis_moments, whitened
from covbench.methods._calibration.reassigned import contrasts
from covbench.methods._calibration.shared import PAIRS, PERMUTATION, SERIAL
from covbench.methods._core.calibration import Calibration
from covbench.methods._core.hypothesis import Choice
from covbench.methods._core.sampling import INDEPENDENT, SamplingDesign
from covbench.methods._summaries.estimators import excess_kurtosis, is_lost, unbiased_trace2, unbiased_trace_squared
from covbench.methods._summaries.sample import Sample, centre

# Centring spreads a long row over its own group, so contrasts stop being exchangeable as the excess kurtosis
# per row grows. These are the amounts up to which permuting them held its size in simulations.
_TRACE_TOLERANCE = 0.15
_WHITENING_TOLERANCE = 0.05
_FEW_ROWS = 10
_UNEVEN_SCALES = 10


class GroupFacts:
    """All that the rule may know, measured when it asks. Nothing changes if a group is shifted or multiplied."""

    def __init__(self, groups: Sequence[Floats], design: SamplingDesign) -> None:
        self._groups, self.design = groups, design
        self.sizes, self.p = [len(rows) for rows in groups], groups[0].shape[1]

    @cached_property
    def _on_one_scale(self) -> list[Floats]:
        """The centred groups, scaled so that a larger covariance does not pass for a heavier tail."""
        groups = [centre(rows[None])[0] for rows in self._groups]
        return [rows / (float(np.linalg.norm(rows)) / math.sqrt(len(rows) - 1) or 1.0) for rows in groups]

    @cached_property
    def excess(self) -> float:
        """An estimate of (Var‖x‖² − 2 tr Σ²)/tr Σ² within the groups, which is 0 for Gaussian rows."""
        groups = [Sample(rows[None]) for rows in self._on_one_scale if len(rows) >= 4]
        spread = sum(s.n * unbiased_trace2(s).item() for s in groups)
        if not groups or is_lost(np.array(spread), 1):
            return math.nan
        return sum(s.n * excess_kurtosis(s).item() for s in groups) / spread

    @cached_property
    def whitened_excess(self) -> float:
        """The same for whitened rows, from Mardia's kurtosis; NaN if a group cannot be whitened."""
        p, total = self.p, 0.0
        for rows in self._groups:
            try:
                z = whitened(rows)
                mean, variance = kurtosis_moments(len(rows), p, exact=True)
            except InputError:
                return math.nan
            score = (float(np.mean(np.vecdot(z, z) ** 2)) - mean) / math.sqrt(variance)
            total += len(rows) * score * math.sqrt(8 * (p + 2) / (p * len(rows)))
        return total / sum(self.sizes)

    @cached_property
    def evenness(self) -> float:
        """(tr Σ)²/(p tr Σ²) of all groups together: 1 for a sphere, 1/p for a line."""
        s = Sample(np.concatenate([contrasts(rows) for rows in self._on_one_scale])[None])
        with np.errstate(all="ignore"):
            return (unbiased_trace_squared(s) / unbiased_trace2(s)).item() / self.p if s.n >= 4 else math.nan

    @cached_property
    def scale_ratio(self) -> float:
        """The largest of the columns' standard deviations over their lower quartile."""
        variances = sum(np.einsum("ij,ij->j", rows, rows) for rows in self._on_one_scale)
        with np.errstate(all="ignore"):
            return float(np.sqrt(np.max(variances) / np.quantile(variances, 0.25, method="lower")))

    @property
    def favour_whitening(self) -> bool:
        """Whitening costs power unless rows are plenty, but without it only the directions of most variance count."""
        n = min(self.sizes)
        if n < _FEW_ROWS or math.isnan(self.whitened_excess):
            return False
        is_worth_it = n >= 10 * self.p or (n >= 2 * self.p and self.evenness < 0.5)
        return self.scale_ratio > _UNEVEN_SCALES or (is_worth_it and self._can_judge_tails(whitens=True))

    def whitening(self, test: str) -> Choice:
        """Return the choice of a test that inverts S."""
        standard_error = math.sqrt(8 * (self.p + 2) / (self.p * sum(self.sizes)))
        is_light = self.whitened_excess <= max(_WHITENING_TOLERANCE * self._rows, 2 * standard_error)
        because = "it weighs every direction alike, whatever the columns' units"
        return self.choice(test, because, *self._by_tails(is_light, self._can_judge_tails(whitens=True)))

    def of_traces(self, test: str) -> Choice:
        """Return the choice of a test that is made of traces."""
        is_light = self.excess <= _TRACE_TOLERANCE * self._rows
        because = (
            f"it needs no inverse, which suits {counted(self.p, 'column')} and a group of {min(self.sizes):,} rows"
        )
        caution = (
            f"The columns' standard deviations differ at least {self.scale_ratio:,.0f}-fold, and {test} sees little "
            "but the largest. If that is only their units, rescale each column, by one factor for all groups."
        )
        cautions = [caution] if self.scale_ratio > _UNEVEN_SCALES else []
        return self.choice(test, because, *self._by_tails(is_light, self._can_judge_tails(whitens=False)), *cautions)

    def choice(self, test: str, because: str, calibration: Calibration, why: str, *cautions: str) -> Choice:
        """Return a choice with this calibration, unless the rows are a series."""
        if self.design.is_series:
            calibration, why = SERIAL, "moving whole blocks of rows keeps their dependence"
        return Choice(test, calibration, f"{because}, and {why}", cautions)

    @property
    def _rows(self) -> float:
        # The distortions of the groups add up faster than their noise.
        return min(self.sizes) / math.sqrt(len(self.sizes) - 1)

    def _by_tails(self, is_light: bool, can_judge: bool) -> tuple[Calibration, str]:
        if can_judge and is_light:
            return PERMUTATION, "the tails are light enough for permuting contrasts to hold its size"
        if math.isnan(self.excess) or not can_judge:
            return PAIRS, "groups this small cannot rule out heavy tails, under which only pairs holds its size"
        return PAIRS, "the tails may be too heavy for permuting contrasts, while pairs holds its size whatever they are"

    def _can_judge_tails(self, *, whitens: bool) -> bool:
        """Return whether tails that look light are evidence: few rows hide skewness, above all in few columns."""
        # Groups too small for pairs to serve at 0.05 were rejected up to half the time when they passed for light.
        if min(self.sizes) < 6 or PAIRS.smallest_p_value(self.sizes, INDEPENDENT) > 0.05:
            return False
        return min(self.sizes) >= 30 if self.p <= 2 else min(self.sizes) >= 15 or not whitens
