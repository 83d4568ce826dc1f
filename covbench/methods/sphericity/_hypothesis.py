"""The null of the sphericity tests."""

from collections.abc import Iterator, Sequence

from covbench._arrays import Floats
from covbench.methods._advice.one_sample import advise_one_sample
from covbench.methods._calibration.shared import MONTE_CARLO, SIGN_FLIPS
from covbench.methods._core.hypothesis import Choice, Hypothesis
from covbench.methods._core.parameters import SIGMA0
from covbench.methods._core.sampling import SamplingDesign

# What its tests ignore, if they are blind to rotations.
ROTATIONS = {"row_order", "column_order", "rotation", "units"}


def _advice(arrays: Sequence[Floats], _: SamplingDesign) -> Iterator[Choice]:
    later = ("john_1971", "srivastava_2005", "muirhead_2009", "hu_2019")
    return advise_one_sample(arrays[0], later, scale_is_given=False)


SPHERICITY = Hypothesis(
    "sphericity",
    null="Σ = cI for some c > 0",
    null_in_a_study="the covariance matrix is a multiple of a given one",
    samples=1,
    stand_ins=("chen_2010", "john_1971"),
    calibrations=(MONTE_CARLO, SIGN_FLIPS),
    default_calibration=MONTE_CARLO,
    parameters=(SIGMA0,),
    advice=_advice,
    leaves_free="scale",
    remark="This is not the sphericity of repeated measures, which lets a subject's values be correlated. For "
    "Mauchly's test of that, and the epsilons, use tests=repeated_measures.",
)
