"""The identity and sphericity tests against check values, other software and their plain definitions."""

import math
from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference.cases import assert_matches, case_id, case_samples, load_cases
from scipy import integrate, stats

from covbench.methods import identity, sphericity
from covbench.methods._catalogue import HYPOTHESES, family
from covbench.methods._formulas.tracy_widom import fredholm_tail, tracy_widom_tail

# From a separate implementation, for the 50 setosa rows of iris; times 3 for the identity tests.
CHECK_VALUES = {
    sphericity.li_2025: 34.1757,
    identity.nagao_1973: 76.8887,
    identity.ledoit_wolf_2002: 81.0166,
    identity.srivastava_2005: 17.7196,
    identity.srivastava_2011: 17.7196,
    identity.chen_2010: 17.9645,
    identity.ahmad_2015: 17.9645,
    identity.srivastava_2014: 17.6052,
    identity.fisher_2012: 15.6806,
    identity.xu_2025: 11.3444,
    identity.lrt: 145.601,
    identity.bai_2009: 33.9520,
    identity.johnstone_2001: 3.37790,
    sphericity.bartlett_1937: 48.7193,
    sphericity.john_1971: 140.110,
    sphericity.srivastava_2005: 31.9229,
    sphericity.muirhead_2009: 134.055,
    sphericity.fisher_2010: 12.5593,
    sphericity.chen_2010: 32.3333,
    sphericity.srivastava_2014: 31.6867,
    sphericity.ahmad_2015: 33.8584,
    sphericity.xu_2025: 21.3812,
    sphericity.max_entry: 21.7989,
    sphericity.hu_2019: 23.7761,
    sphericity.wang_yao_2013: 31.4692,
}


def full_name(test):
    return f"{test.__module__.rpartition('.')[2]}.{test.__name__}"


@pytest.fixture(scope="module")
def setosa():
    return case_samples(load_cases("box_m")[0])[0]


@pytest.mark.parametrize("test", CHECK_VALUES, ids=full_name)
def test_check_value(test, setosa):
    x = 3 * setosa if test.__module__ == identity.__name__ else setosa
    assert float(f"{test(x).statistic:.6g}") == CHECK_VALUES[test]


def test_every_test_has_a_check_value():
    declared = {
        f"{hypothesis}.{name}" for hypothesis in ("identity", "sphericity") for name in family(HYPOTHESES[hypothesis])
    }
    assert declared == set(map(full_name, CHECK_VALUES))


@pytest.mark.parametrize("case", load_cases("one_sample"), ids=case_id)
def test_against_r_and_statsmodels(case):
    (x,) = case_samples(case)
    n, p = x.shape
    if case["procedure"] == "mauchly":
        result = sphericity.muirhead_2009(x)
        result["stat"] = math.exp(-result.statistic / (n - 1 - (2 * p**2 + p + 2) / (6 * p)))  # R reports W
    elif case["procedure"] == "sphericity_lrt":
        result = sphericity.muirhead_2009(x, second_order=False)
    elif case["procedure"] == "covariance_lrt":
        result = identity.lrt(x, sigma0=case["input"]["sigma0"])
    else:
        assert case["procedure"] == "bartlett_correlation"
        result = sphericity.bartlett_1937(x)
    for key, value in result.items():
        assert_matches(case, key, value)


@pytest.mark.parametrize(
    ("test", "law"),
    [
        (identity.nagao_1973, stats.chi2(10)),
        (identity.ledoit_wolf_2002, stats.chi2(10)),
        (identity.chen_2010, stats.norm),
        (sphericity.john_1971, stats.chi2(9)),
        (sphericity.srivastava_2005, stats.norm),
        (sphericity.max_entry, stats.gumbel_r(-math.log(8 * math.pi), 2)),
    ],
)
def test_far_tails(test, law, setosa):
    result = test(setosa)
    assert result.pvalue == pytest.approx(law.sf(result.statistic), rel=1e-10, abs=0)


@pytest.mark.parametrize("shape", [(2, 3), (7, 3), (5, 9)])
def test_ahmad_for_mean_zero_equals_its_sums_over_pairs(shape):
    x = np.random.default_rng(0).exponential(size=shape)
    n, p = shape
    e1 = np.mean([a @ a for a in x])
    e2 = np.mean([(a @ a) * (b @ b) for a, b in permutations(x, 2)])
    e3 = np.mean([(a @ b) ** 2 for a, b in permutations(x, 2)])
    assert_allclose(identity.ahmad_2015(x, assume_centered=True).statistic, n / 2 * (e3 - 2 * e1 + p) / p)
    assert_allclose(sphericity.ahmad_2015(x, assume_centered=True).statistic, n / 2 * (p * e3 / e2 - 1))


@pytest.mark.parametrize("columns", [(0, 1), (127, 128), (5, 299), (298, 299)])
def test_max_entry_sees_every_block(columns):
    x = np.random.default_rng(0).standard_normal((80, 300))
    x[:, columns[1]] = 0.1 * x[:, columns[1]] - x[:, columns[0]]
    largest = 79 * np.corrcoef(x[:, columns].T)[0, 1] ** 2
    assert_allclose(sphericity.max_entry(x).statistic, largest - 4 * np.log(300) + np.log(np.log(300)))


@pytest.mark.parametrize("stretch", [1, 1.5, 2.5])
def test_hu_refers_to_the_larger_of_two_normals(stretch):
    x = np.random.default_rng(0).standard_normal((61, 30))
    x[:, 0] *= stretch
    result = sphericity.hu_2019(x)
    t, rho = result.statistic, 12 / math.sqrt(8 * (18 + 12 * 0.5 + 0.5**2))

    def first_exceeds_second(z):
        return stats.norm.pdf(z) * stats.norm.cdf(z * (1 - rho) / math.sqrt(1 - rho**2))

    expected = 2 * integrate.quad(first_exceeds_second, t, t + 12, epsabs=0)[0]
    assert result.pvalue == pytest.approx(expected, rel=1e-7, abs=0)


def test_hu_drops_rows_at_the_centre():
    half = np.random.default_rng(0).standard_normal((10, 4))
    x = np.vstack([half, -half])
    with_centre = np.vstack([x, np.zeros((2, 4))])
    for known in (False, True):
        expected = sphericity.hu_2019(x, assume_centered=known)
        assert sphericity.hu_2019(with_centre, assume_centered=known) == pytest.approx(expected)


def test_fisher_2010_refuses_equidistant_rows():
    with pytest.raises(ValueError, match="equidistant"):
        sphericity.fisher_2010(np.eye(8))


def test_tracy_widom_tail_at_known_points():
    tails = tracy_widom_tail(np.array([-9, 0.4501, 0.9793, 2.0234, 10, 200, np.nan]))
    assert_allclose(tails, [1, 0.100005, 0.0500011, 0.0100008, 1.708216e-11, 0, np.nan], rtol=5e-6)


def test_tracy_widom_interpolation_equals_a_finer_quadrature():
    points = np.array([-8, -6.3, -4.01, -2, -0.7, 1.9, 5.5, 31, 99.9])
    assert_allclose(tracy_widom_tail(points), [fredholm_tail(s, nodes=70) for s in points], rtol=1e-9)
