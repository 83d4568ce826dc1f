"""Estimates of π₀, the share of true null hypotheses, from the p-values at or above thresholds λ."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from covbench._arrays import Floats, as_floats
from covbench._errors import InputError, check_choice

_METHODS = ("conservative", "fixed", "smoother", "bootstrap", "min")
_SMOOTHER_DF = 3


def estimate_pi0(p: Floats, method: str, lambdas: ArrayLike | None) -> float:
    """Return π₀ for p-values of which some may be missing; 1 if there are none."""
    grid = _thresholds(check_choice("pi0_method", method, _METHODS), lambdas)
    ordered = np.sort(p[~np.isnan(p)])
    m = len(ordered)
    if not m:
        return 1.0
    counts = m - np.searchsorted(ordered, grid)
    null_counts = m * (1 - grid)
    shares = counts / null_counts
    if method == "conservative":
        estimate = np.mean((counts + 1) / null_counts)
    elif method == "smoother":
        estimate = _smoothing_spline(grid, shares)[-1]
    elif method == "bootstrap":
        variance = counts * (1 - counts / m) / null_counts**2
        estimate = shares[np.argmin(variance + (shares - np.quantile(shares, 0.1)) ** 2)]
    else:
        estimate = shares.min()  # "fixed" has a single threshold
    if estimate > 0:
        return min(1.0, float(estimate))
    # "min" exists to reproduce the paper, so it keeps its fault.
    pi0, outcome = (0.0, "every hypothesis is rejected") if method == "min" else (1.0, "pi0 = 1 is used")
    warnings.warn(
        f"pi0_method='{method}' finds no true nulls, because too few p-values are large, so {outcome}. "
        "The default pi0_method is safe here.",
        stacklevel=3,
    )
    return pi0


def _thresholds(method: str, lambdas: ArrayLike | None) -> Floats:
    if lambdas is None:
        return np.array([0.5]) if method in ("conservative", "fixed") else np.arange(1, 20) / 20
    grid = np.unique(as_floats("lambdas", lambdas))
    outside = grid[~((grid >= 0) & (grid < 1))]
    if outside.size or not grid.size:
        found = f"holds {outside[0]}" if outside.size else "is empty"
        raise InputError(f"lambdas {found}. Pass thresholds of at least 0 and below 1.")
    if method == "fixed" and len(grid) > 1:
        raise InputError(f"lambdas has {len(grid)} values, but pi0_method='fixed' takes one. Pass a number.")
    if method == "smoother" and len(grid) <= _SMOOTHER_DF:
        raise InputError(
            f"lambdas has {len(grid)} distinct value(s), too few for pi0_method='smoother'. "
            f"Pass at least {_SMOOTHER_DF + 1}."
        )
    return grid


def _smoothing_spline(x: Floats, y: Floats) -> Floats:
    """Return the fitted values of a cubic smoothing spline, which SciPy cannot tune by degrees of freedom."""
    from scipy.optimize import brentq

    # The roughness of the natural spline through y is y' D' inv(R) D y (Green and Silverman, 1994).
    widths = np.diff(x)
    second_differences = np.diff(np.diff(np.eye(len(x)), axis=0) / widths[:, None], axis=0)
    beside = np.diag(widths[1:-1] / 6, 1)
    overlaps = np.diag((widths[:-1] + widths[1:]) / 3) + beside + beside.T
    root = np.linalg.solve(np.linalg.cholesky(overlaps), second_differences)
    _, roughness, shapes = np.linalg.svd(root, full_matrices=False)

    def removed(log_penalty: float) -> Floats:
        return 1 - 1 / (1 + np.exp(log_penalty) * roughness**2)

    log_penalty = brentq(lambda value: len(x) - removed(value).sum() - _SMOOTHER_DF, -100, 100)
    return y - shapes.T @ (removed(log_penalty) * (shapes @ y))
