"""The correlations of a sample, a strip at a time, so that no p × p matrix need be formed."""

from collections.abc import Iterator

import numpy as np

from covbench._arrays import WORKING_VALUES, Floats, slices
from covbench.methods._core.outcome import Outcome
from covbench.methods._core.procedure import Data
from covbench.methods._summaries.sample import Sample

PERFECT = "two columns are perfectly correlated; drop one of them"


def strips(p: int) -> Iterator[slice]:
    """Yield the columns of each strip."""
    return slices(p, min(max(WORKING_VALUES // (4 * p), 16), 128))


def correlation_strip(s: Sample, strip: slice) -> Floats:
    """Return the correlations of some columns with themselves and all later ones, with 0 in place of each 1."""
    z = s.standardized
    if z.is_wide:
        block = z.centred[..., strip].mT @ z.centred[..., strip.start :] / z.m
    else:
        block = z.cov[:, strip, strip.start :].copy()
    index = np.arange(block.shape[1])
    block[:, index, index] = 0
    return block


def largest_correlation(s: Sample) -> Floats:
    """Return the largest absolute correlation."""
    return np.max([np.abs(correlation_strip(s, strip)).max(axis=(1, 2)) for strip in strips(s.p)], axis=0)


def unless_a_column_is_constant(outcome: Outcome, data: Data) -> Outcome:
    """Refuse samples with a constant column; any other reason would be a symptom of that."""
    for number, s in enumerate(data.samples, 1):
        where = f" in group {number}" * (len(data.samples) > 1)
        reason = f"a column is constant{where}, so it has no correlations; drop it"
        outcome = outcome.unless((s.variances == 0).any(axis=-1), reason, overrule=True)
    return outcome
