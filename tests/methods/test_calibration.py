"""Calibration by resampling: its shortcuts, its counting, its sizes and its messages."""

import functools
import pickle
import tracemalloc

import numpy as np
import pytest
from methods.battery import CASES, DEFAULTS, values
from scipy import stats

from covbench.methods import calibrate, identity, proportionality, sphericity, two_sample
from covbench.methods._calibration.calibrated import calibrated as with_calibration
from covbench.methods._calibration.permuted import Pool, Shuffle
from covbench.methods._calibration.reassigned import contrasts, pair_differences
from covbench.methods._calibration.shared import MONTE_CARLO
from covbench.methods._catalogue import CALIBRATIONS, HYPOTHESES, find
from covbench.methods._core.domain import NEEDS_ROWS
from covbench.methods._core.own import OwnTest
from covbench.methods._core.procedure import from_rows
from covbench.methods._summaries.sample import FactorSample

GROUP_CASES = [case for case in CASES if not case.declaration.hypothesis.is_one_sample]
li_chen = two_sample.li_chen_2012


def normal(*shapes, seed=0):
    rng = np.random.default_rng(seed)
    return [rng.standard_normal(shape) for shape in shapes]


def calibrated(hypothesis, name, method, draws=19, standardize=False, **settings):
    leaves_free = "column_scales" if standardize else HYPOTHESES[hypothesis].leaves_free
    test = find(HYPOTHESES[hypothesis], name).bind({})
    return with_calibration(test, CALIBRATIONS[method], draws, leaves_free, **settings)


def test_contrasts_are_orthonormal_and_blind_to_the_mean():
    weights = contrasts(np.eye(9))
    np.testing.assert_allclose(weights @ weights.T, np.eye(8), atol=1e-15)
    np.testing.assert_allclose(weights.sum(axis=1), 0, atol=1e-15)
    (rows,) = normal((2, 3, 9, 4))
    np.testing.assert_allclose(contrasts(rows + 5), weights @ rows, atol=1e-13)


def test_pairs_are_disjoint_and_random():
    first, second = (pair_differences([np.eye(9)], np.random.default_rng(seed))[0] for seed in (0, 1))
    np.testing.assert_allclose(first @ first.T, np.eye(4))
    assert not first.sum(axis=1).any()
    assert not np.array_equal(first, second)


@pytest.mark.parametrize("standardize", [False, True])
@pytest.mark.parametrize(
    ("sizes", "p"), [((20, 24), 5), ((60, 80), 25), ((24, 30), 21), ((20, 22), 45), ((150, 170), 45)]
)
@pytest.mark.parametrize("case", GROUP_CASES, ids=str)
def test_shortcuts_equal_the_plain_test_of_permuted_rows(case, sizes, p, standardize):
    if case.test.domain.many_groups:
        sizes = (*sizes, sizes[0] + 3)
    if not case.takes(sizes, p):
        pytest.skip("outside the domain")
    test = case.declaration.bind(
        case.options | case.few_draws | {"ding_2024": {"bandwidth": 2, "splits": 9}}.get(case.declaration.name, {})
    )
    rng = np.random.default_rng(0)
    groups = [rng.standard_t(5, (n, p)) * rng.uniform(0.5, 2, p) + 0.2 for n in sizes]
    keys = rng.random((3, sum(sizes)))
    moved = np.split(np.concatenate(groups)[keys.argsort()], np.cumsum(sizes)[:-1], axis=1)
    if standardize:
        moved = [stats.zscore(rows, axis=1, ddof=1) for rows in moved]
    found = test.evaluate(Shuffle(Pool(groups, standardize), keys).groups(), np.random.default_rng)
    expected = test.evaluate(from_rows([rows.copy() for rows in moved]), np.random.default_rng)
    assert not expected.faults
    np.testing.assert_allclose(values(found), values(expected), rtol=1e-7, atol=1e-8)


@pytest.mark.parametrize("case", DEFAULTS, ids=str)
def test_every_shipped_test_can_be_calibrated(case):
    sizes, p = case.shapes[0]
    groups = case.draw(([2 * n for n in sizes], p))
    test = functools.partial(case.function, **{"ding_2024": {"bandwidth": 2}}.get(case.declaration.name, {}))
    for method in [
        calibration.name for calibration in case.declaration.hypothesis.calibrations if not calibration.check_test
    ]:
        result = calibrate(test, *groups, method=method, draws=9, rng=0)
        assert [type(value) for value in result.values()] == [float, float]
        assert result.pvalue in np.arange(1, 11) / 10


