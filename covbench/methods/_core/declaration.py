"""The declaration of a test, from which its function, its catalogue entry and its domain checks all come."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NewType, TypeAlias, get_args, get_origin

import numpy as np

from covbench._arrays import as_floats
from covbench._errors import (
    MOST_DRAWS,
    InputError,
    check_choice,
    check_count,
    check_flag,
    check_number,
    keyword_only,
    suggest,
)
from covbench.methods._core.cost import ORDINARY, Cost
from covbench.methods._core.domain import Domain
from covbench.methods._core.hypothesis import Hypothesis
from covbench.methods._core.outcome import Outcome
from covbench.methods._core.procedure import Data, Generators, Permuting

# What a test may declare that it ignores, with its default options. Every test ignores each group's mean.
INVARIANCES = {
    "row_order": "the order of the rows",
    "column_order": "the order of the columns",
    "rotation": "rotations",
    "units": "a common unit",
    "column_units": "each column's unit",
    "affine": "invertible linear maps",
    "group_units": "each group's unit",
    "group_column_units": "each column's unit in each group",
    "group_order": "the order of the groups",
}

# An option that is a matrix is kept in a form that can be compared and saved.
Matrix: TypeAlias = tuple[tuple[float, ...], ...]
Kurtosis = NewType("Kurtosis", float)  # in excess of the normal law's, and so at least −2

# How far other people's software confirms a test, strongest first. scikit-covtest does not count as such.
CHECKS = {
    "agrees": "Other people's unaltered code gives our values",
    "adjusted": "Other people's code gives our values up to an identified difference",
    "ingredients": "Only parts of it come from other people's code",
    "none": "It has no outside check",
}

# By the names of the hypothesis and the test; filled as the families are imported.
DECLARED: dict[str, dict[str, "Declaration"]] = {}

_UNDEFINED = "the statistic overflows or is undefined for these data; rescale them to ordinary units"
_OUT_OF_RANGE = "the data vary on a scale above 1e25 or below 1e-25; rescale them to ordinary units"


@dataclass(frozen=True)
class Declaration:
    """A formula and the facts about it."""

    formula: Callable[..., Outcome]
    hypothesis: Hypothesis
    domain: Domain | Callable[..., Domain]  # a callable gets every option by keyword
    assumptions: str
    aimed_at: str
    citation: str
    invariant_to: frozenset[str]
    check: str  # one of the `CHECKS`
    source: str  # in sentences: the software behind the check, and how it differs
    caveat: str = ""
    null: str = ""  # only where it is not the null of the family
    covtest_names: tuple[str, ...] = ()
    cost: Cost = ORDINARY
    flips_signs: bool = False  # whether it rests on the U-statistic whose null law sign flips can draw
    permutes: Permuting | None = None  # for a test that permutes by itself: what a calibration calls in its place
    # For a test that calibrates its own statistic: its draws, given its options. With draws=0 it must only compute it.
    self_draws: Callable[..., int] | None = None
    yields_name: bool = False  # whether its bare name belongs to an older test of a later family
    traces_only: bool = False  # so that the permutations of groups can share one Gram matrix

    def __post_init__(self) -> None:
        check_choice("check", self.check, CHECKS)
        for word in sorted(self.invariant_to):
            check_choice("invariant_to", word, INVARIANCES)

    @property
    def name(self) -> str:
        """The test's key within its family."""
        return self.formula.__name__

    @cached_property
    def default(self) -> "ShippedTest":
        """The test with its default options."""
        return self.bind({})

    @cached_property
    def options(self) -> dict[str, inspect.Parameter]:
        """The formula's keyword-only parameters."""
        return keyword_only(self.formula)

    @cached_property
    def is_random(self) -> bool:
        """Whether the formula takes `generators` after the data."""
        return "generators" in inspect.signature(self.formula).parameters

    def ignores(self, invariance: str) -> bool:
        """Return whether the test has one of the `INVARIANCES`."""
        return check_choice("invariance", invariance, INVARIANCES) in self.invariant_to

    def bind(self, options: Mapping[str, object]) -> "ShippedTest":
        """Return the test with these options checked, and the others at their defaults."""
        values = {name: option.default for name, option in self.options.items()}
        for name, value in options.items():
            if name not in values:
                way_out = suggest(name, values) if values else "Leave it out."
                raise InputError(f"{self.name} has no option {name}. {way_out}")
            values[name] = _check_option(self.options[name], value)
        return ShippedTest(self.hypothesis.name, self.name, values)


