import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from reference.cases import assert_matches, case_id, case_samples, load_cases
from scipy import stats

from covbench import InputError, effects
from covbench.datasets import load_iris
from covbench.methods import two_sample

VERSICOLOR, VIRGINICA = load_iris()[0][50:].reshape(2, 50, 4)
FUNCTIONS = [getattr(effects, name) for name in effects.__all__]


def seeded(function):
    return {"rng": 0, "draws": 99} if function is effects.relative_eigenvalues else {}


@pytest.mark.parametrize("case", load_cases("effects"), ids=case_id)
def test_values_of_r_packages(case):
    options = {key: value for key, value in case["input"].items() if key != "samples"}
    found = getattr(effects, case["procedure"])(*case_samples(case), **options)
    for key in case["expected"]:
        assert_matches(case, key, found[key])


@pytest.mark.parametrize(("scores", "expected"), [("fisher", 3.532173), ("kurtosis", 3.624033), ("cai_liu", 6.378951)])
def test_scores_of_a_separate_implementation(scores, expected):
    found = effects.differing_correlations(VERSICOLOR, VIRGINICA, scores=scores)
    assert found["scores"][-1] == pytest.approx(expected, abs=1e-6)
    assert_allclose(found["x"], np.corrcoef(VERSICOLOR.T)[np.triu_indices(4, 1)])


def test_the_largest_covariance_score_is_the_statistic_of_cai_liu_and_xia():
    x, y = np.random.default_rng(0).standard_normal((2, 30, 300))  # more columns than one strip holds
    found = effects.differing_covariances(x, y)
    gumbel = np.max(found["scores"] ** 2) - 4 * np.log(300) + np.log(np.log(300))
    assert gumbel == pytest.approx(two_sample.cai_2013(x, y).statistic)
    assert_allclose(found["y"], np.cov(y.T)[tuple(found["names"].T)], atol=1e-14)
    assert_allclose(found["adjusted"], stats.false_discovery_control(found["p_values"]))


@pytest.mark.parametrize(
    ("function", "p"), [(effects.relative_distance, 3), (effects.relative_distance, 40), (effects.log_det_ratio, 3)]
)
def test_the_jackknife_equals_leaving_out_each_row(function, p):
    rng = np.random.default_rng(1)
    x, y = rng.exponential(size=(12, p)), rng.standard_normal((15, p))
    first = [function(np.delete(x, i, 0), y)["estimate"] for i in range(12)]
    second = [function(x, np.delete(y, i, 0))["estimate"] for i in range(15)]
    assert function(x, y)["se"] == pytest.approx(np.sqrt(11 * np.var(first) + 14 * np.var(second)))


def test_intervals_cover_on_gaussian_rows():
    x, y = np.random.default_rng(2).standard_normal((2, 2000, 100, 3))
    ratios = np.array([4, 2, 1])
    x *= np.sqrt(ratios)
    for found, truth, least in [
        (effects.relative_distance(x, y), 10 / 24, 0.91),
        (effects.log_det_ratio(x, y), np.log(8), 0.93),
        (effects.log_det_ratio(x, y, se="gaussian"), np.log(8), 0.93),
    ]:
        assert least < np.mean((found["low"] <= truth) & (truth <= found["high"])) < 0.97
    found = effects.relative_eigenvalues(y[::-1], y, rng=0)
    assert np.mean(((found["low"] <= 1) & (found["high"] >= 1)).all(axis=1)) == pytest.approx(0.95, abs=0.025)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_a_batch_equals_its_samples(function):
    x, y = np.random.default_rng(3).standard_normal((2, 2, 3, 20, 4))
    whole, one = function(x, y, **seeded(function)), function(x[1, 2], y[1, 2], **seeded(function))
    for key in one.keys() - {"names"}:
        assert_allclose(whole[key][1, 2], one[key])


def test_dataframes_are_aligned_and_named():
    x, y = (pd.DataFrame(rows, columns=list("abcd")) for rows in (VERSICOLOR, VIRGINICA))
    found = effects.differing_correlations(x, y[list("dbca")])
    assert found["names"][found["adjusted"] <= 0.05].tolist() == [["c", "d"]]


@pytest.mark.parametrize(
    ("function", "change", "options", "words"),
    [
        (effects.differing_correlations, lambda x: x * [1, 0, 1, 1], {}, "Column 1 is constant in x"),
        (effects.differing_correlations, lambda x: x[:, [0, 0, 1, 2]], {}, "0 and 1 are perfectly correlated"),
        (effects.differing_correlations, np.copy, {"scores": "fischer"}, "fisher"),
        (effects.differing_covariances, np.copy, {"adjust": "romano_wolf"}, "adjust"),
        (effects.relative_distance, lambda x: x[:4], {}, "needs n >= 5"),
        (effects.relative_distance, np.copy, {"level": 95}, "level"),
        (effects.log_det_ratio, lambda x: x[:5], {}, "Try relative_distance"),
        (effects.log_det_ratio, lambda x: x[:, [0, 0, 1, 2]], {}, "singular"),
        (effects.relative_eigenvalues, np.copy, {"draws": 9}, "Use 40"),
    ],
)
def test_refusals(function, change, options, words):
    with pytest.raises(InputError, match=words):
        function(change(VERSICOLOR), VIRGINICA, **options)
