"""`covbench.Analysis`: what it holds, what it shows, and what it leaves for later."""

import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import succeed
from samples import gaussian

import covbench
from covbench import Analysis
from covbench.methods import calibrate, two_sample
from covbench.methods._core.declaration import ShippedTest

IRIS = pd.read_csv(Path(__file__).parents[1] / "reference" / "iris.csv")
TWO = IRIS[50:]
X, Y = TWO.iloc[:50, :4], TWO.iloc[50:, :4]
QUICK = {"draws": 199, "replicates": 20}


@pytest.fixture(scope="module")
def result():
    return Analysis.run(TWO, "Species", **QUICK)


def test_the_answer_is_the_librarys_and_the_tables_are_those_of_analyze(result):
    assert result.pvalue == calibrate(two_sample.combined, X, Y, method="permutation", draws=199, rng=0).pvalue
    assert result.statistic == two_sample.combined(X, Y, rng=0).statistic
    table = covbench.analyze(TWO, "Species", **QUICK)
    pd.testing.assert_frame_equal(result.tests, table)
    assert result.sentence == table.attrs["sentence"] == result.to_frame().attrs["sentence"]
    for name in ("pairs", "effects", "entries"):
        pd.testing.assert_frame_equal(getattr(result, name)[list(table.attrs[name])], pd.DataFrame(table.attrs[name]))
    assert set(result.effects["direction"]) == {"virginica relative to versicolor"}
    assert "Groups: versicolor (50), virginica (50)." in result.notes


def test_the_other_tests_wait_until_they_are_asked_for_and_see_the_data_as_they_were(monkeypatch):
    called, evaluate, (rows,) = set(), ShippedTest.evaluate, gaussian(40, p=3)
    monkeypatch.setattr(
        ShippedTest, "evaluate", lambda test, *a: called.add(test.declaration.name) or evaluate(test, *a)
    )
    expected = covbench.analyze(rows.copy(), **QUICK)
    called.clear()
    lazy = Analysis.run(rows, **QUICK)
    assert lazy.sentence in str(lazy)
    assert called == {"xu_2025"}
    rows[:, 0] *= 100
    pd.testing.assert_frame_equal(lazy.tests, expected)


def test_a_notebook_and_print_give_the_p_value_once_and_users_text_stays_text():
    shown = Analysis.run({"<i>a": X, "[red]b": Y}, draws=1999)
    page = shown._repr_html_()
    for text in (str(shown), re.sub('"data:[^"]*"', "", page)):
        assert len(re.findall(r"p [=≤] ", text)) == text.count(f"p = {shown.pvalue:.3g}") == 1
        assert "[red]b against" in text
    assert page.count("<img") == 1
    assert not re.findall("<i>|<style|<body", page)


def test_without_a_recommendation_there_is_a_reason_and_no_number(folder):
    prices = 100 + np.random.default_rng(0).normal(size=(400, 3)).cumsum(axis=0)
    with pytest.warns(UserWarning, match="No p-value can be trusted"):
        none = Analysis.run({"a": prices[:200], "b": prices[200:]}, draws=19)
    assert np.isnan([none.pvalue, none.statistic]).all()
    assert "returns for prices" in none.sentence
    assert none.pairs.empty
    assert "resampled p" not in str(none) + none.save("out").read_text(encoding="utf-8")
    with pytest.raises(covbench.InputError, match="needs a recommended p-value"):
        none.plot("null")


def test_it_saves_the_files_of_the_command_and_keeps_other_results(result, folder):
    TWO.to_csv("two.csv", index=False)
    keys = ("analyze.draws=199", "analyze.replicates=20", "hydra.run.dir=typed")
    succeed("task=analyze", "input.path=two.csv", "input.group=Species", *keys)
    for _ in range(2):  # as when a notebook's cell is run again
        assert result.save("saved") == Path("saved/report.html")
    names = {path.name for path in Path("saved").iterdir()}
    assert names == {path.name for path in Path("typed").iterdir() if path.suffix not in ("", ".log")}
    for name in (each for each in names if each.endswith(".csv")):
        assert Path("saved", name).read_bytes() == Path("typed", name).read_bytes()
    for place, words in (("saved", "already holds other results"), ("two.csv", "cannot be written")):
        with pytest.raises(covbench.InputError, match=words):
            Analysis.run(IRIS, "Species", **QUICK).save(place)


