"""Correlations, independence and repeated measures: values, exact moments, calibrations and refusals."""

import itertools
import math
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats

from covbench._errors import InputError
from covbench.datasets import load_iris
from covbench.methods import calibrate, correlation, independence, sphericity, two_sample
from covbench.methods import repeated_measures as repeated

SETOSA, VERSICOLOR, VIRGINICA = np.split(load_iris()[0], 3)
SETS = SETOSA[:, :2], SETOSA[:, 2:]
TWO = [[1, -1, 0, 0], [0, 1, -1, 0]]


def assert_size(p_values, alpha=0.05):
    assert stats.binomtest(int((p_values <= alpha).sum()), len(p_values), alpha).pvalue > 1e-3


@pytest.mark.parametrize(
    ("test", "samples", "expected"),
    [
        (partial(correlation.cai_zhang_2016, approx="gumbel"), (VERSICOLOR, VIRGINICA), (12.9837, 0.000302301)),
        (independence.leung_drton_2018, (SETOSA,), (11.6559, 1.0706e-31)),
        (independence.escoufier_1973, SETS, (0.0511804, 0.0636591)),
        (repeated.mauchly_1940, (SETOSA,), (47.0907, 5.5197e-09)),
        (repeated.john_1972, (SETOSA,), (43.9873, 2.33001e-08)),
        (repeated.wilks_1946, (SETOSA,), (109.389, 5.08307e-20)),
        (sphericity.li_2025, (SETOSA,), (34.1757, 1.84482e-16)),
    ],
)
def test_values_of_a_separate_implementation(test, samples, expected):
    assert tuple(test(*samples).values()) == pytest.approx(expected, rel=1e-5, abs=0)


def test_the_epsilons_of_groups():
    found = repeated.epsilon(SETOSA, VERSICOLOR, VIRGINICA)
    keys = ("greenhouse_geisser", "huynh_feldt", "huynh_feldt_1976", "lower_bound")
    assert [found[key] for key in keys] == pytest.approx([0.751790, 0.764092, 0.774480, 1 / 3], abs=1e-6)


def test_the_epsilons_at_their_limits(rng):
    assert repeated.epsilon(SETOSA[:, :2]) == pytest.approx(dict.fromkeys(repeated.epsilon(SETOSA), 1))
    assert repeated.epsilon(rng.normal(size=(4, 9)))["w"] == 0
    batch = repeated.epsilon(np.array([SETOSA, SETOSA[:, :1] + np.arange(4)]))
    assert_allclose(batch["w"], [0.372780, np.nan], rtol=1e-5)


def test_the_frobenius_test_is_the_calibrated_test_of_covariances():
    arguments = two_sample.li_chen_2012, VERSICOLOR, VIRGINICA
    expected = calibrate(*arguments, method="permutation", standardize=True, draws=499, rng=3).pvalue
    assert correlation.li_chen_2012(VERSICOLOR, VIRGINICA, draws=499, rng=3).pvalue == expected
    assert calibrate(partial(correlation.li_chen_2012, draws=499), VERSICOLOR, VIRGINICA, rng=3).pvalue == expected


@pytest.mark.parametrize(
    "test", [correlation.larntz_perlman_1985, partial(correlation.cai_zhang_2016, approx="gumbel")]
)
def test_the_largest_difference_is_found_in_any_strip(rng, test):
    x, y = rng.normal(size=(2, 200, 300))
    y[:, 290] += 3 * y[:, 140]
    log_terms = lambda p: 4 * math.log(p) - math.log(math.log(p)) if isinstance(test, partial) else 0  # noqa: E731
    pair = test(x[:, [140, 290]], y[:, [140, 290]]).statistic + log_terms(2)
    assert test(x, y).statistic + log_terms(300) == pytest.approx(pair)


def test_the_rank_statistic_is_standardised_over_all_orders():
    first, second = [1, 1, 2, 3, 5, 5.0], [0, 0, 0, 1, 2, 7.0]
    z = independence.leung_drton_2018([np.c_[first, order] for order in itertools.permutations(second)]).statistic
    assert (z.mean(), z.var()) == pytest.approx((0, 1), abs=1e-12)
    assert independence.leung_drton_2018(np.exp(SETOSA) ** 3) == independence.leung_drton_2018(SETOSA)


def test_the_gamma_law_has_the_moments_of_all_orders(rng):
    x, y = rng.lognormal(size=(7, 2)), rng.lognormal(size=(7, 3))
    orders = np.array(list(itertools.permutations(range(7))))
    rv, p_values = independence.escoufier_1973(np.broadcast_to(x, (len(orders), 7, 2)), y[orders]).values()
    assert_allclose(p_values, stats.pearson3.sf(rv, stats.skew(rv), rv.mean(), rv.std()), atol=1e-9)


def test_two_sets_are_aligned_by_row_and_not_by_column():
    x, y = map(pd.DataFrame, SETS)
    assert independence.wilks_1935(x, y[::-1]) == independence.wilks_1935(*SETS)
    one = independence.wilks_1935(SETOSA[:, :1], SETOSA[:, 2:3])
    assert (one.pvalue, one.df) == (pytest.approx(stats.pearsonr(SETOSA[:, 0], SETOSA[:, 2]).pvalue), (1, 48))


