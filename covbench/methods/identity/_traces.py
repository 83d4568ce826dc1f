"""Identity tests that estimate a distance from I through traces of powers of S."""

import math
from typing import Literal

from covbench._arrays import Floats
from covbench.methods._core import Domain, Outcome, chi2_upper, declare, normal_upper
from covbench.methods._formulas import one_sample as shared
from covbench.methods._summaries import estimators
from covbench.methods._summaries.sample import Sample
from covbench.methods.identity._hypothesis import IDENTITY, ROTATIONS


def _distance(trace: Floats, trace2: Floats, p: int) -> Floats:
    """Return tr(Σ − I)²/p from estimates of tr Σ and tr Σ²."""
    return (trace2 - 2 * trace + p) / p


@declare(
    IDENTITY,
    domain=Domain(min_n=2),
    assumptions=shared.GAUSSIAN_SMALL_P,
    aimed_at=shared.DENSE,
    citation="Nagao (1973), Ann. Statist. 1, 700–709",
    invariant_to=ROTATIONS,
    caveat="It can be computed for any p, but rejects too often unless p is small against n.",
    covtest_names=("nagao_identity",),
    check="adjusted",
    source="The R package covTestR multiplies by n where we have n − 1. With that changed, it gives the same statistic "
    "and p-value.",
)
def nagao_1973(s: Sample) -> Outcome:
    r"""Test Σ = I by the squared Frobenius distance from S to I.

    Notes
    -----
    The statistic

    .. math::

        \frac{m}{2} \operatorname{tr} [(S - I)^2]

    is referred to χ² with p(p + 1)/2 degrees of freedom.
    """
    return chi2_upper(s.m * s.p / 2 * _distance(s.t1, s.t2, s.p), s.p * (s.p + 1) / 2)


@declare(
    IDENTITY,
    domain=Domain(min_n=2),
    assumptions=shared.GAUSSIAN,
    aimed_at=shared.DENSE,
    citation="Ledoit and Wolf (2002), Ann. Statist. 30, 1081–1102",
    invariant_to=ROTATIONS,
    covtest_names=("ledoit_wolf_identity",),
    check="adjusted",
    source="The R package covTestR multiplies by n where we have n − 1. With that changed, it gives the same statistic "
    "and p-value.",
)
def ledoit_wolf_2002(s: Sample) -> Outcome:
    r"""Test Σ = I by Nagao's distance, corrected for large p.

    Notes
    -----
    The statistic

    .. math::

        \frac{m}{2} \operatorname{tr} [(S - I)^2] + \frac{p^2 - (\operatorname{tr} S)^2}{2}

    is referred to χ² with p(p + 1)/2 degrees of freedom.
    """
    stat = s.m * s.p / 2 * _distance(s.t1, s.t2, s.p) + (s.p**2 - s.t1**2) / 2
    return chi2_upper(stat, s.p * (s.p + 1) / 2)


def _srivastava(s: Sample) -> Outcome:
    return normal_upper(s.m / 2 * _distance(s.t1, estimators.gaussian_trace2(s), s.p))


@declare(
    IDENTITY,
    domain=Domain(min_n=3),
    assumptions=shared.GAUSSIAN,
    aimed_at=shared.DENSE,
    citation=shared.SRIVASTAVA_2005,
    invariant_to=ROTATIONS,
    covtest_names=("srivastava_2005_identity",),
    check="agrees",
    source="The R package covTestR gives the same statistic. Its p-value is the tail of the absolute value, and was "
    "not compared.",
)
def srivastava_2005(s: Sample) -> Outcome:
    r"""Test Σ = I by an estimate of tr(Σ − I)² that is unbiased for Gaussian data.

    Notes
    -----
    With a₁ = tr S/p, the statistic is

    .. math::

        z = \frac{m}{2} (a_2 - 2a_1 + 1),

    .. math::

        a_2 = \frac{m^2}{(m - 1)(m + 2) p} \left(\operatorname{tr} S^2 - \frac{(\operatorname{tr} S)^2}{m}\right).

    It is referred to the upper tail of N(0, 1). `srivastava_2011` is the same test under another name.
    """
    return _srivastava(s)


