"""What the rest of covbench may know about a family of tests."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from covbench._arrays import Floats
from covbench.methods._core.scenarios import Scenarios

if TYPE_CHECKING:
    from covbench.methods._calibration.calibrated import Scheme


@dataclass(frozen=True)
class Choice:
    """A test and its calibration, why it suits, and what a reader should know before relying on it."""

    test: str
    scheme: "Scheme"
    because: str
    cautions: tuple[str, ...] = ()


@dataclass(frozen=True)
class Hypothesis:
    """A null hypothesis. Code outside its family's folder asks it for a field, and never compares its name."""

    name: str
    null: str  # as the tests and an analysis state it
    null_in_a_study: str  # in the terms of a study's design, for its report
    samples: Literal[1, 2]  # the fewest arrays that its tests take
    stand_ins: tuple[str, ...]  # to offer for a test that cannot take the data: any p, and few assumptions
    schemes: tuple["Scheme", ...]  # the calibrations that suit it, the one that keeps most rows first
    default_scheme: "Scheme"
    # What may differ from I, or between groups, under the null.
    leaves_free: Literal["scale", "column_scales"] | None = None
    takes_sigma0: bool = False  # whether a given matrix can take the place of I
    pools_groups: bool = False  # whether further arrays are groups that share the first one's covariance
    splits_columns: bool = False  # whether the two arrays are sets of columns, on the same rows
    module: str = ""  # within covbench.methods, if that has another name
    scenarios: Scenarios | None = None  # unless h0 and h1 are simply the baseline and the covariance
    narrowed_null: str = ""  # if a matrix among the options says what the null is about
    question: str = ""  # the heading of an analysis
    remark: str = ""  # what an analysis adds to the null, lest it be taken for another
    # The recommendations for some arrays, best first. The flag says that their rows are in time order. The last
    # one's calibration also serves the tests that are not among them.
    advice: Callable[[Sequence[Floats], bool], Iterable[Choice]] | None = None
    # The figures that an analysis gives beside the p-value: a label and a value for each key.
    estimates: Callable[..., dict[str, tuple[str, float]]] | None = None

    def __str__(self) -> str:
        return self.name

    @property
    def is_one_sample(self) -> bool:
        """Whether it is about one covariance matrix, and does not compare groups."""
        return self.samples == 1 or self.splits_columns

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
