"""The whole recommendation as one test, for each block of a scan and for a study of its size and power."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from covbench._analysis.dependence import examine
from covbench._analysis.recommendation import choices
from covbench._analysis.samples import Samples
from covbench._analysis.settings import Settings
from covbench._arrays import Floats
from covbench.methods._calibration.calibrated import calibrated
from covbench.methods._catalogue import find
from covbench.methods._core.calibration import Calibration
from covbench.methods._core.domain import NEEDS_ROWS
from covbench.methods._core.hypothesis import Choice, Hypothesis
from covbench.methods._core.outcome import Outcome, joined, no_answer
from covbench.methods._core.procedure import Data, Generators
from covbench.methods._core.sampling import INDEPENDENT


@dataclass(frozen=True)
class Recommended:
    """A `Procedure` that chooses a test and a calibration anew for each sample, as an analysis does."""

    hypothesis: Hypothesis
    draws: int  # for each sample. A null law that the samples share has its calibration's own number
    settings: Settings = field(default_factory=Settings)
    calibration: Calibration | None = None  # if the user has chosen it

    def why_not(self, sizes: Sequence[int], p: int, has_rows: bool = True) -> str | None:
        """Return why no recommendation can be made, or None."""
        design = self.settings.design or INDEPENDENT
        floor = design.smallest_p_value(sizes)
        if min(sizes) < 2 or (floor > self.settings.alpha and not self.hypothesis.is_one_sample):
            return f"needs more rows, when they are {design}"
        return None if has_rows else NEEDS_ROWS

    def evaluate(self, data: Data, generators: Generators) -> Outcome:
        """Return the recommended p-value of each sample."""
        samples = ([s.rows[i] for s in data.samples] for i in range(data.count))
        return joined([self.answer(arrays, generators(i))[1] for i, arrays in enumerate(samples)])

    @np.errstate(all="ignore")  # a scan's block may be in extreme units, which its test will name
    def answer(
        self, arrays: Sequence[Floats], rng: np.random.Generator, columns: tuple[str, ...] = ()
    ) -> tuple[Choice | None, Outcome]:
        """Return the first choice that has an answer for one sample, and that answer."""
        hypothesis, settings, reasons = self.hypothesis, self.settings, []
        groups = [np.hstack(arrays)] if hypothesis.splits_columns else arrays
        samples = Samples(hypothesis, groups, arrays, columns or tuple(map(str, range(1, groups[0].shape[1] + 1))))
        dependence = examine(samples, settings.design)
        for choice in choices(samples, dependence, settings.alpha):
            calibration, plain = self.calibration or choice.calibration, find(hypothesis, choice.test).default
            draws = calibration.draws if calibration.shares_null else self.draws
            test = calibrated(plain, calibration, draws, hypothesis.leaves_free, dependence.design, settings.seed)
            if test.why_not(samples.sizes, samples.p) is None:
                outcome = test.evaluate_one(arrays, rng)
                if not outcome.faults:
                    # The calibrations differ from sample to sample, so only their p-values can be compared.
                    outcome = replace(outcome, extremity=-outcome.p_value) if calibration.shares_null else outcome
                    return replace(choice, calibration=calibration), outcome
                reasons.append(outcome.faults[0])
        reasons.append("no test can be recommended" if dependence.can_be_served else dependence.finding.rstrip("."))
        return None, no_answer(reasons[0])
