"""Summaries of a batch of samples, computed on first use and shared by every test that sees the batch."""

import weakref
from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from covbench._arrays import Floats
from covbench.methods._summaries.linalg import Cholesky, cholesky, diagonal, inner

# These edges sort a trace into zero, too small, ordinary, and too large or NaN.
_TRACE_EDGES = np.array([0, 1e-50, 1e50])
_IS_EXTREME = np.array([False, True, False, True])
_LONG_ROW = 64

# glibc hands freed memory back to the system once it exceeds twice the largest block freed so far. Batches of
# a megabyte would then fault every page in afresh, which doubles the cost of their summaries. Freeing one
# large block, never touched, lifts that threshold; other allocators are unaffected.
np.empty(16 * 2**20, dtype=np.uint8)


class Sample:
    """A batch of samples of n rows and p columns. Every summary has the batch as its first axis.

    A sample's summaries do not depend, even in the last bit, on the rest of its batch.
    Tests must not write into them.
    """

    has_rows = True

    def __init__(self, rows: Floats) -> None:
        self.rows = rows
        self.count, self.n, self.p = rows.shape

    @property
    def m(self) -> float:
        """The degrees of freedom of S; a float, since high powers of it overflow an integer."""
        return self.n - 1.0

    @property
    def samples(self) -> tuple["Sample", ...]:
        """The sample as the only group, for code that serves one sample and several alike."""
        return (self,)

    @property
    def is_wide(self) -> bool:
        """Whether the Gram matrix is smaller than S."""
        return self.p > self.rows.shape[1]

    @cached_property
    def centred(self) -> Floats:
        """Y, the rows less their mean."""
        return centre(self.rows)

    @cached_property
    def cov(self) -> Floats:
        """S = YᵀY/m."""
        return self._over_m(self.centred.mT @ self.centred)

    @cached_property
    def gram(self) -> Floats:
        """YYᵀ/m, which has the non-zero eigenvalues of S."""
        return self._over_m(self.centred @ self.centred.mT)

    @property
    def compact(self) -> Floats:
        """The smaller of S and the Gram matrix."""
        return self.gram if self.is_wide else self.cov

    @cached_property
    def row_norms(self) -> Floats:
        """The squared length of each centred row."""
        if self.is_wide:
            return self.m * diagonal(self.gram)
        return np.einsum("bij,bij->bi", self.centred, self.centred)

    @cached_property
    def q(self) -> Floats:
        """Q = Σ‖yᵢ‖⁴/m."""
        return np.vecdot(self.row_norms, self.row_norms) / self.m

    @cached_property
    def t1(self) -> Floats:
        """The trace of S."""
        return np.add.reduce(diagonal(self.compact), axis=-1)

    @cached_property
    def t2(self) -> Floats:
        """The trace of S²."""
        return inner(self.compact, self.compact)

    @cached_property
    def t3(self) -> Floats:
        """The trace of S³."""
        return inner(self._squared, self.compact)

    @cached_property
    def t4(self) -> Floats:
        """The trace of S⁴."""
        return inner(self._squared, self._squared)

    @cached_property
    def cholesky(self) -> Cholesky:
        """The Cholesky factor of S."""
        return cholesky(self.cov)

    @cached_property
    def variances(self) -> Floats:
        """The diagonal of S."""
        if self.is_wide:
            return np.einsum("bij,bij->bj", self.centred, self.centred) / self.m
        return diagonal(self.cov)

    @cached_property
    def out_of_range(self) -> NDArray[np.bool_]:
        """Where the units are so extreme that the powers of S which tests take could over- or underflow."""
        # A test that has used neither matrix is spared the cost of one.
        has_matrix = "cov" in vars(self) or "gram" in vars(self)
        trace = self.t1 if has_matrix else inner(self.centred, self.centred) / self.m
        is_extreme = _IS_EXTREME[_TRACE_EDGES.searchsorted(trace)]
        # Squares that underflow would pass for a constant sample.
        return is_extreme if trace.all() else is_extreme | (trace == 0) & self.centred.any(axis=(1, 2))

    @cached_property
    def standardized(self) -> "Sample":
        """The summaries of the columns at variance 1, whose S is the correlation matrix. Constant ones are zero."""
        return _Standardized(self)

    def shared(self, summary: Callable[["Sample"], Floats], row_axes: int | None = None) -> Floats:
        """Return `summary(self)`, computed once for all the tests that ask for it.

        If reordering the rows only reorders so many axes of the summary, a permutation need not compute it again.
        """
        known = vars(self).setdefault("_shared", {})
        if summary not in known:
            known[summary] = summary(self)
        return known[summary]

    @cached_property
    def about_zero(self) -> "Sample":
        """The summaries of XᵀX/n, for tests that take the mean to be zero."""
        return FactorSample(self.rows, self.n + 1)

    @cached_property
    def _squared(self) -> Floats:
        return self.compact @ self.compact

    def _over_m(self, products: Floats) -> Floats:
        products *= 1 / self.m
        return products


class FactorSample(Sample):
    """Samples known only through S = RᵀR/(n − 1). The factor R stands in for the centred rows."""

    has_rows = False

    def __init__(self, factor: Floats, n: int) -> None:
        super().__init__(factor)
        self.n = n
        self.centred = factor


class _Standardized(Sample):
    """Another sample in units of its own standard deviations, by whichever route that one takes."""

    def __init__(self, source: Sample) -> None:
        # A proxy, since a cycle would keep each batch in memory until Python next looks for cycles.
        self.source, self.has_rows = weakref.proxy(source), source.has_rows
        self.count, self.n, self.p = source.count, source.n, source.p
        self.factors = 1 / np.sqrt(np.where(source.variances > 0, source.variances, np.inf))[:, None]

    @property
    def is_wide(self) -> bool:
        return self.source.is_wide

    @cached_property
    def centred(self) -> Floats:
        return self.source.centred * self.factors

    @cached_property
    def cov(self) -> Floats:
        return self.source.cov * self.factors * self.factors.mT


def centre(rows: Floats) -> Floats:
    """Subtract each sample's mean row. A constant column becomes exactly zero, whatever its value."""
    n = rows.shape[1]
    first = rows[:, :1]
    mean = mean_row(rows)
    if np.count_nonzero(first == rows[:, -1:]):
        mean = np.where((rows == first).all(axis=1, keepdims=True), first, mean)
    if rows.shape[2] >= _LONG_ROW:
        return rows - mean
    # Broadcasting would run NumPy's inner loop once for each short row, at up to twice the cost.
    centred = mean.repeat(n, axis=1)
    return np.subtract(rows, centred, out=centred)


def standardized(rows: Floats) -> Floats:
    """Give each column of each sample mean 0 and variance 1. A constant column becomes zero."""
    centred = centre(rows)
    deviations = np.sqrt(np.einsum("bij,bij->bj", centred, centred) / (rows.shape[1] - 1))
    centred /= np.where(deviations > 0, deviations, 1)[:, None]
    return centred


def mean_row(rows: Floats) -> Floats:
    """Return each sample's mean, with shape (batch, 1, p)."""
    return _mean_weights(rows.shape[1]) @ rows


@lru_cache(maxsize=8)
def _mean_weights(n: int) -> Floats:
    return np.full((1, n), 1 / n)
