import json
import os
import signal
from pathlib import Path

import pytest
from commands import finish, needs, start, succeed, wait_for
from experiment.studies import SMALL, assert_same_results, write

import covbench

pytestmark = [needs("hydra_plugins.hydra_joblib_launcher"), needs("submitit")]

# While the file `hold` exists, the job with n = 20 stops at its third call and says which process it is.
OWN = """
    import os, time
    from pathlib import Path
    from threadpoolctl import threadpool_info

    calls = 0

    def own(x):
        global calls
        calls += len(x) == 20
        if calls == 3 and Path("hold").exists():
            Path("hold").write_text(str(os.getppid()))
            Path("hold").rename("held")
            time.sleep(120)
        assert x[0, 0] < 3 or all(pool["num_threads"] == 1 for pool in threadpool_info())
        return 1 / (1 + x[0, 0] ** 2)
"""
STUDY = ("+experiment=sphericity_power", *SMALL, "tests.methods=[chen_2010,{_target_:mytest.own}]", "runner.n_jobs=1")
SWEEP = ("-m", *STUDY, "grid.n=20,12", "job_reports=false", "hydra.sweep.dir=sweep")


@pytest.fixture(autouse=True)
def module(folder):
    write("mytest.py", OWN)


def signalled(number, *arguments, **options):
    """Run a sweep, and send a signal to one job in the middle of its own test."""
    write("hold", "")
    process = start(*arguments, **options)
    wait_for(lambda: Path("held").exists() or process.poll() is not None)
    os.kill(int(Path("held").read_text()), number)
    return finish(process)


def test_a_launcher_with_one_job_at_a_time_gives_the_local_values():
    study = (*STUDY, "tests.methods=chen_2010")
    sweep = ("-m", *study, "grid.n=12,20", "job_reports=false", "hydra.sweep.dir=sweep")
    succeed(*sweep, "hydra/launcher=joblib", "hydra.launcher.n_jobs=1")
    assert "JoblibLauncher" in Path("sweep/multirun.yaml").read_text()
    assert_same_results("sweep", covbench.run(*study))


@pytest.mark.extended
def test_a_launcher_that_swept_files_choose_gives_the_local_values():
    for seed in (1, 2):
        chosen = "defaults: [sphericity_power, {override /hydra/launcher: joblib}, _self_]"
        write(f"mine/experiment/s{seed}.yaml", f"{chosen}\nseed: {seed}")
    finished = finish(start("-m", "-cd", "mine", "+experiment=s1,s2", *STUDY[1:-1], "hydra.sweep.dir=sweep"))
    assert finished.status == 0, finished.err
    assert "glyf" not in finished.out
    assert "JoblibLauncher" in Path("sweep/multirun.yaml").read_text()
    for seed in (1, 2):
        assert_same_results(covbench.load("sweep").sel(experiment=f"s{seed}"), covbench.run(*STUDY, f"seed={seed}"))
    workers = json.loads(covbench.load("sweep/0").attrs["config"])["runner"]["n_jobs"]
    assert 0 < workers <= max(os.cpu_count() // 2, 1)


@pytest.mark.extended
@pytest.mark.parametrize("isolate", ["true", pytest.param("false", marks=pytest.mark.slow)])
def test_a_requeued_job_goes_on_from_its_folder(isolate):
    write("mytest.py", OWN if isolate == "true" else OWN.replace("getppid", "getpid"))
    launcher = ("hydra/launcher=submitit_local", "hydra.launcher.timeout_min=60", f"runner.isolate={isolate}")
    finished = signalled(signal.SIGUSR2, *SWEEP, *launcher)
    assert finished.status == 0, finished.err
    assert "Resuming" in Path("sweep/0/covbench.log").read_text()
    assert_same_results("sweep", covbench.run(*STUDY))


@pytest.mark.extended
@pytest.mark.parametrize(
    "launcher",
    [
        ("hydra/launcher=joblib", "hydra.launcher.n_jobs=2", "hydra.launcher.pre_dispatch=2"),
        # Submitit waits long for the dead job's result.
        pytest.param(("hydra/launcher=submitit_local",), marks=pytest.mark.slow),
    ],
    ids=["joblib", "submitit"],
)
def test_a_dead_job_is_reported_and_the_rest_are_gathered(launcher):
    sweep = (*SWEEP, "grid.n=20,12,13,14", *launcher)
    finished = signalled(signal.SIGKILL, *sweep)
    assert (finished.status, "job 0 (grid.n=20): It did not finish" in finished.err) == (1, True)
    assert (covbench.load("sweep")["status"].sel(n=14) == 0).all()
    assert finish(start(*sweep, "resume=sweep")).status == 0
    assert_same_results("sweep", covbench.run(*STUDY, "grid.n=[12,13,14,20]"))
