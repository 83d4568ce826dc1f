"""Tests that compare one moment of the groups' eigenvalues."""

from collections.abc import Sequence

from covbench._arrays import Floats
from covbench.methods._core import Domain, Outcome, chi2_upper, declare
from covbench.methods._core.cost import summaries
from covbench.methods._formulas.groups import NO_VARIANCE, unless_constant
from covbench.methods._summaries.estimators import gaussian_trace2, gaussian_trace3, gaussian_trace4, is_lost
from covbench.methods._summaries.groups import Groups, add
from covbench.methods._summaries.sample import Sample
from covbench.methods.two_sample._hypothesis import ROTATIONS, TWO_SAMPLE


@declare(
    TWO_SAMPLE,
    domain=Domain(min_n=3, many_groups=True),
    assumptions="Gaussian data",
    aimed_at="a difference in tr Σ²",
    citation="Srivastava (2007), J. Japan Statist. Soc. 37, 53–86",
    invariant_to=ROTATIONS,
    caveat="Blind to any change that keeps tr Σ², such as rotating one group. It has a factor a₃ that other software "
    "omits, and so gives other values.",
    covtest_names=("srivastava_two_sample_2007",),
    check="adjusted",
    source="The R package covTestR leaves a factor a₃ out of its estimate of tr Σ⁴. It gives the same statistic in the "
    "units that make a₃ = 1.",
    cost=summaries(2, fixed=2e-6),
    traces_only=True,
)
def srivastava_2007(g: Groups, *, unbiased: bool = False) -> Outcome:
    r"""Test equal covariances by comparing the groups' tr Σ².

    Standardising each group's columns first makes the test very conservative; to compare correlations, use
    `calibrate` with ``standardize=True``.

    Parameters
    ----------
    unbiased : bool
        Estimate tr Σ⁴ without bias. The default estimate is too large, and the test conservative, when p is
        far above a small n.

    Notes
    -----
    Let bᵢ = Gᵢ/p, with Gᵢ the estimate of tr Σᵢ² from `schott_2007`, and let b be the mean of the bᵢ with the
    weights 1/vᵢ. The statistic is

    .. math::

        \sum_i \frac{(b_i - b)^2}{v_i}, \qquad v_i = \frac{4a_2^2}{m_i^2} + \frac{8a_4}{m_i p}.

    It is referred to χ² with k − 1 degrees of freedom. Each aⱼ estimates tr Σʲ/p from the pooled covariance matrix
    S, which has m = Σmᵢ degrees of freedom. So a₁ = tr S/p, a₂ = G/p with G as in `schott_2007`, and by default

    .. math::

        a_3 = \frac{m^2 \operatorname{tr} S^3 / p - 3 (m + 1) p a_1 a_2 - p^2 a_1^3}{m^2 + 3m + 4},

    .. math::

        a_4 = \frac{m^3 \operatorname{tr} S^4 / p - 2 (2m^2 + 6m + 9) p a_1 a_3 - r}{m^3 + 6m^2 + 21m + 18},

    .. math::

        r = 2 (3m + 2) p^2 a_1^2 a_2 + (2m^2 + 5m + 7) p a_2^2 + p^3 a_1^4.

    Four other implementations leave the factor a₃ out of a₄, and the paper may do so too. Without it the result
    depends on the data's units, and simulation bears out our form. In comparisons of this test and
    `srivastava_yanagihara_2010`, our value was up to 4.6 times theirs.
    """
    a2, _, a4 = _pooled_moments(g.pooled, unbiased)
    estimates = [gaussian_trace2(s) / (g.p * (g.pooled.t1 / g.p) ** 2) for s in g.samples]
    return _homogeneity(g, estimates, a2, a4)


