"""`covbench.run` and the other tasks, with mappings, function objects and sweeps."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from commands import succeed
from experiment.studies import SMALL, WITH_WORKERS, assert_same_results, drawn
from tiers import extended

import covbench
from covbench.methods import two_sample

pytestmark = pytest.mark.usefixtures("folder")


def test_a_mapping_equals_the_overrides_which_come_after_it():
    config = {
        "experiment": "two_sample_power",
        "covariance": {"name": "spiked", "num_spikes": "p/2"},
        "baseline": "identity",
        "data": "t",
        "data.df": np.float64(6),
        "grid": {"n": np.array([12, 20]), "p": range(4, 5)},
        "tests": [two_sample.box_m, "cai_2013"],
        "replicates": 7,
    }
    strings = ("covariance=spiked", "covariance.num_spikes=2", "data=t", "data.df=6", "tests.methods=[box_m,cai_2013]")
    assert_same_results(covbench.run("replicates=40", config=config), covbench.run(*SMALL, *strings))


@pytest.mark.parametrize("workers", [("runner.n_jobs=1",), extended(WITH_WORKERS)], ids=["alone", "workers"])
def test_function_objects_serve_as_tests_and_as_a_covariance(workers):
    offset = 3

    def closure(x, power=1):
        return 1 / (offset + x[0, 0] ** 2) ** power

    tests = [closure, {"_target_": partial(closure, power=2), "label": "squared"}, lambda x: 0.5]
    dataset = covbench.run(*SMALL, *workers, config={"tests": tests, "covariance": lambda p: 3 * np.eye(p)})
    first = drawn("h1", 12, 4, 40, "covariance=three_identity")[0][:, 0, 0]
    expected = [1 / (3 + first**2), 1 / (3 + first**2) ** 2, np.full(40, 0.5)]
    np.testing.assert_allclose(dataset["p_value"].sel(scenario="h1", n=12, p=4), expected)
    assert dataset["test"].values.tolist() == ["closure", "squared", "<lambda>"]


def test_a_value_of_the_mapping_can_be_interpolated_into_text():
    config = {"seed": 2, "covariance": {"rho": "${seed}0/100"}}
    assert_same_results(covbench.run(*SMALL, config=config), covbench.run(*SMALL, "seed=2", "covariance.rho=0.2"))


def test_a_sweep_writes_nothing_and_leaves_out_a_bad_job(folder):
    with pytest.warns(UserWarning, match="covariance.rho=7 is left out") as caught:
        dataset = covbench.run(*SMALL, "covariance.rho=1/p,7,sqrt(1/p)", multirun=True)
    assert caught[0].filename == __file__
    assert_same_results(dataset.sel({"covariance.rho": "sqrt(1/p)"}), covbench.run(*SMALL, "covariance.rho=0.5"))
    assert not list(folder.iterdir())


@pytest.mark.parametrize(
    ("task", "overrides", "columns"),
    [
        ("sample_size", ["tests.methods=lrt", "grid.p=3", "replicates=50"], ["n", "power", "size"]),
        ("scan", ["+experiment=leukemia", "scan.block_size=50"], ["stat", "p_bh"]),
        ("timing", ["tests.methods=lrt", "grid.n=9", "grid.p=[3,12]"], ["p", "status"]),
    ],
)
@pytest.mark.filterwarnings("ignore:On standardised groups")
def test_a_tasks_table_is_that_of_its_file(task, overrides, columns, folder):
    table = getattr(covbench, task)(*overrides, config={"seed": 3})
    assert not list(folder.iterdir())
    succeed(f"task={task}", *overrides, "seed=3", "hydra.run.dir=run")
    saved = pd.read_csv(f"run/{task}.csv")
    assert list(table) == list(saved)
    pd.testing.assert_frame_equal(table[columns], saved[columns], check_dtype=False)
    assert task == "scan" or "The law of the rows is gaussian" in (folder / "run/report.html").read_text()


def test_a_swept_table_has_a_column_for_the_key():
    table = covbench.sample_size("tests.methods=lrt", "grid.p=3", "replicates=50", "power=0.3,0.9", multirun=True)
    assert table["n"][0] < table["n"][1]
    assert table["power"].tolist() == [0.3, 0.9]
    assert (table["measured_power"] >= table["power"]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"config": {"replicats": 5}}, "Did you mean replicates"),
        ({"config": {"grid": {"n": {1, 2}}}}, "holds a set"),
        ({"config": "conf"}, "must be a mapping"),
        ({"config": {"task": "scan"}}, "Call covbench.scan"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(covbench.InputError, match=message):
        covbench.run(**options)
