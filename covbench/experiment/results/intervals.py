"""Rejection rates, their 95% intervals, and the verdict on a size."""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from covbench._arrays import Floats

Level = TypeVar("Level", float, Floats)
Z = 1.959963984540054  # the 97.5% point of N(0, 1)


class Estimate(NamedTuple):
    """A rate and its 95% interval."""

    rate: float
    low: float
    high: float

    @property
    def half_width(self) -> float:
        """Half the interval's length."""
        return (self.high - self.low) / 2


NO_ESTIMATE = Estimate(math.nan, math.nan, math.nan)


def wilson(rate: float, trials: int) -> Estimate:
    """Return Wilson's score interval."""
    shrink = Z**2 / trials
    centre = (rate + shrink / 2) / (1 + shrink)
    half = math.sqrt(shrink * (rate * (1 - rate) + shrink / 4)) / (1 + shrink)
    return Estimate(rate, centre - half if rate > 0 else 0.0, centre + half if rate < 1 else 1.0)


def rejection_rate(p_values: Floats, alpha: float, null_draws: int = 0) -> Estimate:
    """Return the share of p-values at or below alpha.

    If the p-values all come from one simulated null law of `null_draws` values, its error is common to them.
    The true level then lies in an interval around alpha, and the rates at its ends widen the interval.
    """
    if p_values.size == 0:
        return NO_ESTIMATE
    estimate = wilson(float(np.mean(p_values <= alpha)), p_values.size)
    if not null_draws:
        return estimate
    rate, level = estimate.rate, wilson(alpha, null_draws)
    below = math.hypot(rate - estimate.low, rate - np.mean(p_values <= level.low))
    above = math.hypot(estimate.high - rate, np.mean(p_values <= level.high) - rate)
    return Estimate(rate, max(rate - below, 0.0), min(rate + above, 1.0))


def size_adjusted_power(null: Floats, alternative: Floats, alpha: float) -> Estimate:
    """Return the power at the critical value of the null replicates, from extremities; ties count as extreme."""
    if (null.size + 1) * alpha < 1:  # too few replicates to place a critical value
        return NO_ESTIMATE
    as_extreme = null.size - np.searchsorted(np.sort(null), alternative, side="left")
    return rejection_rate((1 + as_extreme) / (null.size + 1), alpha, null.size)


def bradley_band(alpha: Level) -> tuple[Level, Level]:
    """Return the range of sizes that is acceptable at this level."""
    return 0.5 * alpha, 1.5 * alpha


def verdict(size: Estimate, alpha: float) -> str:
    """Hold a size's interval against Bradley's band, 0.5α to 1.5α."""
    least, most = bradley_band(alpha)
    if size.low > most:
        return "liberal"
    if size.high < least:
        return "conservative"
    return "holds" if size.low >= least and size.high <= most else "unresolved"


def replicates_to_settle(rate: float, alpha: float) -> float:
    """Return how many replicates would settle the verdict if the rate stayed; NaN on the band's very edge."""
    edges = bradley_band(alpha)
    if any(math.isclose(rate, edge) for edge in edges):
        return math.nan
    # Wilson's interval leaves out an edge exactly when the score test rejects it.
    needed = [math.floor(Z**2 * edge * (1 - edge) / (rate - edge) ** 2) + 1 for edge in edges]
    return needed[0] if rate < edges[0] else needed[1] if rate > edges[1] else max(needed)


def replicates_for(rate: float, half_width: float) -> int:
    """Return the number of replicates at which Wilson's interval around this rate has this half-width."""
    variance, square = rate * (1 - rate), half_width**2
    return math.ceil(
        Z**2 * (variance - 2 * square + math.sqrt(variance**2 + square * (1 - 4 * variance))) / (2 * square)
    )


def averaged(cells: Sequence[Sequence[Estimate]]) -> Estimate:
    """Return the mean of many rates. Cells are independent; the rates within one may share their random numbers."""
    count = sum(map(len, cells))
    sums = np.array([np.sum(cell, axis=0) for cell in cells]) / count
    rate = float(sums[:, 0].sum())
    below, above = np.linalg.norm(sums[:, 1:] - sums[:, :1], axis=0).tolist()
    return Estimate(rate, rate - below, rate + above)
