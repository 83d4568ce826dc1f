"""How two groups' covariance matrices differ: in which entries, and by how much, with intervals.

`differing_correlations` and `differing_covariances` test each entry, up to a limit of 50 million entries in one call.
`relative_distance`, `log_det_ratio` and `relative_eigenvalues` estimate the size of the difference.
`covbench.analyze` reports such effects for you.

Every function takes two groups of **independent rows**, as arrays or DataFrames, and returns a dict. DataFrames are
aligned by column name. Batches of shape ``(..., n, p)`` give results with the same leading dimensions.

The estimates and Fisher's scores are checked against the R packages DiffCorr, PEtests, heplots and vcvComp.
"""

from covbench.effects._entries import differing_correlations, differing_covariances
from covbench.effects._sizes import log_det_ratio, relative_distance, relative_eigenvalues

__all__ = [
    "differing_correlations",
    "differing_covariances",
    "log_det_ratio",
    "relative_distance",
    "relative_eigenvalues",
]
