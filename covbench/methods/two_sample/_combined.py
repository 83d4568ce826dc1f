"""One permutation test over several views of the difference between groups."""

from collections.abc import Sequence

import numpy as np

from covbench._arrays import Floats, slices
from covbench.methods._calibration.aligned import aligned_and_sorted
from covbench.methods._core import Domain, Generators, Outcome, declare
from covbench.methods._core.calibration import counted_draws, resampled_p_value
from covbench.methods._core.cost import summary_cost
from covbench.methods._core.outcome import joined, no_answer
from covbench.methods._core.procedure import Labellings
from covbench.methods._core.sampling import INDEPENDENT
from covbench.methods._summaries.groups import Groups, add
from covbench.methods.two_sample._hypothesis import TWO_SAMPLE
from covbench.methods.two_sample._views import Views

# A few blocks have few labellings, and an equal share of those would hide a mere change in volatility.
_SCALE_IN_BLOCKS = 6
_RUNNERS_UP = 10
_SMALLEST_SUM = 1e-280  # of squares, which below this lose digits to underflow


def _rank_labelling(groups: Sequence[Floats], labellings: Labellings, draws: int, in_blocks: bool = False) -> Outcome:
    """Rank the observed labelling among random ones, in each view and then by the combined score."""
    for number, rows in enumerate(groups, 1):
        if not np.ptp(rows, axis=0).any():
            return no_answer(f"group {number} is constant")
    if not _SMALLEST_SUM < sum(np.vdot(rows, rows) for rows in groups) < np.inf:
        return no_answer("the data are too large or too small to square; rescale them to ordinary units")
    views = Views(groups)
    observed = views.measure(np.arange(float(views.total))[None])
    counts = (batch.stop - batch.start for batch in slices(draws, views.batch_length))
    drawn = (counted_draws(views.measure(labellings(count))) for count in counts)
    scale, *others = map(_reciprocal_ranks, np.concatenate([observed, *drawn], axis=1))
    score = add([scale * (_SCALE_IN_BLOCKS if in_blocks else 1), *others])
    null = score[:1], np.sort(score[1:])
    p_value = resampled_p_value(*null, 1e-9)
    # The score, squeezed below one step, orders the samples that share a p-value.
    return Outcome(score[:1], p_value, score[:1] / (1 + score[:1]) / (1 + draws) - p_value, null=null)


def _reciprocal_ranks(values: Floats) -> Floats:
    """Return the reciprocal ranks, with the winner's lead added to its 1.

    Without the lead, a gross difference in one view would only draw level with the chance winners of the others.
    """
    ranks, (*runners_up, winner) = _ranks(values), np.sort(values)[-_RUNNERS_UP - 1 :]
    spread = np.mean(runners_up) - runners_up[0]
    lead = (winner - runners_up[-1]) / spread if np.isfinite(winner) and spread > 1e-9 * abs(winner) else 0
    return np.where(ranks == 1, 1 + lead, 1 / ranks)


def _ranks(values: Floats) -> Floats:
    """Return how many values are at least as large as each, up to rounding. One with no answer is the largest."""
    values = np.where(np.isfinite(values), values, np.finfo(float).max)
    return len(values) - np.searchsorted(np.sort(values), values - 1e-9 * np.abs(values)).astype(float)


def _cost(sizes: Sequence[int], p: int, *, draws: int) -> float:
    total = sum(sizes)
    # The pooled Gram matrix or a table of the rows' products serves every draw, if one of them fits in memory.
    shared = [4e-10 * total * len(sizes)] * (total <= 2896) + [4e-10 * p**2] * (p <= 40 and total * p**2 <= 2**23)
    per_row = 1e-7 + min(shared, default=4e-10 * p * (p + 100))
    screening = p**2 * (5e-9 + 3e-11 * total)
    return 3e-3 + 10 * summary_cost(sizes, p) + screening + draws * (total * per_row + 3e-8 * min(p**2, 1000))


@declare(
    TWO_SAMPLE,
    domain=Domain(min_n=4, many_groups=True, needs_rows=True),
    assumptions="independent rows, and groups with similar tails",
    aimed_at="any difference: in scale, in shape, or in a few entries",
    citation="covbench's own construction; the shrinkage is that of Ledoit and Wolf (2004), J. Multivariate Anal. 88, "
    "365–411",
    invariant_to={"row_order", "column_order", "units", "column_units"},
    caveat="It can reject equal covariances when the groups differ greatly in their skewness or their tails.",
    check="none",
    source="The test is our own, so no other software has it. It rests on a separate implementation of the same "
    "formulas, and on simulation.",
    cost=_cost,
    permutes=_rank_labelling,
)
def combined(g: Groups, generators: Generators, *, draws: int = 999) -> Outcome:
    """Test equal covariances by permuting the groups' labels, with four views of their difference at once.

    This is our own construction, and the test that `covbench.analyze` recommends. It takes any number of groups
    and of columns, and needs no Gaussian data. For rows in time order, use
    ``calibrate(combined, x, y, method="serial")``.

    Parameters
    ----------
    draws : int
        The number of permutations. No p-value is below 1/(draws + 1).

    Notes
    -----
    Each group is shifted by its columns' 35% trimmed means. A column with a fifth of its values at one end, such as
    a binary one, is lined up by that end instead, unless the groups' means then clearly differ. Each column is
    divided by its pooled standard deviation. Every permuted group is centred afresh. Whitening uses the pooled
    Ledoit–Wolf estimate.

    1. Scale: the spread of the groups' log total variances on whitened rows, each weighted by its precision.
    2. Shape: Σnᵢnⱼ‖Σᵢ/tr Σᵢ − Σⱼ/tr Σⱼ‖² over the pairs of groups, estimated without bias and divided by its noise.
    3. The same on whitened rows.
    4. One entry: the largest between-group χ² of an entry of Σᵢ/tr Σᵢ. A covariance loses twice the log of its
       rank among the pooled correlations, so that the entries most likely to differ are searched most closely.
       With more than 64 columns, only the 600 most promising entries are searched.

    Rows longer than 1.4 times the median whitened length, or 3 times for the first view, are shortened to that,
    which keeps the power under heavy tails and outliers. Beyond 400 rows the limits grow with √n, so that large
    samples compare the covariances themselves.

    Each labelling is ranked in each view, and the statistic is the sum of the reciprocals
    of its ranks. The winner of a view also gets its lead over the second, divided by the mean lead of the next ten
    over the last of them. The p-value is the share of the 1 + draws labellings whose sum is at least the observed
    one. Under the serial calibration the first view counts six times.
    """
    outcomes = []
    for index in range(g.count):
        groups = aligned_and_sorted([s.rows[index] for s in g.samples])
        outcomes.append(_rank_labelling(groups, INDEPENDENT.labellings(groups, generators(index)), draws))
    return joined(outcomes)
