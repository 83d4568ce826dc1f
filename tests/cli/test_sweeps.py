from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from commands import command, refused, succeed
from experiment.studies import SMALL, assert_same_results, write

import covbench

STUDY = ("+experiment=sphericity_power", *SMALL)


def test_a_sweep_is_gathered_and_topped_up(folder):
    succeed("-m", *STUDY, "covariance.rho=0.2,0.1", "hydra.sweep.dir=sweep")
    untouched = Path("sweep/0/results.nc").read_bytes()
    assert "seed is 1" in refused("-m", *STUDY, "covariance.rho=0.3,0.4", "seed=1", "resume=sweep")
    assert "does not fit" in refused("-m", *STUDY, "seed=0,1", "resume=sweep")
    assert "is a sweep" in refused(*STUDY, "resume=sweep")
    succeed("-m", *STUDY, "covariance.rho=0.3,0.1", "resume=sweep")
    assert Path("sweep/0/results.nc").read_bytes() == untouched
    with xr.open_dataset("sweep/results.nc") as plain:
        assert plain["p_value"].dims == ("covariance.rho", "scenario", "n", "p", "test", "replicate")
    dataset = covbench.load("sweep")
    for rho in (0.1, 0.2, 0.3):
        assert_same_results(dataset.sel({"covariance.rho": rho}), covbench.run(*STUDY, f"covariance.rho={rho}"))
    assert pd.read_csv("sweep/summary.csv")["covariance.rho"].unique().tolist() == [0.1, 0.2, 0.3]


@pytest.mark.extended
def test_swept_n_extends_its_dimension_and_alpha_sets_the_level(folder):
    succeed("-m", *STUDY, "grid.n=12,20", "alpha=0.05,0.5", "hydra.sweep.dir=sweep")
    dataset = covbench.load("sweep")
    assert_same_results(dataset.sel(alpha=0.5), covbench.run(*STUDY))
    summary = covbench.summarize(dataset).query("alpha == 0.5")
    assert (
        summary["rejection_rate"].tolist()
        == (dataset["p_value"].sel(alpha=0.5) <= 0.5).mean("replicate").values.ravel().tolist()
    )


@pytest.mark.extended
def test_failed_jobs_are_reported_and_the_others_kept(folder):
    finished = command("-m", *STUDY, "covariance=toeplitz,spiked", "covariance.rho=1.5,0.2", "hydra.sweep.dir=sweep")
    assert finished.status == 1
    assert "3 of 4 jobs failed" in finished.err
    assert "job 0 (covariance=toeplitz covariance.rho=1.5): covariance.rho=1.5 must be" in finished.err
    assert_same_results(
        covbench.load("sweep").squeeze(["covariance", "covariance.rho"]), covbench.run(*STUDY, "covariance.rho=0.2")
    )


@pytest.mark.extended
def test_an_interpolation_takes_each_jobs_value(folder):
    succeed("-m", *STUDY, "grid.n=5,8", "grid.p=${grid.n}", "hydra.run.dir=sweep", "hydra.sweep.subdir=n${grid.n}")
    summary = pd.read_csv("sweep/summary.csv")
    assert set(zip(summary["n"], summary["p"], strict=True)) == {(5, 5), (8, 8)}
    assert Path("sweep/n8/results.nc").is_file()


@pytest.mark.extended
def test_an_interrupted_sweep_can_be_read_and_resumed(folder):
    write(
        "stopping.py",
        """
        import os
        def f(x):
            if len(x) == 20 and os.path.exists("stop"):
                raise KeyboardInterrupt
            return 0.5
    """,
    )
    write("stop", "")
    sweep = ("-m", *STUDY, "grid.n=12,20", "tests.methods=[{_target_:stopping.f}]", "runner.n_jobs=1")
    finished = command(*sweep, "hydra.sweep.dir=sweep")
    assert (finished.status, finished.err.count("resume=sweep")) == (130, 1)
    with pytest.warns(UserWarning, match="unfinished"):
        assert (covbench.load("sweep")["status"] == 0).sum() == 80
    Path("stop").unlink()
    succeed(*sweep, "resume=sweep")
    assert (covbench.load("sweep")["status"] == 0).sum() == 160