@pytest.mark.parametrize("p", [5, 100])
@pytest.mark.parametrize("name", ["li_chen_2012", "schott_2007", "srivastava_2007"])
def test_trace_statistics_never_gather_the_rows(name, p):
    groups = Shuffle(Pool(normal((10, p), (10, p))), *normal((3, 20))).groups()
    find(HYPOTHESES["two_sample"], name).bind({}).evaluate(groups, np.random.default_rng)
    assert not any("rows" in vars(sample) for sample in groups.samples)


@pytest.mark.parametrize("p", [2, 30])
@pytest.mark.parametrize("scale", [1, 1.5, 3, 50])
@pytest.mark.parametrize(("test", "n1", "n2"), [(li_chen, 6, 7), (two_sample.schott_2007, 4, 4)])
def test_permutation_agrees_with_every_split_enumerated_by_scipy(test, n1, n2, scale, p):
    # With three contrasts a side, a tenth of the draws tie with the observed split, up to rounding.
    x, y = normal((n1, p), (n2, p))
    rows = np.concatenate([contrasts(x), contrasts(scale * y)])
    exact = stats.permutation_test(
        np.split(np.arange(len(rows)), [n1 - 1]),
        lambda a, b, axis: np.asarray(test(rows[np.sort(a)], rows[np.sort(b)]).statistic).round(9),
        alternative="greater",
    )
    result = calibrate(test, x, scale * y, method="permutation", draws=20_000, rng=0)
    assert result.statistic == pytest.approx(exact.statistic)
    assert result.pvalue == pytest.approx(exact.pvalue, abs=4 * np.sqrt(exact.pvalue / 20_000))


@pytest.mark.extended
def test_an_outlier_loses_no_tie_with_the_observed_groups():
    def split_only(x, y):  # so that equal splits give equal bits
        x, y = sorted((rows[np.argsort(rows[:, 0])] for rows in (x, y)), key=lambda rows: rows[0, 0])
        return 1 / (1 + np.exp(np.arcsinh(li_chen(x, y)["stat"])))  # its own p-value would round to 1

    for seed in range(30):
        groups = [np.exp(3 * rows) for rows in normal((5, 60), (5, 60), seed=seed)]
        ours = calibrate(li_chen, *groups, method="permutation", draws=199, rng=seed)
        plain = calibrate(split_only, *groups, hypothesis="two_sample", method="permutation", draws=199, rng=seed)
        assert ours["p_value"] == plain["p_value"]


def test_a_constant_test_never_rejects():
    assert calibrate(lambda a, b: 0.0, *normal((4, 2), (4, 2)), draws=19).pvalue == 1


@pytest.mark.parametrize("n", [6, 200])
def test_monte_carlo_agrees_with_the_exact_law_of_one_variance(n):
    # With p = 1 the likelihood ratio is large where v − log v is, and (n − 1)v is χ².
    (x,) = normal((n, 1))
    x *= np.sqrt(1 + 2 / np.sqrt(n)) / x.std(ddof=1)
    high, grid = x.var(ddof=1), np.linspace(1e-6, 1, 10**6)
    low = grid[np.abs(grid - np.log(grid) - high + np.log(high)).argmin()]
    exact = stats.chi2.sf((n - 1) * high, n - 1) + stats.chi2.cdf((n - 1) * low, n - 1)
    result = calibrate(identity.lrt, x, draws=40_000, rng=0)
    assert result.statistic == identity.lrt(x).statistic
    assert result.pvalue == pytest.approx(exact, abs=4 * np.sqrt(exact / 40_000))


def test_underflow_costs_a_shipped_test_no_power():
    # Heavy tails put Box's M far in the tail of χ² for every permutation.
    x, y, u, v = normal((500, 20), (500, 20), (500, 1), (500, 1))
    x, y = x * np.exp(1.5 * u), 1000 * y * np.exp(1.5 * v)
    run = functools.partial(calibrate, method="permutation", draws=19, rng=0)
    assert run(lambda a, b: two_sample.box_m(a, b).pvalue, x, y).pvalue == 1
    assert run(two_sample.box_m, x, y).pvalue == 0.05


