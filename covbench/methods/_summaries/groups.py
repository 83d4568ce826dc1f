"""Summaries that several groups share."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import combinations

import numpy as np

from covbench._arrays import Floats
from covbench.methods._summaries.linalg import Cholesky, cholesky, inner
from covbench.methods._summaries.sample import Sample


class Groups:
    """Batches of equal length: one for each group, with the same columns, or for each of two sets of columns."""

    def __init__(self, samples: Iterable[Sample]) -> None:
        self.samples = tuple(samples)
        first = self.samples[0]
        self.count, self.p, self.has_rows = first.count, first.p, first.has_rows
        self._shared: dict[object, Floats] = {}

    @cached_property
    def pooled(self) -> "Pooled":
        """The pooled S, with the groups' degrees of freedom added up."""
        return Pooled(self.samples)

    def cross(self, i: int, j: int) -> Floats:
        """Return tr(SᵢSⱼ), for i < j."""
        return self.pooled.cross(i, j)

    def factor_together(self) -> None:
        """Give each group and the pooled S its Cholesky factor from one call, which costs less than several."""
        lacking = [s for s in (*self.samples, self.pooled) if "cholesky" not in vars(s)]
        if len(lacking) > 1:
            factors = cholesky(np.concatenate([s.cov for s in lacking]))
            for position, s in enumerate(lacking):
                part = slice(position * self.count, (position + 1) * self.count)
                s.cholesky = Cholesky(factors.lower[part], factors.singular[part])

    def shared(self, summary: Callable[["Groups"], Floats]) -> Floats:
        """Return `summary(self)`, computed once for all the tests that ask for it."""
        if summary not in self._shared:
            self._shared[summary] = summary(self)
        return self._shared[summary]


class Pooled(Sample):
    """The pooled S of several groups, put together from their own summaries. It has no rows."""

    has_rows = False

    def __init__(self, groups: Sequence[Sample]) -> None:
        self.groups = groups
        self.count, self.p = groups[0].count, groups[0].p
        self.n = sum(group.n - 1 for group in groups) + 1
        self._blocks: dict[tuple[int, int], Floats] = {}
        self._cross: dict[tuple[int, int], Floats] = {}

    @property
    def is_wide(self) -> bool:
        """Whether to work with Gram blocks: the groups do, and there are not too many of them."""
        return all(group.is_wide for group in self.groups) and 2 * self.p > self.n

    def block(self, i: int, j: int) -> Floats:
        """Return YᵢYⱼᵀ."""
        if i > j:
            return self.block(j, i).mT
        if i == j:
            return self.groups[i].m * self.groups[i].gram
        if (i, j) not in self._blocks:
            self._blocks[i, j] = self.groups[i].centred @ self.groups[j].centred.mT
        return self._blocks[i, j]

    def cross(self, i: int, j: int) -> Floats:
        """Return tr(SᵢSⱼ), for i < j."""
        if (i, j) not in self._cross:
            self._cross[i, j] = self._product_trace(i, j)
        return self._cross[i, j]

    def _product_trace(self, i: int, j: int) -> Floats:
        a, b = self.groups[i], self.groups[j]
        return inner(self.block(i, j), self.block(i, j)) / (a.m * b.m) if self.is_wide else inner(a.cov, b.cov)

    @cached_property
    def cov(self) -> Floats:
        """S = ΣmᵢSᵢ/m."""
        first, *others = self.groups
        total = first.m / self.m * first.cov
        for group in others:
            total += group.m / self.m * group.cov
        return total

    @cached_property
    def gram(self) -> Floats:
        """The Gram matrix of all the centred rows, over m."""
        positions = range(len(self.groups))
        return np.block([[self.block(i, j) for j in positions] for i in positions]) / self.m

    @cached_property
    def t1(self) -> Floats:
        """The trace of S."""
        return add(group.m * group.t1 for group in self.groups) / self.m

    @cached_property
    def t2(self) -> Floats:
        """The trace of S²."""
        within = add(group.m**2 * group.t2 for group in self.groups)
        pairs = combinations(enumerate(self.groups), 2)
        between = add(a.m * b.m * self.cross(i, j) for (i, a), (j, b) in pairs)
        return (within + 2 * between) / self.m**2


def add(terms: Iterable[Floats]) -> Floats:
    """Add arrays one by one. NumPy's sum over a stack picks its order by the length of the batch."""
    first, *others = terms
    return sum(others, first)
