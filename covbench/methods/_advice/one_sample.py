"""Recommend a test of identity or of sphericity. `benchmarks/recommendation.py` measures the rule."""

from collections.abc import Iterator, Sequence

from covbench._arrays import Floats, centred, unit_columns
from covbench.methods._calibration.shared import MONTE_CARLO, SIGN_FLIPS
from covbench.methods._core.hypothesis import Choice
from covbench.methods._core.sampling import SamplingDesign
from covbench.methods._formulas.tails import has_heavy_tails, is_skewed

_FLIPPING = ("xu_2025", "chen_2010", "srivastava_2014", "ahmad_2015")
_FEW_ROWS = 10
_ROWS_TO_SEE_SKEWNESS = 50
_COLUMNS_FOR_A_GIVEN_SCALE = 20  # with fewer, sign flips mistake a skewed column's low sample variance for evidence


def advise_one_sample(
    arrays: Sequence[Floats], _: SamplingDesign, *, later: Sequence[str], scale_is_given: bool
) -> Iterator[Choice]:
    """Yield the tests that sign flips can serve, and then the `later` ones, each with its calibration."""
    (n, p), columns = arrays[0].shape, unit_columns(centred(arrays[0]))
    skewed = is_skewed(columns)
    # Sign flips cost a little power on Gaussian rows, and are too ready to reject a given scale under heavy tails.
    if scale_is_given:
        should_flip = n >= _FEW_ROWS and skewed and p >= _COLUMNS_FOR_A_GIVEN_SCALE
    else:
        should_flip = n >= _FEW_ROWS and (skewed or has_heavy_tails(columns) or n < 2 * _FEW_ROWS)
    for test in (*_FLIPPING, *later):
        flips, cautions = should_flip and test in _FLIPPING, []
        if flips:
            because = "it takes any number of columns, and its calibration allows for heavy tails and skewness"
        elif test == "xu_2025":
            because = "it takes any number of columns, and allows for the kurtosis that misleads other tests"
        else:
            because = "it is the best of the tests that can be run here"
            cautions.append(f"Heavy tails can make {test} reject far too often. Prefer xu_2025, which needs 5 rows.")
        if skewed and (scale_is_given or not flips):
            cautions.append(
                f"The columns are skewed. On such data even this p-value can reject "
                f"{'twice' if flips else 'two or three times'} as often as it should, and the measured sizes can miss "
                "that. Consider a transformation, such as the logarithm."
            )
        elif scale_is_given and n < _ROWS_TO_SEE_SKEWNESS and p < _COLUMNS_FOR_A_GIVEN_SCALE:
            cautions.append(
                "With so few rows and columns, this p-value relies on the columns not being skewed, which a small "
                "sample can hide. On skewed data it rejects two or three times as often as it should."
            )
        yield Choice(test, SIGN_FLIPS if flips else MONTE_CARLO, because, tuple(cautions))
