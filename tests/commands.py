"""Run the command line, in this process for speed or in a real one."""

import contextlib
import importlib.util
import io
import os
import signal
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import pytest
import xarray  # noqa: F401 - once it is loaded, a command does not hide Dask from this process
from matplotlib.figure import Figure

from covbench.cli.main import execute


@dataclass(frozen=True)
class Finished:
    status: int
    out: str
    err: str


def _save_placeholder(figure, path, **options):
    Path(path).write_bytes(b"not rendered")


def command(*arguments, render=False):
    """Run `covbench ARGUMENTS` in this process; an exception that would print a traceback escapes.

    Figures are built and their files written, but those hold a picture only with `render`, which takes most of a
    small command's time.
    """
    out, err = io.StringIO(), io.StringIO()
    saving = contextlib.nullcontext() if render else mock.patch.object(Figure, "savefig", _save_placeholder)
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err), saving:
        status = execute([str(each) for each in arguments])
    return Finished(status, out.getvalue(), err.getvalue())


def succeed(*arguments, render=False):
    finished = command(*arguments, render=render)
    assert finished.status == 0, finished.err
    return finished


def refused(*arguments):
    """Return the message of a command that must fail with one short line."""
    finished = command(*arguments)
    assert finished.status == 1, finished.out
    (message,) = finished.err.splitlines()
    assert message.startswith("Error: ")
    assert len(message) < 500
    return message


def heed_ctrl_c():
    """Undo the ignored SIGINT that a shell hands to a suite it starts in the background."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def start(*arguments, **options):
    """Start `python -m covbench ARGUMENTS` as a process of its own."""
    options.setdefault("preexec_fn", heed_ctrl_c)
    arguments = [sys.executable, "-m", "covbench", *map(str, arguments)]
    return subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)


def finish(process):
    try:
        out, err = process.communicate(timeout=300)
    finally:
        process.kill()
    return Finished(process.returncode, out, err)


def in_new_process(code, **variables):
    """Run Python code that must succeed, with these variables added to the environment."""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | variables)
    assert done.returncode == 0, done.stderr
    return Finished(done.returncode, done.stdout, done.stderr)


def needs(module):
    found = importlib.util.find_spec(module.partition(".")[0]) and importlib.util.find_spec(module)
    return pytest.mark.skipif(not found, reason=f"{module} is not installed")


def wait_for(condition):
    deadline = time.monotonic() + 200
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)
