"""Measure every speed target of a study, side by side in one run: python benchmarks/speed.py

Name parts (figure4, wide, six, iterative, workers, command) to run only those. The machine should be idle.
"""

import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial

import numpy as np
from counterparts import COUNTERPARTS
from scipy.linalg import toeplitz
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


def draw_normals(count):
    """Draw as fast as NumPy can: SFC64, into a buffer that stays in the cache."""
    rng, buffer = np.random.Generator(np.random.SFC64(0)), np.empty(2**16)
    for _ in range(count // buffer.size):
        rng.standard_normal(out=buffer)


def plain_loop(tests, covariances, n, replicates):
    rng, factors = np.random.default_rng(0), [np.linalg.cholesky(each).T for each in covariances]
    for _ in range(replicates):
        groups = [rng.standard_normal((n, len(factor))) @ factor for factor in factors]
        for test in tests:
            test(*groups)


def report(work, measured, target):
    print(f"| {work} | {measured} | {target} |", flush=True)


def figure4():
    def ours(law):
        for hypothesis in FIGURE_4:
            for kind, (scenario, _, replicates) in ROWS.items():
                study(
                    f"+experiment={hypothesis}_{kind}",
                    f"scenarios={scenario}",
                    f"replicates={replicates}",
                    f"data={law}",
                )

    def theirs(skipped=()):
        for hypothesis, (names, *covariances) in FIGURE_4.items():
            tests = [COUNTERPARTS[hypothesis, name].theirs for name in names.split() if name not in skipped]
            for groups, (_, ns, replicates) in zip(covariances, ROWS.values(), strict=True):
                for n in ns:
                    plain_loop(tests, groups, n, replicates)

    normals = 6 * 20 * sum(sum(ns) * replicates for _, ns, replicates in ROWS.values())
    rows, wishart, floor = least_seconds(
        partial(ours, "gaussian"), partial(ours, "wishart"), partial(draw_normals, normals)
    )
    need_rows = ("chen_2010", "srivastava_2014", "liu_2014")
    loop, short_loop = least_seconds(theirs, partial(theirs, need_rows), repeats=1)
    report("Figure 4's cells against the loop", f"{loop / rows:.1f}× ({rows:.1f} s against {loop:.0f} s)", "12×")
    report("The same, over drawing the normals", f"{rows / floor:.2f}× ({floor:.1f} s)", "aim 1.3×")
    report(
        "The same cells with `data=wishart`, against the loop",
        f"{loop / wishart:.0f}× ({wishart:.2f} s); {short_loop / wishart:.0f}× a loop without the tests of rows",
        "50×",
    )
    common = ("+experiment=two_sample_power", "data=wishart", "replicates=20000")
    small, large = least_seconds(*(partial(study, *common, f"grid.n={n}") for n in (50, 50000)))
    report("`data=wishart` at n = 50,000, over n = 50", f"{large / small:.2f}×", "independent of n")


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
    for hypothesis, groups in (("identity", 1), ("two_sample", 2)):
        costs = []
        for p in (2000, 10000, 50000):
            replicates = 2_000_000 // (p * groups)
            ours, floor = least_seconds(
                partial(study, *wide_study(hypothesis, p, replicates)), partial(draw_normals, 2 * 10**8)
            )
            costs.append(f"{ours / floor:.2f}×")
        report(
            f"Six {hypothesis} trace tests at n = 100, p = 2,000, 10,000 and 50,000, over the normals",
            ", ".join(costs),
            "2.5×, linear in p",
        )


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


def python(*arguments):
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, *arguments], cwd=folder, check=True, capture_output=True)


def workers():
    command = ("-m", "covbench", "+experiment=two_sample_power", "grid.n=[100,200]", "grid.p=100", "replicates=16000")
    one, two = least_seconds(*(partial(python, *command, f"runner.n_jobs={count}") for count in (1, 2)), repeats=2)
    report("Two workers against one, whole command", f"{one / two:.2f}× ({one:.0f} s against {two:.0f} s)", "1.7×")


def command():
    ours, floor = least_seconds(
        partial(python, "-m", "covbench", "+experiment=identity_power"),
        partial(python, "-c", "import hydra, xarray, scipy.special, matplotlib.pyplot"),
        repeats=7,
    )
    report(
        "`+experiment=identity_power`, whole command, over the imports",
        f"{ours / floor:.2f}× ({ours:.2f} s against {floor:.2f} s)",
        "2.5×",
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {part.__name__: part for part in (figure4, wide, six, iterative, workers, command)}
    print("| Work | Measured | Target |\n|---|---|---|")
    with threadpool_limits(1):
        for name in sys.argv[1:] or parts:
            parts[name]()
