"""The eigenvalues of a sample covariance matrix, and what they say about its rank and conditioning."""

import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from covbench._arrays import Floats, as_rows, centred, singular_below, unit_columns
from covbench._errors import InputError, check_flag

# Inverting such a matrix loses half the digits of a float.
_ILL_CONDITIONED = 1e8
# The rule of thumb of Belsley, Kuh and Welsch (1980).
_COLLINEAR_INDEX = 30


def eigen_spectrum(x: ArrayLike, *, center: bool = True) -> dict[str, Any]:
    """Return the eigenvalues of the sample covariance matrix, and the range that noise alone would fill.

    Parameters
    ----------
    x : array_like, shape (n, p)
        One row for each observation.
    center : bool
        Whether to subtract the mean and divide by n − 1. Pass False if the mean is known to be zero; the divisor is
        then n.

    Returns
    -------
    dict
        ``eigenvalues``
            All p of them, largest first.
        ``mp_q``
            The ratio q of p to the divisor.
        ``mp_min``, ``mp_max``
            The Marchenko–Pastur bounds, which are (1 − √q)² and (1 + √q)² times the mean eigenvalue.

    Notes
    -----
    If the covariance is a multiple of the identity, the non-zero eigenvalues fill these bounds as n and p grow. They
    are limits and not critical values. An eigenvalue far above them suggests a factor, but one just outside is common
    in noise.
    """
    rows, df = _deviations(x, center)
    eigenvalues = _squared_singular_values(rows, df) / df
    q, variance = len(eigenvalues) / df, float(eigenvalues.mean())
    return {
        "eigenvalues": eigenvalues,
        "mp_min": variance * (1 - math.sqrt(q)) ** 2,
        "mp_max": variance * (1 + math.sqrt(q)) ** 2,
        "mp_q": q,
    }


def condition_and_rank(x: ArrayLike, *, center: bool = True, warn: bool = True) -> dict[str, Any]:
    """Say whether the sample covariance matrix can be inverted, as the likelihood ratio tests require.

    Parameters
    ----------
    x : array_like, shape (n, p)
        One row for each observation.
    center : bool
        As in `eigen_spectrum`.
    warn : bool
        Whether to issue the warnings as well as return them.

    Returns
    -------
    dict
        ``condition_number``
            The largest eigenvalue over the smallest; infinite if the rank is below p.
        ``numerical_rank``
            The rank, judged on the correlation matrix so that it does not depend on the columns' units.
        ``effective_rank``
            The exponential of the entropy of the eigenvalues' shares of their sum. It is k if k eigenvalues are
            equal and the rest are 0.
        ``eigenvalues``
            All p of them, largest first.
        ``warnings``
            A list with the text of each warning.

    Warns
    -----
    UserWarning
        If the rank is below p. The text names the cause: too few rows, constant columns or linear dependence. At
        full rank, it warns of a condition number above 10⁸, and of strong collinearity, which is a condition index
        (the root of the correlation matrix's condition number) above 30.
    """
    warn = check_flag("warn", warn)
    rows, df = _deviations(x, center)
    p = rows.shape[1]
    eigenvalues = _squared_singular_values(rows, df) / df
    of_correlation = _squared_singular_values(unit_columns(rows), df)
    rank = int(np.count_nonzero(of_correlation > singular_below(p)))
    condition = float(eigenvalues[0] / eigenvalues[-1]) if rank == p and eigenvalues[-1] else math.inf
    if rank < p:
        messages = [_rank_warning(rows, rank, df)]
    else:
        messages = _conditioning_warnings(condition, math.sqrt(of_correlation[0] / of_correlation[-1]))
    if warn:
        for message in messages:
            warnings.warn(message, stacklevel=2)
    total = eigenvalues.sum()
    return {
        "condition_number": condition,
        "numerical_rank": rank,
        "effective_rank": math.exp(special.entr(eigenvalues / total).sum()) if total else 0.0,
        "eigenvalues": eigenvalues,
        "warnings": messages,
    }


def _deviations(x: ArrayLike, center: bool) -> tuple[Floats, int]:
    """Return the rows about their mean, and their degrees of freedom."""
    rows = as_rows("x", x)
    if np.abs(rows).max() > 1e150:
        raise InputError("x has values above 1e150, whose squares overflow. Rescale it to ordinary units.")
    if not check_flag("center", center):
        return rows, len(rows)
    if len(rows) < 2:
        raise InputError("x has 1 row, which has no covariance. Pass at least 2.")
    return centred(rows), len(rows) - 1


def _squared_singular_values(rows: Floats, df: int) -> Floats:
    """Return one value for each column, largest first; at most `df` of them are not zero."""
    n, p = rows.shape
    tall = rows if n >= p else rows.T
    values = np.linalg.eigvalsh(tall.T @ tall)[::-1][:df]
    if values[-1] < values[0] / _ILL_CONDITIONED:
        # The product is several times faster, but rounds away eigenvalues that are this small.
        values = np.linalg.svd(tall, compute_uv=False)[:df] ** 2
    return np.pad(values, (0, p - len(values)))


def _rank_warning(rows: Floats, rank: int, df: int) -> str:
    n, p = rows.shape
    varying = int(np.count_nonzero(rows.any(axis=0)))
    causes = []
    if df < p:
        causes.append(f"{n} rows allow at most rank {df}")
    if varying < p:
        causes.append(f"{p - varying} column(s) are constant")
    if rank < min(df, varying):
        causes.append(f"some {'rows' if df < varying else 'columns'} are linear combinations of others")
    way_out = "Use a test made for p > n." if df < varying else "Drop the redundant columns."
    cause = ", and ".join(causes)
    return f"The covariance matrix is rank deficient, with rank {rank} of {p}: {cause}. {way_out}"


def _conditioning_warnings(condition: float, index: float) -> list[str]:
    messages = []
    if condition > _ILL_CONDITIONED:
        way_out = (
            "Drop nearly redundant columns." if index**2 > _ILL_CONDITIONED else "Put the columns on similar scales."
        )
        messages.append(f"The covariance matrix is ill-conditioned, with condition number {condition:.3g}. {way_out}")
    if index > _COLLINEAR_INDEX:
        messages.append(
            f"The columns show strong collinearity, with condition index {index:.3g}. "
            "Drop nearly redundant columns, or use a test that needs no inverse."
        )
    return messages
