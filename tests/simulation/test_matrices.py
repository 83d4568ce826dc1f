import numpy as np
import pytest
import scipy.linalg
import scipy.stats
from numpy.testing import assert_allclose, assert_array_equal

from covbench import simulation as sim
from covbench._errors import InputError
from covbench.simulation._structures import STRUCTURES

RANDOM = [
    (sim.sample_goe, ()),
    (sim.sample_cov_uniform_correlation, ("high",)),
    (sim.generate_spectral_cov, ()),
    (sim.generate_block_diagonal_cov, (4,)),
    (sim.generate_low_rank_cov, (1, 0.5)),
    (sim.generate_sparse_precision_cov, ()),
    (sim.generate_marchenko_pastur, (9,)),
    (sim.generate_spiked_covariance, ()),
]


def many(function, *args, count=2000):
    rng = np.random.default_rng(0)
    return np.array([function(*args, rng=rng) for _ in range(count)])


def assert_follows(values, law):
    assert scipy.stats.kstest(values, law.cdf).pvalue > 1e-4


@pytest.mark.parametrize(("function", "args"), RANDOM)
def test_the_seed_decides_the_matrix(function, args):
    matrix = function(6, *args, rng=1)
    assert_array_equal(matrix, matrix.T)
    assert_array_equal(matrix, function(6, *args, rng=np.random.default_rng(1)))
    assert not np.allclose(matrix, function(6, *args, rng=2))
    assert function(1, *args).shape == (1, 1)


def test_goe():
    matrix = sim.sample_goe(1000, rng=0)
    assert_follows(np.diag(matrix), scipy.stats.norm(scale=2**0.5))
    assert_follows(matrix[np.triu_indices(200, 1)], scipy.stats.norm())


@pytest.mark.parametrize(("level", "low", "high"), [("low", 0, 0.3), ("medium", 0.3, 0.5), ("high", 0.5, 0.7)])
def test_uniform_correlation(level, low, high):
    matrix = sim.sample_cov_uniform_correlation(400, level, rng=0)
    entries = matrix[np.triu_indices(400, 1)]
    assert_array_equal(np.diag(matrix), 1)
    assert low <= entries.min() < entries.max() <= high
    assert np.linalg.eigvalsh(matrix)[0] > 1 - high - 1e-10

    small = many(sim.sample_cov_uniform_correlation, 3, level)
    assert_follows(small[:, 0, 1], scipy.stats.uniform(low, high - low))
    assert_follows(small[:, 0, 1] + small[:, 0, 2], scipy.stats.triang(0.5, 2 * low, 2 * (high - low)))


def test_spectral():
    values, vectors = np.linalg.eigh(many(sim.generate_spectral_cov, 3))
    assert_follows(values.ravel(), scipy.stats.uniform(0.5, 1.5))
    # Archimedes: a coordinate of a uniform point on the sphere is uniform.
    assert_follows(np.abs(vectors[:, 0, -1]), scipy.stats.uniform())


@pytest.mark.parametrize("rho", [-0.6, 0, 0.3])
@pytest.mark.parametrize("p", [1, 5, 100])
def test_toeplitz(p, rho):
    expected = scipy.linalg.toeplitz([rho**lag for lag in range(p)])
    assert_allclose(sim.generate_toeplitz_cov(p, rho), expected, rtol=1e-14)


def test_block_diagonal_keeps_the_variables_left_over():
    matrices = many(sim.generate_block_diagonal_cov, 8, 3)
    pattern = scipy.linalg.block_diag(np.ones((3, 3)), np.ones((3, 3)), np.ones((2, 2)))
    assert_array_equal(matrices[0] != 0, pattern)
    assert_follows(matrices[:, 4, 4], scipy.stats.chi2(3))
    assert_follows(matrices[:, 7, 7], scipy.stats.chi2(2))


def test_low_rank():
    loadings = np.random.default_rng(5).standard_normal((3, 8)).T
    expected = loadings @ loadings.T + 0.25 * np.eye(8)
    assert_allclose(sim.generate_low_rank_cov(8, 3, 0.25, rng=5), expected, atol=1e-13)


