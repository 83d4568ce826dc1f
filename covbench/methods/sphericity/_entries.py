"""Sphericity tests that need every entry of S."""

import numpy as np

from covbench.methods._core import P_BELOW_N, Domain, Outcome, declare, gumbel_upper
from covbench.methods._core.cost import every_entry
from covbench.methods._formulas import one_sample as shared
from covbench.methods._formulas.correlations import largest_correlation
from covbench.methods._summaries.sample import Sample
from covbench.methods.sphericity._hypothesis import SPHERICITY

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
    """Test that the variables are uncorrelated, by the determinant of their correlation matrix.

    Notes
    -----
    With R the correlation matrix, the statistic −[m − (2p + 5)/6]·log|R| is referred to χ² with
    p(p − 1)/2 degrees of freedom.
    """
    return shared.bartlett_outcome(s).unless(s.cholesky.singular, shared.SINGULAR)


@declare(
    SPHERICITY,
    domain=Domain(min_n=3, min_p=2, limit=P_BELOW_N),
    assumptions=shared.GAUSSIAN_SMALL_P,
    aimed_at=shared.GENERAL,
    citation="Mauchly (1940), Ann. Math. Statist. 11, 204–209; Muirhead (2009), Aspects of Multivariate "
    "Statistical Theory, section 8.3",
    invariant_to={"row_order", "column_order", "rotation", "units"},
    covtest_names=("muirhead_sphericity_lrt",),
    check="agrees",
    source="R's mauchly.test gives the same W and p-value. Without the second-order term, statsmodels and the R "
    "package cramp give the same statistic and p-value.",
)
def muirhead_2009(s: Sample, *, second_order: bool = True) -> Outcome:
    """Test Σ = cI by the likelihood ratio: Mauchly's test.

    Parameters
    ----------
    second_order : bool, default True
        Add the second term of the expansion of the null law, as R's ``mauchly.test`` does.

    Notes
    -----
    With W = |S|/(tr S/p)ᵖ and M = m − (2p² + p + 2)/(6p), the statistic is −M·log W. With P(f) its upper
    tail under χ²(f) and f = p(p + 1)/2 − 1, the p-value is P(f) + ω[P(f + 4) − P(f)], at most 1, where
    ω = (p + 2)(p − 1)(p − 2)(2p³ + 6p² + 3p + 2)/(288p²M²), or 0 at first order.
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
    """Test Σ = cI by the entry of S that lies furthest from its null value.

    Notes
    -----
    M is the largest of m·rᵢⱼ² over the correlations and of m(p·sᵢᵢ/tr S − 1)²/[2(1 − 1/p)] over the
    variances. The statistic is G = M − 4 log p + log log p, and the p-value 1 − exp(−e^(−G/2)/√(8π)).
    """
    relative = s.variances / s.variances.mean(axis=-1, keepdims=True)
    on_diagonal = np.abs(relative - 1).max(axis=-1) ** 2 / (2 * (1 - 1 / s.p))
    largest = s.m * np.maximum(on_diagonal, largest_correlation(s) ** 2)
    return gumbel_upper(largest, s.p).unless((s.variances == 0).any(axis=-1), _CONSTANT_COLUMN)
