import numpy as np
import pytest
from samples import normal

from covbench._errors import InputError
from covbench.diagnostics import condition_and_rank, eigen_spectrum

pytestmark = pytest.mark.filterwarnings("error")


def with_eigenvalues(eigenvalues, n=50):
    """Return rows whose sample covariance has exactly these eigenvalues, in directions that mix the columns."""
    p = len(eigenvalues)
    x = normal(n, p)
    reflection = np.eye(p) - 2 / p
    return np.linalg.qr(x - x.mean(axis=0)).Q * np.sqrt((n - 1) * np.array(eigenvalues)) @ reflection


@pytest.mark.parametrize("shape", [(40, 6), (6, 6), (6, 40), (2, 1)])
def test_eigenvalues_are_those_of_the_covariance_matrix(shape):
    x = normal(*shape) + 3
    for center, matrix in ((True, np.atleast_2d(np.cov(x.T))), (False, x.T @ x / len(x))):
        got = eigen_spectrum(x, center=center)["eigenvalues"]
        np.testing.assert_allclose(got, np.linalg.eigvalsh(matrix)[::-1], atol=1e-11)


@pytest.mark.parametrize(("n", "p"), [(1601, 400), (401, 1600)])
def test_noise_fills_the_bounds(n, p):
    result = eigen_spectrum(3 * normal(n, p))
    assert result["mp_q"] == p / (n - 1)
    assert result["eigenvalues"][0] == pytest.approx(result["mp_max"], rel=0.03)
    assert result["eigenvalues"][399] == pytest.approx(result["mp_min"], rel=0.05)


def test_a_well_conditioned_sample():
    result = condition_and_rank(with_eigenvalues([2, 1, 1]))
    assert result["condition_number"] == pytest.approx(2)
    assert result["numerical_rank"] == 3
    assert result["effective_rank"] == pytest.approx(2**1.5)
    assert result["warnings"] == []


def test_tiny_eigenvalues_keep_their_digits():
    got = eigen_spectrum(with_eigenvalues([1, 1e-9, 1e-18]))["eigenvalues"]
    np.testing.assert_allclose(got, [1, 1e-9, 1e-18], rtol=1e-5)


@pytest.mark.parametrize(
    ("x", "rank", "phrases"),
    [
        (normal(10, 30), 9, ["rank 9 of 30: 10 rows allow at most rank 9. Use a test"]),
        (normal(50, 3)[:, [0, 1, 2, 0]] + [0, 0, 0, 1e6], 3, ["some columns are linear combinations"]),
        (normal(50, 3) * [1, 1, 0] + 0.1, 2, ["1 column(s) are constant"]),
        (np.full((7, 2), 0.1), 0, ["2 column(s) are constant"]),
        (normal(50, 3) * [1e9, 1, 1e-9], 3, ["similar scales"]),
        (with_eigenvalues([1, 1, 1e-4]), 3, ["strong collinearity"]),
        (with_eigenvalues([1, 1, 1e-10]), 3, ["ill-conditioned", "strong collinearity"]),
    ],
)
def test_warnings_are_issued_and_returned(x, rank, phrases):
    with pytest.warns(UserWarning, match="rank deficient|ill-conditioned|collinearity") as issued:
        result = condition_and_rank(x)
    assert result["numerical_rank"] == rank
    assert np.isinf(result["condition_number"]) == (rank < x.shape[1])
    assert [str(warning.message) for warning in issued] == result["warnings"]
    for phrase, message in zip(phrases, result["warnings"], strict=True):
        assert phrase in message
    assert condition_and_rank(x, warn=False)["warnings"] == result["warnings"]


@pytest.mark.parametrize("function", [eigen_spectrum, condition_and_rank])
@pytest.mark.parametrize(("x", "cause"), [([[1.0, 2.0]], "1 row"), (normal(5, 2) * 1e170, "Rescale")])
def test_data_without_a_covariance_are_refused(function, x, cause):
    with pytest.raises(InputError, match=cause):
        function(x)
