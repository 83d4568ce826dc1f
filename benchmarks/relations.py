"""Size and power of the recommended p-value for correlations, independence and repeated measures.

Run: python benchmarks/relations.py [FAMILY ...]. Each data set goes through the whole rule, with the check for
dependent rows. The data are drawn here, and not by the study engine.
"""

import argparse

import numpy as np
from joblib import Parallel, delayed
from scipy import linalg, signal

from covbench._analysis.procedure import Recommended
from covbench.methods._catalogue import HYPOTHESES

LAWS = {
    "Gaussian": lambda rng, n, p: rng.standard_normal((n, p)),
    "t(8)": lambda rng, n, p: rng.standard_normal((n, p)) * np.sqrt(6 / rng.chisquare(8, (n, 1))),
    "log-normal": lambda rng, n, p: (rng.lognormal(size=(n, p)) - np.exp(0.5)) / np.sqrt(np.e * (np.e - 1)),
}
SERIES = {"AR(0.5)": lambda rng, n, p: signal.lfilter([1], [1, -0.5], rng.standard_normal((n + 50, p)), axis=0)[50:]}


def toeplitz(p, rho):
    return linalg.toeplitz(rho ** np.arange(p))


def equal(p, rho):
    return rho + (1 - rho) * np.eye(p)


def coloured(law, rng, n, sigma):
    values, vectors = np.linalg.eigh(sigma)
    return law(rng, n, len(sigma)) @ (vectors * np.sqrt(values) @ vectors.T)


def correlation(law, rng, is_null, sizes, p, structure=toeplitz, rho=0.5, other=0.25):
    rhos = [rho] * (len(sizes) - 1) + [rho if is_null else other]
    groups = [coloured(law, rng, n, structure(p, each)) for n, each in zip(sizes, rhos, strict=True)]
    return [*groups[:-1], groups[-1] * np.geomspace(0.5, 2, p) + 1]


def independence(law, rng, is_null, n, p):
    if is_null:
        return [np.hstack([law(rng, n, 1) for _ in range(p)])]
    return [coloured(law, rng, n, toeplitz(p, 0.2))]


def set_independence(law, rng, is_null, n, a, b, link):
    if is_null:
        return [coloured(law, rng, n, toeplitz(width, 0.5)) for width in (a, b)]
    return np.hsplit(coloured(law, rng, n, equal(a + b, link)), [a])


def repeated_measures(law, rng, is_null, sizes, p, other):
    sigma = equal(p, 0.5) if is_null else toeplitz(p, other)
    return [coloured(law, rng, n, sigma) + group * np.arange(p) for group, n in enumerate(sizes)]


DESIGNS = {
    correlation: [((100, 100), 5), ((50, 150), 20), ((30, 30), 80), ((15, 45), 10, equal, 0.8, 0.5), ((40, 60, 80), 5)],
    independence: [(50, 5), (100, 20), (30, 80)],
    set_independence: [(50, 3, 4, 0.15), (100, 20, 20, 0.04), (30, 80, 80, 0.04)],
    repeated_measures: [
        ((20,), 4, 0.6),
        ((15, 20, 25), 10, 0.25),
        ((30,), 80, 0.25),
        ((8,), 3, 0.8),
        ((8, 8), 3, 0.8),
        ((5, 5, 5, 5), 10, 0.6),
        ((10, 10), 30, 0.5),
        ((15, 15), 30, 0.4),
    ],
}


def recommended(hypothesis, arrays, draws, rng):
    """Return whether the recommended p-value rejects, and whether it comes with a caution or is withheld."""
    choice, outcome = Recommended(hypothesis, draws).answer(arrays, rng)
    return (outcome.p_value.item() <= 0.05, bool(choice.cautions)) if choice else (False, True)


def cell(family, design, law, replicates, draws):
    rng, rates = np.random.default_rng(0), []
    for is_null, count in ((True, replicates), (False, replicates // 4)):
        samples = (family((LAWS | SERIES)[law], rng, is_null, *design) for _ in range(count))
        rates.append(np.mean([recommended(HYPOTHESES[family.__name__], each, draws, rng) for each in samples], axis=0))
    shape = [each for each in design if isinstance(each, int | tuple)]
    (size, warned), (power, _) = rates
    return f"{family.__name__} {shape} {law}: size {size:.3f}, warned {warned:.0%}, power {power:.2f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=[family.__name__ for family in DESIGNS])
    parser.add_argument("--replicates", type=int, default=2000, help="for a size; a power has a quarter")
    parser.add_argument("--draws", type=int, default=99)
    args = parser.parse_args()
    cells = [(family, design, law) for family, designs in DESIGNS.items() for design in designs for law in LAWS]
    cells += [(correlation, design, law) for design in DESIGNS[correlation][:2] for law in SERIES]
    work = (delayed(cell)(*each, args.replicates, args.draws) for each in cells if each[0].__name__ in args.families)
    for line in Parallel(n_jobs=-1, return_as="generator")(work):
        print(line, flush=True)


if __name__ == "__main__":
    main()
