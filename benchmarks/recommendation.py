"""Measure the size and power of the p-value that `analyze` recommends, its choice included, as Markdown tables.

Run ``python benchmarks/recommendation.py [TABLE ...] [--replicates N]``; each table takes some minutes.
"""

import argparse
import contextlib
import functools
import multiprocessing
import warnings

import numpy as np
from scipy import optimize
from threadpoolctl import threadpool_limits

import covbench
from covbench._analysis.dependence import examine
from covbench._analysis.pairwise import shape_p_value
from covbench._analysis.run import find_answer
from covbench._analysis.samples import build_samples
from covbench._analysis.settings import Settings
from covbench.datasets import load_iris, load_mnist_sample
from covbench.datasets._table import Table
from covbench.effects._measured import in_pooled_units, variance_ratio
from covbench.effects._singled_out import single_out
from covbench.experiment.draw.real_rows import standardized_pixels
from covbench.experiment.plan.methods import read_methods
from covbench.methods._catalogue import HYPOTHESES
from covbench.methods._core.sampling import INDEPENDENT, SamplingDesign
from covbench.simulation import generate_heavy_tailed_samples

DRAWS = 199
LEVEL = 0.05


def gaussian(rng, n, p):
    return rng.standard_normal((n, p))


def multivariate_t(rng, n, p):
    return rng.standard_normal((n, p)) * np.sqrt(3 / rng.chisquare(5, (n, 1)))


def exponential(rng, n, p):
    return rng.exponential(size=(n, p)) - 1


def lognormal(rng, n, p):
    return (rng.lognormal(size=(n, p)) - np.sqrt(np.e)) / np.sqrt(np.e * (np.e - 1))


def binary(rng, n, p):
    return (gaussian(rng, n, p) @ toeplitz(p, 0.3) > np.linspace(0, 1.3, p)).astype(float)


def five_point(rng, n, p):
    return np.digitize(gaussian(rng, n, p) @ toeplitz(p, 0.3) + np.linspace(-0.5, 1, p), [-1.5, -0.5, 0.5, 1.5]) + 1.0


def counts(rng, n, p):
    return rng.poisson(np.linspace(0.5, 5, p) * rng.gamma(4, 1 / 4, (n, 1))).astype(float)


def mnist(rng, n, p):
    """Distinct zeros, standardised as in the paper, at p of the pixels that vary."""
    rows = _zeros()
    return rows[np.ix_(rng.choice(len(rows), n, replace=False), rng.permutation(rows.shape[1])[:p])]


@functools.cache
def _zeros():
    images, digits = load_mnist_sample()
    rows = standardized_pixels(images[digits == 0])
    return rows[:, rows.any(axis=0)]


def series(law, rng, n, p, **options):
    return generate_heavy_tailed_samples(np.eye(p), n, law, rng, options)


def random_walk(rng, n, p):
    return gaussian(rng, n, p).cumsum(axis=0)


def sorted_rows(rng, n, p):
    rows = multivariate_t(rng, n, p) @ toeplitz(p, 0.8)
    return rows[rows[:, 0].argsort()]


def toeplitz(p, rho):
    """Return A, for rows zA with correlations rho^|i − j|."""
    return np.linalg.cholesky(rho ** np.abs(np.subtract.outer(range(p), range(p)))).T


def one_correlation(p, rho):
    root = np.eye(p)
    root[:2, :2] = toeplitz(2, rho)
    return root


