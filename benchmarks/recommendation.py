"""Measure the size and power of the p-value that `analyze` recommends, its choice included, as Markdown tables.

Run ``python benchmarks/recommendation.py [TABLE ...] [--replicates N]``; each table takes some minutes.
"""

import argparse
import functools
import warnings
from collections import Counter

import numpy as np
from threadpoolctl import threadpool_limits

import covbench.methods
from covbench.datasets import load_iris, load_mnist_sample
from covbench.datasets._table import Table
from covbench.experiment.draw.real_rows import standardized_pixels
from covbench.experiment.plan.methods import read_methods
from covbench.methods._calibration.schemes import PAIRS
from covbench.methods._catalogue import HYPOTHESES, family
from covbench.methods._core.procedure import from_rows
from covbench.tasks.analyze.compute import new_row, recommend, run_analysis
from covbench.tasks.analyze.facts import measure
from covbench.tasks.analyze.plan import pose
from covbench.tasks.analyze.settings import Settings

DRAWS = 99
LEVEL = 0.05


def gaussian(rng, n, p):
    return rng.standard_normal((n, p))


def multivariate_t(rng, n, p):
    return rng.standard_normal((n, p)) * np.sqrt(3 / rng.chisquare(5, (n, 1)))


def exponential(rng, n, p):
    return rng.exponential(size=(n, p)) - 1


def lognormal(rng, n, p):
    return (rng.lognormal(size=(n, p)) - np.sqrt(np.e)) / np.sqrt(np.e * (np.e - 1))


def mnist(rng, n, p):
    """Distinct zeros, standardised as in the paper, at p of the pixels that vary."""
    rows = _zeros()
    return rows[np.ix_(rng.choice(len(rows), n, replace=False), rng.permutation(rows.shape[1])[:p])]


@functools.cache
def _zeros():
    images, digits = load_mnist_sample()
    rows = standardized_pixels(images[digits == 0])
    return rows[:, rows.any(axis=0)]


LAWS = {"Gaussian": gaussian, "t(5)": multivariate_t, "exponential": exponential, "log-normal": lognormal}


def toeplitz(p, rho):
    return np.linalg.cholesky(rho ** np.abs(np.subtract.outer(range(p), range(p)))).T


# Each gives A, for rows zA.
ROOTS = {
    "I": np.eye,
    "T(0.3)": lambda p: toeplitz(p, 0.3),
    "T(0.9)": lambda p: toeplitz(p, 0.9),
    "scales": lambda p: toeplitz(p, 0.3) * np.geomspace(1, 2500, p),
    "iris": lambda _: np.linalg.cholesky(np.cov(load_iris()[0][50:100].T)).T,
}
NULL_DESIGNS = [
    ((6, 9), 3, "I"),
    ((8, 10), 100, "I"),
    ((30, 35), 1, "I"),
    ((20, 20), 10, "I"),
    ((25, 75), 100, "T(0.3)"),
    ((20, 30), 400, "T(0.3)"),
    ((15, 25), 4, "iris"),
    ((60, 100), 5, "T(0.3)"),
    ((30, 45), 13, "scales"),
    ((20, 30), 50, "T(0.9)"),
    ((10, 12, 15), 3, "I"),
    ((40, 50, 60), 4, "iris"),
    ((15, 20, 30), 200, "T(0.3)"),
    ((10, 10, 12, 12, 15, 15), 20, "I"),
]
# Sizes, p, the covariance of all groups but the last, and the last one's root.
ALTERNATIVES = [
    ((20, 30), 10, "T(0.3)", "T(0.75)", lambda p: toeplitz(p, 0.75)),
    ((20, 30), 10, "T(0.3)", "2·T(0.3)", lambda p: 2**0.5 * toeplitz(p, 0.3)),
    ((60, 100), 5, "T(0.3)", "T(0.6)", lambda p: toeplitz(p, 0.6)),
    ((60, 100), 5, "T(0.3)", "1.5·T(0.3)", lambda p: 1.5**0.5 * toeplitz(p, 0.3)),
    ((40, 60), 200, "T(0.3)", "T(0.55)", lambda p: toeplitz(p, 0.55)),
    ((30, 45), 13, "scales", "T(0.65), scaled", lambda p: toeplitz(p, 0.65) * np.geomspace(1, 2500, p)),
    ((30, 45), 10, "T(0.9)", "T(0.78)", lambda p: toeplitz(p, 0.78)),
    ((40, 50, 60), 4, "T(0.3)", "T(0.65)", lambda p: toeplitz(p, 0.65)),
    ((20, 30, 40), 100, "T(0.3)", "T(0.6)", lambda p: toeplitz(p, 0.6)),
]
ONE_SAMPLE_DESIGNS = [(10, 3), (50, 4), (100, 20), (20, 100)]


def problem_of(groups, hypothesis):
    names = tuple(map(str, range(len(groups))))
    labels = np.repeat(names, [len(rows) for rows in groups])
    values = np.concatenate(groups)
    return pose(
        Table(values, tuple(map(str, range(values.shape[1]))), labels, names, {}, 0, (), ""), HYPOTHESES[hypothesis]
    )


@functools.cache
def all_tests(hypothesis):
    return read_methods("all", HYPOTHESES[hypothesis], 0)


def recommended(groups, hypothesis, seed):
    """Return the recommended p-value and the choice behind it; NaN and None if there is none."""
    try:
        problem = problem_of(groups, hypothesis)
    except ValueError:  # a few pixels can all be constant
        return np.nan, None
    rows = [new_row(method, problem) for method in all_tests(hypothesis)]
    choice = recommend(problem, measure(problem), rows, Settings(LEVEL, seed, DRAWS))
    return (rows[0].p_value_calibrated, choice) if choice else (np.nan, None)


