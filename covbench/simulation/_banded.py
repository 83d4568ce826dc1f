"""Roots of matrices that are constant along a few diagonals, and zero elsewhere, applied in O(np)."""

from functools import cached_property

import numpy as np

from covbench._arrays import Floats
from covbench._errors import InputError
from covbench.simulation._roots import Root


class Banded(Root):
    """A is the Cholesky factor of the matrix whose k-th diagonals hold `lags[k]`."""

    def __init__(self, p: int, lags: Floats, name: str) -> None:
        self.p = p
        self.lags = lags[:p]
        self.name = name  # of the parameter to blame

    @cached_property
    def factor(self) -> Floats:
        """Row k holds the k-th diagonal of A."""
        from scipy.linalg import cholesky_banded

        try:
            return cholesky_banded(np.repeat(self.lags[:, None], self.p, axis=1), lower=True)
        except np.linalg.LinAlgError:
            raise InputError(f"{self.name} is not positive definite at p={self.p}. Choose smaller values.") from None

    def colour(self, z: Floats) -> Floats:
        rows = z * self.factor[0]
        for lag in range(1, len(self.lags)):
            rows[..., lag:] += z[..., :-lag] * self.factor[lag, :-lag]
        return rows

    def whiten(self, x: Floats) -> Floats:
        from scipy.linalg.lapack import dtbtrs

        if x.size == 0:  # LAPACK's wrapper would corrupt memory
            return x
        return dtbtrs(self.factor, x.reshape(-1, self.p).T, uplo="L")[0].T.reshape(x.shape)

    def times(self, v: Floats) -> Floats:
        product = v * self.lags[0]
        for lag, value in enumerate(self.lags[1:], start=1):
            product[..., lag:] += value * v[..., :-lag]
            product[..., :-lag] += value * v[..., lag:]
        return product


class MovingAverage(Banded):
    """A row is xⱼ = zⱼ + θ₁zⱼ₊₁ + … + θ_q zⱼ₊q, from p + q factors."""

    def __init__(self, p: int, coefficients: Floats, name: str) -> None:
        self.weights = np.r_[1, coefficients]
        super().__init__(p, np.correlate(self.weights, self.weights, "full")[len(coefficients) :], name)

    @property
    def inputs(self) -> int:
        return self.p + len(self.weights) - 1

    def square(self) -> Root:
        return Banded(self.p, self.lags, self.name)

    def colour(self, z: Floats) -> Floats:
        rows = z[..., : self.p].copy()
        for lag, weight in enumerate(self.weights[1:], start=1):
            rows += weight * z[..., lag : lag + self.p]
        return rows
