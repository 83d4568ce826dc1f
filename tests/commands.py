"""Run the command line, in this process for speed or in a real one."""

import contextlib
import importlib.util
import io
import signal
import subprocess
import sys
import time
from dataclasses import dataclass

import pytest
import xarray  # noqa: F401 - once it is loaded, a command does not hide Dask from this process

from covbench.cli.main import execute


@dataclass(frozen=True)
class Finished:
    status: int
    out: str
    err: str


def command(*arguments):
    """Run `covbench ARGUMENTS` in this process; an exception that would print a traceback escapes."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = execute([str(each) for each in arguments])
    return Finished(status, out.getvalue(), err.getvalue())


def succeed(*arguments):
    finished = command(*arguments)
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


def needs(module):
    found = importlib.util.find_spec(module.partition(".")[0]) and importlib.util.find_spec(module)
    return pytest.mark.skipif(not found, reason=f"{module} is not installed")


def wait_for(condition):
    deadline = time.monotonic() + 200
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)
