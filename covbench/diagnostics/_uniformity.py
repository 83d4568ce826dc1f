"""How far a list of p-values is from uniform."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from covbench._arrays import Floats, Seed
from covbench._errors import MOST_DRAWS, check_count, check_number
from covbench._result import TestResult
from covbench.diagnostics._null_laws import KS_EXACT_UP_TO, ad_tail, cramer_von_mises, cramer_von_mises_tail, ks_tail
from covbench.multiplicity._pvalues import ranks, sorted_pvalues

_TAIL_LEVELS = (0.05, 0.01, 0.001)


def analyze_pvalues(pvals: ArrayLike, num_permutations: int = 1000, seed: Seed = 0) -> dict[str, Any]:
    """Measure how far independent p-values are from uniform, as they should be under a true null.

    A study saves these measures for every test in every ``h0`` cell, as ``diagnostics.csv``.

    Parameters
    ----------
    pvals : array_like, shape (m,)
        Independent values in [0, 1]. Missing ones (NaN) are left out.
    num_permutations : int
        The number of uniform samples that are simulated for ``perm_l2_pval``.
    seed : int, Generator or None
        The source of those samples.

    Returns
    -------
    dict
        ``ks``, ``ad``
            The two-sided Kolmogorov–Smirnov test and the Anderson–Darling test, each with ``stat`` and ``p_value``.
        ``ecdf_deviation``
            ``linf`` and ``l2``, the largest and the root-mean-square gap between the empirical and the uniform
            distribution function.
        ``inflation_factor``
            The median of the χ²(1) values that have these p-values, over that law's median. It is above 1 for a
            liberal test.
        ``storey_pi0``
            Twice the share of p-values of at least 0.5, capped at 1. It is below 1 for a liberal test.
        ``tail_tests``
            For each of the levels 0.05, 0.01 and 0.001: the ``count`` of p-values at or below it, the ``expected``
            count, and ``binom_p``, the binomial p-value of an excess, which is small for a liberal test.
        ``qq_fit``
            The ``slope`` and ``intercept`` of the sorted −log₁₀ p against its mean for uniform values. The slope is
            above 1 for a liberal test. Both are NaN for a single p-value.
        ``perm_l2_pval``
            The simulated p-value of ``l2``.

    Notes
    -----
    ``ks``, ``ad`` and ``perm_l2_pval`` react to a conservative test as well as to a liberal one, and to the steps in a
    resampling test's p-values. With enough replicates they detect departures that are too small to matter, whereas
    ``tail_tests`` shows the levels that people use.

    The Kolmogorov–Smirnov p-value is exact for up to 10,000 values, and a corrected limit beyond. The Anderson–Darling
    p-value is Marsaglia and Marsaglia's approximation; past A² = 6, where theirs levels off, it follows the decay of
    the limit law. m times the square of ``l2`` has almost the same law for all large m, so the simulated samples have
    at most 200 values.

    Where a logarithm or a quantile would be infinite, 0 counts as 2.2e-308 and 1 as 1 − 1.1e-16. Even so, a few zeros
    dominate ``qq_fit``.

    References
    ----------
    Marsaglia and Marsaglia (2004), J. Stat. Softw. 9(2).

    Examples
    --------
    >>> from covbench.diagnostics import analyze_pvalues
    >>> result = analyze_pvalues([0.001, 0.01, 0.03, 0.2, 0.35, 0.45, 0.65, 0.75, 0.85, 0.95])
    >>> round(result["ks"].pvalue, 3), result["tail_tests"][0.05]["count"]
    (0.389, 3)
    """
    p = sorted_pvalues(pvals)
    draws = check_count("num_permutations", num_permutations, limit=MOST_DRAWS)
    m = len(p)
    above = ranks(p) / m - p
    largest_gap = float(max(above.max(), 1 / m - above.min()))
    squared_gaps = float(cramer_von_mises(p))
    interior = np.clip(p, np.finfo(float).tiny, 1 - np.finfo(float).epsneg)
    return {
        "ks": TestResult(stat=largest_gap, p_value=ks_tail(largest_gap, m)),
        "ad": _anderson_darling(interior),
        "ecdf_deviation": {"linf": largest_gap, "l2": math.sqrt(squared_gaps / m)},
        "inflation_factor": _inflation_factor(interior),
        "storey_pi0": min(1.0, 2 * float(np.mean(p >= 0.5))),
        "tail_tests": {level: _tail_test(p, level) for level in _TAIL_LEVELS},
        "qq_fit": _qq_fit(interior),
        "perm_l2_pval": cramer_von_mises_tail(squared_gaps, m, draws, seed),
    }


def flatten(result: Mapping[Any, Any]) -> dict[str, float]:
    """Return a result of `analyze_pvalues` as one table row, with nested keys joined by underscores."""
    row: dict[str, float] = {}
    for key, value in result.items():
        if isinstance(value, Mapping):
            row |= {f"{key}_{inner}": number for inner, number in flatten(value).items()}
        else:
            row[str(key)] = value
    return row


def ks_critical(m: int, level: float = 0.95) -> float:
    """Return the half-width of a band that holds the whole distribution function of m uniform values.

    Each edge gets half of 1 − `level`. That counts twice the paths that cross both edges, so the band
    covers slightly more often than stated: by less than 1e-6 at 0.95.
    """
    m = check_count("m", m)
    miss = 1 - check_number("level", level, 0, 1)
    if m <= KS_EXACT_UP_TO:
        return float(special.smirnovi(m, miss / 2))
    return math.sqrt(math.log(2 / miss) / (2 * m)) - 1 / (6 * m)


def expected_log_pvalues(m: int) -> Floats:
    """Return the mean of −log₁₀ p at each rank among m uniform values, smallest p first."""
    return np.cumsum(1 / np.arange(m, 0, -1))[::-1] / math.log(10)


def _anderson_darling(p: Floats) -> TestResult:
    m = len(p)
    statistic = -m - float(np.mean((2 * ranks(p) - 1) * (np.log(p) + np.log1p(-p[::-1]))))
    return TestResult(stat=statistic, p_value=ad_tail(statistic, m))


def _inflation_factor(p: Floats) -> float:
    middle = p[[(len(p) - 1) // 2, len(p) // 2]]
    return float(special.chdtri(1, middle).mean() / special.chdtri(1, 0.5))


def _tail_test(p: Floats, level: float) -> dict[str, float]:
    m, count = len(p), int(np.searchsorted(p, level, side="right"))
    at_least = float(special.betainc(count, m - count + 1, level)) if count else 1.0
    return {"count": count, "expected": m * level, "binom_p": at_least}


def _qq_fit(p: Floats) -> dict[str, float]:
    if len(p) < 2:
        return {"slope": math.nan, "intercept": math.nan}
    expected, observed = expected_log_pvalues(len(p)), -np.log10(p)
    centred = expected - expected.mean()
    slope = float(centred @ observed / (centred @ centred))
    return {"slope": slope, "intercept": float(observed.mean() - slope * expected.mean())}
