"""The null of the two-sample tests."""

from covbench.methods._calibration.schemes import PAIRS, PERMUTATION, SERIAL
from covbench.methods._core.hypothesis import Hypothesis

# What its tests ignore, if they are blind to rotations.
ROTATIONS = {"row_order", "rotation", "column_order", "units", "group_order"}

TWO_SAMPLE = Hypothesis(
    "two_sample",
    null="the groups have the same covariance matrix",
    null_in_a_study="two groups have the same covariance matrix",
    samples=2,
    stand_ins=("li_chen_2012", "schott_2007"),
    schemes=(PERMUTATION, PAIRS, SERIAL),
    default_scheme=PAIRS,
)
