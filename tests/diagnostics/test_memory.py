import tracemalloc
from functools import partial

import numpy as np
import pytest

from covbench.diagnostics import condition_and_rank, eigen_spectrum, henze_zirkler, mardia

quiet_condition_and_rank = partial(condition_and_rank, warn=False)


@pytest.mark.parametrize(
    ("function", "shape"),
    [
        (mardia, (50_000, 5)),
        (mardia, (4000, 50)),
        (henze_zirkler, (5000, 5)),
        (eigen_spectrum, (5000, 20)),
        (eigen_spectrum, (20, 5000)),
        (quiet_condition_and_rank, (5000, 20)),
        (quiet_condition_and_rank, (20, 5000)),
    ],
)
def test_no_square_of_the_long_side_is_built(function, shape):
    x = np.random.default_rng(0).standard_normal(shape)
    tracemalloc.start()
    try:
        function(x)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 8 * x.nbytes + 2e6
