"""Tests that measure the angle between two covariance matrices, for any p."""

import numpy as np

from covbench.methods._core import Domain, Outcome, declare, normal_upper
from covbench.methods._formulas.groups import NO_VARIANCE, unless_constant
from covbench.methods._summaries.estimators import gaussian_trace2, is_lost, unbiased_trace2
from covbench.methods._summaries.groups import Groups
from covbench.methods.proportionality._hypothesis import PROPORTIONALITY, ROTATIONS


@declare(
    PROPORTIONALITY,
    domain=Domain(min_n=3, min_p=2),
    assumptions="Gaussian data, no dominant eigenvalue",
    aimed_at="many small differences in shape",
    citation="Tsukuda and Matsuura (2019), J. Multivariate Anal. 171, 412–420",
    invariant_to=ROTATIONS,
    caveat="A dominant eigenvalue makes it very conservative, and heavy tails very liberal. Taking n − 1 for n in the "
    "variance is our own choice.",
    covtest_names=("proportional_cov_test_tsukuda",),
    check="none",
    source="It rests on a separate implementation of the same formulas, and on simulation. Our own derivation gives "
    "the same variance.",
    traces_only=True,
)
def tsukuda_2019(g: Groups) -> Outcome:
    r"""Test Σ₁ = cΣ₂ by the distance between the covariance matrices, each divided by its trace.

    Notes
    -----
    Let gᵢ = Gᵢ/(tr Sᵢ)², where Gᵢ is the estimate of tr Σᵢ² from `two_sample.schott_2007`, and let b be the mean of
    g₁ and g₂ with the weights mᵢ². The statistic

    .. math::

        z = \frac{g_1 + g_2 - 2 \operatorname{tr} (S_1 S_2) / (\operatorname{tr} S_1 \operatorname{tr} S_2)}{2b (1/m_1 +
        1/m_2)}

    is referred to the upper tail of N(0, 1).
    """
    x, y = g.samples
    g1, g2 = (gaussian_trace2(s) / s.t1**2 for s in g.samples)
    pooled = (x.m**2 * g1 + y.m**2 * g2) / (x.m**2 + y.m**2)
    z = (g1 + g2 - 2 * g.cross(0, 1) / (x.t1 * y.t1)) / (2 * (1 / x.m + 1 / y.m) * pooled)
    return unless_constant(normal_upper(z), g).unless(is_lost(pooled, 1 / min(x.m, y.m, g.p)), NO_VARIANCE)


@declare(
    PROPORTIONALITY,
    domain=Domain(min_n=4, min_p=2, needs_rows=True),
    assumptions="independent factors, no dominant eigenvalue",
    aimed_at="many small differences in shape",
    citation="Ahmad (2022), Tests for proportionality of matrices with large dimension, J. Multivariate Anal.",
    invariant_to=ROTATIONS,
    caveat="A dominant eigenvalue makes it very conservative, and elliptical heavy tails liberal. The scale of the "
    "statistic and its upper tail are our own choice; the paper's may differ.",
    covtest_names=("ahmad_2022_proportionality_test",),
    check="none",
    source="It rests on a separate implementation of the same formulas, and on simulation.",
    traces_only=True,
)
def ahmad_2022(g: Groups) -> Outcome:
    r"""Test Σ₁ = cΣ₂ by the cosine of the angle between the covariance matrices.

    Notes
    -----
    With Uᵢ the U-statistic for tr Σᵢ², as in `two_sample.li_chen_2012`, the statistic

    .. math::

        z = \frac{1 - \operatorname{tr} (S_1 S_2) / \sqrt{U_1 U_2}}{1/m_1 + 1/m_2}

    is referred to the upper tail of N(0, 1).
    """
    x, y = g.samples
    u1, u2 = unbiased_trace2(x), unbiased_trace2(y)
    z = (1 - g.cross(0, 1) / (np.sqrt(u1) * np.sqrt(u2))) / (1 / x.m + 1 / y.m)
    return unless_constant(normal_upper(z), g).unless(is_lost(u1, x.t2) | is_lost(u2, y.t2), NO_VARIANCE)
