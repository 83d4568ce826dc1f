"""The shapes of data that a test can take."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Limit:
    """A condition that ties p to the group sizes."""

    text: str
    holds: Callable[[Sequence[int], int], bool]
    allows_wide: bool = False  # whether p may exceed every n


P_BELOW_N = Limit("p < n in every group", lambda sizes, p: p < min(sizes))


@dataclass(frozen=True)
class Domain:
    """What a test needs of its data."""

    min_n: int
    min_p: int = 1
    limit: Limit | None = None
    many_groups: bool = False
    needs_rows: bool = False  # False if the covariance matrices are enough

    def unmet(self, sizes: Sequence[int], p: int, has_rows: bool = True) -> str | None:
        """Return the first need that data of this shape do not meet, or None."""
        if len(sizes) > 2 and not self.many_groups:
            return "compares exactly two groups"
        if min(sizes) < self.min_n:
            return f"needs n >= {self.min_n}{' in every group' if len(sizes) > 1 else ''}"
        if p < self.min_p:
            return f"needs p >= {self.min_p}"
        if self.limit and not self.limit.holds(sizes, p):
            text = self.limit.text if len(sizes) > 1 else self.limit.text.removesuffix(" in every group")
            return f"needs {text}"
        if self.needs_rows and not has_rows:
            return NEEDS_ROWS
        return None


NEEDS_ROWS = "needs the rows, and data=wishart draws only their covariance matrix"