def test_a_partial_keeps_its_options_and_its_tail():
    x, y = normal((20, 30), (20, 30))
    y = x + 0.1 * y  # groups too much alike put z far in the lower tail
    run = functools.partial(calibrate, method="permutation", draws=99, rng=0)
    both = functools.partial(two_sample.schott_2007, alternative="two-sided")
    assert run(both, x, y) == run(two_sample.schott_2007, x, y, alternative="two-sided")
    assert run(both, x, y).pvalue < 0.05 < 0.95 < run(both, x, y, alternative="greater").pvalue


@pytest.mark.parametrize("method", ["permutation", "pairs"])
@pytest.mark.parametrize("standardize", [False, True])
@pytest.mark.parametrize(("test", "hypothesis"), [(li_chen, None), (proportionality.ahmad_2022, "proportionality")])
def test_a_users_copy_of_a_test_gets_the_same_result(method, standardize, test, hypothesis):
    x, y = normal((20, 6), (24, 6))
    settings = {"method": method, "draws": 49, "rng": 3, "standardize": standardize}
    own = calibrate(lambda a, b: test(a, b), x, 1.2 * y, hypothesis=hypothesis, **settings)
    assert own == pytest.approx(calibrate(test, x, 1.2 * y, **settings))


def test_sigma0_whitens_for_shipped_and_own_tests():
    x, root = normal((12, 4), (4, 4))
    lower = np.linalg.cholesky(root @ root.T)
    expected = calibrate(identity.chen_2010, x, draws=49, rng=0)
    for test in (identity.chen_2010, lambda rows: identity.chen_2010(rows)):
        assert calibrate(test, x @ lower.T, sigma0=root @ root.T, draws=49, rng=0) == pytest.approx(expected)
    bound = functools.partial(identity.chen_2010, sigma0=root @ root.T)
    assert calibrate(bound, x @ lower.T, draws=49, rng=0) == pytest.approx(expected)


def test_an_own_sphericity_test_need_not_ignore_the_scale():
    def own(rows):
        return 1 / (1 + np.ptp(rows.var(axis=0)))

    (x,) = normal((20, 4))
    small, large = (calibrate(own, c * x, hypothesis="sphericity", draws=99, rng=0) for c in (1, 100))
    assert small.pvalue == large.pvalue > calibrate(own, 100 * x, draws=99, rng=0).pvalue == 0.01


def test_options_and_a_generator_reach_an_own_test():
    seen = set()

    def own(x, y, z, *, level, rng):
        seen.add((level, len(x), len(y), len(z), isinstance(rng, np.random.Generator)))
        return rng.random()

    groups = normal((8, 2), (9, 2), (12, 2))
    assert calibrate(own, *groups, level=3, rng=0) == pytest.approx(
        calibrate(own, *groups, level=3, rng=0), nan_ok=True
    )
    assert seen == {(3, 4, 4, 6, True)}


@pytest.mark.parametrize("method", ["permutation", "pairs"])
def test_what_the_null_leaves_open_changes_nothing(method):
    x, y = normal((30, 5), (21, 5))
    run = functools.partial(calibrate, method=method, draws=199, rng=0)
    assert run(li_chen, x + 1e6, y - 3) == pytest.approx(run(li_chen, x, y))
    for test in (proportionality.tsukuda_2019, proportionality.liu_2014):
        assert run(test, 1e-8 * x, 1e8 * y) == pytest.approx(run(test, x, y))
    run = functools.partial(run, two_sample.srivastava_2007, standardize=True)
    assert run(x * [1, 1e8, 3, 1e-8, 5], y * 7 + 9) == pytest.approx(run(x, y))


def test_draws_without_an_answer_count_as_extreme_and_are_reported():
    def own(rows):
        if rows[0, 0] < 0:
            raise ArithmeticError("negative")
        return 0.0 if rows[0, 0] == 9 else 1.0

    with pytest.warns(RuntimeWarning, match=r"\d+ of 199 draws had no answer.*negative") as caught:
        result = calibrate(own, np.full((5, 2), 9), draws=199, rng=0)
    failed = int(str(caught[0].message).split()[1])
    assert 70 < failed < 130
    assert result.pvalue == (1 + failed) / 200


