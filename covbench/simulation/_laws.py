"""The laws of the rows, each with mean zero and identity covariance by its own moments.

A law fills `out`, of shape (count, n, p). Every separate draw has a stream of its own and runs through the
replicates in order, so that the first replicates do not depend on how many follow. With `scatter`, a law keeps its
textbook scale instead, and needs no variance.
"""

import math
from collections.abc import Callable
from typing import TypeAlias, TypeVar

import numpy as np

from covbench._arrays import Floats
from covbench._errors import InputError, check_flag, check_number

Streams: TypeAlias = Callable[[int], np.random.Generator]
_Law = TypeVar("_Law", bound=Callable[..., None])

LAWS: dict[str, Callable[..., None]] = {}
_LONGEST_RUN_IN = 5000


def law(function: _Law) -> _Law:
    """Register a law under its function's name."""
    LAWS[function.__name__] = function
    return function


@law
def gaussian(out: Floats, streams: Streams) -> None:
    """Independent standard normal entries."""
    streams(0).standard_normal(out=out)


@law
def t(out: Floats, streams: Streams, *, df: float = 8.0, scatter: bool = False) -> None:
    """Independent entries from Student's t."""
    _normal_over_gamma(out, streams, _check_variance("df", df, 2, scatter) / 2, scatter, elliptical=False)


@law
def multivariate_t(out: Floats, streams: Streams, *, df: float = 8.0, scatter: bool = False) -> None:
    """Elliptical t: the entries of a row share one denominator."""
    _normal_over_gamma(out, streams, _check_variance("df", df, 2, scatter) / 2, scatter, elliptical=True)


@law
def laplace(out: Floats, streams: Streams) -> None:
    """Independent Laplace entries."""
    streams(0).standard_exponential(out=out)
    out *= math.sqrt(0.5)
    _give_random_signs(out, streams(1))


@law
def lognormal(out: Floats, streams: Streams, *, s: float = 1.0) -> None:
    """Independent entries exp(sZ), centred."""
    # From about s = 10 on, nearly all entries round to the same number once the mean is subtracted.
    s = check_number("s", s, 0, 10)
    gaussian(out, streams)
    out *= s
    out -= s**2 / 2
    np.expm1(out, out=out)
    out *= 1 / math.sqrt(math.expm1(s**2))


@law
def pareto(out: Floats, streams: Streams, *, b: float = 8.0, scatter: bool = False) -> None:
    """Independent entries with a random sign; before scaling, P(size > x) = (1 + x)⁻ᵇ."""
    b = _check_variance("b", b, 2, scatter)
    streams(0).standard_exponential(out=out)
    out *= 1 / b
    np.expm1(out, out=out)
    out *= 1 if scatter else math.sqrt((b - 1) * (b - 2) / 2)
    _give_random_signs(out, streams(1))


@law
def scale_mixture(out: Floats, streams: Streams, *, a: float = 5.0, scatter: bool = False) -> None:
    """A normal row over the root of a Gamma(a) variable, which is the elliptical t with df = 2a."""
    _normal_over_gamma(out, streams, _check_variance("a", a, 1, scatter), scatter, elliptical=True)


@law
def variance_gamma(out: Floats, streams: Streams, *, a: float = 1.0) -> None:
    """A normal row times the root of a Gamma(a) variable."""
    a = check_number("a", a, 0)
    gaussian(out, streams)
    out *= np.sqrt(streams(1).standard_gamma(a, (*out.shape[:-1], 1)) / a)


@law
def contaminated(out: Floats, streams: Streams, *, share: float = 0.1, inflation: float = 9.0) -> None:
    """A normal row whose variance is, with probability `share`, `inflation` times that of the others."""
    share, inflation = check_number("share", share, 0, 1, closed=True), check_number("inflation", inflation, 0)
    gaussian(out, streams)
    variances = np.where(streams(1).random((*out.shape[:-1], 1)) < share, inflation, 1)
    out *= np.sqrt(variances / (1 - share + share * inflation))


@law
def lognormal_mixture(out: Floats, streams: Streams, *, s: float = 0.5) -> None:
    """A normal row whose variance is exp(sZ)."""
    s = check_number("s", s, 0, 10)
    gaussian(out, streams)
    out *= np.exp(s / 2 * streams(1).standard_normal((*out.shape[:-1], 1)) - s**2 / 4)


@law
def gamma(out: Floats, streams: Streams, *, shape: float = 4.0) -> None:
    """Independent Gamma entries, centred. Their excess kurtosis is 6/shape."""
    shape = check_number("shape", shape, 0, 1e15)  # beyond that, centring leaves only rounding error
    streams(0).standard_gamma(shape, out=out)
    out -= shape
    out *= 1 / math.sqrt(shape)


