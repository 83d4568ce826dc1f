"""Draw the null law of a one-sample statistic from N(0, I)."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from covbench._arrays import WORKING_VALUES, slices
from covbench.methods._calibration.calibrated import Calibrated, NullLaw
from covbench.methods._core.declaration import ShippedTest
from covbench.methods._core.outcome import Outcome, joined
from covbench.methods._core.procedure import Data, Generators
from covbench.methods._summaries.sample import FactorSample, Sample

# Users' options need not be hashable, so the few laws that a process keeps are searched in turn.
_LAWS: deque[tuple[tuple[int, int, Calibrated], NullLaw]] = deque(maxlen=256)


def simulate_null(calibrated: Calibrated, data: Data, generators: Generators) -> Outcome:
    """Refer each sample of a batch to Gaussian samples of its shape."""
    (s,) = data.samples
    if calibrated.null_seed is not None:
        return _shared_law(calibrated, s.n, s.p, calibrated.null_seed).judge(_test(calibrated, s, generators))
    seeds = [(draw_seed(rng), draw_seed(rng)) for rng in map(generators, range(s.count))]
    observed = _test(calibrated, s, lambda i: np.random.default_rng(seeds[i][1]))
    outcomes = [_single(observed, i) for i in range(s.count)]
    return joined(
        [
            each if each.faults else NullLaw.of(_draws(calibrated, s.n, s.p, seed)).judge(each)
            for each, (seed, _) in zip(outcomes, seeds, strict=True)
        ]
    )


def draw_seed(rng: np.random.Generator) -> int:
    """Return a seed for a stream of its own."""
    return int(rng.integers(2**63))


def _draws(calibrated: Calibrated, n: int, p: int, seed: int) -> Iterator[Outcome]:
    from covbench.simulation._laws import wishart_rows

    rng = np.random.Generator(np.random.SFC64(seed))
    factor_will_do = n > 4 * p and calibrated.test.why_not([n], p, has_rows=False) is None
    for batch in slices(calibrated.draws, WORKING_VALUES // (p * (p if factor_will_do else n))):
        count = batch.stop - batch.start
        if factor_will_do:
            yield _test(calibrated, FactorSample(wishart_rows(count, n, p, lambda _: rng), n), lambda _: rng)
        else:
            yield _test(calibrated, Sample(rng.standard_normal((count, n, p))), lambda _: rng)


def _test(calibrated: Calibrated, s: Sample, generators: Generators) -> Outcome:
    if calibrated.hypothesis.leaves_free == "scale" and not isinstance(calibrated.test, ShippedTest):
        # A user's statistic may depend on the scale.
        s = Sample(s.rows / np.sqrt(np.where(s.t1 > 0, s.t1 / s.p, 1))[:, None, None])
    return calibrated.test.evaluate(s, generators)


def _shared_law(calibrated: Calibrated, n: int, p: int, seed: int) -> NullLaw:
    for key, law in tuple(_LAWS):
        try:
            if key == (n, p, calibrated):
                return law
        except ValueError:  # distinct arrays among the options
            continue
    law = NullLaw.of(_draws(calibrated, n, p, seed))
    _LAWS.appendleft(((n, p, calibrated), law))
    return law


def _single(outcome: Outcome, i: int) -> Outcome:
    faults, warnings = ({0: notes[i]} if i in notes else {} for notes in (outcome.faults, outcome.warnings))
    return Outcome(outcome.stat[[i]], outcome.p_value[[i]], outcome.extremity[[i]], faults, warnings)
