"""The null of equal correlations, how a study draws it, and which test an analysis recommends."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from covbench._arrays import Floats, centred, unit_columns
from covbench.methods._calibration.shared import PAIRS, PERMUTATION, SERIAL
from covbench.methods._core.hypothesis import Choice, Hypothesis
from covbench.methods._core.sampling import SamplingDesign
from covbench.methods._core.scenarios import Covariance, Drawn, Scenarios, unequal_scales
from covbench.methods._formulas.tails import is_skewed

IGNORED = {"row_order", "column_order", "units", "column_units", "group_units", "group_column_units", "group_order"}
_ROWS_PER_COLUMN = 4  # from which the inverse of the correlation matrix brings more power than noise


def _finish(drawn: Drawn) -> list[Floats]:
    *others, last = drawn.arrays
    return [*others, last * unequal_scales(last.shape[-1]) + drawn.has_rows]


def _both_sides(covariance: Covariance, baseline: Covariance, v: Floats, _: int) -> tuple[Floats, Floats]:
    first, second = (each.times(v / np.sqrt(each.diagonal)) / np.sqrt(each.diagonal) for each in (covariance, baseline))
    return first, second


def _advice(groups: Sequence[Floats], design: SamplingDesign) -> Iterator[Choice]:
    n, p = min(map(len, groups)), groups[0].shape[1]
    skewed = any(is_skewed(unit_columns(centred(rows))) for rows in groups)
    usual = SERIAL if design.is_series else PERMUTATION
    careful = PAIRS if skewed and not design.is_series else usual
    caution = (
        "The columns are skewed, and on such data this p-value can reject twice as often as it should. Compare two "
        "groups by li_chen_2012, or consider a transformation, such as the logarithm.",
    ) * skewed
    steiger = Choice("steiger_1980", careful, "it weighs all the correlations by their joint precision", caution)
    if n >= _ROWS_PER_COLUMN * p and not skewed:
        yield steiger
    yield Choice("li_chen_2012", usual, "it takes any number of columns, and holds its size on skewed data too")
    yield Choice("cai_zhang_2016", careful, "it is the best of the tests that can be run here")
    yield steiger
    yield replace(steiger, test="jennrich_1970")
    yield Choice("larntz_perlman_1985", careful, "it takes any number of groups and of columns", caution)
    yield Choice("", careful)


_RESCALED = ". The last group's columns are then shifted, and multiplied by factors from 0.5 to 2"
CORRELATION = Hypothesis(
    "correlation",
    null="the groups have the same correlation matrix",
    null_in_a_study="the groups have the same correlation matrix",
    samples=2,
    stand_ins=("li_chen_2012", "larntz_perlman_1985"),
    calibrations=(PERMUTATION, PAIRS, SERIAL),
    default_calibration=PERMUTATION,
    leaves_free="column_scales",
    scenarios=Scenarios(
        h0=("baseline", "baseline"),
        h1=("baseline", "covariance"),
        finish=_finish,
        both_sides=_both_sides,
        words=(
            "every group has the covariance {baseline}" + _RESCALED,
            "the last group has the covariance {covariance}, against {baseline}" + _RESCALED,
        ),
        real_words=(
            "all groups come from one class" + _RESCALED,
            "the last group comes from another class" + _RESCALED,
        ),
    ),
    question="Do the groups' correlations differ?",
    advice=_advice,
)
