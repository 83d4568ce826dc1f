"""Square roots of covariance matrices, applied to rows without forming the matrix where it has structure.

Every product is a stacked `matmul`, one for each replicate, so that a replicate's bits do not depend on
the others in its batch.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from covbench._arrays import WORKING_VALUES, Floats, as_floats, covariance_factor, slices
from covbench._errors import check_number


class Root(ABC):
    """An A with AAᵀ = Σ, which acts on rows of shape (..., n, p). It is square, but for a moving average's."""

    p: int

    @property
    def inputs(self) -> int:
        """The length of z."""
        return self.p

    def square(self) -> "Root":
        """Return a root of the same Σ that is p × p: the one that `whiten` undoes."""
        return self

    @abstractmethod
    def colour(self, z: Floats) -> Floats:
        """Return the rows Az; `z` may be overwritten."""

    @abstractmethod
    def whiten(self, x: Floats) -> Floats:
        """Return the rows A⁻¹x; `x` may be overwritten."""

    @abstractmethod
    def times(self, v: Floats) -> Floats:
        """Return the rows Σv in a new array."""

    def dense(self) -> Floats:
        """Return Σ in a new array."""
        return symmetrised(self.times(np.eye(self.p)))

    @cached_property
    def diagonal(self) -> Floats:
        """The variances, found from a few columns of Σ at a time."""
        parts = slices(self.p, WORKING_VALUES // self.p)
        units = ((np.eye(part.stop - part.start, self.p, part.start), part.start) for part in parts)
        return np.concatenate([self.times(rows).diagonal(start).copy() for rows, start in units])

    def top_eigenvector(self) -> Floats:
        """Return a unit eigenvector of the largest eigenvalue of Σ."""
        from scipy.linalg import eigh

        return eigh(self.dense(), subset_by_index=(self.p - 1, self.p - 1), overwrite_a=True)[1][:, 0]


class _ByPowers(Root):
    """The symmetric root of a Σ whose powers are all as cheap to apply as Σ itself."""

    def colour(self, z: Floats) -> Floats:
        return self._apply_power(z, 0.5)

    def whiten(self, x: Floats) -> Floats:
        return self._apply_power(x, -0.5)

    def times(self, v: Floats) -> Floats:
        return self._apply_power(v.copy(), 1.0)

    @abstractmethod
    def _apply_power(self, rows: Floats, power: float) -> Floats:
        """Multiply the rows by this power of Σ, in place, and return them."""


@dataclass(frozen=True, eq=False)
class Identity(_ByPowers):
    """A = I."""

    p: int

    def top_eigenvector(self) -> Floats:
        return _axis(self.p, 0)

    def _apply_power(self, rows: Floats, power: float) -> Floats:
        return rows


class Diagonal(Root):
    """A is diagonal, with the roots of the variances."""

    def __init__(self, variances: Floats) -> None:
        self.p = len(variances)
        self.variances = variances
        self.deviations = np.sqrt(variances)

    def colour(self, z: Floats) -> Floats:
        return np.multiply(z, self.deviations, out=z)

    def whiten(self, x: Floats) -> Floats:
        return np.divide(x, self.deviations, out=x)

    def times(self, v: Floats) -> Floats:
        return v * self.variances

    def top_eigenvector(self) -> Floats:
        return _axis(self.p, int(self.variances.argmax()))


class LowRank(_ByPowers):
    """The symmetric root of Σ, which has `eigenvalues` along the orthonormal `directions`, else `floor`."""

    def __init__(self, directions: Floats, eigenvalues: Floats, floor: float = 1.0) -> None:
        self.p = directions.shape[1]
        self.directions = np.ascontiguousarray(directions)
        self.eigenvalues = eigenvalues
        self.floor = floor

    def top_eigenvector(self) -> Floats:
        if self.eigenvalues.max() >= self.floor or len(self.directions) == self.p:
            return self.directions[self.eigenvalues.argmax()].copy()
        # The floor is on top, so any vector orthogonal to the directions will do.
        farthest = int((self.directions**2).sum(axis=0).argmin())
        vector = _axis(self.p, farthest) - self.directions[:, farthest] @ self.directions
        return vector / np.linalg.norm(vector)

    def _apply_power(self, rows: Floats, power: float) -> Floats:
        weights = rows @ self.directions.T
        weights *= self.eigenvalues**power - self.floor**power
        if self.floor != 1:
            rows *= self.floor**power
        # matmul has no fast path for an inner dimension of one.
        rows += weights * self.directions[0] if len(self.directions) == 1 else weights @ self.directions
        return rows


class Equicorrelation(LowRank):
    """The symmetric root of the matrix with unit diagonal and `rho` everywhere else."""

    def __init__(self, p: int, rho: float) -> None:
        super().__init__(np.full((1, p), p**-0.5), np.array([1 + (p - 1) * rho]), 1 - rho)
        self.rho = rho

    def dense(self) -> Floats:
        return np.where(np.eye(self.p, dtype=bool), 1.0, self.rho)


@dataclass(frozen=True, eq=False)
class Pairs(Root):
    """The Cholesky factor of I with correlation `rho` within each of the first `count` pairs of columns."""

    p: int
    count: int
    rho: float

    def colour(self, z: Floats) -> Floats:
        first, second = self._members(z)
        second *= math.sqrt(1 - self.rho**2)
        second += self.rho * first
        return z

    def whiten(self, x: Floats) -> Floats:
        first, second = self._members(x)
        second -= self.rho * first
        second /= math.sqrt(1 - self.rho**2)
        return x

    def times(self, v: Floats) -> Floats:
        product = v.copy()
        for member, partner in zip(self._members(product), reversed(self._members(v)), strict=True):
            member += self.rho * partner
        return product

    def top_eigenvector(self) -> Floats:
        return (_axis(self.p, 0) + math.copysign(1, self.rho) * _axis(self.p, 1)) / math.sqrt(2)

    def _members(self, rows: Floats) -> tuple[Floats, Floats]:
        return rows[..., 0 : 2 * self.count : 2], rows[..., 1 : 2 * self.count : 2]


class ConstantBlocks(_ByPowers):
    """The symmetric root of the matrix with unit diagonal, and `rho` within consecutive blocks of these `sizes`."""

    def __init__(self, sizes: NDArray[np.intp], rho: float) -> None:
        self.p = int(sizes.sum())
        self.sizes = sizes
        self.rho = rho

    def top_eigenvector(self) -> Floats:
        size = int(self.sizes.max())
        start = int(self.sizes[: self.sizes.argmax()].sum())
        # Along the largest block's mean or, if the correlations are negative, across it.
        weights = np.ones(size) if self.rho >= 0 or size == 1 else np.array([1.0, -1.0])
        return np.pad(weights / np.linalg.norm(weights), (start, self.p - start - len(weights)))

    def _apply_power(self, rows: Floats, power: float) -> Floats:
        # A block has one eigenvalue along its mean, and another across it.
        along, across = (1 + (self.sizes - 1) * self.rho) ** power, (1 - self.rho) ** power
        sums = np.add.reduceat(rows, np.cumsum(self.sizes) - self.sizes, axis=-1)
        rows *= across
        rows += np.repeat(sums * ((along - across) / self.sizes), self.sizes, axis=-1)
        return rows


class BlockDiagonal(Root):
    """A has a stack of square `blocks` on its diagonal, then `last`, which is smaller and may be empty."""

    def __init__(self, blocks: Floats, last: Floats) -> None:
        self.p = blocks.shape[0] * blocks.shape[1] + len(last)
        self.blocks = blocks
        self.last = last

    def colour(self, z: Floats) -> Floats:
        return multiply_blocks(z, self.blocks.mT, self.last.T)

    def whiten(self, x: Floats) -> Floats:
        return self._inverse.colour(x)

    def times(self, v: Floats) -> Floats:
        return self.colour(multiply_blocks(np.atleast_2d(v), self.blocks, self.last)).reshape(v.shape)

    def top_eigenvector(self) -> Floats:
        blocks = [*self.blocks, self.last] if self.last.size else list(self.blocks)
        top = int(np.argmax([np.linalg.norm(block, 2) for block in blocks]))
        start = top * self.blocks.shape[1]
        vector = np.zeros(self.p)
        vector[start : start + len(blocks[top])] = np.linalg.svd(blocks[top]).U[:, 0]
        return vector

    @cached_property
    def _inverse(self) -> "BlockDiagonal":
        return BlockDiagonal(inverse(self.blocks), inverse(self.last))


class Dense(Root):
    """A is `factor`: the lower Cholesky factor of `matrix`, or its symmetric root."""

    def __init__(self, matrix: Floats, factor: Floats) -> None:
        self.p = len(matrix)
        self.matrix = matrix
        # Rows are multiplied from the right, which is quickest with the transpose laid out in order.
        self.transposed = np.ascontiguousarray(factor.T)

    def colour(self, z: Floats) -> Floats:
        return z @ self.transposed

    def whiten(self, x: Floats) -> Floats:
        return x @ self._inverse

    def times(self, v: Floats) -> Floats:
        return v @ self.matrix

    def dense(self) -> Floats:
        return self.matrix.copy()

    @cached_property
    def _inverse(self) -> Floats:
        return inverse(self.transposed)


class Scaled(Root):
    """The root √scale·A of scale·Σ."""

    def __init__(self, root: Root, scale: float) -> None:
        self.p = root.p
        self.root = root
        self.scale = scale

    @property
    def inputs(self) -> int:
        return self.root.inputs

    def square(self) -> Root:
        return Scaled(self.root.square(), self.scale)

    def colour(self, z: Floats) -> Floats:
        rows = self.root.colour(z)
        return np.multiply(rows, math.sqrt(self.scale), out=rows)

    def whiten(self, x: Floats) -> Floats:
        rows = self.root.whiten(x)
        return np.multiply(rows, 1 / math.sqrt(self.scale), out=rows)

    def times(self, v: Floats) -> Floats:
        return self.scale * self.root.times(v)

    def dense(self) -> Floats:
        return self.scale * self.root.dense()

    def top_eigenvector(self) -> Floats:
        return self.root.top_eigenvector()


class Rescaled(Root):
    """The root D^½A of D^½ΣD^½, where D holds `factors`."""

    def __init__(self, root: Root, factors: Floats) -> None:
        self.p = root.p
        self.root = root
        self.outer = Diagonal(factors)

    @property
    def inputs(self) -> int:
        return self.root.inputs

    def square(self) -> Root:
        return Rescaled(self.root.square(), self.outer.variances)

    def colour(self, z: Floats) -> Floats:
        return self.outer.colour(self.root.colour(z))

    def whiten(self, x: Floats) -> Floats:
        return self.root.whiten(self.outer.whiten(x))

    def times(self, v: Floats) -> Floats:
        return self.outer.colour(self.root.times(v * self.outer.deviations))

    def dense(self) -> Floats:
        return self.root.dense() * np.outer(self.outer.deviations, self.outer.deviations)


class Bumped(Root):
    """The root A(I + uuᵀ)^½ of Σ + vvᵀ, where u = A⁻¹v."""

    def __init__(self, root: Root, v: Floats) -> None:
        self.p = root.p
        self.root = root.square()
        self.v = v
        u = root.whiten(v[np.newaxis].copy())
        length = np.linalg.norm(u)
        self.inner = LowRank(u / length, np.array([1 + length**2])) if length else Identity(root.p)

    def colour(self, z: Floats) -> Floats:
        return self.root.colour(self.inner.colour(z))

    def whiten(self, x: Floats) -> Floats:
        return self.inner.whiten(self.root.whiten(x))

    def times(self, v: Floats) -> Floats:
        return self.root.times(v) + np.multiply.outer(v @ self.v, self.v)

    def dense(self) -> Floats:
        return self.root.dense() + np.outer(self.v, self.v)


def scaled(root: Root, scale: float) -> Root:
    """Return the root of scale·Σ."""
    scale = check_number("scale", scale, 0)
    return root if scale == 1 else Scaled(root, scale)


def dense_root(name: str, matrix: ArrayLike, p: int | None = None) -> Root:
    """Return the Cholesky root of a user's matrix, which must be a positive definite covariance."""
    array = as_floats(name, matrix)
    factor = covariance_factor(name, array, p)
    # The factor is that of the lower triangle; the upper one may differ by a file's rounding.
    return Dense(np.where(np.tri(len(array), dtype=bool), array, array.T), factor)


def symmetric_root(matrix: Floats) -> Root:
    """Return the symmetric root of a positive definite matrix."""
    values, vectors = np.linalg.eigh(matrix)
    return Dense(matrix, symmetrised((vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T))


def inverse(matrix: Floats) -> Floats:
    """Return the inverse of a matrix, or of each in a stack."""
    return np.linalg.inv(matrix).astype(np.float64, copy=False)


def symmetrised(matrix: Floats) -> Floats:
    """Return a matrix without the asymmetry that rounding left in it."""
    return (matrix + matrix.T) / 2


def multiply_blocks(rows: Floats, blocks: Floats, last: Floats) -> Floats:
    """Return `rows` times a block-diagonal matrix: `blocks` (a stack, or one to repeat), then `last`."""
    product = np.empty(rows.shape)
    width, edge = blocks.shape[-1], rows.shape[-1] - len(last)
    source, target = split_columns(rows[..., :edge], width), split_columns(product[..., :edge], width)
    # Each product takes one block of every row, or, if that makes it longer, every block of one row.
    if blocks.ndim == 3 or source.shape[-3] > source.shape[-2]:
        source, target = source.swapaxes(-3, -2), target.swapaxes(-3, -2)
    np.matmul(source, np.ascontiguousarray(blocks), out=target)
    np.matmul(rows[..., edge:], np.ascontiguousarray(last), out=product[..., edge:])
    return product


def split_columns(rows: Floats, width: int) -> Floats:
    """Return a view of `rows` with the columns cut into blocks: (..., n, blocks, width)."""
    return rows.reshape(*rows.shape[:-1], rows.shape[-1] // width, width)


def _axis(p: int, index: int) -> Floats:
    return np.eye(1, p, index)[0]
