"""The result of a hypothesis test."""

from typing import Any


class TestResult(dict[str, Any]):
    """A dict of exactly ``stat`` and ``p_value``, which also answers to SciPy's attribute names.

    The values are plain floats for one sample, and arrays for a batch.
    """

    __slots__ = ()
    __test__ = False  # pytest collects imported classes whose names start with "Test"

    @property
    def statistic(self) -> Any:
        """The test statistic, ``result["stat"]``."""
        return self["stat"]

    @property
    def pvalue(self) -> Any:
        """The p-value, ``result["p_value"]``."""
        return self["p_value"]
