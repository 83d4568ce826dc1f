"""The result of a hypothesis test."""

from typing import Any


class TestResult(dict[str, Any]):
    """A dict of exactly ``stat`` and ``p_value``, which also answers to SciPy's attribute names.

    The values are plain floats for one sample, and arrays for a batch.

    Attributes
    ----------
    df : float, pair of floats or None
        The degrees of freedom of the χ² or F law that gave the p-value. None if it came from another law.
    method, draws : str and int, or None
        The calibration that gave the p-value, and its number of draws.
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
