"""Citations, phrases and pieces of formulas that the identity and sphericity tests share."""

import math

import numpy as np

from covbench._arrays import Floats
from covbench.methods._core.domain import Domain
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


def fourth_moment_deviation(s: Sample) -> float:
    """Return the null standard deviation of Fisher's statistics in the fourth power of S."""
    c = s.p / s.m
    return math.sqrt(8 * (c**2 + 12 * c + 8)) / s.m


def elliptical_deviation(s: Sample) -> Floats:
    """Return the null standard deviation of Xu's statistics; it is 2/n for Gaussian data, and never zero."""
    theta = elliptical_kurtosis(s)
    return np.sqrt(2 * (3 * theta**2 - 2 * theta + 1)) / s.n
