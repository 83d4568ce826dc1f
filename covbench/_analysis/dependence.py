"""Find out whether the rows' order matters. Each group is centred and scaled by itself, so none is compared."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy import special

from covbench._analysis.samples import Samples
from covbench._arrays import Floats
from covbench._words import listed
from covbench.methods._core.sampling import INDEPENDENT, SERIES, SamplingDesign, length_ranks
from covbench.methods._summaries.sample import Sample, standardized

OVERRULE = "If the order of the rows means nothing, set analyze.dependence=none."

_FEWEST_ROWS = 20  # in all groups together
_LAGS, _DECAY = 10, 0.85
# A false alarm from the three checks together comes about once in a hundred.
_LEVEL_ALARM, _VOLATILITY_ALARM = 0.002, 3.0
_STRICTER = 1.4  # once a sorted column has explained the order, more is needed to doubt it
_PARTS = 5


@dataclass(frozen=True)
class Dependence:
    """What is known of the rows' order, and a sentence that says so."""

    kind: Literal["independent", "serial", "trending"]
    finding: str
    design: SamplingDesign = INDEPENDENT  # a series only if the family has a calibration for it

    @property
    def is_independent(self) -> bool:
        """Whether the rows can be reordered freely."""
        return self.kind == "independent"

    @property
    def can_be_served(self) -> bool:
        """Whether some calibration suits such rows."""
        return self.is_independent or self.design.is_series


def examine(samples: Samples, stated: SamplingDesign | None = None) -> Dependence:
    """Return the dependence of the rows. A stated design overrules what is seen, though a series must not trend."""
    if stated == INDEPENDENT:
        return Dependence("independent", "The rows are taken as independent, as analyze.dependence=none says.")
    groups = [rows for rows in samples.groups if len(rows) > 2]
    sign = _sign_of_dependence(groups) if sum(map(len, groups)) >= _FEWEST_ROWS else None
    if sign and (keys := _sort_keys(groups)) and not _sign_of_dependence(groups, keys):
        names = listed([samples.columns[each] for each in dict.fromkeys(key for some in keys for key in some)], 3)
        if not stated:
            return Dependence("independent", f"The rows are sorted by {names}, and show no other dependence.")
        return Dependence("trending", f"The rows are sorted by {names}, so they are no stationary series.")
    if sign and (column := _trending_column(groups)) is not None:
        finding = f"Column {samples.columns[column]} trends, or wanders too slowly for so short a series."
        return Dependence("trending", finding)
    if not stated and sign is None:
        return Dependence("independent", "There are too few rows to check that they are independent.")
    if not stated and not sign:
        return Dependence("independent", "The rows show no dependence on their neighbours.")
    finding = (
        f"The rows depend on their neighbours: {sign}." if sign else "The rows are taken as a time series, as asked."
    )
    if not any(each.for_series for each in samples.hypothesis.calibrations):
        return Dependence("serial", finding)
    return Dependence("serial", finding + f" {OVERRULE}" * (not stated), (stated or SERIES).fitted(samples.arrays))


