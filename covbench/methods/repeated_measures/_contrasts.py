"""The pooled residuals of repeated measures, and their orthonormal contrasts between occasions."""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from covbench._arrays import Floats, unit_columns
from covbench._errors import InputError
from covbench.methods._calibration.reassigned import contrasts, from_contrasts
from covbench.methods._core.declaration import Matrix
from covbench.methods._core.domain import Domain, Limit
from covbench.methods._core.outcome import Outcome
from covbench.methods._core.procedure import Data
from covbench.methods._summaries.estimators import is_lost
from covbench.methods._summaries.linalg import inner
from covbench.methods._summaries.sample import FactorSample, Sample

NO_VARIATION = "no subject's profile differs from another's by more than a constant; check the columns"


def degrees_of_freedom(sizes: Sequence[int]) -> int:
    """Return ν, the degrees of freedom of the pooled S."""
    return sum(sizes) - len(sizes)


def pooled(data: Data) -> Sample:
    """Return the sample whose S is that of all groups together."""
    if len(data.samples) == 1:
        return data.samples[0]
    residuals = np.concatenate([s.centred for s in data.samples], axis=1)
    return FactorSample(residuals, degrees_of_freedom([s.n for s in data.samples]) + 1)


def contrasted(data: Data, given: Matrix | None) -> tuple[Sample, NDArray[np.bool_]]:
    """Return the sample whose S is E = CSCᵀ, and where that is no more than rounding."""
    s = pooled(data)
    e = FactorSample(to_contrasts(s.centred, given), s.n)
    return e, is_lost(e.t1 * s.m, 1e-12 * inner(s.centred, s.centred))


def checked(outcome: Outcome, is_flat: NDArray[np.bool_], given: Matrix | None) -> Outcome:
    """Refuse samples without contrasts, and warn of rows that are no contrasts."""
    if given and np.abs(orthonormal(given).sum(axis=1)).max() > 1e-3:
        text = "the rows of contrasts do not sum to zero, so the subjects' own levels are tested too"
        outcome = replace(outcome, warnings=dict.fromkeys(range(len(is_flat)), text))
    return outcome.unless(is_flat, NO_VARIATION)


def to_contrasts(rows: Floats, given: Matrix | None) -> Floats:
    """Return Cx for each row x. The default contrasts need no matrix."""
    return np.ascontiguousarray(contrasts(rows.mT).mT) if given is None else rows @ orthonormal(given).T


def to_occasions(values: Floats, given: Matrix | None) -> Floats:
    """Return Cᵀv for each row v."""
    return from_contrasts(values.mT).mT if given is None else values @ orthonormal(given)


@functools.lru_cache(maxsize=8)
def orthonormal(given: Matrix) -> Floats:
    """Return orthonormal rows with the span of a user's contrasts."""
    rows = unit_columns(np.array(given).T).T
    if np.linalg.matrix_rank(rows) < len(rows):
        raise InputError(
            f"The {len(rows)} rows of contrasts are not independent. Give a row for each contrast, with a weight for "
            "each occasion, and leave out any that the others imply."
        )
    return np.linalg.qr(rows.T).Q.T


def contrast_domain(given: Matrix | None, *, fewest: int, invertible: bool = False) -> Domain:
    """Return the domain of a statistic that needs so many contrasts, and perhaps an E that can be inverted."""
    count = None if given is None else len(orthonormal(given))
    if count is not None and count < fewest:
        raise InputError("With one contrast sphericity always holds, so there is nothing to test. Give at least two.")

    def holds(sizes: Sequence[int], p: int) -> bool:
        needed = max(2, (count or p - 1) * invertible)
        return degrees_of_freedom(sizes) >= needed and (given is None or p == len(given[0]))

    needs = f"Σ(nᵢ − 1) >= {(count or 'p − 1') if invertible else 2}"
    return Domain(
        min_n=2,
        min_p=fewest + 1 if given is None else 1,
        why_min_p="with two occasions sphericity always holds" * (fewest > 1),
        limit=Limit(
            f"a column for each of the {len(given[0])} in contrasts, and {needs}" if given else needs,
            holds,
            not invertible,
        ),
        many_groups=True,
    )
