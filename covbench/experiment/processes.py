"""What every process that works for another one needs."""

import functools
import logging
import os
import queue
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from logging.handlers import QueueHandler

from threadpoolctl import ThreadpoolController


def one_thread() -> AbstractContextManager[object]:
    """Hold BLAS and OpenMP to one thread from now on, or until the end of a `with` block."""
    return _thread_pools(len(sys.modules)).limit(limits=1)


@functools.lru_cache(maxsize=1)
def _thread_pools(_modules: int) -> ThreadpoolController:
    """Search the loaded libraries, which is slow, only if an import may have added one."""
    return ThreadpoolController()


def surroundings() -> tuple[str, dict[str, str]]:
    """Return the working folder and the variables. A process that was started in others cannot be used again."""
    return os.getcwd(), dict(os.environ)  # noqa: PTH109 - as text


def exit_with(parent: int, leave: Callable[[], object] = lambda: os._exit(1)) -> None:
    """End this process when its parent has gone, since an orphan has nobody to work for."""

    def watch() -> None:
        import psutil

        while psutil.pid_exists(parent) and (os.name == "nt" or os.getppid() == parent):
            time.sleep(0.5)
        leave()

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def collected_log(level: int) -> Iterator[list[logging.LogRecord]]:
    """Yield a list that afterwards holds what was logged, ready to be sent to the parent's log."""
    waiting: queue.SimpleQueue[logging.LogRecord] = queue.SimpleQueue()
    root, handler = logging.getLogger(), QueueHandler(waiting)
    records: list[logging.LogRecord] = []
    root.setLevel(level)
    root.addHandler(handler)
    try:
        yield records
    finally:
        root.removeHandler(handler)
        records += [waiting.get() for _ in range(waiting.qsize())]


def pass_on(records: Iterable[logging.LogRecord]) -> None:
    """Log here what another process has logged."""
    for record in records:
        logging.getLogger(record.name).handle(record)
