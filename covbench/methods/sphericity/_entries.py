"""Sphericity tests that need every entry of S."""

import numpy as np

from covbench.methods._core import P_BELOW_N, Domain, Outcome, declare, gumbel_upper
from covbench.methods._core.cost import every_entry
from covbench.methods._formulas import one_sample as shared
from covbench.methods._formulas.correlations import largest_correlation
from covbench.methods._summaries.sample import Sample
from covbench.methods.sphericity._hypothesis import ROTATIONS, SPHERICITY

_CONSTANT_COLUMN = "a column is constant, so it has no correlations; drop it, or use chen_2010"


@declare(
    SPHERICITY,
    domain=Domain(min_n=3, min_p=2, limit=P_BELOW_N),
    assumptions=shared.GAUSSIAN_SMALL_P,
    aimed_at="correlations",
    citation="Bartlett (1954), J. R. Statist. Soc. B 16, 296–298; cited as Bartlett (1937) by scikit-covtest",
    invariant_to={"row_order", "column_order", "units", "column_units"},
    null="Σ is diagonal",
    caveat="Its null is that Σ is diagonal, so it has no power against unequal variances.",
    covtest_names=("bartlett_sphericity_test",),
    check="agrees",
    source="The R packages psych and MVTests give the same statistic and p-value.",
)
def bartlett_1937(s: Sample) -> Outcome:
    r"""Test that the variables are uncorrelated, by the determinant of their correlation matrix.

    Notes
    -----
    With R the correlation matrix, the statistic

    .. math::

        -\left(m - \frac{2p + 5}{6}\right) \operatorname{log} \det R

    is referred to χ² with p(p − 1)/2 degrees of freedom. `independence.bartlett_1954` is the same test.
    """
    return shared.bartlett_outcome(s).unless(s.cholesky.singular, shared.SINGULAR)


@declare(
    SPHERICITY,
    domain=Domain(min_n=3, min_p=2, limit=P_BELOW_N),
    assumptions=shared.GAUSSIAN_SMALL_P,
    aimed_at=shared.GENERAL,
    citation="Mauchly (1940), Ann. Math. Statist. 11, 204–209; Muirhead (2009), Aspects of Multivariate "
    "Statistical Theory, section 8.3",
    invariant_to=ROTATIONS,
    covtest_names=("muirhead_sphericity_lrt",),
    check="agrees",
    source="R's mauchly.test gives the same W and p-value. Without the second-order term, statsmodels and the R "
    "package cramp give the same statistic and p-value.",
)
def muirhead_2009(s: Sample, *, second_order: bool = True) -> Outcome:
    r"""Test Σ = cI by the likelihood ratio: Mauchly's test.

    Parameters
    ----------
    second_order : bool, default True
        Add the second term of the expansion of the null law, as R's ``mauchly.test`` does.

    Notes
    -----
    The statistic is −M·log W, where

    .. math::

        W = \frac{\det S}{(\operatorname{tr} S / p)^p}, \qquad M = m - \frac{2p^2 + p + 2}{6p}.

    With P(f) its upper tail under χ² with f = p(p + 1)/2 − 1 degrees of freedom, the p-value is
    P(f) + ω[P(f + 4) − P(f)], and at most 1. The weight ω is 0 at first order, and otherwise

    .. math::

        \omega = \frac{(p + 2)(p - 1)(p - 2)(2p^3 + 6p^2 + 3p + 2)}{288 p^2 M^2}.
    """
    return shared.mauchly_outcome(s, second_order).unless(s.cholesky.singular, shared.SINGULAR)


@declare(
    SPHERICITY,
    domain=Domain(min_n=3, min_p=2),
    assumptions="Gaussian data, log p small against n",
    aimed_at="a few large entries",
    citation="Talbot, Hwang, Trevino and Kotlar, scikit-covtest, section 2.2; limit law from Cai, Liu and "
    "Xia (2013), J. Amer. Statist. Assoc. 108, 265–277",
    invariant_to={"row_order", "column_order", "units"},
    caveat="The standard errors are our own choice. No correlation can be detected unless n exceeds about 4 log p.",
    check="ingredients",
    source="The R package CovTools gives the same statistic when the largest entry is a correlation. The term for the "
    "variances has no outside check.",
    cost=every_entry,
)
def max_entry(s: Sample) -> Outcome:
    r"""Test Σ = cI by the entry of S that lies furthest from its null value.

    Notes
    -----
    Let M be the largest of the scores of the correlations rᵢⱼ and of the variances sᵢᵢ, which are

    .. math::

        m r_{ij}^2 \qquad \text{and} \qquad \frac{m (p s_{ii} / \operatorname{tr} S - 1)^2}{2 (1 - 1/p)}.

    Their standard errors are those of Gaussian data. The statistic and its p-value are

    .. math::

        G = M - 4 \operatorname{log} p + \operatorname{log} \operatorname{log} p, \qquad
        P = 1 - \exp \left(-\frac{e^{-G/2}}{\sqrt{8\pi}}\right).
    """
    relative = s.variances / s.variances.mean(axis=-1, keepdims=True)
    on_diagonal = np.abs(relative - 1).max(axis=-1) ** 2 / (2 * (1 - 1 / s.p))
    largest = s.m * np.maximum(on_diagonal, largest_correlation(s) ** 2)
    return gumbel_upper(largest, s.p).unless((s.variances == 0).any(axis=-1), _CONSTANT_COLUMN)
