"""Read a covariance matrix from a user's file."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from covbench._arrays import Floats


def read_matrix(path: str | Path, columns: Sequence[str] | None = None) -> Floats:
    """Return the matrix in a .npy file or a CSV file without names."""
    return np.load(path) if Path(path).suffix == ".npy" else np.loadtxt(path, delimiter=",", ndmin=2)
