"""Checks of p-values against the uniform law, and of data against the assumptions of the tests.

A test that holds its size at every level gives uniform p-values under the null, and `analyze_pvalues` measures the
departure from that. Many covariance tests lose their size when the rows are not normal, which `mardia`,
`henze_zirkler` and `royston` test; check each group separately. `eigen_spectrum` and `condition_and_rank` describe
the sample covariance matrix. The matching figures are in `covbench.plotting`.

Data have a row for each observation. No function builds an n × n array for a long sample, or a p × p array for a
wide one.
"""

from covbench.diagnostics._normality import henze_zirkler, mardia, royston
from covbench.diagnostics._spectrum import condition_and_rank, eigen_spectrum
from covbench.diagnostics._uniformity import analyze_pvalues

__all__ = ["analyze_pvalues", "condition_and_rank", "eigen_spectrum", "henze_zirkler", "mardia", "royston"]
