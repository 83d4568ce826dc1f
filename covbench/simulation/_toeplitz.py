"""The root of the Toeplitz matrix with entries ρ^|i−j|, applied in O(np)."""

import math

import numpy as np

from covbench._arrays import Floats
from covbench.simulation._roots import Root, multiply_blocks, split_columns

# Columns in a block. Wider blocks cost more arithmetic, narrower ones more carries.
_WIDTH = 16
# Up to this many columns, one product with the whole factor is quicker than blocks.
ONE_BLOCK = 64
_NEGLIGIBLE = 1e-20


class Toeplitz(Root):
    """A is the Cholesky factor, so a row is a stationary AR(1) series: xⱼ = ρxⱼ₋₁ + √(1 − ρ²)zⱼ."""

    def __init__(self, p: int, rho: float) -> None:
        self.p = p
        self.rho = rho
        self.innovation = math.sqrt(1 - rho**2)
        width = p if p <= ONE_BLOCK else _WIDTH
        # Row i is the response, within one block, to a unit zᵢ.
        self.response = self.innovation * np.triu(_powers(rho, width))

    def colour(self, z: Floats) -> Floats:
        # The series starts at x₀ = z₀, with its stationary variance.
        if self.p <= ONE_BLOCK:
            return z @ np.vstack([self.response[0] / self.innovation, self.response[1:]])
        z[..., 0] /= self.innovation
        self._fold_in_carries(z)
        rest = self.p % _WIDTH
        return multiply_blocks(z, self.response, self.response[:rest, :rest])

    def whiten(self, x: Floats) -> Floats:
        z = np.empty(x.shape)
        # One long pass over all rows is quicker than many short ones; it spoils the first column only.
        source, target = x.reshape(-1), z.reshape(-1)[1:]
        np.multiply(source[:-1], -self.rho, out=target)
        target += source[1:]
        target *= 1 / self.innovation
        z[..., 0] = x[..., 0]
        return z

    def times(self, v: Floats) -> Floats:
        rows = np.atleast_2d(v)
        return (self._running_sum(rows) + self._running_sum(rows[..., ::-1])[..., ::-1] - rows).reshape(v.shape)

    def dense(self) -> Floats:
        return _powers(self.rho, self.p)

    def top_eigenvector(self) -> Floats:
        from scipy.linalg import eigh_tridiagonal

        # (1 − ρ²)Σ⁻¹ is tridiagonal, and its smallest eigenvalue belongs to the largest of Σ.
        diagonal = np.full(self.p, 1 + self.rho**2)
        diagonal[[0, -1]] = 1
        beside = np.full(self.p - 1, -self.rho)
        return eigh_tridiagonal(diagonal, beside, select="i", select_range=(0, 0))[1][:, 0]

    def _fold_in_carries(self, z: Floats) -> None:
        """Decouple the blocks, by adding what each inherits from those before it to its first entry."""
        starts = z[..., _WIDTH::_WIDTH]
        earlier = split_columns(z[..., : starts.shape[-1] * _WIDTH], _WIDTH)
        carries = earlier @ self.rho ** np.arange(_WIDTH, 0, -1)
        # The carries are an AR(1) series too; each pass doubles the number of blocks that they take in.
        lag, decay = 1, self.rho**_WIDTH
        while lag < carries.shape[-1] and abs(decay) > _NEGLIGIBLE:
            carries[..., lag:] += decay * carries[..., :-lag]
            lag, decay = 2 * lag, decay**2
        starts += carries

    def _running_sum(self, rows: Floats) -> Floats:
        """Return the sums of ρ^(j−i)·vᵢ over i ≤ j."""
        z = rows / self.innovation
        z[..., 0] = rows[..., 0]
        return self.colour(z)


def _powers(rho: float, p: int) -> Floats:
    index = np.arange(p)
    return (rho**index)[np.abs(index[:, np.newaxis] - index)]