@pytest.mark.parametrize("sparsity", [0.02, 0.2, 1])
@pytest.mark.parametrize("p", [25, 200])
def test_sparse_precision(p, sparsity):
    precision = np.linalg.inv(sim.generate_sparse_precision_cov(p, sparsity, rng=0))
    assert_allclose(np.diag(precision), 1)
    assert np.mean(np.abs(precision[np.triu_indices(p, 1)]) > 1e-9) == pytest.approx(sparsity)
    assert np.linalg.eigvalsh(precision)[0] == pytest.approx(0.2)


def test_marchenko_pastur():
    matrices = many(sim.generate_marchenko_pastur, 3, 4)
    assert_follows(4 * matrices[:, 2, 2], scipy.stats.chi2(4))
    assert_follows(4 / np.linalg.inv(matrices)[:, 0, 0], scipy.stats.chi2(2))
    edges = np.linalg.eigvalsh(sim.generate_marchenko_pastur(400, 1600, rng=0))[[0, -1]]
    assert_allclose(edges, [0.25, 2.25], rtol=0.08)


def test_spiked():
    assert_allclose(np.linalg.eigvalsh(sim.generate_spiked_covariance(5, 4, 2, rng=0)), [1, 1, 1, 4, 4])
    assert_array_equal(sim.generate_spiked_covariance(3, num_spikes=0), np.eye(3))
    directions = np.linalg.eigh(many(sim.generate_spiked_covariance, 3)).eigenvectors[..., -1]
    assert_follows(np.abs(directions[:, 0]), scipy.stats.uniform())


def test_equicorrelation_and_sparse():
    assert_array_equal(sim.generate_equicorrelation_cov(3, -0.4), scipy.linalg.toeplitz([1, -0.4, -0.4]))
    pair = [[1, 0.9], [0.9, 1]]
    assert_array_equal(sim.generate_sparse_cov(5, 2, 0.9), scipy.linalg.block_diag(pair, pair, 1))


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("toeplitz", "rho", 1.5),
        ("toeplitz", "rho", -1),
        ("toeplitz", "rho", None),
        ("spiked", "num_spikes", 6),
        ("spiked", "num_spikes", 1.5),
        ("spiked", "spike_eigenvalue", 0),
        ("spiked", "directions", "axis"),
        ("equicorrelation", "rho", -0.25),
        ("sparse", "num_entries", 3),
        ("sparse", "value", 1),
        ("block_diagonal", "block_size", 0),
        ("low_rank", "rank", 6),
        ("low_rank", "noise_var", 0),
        ("sparse_precision", "sparsity", 1.1),
        ("marchenko_pastur", "n", 4),
        ("uniform_correlation", "level", "hi"),
        ("file", "path", None),
        ("file", "path", "no_such_file.csv"),
    ],
)
def test_a_refusal_starts_with_the_key_and_its_value(name, key, value):
    with pytest.raises(InputError, match=f"^{key}={value} "):
        STRUCTURES[name](5, np.random.default_rng(0), **{key: value})


def test_the_size_is_checked_under_its_own_name():
    with pytest.raises(InputError, match=r"^p=0 "):
        sim.generate_toeplitz_cov(0, 0.3)
    with pytest.raises(InputError, match=r"^K=2\.5 "):
        sim.sample_cov_uniform_correlation(2.5)


def test_a_matrix_from_a_file(tmp_path):
    path = tmp_path / "sigma.csv"
    path.write_text("2,0.5\n0.5,1\n")
    assert_array_equal(sim.load_covariance(path), [[2, 0.5], [0.5, 1]])
    assert_array_equal(STRUCTURES["file"](2, None, path=str(path)).dense(), [[2, 0.5], [0.5, 1]])
    with pytest.raises(InputError, match=r"^path=.* holds a 2 x 2 matrix, but p=3"):
        STRUCTURES["file"](3, None, path=str(path))


@pytest.mark.parametrize(
    ("text", "cause"),
    [("1,2\n2,1\n", "not positive definite"), ("1,0.5\n0,1\n", "not symmetric"), ("1,2,3\n4,5,6\n", "square")],
)
def test_a_file_that_holds_no_covariance(tmp_path, text, cause):
    path = tmp_path / "sigma.csv"
    path.write_text(text)
    with pytest.raises(InputError, match=f"^path=.*sigma.csv .*{cause}") as refusal:
        sim.load_covariance(path)
    assert str(refusal.value).count("sigma.csv") == 1
