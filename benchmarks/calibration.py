"""Measure the sizes, powers and cost of calibration by resampling, as Markdown tables.

Run ``python benchmarks/calibration.py [TABLE ...] [--replicates N]``; all the tables take several minutes.
"""

import argparse
import functools
import time
import tracemalloc

import numpy as np
from threadpoolctl import threadpool_limits

from covbench.datasets import load_mnist_sample
from covbench.methods import calibrate, identity, proportionality, sphericity, two_sample

DRAWS = 99
LEVEL = 0.05
RESAMPLING = ("permutation", "pairs")


def gaussian(rng, shape):
    return rng.standard_normal(shape)


def multivariate_t(rng, shape):
    return rng.standard_normal(shape) * np.sqrt(3 / rng.chisquare(5, (*shape[:-1], 1)))


def lognormal(rng, shape):
    return (rng.lognormal(size=shape) - np.sqrt(np.e)) / np.sqrt(np.e * (np.e - 1))


@functools.cache
def zeros():
    """Return the bundled zeros, each pixel standardised and capped at 10."""
    images, digits = load_mnist_sample(normalize=False)
    images = images[digits == 0].astype(float)
    deviations = images.std(axis=0)
    return np.minimum((images - images.mean(axis=0)) / np.where(deviations > 0, deviations, 1), 10)


def mnist(rng, shape):
    return zeros()[rng.choice(len(zeros()), shape[0], replace=False)]


LAWS = {"Gaussian": gaussian, "t(5)": multivariate_t, "log-normal": lognormal, "MNIST zeros": mnist}


def draw(rng, law, n1, n2, p, correlation=0.0):
    """Return two groups from one law, with a correlation common to all pairs of columns."""
    rows = LAWS[law](rng, (n1 + n2, p))
    if correlation:
        low, high = np.sqrt(1 - correlation), np.sqrt(1 + (p - 1) * correlation)
        rows = low * rows + (high - low) * rows.mean(axis=1, keepdims=True)
    return rows[:n1], rows[n1:]


def plain(test):
    return lambda *groups, rng: test(*groups).pvalue


def calibrated(test, method, **options):
    return lambda *groups, rng: calibrate(test, *groups, method=method, draws=DRAWS, rng=rng, **options).pvalue


def three_ways(test):
    return [plain(test), *(calibrated(test, method) for method in RESAMPLING)]


def row(*cells):
    print("|", " | ".join(f"{cell:.3f}" if isinstance(cell, float) else cell for cell in cells), "|", flush=True)


def header(*cells):
    row(*cells)
    print("|---" * len(cells) + "|")


def rates(procedures, replicates, make, *arguments):
    """Return each procedure's rejection rate on the same samples."""
    data_rng, rng = np.random.default_rng(0).spawn(2)
    samples = (make(data_rng, *arguments) for _ in range(replicates))
    return np.mean([[each(*groups, rng=rng) <= LEVEL for each in procedures] for groups in samples], axis=0)


def shifted(rng, law, *shape):
    x, y = draw(rng, law, *shape)
    return x, y + 1


def naive(centred):
    """Return li_chen_2012's permutation test of raw or centred rows, which covbench does not offer."""

    def p_value(x, y, rng):
        rows = np.concatenate([each - centred * each.mean(axis=0) for each in (x, y)])
        # The statistic depends only on inner products, which this keeps in fewer columns.
        rows = np.linalg.qr(rows.T, mode="r").T
        orders = [np.arange(len(rows)), *(rng.permutation(len(rows)) for _ in range(DRAWS))]
        stats = two_sample.li_chen_2012(*np.split(rows[orders], [len(x)], axis=1)).statistic
        return np.mean(stats >= stats[0])

    return p_value


DESIGNS = [
    ("Gaussian", 20, 20, 1000),
    ("t(5)", 20, 20, 500),
    ("t(5)", 25, 75, 100),
    ("log-normal", 25, 75, 100),
    ("log-normal", 20, 20, 10),
    ("MNIST zeros", 50, 50, 784),
]


def sizes(replicates):
    """Size of li_chen_2012, for groups whose means differ by 1 in every column."""
    header("Data (n₁, n₂, p)", "plain", *RESAMPLING)
    for law, *shape in DESIGNS:
        found = rates(three_ways(two_sample.li_chen_2012), replicates, shifted, law, *shape)
        row(f"{law} {tuple(shape)}", *found)


def naive_sizes(replicates):
    """The same, permuting rows in the two obvious ways."""
    header("Data (n₁, n₂, p)", "raw rows", "centred rows")
    procedures = [naive(centred) for centred in (False, True)]
    for law, *shape in DESIGNS:
        row(f"{law} {tuple(shape)}", *rates(procedures, replicates, shifted, law, *shape))


def statistics(replicates):
    """Size of other statistics under t(5)."""
    header("Test (n₁, n₂, p)", "plain", *RESAMPLING)
    for test, *shape in [
        (two_sample.schott_2007, 20, 20, 500),
        (two_sample.srivastava_2007, 20, 20, 500),
        (two_sample.cai_2013, 25, 75, 20),
        (two_sample.box_m, 25, 75, 5),
    ]:
        row(f"{test.__name__} {tuple(shape)}", *rates(three_ways(test), replicates, shifted, "t(5)", *shape))


