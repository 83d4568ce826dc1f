import hashlib

import numpy as np
import pytest
from experiment.studies import SMALL, WITH_WORKERS, assert_same_results, drawn
from samples import toeplitz
from tiers import extended_but

import covbench
from covbench.config.keys import options_of

DESIGNS = [
    ("tests=identity", "data=t", "covariance=spiked"),
    ("tests=sphericity", "data=[multivariate_t,mixture]", "covariance@baseline=toeplitz"),
    ("tests=proportionality", "data=wishart", "grid.group_ratio=1.5"),
    ("tests=two_sample", "covariance=spectral"),
    ("tests=paper_mnist", "data=mnist_sample", "grid.p=784"),
    ("tests=identity", "tests.methods=[{name:chen_2010,calibration:monte_carlo,draws:99}]"),
    ("tests=robustness",),
]


@pytest.mark.parametrize("design", extended_but(DESIGNS, DESIGNS[0]), ids=" ".join)
def test_workers_and_the_number_of_replicates_change_nothing(design):
    alone = covbench.run(*SMALL, *design, "runner.n_jobs=1")
    assert_same_results(alone, covbench.run(*SMALL, *design, *WITH_WORKERS))
    assert_same_results(
        alone.isel(replicate=slice(7)), covbench.run(*SMALL, *design, "replicates=7", "runner.n_jobs=1")
    )


def test_other_tests_and_cells_change_nothing():
    common = ("tests=two_sample", "replicates=300", "grid.p=5", "runner.n_jobs=1")
    few = covbench.run(*common, "tests.methods=[box_m,{name:chang_2017,label:chang_2017}]", "grid.n=20", "scenarios=h1")
    many = covbench.run(*common, "tests.methods=[chang_2017,schott_2007,box_m]", "grid.n=[10,20]", "grid.p=[3,5]")
    assert_same_results(few, many.sel({name: few[name] for name in ("scenario", "n", "p", "test")}))


def test_replicates_scenarios_and_seeds_are_all_different():
    first, second = (covbench.run(*SMALL, "replicates=700", "tests.methods=lrt", f"seed={seed}") for seed in (0, 2**70))
    values = np.concatenate([first["stat"].values.ravel(), second["stat"].values.ravel()])
    assert np.unique(values).size == values.size


def test_a_seed_gives_the_same_data_in_every_release():
    # The streams as documented, rebuilt from NumPy and hashlib alone.
    digest = hashlib.blake2b(b'[0, "h0", [5], 3, "data", 0, 256, 0]', digest_size=16).digest()
    expected = np.random.Generator(np.random.SFC64(int.from_bytes(digest, "big"))).standard_normal((2, 5, 3))
    np.testing.assert_array_equal(drawn("h0", 5, 3, 258)[0][256:], expected)


def covariance(rows):
    flat = rows.reshape(-1, rows.shape[-1])
    return flat.T @ flat / len(flat)


def assert_covariance(rows, expected):
    """Assert that Gaussian rows are within five standard errors of a covariance, entry by entry."""
    error = np.sqrt((expected**2 + np.outer(np.diag(expected), np.diag(expected))) / (rows.size / rows.shape[-1]))
    assert (np.abs(covariance(rows) - expected) < 5 * error).all()


BASELINE = ("covariance@baseline=toeplitz", "baseline.rho=0.6", "baseline.scale=3", "covariance.rho=-0.4")


@pytest.mark.parametrize(("hypothesis", "scale"), [("identity", 1), ("sphericity", 3)])
def test_one_sample_rows_are_whitened_by_the_baseline(hypothesis, scale):
    assert_covariance(drawn("h0", 50, 4, 2000, f"tests={hypothesis}", *BASELINE)[0], scale * np.eye(4))
    inverse = np.linalg.inv(np.linalg.cholesky(3 / scale * toeplitz(0.6)))
    assert_covariance(
        drawn("h1", 50, 4, 2000, f"tests={hypothesis}", *BASELINE)[0], inverse @ toeplitz(-0.4) @ inverse.T
    )


@pytest.mark.parametrize(("hypothesis", "factor"), [("two_sample", 1), ("proportionality", 2)])
def test_groups_have_their_sizes_and_covariances(hypothesis, factor):
    for scenario, second in [("h0", 3 * factor * toeplitz(0.6)), ("h1", toeplitz(-0.4))]:
        x, y = drawn(scenario, 50, 4, 2000, f"tests={hypothesis}", "grid.group_ratio=1.5", *BASELINE)
        assert (x.shape[1], y.shape[1]) == (50, 75)
        assert_covariance(x, 3 * toeplitz(0.6))
        assert_covariance(y, second)


def test_an_alternative_applies_to_group_two_under_h1_alone():
    bump = ("tests=two_sample", "covariance=identity", "data=rank1_bump", "data.alternative.v=[1,2,0,0]")
    for rows in [*drawn("h0", 50, 4, 2000, *bump), drawn("h1", 50, 4, 2000, *bump)[0]]:
        assert_covariance(rows, np.eye(4))
    assert_covariance(drawn("h1", 50, 4, 2000, *bump)[1], np.eye(4) + np.outer([1, 2, 0, 0], [1, 2, 0, 0]))


def test_a_random_structure_is_the_same_for_every_n_and_scenario_until_draw_changes():
    common = ("tests=two_sample", "covariance@baseline=spiked", "covariance=spiked", "covariance.scale=2")
    expected = covariance(drawn("h0", 500, 4, 4000, *common)[0])
    assert_covariance(drawn("h1", 20, 4, 1000, *common)[1], 2 * expected)
    assert np.abs(covariance(drawn("h0", 20, 4, 1000, *common, "baseline.draw=1")[0]) - expected).max() > 1


def test_real_null_groups_share_no_row():
    x, y = drawn("h0", 250, 784, 2, "data=mnist_sample")
    assert len(np.unique(np.concatenate([x[1], y[1]]), axis=0)) == 500
    assert not np.array_equal(x[0], x[1])


@pytest.mark.extended
def test_wishart_agrees_with_gaussian_rows():
    common = ("tests=paper_two_sample", "grid.n=30", "grid.p=[5,40]", "covariance.rho=0.25", "replicates=3000")
    rows, direct = (covbench.summarize(covbench.run(*common, f"data={law}")) for law in ("gaussian", "wishart"))
    both = rows.merge(direct, on=["scenario", "p", "test"]).query("n_valid_x > 0")
    a, b = both["rejection_rate_x"], both["rejection_rate_y"]
    assert len(both) == 10
    assert ((a - b).abs() <= 4 * np.sqrt((a * (1 - a) + b * (1 - b)) / 3000)).all()


@pytest.mark.extended
@pytest.mark.filterwarnings("ignore:h1 satisfies", "ignore:Where p is below")
@pytest.mark.parametrize(
    "override",
    [
        f"{group}={name}"
        for group in ("data", "covariance", "covariance@baseline")
        for name in options_of(group.partition("@")[0])
        if name not in ("own", "file", "mnist") and not ("@" in group and name.endswith("_difference"))
    ],
)
def test_every_shipped_file_composes_with_an_experiment(override):
    dataset = covbench.run("+experiment=two_sample_power", override, "grid.n=30", "replicates=3")
    assert (dataset["status"].sel(test="srivastava_2007") == 0).all()
