"""What each step of an analysis costs, from the tests' declared costs. Costly work is cut or skipped."""

from collections.abc import Sequence
from typing import NamedTuple

from covbench.methods._core.cost import summaries
from covbench.methods._core.declaration import ShippedTest, own_draws
from covbench.methods._core.procedure import Procedure

_OWN_TEST = summaries(4, fixed=2e-4)  # a guess
_MOST_GRAM_ROWS = 2896  # beyond which permutations no longer share one Gram matrix


class Costs(NamedTuple):
    """The effort that pays for one plain call, for one draw of a calibration, and for one replicate of the size."""

    call: float = 0
    draw: float = 0
    replicate: float = 0


def takes_rotated(test: Procedure, sizes: Sequence[int], p: int) -> bool:
    """Return whether wide groups can be turned into fewer columns first, without changing the test's draws."""
    if not isinstance(test, ShippedTest) or len(sizes) == 1 or p <= sum(sizes):
        return False
    return test.declaration.ignores("rotation") and not test.declaration.is_random


def costs(test: Procedure, sizes: Sequence[int], p: int) -> Costs:
    """Return the costs of a test on data of this shape. An effort of 1 gives larger data longer."""
    return Costs(*(each / min(max(4e-6 * sum(sizes) * p, 0.4), 15) for each in _seconds(test, sizes, p)))


def _seconds(test: Procedure, sizes: Sequence[int], p: int) -> tuple[float, float, float]:
    total, k = sum(sizes), len(sizes)
    call = _call(test, sizes, p)
    if isinstance(test, ShippedTest) and (draws := own_draws(test)):
        return call, (call - test.declaration.cost(sizes, p, **{**test.options, "draws": 0})) / draws, call
    if k == 1:
        return call, call + 1.2e-8 * total * p, call + 3e-8 * total * p
    replicate = _call(test, sizes, total) if takes_rotated(test, sizes, p) else call
    shares_gram = isinstance(test, ShippedTest) and test.declaration.traces_only and 8 * total < p**2
    if shares_gram and total <= _MOST_GRAM_ROWS:
        return call, 5e-6 + k * total * (1e-9 * total + 1e-8 * k), replicate
    return call, replicate + 4e-8 * total, replicate + 1e-8 * total


def _call(test: Procedure, sizes: Sequence[int], p: int) -> float:
    return test.declaration.cost(sizes, p, **test.options) if isinstance(test, ShippedTest) else _OWN_TEST(sizes, p)
