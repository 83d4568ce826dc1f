"""What each step of an analysis costs, from the tests' declared costs. Costly work is cut or skipped."""

from collections.abc import Sequence
from dataclasses import dataclass

from covbench.methods._core.cost import summaries
from covbench.methods._core.declaration import ShippedTest, own_draws
from covbench.methods._core.procedure import Procedure

_OWN_TEST = summaries(4, fixed=2e-4)  # a guess
_MOST_GRAM_ROWS = 2896  # beyond which permutations no longer share one Gram matrix


@dataclass(frozen=True)
class Costs:
    """The cost of one plain call, of one draw of a calibration, and of one replicate of the size."""

    call: float
    draw: float
    replicate: float


def cost_limit(sizes: Sequence[int], p: int) -> float:
    """Return what one step of one test may cost at an effort of 1. Larger data are given longer."""
    return min(max(4e-6 * sum(sizes) * p, 0.4), 15)


def takes_rotated(test: Procedure, sizes: Sequence[int], p: int) -> bool:
    """Return whether wide groups can be turned into fewer columns first, without changing the test's draws."""
    if not isinstance(test, ShippedTest) or len(sizes) == 1 or p <= sum(sizes):
        return False
    return test.declaration.ignores("rotation") and not test.declaration.is_random


def costs(test: Procedure, sizes: Sequence[int], p: int) -> Costs:
    """Return the costs of a test on data of this shape."""
    total, k = sum(sizes), len(sizes)
    call = _call(test, sizes, p)
    if isinstance(test, ShippedTest) and (draws := own_draws(test)):
        return Costs(call, (call - test.declaration.cost(sizes, p, **{**test.options, "draws": 0})) / draws, call)
    if k == 1:
        return Costs(call, call + 1.2e-8 * total * p, call + 3e-8 * total * p)
    replicate = _call(test, sizes, total) if takes_rotated(test, sizes, p) else call
    shares_gram = isinstance(test, ShippedTest) and test.declaration.traces_only and 8 * total < p**2
    if shares_gram and total <= _MOST_GRAM_ROWS:
        return Costs(call, 5e-6 + k * total * (1e-9 * total + 1e-8 * k), replicate)
    return Costs(call, replicate + 4e-8 * total, replicate + 1e-8 * total)


def _call(test: Procedure, sizes: Sequence[int], p: int) -> float:
    return test.declaration.cost(sizes, p, **test.options) if isinstance(test, ShippedTest) else _OWN_TEST(sizes, p)
