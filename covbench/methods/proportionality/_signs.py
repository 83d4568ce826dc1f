"""A test on spatial signs, which needs no moments."""

import math

import numpy as np

from covbench._arrays import Floats
from covbench.methods._core import Domain, Outcome, declare, normal_upper
from covbench.methods._core.cost import summaries
from covbench.methods._formulas.groups import NO_VARIANCE, unless_constant
from covbench.methods._summaries.estimators import is_lost
from covbench.methods._summaries.groups import Groups
from covbench.methods._summaries.sample import FactorSample, Sample
from covbench.methods._summaries.spatial import spatial_median
from covbench.methods.proportionality._hypothesis import PROPORTIONALITY, ROTATIONS


@declare(
    PROPORTIONALITY,
    domain=Domain(min_n=4, min_p=2, needs_rows=True),
    assumptions="elliptical data, no dominant eigenvalue",
    aimed_at="many small differences in shape",
    citation="Cheng, Liu, Peng, Zhang and Zheng (2019), Scand. J. Statist. 46, 257–271",
    invariant_to=ROTATIONS,
    caveat="A dominant eigenvalue makes it very conservative. The correction for the bias from centring, and the "
    "variance, are our own derivation; the paper's may differ.",
    covtest_names=("proportionality_test_signs",),
    check="none",
    source="It rests on a separate implementation of the same formulas, and on simulation. Its spatial median is the "
    "one that is checked for sphericity.hu_2019.",
    cost=summaries(8, fixed=1e-4),
)
def cheng_2019(g: Groups) -> Outcome:
    r"""Test Σ₁ = cΣ₂ by the directions of the rows from each group's spatial median.

    Elliptical tails of any weight are allowed.

    Notes
    -----
    A row's direction is its unit vector from its group's spatial median. Rows at the median are dropped, and do not
    count in nᵢ. Let Bᵢ be the mean squared inner product of two different directions in group i, and D the same
    across the groups. Centring inflates Bᵢ, so the test takes

    .. math::

        A_i = B_i - \frac{1 + v_i^2}{m_i^2},

    where vᵢ is the squared coefficient of variation of the reciprocal distances from the median, and at most 1.
    With τ the mean of A₁ and A₂ with the weights mᵢ, the statistic

    .. math::

        z = \frac{A_1 + A_2 - 2D}{2\tau (1/m_1 + 1/m_2)} \sqrt{\frac{p + 2}{p - 1}}

    is referred to the upper tail of N(0, 1).
    """
    (x, n1, a1), (y, n2, a2) = map(_directions, g.samples)
    m1, m2 = n1 - 1, n2 - 1
    between = Groups([x, y]).cross(0, 1) * x.m * y.m / (n1 * n2)
    tau = (m1 * a1 + m2 * a2) / (m1 + m2)
    z = (a1 + a2 - 2 * between) / (2 * tau * (1 / m1 + 1 / m2) * math.sqrt((g.p - 1) / (g.p + 2)))
    outcome = unless_constant(normal_upper(z), g)
    outcome = outcome.unless(np.minimum(n1, n2) < 3, "a group has fewer than 3 rows away from its median")
    return outcome.unless(is_lost(tau, 1 / (n1 + n2)), NO_VARIANCE)


def _directions(s: Sample) -> tuple[Sample, Floats, Floats]:
    """Return the spatial signs, how many are not zero, and their corrected mean squared inner product."""
    offsets = s.centred - spatial_median(s.centred)[:, None]
    lengths = np.sqrt(np.einsum("bij,bij->bi", offsets, offsets))
    weights = np.where(lengths == 0, 0, 1 / lengths)
    n = np.count_nonzero(lengths, axis=1).astype(np.float64)
    offsets *= weights[..., None]
    signs = FactorSample(offsets, s.n)
    unevenness = np.minimum(n * np.vecdot(weights, weights) / weights.sum(axis=1) ** 2 - 1, 1)
    return signs, n, (signs.t2 * s.m**2 - n) / (n * (n - 1)) - (1 + unevenness**2) / (n - 1) ** 2
