"""Draw the null law of a one-sample U-statistic by giving each row's term a random sign.

With g the U-centred Gram matrix and rᵢ = n‖yᵢ‖²/(n − 1), the mean of Hᵢⱼ over i ≠ j estimates the squared distance
from the null, for H = g²(n − 1)/(n − 3) − rᵢ − rⱼ + p under identity and g²(n − 1)/(n − 3) − rᵢrⱼ/p under sphericity.
Under the null H is degenerate, so ΣsᵢsⱼHᵢⱼ has nearly the law of ΣHᵢⱼ, whatever the tails. The terms with i = j are
the same for all signs, and are left in.
"""

from dataclasses import replace

import numpy as np

from covbench._arrays import WORKING_VALUES, Floats, slices
from covbench._errors import InputError
from covbench._words import in_prose
from covbench.methods._core.calibration import Request, counted_draws, resampled_p_value
from covbench.methods._core.declaration import DECLARED, ShippedTest
from covbench.methods._core.outcome import Outcome, joined, no_answer
from covbench.methods._core.procedure import Data, Generators, Procedure
from covbench.methods._summaries.linalg import inner
from covbench.methods._summaries.sample import Sample

_MOST_NUMBERS = 2**22  # in a batch of signs, or in a strip of the Gram matrix


def check_flippable(test: Procedure) -> None:
    """Refuse a test whose statistic is not made of H."""
    if not (isinstance(test, ShippedTest) and test.declaration.flips_signs and not test.options.get("assume_centered")):
        names = {name: None for tests in DECLARED.values() for name, each in tests.items() if each.flips_signs}
        raise InputError(
            f"sign_flips serves only {in_prose([*names])}, with an unknown mean. Use one of these, or monte_carlo."
        )


def flip_signs(request: Request, data: Data, generators: Generators) -> Outcome:
    """Return the test's own statistic for each sample of a batch, with the p-value of its H."""
    (s,), test = data.samples, request.test
    assert isinstance(test, ShippedTest)
    free_scale = test.declaration.hypothesis.leaves_free == "scale"
    return refer_to_flips(test.evaluate(s, generators), s, request.draws, generators, free_scale)


def refer_to_flips(observed: Outcome, s: Sample, draws: int, generators: Generators, free_scale: bool) -> Outcome:
    """Return the observed statistics, with the p-values of the H of these samples."""
    observed = observed.unless(np.full(s.count, s.n < 4), "sign_flips needs at least 4 independent rows")
    outcomes = []
    for i in range(s.count):
        if i in observed.faults:
            outcomes.append(no_answer(observed.faults[i]))
            continue
        rng, batches = generators(i), []
        for batch in slices(draws, _MOST_NUMBERS // s.n):
            signs = np.where(rng.random((1 + batch.stop - batch.start, s.n)) < 0.5, -1.0, 1.0)
            signs[0] = 1
            sums = _signed_sums(s.centred[i], signs, free_scale)
            batches.append(counted_draws(sums[1:]))
        null = sums[:1], np.sort(np.concatenate(batches))
        p_value = resampled_p_value(*null, 1e-11)
        outcomes.append(Outcome(observed.stat[[i]], p_value, -p_value, null=null))
    return replace(joined(outcomes), stat=observed.stat)


def _signed_sums(centred: Floats, signs: Floats, free_scale: bool) -> Floats:
    """Return ΣsᵢsⱼHᵢⱼ for each row of signs."""
    n, p = centred.shape
    norms = np.vecdot(centred, centred)
    shifts = (norms - norms.sum() / (2 * (n - 1))) / (n - 2)
    # g = left·rightᵀ, so the sum over its squares can go by pairs of rows or by pairs of columns.
    left, right = np.column_stack([centred, shifts, np.ones(n)]), np.column_stack([centred, np.ones(n), shifts])
    squares = np.zeros(len(signs))
    if n < (p + 2) * (p + 22):
        for strip in slices(n, _MOST_NUMBERS // n):
            squares += np.vecdot(signs[:, strip], signs @ np.square(right @ left[strip].T))
    else:
        for batch in slices(len(signs), WORKING_VALUES // left.size):
            moments = (left.T * signs[batch, None]) @ right
            squares[batch] = inner(moments, moments.mT)
    lengths, count = signs @ norms * (n / (n - 1)), signs.sum(axis=1)
    return squares * (n - 1) / (n - 3) - (lengths**2 / p if free_scale else 2 * lengths * count - p * count**2)
