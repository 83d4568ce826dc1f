"""Runs saved by released versions. These files are never regenerated: every later version must open them."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from commands import succeed
from tiers import extended

import covbench
from covbench.experiment.results.files import write_results

FORMAT_1 = Path(__file__).parents[1] / "saved" / "format_1"
STUDY = (
    *("tests=two_sample", "grid.n=[4,8]", "grid.p=5", "replicates=20", "runner.n_jobs=1"),
    "tests.methods=[box_m,li_chen_2012,{_target_:own.fragile,label:Größe}]",
)


@pytest.fixture(autouse=True)
def saved(folder):
    shutil.copytree(FORMAT_1, folder, dirs_exist_ok=True)


@pytest.mark.extended
@pytest.mark.parametrize("name", ["run", "sweep"])
def test_results_open_whole_and_give_their_summary(name):
    dataset = covbench.load(name)
    with xr.open_dataset(f"{name}/results.nc") as plain:
        xr.testing.assert_equal(dataset[list(plain.data_vars)], plain)
    assert set(np.unique(dataset["status"])) == {0, 1, 2}
    succeed("task=report", f"run={name}")
    expected = pd.read_csv(FORMAT_1 / name / "summary.csv")
    pd.testing.assert_frame_equal(pd.read_csv(f"{name}/summary.csv")[expected.columns], expected)


@pytest.mark.parametrize(
    ("name", "flags"), [("run", ()), ("unfinished", ()), extended("sweep", ("-m", "covariance.rho=0.2,0.6"))]
)
def test_saved_runs_can_be_topped_up(name, flags):
    succeed(*STUDY, *flags, "replicates=25", f"resume={name}")
    expected = covbench.load(FORMAT_1 / name.replace("unfinished", "run"))
    topped_up = covbench.load(name)
    assert topped_up.sizes["replicate"] == 25
    # Another processor may round differently.
    np.testing.assert_allclose(topped_up["p_value"].isel(replicate=slice(20)), expected["p_value"], rtol=1e-9)


@pytest.mark.parametrize("name", ["run", "sweep"])
def test_our_reader_and_writer_agree_with_xarrays(name):
    theirs = xr.load_dataset(f"{name}/results.nc", engine="h5netcdf")
    xr.testing.assert_identical(covbench.load(name), theirs)
    write_results(theirs, Path())
    xr.testing.assert_identical(xr.load_dataset("results.nc", engine="h5netcdf"), theirs)
    xr.testing.assert_identical(covbench.load("results.nc"), theirs)


def test_a_file_that_draws_on_another_is_not_read():
    with h5py.File("run/results.nc", "r+") as file:
        file.create_dataset("extra", (4,), "u1", external=[("own.py", 0, 4)])
    with pytest.raises(covbench.InputError, match="damaged"):
        covbench.load("run")
