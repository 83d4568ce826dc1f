"""Tests that two sets of columns, on the same rows, are independent."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from scipy import special

from covbench._arrays import Floats
from covbench.methods._core import P_BELOW_N, Domain, Limit, Outcome, declare, f_upper
from covbench.methods._core.cost import summaries, summary_cost
from covbench.methods._formulas.groups import log_tail, singular
from covbench.methods._summaries.estimators import is_lost
from covbench.methods._summaries.groups import Groups
from covbench.methods._summaries.linalg import diagonal, inner
from covbench.methods._summaries.sample import Sample
from covbench.methods.independence._hypothesis import SET_INDEPENDENCE

_MOST_ROWS = 5000
_CANONICAL: dict[str, Any] = {
    "domain": Domain(min_n=3, min_p=2, limit=Limit("a + b < n", P_BELOW_N.holds)),
    "assumptions": "Gaussian data",
    "invariant_to": {
        *("row_order", "column_order", "rotation", "units", "column_units", "affine"),
        *("group_units", "group_column_units", "group_order"),
    },
    "check": "agrees",
    "source": "R's summary.manova gives the same statistic and p-value, as do the R package CCP and statsmodels.",
    "cost": summaries(4, fixed=1e-5),
}


@declare(
    SET_INDEPENDENCE,
    aimed_at="any correlations between the sets",
    citation="Wilks (1935), Econometrica 3, 309–326, with Rao's F",
    **_CANONICAL,
)
def wilks_1935(g: Groups) -> Outcome:
    r"""Test that two sets of columns are independent, by the likelihood ratio.

    Notes
    -----
    With ρⱼ the canonical correlations, the likelihood ratio and the statistic are

    .. math::

        \Lambda = \prod_j (1 - \rho_j^2), \qquad F = \frac{(\Lambda^{-1/t} - 1) f}{ab},

    .. math::

        t = \sqrt{\frac{a^2 b^2 - 4}{a^2 + b^2 - 5}}, \qquad
        f = \left(m - \frac{a + b + 1}{2}\right) t - \frac{ab}{2} + 1,

    with t = 1 if a² + b² ≤ 5. The statistic is referred to F(ab, f), which is exact if a set has at most two
    columns.
    """
    (a, b), m = (s.p for s in g.samples), g.samples[0].m
    t = math.sqrt((a**2 * b**2 - 4) / (a**2 + b**2 - 5)) if a**2 + b**2 > 5 else 1
    df = (m - (a + b + 1) / 2) * t - a * b / 2 + 1
    log_ratio = np.log1p(-g.shared(_squared_correlations)).sum(axis=1)
    return _unless_singular(f_upper(np.expm1(-log_ratio / t) * df / (a * b), a * b, df), g)


@declare(
    SET_INDEPENDENCE,
    aimed_at="correlations in several directions",
    citation="Pillai (1955), Ann. Math. Statist. 26, 117–121",
    **_CANONICAL,
)
def pillai_1955(g: Groups) -> Outcome:
    r"""Test that two sets of columns are independent, by the sum of their squared canonical correlations.

    Notes
    -----
    With V that sum, s the lesser of a and b, and f = s(m − a − b + s), the statistic

    .. math::

        F = \frac{Vf}{(s - V) ab}

    is referred to F(ab, f).
    """
    a, b = (s.p for s in g.samples)
    total, df = g.shared(_squared_correlations).sum(axis=1), min(a, b) * (g.samples[0].m - max(a, b))
    return _unless_singular(f_upper(total * df / ((min(a, b) - total) * a * b), a * b, df), g)


def _basis(s: Sample) -> Floats:
    return np.nan_to_num(np.linalg.qr(s.centred).Q)


def _is_singular(s: Sample) -> Floats:
    return s.cholesky.singular.astype(float)


def _squared_correlations(g: Groups) -> Floats:
    """Return the squared canonical correlations, in ascending order."""
    narrow, wide = (s.shared(_basis, row_axes=1) for s in sorted(g.samples, key=lambda s: s.p))
    cross = narrow.mT @ wide
    return np.linalg.eigvalsh(cross @ cross.mT).clip(0, 1)


def _unless_singular(outcome: Outcome, g: Groups) -> Outcome:
    for name, s in zip(("first", "second"), g.samples, strict=True):
        reason = singular(f"the covariance matrix of the {name} set")
        outcome = outcome.unless(s.shared(_is_singular, row_axes=0) > 0, reason)
    reason = "a combination of one set's columns equals one of the other's; drop a column that both determine"
    return outcome.unless(is_lost(1 - g.shared(_squared_correlations)[:, -1], 1), reason)


def _cost(sizes: Sequence[int], p: int, **_: object) -> float:
    return 1e-5 + summary_cost(sizes, p) + sizes[0] ** 2 * (2e-8 + 4e-11 * (sizes[0] + p))


@declare(
    SET_INDEPENDENCE,
    domain=Domain(
        min_n=6,
        min_p=2,
        limit=Limit(f"n <= {_MOST_ROWS:,}", lambda sizes, _: sizes[0] <= _MOST_ROWS, allows_wide=True),
        needs_rows=True,
    ),
    assumptions="independent rows of any law",
    aimed_at="correlations between the sets' directions of most variance",
    citation="Escoufier (1973), Biometrics 29, 751–760, centred as by Székely and Rizzo (2013), J. Multivariate "
    "Anal. 117, 193–213",
    invariant_to={"row_order", "column_order", "rotation", "units", "group_units", "group_order"},
    caveat="The columns' units matter. The statistic is unbiased, and so is not the RV that other software prints.",
    check="adjusted",
    source="Given squared distances in place of distances, the R package energy gives the same statistic, and the "
    "p-value of approx='t'. The moments behind the gamma law were confirmed only by enumerating all orders of a "
    "few rows.",
    cost=_cost,
)
def escoufier_1973(g: Groups, *, approx: Literal["gamma", "t"] = "gamma") -> Outcome:
    r"""Test that two sets of columns, of any widths, are independent, by the RV coefficient without its bias.

    Parameters
    ----------
    approx : {"gamma", "t"}, default "gamma"
        "gamma", our own derivation, matches three moments of the statistic over all reorderings, and "t" only two.

    Notes
    -----
    From the Gram matrix G of the first set's centred rows, make the matrix with a diagonal of zeros and otherwise

    .. math::

        A_{jl} = G_{jl} + \frac{G_{jj} + G_{ll}}{n - 2} - \frac{\operatorname{tr} G}{m (n - 2)}.

    With B likewise from the second set, and both scaled to a Frobenius norm of 1, the statistic is

    .. math::

        \mathrm{RV} = \sum_{j, l} A_{jl} B_{jl}.

    Over all reorderings it has the mean 0, the variance 1/v with v = n(n − 3)/2, and a skewness γ that follows from
    the sums of the cubed entries and the traces of A³ and B³. "gamma" refers h + RV·√(vh) to Gamma(h), with
    h = 4/γ², or RV·√v to N(0, 1) if γ < 10⁻⁴. "t" refers RV·√[(v − 1)/(1 − RV²)] to Student's t(v − 1). Each takes
    the upper tail.

    The test holds the inner products of all pairs of rows in memory, which is why it takes at most 5,000 rows.
    """
    n = g.samples[0].n
    first, second = (s.shared(_centred_gram, row_axes=2) for s in g.samples)
    rv, v = inner(first, second).clip(-1, 1), n * (n - 3) / 2
    if approx == "t":
        outcome = Outcome(rv, special.stdtr(v - 1, -rv * np.sqrt((v - 1) / (1 - rv**2))), rv)
    else:
        outcome = replace(_pearson_upper(rv * math.sqrt(v), _third_moment(g) * v**1.5), stat=rv)
    return outcome.unless(np.isnan(rv), "at most one row of a set differs from the rest; add rows that vary")


def _centred_gram(s: Sample) -> Floats:
    """Return A, or NaN if it is zero."""
    lengths = diagonal(s.gram)
    shifts = (lengths - lengths.sum(axis=1, keepdims=True) / (2 * s.m)) / (s.n - 2)
    matrix = s.gram + shifts[:, None] + shifts[..., None]
    matrix[:, range(s.n), range(s.n)] = 0
    squared = inner(matrix, matrix)
    matrix /= np.sqrt(np.where(is_lost(squared, 1e-8 * inner(s.gram, s.gram)), np.nan, squared))[:, None, None]
    return matrix


def _cubes(s: Sample) -> Floats:
    """Return the sum of A's cubed entries, and the trace of A³."""
    matrix = s.shared(_centred_gram)
    return np.column_stack([inner(matrix * matrix, matrix), inner(matrix @ matrix, matrix)])


def _third_moment(g: Groups) -> Floats:
    (c, t), (d, u) = (s.shared(_cubes, row_axes=0).T for s in g.samples)
    ways = [float(math.perm(g.samples[0].n, rows)) for rows in range(7)]
    return (
        4 * c * d / ways[2]
        + (24 * c * d + 8 * t * u) / ways[3]
        + (56 * c * d + 24 * (t - c) * (u - d)) / ways[4]
        + (t - 2 * c) * (u - 2 * d) * (48 / ways[5] + 64 / ways[6])
    )


def _pearson_upper(z: Floats, skewness: Floats) -> Outcome:
    """Refer z to the upper tail of the gamma law with mean 0, variance 1 and this skewness."""
    shape = 4 / np.maximum(skewness, 1e-4) ** 2
    gamma = special.gammaincc(shape, np.maximum(shape + z * np.sqrt(shape), 0))
    p_value = np.where(skewness < 1e-4, special.ndtr(-z), gamma)
    # The skewness differs between samples, so z orders them only once the p-values underflow.
    return Outcome(z, p_value, -log_tail(p_value, -700 - z))
