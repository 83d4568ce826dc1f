"""Time an analysis against the table of all its tests, and scan shuffled labels: python benchmarks/analysis.py

An argument names a .npz file with arrays X and y, whose labels are shuffled in place of the bundled sample's.
"""

import sys
import tempfile
import time
import timeit
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import covbench
from covbench.datasets import load_leukemia

SHAPES = [((50, 50), 4), ((100, 100), 20), ((25, 25), 200), ((50, 50, 50), 4), ((100,), 10)]
SHUFFLES = 20


def time_analyses():
    print("| Rows | Columns | `analyze` | `Analysis.run` | Ratio |\n|---|---:|---:|---:|---:|")
    for sizes, p in SHAPES:
        rows = np.random.default_rng(0).standard_normal((sum(sizes), p))
        labels = np.repeat(range(len(sizes)), sizes) if len(sizes) > 1 else None
        whole, answer = (
            min(timeit.repeat(partial(call, rows, labels, progress=False), timer=time.process_time, number=1, repeat=3))
            for call in (covbench.analyze, covbench.Analysis.run)
        )
        print(f"| {', '.join(map(str, sizes))} | {p} | {whole:.2f} | {answer:.2f} | {answer / whole:.2f} |")


def scan_shuffled(x, y, path):
    tables = []
    for seed in range(1000, 1000 + SHUFFLES):
        np.savez(path, X=x, y=np.random.default_rng(seed).permutation(y))
        tables.append(covbench.scan(config={"input": {"path": str(path), "group": "y"}}))
    print(f"\n{sum((each['p_bh'] <= 0.05).any() for each in tables)} of {SHUFFLES} shuffled scans found a block.")
    for level in (0.05, 0.001):
        print(f"Share of blocks with p ≤ {level}: {np.mean([each['p_value'] <= level for each in tables]):.4f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    time_analyses()
    with tempfile.TemporaryDirectory() as folder:
        x, y = (np.load(sys.argv[1])[name] for name in "Xy") if sys.argv[1:] else load_leukemia()
        scan_shuffled(x, y, Path(folder, "shuffled.npz"))
