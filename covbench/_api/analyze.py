"""`covbench.analyze`."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from covbench._arrays import as_floats
from covbench._errors import InputError
from covbench._words import listed
from covbench.datasets._table import table_from_frame
from covbench.experiment.plan.methods import Method, read_hypothesis, read_methods
from covbench.methods._catalogue import HYPOTHESES, find_hypothesis
from covbench.methods._core.function import declaration_of
from covbench.methods._core.own import OwnTest
from covbench.tasks.analyze.compute import run_analysis
from covbench.tasks.analyze.plan import default_hypothesis, pose
from covbench.tasks.analyze.settings import Settings

MethodEntry = str | Mapping[str, Any] | Callable[..., Any]


def analyze(
    data: Any,
    group: Any = None,
    *,
    groups: Any = None,
    columns: Any = None,
    exclude: Any = None,
    transpose: bool = False,
    missing: str = "error",
    missing_codes: Any = None,
    match_case: bool = False,
    decimal: str | None = None,
    hypothesis: str | None = None,
    tests: MethodEntry | Sequence[MethodEntry] = "all",
    sigma0: ArrayLike | None = None,
    alpha: float = 0.05,
    seed: int = 0,
    draws: int | None = None,
    replicates: int | None = None,
    effort: float = 1,
) -> pd.DataFrame:
    """Test the covariances of your data, measure each test's real size, and recommend one p-value.

    This is ``task=analyze`` without the files. Messages name each argument by its key on the command line,
    such as ``input.group`` or ``analyze.effort``.

    Parameters
    ----------
    data : DataFrame or array_like, shape (n, p)
        One row for each observation.
    group : str or array_like, optional
        The column that holds the groups' labels, or a label for each row.
    groups, columns, exclude, transpose, missing, missing_codes, match_case, decimal
        Which rows and columns to use, as in `covbench.datasets.read_table`.
    hypothesis : {"two_sample", "proportionality", "sphericity", "identity"}, optional
        By default "two_sample" for groups; for one sample "sphericity", or "identity" if `sigma0` is given.
    tests : str, mapping, callable or a list of them
        The tests to run: names, entries as in ``tests.methods``, or your own functions. As on the command line, a
        hypothesis stands for all its tests.
    sigma0 : array_like, shape (p, p), optional
        The covariance under the null, for one sample. A DataFrame is matched to the columns by name.
    alpha : float
        The level at which sizes are measured.
    seed : int
        The source of every draw. Fix it before you look: the "pairs" calibration changes with it.
    draws, replicates : int, optional
        The draws of each calibration and the replicates of each size; by default as many as `effort` allows,
        up to 999 (9,999 for the recommended test) and 2,000. ``replicates=0`` leaves the sizes out.
    effort : float
        Multiplies the work that each test is allowed. The row of a test that was cut short says what it needs.

    Returns
    -------
    pandas.DataFrame
        A row for each test. The p-value to report is ``p_value_calibrated`` in the row where ``recommended`` is
        true, which comes first; its ``reason`` says why. ``stat``, ``p_value`` and ``size`` belong to the plain
        test. ``attrs`` has the ``hypothesis``, the ``recommendation`` and ``notes`` on what was read.

    Warns
    -----
    UserWarning
        If no p-value can be recommended, if the recommended one needs care, or if a column looks like labels.

    Examples
    --------
    >>> import covbench
    >>> x, species = covbench.datasets.load_iris()
    >>> best = covbench.analyze(x, group=species, replicates=0).iloc[0]
    >>> best["test"], best["calibration"], float(best["p_value_calibrated"])
    ('box_m', 'permutation', 0.0001)
    """
    settings = Settings.checked(alpha, seed, draws, replicates, effort)
    table = table_from_frame(
        data,
        group=group,
        groups=groups,
        columns=columns,
        exclude=exclude,
        transpose=transpose,
        missing=missing,
        missing_codes=missing_codes,
        match_case=match_case,
        decimal=decimal,
    )
    if isinstance(tests, str) and tests in HYPOTHESES and hypothesis in (None, tests):
        hypothesis, tests = tests, "all"
    entries: list[Any] = list(tests) if isinstance(tests, list | tuple) else [tests]
    own = [entry for entry in entries if callable(entry) and not declaration_of(entry)]
    named = [_as_entry(entry) for entry in entries if entry not in own]
    homes = [found.hypothesis for found in map(declaration_of, entries) if found]
    default = homes[0] if homes else default_hypothesis(table, sigma0 is not None)
    null = (
        read_hypothesis({"methods": named}, default)
        if hypothesis is None
        else find_hypothesis("hypothesis", hypothesis)
    )
    one_group_meant = groups is not None or (hypothesis is not None and null.is_one_sample)
    problem = pose(table, null, None if sigma0 is None else _in_order(sigma0, table.columns), one_group_meant)
    methods = list(read_methods(named, null, settings.seed)) if named or not own else []
    methods += [Method(getattr(function, "__name__", "own test"), "", OwnTest(function)) for function in own]

    analysis = run_analysis(problem, methods, settings)
    for text in [*problem.warnings, *(analysis.cautions if analysis.choice else [analysis.recommendation])]:
        warnings.warn(text, stacklevel=2)
    frame = analysis.table()
    notes = [*table.describe(), *table.notes, *problem.notes]
    frame.attrs.update(hypothesis=null.name, recommendation=analysis.recommendation, notes=notes)
    return frame


def _as_entry(entry: MethodEntry) -> object:
    if declaration := declaration_of(entry):
        return f"{declaration.hypothesis}.{declaration.name}"
    return dict(entry) if isinstance(entry, Mapping) else entry


def _in_order(sigma0: Any, columns: Sequence[str]) -> ArrayLike:
    """Return Σ₀ for these columns: by name if it is a DataFrame that has names, else by position."""
    if not isinstance(sigma0, pd.DataFrame) or list(sigma0.columns) == list(range(sigma0.shape[1])):
        return as_floats("sigma0", sigma0)
    if list(columns) == [str(number) for number in range(len(columns))]:  # the data have no names to go by
        return as_floats("sigma0", sigma0)
    names = [str(name).strip() for name in sigma0.columns]
    if set(sigma0.index) == set(sigma0.columns):
        sigma0 = sigma0.loc[sigma0.columns]
    if lacking := [column for column in columns if names.count(column) != 1]:
        raise InputError(f"sigma0 has no single column for {listed(lacking, 5)}. Name its columns as in the data.")
    if len(sigma0) != len(names):
        raise InputError(f"sigma0 has shape {sigma0.shape}, but must be a square covariance matrix.")
    order = [names.index(column) for column in columns]
    return as_floats("sigma0", sigma0)[np.ix_(order, order)]
