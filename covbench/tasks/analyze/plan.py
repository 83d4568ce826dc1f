"""Turn a table into samples and a hypothesis that fit each other."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from covbench._arrays import Floats, covariance_factor
from covbench._errors import InputError
from covbench._words import listed
from covbench.datasets._reader.names import Names
from covbench.datasets._reader.options import check_names
from covbench.datasets._table import Table
from covbench.methods._catalogue import HYPOTHESES
from covbench.methods._core.function import prepare
from covbench.methods._core.hypothesis import Hypothesis
from covbench.methods._summaries.sample import centre
from covbench.methods.identity._hypothesis import IDENTITY
from covbench.methods.sphericity._hypothesis import SPHERICITY
from covbench.methods.two_sample._hypothesis import TWO_SAMPLE

_MOST_LEVELS = 12  # of a numeric column that could pass for labels


@dataclass(frozen=True, eq=False)
class Problem:
    """The samples as the tests see them: whitened by Σ₀ if there is one, and without idle columns."""

    hypothesis: Hypothesis
    samples: tuple[Floats, ...]
    names: tuple[str, ...]
    columns: tuple[str, ...]
    unwhitened: tuple[Floats, ...] = ()  # the sample as it was read, if there is a Σ₀
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    first_set: int = 0  # the columns in the first of two sets
    doubts: tuple[str, ...] = ()  # whether the table holds only measurements

    @property
    def sizes(self) -> tuple[int, ...]:
        """The number of rows in each sample."""
        return tuple(map(len, self.samples))

    @property
    def p(self) -> int:
        """The number of columns."""
        return self.samples[0].shape[1]

    @property
    def arrays(self) -> Sequence[Floats]:
        """The arrays that a test is called with."""
        if self.hypothesis.splits_columns:
            return [np.ascontiguousarray(each) for each in np.hsplit(self.samples[0], [self.first_set])]
        return self.samples

    @property
    def raw(self) -> tuple[Floats, ...]:
        """The samples in the columns that the user knows."""
        return self.unwhitened or self.samples

    @property
    def null(self) -> str:
        """The null hypothesis, as a phrase."""
        return self.hypothesis.null.replace("I", "Σ₀") if self.unwhitened else self.hypothesis.null

    @cached_property
    def centred(self) -> list[Floats]:
        """Each sample less its mean."""
        return [centre(rows[None])[0] for rows in self.samples]

    @cached_property
    def rotated(self) -> list[Floats]:
        """The centred samples, turned so that they need no more columns than they have rows in all."""
        if self.p <= sum(self.sizes):
            return self.centred
        triangle = np.asarray(np.linalg.qr(np.concatenate(self.centred).T, mode="r"))
        return np.split(np.ascontiguousarray(triangle.T), np.cumsum(self.sizes)[:-1])


def default_hypothesis(table: Table, has_sigma0: bool, has_sets: bool) -> Hypothesis:
    """Return the hypothesis to test if the user names none."""
    if has_sets:
        return next(each for each in HYPOTHESES.values() if each.splits_columns)
    return TWO_SAMPLE if len(table.group_names) > 1 else IDENTITY if has_sigma0 else SPHERICITY


def pose(
    table: Table,
    hypothesis: Hypothesis,
    sigma0: ArrayLike | None = None,
    one_group_meant: bool = False,
    second_set: object = None,
) -> Problem:
    """Check that the table can answer the hypothesis, and return the problem."""
    if len(table.group_names) == 1 and not one_group_meant and sigma0 is None:
        raise InputError(
            f"input.group has only one level, {listed(table.group_names)}, so there is nothing to compare. "
            "Name another column, or leave input.group out to test the rows as one sample."
        )
    samples, names = table.samples(), table.group_names or ("all rows",)
    _check_shape(hypothesis, names, samples, sigma0 is not None)
    in_second = _second_set(table, hypothesis, second_set)
    is_flat = np.array([np.ptp(rows, axis=0) == 0 for rows in samples])
    constant = is_flat.any(axis=0) if hypothesis.compares_correlations else is_flat.all(axis=0)
    within = f" within {'a' if hypothesis.compares_correlations else 'every'} group" * (len(samples) > 1)
    if constant.all():
        raise InputError(f"Every column is constant{within}, so there is no covariance. Check input.columns.")
    idle = {f"constant{within}": constant, "copies of other columns": _copies(table.values) & ~constant}
    if hypothesis.pools_groups:  # an occasion on which nothing varies is still an occasion
        idle.clear()
    elif hypothesis.is_one_sample and not hypothesis.takes_sigma0:  # a copy is then the very dependence that is sought
        del idle["copies of other columns"]
    found = [
        f"{kind}: {listed([table.columns[i] for i in np.flatnonzero(mask)], 5)}."
        for kind, mask in idle.items()
        if mask.any()
    ]
    if hypothesis.takes_sigma0:
        if sigma0 is not None:
            covariance_factor("analyze.sigma0", sigma0, len(table.columns))  # for a message that names the key
        warnings = [f"These are {each} That alone refutes the null; input.exclude leaves them out." for each in found]
        return Problem(
            hypothesis,
            tuple(prepare(hypothesis, samples, sigma0)),
            names,
            table.columns,
            unwhitened=() if sigma0 is None else tuple(samples),
            notes=() if sigma0 is None else ("The rows were whitened by Σ₀ before the checks and the tests.",),
            warnings=(*_group_hints(table), *warnings, *_wild_values(table)),
        )
    # Such columns add nothing to any other hypothesis, and would defeat every test that inverts S.
    (kept,) = np.nonzero(~np.any([np.zeros_like(constant), *idle.values()], axis=0))
    kept = kept[np.argsort(in_second[kept], kind="stable")]
    if found or in_second.any():
        samples = [rows.take(kept, axis=1) for rows in samples]
    if hypothesis.splits_columns and len(set(in_second[kept])) < 2:
        raise InputError("One of the two sets has no column that varies. Check analyze.second_set.")
    if hypothesis.leaves_free == "scale" and samples[0].shape[1] == 1:
        raise InputError(
            f"{hypothesis.name.capitalize()} needs two columns that vary, as any two variances are proportional. "
            "Add a column, or compare the variances with tests=two_sample."
        )
    warnings = [
        f"Constant in group {name} but not in all: {listed([table.columns[i] for i in np.flatnonzero(flat)], 5)}. "
        "Unless that is the chance of few rows, it refutes the null, whatever the recommended p-value says."
        for name, flat in zip(names, is_flat & ~constant, strict=True)
        if flat.any() and not hypothesis.pools_groups
    ]
    notes = [f"Set aside, as {each}" for each in found]
    columns, first_set = tuple(table.columns[place] for place in kept), int((~in_second[kept]).sum())
    if hypothesis.splits_columns:
        notes.append(f"First set: {listed(columns[:first_set])}. Second set: {listed(columns[first_set:])}.")
    warnings += [*_group_hints(table), *_wild_values(table)]
    return Problem(hypothesis, tuple(samples), names, columns, (), tuple(notes), tuple(warnings), first_set)


def _second_set(table: Table, hypothesis: Hypothesis, names: object) -> NDArray[np.bool_]:
    """Return which columns `analyze.second_set` names."""
    if names is not None and not hypothesis.splits_columns:
        raise InputError(f"analyze.second_set splits the columns, which {hypothesis} tests do not. Leave it out.")
    if names is None and hypothesis.splits_columns:
        raise InputError(
            f"The {hypothesis} tests need two sets of columns. Name those of the second, as analyze.second_set=[A,B]; "
            f"the variables are {listed(table.columns)}."
        )
    wanted = check_names("second_set", names, section="analyze") or []
    places = Names(table.columns, "variable", section="analyze").find_all("second_set", wanted)
    return np.isin(range(len(table.columns)), places)


def _check_shape(hypothesis: Hypothesis, names: tuple[str, ...], samples: list[Floats], has_sigma0: bool) -> None:
    if hypothesis.is_one_sample and not hypothesis.pools_groups and len(samples) > 1:
        raise InputError(
            f"The {hypothesis} tests take one sample, but the data have {len(samples)} groups: {listed(names, 5)}. "
            "Pick one with input.groups, or compare them with tests=two_sample."
        )
    if not hypothesis.is_one_sample and len(samples) == 1:
        raise InputError(
            f"The {hypothesis} tests compare groups, but the data are one sample. "
            "Set input.group to a column with two or more levels, or use tests=sphericity."
        )
    if hypothesis.is_one_sample and has_sigma0 and not hypothesis.takes_sigma0:
        raise InputError(f"analyze.sigma0 has no part in the {hypothesis} tests. Leave it out.")
    if not hypothesis.is_one_sample and has_sigma0:
        raise InputError("analyze.sigma0 is for one sample. Leave it out, or pick one group with input.groups.")
    if hypothesis.is_one_sample and hypothesis.leaves_free == "scale" and samples[0].shape[1] == 1:
        raise InputError(
            f"{hypothesis.name.capitalize()} needs two columns, and the data have one. Add a column, compare groups "
            "with input.group, or test against a given variance with analyze.sigma0=FILE."
        )
    if single := [name for name, rows in zip(names, samples, strict=True) if len(rows) < 2]:
        if len(samples) == 1:
            raise InputError("The data have one row, which has no covariance. Add rows, or check input.transpose.")
        raise InputError(
            f"A group of one row has no covariance: {listed(single, 5)}. "
            "Check the labels in input.group, or choose the other groups with input.groups."
        )
    if any(spread > 1e25 or 0 < spread < 1e-25 for spread in (np.ptp(rows, axis=0).max() for rows in samples)):
        raise InputError("The data vary on a scale above 1e25 or below 1e-25. Rescale them to ordinary units.")


def _copies(values: Floats) -> NDArray[np.bool_]:
    """Return where a column repeats an earlier one. With more columns than rows S is singular anyway."""
    n, p = values.shape
    first: dict[bytes, int] = {}
    return np.array([p < n and first.setdefault(values[:, i].tobytes(), i) != i for i in range(p)])


def _wild_values(table: Table) -> list[str]:
    """Point out the values that hold 99% of their column's variance in a sample, as a slip or a code would."""
    found = []
    for rows in table.samples():
        squares = (rows - np.median(rows, axis=0)) ** 2
        # A column that seldom leaves one value is no cause for alarm.
        is_wild = (squares.max(axis=0) > 0.99 * squares.sum(axis=0)) & (np.median(squares, axis=0) > 0)
        for column in np.flatnonzero(is_wild & (len(rows) >= 10)):
            found.append(f"{rows[squares[:, column].argmax(), column]:g} in column {table.columns[column]}")
    return [
        f"One value holds nearly all of its column's variance: {listed(found, 3)}. That can hide any other "
        "difference. If it is a slip, correct it; if it marks a missing value, name it in input.missing_codes."
    ] * bool(found)


def _group_hints(table: Table) -> list[str]:
    """Point out the columns that look like labels, since pooling groups distorts every test of one sample."""
    if table.group_names:
        return []
    text = [name for name, reason in table.left_out.items() if reason.startswith(("text,", "categories"))]
    whole = np.flatnonzero((table.values == table.values.round()).all(axis=0))
    counts = {table.columns[i]: np.unique(table.values[:, i], return_counts=True)[1] for i in whole}
    codes = [name for name, each in counts.items() if 1 < len(each) <= _MOST_LEVELS and each.min() >= 3]
    if 2 * len(codes) > len(table.columns):  # ratings or counts throughout
        codes = []
    return [
        f"{listed(found, 3)} {fate}. If {'it holds' if len(found) == 1 else 'one holds'} the groups, "
        f"set input.group={found[0]}: as it is, all the rows are tested as one sample."
        for found, fate in [(text, "may be labels"), (codes, "was used as a variable, but has only a few whole values")]
        if found
    ]
