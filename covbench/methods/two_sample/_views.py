"""The views through which `combined` sees a labelling. All that is chosen from the data ignores the labels."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from covbench._arrays import WORKING_VALUES, Floats, slices
from covbench.methods._calibration.permuted import Pool, Shuffle
from covbench.methods._summaries.estimators import unbiased_trace2
from covbench.methods._summaries.groups import Groups, add
from covbench.methods._summaries.sample import Sample

_LONGEST = 1.4  # times the typical whitened length of a row
_LONGEST_FOR_SCALE = 3  # a gross outlier would drown a difference in scale, but a lower limit would compare the tails
_GROWS_FROM = 400  # rows
_LEAST_SHRINKAGE = 1e-3
_EVERY_ENTRY_UP_TO = 64  # columns
_SCREENED_ENTRIES = 600  # with more columns, only so many are searched
_MOST_PRODUCTS = 2**23


class Views:
    """The pooled rows of aligned groups, in each form that a view needs."""

    def __init__(self, groups: Sequence[Floats]) -> None:
        rows = np.concatenate(groups)
        self.total, self._edges = len(rows), np.cumsum([len(each) for each in groups])[:-1]
        rows = _unit_variances(rows[:, np.ptp(rows, axis=0) > 0])
        white = _whitened(rows)
        lengths = np.sqrt(np.vecdot(white, white))
        self._white, self._has_shape = self._pool(_shortened(white, lengths, _LONGEST_FOR_SCALE)), rows.shape[1] > 1
        if self._has_shape:
            short = _unit_variances(_shortened(rows, lengths, _LONGEST))
            self._short, self._short_white = self._pool(short), self._pool(_whitened(short))
            self._entries = _Entries(self._short.rows)

    @property
    def batch_length(self) -> int:
        """How many labellings to measure at once."""
        pools = [self._white, self._short] if self._has_shape else [self._white]
        if any(not (pool.uses_gram or pool.uses_moments) for pool in pools):
            return WORKING_VALUES // pools[-1].rows.size
        # With many rows, a product with fewer labellings would spend its time on reading the rows.
        return max(WORKING_VALUES // (4 * self.total + 2 * min(pools[-1].rows.shape[1] ** 2, 1000)), 8)

    def measure(self, keys: Floats) -> Floats:
        """Return a row for each view, with a value for each labelling that grows with the difference."""
        shuffle = Shuffle(self._white, keys)
        scale = _scale(shuffle.groups())
        if not self._has_shape:
            return scale[None]
        short = shuffle.of(self._short).groups()
        members = [shuffle.members(span) for span in self._short.spans]
        entry = self._entries.largest(members, short.samples)
        return np.array([scale, _shape(short), _shape(shuffle.of(self._short_white).groups()), entry])

    def _pool(self, rows: Floats) -> Pool:
        return Pool(np.split(rows - rows.mean(axis=0), self._edges))


def _scale(g: Groups) -> Floats:
    """Return the χ² of the groups' log total variances. Each has its own variance, in case the tails differ."""
    logs = [np.log(s.t1) for s in g.samples]
    # The last term keeps a weight finite where all the rows of a group have one length.
    weights = [s.n / (s.q * s.n / (s.m * s.t1**2) - 1 + 1 / (s.n * g.p)) for s in g.samples]
    mean = add(weight * each for weight, each in zip(weights, logs, strict=True)) / add(weights)
    return add(weight * (each - mean) ** 2 for weight, each in zip(weights, logs, strict=True))


def _shape(g: Groups) -> Floats:
    """Return the unbiased distance between the groups' matrices of trace one, over the bias that it avoids."""
    within = [unbiased_trace2(s) / s.t1**2 for s in g.samples]
    bias = [s.t2 / s.t1**2 - each for s, each in zip(g.samples, within, strict=True)]
    distance, noise = np.zeros((2, g.count))
    for (i, a), (j, b) in combinations(enumerate(g.samples), 2):
        distance += a.n * b.n * (within[i] + within[j] - 2 * g.cross(i, j) / (a.t1 * b.t1))
        noise += a.n * b.n * (bias[i] + bias[j])
    return distance / noise


