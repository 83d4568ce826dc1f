"""Estimate how far repeated measures are from sphericity."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from covbench._arrays import Floats, as_groups
from covbench._errors import InputError
from covbench.methods._core.declaration import as_matrix
from covbench.methods._core.hypothesis import Findings
from covbench.methods._core.procedure import from_rows
from covbench.methods._formulas.one_sample import log_sphericity
from covbench.methods.repeated_measures._contrasts import NO_VARIATION, contrast_domain, contrasted

_LABELS = {
    "w": "Mauchly's W",
    "greenhouse_geisser": "Greenhouse–Geisser ε",
    "huynh_feldt": "Huynh–Feldt ε",
    "huynh_feldt_1976": "Huynh–Feldt ε of 1976",
    "lower_bound": "lower bound of ε",
}


def epsilon(x: ArrayLike, *more: ArrayLike, contrasts: ArrayLike | None = None) -> dict[str, Any]:
    r"""Return the factors by which an analysis of variance of repeated measures shrinks its degrees of freedom.

    Parameters
    ----------
    x : array_like or DataFrame, shape (n, p) or (..., n, p)
        A row for each subject and a column for each occasion. Leading axes hold a batch of samples.
    *more : array_like or DataFrame
        Further groups of subjects, which are taken to share the covariance matrix.
    contrasts : array_like, shape (d, p), optional
        A row for each contrast and a column for each occasion. The rows must be independent, and only their span
        matters. They should sum to zero, and the default spans all that do. For two factors within subjects, take
        one effect at a time, by the Kronecker product of its contrasts.

    Returns
    -------
    dict
        ``greenhouse_geisser``, ``huynh_feldt``, ``huynh_feldt_1976``, ``lower_bound`` and Mauchly's ``w``: floats
        for one sample, and for a batch arrays, with NaN for a degenerate sample. Apart from the bound, each
        estimates a quantity that is 1 under sphericity. With two occasions sphericity always holds, and all are 1.

    Raises
    ------
    ValueError
        If the data are not finite numbers, if there are fewer than two occasions or two degrees of freedom, or if
        the subjects of a single sample differ only by constants.

    Notes
    -----
    Group i has nᵢ rows, and S is the pooled covariance matrix, with divisor ν = Σ(nᵢ − 1). Let C hold the d
    contrasts, made orthonormal, and let E = CSCᵀ. Greenhouse and Geisser's estimate is

    .. math::

        \varepsilon = \frac{(\operatorname{tr} E)^2}{d \operatorname{tr} E^2},

    and its lower bound is 1/d. Huynh and Feldt's is

    .. math::

        \frac{(\nu + 1) d \varepsilon - 2}{d (\nu - d \varepsilon)},

    or 1 if that is larger or ν ≤ dε. It has Lecoutre's correction, as R's does. The form of 1976 has Σnᵢ for ν + 1,
    and differs only for several groups. Mauchly's W is 0 if E is singular, and otherwise

    .. math::

        W = \frac{\det E}{(\operatorname{tr} E / d)^d}.

    R's ``anova.mlm`` and ``mauchly.test`` give the same values, except that R lets Huynh and Feldt's exceed 1. The
    form of 1976 has no outside check. No original paper was consulted.

    References
    ----------
    Greenhouse and Geisser (1959); Huynh and Feldt (1976); Lecoutre (1991).

    Examples
    --------
    >>> from covbench.datasets import load_iris
    >>> round(epsilon(load_iris()[0][:50])["greenhouse_geisser"], 4)
    0.6256
    """
    groups = as_groups([x, *more], ["x", *(f"group {number + 2}" for number in range(len(more)))])
    given = None if contrasts is None else as_matrix("contrasts", contrasts)
    shape, sizes, p = groups[0].shape[:-2], [rows.shape[-2] for rows in groups], groups[0].shape[-1]
    if reason := contrast_domain(given, fewest=1).unmet(sizes, p):
        raise InputError(f"epsilon {reason}, but has n = {', '.join(map(str, sizes))} and p = {p}.")
    with np.errstate(all="ignore"):
        e, is_flat = contrasted(from_rows([rows.reshape(-1, *rows.shape[-2:]) for rows in groups]), given)
        d, effective = e.p, e.t1**2 / e.t2
        found = {
            "greenhouse_geisser": effective / d,
            **{
                name: np.where(e.m > effective, np.minimum((count * effective - 2) / (d * (e.m - effective)), 1), 1)
                for name, count in (("huynh_feldt", e.n), ("huynh_feldt_1976", sum(sizes)))
            },
            "lower_bound": np.full(e.count, 1 / d),
            "w": np.zeros(e.count) if d > e.m else np.where(e.cholesky.singular, 0, np.exp(log_sphericity(e))),
        }
        failed = is_flat | e.out_of_range
    if shape:
        return {name: np.where(failed, np.nan, values).reshape(shape) for name, values in found.items()}
    if failed[0]:
        raise InputError(f"epsilon has no answer: {'rescale the data' if e.out_of_range[0] else NO_VARIATION}.")
    return {name: float(values[0]) for name, values in found.items()}


def epsilon_findings(*groups: Floats, contrasts: Any = None) -> Findings:
    """Return each estimate with its name in words, or none if there are none."""
    try:
        found = epsilon(*groups, contrasts=contrasts)
    except InputError:  # The tests' rows give the reason.
        return Findings()
    shown = [key for key in _LABELS if len(groups) > 1 or "1976" not in key]
    return Findings({key: (_LABELS[key], found[key]) for key in shown})
