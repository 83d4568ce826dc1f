"""A test that compares Tyler's shape matrices."""

import math

import numpy as np

from covbench.methods._core import Domain, Outcome, declare, normal_upper
from covbench.methods._core.cost import summaries
from covbench.methods._formulas.groups import eigenvalue_spread, unless_singular
from covbench.methods._formulas.tyler import NO_SHAPE, ROOM_FOR_A_CENTRE, tyler_root
from covbench.methods._summaries.groups import Groups
from covbench.methods.two_sample._hypothesis import TWO_SAMPLE


@declare(
    TWO_SAMPLE,
    domain=Domain(min_n=5, min_p=2, limit=ROOM_FOR_A_CENTRE, needs_rows=True),
    assumptions="elliptical data, p a sizeable share of n",
    aimed_at="many small differences in shape",
    citation="Li, Li and Wang (2025), J. Amer. Statist. Assoc. 120, 472–485",
    invariant_to={"row_order", "rotation", "column_order", "units", "column_units", "affine", "group_units"},
    caveat="Tests shape only, so it is blind to Σ₂ = cΣ₁. Not symmetric in the groups. The estimate of the centres is "
    "our own choice.",
    null="Σ₁ = cΣ₂ for some c > 0",
    covtest_names=("tyler_two_sample",),
    check="ingredients",
    source="Tyler's shape matrices come from the R package ICSNP. The mean and the variance were checked only against "
    "a separate implementation of the same formulas.",
    cost=summaries(80, fixed=3e-4),
)
def li_2025(g: Groups) -> Outcome:
    r"""Test that two groups have the same shape, by Tyler's estimator, which heavy tails do not disturb.

    Each group's centre is estimated together with its shape, as by Hettmansperger and Randles.

    Notes
    -----
    With Mᵢ Tyler's matrix of group i, A = M₁⁻¹M₂, cᵢ = p/mᵢ and h² = c₁ + c₂ − c₁c₂, the statistic is

    .. math::

        z = \frac{1}{\sqrt{v}} \left(\frac{p^2 \operatorname{tr} A^2}{(\operatorname{tr} A)^2} - p
        - \frac{p h^2}{1 - c_1} - \mu\right),

    .. math::

        \mu = \frac{3 (c_1 + c_2) - c_1^2 - c_2^2 + c_1 c_2 (3c_1 + c_2 - 8)}{(1 - c_2)(1 - c_1)^2},

    .. math::

        v = \frac{4h^2 (h^2 + 2c_1^2)}{(1 - c_1)^4}.

    It is referred to the upper tail of N(0, 1).

    Since its null is proportionality, benchmark it with that family:
    ``tests=proportionality tests.methods=[all,two_sample.li_2025]``.
    """
    c1, c2 = (g.p / s.m for s in g.samples)
    h2 = c1 + c2 - c1 * c2
    mean = (3 * (c1 + c2) - c1**2 - c2**2 + c1 * c2 * (3 * c1 + c2 - 8)) / ((1 - c2) * (1 - c1) ** 2)
    error = math.sqrt(4 * h2 * (h2 + 2 * c1**2)) / (1 - c1) ** 2
    first, second = map(tyler_root, g.samples)
    failed = np.isnan(first[:, 0, 0] + second[:, 0, 0])
    first[failed] = second[failed] = np.eye(g.p)
    relative = np.linalg.solve(second, first)
    z = (g.p * (eigenvalue_spread(relative.mT @ relative) - h2 / (1 - c1)) - mean) / error
    return unless_singular(normal_upper(z), g).unless(failed, NO_SHAPE)
