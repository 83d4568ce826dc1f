"""Tests that estimate the squared Frobenius distance between covariance matrices."""

import math
from itertools import combinations
from typing import Literal

from covbench._arrays import Floats
from covbench.methods._core import Domain, Outcome, declare, normal_two_sided, normal_upper
from covbench.methods._formulas.groups import NO_VARIANCE
from covbench.methods._summaries.estimators import gaussian_trace2, is_lost, unbiased_trace2
from covbench.methods._summaries.groups import Groups, add
from covbench.methods.two_sample._hypothesis import ROTATIONS, TWO_SAMPLE

_FACTORS = "independent factors, large p, no dominant eigenvalue"


@declare(
    TWO_SAMPLE,
    domain=Domain(min_n=4, needs_rows=True),
    assumptions=_FACTORS,
    aimed_at="many small differences",
    citation="Li and Chen (2012), Ann. Statist. 40, 908–940",
    invariant_to=ROTATIONS,
    check="agrees",
    source="The authors' own R package equalCovs gives the same statistic and p-value, as does PEtests.",
    traces_only=True,
)
def li_chen_2012(g: Groups) -> Outcome:
    r"""Test Σ₁ = Σ₂ by an estimate of ‖Σ₁ − Σ₂‖² that is unbiased for any law.

    Elliptical heavy tails, such as the multivariate t, make it liberal.

    Notes
    -----
    The U-statistic for tr Σᵢ², Uᵢ, is the mean of [(w − x)ᵀ(y − z)]²/4 over all choices of four different rows w,
    x, y and z of group i. The statistic

    .. math::

        \frac{U_1 + U_2 - 2 \operatorname{tr} (S_1 S_2)}{2U_1/n_2 + 2U_2/n_1}

    is referred to the upper tail of N(0, 1). `srivastava_2014` and `ahmad_2017` divide the same distance by
    slightly different standard errors, so their agreement with this test confirms nothing.
    """
    return li_chen_outcome(g)


def li_chen_outcome(g: Groups) -> Outcome:
    """Return the outcome of `li_chen_2012`, which is also a part of `yu_2024`."""
    x, y = g.samples
    u1, u2 = unbiased_trace2(x), unbiased_trace2(y)
    return _distance_over(g, u1 + u2, 2 * u1 / y.n + 2 * u2 / x.n)


@declare(
    TWO_SAMPLE,
    domain=Domain(min_n=4, needs_rows=True),
    assumptions=_FACTORS,
    aimed_at="many small differences",
    citation="Srivastava, Yanagihara and Kubokawa (2014), J. Multivariate Anal. 130, 289–309",
    invariant_to=ROTATIONS,
    caveat="Nearly an alias of li_chen_2012: with equal groups its z is (n − 1)/n times that test's.",
    check="adjusted",
    source="The R package cramp gives the same statistic and p-value once one slip in it is mended: it sums fourth "
    "powers over the columns, where the formula sums them over the rows.",
    traces_only=True,
)
def srivastava_2014(g: Groups) -> Outcome:
    r"""Test Σ₁ = Σ₂ by Li and Chen's distance, with degrees of freedom in its standard error.

    Notes
    -----
    With Uᵢ as in `li_chen_2012`, the statistic

    .. math::

        z = \frac{U_1 + U_2 - 2 \operatorname{tr} (S_1 S_2)}{2U_1/m_2 + 2U_2/m_1}

    is referred to the upper tail of N(0, 1).
    """
    x, y = g.samples
    u1, u2 = unbiased_trace2(x), unbiased_trace2(y)
    return _distance_over(g, u1 + u2, 2 * u1 / y.m + 2 * u2 / x.m)


