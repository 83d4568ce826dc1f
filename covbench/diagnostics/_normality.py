"""Tests that the rows of a sample are multivariate normal."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike
from scipy import special

from covbench._arrays import Floats, as_rows, centred, singular_below, unit_columns
from covbench._errors import InputError, check_flag
from covbench._result import TestResult, described

# A square of this many pairs of rows stays in the processor's cache.
_TILE = 256


def mardia(x: ArrayLike, *, exact_moments: bool = False) -> dict[str, TestResult]:
    """Test multivariate normality by Mardia's skewness and kurtosis.

    Parameters
    ----------
    x : array_like, shape (n, p)
        One row for each observation, with n ≥ p + 2 and no redundant column.
    exact_moments : bool
        Whether to scale by the skewness's exact mean and the kurtosis's exact mean and variance at this n.
        **Set it unless n is well above p².** The default gives the values of R's MVN package.

    Returns
    -------
    dict
        ``skewness`` and ``kurtosis``, each with ``stat`` and ``p_value``. The skewness is referred to χ², with
        the small-sample factor that gives it its exact mean if n < 20 or `exact_moments` is set. The kurtosis is a
        two-sided z score, which is positive for heavy tails.

    Notes
    -----
    The covariance divides by n. Without `exact_moments`, the kurtosis z of normal rows has a mean near
    −p / √(2n), so that test rejects far too often once p² exceeds n, while the skewness test hardly ever
    rejects. For a long sample, the time grows in proportion to n.

    References
    ----------
    Mardia (1970), Biometrika 57, 519–530; Mardia (1974), Sankhyā B 36, 115–128.
    """
    exact_moments = check_flag("exact_moments", exact_moments)
    z = whitened(x)
    n, p = z.shape
    skewness = _sum_of_cubed_products(z) / (6 * n)
    if exact_moments or n < 20:
        skewness *= (p + 1) * (n + 1) * (n + 3) / (n * ((n + 1) * (p + 1) - 6))
    mean, variance = kurtosis_moments(n, p, exact_moments)
    kurtosis = (float(np.mean(np.vecdot(z, z) ** 2)) - mean) / math.sqrt(variance)
    return {
        "skewness": _chi2(skewness, math.comb(p + 2, 3)),
        "kurtosis": TestResult(stat=kurtosis, p_value=2 * float(special.ndtr(-abs(kurtosis)))),
    }


def henze_zirkler(x: ArrayLike) -> TestResult:
    """Test multivariate normality by a weighted distance between characteristic functions.

    Parameters
    ----------
    x : array_like, shape (n, p)
        One row for each observation, with n ≥ p + 2 and no redundant column.

    Returns
    -------
    dict
        ``stat``, and its ``p_value`` from a log-normal approximation, as in R's MVN package.

    Notes
    -----
    The test looks at the whole law of the rows. With dozens of columns it is conservative, and with hundreds it can
    miss even strong skewness.

    Every pair of rows is visited, so the time grows with n², though the memory does not. For a very long
    sample, pass a random subset of the rows or use `mardia`.

    References
    ----------
    Henze and Zirkler (1990), Commun. Stat. Theory Methods 19, 3595–3617.
    """
    z = whitened(x)
    n, p = z.shape
    b = (n * (2 * p + 1) / 4) ** (2 / (p + 4)) / 2  # the square of the smoothing parameter
    mean_excess, variance = _henze_zirkler_moments(b, p)
    if variance < np.finfo(float).tiny:
        raise InputError(
            f"x has {p} columns, too many for henze_zirkler: its null variance underflows. "
            "Test a subset of the columns."
        )
    # Two extra columns make the product of rows i and j equal to −b |z_i − z_j|² / 2.
    squares, ones = np.vecdot(z, z), np.ones(n)
    left, right = np.column_stack([z, squares, ones]), b * np.column_stack([z, -ones / 2, -squares / 2])
    between = _sum_over_distinct_pairs(left, right, lambda tile: np.exp(tile, out=tile))
    to_normal = (1 + b) ** (-p / 2) * float(np.exp(-b * squares / (2 + 2 * b)).sum())
    # The pairs (i, i) add exactly 1, which would swamp the rest when p is large; so work with the excess.
    excess = between / n - 2 * to_normal + n * (1 + 2 * b) ** (-p / 2)
    log_variance = math.log1p(variance / (1 + mean_excess) ** 2)
    score = (math.log1p(excess) - math.log1p(mean_excess) + log_variance / 2) / math.sqrt(log_variance)
    return TestResult(stat=1 + excess, p_value=float(special.ndtr(-score)))


def royston(x: ArrayLike) -> TestResult:
    """Test multivariate normality by combining a test of each column, with allowance for their correlation.

    Parameters
    ----------
    x : array_like, shape (n, p)
        One row for each observation, with 4 ≤ n ≤ 2000, p < n and no constant column.

    Returns
    -------
    dict
        ``stat``, Royston's H, and its ``p_value`` from χ² with the equivalent degrees of freedom.

    Notes
    -----
    As in R's MVN package, a column gets the Shapiro–Francia statistic if its kurtosis exceeds 3 and Shapiro–Wilk's
    otherwise. That makes the test liberal, and more so as p grows. It cannot see a departure that leaves each
    column normal. The time grows with n log n.

    References
    ----------
    Royston (1983), Appl. Stat. 32, 121–133; Royston (1992), Stat. Comput. 2, 117–119.
    """
    columns = _standardised(x, spare_rows=1)
    n = len(columns)
    if not 4 <= n <= 2000:
        way_out = "Pass more rows." if n < 4 else "Use mardia, or pass a random subset of the rows."
        raise InputError(f"x has {n} rows, but royston's approximation holds for 4 to 2000. {way_out}")
    df = _equivalent_df(columns)
    scores = _normalised_shapiro(np.array([_shapiro(column) for column in columns.T]), n)
    statistic = df * float(np.mean(special.ndtri_exp(special.log_ndtr(-scores) - math.log(2)) ** 2))
    return _chi2(statistic, df)


def _chi2(statistic: float, df: float) -> TestResult:
    return described(TestResult(stat=statistic, p_value=float(special.chdtrc(df, statistic))), df=df)


def _standardised(x: ArrayLike, spare_rows: int) -> Floats:
    """Return centred columns of length 1."""
    rows = as_rows("x", x)
    n, p = rows.shape
    if n < p + spare_rows:
        raise InputError(
            f"x has n = {n} rows and p = {p} columns, but this normality test needs n >= p + {spare_rows}. "
            "Test a subset of the columns."
        )
    columns = unit_columns(centred(rows))
    constant = np.flatnonzero(~columns.any(axis=0))
    if constant.size:
        raise InputError(f"x has {constant.size} constant column(s), the first at index {constant[0]}. Drop them.")
    return columns


def whitened(x: ArrayLike) -> Floats:
    """Return the rows in coordinates where their mean is 0 and their covariance, with divisor n, is I."""
    # Any p + 1 rows whiten to the same regular simplex, which says nothing about their law.
    basis, triangle = np.linalg.qr(_standardised(x, spare_rows=2))
    redundant = np.flatnonzero(np.diag(triangle) ** 2 <= singular_below(len(triangle)))
    if redundant.size:
        raise InputError(
            f"x has a singular covariance matrix: the column at index {redundant[0]} "
            "is a linear combination of earlier ones. Drop it."
        )
    return math.sqrt(len(basis)) * basis


def _sum_over_distinct_pairs(left: Floats, right: Floats, function: Callable[[Floats], Floats]) -> float:
    """Return the sum over i ≠ j of function(left[i] · right[j]), which must be symmetric in i and j."""
    total = 0.0
    for i in range(0, len(left), _TILE):
        rows = left[i : i + _TILE]
        total += np.triu(function(rows @ right[i : i + _TILE].T), 1).sum()
        total += sum(function(rows @ right[j : j + _TILE].T).sum() for j in range(i + _TILE, len(left), _TILE))
    return 2 * float(total)


def _sum_of_cubed_products(z: Floats) -> float:
    """Return the sum over all i and j of (z[i] · z[j])³."""
    n, p = z.shape
    if 2 * p**2 < n:
        # It is also the squared norm of the tensor of third moments, which costs n p³ and not n² p.
        return float(sum(np.sum(((z.T * column) @ z) ** 2) for column in z.T))
    return _sum_over_distinct_pairs(z, z, lambda tile: tile * tile * tile) + float(np.sum(np.vecdot(z, z) ** 3))


def kurtosis_moments(n: int, p: int, exact: bool) -> tuple[float, float]:
    """Return the mean and variance of Mardia's kurtosis for normal rows."""
    limit = p * (p + 2)
    if not exact:
        return limit, 8 * limit / n
    if n == 3:
        raise InputError("x has 3 rows, whose kurtosis is always the same. Pass at least 4.")
    variance = 8 * limit * (n - 3) * (n - p - 1) * (n - p + 1) / ((n + 1) ** 2 * (n + 3) * (n + 5))
    return limit * (n - 1) / (n + 1), variance


