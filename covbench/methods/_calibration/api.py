"""The public way to calibrate a test by resampling."""

import functools
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from numpy.typing import ArrayLike

from covbench._arrays import Seed, as_generator
from covbench._errors import InputError, check_choice, check_count, check_flag
from covbench._result import TestResult
from covbench.methods._calibration.schemes import Calibrated, check_method, draw_seed
from covbench.methods._core.declaration import HYPOTHESES, ONE_SAMPLE, Declaration
from covbench.methods._core.function import apply, check_domain, declaration_of, prepare
from covbench.methods._core.outcome import Outcome
from covbench.methods._core.own import OwnTest
from covbench.methods._core.procedure import Data, Generators, Procedure


def calibrate(
    test: Callable[..., Any],
    *samples: ArrayLike,
    method: Literal["monte_carlo", "permutation", "pairs"] | None = None,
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
    method : {"monte_carlo", "permutation", "pairs"}, optional
        "monte_carlo", for one sample, simulates the Gaussian null, and so assumes Gaussian data.
        "permutation" permutes n − 1 contrasts of each group's rows: exact for Gaussian groups, and close for
        others if the statistic is not itself misled by heavy tails. "pairs" permutes differences of random
        pairs of rows: exact for any law that the groups share up to a shift, at the price of half the rows.
        The default is "monte_carlo" for one sample and "pairs" for groups.
    draws : int
        The number of simulated or permuted samples. No p-value is below 1/(draws + 1).
    rng : int or numpy.random.Generator, optional
        The source of the draws.
    hypothesis : {"identity", "sphericity", "two_sample", "proportionality"}, optional
        The null of your own test; by default "identity" for one sample and "two_sample" for groups. For
        "proportionality" the groups are first brought to one scale, which makes the result approximate.
    standardize : bool
        Compare the groups' correlations: pass raw rows, and each column is standardised within each group,
        and again within each permuted group. The result is approximate.
    **options
        The test's own options. For one sample, ``sigma0`` whitens the rows before any test sees them.

    Returns
    -------
    TestResult
        ``stat``, for groups computed on the transformed rows, and ``p_value``, which is
        (1 + draws at least as extreme)/(1 + draws). Ties count as extreme.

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
    hypothesis = _null(hypothesis, declaration, name, len(samples))
    one_sample = hypothesis in ONE_SAMPLE
    if one_sample and not declaration and bound.get("sigma0") is not None:
        raise InputError(
            f"sigma0 is bound to {name}, which would then be wrong for the draws from N(0, I). "
            "Pass sigma0 to calibrate instead."
        )
    default = "monte_carlo" if one_sample else "pairs"
    chosen = check_method(default if method is None else method, hypothesis, "method")
    if check_flag("standardize", standardize) and one_sample:
        raise InputError("standardize=True compares the correlations of groups. Leave it out for one sample.")
    groups = prepare(samples, options.pop("sigma0", None) if one_sample else None)
    plain = declaration.bind(options) if declaration else OwnTest(test, options)
    check_domain(plain, name, hypothesis, groups)

    generator = as_generator(rng)
    # The Gaussian null does not depend on the data, so one simulation serves a whole batch.
    null_seed = draw_seed(generator) if one_sample and groups[0].ndim > 2 else None
    calibrated = Calibrated(plain, hypothesis, chosen, check_count("draws", draws), null_seed, standardize)
    sizes, p = [rows.shape[-2] for rows in groups], groups[0].shape[-1]
    if reason := calibrated.why_not(sizes, p):
        milder = Calibrated(plain, hypothesis, "permutation", 1, standardize=standardize)
        way_out = "Use another test" if milder.why_not(sizes, p) else 'Use method="permutation"'
        raise InputError(f"{name} {reason}, but has n = {', '.join(map(str, sizes))} and p = {p}. {way_out}.")
    watched = _Watched(calibrated)
    result = apply(watched, name, groups, generator)
    if watched.warnings:
        warnings.warn(f"{name}: {watched.warnings[0]}", RuntimeWarning, stacklevel=2)
    return result


@dataclass(frozen=True)
class _Watched:
    """A procedure that keeps its warnings for the caller."""

    test: Procedure
    warnings: list[str] = field(default_factory=list)

    def why_not(self, sizes: Sequence[int], p: int, has_rows: bool = True) -> str | None:
        return self.test.why_not(sizes, p, has_rows)

    def evaluate(self, data: Data, generators: Generators) -> Outcome:
        outcome = self.test.evaluate(data, generators)
        self.warnings.extend(text for i, text in outcome.warnings.items() if i not in outcome.faults)
        return outcome


def _unwrap(test: Callable[..., Any]) -> tuple[Callable[..., Any], dict[str, Any]]:
    """Return the function inside partials that bind only keywords, and those keywords."""
    keywords: dict[str, Any] = {}
    while isinstance(test, functools.partial) and not test.args:
        keywords = test.keywords | keywords
        test = test.func
    return test, keywords


def _null(hypothesis: str | None, declaration: Declaration | None, name: str, count: int) -> str:
    """Return the hypothesis to calibrate under, once it is known to suit the test and the samples."""
    if hypothesis is None:
        hypothesis = declaration.hypothesis if declaration else "two_sample" if count > 1 else "identity"
    check_choice("hypothesis", hypothesis, HYPOTHESES)
    if declaration and hypothesis != declaration.hypothesis:
        ignores_scales = hypothesis == "proportionality" and "group_units" in declaration.invariant_to
        if not ignores_scales:
            raise InputError(
                f"hypothesis={hypothesis} does not suit {name}, which is among the {declaration.hypothesis} "
                "tests. Leave it out."
            )
    if not count or (count == 1) != (hypothesis in ONE_SAMPLE):
        wanted = "one sample" if hypothesis in ONE_SAMPLE else "a sample for each group, at least two"
        raise InputError(f"Calibrating {name} takes {wanted}, but got {count}. Options go by keyword.")
    return hypothesis
