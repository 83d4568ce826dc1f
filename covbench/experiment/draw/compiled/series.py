"""Centre and colour wide Toeplitz rows in one visit, where NumPy needs several."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numba import njit

from covbench._arrays import Floats
from covbench.methods._summaries.sample import Sample


class SeriesSample(Sample):
    """A wide batch whose rows are AR(1) series. Only a test that asks for the rows has NumPy `colour` them."""

    def __init__(self, drawn: Floats, rho: float, colour: Callable[[Floats], Floats]) -> None:
        self.count, self.n, self.p = drawn.shape
        self._drawn, self._colour = drawn, colour
        self.centred = np.empty(drawn.shape)
        _centre_and_colour(np.ascontiguousarray(drawn), rho, self.centred)

    @property
    def is_wide(self) -> bool:
        """Whether the Gram matrix is smaller than S."""
        return self.p > self.n

    @cached_property
    def rows(self) -> Floats:  # type: ignore[override]
        """NumPy's rows, to the bit."""
        return self._colour(self._drawn)


@njit("void(f8[:, :, ::1], f8, f8[:, :, ::1])", cache=True, nogil=True, fastmath={"contract"})
def _centre_and_colour(drawn: Floats, rho: float, out: Floats) -> None:
    """Colouring is linear, so centring may come first."""
    count, n, p = drawn.shape
    innovation, mean = math.sqrt(1 - rho**2), np.empty(p)
    for sample in range(count):
        z, x = drawn[sample], out[sample]
        mean[:] = 0
        for i in range(n):
            for j in range(p):
                mean[j] += z[i, j] - z[0, j]  # so that a constant column becomes exactly zero
        for j in range(p):
            mean[j] = z[0, j] + mean[j] / n
        for i in range(0, n, 4):  # four recurrences at once keep the processor busy
            k, m, q = min(i + 1, n - 1), min(i + 2, n - 1), min(i + 3, n - 1)
            a = b = c = d = 0.0
            for j in range(p):
                own, centre = innovation if j else 1.0, mean[j]
                a, b = own * (z[i, j] - centre) + rho * a, own * (z[k, j] - centre) + rho * b
                c, d = own * (z[m, j] - centre) + rho * c, own * (z[q, j] - centre) + rho * d
                x[i, j], x[k, j], x[m, j], x[q, j] = a, b, c, d
