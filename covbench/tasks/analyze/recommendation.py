"""The rule that picks one test and one calibration. It never sees the data, a statistic or a p-value.

`benchmarks/recommendation.py` measures the size and the power of the whole rule.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from covbench._words import counted
from covbench.methods._core.declaration import ONE_SAMPLE

# The tests whose null is the hypothesis and that can see any departure from it, best first.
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
_UNEVEN_SCALES = 10


@dataclass(frozen=True)
class Facts:
    """All that the rule may know. Nothing here changes if a group is shifted or multiplied by a number.

    The two excesses estimate (Var‖x‖² − 2 tr Σ²)/tr Σ² within the groups, which is 0 for Gaussian rows.
    """

    hypothesis: str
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
    calibration: str
    because: str
    cautions: tuple[str, ...] = ()


def choices(facts: Facts, alpha: float) -> Iterator[Choice]:
    """Yield the choices that can be trusted, best first. The first one that can be computed is recommended."""
    if facts.hypothesis in ONE_SAMPLE:
        yield from (_for_one_sample(test, facts) for test in _ONE_SAMPLE[facts.hypothesis])
        return
    whitening, traces = _WHITENING[facts.hypothesis], _TRACES[facts.hypothesis]
    ranked = [*whitening[:2], *traces, *whitening[2:]] if _should_whiten(facts) else [*traces, *whitening]
    for test in [*ranked, *_ENTRIES[facts.hypothesis]]:
        calibration = calibration_for(test, facts)
        if _smallest_p_value(facts.sizes, calibration) <= alpha:
            because = f"{_why_test(test, facts)}, and {_why_calibration(test, calibration, facts)}"
            yield Choice(test, calibration, because, tuple(_cautions(test, calibration, facts)))


def calibration_for(test: str, facts: Facts) -> str:
    """Return the most powerful calibration that is known to be safe for this test on such data."""
    if facts.hypothesis in ONE_SAMPLE:
        return "monte_carlo"
    if not _can_judge_tails(facts, whitened=test not in _TRACES[facts.hypothesis]):
        return "pairs"
    # The distortions of the groups add up faster than their noise.
    rows = min(facts.sizes) / math.sqrt(len(facts.sizes) - 1)
    if test in _TRACES[facts.hypothesis]:
        is_safe = facts.excess <= _TRACE_TOLERANCE * rows
    elif test in _WHITENING[facts.hypothesis]:
        standard_error = math.sqrt(8 * (facts.p + 2) / (facts.p * sum(facts.sizes)))
        is_safe = facts.whitened_excess <= max(_WHITENING_TOLERANCE * rows, 2 * standard_error)
    else:
        is_safe = False
    return "permutation" if is_safe else "pairs"


def _can_judge_tails(facts: Facts, *, whitened: bool) -> bool:
    """Return whether tails that look light are evidence: few rows hide skewness, above all in few columns."""
    # Groups too small for pairs to serve at 0.05 were rejected up to half the time when they passed for light.
    if min(facts.sizes) < 6 or _smallest_p_value(facts.sizes, "pairs") > 0.05:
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


def _smallest_p_value(sizes: tuple[int, ...], calibration: str) -> float:
    """Return the share of reassignments that tie with the observed one, as groups of equal size can swap."""
    left = [n // 2 if calibration == "pairs" else n - 1 for n in sizes]
    ties = sum(math.lgamma(count + 1) for count in [*left, *Counter(left).values()])
    return math.exp(ties - math.lgamma(sum(left) + 1))


def _why_test(test: str, facts: Facts) -> str:
    if test in _WHITENING[facts.hypothesis]:
        return "it weighs every direction alike, whatever the columns' units"
    if test in _TRACES[facts.hypothesis]:
        shape = f"{counted(facts.p, 'column')} and a group of {min(facts.sizes):,} rows"
        return f"it needs no inverse, which suits {shape}"
    return "it is the best of the tests that were asked for"


def _why_calibration(test: str, calibration: str, facts: Facts) -> str:
    if calibration == "permutation":
        return "the tails are light enough for permuting contrasts to hold its size"
    if test in _ENTRIES[facts.hypothesis]:
        return "only pairs is known to be safe for its statistic"
    if math.isnan(facts.excess) or not _can_judge_tails(facts, whitened=test not in _TRACES[facts.hypothesis]):
        return "groups this small cannot rule out heavy tails, under which only pairs holds its size"
    return "the tails may be too heavy for permuting contrasts, while pairs holds its size whatever they are"


def _cautions(test: str, calibration: str, facts: Facts) -> Iterator[str]:
    if test in _TRACES[facts.hypothesis] and facts.scale_ratio > _UNEVEN_SCALES:
        yield (
            f"The columns' standard deviations differ at least {facts.scale_ratio:,.0f}-fold, and {test} sees little "
            "but the largest. If that is only their units, rescale each column, by one factor for all groups."
        )
    if min(facts.sizes) < (2 if calibration == "pairs" else 1) * _FEW_ROWS:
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
    return Choice(test, "monte_carlo", because, tuple(cautions))
