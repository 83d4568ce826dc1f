"""Time and peak memory to read a CSV of TCGA's shape, with genes in columns and in rows.

Run: python benchmarks/reading.py. Each reading is made in a fresh process, beside pandas.read_csv.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np


def write(path, n, p, transposed):
    """Write values of about twelve digits, an eighth of them zero, as in the UCI file."""
    rng = np.random.default_rng(0)
    values = (rng.uniform(0, 15, (n, p)) * (rng.random((n, p)) > 1 / 8)).round(11)
    samples, genes = [f"sample_{row}" for row in range(n)], [f"gene_{column}" for column in range(p)]
    labels = rng.choice(["BRCA", "LUAD"], n).tolist()
    with path.open("w") as file:
        if transposed:
            print("", *samples, sep=",", file=file)
            print("Class", *labels, sep=",", file=file)
            leading, values = genes, values.T
        else:
            print("", "Class", *genes, sep=",", file=file)
            leading = map(",".join, zip(samples, labels, strict=True))
        for name, row in zip(leading, values, strict=True):
            print(name, ",".join(map(repr, row.tolist())), sep=",", file=file)


def measure(reader, path):
    transposed = path.stem == "rows"
    if reader == "covbench":
        from covbench.datasets import read_table

        start = time.process_time()
        shape = read_table(path, group="Class", transpose=transposed).values.shape
    else:
        import pandas as pd

        start = time.process_time()
        if transposed:  # pandas is spared the row of labels, which would make every column text.
            shape = pd.read_csv(path, index_col=0, skiprows=[1]).to_numpy().T.shape
        else:
            shape = pd.read_csv(path, index_col=0).drop(columns="Class").to_numpy().shape
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(f"  {reader:9} {seconds:5.1f} s of CPU, peak {peak / 1e6:4.0f} MB, shape {shape}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--n", type=int, default=801)
    parser.add_argument("--p", type=int, default=20_531)
    parser.add_argument("--step", nargs=2, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.step:
        step, path = args.step[0], Path(args.step[1])
        if step == "write":
            write(path, args.n, args.p, transposed=path.stem == "rows")
            print(f"Genes in {path.stem}, {path.stat().st_size / 1e6:.0f} MB")
        else:
            measure(step, path)
        return
    with tempfile.TemporaryDirectory() as folder:
        for layout in ("columns", "rows"):
            # A child inherits its parent's peak memory, so even the writing is done apart.
            for step in ("write", "covbench", "pandas"):
                command = [sys.executable, __file__, *sys.argv[1:], "--step", step, f"{folder}/{layout}.csv"]
                subprocess.run(command, check=True)


if __name__ == "__main__":
    main()
