"""Single out the variances and the correlations in which two groups differ, with the false discovery rate held."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from covbench._arrays import Floats, unit_columns
from covbench.effects._entry_scores import score_by_blocks, score_correlations, score_variances
from covbench.methods._core.sampling import SamplingDesign
from covbench.methods._formulas.tails import has_heavy_tails, is_skewed
from covbench.methods._summaries.sample import Sample
from covbench.multiplicity import fdr

MOST_COLUMNS = 3000  # whose correlations are all tested
MOST_LISTED = 1000  # of each kind


class Entry(NamedTuple):
    """A variance or a correlation that differs. Its score is positive if the second group's is larger."""

    kind: str
    variable: str
    other_variable: str
    in_first: float
    in_second: float
    score: float
    p_value: float
    p_adjusted: float


@dataclass(frozen=True)
class Entries:
    """The entries that differ, clearest first within each kind, and how many of each kind differ and were tested."""

    listed: list[Entry]
    counts: dict[str, tuple[int, int]]
    notes: list[str]
    factor: float | None  # the ratio of variances that counts as no difference


def single_out(
    x: Floats, y: Floats, columns: Sequence[str], design: SamplingDesign, alpha: float, factor: float | None = 1
) -> Entries:
    """Test the variances, and apart from them the correlations, and adjust each kind by Benjamini–Hochberg.

    A variance differs if the second group's is not `factor` times the first's. Without a factor, none is tested.
    """
    a, b, p = Sample(x[None]), Sample(y[None]), len(columns)
    units = (
        [] if design.is_series else [unit_columns(s.centred[0]) for s in (a, b)]
    )  # A series is scored by its blocks.
    is_heavy, kinds = any(map(has_heavy_tails, units)), {}
    if factor:
        kinds["variance"] = (
            (b.variances, a.variances, score_variances(a, b, factor, is_heavy)),
            (np.arange(p), np.arange(p)),
        )
    notes = []
    if p > MOST_COLUMNS:
        notes.append(f"Correlations are tested for at most {MOST_COLUMNS:,} columns. Choose some with input.columns.")
    elif p > 1 and min(a.n, b.n) >= 4:
        kinds["correlation"] = score_correlations(a, b, is_heavy), np.triu_indices(p, 1)
        if any(map(is_skewed, units)):
            notes.append("Some columns are skewed, which can hide differences in correlation.")
    if design.is_series:
        notes.append(
            "Entries are judged by how they vary between a few blocks of rows, so only large differences show."
        )
    if factor not in (1, None):
        notes.append(f"Here a variance differs if its ratio is not the overall {factor:.3g}.")
    listed, counts = [], {}
    for kind, (((second,), (first,), (scores,)), (rows, others)) in kinds.items():
        if design.is_series:
            scores, p_values = score_by_blocks(
                a, b, first * (factor if factor and kind == "variance" else 1), second, kind == "variance", design
            )
        else:
            p_values = 2 * special.ndtr(-np.abs(scores))
        adjusted = fdr.benjamini_hochberg(p_values)["qvals"]
        (found,) = np.nonzero(adjusted <= alpha)
        if tested := int(np.isfinite(p_values).sum()):
            counts[kind] = len(found), tested
        for i in found[np.lexsort((-np.abs(scores[found]), p_values[found]))][:MOST_LISTED]:
            values = (float(each[i]) for each in (first, second, scores, p_values, adjusted))
            listed.append(Entry(kind, columns[rows[i]], "" if kind == "variance" else columns[others[i]], *values))
    return Entries(listed, counts, notes, factor)
