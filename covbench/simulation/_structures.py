"""The covariance structures. Each is a function of p, a generator and its parameters, and returns a root."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.random import Generator

from covbench._arrays import Floats
from covbench._errors import InputError, check_choice, check_count, check_number
from covbench.simulation import _roots as roots
from covbench.simulation._arithmetic import evaluate, for_each, numbers
from covbench.simulation._banded import Banded, MovingAverage
from covbench.simulation._laws import wishart_rows
from covbench.simulation._roots import Root
from covbench.simulation._toeplitz import Toeplitz

_Builder = TypeVar("_Builder", bound=Callable[..., Root])

STRUCTURES: dict[str, Callable[..., Root]] = {}
ROOTS = ("cholesky", "symmetric")
_WIDTH_PARAMETER: dict[str, str] = {}
_OWN_ROOTS: dict[str, Sequence[str]] = {}

# Arrays of the root's own size that are alive at once while it is built or inverted, LAPACK's included.
_COPIES = 8
_CORRELATION_RANGES = {"low": (0.0, 0.3), "medium": (0.3, 0.5), "high": (0.5, 0.7)}


def structure(*kinds: str, width: str = "") -> Callable[[_Builder], _Builder]:
    """Register a structure under its function's name, with those of the `ROOTS` that its own root is.

    It holds arrays of p × k, where k is small unless `width` names it: as p, or as one of the parameters.
    """

    def register(function: _Builder) -> _Builder:
        STRUCTURES[function.__name__] = function
        _WIDTH_PARAMETER[function.__name__] = width
        _OWN_ROOTS[function.__name__] = kinds
        return function

    return register


def structure_bytes(name: str, p: int, parameters: Mapping[str, object] | None = None) -> int:
    """Return the peak memory needed to build a structure and apply it, the rows themselves aside."""
    parameters = {**(parameters or {}), "p": p}
    width = parameters.get(_WIDTH_PARAMETER[name])
    if isinstance(width, list):
        width = len(width)
    if name == eigenvalues.__name__ and parameters.get("directions") == "random":
        width = p
    columns = width if isinstance(width, int | float) and width > 8 else 8
    return 8 * _COPIES * p * int(min(columns, p))


def has_root(name: str, kind: str, is_rescaled: bool) -> bool:
    """Return whether a structure's own root is of this kind. Rescaling the variables spoils only symmetry."""
    kinds = _OWN_ROOTS.get(name, ())
    return kind in kinds and (not is_rescaled or "cholesky" in kinds)


@structure(*ROOTS)
def identity(p: int, rng: Generator) -> Root:
    """Σ = I, and A = I."""
    return roots.Identity(p)


@structure("cholesky")
def toeplitz(p: int, rng: Generator, *, rho: float = 0.3) -> Root:
    """Entries ρ^|i−j|. A is the Cholesky factor, so each row is an AR(1) series."""
    rho = check_number("rho", rho, -1, 1)
    return Toeplitz(p, rho) if rho else roots.Identity(p)


@structure("symmetric", width="num_spikes")
def spiked(
    p: int, rng: Generator, *, spike_eigenvalue: float = 10.0, num_spikes: int = 1, directions: str = "random"
) -> Root:
    """Eigenvalues of 1 but for spikes, in random directions or on the first axes. A is the symmetric root."""
    spike_eigenvalue = check_number("spike_eigenvalue", spike_eigenvalue, 0)
    num_spikes = check_at_most_p("num_spikes", num_spikes, p, minimum=0)
    if check_choice("directions", directions, ("random", "axes")) == "axes" or num_spikes == 0:
        return roots.Diagonal(np.where(np.arange(p) < num_spikes, spike_eigenvalue, 1.0))
    return roots.LowRank(_random_basis(p, num_spikes, rng).T, np.full(num_spikes, spike_eigenvalue))


@structure("symmetric")
def equicorrelation(p: int, rng: Generator, *, rho: float = 0.1) -> Root:
    """Unit variances and one correlation for all pairs. A is the symmetric root."""
    rho = check_number("rho", rho, -1, 1)
    if 1 + (p - 1) * rho <= 0:
        raise InputError(
            f"rho={rho} is not positive definite at p={p}. Choose a value above -1/(p - 1) = {-1 / (p - 1):.4g}."
        )
    return roots.Equicorrelation(p, rho)


@structure("cholesky")
def sparse(p: int, rng: Generator, *, num_entries: int = 1, value: float = 0.5) -> Root:
    """I with `value` at (1, 2), (3, 4) and so on, and at their mirror images. A is the Cholesky factor."""
    num_entries = check_count("num_entries", num_entries, 0)
    value = check_number("value", value, -1, 1)
    if 2 * num_entries > p:
        raise InputError(
            f"num_entries={num_entries} needs {2 * num_entries} variables, two for each entry, but p={p}. "
            f"Choose at most {p // 2}, or raise p."
        )
    return roots.Pairs(p, num_entries, value) if num_entries else roots.Identity(p)


