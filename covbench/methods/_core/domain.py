"""The shapes of data that a test can take."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

NEEDS_ROWS = "needs the rows, and data=wishart draws only their covariance matrix"
_EVERY_GROUP = " in every group"


@dataclass(frozen=True)
class Limit:
    """A condition that ties p to the group sizes."""

    text: str
    holds: Callable[[Sequence[int], int], bool]
    allows_wide: bool = False  # whether p may exceed every n

    def describe(self, one_sample: bool) -> str:
        """Return the condition as a phrase."""
        return self.text.removesuffix(_EVERY_GROUP) if one_sample else self.text


P_BELOW_N = Limit("p < n in every group", lambda sizes, p: p < min(sizes))


@dataclass(frozen=True)
class Domain:
    """What a test needs of its data."""

    min_n: int
    min_p: int = 1
    limit: Limit | None = None
    many_groups: bool = False
    needs_rows: bool = False  # False if the covariance matrices are enough
    why_min_p: str = ""

    @property
    def allows_wide(self) -> bool:
        """Whether p may exceed the number of rows in all groups together."""
        return self.limit is None or self.limit.allows_wide

    def describe(self, one_sample: bool) -> str:
        """Return the needs as a phrase."""
        needs = [f"n >= {self.min_n}{'' if one_sample else _EVERY_GROUP}"]
        if self.min_p > 1:
            needs.append(f"p >= {self.min_p}")
        if self.limit:
            needs.append(self.limit.describe(one_sample))
        return ", ".join(needs)

    def unmet(self, sizes: Sequence[int], p: int, has_rows: bool = True) -> str | None:
        """Return the first need that data of this shape do not meet, or None."""
        if len(sizes) > 2 and not self.many_groups:
            return "compares exactly two groups"
        if min(sizes) < self.min_n:
            return f"needs n >= {self.min_n}{_EVERY_GROUP if len(sizes) > 1 else ''}"
        if p < self.min_p:
            return f"needs p >= {self.min_p}" + f" ({self.why_min_p})" * bool(self.why_min_p)
        if self.limit and not self.limit.holds(sizes, p):
            return f"needs {self.limit.describe(len(sizes) == 1)}"
        if self.needs_rows and not has_rows:
            return NEEDS_ROWS
        return None
