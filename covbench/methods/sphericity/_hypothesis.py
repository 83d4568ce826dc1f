"""The null of the sphericity tests."""

from covbench.methods._calibration.schemes import MONTE_CARLO, SIGN_FLIPS
from covbench.methods._core.hypothesis import Hypothesis

# What its tests ignore, if they are blind to rotations.
ROTATIONS = {"row_order", "column_order", "rotation", "units"}

SPHERICITY = Hypothesis(
    "sphericity",
    null="Σ = cI for some c > 0",
    null_in_a_study="the covariance matrix is a multiple of a given one",
    samples=1,
    stand_ins=("chen_2010", "john_1971"),
    schemes=(MONTE_CARLO, SIGN_FLIPS),
    default_scheme=MONTE_CARLO,
    takes_sigma0=True,
    leaves_free="scale",
    remark="This is not the sphericity of repeated measures, which lets a subject's values be correlated. For "
    "Mauchly's test of that, and the epsilons, use tests=repeated_measures.",
)
