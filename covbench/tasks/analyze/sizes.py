"""Measure how often each test rejects when the null is true and the rows are like the user's."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from covbench._arrays import Floats, unit_columns
from covbench.experiment.seeds import chunk_length, generator
from covbench.methods._calibration.permuted import standardized
from covbench.methods._calibration.reassigned import contrasts
from covbench.methods._calibration.redrawn import Redrawing
from covbench.methods._core.hypothesis import Hypothesis
from covbench.methods._core.procedure import Data, Procedure, combine, from_rows
from covbench.methods._summaries.sample import Sample
from covbench.tasks.analyze.costs import takes_rotated
from covbench.tasks.analyze.plan import Problem

_ROWS_TO_WHITEN = 4  # for each column; with fewer, whitening would also flatten the tails


@dataclass(frozen=True)
class Trial:
    """A test whose size is wanted, and what one replicate of it costs."""

    test: Procedure
    replicates: int
    cost: float


def null_sizes(problem: Problem) -> tuple[int, ...]:
    """Return the rows in each sample of a replicate: a group has one contrast fewer than it has rows."""
    return problem.sizes if problem.hypothesis.is_one_sample else tuple(n - 1 for n in problem.sizes)


def null_redrawing(hypothesis: Hypothesis) -> Redrawing | None:
    """Return the family's own way to make a null of the user's rows, if it has one."""
    return next((each.resample for each in hypothesis.schemes if isinstance(each.resample, Redrawing)), None)


def null_p_values(
    problem: Problem, trials: Sequence[Trial], seed: int, advance: Callable[[float], None]
) -> list[Floats]:
    """Return each trial's p-values under the null, with NaN for a failure. A trial's do not depend on the others."""
    p_values = [np.empty(trial.replicates) for trial in trials]
    for rotated in (False, True):
        members = [
            (trial, values)
            for trial, values in zip(trials, p_values, strict=True)
            if takes_rotated(trial.test, problem.sizes, problem.p) == rotated
        ]
        if not members:
            continue
        for start, data in _replicates(problem, rotated, max(trial.replicates for trial, _ in members), seed):
            for trial, values in members:
                if (wanted := min(trial.replicates - start, data.count)) > 0:
                    batch = data if wanted == data.count else _first_of(data, wanted)
                    outcome = trial.test.evaluate(batch, _generators(seed, start))
                    values[start : start + wanted] = outcome.p_value
                    advance(wanted * trial.cost)
    return p_values


def _replicates(problem: Problem, rotated: bool, count: int, seed: int) -> Iterator[tuple[int, Data]]:
    """Yield batches of null data, each with the number of its first replicate."""
    if redrawing := null_redrawing(problem.hypothesis):
        data, length = from_rows([rows[None] for rows in problem.arrays]), chunk_length(sum(problem.sizes) * problem.p)
        for start in range(0, count, length):
            drawn = redrawing.redraw(data, length, generator(seed, "redraws", start), {})
            yield start, from_rows([np.ascontiguousarray(s.rows) for s in drawn.samples])
        return
    is_one = len(problem.samples) == 1
    pool = _standardized(problem.centred[0]) if is_one else _pool(problem, rotated)
    length = chunk_length(pool.size)
    splits = generator(seed, "splits")
    for start in range(0, count, length):
        if is_one:
            groups = [_scrambled(pool, length, generator(seed, "scrambles", start))]
        else:
            order = np.array([splits.permutation(len(pool)) for _ in range(length)])
            groups = [pool[part] for part in np.split(order, np.cumsum(null_sizes(problem))[:-1], axis=1)]
        yield start, combine([_sample(rows, problem.p) for rows in groups])


def _pool(problem: Problem, rotated: bool) -> Floats:
    """Return all the groups' contrasts, on one scale lest a difference in scale pass for heavy tails."""
    if problem.hypothesis.compares_correlations:
        return np.concatenate([contrasts(standardized(rows[None])[0]) for rows in problem.samples])
    variances = np.array([np.einsum("ij,ij->j", rows, rows) / (len(rows) - 1) for rows in problem.centred])
    # Every column has an equal say, or the noise of the largest would be forced on all the others.
    scales = np.mean(variances / np.average(variances, axis=0, weights=null_sizes(problem)), axis=1)
    is_noise = np.abs(scales - 1) < 3 * np.sqrt(2 / np.array(null_sizes(problem)))
    if problem.hypothesis.leaves_free != "scale" and is_noise.all():
        scales[:] = 1
    groups = problem.rotated if rotated else problem.centred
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
