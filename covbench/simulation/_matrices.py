"""The covariance structures as plain matrices."""

import math
import os
from collections.abc import Callable

from covbench._arrays import Floats, Seed, as_generator
from covbench._errors import check_count
from covbench.simulation import _structures
from covbench.simulation._roots import Root


def sample_goe(p: int, rng: Seed = None) -> Floats:
    """Draw a matrix from the Gaussian orthogonal ensemble, which is not a covariance.

    Parameters
    ----------
    p : int
        The size of the matrix.
    rng : int or numpy.random.Generator, optional
        The source of randomness.

    Returns
    -------
    numpy.ndarray
        A symmetric p × p matrix of normals, with variance 2 on the diagonal and 1 off it.
    """
    p = check_count("p", p)
    normals = as_generator(rng).standard_normal((p, p))
    return (normals + normals.T) / math.sqrt(2)


def sample_cov_uniform_correlation(K: int, level: str = "low", rng: Seed = None) -> Floats:
    """Draw a correlation matrix whose correlations are each uniform on a range.

    Any two correlations are independent, but not all of them jointly: such a matrix would not be positive
    definite beyond a few dozen variables. Here each variable gets a random half of a circle, and a correlation grows
    linearly with the overlap of two halves. No eigenvalue falls below 1 minus the top of the range, at any size.

    In a study, this is ``covariance=uniform_correlation``.

    Parameters
    ----------
    K : int
        The number of variables.
    level : {"low", "medium", "high"}
        The range: 0 to 0.3, 0.3 to 0.5, or 0.5 to 0.7.
    rng : int or numpy.random.Generator, optional
        The source of randomness.

    Returns
    -------
    numpy.ndarray
        The K × K matrix, with a unit diagonal.
    """
    return _matrix(_structures.uniform_correlation, check_count("K", K), rng, level=level)


def generate_spectral_cov(p: int, rng: Seed = None) -> Floats:
    """Draw a covariance with eigenvalues uniform on 0.5 to 2 and Haar-distributed eigenvectors.

    In a study, this is ``covariance=spectral``.

    Parameters
    ----------
    p : int
        The number of variables.
    rng : int or numpy.random.Generator, optional
        The source of randomness.

    Returns
    -------
    numpy.ndarray
        The p × p covariance matrix.
    """
    return _matrix(_structures.spectral, p, rng)


def generate_toeplitz_cov(p: int, rho: float) -> Floats:
    """Return the matrix with entries ρ^|i−j|, the correlations of an AR(1) series.

    In a study, this is ``covariance=toeplitz``.

    Parameters
    ----------
    p : int
        The number of variables.
    rho : float
        The correlation of neighbours, strictly between −1 and 1.

    Returns
    -------
    numpy.ndarray
        The p × p covariance matrix.
    """
    return _matrix(_structures.toeplitz, p, rho=rho)


def generate_block_diagonal_cov(p: int, block_size: int, rng: Seed = None) -> Floats:
    """Draw a block-diagonal covariance with blocks BBᵀ, where B is square and standard normal.

    In a study, this is ``covariance=block_diagonal``.

    Parameters
    ----------
    p : int
        The number of variables.
    block_size : int
        The variables in a block. If it does not divide p, the last block is smaller.
    rng : int or numpy.random.Generator, optional
        The source of randomness.

    Returns
    -------
    numpy.ndarray
        The p × p covariance matrix.
    """
    return _matrix(_structures.block_diagonal, p, rng, block_size=block_size)


def generate_low_rank_cov(p: int, rank: int, noise_var: float, rng: Seed = None) -> Floats:
    """Draw the covariance BBᵀ + noise_var·I of a factor model, where B is p × rank and standard normal.

    In a study, this is ``covariance=low_rank``.

    Parameters
    ----------
    p : int
        The number of variables.
    rank : int
        The number of factors, at most p.
    noise_var : float
        The variance of the noise, above 0.
    rng : int or numpy.random.Generator, optional
        The source of randomness.

    Returns
    -------
    numpy.ndarray
        The p × p covariance matrix.
    """
    return _matrix(_structures.low_rank, p, rng, rank=rank, noise_var=noise_var)


