"""A child process in which users' code can crash or hang without harm. Each thread has its own, and uses it again."""

import contextlib
import faulthandler
import functools
import io
import logging
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, TypeVar

import cloudpickle

from covbench._errors import InputError, RunError
from covbench.experiment.processes import collected_log, exit_with, one_thread, pass_on, surroundings

R = TypeVar("R")

# The child looks for modules where its parent does, and only there.
_START = f"import sys; sys.path[:] = sys.argv[3:]; from {__name__} import serve; serve(*sys.argv[1:3])"
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_local = threading.local()
_alarm: Callable[[], None] | None = None  # set only in a child whose calls have a time limit


class DiedError(Exception):
    """The child ended during a call. `trace` says where its code then was."""

    def __init__(self, reason: str, trace: str) -> None:
        super().__init__(reason)
        self.trace = trace


def call_apart(call: Callable[[], R], timeout: float | None) -> R:
    """Make a call in the child, where a `timed` function may take `timeout` seconds.

    A call that cannot be sent there, such as one that holds an open connection, is made here.
    """
    try:
        request = cloudpickle.dumps(call)
    except Exception as error:
        return _call_here(call, timeout, error)
    child = getattr(_local, "child", None)
    if child is None or not child.is_fit():
        dismiss_child()
        child = _local.child = _Child()
    try:
        kind, value, out, err, records = child.ask(request, timeout)
    except BaseException:
        dismiss_child()
        raise
    print(out, end="")
    print(err, end="", file=sys.stderr)
    pass_on(records)
    if kind == "raised":
        raise value
    return value if kind == "returned" else _call_here(call, timeout, value)


def dismiss_child() -> None:
    """End this thread's child, with whatever it has imported."""
    if child := vars(_local).pop("child", None):
        child.stop()


def timed(function: Callable[..., R]) -> Callable[..., R]:
    """Return a user's function so that, in a child with a time limit, too long a call ends that child."""
    if _alarm is None:
        return function
    start = _alarm

    @functools.wraps(function)
    def within_limit(*arguments: Any, **options: Any) -> R:
        start()
        try:
            return function(*arguments, **options)
        finally:
            faulthandler.cancel_dump_traceback_later()

    return within_limit


def _call_here(call: Callable[[], R], timeout: float | None, obstacle: object) -> R:
    if timeout is not None:
        raise InputError(
            f"runner.test_timeout needs a test that can be sent to another process, and this one cannot ({obstacle}). "
            "Define it in a file of the working folder."
        )
    return call()


class _Child:
    """The parent's end."""

    def __init__(self) -> None:
        self._origin = surroundings(), list(sys.path)
        scratch = tempfile.TemporaryDirectory(prefix="covbench", ignore_cleanup_errors=True)
        self._trace = Path(scratch.name, "trace")
        # In a session of its own, Ctrl-C is the parent's to handle, and all that it starts can be ended with it.
        self._process = subprocess.Popen(
            [sys.executable, "-c", _START, str(os.getpid()), str(self._trace), *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=_ONE_THREAD | dict(os.environ),
            start_new_session=True,
        )
        self.stop = weakref.finalize(self, _stop, self._process, scratch)

    def is_fit(self) -> bool:
        return self._process.poll() is None and self._origin == (surroundings(), sys.path)

    def ask(self, request: bytes, timeout: float | None) -> Any:
        assert self._process.stdin
        assert self._process.stdout
        with contextlib.suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
            _send(self._process.stdin, (request, timeout, logging.getLogger().level))
            return pickle.load(self._process.stdout)
        try:
            status = self._process.wait(5)
        except subprocess.TimeoutExpired:
            status = 1
        if not self._trace.exists():
            raise RunError(
                f"No process could be started for your test (exit status {status}). Try runner.isolate=false."
            )
        trace = self._trace.read_text(errors="replace")
        if trace.startswith("Timeout"):
            raise DiedError(f"the test timed out: one call took more than runner.test_timeout = {timeout:g} s", trace)
        cause = f"signal {-status}, {signal.strsignal(-status)}" if status < 0 else f"exit status {status}"
        raise DiedError(f"the test crashed the interpreter ({cause})", trace)


def _stop(process: "subprocess.Popen[bytes]", scratch: "tempfile.TemporaryDirectory[str]") -> None:
    with contextlib.suppress(OSError), scratch, process:
        _kill_group(process.pid)


def _kill_group(leader: int) -> None:
    if sys.platform == "win32":
        os.kill(leader, signal.SIGTERM)
    else:
        os.killpg(leader, signal.SIGKILL)


def _send(pipe: IO[bytes], message: object) -> None:
    pipe.write(cloudpickle.dumps(message))
    pipe.flush()


def serve(parent: str, trace_path: str) -> None:
    """Be the child: answer calls until the parent closes the pipe."""
    global _alarm
    # The pipes move aside, out of reach of code that reads or prints, and of any process that it forks.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    if sys.platform != "win32":
        os.register_at_fork(after_in_child=replies.close)
    exit_with(int(parent), functools.partial(_kill_group, os.getpid()))
    with Path(trace_path).open("w") as trace:
        faulthandler.enable(trace, all_threads=False)
        while requests.peek():
            request, timeout, level = pickle.load(requests)
            # This alarm is a thread of C code, so it goes off even if the test never returns to Python.
            _alarm = timeout and functools.partial(faulthandler.dump_traceback_later, timeout, file=trace, exit=True)
            with (
                contextlib.redirect_stdout(io.StringIO()) as out,
                contextlib.redirect_stderr(io.StringIO()) as err,
                collected_log(level) as records,
            ):
                answer = _answer(request)
            _send(replies, (*answer, out.getvalue(), err.getvalue(), records))


def _answer(request: bytes) -> tuple[str, object]:
    try:
        call = pickle.loads(request)
    except Exception as error:
        return "unreadable", str(error)
    one_thread()
    try:
        return "returned", call()
    except BaseException as error:
        return "raised", error