@pytest.mark.parametrize(
    "test",
    [
        calibrated("two_sample", "box_m", "permutation"),
        calibrated("two_sample", "chang_2017", "pairs"),
        calibrated("two_sample", "srivastava_2007", "permutation", standardize=True),
        calibrated("proportionality", "cheng_2019", "pairs"),
        calibrated("sphericity", "chen_2010", "monte_carlo"),
        calibrated("sphericity", "chen_2010", "monte_carlo", null_seed=1),
    ],
)
def test_a_sample_depends_only_on_its_own_rows_and_stream(test):
    groups = normal((4, 14, 3), (4, 16, 3))[: test.request.test.declaration.hypothesis.samples]
    for rows in groups:
        rows[2] = 1
    asked = []
    together = test.evaluate(from_rows(groups), lambda i: asked.append(i) or np.random.default_rng(i))
    assert len(asked) == len(set(asked))
    assert list(together.faults) == [2]
    copy = pickle.loads(pickle.dumps(test))
    for i in range(4):
        alone = copy.evaluate(from_rows([g[i : i + 1] for g in groups]), lambda _, i=i: np.random.default_rng(i))
        np.testing.assert_array_equal(values(alone)[:, 0], values(together)[:, i])


def test_a_seeded_null_law_is_simulated_once_for_each_shape():
    calls = []

    def own(rows, weights):
        calls.append(rows.shape)
        return stats.norm.sf(rows[0] @ weights)

    weights = np.ones(2)
    for n, scale in [(5, 1), (5, 1), (6, 1), (5, 2)]:
        options = {"weights": weights if scale == 1 else scale * weights}
        test = with_calibration(OwnTest(own, options), MONTE_CARLO, 10, null_seed=0)
        test.evaluate(from_rows(normal((3, n, 2))), np.random.default_rng)
    assert len(calls) == 4 * 3 + 3 * 10


def test_monte_carlo_needs_only_what_its_test_needs_and_keeps_its_extremity():
    test = calibrated("identity", "ledoit_wolf_2002", "monte_carlo", null_seed=0)
    data = FactorSample(*normal((5, 3, 3)), 40)
    assert test.why_not([40], 3, has_rows=False) is None
    found, plain = (each.evaluate(data, np.random.default_rng) for each in (test, test.request.test))
    np.testing.assert_array_equal(found.extremity, plain.extremity)
    assert calibrated("two_sample", "box_m", "pairs").why_not([40, 40], 3, has_rows=False) == NEEDS_ROWS


def test_a_batch_keeps_its_shape():
    x, y = normal((2, 3, 12, 4), (2, 3, 10, 4))
    assert calibrate(li_chen, x, y, draws=9).pvalue.shape == (2, 3)
    batch = calibrate(identity.chen_2010, x, draws=99, rng=0)
    assert batch.pvalue[1, 2] == calibrate(identity.chen_2010, x[1, 2], draws=99, rng=0).pvalue


@pytest.mark.extended
@pytest.mark.parametrize(
    ("test", "shapes", "draws"),
    [
        (two_sample.srivastava_2007, [(50, 5), (50, 5)], 100_000),
        (two_sample.srivastava_2007, [(30, 3000), (30, 3000)], 20_000),
        (two_sample.ishii_2017, [(20, 3000), (20, 3000)], 200),
        (two_sample.box_m, [(20_000, 2), (20_000, 2)], 300),
        (identity.chen_2010, [(20, 3000)], 200),
    ],
)
def test_memory_does_not_grow_with_the_draws(test, shapes, draws):
    groups = normal(*shapes)
    tracemalloc.start()
    try:
        calibrate(test, *groups, method="permutation" if len(groups) > 1 else None, draws=draws, rng=0)
        assert tracemalloc.get_traced_memory()[1] < 40e6
    finally:
        tracemalloc.stop()


def assert_size_holds(p_values):
    assert stats.binomtest(int(np.sum(p_values <= 0.05)), len(p_values), 0.05).pvalue > 0.001