@declare(
    IDENTITY,
    domain=Domain(min_n=3),
    assumptions=shared.GAUSSIAN,
    aimed_at=shared.DENSE,
    citation="Srivastava, Kollo and von Rosen (2011), J. Multivariate Anal. 102, 1090–1103",
    invariant_to=ROTATIONS,
    caveat="An alias of srivastava_2005, and no more robust: excess kurtosis makes it reject too often.",
    covtest_names=("srivastava2011_single_sample",),
    check="agrees",
    source="The R package covTestR gives the same statistic. Its p-value is the tail of the absolute value, and was "
    "not compared.",
)
def srivastava_2011(s: Sample) -> Outcome:
    r"""Test Σ = I by the statistic of `srivastava_2005`, which the 2011 paper studies for other laws.

    Notes
    -----
    With a₁ and a₂ as in `srivastava_2005`, the statistic

    .. math::

        z = \frac{m}{2} (a_2 - 2a_1 + 1)

    is referred to the upper tail of N(0, 1). Independent factors with excess kurtosis γ move z by about γ/2.
    """
    return _srivastava(s)


@declare(
    IDENTITY,
    domain=Domain(min_n=4, needs_rows=True),
    assumptions=shared.INDEPENDENT_FACTORS,
    aimed_at=shared.DENSE,
    citation=shared.CHEN_2010,
    invariant_to=ROTATIONS,
    covtest_names=("chen_2010_identity",),
    check="agrees",
    source="The R package cramp, which sums over all quadruples of rows, gives the same statistic and p-value.",
    flips_signs=True,
)
def chen_2010(s: Sample) -> Outcome:
    r"""Test Σ = I by an estimate of tr(Σ − I)² that is unbiased for any law.

    Notes
    -----
    The U-statistic for tr Σ², U, is the mean of [(xᵢ − xⱼ)ᵀ(xₖ − xₗ)]²/4 over all choices of four different rows.
    The statistic

    .. math::

        z = \frac{n (U - 2 \operatorname{tr} S + p)}{2p}

    is referred to the upper tail of N(0, 1). `ahmad_2015`, `srivastava_2014` and `xu_2025` rest on the same
    estimate, so their agreement with this test confirms nothing.
    """
    return normal_upper(s.n / 2 * _distance(s.t1, estimators.unbiased_trace2(s), s.p))


@declare(
    IDENTITY,
    domain=Domain(min_n=4, needs_rows=True),
    assumptions=shared.INDEPENDENT_FACTORS,
    aimed_at=shared.DENSE,
    citation=shared.SRIVASTAVA_2014,
    invariant_to=ROTATIONS,
    caveat="Its statistic is that of chen_2010 times (n − 1)/n.",
    covtest_names=("srivastava_2014_identity",),
    check="agrees",
    source="The R package CovTools gives the same statistic.",
    flips_signs=True,
)
def srivastava_2014(s: Sample) -> Outcome:
    r"""Test Σ = I by the estimate of `chen_2010`, scaled by the degrees of freedom.

    Notes
    -----
    With U the U-statistic for tr Σ², as in `chen_2010`, the statistic

    .. math::

        z = \frac{m (U - 2 \operatorname{tr} S + p)}{2p}

    is referred to the upper tail of N(0, 1).
    """
    return normal_upper(s.m / 2 * _distance(s.t1, estimators.unbiased_trace2(s), s.p))


