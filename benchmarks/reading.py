"""Time and peak memory to read a large CSV, with genes in columns and in rows, and a workbook.

Run: python benchmarks/reading.py. Each reading is made in a fresh process, beside pandas.
To measure another checkout on the same files, add --also PATH.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

FILES = ["twelve_digits.csv", "twelve_digits_in_rows.csv", "four_decimals.csv", "counts.csv", "workbook.xlsx"]


def write(path, n, p):
    """Write values of which an eighth are zero, as in the UCI file of TCGA."""
    rng = np.random.default_rng(0)
    if path.suffix == ".xlsx":
        n, p = n // 10, p // 10
    values = (rng.uniform(0, 15, (n, p)) * (rng.random((n, p)) > 1 / 8)).round(11 if "twelve" in path.stem else 4)
    if path.stem == "counts":
        values = rng.poisson(values**2)
    samples, genes = [f"sample_{row}" for row in range(n)], [f"gene_{column}" for column in range(p)]
    labels = rng.choice(["BRCA", "LUAD"], n).tolist()
    if path.suffix == ".xlsx":
        pd.DataFrame(values, samples, genes).assign(Class=labels).to_excel(path)
        return
    with path.open("w") as file:
        if path.stem.endswith("rows"):
            print("", *samples, sep=",", file=file)
            print("Class", *labels, sep=",", file=file)
            leading, values = genes, values.T
        else:
            print("", "Class", *genes, sep=",", file=file)
            leading = map(",".join, zip(samples, labels, strict=True))
        for name, row in zip(leading, values, strict=True):
            print(name, ",".join(map(repr, row.tolist())), sep=",", file=file)


def measure(reader, path):
    from covbench.datasets import read_table

    transposed = path.stem.endswith("rows")
    start = time.process_time()
    if reader != "pandas":
        shape = read_table(path, group="Class", transpose=transposed).values.shape
    elif path.suffix == ".xlsx":
        shape = pd.read_excel(path, engine="openpyxl").shape
    else:  # pandas is spared a row of labels, which would make every column text.
        shape = pd.read_csv(path, skiprows=[1] if transposed else None).shape
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(f"  {reader:9} {seconds:5.1f} s of CPU, peak {peak / 1e6:4.0f} MB, shape {shape}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--n", type=int, default=2000)
    parser.add_argument("--p", type=int, default=20_000)
    parser.add_argument("--files", nargs="+", default=FILES, choices=FILES)
    parser.add_argument("--also", help="another checkout of covbench")
    parser.add_argument("--step", nargs=2, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.step:
        step, path = args.step[0], Path(args.step[1])
        if step == "write":
            write(path, args.n, args.p)
            print(f"{path.name}, {path.stat().st_size / 1e6:.0f} MB")
        else:
            measure(step, path)
        return
    with tempfile.TemporaryDirectory() as folder:
        for name in args.files:
            # A child inherits its parent's peak memory, so even the writing is done apart.
            for step in ("write", "covbench", "pandas", *["other"] * bool(args.also)):
                command = [sys.executable, __file__, *sys.argv[1:], "--step", step, f"{folder}/{name}"]
                subprocess.run(
                    command, check=True, env=os.environ | ({"PYTHONPATH": args.also} if step == "other" else {})
                )


if __name__ == "__main__":
    main()
