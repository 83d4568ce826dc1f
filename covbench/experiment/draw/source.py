"""Draw the data of any range of a cell's replicates."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from covbench._arrays import WORKING_VALUES, Floats, as_rows
from covbench._errors import InputError
from covbench.experiment.draw.covariances import Colouring, Matrices, call_own
from covbench.experiment.draw.design import DataModel
from covbench.experiment.draw.parts import Part
from covbench.experiment.results.schema import Cell
from covbench.experiment.seeds import chunk_length, generator, numbered_streams
from covbench.methods._core.procedure import Data, Generators, combine
from covbench.methods._core.scenarios import Drawn
from covbench.methods._summaries.sample import FactorSample, Sample
from covbench.simulation._arithmetic import for_each
from covbench.simulation._laws import LAWS, TIME_SERIES, Streams, wishart_rows
from covbench.simulation._roots import Root

# Gives the data of the replicates at these positions. With None it gives all, whose summaries every test shares.
Batch: TypeAlias = Callable[[NDArray[np.intp] | None], Data]

_SHIFT_STREAM = -1  # laws number theirs from 0


class CellSource:
    """The replicates of one cell."""

    def __init__(self, design: DataModel, cell: Cell) -> None:
        self.design, self.cell = design.at(cell.n, cell.p), cell
        self.sizes = design.drawn_sizes(cell)
        self.chunk = chunk_length(design.values_per_replicate(cell))
        self._name = design.seed, cell.scenario, self.sizes, cell.p
        self._real = design.real and design.real.with_columns(cell.p, design.seed)
        self._matrices = Matrices(self.design, cell.p)
        used = [design.baseline, design.covariance][: 1 + (cell.scenario == "h1")]
        self._redraws = not design.real and any(part.extras.get("redraw") for part in used)

    @property
    def batch_length(self) -> int:
        """How many replicates are tested at once."""
        return self._whole_chunks(WORKING_VALUES // self.design.values_per_replicate(self.cell))

    def batch(self, start: int, stop: int) -> Batch:
        """Draw some replicates for testing."""
        rows = self.rows(start, stop)
        whole = self.as_data(rows)
        return lambda chosen: whole if chosen is None else self.as_data([group[chosen] for group in rows])

    def rows(self, start: int, stop: int) -> list[Floats]:
        """Return an array of shape (stop − start, n, p) for each group; `as_data` makes them testable."""
        if self._real:
            return self._finished(self._resample(start, stop), None, start)
        colourings = self._matrices.colourings(self.cell.scenario)
        standard = [self._standard(group, each, start, stop) for group, each in enumerate(colourings)]

        def drawn(matrices: Matrices, first: int, last: int) -> list[Floats]:
            span = slice(first - start, last - start)
            pairs = zip(matrices.colourings(self.cell.scenario), standard, strict=True)
            groups = [
                self._coloured(group, colouring, rows[span], None if uniforms is None else uniforms[span])
                for group, (colouring, (rows, uniforms)) in enumerate(pairs)
            ]
            return self._finished(groups, matrices.baseline, first)

        if not self._redraws:
            return drawn(self._matrices, start, stop)
        replicates = [drawn(replace(self._matrices, replicate=index), index, index + 1) for index in range(start, stop)]
        return [np.concatenate(group) for group in zip(*replicates, strict=True)]

    def as_data(self, groups: list[Floats]) -> Data:
        """Return drawn rows as the summaries that tests share."""
        return combine([self._sample(group, rows) for group, rows in enumerate(groups)])

    def _sample(self, group: int, rows: Floats) -> Sample:
        n = self.sizes[group % len(self.sizes)]  # two sets of columns may come from one draw
        return Sample(rows) if self.design.has_rows else FactorSample(rows, n)

    def test_generators(self, test: str, replicates: NDArray[np.intp]) -> Generators:
        """Return a test's generators for a batch of these replicates, which share nothing with the data's."""
        return numbered_streams((*self._name, "test", test), replicates.tolist())

    def _whole_chunks(self, replicates: int) -> int:
        return self.chunk * max(replicates // self.chunk, 1)  # so that no draw is made twice

    def _streams(self, group: int, chunk_start: int) -> Streams:
        return functools.cache(lambda stream: self._data_generator(group, chunk_start, stream))

    def _data_generator(self, group: int, *name: object) -> np.random.Generator:
        return generator(*self._name, "data", group, *name)

    def _standard(self, group: int, colouring: Colouring, start: int, stop: int) -> tuple[Floats, Floats | None]:
        """Return a group's rows before their colouring, and the uniform numbers that any shift of them needs."""
        n, law = self.sizes[group], self.design.law(group)
        length = n
        if self.design.draws_factors(self.cell):
            length = min(n - 1, self.cell.p)
        elif not self.design.has_rows:  # n − 1 Gaussian rows are a factor too
            law, length = replace(law, name="gaussian"), n - 1
        skipped = start % self.chunk  # a chunk's stream can be drawn only from its beginning
        rows = np.empty((skipped + stop - start, length, colouring.root.inputs if colouring.root else self.cell.p))
        uniforms = np.empty(rows.shape[:-1]) if colouring.is_shifted else None
        for first in range(0, len(rows), self.chunk):
            chunk, streams = slice(first, first + self.chunk), self._streams(group, start - skipped + first)
            self._fill(law, rows[chunk], n, streams)
            if uniforms is not None:
                streams(_SHIFT_STREAM).random(out=uniforms[chunk])
        return rows[skipped:], None if uniforms is None else uniforms[skipped:]

    def _fill(self, law: Part, out: Floats, n: int, streams: Streams) -> None:
        fill_standard_rows(law, out, n, streams)

    def _coloured(self, group: int, colouring: Colouring, rows: Floats, uniforms: Floats | None) -> Floats:
        if colouring.root:
            rows = colouring.root.colour(rows)
        if colouring.alternative and uniforms is not None:
            colouring.alternative.add_shift(rows, uniforms)
        if colouring.whitener:
            rows = colouring.whitener.whiten(rows)
        if colouring.factor != 1:
            rows *= colouring.factor
        if "mean" in self.design.law(group).extras:
            rows += group_mean(self.design, group, self.cell.p)
        return rows

    def _finished(self, groups: list[Floats], baseline: Root | None, start: int) -> list[Floats]:
        """Return the draws as a family's own scenarios would have them."""
        design = self.design
        if not (scenarios := design.hypothesis.scenarios):
            return groups
        is_null, split = self.cell.scenario == "h0", design.split(self.cell.p)
        generators = numbered_streams((*self._name, "scenario"), range(start, start + len(groups[0])))
        is_series = design.laws[0].name in TIME_SERIES
        return scenarios.finish(Drawn(groups, is_null, baseline, split, design.has_rows, is_series, generators))

    def _resample(self, start: int, stop: int) -> list[Floats]:
        assert self._real
        groups = [np.empty((stop - start, n, self.cell.p)) for n in self.sizes]
        for index in range(start - start % self.chunk, stop):
            if index % self.chunk == 0:
                rng = self._data_generator(0, index, 0)
            drawn = self._real.draw(self.design.classes(self.cell), self.sizes, rng)
            if index >= start:
                for group, rows in zip(groups, drawn, strict=True):
                    group[index - start] = rows
        if self.cell.scenario == "h0":
            groups[-1] *= self.design.null_factor**0.5
        return groups


def group_mean(design: DataModel, group: int, p: int) -> Floats:
    """Return the mean of a group's rows. A random one depends only on the seed, the group and p."""
    law = design.law(group)
    with law.naming_errors():
        return for_each("mean", law.extras.get("mean", 0), p, generator(design.seed, "mean", group, p))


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
