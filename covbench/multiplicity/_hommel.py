"""Hommel's adjusted p-values in linear time after sorting, after Meijer, Krebs and Goeman (2019)."""

import numpy as np
from numpy.typing import NDArray

from covbench._arrays import Floats
from covbench.multiplicity._pvalues import ranks


def hommel_adjusted(p: Floats) -> Floats:
    """Return the adjusted values of sorted p-values.

    Let s(k) be Simes's p-value for the k largest, which falls as k grows, and s(m + 1) = 0. At level
    alpha a hypothesis is rejected if k p <= alpha for some k with s(k + 1) <= alpha. The least such alpha
    lies where the rising k p meets the falling s(k + 1).
    """
    simes = _simes_of_largest(p)
    meets_from = np.append(simes[1:], 0) / ranks(p)
    k = 1 + np.searchsorted(-meets_from, -p)
    return np.minimum(k * p, simes[k - 1])


def _simes_of_largest(p: Floats) -> Floats:
    """Return s(1), ..., s(m).

    s(k) / k is the least slope from (m − k, 0) to a point (rank, p) on its right. That line touches the
    points' lower convex hull, at the start of the first edge whose extension reaches zero beyond m − k.
    """
    corners = _lower_hull(p)
    rank, height = corners + 1, p[corners]
    rise = np.diff(height)
    # A flat edge never reaches zero.
    run_to_zero = np.divide(height[:-1] * np.diff(rank), rise, out=np.full(len(rise), np.inf), where=rise > 0)
    k = ranks(p)
    origin = len(p) - k
    touched = np.searchsorted(rank[:-1] - run_to_zero, origin, side="right")
    return k * height[touched] / (rank[touched] - origin)


def _lower_hull(values: Floats) -> NDArray[np.intp]:
    """Return the indices of the corners of the lower convex hull of the points (index, value)."""
    heights = values.tolist()
    corners: list[int] = []
    for new, height in enumerate(heights):
        while len(corners) > 1:
            before, last = corners[-2], corners[-1]
            if (heights[last] - heights[before]) * (new - last) < (height - heights[last]) * (last - before):
                break
            corners.pop()
        corners.append(new)
    return np.array(corners)
