import numpy as np
import pytest
import scipy.stats as st
from numpy.testing import assert_allclose, assert_array_equal

from covbench._errors import InputError
from covbench.simulation import generate_heavy_tailed_alternative, generate_heavy_tailed_samples
from covbench.simulation._alternatives import ALTERNATIVES
from covbench.simulation._laws import LAWS, wishart_rows
from covbench.simulation._roots import Identity

SIGMA = np.array([[2, 0.8, -0.3], [0.8, 1, 0.1], [-0.3, 0.1, 0.5]])
FOUR_MOMENTS = {
    "normal": {},
    "t": {"df": 9},
    "multivariate_t": {"df": 9},
    "laplace": {},
    "lognormal": {"s": 0.5},
    "pareto": {"b": 9},
    "scale_mixture": {"a": 5},
    "variance_gamma": {"a": 2},
}


def streams(k):
    return np.random.Generator(np.random.SFC64([0, k]))


def draw(name, shape, **parameters):
    out = np.full(shape, np.nan)
    LAWS[name](out, streams, **parameters)
    return out


def assert_mean(values, expected):
    """Assert that each mean over the first axis is within 4.5 of its standard errors of the expected one."""
    assert (np.abs(values.mean(axis=0) - expected) < 4.5 * st.sem(values)).all()


def assert_follows(values, cdf):
    assert st.kstest(values.ravel(), cdf).pvalue > 1e-4


def outer_products(rows):
    return rows[:, :, np.newaxis] * rows[:, np.newaxis, :]


@pytest.mark.parametrize("name", LAWS)
def test_population_moments(name):
    rows = generate_heavy_tailed_samples(SIGMA, 1_000_000, name, 0, FOUR_MOMENTS.get(name, {}))
    # The means of long stretches are nearly independent, in a series too.
    assert_mean(rows.reshape(500, -1, 3).mean(axis=1), 0)
    assert_mean(outer_products(rows).reshape(500, -1, 3, 3).mean(axis=1), SIGMA)


@pytest.mark.extended
@pytest.mark.parametrize(("name", "options"), FOUR_MOMENTS.items())
def test_samples_of_five_rows_are_not_standardised_by_their_own_moments(name, options):
    rng = np.random.default_rng(1)
    samples = np.array([generate_heavy_tailed_samples(SIGMA, 5, name, rng, options) for _ in range(2500)])
    assert_mean(samples.mT @ samples / 5, SIGMA)
    # Centring by the sample would make the means zero, and scaling by it would tie the rows' sizes together.
    assert_mean(outer_products(samples.mean(axis=1)), SIGMA / 5)
    assert st.spearmanr(samples[:, 0, 0] ** 2, samples[:, 1, 0] ** 2).pvalue > 1e-4


@pytest.mark.parametrize(
    ("name", "parameters", "law"),
    [
        ("gaussian", {}, st.norm()),
        ("t", {"df": 2.5}, st.t(2.5)),
        ("t", {"df": 8}, st.t(8)),
        ("t", {"df": 1e12}, st.norm()),
        ("multivariate_t", {"df": 5}, st.t(5)),
        ("laplace", {}, st.laplace()),
        ("lognormal", {"s": 1.5}, st.lognorm(1.5)),
        ("scale_mixture", {"a": 2}, st.t(4)),
        ("variance_gamma", {"a": 1}, st.laplace()),
    ],
)
def test_marginal_laws(name, parameters, law):
    values = draw(name, (100, 1000, 1), **parameters)
    assert_follows(law.mean() + law.std() * values, law.cdf)


def test_pareto_is_a_signed_lomax_variable():
    law = st.lomax(3)
    values = draw("pareto", (100, 1000, 1), b=3) * np.sqrt(law.moment(2))
    assert_follows(values, lambda x: (1 + np.sign(x) * law.cdf(np.abs(x))) / 2)


@pytest.mark.parametrize("name", LAWS)
def test_only_elliptical_laws_share_a_scale_within_a_row(name):
    sizes = np.abs(draw(name, (1, 50_000, 2))[0])
    dependent = st.spearmanr(*sizes.T).pvalue < 1e-4
    assert dependent == (
        name in ("multivariate_t", "scale_mixture", "variance_gamma", "garch", "contaminated", "lognormal_mixture")
    )


