"""A cell's replicates, drawn and summarised by the twins once they have passed a check against NumPy."""

import functools
from typing import cast

import numpy as np

from covbench._arrays import Floats
from covbench.experiment.draw.compiled.streams import Stream
from covbench.experiment.draw.compiled.summaries import CompiledSample, recurrence_of, suits
from covbench.experiment.draw.covariances import Colouring
from covbench.experiment.draw.design import Design
from covbench.experiment.draw.parts import Part
from covbench.experiment.draw.source import CellSource
from covbench.experiment.results.schema import Cell
from covbench.experiment.seeds import generator, stream_key
from covbench.methods._summaries.sample import Sample
from covbench.simulation._laws import Streams, bartlett_diagonals


class CompiledSource(CellSource):
    """Where the twin can do a group's colouring, `rows` leaves it undone, and only `as_data` makes the rows right."""

    def __init__(self, design: Design, cell: Cell) -> None:
        super().__init__(design, cell)
        self._deferred: dict[int, tuple[Colouring, Floats]] = {}
        for group, colouring in enumerate(self._matrices.colourings(cell.scenario)):
            if self._is_one_matrix(group, colouring) and suits(self.length(group), cell.p):
                matrix = super()._coloured(group, colouring, np.eye(cell.p)[None], None)[0]
                if (recurrence := recurrence_of(matrix)) is not None:
                    self._deferred[group] = colouring, recurrence

    def _is_one_matrix(self, group: int, colouring: Colouring) -> bool:
        """Return whether every replicate's rows are its standard ones times the same square matrix."""
        return not (
            self._redraws
            or self.design.hypothesis.scenarios
            or "mean" in self.design.law(group).extras
            or (colouring.alternative and colouring.alternative.shift is not None)
            or (colouring.root and colouring.root.inputs != self.cell.p)
        )

    def _data_generator(self, group: int, *name: object) -> np.random.Generator:
        if self.design.law(group).target:  # a user's law may need a true Generator
            return super()._data_generator(group, *name)
        return cast(np.random.Generator, Stream(stream_key(*self._name, "data", group, *name), _gammas_agree()))

    def _fill(self, law: Part, out: Floats, n: int, streams: Streams) -> None:
        if law.name == "wishart":
            cast(Stream, streams(0)).fill_triangles(bartlett_diagonals(*out.shape[:2], n, streams), out)
        else:
            super()._fill(law, out, n, streams)

    def _coloured(self, group: int, colouring: Colouring, rows: Floats, uniforms: Floats | None) -> Floats:
        return rows if group in self._deferred else super()._coloured(group, colouring, rows, uniforms)

    def _sample(self, group: int, rows: Floats) -> Sample:
        _, length, p = rows.shape
        if not suits(length, p):
            return super()._sample(group, rows)
        colouring, recurrence = self._deferred.get(group, (None, np.outer([1.0, 0.0], np.ones(p))))

        def plain(some: Floats) -> Sample:
            coloured = CellSource._coloured(self, group, colouring, some, None) if colouring else some
            return CellSource._sample(self, group, coloured)

        return CompiledSample(rows, recurrence, self._size(group), self.design.has_rows, plain)


def agrees_with_numpy() -> bool:
    """Return whether the normals are this NumPy's to the bit, and the summaries to rounding."""
    shape = 16, 512, 13  # about 27 of these come from the tail
    ours, theirs = (rng.standard_normal(shape) for rng in (Stream(stream_key("check")), generator("check")))
    plain = Sample(theirs)
    twin = CompiledSample(ours, np.outer([1.0, 0.0], np.ones(shape[2])), plain.n, True, Sample)
    pairs = (twin.cov, plain.cov), (twin.row_norms, plain.row_norms), (twin.cholesky.lower, plain.cholesky.lower)
    return np.array_equal(ours, theirs) and all(np.allclose(a, b, rtol=0, atol=1e-12) for a, b in pairs)


@functools.cache
def _gammas_agree() -> bool:
    """Where NumPy's compiler has fused multiplications with additions, its gammas differ and its normals need not."""
    streams = Stream(stream_key("check")), generator("check")
    ours, theirs = (rng.standard_gamma([1.1, 4, 200], (4096, 3)) for rng in streams)
    return np.array_equal(ours, theirs)
