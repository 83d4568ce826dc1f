"""The spatial median and spatial signs, for batches."""

import numpy as np

from covbench._arrays import Floats
from covbench.methods._summaries.sample import mean_row

_TOLERANCE = 1e-10  # of a step, against the typical distance from a row to the median
_PLAIN_STEPS = 6
_MOST_STEPS = 1000
_STEPS_PER_SEARCH = 16
_BISECTIONS = 40
_EPSILON = float(np.finfo(float).eps)


def spatial_signs(rows: Floats, centre: Floats | None = None) -> Floats:
    """Return the unit vector from the centre to each row; a row at the centre gives a zero vector.

    `rows` has shape (batch, n, p). `centre`, of shape (batch, p), is the spatial median unless given.
    """
    offsets = rows - (spatial_median(rows) if centre is None else centre)[:, None]
    lengths = np.sqrt(np.einsum("bij,bij->bi", offsets, offsets))
    offsets /= np.where(lengths > 0, lengths, 1)[..., None]
    return offsets


def spatial_median(rows: Floats) -> Floats:
    """Return, for each sample, the point with the least total distance to the rows, as (batch, p).

    A median that lies on a row is exactly that row. Each sample stops when it has converged, so its
    result does not depend on the rest of the batch.
    """
    moving = np.arange(len(rows))
    with np.errstate(all="ignore"):
        point = _head_start(rows)
        medians = point.copy()
        for number in range(1, _MOST_STEPS + 1):
            moved, spread = _step(rows, point)
            step, point = moved - point, moved
            medians[moving] = point
            negligible = (_TOLERANCE * spread) ** 2 + (4 * _EPSILON) ** 2 * np.vecdot(point, point)
            going = np.vecdot(step, step) > negligible
            if not going.all():
                if not going.any():
                    break
                rows, point, step, moving = rows[going], point[going], step[going], moving[going]
            if number % _STEPS_PER_SEARCH == 0:
                point = _search(rows, point, step)
    return medians


def _head_start(rows: Floats) -> Floats:
    """Return the point after a few of Weiszfeld's plain steps from the mean, which for ordinary data is the median.

    Expanding the squared distances makes a step two matrix-vector products. It loses digits beside a row, but
    only the careful steps that follow decide the result.
    """
    count, _, p = rows.shape
    mean = mean_row(rows)
    centred = rows - mean
    half_norms = np.vecdot(centred, centred)[:, None] / 2
    shift, distances = np.zeros((count, 1, p)), half_norms
    # A step takes about 1 − 1/p of the way, so it is lengthened to match; in a plane that would overshoot.
    stretch = p / (p - 1) if p > 2 else 1
    for _ in range(_PLAIN_STEPS):
        weights = 1 / np.sqrt(distances)
        shift += stretch * (weights @ centred / np.add.reduce(weights, axis=2, keepdims=True) - shift)
        distances = half_norms - shift @ centred.mT + shift @ shift.mT / 2
    return np.where(np.isfinite(shift), mean + shift, mean)[:, 0]


def _search(rows: Floats, point: Floats, step: Floats) -> Floats:
    """Return the best point on the line that continues the last step.

    The iteration's Jacobian has trace 1, so at most one direction converges slowly: that of rows which
    lie close to a line. By now the steps point along it.
    """
    direction = step / np.sqrt(np.vecdot(step, step))[:, None]
    offsets = rows - point[:, None]
    along = offsets @ direction[..., None]
    offsets -= along * direction[:, None]
    along, across = along[..., 0], np.einsum("bij,bij->bi", offsets, offsets)
    low, high = np.zeros((len(rows), 1)), np.maximum(along.max(axis=1, keepdims=True), 0)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        gaps = along - middle
        downhill = (gaps / np.sqrt(gaps**2 + across)).sum(axis=1, keepdims=True) > 0
        low, high = np.where(downhill, middle, low), np.where(downhill, high, middle)
    return point + low * direction


def _step(rows: Floats, point: Floats) -> tuple[Floats, Floats]:
    """Return the next iterate, and the harmonic mean of the distances to the current one.

    Weiszfeld's iteration bounds each distance by a quadratic, and stalls beside a row. This one keeps
    the distance to the nearest row exact, so it can land on that row or leave it in one step.
    """
    offsets = rows - point[:, None]
    squares = np.einsum("bij,bij->bi", offsets, offsets)
    nearest = np.arange(len(rows)), squares.argmin(axis=1)
    anchor = rows[nearest]
    copies = squares == squares[nearest][:, None]
    if np.count_nonzero(copies) > len(rows):
        copies &= (rows == anchor[:, None]).all(axis=2)
    weights = np.where(copies, 0, 1 / np.sqrt(squares))
    total = weights.sum(axis=1, keepdims=True)
    pull = (weights[:, None] @ offsets)[:, 0] - total * offsets[nearest]
    share = 1 - copies.sum(axis=1) / np.sqrt(np.vecdot(pull, pull))
    moved = np.where(share[:, None] > 0, anchor + share[:, None] / total * pull, anchor)
    return moved, rows.shape[1] / total[:, 0]