@dataclass(frozen=True)
class ShippedTest:
    """A declared test with every option fixed: a `Procedure`."""

    family: str
    name: str
    options: Mapping[str, Any]

    @property
    def declaration(self) -> Declaration:
        """The declaration, looked up by name so that the test pickles small."""
        return DECLARED[self.family][self.name]

    @property
    def domain(self) -> Domain:
        """The domain under these options."""
        domain = self.declaration.domain
        return domain if isinstance(domain, Domain) else domain(**self.options)

    def why_not(self, sizes: Sequence[int], p: int, has_rows: bool = True) -> str | None:
        """Return the reason why groups of these sizes are outside the domain, or None."""
        return self.domain.unmet(sizes, p, has_rows)

    def evaluate(self, data: Data, generators: Generators) -> Outcome:
        """Apply the formula to a batch; a degenerate sample gets NaN and a reason."""
        declaration = self.declaration
        arguments = (data, generators) if declaration.is_random else (data,)
        with np.errstate(all="ignore"):
            outcome = declaration.formula(*arguments, **self.options)
            outcome = outcome.unless(~np.isfinite(outcome.stat + outcome.p_value), _UNDEFINED)
            for sample in data.samples:
                # Any other reason would be a mere symptom.
                outcome = outcome.unless(sample.out_of_range, _OUT_OF_RANGE, overrule=True)
        return outcome.blanked()


def _check_option(option: inspect.Parameter, value: object) -> object:
    """Check a value against the option's annotation: a Literal, a bool, a matrix, a kurtosis, or a positive number."""
    kind = option.annotation
    if get_origin(kind) is Literal:
        return check_choice(option.name, value, get_args(kind))
    if value is None and option.default is None:
        return None
    if kind == Matrix | None:
        return as_matrix(option.name, value)
    if kind is bool:
        return check_flag(option.name, value)
    if int in (kind, *get_args(kind)):
        # A limit that may be left out may also be zero.
        limit = MOST_DRAWS if option.name == "draws" else math.inf
        return check_count(option.name, value, 0 if option.default is None else 1, limit)
    if kind == Kurtosis | None:
        return check_number(option.name, value, -2, closed=True)
    return check_number(option.name, value, 0)


def own_draws(test: object) -> int:
    """Return the draws of a test that permutes by itself, or 0."""
    if not isinstance(test, ShippedTest):
        return 0
    if test.declaration.self_draws:
        return test.declaration.self_draws(**test.options)
    return test.options["draws"] if test.declaration.permutes else 0


def permuting(test: object) -> Permuting | None:
    """Return a test's own way to judge labellings, if it has one. A calibration then only supplies them."""
    return test.declaration.permutes if isinstance(test, ShippedTest) else None


def as_matrix(name: str, value: Any) -> Matrix:
    """Return a user's matrix in the form that an option keeps."""
    if any(isinstance(column, str) for column in getattr(value, "columns", ())):
        raise InputError(f"{name} goes by position, not by name. Pass {name}[data.columns].to_numpy().")
    array = np.atleast_2d(as_floats(name, value))
    if array.ndim != 2 or not array.size or not np.isfinite(array).all():
        raise InputError(f"{name} must be a matrix of finite numbers, given as a list of rows.")
    return tuple(map(tuple, array.tolist()))


def matrices(test: object) -> dict[str, Any]:
    """Return the options, such as contrasts, that say what the null is about, and not how it is tested."""
    options = test.options if isinstance(test, ShippedTest) else {}
    return {key: value for key, value in options.items() if isinstance(value, tuple)}
