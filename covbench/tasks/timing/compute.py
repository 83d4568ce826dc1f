"""Measure how long each test takes on one sample, in each cell of a grid."""

import time
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from rich.console import Console

from covbench._arrays import Floats
from covbench._errors import InputError, check_count, check_number
from covbench.config.keys import Config
from covbench.experiment.draw.real_rows import is_real
from covbench.experiment.draw.source import CellSource
from covbench.experiment.own_code.child import DiedError, call_apart
from covbench.experiment.own_code.isolation import Isolated
from covbench.experiment.plan.methods import Method
from covbench.experiment.plan.study import Study, plan_study
from covbench.experiment.processes import one_thread
from covbench.experiment.progress import progress

# A study's single default p would give no curve.
_DEFAULT_P = [10, 20, 40, 80, 160]
COLUMNS = ("test", "n", "p", "seconds", "seconds_median", "seconds_max", "repeats", "status", "reason")


@dataclass(frozen=True)
class Timing:
    """The study whose null cells are timed, and how often each call is repeated."""

    study: Study
    repeats: int
    max_seconds: float


def plan_timing(config: Config) -> Timing:
    """Check a config, and return what to time."""
    repeats = check_count("timing.repeats", config["timing"]["repeats"])
    max_seconds = check_number("timing.max_seconds", config["timing"]["max_seconds"], 0)
    grid = config["grid"]
    if isinstance(grid, dict) and grid.get("p") is None and not is_real(config["data"]):
        grid = grid | {"p": _DEFAULT_P}
    study = plan_study(config | {"grid": grid, "scenarios": ["h0"], "replicates": 1, "precision": None})
    if all(study.why_not(method, cell) for method in study.methods for cell in study.cells):
        method = study.methods[0]
        raise InputError(
            f"No test applies anywhere on the grid: {method.label} {study.why_not(method, study.cells[0])}. "
            "Change grid.n, grid.p or tests.methods."
        )
    return Timing(study, repeats, max_seconds)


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