class _Entries:
    """The entries of the covariance matrix that are searched, and each one's penalty for the search."""

    def __init__(self, centred: Floats) -> None:
        n, p = centred.shape
        most = max(min(p * (p + 1) // 2 if p <= _EVERY_ENTRY_UP_TO else _SCREENED_ENTRIES, _MOST_PRODUCTS // n), 3)
        # A variance that differs raises the pooled kurtosis, and a covariance that differs is seldom zero overall.
        variances = np.argsort(-np.square(np.square(centred)).sum(axis=0), kind="stable")[: (most + 1) // 2]
        first, second = _strongest_pairs(centred, most - len(variances))
        used, places = np.unique(np.r_[variances, first, variances, second], return_inverse=True)
        self._a, self._b = places.reshape(2, -1)
        self._rows, self._trace = centred[:, used], p
        self._products = self._rows[:, self._a] * self._rows[:, self._b]
        self._totals = self._products.sum(axis=0)
        spread = self._products.var(axis=0)
        self._weights = np.where(spread > 1e-12, 1 / spread, 0)
        # These are Bonferroni's weights, with half of the level for the variances.
        ranks = np.arange(1, len(first) + 1)
        shares = np.r_[np.full(len(variances), len(variances) * math.log(p + 2)), ranks * math.log(len(ranks) + 2)]
        self._penalties = 2 * np.log(shares)

    def largest(self, members: Sequence[Floats], samples: Sequence[Sample]) -> Floats:
        """Return the largest penalised χ² for each labelling, given each group's 0/1 rows and its summaries."""
        sums, squares = np.zeros((2, len(members[0]), len(self._a)))
        # The last group has what the others leave, and the rows add up to zero.
        firsts, seconds = ([chosen @ table for chosen in members[:-1]] for table in (self._rows, self._products))
        for first, entries, s in zip(
            [*firsts, -add(firsts)], [*seconds, self._totals - add(seconds)], samples, strict=True
        ):
            entries -= first.take(self._a, axis=1) * first.take(self._b, axis=1) / s.n
            entries *= (self._trace / (s.m * s.t1))[:, None]
            sums += s.n * entries
            squares += s.n * entries**2
        between = squares - sums**2 / len(self._rows)
        return np.max(between * self._weights - self._penalties, axis=1)


def _strongest_pairs(centred: Floats, count: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return the columns of the pairs with the largest absolute covariances, largest first."""
    p = centred.shape[1]
    sizes, pairs = np.empty(0), np.empty((2, 0), np.intp)
    for strip in slices(p, max(WORKING_VALUES // p, 64)):
        found = np.abs(centred[:, strip].T @ centred[:, strip.start :])
        found[np.tril_indices(len(found))] = -1
        floor = sizes[-1] if len(sizes) == count else 0.0
        if not floor and found.size > count:
            floor = max(np.partition(found, -count, axis=None)[-count], 0)
        places = np.unravel_index(np.flatnonzero(found >= floor), found.shape)
        sizes, pairs = np.r_[sizes, found[places]], np.c_[pairs, strip.start + np.array(places)]
        # Rounding keeps equal covariances in one order, whatever the columns' units.
        kept = np.argsort(-sizes.round(8), kind="stable")[:count]
        sizes, pairs = sizes[kept], pairs[:, kept]
    return pairs[0], pairs[1]


def _unit_variances(rows: Floats) -> Floats:
    rows = rows / np.abs(rows).max(axis=0)  # the squares of tiny units would underflow
    return rows / rows.std(axis=0)


def _whitened(rows: Floats) -> Floats:
    """Return rows of unit variances in the coordinates of their Ledoit–Wolf estimate; at most n columns remain."""
    n, p = rows.shape
    mean = rows.mean(axis=0)
    centred = rows - mean
    products = centred @ centred.T if p > n else centred.T @ centred
    values, vectors = np.linalg.eigh(products / n)
    kept = values > 1e-10 * values[-1]
    values, vectors = values[kept], vectors[:, kept]
    noise = (np.mean(np.vecdot(centred, centred) ** 2) - values @ values) / n
    shrinkage = np.clip(noise / max(values @ values - p, 1e-12), _LEAST_SHRINKAGE, 1)
    turned = (products + centred @ mean) @ vectors / np.sqrt(n * values) if p > n else rows @ vectors
    return turned / np.sqrt((1 - shrinkage) * values + shrinkage)


def _shortened(rows: Floats, lengths: Floats, factor: float) -> Floats:
    """Return the rows, with the longest pulled in towards their group's centre."""
    # Where most rows sit at the centre, as with rare events, the median says nothing of the others.
    typical = max(float(np.median(lengths)), 0.6 * math.sqrt(np.mean(lengths**2)))
    longest = factor * typical * math.sqrt(max(len(rows) / _GROWS_FROM, 1))
    return rows * (longest / np.maximum(lengths, longest))[:, None]
