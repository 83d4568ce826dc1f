"""Run the same work under today's code and under the first release, each in processes of its own."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

RELEASE = "23f1d55"
TODAY = Path(__file__).resolve().parents[1]
_SERVER = """
import json, sys, warnings
import covbench
warnings.simplefilter("ignore")
for line in sys.stdin:
    for overrides in json.loads(line):
        covbench.run("runner.n_jobs=1", *overrides)
    print(flush=True)
"""


@contextmanager
def released_tree():
    """Yield a folder with the release's source, taken from this clone's history."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", RELEASE], cwd=TODAY, check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder)


@contextmanager
def session(tree):
    """Yield a function that runs studies on one core, in a process that lasts, as a notebook's does."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", _SERVER], cwd=tree, **pipes) as process:

        def run(studies):
            print(json.dumps(studies), file=process.stdin, flush=True)
            assert process.stdout.readline(), "a study failed"

        run([["replicates=1"]])  # the imports
        yield run


def command(tree, *overrides):
    """Run a whole command, and return its seconds and its peak memory in bytes (Linux or macOS)."""
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, "-m", "covbench", *overrides],
            cwd=folder,
            # With bytecode, as after an installation.
            env=os.environ | {"PYTHONPATH": str(tree), "PYTHONDONTWRITEBYTECODE": ""},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0, overrides
        return time.perf_counter() - began, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
