"""Cases for the battery, read from the catalogue, so that declaring a test is enough to cover it."""

import importlib
from dataclasses import dataclass, field
from typing import Literal, get_args, get_origin

import numpy as np
import pytest
from tiers import extended

from covbench.methods._catalogue import declarations
from covbench.methods._core.declaration import Declaration, own_draws
from covbench.methods._core.procedure import from_rows

# Group sizes and p. Every test takes at least one of the two.
NARROW = (24, 30), 5
WIDE = (22, 26), 60


@dataclass(frozen=True)
class Case:
    """A shipped test with some of its options set."""

    declaration: Declaration
    options: dict = field(default_factory=dict)

    def __str__(self):
        name = f"{self.declaration.hypothesis}.{self.declaration.name}"
        return "-".join([name, *(f"{key}={value}" for key, value in self.options.items())])

    def __call__(self, *groups, **keywords):
        if self.declaration.is_random:
            keywords.setdefault("rng", 0)
        return self.function(*groups, **self.options, **keywords)

    @property
    def function(self):
        hypothesis = self.declaration.hypothesis
        module = importlib.import_module(f"covbench.methods.{hypothesis.module or hypothesis}")
        return getattr(module, self.declaration.name)

    @property
    def test(self):
        return self.declaration.bind(self.options)

    @property
    def few_draws(self):
        """The option that makes a test which permutes by itself quick."""
        return {"draws": 19} if own_draws(self.test) else {}

    def sizes(self, sizes):
        hypothesis = self.declaration.hypothesis
        return tuple(sizes[:1] if hypothesis.is_one_sample and not hypothesis.pools_groups else sizes)

    def takes(self, sizes, p):
        return self.test.why_not(self.sizes(sizes), p) is None

    @property
    def shapes(self):
        return [shape for shape in (NARROW, WIDE) if self.takes(*shape)]

    def draw(self, shape=None, batch=(), seed=0):
        """Return Gaussian groups whose columns are correlated and a little unequal in variance."""
        sizes, p = shape or self.shapes[0]
        rng = np.random.default_rng(seed)
        root = np.eye(p) + 0.3 * rng.standard_normal((p, p)) / np.sqrt(p)
        groups = [rng.standard_normal((*batch, n, p)) @ root for n in self.sizes(sizes)]
        if self.declaration.hypothesis.splits_columns:
            return [each.copy() for each in np.split(groups[0], [p // 2], axis=-1)]
        return groups

    def evaluate(self, data, first=0):
        """Test a batch as a study does, with a stream of its own for each sample."""
        data = from_rows(data) if isinstance(data, list) else data
        return self.test.evaluate(data, lambda index: np.random.default_rng(first + index))


def other_values(option):
    if get_origin(option.annotation) is Literal:
        return [value for value in get_args(option.annotation) if value != option.default]
    return [not option.default] if option.annotation is bool else []


DEFAULTS = [Case(declaration) for declaration in declarations()]
# Each test as it comes, and with each switch thrown in turn.
CASES = DEFAULTS + [
    Case(declaration, {name: value})
    for declaration in declarations()
    for name, option in declaration.options.items()
    for value in other_values(option)
]
each_case = pytest.mark.parametrize("case", CASES, ids=str)
each_test = pytest.mark.parametrize("case", DEFAULTS, ids=str)
# For checks on whole batches, where a test that permutes by itself costs as much as all the others together.
each_case_by_cost = pytest.mark.parametrize(
    "case", [extended(case) if case.few_draws else case for case in CASES], ids=str
)


def values(outcome):
    return np.array([outcome.stat, outcome.p_value, outcome.extremity])
