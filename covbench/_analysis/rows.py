"""One test's row of an analysis's table, and the steps that fill it in."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from covbench._analysis.costs import Costs, costs, takes_rotated
from covbench._analysis.samples import Samples
from covbench._arrays import Floats
from covbench.experiment.plan.methods import Method
from covbench.experiment.results.intervals import NO_ESTIMATE, Estimate, verdict
from covbench.methods._calibration.calibrated import Calibrated, calibrated
from covbench.methods._core.calibration import Calibration, is_at_floor
from covbench.methods._core.declaration import Declaration, ShippedTest, own_draws
from covbench.methods._core.outcome import Outcome
from covbench.methods._core.procedure import Procedure, from_rows
from covbench.methods._core.sampling import SERIES, SamplingDesign


@dataclass(frozen=True, eq=False)
class Row:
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
    calibration: Calibration | None = None
    draws: int = 0
    null: tuple[Floats, Floats] | None = None  # the observed value, and the calibration's draws
    size: Estimate = NO_ESTIMATE
    replicates: int = 0
    remarks: tuple[str, ...] = ()
    skipped: tuple[tuple[str, int], ...] = ()  # each step that was too costly, and the effort that it needs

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
        """What sets the row apart, or why something is missing from it."""
        lines = list(self.remarks)
        if self.has_answer and self.declaration and self.declaration.null:
            lines.insert(0, f"It tests another null: {self.declaration.null.rstrip('.')}.")
        if self.skipped:
            steps, efforts = zip(*self.skipped, strict=True)
            lines.append(f"Skipped {' and '.join(steps)} as too costly; analyze.effort={max(efforts)} asks for it.")
        return " ".join(lines)

    def design(self, found: SamplingDesign) -> SamplingDesign:
        """Return the design that the row's own entry states in full, or else the one that was found."""
        return self.asked.request.design if self.asked and self.asked.request.design != SERIES else found

    def noting(self, *remarks: str) -> "Row":
        """Return the row with further remarks."""
        return replace(self, remarks=tuple(dict.fromkeys([*self.remarks, *remarks])))

    def affording(self, step: str, counts: Sequence[int], cost: float, effort: float) -> tuple["Row", int]:
        """Return the first count that the effort pays for. Failing that, the row notes a round effort that would."""
        for count in counts:
            if count * cost <= effort:
                return self, count
        unit = 10 ** max(math.floor(math.log10(counts[-1] * cost)), 0)
        return replace(self, skipped=(*self.skipped, (step, math.ceil(counts[-1] * cost / unit) * unit))), 0

    def with_plain(self, samples: Samples, seed: int) -> "Row":
        """Run the test as it was published."""
        data = from_rows([rows[None] for rows in samples.arrays])
        outcome = self.test.evaluate(data, lambda _: np.random.default_rng(seed))
        row = replace(self, stat=outcome.stat.item(), p_value=outcome.p_value.item(), df=outcome.df)
        return row.noting(*_remarks(outcome, "No answer"))

    def with_calibration(
        self, samples: Samples, calibration: Calibration, draws: int, found: SamplingDesign, seed: int
    ) -> "Row":
        """Calibrate the test as `calibrate(..., rng=seed)` would. If that fails, the row has no draws."""
        test = calibrated(self.test, calibration, draws, samples.hypothesis.leaves_free, self.design(found))
        row = replace(self, calibration=calibration)
        if reason := test.why_not(samples.sizes, samples.p):
            return row.noting(f"Not calibrated: it {reason}.")
        # Blocks are aligned column by column, which a rotation would change.
        rotates = takes_rotated(self.test, samples.sizes, samples.p) and not calibration.for_series
        outcome = test.evaluate_one(samples.rotated if rotates else samples.arrays, np.random.default_rng(seed))
        row = row.noting(*_remarks(outcome, "Not calibrated"))
        if outcome.faults:
            return row
        return replace(row, p_value_calibrated=outcome.p_value.item(), draws=draws, null=outcome.null)

    def record(self, alpha: float) -> dict[str, Any]:
        """Return the row as `tests.csv` has it."""
        return {
            "test": self.label,
            "stat": self.stat,
            "p_value": self.p_value,
            "p_value_calibrated": self.p_value_calibrated,
            "calibration": str(self.calibration) if self.draws else "",
            "draws": self.draws,
            "at_floor": self.at_floor,
            "size": self.size.rate,
            "size_ci_low": self.size.low,
            "size_ci_high": self.size.high,
            "verdict": "" if math.isnan(self.size.rate) else verdict(self.size, alpha),
            "replicates": self.replicates,
            "recommended": False,
            "reason": self.reason,
        }


def new_row(method: Method, samples: Samples) -> Row:
    """Return a test's row, before anything is computed."""
    test = method.test
    if reason := test.why_not(samples.sizes, samples.p):
        return Row(method.label, test, Costs(), remarks=(f"Not applicable: it {reason}.",))
    draws = method.calibrated.request.draws if method.calibrated else own_draws(test) * ("draws" in method.given)
    return Row(method.label, test, costs(test, samples.sizes, samples.p), method.calibrated, draws)


def _remarks(outcome: Outcome, failure: str) -> list[str]:
    if outcome.faults:
        return [f"{failure}: {outcome.faults[0]}."]
    return [f"Warning: {text}." for text in outcome.warnings.values()]
