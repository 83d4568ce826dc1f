"""The calibrations that several families share."""

from covbench.methods._calibration.aligned import aligned, aligned_and_sorted
from covbench.methods._calibration.flips import check_flippable, flip_signs
from covbench.methods._calibration.gaussian import simulate_null
from covbench.methods._calibration.reassigned import Reassignment, group_contrasts, pair_differences
from covbench.methods._core.calibration import Calibration


def _less_one(n: int) -> int:
    return n - 1


def _half(n: int) -> int:
    return n // 2


MONTE_CARLO = Calibration(
    "monte_carlo",
    draws=9999,
    run=simulate_null,
    exactness="monte_carlo simulates Gaussian rows, so it is exact for independent Gaussian rows only. Under other "
    "laws it is as good as the test's allowance for kurtosis, which skewed columns can defeat.",
    condition="approximately Gaussian or elliptical",
    shares_null=True,
)
SIGN_FLIPS = Calibration(
    "sign_flips",
    draws=999,
    run=flip_signs,
    exactness="sign_flips assumes independent rows, but no particular law. It is approximate.",
    check_test=check_flippable,
)
# A test that recentres every permuted group, and resists outliers, need not give up a row.
ALIGNED_PERMUTATION = Calibration(
    "permutation",
    draws=999,
    run=Reassignment(aligned_and_sorted),
    exactness="It is then close to exact, for heavy tails and discrete columns too.",
)
PERMUTATION = Calibration(
    "permutation",
    draws=999,
    run=Reassignment(group_contrasts),
    exactness="It is then exact for Gaussian rows, and close for tails as light as these.",
    rows_left=_less_one,
    loss="taken 1 from n",
    if_test_permutes=ALIGNED_PERMUTATION,
)
PAIRS = Calibration(
    "pairs",
    draws=999,
    run=Reassignment(pair_differences),
    exactness="It is then exact for any law.",
    caveat="pairs costs half the rows and pairs them at random, so another seed or row order gives another p-value: "
    "report the first that you get (this is seed={seed}).",
    rows_left=_half,
    loss="halved n",
)
SERIAL = Calibration(
    "serial",
    draws=999,
    run=Reassignment(aligned),
    exactness="It is approximate, and as good as the blocks are long against the memory of the series.",
    for_series=True,
)
