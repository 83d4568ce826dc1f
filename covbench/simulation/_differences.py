"""Differences that are added to a baseline. Each is a function of its root, a generator and parameters.

Each returns the roots of both matrices, since a `ridge` changes the baseline too.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from covbench._arrays import Floats
from covbench._errors import InputError, check_count
from covbench.simulation._arithmetic import for_each
from covbench.simulation._roots import Bumped, Root, dense_root
from covbench.simulation._structures import check_at_most_p, ridge_for


def sparse_difference(
    baseline: Root, rng: Generator, *, num_entries: int = 4, size: object = 0.5, ridge: float | None = None
) -> tuple[Root, Root]:
    """Add `size` to so many random entries above the diagonal, and to their mirror images."""
    rows, columns = np.triu_indices(baseline.p, 1)
    if (count := check_count("num_entries", num_entries, 0)) > len(rows):
        raise InputError(f"num_entries={count} is more than the {len(rows)} pairs at p={baseline.p}. Lower it.")
    chosen = rng.choice(len(rows), count, replace=False)
    return _with_entries(baseline, rows[chosen], columns[chosen], size, ridge, rng)


def block_difference(
    baseline: Root, rng: Generator, *, num_variables: int = 2, size: object = 0.5, ridge: float | None = None
) -> tuple[Root, Root]:
    """Add `size` to every variance and covariance of the first variables."""
    rows, columns = np.triu_indices(check_at_most_p("num_variables", num_variables, baseline.p))
    return _with_entries(baseline, rows, columns, size, ridge, rng)


def rank_one_difference(
    baseline: Root, rng: Generator, *, num_variables: int | None = None, size: object = 1.0, ridge: float | None = None
) -> tuple[Root, Root]:
    """Add `size`·vvᵀ, where v is a random unit vector on the first variables; by default on all."""
    count = baseline.p if num_variables is None else check_at_most_p("num_variables", num_variables, baseline.p)
    direction = np.pad(rng.standard_normal(count), (0, baseline.p - count))
    direction /= np.linalg.norm(direction)
    (amount,) = _sizes(baseline, size, 1, rng)
    if ridge is None and amount >= 0:
        return baseline, Bumped(baseline, np.sqrt(amount) * direction)
    return _with_matrix(baseline, amount * np.outer(direction, direction), size, ridge)


DIFFERENCES: dict[str, Callable[..., tuple[Root, Root]]] = {
    each.__name__: each for each in (sparse_difference, block_difference, rank_one_difference)
}


def _sizes(baseline: Root, size: object, count: int, rng: Generator) -> Floats:
    largest = baseline.diagonal.max() if "largest_variance" in str(size) else 1
    return for_each("size", size, max(count, 1), rng, largest_variance=largest)[:count]


def _with_entries(
    baseline: Root, rows: NDArray[np.intp], columns: NDArray[np.intp], size: object, ridge: float | None, rng: Generator
) -> tuple[Root, Root]:
    difference = np.zeros((baseline.p, baseline.p))
    difference[rows, columns] = difference[columns, rows] = _sizes(baseline, size, len(rows), rng)
    return _with_matrix(baseline, difference, size, ridge)


def _with_matrix(baseline: Root, difference: Floats, size: object, ridge: float | None) -> tuple[Root, Root]:
    first = baseline.dense()
    if ridge is not None:
        first += ridge_for([first, first + difference], ridge) * np.eye(baseline.p)
        baseline = dense_root("The baseline with its ridge", first)
    try:
        return baseline, dense_root("The sum", first + difference)
    except InputError:
        raise InputError(
            f"size={size} leaves the matrix not positive definite at p={baseline.p}. Lower it, or set ridge=0.05."
        ) from None
