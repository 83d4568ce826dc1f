"""Measure how often each test rejects when the null is true and the rows are like the user's."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from rich.console import Console

from covbench._analysis.costs import takes_rotated
from covbench._analysis.dependence import Dependence
from covbench._analysis.rows import Row
from covbench._analysis.samples import Samples
from covbench._analysis.settings import Settings
from covbench._arrays import Floats, unit_columns
from covbench.experiment.progress import step
from covbench.experiment.results.intervals import NO_ESTIMATE, Estimate, rejection_rate
from covbench.experiment.seeds import chunk_length, generator
from covbench.methods._calibration.calibrated import calibrated
from covbench.methods._calibration.reassigned import contrasts
from covbench.methods._calibration.redrawn import Redrawing
from covbench.methods._core.hypothesis import Hypothesis
from covbench.methods._core.procedure import Data, combine, from_rows
from covbench.methods._summaries.sample import Sample, standardized

_REPLICATES = (2000, 1000, 500, 200)
_ROWS_TO_WHITEN = 4  # for each column; with fewer, whitening would also flatten the tails
_LAW_DRAWS = 1999  # at most, for the null law against which a calibrated size is measured


def with_sizes(
    rows: Sequence[Row], samples: Samples, dependence: Dependence, settings: Settings, console: Console | None
) -> list[Row]:
    """Return the rows, each with its plain test's size or the reason why it has none."""
    planned = [_planned(row, samples, dependence, settings) for row in rows]
    with step(console, "Measuring sizes", sum(row.replicates * row.costs.replicate for row in planned)) as advance:
        found = _null_p_values(samples, planned, settings.seed, advance)
    for index, (row, p_values) in enumerate(zip(planned, found, strict=True)):
        if failed := row.replicates - len(p_values):
            row = row.noting(f"The size leaves out {failed:,} of {row.replicates:,} replicates, which had no answer.")
        if row.replicates:
            planned[index] = replace(row, size=rejection_rate(p_values, settings.alpha), replicates=len(p_values))
    return planned


def size_of_calibrated(row: Row, samples: Samples, dependence: Dependence, settings: Settings) -> Estimate:
    """Return the size of a row's calibrated p-value, whose null law all the replicates can share."""
    row, draws = _planned(row, samples, dependence, settings), min(row.draws, _LAW_DRAWS)
    if not (draws and row.calibration and row.calibration.shares_null and row.replicates):
        return NO_ESTIMATE
    test = calibrated(row.test, row.calibration, draws, samples.hypothesis.leaves_free, null_seed=settings.seed)
    (p_values,) = _null_p_values(samples, [replace(row, test=test)], settings.seed, lambda _: None)
    return rejection_rate(p_values, settings.alpha, draws)


def size_method(hypothesis: Hypothesis) -> str:
    """Return how the sizes were measured."""
    opening = "The size and its verdict judge the plain test, not the hypothesis: how often it rejects a true null, "
    if redrawing := _redrawing(hypothesis):
        return f"{opening}on your rows, with {redrawing.words}."
    if hypothesis.is_one_sample:
        return opening + (
            "on your standardised rows, redrawn with their entries and signs shuffled. "
            "That keeps their tails but not their skewness, and strong correlations can pass for heavy tails."
        )
    return opening + (
        "on random splits of your groups' centred and pooled rows. "
        "Groups that differ greatly in shape make that pool heavy-tailed, and the sizes too high."
    )


def _planned(row: Row, samples: Samples, dependence: Dependence, settings: Settings) -> Row:
    """Return a row with the replicates that it is to have."""
    if row.has_answer and not dependence.is_independent:
        which = (
            "The plain p-value assumes" if row.calibration and row.calibration.for_series else "These p-values assume"
        )
        return row.noting(f"{which} independent rows, and no size is measured.")
    if not row.has_answer or settings.replicates == 0:
        return row
    if row.own_draws:
        return row.noting("No size: a permutation test always holds it on random splits of the rows.")
    if reason := row.test.why_not(_null_sizes(samples), samples.p):
        return row.noting(f"No size: it {reason}, and a group has one contrast fewer than it has rows.")
    counts = [settings.replicates] if settings.replicates else _REPLICATES
    row, count = row.affording("the size", counts, row.costs.replicate, settings.effort)
    return replace(row, replicates=count)


def _null_sizes(samples: Samples) -> tuple[int, ...]:
    """Return the rows in each sample of a replicate: a group has one contrast fewer than it has rows."""
    return samples.sizes if samples.hypothesis.is_one_sample else tuple(n - 1 for n in samples.sizes)


def _redrawing(hypothesis: Hypothesis) -> Redrawing | None:
    """Return the family's own way to make a null of the user's rows, if it has one."""
    return next((each.run for each in hypothesis.calibrations if isinstance(each.run, Redrawing)), None)


