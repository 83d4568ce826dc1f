"""Reorder each column, or the rows of one set, without computing again what only moves with them."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covbench._arrays import Floats
from covbench.methods._calibration.redrawn import Redrawing
from covbench.methods._core.calibration import Calibration
from covbench.methods._core.procedure import Data
from covbench.methods._summaries.groups import Groups
from covbench.methods._summaries.sample import Sample


class _Reordered(Sample):
    """One sample in many orders. `order` has the shape (count, n, p), or (count, n, 1) if the rows stay whole."""

    def __init__(self, source: Sample, count: int, order: NDArray[np.intp] | None) -> None:
        self.source, self.order = source, order
        self.count, self.n, self.p = count, source.n, source.p

    @property
    def is_wide(self) -> bool:
        return self.p > self.n

    @cached_property
    def rows(self) -> Floats:  # type: ignore[override]
        return self._moved(self.source.rows, 1)

    @cached_property
    def centred(self) -> Floats:
        return self._moved(self.source.centred, 1)

    @cached_property
    def variances(self) -> Floats:
        return self._moved(self.source.variances, 0)

    @cached_property
    def out_of_range(self) -> NDArray[np.bool_]:
        return self.source.out_of_range.repeat(self.count)

    def shared(self, summary: Callable[[Sample], Floats], row_axes: int | None = None) -> Floats:
        if row_axes is None:
            return super().shared(summary)
        return self._moved(self.source.shared(summary), row_axes)

    def _moved(self, values: Floats, row_axes: int) -> Floats:
        if self.order is None or not row_axes:
            return np.broadcast_to(values, (self.count, *values.shape[1:]))
        if row_axes == 2:
            return values.take(self.order * self.n + self.order.mT)
        if self.order.shape[2] == 1:
            return values[0].take(self.order[..., 0], axis=0)
        return values.take(self.order * self.p + np.arange(self.p))


def _orders(count: int, n: int, columns: int, rng: np.random.Generator) -> NDArray[np.intp]:
    return np.ascontiguousarray(rng.random((count, columns, n)).argsort().mT)


def _each_column(data: Data, count: int, rng: np.random.Generator, _: Mapping[str, Any]) -> Data:
    (s,) = data.samples
    return _Reordered(s, count, _orders(count, s.n, s.p, rng))


def _second_set(data: Data, count: int, rng: np.random.Generator, _: Mapping[str, Any]) -> Data:
    x, y = data.samples
    return Groups([_Reordered(x, count, None), _Reordered(y, count, _orders(count, y.n, 1, rng))])


EACH_COLUMN = Calibration(
    "permutation",
    draws=999,
    run=Redrawing(_each_column, "each column reordered by itself"),
    exactness="permutation reorders each column by itself, which is exact for independent rows of any law. "
    "Columns can be uncorrelated and yet dependent, as when all are large on the same days.",
)
SECOND_SET = Calibration(
    "permutation",
    draws=999,
    run=Redrawing(_second_set, "those of the second set reordered", pairs_rows=True),
    exactness="permutation reorders the rows of the second set, which is exact for independent rows of any law.",
)
