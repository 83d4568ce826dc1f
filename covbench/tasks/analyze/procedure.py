"""The whole recommendation as one test, so that a study can measure its size and power."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from covbench._arrays import Floats
from covbench.methods._calibration.calibrated import Calibrated
from covbench.methods._catalogue import find
from covbench.methods._core.domain import NEEDS_ROWS
from covbench.methods._core.hypothesis import Hypothesis
from covbench.methods._core.outcome import Outcome, joined, no_answer
from covbench.methods._core.procedure import Data, Generators
from covbench.tasks.analyze.dependence import examine
from covbench.tasks.analyze.facts import measure
from covbench.tasks.analyze.plan import Problem
from covbench.tasks.analyze.recommendation import choices


@dataclass(frozen=True)
class Recommended:
    """A `Procedure` that chooses a test and a calibration anew for each sample, as `analyze` does."""

    hypothesis: Hypothesis
    alpha: float
    draws: int  # for each sample. A null law that the samples share has its scheme's own number
    null_seed: int

    def why_not(self, sizes: Sequence[int], p: int, has_rows: bool = True) -> str | None:
        """Return why no recommendation can be made, or None."""
        return None if has_rows else NEEDS_ROWS

    def evaluate(self, data: Data, generators: Generators) -> Outcome:
        """Return the recommended p-value of each sample."""
        return joined([self._one([s.rows[i] for s in data.samples], generators(i)) for i in range(data.count)])

    def _one(self, groups: list[Floats], rng: np.random.Generator) -> Outcome:
        samples = (np.hstack(groups),) if self.hypothesis.splits_columns else tuple(groups)
        problem = Problem(self.hypothesis, samples, (), ("",) * samples[0].shape[1], first_set=groups[0].shape[1])
        for choice in choices(measure(problem, examine(problem)), self.alpha):
            plain, scheme = find(self.hypothesis, choice.test).default, choice.scheme
            test = Calibrated(
                plain, self.hypothesis, scheme, scheme.draws if scheme.shares_null else self.draws, self.null_seed
            )
            if test.why_not(problem.sizes, problem.p) is None:
                outcome = test.evaluate_one(groups, rng)
                if not outcome.faults:
                    # The calibrations differ from sample to sample, so only their p-values can be compared.
                    return replace(outcome, extremity=-outcome.p_value) if scheme.shares_null else outcome
        return no_answer("no test can be recommended")