@pytest.mark.parametrize("replicates", [500, pytest.param(10_000, marks=pytest.mark.slow)])
class TestSizes:
    def test_permutation_is_exact_for_gaussian_groups(self, replicates):
        x, y = normal((replicates, 11, 8), (replicates, 30, 8))
        assert np.mean(two_sample.box_m(x, y + 5).pvalue <= 0.05) > 0.075
        assert_size_holds(calibrate(two_sample.box_m, x, y + 5, method="permutation", draws=19, rng=1).pvalue)

    def test_pairs_are_exact_for_skewed_groups(self, replicates):
        x, y = map(np.exp, normal((replicates, 20, 30), (replicates, 31, 30)))
        assert np.mean(two_sample.schott_2007(x, y + 5).pvalue <= 0.05) > 0.5
        assert_size_holds(calibrate(two_sample.schott_2007, x, y + 5, method="pairs", draws=19, rng=1).pvalue)

    def test_monte_carlo_is_exact_for_gaussian_rows(self, replicates):
        (x,) = normal((replicates, 12, 10))
        assert np.mean(sphericity.bartlett_1937(3 * x).pvalue <= 0.05) > 0.1
        assert_size_holds(calibrate(sphericity.bartlett_1937, 3 * x, draws=20 * replicates, rng=1).pvalue)

    def test_correlations_hold_their_size_and_have_power(self, replicates):
        x, y, f, g = normal(*[(replicates, n, p) for p in (5, 1) for n in (95, 33)])
        run = functools.partial(calibrate, method="permutation", standardize=True, draws=19, rng=1)
        assert_size_holds(run(two_sample.srivastava_2007, x + f, (y + g) * [1, 2, 3, 4, 5] + 6).pvalue)
        assert np.mean(run(two_sample.srivastava_2007, x[:40] + 1.5 * f[:40], y[:40]).pvalue <= 0.05) > 0.9


X, Y = normal((7, 3), (7, 3))


def with_sigma0(x, sigma0):
    return 0.5


@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        ((X, Y), {}, "test must be a function"),
        (("box_m", X, Y), {}, "test must be a function"),
        ((li_chen,), {}, "at least two, but got 0"),
        ((li_chen, X), {}, "at least two, but got 1"),
        ((identity.chen_2010, X, Y), {}, "takes one sample, but got 2"),
        ((li_chen, X, Y, X), {}, "compares exactly two groups"),
        ((li_chen, X, Y), {"method": "permute"}, "Did you mean permutation"),
        ((li_chen, X, Y), {"method": "monte_carlo"}, "Use permutation, pairs or serial"),
        ((identity.chen_2010, X), {"method": "pairs"}, "Use monte_carlo"),
        ((identity.chen_2010, X), {"standardize": True}, "Leave it out for one sample"),
        ((li_chen, X, Y), {"method": "pairs"}, 'after pairs has halved n.*Use method="permutation"'),
        ((li_chen, X[:4], Y), {"method": "permutation"}, "has taken 1 from n.*Use another test"),
        ((li_chen, X[:, :1], Y[:, :1]), {"standardize": True}, "p >= 2 to compare correlations"),
        ((two_sample.schott_2007, X, Y * [1, 0, 1]), {"standardize": True}, "column of group 2 is constant"),
        ((li_chen, X, Y), {"draws": 0}, "draws=0 must be a whole number"),
        ((li_chen, X, Y), {"rng": -1}, "rng=-1 must be"),
        ((two_sample.box_m, X, Y), {"aprox": "F"}, "Did you mean approx"),
        ((li_chen, X, Y), {"hypothesis": "proportionality"}, "does not suit li_chen_2012"),
        ((lambda x: 0.5, X), {"hypothesis": "spherical"}, "Did you mean sphericity"),
        ((lambda x: "small", X), {}, "returned a str"),
        ((lambda x: 0.5 if (x == X).all() else 1 / 0, X), {}, "every draw .* failed: ZeroDivisionError"),
        ((functools.partial(with_sigma0, sigma0=np.eye(3)), X), {}, "Pass sigma0 to calibrate"),
    ],
)
def test_bad_calls_name_the_cause(arguments, keywords, message):
    with pytest.raises(ValueError, match=message):
        calibrate(*arguments, **keywords)
