"""One sample at a time from the laws and alternatives that a study draws in batches."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from covbench._arrays import Floats, Seed, as_generator
from covbench._errors import InputError, check_choice, check_count, keyword_only, suggest
from covbench.simulation._alternatives import ALTERNATIVES
from covbench.simulation._laws import LAWS
from covbench.simulation._roots import Root, dense_root

# The paper's defaults have a variance but no fourth moment, so a study's own defaults are lighter.
_PAPER_DEFAULTS = {"t": {"df": 3}, "multivariate_t": {"df": 3}, "pareto": {"b": 3}, "scale_mixture": {"a": 2}}


def generate_heavy_tailed_samples(
    cov: ArrayLike, n: int, dist_type: str, rng: Seed = None, options: Mapping[str, float] | None = None
) -> Floats:
    """Draw n rows with mean zero and population covariance `cov`.

    A row is Az, where A is the Cholesky factor of `cov`. The vector z is standardised by the moments of its law and
    never by those of the sample, so `cov` is the covariance of every row at any n.

    Parameters
    ----------
    cov : array_like
        A positive definite p × p matrix.
    n : int
        The number of rows.
    dist_type : str
        The law of z, from those in the Notes.
    rng : int or numpy.random.Generator, optional
        The source of randomness.
    options : dict, optional
        The law's options, such as ``{"df": 5}``. A value that gives no finite variance is refused, unless
        ``"scatter": True`` is among the options. That leaves "t", "pareto", "multivariate_t" and "scale_mixture"
        unstandardised, so that `cov` is their scatter matrix and not their covariance.

    Returns
    -------
    numpy.ndarray
        The rows, of shape (n, p).

    Notes
    -----
    Each law is given here before it is standardised, with its options and their defaults. Z is standard normal.

    In these laws the entries of z are independent:

    - "normal", or "gaussian".
    - "t" (``df=3``) is Student's t.
    - "laplace" and "logistic" have no options.
    - "lognormal" (``s=1``) is exp(sZ), with s below 10.
    - "pareto" (``b=3``) has a random sign, and a size that exceeds x with probability (1 + x)⁻ᵇ.
    - "gamma" (``shape=4``) is skewed.
    - "negative_binomial" (``mu=2``, ``size=2``) gives counts with mean μ and variance μ + μ²/size.

    These laws are elliptical, so that z is a normal row times one random number:

    - "multivariate_t" (``df=3``) is the elliptical t.
    - "scale_mixture" (``a=2``) divides by the root of a Gamma(a) variable, which gives the elliptical t with df = 2a.
    - "variance_gamma" (``a=1``) multiplies by the root of a Gamma(a) variable.
    - "contaminated" (``share=0.1``, ``inflation=9``) multiplies the variance by `inflation` with probability `share`.
    - "lognormal_mixture" (``s=0.5``) has the variance exp(sZ), with s below 10.

    The rows of all those laws are independent. Two more give rows in time order:

    - "autoregressive" (``phi=0.5``) makes each column a stationary Gaussian AR(1) series, with `phi` between −1 and 1.
    - "garch" (``alpha=0.1``, ``beta=0.85``) gives normal rows that share one GARCH(1, 1) variance, which the first
      column drives. The sum of the two options must be below 1.

    A finite variance needs `df` or `b` above 2, and `a` of "scale_mixture" above 1. The four moments that most tests
    assume need twice those bounds. The defaults of these options are the scikit-covtest paper's, and give no fourth
    moment; a study has lighter ones.

    Examples
    --------
    >>> from covbench.simulation import generate_heavy_tailed_samples
    >>> generate_heavy_tailed_samples([[2, 1], [1, 2]], 100, "t", rng=0, options={"df": 5}).shape
    (100, 2)
    """
    return _draw(dense_root("cov", cov), n, dist_type, as_generator(rng), _as_options("options", options))


def generate_heavy_tailed_alternative(
    cov: ArrayLike, n: int, dist_type: str, rng: Seed = None, options: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """Draw n rows from a law that departs from mean zero and covariance `cov`.

    Parameters
    ----------
    cov : array_like
        A positive definite p × p matrix: the covariance under the null.
    n : int
        The number of rows.
    dist_type : str
        The law, as in `generate_heavy_tailed_samples`.
    rng : int or numpy.random.Generator, optional
        The source of randomness.
    options : dict, optional
        ``options["dist"]`` is a dict of the law's options. ``options["alt"]`` names the alternative, and the other
        keys are its parameters, given here with their defaults:

        - "mixture", the default, adds μ to a row with probability ``p_mix=0.5``, and otherwise −μ. The covariance of
          the rows gains 4·p_mix·(1 − p_mix)·μμᵀ. Give ``mu`` as p numbers, or the length ``mu_norm=1`` of a μ in a
          random direction, but not both.
        - "scaled_cov" multiplies the covariance by ``scale_k=2``.
        - "rank1_bump" adds vvᵀ to the covariance. Give ``v`` or ``v_norm=1``, as for μ.
        - "eig_bump" adds ``eig_k=1`` to the largest eigenvalue, or to one of them if several tie.

    Returns
    -------
    dict
        ``X``
            The rows, of shape (n, p).
        ``alt``
            The alternative's name.
        ``cov_used``
            The covariance of the law before any shift of the mean.
        ``details``
            A dict. For "mixture" it has ``mu``, ``p_mix`` and each row's sign as ``labels``; for "scaled_cov", ``k``;
            for "rank1_bump", ``v``; and for "eig_bump", ``eig_k`` and the eigenvector ``u_max``.

    Examples
    --------
    >>> from covbench.simulation import generate_heavy_tailed_alternative
    >>> drawn = generate_heavy_tailed_alternative([[2, 1], [1, 2]], 9, "t", options={"alt": "scaled_cov"})
    >>> drawn["cov_used"].tolist()
    [[4.0, 2.0], [2.0, 4.0]]
    """
    root, generator = dense_root("cov", cov), as_generator(rng)
    parameters = _as_options("options", options)
    name = check_choice("alt", parameters.pop("alt", "mixture"), ALTERNATIVES)
    law_options = _as_options('options["dist"]', parameters.pop("dist", None))
    _check_keys(f"alt={name}", parameters, ALTERNATIVES[name], also=("alt", "dist"))
    for vector in ("mu", "v"):
        if parameters.get(vector) is not None and f"{vector}_norm" in parameters:
            raise InputError(f"options has both {vector} and {vector}_norm. Give one of them.")

    alternative = ALTERNATIVES[name](root, generator, **parameters)
    rows = _draw(alternative.root, n, dist_type, generator, law_options)
    signs = None if alternative.shift is None else alternative.add_shift(rows, generator.random(len(rows)))
    details = alternative.details if signs is None else {**alternative.details, "labels": signs}
    return {"X": rows, "alt": name, "cov_used": alternative.root.dense(), "details": details}


def _draw(root: Root, n: int, dist_type: str, generator: Generator, options: dict[str, Any]) -> Floats:
    laws = {"normal": LAWS["gaussian"], **LAWS}
    law = laws[check_choice("dist_type", dist_type, laws)]
    _check_keys(f"dist_type={dist_type}", options, law)
    batch = np.empty((1, check_count("n", n), root.p))
    law(batch, lambda _: generator, **_PAPER_DEFAULTS.get(dist_type, {}) | options)
    return root.colour(batch)[0]


def _as_options(name: str, options: object) -> dict[str, Any]:
    if options is None:
        return {}
    if not isinstance(options, Mapping):
        raise InputError(f"{name}={options!r} must be a dict of option names and values.")
    return dict(options)


def _check_keys(
    owner: str, options: Mapping[str, Any], function: Callable[..., object], also: tuple[str, ...] = ()
) -> None:
    valid = [*keyword_only(function), *also]
    for key in options:
        if key not in valid:
            raise InputError(f"{owner} has no option {key!r}. {suggest(key, valid)}")
