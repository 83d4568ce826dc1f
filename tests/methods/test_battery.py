"""What every declared test must do, whichever way its data arrive."""

import json
import pickle

import numpy as np
import pytest
from methods.battery import CASES, DEFAULTS, NARROW, each_case, each_case_by_cost, each_test, values
from numpy.testing import assert_allclose, assert_array_equal
from samples import toeplitz

from covbench.methods._core import function
from covbench.methods._core.procedure import combine, from_rows
from covbench.methods._summaries.sample import FactorSample, Sample


class GramSample(Sample):
    is_wide = True


class CovarianceSample(Sample):
    is_wide = False


@each_case
def test_one_sample_gives_two_plain_floats(case):
    result = case(*case.draw())
    assert list(result) == ["stat", "p_value"]
    assert [type(value) for value in result.values()] == [float, float]
    assert json.loads(json.dumps(result, allow_nan=False)) == result
    assert (result.statistic, result.pvalue) == (result["stat"], result["p_value"])
    assert 0 <= result.pvalue <= 1


@each_case_by_cost
def test_a_batch_equals_a_loop_to_the_last_bit(case):
    shapes = list(case.shapes)
    if case.test.domain.many_groups:
        shapes += [((*sizes, 17), p) for sizes, p in case.shapes]
    for shape in shapes:
        groups = case.draw(shape, batch=(9,))
        # Heavy tails in some samples make iterations stop at different steps.
        for rows in groups:
            rows[::3] *= np.random.default_rng(1).lognormal(size=(3, rows.shape[1], 1))
        whole = values(case.evaluate(groups))
        assert np.isfinite(whole).all()
        for start, stop in [(0, 1), (1, 2), (2, 5), (5, 8), (8, 9)]:
            part = case.evaluate([rows[start:stop].copy() for rows in groups], first=start)
            assert_array_equal(values(part), whole[:, start:stop])


@each_test
def test_a_library_batch_keeps_its_shape_and_equals_single_calls(case, monkeypatch):
    groups = case.draw(batch=(2, 2))
    monkeypatch.setattr(function, "_PIECE_VALUES", 3 * sum(rows[0, 0].size for rows in groups))
    batch_rng, loop_rng = ({"rng": np.random.default_rng(1)} for _ in range(2))
    if not case.declaration.is_random:
        batch_rng = loop_rng = {}
    batch = case(*groups, **batch_rng)
    assert batch.statistic.shape == batch.pvalue.shape == (2, 2)
    for index in np.ndindex(2, 2):
        single = case(*(rows[index] for rows in groups), **loop_rng)
        assert single == {key: value[index] for key, value in batch.items()}
    assert case(*(rows[:0] for rows in groups)).pvalue.shape == (0, 2)


@each_case
def test_the_input_is_left_as_it_was(case):
    for shape in case.shapes:
        groups = case.draw(shape)
        for rows in groups:
            rows.flags.writeable = False
        case(*groups)
        for rows, fresh in zip(groups, case.draw(shape), strict=True):
            assert_array_equal(rows, fresh)


@pytest.mark.parametrize("takes", sorted({case.declaration.hypothesis.takes for case in CASES}))
def test_sharing_summaries_changes_no_result(takes):
    cases = [case for case in CASES if case.declaration.hypothesis.takes == takes]
    for shape in {shape for case in cases for shape in case.shapes}:
        groups = cases[0].draw(shape, batch=(2,))
        able = [case for case in cases if case.takes(*shape)]
        alone = [values(case.evaluate(groups)) for case in able]
        for step in (1, -1):
            shared = from_rows(groups)
            for case, expected in list(zip(able, alone, strict=True))[::step]:
                assert_array_equal(values(case.evaluate(shared)), expected, err_msg=str(case))


@each_case
def test_the_gram_and_covariance_routes_agree(case):
    # With p near n the pooled sample follows its groups to either route as well.
    for shape in [*case.shapes, ((20, 21), 19)]:
        if case.takes(*shape):
            groups = case.draw(shape, batch=(2,))
            by_gram, by_covariance = (
                values(case.evaluate(combine([route(rows) for rows in groups])))
                for route in (GramSample, CovarianceSample)
            )
            assert np.isfinite(by_gram).all()
            assert_allclose(by_gram, by_covariance, rtol=1e-8)


@each_case
def test_a_factor_of_the_covariance_is_enough_unless_rows_are_declared(case):
    for sizes, p in case.shapes:
        if case.test.domain.needs_rows:
            assert "rows" in case.test.why_not(case.sizes(sizes), p, has_rows=False)
            continue
        groups = case.draw((sizes, p), batch=(2,))
        factors = []
        for rows in groups:
            n = rows.shape[1]
            _, lengths, axes = np.linalg.svd(rows - rows.mean(axis=1, keepdims=True), full_matrices=False)
            factors.append(FactorSample((lengths[..., None] * axes)[:, : n - 1].copy(), n))
        if case.declaration.hypothesis.splits_columns:  # The sets are parts of one factor.
            joint = np.concatenate(groups, axis=-1)
            factor = np.linalg.qr(joint - joint.mean(axis=1, keepdims=True)).R
            factors = [FactorSample(part.copy(), n) for part in np.split(factor, [p // 2], axis=-1)]
        from_factors = values(case.evaluate(combine(factors)))
        assert_allclose(from_factors, values(case.evaluate(groups)), rtol=1e-7, equal_nan=False)


@each_case
def test_extremity_orders_samples_as_the_p_value_does(case):
    outcome = case.evaluate(case.draw(batch=(4 if case.declaration.is_random else 12,)))
    by_extremity = outcome.p_value[np.argsort(outcome.extremity)]
    # A resampled p-value has a null law of its own for each sample, so it need only agree roughly.
    assert np.diff(by_extremity).max() <= (0.2 if case.declaration.is_random else 0)


@each_case
def test_tests_survive_pickling(case):
    assert pickle.loads(pickle.dumps(case.function)) is case.function
    assert pickle.loads(pickle.dumps(case.test)) == case.test
    result = case(*case.draw())
    assert pickle.loads(pickle.dumps(result)).pvalue == result.pvalue


@pytest.mark.parametrize("case", [case for case in CASES if case.options], ids=str)
def test_every_option_changes_the_result(case):
    groups = case.draw()
    keywords = {"rng": 0} if case.declaration.is_random else {}
    assert case(*groups) != case.function(*groups, **keywords)


@pytest.mark.parametrize("case", [case for case in DEFAULTS if case.declaration.is_random], ids=str)
def test_randomness_comes_from_rng_alone(case):
    groups = case.draw()
    assert case(*groups, rng=5) == case(*groups, rng=np.random.default_rng(5))
    assert len({tuple(case(*groups, rng=seed).values()) for seed in range(5)}) > 1


@pytest.mark.parametrize("case", [case for case in CASES if case.declaration.hypothesis.takes_sigma0], ids=str)
def test_sigma0_undoes_a_known_covariance(case):
    (white,) = case.draw(NARROW, batch=(3,))
    p = white.shape[-1]
    units = np.logspace(-3, 3, p)
    sigma0 = toeplitz(0.6, p) * np.outer(units, units)
    coloured = white @ np.linalg.cholesky(sigma0).T
    result = case(coloured, sigma0=sigma0)
    assert_allclose(result.statistic, case(white).statistic, rtol=1e-8)
    assert result.statistic[1] == case(coloured[1], sigma0=sigma0).statistic
