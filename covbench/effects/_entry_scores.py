"""Score the difference in each variance and correlation. A score is positive if the second group's value is larger.

Under heavy tails one long row can fake a difference that the columns' kurtosis does not allow for. A score is then
cut to the one that the entry's own spread gives, which by itself would be too large in a small group.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from covbench._arrays import Floats
from covbench.effects._entries import correlation_scores, upper_products
from covbench.effects._measured import welch
from covbench.methods._core.sampling import SamplingDesign
from covbench.methods._summaries.sample import Sample

_MOST_BLOCKS = 20


def score_variances(a: Sample, b: Sample, factor: float, is_heavy: bool) -> Floats:
    """Return normal scores for the null that each variance of `b` is `factor` times that of `a`."""
    scores = _f_scores(a, b, factor)
    return _no_larger(scores, _variance_scores_by_own_spread(a, b, factor)) if is_heavy else scores


def score_correlations(a: Sample, b: Sample, is_heavy: bool) -> tuple[Floats, Floats, Floats]:
    """Return the correlations of `b`, those of `a`, and normal scores."""
    in_b, in_a, scores = correlation_scores(b, a)
    return in_b, in_a, _no_larger(scores, _scores_by_own_spread([b, a], [in_b, in_a])) if is_heavy else scores


def _mean_squares(rows: Floats) -> Floats:
    return np.square(rows).mean(axis=1)


def _f_scores(a: Sample, b: Sample, factor: float) -> Floats:
    """Return normal scores from Shoemaker's (2003) F test, whose degrees of freedom allow for the kurtosis.

    The kurtosis is that of both groups together, since a small group whose variance is low by chance hides its own.
    """
    with np.errstate(all="ignore"):
        kurtosis = sum((s.n + 2) * _mean_squares(s.centred**2) / _mean_squares(s.centred) ** 2 for s in (a, b)) / (
            a.n + b.n
        )
        # One column's kurtosis is seldom seen whole.
        known = kurtosis[np.isfinite(kurtosis)]
        kurtosis = np.maximum(kurtosis, known.mean() if known.size else np.nan)
        df_a, df_b = (2 * s.n / (kurtosis - (s.n - 3) / s.m) for s in (a, b))
        ratio = b.variances / (factor * a.variances)
        lower, upper = special.fdtr(df_b, df_a, ratio), special.fdtrc(df_b, df_a, ratio)
        return np.sign(upper - lower) * special.ndtri(np.maximum(np.minimum(lower, upper), 1e-300))


def _variance_scores_by_own_spread(a: Sample, b: Sample, factor: float) -> Floats:
    first, second = factor * a.centred**2, b.centred**2
    with np.errstate(all="ignore"):
        return (second.mean(axis=1) - first.mean(axis=1)) / np.sqrt(first.var(axis=1) / a.n + second.var(axis=1) / b.n)


def _no_larger(scores: Floats, bounds: Floats) -> Floats:
    return np.sign(scores) * np.minimum(np.abs(scores), np.abs(bounds))


def _scores_by_own_spread(samples: Sequence[Sample], correlations: Sequence[Floats]) -> Floats:
    """Return the size of each difference in Fisher's z, over a standard error from that entry's own fourth moments."""
    (i, j), variance = np.triu_indices(samples[0].p, 1), np.zeros_like(correlations[0])
    with np.errstate(all="ignore"):
        for s, r in zip(samples, correlations, strict=True):
            (z,) = s.centred / np.sqrt(_mean_squares(s.centred))
            squares, cubes = (z**2).T @ z**2 / s.n, (z**3).T @ z / s.n
            ends = squares[i, i] + squares[j, j] + 2 * squares[i, j]
            variance += (
                (squares[i, j] - r * (cubes[i, j] + cubes[j, i]) + r**2 * ends / 4) / (1 - r**2) ** 2 / (s.n - 3)
            )
        return np.abs(np.arctanh(correlations[0]) - np.arctanh(correlations[1])) / np.sqrt(variance)


def score_by_blocks(
    a: Sample, b: Sample, first: Floats, second: Floats, of_variances: bool, design: SamplingDesign
) -> tuple[Floats, Floats]:
    """Return Welch's t and its p-value for each log variance or Fisher's z, from each block's influence on it."""
    counts, variances = [min(count, _MOST_BLOCKS) for count in design.units([a.n, b.n])], []
    with np.errstate(all="ignore"):
        for s, values, count in zip((a, b), (first, second), counts, strict=True):
            total = np.zeros_like(values)
            for block in np.array_split(s.centred / np.sqrt(_mean_squares(s.centred)), count, axis=1):
                (squares,) = _mean_squares(block)
                if of_variances:
                    total += (squares - 1) ** 2
                else:
                    both = np.add.outer(squares, squares)[np.triu_indices(s.p, 1)]
                    total += ((upper_products(block, 1)[0] - values * both / 2) / (1 - values**2)) ** 2
            variances.append(total / (count * (count - 1.0)))
        error, df = welch(variances, counts)
        scores = (np.log(second / first) if of_variances else np.arctanh(second) - np.arctanh(first)) / error
        return scores, 2 * special.stdtr(df, -np.abs(scores))
