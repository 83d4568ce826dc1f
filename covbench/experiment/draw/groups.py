"""How many groups a study draws, and their sizes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from covbench._errors import InputError, check_count, check_number
from covbench.experiment.results.schema import LARGEST_SIZE, share_of
from covbench.methods._core.hypothesis import Hypothesis
from covbench.simulation._arithmetic import evaluate, substituted

_MOST_GROUPS = 100


@dataclass(frozen=True)
class GroupSizes:
    """The first group has n rows. The others have `ratio` times that, unless each is `listed` as arithmetic in n."""

    count: int
    ratio: float = 1.0
    listed: tuple[str, ...] = ()
    is_usual: bool = True  # whether `grid.groups` says no more than the hypothesis does

    def sizes(self, n: int) -> tuple[int, ...]:
        """Return the size of each group."""
        if not self.listed:
            return (n, *[share_of(n, self.ratio)] * (self.count - 1))
        exact = [evaluate("grid.groups", text, {"n": n}).item() for text in self.listed]
        sizes = tuple(check_count("grid.groups", math.floor(size + 0.5), limit=LARGEST_SIZE) for size in exact)
        if sizes[0] != n:
            raise InputError(
                f"grid.groups begins with {self.listed[0]}, but the first group has n = {n} rows. "
                f"Give sizes as in [n,n,2*n], or set grid.n={sizes[0]}."
            )
        return sizes

    def identity(self) -> dict[str, Any]:
        """Return the keys on which the values depend."""
        ratio = {"grid.group_ratio": self.ratio} if self.count > 1 else {}
        return ratio if self.is_usual else ratio | {"grid.groups": list(self.listed) or self.count}


def read_groups(grid: Mapping[str, Any], hypothesis: Hypothesis, variables: Mapping[str, float]) -> GroupSizes:
    """Read `grid.groups` and `grid.group_ratio`."""
    given, ratio = grid.get("groups"), check_ratio("grid.group_ratio", grid["group_ratio"])
    usual, listed = 1 if hypothesis.is_one_sample else 2, given if isinstance(given, list) else []
    count = len(given) if isinstance(given, list) else usual if given is None else given
    count = check_count("grid.groups", count, limit=_MOST_GROUPS)
    if count < usual or (count > 1 and hypothesis.is_one_sample and not hypothesis.pools_groups):
        takes = "one sample" if hypothesis.is_one_sample else "two groups or more"
        raise InputError(f"grid.groups={given} does not suit {hypothesis} tests, which take {takes}. Leave it out.")
    if ratio != 1 and listed:
        raise InputError("grid.groups lists the sizes, and grid.group_ratio sets them too. Leave one out.")
    if ratio != 1 and count == 1 and hypothesis.scenarios:
        raise InputError(f"grid.group_ratio={ratio:g} sizes a second group, and this {hypothesis} study has none.")
    sizes = tuple(str(substituted("grid.groups", str(size), variables)) for size in listed)
    return GroupSizes(count, ratio, sizes, is_usual=not listed and count == usual)


def check_ratio(key: str, value: object) -> float:
    """Return a multiple of n that gives another size."""
    if (ratio := check_number(key, value, 0)) > LARGEST_SIZE:
        raise InputError(f"{key}={value} is above the limit of {LARGEST_SIZE:,}. Lower it.")
    return ratio
