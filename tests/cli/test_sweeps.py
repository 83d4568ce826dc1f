import importlib.util
import json
import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from commands import command, finish, refused, start, succeed
from experiment.studies import SMALL, assert_same_results, write

import covbench

STUDY = ("+experiment=sphericity_power", *SMALL)


def needs(module):
    found = importlib.util.find_spec(module.partition(".")[0]) and importlib.util.find_spec(module)
    return pytest.mark.skipif(not found, reason=f"{module} is not installed")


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


def test_swept_n_extends_its_dimension_and_alpha_sets_the_level(folder):
    succeed("-m", *STUDY, "grid.n=12,20", "alpha=0.05,0.5", "hydra.sweep.dir=sweep")
    dataset = covbench.load("sweep")
    assert_same_results(dataset.sel(alpha=0.5), covbench.run(*STUDY))
    summary = covbench.summarize(dataset).query("alpha == 0.5")
    assert (
        summary["rejection_rate"].tolist()
        == (dataset["p_value"].sel(alpha=0.5) <= 0.5).mean("replicate").values.ravel().tolist()
    )


def test_failed_jobs_are_reported_and_the_others_kept(folder):
    finished = command("-m", *STUDY, "covariance=toeplitz,spiked", "covariance.rho=1.5,0.2", "hydra.sweep.dir=sweep")
    assert finished.status == 1
    assert "3 of 4 jobs failed" in finished.err
    assert "job 0 (covariance=toeplitz covariance.rho=1.5): covariance.rho=1.5 must be" in finished.err
    assert_same_results(
        covbench.load("sweep").squeeze(["covariance", "covariance.rho"]), covbench.run(*STUDY, "covariance.rho=0.2")
    )


OWN = """
    import os
    from pathlib import Path
    from threadpoolctl import threadpool_info

    def own(x):
        if os.environ.get("DIE_ONCE") and len(x) == 20 and not Path(os.environ["DIE_ONCE"]).exists():
            Path(os.environ["DIE_ONCE"]).touch()
            os.kill(os.getpid(), 9)
        assert x[0, 0] < 3 or all(pool["num_threads"] == 1 for pool in threadpool_info())
        return 1 / (1 + x[0, 0] ** 2)
"""
WITH_OWN = (*STUDY, "tests.methods=[chen_2010,{_target_:mytest.own}]")


@pytest.mark.parametrize(
    "launcher",
    [
        pytest.param("joblib", marks=needs("hydra_plugins.hydra_joblib_launcher")),
        pytest.param("submitit_local", marks=needs("submitit")),
    ],
)
def test_launchers_give_the_local_values(folder, launcher):
    write("mytest.py", OWN)
    write("mine/experiment/mine.yaml", "defaults: [sphericity_power]")
    sweep = ("-m", "--config-dir", "mine", "+experiment=mine", *WITH_OWN[1:], "seed=1,2", "hydra.sweep.dir=sweep")
    finished = finish(start(*sweep, f"hydra/launcher={launcher}"))
    assert finished.status == 0, finished.err
    for seed in (1, 2):
        assert_same_results(covbench.load("sweep").sel(seed=seed), covbench.run(*WITH_OWN, f"seed={seed}"))
    assert (covbench.load("sweep")["status"] == 0).all()
    workers = json.loads(covbench.load("sweep/0").attrs["config"])["runner"]["n_jobs"]
    assert 0 < workers <= max(os.cpu_count() // 2, 1)


@pytest.mark.slow  # submitit waits long for the dead job's result
@needs("submitit")
def test_a_killed_job_is_reported_and_resumed(folder):
    write("mytest.py", OWN)
    sweep = ("-m", *WITH_OWN, "grid.n=20,12", "hydra.sweep.dir=sweep")
    finished = finish(start(*sweep, "hydra/launcher=submitit_local", env={**os.environ, "DIE_ONCE": "died"}))
    assert "job 0 (grid.n=20): It did not finish" in finished.err
    status = covbench.load("sweep")["status"]
    assert (status.sel(n=12) == 0).all()
    assert (status.sel(n=20) == 3).all()
    succeed(*sweep, "resume=sweep")
    assert_same_results("sweep", covbench.run(*WITH_OWN))


@needs("distributed")
def test_a_dask_cluster_that_loses_a_worker_gives_the_local_values(folder):
    import distributed

    write("mytest.py", OWN)
    (folder / "elsewhere").mkdir()  # the workers cannot see mytest.py

    def dask(stack, *arguments):
        options = {"cwd": "elsewhere", "env": {**os.environ, "DIE_ONCE": "died"}, "stderr": subprocess.DEVNULL}
        common = [
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
            "--scheduler-file",
            "scheduler.json",
        ]
        process = stack.enter_context(subprocess.Popen([sys.executable, "-m", "dask", *arguments, *common], **options))
        stack.callback(process.kill)
        return process

    with ExitStack() as stack:
        dask(stack, "scheduler", "--port", "0")
        workers = [dask(stack, "worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with distributed.Client(scheduler_file="elsewhere/scheduler.json", timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
            address = client.scheduler.address
        finished = finish(start(*WITH_OWN, "runner=dask", f"runner.address={address}", "hydra.run.dir=run"))
        assert finished.status == 0, finished.err
        assert sorted(str(worker.poll()) for worker in workers) == ["-9", "None"]
    assert_same_results("run", covbench.run(*WITH_OWN))


@needs("distributed")
def test_dask_starts_a_local_cluster(folder):
    finished = finish(start(*STUDY, "runner=dask", "runner.n_jobs=2", "hydra.run.dir=run"))
    assert (finished.status, "Traceback" in finished.err) == (0, False), finished.err
    assert_same_results("run", covbench.run(*STUDY))


def test_a_missing_extra_gives_the_install_command(folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert 'pip install ".[dask]"' in refused("runner=dask")


def test_an_interpolation_takes_each_jobs_value(folder):
    succeed("-m", *STUDY, "grid.n=5,8", "grid.p=${grid.n}", "hydra.run.dir=sweep", "hydra.sweep.subdir=n${grid.n}")
    summary = pd.read_csv("sweep/summary.csv")
    assert set(zip(summary["n"], summary["p"], strict=True)) == {(5, 5), (8, 8)}
    assert Path("sweep/n8/results.nc").is_file()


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
