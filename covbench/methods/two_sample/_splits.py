"""A test that compares local eigenvalue statistics over random splits of the rows."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import special

from covbench._arrays import WORKING_VALUES, Floats, slices
from covbench.methods._core import Domain, Generators, Limit, Outcome, declare
from covbench.methods._core.cost import summary_cost
from covbench.methods._formulas.groups import unless_constant
from covbench.methods._summaries.groups import Groups
from covbench.methods.two_sample._hypothesis import TWO_SAMPLE

_MARGIN = 0.05  # how far inside both spectra a split's location must lie
_THRESHOLD = 2.6
_VOTE_RATE = 0.05  # under the null
_TUNING_SPLITS = 500
_BANDWIDTHS = np.arange(1, 31) / 10
_LARGEST_GRAM = 4096


def _split_size(sizes: Sequence[int]) -> int:
    return min(max(sizes) // 2, min(sizes)) - 5


def _cost(sizes: Sequence[int], p: int, *, splits: int, bandwidth: float | None) -> float:
    rows = _split_size(sizes)
    splits += _TUNING_SPLITS if bandwidth is None else 0
    return summary_cost(sizes, p) + splits * (1e-5 + rows**2 * (1.2e-7 + 3e-10 * rows))


@declare(
    TWO_SAMPLE,
    domain=Domain(
        min_n=10,
        limit=Limit(
            "subsamples of 5 to p rows, and they have 5 rows fewer than the smaller group, or than half the larger "
            "if that is less",
            lambda sizes, p: 5 <= _split_size(sizes) <= p,
            allows_wide=True,
        ),
        needs_rows=True,
    ),
    assumptions="independent factors, p far above n, variances near 1",
    aimed_at="a difference in the bulk of the spectrum",
    citation="Ding, Hu and Wang (2024), Two-sample test for covariance matrices in ultra-high dimension, "
    "J. Amer. Statist. Assoc.",
    invariant_to={"rotation", "column_order"},
    caveat="Depends on the units: data with small variances are always rejected. The p-value is our choice.",
    covtest_names=("ding2023_two_sample",),
    check="agrees",
    source="For a fixed bandwidth, the authors' own R package UHDtst (2023) gives the same share of votes, up to Monte "
    "Carlo error.",
    cost=_cost,
)
def ding_2024(g: Groups, generators: Generators, *, splits: int = 100, bandwidth: float | None = None) -> Outcome:
    """Test Σ₁ = Σ₂ by letting random splits of the rows vote.

    The authors give a decision at level 0.05. Our binomial p-value agrees with it at that level, but is discrete
    and far from uniform, because the splits share rows.

    Parameters
    ----------
    splits : int
        The number of splits that vote.
    bandwidth : float, optional
        The width c of the window, in standard deviations of the eigenvalues. By default it is tuned on 500
        further splits. A fixed value is quicker, but may have no power.

    Notes
    -----
    A split draws m rows from the smaller group and two sets of m from the other, where m is 5 less than the most
    that they could give. It takes the eigenvalues of each centred set's Gram matrix over √(mp). The third set
    places a window at its median. The split votes to reject if the first two sets' weighted sums in that window
    differ by more than 2.6, or if the median is not 0.05 inside both their spectra. The statistic is the share of
    votes, and their number is referred to the upper tail of Binomial(splits, 0.05).
    """
    size = _split_size([s.n for s in g.samples])
    smaller, larger = sorted(g.samples, key=lambda s: s.n)
    count = splits + (_TUNING_SPLITS if bandwidth is None else 0)
    votes = np.full(g.count, np.nan)
    usable = np.all([(s.t1 > 0) & np.isfinite(s.n * s.t1) for s in g.samples], axis=0)
    for index in np.flatnonzero(usable).tolist():
        rng = generators(index)
        first = _spectra(smaller.centred[index], count, 1, size, rng)
        spectra = np.concatenate([first, _spectra(larger.centred[index], count, 2, size, rng)], axis=1)
        offsets, efficient = _offsets(spectra)
        width = bandwidth or _tune(offsets[splits:][efficient[splits:]])
        votes[index] = np.count_nonzero(_differ(offsets[:splits], width) | ~efficient[:splits])
    return unless_constant(Outcome(votes / splits, special.bdtrc(votes - 1, splits, _VOTE_RATE), votes), g)


def _spectra(rows: Floats, count: int, sets: int, size: int, rng: np.random.Generator) -> Floats:
    """Return the eigenvalues of disjoint random sets of rows, as (count, sets, size)."""
    n, p = rows.shape
    gram = rows @ rows.T if n <= _LARGEST_GRAM else None
    spectra = np.empty((count, sets, size))
    for part in slices(count, WORKING_VALUES // max(n, sets * size * (p if gram is None else size))):
        orders = rng.permuted(np.tile(np.arange(n), (part.stop - part.start, 1)), axis=1)
        chosen = orders[:, : sets * size].reshape(-1, sets, size)
        if gram is None:
            picked = rows[chosen]
            blocks = picked @ picked.mT
        else:
            blocks = gram.take(n * chosen[..., None] + chosen[..., None, :])
        blocks -= blocks.mean(axis=-1, keepdims=True)
        blocks -= blocks.mean(axis=-2, keepdims=True)
        spectra[part] = np.linalg.eigvalsh(blocks)
    return spectra / np.sqrt(size * p)


def _offsets(spectra: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """Return two sets' eigenvalues, standardised by the third, and whether each split is efficient."""
    guide = spectra[:, 2:]
    gaps = spectra[:, :2] - np.median(guide, axis=-1, keepdims=True)
    efficient = np.minimum(-gaps[..., 0], gaps[..., -1]).min(axis=1) >= _MARGIN
    return gaps / guide.std(axis=-1, ddof=1, keepdims=True), efficient


def _differ(offsets: Floats, bandwidth: float) -> NDArray[np.bool_]:
    """Return whether each split's two window sums differ by more than the threshold."""
    u = offsets / bandwidth
    beyond = np.abs(u) - 1
    terms = np.where(beyond <= 0, u, 0)
    edge = (beyond > 0) & (beyond < 0.05)
    terms[edge] = u[edge] * np.exp(400 - 1 / np.maximum(0.0025 - beyond[edge] ** 2, 0))
    sums = terms.sum(axis=-1)
    return np.abs(sums[:, 0] - sums[:, 1]) > _THRESHOLD


def _tune(offsets: Floats) -> float:
    """Return the first bandwidth at which the vote rate of these efficient splits has settled."""
    if len(offsets) > _TUNING_SPLITS // 10:
        # Counts, and sums for means, keep the comparisons below exact.
        votes = [int(np.count_nonzero(_differ(offsets, width))) for width in _BANDWIDTHS]
        smooth = np.convolve(votes, [1, 1, 1], mode="valid")
        for i in range(len(smooth) - 2):
            if 5 * smooth[i] > smooth.max() and _variance(smooth[: i + 3]) < _variance(smooth[: i + 2]):
                return float(_BANDWIDTHS[i + 2])
    return 2.8


def _variance(counts: NDArray[np.int_]) -> float:
    n = len(counts)
    return float((n * (counts @ counts) - counts.sum() ** 2) / (n * (n - 1)))
