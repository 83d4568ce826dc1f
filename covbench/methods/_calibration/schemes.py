"""The calibrations that users can name."""

from covbench._errors import InputError, check_choice
from covbench._words import in_prose
from covbench.methods._calibration.calibrated import Scheme
from covbench.methods._calibration.gaussian import simulate_null
from covbench.methods._calibration.reassigned import Reassignment, contrasts, pair_differences
from covbench.methods._core.hypothesis import Hypothesis


def _less_one(n: int) -> int:
    return n - 1


def _half(n: int) -> int:
    return n // 2


MONTE_CARLO = Scheme(
    "monte_carlo",
    draws=9999,
    resample=simulate_null,
    exactness="monte_carlo simulates Gaussian rows, so it is exact for independent Gaussian rows only.",
    caveat="Under other laws it is as good as the test's allowance for kurtosis, which skewed columns can defeat.",
    shares_null=True,
)
PERMUTATION = Scheme(
    "permutation",
    draws=999,
    resample=Reassignment(contrasts),
    exactness="It is then exact for Gaussian rows, and close for tails as light as these.",
    rows_left=_less_one,
    loss="taken 1 from n",
)
PAIRS = Scheme(
    "pairs",
    draws=999,
    resample=Reassignment(pair_differences),
    exactness="It is then exact for any law.",
    caveat="pairs costs half the rows and pairs them at random, so another seed or row order gives another "
    "p-value: report the first that you get (this is seed={seed}).",
    rows_left=_half,
    loss="halved n",
)
SCHEMES = {scheme.name: scheme for scheme in (MONTE_CARLO, PERMUTATION, PAIRS)}


def find_scheme(key: str, name: object, hypothesis: Hypothesis) -> Scheme:
    """Return the calibration that a user's `key` names, if it suits the hypothesis."""
    suitable = {scheme.name: scheme for scheme in hypothesis.schemes}
    name = check_choice(key, name, SCHEMES)
    if name not in suitable:
        need, given = (
            ("needs groups", "take one") if hypothesis.is_one_sample else ("is for one sample", "compare groups")
        )
        raise InputError(f"{key}={name} {need}, but {hypothesis} tests {given}. Use {in_prose([*suitable], 'or')}.")
    return suitable[name]