@pytest.mark.parametrize("name", ["autoregressive", "garch"])
def test_every_row_of_a_series_has_the_stated_covariance(name):
    rows = draw(name, (20_000, 30, 2))
    for time in (0, 29):
        assert_mean(outer_products(rows[:, time]), np.eye(2))


def test_the_memory_of_the_series():
    rows = draw("autoregressive", (20_000, 3, 2), phi=-0.6)
    assert_mean(rows[:, :1] * rows[:, 1:], [[-0.6], [0.36]])
    # Bollerslev's moments of GARCH(1, 1): the kurtosis, and the first autocorrelation of the squares.
    a, b = 0.15, 0.5
    kurtosis = 3 * (1 - (a + b) ** 2) / (1 - (a + b) ** 2 - 2 * a**2)
    first, second = draw("garch", (200_000, 2, 1), alpha=a, beta=b)[..., 0].T
    assert_mean(first * second, 0)
    assert_mean(first**4, kurtosis)
    assert_mean((first * second) ** 2, 1 + (kurtosis - 1) * a * (1 - a * b - b**2) / (1 - 2 * a * b - b**2))


def test_the_radius_of_the_multivariate_t():
    rows = draw("multivariate_t", (10, 2000, 4), df=5)
    assert_follows((rows**2).mean(axis=-1) * 5 / 3, st.f(4, 5).cdf)


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize("first", [0, 1, 6])
def test_the_first_replicates_do_not_depend_on_the_count(name, first):
    assert_array_equal(draw(name, (first, 5, 7)), draw(name, (40, 5, 7))[:first])


@pytest.mark.parametrize(
    ("name", "key", "value", "cause"),
    [
        ("t", "df", 2, "no finite variance"),
        ("multivariate_t", "df", 1.5, "no finite variance"),
        ("pareto", "b", 2, "no finite variance"),
        ("scale_mixture", "a", 1, "no finite variance"),
        ("t", "df", np.inf, "finite number"),
        ("lognormal", "s", 0, "between"),
        ("lognormal", "s", 30, "between"),
        ("variance_gamma", "a", 0, "above 0"),
        ("autoregressive", "phi", 1, "between"),
        ("garch", "beta", 0.9, "no finite variance"),
    ],
)
def test_bad_parameters_are_refused_before_any_draw(name, key, value, cause):
    with pytest.raises(InputError, match=f"^{key}={value} .*{cause}"):
        draw(name, (0, 1, 1), **{key: value})


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("t", {"df": 3}),
        ("lognormal", {"s": 1}),
        ("pareto", {"b": 3}),
        ("scale_mixture", {"a": 2}),
        ("variance_gamma", {"a": 1}),
    ],
)
def test_the_library_has_the_papers_defaults(name, options):
    default = generate_heavy_tailed_samples(SIGMA, 4, name, 0)
    assert_array_equal(default, generate_heavy_tailed_samples(SIGMA, 4, name, 0, options))


@pytest.mark.parametrize(("n", "p"), [(30, 4), (5, 4), (3, 5), (2, 3), (6, 1)])
def test_wishart_rows_match_centred_gaussian_rows(n, p):
    rows = wishart_rows(20_000, n, p, streams)
    assert rows.shape == (20_000, min(n - 1, p), p)
    assert_array_equal(wishart_rows(3, n, p, streams), rows[:3])
    scatter = rows.mT @ rows
    assert_mean(scatter, (n - 1) * np.eye(p))
    assert_follows(scatter.sum(axis=(1, 2)) / p, st.chi2(n - 1).cdf)

    centred = np.random.default_rng(1).standard_normal((20_000, n, p))
    centred -= centred.mean(axis=1, keepdims=True)
    direct = centred.mT @ centred
    assert st.ks_2samp(scatter[:, 0, -1], direct[:, 0, -1]).pvalue > 1e-4
    assert st.ks_2samp((scatter**2).sum(axis=(1, 2)), (direct**2).sum(axis=(1, 2))).pvalue > 1e-4


