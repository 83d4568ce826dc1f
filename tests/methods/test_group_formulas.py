"""The tests for several groups against their definitions, written out slowly, for p below and above n."""

from itertools import combinations, permutations, product

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from covbench.methods import proportionality, two_sample
from covbench.methods._catalogue import HYPOTHESES, find
from covbench.methods._core.procedure import from_rows
from covbench.methods.two_sample import _entries as entries
from covbench.methods.two_sample import _splits as splits

# Narrow, wide in one group only, and wide.
WIDTHS = [3, 8, 25]


def draw(p, sizes=(7, 9), seed=0):
    rng = np.random.default_rng(seed)
    return [rng.standard_t(6, (n, p)) * rng.uniform(0.5, 2, p) + rng.normal(size=p) for n in sizes]


def covariance(rows):
    return np.cov(rows, rowvar=False)


def centred(rows):
    return rows - rows.mean(axis=0)


def gaussian_square(cov, m):
    return m**2 / ((m - 1) * (m + 2)) * (np.sum(cov**2) - np.trace(cov) ** 2 / m)


def pooled(groups):
    m = sum(len(rows) - 1 for rows in groups)
    return sum(centred(rows).T @ centred(rows) for rows in groups) / m, m


def squared_entries(x):
    """Return the U-statistic for each σ_ab², as a sum over distinct rows."""
    i, j, k, last = np.array(list(permutations(range(len(x)), 4))).T
    d, e = x[i] - x[j], x[k] - x[last]
    return (d * e).T @ (d * e) / (4 * len(d))


def crossed_entries(x, y):
    """Return the U-statistic for each σ₁,ab·σ₂,ab."""
    pairs = product(combinations(x, 2), combinations(y, 2))
    return np.mean([np.outer((a - b) * (c - d), (a - b) * (c - d)) for (a, b), (c, d) in pairs], axis=0) / 4


def extremity(name, groups, **options):
    test = find(HYPOTHESES["two_sample"], name).bind(options)
    return test.evaluate(from_rows(groups), np.random.default_rng)


@pytest.mark.parametrize("p", WIDTHS)
def test_closed_forms_equal_sums_over_distinct_rows(p):
    x, y = draw(p)
    u1, u2, c = squared_entries(x).sum(), squared_entries(y).sum(), crossed_entries(x, y).sum()
    distance = u1 + u2 - 2 * c
    expected = {
        two_sample.li_chen_2012: distance / (2 * u1 / 9 + 2 * u2 / 7),
        two_sample.srivastava_2014: distance / (2 * u1 / 8 + 2 * u2 / 6),
        two_sample.ahmad_2017: distance / (2 * c * (1 / 7 + 1 / 9)),
        proportionality.ahmad_2022: (1 - c / np.sqrt(u1 * u2)) / (1 / 6 + 1 / 8),
    }
    for test, z in expected.items():
        assert test(x, y) == pytest.approx({"stat": z, "p_value": stats.norm.sf(z)})


@pytest.mark.parametrize("p", WIDTHS)
@pytest.mark.parametrize("sizes", [(7, 9), (7, 9, 6, 12)])
def test_schott_2007(p, sizes):
    groups, k = draw(p, sizes), len(sizes)
    pairs = list(combinations([(covariance(rows), len(rows) - 1) for rows in groups], 2))
    t = sum(gaussian_square(*a) + gaussian_square(*b) - 2 * np.trace(a[0] @ b[0]) for a, b in pairs)
    weight = sum((1 / a[1] + 1 / b[1]) ** 2 for a, b in pairs)
    weight += (k - 1) * (k - 2) * sum((n - 1) ** -2 for n in sizes)
    z = t / (2 * gaussian_square(*pooled(groups)) * np.sqrt(weight))
    assert two_sample.schott_2007(*groups) == pytest.approx({"stat": z, "p_value": stats.norm.sf(z)})
    both = two_sample.schott_2007(*groups, alternative="two-sided")
    assert both == pytest.approx({"stat": z, "p_value": 2 * stats.norm.sf(abs(z))})


