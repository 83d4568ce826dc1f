"""The public way to calibrate a test by resampling."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from covbench._arrays import Seed, as_generator
from covbench._errors import MOST_DRAWS, InputError, check_count, check_flag
from covbench._result import TestResult, described
from covbench.methods._calibration.calibrated import Calibrated
from covbench.methods._calibration.gaussian import draw_seed
from covbench.methods._calibration.schemes import take_block_length
from covbench.methods._catalogue import find_hypothesis, find_scheme
from covbench.methods._core.declaration import Declaration, own_draws
from covbench.methods._core.function import apply, check_domain, declaration_of, prepare
from covbench.methods._core.hypothesis import Hypothesis
from covbench.methods._core.own import OwnTest
from covbench.methods.identity._hypothesis import IDENTITY
from covbench.methods.two_sample._hypothesis import TWO_SAMPLE


def calibrate(
    test: Callable[..., Any],
    *samples: ArrayLike,
    method: str | None = None,
    draws: int = 999,
    rng: Seed = None,
    hypothesis: str | None = None,
    standardize: bool = False,
    **options: Any,
) -> TestResult:
    """Give a test a p-value from the null law of its own statistic, found by resampling.

    Parameters
    ----------
    test : callable
        A test from `covbench.methods`, a `functools.partial` of one, or your own function from arrays to a
        p-value, a dict of ``stat`` and ``p_value`` or a SciPy result. Your function's draws are ranked by
        their p-values; if it has a parameter ``rng``, it is given a generator.
    *samples : array_like, shape (..., n, p)
        One sample, or one for each group. Leading dimensions hold a batch.
    method : str, optional
        One of the calibrations of the test's family, which its module's docstring lists if they are not these.
        "monte_carlo", for one sample, simulates the Gaussian null, and so assumes Gaussian data.
        "sign_flips", for one sample of any law, serves `chen_2010`, `srivastava_2014`, `ahmad_2015` and `xu_2025`.
        "permutation" permutes n − 1 contrasts of each group's rows: exact for Gaussian groups, and close for
        others if the statistic is not itself misled by heavy tails. "pairs" permutes differences of random
        pairs of rows: exact for any law that the groups share up to a shift, at the price of half the rows.
        "serial" permutes contiguous blocks of rows, for groups whose rows are in time order. Its option
        ``block_length`` is by default chosen from the data. The default is "monte_carlo" for identity and
        sphericity, and "pairs" for equality and proportionality.
    draws : int
        The number of simulated or permuted samples. No p-value is below 1/(draws + 1). For a test that
        permutes by itself, such as `two_sample.combined`, these take the place of its own draws.
    rng : int or numpy.random.Generator, optional
        The source of the draws.
    hypothesis : str, optional
        The null of your own test, as ``task=list`` names it; by default "identity" for one sample and
        "two_sample" for groups. For "proportionality" the groups are first brought to one scale, which makes the
        result approximate.
    standardize : bool
        Compare the groups' correlations: pass raw rows, and each column is standardised within each group,
        and again within each permuted group. The result is approximate.
    **options
        The test's own options. For one sample, ``sigma0`` whitens the rows before any test sees them.

    Returns
    -------
    TestResult
        ``stat``, for groups computed on the transformed rows, and ``p_value``, which is
        (1 + draws at least as extreme)/(1 + draws). Ties count as extreme. The attributes ``method``
        and ``draws`` say how it was calibrated.

    Warns
    -----
    RuntimeWarning
        If the test has no answer for some draws. They count as extreme, which raises the p-value.

    Examples
    --------
    >>> import numpy as np
    >>> from covbench.methods import calibrate, two_sample
    >>> x, y = np.random.default_rng(0).standard_t(5, size=(2, 40, 100))
    >>> calibrate(two_sample.li_chen_2012, x, 2 * y, method="permutation", rng=1).pvalue
    0.001
    """
    if not callable(test):
        raise InputError(
            f"test must be a function, such as two_sample.li_chen_2012, but is a {type(test).__name__}. "
            "Pass the test first, then the samples."
        )
    function, bound = _unwrap(test)
    declaration = declaration_of(function)
    name = getattr(function, "__name__", "the test")
    if declaration:
        options = bound | options
        bound_rng = options.pop("rng", None)
        rng = bound_rng if rng is None else rng
    null = _null(hypothesis, declaration, name, len(samples))
    if null.takes_sigma0 and not declaration and bound.get("sigma0") is not None:
        raise InputError(
            f"sigma0 is bound to {name}, which would then be wrong for the draws from N(0, I). "
            "Pass sigma0 to calibrate instead."
        )
    scheme = null.default_scheme if method is None else find_scheme("method", method, null)
    if check_flag("standardize", standardize) and null.is_one_sample:
        raise InputError("standardize=True compares the correlations of groups. Leave it out for one sample.")
    groups = prepare(null, samples, options.pop("sigma0", None) if null.takes_sigma0 else None)
    block_length = take_block_length(scheme, options)
    if declaration and own_draws(declaration.default) and "draws" in options:  # bound by a partial
        if draws not in (999, options["draws"]):
            raise InputError(f"draws={draws} differs from the {options['draws']} bound to {name}. Give draws once.")
        draws = options["draws"]
    plain = declaration.bind(options) if declaration else OwnTest(test, options)
    check_domain(plain, name, null, groups)

    generator = as_generator(rng)
    null_seed = draw_seed(generator) if scheme.shares_null and groups[0].ndim > 2 else None
    calibrated = Calibrated(
        plain, null, scheme, check_count("draws", draws, limit=MOST_DRAWS), null_seed, standardize, block_length
    )
    sizes, p = null.shape(groups)
    if reason := calibrated.why_not(sizes, p):
        milder = replace(calibrated, scheme=null.schemes[0], block_length=None)
        way_out = "Use another test" if milder.why_not(sizes, p) else f'Use method="{milder.scheme}"'
        way_out = "Shorten the blocks" if block_length and block_length > min(sizes) else way_out
        raise InputError(f"{name} {reason}, but has n = {', '.join(map(str, sizes))} and p = {p}. {way_out}.")
    return described(apply(calibrated, name, groups, generator), method=scheme.name, draws=calibrated.draws)


def _unwrap(test: Callable[..., Any]) -> tuple[Callable[..., Any], dict[str, Any]]:
    """Return the function inside partials that bind only keywords, and those keywords."""
    keywords: dict[str, Any] = {}
    while isinstance(test, functools.partial) and not test.args:
        keywords = test.keywords | keywords
        test = test.func
    return test, keywords


def _null(given: str | None, declaration: Declaration | None, name: str, count: int) -> Hypothesis:
    """Return the hypothesis to calibrate under, once it is known to suit the test and the samples."""
    usual = declaration.hypothesis if declaration else TWO_SAMPLE if count > 1 else IDENTITY
    null = usual if given is None else find_hypothesis("hypothesis", given)
    frees_scales = null.leaves_free == "scale" and not null.is_one_sample
    if declaration and null is not usual and not (frees_scales and declaration.ignores("group_units")):
        raise InputError(f"hypothesis={null} does not suit {name}, which is among the {usual} tests. Leave it out.")
    if not null.takes_count(count):
        raise InputError(f"Calibrating {name} takes {null.takes}, but got {count}. Options go by keyword.")
    return null
