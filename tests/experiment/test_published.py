"""The shipped papers' experiments run, and give the rates that others have published."""

import numpy as np
import pandas as pd
import pytest
from commands import succeed
from experiment.studies import PAPERS

import covbench
from covbench.config.compose import compose_config
from covbench.experiment.plan.pieces import plan_pieces

# Of the 200 comparisons, all should pass by chance 99 times in 100.
Z = 4.06


@pytest.mark.extended
@pytest.mark.parametrize("name", PAPERS)
def test_a_papers_file_is_planned_without_a_warning(name):
    pieces = plan_pieces(compose_config(f"+experiment={name}"), trial=name != "ky_fan")
    assert [piece.study.warnings for piece in pieces if piece.study.warnings] == []


def test_the_published_rate_stands_beside_ours(folder):
    finished = succeed(
        "+experiment=ledoit_wolf_2002", "grid.n=[33,34]", "grid.p=8", "replicates=50", "hydra.run.dir=run"
    )
    assert pd.read_csv("run/summary.csv")["published"].fillna(-1).tolist() == [0.05, -1, 0.42, -1]
    for text in (
        finished.out,
        *((folder / "run" / name).read_text() for name in ("table.tex", "table.md", "report.html")),
    ):
        assert "0.42" in text.replace("0.420", "")
        assert "Brian Lau" in text
    narrow = ("+experiment=wang_yao_2013", "grid.n=64", "grid.p=4", "replicates=5", "covariance.scale=2")
    assert "may be of another design" in succeed(*narrow, "hydra.run.dir=changed").out
    assert "may be of another design" in (folder / "changed/table.tex").read_text()
    swept = covbench.run(
        "+experiment=ledoit_wolf_2002", "grid.n=33", "grid.p=8", "replicates=5", "data=t,gaussian", multirun=True
    )
    assert "published" not in covbench.summarize(swept)


def misses(rows, theirs, rounding, allowance=0):
    """Return the rows that differ by more than two simulations of these sizes may, after the table's rounding."""
    pooled = (rows["published"] * theirs + rows["rejection_rate"] * rows["n_valid"]) / (theirs + rows["n_valid"])
    error = np.sqrt(pooled * (1 - pooled) * (1 / theirs + 1 / rows["n_valid"]))
    far = (rows["rejection_rate"] - rows["published"]).abs() > Z * error + rounding + allowance
    return rows.loc[far, ["scenario", "n", "p", "test", "rejection_rate", "published"]].to_dict("records")


def published_rows(*overrides):
    return covbench.summarize(covbench.run(*overrides)).dropna(subset="published")


@pytest.mark.slow
def test_ledoit_and_wolfs_tables():
    rows = published_rows("+experiment=ledoit_wolf_2002", "data=wishart", "replicates=10000")
    assert len(rows) == 98
    # Where p is far above n, the size is a little above the table's, also in Lau's own simulation.
    corner = (rows["scenario"] == "h0") & (rows["p"] == 256) & (rows["n"] <= 33)
    assert misses(rows, 10000, 0.005, 0.01 * corner) == []


@pytest.mark.slow
def test_wang_and_yaos_tables():
    sizes = published_rows("+experiment=wang_yao_2013", "scenarios=h0", "replicates=3000")
    cells = [[n, p * n // 64] for n in (64, 128) for p in (4, 8, 16, 32, 48, 56, 60)]
    powers = published_rows(
        "+experiment=wang_yao_2013", "scenarios=h1", "only=normal", f"grid.cells={cells}", "replicates=3000"
    )
    assert (len(sizes), len(powers)) == (56, 14)
    assert misses(pd.concat([sizes, powers]), 10000, 0.00005) == []


@pytest.mark.slow
def test_the_sizes_of_three_two_sample_tests():
    rows = published_rows("+experiment=ky_fan", "only=[normal,t]", "grid.cells=[[50,10],[150,40]]", "replicates=2000")
    assert len(rows) == 33
    assert misses(rows, 1000, 0) == []


def test_the_comparison_can_fail():
    rows = pd.DataFrame({"rejection_rate": [0.055, 0.075], "published": 0.05, "n_valid": 10000})
    assert len(misses(rows.assign(scenario="h0", n=1, p=1, test="t"), 10000, 0.005)) == 1