def test_wishart_rows_cost_nothing_more_at_a_huge_n():
    rows = wishart_rows(1, 10**12, 3, streams)[0]
    assert_allclose(rows.T @ rows / 10**12, np.eye(3), atol=1e-4)


def alternative(n=5, **options):
    return generate_heavy_tailed_alternative(SIGMA, n, "t", 0, {"dist": {"df": 9}, **options})


def with_top_eigenvalue_raised(by):
    values, vectors = np.linalg.eigh(SIGMA)
    return vectors * (values + np.array([0, 0, by])) @ vectors.T


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"alt": "scaled_cov", "scale_k": 3}, 3 * SIGMA),
        ({"alt": "rank1_bump", "v": [1, 0, -2]}, SIGMA + np.outer([1, 0, -2], [1, 0, -2])),
        ({"alt": "rank1_bump", "v_norm": 0}, SIGMA),
        ({"alt": "eig_bump", "eig_k": 4}, with_top_eigenvalue_raised(4)),
    ],
)
def test_alternatives_that_change_the_covariance(options, expected):
    drawn = alternative(100_000, **options)
    assert list(drawn) == ["X", "alt", "cov_used", "details"]
    assert drawn["alt"] == options["alt"]
    assert_allclose(drawn["cov_used"], expected)
    assert_mean(outer_products(drawn["X"]), expected)


def test_mixture():
    mu = np.array([1.0, -2, 0])
    drawn = alternative(100_000, mu=mu, p_mix=0.8)
    assert_array_equal(drawn["cov_used"], SIGMA)
    assert_mean(drawn["X"], 0.6 * mu)
    assert_mean(outer_products(drawn["X"] - np.outer(drawn["details"]["labels"], mu)), SIGMA)


def test_random_directions_have_the_length_asked_for():
    assert np.linalg.norm(alternative(mu_norm=3)["details"]["mu"]) == pytest.approx(3)
    assert np.trace(alternative(alt="rank1_bump", v_norm=3)["cov_used"] - SIGMA) == pytest.approx(9)


def test_the_first_shifts_do_not_depend_on_the_count():
    mixture = ALTERNATIVES["mixture"](Identity(2), None, mu=[1, 2])
    few, more = np.zeros((2, 9, 2)), np.zeros((5, 9, 2))
    mixture.add_shift(few, streams(0).random(few.shape[:-1]))
    mixture.add_shift(more, streams(0).random(more.shape[:-1]))
    assert_array_equal(few, more[:2])
    assert set(map(tuple, few[0])) == {(1, 2), (-1, -2)}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alt": "mixtur"}, "^alt=mixtur .*Did you mean mixture"),
        ({"pmix": 0.5}, "no option 'pmix'. Did you mean p_mix"),
        ({"dist": {"dof": 5}}, "no option 'dof'. Did you mean df"),
        ({"dist": "t"}, "must be a dict"),
        ({"p_mix": 1.5}, "^p_mix=1.5 "),
        ({"mu": [1, 2]}, r"^mu=\[1, 2\] must be a list of p=3"),
        ({"mu": [1, 2, np.nan]}, "^mu=.* finite"),
        ({"mu": "abc"}, "^mu=abc holds text"),
        ({"mu": [1, 2, 3], "mu_norm": 1}, "both mu and mu_norm"),
        ({"alt": "rank1_bump", "v_norm": -1}, "^v_norm=-1 "),
        ({"alt": "scaled_cov", "scale_k": 0}, "^scale_k=0 "),
        ({"alt": "eig_bump", "eig_k": -1}, "^eig_k=-1 "),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        alternative(**options)


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (([[1, 2], [2, 1]], 5, "normal"), "^cov is not positive definite"),
        ((SIGMA, 0, "normal"), "^n=0 "),
        ((SIGMA, 5, "laplase"), "Did you mean laplace"),
        ((SIGMA, 5, "normal", "seed"), "^rng="),
    ],
)
def test_bad_arguments(args, message):
    with pytest.raises(InputError, match=message):
        generate_heavy_tailed_samples(*args)
