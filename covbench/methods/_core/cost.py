"""What one call of a test costs, in about seconds of one core. No clock is read, so every machine agrees."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

# Takes the groups' sizes and p, and every option of the test by keyword.
Cost: TypeAlias = Callable[..., float]


def summary_cost(sizes: Sequence[int], p: int) -> float:
    """Return the cost of forming S or the Gram matrix."""
    total, k = sum(sizes), len(sizes)
    return total * p * (5e-9 + 3e-11 * min(total, p)) + k**2 * (2e-7 + 5e-10 * min(max(sizes), p) ** 2)


def summaries(multiple: float, fixed: float) -> Cost:
    """Return the cost of a test that takes a multiple of `summary_cost`, and a fixed time for each sample."""
    return lambda sizes, p, **_: fixed + multiple * summary_cost(sizes, p)


def every_entry(sizes: Sequence[int], p: int) -> float:
    """Return the cost of a test that scores each entry of S."""
    return 2 * summary_cost(sizes, p) + p**2 * (1.5e-8 + 8e-11 * sum(sizes))


ORDINARY = summaries(1, fixed=2e-6)
