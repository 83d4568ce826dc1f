"""Gaussian likelihood ratio and Wald tests, which need p below n."""

import math
from typing import Literal

import numpy as np
from scipy import special

from covbench._arrays import Floats
from covbench.methods._core import P_BELOW_N, Domain, Limit, Outcome, chi2_upper, declare, normal_upper
from covbench.methods._formulas.groups import singular, unless_singular, whiten
from covbench.methods._summaries.groups import Groups, add
from covbench.methods._summaries.linalg import inner
from covbench.methods.two_sample._hypothesis import TWO_SAMPLE

_P_BELOW_M = Limit("p < n − 1 in every group", lambda sizes, p: p < min(sizes) - 1)
_AFFINE = {"row_order", "rotation", "column_order", "units", "column_units", "affine", "group_order"}


@declare(
    TWO_SAMPLE,
    domain=Domain(min_n=2, limit=P_BELOW_N, many_groups=True),
    assumptions="Gaussian data, p small against n",
    aimed_at="any difference",
    citation="Box (1949), Biometrika 36, 317–346",
    invariant_to=_AFFINE,
    covtest_names=("boxm_test",),
    check="agrees",
    source="The R packages heplots and MVTests give the same statistic and p-value for the χ² law, and statsmodels "
    "does for the F law.",
)
def box_m(g: Groups, *, approx: Literal["chi2", "F"] = "chi2") -> Outcome:
    r"""Test equal covariances by Box's M, the likelihood ratio with a correction for small samples.

    Heavy tails make it reject a true null most of the time.

    Parameters
    ----------
    approx : {"chi2", "F"}
        The approximation to the null law. "F" holds its size to a larger p.

    Notes
    -----
    With S the pooled covariance matrix and m = Σmᵢ, put

    .. math::

        M = m \operatorname{log} \det S - \sum_i m_i \operatorname{log} \det S_i,

    .. math::

        c_1 = \frac{2p^2 + 3p - 1}{6 (p + 1)(k - 1)} \left(\sum_i \frac{1}{m_i} - \frac{1}{m}\right),

    .. math::

        c_2 = \frac{(p - 1)(p + 2)}{6 (k - 1)} \left(\sum_i \frac{1}{m_i^2} - \frac{1}{m^2}\right).

    "chi2" refers the statistic (1 − c₁)M to χ² with f = (k − 1)p(p + 1)/2 degrees of freedom. "F" refers its
    statistic to F(f, g), where g = (f + 2)/abs(c₂ − c₁²). That statistic is the first of these if c₂ > c₁², and
    otherwise the second, with b = g/(1 − c₁ + 2/g):

    .. math::

        \frac{(1 - c_1 - f/g) M}{f}, \qquad \frac{gM}{f (b - M)}.

    In the second case the p-value is 0 once M reaches b.
    """
    p, contrasts = g.p, len(g.samples) - 1
    c1, c2 = (sum(s.m**-power for s in g.samples) - g.pooled.m**-power for power in (1, 2))
    c1 *= (2 * p**2 + 3 * p - 1) / (6 * (p + 1) * contrasts)
    c2 *= (p - 1) * (p + 2) / (6 * contrasts)
    df = contrasts * p * (p + 1) / 2
    ratio = _log_ratio(g)
    if approx == "chi2":
        return unless_singular(chi2_upper((1 - c1) * ratio, df), g)
    df2 = (df + 2) / max(abs(c2 - c1**2), 1e-15)
    if c2 > c1**2:
        stat = ratio * (1 - c1 - df / df2) / df
    else:
        # This approximation has an upper end, at which F is infinite and the p-value zero.
        room = df2 / (1 - c1 + 2 / df2) - ratio
        stat = np.where(room <= 0, np.finfo(float).max, df2 * ratio / (df * room))
    return unless_singular(Outcome(stat, special.fdtrc(df, df2, stat), ratio, df=(df, df2)), g)


