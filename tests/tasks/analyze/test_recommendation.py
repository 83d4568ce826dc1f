import dataclasses
import itertools

import numpy as np
import pytest

from covbench.datasets._table import table_from_frame
from covbench.experiment.plan.methods import read_methods
from covbench.methods._catalogue import HYPOTHESES, family
from covbench.methods._core.declaration import ShippedTest
from covbench.tasks.analyze.compute import new_row, recommend
from covbench.tasks.analyze.dependence import Dependence
from covbench.tasks.analyze.facts import measure
from covbench.tasks.analyze.plan import pose
from covbench.tasks.analyze.recommendation import Facts, choices
from covbench.tasks.analyze.settings import Settings

INDEPENDENT = Dependence("independent", "")
LIGHT = {"excess": 0.0, "whitened_excess": 0.0, "evenness": 0.9}
BLIND = {"bartlett_1937", "li_2025", "srivastava_2007", "srivastava_yanagihara_2010", "ishii_2017", "ding_2024"}
BLIND |= {"he_2018", "johnstone_2001", "max_entry"}


def problem_of(groups, hypothesis="two_sample"):
    labels = np.repeat([f"g{i}" for i in range(len(groups))], [len(rows) for rows in groups])
    return pose(table_from_frame(np.concatenate(groups), group=labels), HYPOTHESES[hypothesis])


def recommended(groups, seed=0, hypothesis="two_sample"):
    problem = problem_of(groups, hypothesis)
    rows = [new_row(method, problem) for method in read_methods("all", HYPOTHESES[hypothesis], 0)]
    return recommend(problem, measure(problem, INDEPENDENT), rows, Settings(seed=seed, draws=39)), rows[
        0
    ].p_value_calibrated


@pytest.mark.parametrize(
    ("sizes", "p", "facts", "expected"),
    [
        ((100, 150), 5, {}, ("eriksen_1987", "permutation")),
        ((100, 150), 5, {"whitened_excess": 20}, ("eriksen_1987", "pairs")),
        ((10_000, 15_000), 5, {"whitened_excess": 20}, ("eriksen_1987", "permutation")),
        ((40, 50), 15, {}, ("ahmad_2022", "permutation")),
        ((40, 50), 15, {"evenness": 0.2}, ("eriksen_1987", "permutation")),
        ((20, 25), 13, {"scale_ratio": 500}, ("eriksen_1987", "permutation")),
        ((20, 30), 500, {"whitened_excess": np.nan}, ("ahmad_2022", "permutation")),
        ((20, 30), 500, {"whitened_excess": np.nan, "excess": 50}, ("ahmad_2022", "pairs")),
        ((20, 30), 500, {"whitened_excess": np.nan, "excess": np.nan}, ("ahmad_2022", "pairs")),
        ((12, 15), 2, {}, ("ahmad_2022", "pairs")),  # light tails on so few values prove nothing
        ((12, 15), 4, {"scale_ratio": 500}, ("eriksen_1987", "pairs")),
    ],
)
def test_first_choice(sizes, p, facts, expected):
    equal, proportional = (
        next(choices(Facts(HYPOTHESES[name], sizes, p, INDEPENDENT, **LIGHT | facts), 0.05))
        for name in ("two_sample", "proportionality")
    )
    assert (equal.test, equal.scheme.name) == ("combined", "permutation")
    assert (proportional.test, proportional.scheme.name) == expected


@pytest.mark.parametrize("hypothesis", [name for name, each in HYPOTHESES.items() if not each.advice])
def test_only_tests_of_the_null_without_a_blind_spot_are_offered(hypothesis):
    shapes = itertools.product([8, 30, 300], [2, 20, 500], [0, 100])
    for n, p, excess in shapes:
        facts = Facts(
            HYPOTHESES[hypothesis],
            (n,) if HYPOTHESES[hypothesis].is_one_sample else (n, 2 * n),
            p,
            INDEPENDENT,
            excess,
            excess,
            0.5,
        )
        offered = {choice.test for choice in choices(facts, 0.05)}
        assert offered
        assert not offered & BLIND
        assert not any(family(HYPOTHESES[hypothesis])[test].null for test in offered)


