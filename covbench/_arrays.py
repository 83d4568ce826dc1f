"""Turn users' arrays, lists and DataFrames into checked float arrays, and centre, scale or cut those."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from covbench._errors import InputError

Floats: TypeAlias = NDArray[np.float64]
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None

WORKING_VALUES = 2**18  # numbers in a working array: enough to hide Python's overhead, few enough for the cache
_MEND_MISSING = "Drop those rows or fill them in first."


def as_floats(name: str, values: ArrayLike) -> Floats:
    """Return real numbers as float64, with missing ones as NaN; the result may be the input itself."""
    if hasattr(values, "toarray"):
        raise InputError(f"{name} is a sparse matrix. Pass {name}.toarray().")
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths. Give every row the same columns.") from None
    if array.dtype.kind == "O":
        array = _objects_as_floats(name, array, _column_names(values))
    if array.dtype.kind not in "biuf":
        found = {"c": "complex numbers", "M": "dates", "m": "durations"}.get(array.dtype.kind, "text")
        raise InputError(f"{name} holds {found}. Pass real numbers only.")
    array = array.astype(np.float64, copy=False)
    return np.where(values.mask, np.nan, array) if isinstance(values, np.ma.MaskedArray) else array


def as_rows(name: str, values: ArrayLike, *, batch: bool = False) -> Floats:
    """Return finite data of shape (n, p), or (..., n, p) if `batch` allows it."""
    array = as_floats(name, values)
    if array.ndim < 2 or (array.ndim > 2 and not batch):
        as_column = "to_frame()" if hasattr(values, "to_frame") else "reshape(-1, 1)"
        way_out = f" For one variable, pass {name}.{as_column}." if array.ndim == 1 else ""
        raise InputError(
            f"{name} is {array.ndim}-D, but must be 2-D, with a row for each observation "
            f"and a column for each variable.{way_out}"
        )
    if 0 in array.shape[-2:]:
        raise InputError(f"{name} is empty, with shape {array.shape}. Pass at least one row and one column.")
    # One pass clears nearly all data: a sum of squares is finite only if every term is.
    if not (array.flags.c_contiguous and math.isfinite(np.vdot(array, array))) and not np.isfinite(array).all():
        missing = np.isnan(array)
        bad, kind = (missing, "NaN (missing)") if missing.any() else (np.isinf(array), "infinite")
        first = tuple(np.argwhere(bad)[0].tolist())
        raise InputError(f"{name} has {bad.sum()} {kind} value(s), the first at index {first}. {_MEND_MISSING}")
    return array


def as_groups(samples: Sequence[ArrayLike], names: Sequence[str]) -> list[Floats]:
    """Return groups with the same columns and batch shape; DataFrames are aligned by column name."""
    groups = [as_rows(name, sample, batch=True) for name, sample in zip(names, samples, strict=True)]
    labelled = [index for index, sample in enumerate(samples) if _column_names(sample) is not None]
    for index in labelled[1:]:
        order = column_order(names[index], samples[index], names[labelled[0]], samples[labelled[0]])
        if order is not None:
            groups[index] = groups[index][..., order]
    first = groups[0]
    for name, group in zip(names[1:], groups[1:], strict=True):
        if group.shape[-1] != first.shape[-1]:
            raise InputError(
                f"{names[0]} has {first.shape[-1]} columns and {name} has {group.shape[-1]}. "
                "Give every group the same variables, in columns."
            )
        if group.shape[:-2] != first.shape[:-2]:
            raise InputError(
                f"{names[0]} is a batch of shape {first.shape[:-2]} and {name} of shape {group.shape[:-2]}. "
                "Give every group the same leading dimensions."
            )
    return groups


def as_sets(x: ArrayLike, y: ArrayLike) -> list[Floats]:
    """Return two sets of columns on the same rows. DataFrames whose index differs only in order are aligned by it."""
    first, second = as_rows("x", x, batch=True), as_rows("y", y, batch=True)
    if first.shape[:-1] != second.shape[:-1]:
        raise InputError(f"x has shape {first.shape} and y {second.shape}. Give both sets the same rows.")
    ours, theirs = (getattr(each, "index", None) if hasattr(each, "columns") else None for each in (x, y))
    if ours is not None and theirs is not None and not ours.equals(theirs) and theirs.is_unique:
        order = theirs.get_indexer(ours)
        if ours.is_unique and (order >= 0).all():
            return [first, second[order]]
    return [first, second]


def column_order(name: str, frame: object, reference_name: str, reference: object) -> list[int] | None:
    """Return the positions in `frame` of the columns of `reference`, or None if nothing has to move."""
    found, wanted = _column_names(frame), _column_names(reference)
    if found is None or wanted is None or found == wanted:
        return None
    position = {column: index for index, column in enumerate(found)}
    known = set(wanted)
    if position.keys() != known:
        lacking = [column for column in wanted if column not in position]
        extra = [column for column in found if column not in known]
        raise InputError(
            f"{reference_name} and {name} have different columns: {lacking[:5]} only in {reference_name}, "
            f"{extra[:5]} only in {name}. Select the same columns in both."
        )
    if len(position) < len(found) or len(known) < len(wanted):
        raise InputError(f"{reference_name} and {name} repeat a column name, so they cannot be aligned. Rename it.")
    return [position[column] for column in wanted]


def as_generator(rng: Seed, name: str = "rng") -> np.random.Generator:
    """Return a generator from a seed, a generator or None."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(f"{name}={rng!r} must be a non-negative integer, a NumPy Generator or None.") from None


