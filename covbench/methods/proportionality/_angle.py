"""Tests that measure the angle between two covariance matrices, for any p."""

import numpy as np

from covbench.methods._core import Domain, Outcome, declare, normal_upper
from covbench.methods._formulas.groups import NO_VARIANCE, unless_constant
from covbench.methods._summaries.estimators import gaussian_trace2, is_lost, unbiased_trace2
from covbench.methods._summaries.groups import Groups
from covbench.methods.proportionality._hypothesis import PROPORTIONALITY

_ROTATION = {"row_order", "rotation", "column_order", "units", "group_units", "group_order"}


@declare(
    PROPORTIONALITY,
    domain=Domain(min_n=3, min_p=2),
    assumptions="Gaussian data, no dominant eigenvalue",
    aimed_at="many small differences in shape",
    citation="Tsukuda and Matsuura (2019), J. Multivariate Anal. 171, 412–420",
    invariant_to=_ROTATION,
    covtest_names=("proportional_cov_test_tsukuda",),
    check="none",
    source="It rests on a separate implementation of the same formulas, and on simulation. Our own derivation gives "
    "the same variance.",
    traces_only=True,
)
def tsukuda_2019(g: Groups) -> Outcome:
    """Test Σ₁ = cΣ₂ by the distance between the covariance matrices, each divided by its trace.

    A dominant eigenvalue makes the test very conservative, and heavy tails very liberal.

    Notes
    -----
    gᵢ = Gᵢ/(tr Sᵢ)², where Gᵢ is the Gaussian estimate of tr Σᵢ², and b is their mean with weights mᵢ².
    z = [g₁ + g₂ − 2tr(S₁S₂)/(tr S₁·tr S₂)]/[2b(1/m₁ + 1/m₂)] is referred to the upper normal tail.
    Taking mᵢ = nᵢ − 1 rather than nᵢ is our choice.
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
    invariant_to=_ROTATION,
    covtest_names=("ahmad_2022_proportionality_test",),
    check="none",
    source="It rests on a separate implementation of the same formulas, and on simulation.",
    traces_only=True,
)
def ahmad_2022(g: Groups) -> Outcome:
    """Test Σ₁ = cΣ₂ by the cosine of the angle between the covariance matrices.

    A dominant eigenvalue makes the test very conservative, and elliptical heavy tails liberal.

    Notes
    -----
    z = [1 − tr(S₁S₂)/√(U₁U₂)]/[1/(n₁ − 1) + 1/(n₂ − 1)], where Uᵢ is the U-statistic for tr Σᵢ², is referred
    to the upper normal tail. The scale and the tail are our own derivation; the paper's may differ.
    """
    x, y = g.samples
    u1, u2 = unbiased_trace2(x), unbiased_trace2(y)
    z = (1 - g.cross(0, 1) / (np.sqrt(u1) * np.sqrt(u2))) / (1 / x.m + 1 / y.m)
    return unless_constant(normal_upper(z), g).unless(is_lost(u1, x.t2) | is_lost(u2, y.t2), NO_VARIANCE)