@declare(
    IDENTITY,
    domain=Domain(min_n=5),
    assumptions=shared.GAUSSIAN,
    aimed_at=shared.SPIKES,
    citation="Fisher (2012), J. Statist. Plann. Inference 142, 312–326",
    invariant_to=ROTATIONS,
    caveat="It rejects too often at small levels such as 0.01.",
    covtest_names=("fisher_single_sample",),
    check="agrees",
    source="The R package SHT gives the same statistic and p-value, for both T1 and T2.",
)
def fisher_2012(s: Sample, *, statistic: Literal["T2", "T1"] = "T2") -> Outcome:
    r"""Test Σ = I by fourth powers of the eigenvalues.

    Parameters
    ----------
    statistic : {"T2", "T1"}, default "T2"
        T2 estimates tr(Σ² − I)², and T1 estimates tr(Σ − I)⁴.

    Notes
    -----
    Let aₖ be the estimate of tr(Σᵏ)/p that is unbiased for Gaussian data, and c = p/m. The statistic is one of

    .. math::

        T_2 = \frac{m (a_4 - 2a_2 + 1)}{\sqrt{8 (c^2 + 12c + 8)}},

    .. math::

        T_1 = \frac{m (a_4 - 4a_3 + 6a_2 - 4a_1 + 1)}{c \sqrt{8}}.

    Each is referred to the upper tail of N(0, 1).
    """
    a2, a4 = estimators.gaussian_trace2(s) / s.p, estimators.gaussian_trace4(s) / s.p
    if statistic == "T2":
        return normal_upper((a4 - 2 * a2 + 1) / shared.fourth_moment_deviation(s))
    a1, a3 = s.t1 / s.p, estimators.gaussian_trace3(s) / s.p
    return normal_upper(s.m**2 / (s.p * math.sqrt(8)) * (a4 - 4 * a3 + 6 * a2 - 4 * a1 + 1))


@declare(
    IDENTITY,
    domain=shared.ahmad_domain,
    assumptions=shared.INDEPENDENT_FACTORS,
    aimed_at=shared.DENSE,
    citation=shared.AHMAD_2015,
    invariant_to=ROTATIONS,
    caveat="The published form takes the mean as zero. The default, for an unknown mean, is our own choice "
    "and equals chen_2010.",
    covtest_names=("ahmad_2015_identity", "test_identity_T2"),
    check="adjusted",
    source="For a mean of zero, the R package covTestR gives exactly twice our statistic, since it reports 2z.",
    flips_signs=True,
)
def ahmad_2015(s: Sample, *, assume_centered: bool = False) -> Outcome:
    r"""Test Σ = I by U-statistics for tr Σ and tr Σ².

    Parameters
    ----------
    assume_centered : bool, default False
        Take the population mean to be zero, as the paper does; n ≥ 2 is then enough. Do not use it on
        rows from which the sample mean was subtracted.

    Notes
    -----
    The statistic

    .. math::

        z = \frac{n (E_3 - 2E_1 + p)}{2p}

    is referred to the upper tail of N(0, 1). For a mean of zero, E₁ is the mean of ‖xᵢ‖² over the rows, and E₃ that
    of (xᵢᵀxⱼ)² over i ≠ j. Otherwise they are tr S and the U of `chen_2010`.
    """
    if assume_centered:
        trace, _, trace2 = estimators.zero_mean_traces(s)
    else:
        trace, trace2 = s.t1, estimators.unbiased_trace2(s)
    return normal_upper(s.n / 2 * _distance(trace, trace2, s.p))


@declare(
    IDENTITY,
    domain=Domain(min_n=5, needs_rows=True),
    assumptions=shared.ELLIPTICAL,
    aimed_at=shared.DENSE,
    citation=shared.XU_2025,
    invariant_to=ROTATIONS,
    covtest_names=("xu_2023_identity",),
    check="none",
    source="It rests on a separate implementation of the same formulas, and on simulation. Our own derivation gives "
    "the same variance.",
    flips_signs=True,
)
def xu_2025(s: Sample) -> Outcome:
    r"""Test Σ = I by the estimate of `chen_2010`, with a variance that allows for heavy elliptical tails.

    Notes
    -----
    Let U be the U-statistic for tr Σ², as in `chen_2010`. Let θ estimate the elliptical kurtosis
    p·E‖x − μ‖⁴/[(p + 2)(tr Σ)²], which is 1 for Gaussian data. The statistic

    .. math::

        z = \frac{n (U - 2 \operatorname{tr} S + p)}{p \sqrt{2 (3\theta^2 - 2\theta + 1)}}

    is referred to the upper tail of N(0, 1). At θ = 1 it is that of `chen_2010` and of `ahmad_2015`.
    """
    z = _distance(s.t1, estimators.unbiased_trace2(s), s.p) / shared.elliptical_deviation(s)
    return normal_upper(z).unless(
        estimators.is_lost(estimators.unbiased_trace_squared(s), s.t1**2), shared.ONE_ROW_VARIES
    )
