"""Draw the null law of a statistic by changing one sample at random, in a way that the null makes immaterial."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from covbench._arrays import WORKING_VALUES, slices
from covbench.methods._core.calibration import Request, refer_to_own_draws
from covbench.methods._core.declaration import ShippedTest
from covbench.methods._core.outcome import Outcome, joined
from covbench.methods._core.procedure import Data, Generators, from_rows


@dataclass(frozen=True)
class Redrawing:
    """A calibration's resampling, whose `redraw` makes so many versions of a batch of one, given the test's options."""

    redraw: Callable[[Data, int, np.random.Generator, Mapping[str, Any]], Data]
    words: str  # what it does to the rows
    pairs_rows: bool = False  # whether a test may hold the inner products of all pairs of rows

    def __call__(self, request: Request, data: Data, generators: Generators) -> Outcome:
        """Calibrate each sample of a batch."""
        samples = (from_rows([s.rows[i : i + 1] for s in data.samples]) for i in range(data.count))
        return joined([self._one(request, each, generators(i)) for i, each in enumerate(samples)])

    def _one(self, request: Request, data: Data, rng: np.random.Generator) -> Outcome:
        return refer_to_own_draws(request.test.evaluate(data, lambda _: rng), self._draws(request, data, rng))

    def _draws(self, request: Request, data: Data, rng: np.random.Generator) -> Iterator[Outcome]:
        test = request.test
        options = test.options if isinstance(test, ShippedTest) else {}
        size = sum(s.n * max(s.p, s.n if self.pairs_rows else 0) for s in data.samples)
        for batch in slices(request.draws, WORKING_VALUES // size):
            yield test.evaluate(self.redraw(data, batch.stop - batch.start, rng, options), lambda _: rng)
