"""The upper tail of the Tracy–Widom law TW₁, which SciPy lacks."""

from functools import cache

import numpy as np
from numpy.polynomial import Chebyshev, legendre
from scipy import special

from covbench._arrays import Floats

# Below _LOW the tail is 1 to eleven digits; above _HIGH it is under 1e-290.
_LOW, _HIGH, _PIECE_WIDTH = -8.0, 100.0, 2.0
_DEGREE = 14
_NODES = 40


def tracy_widom_tail(s: Floats) -> Floats:
    """Return P(TW₁ > s), interpolated in pieces that are each tabulated on first use."""
    tail = np.where(s < _LOW, 1.0, np.where(s >= _HIGH, 0.0, np.nan))
    pieces = np.floor((s - _LOW) / _PIECE_WIDTH)
    for piece in np.unique(pieces[(s >= _LOW) & (s < _HIGH)]):
        inside = pieces == piece
        tail[inside] = np.exp(np.minimum(_log_tail_on(int(piece))(s[inside]), 0))
    return tail


def fredholm_tail(s: float, nodes: int = _NODES) -> float:
    """Return P(TW₁ > s) as one less a Fredholm determinant, by the quadrature of Bornemann (2010)."""
    # Beyond this length the Airy kernel has fallen by a further factor of about 1e-12.
    length = (max(s, 0) ** 1.5 + 40) ** (2 / 3) - s
    points, weights = _gauss_legendre(nodes)
    points, roots = length * (points + 1) / 2, np.sqrt(length * weights / 2)
    i, j = np.tril_indices(nodes)
    kernel = np.zeros((nodes, nodes))
    kernel[i, j] = roots[i] * roots[j] * special.airy(s + points[i] + points[j])[0]
    return float(-np.expm1(np.log1p(-np.linalg.eigvalsh(kernel, UPLO="L")).sum()))


@cache
def _gauss_legendre(nodes: int) -> tuple[Floats, Floats]:
    return legendre.leggauss(nodes)


@cache
def _log_tail_on(piece: int) -> Chebyshev:
    start = _LOW + piece * _PIECE_WIDTH
    return Chebyshev.interpolate(
        lambda points: np.log([fredholm_tail(s) for s in points]), _DEGREE, (start, start + _PIECE_WIDTH)
    )
