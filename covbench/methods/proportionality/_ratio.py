"""Tests that invert a covariance matrix, and so need p below n."""

import math
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from covbench._arrays import Floats
from covbench.methods._core import P_BELOW_N, Domain, Limit, Outcome, chi2_upper, declare, normal_upper
from covbench.methods._core.cost import summaries
from covbench.methods._formulas import groups as shared
from covbench.methods._summaries.estimators import excess_kurtosis
from covbench.methods._summaries.groups import Groups, add
from covbench.methods._summaries.linalg import cholesky, diagonal
from covbench.methods.proportionality._hypothesis import PROPORTIONALITY

_SCALES = {"row_order", "column_order", "units", "group_units"}
_SECOND_INVERTIBLE = Limit("p < n − 1 in the second group", lambda sizes, p: p < sizes[1] - 1)
_MOST_STEPS = 200


@declare(
    PROPORTIONALITY,
    domain=Domain(min_n=3, min_p=2, limit=P_BELOW_N, many_groups=True),
    assumptions="Gaussian data, p small against n",
    aimed_at="any difference in shape",
    citation="Eriksen (1987), Ann. Statist. 15, 732–748",
    invariant_to=_SCALES | {"rotation", "column_units", "affine", "group_order"},
    caveat="Heavy tails make it reject a true null most of the time. The Bartlett factor is our own derivation; the "
    "paper's may differ.",
    covtest_names=("bartlett_adjusted_proportionality_test", "bootstrap_bartlett_adjusted_proportionality_test"),
    check="agrees",
    source="Without the Bartlett factor, the R package cpc gives the same statistic. The factor itself rests on "
    "simulation.",
    cost=summaries(4, fixed=1e-5),
)
def eriksen_1987(g: Groups, *, correction: bool = True) -> Outcome:
    r"""Test Σᵢ = cᵢΣ by the Gaussian likelihood ratio.

    Parameters
    ----------
    correction : bool
        Apply the Bartlett factor ρ. Without it the test is liberal unless n is very large.

    Notes
    -----
    Let the factors cᵢ and the matrix V maximise the likelihood of Σᵢ = cᵢV, and let m = Σmᵢ. The statistic is ρΛ,
    where

    .. math::

        \Lambda = \sum_i m_i [\operatorname{log} \det (c_i V) - \operatorname{log} \det S_i],

    .. math::

        \rho = 1 - \frac{2p^2 + p + 2}{6p (k - 1)} \left(\sum_i \frac{1}{m_i} - \frac{1}{m}\right).

    It is referred to χ² with (k − 1)[p(p + 1)/2 − 1] degrees of freedom. The factor ρ comes from an expansion of
    the mean of Λ.
    """
    p, contrasts, total = g.p, len(g.samples) - 1, g.pooled.m
    # Shapes of determinant one, in the coordinates that make their weighted mean the identity: the fit is
    # then well conditioned whatever the units, and starts from cᵢ = 1.
    weights = np.array([s.m / total for s in g.samples])
    shares = [s.cov * (s.m / total * np.exp(-s.cholesky.log_det / p))[:, None, None] for s in g.samples]
    start = cholesky(add(shares))
    root = start.inverse_root
    unusable = np.any([start.singular, *(s.cholesky.singular for s in g.samples)], axis=0)
    gain = _fit_scales(np.stack([shared.whiten(share, root) for share in shares], axis=1), weights, ~unusable)
    stat = total * np.maximum(start.log_det + gain, 0)
    if correction:
        stat *= 1 - (sum(1 / s.m for s in g.samples) - 1 / total) * (2 * p**2 + p + 2) / (6 * p * contrasts)
    outcome = shared.unless_singular(chi2_upper(stat, contrasts * (p * (p + 1) / 2 - 1)), g)
    return outcome.unless(np.isnan(gain), "the fit of proportional matrices did not converge")


