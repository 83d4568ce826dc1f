"""The one input of analyses and scans: a table's groups, checked against the hypothesis."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covbench._analysis.data_warnings import data_warnings
from covbench._analysis.inputs import matrix_for
from covbench._arrays import Floats
from covbench._errors import InputError
from covbench._words import listed
from covbench.datasets._reader.matrix import read_matrix
from covbench.datasets._reader.names import Names
from covbench.datasets._reader.options import check_names
from covbench.datasets._table import Table, account
from covbench.methods._catalogue import HYPOTHESES
from covbench.methods._core.hypothesis import Hypothesis
from covbench.methods._core.parameters import SIGMA0, Parameter
from covbench.methods._summaries.sample import centre
from covbench.methods.sphericity._hypothesis import SPHERICITY
from covbench.methods.two_sample._hypothesis import TWO_SAMPLE


@dataclass(frozen=True, eq=False)
class Samples:
    """The groups in the columns that the user knows, and the arrays that the tests take."""

    hypothesis: Hypothesis
    groups: Sequence[Floats]
    arrays: Sequence[Floats]  # the groups, once the hypothesis's parameters have been applied
    columns: tuple[str, ...]
    names: tuple[str, ...] = ()
    parameters: Mapping[str, Any] = field(default_factory=dict)  # those that were given
    notes: tuple[str, ...] = ()  # on what was read
    cautions: tuple[str, ...] = ()  # on whether the table is what it seems
    dropped_rows: int = 0
    source: str = ""

    @property
    def sizes(self) -> tuple[int, ...]:
        """The number of rows in each group."""
        return tuple(map(len, self.groups))

    @property
    def p(self) -> int:
        """The number of columns."""
        return len(self.columns)

    @property
    def null(self) -> str:
        """The null hypothesis, as a phrase."""
        return self.hypothesis.null.replace("I", "Σ₀") if SIGMA0.name in self.parameters else self.hypothesis.null

    @cached_property
    def centred(self) -> list[Floats]:
        """Each group as the tests see it, less its mean."""
        return [centre(rows[None])[0] for rows in (self.groups if self.hypothesis.splits_columns else self.arrays)]

    @cached_property
    def rotated(self) -> list[Floats]:
        """The centred groups, turned so that they need no more columns than they have rows in all."""
        if self.p <= sum(self.sizes):
            return self.centred
        triangle = np.asarray(np.linalg.qr(np.concatenate(self.centred).T, mode="r"))
        return np.split(np.ascontiguousarray(triangle.T), np.cumsum(self.sizes)[:-1])


def default_hypothesis(table: Table, parameters: Mapping[str, Any]) -> Hypothesis:
    """Return the hypothesis to test if the user names none: the first that has the given parameters, if any are."""
    owners = (each for each in HYPOTHESES.values() for known in each.parameters if known.name in parameters)
    return next(owners, TWO_SAMPLE if len(table.group_names) > 1 else SPHERICITY)


def as_samples(table: Table, hypothesis: Hypothesis) -> Samples:
    """Return a table's groups with all their columns. A table that cannot hold measurements is refused."""
    groups, names = table.samples(), table.group_names or ("all rows",)
    notes, cautions = tuple(account(table)), data_warnings(table, groups, hypothesis)
    return Samples(
        hypothesis, groups, groups, table.columns, names, {}, notes, cautions, table.dropped_rows, table.source
    )


def build_samples(
    table: Table, hypothesis: Hypothesis, given: Mapping[str, Any], one_group_meant: bool = False
) -> Samples:
    """Check that the table can answer the hypothesis, set idle columns aside, and apply the given parameters."""
    samples = as_samples(table, hypothesis)
    if len(table.group_names) == 1 and not (one_group_meant or given):
        raise InputError(
            f"input.group has only one level, {listed(table.group_names)}, so there is nothing to compare. "
            "Name another column, or leave input.group out to test the rows as one sample."
        )
    _check_parameters(samples, given)
    _check_shape(samples)
    samples = _without_idle_columns(samples, table.values)
    for parameter in (each for each in hypothesis.parameters if each.name in given):
        value = _read(parameter, given[parameter.name], table.columns, samples.columns)
        samples = replace(
            samples,
            arrays=parameter.apply(samples.arrays, value),
            parameters={**samples.parameters, parameter.name: value},
            notes=(*samples.notes, parameter.note(samples.columns, value)),
        )
    return samples


def _read(parameter: Parameter, value: Any, all_columns: Sequence[str], columns: Sequence[str]) -> Any:
    """Return a parameter's value for the columns that are tested."""
    if parameter.kind == "columns":
        wanted = check_names(parameter.name, value, section="analyze") or []
        places = Names(all_columns, "variable", section="analyze").find_all(parameter.name, wanted)
        return np.isin(columns, [all_columns[place] for place in places])
    if parameter.kind == "matrix" and isinstance(value, str | os.PathLike):
        return read_matrix(value, columns, name=f"analyze.{parameter.name}")
    return matrix_for(columns, value, parameter.name) if parameter.kind == "matrix" else value


