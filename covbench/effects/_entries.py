"""Score each entry of the difference between two groups' correlation or covariance matrices."""

import math
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from covbench._arrays import WORKING_VALUES, Floats, slices
from covbench._errors import InputError, check_choice
from covbench.effects._pairs import as_pair, shaped
from covbench.methods._summaries.estimators import is_lost
from covbench.methods._summaries.sample import Sample
from covbench.multiplicity import fdr, fwer

_NEED_MORE = ("weighted_bh", "romano_wolf")  # than the p-values
_ADJUSTMENTS: dict[str, Callable[[Floats], dict[str, Any]]] = {
    "bh": fdr.benjamini_hochberg,
    "by": fdr.benjamini_yekutieli,
    "storey": fdr.storey_qvalues,
    **{name: getattr(module, name) for module in (fdr, fwer) for name in module.__all__ if name not in _NEED_MORE},
}
_MOST_ENTRIES = 50_000_000


def differing_correlations(
    x: ArrayLike, y: ArrayLike, *, scores: Literal["kurtosis", "fisher", "cai_liu"] = "kurtosis", adjust: str = "bh"
) -> dict[str, Any]:
    """Test each correlation for a difference between two independent groups.

    No column may be constant, or perfectly correlated with another.

    Parameters
    ----------
    x, y : array_like or DataFrame, shape (n, p) or (..., n, p)
        The groups, with at least 4 rows each.
    scores : {"kurtosis", "fisher", "cai_liu"}
        "fisher" assumes Gaussian data. "kurtosis", our own choice, assumes elliptical data, and widens Fisher's
        standard error for heavy tails. It finds little in skewed columns, and too much under very heavy tails.
        "cai_liu" is liberal, and is offered only for comparison.
    adjust : str
        "bh", "by" or "storey" to control the false discovery rate, "holm" for the chance of any false discovery, or
        the name of another function of `covbench.multiplicity` that needs only the p-values.

    Returns
    -------
    dict
        ``names``
            The two columns of each entry, row by row above the diagonal. They are positions if the data have no
            names.
        ``x``, ``y``
            The correlations in each group.
        ``scores``
            The z scores, which are positive where the correlation in `x` is the larger.
        ``p_values``, ``adjusted``
            The two-sided normal p-values, before and after they are adjusted for their number.

    Notes
    -----
    Let K be a third of the mean kurtosis of a group's columns, which is near 1 for Gaussian data.

    - "fisher" is (atanh r₁ − atanh r₂)/√[1/(n₁ − 3) + 1/(n₂ − 3)].
    - "kurtosis" replaces each numerator 1 under that root by the group's K(n + 1)/(n − 1).
    - "cai_liu" is (r₁ − r₂)/[(1 − max r̃²)√(K₁/n₁ + K₂/n₂)], where r̃ is r if abs(r) ≥ 2(1 − r²)√(K log p)/n, and
      otherwise 0.

    References
    ----------
    Cai and Liu (2016), J. Amer. Statist. Assoc. 111, 229–240, which was not consulted.

    Examples
    --------
    >>> from covbench.datasets import load_iris
    >>> from covbench.effects import differing_correlations
    >>> rows, _ = load_iris()
    >>> found = differing_correlations(rows[50:100], rows[100:])
    >>> found["names"][found["adjusted"] <= 0.05].tolist()
    [[2, 3]]
    """
    check_choice("scores", scores, ("kurtosis", "fisher", "cai_liu"))
    a, b, shape = as_pair("differing_correlations", x, y, 4)
    names = _names(x, y, a, 1, adjust)
    for group, s in zip("xy", (a, b), strict=True):
        if len(constant := np.flatnonzero((s.variances == 0).any(axis=0))):
            column = _columns(x, y, a.p)[constant[0]]
            raise InputError(f"Column {column} is constant in {group}, so it has no correlations. Leave it out.")
    found = correlation_scores(a, b, scores)
    if np.isnan(found[2]).any():
        first, second = names[np.isnan(found[2]).any(axis=0).argmax()]
        raise InputError(f"Columns {first} and {second} are perfectly correlated in a group. Leave one out.")
    return _tested(names, *found, adjust, shape)


