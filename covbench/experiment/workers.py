"""The places where jobs run: worker processes on this machine, or a Dask cluster."""

import functools
import itertools
import logging
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from threadpoolctl import threadpool_limits

from covbench._errors import InputError, RunError, check_choice, check_count, check_number, missing_extra
from covbench.config.keys import check_keys

_KEYS = {"local": ["startup_seconds"], "dask": ["address", "timeout"]}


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

    @property
    def local_workers(self) -> int:
        """How many processes compute on this machine; with a remote cluster, one stands for a worker."""
        return 1 if self.address else worker_count(self.n_jobs)


def core_count() -> int:
    """Return the number of cores that this process may use."""
    from joblib import cpu_count

    return int(cpu_count())


def worker_count(n_jobs: int) -> int:
    """Return the number of workers that joblib's `n_jobs` means: -1 is every core, -2 all but one."""
    return n_jobs if n_jobs > 0 else max(core_count() + 1 + n_jobs, 1)


def read_runner(values: Any) -> Runner:
    """Read and check the `runner` section."""
    check_keys("runner", values, ["name", "n_jobs", "max_memory_gb", *_KEYS["local"], *_KEYS["dask"]], required=False)
    name = check_choice("runner.name", values.get("name", "local"), _KEYS)
    check_keys("runner", values, ["name", "n_jobs", "max_memory_gb", *_KEYS[name]], required=False)
    n_jobs, memory, address = values.get("n_jobs", -1), values.get("max_memory_gb"), values.get("address")
    if type(n_jobs) is not int or n_jobs == 0:
        raise InputError(f"runner.n_jobs={n_jobs} must be a number of workers, or -1 for every core.")
    if name == "dask":
        _import_distributed()
    return Runner(
        name=name,
        n_jobs=n_jobs,
        max_memory_gb=None if memory is None else check_number("runner.max_memory_gb", memory, 0),
        startup_seconds=check_number("runner.startup_seconds", values.get("startup_seconds", 1.0), 0, closed=True),
        address=None if address is None else str(address),
        timeout=check_count("runner.timeout", values.get("timeout", 30)),
    )


class Workers:
    """A runner's workers, which for a local run start only once they would save time."""

    def __init__(self, runner: Runner, cluster: Any = None) -> None:
        self._runner, self._cluster = runner, cluster
        self._seconds_alone = 0.0
        self._may_start = cluster is not None or runner.local_workers > 1
        self._started = self._may_start and (cluster is not None or runner.startup_seconds == 0)

    def map(self, function: Callable[[J], R], jobs: Iterator[J], total: float) -> Generator[R, None, None]:
        """Yield each job's result as it finishes. The jobs' `work` adds up to `total`.

        They are computed in this process until enough is left to repay the workers' start-up.
        """
        startup = self._runner.startup_seconds
        for job in jobs:
            if self._started:
                yield from self._in_parallel(function, itertools.chain([job], jobs))
                return
            began = time.perf_counter()
            result = function(job)
            seconds = time.perf_counter() - began
            self._seconds_alone += seconds
            total -= job.work
            # The first jobs say little about the rest, and a series of short studies adds up.
            is_long = seconds * total / job.work > 3 * startup or self._seconds_alone > 5 * startup
            self._started = self._may_start and self._seconds_alone > startup / 4 and is_long
            yield result

    def _in_parallel(self, function: Callable[[J], R], jobs: Iterable[J]) -> Iterator[R]:
        """Take jobs only as workers need them, so that each can be sized by the ones before."""
        from joblib import Parallel, delayed, parallel_config
        from joblib.externals.loky import BrokenProcessPool

        # The backend is named, since inside Hydra's joblib launcher the default one is threads.
        if self._cluster is None:
            backend = parallel_config("loky", inner_max_num_threads=1, initializer=_serve, initargs=(os.getpid(),))
            n_jobs = self._runner.local_workers
            lost: tuple[type[BaseException], ...] = (BrokenProcessPool,)
        else:
            backend = parallel_config("dask", client=self._cluster, wait_for_workers_timeout=self._runner.timeout)
            n_jobs, lost = -1, _cluster_errors()
        with backend, warnings.catch_warnings():
            warnings.filterwarnings(
                "ignore", message=".*(tasks which were still being processed|have been successfully executed)"
            )
            parallel = Parallel(n_jobs=n_jobs, batch_size=1, return_as="generator_unordered")
            try:
                yield from parallel(delayed(_on_one_thread)(function, job) for job in jobs)
            except lost as error:
                raise RunError(
                    f"A worker was lost ({type(error).__name__}): it was killed, crashed or ran out of memory."
                ) from None


@contextmanager
def open_workers(runner: Runner) -> Iterator[Workers]:
    """Yield a runner's workers, and hold this process to one BLAS thread like each of them."""
    with ExitStack() as stack:
        stack.enter_context(threadpool_limits(1))
        yield Workers(runner, _connect(runner, stack) if runner.name == "dask" else None)


def _on_one_thread(function: Callable[[Any], Any], job: Any) -> Any:
    # Besides sparing the cores, this keeps BLAS's rounding the same everywhere. It is not undone, since a Dask
    # worker may be running another job in another thread.
    threadpool_limits(1)
    return function(job)


def _serve(parent: int) -> None:
    """Prepare a worker: Ctrl-C is the parent's to handle, and an orphan has nobody to work for."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def exit_with_parent() -> None:
        import psutil

        while psutil.pid_exists(parent) and (os.name == "nt" or os.getppid() == parent):
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()


def _import_distributed() -> Any:
    try:
        import distributed
    except ImportError:
        raise missing_extra("runner=dask", "dask") from None
    return distributed


def _connect(runner: Runner, stack: ExitStack) -> Any:
    distributed = _import_distributed()
    # Were this the default client, xarray would ask the cluster for a lock whenever it saves a file.
    connect = functools.partial(distributed.Client, timeout=runner.timeout, set_as_default=False)
    if runner.address is None:
        cluster = distributed.LocalCluster(
            n_workers=runner.local_workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            silence_logs=logging.CRITICAL,
        )
        return stack.enter_context(connect(stack.enter_context(cluster)))
    try:
        client = stack.enter_context(connect(runner.address))
    except (OSError, ValueError) as error:
        raise InputError(
            f"runner.address={runner.address} gave no Dask scheduler ({str(error).partition(chr(10))[0]}). "
            "Start one, or leave the address out for a local cluster."
        ) from None
    try:
        client.wait_for_workers(1, timeout=runner.timeout)
    except TimeoutError:
        raise InputError(
            f"runner.address={runner.address} had no worker within {runner.timeout} s. "
            "Start some with dask worker, or raise runner.timeout."
        ) from None
    return client


def _cluster_errors() -> tuple[type[BaseException], ...]:
    from concurrent.futures import CancelledError

    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    return KilledWorker, CommClosedError, CancelledError, TimeoutError
