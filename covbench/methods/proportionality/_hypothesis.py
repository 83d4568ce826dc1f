"""The null of the proportionality tests."""

from collections.abc import Iterator, Sequence
from itertools import chain

from covbench._arrays import Floats
from covbench.methods._advice.groups import GroupFacts
from covbench.methods._calibration.shared import PAIRS, PERMUTATION, SERIAL
from covbench.methods._core.hypothesis import Choice, Hypothesis
from covbench.methods._core.sampling import SamplingDesign

# What its tests ignore, if they are blind to rotations.
ROTATIONS = {"row_order", "rotation", "column_order", "units", "group_units", "group_order"}


def _advice(groups: Sequence[Floats], design: SamplingDesign) -> Iterator[Choice]:
    facts = GroupFacts(groups, design)
    traces = map(facts.of_traces, ("ahmad_2022", "cheng_2019", "tsukuda_2019"))
    whitening = map(facts.whitening, ("eriksen_1987", "liu_2014"))
    return chain(whitening, traces) if facts.favour_whitening else chain(traces, whitening)


PROPORTIONALITY = Hypothesis(
    "proportionality",
    null="the groups' covariance matrices are multiples of one another",
    null_in_a_study="two groups have proportional covariance matrices",
    samples=2,
    stand_ins=("ahmad_2022", "tsukuda_2019"),
    calibrations=(PERMUTATION, PAIRS, SERIAL),
    default_calibration=PAIRS,
    leaves_free="scale",
    question="Do the groups differ in more than scale?",
    advice=_advice,
)
