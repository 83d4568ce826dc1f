"""How often the check of a table speaks up on clean simulated data.

Run: python benchmarks/checks.py. The laws are those of tests/datasets/test_checks.py.
"""

import argparse
import sys
from pathlib import Path

import numpy as np

from covbench._errors import InputError
from covbench.datasets._table import doubts, table_from_frame

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from datasets.test_checks import LAWS, drawn

SHAPES = [(8, 2), (12, 3), (25, 6), (60, 12), (400, 4), (100, 50), (16, 300), (30, 1)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=100, help="for each law and shape")
    count = parser.parse_args().tables
    rng = np.random.default_rng(1)
    for law in LAWS:
        warned = refused = 0
        for n, p in SHAPES * count:
            try:
                found = doubts(table_from_frame(drawn(rng, law, n, p)))
                warned += bool(found)
            except InputError as error:
                found = [str(error)]
                refused += 1
            for text in found:
                print(f"    ({n}, {p}) {text[:110]}")
        print(f"{law}: of {count * len(SHAPES)} tables, {warned} got a warning and {refused} were refused")


if __name__ == "__main__":
    main()