def power(replicates):
    """Power of li_chen_2012 for Gaussian groups, when the second has all correlations ρ."""

    def make(rng, correlation, *shape):
        return draw(rng, "Gaussian", *shape)[0], draw(rng, "Gaussian", *shape, correlation)[1]

    header("(n₁, n₂, p), ρ", "plain", *RESAMPLING)
    for correlation, *shape in [(0.04, 50, 50, 100), (0.07, 100, 100, 20)]:
        found = rates(three_ways(two_sample.li_chen_2012), replicates, make, correlation, *shape)
        row(f"{tuple(shape)}, {correlation}", *found)


def proportional(replicates):
    """Size of the proportionality tests when Σ₂ = 9Σ₁, with all correlations 0.3 if p is small."""

    def make(rng, law, n1, n2, p):
        x, y = draw(rng, law, n1, n2, p, 0.3 if p <= 10 else 0)
        return x, 3 * y + 1

    header("Test (n₁, n₂, p)", "Data", "plain", *RESAMPLING)
    for test, *shape in [
        (proportionality.eriksen_1987, 30, 60, 5),
        (proportionality.liu_2014, 30, 60, 10),
        (proportionality.tsukuda_2019, 25, 75, 100),
        (proportionality.ahmad_2022, 25, 75, 100),
        (proportionality.ahmad_2022, 20, 20, 10),
    ]:
        for law in ("Gaussian", "t(5)", "log-normal"):
            row(f"{test.__name__} {tuple(shape)}", law, *rates(three_ways(test), replicates, make, law, *shape))


def correlations(replicates):
    """Size of srivastava_2007 for equal correlations ρ, with unequal variances and means."""
    test = two_sample.srivastava_2007

    def make(rng, *design):
        x, y = draw(rng, *design)
        return x, y * np.geomspace(0.2, 5, y.shape[1]) + 1

    def plug_in(*groups, rng):
        return test(*(rows / rows.std(axis=0, ddof=1) for rows in groups)).pvalue

    header("Data (n₁, n₂, p)", "ρ", "plain, on standardised rows", *RESAMPLING)
    procedures = [plug_in, *(calibrated(test, method, standardize=True) for method in RESAMPLING)]
    for shape in [(300, 141, 5), (95, 33, 5)]:
        for law in ("Gaussian", "t(5)", "log-normal"):
            for correlation in (0, 0.3, 0.8):
                found = rates(procedures, replicates, make, law, *shape, correlation)
                row(f"{law} {shape}", str(correlation), *found)


def one_sample(replicates):
    """Size with monte_carlo, from 9999 draws that the replicates share."""
    header("Test (n, p)", "Data", "plain", "monte_carlo")
    for test, *shape in [(identity.ledoit_wolf_2002, 10, 40), (sphericity.bartlett_1937, 25, 20)]:
        for law in ("Gaussian", "t(5)"):
            rows = LAWS[law](np.random.default_rng(0), (replicates, *shape))
            results = test(rows), calibrate(test, rows, draws=9999, rng=1)
            row(f"{test.__name__} {tuple(shape)}", law, *(np.mean(each.pvalue <= LEVEL) for each in results))


def milliseconds(function, *arguments, **options):
    times = []
    for _ in range(9):
        start = time.process_time()
        function(*arguments, **options)
        times.append(time.process_time() - start)
    return 1000 * min(times)


def cost(_):
    """Time for 999 permutations. The target for trace statistics at (100, 100, 2000) is 100 plain calls."""
    header("Test (n₁, n₂, p)", "plain, ms", "calibrated, ms", "plain calls")
    traces = [two_sample.li_chen_2012, two_sample.schott_2007, two_sample.srivastava_2007]
    traces += [two_sample.srivastava_yanagihara_2010, proportionality.tsukuda_2019]
    cases = [(test, (100, 100, 2000), False) for test in traces]
    cases += [(two_sample.srivastava_2007, shape, True) for shape in [(300, 141, 5), (95, 33, 5)]]
    for test, shape, standardize in cases:
        groups = draw(np.random.default_rng(0), "Gaussian", *shape)
        once = milliseconds(test, *groups)
        total = milliseconds(calibrate, test, *groups, method="permutation", standardize=standardize, rng=0)
        label = f"{test.__name__} {shape}{', standardised' if standardize else ''}"
        row(label, f"{once:.2f}", f"{total:.1f}", f"{total / once:.0f}")


def combined_cost(_):
    """Time and memory of `combined` with 999 draws, beside 999 permutations of `li_chen_2012`."""
    header("(n₁, n₂, p)", "combined, ms", "li_chen_2012, ms", "ratio", "peak MB")
    for shape in [(100, 100, 2000), (50_000, 50_000, 5)]:
        groups = draw(np.random.default_rng(0), "Gaussian", *shape)
        ours = milliseconds(two_sample.combined, *groups, rng=0)
        other = milliseconds(calibrate, two_sample.li_chen_2012, *groups, method="permutation", rng=0)
        tracemalloc.start()
        two_sample.combined(*groups, rng=0)
        row(
            str(shape),
            f"{ours:.0f}",
            f"{other:.0f}",
            f"{ours / other:.1f}",
            f"{tracemalloc.get_traced_memory()[1] / 1e6:.0f}",
        )
        tracemalloc.stop()


TABLES = {
    table.__name__: table
    for table in (sizes, naive_sizes, statistics, power, proportional, correlations, one_sample, cost, combined_cost)
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"any of {', '.join(TABLES)}")
    parser.add_argument("--replicates", type=int, default=1000)
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(TABLES):
        parser.error(f"no table {', '.join(sorted(unknown))}; choose from {', '.join(TABLES)}")
    with threadpool_limits(1):
        for name in arguments.tables or TABLES:
            print(f"\n{TABLES[name].__doc__}\n")
            TABLES[name](arguments.replicates)


if __name__ == "__main__":
    main()
