"""The calibrations for time series and for one sample of any law, and what a result says of itself."""

import itertools
import pickle

import numpy as np
import pytest
from scipy import stats

import covbench
from covbench import InputError
from covbench.methods import calibrate, identity, proportionality, sphericity, two_sample
from covbench.methods._core.sampling import SERIES, SamplingDesign
from covbench.simulation import generate_heavy_tailed_samples


def series(law, count, n, p, seed=0, **options):
    rng = np.random.default_rng(seed)
    rows = np.array([generate_heavy_tailed_samples(np.eye(p), 2 * n, law, rng, options) for _ in range(count)])
    return rows[:, :n], rows[:, n:]


def test_blocks_move_whole_and_keep_their_order():
    labellings = SamplingDesign(True, 4).labellings([np.empty((12, 1)), np.empty((9, 1))], np.random.default_rng(0))
    orders = labellings(2000).argsort(axis=1)
    blocks = [range(4), range(4, 8), range(8, 12), range(12, 17), range(17, 21)]
    assert set(map(tuple, orders)) == {tuple(itertools.chain(*each)) for each in itertools.permutations(blocks)}


def test_the_block_length_of_a_series_whose_memory_is_known():
    # Products of the columns of a Gaussian AR(1) series have the autocorrelation φ²ᵏ at lag k.
    phi, n = 0.9, 4000
    lag = next(k for k in itertools.count(1) if np.mean(phi ** (2 * np.arange(k, 2 * k + 1))) < (2 * n) ** -0.5)
    lengths = [
        SERIES.fitted(pair).block_length for pair in zip(*series("autoregressive", 21, n, 10, phi=phi), strict=True)
    ]
    # The rows' lengths can only add to the memory, by chance, so the shortest blocks show the columns' own.
    assert min(lengths) == pytest.approx(8 * lag, rel=0.15)


def test_the_blocks_grow_with_the_memory():
    lengths = [
        SERIES.fitted([x[0], y[0]]).block_length
        for x, y in (series("autoregressive", 1, 4000, 3, phi=phi) for phi in (0, 0.95))
    ]
    assert lengths[0] < 100 < 200 < lengths[1]


@pytest.mark.extended
@pytest.mark.parametrize(
    ("test", "law", "factor"),
    [
        (two_sample.combined, "garch", 1),
        (two_sample.box_m, "garch", 1),
        (proportionality.ahmad_2022, "autoregressive", 3),
    ],
)
def test_serial_holds_the_size_where_permuting_rows_does_not(test, law, factor):
    x, y = series(law, 200, 400, 3, **({"phi": 0.7} if factor > 1 else {}))
    rates = [
        np.mean(calibrate(test, x, factor * y + 1, method=method, draws=39, rng=0).pvalue <= 0.05)
        for method in ("serial", "permutation")
    ]
    assert rates[0] <= 0.11
    assert rates[1] >= 0.25


def test_serial_sees_twice_the_variance():
    x, y = series("autoregressive", 40, 300, 4)
    assert (
        np.mean(calibrate(two_sample.combined, x, 2**0.5 * y, method="serial", draws=99, rng=0).pvalue <= 0.05) > 0.85
    )


def test_a_block_length_is_honoured_or_refused():
    (x,), (y,) = series("gaussian", 1, 40, 2)
    # Two blocks against two: a third of the labellings are the observed one or its mirror.
    found = calibrate(two_sample.box_m, x, 9 * y, method="serial", block_length=20, draws=2999, rng=0)
    assert found.pvalue == pytest.approx(1 / 3, abs=0.03)
    for keywords in (
        {"method": "serial", "block_length": 0},
        {"method": "serial", "block_length": 41},
        {"block_length": 5},
    ):
        with pytest.raises(InputError, match="block_length"):
            calibrate(two_sample.box_m, x, y, **keywords)


def test_a_study_can_measure_serial_on_a_dependent_law():
    methods = "tests.methods=[box_m,{name:combined,calibration:serial,block_length:20,draws:39}]"
    found = covbench.run(
        "tests=two_sample", methods, "data=autoregressive", "data.phi=0.8", "grid.n=160", "grid.p=3", "replicates=100"
    )
    plain, serial = covbench.summarize(found)["rejection_rate"][:2]
    assert plain > 0.6
    assert serial < 0.15


@pytest.mark.parametrize("p", [2, 40])
@pytest.mark.parametrize("family", [identity, sphericity])
def test_sign_flips_agree_with_every_choice_of_signs(family, p):
    n = 11
    x = np.random.default_rng(1).exponential(size=(n, p))
    gram = x @ x.T
    np.fill_diagonal(gram, 0)
    g = gram - np.add.outer(gram.sum(axis=0), gram.sum(axis=0)) / (n - 2) + gram.sum() / ((n - 1) * (n - 2))
    r = np.sum((x - x.mean(axis=0)) ** 2, axis=1) * n / (n - 1)
    h = g**2 * (n - 1) / (n - 3) - (np.outer(r, r) / p if family is sphericity else np.add.outer(r, r) - p)
    np.fill_diagonal(h, 0)
    signs = np.array(list(itertools.product([1, -1], repeat=n)))
    exact = np.mean(np.vecdot(signs @ h, signs) >= h.sum() - 1e-9)
    found = calibrate(family.chen_2010, x, method="sign_flips", draws=49_999, rng=0)
    assert found.pvalue == pytest.approx(exact, abs=0.008)
    assert found.statistic == family.chen_2010(x).statistic


def test_sign_flips_go_by_columns_in_a_long_sample_and_hold_their_size_under_skewness():
    x = np.random.default_rng(2).lognormal(size=(1000, 200, 3))
    assert 0.02 < np.mean(calibrate(sphericity.xu_2025, x, method="sign_flips", draws=39, rng=0).pvalue <= 0.05) < 0.07


def test_sign_flips_name_the_tests_that_they_serve():
    with pytest.raises(InputError, match=r"serves only .*chen_2010"):
        calibrate(sphericity.john_1971, np.eye(9), method="sign_flips")


def test_a_result_describes_itself_and_keeps_two_keys():
    x, y = np.random.default_rng(3).standard_normal((2, 30, 4))
    plain, resampled = two_sample.box_m(x, y), calibrate(two_sample.box_m, x, y, draws=19, rng=0)
    assert (plain.df, plain.method, plain.draws) == (10, None, None)
    assert plain.pvalue == pytest.approx(stats.chi2.sf(plain.statistic, plain.df))
    assert (resampled.df, resampled.method, resampled.draws) == (None, "pairs", 19)
    assert list(resampled) == ["stat", "p_value"]
    assert pickle.loads(pickle.dumps(resampled)).draws == 19
    assert two_sample.li_chen_2012(x, y).df is None
