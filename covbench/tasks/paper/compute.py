"""The matrices, p-values, studies and scans that the paper's figures show."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from covbench._analysis.scan import run_scan
from covbench._arrays import Floats
from covbench.config.keys import default_config
from covbench.experiment.seeds import generator
from covbench.experiment.workers import Workers
from covbench.methods._calibration.shared import PERMUTATION
from covbench.tasks.paper.plan import Paper


def departures(p: int = 10, correlation: float = 0.9) -> dict[str, Floats]:
    """Return Figure 1's two correlation matrices, which are equally far from I in the Frobenius norm."""
    sparse = np.eye(p)
    sparse[0, 1] = sparse[1, 0] = correlation
    dense = np.full((p, p), correlation / math.sqrt(math.comb(p, 2)))
    np.fill_diagonal(dense, 1)
    return {"sparse": sparse, "dense": dense}


def departure_norms(matrices: dict[str, Floats]) -> pd.DataFrame:
    """Return the norms of Σ − I, with a row for each norm and a column for each matrix."""
    gaps = {name: matrix - np.eye(len(matrix)) for name, matrix in matrices.items()}
    columns = {name: [np.linalg.norm(gap), np.abs(gap).max(), np.linalg.norm(gap, 2)] for name, gap in gaps.items()}
    return pd.DataFrame(columns, index=["Frobenius", "Largest entry", "Operator"])


def uniform_pvalues(seed: int) -> Floats:
    """Return the 500 p-values of Figure 3."""
    return generator(seed, "figure 3").random(500)


def run_scans(paper: Paper, workers: Workers) -> dict[str, pd.DataFrame]:
    """Return the paper's scan; and on the sample its calibrated twin, which on TCGA would take minutes."""
    scans = {"The paper's plug-in test": paper.scan}
    if not paper.full_tcga:
        scans["Calibrated by permutation"] = replace(
            paper.scan, calibration=PERMUTATION, draws=default_config()["scan"]["draws"]
        )
    return {name: run_scan(scan, workers) for name, scan in scans.items()}
