"""Tyler's shape matrix, which heavy tails do not disturb."""

import numpy as np

from covbench._arrays import WORKING_VALUES, Floats, slices
from covbench.methods._core import Limit
from covbench.methods._summaries.linalg import cholesky, diagonal
from covbench.methods._summaries.sample import Sample

# With p + 2 rows, the joint fit of centre and shape collapses to a singular matrix.
ROOM_FOR_A_CENTRE = Limit("p < n − 2 in every group", lambda sizes, p: p < min(sizes) - 2)
NO_SHAPE = "Tyler's estimator did not converge; too many rows may coincide or lie in one subspace"
_TOLERANCE = 1e-10
_MOST_STEPS = 5000
_COLLAPSED = 1e8  # a stretch of the whitened rows so large that the shape is falling into a subspace


def tyler_root(s: Sample, *, moves_centre: bool = True) -> Floats:
    """Return an upper triangular W with WᵀMW ∝ I for Tyler's M, or NaN where the iteration fails."""
    roots = s.cholesky.inverse_root.copy()
    usable = np.flatnonzero(~s.cholesky.singular)
    roots[s.cholesky.singular] = np.nan
    for part in slices(len(usable), WORKING_VALUES // (4 * s.n * s.p)):
        chosen = usable[part]
        roots[chosen] = roots[chosen] @ _iterate(s.centred[chosen] @ roots[chosen], moves_centre)
    return roots


def _iterate(rows: Floats, moves_centre: bool) -> Floats:
    """Move and stretch whitened rows until their directions have mean zero and a spherical scatter."""
    count, n, p = rows.shape
    identity = np.eye(p)
    found = np.full((count, p, p), np.nan)
    active, stretch, last_move = np.arange(count), np.tile(identity, (count, 1, 1)), np.zeros(count)
    for _ in range(_MOST_STEPS):
        lengths = np.sqrt(np.einsum("bij,bij->bi", rows, rows))
        weights = np.where(lengths > 0, 1 / lengths, 0)
        directions = rows * weights[..., None]
        step = moves_centre * (weights[:, None] @ rows / weights.sum(axis=1)[:, None, None])
        scatter = directions.mT @ directions
        scatter *= p / diagonal(scatter).sum(axis=-1)[:, None, None]
        factor = cholesky(scatter)
        root = factor.inverse_root
        stretch = stretch @ root
        move = np.abs(step).max(axis=(1, 2)) * n / lengths.sum(axis=1)
        # A centre that is leaving a row moves little too, but by growing steps.
        settled = (move < _TOLERANCE) & (move <= last_move)
        done = settled & (np.abs(scatter - identity).max(axis=(1, 2)) < _TOLERANCE)
        failed = factor.singular | (np.abs(stretch).max(axis=(1, 2)) > _COLLAPSED * diagonal(stretch).min(axis=1))
        rows -= step
        rows, last_move = rows @ root, move
        if (done | failed).any():
            found[active[done & ~failed]] = stretch[done & ~failed]
            going = ~(done | failed)
            active, rows, stretch, last_move = active[going], rows[going], stretch[going], move[going]
            if not active.size:
                break
    return found
