"""Measure every speed target of a study, side by side in one run: python benchmarks/speed.py

Name parts, such as figure4 or workers, to run only those. It needs a git clone, and an idle machine.
"""

import sys
import time
import warnings
from functools import partial

import numpy as np
from counterparts import COUNTERPARTS
from scipy.linalg import toeplitz
from sides import TODAY, command, released_tree, session
from threadpoolctl import threadpool_limits

import covbench

POWER_NS = (50, 75, 100, 150, 200, 300, 400)
# Figure 4 at ten times the paper's replicates: scenario, sizes and replicates of each row of panels.
ROWS = {"calibration": ("h0", (200,), 5000), "power": ("h1", POWER_NS, 3000)}
TRACE_TESTS = {
    "identity": "ledoit_wolf_2002,nagao_1973,srivastava_2005,chen_2010,srivastava_2014,fisher_2012",
    "two_sample": "schott_2007,li_chen_2012,srivastava_2014,ahmad_2017,srivastava_2007,srivastava_yanagihara_2010",
}
ITERATIVE = {
    ("sphericity", "hu_2019"): 2000,
    ("proportionality", "eriksen_1987"): 2000,
    ("proportionality", "cheng_2019"): 1000,
    ("two_sample", "li_2025"): 500,
    ("two_sample", "chang_2017"): 200,
    ("two_sample", "ding_2024"): 20,
}


def band(rho):
    return toeplitz(rho ** np.arange(20))


# For each hypothesis: its tests, and the groups' covariances under h0 and h1.
FIGURE_4 = {
    "identity": ("ledoit_wolf_2002 chen_2010 srivastava_2014", [band(0)], [np.diag([1.8] * 2 + [1] * 18)]),
    "sphericity": ("bartlett_1937 srivastava_2005 chen_2010", [3 * band(0)], [band(0.15)]),
    "proportionality": ("liu_2014 tsukuda_2019", [band(0.3), 2 * band(0.3)], [band(0.3), band(0.12)]),
    "two_sample": ("box_m srivastava_2007 schott_2007", [band(0.3)] * 2, [band(0.3), band(0.45)]),
}


def least_seconds(*calls, repeats=3):
    """Return each call's least wall time. The calls take turns, so that a drift in the machine falls on all."""
    times = np.empty((repeats, len(calls)))
    for turn, index in np.ndindex(times.shape):
        began = time.perf_counter()
        calls[index]()
        times[turn, index] = time.perf_counter() - began
    return times.min(axis=0)


def study(*overrides):
    return covbench.run("runner.n_jobs=1", *overrides)


def plain_loop(tests, covariances, n, replicates):
    rng, factors = np.random.default_rng(0), [np.linalg.cholesky(each).T for each in covariances]
    for _ in range(replicates):
        groups = [rng.standard_normal((n, len(factor))) @ factor for factor in factors]
        for test in tests:
            test(*groups)


def report(work, measured, target):
    print(f"| {work} | {measured} | {target} |", flush=True)


def against_release(work, studies, target):
    """Report how many times the release's speed we reach, and return our seconds."""
    with session(TODAY) as today, released_tree() as tree, session(tree) as release:
        ours, theirs = least_seconds(partial(today, studies), partial(release, studies), repeats=5)
    report(work, f"{theirs / ours:.2f}× ({ours:.2f} s against {theirs:.2f} s)", target)
    return ours


def figure4_studies(law):
    return [
        [f"+experiment={hypothesis}_{kind}", f"scenarios={scenario}", f"replicates={replicates}", f"data={law}"]
        for hypothesis in FIGURE_4
        for kind, (scenario, _, replicates) in ROWS.items()
    ]


