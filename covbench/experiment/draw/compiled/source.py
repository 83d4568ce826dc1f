"""A cell's replicates, drawn and summarised by the twins once they have passed a check against NumPy."""

import functools
from typing import cast

import numpy as np

from covbench._arrays import WORKING_VALUES, Floats
from covbench.experiment.draw.compiled.series import SeriesSample
from covbench.experiment.draw.compiled.streams import Stream
from covbench.experiment.draw.compiled.summaries import CompiledSample, recurrence_of, suits, unchanged
from covbench.experiment.draw.covariances import Colouring
from covbench.experiment.draw.design import DataModel
from covbench.experiment.draw.parts import Part
from covbench.experiment.draw.source import Batch, CellSource
from covbench.experiment.results.schema import Cell
from covbench.experiment.seeds import generator, stream_key
from covbench.methods._core.procedure import combine
from covbench.methods._summaries.sample import Sample
from covbench.simulation._laws import Streams, bartlett_diagonals
from covbench.simulation._roots import Identity
from covbench.simulation._toeplitz import ONE_BLOCK, Toeplitz

_MOST_GROWTH = 16  # of a batch, which bounds the memory if a test asks for rows only now and then


class CompiledSource(CellSource):
    """The same replicates. While the tests read only summaries, rows are dropped as soon as they are summarised."""

    def __init__(self, design: DataModel, cell: Cell) -> None:
        super().__init__(design, cell)
        fits = all(suits(n, cell.p, design.has_rows) for n in self.sizes)
        self._summarises = fits and not (design.hypothesis.scenarios or any(law.target for law in design.laws))
        self._is_tried = False
        self._colourings = self._matrices.colourings(cell.scenario)
        # The Numba kernels apply Σ^½ only where one matrix for each group is all that there is to it.
        is_plain = not (
            design.hypothesis.scenarios or self._redraws or any("mean" in law.extras for law in design.laws)
        )
        self._recurrences = self._find_recurrences() if self._summarises and is_plain else None
        is_wide = design.has_rows and cell.p > max(*self.sizes, ONE_BLOCK)
        self._has_series = is_wide and is_plain and any(map(_is_series, self._colourings))

    @property
    def batch_length(self) -> int:
        """How many replicates are tested at once, which is more once the tests are known to need no rows."""
        if not (self._summarises and self._is_tried):
            return super().batch_length
        held = max(len(self.sizes) * self.cell.p**2, self.design.values_per_replicate(self.cell) // _MOST_GROWTH)
        return self._whole_chunks(WORKING_VALUES // held)

    def batch(self, start: int, stop: int) -> Batch:
        """Return a batch, which is drawn again if a test turns out to need its rows."""
        if self._has_series:
            return self._series_batch(start, stop)
        if not self._summarises:
            return super().batch(start, stop)
        by_numpy = functools.cache(functools.partial(self._fall_back, start, stop))

        def redrawn(group: int) -> Sample:
            return by_numpy()(None).samples[group]

        samples = [
            CompiledSample(stop - start, n, self.cell.p, self.design.has_rows, functools.partial(redrawn, group))
            for group, n in enumerate(self.sizes)
        ]
        for aligned in range(start - start % self.chunk, stop, self.chunk):
            self._enter_chunk(samples, start, max(aligned, start), min(aligned + self.chunk, stop))
        self._is_tried = True
        self._summarises = all(4 * each.unsound <= each.count for each in samples)  # or doing both costs more
        whole = combine(samples)
        return lambda chosen: whole if chosen is None else by_numpy()(chosen)

    def _series_batch(self, start: int, stop: int) -> Batch:
        samples: list[Sample] = []
        for group, colouring in enumerate(self._colourings):
            drawn, uniforms = self._standard(group, colouring, start, stop)
            colour = functools.partial(self._coloured, group, colouring, uniforms=uniforms)
            if _is_series(colouring):
                samples.append(SeriesSample(drawn, cast(Toeplitz, colouring.root).rho, colour))
            else:
                samples.append(Sample(colour(drawn)))
        whole = combine(samples)
        return lambda chosen: whole if chosen is None else self.as_data([each.rows[chosen] for each in samples])

    def _fall_back(self, start: int, stop: int) -> Batch:
        """Draw a batch again with its rows, and keep the rows of all later ones."""
        self._summarises = False
        return super().batch(start, stop)

    def _enter_chunk(self, samples: list[CompiledSample], offset: int, start: int, stop: int) -> None:
        place = slice(start - offset, stop - offset)
        if self._recurrences is None:
            for group, rows in enumerate(self.rows(start, stop)):
                samples[group].enter(place, rows, unchanged(self.cell.p), functools.partial(self._sample, group))
            return
        for group, recurrence in enumerate(self._recurrences):
            rows, _ = self._standard(group, self._colourings[group], start, stop)
            samples[group].enter(place, rows, recurrence, functools.partial(self._coloured_sample, group))

    def _coloured_sample(self, group: int, rows: Floats) -> Sample:
        return self._sample(group, self._coloured(group, self._colourings[group], rows, None))

    def _find_recurrences(self) -> list[Floats] | None:
        """Return each group's colouring as a recurrence, or None if NumPy must do the colouring."""
        p, found = self.cell.p, []
        for group, colouring in enumerate(self._colourings):
            if colouring.is_shifted or (colouring.root and colouring.root.inputs != p):
                return None
            if (recurrence := recurrence_of(self._coloured(group, colouring, np.eye(p)[None], None)[0])) is None:
                return None
            found.append(recurrence)
        return found

    def _data_generator(self, group: int, *name: object) -> np.random.Generator:
        if self.design.law(group).target:  # a user's law may need a true Generator
            return super()._data_generator(group, *name)
        return cast(np.random.Generator, Stream(stream_key(*self._name, "data", group, *name), _gammas_agree()))

    def _fill(self, law: Part, out: Floats, n: int, streams: Streams) -> None:
        if law.name == "wishart":
            cast(Stream, streams(0)).fill_triangles(bartlett_diagonals(len(out), out.shape[1], n, streams), out)
        else:
            super()._fill(law, out, n, streams)


def _is_series(colouring: Colouring) -> bool:
    """Return whether a Toeplitz root is all that there is to a colouring."""
    is_whitened = colouring.whitener is not None and not isinstance(colouring.whitener, Identity)
    return isinstance(colouring.root, Toeplitz) and colouring.factor == 1 and not (is_whitened or colouring.is_shifted)


def agrees_with_numpy() -> bool:
    """Return whether the normals are this NumPy's to the bit, and the summaries to rounding."""
    shape = 16, 512, 13  # about 27 of these come from the tail
    ours, theirs = (rng.standard_normal(shape) for rng in (Stream(stream_key("check")), generator("check")))
    plain, root = Sample(theirs), Toeplitz(shape[-1], 0.5)
    twin = CompiledSample(*shape, True, lambda: plain)
    twin.enter(slice(None), ours, unchanged(plain.p), Sample)
    pairs = (
        (twin.cov, plain.cov),
        (twin.row_norms, plain.row_norms),
        (twin.cholesky.inverse_root, plain.cholesky.inverse_root),
        (SeriesSample(ours, 0.5, root.colour).centred, Sample(root.colour(theirs.copy())).centred),
    )
    return np.array_equal(ours, theirs) and all(np.allclose(a, b, rtol=0, atol=1e-12) for a, b in pairs)


@functools.cache
def _gammas_agree() -> bool:
    """Where NumPy's compiler has fused multiplications with additions, its gammas differ and its normals need not."""
    streams = Stream(stream_key("check")), generator("check")
    ours, theirs = (rng.standard_gamma([1.1, 4, 200], (4096, 3)) for rng in streams)
    return np.array_equal(ours, theirs)
