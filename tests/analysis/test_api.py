from functools import partial

import numpy as np
import pandas as pd
import pytest
from samples import gaussian

import covbench
from covbench._analysis.costs import costs
from covbench._analysis.settings import Settings
from covbench.datasets import load_iris
from covbench.methods import calibrate, identity, sphericity, two_sample
from covbench.methods._catalogue import HYPOTHESES, family

QUICK = {"draws": 99, "replicates": 0}


def frame_of(*groups):
    frame = pd.DataFrame(np.concatenate(groups)).add_prefix("x")
    return frame.assign(kind=np.repeat(list("abcdef")[: len(groups)], [len(rows) for rows in groups]))


def test_iris_leads_with_one_calibrated_p_value():
    x, species = load_iris()
    table = covbench.analyze(x, group=species, draws=199, replicates=200)
    best = table.iloc[0]
    assert table["recommended"].tolist() == [True] + [False] * (len(family(HYPOTHESES["two_sample"])) - 1)
    assert (best["test"], best["p_value_calibrated"], best["at_floor"]) == ("combined", 1 / 200, True)
    assert table.attrs["df"]["box_m"] == 20
    assert table.set_index("test").loc["box_m", "stat"] == pytest.approx(140.943, abs=5e-4)  # as in R's heplots
    assert best["reason"].startswith("The recommended test is combined, with the calibration permutation")
    assert "exactly two groups" in table.set_index("test").loc["li_chen_2012", "reason"]


@pytest.mark.parametrize("p", [3, 90])
def test_every_row_can_be_repeated_with_the_library(p):
    x, y = gaussian(30, 40, p=p)
    table = covbench.analyze(frame_of(x, y), "kind", seed=7, **QUICK).dropna(subset="p_value_calibrated")
    assert set(table["calibration"]) == {"permutation", "pairs"}
    for row in table[~table["test"].isin(["chang_2017", "ding_2024"])].itertuples():
        test = getattr(two_sample, row.test)
        plain = test(x, y, rng=7) if test is two_sample.combined else test(x, y)
        assert (row.stat, row.p_value) == pytest.approx(tuple(plain.values()))
        assert row.p_value_calibrated == calibrate(test, x, y, method=row.calibration, draws=99, rng=7).pvalue


def test_a_row_depends_on_the_seed_and_not_on_the_other_tests():
    frame = frame_of(*gaussian(20, 25, p=60))
    few, more, reseeded = (
        covbench.analyze(frame, "kind", tests=tests, seed=seed, draws=99, replicates=300).iloc[0]
        for tests, seed in [("li_chen_2012", 0), (["cai_2013", "schott_2007", "li_chen_2012"], 0), ("li_chen_2012", 1)]
    )
    pd.testing.assert_series_equal(few, more)
    assert not few.equals(reseeded)


@pytest.mark.parametrize(("df", "low", "high"), [(None, 0.02, 0.12), (8, 0.7, 1)])
def test_the_size_of_box_m_follows_the_tails_and_not_the_scales(df, low, high):
    # Direct simulation gives 0.056 for Gaussian rows and 0.95 for multivariate t(8).
    rng = np.random.default_rng(1)
    rows = rng.standard_normal((400, 20)) / (np.sqrt(rng.chisquare(df, (400, 1))) if df else 1)
    table = covbench.analyze(frame_of(rows[:200], 3 * rows[200:] + 9), "kind", tests="box_m", draws=19, replicates=400)
    assert low < table["size"][0] <= high


def test_rotating_wide_groups_leaves_their_sizes_alone(monkeypatch):
    frame = frame_of(*gaussian(12, 15, p=60))
    tests = [name for name, each in family(HYPOTHESES["proportionality"]).items() if each.default.domain.allows_wide]
    rotated = covbench.analyze(frame, "kind", tests=tests, draws=19, replicates=200, alpha=0.4)
    monkeypatch.setattr("covbench._analysis.sizes.takes_rotated", lambda *_: False)
    pd.testing.assert_frame_equal(
        rotated, covbench.analyze(frame, "kind", tests=tests, draws=19, replicates=200, alpha=0.4)
    )


