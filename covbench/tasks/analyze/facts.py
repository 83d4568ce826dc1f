"""Measure the few facts on which the recommendation rests. None of them compares one group with another."""

import math

import numpy as np

from covbench._arrays import unit_columns
from covbench._errors import InputError
from covbench.diagnostics._normality import kurtosis_moments, whitened
from covbench.methods._calibration.reassigned import contrasts
from covbench.methods._formulas.tails import has_heavy_tails, is_skewed
from covbench.methods._summaries.estimators import excess_kurtosis, is_lost, unbiased_trace2, unbiased_trace_squared
from covbench.methods._summaries.sample import Sample
from covbench.tasks.analyze.dependence import Dependence
from covbench.tasks.analyze.plan import Problem
from covbench.tasks.analyze.recommendation import Facts


def measure(problem: Problem, dependence: Dependence) -> Facts:
    """Return the facts about a problem. For one sample the spectrum is the question, so it is left out."""
    shape = problem.hypothesis, problem.sizes, problem.p, dependence
    if advice := problem.hypothesis.advice:
        return Facts(*shape, advised=tuple(advice(problem.arrays, dependence.block_length is not None)))
    if len(problem.samples) == 1:
        columns = unit_columns(problem.centred[0])
        return Facts(*shape, is_skewed=is_skewed(columns), has_heavy_tails=has_heavy_tails(columns))
    # On a common scale, so that a larger covariance does not pass for a heavier tail.
    lengths = [float(np.linalg.norm(rows)) / math.sqrt(len(rows) - 1) or 1.0 for rows in problem.rotated]
    groups = [rows / length for rows, length in zip(problem.rotated, lengths, strict=True)]
    variances = sum(
        np.einsum("ij,ij->j", rows, rows) / length**2 for rows, length in zip(problem.centred, lengths, strict=True)
    )
    with np.errstate(all="ignore"):
        return Facts(
            *shape,
            excess=_excess([Sample(rows[None]) for rows in groups if len(rows) >= 4]),
            whitened_excess=_whitened_excess(problem),
            evenness=_dimension(Sample(np.concatenate([contrasts(rows) for rows in groups])[None])) / problem.p,
            scale_ratio=float(np.sqrt(np.max(variances) / np.quantile(variances, 0.25, method="lower"))),
        )


def _excess(groups: list[Sample]) -> float:
    spread = sum(s.n * unbiased_trace2(s).item() for s in groups)
    if not groups or is_lost(np.array(spread), 1):
        return math.nan
    return sum(s.n * excess_kurtosis(s).item() for s in groups) / spread


def _whitened_excess(problem: Problem) -> float:
    """Return Mardia's kurtosis less its Gaussian mean, over p, with the shrinkage of small samples undone."""
    p, total = problem.p, 0.0
    for rows in problem.samples:
        n = len(rows)
        try:
            z = whitened(rows)
            mean, variance = kurtosis_moments(n, p, exact=True)
        except InputError:
            return math.nan
        score = (float(np.mean(np.vecdot(z, z) ** 2)) - mean) / math.sqrt(variance)
        total += n * score * math.sqrt(8 * (p + 2) / (p * n))
    return total / sum(problem.sizes)


def _dimension(pooled: Sample) -> float:
    """Estimate (tr Σ)²/tr Σ², the number of directions that share the variance."""
    return (unbiased_trace_squared(pooled) / unbiased_trace2(pooled)).item() if pooled.n >= 4 else math.nan
