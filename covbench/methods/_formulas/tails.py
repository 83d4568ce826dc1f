"""Judge the skewness and the tails of a sample, for the rules that choose a test."""

import math

import numpy as np

from covbench._arrays import Floats


def is_skewed(columns: Floats) -> bool:
    """Judge unit columns by the gaps between their means and medians, which symmetric heavy tails do not widen."""
    n, p = columns.shape
    gaps = n * float(np.mean(np.median(columns, axis=0) ** 2))  # squared, in standard deviations
    noise = (math.pi / 2 - 1) / n  # what Gaussian columns give
    return gaps - noise > max(0.2**2, 3 * noise * math.sqrt(2 / p))


def has_heavy_tails(columns: Floats) -> bool:
    """Return whether the mean kurtosis of unit columns is three standard errors above the Gaussian one."""
    n, p = columns.shape
    return n * float(np.sum(columns**4)) / p > 3 * (n - 1) / (n + 1) + 3 * math.sqrt(24 / (n * p))
