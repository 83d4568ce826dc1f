import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference.cases import assert_matches, case_id, load_cases

from covbench._errors import InputError
from covbench.multiplicity import fdr, fwer

PAPER = [0.001, 0.01, 0.03, 0.20, 0.35, 0.45, 0.65, 0.75, 0.85, 0.95]
PROCEDURES = {
    "bonferroni": fwer.bonferroni,
    "holm": fwer.holm,
    "hochberg": fwer.hochberg,
    "hommel": fwer.hommel,
    "bh": fdr.benjamini_hochberg,
    "by": fdr.benjamini_yekutieli,
    "benjamini_liu": fdr.benjamini_liu,
    "blanchard_roquain": fdr.blanchard_roquain,
    "storey": fdr.storey_qvalues,
    "weighted_bh": lambda p, **options: fdr.weighted_bh(p, **{"weights": np.ones(np.size(p)), **options}),
}
each_procedure = pytest.mark.parametrize("procedure", PROCEDURES.values(), ids=PROCEDURES)
awkward_pvalue = st.sampled_from([0, 1e-300, 0.01, 0.02, 0.03, 0.5, 1]) | st.floats(0, 1, allow_subnormal=False)
seeded = settings(derandomize=True, deadline=None, database=None)


def adjusted(result):
    return result["qvals" if "qvals" in result else "pvals_adj"]


@pytest.mark.parametrize(
    "case",
    [case for case in load_cases("p_adjust") + load_cases("fdr_other") if case["procedure"] in PROCEDURES],
    ids=case_id,
)
def test_matches_r(case):
    options = dict(case["input"])
    result = PROCEDURES[case["procedure"]](options.pop("p"), **options)
    assert_matches(case, "adjusted", adjusted(result))
    if "rejected" in case["expected"]:
        assert_matches(case, "rejected", result["rejected"])


@pytest.mark.parametrize("case", load_cases("storey"), ids=case_id)
def test_storey_matches_r(case):
    inputs, method = case["input"], case["procedure"].removeprefix("storey_")
    result = fdr.storey_qvalues(inputs["p"], lambdas=inputs.get("lambdas", inputs.get("lambda")), pi0_method=method)
    assert_matches(case, "pi0", result["pi0"])
    assert_matches(case, "adjusted", result["qvals"])


@pytest.mark.parametrize("case", load_cases("romano_wolf"), ids=case_id)
@pytest.mark.parametrize("entries", [2**20, 50])
def test_romano_wolf_matches_r(case, entries, monkeypatch):
    monkeypatch.setattr(fwer, "_ENTRIES_AT_ONCE", entries)
    inputs = case["input"]
    result = fwer.romano_wolf(inputs["t_obs"], inputs["t_boot"], side=inputs["side"])
    assert_matches(case, "adjusted", result["pvals_adj"])
    assert result["rejected"].tolist() == [value <= 0.05 for value in case["expected"]["adjusted"]]


def test_the_papers_example():
    by_minimum = fdr.storey_qvalues(PAPER, pi0_method="min")
    assert by_minimum["pi0"] == pytest.approx(7 / 9.5)
    weighted = fdr.weighted_bh(PAPER, [2, 2] + [1] * 8)
    for result in (fdr.benjamini_hochberg(PAPER), weighted, fdr.storey_qvalues(PAPER), by_minimum):
        assert np.flatnonzero(result["rejected"]).tolist() == [0, 1]
    assert np.flatnonzero(fdr.benjamini_yekutieli(PAPER)["rejected"]).tolist() == [0]
    assert fwer.holm(PAPER)["pvals_adj"][:3] == pytest.approx([0.01, 0.09, 0.24])


@settings(seeded, max_examples=300)
@given(st.lists(awkward_pvalue, min_size=1, max_size=7))
def test_hommel_is_closed_testing_with_simes(p):
    expected = np.zeros(len(p))
    for size in range(1, len(p) + 1):
        for members in map(list, itertools.combinations(range(len(p)), size)):
            simes = min(size * value / rank for rank, value in enumerate(sorted(p[i] for i in members), 1))
            expected[members] = np.maximum(expected[members], simes)
    np.testing.assert_allclose(fwer.hommel(p)["pvals_adj"], expected, rtol=1e-12)


@pytest.mark.parametrize("shape", [lambda u: u, lambda u: u**8, lambda u: u / 20, lambda u: (u**3).round(3)])
@pytest.mark.parametrize("evenly_spaced", [False, True])
def test_hommel_matches_the_quadratic_algorithm(shape, evenly_spaced):
    m = 600
    p = shape(np.arange(1, m + 1) / m if evenly_spaced else np.sort(np.random.default_rng(0).random(m)))
    simes = [np.min(k * p[-k:] / np.arange(1, k + 1)) for k in range(1, m + 1)]
    expected = np.max([np.minimum(k * p, value) for k, value in enumerate(simes, 1)], axis=0)
    np.testing.assert_allclose(fwer.hommel(p)["pvals_adj"], expected, rtol=1e-12)


