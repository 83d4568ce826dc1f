"""A user's test that crashes or hangs fails for that replicate, and for nothing else."""

import sys
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from commands import command
from experiment.studies import WITH_WORKERS, assert_same_results, drawn, write
from tiers import extended

import covbench

MODULE = """
    import ctypes, os, re, time

    def fragile(x, how, above=1.5):
        if x[..., 0, 0].max() > above:
            with open("deaths", "a") as file:
                file.write(".")
            if how == "fault":
                ctypes.string_at(0)
            if how == "exit":
                os._exit(3)
            re.match("(a+)+$", "a" * 99 + "b")  # never returns to Python
        return 1 / (1 + x[..., 0, 0] ** 2)

    def slow(x):
        print("at work")
        time.sleep(0.2)
        return 0.5

    def pair(x, y):
        os._exit(3)
"""
CELL = ("grid.n=12", "grid.p=4", "replicates=24", "scenarios=h0")


@pytest.fixture(autouse=True)
def module(folder):
    write("mytest.py", MODULE)


def fragile(options):
    return f"tests.methods=[{{_target_:mytest.fragile,label:own,{options}}},lrt]"


@pytest.mark.parametrize(
    ("options", "keys", "message"),
    [
        ("how:fault", ("runner.n_jobs=1",), r"crashed the interpreter \(signal 11"),
        extended("how:exit,batch:true", WITH_WORKERS, r"crashed the interpreter \(exit status 3"),
        extended("how:hang", ("runner.n_jobs=1", "runner.test_timeout=1"), "more than runner.test_timeout = 1 s"),
    ],
)
def test_only_the_fatal_replicates_fail(options, keys, message):
    with pytest.warns(UserWarning, match=message):
        dataset = covbench.run(*CELL, fragile(options), *keys)
    first = drawn("h0", 12, 4, 24)[0][:, 0, 0]
    assert 0 < (first > 1.5).sum() < 5
    expected = np.where(first > 1.5, np.nan, 1 / (1 + first**2))
    np.testing.assert_array_equal(dataset["p_value"].sel(test="own").squeeze(), expected)
    assert_same_results(dataset.sel(test=["lrt"]), covbench.run(*CELL, "tests.methods=lrt"))


@pytest.mark.extended
def test_a_test_that_always_dies_is_given_up_and_its_replay_shows_where():
    study = (*CELL, "grid.n=[12,14]", "replicates=500", "runner.n_jobs=1")
    finished = command(*study, fragile("how:fault,above:-9"), "hydra.run.dir=run")
    assert (finished.status, "given up after several tries" in finished.out) == (1, True)
    assert len(Path("deaths").read_text()) <= 9
    assert_same_results(covbench.load("run").sel(test=["lrt"]), covbench.run(*study, "tests.methods=lrt"))
    replayed = command("task=replay", "run=run")
    assert (replayed.status, 'mytest.py", line 8 in fragile' in replayed.err) == (1, True)


@pytest.mark.extended
def test_the_time_limit_is_for_one_call_and_no_process_is_left(capsys):
    before = psutil.Process().children()
    study = (*CELL, "replicates=8", "tests.methods=[{_target_:mytest.slow}]", "runner.n_jobs=1")
    assert (covbench.run(*study, "runner.test_timeout=1.1", "runner.startup_seconds=99")["status"] == 0).all()
    assert capsys.readouterr().out == "at work\n" * 8
    assert set(psutil.Process().children()) <= set(before)


def test_isolation_changes_no_value():
    write("spread.py", "def f(x, y, rng): return 1 / (2 + x.var() / y.var() + rng.random())")
    study = (
        *CELL,
        "tests=two_sample",
        "tests.methods=[{_target_:spread.f,calibration:pairs,draws:19}]",
        "runner.n_jobs=1",
    )
    assert_same_results(covbench.run(*study), covbench.run(*study, "runner.isolate=false"))


def test_a_function_that_cannot_travel_is_called_here(monkeypatch):
    lock = threading.Lock()
    monkeypatch.setattr(sys.modules["__main__"], "held", lambda x: 0.5 + lock.locked(), raising=False)
    study = (*CELL, "tests.methods=[{_target_:__main__.held}]", "runner.n_jobs=1")
    assert (covbench.run(*study)["p_value"] == 0.5).all()
    with pytest.raises(covbench.InputError, match="can be sent to another process"):
        covbench.run(*study, "runner.test_timeout=5")


@pytest.mark.extended
def test_timing_and_scans_survive_too():
    timing = command("task=timing", *CELL, fragile("how:exit,above:-9"), "hydra.run.dir=timing")
    assert (timing.status, pd.read_csv("timing/timing.csv")["status"].tolist()) == (1, ["failed", "timed"])
    scan = command(
        "+experiment=leukemia", "tests.methods=[{_target_:mytest.pair}]", "scan.block_size=500", "runner.n_jobs=1"
    )
    assert (scan.status, "crashed the interpreter" in scan.err) == (1, True)