LAWS = {"Gaussian": gaussian, "t(5)": multivariate_t, "log-normal": lognormal}
OWN_COVARIANCE = {"binary": binary, "five-point": five_point, "counts": counts, "MNIST": mnist}
ROOTS = {
    "I": np.eye,
    **{f"T({rho})": functools.partial(toeplitz, rho=rho) for rho in (0.17, 0.3, 0.55, 0.6, 0.65, 0.7, 0.78, 0.9)},
    "1.6·T(0.3)": lambda p: 1.6**0.5 * toeplitz(p, 0.3),
    "one correlation of 0.66": lambda p: one_correlation(p, 0.66),
    "I + 2.4·11ᵀ/p": lambda p: np.linalg.cholesky(np.eye(p) + 2.4 / p).T,
    "iris": lambda _: np.linalg.cholesky(np.cov(load_iris()[0][50:100].T)).T,
}
# Sizes, p, the covariance of all groups but the last, and that of the last.
ALTERNATIVES = [
    ((20, 30), 10, "T(0.3)", "T(0.7)"),
    ((20, 30), 10, "T(0.3)", "1.6·T(0.3)"),
    ((60, 100), 5, "T(0.3)", "T(0.6)"),
    ((40, 60), 100, "T(0.3)", "T(0.55)"),
    ((30, 45), 10, "T(0.9)", "T(0.78)"),
    ((100, 100), 50, "I", "one correlation of 0.66"),
    ((100, 100), 50, "I", "I + 2.4·11ᵀ/p"),
    ((200, 200), 10, "I", "T(0.17)"),
    ((40, 50, 60), 4, "T(0.3)", "T(0.65)"),
]
NULLS = [
    ((20, 20), 10, "I"),
    ((30, 35), 1, "I"),
    ((20, 30), 3, "T(0.3)"),
    ((60, 100), 5, "T(0.3)"),
    ((30, 45), 10, "T(0.9)"),
    ((25, 75), 200, "T(0.3)"),
    ((40, 50, 60), 4, "iris"),
    ((5, 6), 4, "I"),
    ((10, 12), 3, "I"),
    ((8, 10), 100, "I"),
    ((10, 12, 15), 20, "I"),
]
GARCH, AR = functools.partial(series, "garch"), functools.partial(series, "autoregressive")
SERIES = [
    ("GARCH (0.10, 0.85)", GARCH, 500, 5),
    ("GARCH (0.10, 0.85)", GARCH, 250, 10),
    ("AR(1), 0.5", AR, 500, 5),
    ("AR(1), 0.5", AR, 100, 5),
    ("GARCH (0.10, 0.88)", functools.partial(GARCH, beta=0.88), 500, 5),
]
ONE_SAMPLE = [(10, 3), (50, 4), (100, 20), (20, 100)]


def samples_of(groups, hypothesis):
    names = tuple(map(str, range(len(groups))))
    labels = np.repeat(names, [len(rows) for rows in groups])
    values = np.concatenate(groups)
    table = Table(values, tuple(map(str, range(values.shape[1]))), labels, names, {}, 0, (), "")
    return build_samples(table, HYPOTHESES[hypothesis], {}, one_group_meant=True)


@functools.cache
def all_tests(hypothesis):
    return read_methods("all", HYPOTHESES[hypothesis], 0)


def recommended(groups, hypothesis, seed, design=None):
    """Return the recommended p-value, or NaN if there is none."""
    try:
        samples = samples_of(groups, hypothesis)
    except covbench.InputError:  # a few discrete columns can all be constant
        return np.nan
    answer = find_answer(samples, all_tests(hypothesis), Settings(LEVEL, seed, DRAWS, design=design))
    return answer.best.p_value_calibrated if answer.choice else np.nan


def drawn(rng, laws, sizes, p, roots):
    """Return groups with unequal means. Groups of one law are one stretch of it, cut in pieces."""
    if len(set(laws)) == 1:
        groups = np.split(laws[0](rng, sum(sizes), p), np.cumsum(sizes)[:-1])
    else:
        groups = [law(rng, n, p) for law, n in zip(laws, sizes, strict=True)]
    return [rows @ root + 3 * i for i, (rows, root) in enumerate(zip(groups, roots, strict=True))]


def rate(seed, replicates, laws, sizes, p, roots, hypothesis="two_sample", design=None):
    """Return the rejection rate among the data sets that got a recommendation, and the share that got none."""
    rng = np.random.default_rng(seed)
    with warnings.catch_warnings(action="error"):
        p_values = [recommended(drawn(rng, laws, sizes, p, roots), hypothesis, i, design) for i in range(replicates)]
    none = np.isnan(p_values).mean()
    return np.mean(np.less_equal(p_values, LEVEL)) / (1 - none) if none < 1 else np.nan, none


def show(headers, rows, replicates, function=rate):
    """Print a table whose rows are pairs of leading cells and the arguments of each further cell."""
    cells = [arguments for _, each in rows for arguments in each]
    with multiprocessing.Pool(initializer=threadpool_limits, initargs=(1,)) as pool:
        found = pool.starmap(function, [(seed, replicates, *each) for seed, each in enumerate(cells)], chunksize=1)
    found = np.reshape(found, (len(rows), -1, 2))
    print("|", " | ".join(headers), "|\n" + "|---" * len(headers) + "|")
    for (leading, _), values in zip(rows, found, strict=True):
        texts = [f"{value:.3f}" + f" ({none:.0%} none)" * int(none >= 0.025) for value, none in values]
        print("|", " | ".join(map(str, [*leading, *texts])), "|")
    print("\nMeans:", ", ".join(f"{each:.3f}" for each in found[..., 0].mean(axis=0)), flush=True)


