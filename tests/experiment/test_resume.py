import os
import resource
import signal
from pathlib import Path

import psutil
import pytest
from commands import command, finish, refused, start, succeed, wait_for
from experiment.studies import SMALL, WITH_WORKERS, assert_same_results, calls_made, contents, write

import covbench
from covbench.config.compose import compose
from covbench.config.loader import config_loader

# Counts its calls in a file. While the file `trap` exists, it springs it once 60 calls have been made.
MODULE = """
    import os, time
    from pathlib import Path

    def counted(x):
        with open("calls", "a") as file:
            file.write(".")
        if Path("trap").exists() and Path("calls").stat().st_size > 60:
            Path("sprung").touch()
            if Path("trap").read_text() == "die":
                os._exit(1)
            time.sleep(120)
        if Path("fail").exists() and x[0, 0] > 1:
            raise RuntimeError("for now")
        return 1 / (1 + x[0, 0] ** 2)
"""
# Not isolated, so that the trap takes the worker or the command with it.
STUDY = (*SMALL, "tests.methods=[lrt,{_target_:mytest.counted}]", "runner.isolate=false")


@pytest.fixture(autouse=True)
def module(folder):
    write("mytest.py", MODULE)


def assert_resumes():
    Path("trap").unlink(missing_ok=True)
    assert not Path("run/results.nc").exists()
    with pytest.warns(UserWarning, match="unfinished"):
        missing = (covbench.load("run")["status"].sel(test="counted") == 3).sum().item()
    assert missing < 160
    calls_made()
    succeed(*STUDY, "resume=run", "runner.n_jobs=1")
    assert calls_made() == missing
    assert not Path("run/journal").exists()
    assert_same_results("run", covbench.run(*STUDY))


@pytest.mark.extended
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL], ids=["ctrl-c", "kill -9"])
def test_a_stopped_run_resumes(stop):
    write("trap", "wait")
    process = start(*STUDY, *WITH_WORKERS, "hydra.run.dir=run", start_new_session=True)
    wait_for(Path("sprung").exists)
    assert "in use by another run" in refused(*STUDY, "resume=run")
    children = psutil.Process(process.pid).children()
    # A terminal sends Ctrl-C to the whole group; kill -9 hits the parent alone.
    (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)
    finished = finish(process)
    assert not [each for each in psutil.wait_procs(children, timeout=30)[1] if each.status() != "zombie"]
    if stop == signal.SIGINT:
        assert finished.status == 130
        assert "resume=run" in finished.err
        assert "Traceback" not in finished.err
    assert_resumes()


@pytest.mark.extended
def test_a_dead_worker():
    write("trap", "die")
    finished = finish(start(*STUDY, *WITH_WORKERS, "hydra.run.dir=run"))
    assert finished.status == 1
    assert "A worker was lost" in finished.err
    assert "Traceback" not in finished.err
    assert_resumes()


@pytest.mark.extended
@pytest.mark.parametrize("limit", [9000, 25000], ids=["in the journal", "in results.nc"])
def test_a_full_disk(limit):
    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    finished = finish(
        start(*STUDY, "hydra.run.dir=run", preexec_fn=fill_disk, env={**os.environ, "PYTHONDONTWRITEBYTECODE": "1"})
    )
    assert finished.status == 1
    assert "free space" in finished.err
    assert "resume=run" in finished.err
    assert "Traceback" not in finished.err
    assert_resumes()


@pytest.mark.extended
def test_a_damaged_journal_entry_is_computed_again():
    write("trap", "die")
    assert finish(start(*STUDY, "runner.n_jobs=1", "hydra.run.dir=run")).status == 1
    (journal,) = Path("run/journal").iterdir()
    # One bit of a saved p-value changes, so the entry keeps its length and still parses.
    content = bytearray(journal.read_bytes())
    with pytest.warns(UserWarning, match="unfinished"):
        value = covbench.load("run")["p_value"].sel(scenario="h0", n=12, test="counted", replicate=39)
    content[content.index(value.values.tobytes())] ^= 1
    journal.write_bytes(content)
    assert_resumes()