def differing_covariances(x: ArrayLike, y: ArrayLike, *, adjust: str = "bh") -> dict[str, Any]:
    """Test each variance and covariance for a difference between two independent groups.

    Parameters
    ----------
    x, y : array_like or DataFrame, shape (n, p) or (..., n, p)
        The groups, with at least 3 rows each.
    adjust : str
        As in `differing_correlations`.

    Returns
    -------
    dict
        As from `differing_correlations`, with the diagonal included. ``x`` and ``y`` are covariances, with the
        divisor n − 1.

    Notes
    -----
    In each group, s and θ are the mean and variance (divisor n) of the product of two centred columns. The score is
    (s₁ − s₂)/√(θ₁/n₁ + θ₂/n₂), as in `two_sample.cai_2013`. It assumes no law, but is liberal in small groups, and
    very liberal for the variances if one group is far smaller than the other.

    References
    ----------
    Cai, Liu and Xia (2013), J. Amer. Statist. Assoc. 108, 265–277, which was not consulted.
    """
    a, b, shape = as_pair("differing_covariances", x, y, 3)
    names = _names(x, y, a, 0, adjust)
    first, second, scores = _covariance_scores(a, b)
    if np.isnan(scores).any():
        one, other = names[np.isnan(scores).any(axis=0).argmax()]
        raise InputError(f"The covariance of columns {one} and {other} has no variance. Leave constant columns out.")
    return _tested(names, first, second, scores, adjust, shape)


def correlation_scores(a: Sample, b: Sample, kind: str = "kurtosis") -> tuple[Floats, Floats, Floats]:
    """Return both groups' correlations and their scores, with NaN for a constant column or a perfect correlation."""
    with np.errstate(all="ignore"):
        columns = [s.centred / np.sqrt(s.variances * (s.m / s.n))[:, None] for s in (a, b)]
        r1, r2 = (upper_products(z, 1) for z in columns)
        kurtoses = (np.square(np.square(z)).mean(axis=1) for z in columns)
        k1, k2 = ((np.nansum(each, axis=1) / np.isfinite(each).sum(axis=1))[:, None] / 3 for each in kurtoses)
        if kind == "cai_liu":
            kept = [
                np.where(np.abs(r) >= 2 * (1 - r**2) * np.sqrt(k * math.log(s.p)) / s.n, r**2, 0)
                for r, k, s in ((r1, k1, a), (r2, k2, b))
            ]
            scores = (r1 - r2) / ((1 - np.maximum(*kept)) * np.sqrt(k1 / a.n + k2 / b.n))
        else:
            k1, k2 = (k * (s.n + 1) / s.m if kind == "kurtosis" else np.ones_like(k) for k, s in ((k1, a), (k2, b)))
            scores = (np.arctanh(r1) - np.arctanh(r2)) / np.sqrt(k1 / (a.n - 3) + k2 / (b.n - 3))
        return r1, r2, np.where(is_lost(1 - np.maximum(np.abs(r1), np.abs(r2)), 1), np.nan, scores)


def _covariance_scores(a: Sample, b: Sample) -> tuple[Floats, Floats, Floats]:
    first, second = upper_products(a.centred, 0), upper_products(b.centred, 0)
    fourth = upper_products(a.centred**2, 0) / a.n + upper_products(b.centred**2, 0) / b.n
    variance = fourth - (first**2 / a.n + second**2 / b.n)
    scores = (first - second) / np.sqrt(np.where(is_lost(variance, fourth), np.nan, variance))
    return first * (a.n / a.m), second * (b.n / b.m), scores


def upper_products(rows: Floats, offset: int) -> Floats:
    """Return XᵀX/n row by row, from the diagonal if `offset` is 0 and from above it if 1, without forming it whole."""
    _, n, p = rows.shape
    strips = (rows[..., strip].mT @ rows[..., strip.start :] for strip in slices(p, max(WORKING_VALUES // p, 64)))
    kept = [each[:, np.triu(np.ones(each.shape[1:], bool), offset)] for each in strips]
    return np.concatenate(kept, axis=1) / n


def _columns(x: object, y: object, p: int) -> NDArray[Any]:
    named = next((each.columns for each in (x, y) if hasattr(each, "columns")), None)
    return np.arange(p) if named is None else np.fromiter(named, object, p)


def _names(x: object, y: object, s: Sample, offset: int, adjust: str) -> NDArray[Any]:
    """Return the two columns of each entry, once the work is known to be possible."""
    check_choice("adjust", adjust, _ADJUSTMENTS)
    if s.p <= offset:
        raise InputError("One column has no correlation. Pass at least two, or use differing_covariances.")
    if (count := s.count * math.comb(s.p + 1 - offset, 2)) > _MOST_ENTRIES:
        raise InputError(f"The data have {count:,} entries, and the limit is {_MOST_ENTRIES:,}. Pass fewer columns.")
    return _columns(x, y, s.p)[np.column_stack(np.triu_indices(s.p, offset))]


def _tested(
    names: NDArray[Any], x: Floats, y: Floats, scores: Floats, adjust: str, shape: tuple[int, ...]
) -> dict[str, Any]:
    p_values, adjusted = 2 * special.ndtr(-np.abs(scores)), np.empty_like(scores)
    for row, result in zip(adjusted, map(_ADJUSTMENTS[adjust], p_values), strict=True):
        row[:] = result.get("qvals", result.get("pvals_adj"))
    return {"names": names} | shaped(shape, x=x, y=y, scores=scores, p_values=p_values, adjusted=adjusted)