def in_words(sizes):
    return ", ".join(map(str, sizes))


def power(replicates):
    rows = []
    for sizes, p, first, last in ALTERNATIVES:
        roots = [ROOTS[first](p)] * (len(sizes) - 1) + [ROOTS[last](p)]
        rows.append(((in_words(sizes), p, first, last), [([law], sizes, p, roots) for law in LAWS.values()]))
    show(["Groups", "p", "Σ", "Σ of the last group", *LAWS], rows, replicates)


def size(replicates):
    rows = []
    for sizes, p, name in NULLS:
        cells = [([law], sizes, p, [ROOTS[name](p)] * len(sizes)) for law in LAWS.values()]
        cells += [([law], sizes, p, [np.eye(p)] * len(sizes)) for law in OWN_COVARIANCE.values()]
        rows.append(((in_words(sizes), p, name), cells))
    show(["Groups", "p", "Σ", *LAWS, *OWN_COVARIANCE], rows, replicates)


def tails(replicates):
    roots = [toeplitz(5, 0.3)] * 2
    rows = [
        ([name], [(laws, (60, 100), 5, roots) for laws in ([gaussian, law], [law, gaussian])])
        for name, law in {"t(5)": multivariate_t, "exponential": exponential, "log-normal": lognormal}.items()
    ]
    show(["The other law", "60 Gaussian rows against 100 others", "60 others against 100 Gaussian"], rows, replicates)


def time_series(replicates):
    rows = []
    for name, law, n, p in SERIES:
        root = toeplitz(p, 0.3)
        cells = [([law], (n, n), p, [root, root], "two_sample", design) for design in (INDEPENDENT, None)]
        rows.append(((name, f"{n}, {n}", p), [*cells, ([law], (n, n), p, [root, 2**0.5 * root])]))
    show(["Series", "Groups", "p", "Size if taken as independent", "Size", "Power"], rows, replicates)


def proportionality(replicates):
    rows = []
    for sizes, p, name in [each for each in NULLS[:7] if each[1] > 1]:
        roots = [(1 + i) * ROOTS[name](p) for i in range(len(sizes))]
        rows.append(
            ((in_words(sizes), p, name), [([law], sizes, p, roots, "proportionality") for law in LAWS.values()])
        )
    show(["Groups", "p", "Σ", *LAWS], rows, replicates)
    rows = [
        ((name, n, p), [([law], (n, n), p, [np.eye(p), 2 * np.eye(p)], "proportionality")])
        for name, law, n, p in SERIES
    ]
    show(["Series", "n", "p", "Size"], rows, replicates)


def one_sample(replicates):
    laws = LAWS | {"exponential": exponential}
    rows = [
        ((hypothesis, n, p), [([law], (n,), p, [np.eye(p)], hypothesis) for law in laws.values()])
        for hypothesis in ("sphericity", "identity")
        for n, p in ONE_SAMPLE
    ]
    show(["Hypothesis", "n", "p", *laws], rows, replicates)


def one_sample_power(replicates):
    """Find the Toeplitz matrix against which xu_2025 with monte_carlo has power 0.6, and try the recommendation."""
    rows = []
    for n, p in ONE_SAMPLE[1:]:
        z = np.random.default_rng(n).standard_normal((10_000, n, p))
        test = covbench.methods.sphericity.xu_2025
        critical = np.quantile(test(z).statistic, 1 - LEVEL)

        def excess(rho, z=z, p=p, test=test, critical=critical):
            return np.mean(test(z @ toeplitz(p, rho)).statistic > critical) - 0.6

        rho = optimize.brentq(excess, 0.01, 0.9, xtol=1e-3)
        rows.append(((n, p, f"T({rho:.3f})"), [([gaussian], (n,), p, [toeplitz(p, rho)], "sphericity")]))
    show(["n", "p", "Σ", "Power"], rows, replicates)


def share_of_kind(seed, replicates, law, sizes, p, kind):
    rng = np.random.default_rng(seed)
    hypothesis, right = "two_sample" if len(sizes) > 1 else "identity", []
    for _ in range(replicates):
        with contextlib.suppress(covbench.InputError):
            samples = samples_of(drawn(rng, [law], sizes, p, [np.eye(p)] * len(sizes)), hypothesis)
            right.append(examine(samples).kind == kind)
    return np.mean(right), 0


