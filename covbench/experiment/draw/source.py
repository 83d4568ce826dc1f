"""Draw the data of any range of a cell's replicates."""

import functools
import itertools
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from covbench._arrays import Floats, as_rows
from covbench._errors import InputError
from covbench.experiment.draw.covariances import Colouring, baseline_root, call_own, group_colourings
from covbench.experiment.draw.design import Design
from covbench.experiment.draw.parts import Part
from covbench.experiment.results.schema import Cell
from covbench.experiment.seeds import chunk_length, generator, numbered_streams
from covbench.methods._core.procedure import Data, Generators, combine
from covbench.methods._core.scenarios import Drawn
from covbench.methods._summaries.sample import FactorSample, Sample
from covbench.simulation._laws import LAWS, TIME_SERIES, Streams, wishart_rows

_SHIFT_STREAM = -1  # laws number theirs from 0


class CellSource:
    """The replicates of one cell."""

    def __init__(self, design: Design, cell: Cell) -> None:
        self.design, self.cell = design, cell
        self.sizes = design.drawn_sizes(cell)
        self._name = design.seed, cell.scenario, self.sizes, cell.p
        self.chunk = chunk_length(design.values_per_replicate(cell))
        self._real = design.real and design.real.with_columns(cell.p, design.seed)
        self._colourings = [] if design.real else group_colourings(design, cell.scenario, cell.p)
        self._baseline = None if design.real else baseline_root(design, cell.p)

    def rows(self, start: int, stop: int) -> list[Floats]:
        """Return an array of shape (stop − start, n, p) for each group; `as_data` makes them testable."""
        first = start - start % self.chunk
        starts = range(first, stop, self.chunk)
        if self._real:
            groups = self._resample(starts, stop)
        else:
            groups = [
                self._simulate(group, colouring, starts, stop) for group, colouring in enumerate(self._colourings)
            ]
        groups = [rows[start - first :] for rows in groups]
        if scenarios := self.design.hypothesis.scenarios:
            is_null, split = self.cell.scenario == "h0", self.design.split(self.cell.p)
            generators = functools.partial(self._scenario_generator, start)
            has_rows, is_series = self.design.has_rows, self.design.law.name in TIME_SERIES
            return scenarios.finish(Drawn(groups, is_null, self._baseline, split, has_rows, is_series, generators))
        return groups

    def as_data(self, groups: list[Floats]) -> Data:
        """Return drawn rows as the summaries that tests share."""
        if self.design.has_rows:
            return combine([Sample(rows) for rows in groups])
        return combine([FactorSample(rows, n) for rows, n in zip(groups, itertools.cycle(self.sizes))])

    def test_generators(self, test: str, replicates: NDArray[np.intp]) -> Generators:
        """Return a test's generators for a batch of these replicates, which share nothing with the data's."""
        return numbered_streams((*self._name, "test", test), replicates.tolist())

    def _generator(self, *name: object) -> np.random.Generator:
        return generator(*self._name, *name)

    def _scenario_generator(self, start: int, position: int) -> np.random.Generator:
        return self._generator("scenario", start + position)

    def _streams(self, group: int, chunk_start: int) -> Streams:
        return functools.cache(lambda stream: self._generator("data", group, chunk_start, stream))

    def _simulate(self, group: int, colouring: Colouring, starts: range, stop: int) -> Floats:
        n, p = self.sizes[group], self.cell.p
        law, length = self.design.law, n
        if self.design.draws_factors(self.cell):
            length = min(n - 1, p)
        elif not self.design.has_rows:  # n − 1 Gaussian rows are a factor too
            law, length = replace(law, name="gaussian"), n - 1
        rows = np.empty((stop - starts[0], length, p))
        pieces = [
            (slice(start - starts[0], start - starts[0] + self.chunk), self._streams(group, start)) for start in starts
        ]
        for piece, streams in pieces:
            fill_standard_rows(law, rows[piece], n, streams)
        if colouring.root:
            rows = colouring.root.colour(rows)
        if colouring.alternative and colouring.alternative.shift is not None:
            for piece, streams in pieces:
                colouring.alternative.add_shift(rows[piece], streams(_SHIFT_STREAM))
        if colouring.whitener:
            rows = colouring.whitener.whiten(rows)
        if colouring.factor != 1:
            rows *= colouring.factor
        return rows

    def _resample(self, starts: range, stop: int) -> list[Floats]:
        assert self._real
        groups = [np.empty((stop - starts[0], n, self.cell.p)) for n in self.sizes]
        for start in starts:
            rng = self._streams(0, start)(0)
            for index in range(start - starts[0], min(start + self.chunk, stop) - starts[0]):
                drawn = self._real.draw(self.design.classes(self.cell), self.sizes, rng)
                for group, rows in zip(groups, drawn, strict=True):
                    group[index] = rows
        if self.cell.scenario == "h0":
            groups[-1] *= self.design.null_factor**0.5
        return groups


def fill_standard_rows(law: Part, out: Floats, n: int, streams: Streams) -> None:
    """Fill `out` with replicates of n rows that have mean zero and identity covariance."""
    count, _, p = out.shape
    if law.name == "wishart":
        out[...] = wishart_rows(count, n, p, streams)
    elif law.target:
        for replicate in out:
            replicate[...] = _own_rows(law, n, p, streams(0))
    else:
        with law.naming_errors():
            LAWS[law.name](out, streams, **law.parameters)


def _own_rows(law: Part, n: int, p: int, rng: np.random.Generator) -> Floats:
    name = f"the result of data._target_={law.name}"
    rows = as_rows(name, call_own(law, n, p, rng=rng))
    if rows.shape != (n, p):
        raise InputError(f"{name} has shape {rows.shape}. Return n rows and p columns, here {(n, p)}.")
    return rows