@pytest.mark.parametrize("p", WIDTHS)
@pytest.mark.parametrize("sizes", [(7, 9), (7, 9, 12)])
@pytest.mark.parametrize("unbiased", [False, True])
def test_srivastava_2007_and_2010(p, sizes, unbiased):
    groups = draw(p, sizes)
    cov, m = pooled(groups)
    t1, t2, t3, t4 = (np.trace(np.linalg.matrix_power(m * cov, j)) for j in range(1, 5))
    a1, a2 = t1 / (m * p), gaussian_square(cov, m) / p
    if unbiased:
        d = p * (m - 1) * (m - 2) * (m + 2) * (m + 4)
        a3 = (m * t3 - 3 * t1 * t2 + 2 * t1**3 / m) / d
        a4 = (m**2 + m + 2) * (m * t4 - 4 * t1 * t3) - (2 * m**2 + 3 * m - 6) * t2**2
        a4 = (a4 + (5 * m + 6) * (2 * t1**2 * t2 - t1**4 / m)) / (d * (m - 3) * (m + 1) * (m + 6))
    else:
        a3 = (t3 / p - 3 * m * (m + 1) * p * a1 * a2 - m * p**2 * a1**3) / (m * (m**2 + 3 * m + 4))
        a4 = t4 / (p * m) - 2 * (2 * m**2 + 6 * m + 9) * p * a1 * a3 - 2 * (3 * m + 2) * p**2 * a1**2 * a2
        a4 = (a4 - (2 * m**2 + 5 * m + 7) * p * a2**2 - p**3 * a1**4) / (m**3 + 6 * m**2 + 21 * m + 18)
    dfs = np.array(sizes) - 1
    squares = np.array([gaussian_square(covariance(rows), len(rows) - 1) for rows in groups])
    traces = np.array([np.trace(covariance(rows)) for rows in groups])
    for test, values, second, fourth in [
        (two_sample.srivastava_2007, squares / p, a2**2, a4),
        (
            two_sample.srivastava_yanagihara_2010,
            p * squares / traces**2,
            a2**2 / a1**4,
            a2**3 / a1**6 - 2 * a2 * a3 / a1**5 + a4 / a1**4,
        ),
    ]:
        weights = 1 / (4 * second / dfs**2 + 8 * fourth / (dfs * p))
        stat = weights @ (values - np.average(values, weights=weights)) ** 2
        expected = {"stat": stat, "p_value": stats.chi2.sf(stat, len(sizes) - 1)}
        assert test(*groups, unbiased=unbiased) == pytest.approx(expected)


@pytest.mark.parametrize("p", WIDTHS)
def test_tsukuda(p):
    a, b = (covariance(rows) / np.trace(covariance(rows)) for rows in draw(p))
    g1, g2 = gaussian_square(a, 6), gaussian_square(b, 8)
    z = (g1 + g2 - 2 * np.trace(a @ b)) / (2 * (1 / 6 + 1 / 8) * (36 * g1 + 64 * g2) / 100)
    assert proportionality.tsukuda_2019(*draw(p)).statistic == pytest.approx(z)


def test_schott_2001_allows_a_singular_group():
    groups = draw(8, (5, 9, 12))
    ratios = [np.linalg.solve(pooled(groups)[0], covariance(rows)) - np.eye(8) for rows in groups]
    w = sum((len(rows) - 1) * np.trace(each @ each) for rows, each in zip(groups, ratios, strict=True)) / 2
    assert two_sample.schott_2001(*groups) == pytest.approx({"stat": w, "p_value": stats.chi2.sf(w, 72)})


@pytest.mark.parametrize("ratio", [1.1, 1.5, 2.0])
def test_the_second_branch_of_box_f_is_close_to_the_exact_test_of_two_variances(ratio):
    x = draw(1, (15,))[0]
    exact = 2 * stats.f.sf(ratio**2, 14, 14)
    assert two_sample.box_m(x, ratio * x, approx="F").pvalue == pytest.approx(exact, rel=1e-3)


def test_box_f_is_zero_beyond_the_end_of_its_approximation():
    x = draw(1, (3,))[0]
    assert two_sample.box_m(x, 1e20 * x, approx="F").pvalue == 0


def test_liu_without_kurtosis_allows_a_wide_first_group():
    x, y = draw(10, (7, 30))
    values = np.linalg.eigvals(np.linalg.solve(covariance(y), covariance(x))).real
    y1, y2 = 10 / 6, 10 / 29
    h2 = y1 + y2 - y1 * y2
    excess = 100 * np.sum(values**2) / values.sum() ** 2 - 10 - 10 * h2 / (1 - y2) - (h2 + y2**2) / (1 - y2) ** 2
    z = excess / np.sqrt(4 * h2 * (h2 + 2 * y2**2) / (1 - y2) ** 4)
    assert proportionality.liu_2014(x, y, kurtosis="gaussian").statistic == pytest.approx(z)