def _check_parameters(samples: Samples, given: Mapping[str, Any]) -> None:
    hypothesis = samples.hypothesis
    if SIGMA0.name in given and len(samples.groups) > 1:
        raise InputError("analyze.sigma0 is for one sample. Leave it out, or pick one group with input.groups.")
    if foreign := sorted(given.keys() - {each.name for each in hypothesis.parameters}):
        raise InputError(f"analyze.{foreign[0]} has no part in the {hypothesis} tests. Leave it out.")
    for each in hypothesis.parameters:
        if each.if_missing and each.name not in given:
            raise InputError(f"The {hypothesis} tests {each.if_missing}; the variables are {listed(samples.columns)}.")


def _check_shape(samples: Samples) -> None:
    hypothesis, groups = samples.hypothesis, samples.groups
    if hypothesis.is_one_sample and not hypothesis.pools_groups and len(groups) > 1:
        raise InputError(
            f"The {hypothesis} tests take one sample, but the data have {len(groups)} groups: "
            f"{listed(samples.names, 5)}. Pick one with input.groups, or compare them with tests=two_sample."
        )
    if not hypothesis.is_one_sample and len(groups) == 1:
        raise InputError(
            f"The {hypothesis} tests compare groups, but the data are one sample. "
            "Set input.group to a column with two or more levels, or use tests=sphericity."
        )
    if hypothesis.is_one_sample and hypothesis.leaves_free == "scale" and samples.p == 1:
        raise InputError(
            f"{hypothesis.name.capitalize()} needs two columns, and the data have one. Add a column, compare groups "
            "with input.group, or test against a given variance with analyze.sigma0=FILE."
        )
    if single := [name for name, rows in zip(samples.names, groups, strict=True) if len(rows) < 2]:
        if len(groups) == 1:
            raise InputError("The data have one row, which has no covariance. Add rows, or check input.transpose.")
        raise InputError(
            f"A group of one row has no covariance: {listed(single, 5)}. "
            "Check the labels in input.group, or choose the other groups with input.groups."
        )
    if any(spread > 1e25 or 0 < spread < 1e-25 for spread in (np.ptp(rows, axis=0).max() for rows in groups)):
        raise InputError("The data vary on a scale above 1e25 or below 1e-25. Rescale them to ordinary units.")


def _without_idle_columns(samples: Samples, values: Floats) -> Samples:
    """Set aside the columns that add nothing to the hypothesis, and would defeat every test that inverts S."""
    hypothesis, is_flat = samples.hypothesis, np.array([np.ptp(rows, axis=0) == 0 for rows in samples.groups])
    constant = is_flat.any(axis=0) if hypothesis.compares_correlations else is_flat.all(axis=0)
    within = f" within {'a' if hypothesis.compares_correlations else 'every'} group" * (len(is_flat) > 1)
    if constant.all():
        raise InputError(f"Every column is constant{within}, so there is no covariance. Check input.columns.")

    def named(mask: Any) -> str:
        return listed(list(compress(samples.columns, mask)), 5)

    idle, notes = {f"constant{within}": constant, "copies of other columns": _copies(values) & ~constant}, samples.notes
    cautions = [
        f"Constant in group {name} but not in all: {named(flat)}. Unless that is the chance of few rows, it refutes "
        "the null, whatever the recommended p-value says."
        for name, flat in zip(samples.names, is_flat & ~constant, strict=True)
        if flat.any() and not hypothesis.pools_groups
    ]
    if hypothesis.pools_groups:  # an occasion on which nothing varies is still an occasion
        idle.clear()
    elif hypothesis.is_one_sample and not hypothesis.takes_sigma0:  # a copy is then the very dependence that is sought
        del idle["copies of other columns"]
    kept = np.ones(samples.p, bool)
    for kind, mask in idle.items():
        if mask.any() and hypothesis.takes_sigma0:
            cautions.append(
                f"These are {kind}: {named(mask)}. That alone refutes the null; input.exclude leaves them out."
            )
        elif mask.any():
            notes, kept = (*notes, f"Set aside, as {kind}: {named(mask)}."), kept & ~mask
    if hypothesis.leaves_free == "scale" and kept.sum() == 1:
        raise InputError(
            f"{hypothesis.name.capitalize()} needs two columns that vary, as any two variances are proportional. "
            "Add a column, or compare the variances with tests=two_sample."
        )
    groups = [rows.compress(kept, axis=1) for rows in samples.groups]  # copies, which the caller cannot change later
    samples = replace(samples, groups=groups, arrays=groups, columns=tuple(compress(samples.columns, kept)))
    return replace(samples, notes=notes, cautions=(*samples.cautions, *cautions))


def _copies(values: Floats) -> NDArray[np.bool_]:
    """Return where a column repeats an earlier one. With more columns than rows S is singular anyway."""
    n, p = values.shape
    first: dict[bytes, int] = {}
    return np.array([p < n and first.setdefault(values[:, i].tobytes(), i) != i for i in range(p)])
