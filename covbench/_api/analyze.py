"""`covbench.analyze`."""

import itertools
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

    Report ``p_value_calibrated`` of the recommended row, which comes first. The smallest p-value in the table is
    not a valid one.

    This function writes no file. The command line's ``task=analyze`` writes the same table as ``tests.csv``, and
    messages call each argument by its key there. The arguments that choose the data are keys of ``input``, such as
    ``input.group``. ``hypothesis`` is ``tests=``, and ``tests`` is ``tests.methods``. ``alpha`` and ``seed`` keep
    their names, and the rest are keys of ``analyze``, such as ``analyze.effort``.

    Parameters
    ----------
    data : DataFrame, array_like of shape (n, p), path, mapping or Table
        The observations, one in each row. A path is read by `covbench.datasets.read_table`, whose result may be
        passed too. A mapping gives each group's rows under its label, as in ``{"before": x, "after": y}``.
    group : str, list of str or array_like, optional
        The column or columns that hold the groups' labels, or a label for each row.
    groups, columns, exclude, transpose, missing, missing_codes, match_case, decimal
        Which rows and columns to use and how to read them, as in `covbench.datasets.read_table`.
    hypothesis : str, optional
        The family of tests, as ``task=list`` names it. The default is "two_sample" for groups. For one sample it is
        "sphericity", or "identity" if `sigma0` is given. Naming tests of another family chooses that family.
    tests : str, mapping, callable or a list of them
        The tests to run, by default the whole family. Each is a name, a mapping with a ``name`` and options or a
        ``calibration``, or your own function. A family's name, outside a list, stands for all its tests.
    sigma0 : array_like, shape (p, p), optional
        The covariance matrix under the null, for one sample. It is matched to the columns by name if both have
        names. Without it, "identity" tests whether the covariance is I.
    second_set : list of str, optional
        The columns to test for independence of the others. Giving it implies "set_independence".
    alpha : float
        The level of the sizes, of the conclusion and of the comparison of groups.
    seed : int
        The source of every draw. Fix it before you look at the result.
    draws : int, optional
        The number of draws in each calibration. By default it is as many as `effort` allows, up to 9,999 for the
        recommended test and 999 for the others, or more if a small `alpha` needs them.
    replicates : int, optional
        The number of replicates behind each size. By default it is as many as `effort` allows, up to 2,000. With 0
        the sizes are left out.
    effort : float
        A multiplier of the work that each test is allowed. Costly steps get fewer draws or are skipped, by a model of
        their cost and never by the clock, so a call gives the same table each time. The recommended test is never
        skipped. Another test's ``reason`` names the effort that it needs; name that test in `tests` as well, or all
        the others will use that effort too.
    dependence : {"auto", "none", "serial"}
        Whether the rows are independent ("none") or in time order ("serial"). "auto" finds out from their order.
    block_length : int, optional
        The number of rows in a block of a time series, by default chosen from the data. Giving it implies "serial".
    **reading
        Any other argument of `covbench.datasets.read_table`, such as ``subject`` or ``skip_rows``. Data that seem
        not to be measurements, as with a code for missing values or a long table, are refused without ``force=True``.

    Returns
    -------
    pandas.DataFrame
        A row for each test. Its ``attrs`` hold the conclusion, and say which groups differ and how. The columns and
        the ``attrs`` are listed below.

    Warns
    -----
    UserWarning
        If no p-value can be recommended, or if the recommended one needs care. Also if something in the data looks
        like labels, an identifier or a code, or if a single value holds 99% of its column's variance.

    Notes
    -----
    **The columns** of the table are these. The plain test is the test as it was published, without a calibration.

    ``test``, ``stat``, ``p_value``
        The test's label and the plain test's result, which assumes independent rows.
    ``p_value_calibrated``, ``calibration``, ``draws``
        The p-value from resampling, and how it was made. It is what
        ``calibrate(test, *samples, method=calibration, draws=draws, rng=seed)`` gives.
    ``at_floor``
        Whether no draw was as extreme as the data. The calibrated p-value is then 1/(draws + 1), and only a bound.
    ``size``, ``size_ci_low``, ``size_ci_high``, ``replicates``
        How often the plain test rejects a true null on data like yours, with a 95% interval and the number of
        replicates behind it.
    ``verdict``
        Whether that size lies between 0.5α and 1.5α, in the words of `covbench.summarize`. It judges the test, and
        not your hypothesis.
    ``recommended``
        True in the first row, or in none if no p-value can be trusted.
    ``reason``
        Why the test is recommended, with any caution, or why a value is missing.

    **The attrs** are these. The command line writes those before ``df`` as ``result.csv``.

    ``hypothesis``
        The family of tests.
    ``sentence``
        The result as one sentence for a paper. It is empty if nothing is recommended.
    ``recommendation``
        Which test and calibration to use and why, or why there is none.
    ``cautions``
        Any reasons to doubt the recommended p-value, which are issued as warnings too.
    ``dependence``, ``dependence_finding``, ``block_length``
        Whether the rows count as "independent", "serial" or "trending", a sentence that says why, and the number of
        rows in a block if groups are compared as time series.
    ``variance_ratio``
        For identity only, tr(Σ₀⁻¹S)/p, which is near 1 under the null.
    ``w``, ``greenhouse_geisser``, ``huynh_feldt``, ``huynh_feldt_1976``, ``lower_bound``
        For repeated measures only, Mauchly's W and the estimates of ε. That of 1976 is given only for groups.
    ``df``
        The degrees of freedom of each test that has them, by its label.
    ``notes``
        Sentences on what was read, what was set aside and which null was tested.
    ``pairs``, ``effects``, ``entries``
        Three tables that compare the groups two at a time, each as a dict to pass to ``pandas.DataFrame``. The
        command line writes them as ``pairs.csv``, ``effects.csv`` and ``entries.csv``. They are empty for one
        sample, for more than 10 groups, and if nothing is recommended.

    **Which groups differ, and how.** Each of the three tables names a pair in its columns ``first`` and ``second``.
    Ratios are those of the second group to the first. The variables are divided by their pooled standard deviations
    beforehand, so no effect depends on their units.

    ``pairs``
        The recommended test of each pair, with its ``p_value``, its ``draws`` and Holm's ``p_adjusted``. A pair
        ``differs`` if both that and the test of all the groups reject. For such a pair, ``shape_p_value`` is that of
        ``combined`` once the two groups have been brought to one scale. Under proportionality it is the pair's own
        p-value, and for correlations there is none.
    ``effects``
        Each ``effect`` has an ``estimate``, an interval from ``low`` to ``high`` at level 1 − α, and a ``note`` if
        that interval assumes more than the data allow. The overall variance ratio compares the total variances, with
        Welch's interval on the log scale. The relative distance follows. With enough rows come the log ratio of the
        determinants, and the largest and smallest variance ratios in any direction. `covbench.effects` explains
        these measures. A comparison of correlations has no effects.
    ``entries``
        The variances and correlations that differ, in the pairs that differ. Each has its ``kind``, its ``variable``
        and ``other_variable``, its values ``in_first`` and ``in_second``, a ``score`` that is positive if the second
        is larger, a ``p_value`` and ``p_adjusted``. Variances have F tests whose degrees of freedom allow for the
        kurtosis. Correlations have Fisher's z, widened for the kurtosis, and are tested for up to 3,000 variables.
        Under heavy tails an entry must also stand out against its own spread. The two kinds are adjusted separately
        by Benjamini and Hochberg's method at α, and up to 1,000 of each are listed for a pair.

    For time series the standard errors come from blocks of rows, and only the overall variance ratio has an interval.

    **The sizes** are measured on null data that are made from your rows.

    - For groups, each group's n rows are turned into n − 1 contrasts, which are free of its mean. These are pooled
      and split at random. The groups are first brought to one scale if their scales clearly differ or the null is
      proportionality, and each is standardised if correlations are compared. Groups that differ greatly in shape
      make a heavy-tailed pool, which raises the sizes.
    - For identity and sphericity, the standardised rows are redrawn, and the entries and signs of each are shuffled.
      The result has covariance I and your tails, but no skewness. With fewer than 4 rows for each column, strong
      correlations pass for heavy tails.
    - For independence each column is reordered by itself, and for two sets the rows of the second are reordered.
    - For repeated measures, each subject's contrasts are rotated at random.

    A size's interval covers the error of the simulation. It does not cover the luck of your sample, which seldom
    shows the whole of a heavy tail. No size is measured on dependent rows, nor for a test that permutes by itself,
    such as ``combined``, since it always holds its size on random splits.

    **Constant and repeated columns.** When groups are compared, a column is set aside if it is constant within every
    group, or if it copies another and there are more rows than columns. A column that is constant in only some
    groups stays, with a warning, unless correlations are compared. For identity and sphericity all such columns stay,
    with a warning, since they refute the null.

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
    for function in own:
        name = getattr(function, "__name__", "own test")
        labels = itertools.chain([name], (f"{name} ({number})" for number in itertools.count(2)))
        label = next(each for each in labels if each not in [method.label for method in methods])
        methods.append(Method(label, "", OwnTest(function)))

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
