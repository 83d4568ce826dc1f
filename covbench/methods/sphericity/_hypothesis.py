"""The null of the sphericity tests."""

from functools import partial

from covbench.methods._advice.one_sample import advise_one_sample
from covbench.methods._calibration.shared import MONTE_CARLO, SIGN_FLIPS
from covbench.methods._core.hypothesis import Hypothesis
from covbench.methods._core.parameters import SIGMA0

_LATER = ("john_1971", "srivastava_2005", "muirhead_2009", "hu_2019")
# What its tests ignore, if they are blind to rotations.
ROTATIONS = {"row_order", "column_order", "rotation", "units"}


SPHERICITY = Hypothesis(
    "sphericity",
    null="Σ = cI for some c > 0",
    null_in_a_study="the covariance matrix is a multiple of a given one",
    samples=1,
    stand_ins=("chen_2010", "john_1971"),
    calibrations=(MONTE_CARLO, SIGN_FLIPS),
    default_calibration=MONTE_CARLO,
    parameters=(SIGMA0,),
    advice=partial(advise_one_sample, later=_LATER, scale_is_given=False),
    leaves_free="scale",
    remark="This is not the sphericity of repeated measures, which lets a subject's values be correlated. For "
    "Mauchly's test of that, and the epsilons, use tests=repeated_measures.",
)