def test_nothing_is_offered_that_cannot_reach_alpha():
    # Three differences against three can be split in 20 ways, and swapping the groups ties: no p-value is below 0.1.
    facts = Facts(HYPOTHESES["proportionality"], (6, 6), 50, INDEPENDENT, **LIGHT)
    assert not list(choices(facts, 0.09))
    assert next(choices(facts, 0.11)).scheme.name == "pairs"


@pytest.mark.parametrize(("sizes", "p"), [((60, 80), 4), ((20, 30), 100), ((15, 20, 25), 8)])
@pytest.mark.parametrize("df", [3, 1000])
def test_the_facts_are_the_same_whether_the_null_is_true_or_grossly_false(sizes, p, df):
    rng = np.random.default_rng(0)
    first, *others = (rng.standard_t(df, (n, p)) for n in sizes)
    true, false = (
        dataclasses.astuple(measure(problem_of([rows, *others]), INDEPENDENT)) for rows in (first, 30 * first + 5)
    )
    assert true[:4] == false[:4]
    np.testing.assert_allclose(true[4:-1], false[4:-1], rtol=1e-8)


def test_the_choice_is_the_same_whatever_p_values_the_tests_give(monkeypatch):
    rng = np.random.default_rng(1)
    groups = [rng.standard_normal((30, 40)), 3 * rng.standard_normal((40, 40))]
    groups[1][:, 1:] += groups[1][:, :1]
    choice, p_value = recommended(groups, hypothesis="proportionality")
    evaluate = ShippedTest.evaluate

    def reversed_evidence(*arguments):
        outcome = evaluate(*arguments)
        return dataclasses.replace(outcome, p_value=1 - outcome.p_value, extremity=-outcome.extremity)

    monkeypatch.setattr(ShippedTest, "evaluate", reversed_evidence)
    assert p_value == 1 / 40
    assert recommended(groups, hypothesis="proportionality") == (choice, 1)


def test_the_excesses_estimate_the_kurtosis():
    # For independent columns of equal variance, both are the columns' excess kurtosis: −1.2 if they are uniform.
    rng = np.random.default_rng(2)
    facts = measure(problem_of([rng.random((20_000, 4)), 5 * rng.random((30_000, 4))]), INDEPENDENT)
    assert (facts.excess, facts.whitened_excess, facts.evenness) == pytest.approx((-1.2, -1.2, 1), abs=0.03)


def multivariate_t(rng, shape):
    return rng.standard_normal(shape) / np.sqrt(rng.chisquare(5, (shape[0], 1)))


def lognormal(rng, shape):
    return rng.lognormal(size=shape)


@pytest.mark.extended
@pytest.mark.parametrize("replicates", [300, pytest.param(3000, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("law", "sizes", "p"), [(multivariate_t, (10, 12, 15), 300), (lognormal, (20, 25), 10)])
def test_the_whole_procedure_holds_its_size(law, sizes, p, replicates):
    rng = np.random.default_rng(3)
    p_values = [recommended([law(rng, (n, p)) + n for n in sizes], seed)[1] for seed in range(replicates)]
    assert np.mean(np.array(p_values) <= 0.05) == pytest.approx(0.05, abs=3.3 * np.sqrt(0.05 * 0.95 / replicates))


def gaussian(rng, shape):
    return rng.standard_normal(shape)


@pytest.mark.parametrize(
    ("hypothesis", "law", "shape", "scheme", "is_cautioned"),
    [
        ("sphericity", gaussian, (60, 30), "monte_carlo", False),
        ("sphericity", multivariate_t, (60, 30), "sign_flips", False),
        ("sphericity", lognormal, (20, 100), "sign_flips", False),
        ("identity", multivariate_t, (60, 30), "monte_carlo", False),
        ("identity", lognormal, (20, 100), "sign_flips", True),
        ("identity", lognormal, (100, 4), "monte_carlo", True),
        ("identity", gaussian, (10, 3), "monte_carlo", True),
    ],
)
def test_the_calibration_of_one_sample_follows_its_tails(hypothesis, law, shape, scheme, is_cautioned):
    problem = pose(table_from_frame(law(np.random.default_rng(4), shape)), HYPOTHESES[hypothesis])
    first = next(choices(measure(problem, INDEPENDENT), 0.05))
    assert (first.test, first.scheme.name, bool(first.cautions)) == ("xu_2025", scheme, is_cautioned)
