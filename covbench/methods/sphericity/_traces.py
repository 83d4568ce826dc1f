"""Sphericity tests that measure the spread of the eigenvalues through traces of powers."""

from functools import partial

import numpy as np
from scipy import special

from covbench.methods._core import Domain, Outcome, declare, normal_upper
from covbench.methods._core.cost import summaries
from covbench.methods._formulas import one_sample as shared
from covbench.methods._summaries import estimators
from covbench.methods._summaries.sample import FactorSample, Sample
from covbench.methods._summaries.spatial import spatial_signs
from covbench.methods.sphericity._hypothesis import ROTATIONS, SPHERICITY

_FEWEST_SIGNS = 4


@declare(
    SPHERICITY,
    domain=Domain(min_n=3, min_p=2),
    assumptions=shared.GAUSSIAN,
    aimed_at=shared.DENSE,
    citation="John (1971), Biometrika 58, 123–127",
    invariant_to=ROTATIONS,
    covtest_names=("john_sphericity",),
    check="agrees",
    source="The MATLAB toolbox highdim gives the same statistic and p-value.",
)
def john_1971(s: Sample) -> Outcome:
    r"""Test Σ = cI by the spread of the eigenvalues of S.

    Although derived for small p, it holds its size when p exceeds n.

    Notes
    -----
    The statistic

    .. math::

        \frac{mp}{2} \left(\frac{p \operatorname{tr} S^2}{(\operatorname{tr} S)^2} - 1\right)

    is referred to χ² with p(p + 1)/2 − 1 degrees of freedom. The statistic of `srivastava_2005` is an increasing
    linear function of this one.
    """
    return shared.john_outcome(s).unless(s.t1 == 0, shared.NO_VARIATION)


@declare(
    SPHERICITY,
    domain=Domain(min_n=3, min_p=2),
    assumptions=shared.GAUSSIAN,
    aimed_at=shared.DENSE,
    citation=shared.SRIVASTAVA_2005,
    invariant_to=ROTATIONS,
    caveat="Its statistic is an increasing linear function of john_1971's; only the null law differs.",
    covtest_names=("srivastava_2005_sphericity",),
    check="ingredients",
    source="The estimates of the moments come from the R package SHT. The last step was checked only against a "
    "separate implementation of the same formula.",
)
def srivastava_2005(s: Sample) -> Outcome:
    r"""Test Σ = cI by the spread of the eigenvalues, with tr Σ² estimated for Gaussian data.

    Notes
    -----
    With a₁ and a₂ the estimates of tr Σ/p and tr Σ²/p from `identity.srivastava_2005`, the statistic

    .. math::

        z = \frac{m}{2} \left(\frac{a_2}{a_1^2} - 1\right)

    is referred to the upper tail of N(0, 1).
    """
    z = s.m / 2 * shared.spread(s.t1**2, estimators.gaussian_trace2(s), s.p)
    return normal_upper(z).unless(s.t1 == 0, shared.NO_VARIATION)


@declare(
    SPHERICITY,
    domain=Domain(min_n=5, min_p=2),
    assumptions=shared.GAUSSIAN,
    aimed_at=shared.SPIKES,
    citation="Fisher, Sun and Gallagher (2010), J. Multivariate Anal. 101, 2554–2570",
    invariant_to=ROTATIONS,
    covtest_names=("fisher_2010_sphericity_test",),
    check="ingredients",
    source="The estimates of the moments come from the R package SHT. The last step was checked only against a "
    "separate implementation of the same formula.",
)
def fisher_2010(s: Sample) -> Outcome:
    r"""Test Σ = cI by the spread of the squared eigenvalues.

    Notes
    -----
    Let aₖ be the estimate of tr(Σᵏ)/p that is unbiased for Gaussian data, and c = p/m. The statistic

    .. math::

        z = \frac{m (a_4 / a_2^2 - 1)}{\sqrt{8 (c^2 + 12c + 8)}}

    is referred to the upper tail of N(0, 1).
    """
    trace2 = estimators.gaussian_trace2(s)
    z = shared.spread(trace2**2, estimators.gaussian_trace4(s), s.p) / shared.fourth_moment_deviation(s)
    outcome = normal_upper(z).unless(s.t1 == 0, shared.NO_VARIATION)
    return outcome.unless(
        estimators.is_lost(trace2, s.t2), "the rows are equidistant, so the estimate of tr Σ² is zero; use john_1971"
    )