def _sign_of_dependence(groups: Sequence[Floats], keys: Sequence[Sequence[int]] = ()) -> str:
    """Return what neighbouring rows have in common beyond chance and beyond the columns that they are sorted by."""
    together, by_column, volatility = np.zeros(2), np.zeros((2, groups[0].shape[1])), np.zeros(2)
    for rows, sorted_by in zip(groups, keys or [[]] * len(groups), strict=True):
        basis, n = _smooth_basis(rows[:, sorted_by]), len(rows)
        if n < 2 * basis.shape[1] + 2:
            continue
        z = standardized(rows[None])[0]
        z[:, sorted_by] = 0
        lengths = _residuals(length_ranks(z), basis)
        # Clipping keeps two neighbouring outliers from passing for dependence.
        z = _residuals(np.clip(_residuals(z, basis), -2, 2), basis)
        products, s = _excess_products(z, basis, 1), Sample(z[None])
        together += products.sum(), (s.m * (s.m * s.t2 - s.q) / n).item()
        # In a column of rare events, one pair of neighbours would be an alarm.
        by_column += np.where((z**4).mean(axis=0) < 4 * s.variances[0] ** 2, [products, n * s.variances[0] ** 2], 0)
        for lag in range(1, min(_LAGS, n // 10 + 1) + 1):
            excess, variance = _excess_products(lengths, basis, lag).item(), (n - lag) * lengths.var() ** 2
            volatility += _DECAY**lag * excess, _DECAY ** (2 * lag) * variance
    factor, alarm = _STRICTER if keys else 1, -special.ndtri(_LEVEL_ALARM / np.array([2, 2 * by_column.shape[1]]))
    if abs(_score(together)) > factor * alarm[0] or np.abs(_score(by_column)).max() > factor * alarm[1]:
        return "their values are autocorrelated"
    return "large rows come in clusters, as volatile days do" if _score(volatility) > factor * _VOLATILITY_ALARM else ""


def _score(sums: Floats) -> Floats:
    """Return an excess over the root of its variance, or 0 where nothing varies."""
    return sums[0] / np.sqrt(np.where(sums[1] > 1e-9, sums[1], np.inf))


def _excess_products(residuals: Floats, basis: Floats, lag: int) -> Floats:
    """Return each column's sum of products at a lag, less the amount that fitting the basis leaves by itself."""
    variances = np.square(residuals).sum(axis=0) / (len(basis) - basis.shape[1])
    return (residuals[lag:] * residuals[:-lag]).sum(axis=0) + np.vdot(basis[lag:], basis[:-lag]) * variances


def _smooth_basis(keys: Floats) -> Floats:
    """Return orthonormal columns that span a constant, and smooth functions of each key and of its rank."""
    terms = [np.ones((len(keys), 1))]
    for key in standardized(keys[None])[0].T if keys.size else ():
        rank = length_ranks((key - key.min())[:, None])
        terms += [key[:, None], np.abs(key[:, None]), rank, rank**2, rank**3, rank**4]
    vectors, values, _ = np.linalg.svd(np.hstack(terms), full_matrices=False)
    return vectors[:, values > 1e-8 * values[0]]


def _residuals(columns: Floats, basis: Floats) -> Floats:
    return columns - basis @ (basis.T @ columns)


def _sort_keys(groups: Sequence[Floats]) -> list[list[int]]:
    """Return the columns that each group is sorted by, or nothing if none is sorted."""
    found = []
    for rows in groups:
        steps, keys = np.diff(rows, axis=0), []
        # A later key orders only the rows that tie in the earlier ones.
        while len(steps) >= 3 and len(ordered := _ordered_columns(steps)):
            keys.append(int(ordered[np.count_nonzero(steps[:, ordered], axis=0).argmax()]))
            steps = steps[steps[:, keys[-1]] == 0]
        found.append(keys)
    return found if any(found) else []


def _ordered_columns(steps: Floats) -> NDArray[np.intp]:
    """Return the columns that move one way, or else those that do but for a few leaps back, as when rows are added."""
    steps = steps * np.where(np.sign(steps).sum(axis=0) < 0, -1, 1)
    ups, downs = (steps > 0).sum(axis=0), (steps < 0).sum(axis=0)
    if (is_sorted := (ups > 0) & (downs == 0)).any():
        return np.flatnonzero(is_sorted)
    # A rising price index also falls seldom, but by little.
    leaps_back = -np.minimum(steps, 0).sum(axis=0) * ups > 2 * np.maximum(steps, 0).sum(axis=0) * downs
    return np.flatnonzero(leaps_back & (2 * downs <= ups) & (10 * downs <= len(steps)))


def _trending_column(groups: Sequence[Floats]) -> int | None:
    """Return a column that never settles about its mean: it moves in tiny steps, or most of its variance is drift."""
    steps, drift, weight, free = np.zeros((4, groups[0].shape[1]))
    for rows in groups:
        z = standardized(rows[None])[0]
        parts, varies = np.array_split(z, min(_PARTS, len(z))), z.any(axis=0)
        steps += np.square(np.diff(z, axis=0)).sum(axis=0) / 2
        drift += sum(len(part) * part.mean(axis=0) ** 2 for part in parts)
        weight += varies * (len(z) - 1)
        free += varies * (len(parts) - 1)
    # For a random walk, n times (1 − the lag-one autocorrelation) stays near 6 however long it is.
    is_walk = (steps < 15 * len(groups)) & (steps < 0.4 * weight)
    share = (drift - free) / np.maximum(weight - free, 1)
    suspect = is_walk | (share > 0.5) & (drift > 5 * free)
    # Among many short series, a few wander by chance.
    is_clear = suspect.mean() >= 0.2 or (suspect & ((steps < 0.1 * weight) | (share > 0.8))).any()
    return int(np.where(suspect, share, -np.inf).argmax()) if is_clear else None
