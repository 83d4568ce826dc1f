"""The null of the identity tests."""

from functools import partial

from covbench._arrays import Floats
from covbench.methods._advice.one_sample import advise_one_sample
from covbench.methods._calibration.shared import MONTE_CARLO, SIGN_FLIPS
from covbench.methods._core.hypothesis import Findings, Hypothesis
from covbench.methods._core.parameters import SIGMA0

_LATER = ("ledoit_wolf_2002", "srivastava_2005", "srivastava_2011", "lrt", "bai_2009", "nagao_1973")
# What its tests ignore, if they are blind to rotations.
ROTATIONS = {"row_order", "column_order", "rotation"}


def _follow_up(x: Floats) -> Findings:
    """Show up a matrix in other units, such as an annual one for daily returns."""
    ratio = float(x.var(axis=0, ddof=1).mean())
    return Findings({"variance_ratio": ("Mean variance, as a multiple of the null's", ratio)})


IDENTITY = Hypothesis(
    "identity",
    null="Σ = I",
    null_in_a_study="the covariance matrix equals a given one",
    samples=1,
    stand_ins=("chen_2010", "ledoit_wolf_2002"),
    calibrations=(MONTE_CARLO, SIGN_FLIPS),
    default_calibration=MONTE_CARLO,
    parameters=(SIGMA0,),
    advice=partial(advise_one_sample, later=_LATER, scale_is_given=True),
    follow_up=_follow_up,
)
