"""Draw the null law of a statistic of groups by reassigning their transformed rows."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from covbench._arrays import Floats
from covbench.methods._calibration.permuted import Pool, Shuffle
from covbench.methods._core.calibration import Request, refer_to_own_draws
from covbench.methods._core.declaration import ShippedTest, permuting
from covbench.methods._core.outcome import Outcome, joined, no_answer
from covbench.methods._core.procedure import Data, Generators, Labellings, from_rows
from covbench.methods._summaries.sample import centre, standardized

_WORST_ROUNDING = 1e-3  # relative; a larger gap comes of a test that is random, or heeds the order of the groups


def contrasts(rows: Floats) -> Floats:
    """Return n − 1 orthonormal contrasts of the rows, for arrays of shape (..., n, p).

    They have mean zero and the rows' covariance. They are uncorrelated, so independent for Gaussian rows, and
    each stays close to one centred row.
    """
    *shape, n, p = rows.shape
    centred = centre(rows.reshape(-1, n, p))
    return (centred[:, :-1] - centred[:, -1:] / (math.sqrt(n) + 1)).reshape(*shape, n - 1, p)


def from_contrasts(values: Floats) -> Floats:
    """Return the centred rows that have these contrasts."""
    root = math.sqrt(values.shape[-2] + 1)
    last = -values.sum(axis=-2, keepdims=True) / root
    return np.concatenate([values + last / (root + 1), last], axis=-2)


def group_contrasts(groups: Sequence[Floats], _: np.random.Generator) -> list[Floats]:
    """Return the contrasts of each group."""
    return [contrasts(rows) for rows in groups]


def pair_differences(groups: Sequence[Floats], rng: np.random.Generator) -> list[Floats]:
    """Return the differences of ⌊n/2⌋ disjoint, random pairs of each group's rows, over √2."""
    pairs = (rows[rng.permutation(len(rows))[: len(rows) // 2 * 2].reshape(2, -1)] for rows in groups)
    return [(first - second) / math.sqrt(2) for first, second in pairs]


@dataclass(frozen=True)
class Reassignment:
    """The resampling of a calibration whose `transform` makes rows exchangeable between groups with any means."""

    transform: Callable[[Sequence[Floats], np.random.Generator], list[Floats]]

    def __call__(self, request: Request, data: Data, generators: Generators) -> Outcome:
        """Calibrate each sample of a batch."""
        samples = ([s.rows[i] for s in data.samples] for i in range(data.count))
        return joined([self._one(request, groups, generators(i)) for i, groups in enumerate(samples)])

    def _one(self, request: Request, groups: Sequence[Floats], rng: np.random.Generator) -> Outcome:
        standardize = request.leaves_free == "column_scales"
        if standardize:
            groups = [standardized(rows[None])[0] for rows in groups]
            for number, rows in enumerate(groups, 1):
                if not rows.any(axis=0).all():
                    return no_answer(f"a column of group {number} is constant, and so has no correlations")
        groups = self.transform(groups, rng)
        labellings = request.design.labellings(groups, rng)
        if request.leaves_free == "scale":
            groups = [_rescaled(rows) for rows in groups]
        if permute := permuting(request.test):
            return permute(groups, labellings, request.draws, request.design.is_series)
        first = [standardized(rows[None]) if standardize else rows[None] for rows in groups]
        observed = request.test.evaluate(from_rows(first), lambda _: rng)
        return refer_to_own_draws(observed, _draws(request, Pool(groups, standardize), labellings, observed, rng))


def _draws(
    request: Request, pool: Pool, labellings: Labellings, observed: Outcome, rng: np.random.Generator
) -> Iterator[Outcome]:
    test = request.test
    left = request.draws
    gathers = not (pool.uses_gram and isinstance(test, ShippedTest) and test.declaration.traces_only)
    while left:
        shuffle = Shuffle(pool, labellings(min(pool.batch_length(gathers), left)))
        yield _with_ties(test.evaluate(shuffle.groups(), lambda _: rng), observed.extremity, shuffle)
        left, gathers = left - len(shuffle.keys), shuffle.has_gathered


def _with_ties(drawn: Outcome, observed: Floats, shuffle: Shuffle) -> Outcome:
    """Let a draw of the observed groups tie with them, where an outlier has made the rounding large."""
    near = np.flatnonzero(np.abs(drawn.extremity - observed) < _WORST_ROUNDING * np.abs(observed))
    if near.size == 0:
        return drawn
    extremity = drawn.extremity.copy()
    extremity[near[shuffle.keeps_groups(near)]] = observed
    return replace(drawn, extremity=extremity)


def _rescaled(rows: Floats) -> Floats:
    """Bring a group to a common size, by a mean of the rows' lengths that heavy tails disturb little."""
    size = np.mean(np.vecdot(rows, rows) ** 0.25) ** 2
    return rows * (math.sqrt(rows.shape[1]) / size) if 0 < size < np.inf else rows
