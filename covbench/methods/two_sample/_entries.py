"""Tests that look for the largest standardised difference between entries."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from covbench._arrays import WORKING_VALUES, Floats, slices
from covbench.methods._core import Domain, Generators, Outcome, chi2_upper, declare, gumbel_upper
from covbench.methods._core.calibration import resampled_p_value
from covbench.methods._core.cost import every_entry, summary_cost
from covbench.methods._formulas.groups import log_tail
from covbench.methods._summaries.estimators import is_lost
from covbench.methods._summaries.groups import Groups
from covbench.methods._summaries.sample import Sample
from covbench.methods.two_sample._distance import li_chen_outcome
from covbench.methods.two_sample._hypothesis import TWO_SAMPLE

_COLUMNS = {"row_order", "column_order", "units", "group_order"}
_NO_ERROR = "an entry of the covariance matrix has no variance in either group; remove constant columns"


def _bootstrap_cost(sizes: Sequence[int], p: int, *, resamples: int) -> float:
    total = sum(sizes)
    return summary_cost(sizes, p) + resamples * (1.3e-8 * total + p**2 * (5e-10 + 1.6e-11 * total))


@declare(
    TWO_SAMPLE,
    domain=Domain(min_n=3, min_p=2, needs_rows=True),
    assumptions="log p small against n, mostly weak correlations",
    aimed_at="a few large differences",
    citation="Cai, Liu and Xia (2013), J. Amer. Statist. Assoc. 108, 265–277",
    invariant_to=_COLUMNS | {"column_units"},
    covtest_names=("cai_2013_two_sample", "cai_liu_xia_2013_two_sample_test"),
    check="agrees",
    source="The R packages PEtests and UHDtst give the same statistic and p-value.",
    cost=every_entry,
)
def cai_2013(g: Groups) -> Outcome:
    r"""Test Σ₁ = Σ₂ by the largest standardised difference between entries.

    Small or unequal groups make it liberal.

    Notes
    -----
    For a pair of columns, or a column with itself, let sᵢ and θᵢ be the mean and the variance (divisor nᵢ) of their
    centred product in group i. The largest score over the pairs is

    .. math::

        M = \max \frac{(s_1 - s_2)^2}{\theta_1/n_1 + \theta_2/n_2}.

    The statistic and its p-value are

    .. math::

        G = M - 4 \operatorname{log} p + \operatorname{log} \operatorname{log} p, \qquad
        P = 1 - \exp \left(-\frac{e^{-G/2}}{\sqrt{8\pi}}\right).
    """
    largest = g.shared(_largest_square)
    return gumbel_upper(largest, g.p).unless(np.isposinf(largest), _NO_ERROR)


@declare(
    TWO_SAMPLE,
    domain=Domain(min_n=3, needs_rows=True),
    assumptions="log p small against n",
    aimed_at="a few large differences",
    citation="Chang, Zhou, Zhou and Wang (2017), Biometrics 73, 31–41",
    invariant_to=_COLUMNS | {"column_units"},
    covtest_names=("chang2016", "chang_2017_perturbation_max_test"),
    check="agrees",
    source="The authors' own R package HDtest gives the same statistic, and the same p-value up to Monte Carlo error.",
    cost=_bootstrap_cost,
)
def chang_2017(g: Groups, generators: Generators, *, resamples: int = 1000) -> Outcome:
    r"""Test Σ₁ = Σ₂ by the largest standardised difference between entries, with a multiplier bootstrap.

    Unlike `cai_2013` it allows any correlations, at a cost of order resamples·n·p². Its p-value is random,
    so reordering rows or groups keeps it only up to Monte Carlo error.

    Parameters
    ----------
    resamples : int
        The number of bootstrap draws. No p-value is below 1/(resamples + 1).

    Notes
    -----
    With sᵢ and θᵢ as in `cai_2013`, the statistic is the largest score over the pairs of columns,

    .. math::

        \max \frac{|s_1 - s_2|}{\sqrt{\theta_1/n_1 + \theta_2/n_2}}.

    A draw weights each row's centred products by one N(0, 1) variable and takes the same maximum. The p-value is
    (1 + draws that reach the statistic)/(resamples + 1).
    """
    stat = np.sqrt(g.shared(_largest_square))
    p_value = np.full(g.count, np.nan)
    for index in np.flatnonzero(np.isfinite(stat)).tolist():
        maxima = _bootstrap_maxima([s.centred[index] for s in g.samples], resamples, generators(index))
        p_value[index] = resampled_p_value(stat[index], np.sort(maxima), tolerance=0)
    reached = np.rint(p_value * (resamples + 1)) - 1
    # The statistic, squeezed below one, orders the samples that share a p-value.
    outcome = Outcome(stat, p_value, stat / (1 + stat) - reached)
    return outcome.unless(np.isposinf(stat), _NO_ERROR)


@declare(
    TWO_SAMPLE,
    domain=Domain(min_n=4, min_p=2, needs_rows=True),
    assumptions="independent factors, large p, mostly weak correlations",
    aimed_at="many small differences, or a few large ones",
    citation="Yu, Li and Xue (2024), J. Amer. Statist. Assoc. 119",
    invariant_to=_COLUMNS,
    check="agrees",
    source="The authors' own R package PEtests gives the same statistic and p-value.",
    cost=every_entry,
)
def yu_2024(g: Groups) -> Outcome:
    r"""Test Σ₁ = Σ₂ by Fisher's combination of `li_chen_2012` and `cai_2013`.

    The two p-values are independent only for large p, so the test is somewhat liberal otherwise.

    Notes
    -----
    With P₁ and P₂ the p-values of those two tests, the statistic

    .. math::

        -2 \operatorname{log} P_1 - 2 \operatorname{log} P_2

    is referred to χ² with 4 degrees of freedom. The logarithms stay finite where the p-values underflow.
    """
    dense = li_chen_outcome(g)
    largest = g.shared(_largest_square)
    sparse = gumbel_upper(largest, g.p)
    log_sparse = log_tail(sparse.p_value, -(sparse.stat + math.log(8 * math.pi)) / 2)
    outcome = chi2_upper(-2 * (special.log_ndtr(-dense.stat) + log_sparse), 4)
    outcome.faults.update(dense.faults)
    return outcome.unless(np.isposinf(largest), _NO_ERROR)


def _largest_square(g: Groups) -> Floats:
    """Return the largest squared score of an entry; infinity if some entry has no standard error."""
    x, y = g.samples
    largest = np.zeros(g.count)
    for part in slices(g.count, WORKING_VALUES // (g.p * max(g.p, x.n + y.n))):
        x_squares, y_squares = np.square(x.centred[part]), np.square(y.centred[part])
        for columns in slices(g.p, max(WORKING_VALUES // g.p, 64)):
            first, second = _mean_products(x, part, columns), _mean_products(y, part, columns)
            fourth = _upper_rows(x_squares, columns) / x.n**2 + _upper_rows(y_squares, columns) / y.n**2
            variance = fourth - (first * first / x.n + second * second / y.n)
            first -= second
            first *= first
            first /= variance
            first[is_lost(variance, fourth)] = np.inf
            np.maximum(largest[part], np.maximum.reduce(first, axis=(1, 2)), out=largest[part])
    return largest


def _mean_products(s: Sample, part: slice, columns: slice) -> Floats:
    """Return a block of YᵀY/n, from S where that is small enough to be shared with other tests."""
    if s.is_wide or s.p**2 > WORKING_VALUES:
        return _upper_rows(s.centred[part], columns) * (1 / s.n)
    return s.cov[part, columns, columns.start :] * (s.m / s.n)


def _upper_rows(rows: Floats, columns: slice) -> Floats:
    """Return these rows of XᵀX, from the diagonal onwards."""
    return rows[..., columns].mT @ rows[..., columns.start :]


def _bootstrap_maxima(groups: Sequence[Floats], resamples: int, rng: np.random.Generator) -> Floats:
    """Return the largest absolute score in each draw, for one sample."""
    rows = sum(map(len, groups))
    maxima = np.zeros(resamples)
    for draws in slices(resamples, 16 * WORKING_VALUES // rows):
        # Scores have unit length and are only compared, so single precision serves, at half the cost.
        weights = rng.standard_normal((draws.stop - draws.start, rows), dtype=np.float32)
        for scores in _row_scores(groups, 2 * WORKING_VALUES // max(weights.shape)):
            drawn = weights @ scores.astype(np.float32).T
            maxima[draws] = np.maximum(maxima[draws], np.abs(drawn, out=drawn).max(axis=1))
    return maxima


def _row_scores(groups: Sequence[Floats], size: int) -> Iterator[Floats]:
    """Yield, for blocks of about `size` entries, each row's share in each entry's standardised difference."""
    x, y = groups
    columns = np.concatenate([x / len(x) ** 0.5, y / len(y) ** 0.5]).T.copy()
    p = len(columns)
    ends = np.cumsum(np.arange(1, p + 1))
    for block in slices(int(ends[-1]), size):
        entries = np.arange(block.start, block.stop)
        a = np.searchsorted(ends, entries, side="right")
        scores = columns[a] * columns[ends[a] - 1 - entries]
        for group in np.split(scores, [len(x)], axis=1):
            group -= group.mean(axis=1, keepdims=True)
        # The weights are symmetric about zero, so the second group needs no minus sign.
        scores /= np.sqrt(np.vecdot(scores, scores))[:, None]
        yield scores
