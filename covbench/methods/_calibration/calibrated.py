"""Give a test the p-value of its own statistic under a simulated or permuted null."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from covbench._arrays import Floats
from covbench._errors import InputError
from covbench.methods._core.declaration import ShippedTest
from covbench.methods._core.domain import NEEDS_ROWS
from covbench.methods._core.hypothesis import Hypothesis
from covbench.methods._core.outcome import Outcome
from covbench.methods._core.procedure import Data, Generators, Permuting, Procedure, from_rows

_ROUNDING = 1e-9  # a draw this close to the observed value, in relative terms, ties with it


@dataclass(frozen=True)
class Scheme:
    """A way to draw the null law of a statistic: what users call a calibration."""

    name: str
    draws: int  # by default, in a study
    resample: Callable[["Calibrated", Data, Generators], Outcome]
    exactness: str  # a sentence on when the p-value is exact
    caveat: str = ""
    condition: str = ""  # what it assumes of the observations, beyond their independence
    shares_null: bool = False  # whether the law ignores the rows, so that one serves every sample of a shape
    rows_left: Callable[[int], int] = int  # of a group's n, for the statistic
    loss: str = ""  # the same in words
    for_series: bool = False  # whether it takes the rows in time order, and so has a `block_length`
    check_test: Callable[[Procedure], None] | None = None  # refuses a test that it cannot serve
    if_test_permutes: "Scheme | None" = None  # what it stands for in a test that permutes by itself

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Calibrated:
    """A test with a resampled p-value: a `Procedure`.

    With a `null_seed`, a scheme that shares its null refers every sample of one shape to the same draws, which a
    process simulates once. `standardize` compares the groups' correlations; it takes raw rows.
    """

    test: Procedure
    hypothesis: Hypothesis
    scheme: Scheme
    draws: int
    null_seed: int | None = None
    standardize: bool = False
    block_length: int | None = None  # None leaves it to each sample's own memory

    def __post_init__(self) -> None:
        if self.scheme.check_test:
            self.scheme.check_test(self.test)
        if self.hypothesis.compares_correlations:
            object.__setattr__(self, "standardize", True)
        if isinstance(self.test, ShippedTest) and self.test.declaration.self_draws:
            object.__setattr__(self, "test", replace(self.test, options={**self.test.options, "draws": 0}))
        if self.permutes and self.standardize:
            raise InputError(
                "This test permutes by itself, and cannot compare correlations. Leave standardize out, or use box_m."
            )
        if self.permutes and self.scheme.if_test_permutes:
            object.__setattr__(self, "scheme", self.scheme.if_test_permutes)

    @property
    def permutes(self) -> Permuting | None:
        """The test's own way to judge labellings, if it has one. The calibration then only supplies them."""
        return self.test.declaration.permutes if isinstance(self.test, ShippedTest) else None

    def why_not(self, sizes: Sequence[int], p: int, has_rows: bool = True) -> str | None:
        """Return the reason why groups of these sizes are outside the domain, or None."""
        reason = self.test.why_not(sizes, p, has_rows)
        if reason or self.scheme.shares_null:
            return reason
        if self.standardize and p < 2:
            return "needs p >= 2 to compare correlations"
        if self.block_length and (self.block_length > min(sizes) or 2 * self.block_length > max(sizes)):
            return f"needs n >= block_length = {self.block_length} in every group, and twice that in one"
        left = [self.scheme.rows_left(n) for n in sizes]
        reason = self.test.why_not(left, p) or ("needs n >= 2 in every group" if min(left) < 2 else None)
        if reason:
            return f"{reason} after {self.scheme} has {self.scheme.loss}" if self.scheme.loss else reason
        return None if has_rows else NEEDS_ROWS

    def evaluate(self, data: Data, generators: Generators) -> Outcome:
        """Calibrate each sample of a batch; a faulty one gets NaN and a reason."""
        with np.errstate(all="ignore"):
            return self.scheme.resample(self, data, generators)

    def evaluate_one(self, arrays: Sequence[Floats], rng: np.random.Generator) -> Outcome:
        """Calibrate one sample, given as 2-D arrays."""
        return self.evaluate(from_rows([rows[None] for rows in arrays]), lambda _: rng)


@dataclass(frozen=True)
class NullLaw:
    """The extremities of the draws, in order. A draw without an answer counts as infinitely extreme."""

    extremities: Floats
    failed: int
    reason: str

    @classmethod
    def of(cls, outcomes: Iterator[Outcome]) -> "NullLaw":
        """Gather batches of draws."""
        batches, reason = [], ""
        for outcome in outcomes:
            batches.append(outcome.extremity)
            reason = reason or next(iter(outcome.faults.values()), "")
        values = np.concatenate(batches)
        failed = np.isnan(values)
        return cls(np.sort(np.where(failed, np.inf, values)), int(failed.sum()), reason)

    def judge(self, observed: Outcome) -> Outcome:
        """Return the outcome with the p-value (1 + draws at least as extreme)/(1 + draws)."""
        draws, bar = len(self.extremities), observed.extremity
        below = np.searchsorted(self.extremities, bar * (1 - _ROUNDING * np.sign(bar)))
        warnings = observed.warnings
        if self.failed:
            note = f"{self.failed} of {draws} draws had no answer and were counted as extreme: {self.reason}"
            warnings = warnings | dict.fromkeys(range(len(bar)), note)
        outcome = Outcome(observed.stat, (1 + draws - below) / (1 + draws), bar, observed.faults, warnings)
        hopeless = np.full(len(bar), self.failed == draws)
        return outcome.unless(hopeless, f"every draw of the calibration failed: {self.reason}").blanked()


def judge_alone(observed: Outcome, draws: Iterator[Outcome]) -> Outcome:
    """Judge one sample by draws of its own, which are not made if it has no answer."""
    if observed.faults:
        return observed
    judged = NullLaw.of(draws).judge(observed)
    # Each sample has its own null law, so only the p-values can be compared.
    return replace(judged, extremity=-judged.p_value)


def is_at_floor(p_value: float, draws: int) -> bool:
    """Return whether no draw was as extreme as the data, so that a resampled p-value is only a bound."""
    return p_value <= 1 / (draws + 1)


def smallest_p_value(counts: Sequence[int]) -> float:
    """Return the share of all labellings that keep groups of these sizes whole. Groups of one size can swap."""
    ties = sum(math.lgamma(count + 1) for count in [*counts, *Counter(counts).values()])
    return math.exp(ties - math.lgamma(sum(counts) + 1))
