"""The `runner` section, and the workers that it describes: processes on this machine, or a Dask cluster."""

import functools
import itertools
import logging
import os
import signal
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from covbench._errors import InputError, RunError, check_choice, check_count, check_flag, check_number
from covbench.config.keys import check_keys
from covbench.experiment.cluster import Cluster, check_dask, open_cluster
from covbench.experiment.processes import collected_log, exit_with, one_thread, pass_on, surroundings

_SHARED_KEYS = ["name", "n_jobs", "max_memory_gb", "compiled", "isolate", "test_timeout"]
_KEYS = {"local": ["startup_seconds"], "dask": ["address", "timeout"]}
_LONGEST_TIMEOUT = 10**9  # seconds; the system's timers overflow not far above


class _Weighed(Protocol):
    @property
    def work(self) -> int: ...


J = TypeVar("J", bound=_Weighed)
R = TypeVar("R")


@dataclass(frozen=True)
class Runner:
    """The `runner` section."""

    name: str
    n_jobs: int
    max_memory_gb: float | None
    startup_seconds: float
    address: str | None
    timeout: float
    compiled: bool  # whether a long study may take the compiled path
    isolate: bool  # whether users' own tests run in a process apart
    test_timeout: float | None

    @property
    def local_workers(self) -> int:
        """How many processes compute on this machine; with a remote cluster, one stands for a worker."""
        return 1 if self.address else worker_count(self.n_jobs)


def worker_count(n_jobs: int) -> int:
    """Return the number of workers that joblib's `n_jobs` means: -1 is every core, -2 all but one."""
    if n_jobs > 0:
        return n_jobs
    from joblib import cpu_count

    return max(int(cpu_count()) + 1 + n_jobs, 1)


def read_runner(values: Any) -> Runner:
    """Read and check the `runner` section."""
    check_keys("runner", values, [*_SHARED_KEYS, *_KEYS["local"], *_KEYS["dask"]])
    name = check_choice("runner.name", values.get("name", "local"), _KEYS)
    check_keys("runner", values, [*_SHARED_KEYS, *_KEYS[name]])
    n_jobs, memory, address = values.get("n_jobs", -1), values.get("max_memory_gb"), values.get("address")
    if type(n_jobs) is not int or n_jobs == 0:
        raise InputError(f"runner.n_jobs={n_jobs} must be a number of workers, or -1 for every core.")
    if name == "dask":
        check_dask()
    isolate, test_timeout = check_flag("runner.isolate", values.get("isolate", True)), values.get("test_timeout")
    if test_timeout is not None:
        test_timeout = check_number("runner.test_timeout", test_timeout, 0, _LONGEST_TIMEOUT)
        if not isolate:
            raise InputError("runner.test_timeout cannot stop a test under runner.isolate=false. Leave one out.")
    return Runner(
        name=name,
        n_jobs=n_jobs,
        max_memory_gb=None if memory is None else check_number("runner.max_memory_gb", memory, 0),
        startup_seconds=check_number("runner.startup_seconds", values.get("startup_seconds", 1.0), 0, closed=True),
        address=None if address is None else str(address),
        timeout=check_count("runner.timeout", values.get("timeout", 30), limit=_LONGEST_TIMEOUT),
        compiled=check_flag("runner.compiled", values.get("compiled", True)),
        isolate=isolate,
        test_timeout=test_timeout,
    )


class Workers:
    """A runner's workers, which for a local run start only once they would save time."""

    def __init__(self, runner: Runner, cluster: Cluster | None, warn: Callable[[str], None]) -> None:
        self.runner, self._cluster, self.warn = runner, cluster, warn
        self._seconds_alone = 0.0
        self._may_start = cluster is not None or runner.local_workers > 1
        self._started = self._may_start and (cluster is not None or runner.startup_seconds == 0)

    def map(self, function: Callable[[J], R], jobs: Iterator[J], total: float) -> Generator[R, None, None]:
        """Yield each job's result as it finishes. The jobs' `work` adds up to `total`.

        They are computed in this process until enough is left to repay the workers' start-up.
        """
        startup = self.runner.startup_seconds
        for job in jobs:
            if self._started:
                calls = (functools.partial(_on_one_thread, function, each) for each in itertools.chain([job], jobs))
                yield from self._cluster.results(calls) if self._cluster else self._local_results(calls)
                return
            began = time.perf_counter()
            result = function(job)
            seconds = time.perf_counter() - began
            total -= job.work
            # The very first job pays for imports and for the process of an own test, so it says little about the rest.
            rest = seconds * total / job.work if self._seconds_alone else 0
            self._seconds_alone += seconds
            is_long = rest > 3 * startup or self._seconds_alone > 5 * startup  # short studies add up
            self._started = self._may_start and self._seconds_alone > startup / 4 and is_long
            yield result

    def _local_results(self, calls: Iterable[Callable[[], R]]) -> Iterator[R]:
        """Take calls only as workers need them, so that each job can be sized by the ones before."""
        from joblib import Parallel, delayed, parallel_config
        from joblib.externals.loky import BrokenProcessPool

        # The backend is named, since inside Hydra's joblib launcher the default one is threads.
        start = {"initializer": _serve, "initargs": (os.getpid(), surroundings())}
        with parallel_config("loky", inner_max_num_threads=1, **start), warnings.catch_warnings():
            warnings.filterwarnings(
                "ignore", message=".*(tasks which were still being processed|have been successfully executed)"
            )
            parallel = Parallel(n_jobs=self.runner.local_workers, batch_size=1, return_as="generator_unordered")
            try:
                for result, records in parallel(delayed(_with_log)(call, logging.getLogger().level) for call in calls):
                    pass_on(records)
                    yield result
            except BrokenProcessPool:
                raise RunError("A worker was lost: it was killed, crashed or ran out of memory.") from None


@contextmanager
def open_workers(runner: Runner, warn: Callable[[str], None] = warnings.warn) -> Iterator[Workers]:
    """Yield a runner's workers, and hold this process to one BLAS thread like each of them."""
    with ExitStack() as stack:
        stack.enter_context(one_thread())
        cluster = open_cluster(runner.address, runner.local_workers, runner.timeout) if runner.name == "dask" else None
        yield Workers(runner, stack.enter_context(cluster) if cluster else None, warn)


def _on_one_thread(function: Callable[[J], R], job: J) -> R:
    # Besides sparing the cores, this keeps BLAS's rounding the same everywhere. It is not undone, since a Dask
    # worker may be running another job in another thread.
    one_thread()
    return function(job)


def _with_log(call: Callable[[], R], level: int) -> tuple[R, list[logging.LogRecord]]:
    with collected_log(level) as records:
        return call(), records


def _serve(parent: int, _surroundings: object) -> None:
    """Prepare a worker. joblib starts new ones whenever these arguments change."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    exit_with(parent)
