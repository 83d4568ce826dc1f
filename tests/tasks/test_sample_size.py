import numpy as np
import pandas as pd
import pytest
from commands import succeed
from experiment.studies import write
from scipy import stats

import covbench

EXACT = """
    from scipy import special

    def variance(x):
        n = x.shape[1]
        return special.chdtrc(n - 1, n * x[:, :, 0].var(axis=1))
"""


def test_the_range_holds_the_n_that_theory_gives(folder):
    write("exact.py", EXACT)
    study = (
        "covariance=identity",
        "covariance.scale=1.5",
        "grid.p=1",
        "runner.n_jobs=1",
        "tests.methods=[{_target_:exact.variance,batch:true}]",
    )
    succeed("task=sample_size", "power=0.8", *study, "hydra.run.dir=run")
    n = np.arange(2, 500)
    expected = n[np.argmax(stats.chi2.sf(stats.chi2.isf(0.05, n - 1) / 1.5, n - 1) >= 0.8)]
    (row,) = pd.read_csv("run/sample_size.csv").itertuples()
    assert 0.8 * expected < row.n_low <= expected <= row.n_high < 1.2 * expected
    assert row.n_low <= row.n <= row.n_high
    assert row.size_ci_low < 0.05 < row.size_ci_high


@pytest.mark.extended
def test_a_blind_test_and_one_that_never_applies_say_so(folder):
    study = ("tests=sphericity", "tests.methods=[john_1971,bartlett_1937]", "covariance=two_spikes", "grid.p=[4,300]")
    succeed("task=sample_size", *study, "sample_size.max_n=200", "replicates=100", "hydra.run.dir=run", render=True)
    seeing, blind, _, outside = pd.read_csv("run/sample_size.csv").itertuples()
    assert seeing.n < 200
    assert pd.isna(blind.n)
    assert "not reached" in blind.note
    assert "p < n" in outside.note


def test_a_search_that_runs_out_of_real_rows_says_so(folder):
    pd.DataFrame(np.random.default_rng(0).normal(size=(40, 2))).assign(g=["a", "b"] * 20).to_csv("x.csv", index=False)
    study = ("data=file", "input.path=x.csv", "input.group=g", "tests.methods=box_m", "replicates=50")
    succeed("task=sample_size", *study, "sample_size.max_n=100000", "hydra.run.dir=run")
    assert pd.read_csv("run/sample_size.csv")["note"].item().endswith("n = 10, where the real rows run out")


@pytest.mark.extended
def test_a_sweep_gathers_its_sample_sizes(folder):
    study = ("task=sample_size", "tests.methods=lrt", "grid.p=3", "replicates=100")
    succeed("-m", *study, "covariance.rho=-0.5,0.2", "hydra.sweep.dir=sweep")
    strong, weak = pd.read_csv("sweep/sample_size.csv").to_dict("records")
    assert (strong["covariance.rho"], weak["covariance.rho"]) == (-0.5, 0.2)
    assert strong["n"] < weak["n"]
    assert f">{weak['n']}</td>" in (folder / "sweep" / "1" / "report.html").read_text(encoding="utf-8")


def test_the_size_is_that_at_the_n_that_was_found():
    study = ("tests.methods=lrt", "grid.p=6", "replicates=200", "covariance.rho=0.2")
    (row,) = covbench.sample_size(*study).itertuples()
    assert [row.size, row.power] == covbench.summarize(covbench.run(*study, f"grid.n={row.n}"))[
        "rejection_rate"
    ].tolist()
