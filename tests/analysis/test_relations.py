"""An analysis or a scan of correlations, independence and repeated measures."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import refused, succeed
from scipy import linalg

import covbench
from covbench.methods import calibrate, correlation, independence, repeated_measures

VISITS = Path(__file__).parents[1] / "datasets" / "inputs" / "four_visits.csv"
IRIS = pd.read_csv(Path(__file__).parents[1] / "reference" / "iris.csv")
SETOSA = IRIS.iloc[:50, :4]
QUICK = {"draws": 199, "replicates": 0}
TYPED = ["task=analyze", "analyze.draws=199", "analyze.replicates=40", "hydra.run.dir=run"]


def test_plain_sphericity_names_the_test_for_repeated_measures(folder):
    out = succeed(*TYPED, f"input.path={VISITS}", "tests.methods=xu_2025").out
    for text in (out, (folder / "run" / "report.html").read_text(encoding="utf-8")):
        assert "not the sphericity of repeated measures" in text
        assert "tests=repeated_measures" in text


def test_repeated_measures_from_a_wide_file(folder):
    out = succeed(*TYPED, f"input.path={VISITS}", "tests=repeated_measures").out
    assert "Mauchly's W = 0.824; Greenhouse–Geisser ε = " in out
    best = pd.read_csv("run/tests.csv").iloc[0]
    assert (best["test"], best["calibration"], best["recommended"]) == ("mauchly_1940", "rotation", True)
    assert (best["stat"], best["p_value"]) == pytest.approx((4.206, 0.52), abs=0.001)
    assert pd.read_csv("run/result.csv")["w"].item() == pytest.approx(0.8240, abs=5e-5)


def test_repeated_measures_from_a_long_table_with_groups():
    wide = pd.read_csv(VISITS).assign(arm=["a", "b"] * 12)
    wide.loc[wide["arm"] == "b", "week8"] += 40
    long = wide.melt(["subject", "arm"], var_name="visit")
    table = covbench.analyze(long, "arm", tests="repeated_measures", subject="subject", variable="visit", **QUICK)
    groups = [rows.iloc[:, 1:5] for _, rows in wide.groupby("arm")]
    assert {key: table.attrs[key] for key in repeated_measures.epsilon(*groups)} == repeated_measures.epsilon(*groups)
    assert "in 24 observations of 2 groups" in table.attrs["sentence"]
    assert table["p_value_calibrated"][0] > 0.05


def test_the_sentence_states_the_null_that_was_tested(rng):
    x = rng.normal(size=(30, 4)) * [1, 1, 1, 5]
    given = np.array([[1, -1, 0, 0], [0, 1, -1, 0]])
    table = covbench.analyze(x, tests=[partial(repeated_measures.mauchly_1940, contrasts=given)], **QUICK)
    assert table.attrs["sentence"].startswith("The hypothesis that the given contrasts")
    assert table["test"][0] == "mauchly_1940 (2 contrasts)"
    assert table.attrs["w"] == repeated_measures.epsilon(x, contrasts=given)["w"]
    assert "equal covariances was rejected" in covbench.analyze(x, tests="wilks_1946", **QUICK).attrs["sentence"]


def test_the_pairs_whose_correlations_differ_are_named(rng, folder):
    x, y = rng.normal(size=(2, 80, 5))
    y[:, 3] += 1.5 * y[:, 1]
    frame = pd.DataFrame(np.vstack([x, 10 * y]), columns=list("abcde")).assign(g=np.repeat(["u", "v"], 80))
    frame.to_csv("x.csv", index=False)
    out = succeed(*TYPED, "input.path=x.csv", "input.group=g", "tests=correlation").out
    assert "1 differs at a false discovery rate of 5%: b with d" in out
    assert pd.read_csv("run/entries.csv")["kind"].tolist() == ["correlation"]


def test_unequal_variances_are_no_difference_in_correlation():
    other = SETOSA * [1, 10, 0.1, 3] + 5
    table = covbench.analyze({"a": SETOSA, "b": other}, tests="correlation", **QUICK)
    assert table.set_index("test")["stat"]["steiger_1980"] == pytest.approx(0, abs=1e-12)
    assert (table["p_value_calibrated"] > 0.05).all()


def test_two_sets_are_named_by_a_key(folder):
    SETOSA.assign(flat=1).to_csv("x.csv", index=False)
    out = succeed(*TYPED, "input.path=x.csv", "analyze.second_set=[petal.width,sepal.width]").out
    assert "First set: Sepal.Length, Petal.Length. Second set: Sepal.Width, Petal.Width." in out
    best = pd.read_csv("run/tests.csv").iloc[0]
    expected = calibrate(independence.pillai_1955, SETOSA.iloc[:, ::2], SETOSA.iloc[:, 1::2], draws=199, rng=0)
    assert (best["stat"], best["p_value_calibrated"]) == pytest.approx(tuple(expected.values()))


@pytest.mark.parametrize(
    ("hypothesis", "law", "shapes", "expected"),
    [
        ("correlation", "normal", [(100, 5), (100, 5)], ("steiger_1980", "permutation")),
        ("correlation", "lognormal", [(100, 5), (100, 5)], ("li_chen_2012", "permutation")),
        ("correlation", "normal", [(20, 30)] * 3, ("larntz_perlman_1985", "permutation")),
        ("independence", "normal", [(30, 40)], ("schott_2005", "permutation")),
        ("independence", "lognormal", [(50, 5)], ("leung_drton_2018", "permutation")),
        ("repeated_measures", "lognormal", [(60, 5)], ("john_1972", "sign_flips")),
    ],
)
def test_the_choice_follows_the_shape_and_the_tails(rng, hypothesis, law, shapes, expected):
    groups = {f"g{number}": getattr(rng, law)(size=shape) for number, shape in enumerate(shapes)}
    best = covbench.analyze(groups, hypothesis=hypothesis, draws=39, replicates=0, dependence="none").iloc[0]
    assert (best["test"], best["calibration"], best["recommended"]) == (*expected, True)


def test_the_plain_sizes_show_what_heavy_tails_do(rng):
    sizes = covbench.analyze(rng.lognormal(size=(100, 20)), tests="independence", draws=39, replicates=300)
    verdicts = sizes.set_index("test")["size"]
    assert verdicts["jiang_2004"] > 0.3
    assert verdicts["leung_drton_2018"] < 0.1


def test_dependent_rows_get_no_p_value_for_independence(rng):
    x = linalg.cholesky(linalg.toeplitz(0.6 ** np.arange(200)), lower=True) @ rng.normal(size=(200, 4))
    with pytest.warns(UserWarning, match="No p-value can be trusted"):
        assert not covbench.analyze(x, tests="independence", **QUICK)["recommended"].any()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (["tests=set_independence"], "analyze.second_set="),
        (["analyze.second_set=week9"], "Did you mean"),
        (["analyze.second_set=[week0,week2,week4,week8]"], "no column that varies"),
        (["tests=independence", "analyze.second_set=week0"], "Leave it out"),
        (["tests=set_independence", "first_set=2"], "for a study"),
        (["tests=correlation"], "compare groups"),
    ],
)
def test_refusals(keys, message, folder):
    assert message in refused(*TYPED, f"input.path={VISITS}", *keys)


@pytest.mark.parametrize("test", ["tests.methods=steiger_1980", "tests=correlation"])
def test_a_scan_compares_correlations(rng, folder, test):
    x, y = rng.normal(size=(2, 60, 6))
    y[:, 4] += 2 * y[:, 3]
    pd.DataFrame(np.vstack([x, 5 * y])).add_prefix("v").assign(g=np.repeat(["a", "b"], 60)).to_csv("x.csv", index=False)
    keys = ["input.path=x.csv", "input.group=g", "scan.block_size=3", "scan.draws=199", "hydra.run.dir=run"]
    finished = succeed("task=scan", test, *keys)
    assert "loses its null law" not in finished.out + finished.err
    found = pd.read_csv("run/scan.csv")
    assert (found["p_holm"] <= 0.05).tolist() == [False, True]
    if "steiger" in test:
        assert found["stat"][1] == pytest.approx(correlation.steiger_1980(x[:, 3:], y[:, 3:]).statistic)