def covariance_factor(name: str, matrix: ArrayLike, p: int | None = None) -> Floats:
    """Return the lower Cholesky factor of a user's covariance matrix, which must be positive definite."""
    array = as_floats(name, matrix)
    if array.ndim != 2 or array.shape[0] != array.shape[1] or array.size == 0 or p not in (None, len(array)):
        wanted = "square" if p is None else f"{p} x {p}"
        raise InputError(f"{name} has shape {array.shape}, but must be a {wanted} covariance matrix.")
    if not np.isfinite(array).all():
        raise InputError(f"{name} has NaN or infinite entries. Give every entry a finite value.")
    deviations = np.sqrt(np.abs(np.diag(array)))
    if (np.abs(array - array.T) > 1e-6 * np.outer(deviations, deviations)).any():
        raise InputError(f"{name} is not symmetric. Pass a covariance matrix, with both triangles filled in.")
    try:
        factor = np.linalg.cholesky(array)
        if (np.diag(factor) ** 2 > singular_below(len(array)) * np.diag(array)).all():
            return factor.astype(np.float64, copy=False)
    except np.linalg.LinAlgError:
        pass
    raise InputError(
        f"{name} is not positive definite: its smallest eigenvalue is {np.linalg.eigvalsh(array)[0]:.3g}. "
        "Remove redundant variables, or add a small amount to the diagonal."
    )


def slices(total: int, size: int) -> Iterator[slice]:
    """Cut range(total) into pieces of `size` items, or of one if that is less."""
    size = max(size, 1)
    return (slice(start, min(start + size, total)) for start in range(0, total, size))


def singular_below(p: int) -> float:
    """Return the share of a column's variance, unexplained by the others, that rounding alone can leave."""
    return 1000 * p * float(np.finfo(float).eps)


def centred(rows: Floats) -> Floats:
    """Return the rows less their mean, with exact zeros in a constant column."""
    # The mean of equal numbers need not equal them; their differences are exactly zero.
    shifted = rows - rows[0]
    shifted -= shifted.mean(axis=0)
    return shifted


def unit_columns(rows: Floats) -> Floats:
    """Return the columns scaled to length 1; a column of zeros stays as it is."""
    # Dividing by the largest entry first keeps the squares in range, whatever the units.
    largest = np.maximum(rows.max(axis=0), -rows.min(axis=0))
    scaled = rows / np.where(largest > 0, largest, 1)
    scaled /= np.where(largest > 0, np.sqrt(np.einsum("ij,ij->j", scaled, scaled)), 1)
    return scaled


def _column_names(values: Any) -> list[Any] | None:
    return list(values.columns) if hasattr(values, "columns") else None


def _objects_as_floats(name: str, array: NDArray[Any], columns: list[Any] | None) -> Floats:
    floats = np.empty(array.shape)
    for index, value in np.ndenumerate(array):
        try:
            if isinstance(value, str | bytes):
                raise TypeError
            floats[index] = np.nan if value is None or type(value).__name__ == "NAType" else float(value)
        except (TypeError, ValueError):
            place = f"in column {columns[index[-1]]!r}" if columns else f"at index {index}"
            kind = "text" if isinstance(value, str | bytes) else "something that is not a number"
            raise InputError(f"{name} holds {kind} {place}: {value!r:.40}. Pass numeric columns only.") from None
    return floats
