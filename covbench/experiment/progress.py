"""Show how far a computation has come: a bar on a terminal, and plain lines in a log."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from datetime import timedelta
from queue import SimpleQueue

from rich.console import Console

_SECONDS_BETWEEN_LINES = 10
_QUIET_SECONDS = 1.5


def log_console() -> Console:
    """Return where a call from Python shows progress. A notebook claims to be a terminal, but cannot redraw a bar."""
    return Console(stderr=True, markup=False, highlight=False, force_jupyter=False, force_terminal=sys.stderr.isatty())


@contextmanager
def progress(console: Console | None, title: str, total: float, spent: float = 0) -> Iterator[Callable[[float], None]]:
    """Yield a function that counts finished work; with no console, nothing is shown."""
    if console is None or total == 0:
        yield lambda _: None
    elif console.is_interactive:
        from rich import progress as bars

        columns = bars.BarColumn(), bars.TaskProgressColumn(), bars.TimeRemainingColumn()
        with bars.Progress(
            bars.TextColumn(title, markup=False), *columns, "left", console=console, transient=True
        ) as bar:
            task = bar.add_task(title, total=total)
            yield lambda amount: bar.advance(task, amount)
    else:
        yield _lines(console, title, total, time.monotonic() - spent)


def stage(console: Console | None, title: str) -> AbstractContextManager[object]:
    """Name a step of unknown length: on a terminal only while it lasts, and in a log for good."""
    if console and console.is_interactive:
        return console.status(title)
    if console:
        console.print(title)
    return nullcontext()


@contextmanager
def step(console: Console | None, title: str, total: float = 0) -> Iterator[Callable[[float], None]]:
    """Yield a function that counts finished work. A thread shows the step, but only once it has lasted a moment."""
    finished, amounts = threading.Event(), SimpleQueue[float]()

    def watch(console: Console) -> None:
        if finished.wait(_QUIET_SECONDS):
            return
        has_bar = total and console.is_interactive
        with (
            nullcontext() if has_bar else stage(console, f"{title} ..."),
            progress(console, title, total, _QUIET_SECONDS) as advance,
        ):
            while not finished.wait(0.1):
                while not amounts.empty():
                    advance(amounts.get())

    watcher = threading.Thread(target=watch, args=[console], daemon=True)
    if console:
        watcher.start()
    try:
        yield amounts.put
    finally:
        finished.set()
        if console:
            watcher.join()


def _lines(console: Console, title: str, total: float, began: float) -> Callable[[float], None]:
    done, shown = 0.0, began

    def advance(amount: float) -> None:
        nonlocal done, shown
        done += amount
        now = time.monotonic()
        # Lines thin out as the run goes on, so that a night's log stays short.
        if done >= total:
            console.print(f"{title}: 100% in {now - began:.1f} s")
        elif now - shown >= max(_SECONDS_BETWEEN_LINES, (now - began) / 20):
            left = timedelta(seconds=round((now - began) * (total - done) / done))
            # The first jobs pay for starting up, and would make minutes look like hours.
            is_steady = done >= total / 10 or now - began >= 60
            console.print(f"{title}: {int(100 * done / total)}%" + f", about {left} left" * is_steady)
            shown = now

    return advance
