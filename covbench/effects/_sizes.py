"""How far apart two groups' covariance matrices are, with intervals."""

import math
from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any, Literal, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from covbench._arrays import WORKING_VALUES, Floats, Seed, as_generator, slices
from covbench._errors import MOST_DRAWS, InputError, check_choice, check_count, check_number
from covbench.effects._pairs import as_pair, shaped
from covbench.methods._formulas.groups import singular
from covbench.methods._summaries.estimators import is_lost, unbiased_trace2
from covbench.methods._summaries.groups import Groups, add
from covbench.methods._summaries.sample import FactorSample, Sample
from covbench.simulation._laws import wishart_rows


def relative_distance(x: ArrayLike, y: ArrayLike, *, level: float = 0.95) -> dict[str, Any]:
    """Estimate ‖Σ₁ − Σ₂‖²/(‖Σ₁‖² + ‖Σ₂‖²), which is 0 for equal matrices and at most 1.

    This is our own measure, in the Frobenius norm. It takes any number of columns and assumes no law. It depends on
    the columns' units, so scale them alike in both groups first if the units differ.

    Parameters
    ----------
    x, y : array_like or DataFrame, shape (n, p) or (..., n, p)
        The groups, with at least 5 rows each.
    level : float
        The coverage of the interval.

    Returns
    -------
    dict
        The ``estimate``, its jackknife ``se``, and the interval from ``low`` to ``high``,
        which is cut at 0 and 1. In a batch, a sample with no estimate has NaN.

    Notes
    -----
    The estimate is 1 − 2tr(S₁S₂)/(U₁ + U₂), where Uᵢ is the U-statistic for tr Σᵢ². Unlike the same ratio of the
    sample matrices, it is near 0 for equal groups however large p is, and so it can be negative.

    Examples
    --------
    >>> from covbench.datasets import load_iris
    >>> from covbench.effects import relative_distance
    >>> rows, _ = load_iris()
    >>> round(relative_distance(rows[50:100], rows[100:])["estimate"], 3)
    0.031
    """
    level = check_number("level", level, 0, 1)
    a, b, shape = as_pair("relative_distance", x, y, 5)
    u1, u2, cross = unbiased_trace2(a), unbiased_trace2(b), Groups([a, b]).cross(0, 1)
    with np.errstate(all="ignore"):
        estimate = np.where(is_lost(u1 + u2, a.t2 + b.t2), np.nan, 1 - 2 * cross / (u1 + u2))
        left_out = []
        for s, other, u in ((a, b, u2), (b, a, u1)):
            crosses = (s.m * cross[:, None] - s.n / s.m * _squared_products(s, other) / other.m) / (s.m - 1)
            left_out.append(1 - 2 * crosses / (_trace2_without_each_row(s) + u[:, None]))
        se = _jackknife(left_out)
    if not shape and not np.isfinite(estimate + se).all():
        raise InputError("relative_distance has no answer: too few rows differ from the rest. Add rows that vary.")
    return _interval(estimate, se, level, shape, 0, 1)


def log_det_ratio(
    x: ArrayLike, y: ArrayLike, *, level: float = 0.95, se: Literal["jackknife", "gaussian"] = "jackknife"
) -> dict[str, Any]:
    """Estimate log(det Σ₁/det Σ₂), which compares the groups' volumes, or generalised variances.

    No invertible linear map of the columns changes it. Divided by p, it is the mean log ratio of the variances
    along the groups' common axes.

    Parameters
    ----------
    x, y : array_like or DataFrame, shape (n, p) or (..., n, p)
        The groups, with at least p + 2 rows each.
    level : float
        The coverage of the interval.
    se : {"jackknife", "gaussian"}
        The standard error. "gaussian" assumes Gaussian data, and is far too small under heavy tails. "jackknife" is
        infinite if leaving out one row makes a group's matrix singular.

    Returns
    -------
    dict
        The ``estimate``, its ``se``, and the interval from ``low`` to ``high``. In a batch, a sample with a
        singular matrix has NaN.

    Notes
    -----
    Each log det Σ is estimated by log det((n − 1)S/2), less the sum of digamma((n − j)/2) over j from 1 to p, which
    is unbiased for Gaussian data. Its Gaussian variance is the same sum of trigamma functions.
    """
    level = check_number("level", level, 0, 1)
    check_choice("se", se, ("jackknife", "gaussian"))
    a, b, shape = _invertible_pair("log_det_ratio", x, y, spare_rows=2)
    halves = [(s.n - np.arange(1, s.p + 1)) / 2 for s in (a, b)]
    first, second = (
        s.cholesky.log_det + s.p * math.log(s.m / 2) - special.digamma(half).sum()
        for s, half in zip((a, b), halves, strict=True)
    )
    if se == "gaussian":
        error = np.full(a.count, math.sqrt(special.polygamma(1, np.concatenate(halves)).sum()))
    else:
        leverages = [np.square(s.centred @ s.cholesky.inverse_root).sum(axis=-1) * s.n / s.m**2 for s in (a, b)]
        # Without a row that alone spans a direction the matrix is singular, and the error has no bound.
        with np.errstate(all="ignore"):
            error = _jackknife([np.log(np.where(is_lost(1 - each, 1), np.nan, 1 - each)) for each in leverages])
        error[np.isnan(error)] = np.inf
    blank = np.where(a.cholesky.singular | b.cholesky.singular, np.nan, 0)
    return _interval(first - second + blank, error + blank, level, shape)


