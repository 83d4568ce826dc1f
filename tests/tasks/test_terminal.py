"""What a user sees in a narrow terminal."""

import io
import threading
from pathlib import Path

import numpy as np
import pytest
from rich.console import Console

import covbench
from covbench.experiment.progress import progress, stage, step
from covbench.methods import calibrate, two_sample
from covbench.methods._core.calibration import counting_draws
from covbench.tasks._shared.workspace import Workspace

LINE = "In my old folder the test gave p = 0.0049, so now set 'only=[Model 1]' for the well-known design."


def console(is_terminal):
    return Console(
        file=io.StringIO(),
        width=20,
        force_terminal=is_terminal,
        force_interactive=is_terminal,
        markup=False,
        highlight=False,
        _environ={},
    )


def said(is_terminal):
    out = console(is_terminal)
    Workspace(Path("my old folder"), "hydra.run.dir", "run", "", (), out).say(LINE)
    return out.file.getvalue().splitlines()


def test_a_terminal_gets_whole_words_and_a_pipe_whole_lines():
    lines = said(True)
    assert " ".join(lines) == LINE
    assert max(map(len, lines)) <= 20
    for phrase in ("my old folder", "p = 0.0049", "'only=[Model 1]'", "well-known"):
        assert any(phrase in line for line in lines)
    assert said(False) == [LINE]


def test_a_slow_start_gives_no_estimate_of_the_time_left(monkeypatch):
    log, clock = console(False), iter([0, 11, 22])
    log.width = 80
    monkeypatch.setattr("covbench.experiment.progress.time", type("Clock", (), {"monotonic": clock.__next__}))
    with progress(log, "Work", 1000) as advance:
        advance(1)
        advance(499)
    assert log.file.getvalue().splitlines() == ["Work: 0%", "Work: 50%, about 0:00:22 left"]


@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_stage_is_named(is_terminal):
    log = console(is_terminal)
    with stage(log, "Trying n = 8"):
        pass
    is_erased = log.file.getvalue().endswith("\x1b[2K")
    assert ("Trying n = 8" in log.file.getvalue(), is_erased) == (True, is_terminal)


@pytest.mark.parametrize("is_terminal", [True, False])
@pytest.mark.parametrize("total", [0, 5])
def test_a_step_is_shown_only_if_it_lasts(is_terminal, total, monkeypatch):
    log, written = console(is_terminal), threading.Event()
    log.width = 80
    monkeypatch.setattr("covbench.experiment.progress._QUIET_SECONDS", 600)
    with step(log, "Quick", total) as advance:
        advance(1)
    assert not log.file.getvalue()
    monkeypatch.setattr("covbench.experiment.progress._QUIET_SECONDS", 0)
    monkeypatch.setattr(log.file, "write", lambda text: "Slow" in text and written.set())
    with step(log, "Slow", total):
        assert written.wait(60)


def test_the_draws_of_the_recommended_test_are_counted():
    counts, groups = [], np.random.default_rng(0).normal(size=(2, 20, 3))
    for test in (two_sample.combined, two_sample.box_m):
        with counting_draws(counts.append):
            calibrate(test, *groups, draws=5000)
    assert sum(counts) == 10_000


def test_rows_of_a_table_do_not_repeat():
    x = np.random.default_rng(0).normal(size=(20, 2))
    own = covbench.analyze(
        {"a": x[:10], "b": x[10:]}, tests=["box_m", lambda a, b: 0.5, lambda a, b: 0.2], replicates=0
    )
    assert own["test"].tolist() == ["box_m", "<lambda>", "<lambda> (2)"]
    sizes = covbench.sample_size(
        "tests.methods=john_1971", "grid.p_over_n=[1,1]", "replicates=20", "covariance.rho=0.9"
    )
    assert len(sizes) == 1
