"""The null of the identity tests."""

from covbench.methods._calibration.schemes import MONTE_CARLO, SIGN_FLIPS
from covbench.methods._core.hypothesis import Hypothesis

# What its tests ignore, if they are blind to rotations.
ROTATIONS = {"row_order", "column_order", "rotation"}

IDENTITY = Hypothesis(
    "identity",
    null="Σ = I",
    null_in_a_study="the covariance matrix equals a given one",
    samples=1,
    stand_ins=("chen_2010", "ledoit_wolf_2002"),
    schemes=(MONTE_CARLO, SIGN_FLIPS),
    default_scheme=MONTE_CARLO,
    takes_sigma0=True,
    # This shows up a matrix in other units, such as an annual one for daily returns.
    estimates=lambda x: {
        "variance_ratio": ("Mean variance, as a multiple of the null's", float(x.var(axis=0, ddof=1).mean()))
    },
)
