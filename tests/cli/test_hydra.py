"""Hydra's flags and settings do what its manual says."""

import os
import sys
from pathlib import Path

import pytest
import yaml
from commands import command, refused, succeed
from experiment.studies import WITH_WORKERS, assert_same_results, write
from omegaconf import OmegaConf
from tiers import extended

import covbench
from covbench.config.compose import compose
from covbench.config.loader import config_loader
from covbench.config.sweeps import JobConfigs

pytestmark = pytest.mark.usefixtures("folder")
TINY = ("grid.n=8", "grid.p=2", "replicates=6", "scenarios=h0", "tests.methods=lrt", "runner.n_jobs=1")
SWEEP = ("-m", *TINY, "job_reports=false", "hydra.sweep.dir=sweep")
PROBE = """
    import logging, os
    def f(x):
        logging.getLogger("mine").info("called in %s", os.getcwd())
        return float(os.environ["LEVEL"])
"""
CALLBACK = """
    from pathlib import Path
    from hydra.experimental.callback import Callback

    class Diary(Callback):
        def __getattribute__(self, name):
            def note(config, job_return=None, **others):
                with open("diary", "a") as file:
                    file.write(f"{name}:{job_return.status.name if job_return else ''} ")
            return note if name.startswith("on_") else super().__getattribute__(name)

    class Reseed(Callback):
        def on_run_start(self, config, **others):
            config.seed = 7
"""


@pytest.fixture
def callbacks(monkeypatch):
    write("hooks.py", CALLBACK)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield "+hydra.callbacks.mine._target_=hooks."
    sys.modules.pop("hooks", None)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        extended("--info", "Installed Hydra Plugins"),
        extended("experiment=identity_power --info defaults", "experiment/identity_power"),
        extended("-m seed=1,2 --info searchpath", "pkg://hydra.conf"),
        extended("--hydra-help", "--shell-completion"),
        extended("--cfg all --resolve", "name: covbench"),
        ("--cfg job --package grid grid.n=17", "'n': 17"),
        ("--cfg job --resolve run=${hydra:job.name}", "run: covbench"),
        ("-m seed=1,2 --cfg job replicates=17", "replicates: 17"),
        ("grid=proportional grid.p=3 --cfg job", "p_over_n: null"),
        extended("-m seed=1,2 grid=proportional grid.p=3 --cfg job", "p_over_n: null"),
        ("--cfg job --package precision", "null"),
        ("-sc install=bash", "hydra_bash_completion covbench"),
        extended("--help hydra.help.template=mine", "mine"),
    ],
)
def test_a_question_is_answered_and_leaves_nothing(arguments, expected):
    assert expected in succeed(*arguments.split()).out
    assert not list(Path().iterdir())


def test_the_shell_completes_a_group(monkeypatch):
    monkeypatch.setenv("COMP_LINE", "covbench covariance=spi")
    assert succeed("-sc", "query=bash").out.split() == ["covariance=spiked"]


@pytest.mark.parametrize("flag", ["--config-dir", extended("--config-path")])
def test_a_main_file_of_the_users(flag):
    Path("mine").mkdir()
    Path("mine/study.yml").write_text("defaults: [config, _self_]\nseed: 41\n", encoding="utf-16")
    write("mine/bare.yaml", "seed: 1")
    succeed(flag, "mine", "-cn", "study", *TINY, "hydra.run.dir=run")
    assert covbench.load("run").attrs["seed"] == "41"
    assert f"{flag} mine" in covbench.load("run").attrs["commands"]
    assert "defaults: [config, _self_]" in refused(flag, "mine", "-cn", "bare")


@pytest.mark.extended
def test_a_saved_config_runs_again():
    succeed(*TINY, "seed=3", "hydra.run.dir=run")
    assert yaml.safe_load(Path("run/.hydra/overrides.yaml").read_text()) == [*TINY, "seed=3"]
    succeed("--config-path", "run/.hydra", "--config-name", "config", "hydra.run.dir=again")
    assert_same_results("run", "again")


@pytest.mark.parametrize("workers", [("runner.n_jobs=1",), extended(WITH_WORKERS)], ids=["alone", "workers"])
def test_variables_folder_and_log_reach_an_own_test(workers, folder):
    write("probe.py", PROBE)
    study = (*SWEEP, *workers, "tests.methods=[{_target_:probe.f}]", "seed=1,2", "hydra.job.chdir=true")
    succeed(*study, "+hydra.job.env_set.LEVEL=0.${hydra:job.num}1")
    assert covbench.load("sweep")["p_value"].mean("replicate").values.ravel() == pytest.approx([0.01, 0.11])
    for job in "01":
        log = Path("sweep", job, "covbench.log").read_text()
        assert log.count(f"called in {folder / 'sweep' / job}\n") == 6
        assert "Running 1 identity test" in log
    assert (Path.cwd(), "LEVEL" in os.environ) == (folder, False)


