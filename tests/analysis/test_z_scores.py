"""Groups that were standardised one by one make a test of covariances reject true nulls, and so get a caution."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import zscore

import covbench
from covbench._analysis.data_warnings import _z_scores
from covbench.methods._catalogue import HYPOTHESES

A, B = np.random.default_rng(0).normal(3, 2, size=(2, 60, 10))


@pytest.mark.parametrize("ddof", [0, 1])
@pytest.mark.parametrize("decimals", [2, 15])
def test_an_analysis_cautions(ddof, decimals):
    groups = {name: zscore(rows, ddof=ddof).round(decimals) for name, rows in {"a": A, "b": B}.items()}
    with pytest.warns(UserWarning, match="standardised within each group.*tests=correlation"):
        table = covbench.analyze(groups, tests="combined", draws=19, replicates=0)
    assert "standardised" in table.loc[0, "reason"]


def test_a_scan_cautions(folder):
    pd.DataFrame(np.r_[zscore(A), zscore(B)]).add_prefix("g").assign(kind=["a"] * 60 + ["b"] * 60).to_csv("z.csv")
    with pytest.warns(UserWarning, match="standardised within each group"):
        covbench.scan("input.path=z.csv", "input.group=kind")


def test_only_hypotheses_on_variances_are_doubted():
    doubted = {name for name, each in HYPOTHESES.items() if _z_scores([zscore(A)], each)}
    assert doubted == {"identity", "sphericity", "proportionality", "two_sample", "repeated_measures"}


@pytest.mark.parametrize(("n", "p"), [(10, 1), (10, 2), (50, 2), (2000, 3)])
def test_groups_that_were_standardised_together_pass(n, p):
    samples = zscore(np.random.default_rng(1).normal(size=(200, 2 * n, p)), axis=1)
    assert not any(_z_scores([rows[:n], rows[n:]], HYPOTHESES["two_sample"]) for rows in samples)
