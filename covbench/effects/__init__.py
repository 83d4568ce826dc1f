"""How two groups' covariance matrices differ: in which entries, and by how much, with intervals."""

from covbench.effects._entries import differing_correlations, differing_covariances
from covbench.effects._sizes import log_det_ratio, relative_distance, relative_eigenvalues

__all__ = [
    "differing_correlations",
    "differing_covariances",
    "log_det_ratio",
    "relative_distance",
    "relative_eigenvalues",
]
