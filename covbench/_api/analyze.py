"""`covbench.analyze`."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from covbench._arrays import as_floats, column_order
from covbench._errors import InputError, check_flag, keyword_only
from covbench._words import listed
from covbench.datasets._table import Table, doubts, read_table, table_from_frame
from covbench.experiment.plan.methods import Method, read_hypothesis, read_methods
from covbench.methods._catalogue import HYPOTHESES, find_hypothesis
from covbench.methods._core.declaration import own_draws
from covbench.methods._core.function import declaration_of
from covbench.methods._core.own import OwnTest
from covbench.tasks.analyze.compute import run_analysis
from covbench.tasks.analyze.plan import default_hypothesis, pose
from covbench.tasks.analyze.settings import Settings
from covbench.tasks.analyze.words import result, stated_null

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
    second_set: Any = None,
    alpha: float = 0.05,
    seed: int = 0,
    draws: int | None = None,
    replicates: int | None = None,
    effort: float = 1,
    dependence: str = "auto",
    block_length: int | None = None,
    **reading: Any,
) -> pd.DataFrame:
    """Test the covariances of your data, measure each test's real size, and recommend one p-value.

    This is ``task=analyze`` without the files. Messages name each argument by its key on the command line,
    such as ``input.group`` or ``analyze.effort``.

    Parameters
    ----------
    data : DataFrame, array_like of shape (n, p), path, mapping or Table
        One row for each observation; or a file, as `covbench.datasets.read_table` reads it; or each group's rows
        under its label, as in ``{"before": x, "after": y}``; or a table that `read_table` has returned.
    group : str, list of str or array_like, optional
        The column or columns that hold the groups' labels, or a label for each row.
    groups, columns, exclude, transpose, missing, missing_codes, match_case, decimal
        Which rows and columns to use, as in `covbench.datasets.read_table`.
    hypothesis : str, optional
        A family of tests, as ``task=list`` names it.
        By default "two_sample" for groups; for one sample "sphericity", or "identity" if `sigma0` is given.
    tests : str, mapping, callable or a list of them
        The tests to run: names, entries as in ``tests.methods``, or your own functions. As on the command line, a
        hypothesis stands for all its tests.
    sigma0 : array_like, shape (p, p), optional
        The covariance under the null, for one sample. A DataFrame is matched to the columns by name.
    second_set : list of str, optional
        The columns to test for independence of the others. Giving it implies "set_independence".
    alpha : float
        The level at which sizes are measured.
    seed : int
        The source of every draw. Fix it before you look.
    draws, replicates : int, optional
        The draws of each calibration and the replicates of each size; by default as many as `effort` allows,
        up to 999 (9,999 for the recommended test) and 2,000. ``replicates=0`` leaves the sizes out.
    effort : float
        Multiplies the work that each test is allowed. The row of a test that was cut short says what it needs.
    dependence : {"auto", "none", "serial"}
        Whether the rows are independent ("none") or in time order ("serial"). "auto" finds out from their order.
    block_length : int, optional
        The rows in a block of a time series; by default chosen from the data. Giving it implies "serial".
    **reading
        Any other argument of `covbench.datasets.read_table`, such as ``subject`` or ``skip_rows``. Data that seem
        not to be measurements, as with a code for missing values or a long table, are refused without ``force=True``.

    Returns
    -------
    pandas.DataFrame
        A row for each test. The p-value to report is ``p_value_calibrated`` in the row where ``recommended`` is
        true, which comes first; its ``reason`` says why. ``stat``, ``p_value`` and ``size`` belong to the plain
        test. ``attrs`` has the ``hypothesis``, the ``recommendation``, a ``sentence`` for a paper, the ``dependence``
        that was found, each test's ``df``, any estimates such as Mauchly's ``w``,
        and ``notes`` on what was read. Its ``pairs``, ``effects`` and ``entries``
        say which groups differ and how; pass each to ``pandas.DataFrame``.

    Warns
    -----
    UserWarning
        If no p-value can be recommended, if the recommended one needs care, or if something in the data looks like
        labels, an identifier or a code.

    Examples
    --------
    >>> import covbench
    >>> x, species = covbench.datasets.load_iris()
    >>> best = covbench.analyze(x, group=species, replicates=0).iloc[0]
    >>> best["test"], best["calibration"], float(best["p_value_calibrated"])
    ('combined', 'permutation', 0.0001)
    """
    settings = Settings.checked(
        alpha, seed, draws=draws, replicates=replicates, effort=effort, dependence=dependence, block_length=block_length
    )
    if unknown := reading.keys() - keyword_only(read_table).keys():
        raise TypeError(f"analyze() got an unexpected keyword argument {unknown.pop()!r}")
    table = _table(
        data,
        group,
        groups=groups,
        columns=columns,
        exclude=exclude,
        transpose=transpose,
        missing=missing,
        missing_codes=missing_codes,
        match_case=match_case,
        decimal=decimal,
        **reading,
    )
    cautions = doubts(table)
    if isinstance(tests, str) and tests in HYPOTHESES and hypothesis in (None, tests):
        hypothesis, tests = tests, "all"
    entries: list[Any] = list(tests) if isinstance(tests, list | tuple) else [tests]
    entries = [_unbound(entry) for entry in entries]
    own = [entry for entry in entries if callable(entry) and not declaration_of(entry)]
    named = [_as_entry(entry) for entry in entries if entry not in own]
    homes = [found.hypothesis for found in map(declaration_of, entries) if found]
    default = homes[0] if homes else default_hypothesis(table, sigma0 is not None, second_set is not None)
    null = (
        read_hypothesis({"methods": named}, default)
        if hypothesis is None
        else find_hypothesis("hypothesis", hypothesis)
    )
    one_group_meant = groups is not None or (hypothesis is not None and null.is_one_sample)
    problem = pose(
        table, null, None if sigma0 is None else _in_order(sigma0, table.columns), one_group_meant, second_set
    )
    problem = replace(problem, doubts=cautions)
    methods = list(read_methods(named, null, settings.seed)) if named or not own else []
    methods += [Method(getattr(function, "__name__", "own test"), "", OwnTest(function)) for function in own]

    analysis = run_analysis(problem, methods, settings)
    for text in [*problem.warnings, *analysis.cautions, *[analysis.recommendation] * (not analysis.choice)]:
        warnings.warn(text, stacklevel=2)
    frame = analysis.table()
    frame.attrs = result(analysis) | {
        "notes": [*table.describe(), *table.notes, stated_null(analysis), *problem.notes, *analysis.differences.notes],
        "df": {row.label: row.df for row in analysis.rows if row.df is not None},
        # As plain lists, since pandas compares and serialises attrs, and cannot do that with DataFrames.
        **{name: each.to_dict("list") for name, each in analysis.differences.tables().items()},
    }
    return frame


def _table(data: Any, group: Any, **options: Any) -> Table:
    """Return the table in a file, a mapping of groups, a DataFrame or an array."""
    if isinstance(data, Table):
        defaults = keyword_only(read_table)
        if group is not None or any(not np.array_equal(value, defaults[key].default) for key, value in options.items()):
            raise InputError("The table has been read already. Give its group and the other keys to read_table.")
        return data
    if isinstance(data, str | os.PathLike):
        return read_table(data, group=group, **options)
    if not isinstance(data, Mapping):
        if np.ndim(group) == 2 and np.shape(group)[1] > 1:
            raise InputError('The second argument holds the labels. For two samples, write analyze({"a": x, "b": y}).')
        return table_from_frame(data, group=group, **options)
    if group is not None or not data or any(np.asarray(rows, object).ndim != 2 for rows in data.values()):
        raise InputError(
            "A mapping gives each group's rows, as a 2-D array under its label, and takes no group argument. "
            "For one variable use reshape(-1, 1); for a dict of columns, pass pandas.DataFrame(data)."
        )
    turned = check_flag("input.transpose", options.pop("transpose"))
    frames = {str(label): pd.DataFrame(rows).T if turned else pd.DataFrame(rows) for label, rows in data.items()}
    if len(frames) < len(data):
        raise InputError("Two groups have labels that read the same. Rename one.")
    # DataFrames go by the names of their columns, and arrays by position.
    named = [label for label, rows in zip(frames, data.values(), strict=True) if isinstance(rows, pd.DataFrame)]
    reference = (named or [*frames])[0]
    for label, frame in frames.items():
        if not len(frame):
            raise InputError(f"The group {label} has no rows. Leave it out.")
        order = column_order(label, frame, reference, frames[reference]) if label in named else None
        if frame.shape[1] != frames[reference].shape[1]:
            raise InputError(
                f"{reference} has {frames[reference].shape[1]} columns and {label} has {frame.shape[1]}. "
                "Give every group the same variables, in columns."
            )
        frames[label] = (frame if order is None else frame.iloc[:, order]).set_axis(frames[reference].columns, axis=1)
    labels = np.repeat([*frames], [len(frame) for frame in frames.values()])
    # The user chose these labels, so none is a misspelling of another or a code for a missing one.
    options |= {"match_case": True, "groups": [*frames] if options["groups"] is None else options["groups"]}
    return table_from_frame(pd.concat(frames.values(), ignore_index=True), group=labels, **options)


def _unbound(entry: MethodEntry) -> MethodEntry:
    """Return a partial as an entry if, as a user's own test, it would nest its draws or lose its family's advice."""
    if (
        isinstance(entry, partial)
        and (declaration := declaration_of(entry.func))
        and (own_draws(declaration.default) or declaration.hypothesis.advice)
    ):
        return {"name": _as_entry(entry.func), **entry.keywords}
    return entry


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
