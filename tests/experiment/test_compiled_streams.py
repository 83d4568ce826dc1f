"""The compiled generator against NumPy's, to the bit."""

import math
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from covbench.experiment.draw.compiled import streams
from covbench.experiment.draw.compiled.source import _gammas_agree
from covbench.experiment.draw.compiled.streams import Stream

WIDTHS, HEIGHTS, CORES = np.loadtxt(Path(streams.__file__).with_name("ziggurat.txt")).T


def both(key=2**127 + 12345):
    return Stream(key, _gammas_agree()), np.random.Generator(np.random.SFC64(key))


@pytest.mark.parametrize("key", [0, 1, 2**32, 2**64 - 1, 2**96 + 7, 2**128 - 1])
def test_normals(key):
    ours, theirs = both(key)
    for size in (0, 1, (3, 5), 10**6):
        assert_array_equal(drawn := ours.standard_normal(size), theirs.standard_normal(size))
    assert (drawn > WIDTHS[-1]).any()
    assert (drawn < -WIDTHS[-1]).any()


@pytest.mark.parametrize("shape", [0.3, 1, 1.001, 4, 1e15, [2, 30.5, 1.5], [2, 0.5, 3], [[2], [3]]])
def test_gammas(shape):
    ours, theirs = both()
    assert_array_equal(*(rng.standard_gamma(shape, (20_000, 2, 3)) for rng in (ours, theirs)))
    assert ours.random() == theirs.random()


def test_numpy_goes_on_where_the_twin_stopped():
    def draws(rng):
        columns = np.empty((4, 3), order="F")
        first = rng.standard_normal(100), rng.standard_normal(out=columns), rng.logistic(size=5)
        return np.concatenate([*first, rng.standard_normal(100), [rng.standard_normal()]], axis=None)

    assert_array_equal(*map(draws, both()))


def test_the_layers_of_the_ziggurat_have_equal_areas():
    tail = WIDTHS[-1]
    area = tail * math.exp(-(tail**2) / 2) + math.sqrt(math.pi / 2) * math.erfc(tail / math.sqrt(2))
    assert_allclose(HEIGHTS[1:], np.exp(-(WIDTHS[1:] ** 2) / 2), rtol=1e-14)
    assert_allclose([WIDTHS[0] * HEIGHTS[-1], *(WIDTHS[1:] * -np.diff(HEIGHTS))], area, rtol=1e-10)


@pytest.mark.parametrize("beyond", [0, 1], ids=["last in the core", "first outside it"])
def test_the_edge_of_each_core_is_numpys(beyond):
    """A random sample would never meet these, and one step too many would shift the rest of a stream."""
    for layer, core in enumerate(CORES):
        ours, theirs = both()
        ours._state[:] = max(int(core) - 1 + beyond, 0) << 9 | layer, 0, 12345, 0  # the next bits are a + b + counter
        theirs.bit_generator.state = {**theirs.bit_generator.state, "state": {"state": ours._state.copy()}}
        assert_array_equal(ours.standard_normal(3), theirs.standard_normal(3))