def test_a_top_up_computes_only_what_is_missing():
    succeed(*STUDY, "hydra.run.dir=run")
    assert calls_made() == 160
    more = ("replicates=50", "grid.n=[8,12,20]", "tests.methods=[lrt,{_target_:mytest.counted},ledoit_wolf_2002]")
    succeed(*STUDY, *more, "resume=run")
    assert calls_made() == 300 - 160
    whole = covbench.run(*STUDY, *more)
    assert_same_results("run", whole)
    calls_made()
    succeed(*STUDY, "replicates=5", "grid.n=12", "alpha=0.1", "resume=run")
    assert calls_made() == 0
    assert_same_results("run", whole)


@pytest.mark.extended
def test_failures_and_changed_source_are_tried_again():
    write("fail", "")
    succeed(*STUDY, "hydra.run.dir=run")
    failed = (covbench.load("run")["status"] == 2).sum().item()
    Path("fail").unlink()
    calls_made()
    write(
        "mytest.py", MODULE + "\n    # A comment, and a function that the test does not use.\n    def other(): pass\n"
    )
    succeed(*STUDY, "resume=run")
    assert calls_made() == failed > 0
    write("mytest.py", MODULE.replace("** 2", "** 4"))
    succeed(*STUDY, "grid.n=12", "resume=run")
    assert calls_made() == 160
    assert_same_results("run", covbench.run(*STUDY))


@pytest.mark.extended
def test_a_precise_run_resumes_to_the_same_end():
    precise = ("precision=0.08", "replicates=10", "runner.n_jobs=1")
    write("trap", "die")
    assert finish(start(*STUDY, *precise, "hydra.run.dir=run")).status == 1
    Path("trap").unlink()
    succeed(*STUDY, *precise, "resume=run")
    assert_same_results("run", covbench.run(*STUDY, *precise))


def test_a_config_that_would_change_saved_values_is_refused():
    study = (*SMALL, "tests=two_sample", "tests.methods=[{name:box_m,label:box}]")
    succeed(*study, "hydra.run.dir=run")
    before = contents("run")
    for change, key in {
        "seed=1": "seed is 1",
        "covariance.rho=0.5": "covariance.rho is 0.5, but the saved run has 0.3",
        "baseline.scale=2": "baseline.scale",
        "data=t": "data.name",
        "data=mixture": "data.alternative.name",
        "grid.group_ratio=2": "grid.group_ratio",
        "tests.methods=[{name:box_m,label:box,approx:F}]": "approx of box in tests.methods",
    }.items():
        assert key in refused(*study, change, "resume=run")
    assert "already holds results" in refused(*study, "hydra.run.dir=run")
    assert "already holds results" in refused("-m", *study, "seed=1,2", "hydra.sweep.dir=run")
    assert "holds no study" in refused(*study, "resume=.")
    assert before == contents("run")


def test_runs_in_the_same_second_get_separate_folders():
    with config_loader() as loader:
        names = {compose(loader, []).hydra.run.dir for _ in range(3)}
    assert len({name.rpartition("_")[2] for name in names}) == 3


@pytest.mark.extended
def test_a_change_behind_a_decorator_counts_and_latex_keeps_up():
    source = "K = []\n@K.append\ndef helper(): return {}\ndef f(x): return K[0]()"
    study = (*SMALL, "tests.methods=[{_target_:registry.f}]", "runner.n_jobs=1")
    write("registry.py", source.format(0.9))
    succeed(*study, "hydra.run.dir=2026_01")
    succeed("task=report", "run=2026_01")
    assert "not the run's level" in refused("task=report", "run=2026_01", "alpha=0.01")
    before = Path("2026_01/size.tex").read_text()
    write("registry.py", source.format(0.01))
    succeed(*study, "resume=2026_01")
    assert (covbench.load("2026_01")["p_value"] == 0.01).all()
    assert Path("2026_01/size.tex").read_text() != before


def test_a_run_stopped_before_its_first_block_can_be_reported():
    write("stopping.py", "def f(x): raise KeyboardInterrupt")
    assert command(*SMALL, "tests.methods=[{_target_:stopping.f}]", "hydra.run.dir=run").status == 130
    assert "unfinished" in succeed("task=report", "run=run").err
    assert "unfinished" in Path("run/report.html").read_text(encoding="utf-8")
