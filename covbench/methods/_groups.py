"""Summaries that several groups share."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from covbench._arrays import Floats
from covbench.methods._linalg import inner
from covbench.methods._sample import FactorSample, Sample


class Groups:
    """Batches of equal length, one for each group, with the same columns."""

    def __init__(self, samples: Iterable[Sample]) -> None:
        self.samples = tuple(samples)
        first = self.samples[0]
        self.count, self.p, self.has_rows = first.count, first.p, first.has_rows
        self._cross: dict[tuple[int, int], Floats] = {}

    def cross(self, i: int, j: int) -> Floats:
        """Return tr(SᵢSⱼ)."""
        if (i, j) not in self._cross:
            a, b = self.samples[i], self.samples[j]
            if a.is_wide or b.is_wide:
                block = a.centred @ b.centred.mT
                self._cross[i, j] = inner(block, block) / (a.m * b.m)
            else:
                self._cross[i, j] = inner(a.cov, b.cov)
        return self._cross[i, j]

    @cached_property
    def pooled(self) -> Sample:
        """The pooled S, with the groups' degrees of freedom added up."""
        stacked = np.concatenate([sample.centred for sample in self.samples], axis=1)
        return FactorSample(stacked, sum(sample.n - 1 for sample in self.samples) + 1)
