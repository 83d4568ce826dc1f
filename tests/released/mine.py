"""A user's own tests, law and covariance. The saved runs record this source, so it must not change."""

import os

import numpy as np


def spread(x):
    return 1 / (1 + np.cov(x, rowvar=False).var())


def gap(x, y):
    return 1 / (1 + np.abs(np.cov(x, rowvar=False) - np.cov(y, rowvar=False)).sum())


def lottery(x, rng):
    if len(x) == 12 and os.path.exists("stop"):  # noqa: PTH110
        raise KeyboardInterrupt
    if x[0, 0] > 2:
        raise ValueError("too large")
    return rng.random()


def uniform(n, p, rng):
    return rng.uniform(-(3**0.5), 3**0.5, (n, p))


def diagonal(p, rng):
    return np.diag(1 + rng.random(p))
