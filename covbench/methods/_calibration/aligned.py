"""Shift groups to a common centre, so that their rows can be permuted without giving one up."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import special

from covbench._arrays import Floats
from covbench.methods._summaries.groups import add

_TRIMMED = 0.35  # of the rows, from each end
_PILED_UP = 0.2  # the share of a column's values that marks its end as a floor or a ceiling
_FALSE_MISMATCH = 0.005  # the chance that any column of identical groups is not lined up by such an end


def aligned(groups: Sequence[Floats], _: np.random.Generator | None = None) -> list[Floats]:
    """Return the groups less their columns' trimmed means, or lined up by an end at which the values pile up.

    A mean would spread an outlier over its own group, and so mark it, and a median jumps on discrete columns. Even a
    trimmed mean gives each group of a binary column two values of its own, which no permuted group has.
    """
    floors = [rows - rows.min(axis=0) for rows in groups]  # a constant column becomes exactly zero
    result = [rows - _trimmed_mean(rows) for rows in floors]
    best = np.full(groups[0].shape[1], special.chdtri(len(groups) - 1, _FALSE_MISMATCH / groups[0].shape[1]))
    for ends in (floors, [rows - rows.max(axis=0) for rows in groups]):
        (piled,) = np.nonzero(_is_piled_up(ends))
        mismatch = _between_groups([rows[:, piled] for rows in ends])
        is_better = mismatch < best[piled] * (1 - 1e-9)
        chosen, best[piled[is_better]] = piled[is_better], mismatch[is_better]
        middle = _trimmed_mean(np.concatenate([rows[:, chosen] for rows in ends]))
        for target, rows in zip(result, ends, strict=True):
            target[:, chosen] = rows[:, chosen] - middle
    return result


def aligned_and_sorted(groups: Sequence[Floats], _: np.random.Generator | None = None) -> list[Floats]:
    """Return the aligned rows by length, so that a seed gives one result whatever their order and units."""
    result = []
    for rows in aligned(groups):
        totals = np.square(rows).sum(axis=0)
        result.append(rows[np.argsort(np.square(rows) @ (1 / np.where(totals > 0, totals, 1)), kind="stable")])
    return result


def _trimmed_mean(rows: Floats) -> Floats:
    cut = int(_TRIMMED * len(rows))
    return np.sort(rows, axis=0)[cut : len(rows) - cut].mean(axis=0)


def _is_piled_up(groups: Sequence[Floats]) -> NDArray[np.bool_]:
    """Return which columns have many zeros, beyond the one in each group that a shift to an end always gives."""
    ties = sum(np.count_nonzero(rows == 0, axis=0) - 1 for rows in groups)
    return np.asarray(ties >= _PILED_UP * sum(len(rows) - 1 for rows in groups))


def _between_groups(groups: Sequence[Floats]) -> Floats:
    """Return each column's χ² for equal means."""
    pooled = np.concatenate(groups)
    mean, variance = pooled.mean(axis=0), pooled.var(axis=0)
    return add(len(rows) * (rows.mean(axis=0) - mean) ** 2 for rows in groups) / np.where(variance > 0, variance, 1)
