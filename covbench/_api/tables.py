"""The tasks whose result is one table, from Python."""

import os
from collections.abc import Mapping
from typing import Any

import pandas as pd

from covbench._api.calls import Call, each_result, warn
from covbench.experiment.results.sweep import stacked
from covbench.experiment.workers import Runner, open_workers, read_runner
from covbench.tasks.sample_size.compute import find_sample_sizes
from covbench.tasks.sample_size.plan import Goal, plan_goal
from covbench.tasks.scan.compute import run_scan
from covbench.tasks.scan.plan import Scan, plan_scan
from covbench.tasks.scan.words import plan_warnings
from covbench.tasks.timing.compute import time_tests
from covbench.tasks.timing.plan import Timing, plan_timing


def sample_size(
    *overrides: str,
    config: Mapping[str, Any] | None = None,
    multirun: bool = False,
    config_dir: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Find each test's smallest n with the wanted ``power``, without writing any file.

    Parameters
    ----------
    *overrides, config, multirun, config_dir, progress
        As for `covbench.run`. In a sweep, each swept key becomes a column.

    Returns
    -------
    pandas.DataFrame
        A row for each test and p, as in ``sample_size.csv``.

    Examples
    --------
    >>> import covbench
    >>> table = covbench.sample_size("+experiment=identity_power", "tests.methods=lrt", "power=0.5")
    >>> table["test"].tolist()
    ['lrt']
    """
    call = Call("sample_size", overrides, config, multirun, config_dir, progress)

    def compute(goal: Goal) -> pd.DataFrame:
        warn(*goal.study.warnings)
        with open_workers(goal.study.runner, warn) as workers:
            return find_sample_sizes(goal, workers, call.console)[0]

    return stacked(each_result(call.planned(plan_goal), compute))


def scan(
    *overrides: str,
    config: Mapping[str, Any] | None = None,
    multirun: bool = False,
    config_dir: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Test each block of consecutive features between groups, without writing any file.

    Parameters
    ----------
    *overrides, config, multirun, config_dir, progress
        As for `covbench.run`. In a sweep, each swept key becomes a column.

    Returns
    -------
    pandas.DataFrame
        A row for each block, as in ``scan.csv``.

    Examples
    --------
    >>> import covbench
    >>> covbench.scan("+experiment=leukemia").columns[:4].tolist()
    ['block', 'features', 'stat', 'p_value']
    """
    call = Call("scan", overrides, config, multirun, config_dir, progress)

    def compute(plan: tuple[Runner, Scan]) -> pd.DataFrame:
        runner, blocks = plan
        warn(*plan_warnings(blocks), *blocks.doubts)
        with open_workers(runner) as workers:
            return run_scan(blocks, workers, call.console)

    return stacked(each_result(call.planned(lambda each: (read_runner(each["runner"]), plan_scan(each))), compute))


def timing(
    *overrides: str,
    config: Mapping[str, Any] | None = None,
    multirun: bool = False,
    config_dir: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Measure the run time of each test in each cell of the grid, without writing any file.

    Parameters
    ----------
    *overrides, config, multirun, config_dir, progress
        As for `covbench.run`. In a sweep, each swept key becomes a column.

    Returns
    -------
    pandas.DataFrame
        A row for each test and cell, as in ``timing.csv``.

    Examples
    --------
    >>> import covbench
    >>> covbench.timing("tests.methods=lrt", "grid.n=50", "grid.p=[5,10]")["p"].tolist()
    [5, 10]
    """
    call = Call("timing", overrides, config, multirun, config_dir, progress)

    def compute(plan: Timing) -> pd.DataFrame:
        warn(*plan.study.warnings)
        return time_tests(plan, call.console)

    return stacked(each_result(call.planned(plan_timing), compute))
