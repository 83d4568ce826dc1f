"""Checks of p-values against the uniform law, and of data against the assumptions of the tests."""

from covbench.diagnostics._normality import henze_zirkler, mardia, royston
from covbench.diagnostics._spectrum import condition_and_rank, eigen_spectrum
from covbench.diagnostics._uniformity import analyze_pvalues

__all__ = ["analyze_pvalues", "condition_and_rank", "eigen_spectrum", "henze_zirkler", "mardia", "royston"]
