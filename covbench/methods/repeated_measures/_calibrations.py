"""The calibrations of repeated measures that allow for heavy tails."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from covbench._errors import InputError
from covbench.methods._calibration.calibrated import Calibrated, Scheme
from covbench.methods._calibration.flips import judge_by_flips
from covbench.methods._calibration.reassigned import contrasts, from_contrasts
from covbench.methods._calibration.redrawn import Redrawing
from covbench.methods._calibration.schemes import SIGN_FLIPS
from covbench.methods._core.declaration import ShippedTest
from covbench.methods._core.outcome import Outcome
from covbench.methods._core.procedure import Data, Generators, Procedure, from_rows
from covbench.methods._summaries.sample import Sample
from covbench.methods.repeated_measures._contrasts import to_contrasts, to_occasions


def _rotated(data: Data, count: int, rng: np.random.Generator, options: Mapping[str, Any]) -> Data:
    """Turn each row's contrasts to a random direction. Its mean stays, so compound symmetry is served too."""
    given, groups = options.get("contrasts"), []
    for s in data.samples:
        # Unlike the centred rows, their contrasts are independent if the data are Gaussian.
        rows = contrasts(s.rows)
        values = to_contrasts(rows, given)
        turned = rng.standard_normal((count, *values.shape[1:]))
        turned *= np.sqrt(np.vecdot(values, values) / np.vecdot(turned, turned))[..., None]
        groups.append(from_contrasts(rows + to_occasions(turned - values, given)))
    return from_rows(groups)


ROTATION = Scheme(
    "rotation",
    draws=999,
    resample=Redrawing(_rotated, "each subject's contrasts turned at random, which keeps heavy tails but no skewness"),
    exactness="rotation turns each subject's contrasts at random. It is exact for Gaussian rows, and close for "
    "elliptical ones with heavy tails if the occasions are few.",
    condition="approximately Gaussian or elliptical",
)


def _check_flippable(test: Procedure) -> None:
    if not isinstance(test, ShippedTest) or test.name != "john_1972":
        raise InputError("Among the tests of repeated measures, sign_flips serves only john_1972. Use it, or rotation.")


def _flip(calibrated: Calibrated, data: Data, generators: Generators) -> Outcome:
    """Judge the contrasts between occasions as sphericity.xu_2025 would, once the groups have one mean."""
    test, groups = calibrated.test, [s.rows for s in data.samples]
    assert isinstance(test, ShippedTest)
    rows = groups[0] if len(groups) == 1 else np.concatenate([contrasts(each) for each in groups], axis=1)
    s = Sample(to_contrasts(rows, test.options["contrasts"]))
    return judge_by_flips(test.evaluate(data, generators), s, calibrated.draws, generators, free_scale=True)


CONTRAST_FLIPS = replace(SIGN_FLIPS, resample=_flip, check_test=_check_flippable)
