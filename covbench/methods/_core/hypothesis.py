"""What the rest of covbench may know about a family of tests."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from covbench._arrays import Floats
from covbench.methods._core.calibration import Calibration, Nuisance
from covbench.methods._core.parameters import SIGMA0, Parameter
from covbench.methods._core.sampling import SamplingDesign
from covbench.methods._core.scenarios import Scenarios


@dataclass(frozen=True)
class Choice:
    """A test and its calibration, why it suits, and what a reader should know before relying on it."""

    test: str  # empty for the calibration of any test that is not among the choices
    calibration: Calibration
    because: str = ""
    cautions: tuple[str, ...] = ()


@dataclass(frozen=True)
class Findings:
    """What a family adds to an analysis's p-value."""

    estimates: dict[str, tuple[str, float]] = field(default_factory=dict)  # a label and a value for each key
    tables: dict[str, dict[str, Any]] = field(default_factory=dict)  # the columns of each, by the table's name


@dataclass(frozen=True)
class Hypothesis:
    """A null hypothesis. Code outside its family's folder asks it for a field, and never compares its name."""

    name: str
    null: str  # as the tests and an analysis state it
    null_in_a_study: str  # in the terms of a study's design, for its report
    samples: Literal[1, 2]  # the fewest arrays that its tests take
    stand_ins: tuple[str, ...]  # to offer for a test that cannot take the data: any p, and few assumptions
    calibrations: tuple[Calibration, ...]  # those that suit it, the one that keeps most rows first
    default_calibration: Calibration
    leaves_free: Nuisance = None
    parameters: tuple[Parameter, ...] = ()
    pools_groups: bool = False  # whether further arrays are groups that share the first one's covariance
    splits_columns: bool = False  # whether the two arrays are sets of columns, on the same rows
    module: str = ""  # within covbench.methods, if that has another name
    scenarios: Scenarios | None = None  # unless h0 and h1 are simply the baseline and the covariance
    narrowed_null: str = ""  # if a matrix among the options says what the null is about
    question: str = "Do the data contradict the null?"  # the heading of an analysis
    remark: str = ""  # what an analysis adds to the null, lest it be taken for another
    # The recommendations for some arrays, best first. They must not depend on whether the null is true.
    advice: Callable[[Sequence[Floats], SamplingDesign], Iterable[Choice]] | None = field(default=None, compare=False)
    follow_up: Callable[..., Findings] | None = None  # takes the arrays, and any matrices among the test's options

    def __str__(self) -> str:
        return self.name

    @property
    def is_one_sample(self) -> bool:
        """Whether it is about one covariance matrix, and does not compare groups."""
        return self.samples == 1 or self.splits_columns

    @property
    def takes_sigma0(self) -> bool:
        """Whether a given matrix can take the place of I."""
        return SIGMA0 in self.parameters

    @property
    def compares_correlations(self) -> bool:
        """Whether each group may have its own variances under the null."""
        return self.leaves_free == "column_scales"

    @property
    def takes(self) -> str:
        """The samples that its tests take, as a phrase."""
        if self.splits_columns:
            return "two sets of columns"
        if self.pools_groups:
            return "one sample, or one for each group"
        return "one sample" if self.is_one_sample else "a sample for each group, at least two"

    def takes_count(self, arrays: int) -> bool:
        """Return whether its tests can be given so many arrays."""
        return arrays == self.samples or (arrays > self.samples and (self.pools_groups or not self.is_one_sample))

    def can_borrow(self, other: "Hypothesis") -> bool:
        """Return whether another family's tests can be called on this one's data."""
        return (self.samples, self.splits_columns) == (other.samples, other.splits_columns)

    def shape(self, arrays: Sequence[Floats]) -> tuple[list[int], int]:
        """Return the sizes and the p by which a domain judges these arrays. Two sets are one sample."""
        if self.splits_columns:
            return [arrays[0].shape[-2]], sum(each.shape[-1] for each in arrays)
        return [each.shape[-2] for each in arrays], arrays[0].shape[-1]
