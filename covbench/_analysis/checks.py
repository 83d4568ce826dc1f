"""Check each sample's normality, conditioning and spectrum, for the reader. The recommendation does not use these."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from covbench._analysis.samples import Samples
from covbench._arrays import Floats, unit_columns
from covbench._errors import InputError
from covbench.diagnostics import condition_and_rank, eigen_spectrum, mardia

_ROWS_PER_COMPONENT = 5
_MOST_COMPONENTS = 10
_MOST_MARDIA_PRODUCTS = 2e10


@dataclass(frozen=True)
class Checks:
    """What the diagnostics say of one sample."""

    name: str
    n: int
    skewness_p: float
    kurtosis_z: float
    kurtosis_p: float
    components: int | None  # how many principal components stood in for the columns in Mardia's tests
    rank: int
    condition_number: float
    spectrum: dict[str, Any]
    warnings: tuple[str, ...]

    @property
    def top_share(self) -> float:
        """The largest eigenvalue's share of the variance of the standardised columns."""
        values = self.spectrum["eigenvalues"]
        return float(values[0] / values.sum()) if values[0] else math.nan


def check_samples(samples: Samples) -> list[Checks]:
    """Return the checks of each sample."""
    return [_check(name, rows) for name, rows in zip(samples.names, samples.centred, strict=True)]


def _check(name: str, centred: Floats) -> Checks:
    n, p = centred.shape
    conditioning = condition_and_rank(centred, warn=False)
    rank, components, scores = conditioning["numerical_rank"], None, centred
    if rank < p or n < 2 * p or n * p * min(n, 2 * p**2) > _MOST_MARDIA_PRODUCTS:
        # For Gaussian rows the whitened scores are independent of S, so the tests keep their null laws.
        components = min(rank, _MOST_COMPONENTS, max(n // _ROWS_PER_COMPONENT, 1))
        scores = _leading_scores(centred, components)
    try:
        skewness, kurtosis = mardia(scores, exact_moments=True).values()
        normality = float(skewness.pvalue), float(kurtosis.statistic), float(kurtosis.pvalue)
    except InputError:
        normality = math.nan, math.nan, math.nan
    return Checks(
        name,
        n,
        *normality,
        components,
        rank,
        conditioning["condition_number"],
        # Of the correlations, since the covariances would show little but the column with the largest unit.
        eigen_spectrum(math.sqrt(n - 1) * unit_columns(centred)),
        # That wide data are rank deficient is no news.
        tuple(conditioning["warnings"]) if p < n else (),
    )


def _leading_scores(centred: Floats, count: int) -> Floats:
    n, p = centred.shape
    vectors = np.linalg.eigh(centred @ centred.T if p > n else centred.T @ centred)[1][:, ::-1][:, :count]
    return vectors if p > n else centred @ vectors