def _null_p_values(samples: Samples, rows: Sequence[Row], seed: int, advance: Callable[[float], None]) -> list[Floats]:
    """Return each row's p-values under the null, less the failures. They do not depend on the other rows."""
    p_values = {row: np.empty(row.replicates) for row in rows}
    for rotated in (False, True):
        members = [
            row for row in rows if row.replicates and takes_rotated(row.test, samples.sizes, samples.p) == rotated
        ]
        if not members:
            continue
        for start, data in _replicates(samples, rotated, max(row.replicates for row in members), seed):
            for row in members:
                if (wanted := min(row.replicates - start, data.count)) > 0:
                    batch = data if wanted == data.count else _first_of(data, wanted)
                    p_values[row][start : start + wanted] = row.test.evaluate(batch, _generators(seed, start)).p_value
                    advance(wanted * row.costs.replicate)
    return [values[~np.isnan(values)] for values in p_values.values()]


def _replicates(samples: Samples, rotated: bool, count: int, seed: int) -> Iterator[tuple[int, Data]]:
    """Yield batches of null data, each with the number of its first replicate."""
    if redrawing := _redrawing(samples.hypothesis):
        data, length = from_rows([rows[None] for rows in samples.arrays]), chunk_length(sum(samples.sizes) * samples.p)
        for start in range(0, count, length):
            drawn = redrawing.redraw(data, length, generator(seed, "redraws", start), {})
            yield start, from_rows([np.ascontiguousarray(s.rows) for s in drawn.samples])
        return
    is_one = len(samples.groups) == 1
    pool = _standardized(samples.centred[0]) if is_one else _pool(samples, rotated)
    length = chunk_length(pool.size)
    splits = generator(seed, "splits")
    for start in range(0, count, length):
        if is_one:
            groups = [_scrambled(pool, length, generator(seed, "scrambles", start))]
        else:
            order = np.array([splits.permutation(len(pool)) for _ in range(length)])
            groups = [pool[part] for part in np.split(order, np.cumsum(_null_sizes(samples))[:-1], axis=1)]
        yield start, combine([_sample(rows, samples.p) for rows in groups])


def _pool(samples: Samples, rotated: bool) -> Floats:
    """Return all the groups' contrasts, on one scale lest a difference in scale pass for heavy tails."""
    if samples.hypothesis.compares_correlations:
        return np.concatenate([contrasts(standardized(rows[None])[0]) for rows in samples.groups])
    variances = np.array([np.einsum("ij,ij->j", rows, rows) / (len(rows) - 1) for rows in samples.centred])
    # Every column has an equal say, or the noise of the largest would be forced on all the others.
    scales = np.mean(variances / np.average(variances, axis=0, weights=_null_sizes(samples)), axis=1)
    is_noise = np.abs(scales - 1) < 3 * np.sqrt(2 / np.array(_null_sizes(samples)))
    if samples.hypothesis.leaves_free != "scale" and is_noise.all():
        scales[:] = 1
    groups = samples.rotated if rotated else samples.centred
    return np.concatenate([contrasts(rows) / math.sqrt(each or 1) for rows, each in zip(groups, scales, strict=True)])


def _standardized(centred: Floats) -> Floats:
    """Return rows of mean square 1 that keep the tails, and as little of the covariance as the rows allow."""
    n, p = centred.shape
    rows = unit_columns(centred)
    if n >= _ROWS_TO_WHITEN * p:
        left, values, right = np.linalg.svd(rows, full_matrices=False)
        # Whitening away correlations that are only noise would pull in the very outliers that made them.
        noise = _noise_share(rows)
        rows = left * (values / np.sqrt((1 - noise) * values**2 + noise + 1e-12)) @ right
    return rows / math.sqrt(np.mean(rows**2))


def _noise_share(columns: Floats) -> float:
    """Return the share of the squared correlations of unit columns that is sampling error."""
    squares = columns**2
    total = float(np.sum(np.triu(columns.T @ columns, 1) ** 2))
    noise = float(np.sum(np.triu(squares.T @ squares, 1))) - total / len(columns)
    return 1.0 if total <= noise else max(noise, 0) / (total or 1)


def _scrambled(rows: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Draw rows, and shuffle the entries of each and their signs: the law that results has covariance I exactly."""
    drawn = rows[rng.integers(len(rows), size=(count, len(rows)))]
    rng.permuted(drawn, axis=-1, out=drawn)
    return np.negative(drawn, out=drawn, where=rng.integers(2, size=drawn.shape, dtype=bool))


def _sample(rows: Floats, p: int) -> Sample:
    sample = Sample(rows)
    sample.p = p  # rotated rows leave out columns of zeros, which a null law still counts
    return sample


def _first_of(data: Data, count: int) -> Data:
    return combine([_sample(s.rows[:count], s.p) for s in data.samples])


def _generators(seed: int, start: int) -> Callable[[int], np.random.Generator]:
    return lambda position: generator(seed, "test in a replicate", start + position)