@pytest.mark.parametrize("stretch", [1, 1e2, 1e5])
@pytest.mark.parametrize("sizes", [(20, 20), (12, 40)])
def test_eriksen_finds_the_maximum_however_far_from_proportional(stretch, sizes):
    x, y = draw(4, sizes)
    y = y * [stretch, stretch**0.3, 1, 1 / stretch]
    a, b, (m1, m2) = covariance(x), covariance(y), np.array(sizes) - 1

    def deviance(log_c):
        common = (m1 * a + m2 * b * np.exp(-log_c)) / (m1 + m2)
        fitted, own1, own2 = np.linalg.slogdet([common, a, b]).logabsdet
        return (m1 + m2) * fitted + 4 * m2 * log_c - m1 * own1 - m2 * own2

    least = optimize.minimize_scalar(deviance, bounds=(-30, 30), options={"xatol": 1e-8}).fun
    assert proportionality.eriksen_1987(x, y, correction=False).statistic == pytest.approx(least, rel=1e-9)


def test_eriksen_is_zero_for_proportional_groups():
    x = draw(4, (20,))[0]
    result = proportionality.eriksen_1987(x, 3 * x, x / 100)
    assert result == pytest.approx({"stat": 0, "p_value": 1}, abs=1e-9)


@pytest.mark.parametrize("p", WIDTHS)
def test_cheng(p):
    signs, within = [], []
    for rows in draw(p, (12, 15)):
        median = rows.mean(axis=0)
        for _ in range(2000):
            weights = 1 / np.linalg.norm(rows - median, axis=1)
            median = np.average(rows, axis=0, weights=weights)
        signs.append((rows - median) * weights[:, None])
        bias = (1 + min(1, weights.var() / weights.mean() ** 2) ** 2) / (len(rows) - 1) ** 2
        within.append(np.mean([(a @ b) ** 2 for a, b in combinations(signs[-1], 2)]) - bias)
    between = np.mean([(a @ b) ** 2 for a, b in product(*signs)])
    error = 2 * (1 / 11 + 1 / 14) * np.average(within, weights=[11, 14]) * np.sqrt((p - 1) / (p + 2))
    z = (sum(within) - 2 * between) / error
    assert proportionality.cheng_2019(*draw(p, (12, 15))).statistic == pytest.approx(z, abs=1e-7)


def entry_products(groups):
    return [np.einsum("ia,ib->iab", centred(rows), centred(rows)) for rows in groups]


@pytest.mark.parametrize("p", [*WIDTHS, 150])
@pytest.mark.parametrize("block", [100, entries.WORKING_VALUES])
def test_entry_tests_in_blocks(p, block, monkeypatch):
    monkeypatch.setattr(entries, "WORKING_VALUES", block)
    x, y = draw(p)
    a, b = entry_products([x, y])
    largest = np.max((a.mean(axis=0) - b.mean(axis=0)) ** 2 / (a.var(axis=0) / 7 + b.var(axis=0) / 9))
    t = largest - 4 * np.log(p) + np.log(np.log(p))
    tail = stats.gumbel_r.sf(t, loc=-np.log(8 * np.pi), scale=2)
    assert two_sample.cai_2013(x, y) == pytest.approx({"stat": t, "p_value": tail})
    fisher = stats.combine_pvalues([tail, two_sample.li_chen_2012(x, y).pvalue])
    assert two_sample.yu_2024(x, y) == pytest.approx({"stat": fisher.statistic, "p_value": fisher.pvalue})


@pytest.mark.parametrize("block", [20, entries.WORKING_VALUES])
def test_chang_against_a_plain_bootstrap(block, monkeypatch):
    monkeypatch.setattr(entries, "WORKING_VALUES", block)
    x, y = draw(4, (20, 30), seed=2)
    a, b = entry_products([x, y])
    error = np.sqrt(a.var(axis=0) / 20 + b.var(axis=0) / 30)
    stat = np.max(np.abs(a.mean(axis=0) - b.mean(axis=0)) / error)
    weights = np.random.default_rng(1).standard_normal((499, 50), dtype=np.float32)
    drawn = np.tensordot(weights, np.concatenate([centred(a) / 20, centred(b) / 30]), 1)
    reached = np.sum(np.abs(drawn / error).max(axis=(1, 2)) >= stat)
    assert 0 < reached < 499
    result = two_sample.chang_2017(x, y, resamples=499, rng=1)
    assert result == pytest.approx({"stat": stat, "p_value": (1 + reached) / 500})


