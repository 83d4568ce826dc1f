"""Draw the null law of a one-sample statistic from N(0, I)."""

from collections import deque
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from covbench._arrays import WORKING_VALUES, slices
from covbench.methods._core.calibration import NullDistribution, Request
from covbench.methods._core.declaration import ShippedTest
from covbench.methods._core.outcome import Outcome, joined
from covbench.methods._core.procedure import Data, Generators, combine, from_rows
from covbench.methods._summaries.groups import Groups
from covbench.methods._summaries.sample import FactorSample

_Shape: TypeAlias = tuple[tuple[int, ...], int]  # the sizes and p
# Users' options need not be hashable, so the few laws that a process keeps are searched in turn.
_LAWS: deque[tuple[tuple[_Shape, Request], NullDistribution]] = deque(maxlen=256)


def simulate_null(request: Request, data: Data, generators: Generators) -> Outcome:
    """Refer each sample of a batch to Gaussian samples of its shape."""
    shape = tuple(s.n for s in data.samples), data.p
    if request.null_seed is not None:
        return _shared_law(request, shape, request.null_seed).refer(_test(request, data, generators))
    seeds = [(draw_seed(rng), draw_seed(rng)) for rng in map(generators, range(data.count))]
    observed = _test(request, data, lambda i: np.random.default_rng(seeds[i][1]))
    outcomes = [_single(observed, i) for i in range(data.count)]
    return joined(
        [
            each if each.faults else NullDistribution.of(_draws(request, shape, seed)).refer(each)
            for each, (seed, _) in zip(outcomes, seeds, strict=True)
        ]
    )


def draw_seed(rng: np.random.Generator) -> int:
    """Return a seed for a stream of its own."""
    return int(rng.integers(2**63))


def _draws(request: Request, shape: _Shape, seed: int) -> Iterator[Outcome]:
    from covbench.simulation._laws import wishart_rows

    (sizes, p), rng = shape, np.random.Generator(np.random.SFC64(seed))
    factor_will_do = min(sizes) > 4 * p and request.test.why_not(sizes, p, has_rows=False) is None
    for batch in slices(request.draws, WORKING_VALUES // (p * (p * len(sizes) if factor_will_do else sum(sizes)))):
        count = batch.stop - batch.start
        if factor_will_do:
            data = combine([FactorSample(wishart_rows(count, n, p, lambda _: rng), n) for n in sizes])
        else:
            data = from_rows([rng.standard_normal((count, n, p)) for n in sizes])
        yield _test(request, data, lambda _: rng)


def _test(request: Request, data: Data, generators: Generators) -> Outcome:
    if request.leaves_free == "scale" and not isinstance(request.test, ShippedTest):
        # A user's statistic may depend on the scale.
        trace = data.pooled.t1 if isinstance(data, Groups) else data.t1
        unit = np.sqrt(np.where(trace > 0, trace / data.p, 1))[:, None, None]
        data = from_rows([s.rows / unit for s in data.samples])
    return request.test.evaluate(data, generators)


def _shared_law(request: Request, shape: _Shape, seed: int) -> NullDistribution:
    for key, law in tuple(_LAWS):
        try:
            if key == (shape, request):
                return law
        except ValueError:  # distinct arrays among the options
            continue
    law = NullDistribution.of(_draws(request, shape, seed))
    _LAWS.appendleft(((shape, request), law))
    return law


def _single(outcome: Outcome, i: int) -> Outcome:
    faults, warnings = ({0: notes[i]} if i in notes else {} for notes in (outcome.faults, outcome.warnings))
    return Outcome(outcome.stat[[i]], outcome.p_value[[i]], outcome.extremity[[i]], faults, warnings)
