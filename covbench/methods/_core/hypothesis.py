"""What the rest of covbench may know about a family of tests."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from covbench.methods._calibration.calibrated import Scheme


@dataclass(frozen=True)
class Hypothesis:
    """A null hypothesis. Code outside its family's folder asks it for a field, and never compares its name."""

    name: str
    null: str  # as the tests and an analysis state it
    null_in_a_study: str  # in the terms of a study's design, for its report
    samples: Literal[1, 2]  # 2 stands for two or more
    stand_ins: tuple[str, ...]  # to offer for a test that cannot take the data: any p, and few assumptions
    schemes: tuple["Scheme", ...]  # the calibrations that suit it, the one that keeps most rows first
    default_scheme: "Scheme"
    leaves_free: Literal["scale"] | None = None  # what may differ from I, or between groups, under the null

    def __str__(self) -> str:
        return self.name

    @property
    def is_one_sample(self) -> bool:
        """Whether its tests take one sample, and not groups."""
        return self.samples == 1

    @property
    def takes(self) -> str:
        """The samples that its tests take, as a phrase."""
        return "one sample" if self.is_one_sample else "a sample for each group, at least two"