@structure("cholesky", width="p")
def spectral(p: int, rng: Generator) -> Root:
    """Eigenvalues uniform on 0.5 to 2 in a Haar basis. A is the Cholesky factor."""
    basis = _random_basis(p, p, rng)
    basis *= np.sqrt(rng.uniform(0.5, 2, p))
    return roots.dense_root("The spectral matrix", basis @ basis.T)


@structure(width="block_size")
def block_diagonal(p: int, rng: Generator, *, block_size: int = 5) -> Root:
    """Blocks BBᵀ with B square standard normal; the last may be smaller. A has the blocks B."""
    size = min(check_count("block_size", block_size), p)
    count, rest = divmod(p, size)
    return roots.BlockDiagonal(rng.standard_normal((count, size, size)), rng.standard_normal((rest, rest)))


@structure("symmetric", width="rank")
def low_rank(p: int, rng: Generator, *, rank: int = 2, noise_var: float = 1.0) -> Root:
    """BBᵀ + noise_var·I with B standard normal, p × rank. A is the symmetric root."""
    rank = check_at_most_p("rank", rank, p)
    noise_var = check_number("noise_var", noise_var, 0)
    _, singular_values, directions = np.linalg.svd(rng.standard_normal((rank, p)), full_matrices=False)
    return roots.LowRank(directions, singular_values**2 + noise_var, noise_var)


@structure("cholesky", width="p")
def sparse_precision(p: int, rng: Generator, *, sparsity: float = 0.2) -> Root:
    """The inverse of a precision matrix with that share of off-diagonal entries non-zero. A is Cholesky's.

    The precision matrix has a unit diagonal. Its other entries have random signs, and sizes uniform within
    a factor of two, on the scale that makes its smallest eigenvalue 0.2.
    """
    sparsity = check_number("sparsity", sparsity, 0, 1, closed=True)
    pairs = p * (p - 1) // 2
    edges = round(sparsity * pairs)
    if edges == 0:
        return roots.Identity(p)
    entries = np.zeros(pairs)
    entries[:edges] = rng.uniform(1, 2, edges) * rng.choice([-1, 1], edges)
    rng.shuffle(entries)
    precision = np.zeros((p, p))
    precision[np.tri(p, k=-1, dtype=bool)] = entries
    precision += precision.T
    precision *= -0.8 / np.linalg.eigvalsh(precision)[0]
    np.fill_diagonal(precision, 1)
    return roots.dense_root("The inverse of the precision matrix", roots.symmetrised(roots.inverse(precision)))


@structure("cholesky", width="p")
def marchenko_pastur(p: int, rng: Generator, *, n: int | None = None) -> Root:
    """XᵀX/n with X standard normal, n × p; by default n = 2p. A is the Cholesky factor."""
    n = 2 * p if n is None else check_count("n", n)
    if n < p:
        raise InputError(f"n={n} is below p={p}, so the matrix would be singular. Choose at least {p}.")
    # Bartlett's factor has the law of X's triangular factor, at a cost that does not grow with n.
    rows = wishart_rows(1, n + 1, p, lambda _: rng)[0]
    return roots.dense_root(f"n={n} gives a matrix that", rows.T @ rows / n)


@structure("cholesky", width="p")
def uniform_correlation(p: int, rng: Generator, *, level: str = "low") -> Root:
    """Unit variances, and each correlation uniform on the level's range. A is the Cholesky factor."""
    low, high = _CORRELATION_RANGES[check_choice("level", level, _CORRELATION_RANGES)]
    # Independent entries stop being positive definite at a few dozen variables. Instead, give each variable
    # a random half of a circle. The share that two halves have in common is uniform on 0 to 1, and is an
    # inner product, so no eigenvalue falls below 1 − high.
    position = rng.uniform(0, 2, p)
    overlap = np.abs(1 - np.abs(position[:, np.newaxis] - position))
    matrix = low + (high - low) * overlap
    np.fill_diagonal(matrix, 1)
    return roots.dense_root("The correlation matrix", matrix)


@structure(width="coefficients")
def moving_average(p: int, rng: Generator, *, coefficients: Sequence[float] = (0.5,)) -> Root:
    """xⱼ = zⱼ + θ₁zⱼ₊₁ + … + θ_q zⱼ₊q for these θ. A is that very sum, and so has p + q columns."""
    return MovingAverage(p, numbers("coefficients", coefficients), f"coefficients={coefficients}")


