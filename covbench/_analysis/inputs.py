"""Turn the arguments of a call from Python into a list of tests, a table and a matrix."""

import itertools
import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from covbench._arrays import Floats, as_floats, column_order
from covbench._errors import InputError, check_flag, keyword_only
from covbench._words import listed
from covbench.datasets._table import Table, read_table, table_from_frame
from covbench.experiment.plan.methods import Method, read_hypothesis, read_methods
from covbench.methods._catalogue import HYPOTHESES, find_hypothesis
from covbench.methods._core.declaration import own_draws
from covbench.methods._core.function import declaration_of
from covbench.methods._core.hypothesis import Hypothesis
from covbench.methods._core.own import OwnTest

MethodEntry = str | Mapping[str, Any] | Callable[..., Any]


def as_methods(
    tests: MethodEntry | Sequence[MethodEntry], hypothesis: str | None, default: Hypothesis, seed: int
) -> tuple[Hypothesis, list[Method]]:
    """Return the hypothesis and the tests that these two arguments name."""
    if isinstance(tests, str) and tests in HYPOTHESES and hypothesis in (None, tests):
        hypothesis, tests = tests, "all"
    entries: list[Any] = list(tests) if isinstance(tests, list | tuple) else [tests]
    entries = [_unbound(entry) for entry in entries]
    own = [entry for entry in entries if callable(entry) and not declaration_of(entry)]
    named = [_as_entry(entry) for entry in entries if entry not in own]
    if hypothesis is None:
        homes = [found.hypothesis for found in map(declaration_of, entries) if found]
        null = read_hypothesis({"methods": named}, homes[0] if homes else default)
    else:
        null = find_hypothesis("hypothesis", hypothesis)
    methods = list(read_methods(named, null, seed)) if named or not own else []
    for function in own:
        name = getattr(function, "__name__", "own test")
        labels = itertools.chain([name], (f"{name} ({number})" for number in itertools.count(2)))
        label = next(each for each in labels if each not in [method.label for method in methods])
        methods.append(Method(label, "", OwnTest(function)))
    return null, methods


def _unbound(entry: MethodEntry) -> MethodEntry:
    """Return a partial as an entry if, as a user's own test, it would nest its draws or lose its family's own null."""
    if (
        isinstance(entry, partial)
        and (declaration := declaration_of(entry.func))
        and (own_draws(declaration.default) or declaration.hypothesis.scenarios)
    ):
        return {"name": _as_entry(entry.func), **entry.keywords}
    return entry


def _as_entry(entry: MethodEntry) -> object:
    if declaration := declaration_of(entry):
        return f"{declaration.hypothesis}.{declaration.name}"
    return dict(entry) if isinstance(entry, Mapping) else entry


def as_table(data: Any, group: Any, **options: Any) -> Table:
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


def matrix_for(columns: Sequence[str], matrix: Any, key: str) -> Floats:
    """Return a matrix for these columns: by name if it is a DataFrame that has names, else by position."""
    if not isinstance(matrix, pd.DataFrame) or list(matrix.columns) == list(range(matrix.shape[1])):
        return as_floats(key, matrix).copy()
    if list(columns) == [str(number) for number in range(len(columns))]:  # the data have no names to go by
        return as_floats(key, matrix).copy()
    names = [str(name).strip() for name in matrix.columns]
    if set(matrix.index) == set(matrix.columns):
        matrix = matrix.loc[matrix.columns]
    if lacking := [column for column in columns if names.count(column) != 1]:
        raise InputError(f"{key} has no single column for {listed(lacking, 5)}. Name its columns as in the data.")
    if len(matrix) != len(names):
        raise InputError(f"{key} has shape {matrix.shape}, but must be a square covariance matrix.")
    order = [names.index(column) for column in columns]
    return as_floats(key, matrix)[np.ix_(order, order)]
