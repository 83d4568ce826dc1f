"""Tests of equal correlations whose null laws are derived for Gaussian data."""

from typing import Any

import numpy as np
from scipy import special

from covbench.methods._core import P_BELOW_N, Domain, Outcome, chi2_upper, declare, largest_of
from covbench.methods._core.cost import every_entry, summaries
from covbench.methods._formulas import one_sample as shared
from covbench.methods._formulas.correlations import PERFECT, correlation_strip, strips, unless_a_column_is_constant
from covbench.methods._formulas.groups import singular
from covbench.methods._summaries.estimators import is_lost
from covbench.methods._summaries.groups import Groups, add
from covbench.methods._summaries.linalg import cholesky, diagonal, inner
from covbench.methods.correlation._hypothesis import CORRELATION, IGNORED

_WALD: dict[str, Any] = {
    "domain": Domain(min_n=3, min_p=2, limit=P_BELOW_N, many_groups=True),
    "assumptions": shared.GAUSSIAN_SMALL_P,
    "aimed_at": "any difference",
    "invariant_to": IGNORED,
    "cost": summaries(6, fixed=1e-5),
}


def _wald(g: Groups, weights: list[float]) -> Outcome:
    """Return the Wald statistic of all the correlations, without forming their covariance matrix."""
    matrices = [s.standardized.cov for s in g.samples]
    mean = add(weight / sum(weights) * matrix for weight, matrix in zip(weights, matrices, strict=True))
    factor, identity = cholesky(mean), np.eye(g.p)
    root = factor.inverse_root
    inverse = root @ root.mT
    information = np.where(factor.singular[:, None, None], identity, identity + mean * inverse)
    terms = []
    for weight, matrix in zip(weights, matrices, strict=True):
        gap = inverse @ (matrix - mean)
        ends = diagonal(gap)
        terms.append(
            weight * (inner(gap, gap.mT) / 2 - np.vecdot(ends, np.linalg.solve(information, ends[..., None])[..., 0]))
        )
    outcome = chi2_upper(add(terms), (len(weights) - 1) * g.p * (g.p - 1) / 2)
    return unless_a_column_is_constant(outcome.unless(factor.singular, singular("the mean correlation matrix")), g)


@declare(
    CORRELATION,
    citation="Jennrich (1970), J. Amer. Statist. Assoc. 65, 904–912",
    caveat="Heavy tails make it very liberal. R's psych package computes another statistic under this name.",
    check="agrees",
    source="For two groups, the MATLAB toolkit mak gives the same statistic and p-value.",
    **_WALD,
)
def jennrich_1970(g: Groups) -> Outcome:
    r"""Test equal correlation matrices by a Wald statistic, with the groups weighted by their sizes.

    Notes
    -----
    Let R be the mean of the groups' correlation matrices Rᵢ, with the weights wᵢ = nᵢ. Let H = I + R∘R⁻¹, where ∘
    multiplies entry by entry, and let Fᵢ = R⁻¹(Rᵢ − R) have the diagonal fᵢ. The statistic

    .. math::

        \sum_i w_i \left(\frac{\operatorname{tr} (F_i F_i)}{2} - f_i^\top H^{-1} f_i\right)

    is referred to χ² with (k − 1)p(p − 1)/2 degrees of freedom.

    The function ``cortest.jennrich`` of R's psych package is not this statistic, and rejects far too often once the
    columns are correlated.
    """
    return _wald(g, [s.n for s in g.samples])


@declare(
    CORRELATION,
    citation="Steiger (1980), Psychol. Bull. 87, 245–251",
    caveat="Heavy tails make it very liberal. It is jennrich_1970 with slightly better weights.",
    check="agrees",
    source="The R program MML-WBCORR gives the same statistic and p-value, for two groups and for five.",
    **_WALD,
)
def steiger_1980(g: Groups) -> Outcome:
    """Test equal correlation matrices by two-stage generalised least squares.

    Notes
    -----
    The statistic and its law are those of `jennrich_1970`, with the weights wᵢ = nᵢ − 1.

    The function ``cortest.normal`` of R's psych package gives other values. It treats the correlations as
    independent, and so rejects far too often once the columns are correlated.
    """
    return _wald(g, [s.m for s in g.samples])


@declare(
    CORRELATION,
    domain=Domain(min_n=4, min_p=2, many_groups=True),
    assumptions=shared.GAUSSIAN,
    aimed_at="a few large differences",
    citation="Larntz and Perlman (1985), technical report, University of Washington",
    invariant_to=IGNORED,
    caveat="Heavy tails make it liberal.",
    check="agrees",
    source="For groups of one size, the MATLAB toolbox 4DNvestigator gives the same statistic and p-value. For unequal "
    "groups, the R package DiffCorr gives the same statistic.",
    cost=lambda sizes, p: 1e-5 + len(sizes) * every_entry(sizes, p),
)
def larntz_perlman_1985(g: Groups) -> Outcome:
    r"""Test equal correlation matrices by the correlation that differs most, on Fisher's scale.

    Notes
    -----
    For each pair of columns, let ζᵢ = atanh rᵢ for their correlation rᵢ in group i, and let ζ be the mean of the ζᵢ
    with the weights nᵢ − 3. The statistic is the largest score over the pairs,

    .. math::

        \max \sum_i (n_i - 3)(\zeta_i - \zeta)^2.

    With P its upper tail under χ² with k − 1 degrees of freedom, the p-value is

    .. math::

        1 - (1 - P)^{p (p - 1)/2}.
    """
    weights = [s.n - 3 for s in g.samples]
    largest, closest = np.zeros((2, g.count))
    for strip in strips(g.p):
        blocks = [correlation_strip(s, strip) for s in g.samples]
        closest = np.max([closest, *(np.abs(block).max(axis=(1, 2)) for block in blocks)], axis=0)
        scores = [(weight, np.arctanh(block, out=block)) for weight, block in zip(weights, blocks, strict=True)]
        mean = add(weight / sum(weights) * each for weight, each in scores)
        largest = np.maximum(largest, add(weight * (each - mean) ** 2 for weight, each in scores).max(axis=(1, 2)))
    outcome = largest_of(g.p * (g.p - 1) / 2, largest, special.chdtrc(len(weights) - 1, largest))
    return unless_a_column_is_constant(outcome.unless(is_lost(1 - closest, 1), PERFECT), g)