@declare(
    TWO_SAMPLE,
    domain=Domain(min_n=4, needs_rows=True),
    assumptions=_FACTORS,
    aimed_at="many small differences",
    citation="Ahmad (2017), J. Stat. Theory Pract. 11, 731–745",
    invariant_to=ROTATIONS,
    caveat="Differs from li_chen_2012 only in its standard error, whose form follows other software.",
    covtest_names=("ahmad_2017_two_sample",),
    check="none",
    source="It rests on a separate implementation of the same formulas, and on simulation. The R package covTestR has "
    "the same form, but slips in its code give other values.",
    traces_only=True,
)
def ahmad_2017(g: Groups) -> Outcome:
    r"""Test Σ₁ = Σ₂ by Li and Chen's distance, with a standard error from both groups together.

    Ahmad published several related tests in 2017; this is the one that covTestR and scikit-covtest compute.

    Notes
    -----
    With Uᵢ as in `li_chen_2012`, the statistic

    .. math::

        z = \frac{U_1 + U_2 - 2 \operatorname{tr} (S_1 S_2)}{2 (1/n_1 + 1/n_2) \operatorname{tr} (S_1 S_2)}

    is referred to the upper tail of N(0, 1).
    """
    x, y = g.samples
    return _distance_over(g, unbiased_trace2(x) + unbiased_trace2(y), 2 * g.cross(0, 1) * (1 / x.n + 1 / y.n))


@declare(
    TWO_SAMPLE,
    domain=Domain(min_n=3, many_groups=True),
    assumptions="Gaussian data, large p, no dominant eigenvalue",
    aimed_at="many small differences",
    citation="Schott (2007), Comput. Statist. Data Anal. 51, 6535–6542",
    invariant_to=ROTATIONS,
    covtest_names=("schott2007",),
    check="agrees",
    source="The R package SHT gives the same statistic and p-value, for two groups and for three.",
    traces_only=True,
)
def schott_2007(g: Groups, *, alternative: Literal["greater", "two-sided"] = "greater") -> Outcome:
    r"""Test equal covariances by an estimate of Σ‖Σᵢ − Σⱼ‖² that is unbiased for Gaussian data.

    Heavy tails bias the estimate upwards, and make the test very liberal.

    Parameters
    ----------
    alternative : {"greater", "two-sided"}
        The tail of z. Every alternative lies in the upper one; "two-sided" gives scikit-covtest's p-value.

    Notes
    -----
    For Gaussian data, an unbiased estimate of tr Σᵢ² is

    .. math::

        G_i = \frac{m_i^2}{(m_i - 1)(m_i + 2)} \left(\operatorname{tr} S_i^2 - \frac{(\operatorname{tr}
        S_i)^2}{m_i}\right).

    Let G be the same of the pooled covariance matrix, with Σmᵢ for mᵢ. The statistic is

    .. math::

        z = \frac{1}{2G \sqrt{w}} \sum_{i < j} [G_i + G_j - 2 \operatorname{tr} (S_i S_j)],

    .. math::

        w = \sum_{i < j} \left(\frac{1}{m_i} + \frac{1}{m_j}\right)^2 + (k - 1)(k - 2) \sum_i \frac{1}{m_i^2}.

    It is referred to N(0, 1).
    """
    k = len(g.samples)
    pairs = list(combinations(range(k), 2))
    distance = (k - 1) * add(map(gaussian_trace2, g.samples)) - 2 * add(g.cross(i, j) for i, j in pairs)
    shares = [1 / s.m for s in g.samples]
    weight = sum((shares[i] + shares[j]) ** 2 for i, j in pairs)
    weight += (k - 1) * (k - 2) * sum(share**2 for share in shares)
    pooled = gaussian_trace2(g.pooled)
    tail = normal_upper if alternative == "greater" else normal_two_sided
    outcome = tail(distance / (2 * math.sqrt(weight) * pooled))
    return outcome.unless(is_lost(pooled, g.pooled.t2), NO_VARIANCE)


def _distance_over(g: Groups, within: Floats, error: Floats) -> Outcome:
    x, y = g.samples
    outcome = normal_upper((within - 2 * g.cross(0, 1)) / error)
    return outcome.unless(is_lost(error, (x.t2 + y.t2) / (x.n + y.n)), NO_VARIANCE)