def test_one_sample_sizes_show_heavy_tails():
    # Direct simulation under multivariate t(8) gives 0.94 for john_1971 and 0.051 for xu_2025.
    rng = np.random.default_rng(2)
    rows = rng.standard_normal((200, 20)) / np.sqrt(rng.chisquare(8, (200, 1)))
    table = covbench.analyze(rows, tests=["john_1971", "xu_2025"], draws=999, replicates=400)
    assert table["test"].tolist() == ["xu_2025", "john_1971"]
    assert table["size"][0] < 0.09
    assert table["size"][1] > 0.6
    assert table["p_value_calibrated"][0] == calibrate(sphericity.xu_2025, rows, method="sign_flips", rng=0).pvalue


def test_one_sample_with_skewed_columns_is_warned_of():
    rows = np.random.default_rng(3).lognormal(size=(200, 15))
    with pytest.warns(UserWarning, match="Do not trust|are skewed"):
        table = covbench.analyze(rows, hypothesis="identity", tests="xu_2025", draws=999, replicates=500)
    assert "Do not trust" in table["reason"][0]


def test_sigma0_is_matched_by_name():
    (x,) = gaussian(50, p=3)
    sigma0 = np.array([[4, 1, 0], [1, 2, 0.5], [0, 0.5, 1]])
    named = pd.DataFrame(sigma0, list("abc"), list("abc")).loc[list("bca"), list("cab")]
    table = covbench.analyze(pd.DataFrame(x, columns=list("abc")), sigma0=named, **QUICK)
    assert table.attrs["hypothesis"] == "identity"
    assert table["stat"][0] == pytest.approx(identity.xu_2025(x, sigma0=sigma0).statistic)


def test_constant_and_copied_columns_change_nothing_for_groups():
    frame = frame_of(*gaussian(40, 50, p=3))
    padded = covbench.analyze(frame.assign(flat=2.5, again=frame["x1"]), "kind", **QUICK)
    pd.testing.assert_frame_equal(padded, covbench.analyze(frame, "kind", **QUICK))
    assert "Set aside, as copies of other columns: again." in padded.attrs["notes"]


@pytest.mark.parametrize(
    ("extra", "words"), [({"flat": 2.5}, "constant: flat"), ({"site": np.arange(30) % 3}, "input.group=site")]
)
def test_odd_columns_of_one_sample_are_pointed_out(extra, words):
    with pytest.warns(UserWarning, match=words):
        covbench.analyze(frame_of(*gaussian(30, p=3)).drop(columns="kind").assign(**extra), **QUICK)


def test_a_single_column_compares_variances():
    x, y = gaussian(50, 60, p=1)
    best = covbench.analyze(frame_of(x, 3 * y), "kind", **QUICK).iloc[0]
    assert (best["test"], best["p_value_calibrated"]) == ("combined", 0.01)


@pytest.mark.parametrize(
    ("sizes", "p", "options", "words"),
    [
        ((3, 3), 50, {}, "No p-value can be trusted"),
        ((2, 2), 1, {}, "No p-value can be trusted"),
        ((20, 20, 20), 50, {"hypothesis": "proportionality"}, "two groups at a time"),
        ((30, 30), 5, {"tests": ["srivastava_2007", "li_2025"]}, "first choice would be combined"),
        ((30, 30), 5, {"tests": {"name": "schott_2007", "alternative": "two-sided"}}, "No p-value is recommended"),
    ],
)
def test_where_nothing_can_be_trusted_nothing_is_recommended(sizes, p, options, words):
    with pytest.warns(UserWarning, match=words):
        table = covbench.analyze(frame_of(*gaussian(*sizes, p=p)), "kind", **options, draws=19, replicates=20)
    assert not table["recommended"].any()


def test_an_own_test_is_measured_and_calibrated_by_pairs():
    def always_rejects(x, y):
        return 0.001

    tests = [always_rejects, two_sample.li_chen_2012]
    table = covbench.analyze(frame_of(*gaussian(20, 20, p=5)), "kind", tests=tests, draws=19, replicates=30)
    assert table["test"].tolist() == ["li_chen_2012", "always_rejects"]
    assert table.iloc[1][["calibration", "p_value_calibrated", "size"]].tolist() == ["pairs", 1, 1]


def test_the_effort_that_a_skipped_step_names_is_enough():
    frame, options = frame_of(*gaussian(20, 20, p=30)), {"tests": ["li_chen_2012", "cai_2013"], "draws": 99}
    cut = covbench.analyze(frame, "kind", effort=1e-4, **options)
    assert cut["p_value_calibrated"].notna().tolist() == [True, False]
    effort = int(cut["reason"][1].partition("analyze.effort=")[2].split()[0])
    assert (
        covbench.analyze(frame, "kind", effort=effort, **options)[["p_value_calibrated", "size"]].notna().all(axis=None)
    )


