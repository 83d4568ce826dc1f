"""The paper's experiments. Those of Figures 4, 5 and 6 are the shipped ones, composed as on the command line."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from covbench._arrays import Floats
from covbench._errors import check_count, check_flag
from covbench.config.compose import Config, compose_config
from covbench.datasets._download import is_cached
from covbench.experiment.plan.study import Study, plan_study
from covbench.experiment.run.runner import simulate
from covbench.experiment.seeds import generator
from covbench.experiment.workers import Workers
from covbench.methods._core.declaration import HYPOTHESES
from covbench.tasks.scan.compute import run_scan
from covbench.tasks.scan.plan import Scan, plan_scan

# Each experiment has its own values for all other keys.
_HONOURED = ("task", "paper", "seed", "runner")


@dataclass(frozen=True)
class Paper:
    """The checked plans of the paper's experiments."""

    seed: int
    calibration: dict[str, Study]  # by hypothesis
    power: dict[str, Study]
    mnist: Study
    scan: Scan
    full_mnist: bool
    full_tcga: bool


def plan_paper(config: Config) -> Paper:
    """Check the config and load the data: the full sets if they are cached or may be fetched, else the samples."""
    seed = check_count("seed", config["seed"], 0)
    download = check_flag("paper.download", config["paper"]["download"])
    shared = {"seed": seed, "runner": config["runner"]}
    if config["paper"]["replicates"] is not None:
        shared["replicates"] = check_count("paper.replicates", config["paper"]["replicates"])

    def study(experiment: str, *overrides: str) -> Study:
        return plan_study(compose_config(f"+experiment={experiment}", *overrides) | shared)

    calibration, power = ({each: study(f"{each}_{kind}") for each in HYPOTHESES} for kind in ("calibration", "power"))
    full_mnist, full_tcga = (download or is_cached(name) for name in ("mnist", "tcga"))
    mnist = study("mnist", *["data=mnist"] * full_mnist)
    scan = plan_scan(compose_config(f"+experiment={'tcga' if full_tcga else 'leukemia'}") | shared)
    return Paper(seed, calibration, power, mnist, scan, full_mnist, full_tcga)


def ignored_keys(config: Config) -> list[str]:
    """Return the keys that the user has changed, and that the paper's experiments set for themselves."""
    usual = compose_config()
    return [key for key in config if key not in _HONOURED and config[key] != usual[key]]


def departures(p: int = 10, correlation: float = 0.9) -> dict[str, Floats]:
    """Return Figure 1's two correlation matrices, which are equally far from I in the Frobenius norm."""
    sparse = np.eye(p)
    sparse[0, 1] = sparse[1, 0] = correlation
    dense = np.full((p, p), correlation / math.sqrt(math.comb(p, 2)))
    np.fill_diagonal(dense, 1)
    return {"sparse": sparse, "dense": dense}


def departure_norms(matrices: dict[str, Floats]) -> pd.DataFrame:
    """Return the norms of Σ − I, with a row for each norm and a column for each matrix."""

    def norms(matrix: Floats) -> Iterator[float]:
        difference = matrix - np.eye(len(matrix))
        yield float(np.linalg.norm(difference))
        yield float(np.abs(difference).max())
        yield float(np.linalg.norm(difference, 2))

    columns = {name: list(norms(matrix)) for name, matrix in matrices.items()}
    return pd.DataFrame(columns, index=["Frobenius", "Largest entry", "Operator"])


def uniform_pvalues(seed: int) -> Floats:
    """Return the 500 p-values of Figure 3."""
    return generator(seed, "figure 3").random(500)


def simulate_all(studies: dict[str, Study], workers: Workers) -> dict[str, xr.Dataset]:
    """Return the dataset of each study."""
    return {name: simulate(study, workers) for name, study in studies.items()}


def run_scans(paper: Paper, workers: Workers) -> dict[str, pd.DataFrame]:
    """Return the paper's scan; and on the sample its calibrated twin, which on TCGA would take minutes."""
    scans = {"The paper's plug-in test": paper.scan}
    if not paper.full_tcga:
        scans["Calibrated by permutation"] = replace(paper.scan, calibration="permutation")
    return {name: run_scan(scan, workers) for name, scan in scans.items()}
