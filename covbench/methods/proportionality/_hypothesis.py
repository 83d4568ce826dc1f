"""The null of the proportionality tests."""

from covbench.methods._calibration.schemes import PAIRS, PERMUTATION, SERIAL
from covbench.methods._core.hypothesis import Hypothesis

# What its tests ignore, if they are blind to rotations.
ROTATIONS = {"row_order", "rotation", "column_order", "units", "group_units", "group_order"}

PROPORTIONALITY = Hypothesis(
    "proportionality",
    null="the groups' covariance matrices are multiples of one another",
    null_in_a_study="two groups have proportional covariance matrices",
    samples=2,
    stand_ins=("ahmad_2022", "tsukuda_2019"),
    schemes=(PERMUTATION, PAIRS, SERIAL),
    default_scheme=PAIRS,
    leaves_free="scale",
)