@declare(
    TWO_SAMPLE,
    domain=Domain(
        min_n=2,
        limit=Limit("p < Σ(n − 1) over the groups", lambda sizes, p: p < sum(sizes) - len(sizes)),
        many_groups=True,
    ),
    assumptions="Gaussian data, p small against n",
    aimed_at="any difference",
    citation="Schott (2001), J. Statist. Plann. Inference 94, 25–36",
    invariant_to=_AFFINE,
    covtest_names=("schott_2001", "wald_two_sample"),
    check="agrees",
    source="The R package SHT gives the same statistic and p-value, for two groups and for three.",
)
def schott_2001(g: Groups) -> Outcome:
    r"""Test equal covariances by the Gaussian Wald statistic.

    Only the pooled covariance must be non-singular, so one group may have fewer rows than columns.

    Notes
    -----
    With S the pooled covariance matrix, the statistic

    .. math::

        \frac{1}{2} \sum_i m_i \operatorname{tr} [(S^{-1} S_i - I)^2]

    is referred to χ² with (k − 1)p(p + 1)/2 degrees of freedom.
    """
    pooled = g.pooled
    root = pooled.cholesky.inverse_root
    gaps = [whiten(s.cov - pooled.cov, root) for s in g.samples]
    stat = add(s.m / 2 * inner(gap, gap) for s, gap in zip(g.samples, gaps, strict=True))
    outcome = chi2_upper(stat, (len(gaps) - 1) * g.p * (g.p + 1) / 2)
    return outcome.unless(pooled.cholesky.singular, singular("the pooled covariance matrix"))


@declare(
    TWO_SAMPLE,
    domain=Domain(min_n=3, limit=_P_BELOW_M),
    assumptions="Gaussian data, p a sizeable share of n",
    aimed_at="many small differences",
    citation="Bai, Jiang, Yao and Zheng (2009), Ann. Statist. 37, 3822–3840",
    invariant_to=_AFFINE,
    covtest_names=("two_sample_cov_test",),
    check="none",
    source="It rests on a separate implementation of the same formulas, and on simulation. The R package RMT4DS halves "
    "only the first term of the mean, and none of its values is among our reference cases.",
)
def bai_2009(g: Groups) -> Outcome:
    r"""Test equal covariances by the likelihood ratio, recentred for p that grows with n.

    This is the Gaussian form, without kurtosis terms, and with nᵢ − 1 for nᵢ as in Zheng, Bai and Yao (2015).

    Notes
    -----
    With M as in `box_m`, the statistic

    .. math::

        z = \frac{M / (m_1 + m_2) - pF - \mu}{\sqrt{v}}

    is referred to the upper tail of N(0, 1). The limit F, the mean μ and the variance v come from random matrix
    theory. With yᵢ = p/mᵢ, y = y₁ + y₂, Lᵢ = log(1 − yᵢ) and L₀ = log(1 − y₁y₂/y), they are

    .. math::

        F = \frac{y_1 (1 - y_2) L_2}{y_2 y} + \frac{y_2 (1 - y_1) L_1}{y_1 y} - \left(\frac{y}{y_1 y_2} - 1\right) L_0,

    .. math::

        \mu = \frac{L_0}{2} - \frac{y_1 L_2 + y_2 L_1}{2y}, \qquad v = 2L_0 - \frac{2 (y_1^2 L_2 + y_2^2 L_1)}{y^2}.
    """
    y1, y2 = (g.p / s.m for s in g.samples)
    total, product = y1 + y2, y1 * y2
    log0, log1, log2 = math.log1p(-product / total), math.log1p(-y1), math.log1p(-y2)
    limit = (y1 * (1 - y2) * log2 / y2 + y2 * (1 - y1) * log1 / y1) / total - (total / product - 1) * log0
    mean = (log0 - (y1 * log2 + y2 * log1) / total) / 2
    variance = 2 * log0 - 2 * (y1**2 * log2 + y2**2 * log1) / total**2
    z = (_log_ratio(g) / g.pooled.m - g.p * limit - mean) / math.sqrt(variance)
    return unless_singular(normal_upper(z), g)


def _log_ratio(g: Groups) -> Floats:
    """Return Box's M."""
    g.factor_together()
    pooled = g.pooled.cholesky.log_det
    return np.maximum(add(s.m * (pooled - s.cholesky.log_det) for s in g.samples), 0)
