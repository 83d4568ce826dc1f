"""A test for ordered columns, made one super-diagonal at a time."""

import math
from typing import Literal

import numpy as np
from scipy import special

from covbench._arrays import Floats
from covbench.methods._core import Domain, Outcome, declare
from covbench.methods._core.cost import summary_cost
from covbench.methods._formulas.groups import NO_VARIANCE, log_tail
from covbench.methods._summaries.estimators import is_lost
from covbench.methods._summaries.groups import Groups
from covbench.methods._summaries.sample import FactorSample
from covbench.methods.two_sample._hypothesis import TWO_SAMPLE


@declare(
    TWO_SAMPLE,
    domain=Domain(min_n=4, min_p=2, needs_rows=True),
    assumptions="columns in a meaningful order, large p",
    aimed_at="differences near the diagonal",
    citation="He and Chen (2018), Statist. Sinica 28, 2671–2696",
    invariant_to={"row_order", "units", "group_order"},
    caveat="Liberal with its normal tail, and blind beyond lag p^0.7. The upper tails, and one p-value for all the "
    "lags, are our own choice.",
    covtest_names=("he_2018_two_sample",),
    check="adjusted",
    source="The R package UHDtst gives the same statistic once one slip in it is mended: a divisor has n − 1 for n − "
    "2. Its p-values are two-sided, and were not compared.",
    cost=lambda sizes, p, max_lag, **_: (1 + _last_lag(p, max_lag)) * (5e-6 + summary_cost(sizes, p)),
)
def he_2018(g: Groups, *, approx: Literal["normal", "chi2"] = "normal", max_lag: int | None = None) -> Outcome:
    r"""Test Σ₁ = Σ₂ by comparing each super-diagonal near the main one.

    The published method controls the false discovery rate over the lags. We join them into one p-value, by
    Simes' rule.

    Parameters
    ----------
    approx : {"normal", "chi2"}
        The null law of each lag's z. It is skewed, so the normal tail is liberal; "chi2", our own form,
        refers d + z√(2d) to χ²(d), where d is the number of entries at that lag.
    max_lag : int, optional
        The last lag, at most p − 1. The default is ⌊p^0.7⌋.

    Notes
    -----
    For each lag q from 0, z is a U-statistic for the squared distance between the groups' q-th super-diagonals,
    over its standard error. The statistic is the largest z. With L lags, whose upper-tail p-values in ascending
    order are P₁, P₂ and so on, the p-value is

    .. math::

        \min_j \frac{L P_j}{j}.

    Every alternative lies in the upper tail, but that choice adds to the excess of the normal law. At the level
    0.05 the simulated size is about 0.15, and would be 0.11 with both tails.
    """
    lags = np.arange(_last_lag(g.p, max_lag) + 1)
    squares = [np.einsum("bij,bij->bj", s.centred, s.centred) for s in g.samples]
    z = np.stack([_lag_score(g, squares, lag) for lag in lags.tolist()], axis=1)
    logs = special.log_ndtr(-z) if approx == "normal" else _log_chi2_tail(z, g.p - lags)
    simes = (np.sort(logs, axis=1) + np.log(len(lags) / (lags + 1))).min(axis=1)
    stat = z.max(axis=1)
    return Outcome(stat, np.exp(simes), -simes).unless(np.isposinf(stat), NO_VARIANCE)


def _last_lag(p: int, max_lag: int | None) -> int:
    return min(math.floor(p**0.7 + 1e-9) if max_lag is None else max_lag, p - 1)


def _lag_score(g: Groups, squares: list[Floats], lag: int) -> Floats:
    """Return z for one lag; infinity where it has no standard error."""
    entries, residuals = [], []
    distance, variance, terms = np.zeros((3, g.count))
    for s, square in zip(g.samples, squares, strict=True):
        n, m, width = s.n, s.m, g.p - lag
        products = s.centred[..., :width] * s.centred[..., lag:]
        sums = (np.ones((1, n)) @ products)[:, 0]
        flat = products.reshape(g.count, -1)
        distance += (
            m * (n - 2) * np.vecdot(sums, sums)
            + np.vecdot(square[:, :width], square[:, lag:])
            - n * m * np.vecdot(flat, flat)
        ) / (n * m * (n - 2) * (n - 3))
        entries.append(sums / m)
        products -= entries[-1][:, None]
        # The variance needs WWᵀ only through traces, which a sample finds by the cheaper route.
        residual = FactorSample(products, n)
        residuals.append(residual)
        variance += 2 * (residual.t2 - residual.q / m) / n**2
        terms += residual.t2 / n**2
    x, y = g.samples
    variance += 4 * Groups(residuals).cross(0, 1) * x.m * y.m / (x.n * y.n) ** 2
    z = (distance - 2 * np.vecdot(*entries)) / np.sqrt(variance)
    return np.where(is_lost(variance, terms), np.inf, z)


def _log_chi2_tail(z: Floats, df: Floats) -> Floats:
    """Return the log of the χ²(df) tail at z standard deviations above its mean."""
    shape = df / 2
    half = np.maximum(shape + z * np.sqrt(shape), 0)
    far = shape * np.log(half) - half - special.gammaln(shape) - np.log(half - shape + 1)
    return log_tail(special.gammaincc(shape, half), far)
