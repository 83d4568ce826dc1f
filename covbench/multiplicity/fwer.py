"""Procedures that control the family-wise error rate: the probability of rejecting any true null."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from covbench._arrays import Floats, as_floats, slices
from covbench._errors import InputError, check_choice
from covbench.multiplicity._hommel import hommel_adjusted
from covbench.multiplicity._pvalues import adjust, as_pvalues, as_vector, decide, ranks, step_down, step_up

__all__ = ["bonferroni", "hochberg", "holm", "hommel", "romano_wolf"]

_EXTREMENESS: dict[str, np.ufunc] = {"right": np.positive, "left": np.negative, "two-sided": np.absolute}
_ENTRIES_AT_ONCE = 2**20
# A resample that reproduces the observed statistic may do so only up to rounding.
_TIE_ALLOWANCE = 100 * np.finfo(float).eps


def bonferroni(pvals: ArrayLike, alpha: float = 0.05) -> dict[str, Any]:
    """Control the family-wise error rate under any dependence, by multiplying each p-value by m.

    `holm` needs no further assumption and rejects at least as much.

    Parameters
    ----------
    pvals : array_like, shape (m,)
        P-values in [0, 1], with NaN for a missing one.
    alpha : float
        The family-wise error rate to control.

    Returns
    -------
    dict
        ``rejected`` and ``pvals_adj``, arrays in the order of the input; ``alpha`` and ``method``.
    """
    return decide("Bonferroni", "pvals_adj", adjust(as_pvalues(pvals), lambda p: len(p) * p), alpha)


def holm(pvals: ArrayLike, alpha: float = 0.05) -> dict[str, Any]:
    """Control the family-wise error rate under any dependence, by stepping down.

    Parameters
    ----------
    pvals : array_like, shape (m,)
        P-values in [0, 1], with NaN for a missing one.
    alpha : float
        The family-wise error rate to control.

    Returns
    -------
    dict
        ``rejected`` and ``pvals_adj``, arrays in the order of the input; ``alpha`` and ``method``.

    References
    ----------
    Holm (1979), Scand. J. Stat. 6, 65–70.

    Examples
    --------
    >>> from covbench.multiplicity import fwer
    >>> fwer.holm([0.01, 0.5, 0.02, 0.8])["pvals_adj"].round(3).tolist()
    [0.04, 1.0, 0.06, 1.0]
    """
    adjusted = adjust(as_pvalues(pvals), lambda p: step_down(ranks(p)[::-1] * p))
    return decide("Holm", "pvals_adj", adjusted, alpha)


def hochberg(pvals: ArrayLike, alpha: float = 0.05) -> dict[str, Any]:
    """Control the family-wise error rate of independent or positively dependent tests, by stepping up.

    It rejects all that `holm` rejects, and often more. `hommel` needs no further assumption and rejects at least as
    much again.

    Parameters
    ----------
    pvals : array_like, shape (m,)
        P-values in [0, 1], with NaN for a missing one.
    alpha : float
        The family-wise error rate to control.

    Returns
    -------
    dict
        ``rejected`` and ``pvals_adj``, arrays in the order of the input; ``alpha`` and ``method``.

    References
    ----------
    Hochberg (1988), Biometrika 75, 800–802.
    """
    adjusted = adjust(as_pvalues(pvals), lambda p: step_up(ranks(p)[::-1] * p))
    return decide("Hochberg", "pvals_adj", adjusted, alpha)


def hommel(pvals: ArrayLike, alpha: float = 0.05) -> dict[str, Any]:
    """Control the family-wise error rate of independent or positively dependent tests, by closed testing.

    A hypothesis is rejected if Simes's test rejects every set that contains it.

    Parameters
    ----------
    pvals : array_like, shape (m,)
        P-values in [0, 1], with NaN for a missing one.
    alpha : float
        The family-wise error rate to control.

    Returns
    -------
    dict
        ``rejected`` and ``pvals_adj``, arrays in the order of the input; ``alpha`` and ``method``.

    References
    ----------
    Hommel (1988), Biometrika 75, 383–386.

    Meijer, Krebs and Goeman (2019), Biom. J. 61, 73–82.
    """
    return decide("Hommel", "pvals_adj", adjust(as_pvalues(pvals), hommel_adjusted), alpha)


def romano_wolf(T_obs: ArrayLike, T_boot: ArrayLike, alpha: float = 0.05, side: str = "right") -> dict[str, Any]:
    """Control the family-wise error rate by stepping down through the resampled maxima of the statistics.

    It learns the tests' dependence from the resamples, and so beats `holm` when that is strong.

    Parameters
    ----------
    T_obs : array_like, shape (m,)
        The observed statistics, on a common scale, with NaN for a missing one.
    T_boot : array_like, shape (B, m)
        The same statistics in B resamples drawn under the null: permuted, or bootstrapped and centred. Resample
        whole rows of the data, so that the dependence between the tests is kept. No adjusted value is below
        1 / (B + 1).
    alpha : float
        The family-wise error rate to control.
    side : {"right", "left", "two-sided"}
        Whether large, small or large absolute statistics speak against the null.

    Returns
    -------
    dict
        ``rejected`` and ``pvals_adj``, arrays in the order of the input; ``alpha`` and ``method``.

    References
    ----------
    Romano and Wolf (2016), Stat. Probab. Lett. 113, 38–40.

    Examples
    --------
    Test five means by flipping the signs of the rows.

    >>> import numpy as np
    >>> from covbench.multiplicity import fwer
    >>> rng = np.random.default_rng(0)
    >>> x = rng.standard_normal((40, 5)) + [1, 0, 0, 0, 0]
    >>> signs = rng.choice([-1, 1], size=(999, 40))
    >>> scale = np.linalg.norm(x, axis=0)
    >>> fwer.romano_wolf(x.sum(axis=0) / scale, signs @ x / scale, side="two-sided")["rejected"].tolist()
    [True, False, False, False, False]
    """
    extremeness = _EXTREMENESS[check_choice("side", side, _EXTREMENESS)]
    observed = extremeness(as_vector("T_obs", T_obs))
    adjusted = np.full(observed.shape, np.nan)
    present = np.flatnonzero(~np.isnan(observed))
    if present.size:
        resamples = _as_resamples(T_boot, observed)
        weakest_first = present[np.argsort(observed[present])]
        bar = observed[weakest_first]
        bar *= 1 - np.sign(bar) * _TIE_ALLOWANCE
        counts = np.zeros(len(bar))
        for rows in slices(len(resamples), _ENTRIES_AT_ONCE // len(bar)):
            block = extremeness(resamples[rows, weakest_first])
            counts += np.sum(np.maximum.accumulate(block, axis=1) >= bar, axis=0)
        adjusted[weakest_first[::-1]] = step_down((counts[::-1] + 1) / (len(resamples) + 1))
    return decide("Romano-Wolf", "pvals_adj", adjusted, alpha)


def _as_resamples(values: ArrayLike, observed: Floats) -> Floats:
    resamples = as_floats("T_boot", values)
    if resamples.ndim != 2 or resamples.shape[1] != len(observed) or not len(resamples):
        raise InputError(
            f"T_boot has shape {resamples.shape}, but must be (B, {len(observed)}): "
            "a row for each resample and a column for each entry of T_obs."
        )
    spoilt = np.flatnonzero(np.isnan(resamples.max(axis=0)) & ~np.isnan(observed))
    if spoilt.size:
        raise InputError(
            f"T_boot has NaN in column {spoilt[0]}. Drop those resamples, "
            f"or set T_obs[{spoilt[0]}] to NaN to leave that hypothesis out."
        )
    return resamples