@structure("cholesky", width="correlations")
def banded(p: int, rng: Generator, *, correlations: Sequence[float] = (0.3,)) -> Root:
    """Unit variances, these correlations at distances 1, 2 and so on, and none beyond. A is the Cholesky factor."""
    root = Banded(p, np.r_[1, numbers("correlations", correlations)], f"correlations={correlations}")
    root.factor  # noqa: B018 - refuses a matrix that is not positive definite
    return root


@structure("symmetric")
def blocks(p: int, rng: Generator, *, sizes: int | Sequence[int] = 5, rho: float = 0.5) -> Root:
    """Unit variances, and correlation `rho` within blocks. The last size repeats, and the last block may be cut."""
    given = [check_count("sizes", size) for size in numbers("sizes", sizes)]
    ends = np.minimum(np.cumsum(np.pad(np.minimum(given, p), (0, p // given[-1]), "edge")), p)
    lengths = np.diff(np.unique(np.r_[0, ends, p]))
    return roots.ConstantBlocks(lengths, check_number("rho", rho, -1 / max(lengths.max() - 1, 1), 1))


@structure("symmetric")
def eigenvalues(p: int, rng: Generator, *, values: object = (2.0, 1.0), directions: str = "axes") -> Root:
    """These eigenvalues, on the axes or in a Haar basis. A is the symmetric root."""
    spectrum = positive_for_each("values", values, p, rng)
    if check_choice("directions", directions, ("axes", "random")) == "axes":
        return roots.Diagonal(spectrum)
    return roots.LowRank(_random_basis(p, p, rng).T, spectrum)


@structure("cholesky", width="p")
def formula(p: int, rng: Generator, *, entries: object = "0.5^abs(i - j)") -> Root:
    """The matrix with this entry in row i and column j, both counted from 1. A is the Cholesky factor."""
    index = np.arange(1, p + 1)
    return roots.dense_root(
        f"entries={entries}", evaluate("entries", str(entries), {"i": index[:, None], "j": index}, (p, p))
    )


@structure("cholesky", width="p")
def random_sparse(p: int, rng: Generator, *, share: float = 0.05, value: float = 0.5, ridge: float = 0.05) -> Root:
    """(R + δI)/(1 + δ), where each pair has `value` in R with probability `share`, and δ = |λ_min(R)| + `ridge`."""
    chosen = np.triu(rng.random((p, p)) < check_number("share", share, 0, 1, closed=True), 1)
    matrix = np.eye(p) + check_number("value", value) * (chosen | chosen.T)
    added = ridge_for([matrix], ridge)
    return roots.dense_root("The sparse matrix", (matrix + added * np.eye(p)) / (1 + added))


@structure("cholesky", width="p")
def file(p: int, rng: Generator, *, path: str | os.PathLike[str] | None = None) -> Root:
    """The matrix in a file. A is the Cholesky factor."""
    return root_from_file(path, p)


def root_from_file(path: object, p: int | None = None) -> Root:
    """Return the Cholesky root of the covariance matrix in a file."""
    from covbench.datasets._reader.matrix import read_matrix

    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path={path} must name a file that holds a covariance matrix.")
    try:
        matrix = read_matrix(path)
    except InputError as error:
        # The reader names the key when the path is wrong, but only the file when its content is.
        if str(error).startswith("path="):
            raise
        cause = str(error).removeprefix(f"{Path(path)}: ")
        raise InputError(f"path={path} cannot be used. {cause}") from None
    if p is not None and matrix.shape[0] == matrix.shape[1] != p:
        size = len(matrix)
        raise InputError(f"path={path} holds a {size} x {size} matrix, but p={p}. Set p to {size}.")
    return roots.dense_root(f"path={path}", matrix)


def positive_for_each(key: str, given: object, p: int, rng: Generator) -> Floats:
    """Return a positive number for each variable."""
    values = for_each(key, given, p, rng)
    if values.min() <= 0:
        raise InputError(f"{key}={given} gives {values.min():g} at p={p}. Every value must be above 0.")
    return values


def ridge_for(matrices: Sequence[Floats], margin: object) -> float:
    """Return the size of the matrices' smallest eigenvalue, plus a margin."""
    return float(abs(min(np.linalg.eigvalsh(each)[0] for each in matrices))) + check_number("ridge", margin, 0)


def _random_basis(p: int, k: int, rng: Generator) -> Floats:
    """Return k orthonormal columns, Haar distributed but for their signs, which no covariance shows."""
    return np.linalg.qr(rng.standard_normal((p, k))).Q


def check_at_most_p(name: str, value: object, p: int, minimum: int = 1) -> int:
    """Return a count of variables."""
    count = check_count(name, value, minimum)
    if count > p:
        raise InputError(f"{name}={count} is more than p={p}. Choose at most {p}, or raise p.")
    return count
