"""The rule that picks one test and one calibration. It never sees a statistic or a p-value.

`benchmarks/recommendation.py` measures the size and the power of the whole rule.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from covbench._words import counted
from covbench.methods._calibration.calibrated import Calibrated, Scheme
from covbench.methods._calibration.schemes import (
    ALIGNED_PERMUTATION,
    MONTE_CARLO,
    PAIRS,
    PERMUTATION,
    SERIAL,
    SIGN_FLIPS,
)
from covbench.methods._calibration.serial import p_value_floor
from covbench.methods._catalogue import family
from covbench.methods._core.declaration import Declaration
from covbench.methods._core.hypothesis import Choice, Hypothesis
from covbench.tasks.analyze.dependence import OVERRULE, Dependence

# For each family on which the rule was measured, the tests whose null is the hypothesis and that can see any
# departure from it, best first. The later ones serve when the first is left out of `tests.methods`, or does not apply.
_RANKINGS = {
    "identity": ("xu_2025", "chen_2010", "srivastava_2014", "ahmad_2015", "ledoit_wolf_2002", "srivastava_2005",
                 "srivastava_2011", "lrt", "bai_2009", "nagao_1973"),
    "sphericity": ("xu_2025", "chen_2010", "srivastava_2014", "ahmad_2015", "john_1971", "srivastava_2005",
                   "muirhead_2009", "hu_2019"),
    "two_sample": ("combined", "box_m", "schott_2001", "li_chen_2012", "srivastava_2014", "ahmad_2017", "schott_2007",
                   "bai_2009", "yu_2024", "cai_2013", "chang_2017"),
    "proportionality": ("ahmad_2022", "cheng_2019", "tsukuda_2019", "eriksen_1987", "liu_2014"),
}  # fmt: skip
# The tests for which it is known how light the tails must be, if contrasts are to be permuted.
_WHITENING = ("box_m", "schott_2001", "bai_2009", "eriksen_1987", "liu_2014")
_TRACES = ("li_chen_2012", "srivastava_2014", "ahmad_2017", "schott_2007", "ahmad_2022", "cheng_2019", "tsukuda_2019")

# Centring spreads a long row over its own group, so contrasts stop being exchangeable as the excess kurtosis
# per row grows. These are the amounts up to which permuting them held its size in simulations.
_TRACE_TOLERANCE = 0.15
_WHITENING_TOLERANCE = 0.05
_FEW_ROWS = 10
_ROWS_TO_SEE_SKEWNESS = 50
_UNEVEN_SCALES = 10
_COLUMNS_FOR_A_GIVEN_SCALE = 20  # with fewer, sign flips mistake a skewed column's low sample variance for evidence


@dataclass(frozen=True)
class Facts:
    """All that the rule may know. Nothing here changes if a group is shifted or multiplied by a number.

    The two excesses estimate (Var‖x‖² − 2 tr Σ²)/tr Σ² within the groups, which is 0 for Gaussian rows.
    """

    hypothesis: Hypothesis
    sizes: tuple[int, ...]
    p: int
    dependence: Dependence
    excess: float = math.nan  # of the rows as they are
    whitened_excess: float = math.nan  # of each group's whitened rows; NaN if one of them cannot be whitened
    evenness: float = math.nan  # (tr Σ)²/(p tr Σ²) of all groups together: 1 for a sphere, 1/p for a line
    scale_ratio: float = 1.0  # the largest of the columns' standard deviations over their lower quartile
    is_skewed: bool = False  # whether the columns of one sample clearly are
    has_heavy_tails: bool = False  # likewise
    advised: tuple[Choice, ...] = ()  # the choices of a family that has a rule of its own


def choices(facts: Facts, alpha: float) -> Iterator[Choice]:
    """Yield the choices that can be trusted, best first. The first one that can be computed is recommended."""
    if not (facts.dependence.is_independent or facts.dependence.block_length):
        return
    for choice in facts.advised:
        if facts.hypothesis.is_one_sample:
            yield choice
        elif _floor(choice.scheme, facts) <= alpha:
            yield replace(choice, cautions=(*choice.cautions, *_cautions("", choice.scheme, facts)))
    ranked = _RANKINGS.get(facts.hypothesis.name, ())
    if facts.hypothesis.leaves_free == "scale" and _should_whiten(facts):
        ranked = tuple(sorted(ranked, key=lambda name: name not in _WHITENING))
    for name in ranked:
        test = family(facts.hypothesis)[name]
        scheme, why = calibration_for(test, facts)
        if facts.hypothesis.is_one_sample:
            yield Choice(name, scheme, why, tuple(_one_sample_cautions(name, scheme, facts)))
        elif _floor(scheme, facts) <= alpha:
            yield Choice(name, scheme, f"{_why_test(test, facts)}, and {why}", tuple(_cautions(name, scheme, facts)))


def why_none(facts: Facts, alpha: float) -> str:
    """Say why no p-value can be recommended."""
    hypothesis, tests, dependence = facts.hypothesis, family(facts.hypothesis), facts.dependence
    if dependence.kind == "trending":
        return (
            "No p-value can be trusted: such a series shows no steady covariance. Use its changes instead, such as "
            f"returns for prices, or name a column that only marks the time in input.exclude. {OVERRULE}"
        )
    if not (dependence.is_independent or dependence.block_length):
        return (
            "No p-value can be trusted: every calibration for one sample assumes independent rows, and rejects too "
            f"often on a time series. Test the residuals of a model of the series instead. {OVERRULE}"
        )
    if hypothesis.name not in _RANKINGS and not hypothesis.advice:
        return f"No p-value is recommended: no rule for choosing among the {hypothesis} tests has been measured."
    for choice in choices(facts, alpha):
        if Calibrated(tests[choice.test].default, hypothesis, choice.scheme, 1).why_not(facts.sizes, facts.p) is None:
            return (
                "No p-value is recommended: none of these tests, with its options, both has an answer here and suits "
                f"these data. The first choice would be {choice.test} with {choice.scheme}, without options. "
                "Draws and blocks are set by analyze.draws and analyze.block_length."
            )
    if dependence.block_length and _floor(SERIAL, facts) > alpha:
        return (
            f"No p-value can be trusted: blocks of {counted(dependence.block_length, 'row')} are too few to reach "
            f"alpha = {alpha:g}. Use longer series, or a smaller analyze.block_length if their memory is shorter."
        )
    if (
        hypothesis.advice
        and (reason := tests[hypothesis.stand_ins[0]].default.why_not(facts.sizes, facts.p))
        and len(facts.sizes) <= 2
    ):
        return f"No p-value is recommended: even {hypothesis.stand_ins[0]} {reason}."
    for_many = [name for name, test in tests.items() if test.default.domain.many_groups]
    if len(facts.sizes) > 2 and len(for_many) == 1:
        return (
            f"No p-value can be trusted: only {for_many[0]} takes three or more groups, and to be calibrated here it "
            "needs more rows for each column. Compare two groups at a time with input.groups, or use fewer columns."
        )
    return (
        f"No p-value can be trusted: with {min(facts.sizes)} rows in the smallest group, no calibration that is "
        f"safe for such data can reach alpha = {alpha:g}. More rows are needed"
        + (", or leave that group out with input.groups." if len(facts.sizes) > 2 else ".")
    )


def calibration_for(test: Declaration | None, facts: Facts) -> tuple[Scheme, str]:
    """Return the most powerful calibration that is known to be safe for a test on such data, and why."""
    if facts.dependence.block_length:
        return SERIAL, "moving whole blocks of rows keeps their dependence"
    for choice in facts.advised:
        if test and test.name == choice.test:
            return choice.scheme, choice.because
    if facts.advised:
        return facts.advised[-1].scheme, "it serves any test"
    if test and test.permutes:
        return ALIGNED_PERMUTATION, "it holds its size under heavy tails while using every row"
    if facts.hypothesis.is_one_sample:
        if test and test.flips_signs and _should_flip(facts):
            return SIGN_FLIPS, "it takes any number of columns, and its calibration allows for heavy tails and skewness"
        if test and test.name == "xu_2025":
            return MONTE_CARLO, "it takes any number of columns, and allows for the kurtosis that misleads other tests"
        return MONTE_CARLO, "it is the best of the tests that can be run here"
    if test is None or test.name not in (*_TRACES, *_WHITENING):
        scheme = facts.hypothesis.default_scheme
        return scheme, f"only {scheme} is known to be safe for its statistic"
    # The distortions of the groups add up faster than their noise.
    rows = min(facts.sizes) / math.sqrt(len(facts.sizes) - 1)
    if whitened := test.name in _WHITENING:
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


def _should_flip(facts: Facts) -> bool:
    """Sign flips cost a little power on Gaussian rows, and are too ready to reject a given scale under heavy tails."""
    (n,) = facts.sizes
    if facts.hypothesis.leaves_free == "scale":
        return n >= _FEW_ROWS and (facts.is_skewed or facts.has_heavy_tails or n < 2 * _FEW_ROWS)
    return n >= _FEW_ROWS and facts.is_skewed and facts.p >= _COLUMNS_FOR_A_GIVEN_SCALE


def _can_judge_tails(facts: Facts, *, whitened: bool) -> bool:
    """Return whether tails that look light are evidence: few rows hide skewness, above all in few columns."""
    # Groups too small for pairs to serve at 0.05 were rejected up to half the time when they passed for light.
    if min(facts.sizes) < 6 or _floor(PAIRS, facts) > 0.05:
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


def _floor(scheme: Scheme, facts: Facts) -> float:
    return p_value_floor(scheme, facts.sizes, facts.dependence.block_length)


def _why_test(test: Declaration, facts: Facts) -> str:
    if test.permutes:
        return "it sees a difference in scale, in shape or in one entry, whatever the columns' units"
    if test.name in _WHITENING:
        return "it weighs every direction alike, whatever the columns' units"
    if test.name in _TRACES:
        return f"it needs no inverse, which suits {counted(facts.p, 'column')} and a group of {min(facts.sizes):,} rows"
    return "it is the best of the tests that were asked for"


def _cautions(test: str, scheme: Scheme, facts: Facts) -> Iterator[str]:
    if test in _TRACES and facts.scale_ratio > _UNEVEN_SCALES:
        yield (
            f"The columns' standard deviations differ at least {facts.scale_ratio:,.0f}-fold, and {test} sees little "
            "but the largest. If that is only their units, rescale each column, by one factor for all groups."
        )
    if scheme.rows_left(min(facts.sizes)) < _FEW_ROWS:
        yield "With so few rows only a gross difference can show, so a large p-value says little."
    if scheme.for_series and (floor := _floor(scheme, facts)) > 1e-3:
        yield (
            f"The series are short against their memory. So few blocks allow no p-value much below {floor:.2g}, "
            "and can make the test up to twice as ready to reject as it should be."
        )


def _one_sample_cautions(test: str, scheme: Scheme, facts: Facts) -> Iterator[str]:
    if scheme.shares_null and test != "xu_2025":
        yield f"Heavy tails can make {test} reject far too often. Prefer xu_2025, which needs 5 rows."
    scale_is_given = facts.hypothesis.leaves_free != "scale"
    if facts.is_skewed and (scheme.shares_null or scale_is_given):
        how_much = "two or three times" if scheme.shares_null else "twice"
        yield (
            f"The columns are skewed. On such data even this p-value can reject {how_much} as often as it should, "
            "and the measured sizes can miss that. Consider a transformation, such as the logarithm."
        )
    elif scale_is_given and facts.sizes[0] < _ROWS_TO_SEE_SKEWNESS and facts.p < _COLUMNS_FOR_A_GIVEN_SCALE:
        yield (
            "With so few rows and columns, this p-value relies on the columns not being skewed, which a small sample "
            "can hide. On skewed data it rejects two or three times as often as it should."
        )
