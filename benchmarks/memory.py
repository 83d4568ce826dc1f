"""Measure each test's peak memory on very wide and very tall data: python benchmarks/memory.py

Each call runs in a process of its own, on one core. The peak is the whole process's: Python, NumPy and the
data included. Needs Linux or macOS.
"""

import importlib
import multiprocessing
import resource
import sys
import time

import numpy as np
from threadpoolctl import threadpool_limits

from covbench.methods._catalogue import declarations

WIDE, TALL = (100, 100_000), (200_000, 2)
# These look at every entry of S, or at a band of it, so their time is not linear in p.
WIDE_FOR = {
    "max_entry": (100, 10_000),
    "cai_2013": (100, 10_000),
    "yu_2024": (100, 10_000),
    "he_2018": (100, 2000),
    "chang_2017": (100, 500),
}


def measure(hypothesis, name, sizes, p):
    """Return the peak of resident memory in megabytes, and the call's CPU seconds."""
    test = getattr(importlib.import_module(f"covbench.methods.{hypothesis}"), name)
    rng = np.random.default_rng(0)
    groups = [rng.standard_normal((n, p)) for n in sizes]
    with threadpool_limits(1):
        start = time.process_time()
        test(*groups)
        seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6, seconds


def main():
    print(f"Peak memory of the process and CPU time. Wide is (n, p) = {WIDE} unless stated; tall is {TALL}.\n")
    print("| Test | Wide, MB | Wide, s | Tall, MB | Tall, s |")
    print("|---" * 5 + "|")
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for each in declarations():
            cells = [f"{each.hypothesis}.{each.name}"]
            if each.name in WIDE_FOR:
                cells[0] += f" (p = {WIDE_FOR[each.name][1]:,})"
            for n, p in (WIDE_FOR.get(each.name, WIDE), TALL):
                sizes = [n] if each.is_one_sample else [n, n]
                if each.default.why_not(sizes, p):
                    cells += ["–", "–"]
                else:
                    megabytes, seconds = pool.apply(measure, (each.hypothesis.name, each.name, sizes, p))
                    cells += [f"{megabytes:.0f}", f"{seconds:.2f}"]
            print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