def relative_eigenvalues(
    x: ArrayLike, y: ArrayLike, *, level: float = 0.95, draws: int = 1999, rng: Seed = None
) -> dict[str, Any]:
    """Estimate the eigenvalues of Σ₂⁻¹Σ₁, whose ends are the extreme ratios of variance over all linear combinations.

    The estimates spread widely even for equal matrices, so read them with their intervals. Those assume Gaussian
    rows, and are far too narrow under heavy tails.

    Parameters
    ----------
    x, y : array_like or DataFrame, shape (n, p) or (..., n, p)
        The groups, with at least p + 1 rows each.
    level : float
        The chance that all the intervals cover at once.
    draws : int
        The number of simulated pairs of groups behind the intervals. A level of 0.95 needs at least 39.
    rng : int or numpy.random.Generator, optional
        The source of those draws.

    Returns
    -------
    dict
        ``estimate``, ``low`` and ``high``, each with p values, largest first. In a batch, a sample with a singular
        matrix has NaN.

    Notes
    -----
    Gaussian pairs with Σ₁ = Σ₂ give u, the (1 + level)/2 quantile of the largest eigenvalue, and d, the
    (1 − level)/2 quantile of the smallest. An eigenvalue l has the interval from l/u to l/d. Its coverage rests on
    simulation.
    """
    level, draws, generator = (
        check_number("level", level, 0, 1),
        check_count("draws", draws, limit=MOST_DRAWS),
        as_generator(rng),
    )
    if (draws + 1) * (1 - level) < 2 - 1e-9:
        raise InputError(f"draws={draws} cannot place intervals of level={level}. Use {math.ceil(2 / (1 - level))}.")
    a, b, shape = _invertible_pair("relative_eigenvalues", x, y, spare_rows=1)
    ends = []
    for batch in slices(draws, WORKING_VALUES // a.p**2):
        null = (
            FactorSample(wishart_rows(batch.stop - batch.start, s.n, s.p, lambda _: generator), s.n) for s in (a, b)
        )
        ends.append(_eigenvalues(*null)[:, [0, -1]])
    largest, smallest = np.concatenate(ends).T
    estimate = np.where((a.cholesky.singular | b.cholesky.singular)[:, None], np.nan, _eigenvalues(a, b))
    upper, lower = np.quantile(largest, (1 + level) / 2), np.quantile(smallest, (1 - level) / 2)
    return shaped(shape, estimate=estimate, low=estimate / upper, high=estimate / lower)


def _invertible_pair(name: str, x: ArrayLike, y: ArrayLike, spare_rows: int) -> tuple[Sample, Sample, tuple[int, ...]]:
    a, b, shape = as_pair(name, x, y, 2)
    if min(a.n, b.n) < a.p + spare_rows:
        raise InputError(
            f"{name} needs n >= p + {spare_rows} in both groups, but has n = {a.n}, {b.n} and p = {a.p}. "
            "Try relative_distance."
        )
    if not shape and (a.cholesky.singular | b.cholesky.singular).any():
        raise InputError(f"{name} has no answer: {singular('the covariance matrix of a group')}.")
    return a, b, shape


def _eigenvalues(a: Sample, b: Sample) -> Floats:
    """Return the eigenvalues of S₂⁻¹S₁, largest first."""
    return np.linalg.svd(a.cholesky.lower.mT @ b.cholesky.inverse_root, compute_uv=False) ** 2


def _squared_products(s: Sample, other: Sample) -> Floats:
    """Return, for each centred row of `s`, the sum of its squared inner products with those of `other`."""
    if other.is_wide:
        return np.square(s.centred @ other.centred.mT).sum(axis=-1)
    return other.m * np.vecdot(s.centred @ other.cov, s.centred)


def _trace2_without_each_row(s: Sample) -> Floats:
    """Return the U-statistic for tr Σ² of the other rows, from the way each of its three summaries changes."""
    m, norms, squares = s.m, s.row_norms, _squared_products(s, s)
    share, shift = s.n / m, norms / m**2
    # Without row j, the squared length of row l about the new mean is Gₗₗ + 2Gⱼₗ/m + Gⱼⱼ/m².
    towards_long = (s.centred @ (norms[:, None] @ s.centred).mT)[..., 0]
    fourth = (
        m * s.q[:, None] + 4 * squares / m**2 + 4 * towards_long / m + shift * (s.n * shift + 2 * m * s.t1[:, None])
    )
    rest = SimpleNamespace(
        n=s.n - 1,
        m=m - 1,
        t1=(m * s.t1[:, None] - share * norms) / (m - 1),
        t2=(m**2 * s.t2[:, None] - 2 * share * squares + (share * norms) ** 2) / (m - 1) ** 2,
        q=(fourth - (share**2 * norms) ** 2) / (m - 1),
    )
    return unbiased_trace2(cast(Sample, rest))


def _jackknife(left_out: Sequence[Floats]) -> Floats:
    """Return the standard error, from the estimates without each row of each group."""
    return np.sqrt(add((each.shape[1] - 1) * each.var(axis=1) for each in left_out))


def _interval(
    estimate: Floats, se: Floats, level: float, shape: tuple[int, ...], least: float = -np.inf, most: float = np.inf
) -> dict[str, Any]:
    half = special.ndtri((1 + level) / 2) * se
    low, high = np.clip([estimate - half, estimate + half], least, most)
    return shaped(shape, estimate=estimate, se=se, low=low, high=high)
