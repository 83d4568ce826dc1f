"""What a test gives for a batch of samples, and the null laws that turn statistics into p-values."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray
from scipy import special

from covbench._arrays import Floats


@dataclass(frozen=True)
class Outcome:
    """One value for each sample of a batch.

    `extremity` grows with the evidence against the null. It orders samples by the test's own tail, and goes
    on doing so where p-values underflow. `faults` and `warnings` map positions in the batch to messages.
    """

    stat: Floats
    p_value: Floats
    extremity: Floats
    faults: dict[int, str] = field(default_factory=dict)
    warnings: dict[int, str] = field(default_factory=dict)
    df: float | tuple[float, float] | None = None  # of a χ² or an F law
    null: tuple[Floats, Floats] | None = None  # from a calibration: the observed values, and the draws on their scale

    def unless(self, degenerate: NDArray[np.bool_], reason: str, *, overrule: bool = False) -> "Outcome":
        """Mark samples for which the test has no answer. Each keeps its first reason, unless overruled."""
        if not np.count_nonzero(degenerate):
            return self
        new = dict.fromkeys(np.flatnonzero(degenerate).tolist(), reason)
        return replace(self, faults=self.faults | new if overrule else new | self.faults)

    def blanked(self) -> "Outcome":
        """Return the outcome with NaN for every faulty sample."""
        if not self.faults:
            return self
        values = np.array([self.stat, self.p_value, self.extremity])
        values[:, list(self.faults)] = np.nan
        return replace(self, stat=values[0], p_value=values[1], extremity=values[2])


def no_answer(reason: str) -> Outcome:
    """Return the outcome of one sample that has no answer."""
    blank = np.full(1, np.nan)
    return Outcome(blank, blank, blank, {0: reason})


def joined(outcomes: Sequence[Outcome]) -> Outcome:
    """Join the outcomes of single samples into that of a batch."""
    if len(outcomes) == 1:
        return replace(outcomes[0], df=None)
    return Outcome(
        np.concatenate([each.stat for each in outcomes]),
        np.concatenate([each.p_value for each in outcomes]),
        np.concatenate([each.extremity for each in outcomes]),
        {i: each.faults[0] for i, each in enumerate(outcomes) if each.faults},
        {i: each.warnings[0] for i, each in enumerate(outcomes) if each.warnings},
    )


def normal_upper(z: Floats) -> Outcome:
    """Refer z to the upper tail of N(0, 1)."""
    return Outcome(z, special.ndtr(-z), z)


def normal_two_sided(z: Floats) -> Outcome:
    """Refer z to both tails of N(0, 1)."""
    return Outcome(z, 2 * special.ndtr(-np.abs(z)), np.abs(z))


def chi2_upper(stat: Floats, df: float) -> Outcome:
    """Refer a statistic to the upper tail of χ²(df)."""
    return Outcome(stat, special.chdtrc(df, np.maximum(stat, 0)), stat, df=df)


def f_upper(stat: Floats, df1: float, df2: float) -> Outcome:
    """Refer a statistic to the upper tail of F(df1, df2)."""
    return Outcome(stat, special.fdtrc(df1, df2, np.maximum(stat, 0)), stat, df=(df1, df2))


def largest_of(count: float, stat: Floats, tail: Floats) -> Outcome:
    """Refer the largest of many statistics, each with this upper tail at it, to Šidák's bound."""
    return Outcome(stat, -np.expm1(count * np.log1p(-tail)), stat)


def gumbel_upper(largest: Floats, p: int) -> Outcome:
    """Refer the largest of about p²/2 squared z-scores to its extreme-value limit; p ≥ 2.

    The statistic is G = M − 4 log p + log log p, and its tail is 1 − exp(−e^(−G/2)/√(8π)).
    """
    stat = largest - 4 * math.log(p) + math.log(math.log(p))
    return Outcome(stat, -np.expm1(-np.exp(-stat / 2) / math.sqrt(8 * math.pi)), stat)
