"""The rule that picks one test and one calibration. It never sees the data, a statistic or a p-value.

`benchmarks/recommendation.py` measures the size and the power of the whole rule.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from covbench._words import counted
from covbench.methods._calibration.calibrated import Calibrated, Scheme
from covbench.methods._calibration.schemes import MONTE_CARLO, PAIRS, PERMUTATION
from covbench.methods._catalogue import family
from covbench.methods._core.hypothesis import Hypothesis

# For each family on which the rule was measured, the tests whose null is the hypothesis and that can see any
# departure from it, best first.
_ONE_SAMPLE = {
    "identity": ("xu_2025", "chen_2010", "srivastava_2014", "ahmad_2015", "ledoit_wolf_2002", "srivastava_2005",
                 "srivastava_2011", "lrt", "bai_2009", "nagao_1973"),
    "sphericity": ("xu_2025", "chen_2010", "srivastava_2014", "ahmad_2015", "john_1971", "srivastava_2005",
                   "muirhead_2009", "hu_2019"),
}  # fmt: skip
_WHITENING = {"two_sample": ("box_m", "schott_2001", "bai_2009"), "proportionality": ("eriksen_1987", "liu_2014")}
_TRACES = {
    "two_sample": ("li_chen_2012", "srivastava_2014", "ahmad_2017", "schott_2007"),
    "proportionality": ("ahmad_2022", "cheng_2019", "tsukuda_2019"),
}
_ENTRIES = {"two_sample": ("yu_2024", "cai_2013", "chang_2017"), "proportionality": ()}

# Centring spreads a long row over its own group, so contrasts stop being exchangeable as the excess kurtosis
# per row grows. These are the amounts up to which permuting them held its size in simulations.
_TRACE_TOLERANCE = 0.15
_WHITENING_TOLERANCE = 0.05
_FEW_ROWS = 10
_LITTLE_POWER_BELOW = {PERMUTATION: _FEW_ROWS, PAIRS: 2 * _FEW_ROWS}
_UNEVEN_SCALES = 10


@dataclass(frozen=True)
class Facts:
    """All that the rule may know. Nothing here changes if a group is shifted or multiplied by a number.

    The two excesses estimate (Var‖x‖² − 2 tr Σ²)/tr Σ² within the groups, which is 0 for Gaussian rows.
    """

    hypothesis: Hypothesis
    sizes: tuple[int, ...]
    p: int
    excess: float = math.nan  # of the rows as they are
    whitened_excess: float = math.nan  # of each group's whitened rows; NaN if one of them cannot be whitened
    evenness: float = math.nan  # (tr Σ)²/(p tr Σ²) of all groups together: 1 for a sphere, 1/p for a line
    scale_ratio: float = 1.0  # the largest of the columns' standard deviations over their lower quartile
    is_skewed: bool = False  # whether the columns of one sample clearly are; it adds a caution and no more


@dataclass(frozen=True)
class Choice:
    """A test and its calibration, why it suits, and what a reader should know before relying on it."""

    test: str
    scheme: Scheme
    because: str
    cautions: tuple[str, ...] = ()


def choices(facts: Facts, alpha: float) -> Iterator[Choice]:
    """Yield the choices that can be trusted, best first. The first one that can be computed is recommended."""
    name = facts.hypothesis.name
    yield from (_for_one_sample(test, facts) for test in _ONE_SAMPLE.get(name, ()))
    if name not in _TRACES:
        return
    whitening, traces = _WHITENING[name], _TRACES[name]
    ranked = [*whitening[:2], *traces, *whitening[2:]] if _should_whiten(facts) else [*traces, *whitening]
    for test in [*ranked, *_ENTRIES[name]]:
        scheme, why = calibration_for(test, facts)
        if _smallest_p_value(facts.sizes, scheme) <= alpha:
            yield Choice(test, scheme, f"{_why_test(test, facts)}, and {why}", tuple(_cautions(test, scheme, facts)))


def why_none(facts: Facts, alpha: float) -> str:
    """Say why no p-value can be recommended."""
    hypothesis, tests = facts.hypothesis, family(facts.hypothesis)
    if hypothesis.name not in _ONE_SAMPLE | _TRACES:
        return f"No p-value is recommended: no rule for choosing among the {hypothesis} tests has been measured."
    for choice in choices(facts, alpha):
        if Calibrated(tests[choice.test].default, hypothesis, choice.scheme, 1).why_not(facts.sizes, facts.p) is None:
            return (
                "No p-value is recommended: none of these tests both has an answer here and is known to hold its "
                f"size and to see every departure. The first choice would be {choice.test} with {choice.scheme}."
            )
    for_many = [name for name, test in tests.items() if test.default.domain.many_groups]
    if len(facts.sizes) > 2 and len(for_many) == 1:
        return (
            f"No p-value can be trusted: only {for_many[0]} takes three or more groups, and to be calibrated here it "
            "needs more rows for each column. Compare two groups at a time with input.groups, or use fewer columns."
        )
    return (
        f"No p-value can be trusted: with {min(facts.sizes)} rows in the smallest group, no calibration that is "
        f"safe for such data can reach alpha = {alpha:g}. More rows are needed; or, if you know that they are "
        "Gaussian, ask for a test with calibration: permutation in tests.methods."
    )


def calibration_for(test: str, facts: Facts) -> tuple[Scheme, str]:
    """Return the most powerful calibration that is known to be safe for this test on such data, and why."""
    name = facts.hypothesis.name
    if name not in _TRACES or test not in (*_TRACES[name], *_WHITENING[name]):
        scheme = facts.hypothesis.default_scheme
        return scheme, f"only {scheme} is known to be safe for its statistic"
    # The distortions of the groups add up faster than their noise.
    rows = min(facts.sizes) / math.sqrt(len(facts.sizes) - 1)
    if whitened := test in _WHITENING[name]:
        standard_error = math.sqrt(8 * (facts.p + 2) / (facts.p * sum(facts.sizes)))
        is_light = facts.whitened_excess <= max(_WHITENING_TOLERANCE * rows, 2 * standard_error)
    else:
        is_light = facts.excess <= _TRACE_TOLERANCE * rows
    can_judge = _can_judge_tails(facts, whitened=whitened)
    if can_judge and is_light:
        return PERMUTATION, "the tails are light enough for permuting contrasts to hold its size"
    if math.isnan(facts.excess) or not can_judge:
        return PAIRS, "groups this small cannot rule out heavy tails, under which only pairs holds its size"
    return PAIRS, "the tails may be too heavy for permuting contrasts, while pairs holds its size whatever they are"


def _can_judge_tails(facts: Facts, *, whitened: bool) -> bool:
    """Return whether tails that look light are evidence: few rows hide skewness, above all in few columns."""
    # Groups too small for pairs to serve at 0.05 were rejected up to half the time when they passed for light.
    if min(facts.sizes) < 6 or _smallest_p_value(facts.sizes, PAIRS) > 0.05:
        return False
    if facts.p <= 2:
        return min(facts.sizes) >= 30
    return min(facts.sizes) >= 15 or not whitened


def _should_whiten(facts: Facts) -> bool:
    """Whitening costs power unless rows are plenty, but without it only the directions of most variance count."""
    n, p = min(facts.sizes), facts.p
    if n < _FEW_ROWS or math.isnan(facts.whitened_excess):
        return False
    is_worth_it = n >= 10 * p or (n >= 2 * p and facts.evenness < 0.5)
    return facts.scale_ratio > _UNEVEN_SCALES or (is_worth_it and _can_judge_tails(facts, whitened=True))


def _smallest_p_value(sizes: tuple[int, ...], scheme: Scheme) -> float:
    """Return the share of reassignments that tie with the observed one, as groups of equal size can swap."""
    left = [scheme.rows_left(n) for n in sizes]
    ties = sum(math.lgamma(count + 1) for count in [*left, *Counter(left).values()])
    return math.exp(ties - math.lgamma(sum(left) + 1))


def _why_test(test: str, facts: Facts) -> str:
    if test in _WHITENING[facts.hypothesis.name]:
        return "it weighs every direction alike, whatever the columns' units"
    if test in _TRACES[facts.hypothesis.name]:
        shape = f"{counted(facts.p, 'column')} and a group of {min(facts.sizes):,} rows"
        return f"it needs no inverse, which suits {shape}"
    return "it is the best of the tests that were asked for"


def _cautions(test: str, scheme: Scheme, facts: Facts) -> Iterator[str]:
    if test in _TRACES[facts.hypothesis.name] and facts.scale_ratio > _UNEVEN_SCALES:
        yield (
            f"The columns' standard deviations differ at least {facts.scale_ratio:,.0f}-fold, and {test} sees little "
            "but the largest. If that is only their units, rescale each column, by one factor for all groups."
        )
    if min(facts.sizes) < _LITTLE_POWER_BELOW[scheme]:
        yield "With so few rows only a gross difference can show, so a large p-value says little."


def _for_one_sample(test: str, facts: Facts) -> Choice:
    because = "it takes any number of columns, and allows for the kurtosis that misleads the Gaussian tests"
    cautions = []
    if test != "xu_2025":
        because = "it is the best of the tests that can be run here"
        cautions.append(f"Heavy tails can make {test} reject far too often. Prefer xu_2025, which needs 5 rows.")
    if facts.is_skewed:
        cautions.append(
            "The columns are skewed. On such data even this p-value can be two or three times too ready to reject, "
            "and the measured sizes can miss that. Consider a transformation, such as the logarithm."
        )
    return Choice(test, MONTE_CARLO, because, tuple(cautions))
