import itertools
from types import SimpleNamespace

import pandas as pd
import pytest
from commands import command, refused, succeed

from covbench.config.compose import compose_config
from covbench.methods._core.declaration import ShippedTest
from covbench.tasks.timing import compute
from covbench.tasks.timing.compute import plan_timing, time_tests
from covbench.tasks.timing.figures import plot_timing

pytestmark = pytest.mark.usefixtures("folder")


def timed(*overrides, repeats=1, max_seconds=1e6):
    return time_tests(
        plan_timing(
            compose_config("task=timing", *overrides, f"timing.repeats={repeats}", f"timing.max_seconds={max_seconds}")
        )
    )


def test_every_cell_is_timed_or_skipped_with_its_reason(folder):
    study = ("tests.methods=[box_m,schott_2007]", "grid.n=[10,30]", "grid.p=[5,20]")
    finished = succeed("task=timing", *study, "hydra.run.dir=out", render=True)
    table = pd.read_csv("out/timing.csv").set_index(["test", "n", "p"])
    assert len(table) == 8
    skipped = table[table["seconds"].isna()]
    assert skipped.index.tolist() == [("box_m", 10, 20)]
    assert skipped[["status", "reason"]].values.tolist() == [["not applicable", "needs p < n in every group"]]
    assert "box_m is not applicable at n=10 p=20: it needs p < n in every group." in finished.out
    assert (folder / "out/timing.pdf").read_bytes().startswith(b"%PDF")
    assert (folder / "out/timing.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("max_seconds", "expected"), [(1000, [1, 3, 8, 3]), (103, [3, 3, 3, 1]), (1, [3, 3, 3, 1])])
def test_the_first_call_is_not_counted_and_slow_tests_stop_early(max_seconds, expected, monkeypatch):
    readings = itertools.accumulate([0, 100, 0, 3, 0, 1, 0, 8])
    monkeypatch.setattr(compute, "time", SimpleNamespace(perf_counter=lambda: next(readings)))
    table = timed("tests.methods=nagao_1973", "grid.n=10", "grid.p=3", repeats=3, max_seconds=max_seconds)
    assert table.loc[0, ["seconds", "seconds_median", "seconds_max", "repeats"]].tolist() == expected


def test_no_call_finds_its_summaries_ready(monkeypatch):
    evaluate, ready = ShippedTest.evaluate, []

    def watched(self, data, generators):
        ready.append("cov" in vars(data))
        outcome = evaluate(self, data, generators)
        assert "cov" in vars(data)
        return outcome

    monkeypatch.setattr(ShippedTest, "evaluate", watched)
    timed("tests.methods=[nagao_1973,lrt]", "grid.n=10", "grid.p=3", repeats=2)
    assert ready == [False] * 6


@pytest.mark.parametrize(
    ("grid", "titles"),
    [
        ([], ["Against n, at p = 160", "Against p, at n = 200"]),
        (["+experiment=timing"], ["Against n, at p = 800", "Against p, at n = 400"]),
        (["grid=proportional"], ["Against n, at p = 80", "Against p, at n = 160"]),
        (["grid.p_over_n=0.5"], ["Against n, at p/n = 0.5", "Against p, at p/n = 0.5"]),
        (["grid.n=20"], ["Against p, at n = 20"]),
        (["grid.n=20", "grid.p=4"], ["Against n, at p = 4"]),
    ],
)
def test_the_figure_has_a_panel_for_each_axis_that_varies(grid, titles):
    figure = plot_timing(timed("tests.methods=nagao_1973", *grid), "")
    assert [ax.get_title("left") for ax in figure.axes] == titles


def test_a_panel_shows_the_measured_times_where_every_test_has_a_curve():
    table = timed("tests.methods=[lrt,nagao_1973]", "grid.n=[10,20,40]", "grid.p=[5,15,30]")
    against_n = plot_timing(table, "").axes[0]
    assert against_n.get_title("left") == "Against n, at p = 15"
    expected = table.query("test == 'lrt' and p == 15 and n > 15")[["n", "seconds"]]
    assert expected.values.tolist() in [line.get_xydata().tolist() for line in against_n.lines]


def test_a_test_that_always_fails_gets_no_time(folder, monkeypatch):
    (folder / "timing_broken.py").write_text("def test(x):\n    raise ValueError('no luck')\n")
    monkeypatch.syspath_prepend(folder)
    finished = command("task=timing", "tests.methods=[{_target_:timing_broken.test}]", "hydra.run.dir=out")
    assert finished.status == 1
    assert "ValueError: no luck" in finished.out
    assert pd.read_csv("out/timing.csv")["seconds"].isna().all()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["timing.repeats=0"], "timing.repeats=0"),
        (["timing.max_seconds=-1"], "timing.max_seconds=-1"),
        (["tests.methods=box_m", "grid.n=10", "grid.p=50"], "No test applies"),
    ],
)
def test_bad_input_is_refused_before_a_folder_is_made(arguments, words, folder):
    assert words in refused("task=timing", *arguments)
    assert not (folder / "outputs").exists()
