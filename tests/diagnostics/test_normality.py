import numpy as np
import pytest
from reference.cases import assert_matches, case_id, case_samples, load_cases
from samples import normal
from scipy import stats
from scipy.spatial.distance import cdist

from covbench._errors import InputError
from covbench.diagnostics import henze_zirkler, mardia, royston

each_test = pytest.mark.parametrize("test", [mardia, henze_zirkler, royston])


def pvalues(result):
    return [result.pvalue] if "stat" in result else [part.pvalue for part in result.values()]


@pytest.mark.parametrize("case", load_cases("normality", "mardia"), ids=case_id)
def test_mardia_matches_r(case):
    result = mardia(*case_samples(case))
    for name in ("skewness", "kurtosis"):
        assert_matches(case, f"{name[:4]}_stat", result[name].statistic)
        assert_matches(case, f"{name[:4]}_p_value", result[name].pvalue)


@pytest.mark.parametrize("case", load_cases("normality", "mardia_unbiased_cov"), ids=case_id)
def test_mardia_matches_psych_up_to_the_divisor(case):
    (x,) = case_samples(case)
    n, p = x.shape
    result, shrink = mardia(x), (n - 1) / n
    assert_matches(case, "small_skew_stat" if n < 20 else "skew_stat", result["skewness"].statistic * shrink**3)
    b2 = p * (p + 2) + result["kurtosis"].statistic * np.sqrt(8 * p * (p + 2) / n)
    assert_matches(case, "b2", b2 * shrink**2)


@pytest.mark.parametrize(
    "case", load_cases("normality", "henze_zirkler") + load_cases("normality", "royston"), ids=case_id
)
def test_others_match_r(case):
    result = {"henze_zirkler": henze_zirkler, "royston": royston}[case["procedure"]](*case_samples(case))
    assert_matches(case, "stat", result.statistic)
    assert_matches(case, "p_value", result.pvalue)


@pytest.mark.parametrize("p", [1, 3, 20])
def test_sums_in_tiles_equal_the_definitions(p):
    n = 600
    x = np.exp(normal(n, p) / 2)
    c = x - x.mean(axis=0)
    precision = np.linalg.inv(c.T @ c / n)
    products = c @ precision @ c.T
    assert mardia(x)["skewness"].statistic == pytest.approx(n * np.mean(products**3) / 6, rel=1e-10)
    b = ((n * (2 * p + 1) / 4) ** (1 / (p + 4)) / np.sqrt(2)) ** 2
    between = np.exp(-b / 2 * cdist(x, x, "mahalanobis", VI=precision) ** 2).mean()
    to_normal = np.exp(-b * np.diag(products) / (2 * (1 + b))).mean()
    expected = n * (between - 2 * (1 + b) ** (-p / 2) * to_normal + (1 + 2 * b) ** (-p / 2))
    assert henze_zirkler(x).statistic == pytest.approx(expected, rel=1e-10)


def test_royston_of_one_light_tailed_column_is_shapiro_wilk():
    x = np.random.default_rng(0).random((40, 1))
    assert royston(x).pvalue == pytest.approx(stats.shapiro(x[:, 0]).pvalue, rel=1e-5)


@each_test
def test_units_do_not_matter(test):
    x = normal(60, 3)
    assert pvalues(test((x + 1000) * [1e-170, 1, 1e170])) == pytest.approx(pvalues(test(x)), rel=1e-6)


@each_test
def test_size_and_power(test):
    samples = np.random.default_rng(0).standard_normal((600, 200, 3))
    sizes = np.mean([np.less(pvalues(test(x)), 0.05) for x in samples], axis=0)
    assert ((sizes > 0.015) & (sizes < 0.1)).all()
    assert max(pvalues(test(np.exp(samples[0])))) < 1e-6


@each_test
def test_refuses_wide_constant_and_missing_data(test):
    for n in (5, 8):
        with pytest.raises(InputError, match=f"n = {n} rows and p = 8 columns"):
            test(normal(n, 8))
    with pytest.raises(InputError, match=r"constant column.*index 2"):
        test(np.column_stack([normal(30, 2), np.full(30, 0.1)]))
    with pytest.raises(InputError, match="NaN"):
        test(np.vstack([normal(30, 2), [0, np.nan]]))


@pytest.mark.parametrize("test", [mardia, henze_zirkler])
def test_refuses_what_cannot_be_whitened_informatively(test):
    x = normal(30, 2)
    with pytest.raises(InputError, match="index 2 is a linear combination"):
        test(np.column_stack([x, x @ [0.3, -2]]))
    with pytest.raises(InputError, match=r"n >= p \+ 2"):
        test(normal(5, 4))


def test_royston_keeps_to_its_approximations():
    for n in (3, 2001):
        with pytest.raises(InputError, match="4 to 2000"):
            royston(normal(n, 2))
    x = normal(400, 301)
    with pytest.raises(InputError, match="degrees of freedom"):
        royston(x[:, 1:] + x[:, :1])


@pytest.mark.extended
@pytest.mark.parametrize(("n", "p"), [(10, 2), (30, 15)])
def test_exact_moments_are_exact(n, p):
    results = [mardia(x, exact_moments=True) for x in np.random.default_rng(0).standard_normal((4000, n, p))]
    skewness, kurtosis = ([result[name].statistic for result in results] for name in ("skewness", "kurtosis"))
    df = p * (p + 1) * (p + 2) / 6
    for values, mean in ((skewness, df), (kurtosis, 0), (np.square(kurtosis), 1)):
        assert np.mean(values) == pytest.approx(mean, abs=4 * stats.sem(values))


def test_statistics_without_a_null_variance_are_refused():
    with pytest.raises(InputError, match="at least 4"):
        mardia(normal(3, 1), exact_moments=True)
    with pytest.raises(InputError, match="too many for henze_zirkler"):
        henze_zirkler(normal(1310, 1300))


@pytest.mark.slow
@pytest.mark.parametrize(("n", "p"), [(30, 3), (200, 3), (200, 10), (50, 20), (200, 50)])
def test_sizes_in_the_manual(n, p):
    """`pytest -m slow -s` prints the table of docs/diagnostics.md."""
    rng = np.random.default_rng(0)
    rows = []
    for _ in range(2000):
        x = rng.standard_normal((n, p))
        results = (mardia(x), mardia(x, exact_moments=True), henze_zirkler(x), royston(x))
        rows.append([value for result in results for value in pvalues(result)])
    sizes = np.mean(np.less_equal(rows, 0.05), axis=0)
    print(f"\n| {n} | {p} |", " | ".join(f"{size:.3f}" for size in sizes), "|")
    _, kurtosis, _, exact_kurtosis, _, _ = sizes
    assert 0.025 < exact_kurtosis < 0.075
    assert (kurtosis > 0.075) == (p**2 > n)
