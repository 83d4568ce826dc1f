"""The slips and the needs of somebody who has just arrived."""

import numpy as np
import pandas as pd
import pytest
from commands import refused, succeed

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
    headline = out.partition("Recommended: ")[2].splitlines()[0]
    assert f"In short, the recommended result is {headline}. Read the cautions above." in out


def test_a_scan_marks_a_p_value_at_its_floor(folder):
    rows = np.random.default_rng(0).normal(size=(60, 5)) * np.repeat([1, 9], 30)[:, None]
    pd.DataFrame(rows).add_prefix("g").assign(kind=np.repeat(["a", "b"], 30)).to_csv("genes.csv", index=False)
    keys = "task=scan", "input.path=genes.csv", "input.group=kind"
    assert "tests.methods=combined guards" in succeed(*keys).out
    assert "≤ 0.01 " in succeed(*keys, "tests.methods=combined", "scan.draws=99").out
