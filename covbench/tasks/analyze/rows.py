"""Compute one test's row of the table."""

import math
from dataclasses import dataclass, field

import numpy as np

from covbench.experiment.results.intervals import NO_ESTIMATE, Estimate
from covbench.methods._calibration.calibrated import Calibrated, Scheme, is_at_floor
from covbench.methods._core.declaration import Declaration, ShippedTest, own_draws
from covbench.methods._core.outcome import Outcome
from covbench.methods._core.procedure import Data, Procedure
from covbench.tasks.analyze.costs import Costs, takes_rotated
from covbench.tasks.analyze.plan import Problem
from covbench.tasks.analyze.settings import Ration


@dataclass(eq=False)
class ResultRow:
    """One test, and what is known of it so far."""

    label: str
    test: Procedure
    costs: Costs
    asked: Calibrated | None = None  # the calibration that the user chose for it
    asked_draws: int = 0  # by its own entry in `tests.methods`
    stat: float = math.nan
    p_value: float = math.nan
    df: float | tuple[float, float] | None = None
    p_value_calibrated: float = math.nan
    scheme: Scheme | None = None
    draws: int = 0
    size: Estimate = NO_ESTIMATE
    replicates: int = 0
    remarks: list[str] = field(default_factory=list)
    skipped: dict[str, int] = field(default_factory=dict)  # each step that was too costly, and the effort it needs

    @property
    def declaration(self) -> Declaration | None:
        """The test's declaration, or None for a user's own."""
        return self.test.declaration if isinstance(self.test, ShippedTest) else None

    @property
    def own_draws(self) -> int:
        """The draws of a test that permutes by itself, or 0."""
        return own_draws(self.test)

    @property
    def has_answer(self) -> bool:
        """Whether the test gave a p-value."""
        return not math.isnan(self.p_value) or self.draws > 0

    @property
    def at_floor(self) -> bool:
        """Whether no draw was as extreme as the data, so that the calibrated p-value is only a bound."""
        return is_at_floor(self.p_value_calibrated, self.draws)

    @property
    def reason(self) -> str:
        """Why something is missing from the row."""
        if not self.skipped:
            return " ".join(self.remarks)
        steps = " and ".join(self.skipped)
        ask = f"Skipped {steps} as too costly; analyze.effort={max(self.skipped.values())} asks for it."
        return " ".join([*self.remarks, ask])

    def afford(self, step: str, ration: Ration) -> int:
        """Return the ration's count, and remember the step if it was skipped."""
        if ration.effort_needed:
            self.skipped[step] = ration.effort_needed
        return ration.count

    def compute_plain(self, data: Data, seed: int) -> None:
        """Run the test as it was published."""
        outcome = self.test.evaluate(data, lambda _: np.random.default_rng(seed))
        self.stat, self.p_value, self.df = outcome.stat.item(), outcome.p_value.item(), outcome.df
        self.remarks += _remarks(outcome, "No answer")

    def calibrate(self, problem: Problem, scheme: Scheme, draws: int, seed: int, block_length: int | None) -> bool:
        """Calibrate the test as `calibrate(..., rng=seed)` would, and return whether that gave a p-value."""
        calibrated = Calibrated(self.test, problem.hypothesis, scheme, draws, block_length=block_length)
        self.scheme = scheme
        if reason := calibrated.why_not(problem.sizes, problem.p):
            self.remarks.append(f"Not calibrated: it {reason}.")
            return False
        # Blocks are aligned column by column, which a rotation would change.
        rotates = takes_rotated(self.test, problem.sizes, problem.p) and not scheme.for_series
        samples = problem.rotated if rotates else problem.arrays
        outcome = calibrated.evaluate_one(samples, np.random.default_rng(seed))
        self.remarks += [each for each in _remarks(outcome, "Not calibrated") if each not in self.remarks]
        if not outcome.faults:
            self.p_value_calibrated, self.draws = outcome.p_value.item(), draws
        return not outcome.faults


def _remarks(outcome: Outcome, failure: str) -> list[str]:
    if outcome.faults:
        return [f"{failure}: {outcome.faults[0]}."]
    return [f"Warning: {text}." for text in outcome.warnings.values()]