@declare(
    SPHERICITY,
    domain=Domain(min_n=4, min_p=2, needs_rows=True),
    assumptions=shared.INDEPENDENT_FACTORS,
    aimed_at=shared.DENSE,
    citation=shared.CHEN_2010,
    invariant_to=ROTATIONS,
    covtest_names=("czz_sphericity_test",),
    check="agrees",
    source="The R package cramp gives the same statistic and p-value.",
    flips_signs=True,
)
def chen_2010(s: Sample) -> Outcome:
    r"""Test Σ = cI by the spread of the eigenvalues, with tr Σ² estimated without bias for any law.

    Notes
    -----
    The U-statistic for tr Σ², U, is the mean of [(xᵢ − xⱼ)ᵀ(xₖ − xₗ)]²/4 over all choices of four different rows.
    The statistic

    .. math::

        z = \frac{n}{2} \left(\frac{pU}{(\operatorname{tr} S)^2} - 1\right)

    is referred to the upper tail of N(0, 1). `srivastava_2014` only multiplies it by (n − 1)/n.
    """
    z = s.n / 2 * shared.spread(s.t1**2, estimators.unbiased_trace2(s), s.p)
    return normal_upper(z).unless(s.t1 == 0, shared.NO_VARIATION)


@declare(
    SPHERICITY,
    domain=Domain(min_n=4, min_p=2, needs_rows=True),
    assumptions=shared.INDEPENDENT_FACTORS,
    aimed_at=shared.DENSE,
    citation=shared.SRIVASTAVA_2014,
    invariant_to=ROTATIONS,
    caveat="Its statistic is that of chen_2010 times (n − 1)/n.",
    covtest_names=("srivastava_2014_sphericity_test",),
    check="adjusted",
    source="The R package cramp gives the same statistic and p-value once one slip in it is mended: it sums fourth "
    "powers over the columns, where the formula sums them over the rows.",
    flips_signs=True,
)
def srivastava_2014(s: Sample) -> Outcome:
    r"""Test Σ = cI by the estimate of `chen_2010`, scaled by the degrees of freedom.

    Notes
    -----
    With U the U-statistic for tr Σ², as in `chen_2010`, the statistic

    .. math::

        z = \frac{m}{2} \left(\frac{pU}{(\operatorname{tr} S)^2} - 1\right)

    is referred to the upper tail of N(0, 1).
    """
    z = s.m / 2 * shared.spread(s.t1**2, estimators.unbiased_trace2(s), s.p)
    return normal_upper(z).unless(s.t1 == 0, shared.NO_VARIATION)


@declare(
    SPHERICITY,
    domain=partial(shared.ahmad_domain, min_p=2),
    assumptions=shared.INDEPENDENT_FACTORS,
    aimed_at=shared.DENSE,
    citation=shared.AHMAD_2015,
    invariant_to=ROTATIONS,
    caveat="The published form takes the mean as zero. The default, for an unknown mean, is our own choice.",
    covtest_names=("ahmad2015_sphericity_test",),
    check="none",
    source="It rests on a separate implementation of the same formulas, and on simulation.",
    flips_signs=True,
)
def ahmad_2015(s: Sample, *, assume_centered: bool = False) -> Outcome:
    r"""Test Σ = cI by U-statistics for both tr Σ² and (tr Σ)².

    Parameters
    ----------
    assume_centered : bool, default False
        Take the population mean to be zero, as the paper does; n ≥ 2 is then enough. Do not use it on
        rows from which the sample mean was subtracted.

    Notes
    -----
    The statistic

    .. math::

        z = \frac{n}{2} \left(\frac{p E_3}{E_2} - 1\right)

    is referred to the upper tail of N(0, 1). For a mean of zero, E₂ and E₃ are the means of ‖xᵢ‖²‖xⱼ‖² and (xᵢᵀxⱼ)²
    over the rows i ≠ j. Otherwise E₃ is the U of `chen_2010`, and E₂ is the U-statistic for (tr Σ)²: the mean of
    ‖xᵢ − xⱼ‖²‖xₖ − xₗ‖²/4 over all choices of four different rows.
    """
    if assume_centered:
        trace, trace_squared, trace2 = estimators.zero_mean_traces(s)
    else:
        trace, trace_squared, trace2 = s.t1, estimators.unbiased_trace_squared(s), estimators.unbiased_trace2(s)
    z = s.n / 2 * shared.spread(trace_squared, trace2, s.p)
    return normal_upper(z).unless(estimators.is_lost(trace_squared, trace**2), shared.ONE_ROW_VARIES)


