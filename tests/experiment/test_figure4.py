from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import covbench

REFERENCE = pd.read_csv(Path(__file__).parents[1] / "reference" / "figure4_rates.csv", keep_default_na=False)
# The figure has the two-sided schott_2007.
REFERENCE = REFERENCE.query("test != 'schott_2007' or option == 'two-sided'")


@pytest.mark.extended
@pytest.mark.parametrize("replicates", [2000, pytest.param(20000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("hypothesis", REFERENCE["hypothesis"].unique())
def test_every_cell_agrees_with_a_separate_implementation(hypothesis, replicates):
    common = (f"replicates={replicates}", "runner.n_jobs=1")
    null = covbench.run(f"+experiment={hypothesis}_calibration", *common)
    power = covbench.run(f"+experiment={hypothesis}_power", "scenarios=h1", *common)
    ours = pd.concat([covbench.summarize(null), covbench.summarize(power)])
    ours["test"] = ours["test"].str.removesuffix(" (two-sided)")
    expected = REFERENCE[REFERENCE["hypothesis"] == hypothesis]
    both = expected.merge(ours, on=["test", "scenario", "n", "p"], suffixes=("_reference", ""))
    assert len(both) == len(expected) == len(ours)
    for row in both.itertuples():
        counts = np.array([row.rejection_rate * row.n_valid, row.rejection_rate_reference * row.replicates]).round()
        table = np.array([counts, [row.n_valid, row.replicates] - counts])
        # Bonferroni over all cells: a correct implementation fails for one seed in a hundred.
        assert stats.fisher_exact(table).pvalue > 0.01 / len(REFERENCE), row


@pytest.mark.parametrize("hypothesis", REFERENCE["hypothesis"].unique())
def test_experiments_have_the_papers_design(hypothesis):
    null, power = (covbench.run(f"+experiment={hypothesis}_{kind}") for kind in ("calibration", "power"))
    assert (null["scenario"].values.tolist(), null.sizes["replicate"], null["n"].item()) == (["h0"], 500, 200)
    assert (power["scenario"].values.tolist(), power.sizes["replicate"]) == (["h0", "h1"], 300)
    assert power["n"].values.tolist() == [50, 75, 100, 150, 200, 300, 400]


@pytest.mark.extended
def test_schott_2007_is_liberal_on_mnist_zeros():
    summary = covbench.summarize(covbench.run("+experiment=mnist", "runner.n_jobs=1"))
    size, power = summary[summary["test"].str.startswith("schott_2007")].itertuples()
    assert size.ci_low < 0.65 < size.ci_high
    assert (size.verdict, power.verdict, power.rejection_rate) == ("liberal", "liberal", 1)
