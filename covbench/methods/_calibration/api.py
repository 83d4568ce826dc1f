"""The public way to calibrate a test by resampling."""

import functools
from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from covbench._arrays import Seed, as_generator
from covbench._errors import MOST_DRAWS, InputError, check_count, check_flag
from covbench._result import TestResult, described
from covbench.methods._calibration.calibrated import calibrated
from covbench.methods._calibration.gaussian import draw_seed
from covbench.methods._catalogue import find_calibration, find_hypothesis
from covbench.methods._core.declaration import Declaration, own_draws
from covbench.methods._core.function import apply, check_domain, declaration_of, prepare
from covbench.methods._core.hypothesis import Hypothesis
from covbench.methods._core.own import OwnTest
from covbench.methods._core.sampling import SamplingDesign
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
    r"""Give a test a p-value from the null law of its own statistic, found by resampling.

    Parameters
    ----------
    test : callable
        A test from `covbench.methods`, a `functools.partial` of one, or your own function.
    *samples : array_like, shape (n, p) or (..., n, p)
        One sample, one for each group, or two sets of columns. Leading axes hold a batch.
    method : str, optional
        The calibration. The Notes list those of each hypothesis, and its default.
    draws : int, default 999
        The number of simulated or permuted samples. No p-value is below 1/(draws + 1).
    rng : int or numpy.random.Generator, optional
        The source of the draws. Give one for a repeatable result.
    hypothesis : str, optional
        The null of your own test: by default "identity" for one sample, and "two_sample" for groups. A shipped test
        has its own, but one that ignores each group's unit, such as `two_sample.li_2025`, also takes
        "proportionality".
    standardize : bool, default False
        Compare the groups' correlations with a test of covariances. Pass the raw rows, which are then treated as
        under the hypothesis "correlation".
    **options
        The test's own options, and two that `calibrate` takes for itself. For identity and sphericity, ``sigma0``
        whitens the rows before any test sees them. For "serial", ``block_length`` is the least number of rows in a
        block.

    Returns
    -------
    TestResult
        ``stat`` and ``p_value``, with the attributes ``method`` and ``draws``. Where groups are compared, ``stat``
        is computed on the transformed rows, and so differs from the plain test's.

    Raises
    ------
    ValueError
        If the method does not suit the test, if the data lie outside the test's domain, or if a single sample is
        degenerate or none of its draws has an answer. In a batch such a sample gets NaN.

    Warns
    -----
    RuntimeWarning
        If the test has no answer for some draws. They count as extreme, which raises the p-value.

    Notes
    -----
    If b of the draws are at least as extreme as the data, the p-value is

    .. math::

        \frac{1 + b}{1 + \mathrm{draws}}.

    "Extreme" follows the test's own tail, and a shipped test is ranked by a quantity that does not underflow. A
    draw that ties with the data, to about nine digits, counts as extreme.

    ==============================  ===========  ====================
    Hypothesis                      Default      Other methods
    ==============================  ===========  ====================
    identity, sphericity            monte_carlo  sign_flips
    two_sample, proportionality     pairs        permutation, serial
    correlation                     permutation  pairs, serial
    independence, set_independence  permutation  none
    repeated_measures               monte_carlo  rotation, sign_flips
    ==============================  ===========  ====================

    All but "serial" assume independent rows.

    .. rubric:: Identity and sphericity

    "monte_carlo" draws samples of the same shape from N(0, I), and the samples of a batch share those draws. It is
    exact for Gaussian data. It mends a poor approximation of the null law, but not heavy tails.

    "sign_flips" serves only `chen_2010`, `srivastava_2014`, `ahmad_2015` and `xu_2025`, with an unknown mean. These
    share a sum ΣHᵢⱼ over the pairs of rows. Its null law is close to that of ΣsᵢsⱼHᵢⱼ for random signs s, whatever
    the tails, so all four get the same p-value. The method is never exact. It has a little less power than
    "monte_carlo" on Gaussian rows, and is conservative for sphericity on skewed ones. For identity it rejects too
    often when the columns are few, and skewed or heavy-tailed.

    .. rubric:: Equal covariances

    Each method transforms the groups so that their means do not matter, and then reassigns the rows to groups at
    random. None is guaranteed for groups that have equal covariances but otherwise different laws.

    "permutation" reassigns each group's n − 1 contrasts cᵢ − cₙ/(√n + 1), where the cᵢ are its centred rows. It is
    exact for Gaussian groups. For others it is close, unless the groups are small and heavy-tailed or the statistic
    is itself misled by heavy tails. The test's domain applies to the n − 1 rows.

    "pairs" reassigns the differences of random, disjoint pairs of each group's rows, over √2. It is exact for any
    statistic, and any law that the groups share up to a shift. Its price is half the rows, and the test's domain
    applies to the ⌊n/2⌋ that are left. The result depends on the pairing however many draws are made, so choose
    ``rng`` before you look.

    "serial" is for groups whose rows are in time order. It shifts each group to a common centre, cuts it into
    blocks of consecutive rows, and reassigns the blocks. It is never exact, but is close if the blocks outlast the
    memory of the series. No block length suits a series that trends, such as prices.

    The default ``block_length`` is eight times the lag at which the autocorrelations of the columns and of the
    rows' lengths sink into the noise, and at least the square root of the number of rows in all groups. It is then
    cut, if need be, to leave enough blocks for a p-value of 0.01. Few blocks put a floor under the p-value: five
    against five give 1/126. A length of your own must leave one block in every group, and two in some group.

    `two_sample.combined` permutes by itself, so the calibration's draws take the place of its own. For this test
    "permutation" keeps every row, and gives the result of the plain call. It does not take ``standardize``.

    .. rubric:: Proportional covariances and equal correlations

    The methods are those for equal covariances, with one more step. For proportionality, each transformed group is
    divided by its typical row length, which is the square of the mean of the lengths' square roots. For
    correlations, each column is standardised within each group, and again after every reassignment. These scales
    are estimates, so no method is exact. For `correlation.cai_zhang_2016` and `correlation.li_chen_2012`, the
    calibration takes the place of their own permutations.

    .. rubric:: Independence

    Here "permutation" reorders each column by itself or, for two sets of columns, the rows of the second set. It is
    exact for any law.

    .. rubric:: Repeated measures

    "monte_carlo" draws Gaussian groups of the same shapes, and is exact for Gaussian data.

    "rotation" turns each subject's contrasts between occasions to a random direction, and keeps their length. It is
    exact for Gaussian data, and close for elliptical heavy tails if the occasions are few.

    "sign_flips" serves only `john_1972`, and gives each subject's term a random sign, as for sphericity. It is
    never exact. Use it for skewed data, or for heavy tails with many occasions. With several groups and heavy
    tails, it works on the differences of random pairs of subjects if some group has fewer than 15 subjects, or
    fewer than half as many as there are contrasts. A group's mean would otherwise spread one long row over the rest.

    .. rubric:: Your own test

    Your function takes an array for each sample, and returns a p-value, a dict of ``stat`` and ``p_value``, or a
    SciPy result. It gets the options by keyword, and a generator if it has a parameter called ``rng``. Its draws
    are ranked by their p-values alone. These need not be accurate, but values that underflow to zero tie, which
    costs power. Every method but "sign_flips" serves it. It is called first on the data and then on each draw:

    - For "identity" it gets the rows, whitened by ``sigma0``, and then samples from N(0, I). Give ``sigma0`` to
      `calibrate`, and do not use it in your function. The draws come from a law with mean zero, so centre the rows
      if yours may not.
    - For "sphericity" it gets the same, each scaled to a mean variance of 1.
    - For "two_sample", "proportionality" and "correlation" it gets the groups, transformed as above, and then their
      reassignments.
    - For "independence" and "set_independence" it gets the sample or the two sets, and then their reorderings.
    - For "repeated_measures" it gets the groups, and then Gaussian or rotated ones. Under "monte_carlo" all are
      scaled to a pooled mean variance of 1.

    .. rubric:: Cost

    For a shipped statistic of traces, one Gram matrix serves every reassignment of groups. With few columns, one
    table of the rows' products does. A test that needs more of the rows, or your own, costs one call for each draw.
    The draws are made in batches of bounded size.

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
    calibration = null.default_calibration if method is None else find_calibration("method", method, null)
    if check_flag("standardize", standardize) and null.is_one_sample:
        raise InputError("standardize=True compares the correlations of groups. Leave it out for one sample.")
    groups = prepare(null, samples, options.pop("sigma0", None) if null.takes_sigma0 else None)
    design = SamplingDesign.from_options(options, calibration.for_series)
    if declaration and own_draws(declaration.default) and "draws" in options:  # bound by a partial
        if draws not in (999, options["draws"]):
            raise InputError(f"draws={draws} differs from the {options['draws']} bound to {name}. Give draws once.")
        draws = options["draws"]
    plain = declaration.bind(options) if declaration else OwnTest(test, options)
    check_domain(plain, name, null, groups)

    generator = as_generator(rng)
    null_seed = draw_seed(generator) if calibration.shares_null and groups[0].ndim > 2 else None
    draws = check_count("draws", draws, limit=MOST_DRAWS)
    leaves_free = "column_scales" if standardize else null.leaves_free
    resampled = calibrated(plain, calibration, draws, leaves_free, design, null_seed)
    sizes, p = null.shape(groups)
    if reason := resampled.why_not(sizes, p):
        milder = calibrated(plain, null.calibrations[0], draws, leaves_free)
        way_out = "Use another test" if milder.why_not(sizes, p) else f'Use method="{milder.calibration}"'
        way_out = "Shorten the blocks" if design.why_not(sizes) else way_out
        raise InputError(f"{name} {reason}, but has n = {', '.join(map(str, sizes))} and p = {p}. {way_out}.")
    return described(apply(resampled, name, groups, generator), method=calibration.name, draws=draws)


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