@declare(
    SPHERICITY,
    domain=Domain(min_n=5, min_p=2, needs_rows=True),
    assumptions=shared.ELLIPTICAL,
    aimed_at=shared.DENSE,
    citation=shared.XU_2025,
    invariant_to=ROTATIONS,
    covtest_names=("xu_2023_sphericity_test",),
    check="none",
    source="It rests on a separate implementation of the same formulas, and on simulation. Our own derivation confirms "
    "its variance only approximately.",
    flips_signs=True,
)
def xu_2025(s: Sample) -> Outcome:
    r"""Test Σ = cI by the estimate of `ahmad_2015`, with a variance that allows for heavy elliptical tails.

    Notes
    -----
    Let E₂ and E₃ be the U-statistics for (tr Σ)² and tr Σ², as in `ahmad_2015`. Let θ estimate the elliptical
    kurtosis, as in `identity.xu_2025`; it is 1 for Gaussian data. The statistic

    .. math::

        z = \frac{n (p E_3 / E_2 - 1)}{\sqrt{2 (3\theta^2 - 2\theta + 1)}}

    is referred to the upper tail of N(0, 1). At θ = 1 it is that of `ahmad_2015`.
    """
    trace_squared = estimators.unbiased_trace_squared(s)
    z = shared.spread(trace_squared, estimators.unbiased_trace2(s), s.p) / shared.elliptical_deviation(s)
    return normal_upper(z).unless(estimators.is_lost(trace_squared, s.t1**2), shared.ONE_ROW_VARIES)


@declare(
    SPHERICITY,
    domain=Domain(min_n=5, min_p=2, needs_rows=True),
    assumptions=shared.ELLIPTICAL,
    aimed_at="many small departures, or a few large eigenvalues",
    citation="Hu, Li, Liu and Zhou (2019), Ann. Statist. 47, 527–555",
    invariant_to=ROTATIONS,
    caveat="The published form takes the centre as known; the default is our own derivation. It is "
    "conservative for small p, and liberal for very heavy tails with p far above n.",
    covtest_names=("hu_2019_sphericity_test",),
    check="ingredients",
    source="The spatial median comes from the R package ICSNP. The rest was checked only against a separate "
    "implementation of the same formulas.",
    cost=summaries(6, fixed=5e-5),
)
def hu_2019(s: Sample, *, assume_centered: bool = False) -> Outcome:
    r"""Test Σ = cI by the directions of the rows alone, which heavy elliptical tails do not disturb.

    Parameters
    ----------
    assume_centered : bool, default False
        Take the centre to be zero, as the paper does, instead of the spatial median; m is then n.

    Notes
    -----
    Let uᵢ be the unit vectors from the centre to the rows. Rows at the centre are dropped, and do not count in n.
    With B = (p/n)Σuᵢuᵢᵀ, bₖ = tr(Bᵏ)/p and c = p/m, put

    .. math::

        \alpha_2 = b_2 - c, \qquad \sigma = \sqrt{8 (18 + 12c + c^2)},

    .. math::

        \alpha_4 = b_4 - 4c b_3 - 2c b_2^2 + 10c^2 b_2 - 5c^3.

    The statistic

    .. math::

        \max \left\{\frac{m (\alpha_2 - 1) + 1}{2}, \frac{m (\alpha_4 - 1) + 6 - c}{\sigma}\right\}

    is referred to the upper tail of the larger of two standard normals with the correlation 12/σ.
    """
    signs = FactorSample(spatial_signs(s.rows, np.zeros((s.count, s.p)) if assume_centered else None), n=2)
    # With a divisor of 1, the trace counts the unit vectors.
    n = np.rint(signs.t1)
    m = n if assume_centered else n - 1
    c, scale = s.p / m, s.p / n
    b2, b3, b4 = scale * signs.t2 / n, scale**2 * signs.t3 / n, scale**3 * signs.t4 / n
    alpha2 = b2 - c
    alpha4 = b4 - 4 * c * b3 - 2 * c * b2**2 + 10 * c**2 * b2 - 5 * c**3
    sigma = np.sqrt(8 * (18 + 12 * c + c**2))
    stat = np.maximum((m * (alpha2 - 1) + 1) / 2, (m * (alpha4 - 1) + 6 - c) / sigma)
    p_value = special.ndtr(-stat) + 2 * special.owens_t(stat, np.sqrt((sigma - 12) / (sigma + 12)))
    return Outcome(stat, np.minimum(p_value, 1), stat).unless(
        n < _FEWEST_SIGNS, f"fewer than {_FEWEST_SIGNS} rows differ from the centre; add rows that vary"
    )