@each_procedure
@settings(seeded, max_examples=30)
@given(p=st.lists(awkward_pvalue, min_size=1, max_size=30))
def test_order_and_missing_values_change_nothing(procedure, p):
    plain = adjusted(procedure(p))
    assert ((plain >= 0) & (plain <= 1)).all()
    mixed = np.array([np.nan, *p[::-1]])
    mixed.flags.writeable = False
    result = procedure(mixed)
    np.testing.assert_allclose(adjusted(result), [np.nan, *plain[::-1]], rtol=1e-12)
    assert result["rejected"].tolist() == [False, *(plain[::-1] <= 0.05)]


@each_procedure
@pytest.mark.parametrize("p", [[], [np.nan, None]])
def test_nothing_to_test(procedure, p):
    result = procedure(p, alpha=0.1)
    assert result["rejected"].dtype == bool
    assert result["rejected"].tolist() == [False] * len(p)
    np.testing.assert_array_equal(adjusted(result), np.full(len(p), np.nan))
    assert result["alpha"] == 0.1


@each_procedure
def test_bad_pvalues_and_levels(procedure):
    for bad in (-0.1, 1.0001, np.inf):
        with pytest.raises(InputError, match=r"outside \[0, 1\]"):
            procedure([0.5, bad])
    with pytest.raises(InputError, match="must be 1-D"):
        procedure([[0.1, 0.2]])
    with pytest.raises(InputError, match="alpha=5"):
        procedure([0.1], alpha=5)


def test_rounding_does_not_lose_a_value_equal_to_alpha():
    assert fdr.benjamini_hochberg([0.05] * 3)["rejected"].all()
    assert not fdr.benjamini_hochberg([0.05 + 1e-15] * 3)["rejected"].any()


def test_the_weight_of_a_missing_pvalue_is_ignored():
    for weight in (100, np.nan):
        result = fdr.weighted_bh([0.03, np.nan, 0.2], [3, weight, 1])
        np.testing.assert_allclose(result["qvals"], [0.04, np.nan, 0.4])


@pytest.mark.parametrize("pii", [[1, 1 / 2], [1, 1 / 2, 1 / 3]])
def test_a_prior_covers_the_ranks_that_are_present(pii):
    result = fdr.blanchard_roquain([np.nan, 0.01, 0.2], pii=pii)
    np.testing.assert_allclose(result["qvals"], [np.nan, 0.03, 0.3])


@pytest.mark.filterwarnings("error")
def test_storeys_default_needs_no_large_pvalue():
    assert fdr.storey_qvalues([0.3])["qvals"].tolist() == [0.3]
    result = fdr.storey_qvalues([0.001] * 9 + [0.4])
    assert result["pi0"] == pytest.approx(1 / 5)
    assert result["rejected"].tolist() == [True] * 9 + [False]
    assert fdr.storey_qvalues([0.001] * 9 + [0.4], lambdas=[0.2, 0.5])["pi0"] == pytest.approx((2 / 8 + 1 / 5) / 2)


@pytest.mark.parametrize(("method", "pi0"), [("min", 0), ("fixed", 1), ("smoother", 1), ("bootstrap", 1)])
def test_other_estimates_warn_when_they_find_no_null(method, pi0):
    with pytest.warns(UserWarning, match="finds no true nulls"):
        assert fdr.storey_qvalues([0.01, 0.02], pi0_method=method)["pi0"] == pi0


def test_romano_wolf_with_missing_infinite_and_tied_statistics():
    resamples = [[0.3, np.nan, 0.0], [0.1, np.nan, 9.0], [0.2, np.nan, 0.0]]
    result = fwer.romano_wolf([0.1 + 0.2, np.nan, np.inf], resamples, alpha=0.25)
    np.testing.assert_array_equal(result["pvals_adj"], [2 / 4, np.nan, 1 / 4])
    assert result["rejected"].tolist() == [False, False, True]
    assert fwer.romano_wolf([], np.empty((9, 0)))["pvals_adj"].shape == (0,)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fdr.weighted_bh([0.1, 0.2], [1]), "weights has 1 entries"),
        (lambda: fdr.weighted_bh([0.1, 0.2], [1, -1]), "weights holds -1"),
        (lambda: fdr.weighted_bh([0.1, 0.2], [0, 0]), "0 throughout"),
        (lambda: fdr.blanchard_roquain([0.1, 0.2], pii=[1]), "pii has 1 entries"),
        (lambda: fdr.blanchard_roquain([0.1, 0.2], pii=[1, np.nan]), "pii holds nan"),
        (lambda: fdr.storey_qvalues(PAPER, pi0_method="smooth"), "Did you mean smoother"),
        (lambda: fdr.storey_qvalues(PAPER, lambdas=1), "lambdas holds 1"),
        (lambda: fdr.storey_qvalues(PAPER, lambdas=[]), "lambdas is empty"),
        (lambda: fdr.storey_qvalues(PAPER, lambdas=[0.1, 0.2], pi0_method="fixed"), "takes one"),
        (lambda: fdr.storey_qvalues(PAPER, lambdas=0.5, pi0_method="smoother"), "at least 4"),
        (lambda: fwer.romano_wolf([1, 2], np.ones((2, 9))), r"must be \(B, 2\)"),
        (lambda: fwer.romano_wolf([1, 2], [[1, np.nan]]), "NaN in column 1"),
        (lambda: fwer.romano_wolf([1], [[1]], side="two_sided"), "Did you mean two-sided"),
    ],
)
def test_bad_options(call, message):
    with pytest.raises(InputError, match=message):
        call()
