"""Time each multiple-testing procedure on up to a million p-values: python benchmarks/multiplicity.py"""

import time
import timeit
from functools import partial

import numpy as np

from covbench.multiplicity import fdr, fwer

LENGTHS = (10_000, 100_000, 1_000_000)
RESAMPLES = 19


def calls(m):
    """Return each procedure with its input: m tests, a tenth of them with small p-values."""
    rng = np.random.default_rng(0)
    p = rng.random(m)
    p[::10] **= 8
    further = {
        "weighted_bh": (p, rng.random(m)),
        "romano_wolf": (rng.normal(size=m), rng.normal(size=(RESAMPLES, m))),
    }
    return {
        name: partial(getattr(module, name), *further.get(name, (p,)))
        for module in (fdr, fwer)
        for name in module.__all__
    }


def main():
    seconds = {}
    for m in LENGTHS:
        for name, call in calls(m).items():
            seconds.setdefault(name, []).append(min(timeit.repeat(call, timer=time.process_time, number=1, repeat=3)))
    print(f"CPU seconds, best of 3; romano_wolf has {RESAMPLES} resamples.\n")
    print("| Procedure |", " | ".join(f"m = {m:,}" for m in LENGTHS), "|")
    print("|---" * (len(LENGTHS) + 1) + "|")
    for name, row in seconds.items():
        print(f"| `{name}` |", " | ".join(f"{value:.4f}" for value in row), "|")


if __name__ == "__main__":
    main()
