import numpy as np
import pytest
from experiment.studies import SMALL, WITH_WORKERS, assert_same_results, drawn
from scipy import stats

import covbench
from covbench.experiment.results.intervals import (
    averaged,
    rejection_rate,
    replicates_for,
    replicates_to_settle,
    size_adjusted_power,
    verdict,
    wilson,
)
from covbench.methods import identity, two_sample


@pytest.mark.parametrize(("count", "trials"), [(0, 10), (1, 1), (15, 300), (299, 300), (5000, 10**5)])
def test_wilson_equals_scipys(count, trials):
    expected = stats.binomtest(count, trials).proportion_ci(method="wilson")
    assert wilson(count / trials, trials)[1:] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("rate", "trials", "expected"),
    [(0.05, 300, "unresolved"), (0.05, 2000, "holds"), (0.1, 2000, "liberal"), (0.01, 2000, "conservative")],
)
def test_verdicts(rate, trials, expected):
    assert verdict(wilson(rate, trials), 0.05) == expected


@pytest.mark.parametrize("rate", [0, 0.02, 0.03, 0.05, 0.07, 0.09])
def test_replicates_to_settle_is_the_first_number_that_does(rate):
    needed = replicates_to_settle(rate, 0.05)
    assert verdict(wilson(rate, needed - 1), 0.05) == "unresolved" != verdict(wilson(rate, needed), 0.05)


@pytest.mark.parametrize("rate", [0, 0.05, 0.5, 0.9])
def test_replicates_for_is_the_first_number_with_that_precision(rate):
    needed = replicates_for(rate, 0.01)
    assert wilson(rate, needed).half_width <= 0.01 < wilson(rate, needed - 1).half_width


def test_a_p_value_equal_to_alpha_rejects_and_ties_with_the_null_do_not():
    assert rejection_rate(np.array([0.05, 0.5]), 0.05).rate == 0.5
    assert size_adjusted_power(np.arange(19.0), np.array([18.0, 18.5]), 0.05).rate == 0.5


def test_the_adjusted_interval_covers_the_true_power():
    rng = np.random.default_rng(0)
    truth = stats.norm.sf(stats.norm.isf(0.05) - 2)
    estimates = [size_adjusted_power(rng.normal(size=500), rng.normal(2, size=500), 0.05) for _ in range(1000)]
    assert 0.93 < np.mean([each.low < truth < each.high for each in estimates]) < 0.98


def test_a_study_gives_the_values_of_single_library_calls():
    dataset = covbench.run("tests=two_sample", "tests.methods=box_m", "grid.n=12", "grid.p=4", "replicates=5")
    expected = [
        two_sample.box_m(x, y)["p_value"] for x, y in zip(*drawn("h1", 12, 4, 5, "tests=two_sample"), strict=True)
    ]
    assert dataset["p_value"].sel(scenario="h1").values.ravel().tolist() == expected
    dataset = covbench.run("tests.methods=lrt", "grid.n=12", "grid.p=4", "replicates=5", "scenarios=h0")
    np.testing.assert_array_equal(dataset["stat"].values.ravel(), identity.lrt(drawn("h0", 12, 4, 5)[0])["stat"])


def test_underflow_costs_no_adjusted_power():
    dataset = covbench.run(
        "tests.methods=nagao_1973",
        "grid.n=5",
        "grid.p=2000",
        "covariance.scale=2",
        "data=t",
        "data.df=2.5",
        "replicates=200",
    )
    stat = dataset["stat"].squeeze()
    assert (dataset["p_value"].sel(scenario="h0") == 0).mean() > 0.05
    expected = (stat.sel(scenario="h1") > np.sort(stat.sel(scenario="h0"))[-10]).mean().item()
    assert covbench.summarize(dataset)["size_adjusted_power"].iloc[1] == expected > 0


def test_adjusted_power_follows_both_tails():
    dataset = covbench.run("+experiment=two_sample_power", "grid.n=50").sel(test="schott_2007 (two-sided)")
    size = np.abs(dataset["stat"].squeeze())
    expected = (size.sel(scenario="h1") > np.sort(size.sel(scenario="h0"))[-15]).mean().item()
    assert covbench.summarize(dataset)["size_adjusted_power"].iloc[1] == expected


