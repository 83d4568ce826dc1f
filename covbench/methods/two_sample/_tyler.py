"""A test that compares Tyler's shape matrices."""

import math

import numpy as np

from covbench._arrays import WORKING_VALUES, Floats, slices
from covbench.methods._core import Domain, Limit, Outcome, declare, normal_upper
from covbench.methods._core.cost import summaries
from covbench.methods._formulas.groups import eigenvalue_spread, inverse_root, unless_singular
from covbench.methods._summaries.groups import Groups
from covbench.methods._summaries.linalg import cholesky, diagonal
from covbench.methods._summaries.sample import Sample
from covbench.methods.two_sample._hypothesis import TWO_SAMPLE

# With p + 2 rows, the joint fit of centre and shape collapses to a singular matrix.
_ROOM_FOR_A_CENTRE = Limit("p < n − 2 in every group", lambda sizes, p: p < min(sizes) - 2)
_TOLERANCE = 1e-10
_MOST_STEPS = 5000
_COLLAPSED = 1e8  # a stretch of the whitened rows so large that the shape is falling into a subspace


@declare(
    TWO_SAMPLE,
    domain=Domain(min_n=5, min_p=2, limit=_ROOM_FOR_A_CENTRE, needs_rows=True),
    assumptions="elliptical data, p a sizeable share of n",
    aimed_at="many small differences in shape",
    citation="Li, Li and Wang (2025), J. Amer. Statist. Assoc. 120, 472–485",
    invariant_to={"row_order", "rotation", "column_order", "units", "column_units", "affine", "group_units"},
    caveat="Tests shape only, so it is blind to Σ₂ = cΣ₁. Not symmetric in the groups.",
    null="Σ₁ = cΣ₂ for some c > 0",
    covtest_names=("tyler_two_sample",),
    cost=summaries(80, fixed=3e-4),
)
def li_2025(g: Groups) -> Outcome:
    """Test that two groups have the same shape, by Tyler's estimator, which heavy tails do not disturb.

    Each group's centre is estimated together with its shape, as by Hettmansperger and Randles; that is our
    choice.

    Notes
    -----
    With Tyler's Mᵢ, A = M₁⁻¹M₂, D = p·tr A²/(tr A)² − 1, cᵢ = p/(nᵢ − 1) and h² = c₁ + c₂ − c₁c₂, the
    quantity p(D − h²/(1 − c₁)) has mean [3(c₁ + c₂) − c₁² − c₂² + c₁c₂(3c₁ + c₂ − 8)]/[(1 − c₂)(1 − c₁)²] and
    variance 4h²(h² + 2c₁²)/(1 − c₁)⁴. Standardised, it is referred to the upper normal tail.
    """
    c1, c2 = (g.p / s.m for s in g.samples)
    h2 = c1 + c2 - c1 * c2
    mean = (3 * (c1 + c2) - c1**2 - c2**2 + c1 * c2 * (3 * c1 + c2 - 8)) / ((1 - c2) * (1 - c1) ** 2)
    error = math.sqrt(4 * h2 * (h2 + 2 * c1**2)) / (1 - c1) ** 2
    first, second = map(_tyler_root, g.samples)
    failed = np.isnan(first[:, 0, 0] + second[:, 0, 0])
    first[failed] = second[failed] = np.eye(g.p)
    relative = np.linalg.solve(second, first)
    z = (g.p * (eigenvalue_spread(relative.mT @ relative) - h2 / (1 - c1)) - mean) / error
    return unless_singular(normal_upper(z), g).unless(
        failed, "Tyler's estimator did not converge; too many rows may coincide or lie in one subspace"
    )


def _tyler_root(s: Sample) -> Floats:
    """Return an upper triangular W with WᵀMW ∝ I for Tyler's M, or NaN where the iteration fails."""
    roots = inverse_root(s.cholesky.lower)
    usable = np.flatnonzero(~s.cholesky.singular)
    roots[s.cholesky.singular] = np.nan
    for part in slices(len(usable), WORKING_VALUES // (4 * s.n * s.p)):
        chosen = usable[part]
        roots[chosen] = roots[chosen] @ _iterate(s.centred[chosen] @ roots[chosen])
    return roots


def _iterate(rows: Floats) -> Floats:
    """Move and stretch whitened rows until their directions have mean zero and a spherical scatter."""
    count, n, p = rows.shape
    identity = np.eye(p)
    found = np.full((count, p, p), np.nan)
    active, stretch, last_move = np.arange(count), np.tile(identity, (count, 1, 1)), np.zeros(count)
    for _ in range(_MOST_STEPS):
        lengths = np.sqrt(np.einsum("bij,bij->bi", rows, rows))
        weights = np.where(lengths > 0, 1 / lengths, 0)
        directions = rows * weights[..., None]
        step = weights[:, None] @ rows / weights.sum(axis=1)[:, None, None]
        scatter = directions.mT @ directions
        scatter *= p / diagonal(scatter).sum(axis=-1)[:, None, None]
        factor = cholesky(scatter)
        root = inverse_root(factor.lower)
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
