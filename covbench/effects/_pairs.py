"""Check the two groups of an effect, and give its results the shape of their batch."""

from typing import Any

from numpy.typing import ArrayLike

from covbench._arrays import Floats, as_groups
from covbench._errors import InputError
from covbench.methods._summaries.sample import Sample


def as_pair(name: str, x: ArrayLike, y: ArrayLike, min_n: int) -> tuple[Sample, Sample, tuple[int, ...]]:
    """Return the two groups as batches of samples, and the batch's own shape."""
    groups = as_groups([x, y], ["x", "y"])
    first, second = (Sample(rows.reshape(-1, *rows.shape[-2:])) for rows in groups)
    if min(first.n, second.n) < min_n:
        raise InputError(f"{name} needs n >= {min_n} in both groups, but has n = {first.n}, {second.n}. Add rows.")
    if first.out_of_range.any() or second.out_of_range.any():
        raise InputError("The data vary on a scale above 1e25 or below 1e-25. Rescale them to ordinary units.")
    return first, second, groups[0].shape[:-2]


def shaped(shape: tuple[int, ...], **results: Floats) -> dict[str, Any]:
    """Return arrays whose first axis is the batch with the batch's shape, and a lone number as a float."""
    arrays = {key: values.reshape((*shape, *values.shape[1:])) for key, values in results.items()}
    return {key: values if values.ndim else values.item() for key, values in arrays.items()}
