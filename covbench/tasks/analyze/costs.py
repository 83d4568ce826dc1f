"""A model of each test's cost, by which costly work is cut or skipped.

The unit is about a second of one core. No clock is read, so every machine makes the same cuts.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from covbench.methods._core.declaration import ShippedTest
from covbench.methods._core.procedure import Procedure

# A fixed cost for each sample, and a multiple of the cost of forming its S or Gram matrix.
_HEAVIER = {
    "cheng_2019": (1e-4, 8),
    "eriksen_1987": (1e-5, 4),
    "hu_2019": (5e-5, 6),
    "ishii_2017": (1e-5, 4),
    "johnstone_2001": (5e-6, 3),
    "li_2025": (3e-4, 80),
    "srivastava_2007": (2e-6, 2),
    "srivastava_yanagihara_2010": (2e-6, 2),
}
_OWN_TEST = (2e-4, 4)  # a guess
_EVERY_ENTRY = ("cai_2013", "max_entry", "yu_2024")
_TRACES_ONLY = (
    *("ahmad_2017", "ahmad_2022", "li_chen_2012", "schott_2007", "srivastava_2007", "srivastava_2014"),
    *("srivastava_yanagihara_2010", "tsukuda_2019"),
)
_MOST_GRAM_ROWS = 2896  # beyond which permutations no longer share one Gram matrix


@dataclass(frozen=True)
class Costs:
    """The cost of one plain call, of one draw of a calibration, and of one replicate of the size."""

    call: float
    draw: float
    replicate: float


def allowance(sizes: Sequence[int], p: int) -> float:
    """Return what one step of one test may cost at an effort of 1. Larger data are given longer."""
    return min(max(4e-6 * sum(sizes) * p, 0.4), 15)


def takes_rotated(test: Procedure, sizes: Sequence[int], p: int) -> bool:
    """Return whether wide groups can be turned into fewer columns first, without changing the test's draws."""
    if not isinstance(test, ShippedTest) or len(sizes) == 1 or p <= sum(sizes):
        return False
    return "rotation" in test.declaration.invariant_to and not test.declaration.is_random


def costs(test: Procedure, sizes: Sequence[int], p: int) -> Costs:
    """Return the costs of a test on data of this shape."""
    total, k = sum(sizes), len(sizes)
    call = _call(test, sizes, p)
    if k == 1:
        return Costs(call, call + 1.2e-8 * total * p, call + 3e-8 * total * p)
    replicate = _call(test, sizes, total) if takes_rotated(test, sizes, p) else call
    shares_gram = isinstance(test, ShippedTest) and test.name in _TRACES_ONLY and 8 * total < p**2
    if shares_gram and total <= _MOST_GRAM_ROWS:
        return Costs(call, 5e-6 + k * total * (1e-9 * total + 1e-8 * k), replicate)
    return Costs(call, replicate + 4e-8 * total, replicate + 1e-8 * total)


def _call(test: Procedure, sizes: Sequence[int], p: int) -> float:
    total, k = sum(sizes), len(sizes)
    summary = total * p * (5e-9 + 3e-11 * min(total, p)) + k**2 * (2e-7 + 5e-10 * min(max(sizes), p) ** 2)
    if not isinstance(test, ShippedTest):
        return _OWN_TEST[0] + _OWN_TEST[1] * summary
    name, options = test.name, test.options
    if name in _EVERY_ENTRY:
        return 2 * summary + p**2 * (1.5e-8 + 8e-11 * total)
    if name == "chang_2017":
        return summary + options["resamples"] * (1.3e-8 * total + p**2 * (5e-10 + 1.6e-11 * total))
    if name == "he_2018":
        return (1 + min(options["max_lag"] or math.floor(p**0.7), p - 1)) * (5e-6 + summary)
    if name == "ding_2024":
        rows = min(max(sizes) // 2, min(sizes)) - 5
        splits = options["splits"] + (500 if options["bandwidth"] is None else 0)
        return summary + splits * (1e-5 + rows**2 * (1.2e-7 + 3e-10 * rows))
    fixed, multiple = _HEAVIER.get(name, (2e-6, 1))
    return fixed + multiple * summary