def test_input_is_found_from_where_the_user_stands():
    write("rows.csv", "a,b\n" + "".join(f"{k % 7}.5,{k * k % 11}.25\n" for k in range(30)))
    keys = ("task=analyze", "input.path=rows.csv", "analyze.replicates=0", "tests.methods=john_1971")
    finished = succeed(*keys, "hydra.job.chdir=true", "hydra.run.dir=run", "hydra.output_subdir=null")
    assert {"tests.csv", "covbench.log"} <= {path.name for path in Path("run").iterdir()}
    assert not Path("run/.hydra").exists()
    assert "[INFO]" not in finished.out


def test_a_failure_is_logged_and_told_to_callbacks_in_one_line(callbacks):
    write("never.py", "def f(x): return 1 / 0")
    finished = command(*TINY, "tests.methods=[{_target_:never.f}]", callbacks + "Diary", "hydra.run.dir=run")
    assert Path("diary").read_text() == "on_run_start: on_job_start: on_job_end:FAILED on_run_end:FAILED "
    assert "[ERROR] - Error: f never gave a p-value" in Path("run/covbench.log").read_text()
    assert (finished.status, "Error executing" in finished.err) == (1, False)


def test_callbacks_see_a_whole_sweep_although_a_job_fails(callbacks):
    assert command(*SWEEP, "covariance.rho=0.1,2", callbacks + "Diary").status == 1
    jobs = "on_job_start: on_job_end:COMPLETED on_job_start: on_job_end:FAILED"
    assert Path("diary").read_text() == f"on_multirun_start: {jobs} on_multirun_end: "


def test_a_callback_may_change_the_config(callbacks):
    succeed(*TINY, callbacks + "Reseed", "hydra.run.dir=run")
    assert covbench.load("run").attrs["seed"] == "7"


@pytest.mark.extended
def test_a_jobs_number_is_the_same_when_it_is_resumed():
    study = (*SWEEP, "seed=${hydra:job.num}", "hydra.sweep.subdir=job${hydra:job.num}")
    succeed(*study, "covariance.rho=0.1,0.2")
    succeed(*study, "covariance.rho=0.3,0.2", "replicates=7", "resume=sweep")
    assert [covbench.load(f"sweep/job{number}").attrs["seed"] for number in range(3)] == ["0", "1", "2"]


@pytest.mark.extended
def test_a_sweep_that_a_file_describes():
    write("mine/experiment/swept.yaml", "hydra: {mode: MULTIRUN, sweeper: {max_batch_size: 1, params: {seed: '1,2'}}}")
    succeed("-cd", "mine", "+experiment=swept", *SWEEP[1:], "covariance.rho=0.1,0.2")
    assert covbench.load("sweep")["p_value"].shape[:2] == (2, 2)
    succeed("-cd", "mine", "+experiment=swept", *SWEEP[1:], "seed=5", "hydra.sweep.dir=one")
    assert covbench.load("one").attrs["seed"] == "5"
    assert "cannot work in one with ${" in refused(*SWEEP, "hydra.sweep.dir=one\\${seed}")
    assert "mode: MULTIRUN" in Path("sweep/0/.hydra/hydra.yaml").read_text()
    assert {path.name for path in Path("sweep/3").glob("[!.]*")} == {"results.nc", "covbench.log"}
    assert Path("sweep/report.html").is_file()


def test_a_setting_that_does_nothing_is_named():
    assert (
        "hydra.sweeper.max_batch_size applies only to a sweep"
        in succeed("task=list", "hydra.sweeper.max_batch_size=1").err
    )
    assert "hydra.run.dir is not made" in succeed("task=list", "hydra.run.dir=run").err
    write("mine/experiment/a.yaml", "hydra: {callbacks: {mine: {_target_: hydra.experimental.callback.Callback}}}")
    assert "hydra.callbacks belongs to the whole sweep" in refused("-cd", "mine", "-m", "+experiment=a,identity_power")
    with pytest.warns(UserWarning, match="hydra.job.chdir has no effect"):
        covbench.run(*TINY, "hydra.job.chdir=true")


@pytest.mark.extended
def test_a_job_gets_the_config_that_hydra_would_compose():
    shared = ["hydra.mode=MULTIRUN", "grid=proportional", "baseline.scale=${covariance.scale}"]
    jobs = [
        [f"covariance={kind}", f"covariance.scale={scale}", f"grid.p={p}"]
        for kind, scale, p in [("toeplitz", 1, 3), ("toeplitz", 2, [4, 5]), ("spiked", 2, 3), ("spiked", 3, "null")]
    ]
    with config_loader() as loader:
        configs = JobConfigs(loader, "config", shared)
        for swept in jobs:
            expected = compose(loader, [*shared, *swept])
            assert OmegaConf.to_container(configs.compose(swept)) == OmegaConf.to_container(expected)


def test_a_failed_job_beside_one_level():
    finished = command("-m", "alpha=0.05,0.5", "covariance.rho=3*${alpha}", "grid.n=20", "grid.p=3", "replicates=20")
    assert (finished.status, "Rejection rates at alpha = 0.05" in finished.out) == (1, True)
    assert "job 1 (alpha=0.5): covariance.rho=1.5 must be" in finished.err
