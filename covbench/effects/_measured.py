"""The effect sizes that an analysis gives for two groups, each with what its interval assumes."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import special

from covbench._arrays import Floats, unit_columns
from covbench._errors import InputError
from covbench.effects._sizes import log_det_ratio, relative_distance, relative_eigenvalues
from covbench.methods._core.sampling import SamplingDesign
from covbench.methods._formulas.tails import has_heavy_tails, is_skewed
from covbench.methods._summaries.groups import add
from covbench.methods._summaries.sample import centre

VARIANCE_RATIO, DISTANCE = "overall variance ratio", "relative distance"

_MOST_COLUMNS_TO_SIMULATE = 20
_FEW_ROWS = 20


class Effect(NamedTuple):
    """An estimate and its interval. The note says if that assumes more than these data allow."""

    estimate: float
    low: float = math.nan
    high: float = math.nan
    note: str = ""


NO_EFFECT = Effect(0.0)


def in_pooled_units(x: Floats, y: Floats) -> list[Floats]:
    """Return the centred groups, with each column divided by its pooled standard deviation."""
    centred = [centre(rows[None])[0] for rows in (x, y)]
    deviations = np.sqrt(np.square(np.concatenate(centred)).sum(axis=0) / (len(x) + len(y) - 2))
    return [rows / np.where(deviations > 0, deviations, 1) for rows in centred]


def measure_effects(x: Floats, y: Floats, design: SamplingDesign, alpha: float, seed: int) -> dict[str, Effect]:
    """Return the effects of `y` against `x` that the shape of the data allows. None depends on the columns' units."""
    x, y = in_pooled_units(x, y)
    n, p, level = min(len(x), len(y)), x.shape[1], 1 - alpha
    is_gaussian = not any(check(unit_columns(rows)) for check in (is_skewed, has_heavy_tails) for rows in (x, y))
    doubt = ""
    if design.is_series:
        doubt = "The interval rests on a few blocks of rows, and may be too narrow."
    elif n < _FEW_ROWS or not is_gaussian:
        doubt = (
            f"With {'so few rows' if is_gaussian else 'skewed or long-tailed columns'}, intervals can be too narrow."
        )
    found = {VARIANCE_RATIO: variance_ratio(x, y, design, alpha)._replace(note=doubt)}
    if p == 1:
        return found
    with suppress(InputError):  # too few rows, or a singular matrix
        found[DISTANCE] = _effect(relative_distance(y, x, level=level), doubt)
        if n >= 2 * p + 2:
            found["log ratio of determinants"] = _effect(log_det_ratio(y, x, level=level), doubt)
        if n >= 5 * p and p <= _MOST_COLUMNS_TO_SIMULATE and alpha >= 0.01:
            ratios = relative_eigenvalues(y, x, level=level, draws=999, rng=seed)
            note = "" if is_gaussian else "The interval assumes Gaussian rows. These are not, so it is too narrow."
            for name, place in (("largest", 0), ("smallest", -1)):
                ends = {key: values[place] for key, values in ratios.items()}
                found[f"{name} variance ratio in any direction"] = _effect(ends, note)
    if design.is_series:
        note = "Only the variance ratio has an interval, as the others would assume independent rows."
        return {
            name: each if name == VARIANCE_RATIO else Effect(each.estimate, note=note) for name, each in found.items()
        }
    return found


def welch(variances: Sequence[Floats], counts: Sequence[int]) -> tuple[Floats, Floats]:
    """Return the standard error of a difference and its degrees of freedom, from each group's variance and blocks."""
    total = add(variances)
    return np.sqrt(total), total**2 / add(each**2 / (count - 1) for each, count in zip(variances, counts, strict=True))


def _effect(result: Mapping[str, float], note: str) -> Effect:
    return Effect(float(result["estimate"]), float(result["low"]), float(result["high"]), note)


def variance_ratio(x: Floats, y: Floats, design: SamplingDesign, alpha: float) -> Effect:
    """Return the ratio of the total variances. Its error comes from blocks, which are single rows if independent."""
    counts, totals, variances = design.units([len(x), len(y)]), [], []
    with np.errstate(all="ignore"):
        for rows, count in zip((x, y), counts, strict=True):
            lengths, starts = np.vecdot(rows, rows), np.arange(count) * len(rows) // count
            means = np.add.reduceat(lengths, starts) / np.diff(starts, append=len(rows))
            totals.append(lengths.sum() / (len(rows) - 1))
            variances.append(np.square(means / lengths.mean() - 1).sum() / (count * (count - 1.0)))
        error, df = welch(variances, counts)
        ratio, factor = totals[1] / totals[0], np.exp(special.stdtrit(df, 1 - alpha / 2) * error)
    return Effect(float(ratio), float(ratio / factor), float(ratio * factor))