def test_a_test_outside_its_domain_is_not_applicable():
    dataset = covbench.run("tests.methods=[lrt,chen_2010]", "grid.n=[10,20]", "grid.p_over_n=[0.5,2]", "replicates=5")
    summary = covbench.summarize(dataset).query("scenario == 'h0'")
    assert set(zip(summary["n"], summary["p"], strict=True)) == {(10, 5), (10, 20), (20, 10), (20, 40)}
    outside = summary.query("test == 'lrt' and p > n")
    assert set(outside["verdict"]) == {"not applicable"}
    assert outside["reason"].str.contains("p < n").all()
    assert (summary.drop(outside.index)["n_valid"] == 5).all()
    assert (dataset["status"].sel(n=10, p=40) == 3).all()


def test_summaries_of_selections_and_at_another_level():
    dataset = covbench.run(*SMALL, "tests=paper_identity")
    one = dataset.sel(scenario="h1", n=20, p=4, test="chen_2010")
    (row,) = covbench.summarize(one, alpha=0.3).itertuples()
    assert (row.rejection_rate, row.verdict) == ((one["p_value"] <= 0.3).mean().item(), "not measured")


def test_a_shared_null_law_widens_the_interval():
    methods = "tests.methods=[{name:lrt,calibration:monte_carlo,draws:199}]"
    (row,) = covbench.summarize(
        covbench.run(methods, "grid.n=10", "grid.p=3", "scenarios=h0", "replicates=20000")
    ).itertuples()
    assert row.ci_high - row.ci_low > 5 * (2 * wilson(row.rejection_rate, 20000).half_width)


PRECISE = ("tests=paper_identity", "grid.n=[15,200]", "grid.p=4", "replicates=100", "precision=0.02")


def test_precision_is_reached_cell_by_cell():
    dataset = covbench.run(*PRECISE, "runner.n_jobs=1")
    summary = covbench.summarize(dataset)
    assert ((summary["ci_high"] - summary["ci_low"]) / 2 <= 0.02).all()
    assert not summary["capped"].any()
    assert summary["n_valid"].min() < 500 < 1500 < summary["n_valid"].max() < 2600


@pytest.mark.extended
def test_workers_reach_the_precision_with_the_same_replicates():
    assert_same_results(covbench.run(*PRECISE, "runner.n_jobs=1"), covbench.run(*PRECISE, *WITH_WORKERS))


def test_a_cell_that_hits_the_cap_says_so():
    summary = covbench.summarize(covbench.run(*PRECISE, "max_replicates=1000"))
    assert summary["n_valid"].max() == 1000
    assert summary["capped"].tolist() == ((summary["scenario"] == "h1") & (summary["n"] == 15)).tolist()


def test_replicates_are_not_wasted_on_the_error_of_a_null_law():
    methods = "tests.methods=[{name:lrt,calibration:monte_carlo,draws:199}]"
    dataset = covbench.run(methods, "grid.n=10", "grid.p=2", "scenarios=h0", "precision=0.005")
    assert dataset.sizes["replicate"] < 20000
    assert not covbench.summarize(dataset)["capped"].any()


def test_a_selection_that_has_lost_its_meaning_is_refused():
    dataset = covbench.run(*SMALL, "tests.methods=lrt")
    for selection in (dataset.sel(n=12, drop=True), dataset.where(dataset["n"] > 12), dataset[["p_value", "status"]]):
        with pytest.raises(covbench.InputError, match="dataset"):
            covbench.summarize(selection)


def test_a_mean_over_independent_cells_is_as_precise_as_their_replicates_together():
    cell = wilson(0.5, 10_000)
    assert averaged([[cell]] * 4) == pytest.approx(wilson(0.5, 40_000), abs=1e-5)
    assert averaged([[cell] * 4]) == pytest.approx(cell)  # rates of one cell may share their random numbers
