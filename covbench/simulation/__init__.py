"""Covariance matrices, and samples from light- and heavy-tailed laws that have them.

These are the generators of a study, as plain functions. Those that return a matrix each name the matching choice of
a study's ``covariance=``. `generate_heavy_tailed_samples` draws rows with a given covariance, from the laws that a
study chooses with ``data=``, and `generate_heavy_tailed_alternative` draws rows that depart from it.

Whatever is random takes `rng`, which is a seed or a NumPy ``Generator``.
"""

from covbench.simulation._matrices import (
    generate_block_diagonal_cov,
    generate_equicorrelation_cov,
    generate_low_rank_cov,
    generate_marchenko_pastur,
    generate_sparse_cov,
    generate_sparse_precision_cov,
    generate_spectral_cov,
    generate_spiked_covariance,
    generate_toeplitz_cov,
    load_covariance,
    sample_cov_uniform_correlation,
    sample_goe,
)
from covbench.simulation._samples import generate_heavy_tailed_alternative, generate_heavy_tailed_samples

__all__ = [
    "generate_block_diagonal_cov",
    "generate_equicorrelation_cov",
    "generate_heavy_tailed_alternative",
    "generate_heavy_tailed_samples",
    "generate_low_rank_cov",
    "generate_marchenko_pastur",
    "generate_sparse_cov",
    "generate_sparse_precision_cov",
    "generate_spectral_cov",
    "generate_spiked_covariance",
    "generate_toeplitz_cov",
    "load_covariance",
    "sample_cov_uniform_correlation",
    "sample_goe",
]
