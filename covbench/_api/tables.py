"""The tasks whose result is one table, from Python."""

import os
from collections.abc import Mapping
from typing import Any

import pandas as pd

from covbench._analysis.scan import Scan, run_scan
from covbench._analysis.scan_report import cautions, plan_warnings
from covbench._api.calls import Call, each_result
from covbench._errors import warn
from covbench.experiment.results.sweep import stacked
from covbench.experiment.workers import Runner, open_workers, read_runner
from covbench.tasks.sample_size.compute import Goal, find_sample_sizes, plan_goal
from covbench.tasks.scan import plan_scan
from covbench.tasks.timing.compute import Timing, plan_timing, time_tests


def sample_size(
    *overrides: str,
    config: Mapping[str, Any] | None = None,
    multirun: bool = False,
    config_dir: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Find by simulation the smallest n at which each test has a given power.

    The key ``power`` sets the target, which is 0.8 by default. This function writes no file. The command line's
    ``task=sample_size`` writes the same table as ``sample_size.csv``, and every step of the search as ``search.csv``.

    Parameters
    ----------
    *overrides, config, multirun, config_dir, progress
        The design of the study, as for `covbench.run`. ``grid.n`` is not used.

    Returns
    -------
    pandas.DataFrame
        A row for each test at each p, or at each ratio of ``grid.p_over_n``, with the columns below.

    Notes
    -----
    **The search** starts at n = 8 and doubles n until the target is reached. It then bisects, to within one row or 1%
    of n, and does the same for both ends of the power's interval. Each step simulates ``replicates`` samples. The
    search assumes that power grows with n, and it stops at ``sample_size.max_n`` or where real rows run out.

    The target is raw power, which a liberal test reaches too early. With ``sample_size.adjusted=true`` the search
    and the table use size-adjusted power instead.

    **The columns** are these. In a sweep, a column for each swept key comes first. If ``power`` itself is swept,
    the power that was found is called ``measured_power``.

    ``test``, ``p``, ``p_over_n``
        The test, the number of variables, and the ratio that gave that number, if the grid has ratios.
    ``n``, ``n_group2``
        The smallest n tried that reaches the target, and the size of any second group there. Both are empty if the
        target is not reached.
    ``n_low``, ``n_high``
        The range of n that the simulation cannot rule out. It runs from where the 95% interval of the power first
        reaches the target to where it first lies wholly above it. ``n_high`` is empty if it never does.
    ``power``, ``power_ci_low``, ``power_ci_high``
        The power and its 95% interval at ``n``, or at the largest n tried if the target is not reached.
    ``size``, ``size_ci_low``, ``size_ci_high``, ``verdict``
        The size at the same n, its 95% interval, and the verdict on it as in `covbench.summarize`.
    ``note``
        Why there is no ``n``, or a warning that the test is liberal there.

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
    """Test in each block of consecutive features whether the groups have the same covariance matrix.

    The ``input`` keys name the data, and ``scan.block_size`` sets the number of features in a block. Features left
    over at the end are not tested. Each block gets the test and the calibration that `Analysis.run` would recommend
    for it, unless ``tests.methods`` names one test. This function writes no file. The command line's ``task=scan``
    writes the same table as ``scan.csv``.

    Parameters
    ----------
    *overrides, config, multirun, config_dir, progress
        As for `covbench.run`.

    Returns
    -------
    pandas.DataFrame
        A row for each block, with the columns below.

    Warns
    -----
    UserWarning
        If there are too few draws or rows for Bonferroni's threshold, if a named test has no calibration, if the rows
        depend on their neighbours, or if something in the data does not look like measurements.

    Notes
    -----
    **The columns** are these. In a sweep, a column for each swept key comes first.

    ``block``, ``features``
        The block's number, from 1, and the names of its features, joined by semicolons.
    ``stat``, ``p_value``
        The test's result. With a calibration, the statistic is that of the rows as the calibration transforms them.
    ``p_bonferroni``, ``p_holm``
        The p-value adjusted for the family-wise error rate, by Bonferroni's and by Holm's method.
    ``p_bh``, ``p_by``
        The p-value adjusted for the false discovery rate, by Benjamini–Hochberg and by Benjamini–Yekutieli.
    ``draws``
        The number of draws behind a calibrated p-value, or 0 without a calibration.
    ``reason``, ``warning``
        Why the block has no p-value, and what the test warned of.
    ``test``, ``calibration``
        How the block was tested.

    A block is rejected when its adjusted p-value is at most ``alpha``. It has no p-value when the test has no answer
    for it, as ``box_m`` has none for a singular matrix. When correlations are compared, neither has a block with a
    feature that is constant in some group. Such blocks do not count among the m blocks that are adjusted for.

    **A calibration** takes each block's p-value from resampling. A named test has one only if you ask, with
    ``scan.calibration=permutation`` or in its own entry, as in
    ``tests.methods=[{name: box_m, calibration: permutation}]``. An entry's ``calibration`` and ``draws`` take
    precedence over the ``scan`` keys. The test ``combined`` always permutes, and follows ``scan.draws`` too. A block's
    draws depend only on ``seed`` and the block's number, so the number of workers changes nothing.

    Draws are spent in rounds of 199, 1,999, 19,999 and so on, ending with ``scan.draws``. A block goes on to the
    next round only if fewer than 20 draws were as extreme as its data, so most blocks stop at 199. The final
    p-value is as valid as that of a single round.

    The smallest possible p-value is 1/(draws + 1), so Bonferroni's threshold α/m takes at least m/α − 1 draws. That
    is 9,999 for 500 blocks at α = 0.05. With exactly that number a block must beat every draw, and several times as
    many give more power.

    Examples
    --------
    >>> import covbench
    >>> covbench.scan("+experiment=leukemia").columns[:4].tolist()
    ['block', 'features', 'stat', 'p_value']
    """
    call = Call("scan", overrides, config, multirun, config_dir, progress)

    def compute(plan: tuple[Runner, Scan]) -> pd.DataFrame:
        runner, blocks = plan
        warn(*plan_warnings(blocks))
        with open_workers(runner) as workers:
            results = run_scan(blocks, workers, call.console)
        warn(*cautions(blocks, results))
        return results

    return stacked(each_result(call.planned(lambda each: (read_runner(each["runner"]), plan_scan(each))), compute))


def timing(
    *overrides: str,
    config: Mapping[str, Any] | None = None,
    multirun: bool = False,
    config_dir: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Measure how long each test takes on one sample, in each cell of a grid.

    This function writes no file. The command line's ``task=timing`` writes the same table as ``timing.csv``, and
    plots the times against n and against p.

    Parameters
    ----------
    *overrides, config, multirun, config_dir, progress
        The tests, the data and the grid, as for `covbench.run`. For simulated data, ``grid.p`` is 10, 20, 40, 80
        and 160 by default.

    Returns
    -------
    pandas.DataFrame
        A row for each test in each cell, with the columns below.

    Notes
    -----
    **What is measured** is the elapsed time of a call on one sample drawn under the null. Each call computes the
    summaries that it needs, such as the covariance matrix, but drawing and checking the data are left out. The calls
    run one after another on one BLAS thread, whatever the runner.

    The first call is not counted. A ``monte_carlo`` calibration simulates its null law in that call, so its time is
    that of a study's later replicates. Then ``timing.repeats`` calls are counted, or fewer once the test has spent
    ``timing.max_seconds`` in the cell. At least one always counts.

    A study costs less than these times suggest, since it tests its replicates in batches, and its tests share their
    summaries.

    **The columns** are these. In a sweep, a column for each swept key comes first.

    ``test``, ``n``, ``p``
        The test and the cell.
    ``seconds``
        The time of the fastest counted call, which other work on the machine disturbs least.
    ``seconds_median``, ``seconds_max``
        The median and the longest time. If they are far above ``seconds``, the machine was busy.
    ``repeats``
        The number of counted calls.
    ``status``, ``reason``
        The status is ``timed``, ``not applicable`` or ``failed``. The last two have a reason and no times.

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
