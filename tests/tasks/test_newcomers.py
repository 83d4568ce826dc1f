"""The slips and the needs of somebody who has just arrived."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import command, refused, succeed

import covbench
from covbench.methods import two_sample

X, SPECIES = covbench.datasets.load_iris()


@pytest.mark.parametrize("labels", [SPECIES, pd.Series(SPECIES).map("kind {}".format)])
def test_labels_in_place_of_a_second_group(labels):
    with pytest.raises(covbench.InputError, match=r"analyze\(x, group=y\)"):
        two_sample.box_m(X, labels)


def test_data_or_a_file_in_place_of_an_override(folder):
    with pytest.raises(covbench.InputError, match=r"input\.path=FILE"):
        covbench.scan(pd.DataFrame(X))
    assert "task=analyze input.path=FILE" in refused("analyze", "iris.csv")


def test_a_null_matrix_in_other_units_shows_in_the_variance_ratio():
    rows = np.random.default_rng(0).normal(size=(200, 3))
    table = covbench.analyze(rows, sigma0=250 * np.cov(rows.T), tests="xu_2025", draws=19, replicates=0)
    assert table.attrs["variance_ratio"] == pytest.approx(1 / 250)


def test_the_saved_result_keeps_its_caution_and_the_terminal_repeats_it(folder):
    rows = np.random.default_rng(0).normal(size=(12, 2))
    pd.DataFrame(rows, columns=["u", "v"]).assign(arm=["a", "b"] * 6).to_csv("few.csv", index=False)
    out = succeed(
        "task=analyze", "input.path=few.csv", "input.group=arm", "tests.methods=combined", "hydra.run.dir=r"
    ).out
    assert "only a gross difference" in pd.read_csv("r/result.csv").loc[0, "cautions"]
    assert "only a gross difference" in out.partition("Cautions")[2]


def test_a_scan_marks_a_p_value_at_its_floor(folder):
    rows = np.random.default_rng(0).normal(size=(60, 5)) * np.repeat([1, 9], 30)[:, None]
    pd.DataFrame(rows).add_prefix("g").assign(kind=np.repeat(["a", "b"], 30)).to_csv("genes.csv", index=False)
    keys = "task=scan", "input.path=genes.csv", "input.group=kind"
    assert "≤ 0.01 " in succeed(*keys, "tests.methods=combined", "scan.draws=99").out


def test_the_command_offered_for_a_broken_test_replays_that_test(folder):
    Path("mine.py").write_text(
        "def shaky(x):\n    return 0.5 if x[0, 0] < 1 else 2\n\ndef dead(x):\n    return 1 / 0\n"
    )
    tests = "tests.methods=[{_target_: mine.shaky}, {_target_: mine.dead, label: 'New, v2'}]"
    finished = command(tests, "grid.n=5", "replicates=30", "runner.isolate=false", "hydra.run.dir=my run")
    replay = command(*shlex.split(finished.err.rpartition("python -m covbench ")[2]))
    assert "Replaying New, v2 on" in replay.out
    table = Path("my run/table.md").read_text(encoding="utf-8")
    assert re.search(r"\| 0\.000‡", table)
    assert "‡ The test failed on" in table


def test_two_studies_can_have_their_own_latex_labels(folder):
    keys = "tests.methods=lrt", "grid.n=30", "replicates=5", "hydra.run.dir=run"
    assert "report.prefix" in refused(*keys, "report.prefix='a}'")
    succeed(*keys, "report.prefix=main")
    assert r"\label{tab:main-rates-1}" in Path("run/table.tex").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("cells", "ticks"), [("[[20,3],[30,9],[40,6]]", ["20, 3", "30, 9", "40, 6"]), ("[[20,3],[40,6]]", ["20", "40"])]
)
def test_cells_whose_p_jumps_about_are_named_in_full(cells, ticks):
    study = covbench.run("tests.methods=lrt", f"grid.cells={cells}", "replicates=5")
    assert [label.get_text() for label in covbench.plotting.plot_size(study).axes[0].get_xticklabels()] == ticks