def generate_sparse_precision_cov(p: int, sparsity: float = 0.2, rng: Seed = None) -> Floats:
    """Draw a covariance whose inverse is sparse.

    The inverse has a unit diagonal. Its other non-zero entries have random places and signs, and sizes
    uniform within a factor of two, on the scale that makes its smallest eigenvalue 0.2.

    In a study, this is ``covariance=sparse_precision``.

    Parameters
    ----------
    p : int
        The number of variables.
    sparsity : float
        The share of the inverse's off-diagonal entries that are not zero, from 0 to 1.
    rng : int or numpy.random.Generator, optional
        The source of randomness.

    Returns
    -------
    numpy.ndarray
        The p × p covariance matrix.
    """
    return _matrix(_structures.sparse_precision, p, rng, sparsity=sparsity)


def generate_marchenko_pastur(p: int, n: int, rng: Seed = None) -> Floats:
    """Draw XᵀX/n for a standard normal n × p matrix X; its spectrum tends to the Marchenko–Pastur law.

    In a study, this is ``covariance=marchenko_pastur``.

    Parameters
    ----------
    p : int
        The number of variables.
    n : int
        The rows of X: at least p, since fewer would give a singular matrix.
    rng : int or numpy.random.Generator, optional
        The source of randomness.

    Returns
    -------
    numpy.ndarray
        The p × p covariance matrix.
    """
    return _matrix(_structures.marchenko_pastur, p, rng, n=n)


def generate_spiked_covariance(
    p: int, spike_eigenvalue: float = 10.0, num_spikes: int = 1, *, rng: Seed = None
) -> Floats:
    """Draw a covariance with a few raised eigenvalues in random directions, and the rest 1.

    In a study, this is ``covariance=spiked``.

    Parameters
    ----------
    p : int
        The number of variables.
    spike_eigenvalue : float
        The value of each raised eigenvalue, above 0.
    num_spikes : int
        How many are raised, at most p.
    rng : int or numpy.random.Generator, optional
        The source of randomness.

    Returns
    -------
    numpy.ndarray
        The p × p covariance matrix.
    """
    return _matrix(_structures.spiked, p, rng, spike_eigenvalue=spike_eigenvalue, num_spikes=num_spikes)


def generate_equicorrelation_cov(p: int, rho: float) -> Floats:
    """Return the matrix with unit variances and one correlation for all pairs.

    In a study, this is ``covariance=equicorrelation``.

    Parameters
    ----------
    p : int
        The number of variables.
    rho : float
        The correlation, strictly between −1/(p − 1) and 1.

    Returns
    -------
    numpy.ndarray
        The p × p covariance matrix.
    """
    return _matrix(_structures.equicorrelation, p, rho=rho)


def generate_sparse_cov(p: int, num_entries: int = 1, value: float = 0.5) -> Floats:
    """Return the identity with a few correlations: variable 1 with 2, 3 with 4, and so on.

    In a study, this is ``covariance=sparse``.

    Parameters
    ----------
    p : int
        The number of variables.
    num_entries : int
        The number of correlated pairs, at most p/2.
    value : float
        Their correlation, strictly between −1 and 1.

    Returns
    -------
    numpy.ndarray
        The p × p covariance matrix.
    """
    return _matrix(_structures.sparse, p, num_entries=num_entries, value=value)


def load_covariance(path: str | os.PathLike[str]) -> Floats:
    """Read a covariance matrix from a file, and refuse it unless it is symmetric and positive definite.

    In a study, this is ``covariance=file``.

    Parameters
    ----------
    path : str or path
        A file in any format that `covbench.datasets.read_table` reads, with or without a header and row names. The
        matrix must be square, with both triangles filled in. If the rows have the columns' names in another order,
        they are put in the order of the columns.

    Returns
    -------
    numpy.ndarray
        The p × p covariance matrix.
    """
    return _structures.root_from_file(path).dense()


def _matrix(structure: Callable[..., Root], p: int, rng: Seed = None, **parameters: object) -> Floats:
    return structure(check_count("p", p), as_generator(rng), **parameters).dense()
