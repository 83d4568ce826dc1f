"""Steps and reasons that the tests of several groups share, and some that tests of one sample borrow."""

import math

import numpy as np

from covbench._arrays import Floats
from covbench.methods._core.outcome import Outcome
from covbench.methods._summaries.groups import Groups
from covbench.methods._summaries.linalg import diagonal, inner

NO_VARIANCE = "the estimate of the statistic's variance is not positive, as with too few rows or a dominant direction"
_SMALLEST_TAIL = 1e-290


def log_tail(tail: Floats, far: Floats) -> Floats:
    """Return the log of a tail probability, or its approximation `far` where it is about to underflow."""
    return np.where(tail > _SMALLEST_TAIL, np.log(tail), np.minimum(far, math.log(_SMALLEST_TAIL)))


def unless_constant(outcome: Outcome, g: Groups) -> Outcome:
    """Refuse samples in which all the rows of a group are the same."""
    for number, s in enumerate(g.samples, 1):
        outcome = outcome.unless(s.t1 == 0, f"group {number} is constant")
    return outcome


def unless_singular(outcome: Outcome, g: Groups) -> Outcome:
    """Refuse samples in which a group's S is singular."""
    for number, s in enumerate(g.samples, 1):
        outcome = outcome.unless(s.cholesky.singular, singular(f"the covariance matrix of group {number}"))
    return outcome


def singular(matrix: str) -> str:
    """Return the reason to give for a singular matrix."""
    return f"{matrix} is singular; remove constant and redundant columns"


def whiten(matrices: Floats, root: Floats) -> Floats:
    """Return WᵀAW, which is symmetric and has the eigenvalues of S⁻¹A."""
    return root.mT @ (matrices @ root)


def eigenvalue_spread(matrices: Floats) -> Floats:
    """Return p·tr A²/(tr A)² − 1, the squared coefficient of variation of a symmetric A's eigenvalues."""
    return matrices.shape[-1] * inner(matrices, matrices) / diagonal(matrices).sum(axis=-1) ** 2 - 1
