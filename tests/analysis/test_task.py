import numpy as np
import pandas as pd
import pytest
from commands import command, refused, succeed

import covbench
from covbench.methods import identity

QUICK = ("task=analyze", "input.path=data.csv", "analyze.draws=99", "analyze.replicates=40", "hydra.run.dir=out")


@pytest.fixture
def frame(folder):
    values = np.random.default_rng(0).standard_normal((90, 3)).round(4)
    values[40:] *= 4
    frame = pd.DataFrame(values, columns=["a", "<b>", "c"]).assign(kind=["<i>$x_$"] * 40 + ["late"] * 50)
    frame.to_csv("data.csv", index=False)
    return frame


def test_the_recommended_p_value_leads_everywhere(frame, folder):
    methods = "tests.methods=[srivastava_2007,li_chen_2012,box_m,ding_2024]"
    out = succeed(*QUICK, "input.group=kind", methods, render=True).out
    table, page = pd.read_csv("out/tests.csv"), (folder / "out/report.html").read_text(encoding="utf-8")
    expected = covbench.analyze(frame, "kind", tests=table["test"].tolist(), draws=99, replicates=40)
    numbers = ["stat", "p_value", "p_value_calibrated", "size", "recommended"]
    pd.testing.assert_frame_equal(table[numbers], expected[numbers])
    assert table["test"].tolist() == ["box_m", "srivastava_2007", "li_chen_2012", "ding_2024"]
    for shown in (out, page):
        assert shown.index("permutation calibration, 99 draws, p ≤ 0.01") < shown.index("srivastava_2007")
        assert "Read 90 rows and 3 variables" in shown
        assert "ding_2024: Not applicable" in shown
    assert "&lt;i&gt;$x_$" in page
    assert "<i>" not in page
    assert "<b>" not in page


def test_identity_against_a_file_says_what_it_assumes_and_points_out_the_labels(frame, folder):
    sigma0 = np.diag([9.0, 4, 16])
    np.save("sigma0.npy", sigma0)
    finished = succeed(*QUICK, "analyze.sigma0=sigma0.npy", "analyze.dependence=none")
    best = pd.read_csv("out/tests.csv").iloc[0]
    assert best["stat"] == pytest.approx(identity.xu_2025(frame.iloc[:, :3], sigma0=sigma0).statistic)
    assert "Σ = Σ₀" in finished.out
    assert "approximately Gaussian" in finished.out
    assert "exact for independent Gaussian rows only" in (folder / "out/report.html").read_text(encoding="utf-8")
    assert "input.group=kind" in finished.out


def test_proportionality_is_not_rejected_for_a_change_of_scale(frame, folder):
    out = succeed(*QUICK, "input.group=kind", "tests=proportionality").out
    assert "was not rejected" in out
    assert "approximate even for Gaussian rows" in (folder / "out/report.html").read_text(encoding="utf-8")


def test_a_report_without_a_recommendation_says_why(frame, folder):
    frame.iloc[38:42].to_csv("data.csv", index=False)
    assert "No p-value can be trusted" in succeed(*QUICK, "input.group=kind").out
    assert "No p-value can be trusted" in (folder / "out/report.html").read_text(encoding="utf-8")


def test_the_report_names_the_key_for_skipped_work(frame, folder):
    succeed(*QUICK, "input.group=kind", "analyze.effort=1e-6")
    assert "analyze.effort=1 asks for it" in (folder / "out/report.html").read_text(encoding="utf-8")
    assert pd.read_csv("out/tests.csv")["p_value_calibrated"].notna().sum() == 1


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (["input.path=null"], "input.path is not set"),
        (["tests=two_sample"], "Set input.group"),
        (["input.group=kind", "tests=identity"], "Pick one with input.groups"),
        (["analyze.sigma0=absent.csv"], "analyze.sigma0"),
        (["analyze.effort=0"], "analyze.effort=0"),
        (["+analyze.efort=2"], "Did you mean analyze.effort"),
    ],
)
def test_bad_input_leaves_no_folder(frame, folder, overrides, words):
    assert words in refused(*QUICK, *overrides)
    assert not (folder / "out").exists()


def test_the_terminal_is_short_and_gives_the_answer_before_the_other_tests_are_run(folder, monkeypatch):
    x, species = covbench.datasets.load_iris()
    pd.DataFrame(x[:100]).add_prefix("a long name ").assign(kind=species[:100]).to_csv("data.csv", index=False)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("FORCE_COLOR", "1")  # so that lines are folded, as in a terminal
    out = succeed(*QUICK, "input.group=kind").out
    assert len(out.splitlines()) <= 35
    assert (out.count("p ≤ 0.01"), out.count("box_m")) == (1, 0)
    assert "box_m" in succeed(*QUICK, "input.group=kind", "analyze.show_all=true", "hydra.run.dir=all").out

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("covbench._analysis.run.compare_groups", interrupt)
    assert "p ≤ 0.01" in command(*QUICK, "input.group=kind", "hydra.run.dir=cut").out
