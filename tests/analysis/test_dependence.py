import numpy as np
import pandas as pd
import pytest

import covbench
from covbench.methods import calibrate, two_sample
from covbench.simulation import generate_heavy_tailed_samples

QUICK = {"draws": 199, "replicates": 0, "tests": ["combined", "box_m"]}
pytestmark = pytest.mark.filterwarnings("ignore:The series are short")


def rows_of(law, n=1000, p=4, seed=0):
    return generate_heavy_tailed_samples(np.eye(p) + 0.5, n, law, seed, {"df": 5} if law == "multivariate_t" else {})


def halves(rows):
    return dict(zip("ab", np.split(rows, 2), strict=True))


@pytest.mark.parametrize(("law", "finding"), [("garch", "come in clusters"), ("autoregressive", "autocorrelated")])
def test_a_series_is_noticed_and_calibrated_in_blocks(law, finding):
    groups = halves(rows_of(law, 2000))
    table = covbench.analyze(groups, seed=3, **QUICK)
    assert finding in table.attrs["dependence_finding"]
    assert "stationary series" in table.attrs["sentence"]
    assert table["size"].isna().all()
    for row in table.itertuples():
        test = getattr(two_sample, row.test)
        assert row.calibration == "serial"
        assert row.p_value_calibrated == calibrate(test, *groups.values(), method="serial", draws=199, rng=3).pvalue
    assert table["p_value"][0] == two_sample.combined(*groups.values(), rng=3).pvalue
    assert pd.DataFrame(table.attrs["effects"]).dropna()["effect"].tolist() == ["overall variance ratio"]


@pytest.mark.parametrize(
    ("law", "options", "calibration"),
    [
        ("autoregressive", {"dependence": "none"}, "permutation"),
        ("gaussian", {"dependence": "serial"}, "serial"),
        ("gaussian", {"block_length": 25}, "serial"),
        ("multivariate_t", {}, "permutation"),
    ],
)
def test_the_keys_overrule_what_is_seen(law, options, calibration):
    table = covbench.analyze(halves(rows_of(law)), **QUICK | options)
    assert table["calibration"][0] == calibration
    assert options.get("block_length") in (None, table.attrs["block_length"])


@pytest.mark.parametrize("keys", [[0], [3, 1]])
def test_sorted_rows_are_no_series(keys):
    frame = pd.DataFrame(rows_of("multivariate_t", 400)).round({3: 0}).assign(g=["a", "b"] * 200)
    plain, ordered = (
        covbench.analyze(each, "g", groups=["a", "b"], **QUICK) for each in (frame, frame.sort_values(keys))
    )
    assert "sorted by" in ordered.attrs["dependence_finding"]
    assert ordered["p_value_calibrated"][0] == plain["p_value_calibrated"][0]


def test_rows_added_to_a_sorted_file_leave_it_sorted_but_a_rising_index_is_a_trend():
    frame = pd.DataFrame(rows_of("gaussian", 200)).assign(g=["a", "b"] * 100)
    appended = pd.concat([frame[:170].sort_values(0), frame[170:190].sort_values(0), frame[190:].sort_values(0)])
    assert "sorted by 0" in covbench.analyze(appended, "g", **QUICK).attrs["dependence_finding"]
    with pytest.warns(UserWarning, match="its changes"):
        covbench.analyze(halves((rows_of("gaussian", 200, 1) + 2).cumsum(axis=0)), **QUICK)


@pytest.mark.parametrize("hypothesis", ["two_sample", "proportionality", "sphericity", "identity"])
def test_prices_get_no_recommendation_and_the_advice_to_use_returns(hypothesis):
    prices = 100 * np.exp(0.01 * rows_of("garch").cumsum(axis=0))
    data = prices if hypothesis in ("sphericity", "identity") else halves(prices)
    with pytest.warns(UserWarning, match="returns for prices"):
        table = covbench.analyze(data, hypothesis=hypothesis, draws=19)
    assert not table["recommended"].any()
    assert not table.attrs["sentence"]


def test_one_series_has_no_safe_calibration():
    with pytest.warns(UserWarning, match="assumes independent rows"):
        assert not covbench.analyze(rows_of("autoregressive"), draws=19)["recommended"].any()


def test_blocks_too_few_to_reach_alpha_get_no_recommendation():
    with pytest.warns(UserWarning, match="too few to reach"):
        assert not covbench.analyze(halves(rows_of("garch")), block_length=250, **QUICK)["recommended"].any()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"dependence": "seriall"}, "Did you mean serial"),
        ({"dependence": "none", "block_length": 5}, "block_length"),
        ({"block_length": 0}, "block_length"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(covbench.InputError, match=words):
        covbench.analyze(halves(rows_of("gaussian")), **options)
