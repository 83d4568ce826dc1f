"""Citations, phrases and pieces of formulas that the tests of one covariance matrix share."""

import math
from dataclasses import replace

import numpy as np

from covbench._arrays import Floats
from covbench.methods._core.domain import Domain
from covbench.methods._core.outcome import Outcome, chi2_upper
from covbench.methods._summaries.estimators import elliptical_kurtosis
from covbench.methods._summaries.sample import Sample

AHMAD_2015 = "Ahmad and von Rosen (2015), Commun. Statist. Theory Methods 44, 1387–1398"
CHEN_2010 = "Chen, Zhang and Zhong (2010), J. Amer. Statist. Assoc. 105, 810–819"
SRIVASTAVA_2005 = "Srivastava (2005), J. Japan Statist. Soc. 35, 251–272"
SRIVASTAVA_2014 = "Srivastava, Yanagihara and Kubokawa (2014), J. Multivariate Anal. 130, 289–309"
XU_2025 = "Xu et al. (2025), Scand. J. Statist. 52, 249–269"

GAUSSIAN = "Gaussian data"
GAUSSIAN_SMALL_P = "Gaussian data, p small against n"
INDEPENDENT_FACTORS = "independent factors"
ELLIPTICAL = "elliptical data"

DENSE = "many small departures"
SPIKES = "a few large eigenvalues"
GENERAL = "any departure"

SINGULAR = (
    "the covariance matrix is singular; drop columns that are constant or combinations of others, or use chen_2010"
)
NO_VARIATION = "the rows do not vary; check that the right columns were passed"
ONE_ROW_VARIES = "at most one row differs from the rest, so the estimate of (tr Σ)² is zero; add rows that vary"


def ahmad_domain(*, assume_centered: bool, min_p: int = 1) -> Domain:
    """Return the domain of Ahmad and von Rosen's tests: estimating the mean takes two more rows."""
    return Domain(min_n=2 if assume_centered else 4, min_p=min_p, needs_rows=True)


def spread(trace_squared: Floats, trace2: Floats, p: int) -> Floats:
    """Return the eigenvalues' squared coefficient of variation, from estimates of (tr Σ)² and tr Σ²."""
    return p * trace2 / trace_squared - 1


def fourth_moment_deviation(s: Sample) -> float:
    """Return the null standard deviation of Fisher's statistics in the fourth power of S."""
    c = s.p / s.m
    return math.sqrt(8 * (c**2 + 12 * c + 8)) / s.m


def elliptical_deviation(s: Sample) -> Floats:
    """Return the null standard deviation of Xu's statistics; it is 2/n for Gaussian data, and never zero."""
    theta = elliptical_kurtosis(s)
    return np.sqrt(2 * (3 * theta**2 - 2 * theta + 1)) / s.n


def bartlett_outcome(s: Sample) -> Outcome:
    """Return Bartlett's test that the correlation matrix is I."""
    log_det = s.cholesky.log_det - np.log(s.variances).sum(axis=-1)
    return chi2_upper(-(s.m - (2 * s.p + 5) / 6) * log_det, s.p * (s.p - 1) / 2)


def john_outcome(s: Sample) -> Outcome:
    """Return John's test that Σ is a multiple of I."""
    return chi2_upper(s.m * s.p / 2 * spread(s.t1**2, s.t2, s.p), s.p * (s.p + 1) / 2 - 1)


def log_sphericity(s: Sample) -> Floats:
    """Return the log of Mauchly's W."""
    return s.cholesky.log_det - s.p * np.log(s.t1 / s.p)


def mauchly_outcome(s: Sample, second_order: bool = True) -> Outcome:
    """Return Mauchly's test that Σ is a multiple of I."""
    p = s.p
    multiplier = s.m - (2 * p**2 + p + 2) / (6 * p)
    stat = -multiplier * log_sphericity(s)
    df = p * (p + 1) / 2 - 1
    outcome = chi2_upper(stat, df)
    if second_order:
        weight = (p + 2) * (p - 1) * (p - 2) * (2 * p**3 + 6 * p**2 + 3 * p + 2) / (288 * (p * multiplier) ** 2)
        gap = chi2_upper(stat, df + 4).p_value - outcome.p_value
        outcome = replace(outcome, p_value=np.minimum(outcome.p_value + weight * gap, 1))
    return outcome
