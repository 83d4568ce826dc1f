"""Linear algebra on batches of matrices, in which one bad matrix harms no other."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from covbench._arrays import Floats, singular_below

_SUSPECT_SHARE = 1e-5


def inner(a: Floats, b: Floats) -> Floats:
    """Return tr(AᵀB) for each pair of matrices."""
    return np.vecdot(a.reshape(len(a), -1), b.reshape(len(b), -1))


def diagonal(matrices: Floats) -> Floats:
    """Return a view of the diagonal of each matrix."""
    return matrices.diagonal(0, -2, -1)


@dataclass(frozen=True)
class Cholesky:
    """Lower Cholesky factors. A `singular` matrix has the identity in its place, so algebra can go on."""

    lower: Floats
    singular: NDArray[np.bool_]

    @cached_property
    def log_det(self) -> Floats:
        """The log-determinant of each matrix."""
        return 2.0 * np.add.reduce(np.log(diagonal(self.lower)), axis=-1)

    @cached_property
    def inverse_root(self) -> Floats:
        """W = L⁻ᵀ, so that WᵀSW = I."""
        # An upper triangle is never pivoted, so the columns' units cannot cost accuracy.
        return np.linalg.inv(self.lower.mT).astype(np.float64, copy=False)


def cholesky(matrices: Floats) -> Cholesky:
    """Factor each matrix, and judge singularity in a way that does not depend on the columns' units."""
    try:
        lower = np.linalg.cholesky(matrices).astype(np.float64, copy=False)
    except np.linalg.LinAlgError:
        lower = np.array([_cholesky_or_zero(matrix) for matrix in matrices])
    p = matrices.shape[-1]
    variances = diagonal(matrices)
    # The part of each column's variance that the columns before it leave unexplained.
    unexplained = np.square(diagonal(lower))
    singular = ~np.logical_and.reduce(unexplained > _SUSPECT_SHARE * variances, axis=-1)
    if np.count_nonzero(singular):
        # The difference of two close columns inherits their rounding, and so seems to keep a share of its
        # own. Setting each column against all the others shows the dependence in one of the two.
        suspect = singular & (unexplained > singular_below(p) * variances).all(axis=-1)
        inverse = np.linalg.inv(lower[suspect].mT / np.sqrt(variances[suspect, None]))
        singular[suspect] = np.vecdot(inverse, inverse).max(axis=-1) * singular_below(p) >= 1
        lower[singular] = np.eye(p)
    return Cholesky(lower, singular)


def _cholesky_or_zero(matrix: Floats) -> Floats:
    try:
        return np.linalg.cholesky(matrix).astype(np.float64, copy=False)
    except np.linalg.LinAlgError:
        return np.zeros_like(matrix)
