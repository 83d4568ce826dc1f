"""Decide when the compiled path repays its loading, and load it. Importing this file loads no Numba."""

import functools
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field

from rich.console import Console

from covbench._words import first_line
from covbench.experiment.draw.source import CellSource

_WORTH_LOADING = 50_000_000  # numbers to draw: the twins save on these the half second that Numba takes to load


@dataclass
class _History:
    """What this process has done, since many short studies add up to a long one."""

    values: float = 0
    told: set[str] = field(default_factory=set)


_history = _History()


def repays(values: float) -> bool:
    """Note that each worker is about to draw so many numbers, and return whether it should take the compiled path."""
    _history.values += values
    return values > 0 and _history.values >= _WORTH_LOADING


@functools.cache
def fastest_source() -> tuple[type[CellSource], str]:
    """Return the compiled source; or else NumPy's, with the reason in words for the user."""
    place = ""
    try:
        from numba import config

        from covbench.experiment.draw.compiled.cache import cache_folder, checked

        if config.DISABLE_JIT:  # type: ignore[attr-defined]
            cause = "NUMBA_DISABLE_JIT is set"
        else:
            place = f" in {(folder := cache_folder())}"
            with checked(folder):
                from covbench.experiment.draw.compiled.source import CompiledSource, agrees_with_numpy

                agrees = agrees_with_numpy()
            if agrees:
                return CompiledSource, ""
            cause = "its numbers differ from this NumPy's"
    except Exception as error:  # Numba is missing or broken, or its cache has nowhere to be
        cause = f"Numba could not load or cache it{place} ({first_line(error)})"
    return CellSource, (
        f"The compiled path is not used, since {cause}. The study goes on with NumPy, which gives the same results "
        "more slowly. docs/performance.md says what to try; runner.compiled=false ends this warning."
    )


def load(console: Console | None) -> None:
    """Call `fastest_source` in a thread, since a Ctrl-C that arrived within LLVM would be lost."""
    with ThreadPoolExecutor(1) as pool:
        if wait([pool.submit(fastest_source)], timeout=2).not_done and console:
            console.print("Compiling the code for long studies. This is needed only once.")


def is_news(remark: str) -> bool:
    """Return whether the user is yet to be told this."""
    is_new = bool(remark) and remark not in _history.told
    _history.told.add(remark)
    return is_new
