"""Colour, centre and summarise each small sample in one visit, while it is in the cache."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numba import njit

from covbench._arrays import Floats
from covbench.methods._summaries.linalg import Cholesky
from covbench.methods._summaries.sample import Sample

# The twin adds in another order than NumPy. That could show in a p-value, and the sample is left to NumPy, if
_LEAST_SHARE = 0.03  # the earlier columns leave less of a column's standard deviation unexplained,
_FEWEST_ROWS = 5  # fewer rows than this hold most of the variance,
_LARGEST_MEAN = 100  # or a column's mean is more standard deviations from zero.

_ANY_ORDER = {"reassoc", "contract"}  # lets sums be vectorised, but keeps NaN and infinity


def suits(n: int, p: int, has_rows: bool) -> bool:
    """Return whether samples of this shape are mostly sound, and small enough for the twin to beat BLAS.

    With fewer columns, a tail can hold the square root of a statistic, which near zero magnifies its rounding.
    """
    return 3 <= p <= 32 and n >= max(p + 2, 2 * _FEWEST_ROWS) and (n * p <= 2**17 or not has_rows)


def recurrence_of(matrix: Floats) -> Floats | None:
    """Return a and b such that the rows x = zM have xⱼ = aⱼzⱼ + bⱼxⱼ₋₁; None if there are none.

    Identity, diagonal and Toeplitz covariances have them, under any scale and variances.
    """
    own = matrix.diagonal()
    with np.errstate(all="ignore"):
        carried = np.append(0, matrix.diagonal(1) / own[:-1])
        error = matrix - np.diag(own) - carried * np.roll(matrix, 1, axis=1)
    return np.array([own, carried]) if (np.abs(error) <= 1e-15 * np.abs(matrix).max(axis=0)).all() else None


def unchanged(p: int) -> Floats:
    """Return the recurrence for rows that have their colour already."""
    return np.outer([1.0, 0.0], np.ones(p))


class _CompiledCholesky(Cholesky):
    @cached_property
    def inverse_root(self) -> Floats:
        roots = np.zeros_like(self.lower)
        _invert(self.lower, roots)
        return roots


class CompiledSample(Sample):
    """A batch whose S, row norms and Cholesky factors are entered a few samples at a time. It keeps no rows.

    For anything else it asks `redrawn`, which gives the same batch by NumPy.
    """

    def __init__(self, count: int, n: int, p: int, has_rows: bool, redrawn: Callable[[], Sample]) -> None:
        self.count, self.n, self.p, self.has_rows, self._redrawn = count, n, p, has_rows, redrawn
        self.cov = np.empty((count, p, p))
        self.cholesky = _CompiledCholesky(np.empty((count, p, p)), np.zeros(count, bool))
        self.row_norms = np.empty((count, n * has_rows))
        self.unsound = 0

    def enter(self, place: slice, drawn: Floats, recurrence: Floats, plain: Callable[[Floats], Sample]) -> None:
        """Colour and summarise some samples. `plain` does the same by NumPy, for those that are not sound."""
        cov, norms, lower = self.cov[place], self.row_norms[place], self.cholesky.lower[place]
        rest = _summarise(np.ascontiguousarray(drawn), recurrence, self.m, cov, norms, lower)
        if rest.size:
            self.unsound += rest.size
            exact = plain(drawn[rest])
            with np.errstate(all="ignore"):
                cov[rest], lower[rest] = exact.cov, exact.cholesky.lower
                self.cholesky.singular[place][rest] = exact.cholesky.singular
                if self.has_rows:
                    norms[rest] = exact.row_norms

    @property
    def is_wide(self) -> bool:
        """Whether the Gram matrix is smaller than S, which here it never is."""
        return False

    @cached_property
    def rows(self) -> Floats:  # type: ignore[override]
        """NumPy's rows, to the bit."""
        return self._redrawn().rows

    @cached_property
    def centred(self) -> Floats:
        """NumPy's centred rows."""
        return self._redrawn().centred


@njit(fastmath=_ANY_ORDER)
def _colour(drawn: Floats, recurrence: Floats, columns: Floats) -> None:
    """Write the coloured rows as columns, so that every later loop runs along the long side."""
    n, p = drawn.shape
    for i in range(0, n, 4):  # four recurrences at once keep the processor busy
        first, second, third, fourth = (
            drawn[i],
            drawn[min(i + 1, n - 1)],
            drawn[min(i + 2, n - 1)],
            drawn[min(i + 3, n - 1)],
        )
        a = b = c = d = 0.0
        for j in range(p):
            own, carried = recurrence[0, j], recurrence[1, j]
            a, b = own * first[j] + carried * a, own * second[j] + carried * b
            c, d = own * third[j] + carried * c, own * fourth[j] + carried * d
            columns[j, i], columns[j, i + 1], columns[j, i + 2], columns[j, i + 3] = a, b, c, d
    for i in range(n, columns.shape[1]):
        for j in range(p):
            columns[j, i] = 0