def _henze_zirkler_moments(b: float, p: int) -> tuple[float, float]:
    """Return the limiting mean, less 1, and variance of the statistic for normal rows."""
    a, w, pairs = 1 + 2 * b, (1 + b) * (1 + 3 * b), p * (p + 2)
    mean_excess = -(a ** (-p / 2)) * (1 + p * b / a + pairs * b**2 / (2 * a**2))
    variance = (
        2 * (1 + 4 * b) ** (-p / 2)
        + 2 * a**-p * (1 + 2 * p * b**2 / a**2 + 3 * pairs * b**4 / (4 * a**4))
        - 4 * w ** (-p / 2) * (1 + 3 * p * b**2 / (2 * w) + pairs * b**4 / (2 * w**2))
    )
    return mean_excess, variance


def _shapiro(column: Floats) -> float:
    """Return Shapiro–Francia's W for a heavy-tailed column and Shapiro–Wilk's otherwise; it has length 1."""
    n = len(column)
    if n * np.sum(column**4) > 3:
        quantiles = special.ndtri((np.arange(1, n + 1) - 3 / 8) / (n + 1 / 4))
        return float((np.sort(column) @ quantiles) ** 2 / (quantiles @ quantiles))
    from scipy.stats import shapiro

    return float(shapiro(column).statistic)


