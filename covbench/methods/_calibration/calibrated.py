"""A test together with a calibration, which is a test again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from covbench._arrays import Floats
from covbench._errors import InputError
from covbench.methods._core.calibration import Calibration, Nuisance, Request
from covbench.methods._core.declaration import ShippedTest, permuting
from covbench.methods._core.domain import NEEDS_ROWS
from covbench.methods._core.outcome import Outcome
from covbench.methods._core.procedure import Data, Generators, Procedure, from_rows
from covbench.methods._core.sampling import INDEPENDENT, SamplingDesign


@dataclass(frozen=True)
class Calibrated:
    """A `Procedure` whose p-value comes from resampling. `calibrated` makes one."""

    calibration: Calibration
    request: Request

    def why_not(self, sizes: Sequence[int], p: int, has_rows: bool = True) -> str | None:
        """Return the reason why groups of these sizes are outside the domain, or None."""
        calibration, test = self.calibration, self.request.test
        reason = test.why_not(sizes, p, has_rows)
        if reason or calibration.shares_null:
            return reason
        if self.request.leaves_free == "column_scales" and p < 2:
            return "needs p >= 2 to compare correlations"
        if reason := self.request.design.why_not(sizes):
            return reason
        left = [calibration.rows_left(n) for n in sizes]
        reason = test.why_not(left, p) or ("needs n >= 2 in every group" if min(left) < 2 else None)
        if reason:
            return f"{reason} after {calibration} has {calibration.loss}" if calibration.loss else reason
        return None if has_rows else NEEDS_ROWS

    def evaluate(self, data: Data, generators: Generators) -> Outcome:
        """Calibrate each sample of a batch; a faulty one gets NaN and a reason."""
        with np.errstate(all="ignore"):
            return self.calibration.run(self.request, data, generators)

    def evaluate_one(self, arrays: Sequence[Floats], rng: np.random.Generator) -> Outcome:
        """Calibrate one sample, given as 2-D arrays."""
        return self.evaluate(from_rows([rows[None] for rows in arrays]), lambda _: rng)


def calibrated(
    test: Procedure,
    calibration: Calibration,
    draws: int,
    leaves_free: Nuisance = None,
    design: SamplingDesign = INDEPENDENT,
    null_seed: int | None = None,
) -> Calibrated:
    """Return a test with a resampled p-value, under a null that leaves this free. The calibration picks the design."""
    if calibration.check_test:
        calibration.check_test(test)
    if isinstance(test, ShippedTest) and test.declaration.self_draws:
        test = replace(test, options={**test.options, "draws": 0})
    if permuting(test):
        if leaves_free == "column_scales":
            raise InputError(
                "This test permutes by itself, and cannot compare correlations. Leave standardize out, or use box_m."
            )
        calibration = calibration.if_test_permutes or calibration
    design = replace(design, is_series=True) if calibration.for_series else INDEPENDENT
    return Calibrated(calibration, Request(test, draws, design, leaves_free, null_seed))
