"""Each test has the invariances that it declares, and no others."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from methods.battery import DEFAULTS

from covbench.methods._core.declaration import INVARIANCES


def orthogonal(p, rng):
    return np.linalg.qr(rng.standard_normal((p, p)))[0]


def times(groups, make):
    """Multiply groups by one matrix, and two sets, whose widths differ, each by its own."""
    matrices = {p: make(p) for p in dict.fromkeys(rows.shape[1] for rows in groups)}
    return [rows @ matrices[rows.shape[1]] for rows in groups]


def shift(groups, rng, unit):
    return [rows + 1e6 * rng.choice([-1, 1], rows.shape[1]) for rows in groups]


def row_order(groups, rng, unit):
    orders = {n: rng.permutation(n) for n in dict.fromkeys(map(len, groups))}
    return [rows[orders[len(rows)]] for rows in groups]


def column_order(groups, rng, unit):
    return times(groups, lambda p: rng.permutation(np.eye(p)))


def rotation(groups, rng, unit):
    return times(groups, lambda p: orthogonal(p, rng))


def units(groups, rng, unit):
    return [unit * rows for rows in groups]


def column_units(groups, rng, unit):
    return times(groups, lambda p: np.diag(rng.permutation(np.geomspace(1 / unit, unit, p))))


def group_column_units(groups, rng, unit):
    return [column_units([rows], rng, unit)[0] for rows in groups]


def affine(groups, rng, unit):
    return times(groups, lambda p: unit * orthogonal(p, rng) * np.geomspace(0.2, 5, p) @ orthogonal(p, rng))


def group_units(groups, rng, unit):
    return [unit * groups[0], *(rows / unit for rows in groups[1:])]


def group_order(groups, rng, unit):
    return groups[1:] + groups[:1]


MAPS = {word: globals()[word] for word in ["shift", *INVARIANCES]}


def answer(case, groups, word):
    """Return what must not change: swapping groups may invert a statistic, and redraws a random p-value."""
    result = case(*groups, **case.few_draws)
    if case.declaration.is_random:
        return [result.statistic]
    return [result.pvalue] if word == "group_order" else [result.statistic, result.pvalue]


def is_unchanged(case, groups, word, rng, unit):
    # A shift of a million leaves the data ten digits.
    tolerance = 1e-6 if word == "shift" else 1e-7
    before, after = answer(case, groups, word), answer(case, MAPS[word](groups, rng, unit), word)
    return np.allclose(after, before, rtol=tolerance, atol=tolerance / 10)


DECLARED = [(case, word) for case in DEFAULTS for word in ["shift", *sorted(case.declaration.invariant_to)]]


@pytest.mark.parametrize("case", DEFAULTS, ids=str)
def test_the_declared_invariances_hold_for_one_sample(case):
    groups, rng = case.draw(), np.random.default_rng(0)
    words = ["shift", *sorted(case.declaration.invariant_to)]
    assert [word for word in words if not is_unchanged(case, groups, word, rng, 1e3)] == []


@pytest.mark.extended
@pytest.mark.parametrize(("case", "word"), DECLARED, ids=str)
@settings(derandomize=True, deadline=None, database=None, max_examples=5, phases=[Phase.generate])
@given(seed=st.integers(0, 2**32), power=st.sampled_from([8, -8, 3, -3]), data=st.data())
def test_a_declared_invariance_holds(case, word, seed, power, data):
    sizes, p = data.draw(st.sampled_from(case.shapes))
    sizes = [n + data.draw(st.integers(0, 5)) for n in sizes]
    if case.test.domain.many_groups and data.draw(st.booleans()):
        sizes.append(20)
    groups = case.draw((sizes, p + data.draw(st.integers(0, 3))), seed=seed)
    assert is_unchanged(case, groups, word, np.random.default_rng(seed), 10.0**power)


@pytest.mark.parametrize("case", [case for case in DEFAULTS if not case.declaration.is_random], ids=str)
def test_every_invariance_that_holds_is_declared(case):
    words = INVARIANCES.keys() - case.declaration.invariant_to
    samples = [case.draw(seed=seed) for seed in range(4)]
    if len(samples[0]) == 1:
        words -= {"group_units", "group_column_units", "group_order"}
    rng = np.random.default_rng(0)
    held = [word for word in sorted(words) if all(is_unchanged(case, x, word, rng, 3.0) for x in samples)]
    assert held == []