@njit(fastmath=_ANY_ORDER, error_model="numpy")
def _centre(columns: Floats, means: Floats, norms: Floats) -> bool:
    """Centre the columns and find the rows' squared lengths. Return whether enough rows share the variance."""
    n = len(norms)
    for i in range(n):
        norms[i] = 0
    for j in range(len(means)):
        column, mean = columns[j], 0.0
        for i in range(n):
            mean += column[i]
        means[j] = mean = mean / n
        for i in range(n):
            column[i] -= mean
            norms[i] += column[i] * column[i]
    total = squares = 0.0
    for i in range(n):
        total += norms[i]
        squares += norms[i] * norms[i]
    return _FEWEST_ROWS * squares < total * total


@njit(fastmath=_ANY_ORDER, error_model="numpy")
def _multiply(columns: Floats, products: Floats) -> None:
    """Fill the upper triangle with the columns' inner products, in tiles of 4 by 2 that share their loads."""
    for j in range(0, len(columns), 4):
        a, b, c, d = columns[j], columns[j + 1], columns[j + 2], columns[j + 3]
        for k in range(0, j + 4, 2):
            x, y = columns[k], columns[k + 1]
            ax = bx = cx = dx = ay = by = cy = dy = 0.0
            for i in range(len(x)):
                ax, bx, cx, dx = ax + a[i] * x[i], bx + b[i] * x[i], cx + c[i] * x[i], dx + d[i] * x[i]
                ay, by, cy, dy = ay + a[i] * y[i], by + b[i] * y[i], cy + c[i] * y[i], dy + d[i] * y[i]
            products[k, j], products[k, j + 1], products[k, j + 2], products[k, j + 3] = ax, bx, cx, dx
            k += 1
            products[k, j], products[k, j + 1], products[k, j + 2], products[k, j + 3] = ay, by, cy, dy


@njit(fastmath=_ANY_ORDER, error_model="numpy")
def _factor(cov: Floats, lower: Floats) -> None:
    """Find the Cholesky factor. That of a singular matrix has NaN or zero on its diagonal."""
    p = len(cov)
    for j in range(p):
        unexplained = cov[j, j]
        for k in range(j):
            unexplained -= lower[j, k] * lower[j, k]
        lower[j, j] = math.sqrt(unexplained)
        inverse = 1 / lower[j, j]
        for i in range(j + 1, p):
            left = cov[j, i]
            for k in range(j):
                left -= lower[i, k] * lower[j, k]
            lower[i, j], lower[j, i] = left * inverse, 0


@njit(fastmath=_ANY_ORDER)
def _is_factor(columns: Floats, weight: float, lower: Floats) -> bool:
    """Take the rows for the Cholesky factor, and return whether they are it, as Bartlett's triangle is."""
    p, misfits = len(lower), 0
    for j in range(p):
        for i in range(p):
            lower[j, i] = columns[j, i] * weight
            misfits += (i > j) & (columns[j, i] != 0)
    return misfits == 0


@njit("void(f8[:, :, ::1], f8[:, :, ::1])", cache=True, nogil=True, fastmath=_ANY_ORDER, error_model="numpy")
def _invert(lower: Floats, roots: Floats) -> None:
    """Find L⁻ᵀ by substitution, in an array of zeros."""
    count, p, _ = lower.shape
    for index in range(count):
        for i in range(p):
            roots[index, i, i] = inverse = 1 / lower[index, i, i]
            for j in range(i):
                known = 0.0
                for k in range(np.uint64(j), np.uint64(i)):
                    known += lower[index, i, k] * roots[index, j, k]
                roots[index, j, i] = -known * inverse


@njit("i8[::1](f8[:, :, ::1], f8[:, ::1], f8, f8[:, :, ::1], f8[:, ::1], f8[:, :, ::1])", cache=True, nogil=True)
def _summarise(drawn: Floats, recurrence: Floats, m: float, cov: Floats, norms: Floats, lower: Floats) -> Any:
    """Fill in the summaries, and return the samples that are not sound. Factors of S have no `norms`, and no mean."""
    count, n, p = drawn.shape
    # Zeros fill up the last tile and the last vector.
    width, weight = (p + 3) // 4 * 4, 1 / m
    columns, products, means = np.zeros((width, (n + 3) // 4 * 4)), np.empty((width, width)), np.zeros(p)
    unsound, found = np.empty(count, np.int64), 0
    for index in range(count):
        _colour(drawn[index], recurrence, columns)
        is_sound = norms.size == 0 or _centre(columns, means, norms[index])
        _multiply(columns, products)
        for j in range(p):
            for k in range(j + 1):
                cov[index, j, k] = cov[index, k, j] = products[k, j] * weight
        if n > p or not _is_factor(columns, math.sqrt(weight), lower[index]):
            _factor(cov[index], lower[index])
        for j in range(p):
            deviation = math.sqrt(cov[index, j, j])
            is_sound &= lower[index, j, j] > _LEAST_SHARE * deviation and abs(means[j]) < _LARGEST_MEAN * deviation
        unsound[found] = index
        found += not is_sound
    return unsound[:found]
