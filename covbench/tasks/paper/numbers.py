"""Each number that the scikit-covtest paper prints, beside ours."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from covbench._analysis.scan import rejections
from covbench._arrays import Floats
from covbench.experiment.results.intervals import Z
from covbench.experiment.results.summary import summarize
from covbench.multiplicity import fdr, fwer
from covbench.tasks.paper.plan import Paper

_POWERS = {
    "box_m": {200: 0.803, 400: 1.000},
    "srivastava_2007": {200: 0.623, 400: 0.910},
    "schott_2007 (two-sided)": {200: 0.687, 400: 0.980},
}
_POWER_REPLICATES = 300
_EXAMPLE_P = [0.001, 0.01, 0.03, 0.20, 0.35, 0.45, 0.65, 0.75, 0.85, 0.95]
_EXAMPLE_WEIGHTS = [2, 2, 1, 1, 1, 1, 1, 1, 1, 1]


class Number(NamedTuple):
    """A row of the table. The values are text, with the digits that the paper prints."""

    source: str
    quantity: str
    paper: str
    ours: str
    agreement: str
    note: str = ""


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


def compare_numbers(
    paper: Paper, matrices: dict[str, Floats], power: xr.Dataset, mnist: xr.Dataset, scan: pd.DataFrame
) -> pd.DataFrame:
    """Return the table; `power` is the dataset of the two-sample tests."""
    return pd.DataFrame(
        [*_figure1(matrices), *_figure4(power), *_figure5(paper, mnist), *_figure6(paper, scan), *_example()]
    )


def _exact(source: str, quantity: str, printed: str, ours: float, note: str = "") -> Number:
    shown = f"{ours:.{len(printed.partition('.')[2])}f}"
    return Number(source, quantity, printed, shown, "same" if shown == printed else "differs", note)


def _figure1(matrices: dict[str, Floats]) -> Iterator[Number]:
    norms = departure_norms(matrices)
    ratio = norms["sparse"] / norms["dense"]
    yield _exact("Figure 1", "the dense correlation", "0.134", matrices["dense"][0, 1])
    yield _exact("Figure 1", "largest entry, sparse over dense", "6.7", ratio["Largest entry"])
    yield _exact("Figure 1", "operator norm, dense over sparse", "1.3", 1 / ratio["Operator"])


def _figure4(power: xr.Dataset) -> Iterator[Number]:
    summary = summarize(power).set_index(["scenario", "test", "n"])
    for test, printed_at in _POWERS.items():
        for n, printed in printed_at.items():
            row = summary.loc["h1", test, n]
            ours, replicates = row["rejection_rate"], int(row["n_valid"])
            agreement = "within chance" if within_chance(printed, _POWER_REPLICATES, ours, replicates) else "differs"
            note = f"95% interval {row['ci_low']:.3f} to {row['ci_high']:.3f}"
            yield Number("Figure 4", f"power of {test}, n = {n}", f"{printed:.3f}", f"{ours:.3f}", agreement, note)


def within_chance(first: float, first_trials: int, second: float, second_trials: int) -> bool:
    """Return whether the two-sided score test at 5% accepts that two observed rates have one chance."""
    pooled = (first * first_trials + second * second_trials) / (first_trials + second_trials)
    return abs(first - second) <= Z * math.sqrt(pooled * (1 - pooled) * (1 / first_trials + 1 / second_trials))


def _figure5(paper: Paper, mnist: xr.Dataset) -> Iterator[Number]:
    data = "full MNIST" if paper.full_mnist else "bundled sample"
    for row in summarize(mnist).query("scenario == 'h0'").itertuples():
        note = f"{data}; 95% interval {row.ci_low:.3f} to {row.ci_high:.3f}"
        yield Number("Figure 5", f"size of {row.test}", "", f"{row.rejection_rate:.3f}", "not printed", note)


def _figure6(paper: Paper, scan: pd.DataFrame) -> Iterator[Number]:
    rejected, degenerate = rejections(scan, paper.scan.settings.alpha), int((scan["reason"] != "").sum())
    first, second = paper.scan.samples.sizes
    for quantity, printed, ours, corrected in (
        ("BRCA tumours", 300, first, None),
        ("LUAD tumours", 141, second, None),
        ("genes", 20531, paper.scan.samples.p, None),
        ("blocks", 4106, len(scan), None),
        ("blocks tested", 4106, len(scan) - degenerate, 4076),
        ("rejected by Bonferroni", 23, rejected["Bonferroni"], None),
        ("rejected by BH", 42, rejected["BH"], 41),
        ("rejected by BY", 27, rejected["BY"], 26),
    ):
        note = "" if corrected is None else f"the authors have since corrected it to {corrected}"
        if paper.full_tcga:
            yield _exact("Figure 6", quantity, str(printed), ours, note)
        else:
            yield Number("Figure 6", quantity, str(printed), "", "needs TCGA", note)


def _example() -> Iterator[Number]:
    source = "Example"
    storey = fdr.storey_qvalues(_EXAMPLE_P, pi0_method="min")
    rule = "with pi0_method='min', which is not our default"
    for name, printed, result, note in (
        ("BH", "2", fdr.benjamini_hochberg(_EXAMPLE_P), ""),
        ("BY", "1", fdr.benjamini_yekutieli(_EXAMPLE_P), ""),
        ("weighted BH", "2", fdr.weighted_bh(_EXAMPLE_P, _EXAMPLE_WEIGHTS), ""),
        ("Storey", "2", storey, rule),
    ):
        yield _exact(source, f"rejected by {name}", printed, result["rejected"].sum(), note)
    yield _exact(source, "Storey's pi0", "0.737", storey["pi0"], rule)
    holm = fwer.holm(_EXAMPLE_P)["pvals_adj"]
    for rank, printed in enumerate(["0.01", "0.09", "0.24"]):
        yield _exact(source, f"Holm's adjusted value {rank + 1}", printed, holm[rank])
