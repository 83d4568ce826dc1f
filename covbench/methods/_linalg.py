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
    return matrices.diagonal(axis1=-2, axis2=-1)


@dataclass(frozen=True)
class Cholesky:
    """Lower Cholesky factors. A `singular` matrix has the identity in its place, so that algebra can go on."""

    lower: Floats
    singular: NDArray[np.bool_]

    @cached_property
    def log_det(self) -> Floats:
        """The log-determinant of each matrix."""
        return 2 * np.log(diagonal(self.lower)).sum(axis=-1)


def cholesky(matrices: Floats) -> Cholesky:
    """Factor each matrix, and judge singularity in a way that does not depend on the columns' units."""
    try:
        lower = np.linalg.cholesky(matrices).astype(np.float64, copy=False)
    except np.linalg.LinAlgError:
        lower = np.array([_cholesky_or_zero(matrix) for matrix in matrices])
    p = matrices.shape[-1]
    variances = diagonal(matrices)
    with np.errstate(all="ignore"):
        # The least share of a column's variance that the columns before it leave unexplained.
        share = (diagonal(lower) ** 2 / variances).min(axis=-1)
    singular = ~(share > _SUSPECT_SHARE)
    if singular.any():
        # The difference of two close columns inherits their rounding, and so seems to keep a share of its
        # own. Setting each column against all the others shows the dependence in one of the two.
        suspect = singular & (share > singular_below(p))
        inverse = np.linalg.inv(lower[suspect].mT / np.sqrt(variances[suspect, None]))
        singular[suspect] = np.vecdot(inverse, inverse).max(axis=-1) * singular_below(p) >= 1
        lower[singular] = np.eye(p)
    return Cholesky(lower, singular)


def _cholesky_or_zero(matrix: Floats) -> Floats:
    try:
        return np.linalg.cholesky(matrix).astype(np.float64, copy=False)
    except np.linalg.LinAlgError:
        return np.zeros_like(matrix)
