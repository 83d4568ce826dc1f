"""The calibrations of repeated measures that allow for heavy tails."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from covbench._arrays import Floats, unit_columns
from covbench._errors import InputError
from covbench.methods._calibration.flips import refer_to_flips
from covbench.methods._calibration.reassigned import contrasts, from_contrasts, group_contrasts, pair_differences
from covbench.methods._calibration.redrawn import Redrawing
from covbench.methods._calibration.shared import SIGN_FLIPS
from covbench.methods._core.calibration import Calibration, Request
from covbench.methods._core.declaration import ShippedTest
from covbench.methods._core.outcome import Outcome, joined
from covbench.methods._core.procedure import Data, Generators, Procedure, from_rows
from covbench.methods._formulas.tails import has_heavy_tails
from covbench.methods._summaries.sample import Sample
from covbench.methods.repeated_measures._contrasts import to_contrasts, to_occasions

_ROWS_TO_CENTRE = 15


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


ROTATION = Calibration(
    "rotation",
    draws=999,
    run=Redrawing(_rotated, "each subject's contrasts turned at random, which keeps heavy tails but no skewness"),
    exactness="rotation turns each subject's contrasts at random. It is exact for Gaussian rows, and close for "
    "elliptical ones with heavy tails if the occasions are few.",
    condition="approximately Gaussian or elliptical",
)


def _check_flippable(test: Procedure) -> None:
    if not isinstance(test, ShippedTest) or test.name != "john_1972":
        raise InputError("Among the tests of repeated measures, sign_flips serves only john_1972. Use it, or rotation.")


def _flip(request: Request, data: Data, generators: Generators) -> Outcome:
    """Judge the contrasts between occasions as sphericity.xu_2025 would, once the groups have one mean."""
    test, outcomes = request.test, []
    assert isinstance(test, ShippedTest)
    for index in range(data.count):
        groups, rng = [s.rows[index] for s in data.samples], generators(index)
        observed = test.evaluate(from_rows([rows[None] for rows in groups]), generators)
        rows = _without_means([to_contrasts(rows, test.options["contrasts"]) for rows in groups], rng)
        outcomes.append(refer_to_flips(observed, Sample(rows[None]), request.draws, [rng].__getitem__, free_scale=True))
    return joined(outcomes)


def _without_means(groups: list[Floats], rng: np.random.Generator) -> Floats:
    """Return the groups' rows as one sample. Centring spreads a long row over a small group, and pairs do not."""
    if len(groups) == 1:
        return groups[0]
    rows = np.concatenate(group_contrasts(groups, rng))
    is_small = min(map(len, groups)) < max(_ROWS_TO_CENTRE, rows.shape[1] / 2)
    return np.concatenate(pair_differences(groups, rng)) if is_small and has_heavy_tails(unit_columns(rows)) else rows


CONTRAST_FLIPS = replace(SIGN_FLIPS, run=_flip, check_test=_check_flippable)