@declare(
    TWO_SAMPLE,
    domain=Domain(min_n=3, min_p=2, many_groups=True),
    assumptions="Gaussian data",
    aimed_at="a difference in the spread of the eigenvalues",
    citation="Srivastava and Yanagihara (2010), J. Multivariate Anal. 101, 1319–1329",
    invariant_to=ROTATIONS,
    caveat="Blind to Σ₂ = cΣ₁, and to any other change that keeps tr Σ²/(tr Σ)². It has a factor a₃ that other "
    "software omits, and so gives other values.",
    covtest_names=("srivastava_yanagihara_two_sample",),
    check="adjusted",
    source="The R package UHDtst leaves a factor a₃ out of its estimate of tr Σ⁴. It gives the same statistic and "
    "p-value in the units that make a₃ = 1.",
    cost=summaries(2, fixed=2e-6),
    traces_only=True,
)
def srivastava_yanagihara_2010(g: Groups, *, unbiased: bool = False) -> Outcome:
    r"""Test equal covariances by comparing the groups' tr Σ²/(tr Σ)².

    Parameters
    ----------
    unbiased : bool
        Estimate tr Σ³ and tr Σ⁴ without bias, which matters when p is far above a small n.

    Notes
    -----
    With Gᵢ and aⱼ as in `srivastava_2007`, let γᵢ = pGᵢ/(tr Sᵢ)², and let γ be the mean of the γᵢ with the weights
    1/vᵢ. The statistic is

    .. math::

        \sum_i \frac{(\gamma_i - \gamma)^2}{v_i},

    .. math::

        v_i = \frac{4a_2^2}{a_1^4 m_i^2}
        + \frac{8}{m_i p} \left(\frac{a_2^3}{a_1^6} - \frac{2a_2 a_3}{a_1^5} + \frac{a_4}{a_1^4}\right).

    It is referred to χ² with k − 1 degrees of freedom. The estimate a₄ has the factor a₃ that other software omits,
    as `srivastava_2007` explains.
    """
    a2, a3, a4 = _pooled_moments(g.pooled, unbiased)
    estimates = [g.p * gaussian_trace2(s) / s.t1**2 for s in g.samples]
    return _homogeneity(g, estimates, a2, a2**3 - 2 * a2 * a3 + a4, scale_free=True)


def _pooled_moments(s: Sample, unbiased: bool) -> tuple[Floats, Floats, Floats]:
    """Return the estimates of aⱼ = tr Σʲ/p for j = 2, 3, 4, in the units that make a₁ = 1."""
    m, p = s.m, s.p
    a1 = s.t1 / p
    square = a1 * a1
    a2 = gaussian_trace2(s) / (p * square)
    if unbiased:
        return a2, gaussian_trace3(s) / (p * square * a1), gaussian_trace4(s) / (p * square**2)
    a3 = (m**2 * s.t3 / (p * square * a1) - 3 * (m + 1) * p * a2 - p**2) / (m**2 + 3 * m + 4)
    lower_terms = (
        2 * (2 * m**2 + 6 * m + 9) * p * a3
        + 2 * (3 * m + 2) * p**2 * a2
        + (2 * m**2 + 5 * m + 7) * p * a2**2
        + float(p) ** 3
    )
    return a2, a3, (m**3 * s.t4 / (p * square**2) - lower_terms) / (m**3 + 6 * m**2 + 21 * m + 18)


def _homogeneity(
    g: Groups, estimates: Sequence[Floats], a2: Floats, fourth: Floats, *, scale_free: bool = False
) -> Outcome:
    """Test that estimates with variances 4a₂²/mᵢ² + 8·fourth/(mᵢp) have one mean."""
    variances = [4 * (a2 / s.m) ** 2 + 8 * fourth / (s.m * g.p) for s in g.samples]
    pairs = list(zip(estimates, variances, strict=True))
    mean = add(estimate / variance for estimate, variance in pairs) / add(1 / each for each in variances)
    outcome = chi2_upper(add((each - mean) ** 2 / variance for each, variance in pairs), len(pairs) - 1)
    if scale_free:
        outcome = unless_constant(outcome, g)
    outcome = outcome.unless(g.pooled.t1 == 0, "every group is constant")
    for s, variance in zip(g.samples, variances, strict=True):
        outcome = outcome.unless(is_lost(variance, s.m**-2), NO_VARIANCE)
    return outcome