@pytest.mark.parametrize("p", WIDTHS)
@pytest.mark.parametrize("max_lag", [None, 0, 1, 1000])
def test_he(p, max_lag):
    x, y = draw(p)
    distances = squared_entries(x) + squared_entries(y) - 2 * crossed_entries(x, y)
    lags = np.arange(min(int(p**0.7) if max_lag is None else max_lag, p - 1) + 1)
    z = []
    for lag in lags:
        a, b = (np.diagonal(each - each.sum(0) / (len(each) - 1), lag, 1, 2) for each in entry_products([x, y]))
        r1, r2 = (sum((u @ v) ** 2 for u, v in permutations(each, 2)) for each in (a, b))
        variance = 2 * r1 / 42**2 + 2 * r2 / 72**2 + 4 * np.sum((a @ b.T) ** 2) / 63**2
        z.append(np.trace(distances, lag) / np.sqrt(variance))
    df = p - lags
    tails = {"normal": stats.norm.sf(z), "chi2": stats.chi2.sf(df + np.array(z) * np.sqrt(2 * df), df)}
    for approx, each in tails.items():
        expected = {"stat": max(z), "p_value": stats.false_discovery_control(each).min()}
        assert two_sample.he_2018(x, y, approx=approx, max_lag=max_lag) == pytest.approx(expected)


def spiked(p, sizes, ratio=1.0):
    rng = np.random.default_rng(0)
    x, y = (rng.standard_normal((n, p)) + 3 * rng.standard_normal((n, 1)) for n in sizes)
    return ratio * x, y


def away_from_one(ratio, *factors):
    return ratio * np.prod([max(each, 1 / each) for each in factors]) ** np.sign(ratio - 1)


@pytest.mark.parametrize("p", WIDTHS)
def test_ishii_with_noise_reduction(p):
    parts = []
    for rows in spiked(p, (7, 9)):
        left, singular, _ = np.linalg.svd(centred(rows) / np.sqrt(len(rows) - 1))
        value = singular[0] ** 2 - np.sum(singular[1:] ** 2) / (len(rows) - 2)
        vector = centred(rows).T @ left[:, 0] / np.sqrt((len(rows) - 1) * value)
        parts.append((value, vector, np.sum(singular**2) - value))
    (l1, h1, k1), (l2, h2, k2) = parts
    f = away_from_one(l1 / l2, abs(h1 @ h2), k1 / k2)
    expected = {"stat": f, "p_value": 2 * min(stats.f.sf(f, 6, 8), stats.f.cdf(f, 6, 8))}
    assert two_sample.ishii_2017(*spiked(p, (7, 9))) == pytest.approx(expected)


