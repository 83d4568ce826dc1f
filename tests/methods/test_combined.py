import tracemalloc

import numpy as np
import pytest
from methods import plain_combined
from numpy.testing import assert_allclose

from covbench import InputError
from covbench.methods import calibrate
from covbench.methods._calibration.aligned import aligned
from covbench.methods.two_sample import combined
from covbench.methods.two_sample._combined import _rank_labelling
from covbench.methods.two_sample._views import Views


def heavy(sizes, p, seed=0):
    rng = np.random.default_rng(seed)
    root = np.eye(p) + rng.standard_normal((p, p)) / np.sqrt(p)
    return [rng.standard_t(4, (n, p)) @ root + n for n in sizes]


@pytest.mark.parametrize(("sizes", "p"), [((20, 25), 4), ((12, 15, 11), 30), ((10, 14), 90), ((300, 250), 3)])
def test_the_views_and_the_p_value_equal_a_plain_implementation(sizes, p):
    groups, total = heavy(sizes, p), sum(sizes)
    keys = np.r_[[np.arange(total)], np.random.default_rng(1).random((39, total))]
    orders = keys.argsort(axis=1)
    assert_allclose(Views(aligned(groups)).measure(keys), plain_combined.views(groups, orders), rtol=1e-6, atol=1e-8)
    left = iter(keys[1:])
    outcome = _rank_labelling(aligned(groups), lambda count: np.array([next(left) for _ in range(count)]), 39)
    assert outcome.p_value.item() == plain_combined.p_value(groups, orders)


def test_order_units_and_means_change_nothing_for_a_seed():
    rng, (x, y) = np.random.default_rng(2), heavy((30, 40), 6)
    units = 10 ** rng.uniform(-6, 6, 6)
    changed = combined(rng.permutation(x - 50) * units, rng.permutation(y) * units, rng=0)
    assert changed.pvalue == combined(x, y, rng=0).pvalue


def test_a_gross_difference_in_one_view_reaches_the_floor():
    x, y = np.random.default_rng(3).standard_normal((2, 10, 60, 3))
    assert (combined(x, 3 * y, draws=199, rng=0).pvalue == 1 / 200).all()


def test_one_wild_value_does_not_hide_a_difference_in_scale():
    x, y = np.random.default_rng(3).standard_normal((2, 10, 60, 4))
    y[:, 5, 1] = 9999
    assert (combined(3 * x, y, draws=199, rng=0).pvalue <= 0.01).all()


LAWS = {
    "binary": lambda rng, shape: rng.random(shape) < np.linspace(0.1, 0.5, shape[-1]),
    "genotypes": lambda rng, shape: rng.binomial(2, 0.8, shape),
    "log-normal": lambda rng, shape: rng.lognormal(size=shape),
}


@pytest.mark.extended
@pytest.mark.parametrize(("law", "sizes", "p"), [(law, (8, 10), 100) for law in LAWS] + [("log-normal", (20, 30), 5)])
def test_size_on_discrete_and_skewed_columns(law, sizes, p):
    # Shifting binary columns by their trimmed means gives 0.48 here.
    rng = np.random.default_rng(4)
    x, y = (LAWS[law](rng, (300, n, p)) + 0.1 * n for n in sizes)
    assert np.mean(combined(x, y, draws=39, rng=rng).pvalue <= 0.05) <= 0.12


def test_columns_are_lined_up_by_a_crowded_end_unless_their_means_then_differ():
    x = np.repeat([[0, 0, 0], [1, 1, 1]], [30, 20], axis=0).astype(float)
    y = np.column_stack([np.arange(50) < 28, np.arange(50) < 49, np.linspace(0, 1, 50)]) + 7
    first, second = aligned([x, y])
    assert_allclose(np.unique(first[:, 0]), np.unique(second[:, 0]))
    assert np.median(second[:, 1]) == 0
    assert np.ptp(first[:, 1]) == 1


def test_a_calibration_replaces_its_own_permutations():
    x, y = heavy((30, 40), 3)
    assert calibrate(combined, x, y, method="permutation", draws=199, rng=1) == combined(x, y, draws=199, rng=1)
    for method in ("pairs", "serial"):
        result = calibrate(combined, x, 30 * y, method=method, draws=19, rng=1)
        assert (result.method, result.draws, result.pvalue * 20) == (
            method,
            19,
            pytest.approx(round(result.pvalue * 20)),
        )
    with pytest.raises(InputError, match="standardize"):
        calibrate(combined, x, y, standardize=True)


@pytest.mark.parametrize(("n", "p"), [(100, 2000), (20_000, 5)])
def test_memory_stays_near_that_of_the_data(n, p):
    x, y = np.random.default_rng(5).standard_normal((2, n, p))
    tracemalloc.start()
    combined(x, y, draws=199, rng=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6
