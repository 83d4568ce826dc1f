import dataclasses
import itertools

import numpy as np
import pytest

from covbench._analysis.dependence import Dependence
from covbench._analysis.recommendation import choices
from covbench._analysis.run import find_answer
from covbench._analysis.samples import build_samples
from covbench._analysis.settings import Settings
from covbench.datasets._table import table_from_frame
from covbench.experiment.plan.methods import read_methods
from covbench.methods._advice.groups import GroupFacts
from covbench.methods._catalogue import HYPOTHESES, family
from covbench.methods._core.declaration import ShippedTest
from covbench.methods._core.sampling import INDEPENDENT

NO_ORDER = Dependence("independent", "")
LIGHT = {"excess": 0.0, "whitened_excess": 0.0, "evenness": 0.9, "scale_ratio": 1.0}
BLIND = {"bartlett_1937", "li_2025", "srivastava_2007", "srivastava_yanagihara_2010", "ishii_2017", "ding_2024"}
BLIND |= {"he_2018", "johnstone_2001", "max_entry"}


def samples_of(groups, hypothesis="two_sample"):
    labels = np.repeat([f"g{i}" for i in range(len(groups))], [len(rows) for rows in groups])
    return build_samples(table_from_frame(np.concatenate(groups), group=labels), HYPOTHESES[hypothesis], {}, True)


def recommended(groups, seed=0, hypothesis="two_sample"):
    methods, settings = (
        read_methods("all", HYPOTHESES[hypothesis], 0),
        Settings(seed=seed, draws=39, design=INDEPENDENT),
    )
    answer = find_answer(samples_of(groups, hypothesis), methods, settings)
    return answer.choice, answer.best.p_value_calibrated


@pytest.fixture
def offered(monkeypatch):
    """List the choices for groups of a shape, as if these facts had been measured."""

    def offered(hypothesis, sizes, p, alpha=0.05, **facts):
        for name, value in (LIGHT | facts).items():
            monkeypatch.setattr(GroupFacts, name, value)
        groups = [np.random.default_rng(n).standard_normal((n, p)) for n in sizes]
        return list(choices(samples_of(groups, hypothesis), NO_ORDER, alpha))

    return offered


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
def test_first_choice(sizes, p, facts, expected, offered):
    equal, proportional = (offered(name, sizes, p, **facts)[0] for name in ("two_sample", "proportionality"))
    assert (equal.test, equal.calibration.name) == ("combined", "permutation")
    assert (proportional.test, proportional.calibration.name) == expected


@pytest.mark.parametrize("hypothesis", ["identity", "sphericity", "proportionality", "two_sample"])
def test_only_tests_of_the_null_without_a_blind_spot_are_offered(hypothesis, offered):
    for n, p, excess in itertools.product([8, 30, 300], [2, 20, 500], [0, 100]):
        sizes = (n,) if HYPOTHESES[hypothesis].is_one_sample else (n, 2 * n)
        tests = {each.test for each in offered(hypothesis, sizes, p, excess=excess, whitened_excess=excess)}
        assert tests
        assert not tests & BLIND
        assert not any(family(HYPOTHESES[hypothesis])[test].null for test in tests)


def test_nothing_is_offered_that_cannot_reach_alpha(offered):
    # Three differences against three can be split in 20 ways, and swapping the groups ties: no p-value is below 0.1.
    assert not offered("proportionality", (6, 6), 50, alpha=0.09)
    assert offered("proportionality", (6, 6), 50, alpha=0.11)[0].calibration.name == "pairs"


@pytest.mark.parametrize(("sizes", "p"), [((60, 80), 4), ((20, 30), 100), ((15, 20, 25), 8)])
@pytest.mark.parametrize("df", [3, 1000])
def test_the_facts_are_the_same_whether_the_null_is_true_or_grossly_false(sizes, p, df):
    rng = np.random.default_rng(0)
    first, *others = (rng.standard_t(df, (n, p)) for n in sizes)
    true, false = (GroupFacts([rows, *others], INDEPENDENT) for rows in (first, 30 * first + 5))
    for name in LIGHT:
        assert getattr(true, name) == pytest.approx(getattr(false, name), rel=1e-8, nan_ok=True)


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
    facts = GroupFacts([rng.random((20_000, 4)), 5 * rng.random((30_000, 4))], INDEPENDENT)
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
    ("hypothesis", "law", "shape", "calibration", "is_cautioned"),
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
def test_the_calibration_of_one_sample_follows_its_tails(hypothesis, law, shape, calibration, is_cautioned):
    first = next(choices(samples_of([law(np.random.default_rng(4), shape)], hypothesis), NO_ORDER, 0.05))
    assert (first.test, first.calibration.name, bool(first.cautions)) == ("xu_2025", calibration, is_cautioned)
