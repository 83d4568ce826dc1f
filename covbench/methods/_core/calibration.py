"""What a calibration is, and the one step from its draws to a p-value."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from covbench._arrays import Floats
from covbench.methods._core.outcome import Outcome
from covbench.methods._core.procedure import Data, Generators, Procedure
from covbench.methods._core.sampling import SamplingDesign

# What may differ from I, or between groups, under a null.
Nuisance: TypeAlias = Literal["scale", "column_scales"] | None
_LISTENER: ContextVar[Callable[[float], None] | None] = ContextVar("listener", default=None)


@dataclass(frozen=True)
class Request:
    """What a calibration is asked for. With a `null_seed`, samples of one shape may share their draws."""

    test: Procedure
    draws: int
    design: SamplingDesign
    leaves_free: Nuisance
    null_seed: int | None


@dataclass(frozen=True)
class Calibration:
    """A way to draw the null distribution of a statistic."""

    name: str
    draws: int  # by default, in a study
    run: Callable[[Request, Data, Generators], Outcome]
    exactness: str  # sentences on when the p-value is exact
    caveat: str = ""  # what else a reader should know, with a place for the seed
    condition: str = ""  # what it assumes of the observations, beyond their independence
    shares_null: bool = False  # whether the draws ignore the rows, so that they serve every sample of a shape
    rows_left: Callable[[int], int] = int  # of a group's n, for the statistic
    loss: str = ""  # the same in words
    for_series: bool = False  # whether it takes the rows in time order
    check_test: Callable[[Procedure], None] | None = None  # refuses a test that it cannot serve
    if_test_permutes: "Calibration | None" = None  # what it stands for in a test that permutes by itself

    def __str__(self) -> str:
        return self.name

    def smallest_p_value(self, sizes: Iterable[int], design: SamplingDesign) -> float:
        """Return the smallest p-value that any number of draws could give for groups of these sizes."""
        return design.smallest_p_value([self.rows_left(n) for n in sizes])


def resampled_p_value(observed: Floats, ordered_draws: Floats, tolerance: float) -> Floats:
    """Return (1 + draws at least as extreme)/(1 + draws). A draw within the relative `tolerance` is a tie."""
    below = np.searchsorted(ordered_draws, observed * (1 - tolerance * np.sign(observed)))
    return (1 + len(ordered_draws) - below) / (1 + len(ordered_draws))


def is_at_floor(p_value: float, draws: int) -> bool:
    """Return whether no draw was as extreme as the data, so that a resampled p-value is only a bound."""
    return p_value <= 1 / (draws + 1)


@dataclass(frozen=True)
class NullDistribution:
    """The extremities of the draws, in order. A draw without an answer counts as infinitely extreme."""

    extremities: Floats
    failed: int
    reason: str

    @classmethod
    def of(cls, outcomes: Iterable[Outcome]) -> "NullDistribution":
        """Gather batches of draws."""
        batches, reason = [], ""
        for outcome in outcomes:
            batches.append(counted_draws(outcome.extremity))
            reason = reason or next(iter(outcome.faults.values()), "")
        values = np.concatenate(batches)
        failed = np.isnan(values)
        return cls(np.sort(np.where(failed, np.inf, values)), int(failed.sum()), reason)

    def refer(self, observed: Outcome) -> Outcome:
        """Return the outcome with its p-values under this distribution."""
        draws, bar, warnings = len(self.extremities), observed.extremity, observed.warnings
        if self.failed:
            note = f"{self.failed} of {draws} draws had no answer and were counted as extreme: {self.reason}"
            warnings = warnings | dict.fromkeys(range(len(bar)), note)
        p_value = resampled_p_value(bar, self.extremities, 1e-9)
        outcome = Outcome(observed.stat, p_value, bar, observed.faults, warnings, null=(bar, self.extremities))
        hopeless = np.full(len(bar), self.failed == draws)
        return outcome.unless(hopeless, f"every draw of the calibration failed: {self.reason}").blanked()


def refer_to_own_draws(observed: Outcome, draws: Iterable[Outcome]) -> Outcome:
    """Give one sample a p-value by draws of its own, which are not made if it has no answer."""
    if observed.faults:
        return observed
    outcome = NullDistribution.of(draws).refer(observed)
    # Each sample has its own null distribution, so only the p-values can be compared.
    return replace(outcome, extremity=-outcome.p_value)


@contextmanager
def counting_draws(listener: Callable[[float], None]) -> Iterator[None]:
    """Tell a listener, such as a progress bar, of each batch of draws that is made within."""
    token = _LISTENER.set(listener)
    try:
        yield
    finally:
        _LISTENER.reset(token)


def counted_draws(batch: Floats) -> Floats:
    """Return a batch, whose last axis holds the draws, once any listener has heard of it."""
    if listener := _LISTENER.get():
        listener(batch.shape[-1])
    return batch
