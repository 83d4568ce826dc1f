import pickle
import tracemalloc

import numpy as np
import pytest
import scipy.linalg
import scipy.signal
from numpy.testing import assert_allclose, assert_array_equal

from covbench._errors import InputError
from covbench.simulation._alternatives import ALTERNATIVES, alternative_bytes
from covbench.simulation._roots import dense_root, scaled
from covbench.simulation._structures import STRUCTURES, structure_bytes

CASES = [
    *((name, {}) for name in STRUCTURES if name != "file"),
    ("toeplitz", {"rho": -0.97}),
    ("spiked", {"num_spikes": 2, "directions": "axes"}),
    ("spiked", {"num_spikes": 2, "spike_eigenvalue": 0.25}),
    ("equicorrelation", {"rho": -0.004}),
    ("sparse", {"value": -0.9}),
    ("block_diagonal", {"block_size": 1}),
    ("low_rank", {"noise_var": 0.3}),
    ("blocks", {"sizes": [1, 3], "rho": -0.3}),
    ("eigenvalues", {"directions": "random"}),
]
structures = pytest.mark.parametrize(("name", "parameters"), CASES, ids=str)
LINEAR = ["identity", "toeplitz", "spiked", "equicorrelation", "sparse", "block_diagonal", "low_rank"]
LINEAR += ["moving_average", "banded", "blocks", "eigenvalues"]


def build(name, p, **parameters):
    return STRUCTURES[name](p, np.random.default_rng(0), **parameters).square()


def with_alternatives(root):
    return [root, *(change(root, np.random.default_rng(1)).root for change in ALTERNATIVES.values())]


def factor(root):
    return root.colour(np.eye(root.p)[np.newaxis])[0].T


@structures
@pytest.mark.parametrize("p", [2, 7, 64, 65, 96])
def test_all_operations_belong_to_one_matrix(name, parameters, p):
    for root in with_alternatives(build(name, p, **parameters)):
        a, sigma = factor(root), root.dense()
        rows = np.random.default_rng(2).standard_normal((2, 3, p))
        assert_array_equal(sigma, sigma.T)
        assert np.linalg.eigvalsh(sigma)[0] > 0
        assert_allclose(a @ a.T, sigma, atol=1e-12)
        assert_allclose(root.colour(rows.copy()), rows @ a.T, atol=1e-12)
        assert_allclose(root.whiten(rows @ a.T), rows, atol=1e-9)
        for v in (rows, rows[0], rows[0, 0]):
            before = v.copy()
            assert_allclose(root.times(v), before @ sigma, atol=1e-11)
            assert_array_equal(v, before)


@structures
@pytest.mark.parametrize("p", [2, 7, 71])
def test_top_eigenvector(name, parameters, p):
    root = scaled(build(name, p, **parameters), 2)
    sigma, vector = root.dense(), root.top_eigenvector()
    assert np.linalg.norm(vector) == pytest.approx(1)
    assert_allclose(sigma @ vector, np.linalg.eigvalsh(sigma)[-1] * vector, atol=1e-10)


@structures
@pytest.mark.parametrize(("n", "p"), [(1, 9), (5, 21), (3, 131), (33, 67)])
def test_a_replicate_has_the_same_bits_in_any_batch(name, parameters, n, p):
    rows = np.random.default_rng(3).standard_normal((7, n, p))
    for root in with_alternatives(build(name, p, **parameters)):
        for apply in (root.colour, root.whiten):
            whole = apply(rows.copy())
            for part in (slice(0, 0), slice(0, 1), slice(3, 4), slice(1, 6)):
                assert_array_equal(apply(rows[part].copy()), whole[part])


@structures
def test_a_root_can_be_sent_to_a_worker(name, parameters):
    root = build(name, 70, **parameters)
    assert_array_equal(factor(pickle.loads(pickle.dumps(root))), factor(root))


@pytest.mark.parametrize("name", ["toeplitz", "sparse", "spectral", "sparse_precision", "uniform_correlation"])
def test_documented_cholesky_factors(name):
    root = build(name, 70)
    assert_allclose(factor(root), np.linalg.cholesky(root.dense()), atol=1e-12)


@pytest.mark.parametrize("name", ["spiked", "equicorrelation", "low_rank"])
def test_documented_symmetric_roots(name):
    root = build(name, 12)
    assert_allclose(factor(root), scipy.linalg.sqrtm(root.dense()), atol=1e-12)


@pytest.mark.parametrize("rho", [1e-30, 0.3, -0.8, 0.9999])
@pytest.mark.parametrize("p", [1, 80, 81, 5003])
def test_toeplitz_rows_are_an_autoregression(rho, p):
    z = np.random.default_rng(4).standard_normal((2, 3, p))
    innovations = np.concatenate([z[..., :1], np.sqrt(1 - rho**2) * z[..., 1:]], axis=-1)
    expected = scipy.signal.lfilter([1], [1, -rho], innovations)
    assert_allclose(build("toeplitz", p, rho=rho).colour(z), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "p", "parameters"),
    [
        *((name, 20_000, {}) for name in LINEAR),
        ("low_rank", 5000, {"rank": 100}),
        ("block_diagonal", 5000, {"block_size": 100}),
        *((name, 300, {}) for name in STRUCTURES if name not in [*LINEAR, "file"]),
    ],
    ids=str,
)
def test_memory_stays_within_the_estimate(name, p, parameters):
    rows = np.ones((1, 1, p))
    tracemalloc.start()
    try:
        root = build(name, p, **parameters)
        if name not in ("moving_average", "banded"):  # for these, a study counts a dense matrix
            root = ALTERNATIVES["eig_bump"](root, None).root
        root.times(root.whiten(root.colour(rows)))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak <= structure_bytes(name, p, parameters) + alternative_bytes("eig_bump", p)


def test_only_dense_structures_are_too_big_at_200_000_variables():
    assert [name for name in STRUCTURES if structure_bytes(name, 200_000) < 1e9] == LINEAR


def test_scale():
    root = build("toeplitz", 4)
    assert scaled(root, 1) is root
    assert_allclose(factor(scaled(root, 9)), 3 * factor(root))
    with pytest.raises(InputError, match=r"^scale=0 "):
        scaled(root, 0)


def test_a_users_matrix_is_copied_and_made_symmetric():
    matrix = np.array([[2, 1 + 1e-8], [1, 2]])
    root = dense_root("cov", matrix, 2)
    matrix[:] = 0
    assert_array_equal(root.dense(), [[2, 1], [1, 2]])