def null_groups(rng, law, sizes, root, hypothesis):
    """Return groups with unequal means and, for proportionality, unequal scales."""
    rows = law(rng, sum(sizes), len(root))
    groups = np.split(rows if law is mnist else rows @ root, np.cumsum(sizes)[:-1])
    return [(1 + i * (hypothesis == "proportionality")) * rows + 3 * i for i, rows in enumerate(groups)]


def rate(results):
    """Return the rejection rate among the data sets that got a recommendation, and the share that used pairs."""
    answered = [(p_value, choice) for p_value, choice in results if choice]
    if not answered:
        return "none"
    rejected = np.mean([p_value <= LEVEL for p_value, _ in answered])
    pairs = np.mean([choice.scheme is PAIRS for _, choice in answered])
    declined = 1 - len(answered) / len(results)
    return f"{rejected:.3f} ({pairs:.0%}{f'; {declined:.0%} none' if declined >= 0.005 else ''})"


def usual_test(results):
    return Counter(choice.test if choice else "none" for _, choice in results).most_common(1)[0][0]


def show(*cells, header=False):
    print("|", " | ".join(map(str, cells)), "|", flush=True)
    if header:
        print("|---" * len(cells) + "|")


def sizes_table(hypothesis, replicates):
    laws = LAWS | {"MNIST": mnist}
    show("Groups", "p", "Σ", "Usual test", *laws, header=True)
    for number, (sizes, p, name) in enumerate(NULL_DESIGNS):
        if hypothesis == "proportionality" and (p == 1 or (len(sizes) > 2 and p >= min(sizes))):
            continue
        root, cells = ROOTS[name](p), []
        for place, law in enumerate(laws.values()):
            rng = np.random.default_rng([number, place])
            draw = functools.partial(null_groups, rng, law, sizes, root, hypothesis)
            cells.append([recommended(draw(), hypothesis, seed) for seed in range(replicates)])
        show(", ".join(map(str, sizes)), p, name, usual_test(cells[0]), *map(rate, cells))


def power_table(hypothesis, replicates):
    """Compare with the best general test, chosen with hindsight and given its true critical value."""
    rivals = ["box_m", "schott_2001", "li_chen_2012", "schott_2007", "eriksen_1987", "ahmad_2022", "tsukuda_2019"]
    tests = {
        name: family(HYPOTHESES[hypothesis])[name].default for name in rivals if name in family(HYPOTHESES[hypothesis])
    }
    show("Groups", "p", "Σ", "Last group", "Usual test", "Power", "Best test", "Its power", header=True)
    for number, (sizes, p, name, other, last_root) in enumerate(ALTERNATIVES):
        usable = {key: test for key, test in tests.items() if not test.why_not(sizes, p)}
        if not usable or (hypothesis == "proportionality" and "·" in other):
            continue
        rng, root = np.random.default_rng(number), ROOTS[name](p)
        null = [rng.standard_normal((replicates, n, p)) @ root for n in sizes]
        groups = [rng.standard_normal((replicates, n, p)) @ root + 3 for n in sizes[:-1]]
        groups.append(rng.standard_normal((replicates, sizes[-1], p)) @ last_root(p))
        results = [recommended([rows[i] for rows in groups], hypothesis, i) for i in range(replicates)]
        powers = {}
        for key, test in usable.items():
            under_null, observed = (test.evaluate(from_rows(each), None).extremity for each in (null, groups))
            powers[key] = np.mean(observed > np.quantile(under_null, 1 - LEVEL))
        best = max(powers, key=powers.get)
        design = ", ".join(map(str, sizes)), p, name, other
        show(*design, usual_test(results), rate(results), best, f"{powers[best]:.3f}")


def one_sample_table(replicates):
    """Give the size and, from whole analyses of one data set in 100, the share that warn of it."""
    show("Hypothesis", "n", "p", *LAWS, header=True)
    for hypothesis in ("sphericity", "identity"):
        methods = read_methods(["xu_2025"], HYPOTHESES[hypothesis], 0)
        for number, (n, p) in enumerate(ONE_SAMPLE_DESIGNS):
            cells = []
            for place, law in enumerate(LAWS.values()):
                rng = np.random.default_rng([number, place])
                batch = law(rng, replicates * n, p).reshape(replicates, n, p) + 3
                # The choice depends on the shape alone, so one call serves a cell.
                test = getattr(getattr(covbench.methods, hypothesis), recommended([batch[0]], hypothesis, 0)[1].test)
                size = np.mean(covbench.methods.calibrate(test, batch, draws=9999, rng=rng).pvalue <= LEVEL)
                settings = Settings(draws=999, replicates=500)
                analyses = [run_analysis(problem_of([x], hypothesis), methods, settings) for x in batch[::100]]
                cells.append(f"{size:.3f} ({np.mean([bool(each.cautions) for each in analyses]):.0%})")
            show(hypothesis, n, p, *cells)


TABLES = {
    "equality": functools.partial(sizes_table, "two_sample"),
    "equality_power": functools.partial(power_table, "two_sample"),
    "proportionality": functools.partial(sizes_table, "proportionality"),
    "proportionality_power": functools.partial(power_table, "proportionality"),
    "one_sample": one_sample_table,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(TABLES)}; by default all")
    parser.add_argument("--replicates", type=int, default=2000)
    arguments = parser.parse_args()
    with threadpool_limits(1), warnings.catch_warnings(action="error"):
        for table in arguments.tables or TABLES:
            print(f"\n{table}: {arguments.replicates} data sets a cell, {DRAWS} draws for groups, level {LEVEL}\n")
            TABLES[table](arguments.replicates)
