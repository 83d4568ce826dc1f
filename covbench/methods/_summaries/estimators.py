"""Estimators of the traces of Σ and of the kurtosis, which the families share.

Each is a function of n, m = n − 1, the traces tₖ = tr Sᵏ and Q = Σ‖yᵢ‖⁴/m, so none costs more than they do.
"""

import numpy as np
from numpy.typing import NDArray

from covbench._arrays import Floats
from covbench.methods._summaries.sample import Sample


def gaussian_trace2(s: Sample) -> Floats:
    """Estimate tr Σ² without bias for Gaussian data; n ≥ 3."""
    m = s.m
    return m**2 / ((m - 1) * (m + 2)) * (s.t2 - s.t1**2 / m)


def gaussian_trace3(s: Sample) -> Floats:
    """Estimate tr Σ³ without bias for Gaussian data; n ≥ 4."""
    m = s.m
    factor = m**4 / ((m - 1) * (m - 2) * (m + 2) * (m + 4))
    return factor * (s.t3 - 3 / m * s.t2 * s.t1 + 2 / m**2 * s.t1**3)


def gaussian_trace4(s: Sample) -> Floats:
    """Estimate tr Σ⁴ without bias for Gaussian data; n ≥ 5."""
    m, t1_squared = s.m, s.t1**2
    w = m**2 + m + 2
    factor = m**5 * w / ((m + 1) * (m + 2) * (m + 4) * (m + 6) * (m - 1) * (m - 2) * (m - 3))
    return factor * (
        s.t4
        - 4 / m * s.t3 * s.t1
        - (2 * m**2 + 3 * m - 6) / (m * w) * s.t2**2
        + (10 * m + 12) / (m * w) * s.t2 * t1_squared
        - (5 * m + 6) / (m**2 * w) * t1_squared**2
    )


def unbiased_trace2(s: Sample) -> Floats:
    """Estimate tr Σ² without bias for any law: U, the mean of [(xᵢ − xⱼ)ᵀ(xₖ − xₗ)]²/4; n ≥ 4."""
    n, m = s.n, s.m
    return m / (n * (n - 2) * (n - 3)) * (m * (n - 2) * s.t2 + s.t1**2 - n * s.q)


def unbiased_trace_squared(s: Sample) -> Floats:
    """Estimate (tr Σ)² without bias for any law: V, the mean of ‖xᵢ − xⱼ‖²‖xₖ − xₗ‖²/4; n ≥ 4."""
    n, m = s.n, s.m
    return m / (n * (n - 2) * (n - 3)) * (2 * s.t2 + (n**2 - 3 * n + 1) * s.t1**2 - n * s.q)


def excess_kurtosis(s: Sample) -> Floats:
    """Estimate Var‖x − μ‖² − 2 tr Σ², which is 0 for Gaussian data, without bias: K; n ≥ 4."""
    n, m = s.n, s.m
    return (n * (n + 1) * s.q - m**2 * (2 * s.t2 + s.t1**2)) / ((n - 2) * (n - 3))


def elliptical_kurtosis(s: Sample) -> Floats:
    """Estimate θ, which is 1 for Gaussian data and (ν − 2)/(ν − 4) for multivariate t(ν); n ≥ 4."""
    trace_squared = unbiased_trace_squared(s)
    return s.p / (s.p + 2) * (excess_kurtosis(s) + 2 * unbiased_trace2(s) + trace_squared) / trace_squared


def zero_mean_traces(s: Sample) -> tuple[Floats, Floats, Floats]:
    """Estimate tr Σ, (tr Σ)² and tr Σ² without bias for any law whose mean is known to be zero; n ≥ 2."""
    raw, n = s.about_zero, s.n
    return raw.t1, (n * raw.t1**2 - raw.q) / (n - 1), (n * raw.t2 - raw.q) / (n - 1)


def is_lost(estimate: Floats, terms: Floats | float) -> NDArray[np.bool_]:
    """Return where an estimate is not positive, or is only the rounding left by terms of this size."""
    return estimate <= 1e-12 * terms
