"""Data and matrices that several test files need, made without covbench."""

import numpy as np


def gaussian(*sizes, p, seed=0):
    """Return a group of standard normal rows for each size."""
    rng = np.random.default_rng(seed)
    return [rng.standard_normal((n, p)) for n in sizes]


def normal(n, p):
    return gaussian(n, p=p)[0]


def toeplitz(rho, p=4):
    return rho ** np.abs(np.subtract.outer(np.arange(p), np.arange(p)))