@law
def logistic(out: Floats, streams: Streams) -> None:
    """Independent logistic entries."""
    out[...] = streams(0).logistic(scale=math.sqrt(3) / math.pi, size=out.shape)


@law
def negative_binomial(out: Floats, streams: Streams, *, mu: float = 2.0, size: float = 2.0) -> None:
    """Independent counts with mean `mu` and variance mu + mu²/size, centred."""
    mu, size = check_number("mu", mu, 0, 1e9), check_number("size", size, 1e-6, 1e9)
    out[...] = streams(0).negative_binomial(size, size / (size + mu), out.shape)
    out -= mu
    out *= 1 / math.sqrt(mu + mu**2 / size)


@law
def autoregressive(out: Floats, streams: Streams, *, phi: float = 0.5) -> None:
    """Rows in time order: each column is a stationary Gaussian AR(1) series with lag-one correlation `phi`."""
    phi = check_number("phi", phi, -1, 1)
    gaussian(out, streams)
    out[:, 1:] *= math.sqrt(1 - phi**2)
    for time in range(1, out.shape[1]):
        out[:, time] += phi * out[:, time - 1]


@law
def garch(out: Floats, streams: Streams, *, alpha: float = 0.1, beta: float = 0.85) -> None:
    """Rows in time order: normal rows that share one GARCH(1, 1) variance, which the first column drives."""
    alpha, beta = check_number("alpha", alpha, 0, 1, closed=True), check_number("beta", beta, 0, 1, closed=True)
    if alpha + beta >= 1:
        raise InputError(
            f"beta={beta:g} with alpha={alpha:g} gives a series with no finite variance. Keep their sum below 1."
        )
    gaussian(out, streams)
    # The variance starts at its mean, so every row has covariance I. A run-in gives it its spread too.
    run_in = min(math.ceil(10 / (1 - alpha - beta)), _LONGEST_RUN_IN)
    shocks = np.concatenate([streams(1).standard_normal((len(out), run_in)), out[:, :-1, 0]], axis=1)
    factors = alpha * shocks.T**2 + beta
    variances = np.ones((len(factors) + 1, len(out)))
    for time, factor in enumerate(factors):
        variances[time + 1] = (1 - alpha - beta) + factor * variances[time]
    out *= np.sqrt(variances[run_in:].T)[..., None]


def wishart_rows(count: int, n: int, p: int, streams: Streams) -> Floats:
    """Return Bartlett's factors R, of shape (count, min(n − 1, p), p), with RᵀR ~ Wishart(n − 1, I)."""
    rank = min(n - 1, p)
    normals = streams(0).standard_normal((count, rank * p - rank * (rank + 1) // 2))
    rows = np.zeros((count, rank, p))
    rows.reshape(count, rank * p)[:, :: p + 1] = bartlett_diagonals(count, rank, n, streams)
    start = 0
    for row in range(rank):
        stop = start + p - row - 1
        rows[:, row, row + 1 :] = normals[:, start:stop]
        start = stop
    return rows


def bartlett_diagonals(count: int, rank: int, n: int, streams: Streams) -> Floats:
    """Return the diagonals of Bartlett's factors: roots of χ² variables with n − 1, n − 2, … degrees of freedom."""
    return np.sqrt(2 * streams(1).standard_gamma((n - 1 - np.arange(rank)) / 2, (count, rank)))


def _normal_over_gamma(out: Floats, streams: Streams, a: float, scatter: bool, *, elliptical: bool) -> None:
    """Fill `out` with Z/√G, scaled by E(1/G) = 1/(a − 1); G ~ Gamma(a) is a row's or an entry's own."""
    gaussian(out, streams)
    factors = streams(1).standard_gamma(a, (*out.shape[:-1], 1) if elliptical else out.shape)
    np.divide(a if scatter else a - 1, factors, out=factors)
    out *= np.sqrt(factors, out=factors)


def _give_random_signs(out: Floats, generator: np.random.Generator) -> None:
    signs = generator.random(out.shape)
    signs -= 0.5
    np.copysign(out, signs, out=out)


def _check_variance(name: str, value: object, bound: int, scatter: bool) -> float:
    if check_flag("scatter", scatter):
        return check_number(name, value, 0)
    number = check_number(name, value)
    if number <= bound:
        raise InputError(
            f"{name}={value} gives a law with no finite variance, and so no covariance. "
            f"Choose a value above {bound}, or above {2 * bound} for the four moments that most tests assume. "
            "Or set its key scatter=true, which makes Σ the scatter matrix."
        )
    return number


TIME_SERIES = (autoregressive.__name__, garch.__name__)  # the laws whose rows depend on earlier ones
