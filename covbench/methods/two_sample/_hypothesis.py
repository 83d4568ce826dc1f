"""The null of the two-sample tests."""

from collections.abc import Iterator, Sequence

from covbench._arrays import Floats
from covbench.methods._advice.groups import GroupFacts
from covbench.methods._calibration.shared import ALIGNED_PERMUTATION, PAIRS, PERMUTATION, SERIAL
from covbench.methods._core.hypothesis import Choice, Hypothesis
from covbench.methods._core.sampling import SamplingDesign

# What its tests ignore, if they are blind to rotations.
ROTATIONS = {"row_order", "rotation", "column_order", "units", "group_order"}


def _advice(groups: Sequence[Floats], design: SamplingDesign) -> Iterator[Choice]:
    """Yield the tests that can see any difference. The later ones serve if the first is left out, or does not apply."""
    facts = GroupFacts(groups, design)
    because = "it sees a difference in scale, in shape or in one entry, whatever the columns' units"
    yield facts.choice("combined", because, ALIGNED_PERMUTATION, "it holds its size under heavy tails with every row")
    yield from map(facts.whitening, ("box_m", "schott_2001"))
    yield from map(facts.of_traces, ("li_chen_2012", "srivastava_2014", "ahmad_2017", "schott_2007"))
    yield facts.whitening("bai_2009")
    for test in ("yu_2024", "cai_2013", "chang_2017"):
        because = "it is the best of the tests that were asked for"
        yield facts.choice(test, because, PAIRS, "only pairs is known to be safe for its statistic")


TWO_SAMPLE = Hypothesis(
    "two_sample",
    null="the groups have the same covariance matrix",
    null_in_a_study="two groups have the same covariance matrix",
    samples=2,
    stand_ins=("li_chen_2012", "schott_2007"),
    calibrations=(PERMUTATION, PAIRS, SERIAL),
    default_calibration=PAIRS,
    question="Do the groups differ?",
    advice=_advice,
)
