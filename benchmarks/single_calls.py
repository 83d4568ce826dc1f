"""Time every test beside its scikit-covtest counterpart, on one core: python benchmarks/single_calls.py

Name tables (single, wide, batches, shared) to print only those.
"""

import math
import sys
import time
import timeit
import warnings
from functools import partial

import numpy as np
from counterparts import COUNTERPARTS, ours
from threadpoolctl import threadpool_limits

from covbench.methods._catalogue import HYPOTHESES, declarations, find
from covbench.methods._core.procedure import from_rows

WIDE = [
    ("identity", "ledoit_wolf_2002"),
    ("identity", "fisher_2012"),
    ("two_sample", "schott_2007"),
    ("two_sample", "srivastava_2007"),
]
# Iterative and resampling tests, and the length of the batch on which ours is timed.
BATCHES = {
    ("sphericity", "hu_2019"): 64,
    ("proportionality", "eriksen_1987"): 64,
    ("proportionality", "cheng_2019"): 64,
    ("two_sample", "li_2025"): 32,
    ("two_sample", "chang_2017"): 8,
    ("two_sample", "ding_2024"): 2,
}
SIX_TRACE_TESTS = {
    "identity": "ledoit_wolf_2002 nagao_1973 srivastava_2005 chen_2010 srivastava_2014 fisher_2012",
    "sphericity": "john_1971 srivastava_2005 chen_2010 srivastava_2014 ahmad_2015 fisher_2010",
    "two_sample": "schott_2007 li_chen_2012 srivastava_2014 ahmad_2017 srivastava_2007 srivastava_yanagihara_2010",
}


def best_seconds(*calls):
    """Return each call's least CPU time. The calls take turns, so that other load falls on all alike."""
    timers = [timeit.Timer(call, timer=time.process_time) for call in calls]
    best = np.array([timer.timeit(1) for timer in timers])
    for round_number in range(20):
        for index, timer in enumerate(timers):
            # Each call gets about two seconds at most, in stretches of at least 5 ms.
            if (round_number + 1) * best[index] < 2:
                number = math.ceil(0.005 / max(best[index], 1e-5))
                best[index] = min(best[index], timer.timeit(number) / number)
    return best


def draw(hypothesis, *shape, rng=None):
    rng = rng or np.random.default_rng(0)
    return [rng.standard_normal(shape) for _ in range(1 if hypothesis in ("identity", "sphericity") else 2)]


def shape_for(key):
    return (key in COUNTERPARTS and COUNTERPARTS[key].shape) or (200, 20)


def milliseconds(seconds):
    return f"{1e3 * seconds:,.0f}" if seconds >= 0.1 else f"{1e3 * seconds:#.3g}"


def print_heading(title, *columns):
    print(f"\n### {title}\n")
    print_row(*columns)
    print_row(*["---"] * len(columns))


def print_row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def compare(title, keys, shape=None, lengths=None):
    print_heading(title, "Test", "n, p", "covbench, ms", "scikit-covtest, ms", "Times faster", "Note")
    for key in keys:
        n, p = shape or shape_for(key)
        length = lengths[key] if lengths else 1
        batch = draw(key[0], length, n, p)
        single = [rows[0] for rows in batch]
        call = partial(ours(*key), *(batch if lengths else single))
        if key in COUNTERPARTS:
            mine, theirs = best_seconds(call, partial(COUNTERPARTS[key].theirs, *single)) / [length, 1]
            comparison = milliseconds(theirs), f"{theirs / mine:.2f}", COUNTERPARTS[key].note
        else:
            (mine,), comparison = best_seconds(call), ("–", "–", "no counterpart")
        print_row(".".join(key), f"{n}, {p}", milliseconds(mine), *comparison)


def shared():
    """Time a block of a study: drawing it alone, with one trace test, and with six."""
    columns = "Hypothesis", "n, p", "Drawing, ms", "One test / drawing", "Six tests / one"
    print_heading("Trace tests on shared summaries", *columns)
    rng = np.random.Generator(np.random.SFC64(0))

    def block(hypothesis, shape, tests):
        data = from_rows(draw(hypothesis, *shape, rng=rng))
        for test in tests:
            test.evaluate(data, None)

    for hypothesis, names in SIX_TRACE_TESTS.items():
        tests = [find(HYPOTHESES[hypothesis], name).default for name in names.split()]
        for shape in [(32, 200, 20), (1, 100, 2000)]:
            none, one, six = best_seconds(*(partial(block, hypothesis, shape, tests[:k]) for k in (0, 1, 6)))
            cells = f"{1e3 * none:.2f}", f"{one / none:.2f}", f"{six / one:.2f}"
            print_row(hypothesis, f"{shape[1]}, {shape[2]}", *cells)


TABLES = {
    "single": partial(compare, "One call", [(each.hypothesis.name, each.name) for each in declarations()]),
    "wide": partial(compare, "One call on wide data", WIDE, shape=(100, 2000)),
    "batches": partial(compare, "Iterative and resampling tests, for each sample of a batch", BATCHES, lengths=BATCHES),
    "shared": shared,
}


def main():
    names = sys.argv[1:] or TABLES
    if not set(names) <= set(TABLES):
        sys.exit(f"Choose tables from {', '.join(TABLES)}.")
    print("Least CPU time of repeated calls on standard normal data, with one BLAS thread.")
    warnings.filterwarnings("ignore", module="covtest")
    with threadpool_limits(1):
        for name in names:
            TABLES[name]()


if __name__ == "__main__":
    main()
