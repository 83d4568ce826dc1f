"""Identity tests that need the determinant or the largest eigenvalue of S."""

import math

import numpy as np

from covbench._arrays import Floats
from covbench.methods._core import P_BELOW_N, Domain, Limit, Outcome, chi2_upper, declare, normal_upper
from covbench.methods._core.cost import summaries
from covbench.methods._formulas import one_sample as shared
from covbench.methods._formulas.tracy_widom import tracy_widom_tail
from covbench.methods._summaries.sample import Sample
from covbench.methods.identity._hypothesis import IDENTITY, ROTATIONS


def _stein_loss(s: Sample) -> Floats:
    return s.t1 - s.cholesky.log_det - s.p


@declare(
    IDENTITY,
    domain=Domain(min_n=2, limit=P_BELOW_N),
    assumptions=shared.GAUSSIAN_SMALL_P,
    aimed_at=shared.GENERAL,
    citation="Bartlett (1954), J. R. Statist. Soc. B 16, 296–298; Muirhead (2009), Aspects of Multivariate "
    "Statistical Theory, section 8.4",
    invariant_to=ROTATIONS,
    check="agrees",
    source="statsmodels gives the same statistic and p-value, and the R package MVTests the same p-value.",
)
def lrt(s: Sample) -> Outcome:
    r"""Test Σ = I by the likelihood ratio, with Bartlett's correction.

    The method that scikit-covtest calls "lrt" is `bai_2009`.

    Notes
    -----
    The statistic

    .. math::

        m \left(1 - \frac{2p + 1 - 2/(p + 1)}{6m - 1}\right) (\operatorname{tr} S - \operatorname{log} \det S - p)

    is referred to χ² with p(p + 1)/2 degrees of freedom.
    """
    m, p = s.m, s.p
    stat = m * (1 - (2 * p + 1 - 2 / (p + 1)) / (6 * m - 1)) * _stein_loss(s)
    return chi2_upper(stat, p * (p + 1) / 2).unless(s.cholesky.singular, shared.SINGULAR)


@declare(
    IDENTITY,
    domain=Domain(min_n=3, limit=Limit("p <= n - 2", lambda sizes, p: p <= sizes[0] - 2)),
    assumptions=shared.GAUSSIAN,
    aimed_at=shared.GENERAL,
    citation="Bai, Jiang, Yao and Zheng (2009), Ann. Statist. 37, 3822–3840",
    invariant_to=ROTATIONS,
    covtest_names=("one_sample_cov_test",),
    check="none",
    source="It rests on a separate implementation of the same formulas, and on simulation. The R package RMT4DS has "
    "p/n for p/(n − 1) in two terms, and none of its values is among our reference cases.",
)
def bai_2009(s: Sample) -> Outcome:
    r"""Test Σ = I by the likelihood ratio, recentred and rescaled for p comparable to n.

    Notes
    -----
    With c = p/m and g = log(1 − c), the statistic

    .. math::

        z = \frac{\operatorname{tr} S - \operatorname{log} \det S - p - p [1 + g (1 - c)/c] + g/2}{\sqrt{-2g - 2c}}

    is referred to the upper tail of N(0, 1). Using m for n allows for the unknown mean, as in Zheng, Bai and Yao
    (2015).
    """
    c = s.p / s.m
    g = math.log1p(-c)
    z = (_stein_loss(s) - s.p * (1 + g * (1 - c) / c) + g / 2) / math.sqrt(-2 * (g + c))
    return normal_upper(z).unless(s.cholesky.singular, shared.SINGULAR)


@declare(
    IDENTITY,
    domain=Domain(min_n=2),
    assumptions=shared.GAUSSIAN,
    aimed_at="one large eigenvalue",
    citation="Johnstone (2001), Ann. Statist. 29, 295–327; Ma (2012), Bernoulli 18, 322–359",
    invariant_to=ROTATIONS,
    caveat="It is blind to eigenvalues below 1.",
    check="agrees",
    source="The authors' own R package RMTstat gives the same statistic and p-value, to the precision of its table of "
    "the Tracy–Widom law.",
    cost=summaries(3, fixed=5e-6),
)
def johnstone_2001(s: Sample) -> Outcome:
    r"""Test Σ = I by the largest eigenvalue of S.

    Notes
    -----
    With λ the largest eigenvalue of mS, a = √(m − ½) and b = √(p − ½), the statistic

    .. math::

        \frac{\lambda - (a + b)^2}{(a + b) (1/a + 1/b)^{1/3}}

    is referred to the upper tail of the Tracy–Widom law TW₁.
    """
    a, b = math.sqrt(s.m - 0.5), math.sqrt(s.p - 0.5)
    # LAPACK would give up on the whole batch for one matrix that has overflowed.
    finite = np.isfinite(s.t1)
    largest = np.full(s.count, np.nan)
    largest[finite] = np.linalg.eigvalsh(s.compact[finite])[:, -1]
    stat = (s.m * largest - (a + b) ** 2) / ((a + b) * (1 / a + 1 / b) ** (1 / 3))
    return Outcome(stat, tracy_widom_tail(stat), stat)
