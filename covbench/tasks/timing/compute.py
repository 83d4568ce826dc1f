"""Measure how long each test takes on one sample, in each cell of a grid."""

import time
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from rich.console import Console

from covbench._arrays import Floats
from covbench.experiment.draw.source import CellSource
from covbench.experiment.own_code.child import DiedError, call_apart
from covbench.experiment.own_code.isolation import Isolated
from covbench.experiment.plan.methods import Method
from covbench.experiment.processes import one_thread
from covbench.experiment.progress import progress
from covbench.tasks.timing.plan import Timing

COLUMNS = ("test", "n", "p", "seconds", "seconds_median", "seconds_max", "repeats", "status", "reason")


def time_tests(timing: Timing, console: Console | None = None) -> pd.DataFrame:
    """Return a row for each test and cell, as in `timing.csv`. The calls run in turn, on one thread."""
    study, rows = timing.study, []
    with one_thread(), progress(console, "Timing", len(study.cells) * len(study.methods)) as advance:
        for cell in study.cells:
            source = CellSource(study.design, cell)
            groups = [] if study.design.why_not(cell) else source.rows(0, 1)
            for method in study.methods:
                if reason := study.why_not(method, cell):
                    found = _untimed("not applicable", reason)
                else:
                    measure = partial(_time_test, method, source, groups, timing.repeats, timing.max_seconds)
                    is_apart = isinstance(method.guarded(study.runner, cell), Isolated)
                    try:
                        found = call_apart(measure, study.runner.test_timeout) if is_apart else measure()
                    except DiedError as error:
                        found = _untimed("failed", str(error))
                rows.append({"test": method.label, "n": cell.n, "p": cell.p} | found)
                advance(1)
    return pd.DataFrame(rows, columns=COLUMNS)


def _time_test(
    method: Method, source: CellSource, groups: list[Floats], repeats: int, max_seconds: float
) -> dict[str, Any]:
    generators = source.test_generators(method.name, np.arange(1))
    seconds: list[float] = []
    # The first call pays for imports and cold caches, so it does not count.
    while len(seconds) < 2 or (len(seconds) <= repeats and sum(seconds) < max_seconds):
        data = source.as_data(groups)  # afresh, so that no call finds its summaries ready
        began = time.perf_counter()
        outcome = method.procedure.evaluate(data, generators)
        seconds.append(time.perf_counter() - began)
        if outcome.faults:
            return _untimed("failed", outcome.faults[0])
    counted = seconds[1:]
    return {
        "seconds": min(counted),  # other work on the machine can only add to a time
        "seconds_median": float(np.median(counted)),
        "seconds_max": max(counted),
        "repeats": len(counted),
        "status": "timed",
        "reason": "",
    }


def _untimed(status: str, reason: str) -> dict[str, Any]:
    return {"seconds": np.nan, "repeats": 0, "status": status, "reason": reason}