def figure4():
    def theirs():
        for hypothesis, (names, *covariances) in FIGURE_4.items():
            tests = [COUNTERPARTS[hypothesis, name].theirs for name in names.split()]
            for groups, (_, ns, replicates) in zip(covariances, ROWS.values(), strict=True):
                for n in ns:
                    plain_loop(tests, groups, n, replicates // 10)  # the loop is slow, and its rate is steady

    ours = against_release("Figure 4's cells", figure4_studies("gaussian"), "2×; aim 3×")
    loop = 10 * least_seconds(theirs)[0]
    report("The same, against the loop", f"{loop / ours:.1f}× ({loop:.0f} s)", "aim 30×")


def multivariate_t():
    against_release("The same with `data=multivariate_t`", figure4_studies("multivariate_t"), "1.7×")


def wishart():
    # By themselves these studies are too short to load Numba, until a session has repeated them.
    against_release("The same with `data=wishart`", figure4_studies("wishart"), "1.5×")
    common = ("+experiment=two_sample_power", "data=wishart", "replicates=20000")
    small, large = least_seconds(*(partial(study, *common, f"grid.n={n}") for n in (50, 50000)))
    report("`data=wishart` at n = 50,000, over n = 50", f"{large / small:.2f}×", "1×")


def permutation():
    tests = "tests=two_sample", "tests.methods=[{name:li_chen_2012,calibration:permutation}]"
    studies = [[*tests, "grid.n=50", "grid.p=100", "replicates=300"]]
    against_release("li_chen_2012 with `calibration: permutation` at (50, 50, 100)", studies, "1.5×")


def wide_study(hypothesis, p, replicates):
    tests = f"tests={hypothesis}", f"tests.methods=[{TRACE_TESTS[hypothesis]}]"
    baseline = ["covariance@baseline=toeplitz", "baseline.rho=0.2"] if hypothesis == "two_sample" else []
    return (
        *tests,
        *baseline,
        "covariance=toeplitz",
        "scenarios=h1",
        "grid.n=100",
        f"grid.p={p}",
        f"replicates={replicates}",
    )


def wide():
    against_release("Six two-sample trace tests at n = 100, p = 2,000", [wide_study("two_sample", 2000, 500)], "1.5×")
    for hypothesis, groups in (("identity", 1), ("two_sample", 2)):
        studies = (wide_study(hypothesis, p, 1_000_000 // (p * groups)) for p in (2000, 10000, 50000))
        costs = ", ".join(f"{10 * each:.1f}" for each in least_seconds(*(partial(study, *each) for each in studies)))
        report(f"Six {hypothesis} trace tests at p = 2,000, 10,000 and 50,000", f"{costs} ns a value", "linear in p")


def six():
    for hypothesis, names in TRACE_TESTS.items():
        one = f"tests.methods={names.partition(',')[0]}"
        cells = {"n = 100, p = 2,000": wide_study(hypothesis, 2000, 500)}
        cells["Figure 4's cells"] = (f"+experiment={hypothesis}_power", f"tests.methods=[{names}]", "replicates=2000")
        for title, overrides in cells.items():
            many, single = least_seconds(partial(study, *overrides), partial(study, *overrides, one))
            report(f"Six {hypothesis} trace tests over one, {title}", f"{many / single:.2f}×", "1.3×")


def iterative():
    for (hypothesis, name), replicates in ITERATIVE.items():
        counterpart = COUNTERPARTS[hypothesis, name]
        n, p = counterpart.shape or (200, 20)
        entry = ",".join(f"{key}:{value}" for key, value in {"name": name, **counterpart.options}.items())
        overrides = (
            f"tests={hypothesis}",
            f"tests.methods=[{{{entry}}}]",
            f"grid.n={n}",
            f"grid.p={p}",
            "scenarios=h0",
        )
        groups = [np.eye(p)] * (1 if hypothesis == "sphericity" else 2)
        few = 5 if name == "eriksen_1987" else replicates // 4  # their loop is slow, and its rate is steady
        ours, theirs = least_seconds(
            partial(study, *overrides, f"replicates={replicates}"),
            partial(plain_loop, [counterpart.theirs], groups, n, few),
        ) / (replicates, few)
        report(
            f"{name} in a study at n = {n}, p = {p}, against the loop",
            f"{theirs / ours:.1f}× ({1000 * ours:.2f} ms a replicate)",
            "1×",
        )


def workers():
    run = partial(command, TODAY, "+experiment=two_sample_power", "grid.n=[100,200]", "grid.p=100", "replicates=15000")
    one, two = least_seconds(*(partial(run, f"runner.n_jobs={count}") for count in (1, 2)), repeats=2)
    report("Two workers against one, whole command", f"{one / two:.2f}× ({two:.0f} s against {one:.0f} s)", "1.8×")


def short_command():
    with released_tree() as tree:
        runs = (partial(command, each, "+experiment=identity_power") for each in (TODAY, tree))
        ours, theirs = least_seconds(*runs, repeats=11)
    measured = f"{theirs / ours:.2f}× ({ours:.2f} s against {theirs:.2f} s)"
    report("`+experiment=identity_power`, whole command", measured, "1×")


def memory():
    def bytes_each(tree):
        # 42 p-values for each replicate. The smaller run is long enough for all that a process loads.
        run = partial(command, tree, "+experiment=two_sample_power", "data=wishart", "runner.n_jobs=1")
        return (run("replicates=245000")[1] - run("replicates=5000")[1]) / (42 * 240000)

    with released_tree() as tree:
        measured = f"{bytes_each(TODAY):.0f} bytes; the release takes {bytes_each(tree):.0f}"
    report("Peak memory for each of 10⁷ p-values", measured, "45 bytes")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    # Memory comes first, because Linux counts this process's peak so far into that of its children.
    every = memory, figure4, multivariate_t, wishart, wide, permutation, workers, short_command, six, iterative
    print("| Work | Measured | Target |\n|---|---|---|")
    with threadpool_limits(1):
        for part in every:
            if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
                part()