def _normalised_shapiro(w: Floats, n: int) -> Floats:
    """Return Royston's transformation of W, which is standard normal for normal columns."""
    value = np.log(np.maximum(1 - w, np.finfo(float).eps))
    if n <= 11:
        value = -np.log(0.459 * n - 2.273 - value)
        mean = polyval(n, (0.544, -0.39978, 0.025054, -0.0006714))
        log_deviation = polyval(n, (1.3822, -0.77857, 0.062767, -0.0020322))
    else:
        mean = polyval(math.log(n), (-1.5861, -0.31082, -0.083751, 0.0038915))
        log_deviation = polyval(math.log(n), (-0.4803, -0.082676, 0.0030302))
    return (value - mean) / math.exp(log_deviation)


def _equivalent_df(columns: Floats) -> float:
    """Return the number of independent columns that these correlated ones are worth."""
    n, p = columns.shape
    r = np.minimum((columns.T @ columns)[np.triu_indices(p, 1)], 1)
    v = polyval(math.log(n), (0.21364, 0, 0.015124, -0.0018034))
    inflation = 1 + 2 / p * float(np.sum(r**5 * (1 - 0.715 * (1 - r) ** 0.715 / v)))
    if inflation <= 0:
        raise InputError(
            f"x has {p} correlated columns, for which royston's degrees of freedom are not positive. "
            "Test a subset of the columns."
        )
    return p / inflation
