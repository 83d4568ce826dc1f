"""The families that draw their own h0 and h1."""

import numpy as np
import pytest
from commands import refused, succeed
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg

import covbench
from covbench.config.compose import compose_config
from covbench.experiment.draw.source import CellSource
from covbench.experiment.plan.study import plan_study
from covbench.experiment.results.schema import Cell

FAMILIES = ["correlation", "independence", "set_independence", "repeated_measures"]
TOEPLITZ = linalg.toeplitz(0.5 ** np.arange(4))
SCALES = np.outer(*[np.geomspace(0.5, 2, 4)] * 2)
MATRICES = ("covariance@baseline=toeplitz_05", "baseline.scale=2", "covariance=equicorrelation_05")


def source(family, scenario, *keys, n=50):
    study = plan_study(compose_config(f"tests={family}", "grid.p=4", f"grid.n={n}", *keys))
    return CellSource(study.design, Cell(scenario, n, 4))


def compound(sigma):
    return np.where(np.eye(4), sigma.diagonal().mean(), sigma[np.triu_indices(4, 1)].mean())


@pytest.mark.parametrize("law", ["gaussian", "wishart", "multivariate_t"])
@pytest.mark.parametrize(
    ("family", "scenario", "expected"),
    [
        ("correlation", "h0", 2 * TOEPLITZ * SCALES),
        ("correlation", "h1", (0.5 + np.eye(4) / 2) * SCALES),
        ("independence", "h0", 2 * np.eye(4) * SCALES),
        ("independence", "h1", (0.5 + np.eye(4) / 2) * SCALES),
        ("set_independence", "h0", 2 * linalg.block_diag(TOEPLITZ[:2, :2], TOEPLITZ[:2, :2])),
        ("set_independence", "h1", 0.5 + np.eye(4) / 2),
        ("repeated_measures", "h0", compound(2 * TOEPLITZ)),
    ],
)
def test_the_covariance_of_each_scenario(family, scenario, expected, law):
    cell = source(family, scenario, f"data={law}", *MATRICES)
    samples = cell.as_data(cell.rows(0, 2000)).samples
    rows = np.concatenate([s.centred for s in (samples if family == "set_independence" else samples[-1:])], axis=-1)
    scale = np.sqrt(np.outer(expected.diagonal(), expected.diagonal()))
    assert_allclose((rows.mT @ rows).mean(axis=0) / 49 / scale, expected / scale, atol=0.03)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_replicate_does_not_depend_on_the_others(family):
    cell = source(family, "h0", "data=multivariate_t")
    for whole, part in zip(cell.rows(0, 9), cell.rows(5, 7), strict=True):
        assert_array_equal(whole[5:7], part)


@pytest.mark.extended
@pytest.mark.parametrize(("test", "keys"), [("schott_2005", []), ("wilks_1935", ["first_set=8"])])
@pytest.mark.parametrize("data", [["data=multivariate_t", "data.df=5"], ["data=file", "input.path=rows.npy"]])
@pytest.mark.filterwarnings("ignore:The covariance of h1 satisfies")
def test_h0_is_independent_and_not_merely_uncorrelated(test, keys, data, folder):
    rng = np.random.default_rng(0)
    np.save("rows.npy", rng.normal(size=(2000, 20)) / np.sqrt(rng.chisquare(5, (2000, 1))))
    entry = f"tests.methods=[{{name:{test},calibration:permutation,draws:19}}]"
    study = covbench.run(entry, *keys, *data, "covariance=identity", "grid.n=40", "grid.p=20", "replicates=200")
    assert (study["status"] == 0).all()
    size, power = covbench.summarize(study)["rejection_rate"]
    assert size <= 0.1
    assert power > 0.4


def test_the_null_of_a_time_series_keeps_its_memory():
    (rows,) = source("independence", "h0", "data=autoregressive", n=200).rows(0, 50)
    assert np.corrcoef(rows[:, 1:, 0].ravel(), rows[:, :-1, 0].ravel())[0, 1] == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize(
    ("family", "keys", "is_null"),
    [
        ("correlation", ["covariance=toeplitz", "covariance.scale=3", "covariance@baseline=toeplitz"], True),
        ("independence", ["covariance=spiked", "covariance.directions=axes"], True),
        ("set_independence", ["covariance=sparse"], True),
        ("set_independence", ["covariance=sparse", "first_set=1"], False),
        ("repeated_measures", ["covariance=equicorrelation"], True),
        *((family, [], False) for family in FAMILIES),
    ],
)
def test_an_h1_that_is_a_null_is_pointed_out(family, keys, is_null):
    assert bool(plan_study(compose_config(f"tests={family}", "grid.p=4", *keys)).warnings) == is_null


@pytest.mark.extended
@pytest.mark.parametrize("family", FAMILIES)
def test_the_shipped_experiments_run(family, folder):
    succeed(f"+experiment={family}_power", "grid.n=30", "replicates=6", "runner.n_jobs=1", "hydra.run.dir=run")
    dataset = covbench.load("run")
    assert (dataset.attrs["hypothesis"], int(dataset["status"].max())) == (family, 0)
    assert "{" not in (folder / "run" / "report.html").read_text(encoding="utf-8").partition("Under the null")[2][:300]


def test_a_sample_size_for_two_sets(folder):
    keys = [
        "tests.methods=wilks_1935",
        "covariance=equicorrelation_05",
        "grid.p=4",
        "replicates=100",
        "runner.n_jobs=1",
    ]
    assert "not applicable" not in succeed("task=sample_size", *keys).out


@pytest.mark.parametrize(
    ("names", "family"),
    [
        ("li_2025", "two_sample"),
        ("li_chen_2012", "two_sample"),
        ("li_2025,srivastava_2014", "two_sample"),
        ("li_2025,john_1971", "sphericity"),
        ("li_chen_2012,steiger_1980", "correlation"),
        ("wilks_1935", "set_independence"),
    ],
)
def test_a_bare_name_keeps_its_first_family(names, family):
    assert plan_study(compose_config(f"tests.methods=[{names}]")).design.hypothesis.name == family


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (["tests=independence", "first_set=2"], "Leave it out"),
        (["tests=set_independence", "analyze.second_set=[1]"], "first_set="),
        (["tests=repeated_measures", "grid.group_ratio=2"], "has none"),
        (["tests=repeated_measures", "data=mnist_sample"], "true null"),
        (["tests=set_independence", "tests.methods=two_sample.box_m"], "another number of samples"),
    ],
)
def test_what_cannot_be_honoured_is_refused(keys, message, folder):
    assert message in refused(*keys)
