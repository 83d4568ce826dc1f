"""At the edges every test gives a proper answer, or an error that names the cause."""

import re

import numpy as np
import pytest
from methods.battery import CASES, DEFAULTS, Case, each_case, each_case_by_cost, each_test, values
from numpy.testing import assert_array_equal
from tiers import extended

from covbench._errors import InputError
from covbench.methods._catalogue import family

pytestmark = pytest.mark.filterwarnings("error")


def assert_proper(result):
    assert np.isfinite(result.statistic)
    assert 0 <= result.pvalue <= 1


def answer_or_cause(case, groups):
    """Return the result, or None if the data were refused for a cause other than their units."""
    try:
        result = case(*groups)
    except InputError as error:
        message = str(error)
    else:
        assert_proper(result)
        return result
    assert message.startswith(f"{case.declaration.name} has no answer: ")
    assert "rescale" not in message
    return None


def constant_column(rows):
    rows[:, 1] = 0.1


def duplicated_column(rows):
    rows[:, 1] = rows[:, 0]


def difference_of_close_columns(rows):
    rows[:, 1] = rows[:, 0] + 1e-4 * rows[:, 1]
    rows[:, 2 % rows.shape[1]] = rows[:, 1] - rows[:, 0]


def constant_rows(rows):
    rows[:] = rows[0]


def one_row_varies(rows):
    rows[1:] = rows[1]


def repeated_rows(rows):
    rows[::2] = rows[0]


def overflowing(rows):
    rows *= 1e200


def is_spared(case, spoil):
    """Return whether the matrix that a test inverts stays regular, though S does not."""
    if case.declaration.hypothesis.compares_correlations:  # The groups' mean is inverted, and their units differ.
        return spoil is difference_of_close_columns
    # Only a dependence whose weights sum to zero is one of the contrasts.
    return case.declaration.name == "mauchly_1940" and spoil in (constant_column, difference_of_close_columns)


SINGULAR = [constant_column, duplicated_column, difference_of_close_columns, constant_rows, one_row_varies]


@each_case
def test_small_and_square_shapes_are_answered_inside_the_domain_and_refused_outside(case):
    least = case.test.domain.min_n
    shapes = [((n, n), p) for n in (least - 1, least) for p in (1, 2, 30) if n]
    shapes += [((12, 12), p) for p in (1, 2, 10, 11, 12, 13)] + [((4, 40), 8), ((40, 4), 8)]
    for sizes, p in shapes:
        if p == 1 and case.declaration.hypothesis.splits_columns:
            continue
        groups = case.draw((sizes, p))
        if case.takes(sizes, p):
            answer_or_cause(case, groups)
            continue
        with pytest.raises(InputError, match=rf"^{case.declaration.name} needs .*p = {p}\.") as refusal:
            case(*groups)
        tests = family(case.declaration.hypothesis)
        offered = re.search(r"Try (\w+)\.$", str(refusal.value))
        able = [name for name, other in tests.items() if Case(other).takes(sizes, p)]
        assert offered[1] in able if able else offered is None


@each_case
def test_the_declared_least_n_is_usable(case):
    least = case.test.domain.min_n
    shapes = [((least, other), p) for other in (least, 40) for p in (30, 2, 1)]
    shape = next(shape for shape in shapes if case.takes(*shape))
    assert any(answer_or_cause(case, case.draw(shape, seed=seed)) for seed in range(5))


@each_case
@pytest.mark.parametrize("spoil", [*SINGULAR, extended(repeated_rows)], ids=lambda spoil: spoil.__name__)
def test_degenerate_data_get_an_answer_or_a_cause(case, spoil):
    limit = case.test.domain.limit
    for shape in case.shapes:
        groups = case.draw(shape)
        spoil(groups[0])
        answer_or_cause(case, groups)
        for rows in groups[1:]:
            spoil(rows)
        result = answer_or_cause(case, groups)
        # A test that needs p below n inverts a covariance matrix or takes its determinant.
        if limit and not limit.allows_wide and spoil in SINGULAR and not case.options and not is_spared(case, spoil):
            assert result is None


@pytest.mark.parametrize("case", [case for case in DEFAULTS if "units" in case.declaration.invariant_to], ids=str)
def test_a_test_that_ignores_units_has_no_answer_for_constant_data(case):
    for shape in case.shapes:
        groups = case.draw(shape)
        for rows in groups:
            constant_rows(rows)
        assert answer_or_cause(case, groups) is None


@each_case_by_cost
@pytest.mark.parametrize("spoil", [constant_rows, duplicated_column, overflowing], ids=lambda spoil: spoil.__name__)
def test_a_degenerate_sample_harms_no_other_in_its_batch(case, spoil):
    for shape in case.shapes:
        groups = case.draw(shape, batch=(3,))
        clean = values(case.evaluate(groups))
        for rows in groups:
            spoil(rows[1])
        outcome = case.evaluate(groups)
        assert_array_equal(values(outcome)[:, ::2], clean[:, ::2])
        assert np.isnan(values(outcome)[:, 1]).tolist() == [1 in outcome.faults] * 3
        assert set(outcome.faults) <= {1}


@each_test
@pytest.mark.parametrize("unit", [1e-80, 1e-40, 1e40, 1e77, 1e160])
def test_units_that_could_overflow_are_refused(case, unit):
    with pytest.raises(InputError, match="rescale"):
        case(*(unit * rows for rows in case.draw()))


@pytest.mark.parametrize("case", [case for case in DEFAULTS if "units" in case.declaration.invariant_to], ids=str)
def test_the_most_extreme_units_allowed_are_harmless(case):
    groups = case.draw()
    for unit in (1e-24, 1e23):
        assert case(*(unit * rows for rows in groups)) == pytest.approx(case(*groups), rel=1e-7)


@each_test
@pytest.mark.parametrize("kind", [np.int8, np.uint8, np.int64, np.float32])
def test_narrow_types_are_computed_in_double_precision(case, kind):
    groups = [np.clip(60 + 20 * rows, 0, 127).astype(kind) for rows in case.draw()]
    assert case(*groups) == case(*(rows.astype(float) for rows in groups))


@each_test
def test_the_layout_in_memory_does_not_matter(case):
    groups = case.draw()
    assert case(*map(np.asfortranarray, groups)) == case(*(rows.tolist() for rows in groups))


@pytest.mark.parametrize("case", [case for case in DEFAULTS if not case.takes((24, 24), 60)], ids=str)
def test_determinants_neither_overflow_nor_underflow(case):
    groups = case.draw(((400, 400), 150))
    plain = case(*groups)
    for unit in (1e-3, 1e3):  # the determinants are near 1e-900 and 1e900
        result = case(*(unit * rows for rows in groups))
        assert_proper(result)
        if "units" in case.declaration.invariant_to:
            assert result.statistic == pytest.approx(plain.statistic, rel=1e-7)


@pytest.mark.parametrize("case", [case for case in CASES if not case.declaration.is_random], ids=str)
def test_tiny_p_values_keep_their_digits(case):
    # One less a distribution function would jump from 1e-16 to zero along this path of growing departures.
    rng = np.random.default_rng(0)
    path = [rng.standard_normal((1, n, 8)).repeat(60, axis=0) for n in case.sizes((300, 300))]
    common = rng.standard_normal((300, 1)) * [1, 1, 1, 1, 1, 0, 0, 0]
    path[0] += np.geomspace(0.1, 10, 60)[:, None, None] * common
    if case.declaration.hypothesis.splits_columns:
        path = np.split(path[0], 2, axis=-1)
    p_values = case(*path).pvalue
    assert ((p_values > 0) & (p_values < 1e-18)).any()
