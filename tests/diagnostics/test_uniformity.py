import json
import subprocess
import sys

import numpy as np
import pytest
from reference.cases import assert_matches, case_id, load_cases
from scipy import integrate, special, stats

from covbench._errors import InputError
from covbench.diagnostics import analyze_pvalues
from covbench.diagnostics._null_laws import ad_tail, ks_tail
from covbench.diagnostics._uniformity import flatten, ks_critical


@pytest.mark.parametrize(
    "case", load_cases("uniformity", "ks_uniform_exact") + load_cases("uniformity", "ad_uniform"), ids=case_id
)
def test_matches_r(case):
    result = analyze_pvalues(case["input"]["p"])[case["procedure"][:2]]
    assert_matches(case, "stat", result.statistic)
    assert_matches(case, "p_value", result.pvalue)


@pytest.mark.parametrize("m", [1, 2, 3, 10, 141, 500, 2000, 10_000, 10_001, 30_000])
def test_ks_tail_matches_scipy(m):
    distances = np.clip(np.array([0.05, 0.3, 0.6, 0.9, 1.2, 1.48, 1.49, 2, 3]) / np.sqrt(m), 0.5 / m, 1)
    got = [ks_tail(distance, m) for distance in distances]
    np.testing.assert_allclose(got, stats.kstwo.sf(distances, m), rtol=0, atol=1e-5)
    np.testing.assert_allclose(got, stats.kstwo.sf(distances, m), rtol=0.01)


@pytest.mark.parametrize("m", [1, 5, 500, 10_000, 10_001])
@pytest.mark.parametrize("level", [0.95, 0.99])
def test_band_has_its_coverage(m, level):
    assert stats.kstwo.cdf(ks_critical(m, level), m) == pytest.approx(level, abs=1e-5)


@pytest.mark.parametrize("statistic", [6.5, 9.0, 12.0])
def test_ad_far_tail_follows_the_limit_law(statistic):
    # Imhof's inversion for a sum of χ²(1) variables with weights 1 / (j (j + 1)).
    j = np.arange(1, 2001)
    weights, rest = 1 / (j * (j + 1)), 1 / (j[-1] + 1)

    def integrand(t):
        angle = (np.arctan(weights * t).sum() - (statistic - rest) * t) / 2
        return np.sin(angle) / t * np.exp(-np.log1p((weights * t) ** 2).sum() / 4)

    tail = 0.5 + integrate.quad(integrand, 0, 600, limit=2000, epsabs=1e-11, epsrel=1e-11)[0] / np.pi
    assert ad_tail(statistic, 10**6) == pytest.approx(tail, rel=0.02)


def test_summaries_match_their_definitions():
    p = np.random.default_rng(0).beta(0.9, 1, 400)
    result = analyze_pvalues(p)
    grid = (np.arange(200_000) + 0.5) / 200_000
    gaps = stats.ecdf(p).cdf.evaluate(grid) - grid
    assert result["ecdf_deviation"] == pytest.approx(
        {"linf": abs(gaps).max(), "l2": np.sqrt(np.mean(gaps**2))}, rel=1e-3
    )
    assert result["inflation_factor"] == pytest.approx(np.median(stats.chi2.isf(p, 1)) / stats.chi2.median(1))
    assert result["storey_pi0"] == pytest.approx(np.sum(p >= 0.5) / 200)
    for level in (0.05, 0.01, 0.001):
        count = int(np.sum(p <= level))
        excess = stats.binomtest(count, 400, level, alternative="greater").pvalue
        assert result["tail_tests"][level] == pytest.approx(
            {"count": count, "expected": 400 * level, "binom_p": excess}
        )
    expected = (special.digamma(401) - special.digamma(np.arange(1, 401))) / np.log(10)
    line = stats.linregress(expected, -np.log10(np.sort(p)))
    assert result["qq_fit"] == pytest.approx({"slope": line.slope, "intercept": line.intercept})


@pytest.mark.parametrize("m", [20, 200, 100_000])
def test_simulated_l2_agrees_with_the_cramer_von_mises_law(m):
    p = np.random.default_rng(m).random(m)
    got = analyze_pvalues(p, num_permutations=40_500)["perm_l2_pval"]
    assert got == pytest.approx(stats.cramervonmises(p, "uniform").pvalue, abs=0.01)  # four standard errors


def test_seed_decides_the_simulation():
    p = np.random.default_rng(1).random(50)
    first, again, generated, other = (
        analyze_pvalues(p, 5000, seed)["perm_l2_pval"] for seed in (3, 3, np.random.default_rng(3), 4)
    )
    assert first == again == generated != other


def test_keys_and_row():
    result = analyze_pvalues([0.05, 0.5, 0.7])
    assert " ".join(result) == "ks ad ecdf_deviation inflation_factor storey_pi0 tail_tests qq_fit perm_l2_pval"
    row = flatten(result)
    assert len(row) == 20
    assert row["ks_p_value"] == result["ks"].pvalue
    assert row["tail_tests_0.05_count"] == 1
    assert {type(value) for value in row.values()} == {int, float}


@pytest.mark.parametrize("p", [[0.0] * 50, [1.0] * 50, [0.5] * 50, [0.0, 1.0] * 25])
def test_degenerate_lists_are_finite_and_rejected(p):
    result = analyze_pvalues(p)
    json.dumps(result, allow_nan=False)
    assert result["ks"].pvalue < 1e-6
    assert result["ad"].pvalue < 1e-6
    assert result["perm_l2_pval"] == 1 / 1001


def test_one_value_of_exactly_one_does_not_condemn_a_uniform_list():
    assert analyze_pvalues(np.arange(1, 501) / 500)["ad"].pvalue > 0.9


def test_missing_values_are_left_out_and_the_input_is_kept():
    p = np.array([0.9, np.nan, 0.1, 0.4])
    assert analyze_pvalues(p) == analyze_pvalues([0.1, 0.4, 0.9])
    np.testing.assert_array_equal(p, [0.9, np.nan, 0.1, 0.4])


def test_single_value():
    result = analyze_pvalues([0.2])
    assert result["ks"].pvalue == pytest.approx(0.4)
    assert np.isnan(result["qq_fit"]["slope"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([],), "empty"),
        (([np.nan],), "all missing"),
        (([0.1, 1.5],), "1.5 at index 1"),
        (([[0.1, 0.2]],), "must be 1-D"),
        (([0.1], 0), "num_permutations=0"),
        (([0.1], 10, -1), "seed=-1"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        analyze_pvalues(*arguments)


def test_needs_no_heavy_import():
    script = (
        "import sys; from covbench.diagnostics import analyze_pvalues; analyze_pvalues([0.1, 0.5]);"
        "print(*{'scipy.stats', 'scipy.optimize', 'matplotlib', 'pandas'} & set(sys.modules))"
    )
    assert not subprocess.check_output([sys.executable, "-c", script], text=True).strip()
