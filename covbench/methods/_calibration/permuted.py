"""Random reassignments of one sample's rows to groups, summarised without moving the rows.

A batch of reassignments is an ordinary one, so every formula applies to it. A summary that is a sum over
rows, or over pairs of rows, comes from one product with a 0/1 matrix; anything else gathers the rows.
"""

import copy
import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from covbench._arrays import WORKING_VALUES, Floats
from covbench.methods._summaries.estimators import is_lost
from covbench.methods._summaries.groups import Groups, Pooled, add
from covbench.methods._summaries.linalg import diagonal, inner
from covbench.methods._summaries.sample import Sample, standardized

_MOST_NUMBERS = 2**23  # in a matrix that all the draws share
_FEW_COLUMNS = 40


class Pool:
    """The rows of all groups, whose means must be near zero, and the products that every draw shares."""

    def __init__(self, groups: Sequence[Floats], standardize: bool = False) -> None:
        self.rows = np.concatenate(groups)
        edges = np.cumsum([0, *map(len, groups)]).tolist()
        self.spans = [slice(*ends) for ends in itertools.pairwise(edges)]
        self.standardize = standardize
        total, p = self.rows.shape
        self.uses_gram = not standardize and 8 * total < p**2 and total**2 <= _MOST_NUMBERS
        self.uses_moments = p <= _FEW_COLUMNS and total * p**2 <= _MOST_NUMBERS and not self.uses_gram

    def batch_length(self, gathers: bool) -> int:
        """Return how many draws a batch may hold, for a test that gathers the rows or for one that does not."""
        total, p = self.rows.shape
        return max(WORKING_VALUES // (total * p if gathers else 2 * total + (0 if self.uses_gram else 2 * p**2)), 1)

    @cached_property
    def moments(self) -> Floats:
        """Each row, followed by the products of its pairs of entries."""
        a, b = np.triu_indices(self.rows.shape[1])
        return np.concatenate([self.rows, self.rows[:, a] * self.rows[:, b]], axis=1)

    @cached_property
    def powers(self) -> Floats:
        """Each row's squares, its entries and a one, from which its length about any centre follows."""
        return np.column_stack([self.rows**2, self.rows, np.ones(len(self.rows))])

    @cached_property
    def positions(self) -> NDArray[np.intp]:
        """The column of `moments` that belongs to each entry of a p × p matrix."""
        p = self.rows.shape[1]
        a, b = np.triu_indices(p)
        positions = np.empty((p, p), dtype=np.intp)
        positions[a, b] = positions[b, a] = p + np.arange(len(a))
        return positions

    @cached_property
    def gram(self) -> Floats:
        """G, the inner products of the rows."""
        return self.rows @ self.rows.T

    @cached_property
    def norms(self) -> Floats:
        """The diagonal of G."""
        return self.gram.diagonal().copy()

    @cached_property
    def squares(self) -> Floats:
        """G, squared entry by entry."""
        return self.gram**2

    @cached_property
    def high_traces(self) -> tuple[float, float]:
        """The traces of G³ and G⁴."""
        square = self.gram @ self.gram.T
        return float(np.vdot(square, self.gram)), float(np.vdot(square, square))


class Shuffle:
    """A batch of reassignments. In each, the rows go to the groups in the order of their keys."""

    def __init__(self, pool: Pool, keys: Floats) -> None:
        self.pool, self.keys = pool, keys
        self._members: dict[int, Floats] = {}

    def of(self, pool: Pool) -> "Shuffle":
        """Return the same reassignments of other rows, without finding the groups' members again."""
        other = copy.copy(self)
        other.pool = pool
        return other

    def groups(self) -> Groups:
        """Return the groups of every reassignment, as a batch."""
        spans = self.pool.spans
        if self.pool.uses_gram:
            largest = max(range(len(spans)), key=lambda index: spans[index].stop - spans[index].start)
            samples = [_GramGroup(self, span) for index, span in enumerate(spans) if index != largest]
            samples.insert(largest, _GramGroup(self, spans[largest], tuple(samples)))
            groups = Groups(samples)
            groups.pooled = _GramPooled(samples)
            return groups
        return Groups((_MomentGroup if self.pool.uses_moments else _Group)(self, span) for span in spans)

    @property
    def has_gathered(self) -> bool:
        """Whether a test has asked for the rows themselves."""
        return "order" in vars(self)

    def keeps_groups(self, draws: NDArray[np.intp]) -> NDArray[np.bool_]:
        """Return which of these draws leave every group's rows together, so that at most the groups change places."""
        labels = np.concatenate([np.full(span.stop - span.start, span.start) for span in self.pool.spans])
        sources = labels[np.argsort(self.keys[draws], axis=1)]
        return np.all(sources == sources[:, labels], axis=1)

    @cached_property
    def order(self) -> NDArray[np.intp]:
        """The rows' numbers, group after group."""
        return np.argsort(self.keys, axis=1)

    def members(self, span: slice) -> Floats:
        """Return 1 for the rows whose ranks are in `span`, and 0 for the others."""
        if span.start not in self._members:
            if not span.start:
                chosen = self.keys <= self._sorted[:, span.stop - 1, None]
            else:
                chosen = self.keys >= self._sorted[:, span.start, None]
                if span.stop < self.keys.shape[1]:
                    chosen &= self.keys <= self._sorted[:, span.stop - 1, None]
            self._members[span.start] = chosen.astype(np.float64)
        return self._members[span.start]

    @cached_property
    def _sorted(self) -> Floats:
        return np.sort(self.keys, axis=1)


class _Group(Sample):
    """One group of each reassignment; its rows are gathered on first use."""

    def __init__(self, shuffle: Shuffle, span: slice) -> None:
        self.shuffle, self.span, self.pool = shuffle, span, shuffle.pool
        self.count, self.n, self.p = len(shuffle.keys), span.stop - span.start, self.pool.rows.shape[1]

    @property
    def is_wide(self) -> bool:
        return self.p > self.n

    @cached_property
    def out_of_range(self) -> NDArray[np.bool_]:
        # The observed groups, which hold the same rows, have passed this check.
        return np.zeros(self.count, dtype=bool)

    @cached_property
    def rows(self) -> Floats:  # type: ignore[override]
        rows = self.pool.rows.take(self.shuffle.order[:, self.span], axis=0)
        return standardized(rows) if self.pool.standardize else rows

    @property
    def standardized(self) -> Sample:
        return self if self.pool.standardize else super().standardized

    @cached_property
    def members(self) -> Floats:
        return self.shuffle.members(self.span)


class _MomentGroup(_Group):
    """A group with few columns, whose S comes from sums of the rows' own products."""

    @property
    def is_wide(self) -> bool:
        return False

    @cached_property
    def _raw(self) -> tuple[Floats, Floats, Floats]:
        """The mean, S, and each column's factor for standardising."""
        sums = self.members @ self.pool.moments
        mean, products = sums[:, : self.p] / self.n, sums.take(self.pool.positions, axis=1) / self.m
        cov = products - self.n / self.m * (mean[:, :, None] * mean[:, None, :])
        if not self.pool.standardize:
            return mean, cov, np.ones_like(mean)
        variances = np.where(is_lost(diagonal(cov), diagonal(products)), np.inf, diagonal(cov))
        return mean, cov, 1 / np.sqrt(variances)

    @cached_property
    def cov(self) -> Floats:
        _, cov, factors = self._raw
        return cov * (factors[:, :, None] * factors[:, None, :]) if self.pool.standardize else cov

    @cached_property
    def q(self) -> Floats:
        mean, _, factors = self._raw
        weights = factors**2
        terms = np.column_stack([weights, -2 * weights * mean, np.vecdot(weights, mean**2)])
        norms = terms @ self.pool.powers.T
        norms *= self.members
        return np.vecdot(norms, norms) / self.m


class _Moments(NamedTuple):
    """One group's `sums`, added up over the rows of a group."""

    total: Floats
    weighted: Floats  # by the rows' squared lengths
    squares: Floats


class _GramGroup(_Group):
    """A group with many columns, whose traces come from the Gram matrix of the pool.

    The largest group is given the `others`, and takes its sums from theirs and the pool's. An outlier among the others
    then costs it digits, of which a rank among the draws needs few.
    """

    def __init__(self, shuffle: Shuffle, span: slice, others: Sequence["_GramGroup"] = ()) -> None:
        super().__init__(shuffle, span)
        self._others = others

    @cached_property
    def sums(self) -> Floats:
        """For each row of the pool, the sum of its inner products with the group's rows."""
        return self._summed(self.pool.gram, [each.sums for each in self._others])

    @cached_property
    def square_sums(self) -> Floats:
        """The same of the squared inner products."""
        return self._summed(self.pool.squares, [each.square_sums for each in self._others])

    def _summed(self, matrix: Floats, others: list[Floats]) -> Floats:
        return matrix.sum(axis=0) - add(others) if others else self.members @ matrix

    def cross(self, other: "_GramGroup") -> Floats:
        """Return the trace of the product of two groups' S."""
        total, _, squares = self._own if other is self else self._moments(other)
        returned = squares if other is self else other._moments(self).squares
        uncentred = np.vecdot(other.members, self.square_sums)
        return (uncentred - squares / self.n - returned / other.n + total**2 / (self.n * other.n)) / (self.m * other.m)

    def _moments(self, over: "_GramGroup") -> _Moments:
        chosen = over.members * self.sums
        return _Moments(chosen @ np.ones(chosen.shape[1]), chosen @ self.pool.norms, np.vecdot(chosen, chosen))

    @cached_property
    def _own(self) -> _Moments:
        return self._moments(self)

    @cached_property
    def t1(self) -> Floats:
        return (self.members @ self.pool.norms - self._own.total / self.n) / self.m

    @cached_property
    def t2(self) -> Floats:
        return self.cross(self)

    @cached_property
    def q(self) -> Floats:
        # A centred row's squared length is its norm − 2·sums/n, plus the mean's.
        n, (total, weighted, squares) = self.n, self._own
        mean_norm = total / n**2
        rest = self.members @ self.pool.norms**2 - 4 / n * weighted + 4 / n**2 * squares
        return (rest - n * mean_norm**2) / self.m + 2 * mean_norm * self.t1


class _GramPooled(Pooled):
    """The pooled S, whose eigenvalues are those of (I − UUᵀ)G/m, for U the groups' unit indicators."""

    groups: Sequence[_GramGroup]

    def _product_trace(self, i: int, j: int) -> Floats:
        return self.groups[i].cross(self.groups[j])

    @cached_property
    def _projections(self) -> tuple[Floats, Floats, Floats, Floats]:
        """UᵀGʲU for j from 1 to 4: the k × k matrices through which centring changes the traces."""
        u = np.stack([group.members / group.n**0.5 for group in self.groups], axis=1)
        once = np.stack([group.sums / group.n**0.5 for group in self.groups], axis=1)
        twice = (once.reshape(-1, once.shape[-1]) @ self.groups[0].pool.gram).reshape(once.shape)
        return u @ once.mT, once @ once.mT, once @ twice.mT, twice @ twice.mT

    @cached_property
    def t3(self) -> Floats:
        a1, a2, a3, _ = self._projections
        change = inner(a1, 3 * a2 - a1 @ a1) - 3 * diagonal(a3).sum(axis=-1)
        return (self.groups[0].pool.high_traces[0] + change) / self.m**3

    @cached_property
    def t4(self) -> Floats:
        a1, a2, a3, a4 = self._projections
        square = a1 @ a1
        change = 4 * (inner(a1, a3) - diagonal(a4).sum(axis=-1)) + 2 * inner(a2, a2)
        return (self.groups[0].pool.high_traces[1] + change + inner(square, square - 4 * a2)) / self.m**4