@pytest.mark.extended
@pytest.mark.parametrize("name", independence.__all__)
def test_reordering_is_exact_and_the_same_for_a_copy_of_the_test(rng, name):
    test = getattr(independence, name)
    x = rng.lognormal(0, 2, (300, 12, 5))
    has_sets = name in ("wilks_1935", "pillai_1955", "escoufier_1973")
    arrays = (x[..., :2], x[..., 2:]) if has_sets else (x,)
    p_values = calibrate(test, *arrays, draws=19, rng=1).pvalue
    assert_size(p_values, 0.2)
    # An own test sees the rows themselves, and none of the summaries that only move with them.
    hypothesis = "set_independence" if has_sets else "independence"
    own = calibrate(lambda *a: test(*a), *(each[:6] for each in arrays), hypothesis=hypothesis, draws=19, rng=1)
    assert_allclose(own.pvalue, p_values[:6])


def test_contrasts_count_by_their_span():
    basis = linalg.orth(np.transpose(TWO))
    mixed = np.array([[2, 1], [0.5, -3]]) @ TWO
    assert repeated.mauchly_1940(SETOSA, contrasts=mixed) == pytest.approx(sphericity.muirhead_2009(SETOSA @ basis))
    assert repeated.john_1972(SETOSA, contrasts=TWO) == pytest.approx(sphericity.john_1971(SETOSA @ basis))
    with pytest.warns(RuntimeWarning, match="do not sum to zero"):
        repeated.mauchly_1940(SETOSA, contrasts=np.eye(4)[1:])


def test_sphericity_is_not_compound_symmetry(rng):
    z = rng.normal(size=(1000, 50, 5))
    x = z + z @ np.linspace(0, 1, 5)[:, None]
    assert_size(repeated.mauchly_1940(x).pvalue)
    assert_size(repeated.john_1972(x).pvalue)
    assert np.mean(repeated.wilks_1946(x).pvalue <= 0.05) == pytest.approx(0.53, abs=0.06)


@pytest.mark.extended
@pytest.mark.parametrize(
    "test", [repeated.mauchly_1940, partial(repeated.john_1972, contrasts=TWO), repeated.wilks_1946]
)
@pytest.mark.parametrize("method", [None, "rotation"])
def test_gaussian_groups_are_calibrated_exactly(rng, test, method):
    groups = [rng.normal(size=(600, n, 4)) + 2 * rng.normal(size=(600, n, 1)) + n * np.arange(4) for n in (3, 4)]
    result = calibrate(test, *groups, method=method, draws=19 if method else 9999, rng=1)
    assert result.method == (method or "monte_carlo")
    assert_size(result.pvalue, 0.2)


def test_rotation_and_sign_flips_repair_heavy_tails(rng):
    x = rng.normal(size=(600, 60, 4)) / np.sqrt(rng.chisquare(5, (600, 60, 1)))
    assert np.mean(repeated.john_1972(x).pvalue <= 0.05) > 0.25
    assert_size(calibrate(repeated.john_1972, x, method="rotation", draws=39, rng=1).pvalue)
    assert_size(calibrate(repeated.john_1972, x, method="sign_flips", draws=39, rng=1).pvalue)


def test_an_own_test_of_repeated_measures_does_not_depend_on_the_unit():
    def own(x):
        return 1 / (1 + np.diff(x).var(axis=0).var())

    results = [calibrate(own, unit * SETOSA, hypothesis="repeated_measures", draws=99, rng=0) for unit in (0.01, 100)]
    assert results[0].pvalue == results[1].pvalue


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: repeated.mauchly_1940(SETOSA[:, :2]), "with two occasions sphericity always holds"),
        (lambda: repeated.john_1972(SETOSA, contrasts=TWO[:1]), "sphericity always holds"),
        (lambda: repeated.john_1972(SETOSA, contrasts=[*TWO, [1, 0, -1, 0]]), "not independent"),
        (lambda: repeated.john_1972(SETOSA[:, :3], contrasts=TWO), "each of the 4 in contrasts"),
        (lambda: repeated.epsilon(SETOSA, contrasts=pd.DataFrame(TWO, columns=list("abcd"))), "by position"),
        (lambda: repeated.epsilon(SETOSA[:, :1] + np.arange(4)), "by more than a constant"),
        (lambda: repeated.mauchly_1940(SETOSA, sigma0=np.eye(4)), "no option sigma0"),
        (lambda: calibrate(repeated.mauchly_1940, SETOSA, method="permutation"), "Use monte_carlo, rotation"),
        (lambda: calibrate(repeated.mauchly_1940, SETOSA, method="sign_flips"), "only john_1972"),
        (lambda: independence.wilks_1935(SETOSA, SETOSA[1:]), "the same rows"),
        (lambda: independence.pillai_1955(SETOSA[:, :3], SETOSA[:, 2:]), "equals one of the other's"),
        (lambda: independence.schott_2005(np.c_[SETOSA, np.ones(50)]), "constant"),
        (
            lambda: correlation.larntz_perlman_1985(np.c_[SETOSA, SETOSA[:, 0]], np.c_[VIRGINICA, SETOSA[:, 0]]),
            "perfectly",
        ),
        (lambda: correlation.cai_zhang_2016(SETOSA, VIRGINICA, approx="gumbel", draws=99), "no part"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
