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

    A row is Az, where A is the Cholesky factor of `cov` and z is standardised by the moments of its law,
    never by those of the sample.

    Parameters
    ----------
    cov : array_like
        A positive definite p × p matrix.
    n : int
        The number of rows.
    dist_type : str
        The law of z, here with its option and that option's default. With independent entries: "normal"
        (or "gaussian"), "t" (df=3), "laplace", "lognormal" (s=1), "pareto" (b=3), "gamma" (shape=4),
        "logistic", "negative_binomial" (mu=2, size=2). Elliptical: "multivariate_t" (df=3), "scale_mixture" (a=2),
        "variance_gamma" (a=1), "contaminated" (share=0.1, inflation=9), "lognormal_mixture" (s=0.5). The rows
        are independent, except for the time series "autoregressive" (phi=0.5) and "garch" (alpha=0.1, beta=0.85).
    rng : int or numpy.random.Generator, optional
        The source of randomness.
    options : dict, optional
        The law's option, such as ``{"df": 5}``. A value that gives no finite variance is refused,
        unless ``"scatter": True`` leaves the law unstandardised.

    Returns
    -------
    numpy.ndarray
        The rows, of shape (n, p).

    Examples
    --------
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
        ``options["dist"]`` is a dict of the law's options. ``options["alt"]`` names the departure, and the
        other keys are its parameters:

        - "mixture", the default, adds μ to a row with probability `p_mix` (0.5), and otherwise −μ.
          Give `mu`, or the length `mu_norm` (1) of a random μ.
        - "scaled_cov" multiplies the covariance by `scale_k` (2).
        - "rank1_bump" adds vvᵀ. Give `v`, or the length `v_norm` (1) of a random v.
        - "eig_bump" adds `eig_k` (1) to the largest eigenvalue.

    Returns
    -------
    dict
        `X`, the (n, p) rows; `alt`, the departure's name; `cov_used`, the covariance before any shift of the
        mean; and `details`, a dict of `mu`, `p_mix` and each row's sign as `labels`; or `k`; or `v`; or
        `eig_k` and the eigenvector `u_max`.

    Examples
    --------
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
