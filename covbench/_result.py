"""The result of a hypothesis test."""

from typing import Any


class TestResult(dict[str, Any]):
    """A dict of exactly ``stat`` and ``p_value``, which also answers to SciPy's attribute names.

    Every test returns one, and so does `calibrate`. The two values are plain floats for one sample. For a batch they
    are arrays of its leading shape, with NaN for a sample that has no answer. The attributes below are not keys of
    the dict.

    Attributes
    ----------
    df : float, pair of floats or None
        The degrees of freedom of the χ² law, or the two of the F law, that gave the p-value. It is None if the
        p-value came from another law or from resampling.
    method : str or None
        The calibration that gave the p-value. It is "permutation" for a test that permutes by itself, such as
        `two_sample.combined`, and None for any other test that was called directly.
    draws : int or None
        The number of that calibration's draws. No p-value is below 1/(draws + 1).
    """

    __test__ = False  # pytest collects imported classes whose names start with "Test"

    df: float | tuple[float, float] | None = None
    method: str | None = None
    draws: int | None = None

    @property
    def statistic(self) -> Any:
        """The test statistic, ``result["stat"]``."""
        return self["stat"]

    @property
    def pvalue(self) -> Any:
        """The p-value, ``result["p_value"]``."""
        return self["p_value"]


def described(result: TestResult, **attributes: object) -> TestResult:
    """Return the result, with these of its attributes set."""
    vars(result).update(attributes)
    return result
