"""Run calls on a Dask cluster, whose workers may come and go. Every wait has an end."""

import importlib
import logging
import pickle
import queue
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, TypeVar

import cloudpickle

from covbench._errors import InputError, RunError, missing_extra
from covbench.experiment.versions import software

R = TypeVar("R")

# An adaptive cluster grows only if each of its threads has some seconds of work waiting.
_BACKLOG = 30
_BACKLOG_BYTES = 200_000_000  # jobs with real rows are large
_SECONDS_BETWEEN_CHECKS = 1.0
_NOISY = ("distributed", "distributed.client", "tornado.application", "asyncio")


def check_dask() -> None:
    """Refuse `runner=dask` where it is not installed."""
    try:
        importlib.import_module("distributed")
    except ImportError:
        raise missing_extra("runner=dask", "dask") from None


class Cluster:
    """A connection to a scheduler. `timeout` bounds each wait for its answer, and each spell without a worker."""

    def __init__(self, client: Any, timeout: float) -> None:
        self._client, self._timeout = client, timeout

    def results(self, calls: Iterator[Callable[[], R]]) -> Iterator[R]:
        """Yield each call's result as it finishes. Calls are taken late, so that each job is sized by those before."""
        arrivals: queue.SimpleQueue[tuple[Any, Any]] = queue.SimpleQueue()
        pending: set[Any] = set()
        finished = size = 0
        threads = self._count_threads()
        checked = staffed = time.monotonic()
        while True:
            backlog = min(finished, _BACKLOG * threads, _BACKLOG_BYTES // (size + 1))
            while len(pending) < 2 * max(threads, 1) + backlog and (call := next(calls, None)):
                size = len(payload := cloudpickle.dumps(call))
                pending.add(future := self._submit(payload))
                # Fetched in Dask's own thread, since a fetch from a frozen scheduler never returns.
                future.add_done_callback(lambda done: arrivals.put((done, _fetch(done))))
            if not pending:
                return
            try:
                future, result = arrivals.get(timeout=_SECONDS_BETWEEN_CHECKS)
            except queue.Empty:
                pass
            else:
                if isinstance(result, BaseException):
                    raise result
                pending.remove(future)
                finished += 1
                yield result
            if time.monotonic() - checked >= _SECONDS_BETWEEN_CHECKS:
                threads, checked = self._count_threads(), time.monotonic()
                staffed = checked if threads else staffed
                if checked - staffed > self._timeout:
                    raise RunError(
                        f"The Dask cluster has had no worker for {self._timeout} s. "
                        "Start some with dask worker, or raise runner.timeout."
                    )

    def _submit(self, payload: bytes) -> Any:
        expected = software()

        # A nested function travels as code, so the scheduler needs no covbench, and any worker can say what it has.
        def covbench_job(payload: bytes) -> tuple[str | None, Any]:
            try:
                found = importlib.import_module("covbench.experiment.versions").software()
            except ImportError:
                found = "an older covbench or none"
            return (None, pickle.loads(payload)()) if found == expected else (found, None)

        try:
            return self._client.submit(covbench_job, payload, pure=False)
        except Exception:  # Dask has no class for a client that has lost its scheduler
            self._count_threads()
            raise

    def _count_threads(self) -> int:
        try:
            return int(sum(self._client.nthreads(callback_timeout=self._timeout).values()))
        except (OSError, RuntimeError, AttributeError, CancelledError):
            raise _scheduler_lost() from None


@contextmanager
def open_cluster(address: str | None, workers: int, timeout: float) -> Iterator[Cluster]:
    """Yield the cluster at an address, or else a new one of so many workers on this machine."""
    import distributed

    with ExitStack() as stack:
        # Dask would print a traceback for each connection that breaks, which the errors here put into words.
        for logger in map(logging.getLogger, _NOISY):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        target = address or stack.enter_context(
            distributed.LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                silence_logs=logging.CRITICAL,
            )
        )
        try:
            # Were this the default client, xarray would ask the cluster for a lock whenever it saves a file.
            client = distributed.Client(target, timeout=timeout, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"runner.address={address} gave no Dask scheduler ({str(error).partition(chr(10))[0]}). "
                "Start one, or leave the address out for a local cluster."
            ) from None
        stack.callback(_close, client)
        cluster = Cluster(client, timeout)
        list(cluster.results(iter([int])))  # waits for a first worker, and wakes a cluster that has scaled to none
        yield cluster


def _close(client: Any) -> None:
    with suppress(OSError):  # a scheduler that has gone cannot be taken leave of
        client.close(timeout=2)


def _fetch(future: Any) -> Any:
    """Return a finished call's result, or the error to raise in its place."""
    from distributed import KilledWorker

    try:
        other_software, result = future.result()
    except KilledWorker:
        return RunError(
            "One job killed every Dask worker that took it. Give the workers more memory, or mend your own law or "
            "covariance if it crashes."
        )
    except BaseException as error:
        return error if future.status == "error" else _scheduler_lost()  # only then is the error the job's own
    if other_software:
        return RunError(
            f"A Dask worker has {other_software}, and this command has {software()}. "
            "Install the same versions on every worker, and restart them."
        )
    return result


def _scheduler_lost() -> RunError:
    return RunError("The Dask scheduler has gone, or has stopped answering. Start it again, or use runner=local.")
