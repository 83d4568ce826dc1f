"""Check a list of p-values, and adjust it in sorted order with the missing ones set aside."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from covbench._arrays import Floats, as_floats
from covbench._errors import InputError, check_number


def as_vector(name: str, values: ArrayLike) -> Floats:
    """Return one float for each hypothesis."""
    array = np.atleast_1d(as_floats(name, values))
    if array.ndim > 1:
        raise InputError(
            f"{name} has shape {array.shape}, but must be 1-D. "
            f"To treat all its entries as one family, pass numpy.ravel({name})."
        )
    return array


def as_pvalues(pvals: ArrayLike) -> Floats:
    """Return a vector of values in [0, 1], with NaN for the missing ones."""
    p = as_vector("pvals", pvals)
    outside = np.flatnonzero((p < 0) | (p > 1))
    if outside.size:
        raise InputError(
            f"pvals has {outside.size} value(s) outside [0, 1], the first {p[outside[0]]} at index "
            f"{outside[0]}. Pass p-values, with NaN for a missing one."
        )
    return p


def sorted_pvalues(pvals: ArrayLike) -> Floats:
    """Return the p-values that are not missing, smallest first; there must be one."""
    p = as_pvalues(pvals)
    present = p[~np.isnan(p)]
    if not present.size:
        raise InputError(f"pvals is {'all missing' if p.size else 'empty'}. Pass at least one p-value.")
    present.sort()
    return present


def adjust(p: Floats, rule: Callable[[Floats], Floats]) -> Floats:
    """Apply `rule` to the sorted values that are present; return its results, at most 1, in input order."""
    present = np.flatnonzero(~np.isnan(p))
    adjusted = np.full(p.shape, np.nan)
    if present.size:
        order = present[np.argsort(p[present])]
        adjusted[order] = np.minimum(rule(p[order]), 1)
    return adjusted


def ranks(p: Floats) -> Floats:
    """Return 1, ..., m."""
    return np.arange(1.0, len(p) + 1)


def step_up(levels: Floats) -> Floats:
    """Return adjusted values when passing at one rank rejects all earlier ranks too."""
    return np.minimum.accumulate(levels[::-1])[::-1]


def step_down(levels: Floats) -> Floats:
    """Return adjusted values when failing at one rank keeps all later ranks too."""
    return np.maximum.accumulate(levels)


def decide(method: str, key: str, adjusted: Floats, alpha: float) -> dict[str, Any]:
    """Return a procedure's result, with the adjusted values under `key`."""
    alpha = check_number("alpha", alpha, 0, 1)
    # A value equal to alpha is rejected, so rounding (3 * 0.05 / 3 > 0.05) must not lift it above.
    adjusted[(adjusted > alpha) & (adjusted <= alpha * (1 + 4 * np.finfo(float).eps))] = alpha
    return {"rejected": adjusted <= alpha, key: adjusted, "alpha": alpha, "method": method}