@pytest.mark.parametrize("p", [3, 25])
@pytest.mark.parametrize(("sizes", "ratio"), [((4, 5), 1), ((9, 12), 0.3), ((9, 12), 100), ((400, 301), 1.5)])
def test_ishii_with_cross_data(p, sizes, ratio):
    groups, parts = spiked(p, sizes, ratio), []
    for rows in groups:
        a, b = (centred(half) / np.sqrt(len(half) - 1) for half in np.split(rows, [(len(rows) + 1) // 2]))
        left, singular, right = np.linalg.svd(a @ b.T)
        vector = a.T @ left[:, 0] + b.T @ right[0]
        parts.append((singular[0], vector / np.linalg.norm(vector), len(a) - 1, len(b) - 1))
    (l1, h1, a1, b1), (l2, h2, a2, b2) = parts
    f = away_from_one(l1 / l2, abs(h1 @ h2))
    density = stats.f(b1, b2).pdf

    def tail(function):
        def integrand(u):
            return density(np.exp(u)) * np.exp(u) * function(a1, a2, f**2 / np.exp(u))

        return integrate.quad(integrand, -80, 80, points=[-2, 0, 2, np.log(f)], epsabs=0, limit=200)[0]

    expected = [f, 2 * min(tail(special.fdtr), tail(special.fdtrc))]
    result = two_sample.ishii_2017(*groups, estimator="cross_data")
    np.testing.assert_allclose([result.statistic, result.pvalue], expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("he_2018", {}),
        ("he_2018", {"approx": "chi2"}),
        ("ishii_2017", {}),
        ("ishii_2017", {"estimator": "cross_data"}),
        ("yu_2024", {}),
        ("chang_2017", {"resamples": 19}),
    ],
)
def test_extremity_keeps_growing_where_p_values_no_longer_fall(name, options):
    x, y = spiked(5, (8000, 8000))
    scales = np.geomspace(1.1, 4, 12)[:, None, None]
    outcome = extremity(name, [scales * x, np.ones_like(scales) * y], **options)
    assert outcome.p_value[-3] == outcome.p_value[-1]
    assert np.isfinite(outcome.extremity).all()
    assert (np.diff(outcome.extremity) > 0).all()


def test_tyler_refuses_rows_that_mostly_lie_in_a_plane():
    x, y = draw(3, (40, 40))
    x[:35, 2] = x[:35, 0] - x[:35, 1]
    with pytest.raises(ValueError, match="Tyler's estimator did not converge"):
        two_sample.li_2025(x, y)


def test_tyler_leaves_a_row_that_lies_at_the_mean():
    x, y = draw(3, (30, 30))
    x[0] = x[1:].mean(axis=0)
    nudged = x.copy()
    nudged[0] += 1e-7
    assert two_sample.li_2025(x, y) == pytest.approx(two_sample.li_2025(nudged, y), rel=1e-4)


@pytest.mark.extended
@pytest.mark.parametrize(("largest_gram", "bandwidth"), [(0, 1.5), (4096, None)])
def test_ding_against_one_split_at_a_time(largest_gram, bandwidth, monkeypatch):
    monkeypatch.setattr(splits, "_LARGEST_GRAM", largest_gram)
    rng = np.random.default_rng(0)
    x, y = 1.08 * rng.standard_normal((44, 80)), rng.standard_normal((30, 80))
    count, rng = 100 if bandwidth else 600, np.random.default_rng(1)
    of_y, of_x = (rng.permuted(np.tile(np.arange(n), (count, 1)), axis=1) for n in (30, 44))
    sets = np.stack([y[of_y[:, :17]], x[of_x[:, :17]], x[of_x[:, 17:34]]], axis=1)
    spectra = np.linalg.svd(sets - sets.mean(axis=2, keepdims=True), compute_uv=False) ** 2 / np.sqrt(17 * 80)

    def vote(split, c):
        location = np.median(split[2])
        if not all(each.min() + 0.05 <= location <= each.max() - 0.05 for each in split[:2]):
            return None
        u = (split[:2] - location) / (c * split[2].std(ddof=1))
        with np.errstate(divide="ignore"):
            kernel = np.exp(400 - 1 / np.maximum(0.0025 - np.maximum(np.abs(u) - 1, 0) ** 2, 0))
        return np.ptp((u * kernel).sum(axis=1)) > 2.6

    c = bandwidth
    if c is None:
        efficient = [split for split in spectra[100:] if vote(split, 1) is not None]
        rates = [np.mean([vote(split, j / 10) for split in efficient]) for j in range(1, 31)]
        r = np.array([np.mean(rates[i : i + 3]) for i in range(28)])
        settled = (
            i for i in range(1, 27) if r[i - 1] > r.max() / 5 and r[: i + 2].var(ddof=1) < r[: i + 1].var(ddof=1)
        )
        c = (next(settled) + 2) / 10
    votes = sum(vote(split, c) in (None, True) for split in spectra[:100])
    assert 0 < votes < 100
    expected = {"stat": votes / 100, "p_value": stats.binom.sf(votes - 1, 100, 0.05)}
    assert two_sample.ding_2024(x, y, bandwidth=bandwidth, rng=1) == pytest.approx(expected)


def test_tyler_needs_three_more_rows_than_columns():
    x, y = draw(6, (9, 9))
    assert 0 < two_sample.li_2025(x, y).pvalue < 1
    with pytest.raises(ValueError, match="p < n − 2"):
        two_sample.li_2025(x[1:], y)
