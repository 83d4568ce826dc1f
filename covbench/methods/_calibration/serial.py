"""Reassign contiguous blocks of rows, for groups that are stretches of a time series."""

import math
from collections.abc import Sequence

import numpy as np

from covbench._arrays import Floats
from covbench.methods._calibration.calibrated import Scheme, smallest_p_value
from covbench.methods._calibration.permuted import standardized
from covbench.methods._core.procedure import Labellings

_FLOOR = 0.01  # blocks stay short enough to allow a p-value this small
_MEMORIES = 8  # in a block. Volatility fades slowly, and long after it has sunk into the noise


def block_labellings(groups: Sequence[Floats], length: int, rng: np.random.Generator) -> Labellings:
    """Return labellings under which each block moves whole, but for one that a group's end may cut in two."""
    sizes = [len(rows) for rows in groups]
    counts, total = block_counts(sizes, length), sum(sizes)
    firsts = np.cumsum([0, *counts[:-1]])
    blocks = np.concatenate([first + np.arange(n) * k // n for first, n, k in zip(firsts, sizes, counts, strict=True)])
    places = np.arange(total) / total
    return lambda count: rng.random((count, sum(counts))).argsort(axis=1)[:, blocks] + places


def block_counts(sizes: Sequence[int], length: int) -> list[int]:
    """Return how many blocks of at least this length each group is cut into."""
    return [max(n // length, 1) for n in sizes]


def p_value_floor(scheme: Scheme, sizes: Sequence[int], block_length: int | None) -> float:
    """Return the smallest p-value that any number of a scheme's draws could give."""
    if scheme.for_series and block_length:
        return smallest_p_value(block_counts(sizes, block_length))
    return smallest_p_value([scheme.rows_left(n) for n in sizes])


def choose_block_length(groups: Sequence[Floats]) -> int:
    """Return a length that outlasts the groups' memory, as far as that leaves enough blocks to reassign."""
    sizes = [len(rows) for rows in groups]
    lengths = (min(sizes) // count for count in range(1, min(sizes) + 1))
    longest = next((each for each in lengths if smallest_p_value(block_counts(sizes, each)) <= _FLOOR), 1)
    return min(max(_MEMORIES * memory(groups), math.isqrt(sum(sizes))), longest)


def memory(groups: Sequence[Floats]) -> int:
    """Return the lag from which neither the rows nor their lengths are correlated with earlier ones."""
    columns = [standardized(rows[None])[0] for rows in groups]
    lags = max(min(map(len, groups)) // 2, 1)
    # Covariances are products of the columns, which keep the square of their autocorrelation.
    levels = _autocorrelations(columns, lags) ** 2
    volatility = _autocorrelations([length_ranks(each) for each in columns], lags)
    noise, starts = 1 / math.sqrt(sum(map(len, groups))), np.arange(1, lags // 2 + 1)
    # The mean over the lags from k to 2k is steadier than the value at k.
    sums = np.cumsum([np.r_[0, levels], np.r_[0, volatility]], axis=1)
    is_quiet = ((sums[:, 2 * starts] - sums[:, starts - 1]) / (starts + 1) < noise).all(axis=0)
    return int(starts[is_quiet.argmax()]) if is_quiet.any() else lags


def length_ranks(rows: Floats) -> Floats:
    """Return the ranks of the rows' lengths as one column of mean 0 and variance 1, with ties averaged."""
    # Rounding keeps equal rows tied, whatever the columns' units.
    _, which, counts = np.unique(np.vecdot(rows, rows).round(9), return_inverse=True, return_counts=True)
    return standardized((counts.cumsum() - counts / 2)[which][None, :, None])[0]


def _autocorrelations(groups: Sequence[Floats], lags: int) -> Floats:
    """Return the autocorrelation at lags from 1, over all the columns of centred groups."""
    sums = np.zeros(lags + 1)
    for rows in groups:
        power = np.abs(np.fft.rfft(rows, 2 * len(rows), axis=0)) ** 2
        sums += np.fft.irfft(power.sum(axis=1))[: lags + 1]
    return sums[1:] / (sums[0] or 1)
