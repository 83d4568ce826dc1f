"""Tests that all the columns are independent, by their correlations."""

import math

import numpy as np
from scipy import special

from covbench._arrays import Floats
from covbench.methods._core import P_BELOW_N, Domain, Outcome, declare, largest_of, normal_upper
from covbench.methods._core.cost import every_entry, summaries
from covbench.methods._formulas import one_sample as shared
from covbench.methods._formulas.correlations import largest_correlation, unless_a_column_is_constant
from covbench.methods._formulas.groups import singular
from covbench.methods._summaries.estimators import is_lost
from covbench.methods._summaries.sample import FactorSample, Sample, standardized
from covbench.methods.independence._hypothesis import INDEPENDENCE

_IGNORED = {"row_order", "column_order", "units", "column_units"}
_MANY = "many small correlations"


@declare(
    INDEPENDENCE,
    domain=Domain(min_n=3, min_p=2, limit=P_BELOW_N),
    assumptions=shared.GAUSSIAN_SMALL_P,
    aimed_at="any correlations",
    citation="Bartlett (1954), J. R. Statist. Soc. B 16, 296–298",
    invariant_to=_IGNORED,
    caveat="It is sphericity.bartlett_1937, under the null that it does test.",
    check="agrees",
    source="The R package psych gives the same statistic and p-value, as does factor_analyzer in Python.",
)
def bartlett_1954(s: Sample) -> Outcome:
    r"""Test that the columns are independent, by the determinant of their correlation matrix R.

    Notes
    -----
    The statistic

    .. math::

        -\left(m - \frac{2p + 5}{6}\right) \operatorname{log} \det R

    is referred to χ² with p(p − 1)/2 degrees of freedom.
    """
    outcome = shared.bartlett_outcome(s).unless(s.cholesky.singular, singular("the correlation matrix"))
    return unless_a_column_is_constant(outcome, s)


@declare(
    INDEPENDENCE,
    domain=Domain(min_n=3, min_p=2),
    assumptions=shared.GAUSSIAN,
    aimed_at=_MANY,
    citation="Schott (2005), Biometrika 92, 951–956",
    invariant_to=_IGNORED,
    check="adjusted",
    source="The R package TestIndVars has n where we have n − 1, and takes both tails. With those two changed, it "
    "gives the same statistic and p-value.",
    cost=summaries(2, fixed=2e-6),
)
def schott_2005(s: Sample) -> Outcome:
    r"""Test that the columns are independent, by the sum of their squared correlations.

    Notes
    -----
    Let T be the sum of the squared correlations of the q = p(p − 1)/2 pairs of columns. With its exact mean and
    variance for Gaussian data, the statistic is

    .. math::

        z = \frac{T - q/m}{\sqrt{v}}, \qquad v = \frac{2q (m - 1)}{m^2 (m + 2)}.

    It is referred to the upper tail of N(0, 1).
    """
    return unless_a_column_is_constant(_squared_correlations(s.standardized, 0), s)


def _squared_correlations(z: Sample, more_variance: Floats | float) -> Outcome:
    pairs, m = z.p * (z.p - 1) / 2, z.m
    variance = 2 * pairs * (m - 1) / (m**2 * (m + 2))
    outcome = normal_upper(((z.t2 - z.p) / 2 - pairs / m) / np.sqrt(variance + more_variance))
    reason = "the columns have so many ties that every order gives the same correlations; add rows"
    return outcome.unless(is_lost(np.full(z.count, variance) + more_variance, variance), reason)


@declare(
    INDEPENDENCE,
    domain=Domain(min_n=3, min_p=2),
    assumptions=shared.GAUSSIAN,
    aimed_at="a few large correlations",
    citation="Jiang (2004), Ann. Appl. Probab. 14, 865–880",
    invariant_to=_IGNORED,
    caveat="The p-value is our own choice, in place of the conservative limit law. Calibrate it on skewed data.",
    check="agrees",
    source="SciPy's pearsonr, followed by Šidák's correction from statsmodels, gives the same statistic and p-value.",
    cost=every_entry,
)
def jiang_2004(s: Sample) -> Outcome:
    """Test that the columns are independent, by their largest correlation.

    Notes
    -----
    The statistic is the largest absolute correlation. With P the upper tail of Beta(1/2, (n − 2)/2) at its square,
    the p-value is

    .. math::

        1 - (1 - P)^{p (p - 1)/2}.
    """
    r = np.minimum(largest_correlation(s), 1)
    tail = special.betainc((s.n - 2) / 2, 0.5, (1 - r) * (1 + r))
    return unless_a_column_is_constant(largest_of(s.p * (s.p - 1) / 2, r, tail), s)


@declare(
    INDEPENDENCE,
    domain=Domain(min_n=4, min_p=2, needs_rows=True),
    assumptions="independent rows of any law",
    aimed_at=_MANY,
    citation="Leung and Drton (2018), Ann. Statist. 46, 280–307",
    invariant_to=_IGNORED,
    check="none",
    source="It rests on a separate implementation of the same formulas, and on simulation. Its moments were confirmed "
    "by enumerating all orders of a few rows.",
    cost=summaries(6, fixed=5e-6),
)
def leung_drton_2018(s: Sample) -> Outcome:
    r"""Test that the columns are independent, by the sum of their squared rank correlations.

    A monotone transformation of a column changes nothing, and ties are allowed for.

    Notes
    -----
    This is `schott_2005` on the ranks, with ties averaged. With gⱼ the kurtosis of column j's ranks less
    3m/(n + 1), it replaces that test's v by

    .. math::

        v + \frac{n + 1}{2n (n - 1)(n - 2)(n - 3)} \sum_{j \ne l} g_j g_l.

    That is the exact variance over all reorderings of the columns. It is our own derivation, in place of a limit.
    """
    ranks = s.shared(_ranks, row_axes=1)
    excess = s.shared(_rank_kurtosis, row_axes=0) - 3 * s.m / (s.n + 1)
    more = (s.n + 1) * (excess.sum(axis=1) ** 2 - np.vecdot(excess, excess)) / (2.0 * math.perm(s.n, 4))
    return unless_a_column_is_constant(_squared_correlations(FactorSample(ranks, s.n), more), s)


def _ranks(s: Sample) -> Floats:
    """Return each column's ranks, with ties averaged, at mean 0 and variance 1."""
    order = s.rows.argsort(axis=1)
    ordered, places = np.take_along_axis(s.rows, order, axis=1), np.arange(s.n)[:, None]
    # Each run of ties has the mean of its first and last place.
    first = np.maximum.accumulate(np.where(np.diff(ordered, axis=1, prepend=np.nan) != 0, places, 0), axis=1)
    last = np.where(np.diff(ordered, axis=1, append=np.nan) != 0, places, s.n)
    ranks = np.empty(s.rows.shape)
    np.put_along_axis(ranks, order, first + np.minimum.accumulate(last[:, ::-1], axis=1)[:, ::-1], axis=1)
    return standardized(ranks)


def _rank_kurtosis(s: Sample) -> Floats:
    return np.square(np.square(s.shared(_ranks))).sum(axis=1) * s.n / s.m**2
