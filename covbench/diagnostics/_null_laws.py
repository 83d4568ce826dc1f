"""Null laws of the distances between m uniform values and the uniform law.

`scipy.stats` has the first of them, but takes longer to import than a small study takes to run.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import special

from covbench._arrays import Floats, Seed, as_generator, slices

# Beyond this length the corrected limit law is within 1e-5 of the exact one, and far cheaper.
KS_EXACT_UP_TO = 10_000
# The law of m L² differs from its limit by O(1/m): at this length, by far less than simulation error.
L2_SIMULATED_UP_TO = 200
_L2_DRAWS_AT_ONCE = 1000

# Marsaglia and Marsaglia (2004), J. Stat. Softw. 9(2): polynomials, constant term first.
_AD_LIMIT_BELOW_2 = (2.00012, 0.247105, -0.0649821, 0.0347962, -0.011672, 0.00168691)
_AD_LIMIT_ABOVE_2 = (1.0776, -2.30695, 0.43424, -0.082433, 0.008056, -0.0003146)
_AD_ERROR_MIDDLE = (-0.00022633, 6.54034, -14.6538, 14.458, -8.259, 1.91864)
_AD_ERROR_UPPER = (-130.2137, 745.2337, -1705.091, 1950.646, -1116.360, 255.7844)
_AD_FITTED_UP_TO = 6.0


def ks_tail(distance: float, m: int) -> float:
    """Return the probability that the two-sided Kolmogorov–Smirnov distance is at least `distance`."""
    if m > KS_EXACT_UP_TO:
        # The shift is that of Vrbik (2018), Pioneer J. Theor. Appl. Stat. 15.
        scaled = math.sqrt(m) * distance
        return float(special.kolmogorov(scaled + 1 / (6 * math.sqrt(m)) + (scaled - 1) / (4 * m)))
    if distance >= 0.5 or m * distance**2 > 2.2:
        # Crossing both edges of so wide a band is impossible, or has probability below 1e-7.
        return min(1.0, 2 * float(special.smirnov(m, distance)))
    return 1 - _ks_within(distance, m)


def _ks_within(distance: float, m: int) -> float:
    """Return the probability of a smaller distance, by Durbin's (1973) matrix formula."""
    k = math.floor(m * distance) + 1
    size, excess = 2 * k - 1, k - m * distance
    steps = np.arange(1, size + 1)
    jumps = steps[:, None] - steps + 1
    weights = (jumps >= 0).astype(float)
    weights[:, 0] -= excess**steps
    weights[-1, :] -= excess ** steps[::-1]
    weights[-1, 0] += max(0.0, 2 * excess - 1) ** size
    # With the factor 1/e the entries are Poisson probabilities, whose powers cannot overflow.
    poisson = np.exp(-1 - special.gammaln(np.arange(1, size + 2)))
    stays = np.linalg.matrix_power(weights * poisson[np.maximum(jumps, 0)], m)[k - 1, k - 1]
    return float(np.clip(stays * math.exp(math.lgamma(m + 1) + m - m * math.log(m)), 0, 1))


def ad_tail(statistic: float, m: int) -> float:
    """Return the probability that the Anderson–Darling statistic is at least `statistic`."""
    if statistic > _AD_FITTED_UP_TO:
        # The fitted correction levels off at 0.0006/m, so continue with the decay of the limit law.
        decay = _ad_far_tail(statistic) / _ad_far_tail(_AD_FITTED_UP_TO)
        return ad_tail(_AD_FITTED_UP_TO, m) * decay
    limit = _ad_limit(statistic)
    return float(np.clip(1 - limit - _ad_limit_error(limit, m), 0, 1))


def _ad_limit(statistic: float) -> float:
    """Return the limiting distribution function."""
    if statistic >= 2:
        return math.exp(-math.exp(polyval(statistic, _AD_LIMIT_ABOVE_2)))
    series = float(polyval(statistic, _AD_LIMIT_BELOW_2))
    return math.exp(-1.2337141 / statistic) / math.sqrt(statistic) * series


def _ad_far_tail(statistic: float) -> float:
    """Return the limit law's tail to second order: the largest of its χ² terms, of weight 1/2, dominates."""
    return math.sqrt(3) * math.erfc(math.sqrt(statistic)) * (1 + 11 / (36 * statistic))


def _ad_limit_error(limit: float, m: int) -> float:
    """Return what must be added to the limiting distribution function for m values."""
    knot = 0.01265 + 0.1757 / m
    if limit < knot:
        t = limit / knot
        return (0.0037 / m**3 + 0.00078 / m**2 + 0.00006 / m) * math.sqrt(t) * (1 - t) * (49 * t - 102)
    if limit < 0.8:
        t = (limit - knot) / (0.8 - knot)
        return (0.04213 / m + 0.01365 / m**2) * float(polyval(t, _AD_ERROR_MIDDLE))
    return float(polyval(limit, _AD_ERROR_UPPER)) / m


def cramer_von_mises(ordered: Floats) -> Floats:
    """Return m times the integral of (F(u) − u)², for sorted values along the last axis."""
    m = ordered.shape[-1]
    gaps = ordered - (np.arange(m) + 0.5) / m
    return 1 / (12 * m) + np.vecdot(gaps, gaps)


def cramer_von_mises_tail(statistic: float, m: int, draws: int, seed: Seed) -> float:
    """Return the simulated probability of a statistic at least as large; the observed one counts too."""
    # Only an integer seed names the same draws every time.
    simulate = _remembered_null if isinstance(seed, int | np.integer) else _simulate_null
    null = simulate(min(m, L2_SIMULATED_UP_TO), draws, seed)
    return (1 + int(np.count_nonzero(null >= statistic))) / (draws + 1)


def _simulate_null(m: int, draws: int, seed: Seed) -> Floats:
    rng = as_generator(seed, "seed")
    null = np.empty(draws)
    for part in slices(draws, _L2_DRAWS_AT_ONCE):
        null[part] = cramer_von_mises(np.sort(rng.random((part.stop - part.start, m))))
    return null


_remembered_null = lru_cache(maxsize=32)(_simulate_null)
