"""How the rows were collected: which of them are independent, and so how they may be reassigned between groups."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from covbench._arrays import Floats
from covbench._errors import InputError, check_choice, check_count
from covbench._words import counted
from covbench.methods._core.procedure import Labellings
from covbench.methods._summaries.sample import standardized

LENGTH_KEY = "analyze.block_length"
_FLOOR = 0.01  # blocks stay short enough to allow a p-value this small
_MEMORIES = 8  # in a block. Volatility fades slowly, and long after it has sunk into the noise


@dataclass(frozen=True)
class SamplingDesign:
    """Independent rows, or stretches of a time series, whose blocks of consecutive rows are nearly independent."""

    is_series: bool = False
    block_length: int | None = None  # None leaves it to each sample's own memory

    @classmethod
    def from_options(cls, options: dict[str, Any], is_series: bool, section: str = "") -> "SamplingDesign":
        """Take a series' keys out of a user's options. For independent rows, such a name is the test's own."""
        given = options.pop("block_length", None) if is_series else None
        return cls(is_series, None if given is None else check_count(f"{section}block_length", given))

    def as_options(self) -> dict[str, Any]:
        """Return the design under the names that users know."""
        return {"block_length": self.block_length}

    def __str__(self) -> str:
        if not self.is_series:
            return "independent observations"
        return f"stationary series, in blocks of at least {counted(self._length, 'row')}"

    def fitted(self, groups: Sequence[Floats]) -> "SamplingDesign":
        """Return the design with blocks that outlast the groups' memory, as far as that leaves enough of them."""
        if not self.is_series or self.block_length:
            return self
        sizes = [len(rows) for rows in groups]
        designs = (replace(self, block_length=min(sizes) // count) for count in range(1, min(sizes) + 1))
        longest = next((each._length for each in designs if each.smallest_p_value(sizes) <= _FLOOR), 1)
        return replace(self, block_length=min(max(_MEMORIES * memory(groups), math.isqrt(sum(sizes))), longest))

    def units(self, sizes: Sequence[int]) -> list[int]:
        """Return the number of independent units in each group."""
        return [max(n // self._length, 1) for n in sizes]

    def smallest_p_value(self, sizes: Sequence[int]) -> float:
        """Return the share of all labellings that keep the groups whole. Groups of equally many units can swap."""
        counts = self.units(sizes)
        ties = sum(math.lgamma(count + 1) for count in [*counts, *Counter(counts).values()])
        return math.exp(ties - math.lgamma(sum(counts) + 1))

    def why_not(self, sizes: Sequence[int]) -> str | None:
        """Return why groups of these sizes have too few units, or None."""
        if self.block_length and (self.block_length > min(sizes) or 2 * self.block_length > max(sizes)):
            return f"needs n >= block_length = {self.block_length} in every group, and twice that in one"
        return None

    def labellings(self, groups: Sequence[Floats], rng: np.random.Generator) -> Labellings:
        """Return labellings under which each unit moves whole, but for a block that a group's end may cut in two."""
        sizes = [len(rows) for rows in groups]
        if not self.is_series:
            return lambda count: rng.random((count, sum(sizes)))
        counts, places = self.fitted(groups).units(sizes), np.arange(sum(sizes)) / sum(sizes)
        firsts = np.cumsum([0, *counts[:-1]])
        blocks = np.concatenate([at + np.arange(n) * k // n for at, n, k in zip(firsts, sizes, counts, strict=True)])
        return lambda count: rng.random((count, sum(counts))).argsort(axis=1)[:, blocks] + places

    @property
    def _length(self) -> int:
        return self.block_length or 1


INDEPENDENT, SERIES = SamplingDesign(), SamplingDesign(is_series=True)


def stated_design(keys: dict[str, Any]) -> SamplingDesign | None:
    """Take the design out of the keys of `analyze`. None leaves it to be found from the data."""
    designs = {"auto": None, "none": INDEPENDENT, "serial": SERIES}
    design = designs[check_choice("analyze.dependence", keys.pop("dependence"), designs)]
    series = SamplingDesign.from_options(keys, is_series=True, section="analyze.")
    if series.block_length and design == INDEPENDENT:
        raise InputError(f"{LENGTH_KEY} is for a time series, but analyze.dependence=none. Leave one out.")
    return series if series.block_length else design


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
