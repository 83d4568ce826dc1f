"""Time and peak memory of whole commands as a study grows: python benchmarks/scaling.py (Linux or macOS)"""

import os
import subprocess
import sys
import tempfile
import time

USUAL = ("+experiment=two_sample_power", "replicates=2000")
WIDE = ("tests=paper_two_sample", "covariance@baseline=toeplitz", "covariance.rho=0.4", "grid.n=100", "grid.p=5000")
CASES = {
    "14 cells, 1 replicate": (*USUAL, "replicates=1"),
    "14 cells, 2,000 replicates": USUAL,
    "14 cells, 20,000 replicates": (*USUAL, "replicates=20000"),
    "140 cells, 2,000 replicates": (*USUAL, "grid.p=[15,16,17,18,19,21,22,23,24,25]"),
    "14 cells, 200,000 replicates, `data=wishart`": (*USUAL, "replicates=200000", "data=wishart"),
    "n = 100, p = 5,000, two groups, 50 replicates": (*WIDE, "replicates=50"),
    "n = 100, p = 5,000, two groups, 500 replicates": (*WIDE, "replicates=500"),
}


def measure(overrides):
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        arguments = [sys.executable, "-m", "covbench", *overrides, "runner.n_jobs=1"]
        process = subprocess.Popen(arguments, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0, overrides
        return time.perf_counter() - began, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


if __name__ == "__main__":
    print("| Study, in one process | Seconds | Peak MB |\n|---|---:|---:|")
    for title, overrides in CASES.items():
        print("| {} | {:.1f} | {:.0f} |".format(title, *measure(overrides)), flush=True)
