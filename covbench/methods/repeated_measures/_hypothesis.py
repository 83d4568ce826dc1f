"""The null of repeated measures, how a study draws it, and which test an analysis recommends."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from covbench._arrays import Floats, centred, unit_columns
from covbench.methods._calibration.shared import MONTE_CARLO
from covbench.methods._core.hypothesis import Choice, Hypothesis
from covbench.methods._core.sampling import SamplingDesign
from covbench.methods._core.scenarios import Covariance, Drawn, Scenarios
from covbench.methods._formulas.tails import has_heavy_tails, is_skewed
from covbench.methods.repeated_measures._calibrations import CONTRAST_FLIPS, ROTATION
from covbench.methods.repeated_measures._contrasts import to_contrasts, to_occasions
from covbench.methods.repeated_measures._epsilon import epsilon_findings

_ROWS_PER_CONTRAST = 5  # from which Mauchly's test has about the power of John's
_ROWS_TO_SEE_TAILS = 19
_ROWS_TO_FLIP = 10


def _finish(drawn: Drawn) -> list[Floats]:
    return [_finish_group(rows, group, drawn) for group, rows in enumerate(drawn.arrays)]


def _finish_group(rows: Floats, group: int, drawn: Drawn) -> Floats:
    p = rows.shape[-1]
    if drawn.is_null and drawn.baseline and p > 1:
        # Compound symmetry has one eigenvalue for the rows' means, and another for all their contrasts.
        along = drawn.baseline.times(np.ones((1, p))).mean()
        across = (drawn.baseline.diagonal.sum() - along) / (p - 1)
        means = rows.mean(axis=-1, keepdims=True)
        rows = np.sqrt(along) * means + np.sqrt(across) * (rows - means)
    return rows + drawn.has_rows * np.linspace(0, 1 + group, p)


def _both_sides(covariance: Covariance, _: Covariance, v: Floats, __: int) -> tuple[Floats, Floats]:
    values = to_contrasts(v, None)
    product = to_contrasts(covariance.times(to_occasions(values, None)), None)
    return product, values * np.linalg.norm(product) / (np.linalg.norm(values) or 1)


def _advice(groups: Sequence[Floats], _: SamplingDesign) -> Iterator[Choice]:
    residuals = np.concatenate([centred(rows) for rows in groups])
    free, d = len(residuals) - len(groups), residuals.shape[1] - 1
    # A subject's own level is no part of the question, and could hide the tails of the rest.
    profiles = unit_columns(residuals - residuals.mean(axis=1, keepdims=True))
    is_plain = free >= max(_ROWS_PER_CONTRAST * d, _ROWS_TO_SEE_TAILS) and not (
        has_heavy_tails(profiles) or is_skewed(profiles)
    )
    caution = (
        "The tails are heavy, or the subjects too few to tell. If the data are skewed, or the occasions many, this "
        "p-value can reject several times as often as it should. With a dozen subjects or more, use john_1972 "
        "with sign_flips.",
    ) * (not is_plain)
    mauchly = Choice(
        "mauchly_1940", ROTATION, "it is the usual test, and this allows for somewhat heavy tails", caution
    )
    if is_plain:
        yield mauchly
    if free >= _ROWS_TO_FLIP:
        few: tuple[str, ...] = (
            "With groups this small, skewed data can make this p-value reject nearly twice as often as it should.",
        )
        few *= min(map(len, groups)) < _ROWS_TO_FLIP
        yield Choice("john_1972", CONTRAST_FLIPS, "it takes any number of occasions, heavy tails and skewness", few)
    yield Choice("john_1972", ROTATION, "it takes any number of occasions", caution)
    yield mauchly
    # These serve a user who asks for them.
    yield replace(mauchly, calibration=MONTE_CARLO, because="it is the usual test, and exact for Gaussian data")
    stricter = ("With two occasions sphericity always holds, so this tests their variances instead.",) * (d == 1)
    yield replace(mauchly, test="wilks_1946", because="it tests compound symmetry", cautions=stricter + caution)
    yield Choice("", ROTATION)


_SHIFTED = ". The mean rises from 0 to 1 across the occasions, and by 1 more in each further group"
REPEATED_MEASURES = Hypothesis(
    "repeated_measures",
    null="all differences between two occasions have the same variance",
    null_in_a_study="the contrasts of repeated measures are spherical",
    samples=1,
    stand_ins=("john_1972",),
    calibrations=(MONTE_CARLO, ROTATION, CONTRAST_FLIPS),
    default_calibration=MONTE_CARLO,
    leaves_free="scale",
    pools_groups=True,
    narrowed_null="the given contrasts, once made orthonormal, are uncorrelated and have equal variances",
    scenarios=Scenarios(
        h0=("standard",),
        h1=("covariance",),
        finish=_finish,
        both_sides=_both_sides,
        words=(
            "the covariance is {baseline}, with its variances and its covariances each replaced by their mean"
            + _SHIFTED,
            "the covariance is {covariance}" + _SHIFTED,
        ),
    ),
    question="Do the repeated measures violate sphericity?",
    advice=_advice,
    follow_up=epsilon_findings,
)
