"""Check each sample's normality, conditioning and spectrum, for the reader. The recommendation does not use these."""

import math

import numpy as np

from covbench._analysis.samples import Samples
from covbench._arrays import Floats, unit_columns
from covbench._errors import InputError
from covbench._report import Block, Table, Text, texts
from covbench._words import grouped, number, p_text
from covbench.diagnostics import condition_and_rank, eigen_spectrum, mardia

_ROWS_PER_COMPONENT = 5
_MOST_COMPONENTS = 10
_MOST_MARDIA_PRODUCTS = 2e10
_HEADERS = ("sample", "n", "skewness p", "kurtosis z", "kurtosis p", "rank", "condition", "top eigenvalue")
_LEGEND = (
    "Skewness and kurtosis are Mardia's; z is positive for heavy tails. The last column is the largest eigenvalue's "
    "share of the variance of the standardised columns."
)


def check_blocks(samples: Samples) -> list[Block]:
    """Return the part of the report that says what the diagnostics find in each group."""
    rows, p_values, components, warnings = [], [], 0, []
    for name, centred in zip(samples.names, samples.centred, strict=True):
        (n, p), conditioning = centred.shape, condition_and_rank(centred, warn=False)
        rank, condition, count = conditioning["numerical_rank"], conditioning["condition_number"], 0
        if rank < p or n < 2 * p or n * p * min(n, 2 * p**2) > _MOST_MARDIA_PRODUCTS:
            # For Gaussian rows the whitened scores are independent of S, so the tests keep their null laws.
            count = min(rank, _MOST_COMPONENTS, max(n // _ROWS_PER_COMPONENT, 1))
        skewness_p, kurtosis_z, kurtosis_p = _mardia(_leading_scores(centred, count) if count else centred)
        values = eigen_spectrum(unit_columns(centred))["eigenvalues"]
        normality = p_text(skewness_p), number(kurtosis_z, ".1f"), p_text(kurtosis_p)
        spectrum = "singular" if math.isinf(condition) else f"{condition:.3g}", f"{values[0] / (values.sum() or 1):.0%}"
        rows.append([name, f"{n:,}", *normality, f"{rank:,}", *spectrum])
        p_values += [each for each in (skewness_p, kurtosis_p) if not math.isnan(each)]
        components = max(components, count)
        warnings += [(name, text) for text in conditioning["warnings"] if p < n]  # Wide data are singular anyway.
    remarks = [_on_normality(p_values, components), *grouped(warnings)]
    return [Table(_HEADERS, rows, ("sample",)), Text(_LEGEND, "note"), *texts(remarks, "item")]


def _mardia(rows: Floats) -> tuple[float, float, float]:
    try:
        skewness, kurtosis = mardia(rows, exact_moments=True).values()
    except InputError:
        return math.nan, math.nan, math.nan
    return float(skewness.pvalue), float(kurtosis.statistic), float(kurtosis.pvalue)


def _on_normality(p_values: list[float], components: int) -> str:
    if not p_values:
        return "There are too few distinct rows to check normality."
    reduced = f" As S is singular or nearly so, they use up to {components} leading principal components."
    if min(p_values) * len(p_values) <= 0.05:
        verdict = "reject normality (at 0.05, with Bonferroni's correction)"
    else:
        verdict = "do not reject normality, which on few rows is weak evidence for it"
    return f"Mardia's tests {verdict}.{reduced if components else ''}"


def _leading_scores(centred: Floats, count: int) -> Floats:
    n, p = centred.shape
    vectors = np.linalg.eigh(centred @ centred.T if p > n else centred.T @ centred)[1][:, ::-1][:, :count]
    return vectors if p > n else centred @ vectors
