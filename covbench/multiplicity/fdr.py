"""Procedures that control the false discovery rate: the expected share of true nulls among the rejections."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from covbench._arrays import Floats
from covbench._errors import InputError
from covbench.multiplicity._pi0 import estimate_pi0
from covbench.multiplicity._pvalues import adjust, as_pvalues, as_vector, decide, ranks, step_down, step_up

__all__ = [
    "benjamini_hochberg",
    "benjamini_liu",
    "benjamini_yekutieli",
    "blanchard_roquain",
    "storey_qvalues",
    "weighted_bh",
]


def benjamini_hochberg(pvals: ArrayLike, alpha: float = 0.05) -> dict[str, Any]:
    """Control the false discovery rate of independent or positively dependent tests.

    Parameters
    ----------
    pvals : array_like, shape (m,)
        P-values in [0, 1], with NaN for a missing one.
    alpha : float
        The false discovery rate to control.

    Returns
    -------
    dict
        ``rejected`` and ``qvals``, arrays in the order of the input; ``alpha`` and ``method``.

    References
    ----------
    Benjamini and Hochberg (1995), J. R. Stat. Soc. B 57, 289–300.

    Examples
    --------
    >>> from covbench.multiplicity import fdr
    >>> fdr.benjamini_hochberg([0.01, 0.5, 0.02, 0.8])["qvals"].round(3).tolist()
    [0.04, 0.667, 0.04, 0.8]
    """
    return decide("BH", "qvals", adjust(as_pvalues(pvals), _linear_step_up), alpha)


def benjamini_yekutieli(pvals: ArrayLike, alpha: float = 0.05) -> dict[str, Any]:
    """Control the false discovery rate under any dependence.

    The values of `benjamini_hochberg` are multiplied by 1 + 1/2 + ... + 1/m.

    Parameters
    ----------
    pvals : array_like, shape (m,)
        P-values in [0, 1], with NaN for a missing one.
    alpha : float
        The false discovery rate to control.

    Returns
    -------
    dict
        ``rejected`` and ``qvals``, arrays in the order of the input; ``alpha`` and ``method``.

    References
    ----------
    Benjamini and Yekutieli (2001), Ann. Stat. 29, 1165–1188.
    """
    qvals = adjust(as_pvalues(pvals), lambda p: _linear_step_up(p) * np.sum(1 / ranks(p)))
    return decide("BY", "qvals", qvals, alpha)


def weighted_bh(pvals: ArrayLike, weights: ArrayLike, alpha: float = 0.05) -> dict[str, Any]:
    """Apply `benjamini_hochberg` to p-values divided by weights that were chosen without seeing them.

    Use it to favour some hypotheses. The tests must be independent or positively dependent.

    Parameters
    ----------
    pvals : array_like, shape (m,)
        P-values in [0, 1], with NaN for a missing one.
    weights : array_like, shape (m,)
        Non-negative numbers, matched to `pvals` by position, and scaled here to mean 1 over the p-values that are
        present. A hypothesis of weight 0 gets the adjusted value 1, but still counts towards m.
    alpha : float
        The false discovery rate to control.

    Returns
    -------
    dict
        ``rejected`` and ``qvals``, arrays in the order of the input; ``alpha`` and ``method``.

    References
    ----------
    Genovese, Roeder and Wasserman (2006), Biometrika 93, 509–524.
    """
    p, given = as_pvalues(pvals), as_vector("weights", weights)
    if len(given) != len(p):
        raise InputError(f"weights has {len(given)} entries and pvals has {len(p)}. Give each p-value one.")
    present = ~np.isnan(p)
    weighted = p.copy()
    weighted[present] = _ratio(p[present], _mean_one("weights", given[present]))
    return decide("Weighted BH", "qvals", adjust(weighted, _linear_step_up), alpha)


def storey_qvalues(
    pvals: ArrayLike, alpha: float = 0.05, lambdas: ArrayLike | None = None, *, pi0_method: str = "conservative"
) -> dict[str, Any]:
    """Multiply the values of `benjamini_hochberg` by an estimate of π₀, the share of true nulls.

    This gains power when many nulls are false, and assumes independent or weakly dependent tests.

    Parameters
    ----------
    pvals : array_like, shape (m,)
        P-values in [0, 1], with NaN for a missing one.
    alpha : float
        The false discovery rate to control.
    lambdas : float or array_like, optional
        Thresholds λ in [0, 1). By default 0.5 for "conservative" and "fixed", else 0.05, 0.10, ..., 0.95.
    pi0_method : {"conservative", "fixed", "smoother", "bootstrap", "min"}
        How π₀ follows from π₀(λ) = W / (m (1 − λ)), where W p-values are at least λ. It is capped at 1.

        - "conservative" puts W + 1 for W, so that it is never 0, and averages over `lambdas`. Its false discovery
          rate stays close to `alpha` even for short lists.
        - "fixed" takes π₀(λ) at one λ.
        - "smoother" fits a spline with 3 degrees of freedom, and takes its value at the largest λ. It needs at least
          four thresholds, and is far too liberal for short lists.
        - "bootstrap" takes the λ with the least estimated squared error.
        - "min" takes the least π₀(λ), as the scikit-covtest paper does. Use it only to reproduce that paper. It does
          not control the false discovery rate, and is 0 whenever no p-value reaches the largest λ.

    Returns
    -------
    dict
        ``rejected`` and ``qvals``, arrays in the order of the input; ``alpha`` and ``method``; and ``pi0``.

    Warns
    -----
    UserWarning
        If the estimate is not positive, which the default never is. "min" then rejects everything, and the
        other methods use π₀ = 1.

    References
    ----------
    Storey and Tibshirani (2003), PNAS 100, 9440–9445.

    Storey, Taylor and Siegmund (2004), J. R. Stat. Soc. B 66, 187–205.
    """
    p = as_pvalues(pvals)
    pi0 = estimate_pi0(p, pi0_method, lambdas)
    return decide("Storey", "qvals", pi0 * adjust(p, _linear_step_up), alpha) | {"pi0": pi0}


def benjamini_liu(pvals: ArrayLike, alpha: float = 0.05) -> dict[str, Any]:
    """Control the false discovery rate of independent tests by stepping down.

    It can beat `benjamini_hochberg` when there are few tests and most nulls are false. Once nearly all
    hypotheses are rejected, the last few are too, however large their p-values. That is within its guarantee,
    which bounds a share.

    Parameters
    ----------
    pvals : array_like, shape (m,)
        P-values in [0, 1], with NaN for a missing one.
    alpha : float
        The false discovery rate to control.

    Returns
    -------
    dict
        ``rejected`` and ``qvals``, arrays in the order of the input; ``alpha`` and ``method``.

    References
    ----------
    Benjamini and Liu (1999), J. Stat. Plan. Inference 82, 163–170.
    """

    def rule(p: Floats) -> Floats:
        left = ranks(p)[::-1]
        with np.errstate(divide="ignore"):  # p = 1 passes through log(0) to the right answer
            return step_down(left / len(p) * -np.expm1(left * np.log1p(-p)))

    return decide("BL", "qvals", adjust(as_pvalues(pvals), rule), alpha)


def blanchard_roquain(pvals: ArrayLike, alpha: float = 0.05, pii: ArrayLike | None = None) -> dict[str, Any]:
    """Control the false discovery rate under any dependence, given a prior on the number of rejections.

    Parameters
    ----------
    pvals : array_like, shape (m,)
        P-values in [0, 1], with NaN for a missing one.
    alpha : float
        The false discovery rate to control.
    pii : array_like, shape (m,), optional
        Non-negative prior weights of 1, 2, ..., m rejections, on any scale; they do not belong to particular
        hypotheses. By default exp(−j / (0.15 m)); 1/j gives `benjamini_yekutieli`. Missing p-values shorten
        m, and the entries beyond it are then ignored and may be left out.

    Returns
    -------
    dict
        ``rejected`` and ``qvals``, arrays in the order of the input; ``alpha`` and ``method``.

    References
    ----------
    Blanchard and Roquain (2008), Electron. J. Stat. 2, 963–992.
    """
    values = as_pvalues(pvals)
    given = None if pii is None else as_vector("pii", pii)
    if given is not None and len(given) not in (len(values), np.count_nonzero(~np.isnan(values))):
        raise InputError(
            f"pii has {len(given)} entries and pvals has {len(values)}. "
            "Give one weight for each possible number of rejections."
        )

    def rule(p: Floats) -> Floats:
        m, rank = len(p), ranks(p)
        prior = np.exp(-rank / (0.15 * m)) if given is None else given[:m]
        return step_up(_ratio(p, np.cumsum(rank * _mean_one("pii", prior)) / m**2))

    return decide("BR", "qvals", adjust(values, rule), alpha)


def _linear_step_up(p: Floats) -> Floats:
    return step_up(p * len(p) / ranks(p))


def _mean_one(name: str, weights: Floats) -> Floats:
    bad = weights[~np.isfinite(weights) | (weights < 0)]
    if bad.size:
        raise InputError(f"{name} holds {bad[0]}. Pass finite numbers of at least 0.")
    if not weights.size:
        return weights
    if not weights.any():
        raise InputError(f"{name} is 0 throughout, so nothing could be rejected. Make an entry positive.")
    return weights / weights.mean()


def _ratio(p: Floats, shares: Floats) -> Floats:
    """Return p / shares, infinite where there is no share of alpha to spend, even for p = 0."""
    with np.errstate(over="ignore"):
        return np.divide(p, shares, out=np.full(p.shape, np.inf), where=shares > 0)