def test_it_can_come_back_from_another_process(result):
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.pvalue, str(copy)) == (result.pvalue, str(result))
    pd.testing.assert_frame_equal(copy.tests, result.tests)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "options",
    [{"hypothesis": name} for name in ("identity", "sphericity", "independence", "repeated_measures")]
    + [
        {"second_set": "Petal.Width"},
        {"group": np.arange(50) % 2},
        {"group": np.arange(50) % 2, "tests": "box_m", "columns": ["Sepal.Length", "Sepal.Width"]},
    ],
)
@pytest.mark.parametrize("n", [15, 50])
def test_the_picture_of_the_null_has_the_draws_behind_the_p_value(options, n):
    options = options | {key: options[key][:n] for key in options.keys() & {"group"}}
    found = Analysis.run(X[:n], draws=199, replicates=0, dependence="none", **options)
    (ax,) = found.plot("null").axes
    observed = ax.lines[0].get_xdata()[0]
    assert sum(bar.get_height() for bar in ax.patches) == 199
    fewest, most = (
        sum(bar.get_height() for bar in ax.patches if bar.get_x() + end * bar.get_width() >= observed) for end in (0, 1)
    )
    assert fewest <= round(200 * found.pvalue) - 1 <= most


def test_a_heat_map_is_clustered_and_says_which_columns_it_shows():
    x, y = gaussian(60, 60, p=40)
    y[:, ::8] += 3 * y[:, [1]]
    figure = Analysis.run({"a": x, "b": y}, draws=19).plot("correlations")
    order = [int(label.get_text()) for label in figure.axes[0].get_yticklabels()]
    assert np.ptp([order.index(column) for column in (0, 1, 8, 16, 24, 32)]) == 5
    np.testing.assert_allclose(
        figure.axes[2].images[0].get_array(), (np.corrcoef(y.T) - np.corrcoef(x.T))[np.ix_(order, order)], atol=1e-12
    )
    assert "20 of 40 variables" in figure.get_supxlabel()


def test_the_pictures_draw_sigma0():
    sigma0 = np.array([[4, 1.2], [1.2, 1]])
    found = Analysis.run(gaussian(60, p=2)[0], sigma0=sigma0, draws=19, replicates=0)
    (panel,) = (ax for ax in found.plot("correlations").axes if ax.get_title() == "Σ₀")
    assert panel.images[0].get_array()[0, 1] == pytest.approx(0.6)
    (outline,) = (line.get_xydata() for line in found.plot("ellipses").axes[0].lines if line.get_label() == "Σ₀")
    np.testing.assert_allclose(np.vecdot(outline, outline @ np.linalg.inv(sigma0)), 5.9915, rtol=1e-4)  # χ²(2) at 95%
    with pytest.raises(covbench.InputError, match="Did you mean ellipses"):
        found.plot("elipses")


def test_the_sentence_counts_the_dropped_rows():
    gappy = TWO.copy()
    gappy.iloc[::10, 0] = np.nan
    assert "after 10 of 100 rows were dropped" in Analysis.run(gappy, "Species", missing="drop", draws=19).sentence


def test_a_gross_difference_at_the_floor_of_few_blocks_is_not_called_unproven():
    years = {
        str(2017 + place): scale * rows
        for place, (scale, rows) in enumerate(zip([1, 1, 1, 4, 1], gaussian(*[100] * 5, p=3), strict=True))
    }
    found = Analysis.run(years, block_length=20, draws=1999)
    gross = found.pairs.query("first == '2020' or second == '2020'")
    # Two of the C(10, 5) labellings of ten blocks keep the years whole, and Holm multiplies that by ten.
    assert gross["p_value"].to_numpy() == pytest.approx(2 / 252, abs=0.006)
    assert set(gross["conclusion"]) <= {"too few blocks to tell"}
    assert re.search(r"2020 against 2017 .* ≤ 0\.0.* too few blocks to tell", str(found))


def test_a_wide_interval_for_the_scale_is_not_called_no_difference():
    a, b = gaussian(100, 100, p=3)
    b[:, 1] = (b[:, 0] + 0.3 * b[:, 1]) / 1.09**0.5
    assert re.search(
        r"scale is not established\. On average.*interval",
        " ".join(str(Analysis.run({"a": a, "b": b}, draws=199)).split()),
    )


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_test_of_another_null_says_so():
    reasons = Analysis.run(X, hypothesis="repeated_measures", **QUICK).tests.set_index("test")["reason"]
    assert "another null" in reasons["wilks_1946"]
    assert "another null" not in reasons["john_1972"]
    two_occasions = str(Analysis.run(X.iloc[:, :2], hypothesis="repeated_measures", **QUICK))
    assert "violate sphericity" not in two_occasions
    assert "sphericity always holds" in two_occasions


def test_a_pair_of_which_nothing_can_be_said_has_no_heading():
    assert "against" not in str(Analysis.run({"a": X, "b": 2 * X}, hypothesis="correlation", draws=19))


def test_a_conclusion_at_another_level_is_another_result(folder):
    Analysis.run(TWO, "Species", draws=199, replicates=0).save("saved")
    with pytest.raises(covbench.InputError, match="already holds other results"):
        Analysis.run(TWO, "Species", draws=199, replicates=0, alpha=0.1).save("saved")


def test_the_class_itself_points_to_run():
    with pytest.raises(TypeError, match=r"Analysis\.run"):
        Analysis(IRIS)
