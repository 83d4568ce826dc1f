"""Departures from a covariance. Each is a function of its root, a generator and parameters."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray

from covbench._arrays import Floats, as_floats
from covbench._errors import InputError, check_number
from covbench._words import clipped
from covbench.simulation._roots import Bumped, Root, scaled


@dataclass(frozen=True, eq=False)
class Alternative:
    """A changed covariance, and a shift that a row gains with probability `p_mix` and otherwise loses."""

    root: Root
    details: dict[str, Any]
    shift: Floats | None = None
    p_mix: float = 0.5

    def add_shift(self, rows: Floats, uniforms: Floats) -> NDArray[np.int_]:
        """Add ±shift to each of the rows, in place, by a uniform number for each. Return the signs."""
        assert self.shift is not None
        signs = np.where(uniforms < self.p_mix, 1, -1)
        rows += signs[..., np.newaxis].astype(float) * self.shift
        return signs


def alternative_bytes(name: str, p: int) -> int:
    """Return the peak memory that an alternative needs beyond its structure's: a few vectors of length p."""
    return 0 if name == "scaled_cov" else 8 * 16 * p


def mixture(
    root: Root, rng: Generator, *, p_mix: float = 0.5, mu: ArrayLike | None = None, mu_norm: float = 1.0
) -> Alternative:
    """Add μ to a row with probability `p_mix`, else −μ; without `mu`, μ is random with length `mu_norm`."""
    p_mix = check_number("p_mix", p_mix, 0, 1, closed=True)
    shift = _given_or_random("mu", mu, mu_norm, root.p, rng)
    return Alternative(root, {"mu": shift, "p_mix": p_mix}, shift, p_mix)


def scaled_cov(root: Root, rng: Generator, *, scale_k: float = 2.0) -> Alternative:
    """Multiply Σ by `scale_k`."""
    scale_k = check_number("scale_k", scale_k, 0)
    return Alternative(scaled(root, scale_k), {"k": scale_k})


def rank1_bump(root: Root, rng: Generator, *, v: ArrayLike | None = None, v_norm: float = 1.0) -> Alternative:
    """Add vvᵀ to Σ; without `v`, it is random with length `v_norm`."""
    vector = _given_or_random("v", v, v_norm, root.p, rng)
    return Alternative(Bumped(root, vector), {"v": vector})


def eig_bump(root: Root, rng: Generator, *, eig_k: float = 1.0) -> Alternative:
    """Add `eig_k` to the largest eigenvalue of Σ."""
    eig_k = check_number("eig_k", eig_k, 0, closed=True)
    direction = root.top_eigenvector()
    return Alternative(Bumped(root, math.sqrt(eig_k) * direction), {"eig_k": eig_k, "u_max": direction})


ALTERNATIVES: dict[str, Callable[..., Alternative]] = {
    each.__name__: each for each in (mixture, scaled_cov, rank1_bump, eig_bump)
}


def _given_or_random(name: str, given: ArrayLike | None, length: float, p: int, rng: Generator) -> Floats:
    length = check_number(f"{name}_norm", length, 0, closed=True)
    if given is None:
        direction = rng.standard_normal(p)
        return length / np.linalg.norm(direction) * direction
    shown = f"{name}={clipped(' '.join(str(given).split()), 40, '...')}"
    vector = as_floats(shown, given)
    if vector.shape != (p,) or not np.isfinite(vector).all():
        raise InputError(
            f"{shown} must be a list of p={p} finite numbers. For a random direction at any p, set {name}_norm instead."
        )
    return vector.copy()