def _fit_scales(shares: Floats, weights: Floats, usable: NDArray[np.bool_]) -> Floats:
    """Return the least value of log|Σexp(uᵢ)Bᵢ| − p·Σwᵢuᵢ, for Bᵢ that add up to I; NaN if it is not found.

    The function is convex in u = −log c. Newton's method takes a few steps, where alternating between Σ and c
    takes thousands for matrices that are far from proportional.
    """
    count, k, p, _ = shares.shape
    least = np.full(count, np.nan)
    active = np.flatnonzero(usable)
    shares, value = shares[active], np.zeros(len(active))
    for _ in range(_MOST_STEPS):
        traces, flat = diagonal(shares).sum(axis=-1), shares.reshape(-1, k, p * p)
        slope = traces - p * weights
        # A common factor changes nothing, so the Hessian is singular along (1, …, 1) until ones are added.
        hessian = (traces[..., None] + 1e-12 * p) * np.eye(k) - flat @ flat.mT + 1
        step = -np.linalg.solve(hessian, slope[..., None])[..., 0]
        done = -np.vecdot(step, slope) < 1e-15 * p
        least[active[done]] = value[done]
        if done.all():
            break
        # The curvature grows at most by exp(reach) along a step, so this share of it always descends.
        reach = np.ptp(step, axis=1, keepdims=True)
        step *= np.log1p(reach) / reach
        shares *= np.exp(step)[..., None, None]
        common = cholesky(add(shares.swapaxes(0, 1)))
        value += common.log_det - p * np.vecdot(step, weights)
        shares = shared.whiten(shares, common.inverse_root[:, None])
        going = ~(done | common.singular)
        active, shares, value = active[going], shares[going], value[going]
    return least


@declare(
    PROPORTIONALITY,
    domain=lambda kurtosis: Domain(4, min_p=2, limit=_SECOND_INVERTIBLE, needs_rows=kurtosis == "estimate"),
    assumptions="independent factors, p a sizeable share of n",
    aimed_at="many small differences in shape",
    citation="Liu, Xu, Zheng and Tian (2014), J. Multivariate Anal. 131, 293–308",
    invariant_to=_SCALES,
    caveat="Not symmetric in the groups. Estimating the kurtosis makes it liberal under strong correlation.",
    covtest_names=("proportionality_test_LZ",),
    check="none",
    source="It rests on a separate implementation of the same formulas, and on simulation.",
)
def liu_2014(g: Groups, *, kurtosis: Literal["estimate", "gaussian"] = "estimate") -> Outcome:
    r"""Test Σ₁ = cΣ₂ by the spread of the eigenvalues of S₂⁻¹S₁.

    Only the second group needs more rows than columns.

    Parameters
    ----------
    kurtosis : {"estimate", "gaussian"}
        Estimate the factors' excess kurtosis βᵢ, in the form that scikit-covtest uses, or take it to be zero.
        With "gaussian" the test is affine invariant and needs only the covariance matrices.

    Notes
    -----
    With F = S₂⁻¹S₁, yᵢ = p/mᵢ and h² = y₁ + y₂ − y₁y₂, the statistic is

    .. math::

        z = \frac{1}{\sqrt{v}} \left(\frac{p^2 \operatorname{tr} F^2}{(\operatorname{tr} F)^2} - p - \mu\right),

    .. math::

        \mu = \frac{p h^2}{1 - y_2} + \frac{h^2 + y_2^2}{(1 - y_2)^2} + \beta_1 y_1 + \beta_2 y_2,

    .. math::

        v = \frac{4h^2 (h^2 + 2y_2^2)}{(1 - y_2)^4}.

    It is referred to the upper tail of N(0, 1). The estimate of βᵢ is an unbiased one of Var‖x‖² − 2 tr Σᵢ², for a
    row x less its population mean, divided by the sum of the squared variances in Sᵢ.
    """
    x, y = g.samples
    y1, y2 = g.p / x.m, g.p / y.m
    h2 = y1 + y2 - y1 * y2
    excess = g.p * shared.eigenvalue_spread(shared.whiten(x.cov, y.cholesky.inverse_root))
    excess -= g.p * h2 / (1 - y2) + (h2 + y2**2) / (1 - y2) ** 2
    if kurtosis == "estimate":
        for s in g.samples:
            excess -= g.p / s.m * excess_kurtosis(s) / (s.variances**2).sum(axis=-1)
    outcome = normal_upper(excess * (1 - y2) ** 2 / math.sqrt(4 * h2 * (h2 + 2 * y2**2)))
    outcome = outcome.unless(y.cholesky.singular, shared.singular("the covariance matrix of group 2"))
    return shared.unless_constant(outcome, g)
