"""How a family has a study draw its h0 and h1, if they are more than two covariance matrices."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol, TypeAlias

import numpy as np

from covbench._arrays import Floats

# Rows of the study's law with the identity, the baseline or the covariance. Real rows stand in for any of them.
Source: TypeAlias = Literal["standard", "baseline", "covariance"]


class Covariance(Protocol):
    """A matrix that need not be formed."""

    def times(self, v: Floats) -> Floats:
        """Return the rows Σv in a new array."""

    @property
    def diagonal(self) -> Floats:
        """The variances."""


@dataclass(frozen=True)
class Drawn:
    """Independent draws from a scenario's sources, each of shape (batch, n, p)."""

    arrays: list[Floats]
    is_null: bool
    baseline: Covariance | None  # None for real rows
    split: int  # the columns in the first of two sets
    has_rows: bool  # or only a factor of the covariance, which has no mean to shift
    is_series: bool  # whether the order of the rows matters
    generators: Callable[[int], np.random.Generator]  # for each position in the batch


@dataclass(frozen=True)
class Scenarios:
    """The sources of each scenario, and the step from their rows to the arrays that a test takes."""

    h0: tuple[Source, ...]
    h1: tuple[Source, ...]
    finish: Callable[[Drawn], list[Floats]]
    # Takes the covariance, the baseline, random rows and the split. Its two results agree if h1 satisfies the null.
    both_sides: Callable[[Covariance, Covariance, Floats, int], tuple[Floats, Floats]]
    words: tuple[str, str]  # h0 and h1 for a report, about {baseline} and {covariance}
    real_words: tuple[str, str] | None = None  # the same for real rows, if those can give a true null


def unequal_scales(p: int) -> Floats:
    """Return factors for the columns, from 0.5 to 2, under which a null about correlations still holds."""
    return np.geomspace(0.5, 2, p)
