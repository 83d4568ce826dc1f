"""A real Dask scheduler and workers on the loopback address, and what can befall them."""

import json
import os
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from commands import finish, needs, refused, start, succeed, wait_for
from experiment.studies import SMALL, assert_same_results, write

import covbench

pytestmark = needs("distributed")

# The law runs in the worker itself. With the file `hold` it waits there, and with `fatal` it kills the worker.
OWN = """
    import os, time
    from pathlib import Path

    def law(n, p, rng):
        if name := os.environ.get("WORKER"):
            Path(f"{name}.worked").touch()
            if n == 20 and Path("fatal").exists():
                os._exit(1)
            while n == 20 and name == "first" and Path("hold").exists():
                Path("held").touch()
                time.sleep(0.05)
        return rng.standard_normal((n, p))

    def test(x):
        return 1 / (1 + x[0, 0] ** 2)
"""
STUDY = (*SMALL, "data=own", "data._target_=mytest.law", "tests.methods=[lrt,{_target_:mytest.test}]")
FAR = Path("elsewhere")  # the cluster's folder, from which mytest.py cannot be seen


class Cluster:
    def __init__(self, stack):
        self._stack = stack
        FAR.mkdir()
        self.scheduler = self._start("scheduler", "--port", "0")
        wait_for(lambda: (FAR / "scheduler.json").exists() and (FAR / "scheduler.json").read_text().endswith("}"))
        self.address = json.loads((FAR / "scheduler.json").read_text())["address"]

    def _start(self, *arguments, **variables):
        local = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0 --scheduler-file scheduler.json"
        command = [sys.executable, "-m", "dask", *arguments, *local.split()]
        options = {"cwd": FAR, "env": os.environ | variables, "stderr": subprocess.DEVNULL}
        process = self._stack.enter_context(subprocess.Popen(command, **options))
        self._stack.callback(process.kill)
        return process

    def worker(self, name, *arguments):
        return self._start("worker", "--nthreads", "1", "--no-nanny", *arguments, WORKER=name)

    def run(self, timeout=120):
        keys = (f"runner.address={self.address}", f"runner.timeout={timeout}", "hydra.run.dir=run")
        process = start(*STUDY, "runner=dask", *keys)
        self._stack.callback(process.kill)
        return process

    def run_until_held(self, timeout=120):
        import distributed

        (FAR / "hold").touch()
        worker = self.worker("first")
        with distributed.Client(self.address, timeout=120) as client:
            client.wait_for_workers(1, timeout=120)
        process = self.run(timeout)
        wait_for(lambda: (FAR / "held").exists() or process.poll() is not None)
        return process, worker


@pytest.fixture
def cluster(folder):
    write("mytest.py", OWN)
    with ExitStack() as stack:
        yield Cluster(stack)


def assert_stops_and_resumes(process, phrase):
    finished = finish(process)
    assert (finished.status, phrase in finished.err, "resume=run" in finished.err) == (1, True, True), finished.err
    assert "Traceback" not in finished.err, finished.err
    succeed(*STUDY, "resume=run")
    assert_same_results("run", covbench.run(*STUDY))


@pytest.mark.extended
def test_a_late_worker_gets_work_and_takes_over_from_a_killed_one(cluster):
    process, first = cluster.run_until_held()
    cluster.worker("late")
    wait_for((FAR / "late.worked").exists)
    first.kill()
    finished = finish(process)
    assert finished.status == 0, finished.err
    assert_same_results("run", covbench.run(*STUDY))


@pytest.mark.extended
def test_a_late_worker_with_another_version(cluster):
    process, first = cluster.run_until_held()
    write(FAR / "older.py", "import numpy\nnumpy.__version__ = '2.0.99'")
    cluster.worker("other", "--preload", "older.py")
    first.kill()
    assert_stops_and_resumes(process, "NumPy 2.0.99")
    assert not (FAR / "other.worked").exists()


@pytest.mark.extended
@pytest.mark.parametrize("number", [signal.SIGKILL, pytest.param(signal.SIGSTOP, marks=pytest.mark.slow)])
def test_the_scheduler_dies_or_freezes(cluster, number):
    process, _ = cluster.run_until_held(timeout=8)
    cluster.scheduler.send_signal(number)
    assert_stops_and_resumes(process, "The Dask scheduler has gone")


@pytest.mark.slow
def test_the_last_worker_dies(cluster):
    process, first = cluster.run_until_held(timeout=8)
    first.kill()
    assert_stops_and_resumes(process, "no worker for 8 s")


@pytest.mark.slow
def test_a_job_that_kills_each_worker_of_a_local_cluster(folder):
    write("mytest.py", OWN)
    write("fatal", "")
    process = start(*STUDY, "runner=dask", "runner.n_jobs=2", "hydra.run.dir=run", env=os.environ | {"WORKER": "any"})
    assert_stops_and_resumes(process, "killed every Dask worker")


@pytest.mark.slow
def test_an_adaptive_cluster_grows_from_nothing(folder):
    import distributed

    write("slow.py", "import os, time\ndef f(x):\n    time.sleep(0.05)\n    return 1 / os.getppid()")
    with distributed.LocalCluster(n_workers=0, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as local:
        local.adapt(minimum=0, maximum=2)
        keys = ("runner=dask", f"runner.address={local.scheduler_address}", "replicates=150")
        dataset = covbench.run(*SMALL, *keys, "tests.methods=[{_target_:slow.f}]")
    assert len(set(dataset["p_value"].values.ravel())) >= 2


@pytest.mark.extended
def test_dask_starts_a_local_cluster(folder):
    write("mytest.py", OWN)
    finished = finish(start(*STUDY, "runner=dask", "runner.n_jobs=2", "hydra.run.dir=run"))
    assert (finished.status, "Traceback" in finished.err) == (0, False), finished.err
    assert_same_results("run", covbench.run(*STUDY))


@pytest.mark.extended
def test_a_test_that_imports_dask_can_be_replayed(folder):
    write("lazy.py", "import dask\ndef f(x): return 0.5")
    succeed(*SMALL, "tests.methods=[{_target_:lazy.f}]", "hydra.run.dir=run")
    assert "p_value = 0.5\n" in finish(start("task=replay", "run=run", "replay.replicate=0")).out


def test_a_cluster_in_this_process_gives_the_local_values(folder):
    import distributed

    study = (*SMALL, "tests.methods=lrt")
    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(processes=False, protocol="tcp://", **options) as local:
        dataset = covbench.run(*study, "runner=dask", f"runner.address={local.scheduler_address}")
        assert local.workers[0].state.executed_count
    assert_same_results(dataset, covbench.run(*study))


def test_a_missing_extra_gives_the_install_command(folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert 'pip install ".[dask]"' in refused("runner=dask")
