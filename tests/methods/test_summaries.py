"""The summaries and estimators that all four families share."""

from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference.cases import case_samples

from covbench.methods._summaries import estimators
from covbench.methods._summaries.linalg import cholesky
from covbench.methods._summaries.sample import Sample
from covbench.methods._summaries.spatial import spatial_median, spatial_signs


@pytest.mark.parametrize("shape", [(9, 4), (4, 9)])
def test_traces_equal_sums_of_powers_of_eigenvalues(shape):
    x = np.random.default_rng(0).exponential(size=shape)
    s, cov = Sample(x[None]), np.cov(x.T)
    eigenvalues = np.linalg.eigvalsh(cov)
    assert_allclose(np.ravel([s.t1, s.t2, s.t3, s.t4]), [np.sum(eigenvalues**k) for k in (1, 2, 3, 4)])
    assert_allclose(s.variances[0], np.diag(cov))


@pytest.mark.parametrize("shape", [(4, 2), (6, 3), (5, 8)])
def test_closed_forms_equal_their_u_statistics(shape):
    x = np.random.default_rng(0).exponential(size=shape) + 3
    gaps = [(a - b, c - d) for a, b, c, d in permutations(x, 4)]
    trace2 = np.mean([(u @ v) ** 2 for u, v in gaps]) / 4
    trace_squared = np.mean([(u @ u) * (v @ v) for u, v in gaps]) / 4
    # E‖x − y‖⁴ = 2K + 4(tr Σ)² + 8 tr Σ².
    kurtosis = np.mean([(u @ u) ** 2 for u, _ in gaps]) / 2 - 2 * trace_squared - 4 * trace2
    s = Sample(x[None])
    assert_allclose(estimators.unbiased_trace2(s), trace2)
    assert_allclose(estimators.unbiased_trace_squared(s), trace_squared)
    assert_allclose(estimators.excess_kurtosis(s), kurtosis)


@pytest.mark.parametrize("power", [2, 3, 4])
@pytest.mark.parametrize("n", [5, 8])
def test_gaussian_estimators_are_unbiased(power, n):
    x = np.random.default_rng(0).standard_normal((200_000, n, 3)) * np.sqrt([0.5, 1, 1.2])
    estimates = getattr(estimators, f"gaussian_trace{power}")(Sample(x))
    error = estimates.std() / np.sqrt(len(estimates))
    expected = 0.5**power + 1 + 1.2**power
    assert error < 0.02 * expected
    assert abs(estimates.mean() - expected) < 4 * error


def test_singularity_does_not_depend_on_units_or_on_the_order_of_columns():
    rng = np.random.default_rng(0)
    x = rng.standard_normal((50, 30, 3))
    x[..., 1] = x[..., 0] + 1e-4 * x[..., 1]
    dependent = x.copy()
    dependent[..., 2] = x[..., 1] - x[..., 0]
    for order in permutations(range(3)):
        for rows, expected in [(x, False), (dependent, True)]:
            cov = Sample(rows[..., order] * [1e-8, 1, 1e8]).cov
            assert (cholesky(cov).singular == expected).all()


def net_pull(rows):
    """Return the length of the sum of the signs, and the number of rows at the median."""
    signs = spatial_signs(rows)
    return np.linalg.norm(signs.sum(axis=1), axis=1), (~signs.any(axis=2)).sum(axis=1)


@pytest.mark.parametrize("shape", [(5, 2), (6, 2), (50, 2), (30, 5), (10, 200)])
@pytest.mark.parametrize("df", [1, 30])
def test_the_spatial_median_meets_the_condition_for_a_minimum(shape, df):
    # The signs cancel, or their sum is no longer than the number of rows that hold the median.
    pull, at_median = net_pull(np.random.default_rng(0).standard_t(df, (200, *shape)))
    assert (pull <= at_median + 1e-7 * shape[0]).all()


def test_the_spatial_median_converges_when_one_column_dominates():
    columns = ["alcohol", "malic_acid", "magnesium", "proline"]
    (wine,) = case_samples({"input": {"samples": [{"csv": "wine.csv", "columns": columns}]}})
    for rows in (wine[None], np.random.default_rng(0).standard_normal((100, 20, 3)) * [1000, 1, 1]):
        pull, at_median = net_pull(rows)
        assert (pull <= at_median + 1e-7 * rows.shape[1]).all()


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([[0.1, 0.1], [4, 0.3], [-4, 0.5]], [0.1, 0.1]),  # a corner of more than 120°
        ([[0.1, 0.7]] * 3 + [[5, 1], [2, 9]], [0.1, 0.7]),  # a majority
        ([[0.3, 0.3]] * 4, [0.3, 0.3]),
        ([[1], [2], [4], [8], [900]], [4]),
    ],
)
def test_a_spatial_median_on_a_row_is_exactly_that_row(rows, expected):
    assert_array_equal(spatial_median(np.array([rows], dtype=float)), [expected])


def test_the_spatial_median_of_four_points_is_where_the_diagonals_cross():
    corners = np.array([[[-1.0, -1], [3, 3], [-2, 2], [5, -5]]])
    assert_allclose(spatial_median(corners), [[0, 0]], atol=1e-8)