def test_the_recommended_draws_can_reach_a_small_alpha():
    cost = costs(family(HYPOTHESES["two_sample"])["box_m"].default, (10**6, 10**6), 5).draw
    assert Settings(alpha=1e-4).recommended_draws(cost) >= 10**4


@pytest.mark.parametrize(
    ("sizes", "p", "options", "words"),
    [
        ((20, 1), 3, {}, "one row has no covariance: b"),
        ((20,), 3, {}, "only one level, a"),
        ((20, 20), 3, {"hypothesis": "sphericity"}, "take one sample, but the data have 2 groups"),
        ((20, 20), 3, {"hypothesis": "two_sample", "groups": "a"}, "compare groups, but the data are one sample"),
        ((20, 20), 3, {"sigma0": np.eye(3)}, "analyze.sigma0 is for one sample"),
        ((20,), 3, {"sigma0": np.ones((3, 3))}, "not positive definite"),
        ((20,), 1, {"groups": "a"}, "Sphericity needs two columns"),
        ((20, 20), 1, {"hypothesis": "proportionality"}, "Proportionality needs two columns"),
        ((20, 20), 3, {"draws": 9}, "Use at least 19"),
        ((20, 20), 3, {"tests": "box"}, "Did you mean box_m"),
    ],
)
def test_refusals(sizes, p, options, words):
    with pytest.raises(covbench.InputError, match=words):
        covbench.analyze(frame_of(*gaussian(*sizes, p=p)), "kind", **options)


def test_strong_correlations_do_not_pass_for_heavy_tails_in_a_long_sample():
    (x,) = gaussian(300, p=10)
    with pytest.warns(UserWarning, match="Prefer xu_2025"):
        table = covbench.analyze(x + 2 * x[:, :1], tests="john_1971", draws=999, replicates=1000)
    assert table["size"][0] == pytest.approx(0.05, abs=0.03)


def test_a_column_in_large_units_does_not_change_the_size_of_box_m():
    frame = frame_of(*gaussian(30, 40, p=8))
    plain, stretched = (
        covbench.analyze(each, "kind", tests="box_m", draws=19, replicates=500)["size"][0]
        for each in (frame, frame.assign(x0=1000 * frame["x0"]))
    )
    assert plain == stretched


def test_tests_may_name_a_hypothesis_and_codes_mark_missing_values():
    frame = frame_of(*gaussian(20, 20, p=3)).astype({"x0": object})
    frame.loc[4, "x0"] = "BDL"
    table = covbench.analyze(frame, "kind", tests="proportionality", missing_codes="BDL", missing="drop", **QUICK)
    assert set(table["test"]) == set(family(HYPOTHESES["proportionality"]))


def test_a_column_that_is_constant_in_one_group_is_pointed_out():
    first, second = gaussian(30, 30, p=4)
    second[:, 2] = 0
    with pytest.warns(UserWarning, match="Constant in group b but not in all: x2"):
        covbench.analyze(frame_of(first, second), "kind", tests="li_chen_2012", **QUICK)


def test_a_named_sigma0_goes_by_position_for_an_array():
    (x,) = gaussian(50, p=2)
    sigma0 = pd.DataFrame([[2, 0.5], [0.5, 1]], columns=["u", "v"])
    table = covbench.analyze(x, sigma0=sigma0, tests="xu_2025", **QUICK)
    assert table["stat"].item() == pytest.approx(identity.xu_2025(x, sigma0=sigma0.to_numpy())["stat"])


@pytest.mark.filterwarnings("error")
def test_a_text_identifier_is_not_taken_for_labels():
    frame = pd.DataFrame(gaussian(20, p=3)[0], columns=list("uvw")).assign(who=[f"S{row}" for row in range(20)])
    assert "who" in " ".join(covbench.analyze(frame, tests="xu_2025", **QUICK).attrs["notes"])


@pytest.mark.filterwarnings("ignore:No p-value is recommended")
def test_a_partial_that_binds_sigma0_stays_a_users_own_test():
    (x,), sigma0 = gaussian(50, p=2), np.array([[2, 0.5], [0.5, 1]])
    table = covbench.analyze(x, hypothesis="identity", tests=partial(identity.lrt, sigma0=sigma0), **QUICK)
    assert table[["test", "stat"]].iloc[0].tolist() == ["own test", identity.lrt(x, sigma0=sigma0).statistic]
