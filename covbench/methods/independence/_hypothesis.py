"""The two nulls of independence, how a study draws them, and which tests an analysis recommends.

Uncorrelated columns of an elliptical law share their rows' lengths, and so are not independent. A true null needs
more than zeros in Σ.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from covbench._arrays import Floats, centred, unit_columns
from covbench._errors import InputError
from covbench._words import listed
from covbench.methods._core.hypothesis import Choice, Hypothesis
from covbench.methods._core.parameters import Parameter
from covbench.methods._core.sampling import SamplingDesign
from covbench.methods._core.scenarios import Covariance, Drawn, Scenarios, unequal_scales
from covbench.methods._formulas.tails import has_heavy_tails, is_skewed
from covbench.methods.independence._reordering import EACH_COLUMN, SECOND_SET

_ROWS_PER_COLUMN = 5  # from which whitening the sets brings more power than noise
_UNEVEN_SCALES = 10


def _independent_columns(drawn: Drawn) -> list[Floats]:
    (rows,) = drawn.arrays
    if drawn.is_null and drawn.baseline:
        rows = rows * np.sqrt(drawn.baseline.diagonal)
    if drawn.is_null and drawn.has_rows:
        rows = np.array([_reordered(each, drawn.generators(index), drawn.is_series) for index, each in enumerate(rows)])
    return [rows * unequal_scales(rows.shape[-1])]


def _reordered(rows: Floats, rng: np.random.Generator, is_series: bool) -> Floats:
    """Shuffle each column. A series is only turned to a random start, which keeps its dependence in time."""
    if not is_series:
        return rng.permuted(rows, axis=0)
    n, p = rows.shape
    return np.take_along_axis(rows, (np.arange(n)[:, None] + rng.integers(n, size=p)) % n, axis=0)


def _independent_sets(drawn: Drawn) -> list[Floats]:
    return [drawn.arrays[0][..., : drawn.split].copy(), drawn.arrays[-1][..., drawn.split :].copy()]


def _off_diagonal(covariance: Covariance, _: Covariance, v: Floats, __: int) -> tuple[Floats, Floats]:
    return covariance.times(v), covariance.diagonal * v


def _cross_block(covariance: Covariance, _: Covariance, v: Floats, split: int) -> tuple[Floats, Floats]:
    in_first = np.arange(v.shape[-1]) < split
    product = covariance.times(v * in_first)
    return product, product * in_first


def _advice_on_columns(arrays: Sequence[Floats], _: SamplingDesign) -> Iterator[Choice]:
    # No reordering changes these facts, so choosing by them leaves the p-value exact.
    columns = unit_columns(centred(arrays[0]))
    by_ranks = Choice("leung_drton_2018", EACH_COLUMN, "ranks keep their power under skewness and heavy tails")
    if is_skewed(columns) or has_heavy_tails(columns):
        yield by_ranks
    yield Choice("schott_2005", EACH_COLUMN, "it adds up all the correlations, for any number of columns")
    yield by_ranks
    for name in ("bartlett_1954", "jiang_2004"):
        yield Choice(name, EACH_COLUMN, "it is the best of the tests that can be run here")


def _advice_on_sets(arrays: Sequence[Floats], _: SamplingDesign) -> Iterator[Choice]:
    deviations = [each.std(axis=0) for each in arrays]
    is_uneven = any(each.max() > _UNEVEN_SCALES * np.quantile(each, 0.25, method="lower") for each in deviations)
    n, p = len(arrays[0]), sum(map(len, deviations))
    pillai = Choice("pillai_1955", SECOND_SET, "it weighs every direction alike, whatever the columns' units")
    if n >= (2 if is_uneven else _ROWS_PER_COLUMN) * p:
        yield pillai
    caution = (
        "The columns' standard deviations differ greatly within a set, and escoufier_1973 sees little but the largest. "
        "If that is only their units, standardise each column.",
    ) * is_uneven
    yield Choice("escoufier_1973", SECOND_SET, "it needs no inverse, and so takes any number of columns", caution)
    yield pillai
    yield replace(pillai, test="wilks_1935")


def _split(groups: Sequence[Floats], in_second: NDArray[np.bool_]) -> list[Floats]:
    if in_second.all() or not in_second.any():
        raise InputError("One of the two sets has no column that varies. Check analyze.second_set.")
    return [np.ascontiguousarray(groups[0][:, mask]) for mask in (~in_second, in_second)]


def _name_sets(columns: Sequence[str], in_second: NDArray[np.bool_]) -> str:
    first, second = (listed(np.array(columns)[mask].tolist()) for mask in (~in_second, in_second))
    return f"First set: {first}. Second set: {second}."


_WHICH_SET = "need two sets of columns. Name those of the second, as analyze.second_set=[A,B]"
_RESCALED = ". The columns are then multiplied by factors from 0.5 to 2"
INDEPENDENCE = Hypothesis(
    "independence",
    null="all the columns are independent",
    null_in_a_study="all the columns are independent",
    samples=1,
    stand_ins=("schott_2005",),
    calibrations=(EACH_COLUMN,),
    default_calibration=EACH_COLUMN,
    scenarios=Scenarios(
        h0=("standard",),
        h1=("covariance",),
        finish=_independent_columns,
        both_sides=_off_diagonal,
        words=(
            "the columns have the variances of {baseline}, and each is reordered by itself" + _RESCALED,
            "the covariance is {covariance}" + _RESCALED,
        ),
        real_words=("each column is reordered by itself" + _RESCALED, "the rows stay whole" + _RESCALED),
    ),
    question="Are the columns related?",
    advice=_advice_on_columns,
)
SET_INDEPENDENCE = Hypothesis(
    "set_independence",
    null="the two sets of columns are independent",
    null_in_a_study="two sets of columns are independent",
    samples=2,
    stand_ins=("escoufier_1973", "pillai_1955"),
    calibrations=(SECOND_SET,),
    default_calibration=SECOND_SET,
    parameters=(Parameter("second_set", "columns", _split, _name_sets, _WHICH_SET),),
    splits_columns=True,
    module="independence",
    scenarios=Scenarios(
        h0=("baseline", "baseline"),
        h1=("covariance",),
        finish=_independent_sets,
        both_sides=_cross_block,
        words=(
            "the sets come from two independent draws with the covariance {baseline}",
            "both come from one draw with the covariance {covariance}",
        ),
        real_words=("the sets come from different rows", "both come from the same rows"),
    ),
    question="Are the two sets related?",
    advice=_advice_on_sets,
)