def detection(replicates):
    """Give the share of data sets whose order is judged rightly."""
    shapes = [((15, 20), 5), ((100, 100), 5), ((500, 500), 5), ((30, 30), 200), ((200,), 3)]
    laws = [(name, law, "independent") for name, law in (LAWS | OWN_COVARIANCE | {"sorted t(5)": sorted_rows}).items()]
    laws += [("GARCH", GARCH, "serial"), ("AR(1)", AR, "serial"), ("random walk", random_walk, "trending")]
    rows = [
        (
            (name, kind),
            [(law, (250, 250) if law is mnist and sum(sizes) > 500 else sizes, p, kind) for sizes, p in shapes],
        )
        for name, law, kind in laws
    ]
    show(["Rows", "Judged", *(f"{in_words(sizes)}; p = {p}" for sizes, p in shapes)], rows, replicates, share_of_kind)


def claim_error(seed, replicates, law, sizes, p, claim):
    """Return how often a claim about the kind of difference is wrong; for entries, the false discovery rate."""
    rng, root, errors = np.random.default_rng(seed), toeplitz(p, 0.3), []
    stretch = 2**0.5 if claim in ("shape", "interval") else np.r_[2, np.ones(p - 1)]
    for i in range(replicates):
        x, y = drawn(rng, [law], sizes, p, [root, root * stretch])
        design = SamplingDesign(is_series=isinstance(law, functools.partial)).fitted([x, y])
        if claim == "shape":
            errors.append(shape_p_value([x, y], design, DRAWS, i) <= LEVEL)
        elif claim == "interval":
            ratio = variance_ratio(*in_pooled_units(x, y), design, LEVEL)
            errors.append(not ratio.low <= 2 <= ratio.high)
        else:
            found = [each for each in single_out(x, y, range(p), design, LEVEL).listed if each.kind == claim]
            errors.append(sum(claim == "correlation" or each.variable != 0 for each in found) / max(len(found), 1))
    return np.mean(errors), 0


def differences(replicates):
    """Double every variance, for the shape and the interval; or make one four times as large, for the entries."""
    designs = [
        (name, law, *shape)
        for name, law in LAWS.items()
        for shape in [((20, 30), 10), ((100, 100), 50), ((500, 25), 20)]
    ]
    rows = [
        (
            (name, in_words(sizes), p),
            [(law, sizes, p, claim) for claim in ("shape", "interval", "variance", "correlation")],
        )
        for name, law, sizes, p in [*designs, ("GARCH", GARCH, (500, 500), 5)]
    ]
    headers = ["Shape wrongly differs", "Interval misses", "FDR of variances", "FDR of correlations"]
    show(["Rows", "Groups", "p", *headers], rows, replicates, claim_error)


def steadiness(_):
    """Compare the spread of one data set's p-value, over 100 changes, with the error of its draws."""
    rng = np.random.default_rng(0)
    groups = drawn(rng, [multivariate_t], (40, 60), 10, [toeplitz(10, 0.3), toeplitz(10, 0.5)])
    changes = {
        "seed": lambda: groups,
        "seed and row order": lambda: [rng.permutation(rows) for rows in groups],
        "seed and units": lambda: np.split(np.concatenate(groups) * 10 ** rng.uniform(-3, 3, 10), [40]),
    }
    print("| Change | Mean | Standard deviation | Binomial error |\n|---|---|---|---|")
    for name, change in changes.items():
        found = [recommended(change(), "two_sample", seed, INDEPENDENT) for seed in range(100)]
        mean = np.mean(found)
        print(f"| {name} | {mean:.3f} | {np.std(found):.3f} | {np.sqrt(mean * (1 - mean) / DRAWS):.3f} |")


TABLES = {
    each.__name__: each
    for each in (
        power,
        size,
        tails,
        time_series,
        detection,
        steadiness,
        differences,
        proportionality,
        one_sample,
        one_sample_power,
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(TABLES)}; by default all")
    parser.add_argument("--replicates", type=int, default=800)
    arguments = parser.parse_args()
    for table in arguments.tables or TABLES:
        print(f"\n{table}: {arguments.replicates} data sets a cell, {DRAWS} draws, level {LEVEL}\n")
        TABLES[table](arguments.replicates)
