"""Each procedure controls its error rate, and finds something. `pytest -m slow -s` prints the rates."""

import numpy as np
import pytest
from scipy import special

from covbench.multiplicity import fdr, fwer

ALPHA = 0.05
M = 20


def weighted_bh(p):
    return fdr.weighted_bh(p, np.linspace(0.2, 1.8, len(p)))


FAMILY_WISE = [fwer.bonferroni, fwer.holm, fwer.hochberg, fwer.hommel, fwer.romano_wolf]
FOR_DEPENDENCE = [
    *FAMILY_WISE,
    fdr.benjamini_hochberg,
    fdr.benjamini_yekutieli,
    weighted_bh,
    fdr.blanchard_roquain,
]
# The number of false nulls, and the correlation of every pair of statistics.
SETTINGS = [
    *((procedure, 0, 0.0) for procedure in [*FOR_DEPENDENCE, fdr.benjamini_liu]),
    *((procedure, 10, 0.0) for procedure in [*FOR_DEPENDENCE, fdr.benjamini_liu, fdr.storey_qvalues]),
    *((procedure, 10, 0.5) for procedure in FOR_DEPENDENCE),
]


def scores(rng, rows, correlation):
    noise = rng.standard_normal((rows, M + 1))
    return np.sqrt(correlation) * noise[:, :1] + np.sqrt(1 - correlation) * noise[:, 1:]


@pytest.mark.extended
@pytest.mark.parametrize("replicates", [2000, pytest.param(20_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("procedure", "false_nulls", "correlation"), SETTINGS)
def test_error_rate(procedure, false_nulls, correlation, replicates):
    rng = np.random.default_rng(0)
    z = scores(rng, replicates, correlation)
    z[:, :false_nulls] += 3
    if procedure is fwer.romano_wolf:
        rejected = np.array([procedure(row, scores(rng, 99, correlation))["rejected"] for row in z])
    else:
        rejected = np.array([procedure(row)["rejected"] for row in special.ndtr(-z)])
    mistakes = rejected[:, false_nulls:].sum(axis=1)
    errors = mistakes > 0 if procedure in FAMILY_WISE else mistakes / np.maximum(rejected.sum(axis=1), 1)
    power = rejected[:, :false_nulls].mean() if false_nulls else np.nan
    print(f"\n{procedure.__name__} {false_nulls=} {correlation=}: error {errors.mean():.3f}, power {power:.2f}")
    assert errors.mean() <= ALPHA + 3 * errors.std() / np.sqrt(replicates)
    if false_nulls:
        assert power > 0.5  # Bonferroni's, the lowest, is 0.58 in theory


def storey_rate(m, replicates, **options):
    lists = np.random.default_rng(m).random((replicates, m))
    return np.mean([fdr.storey_qvalues(p, **options)["rejected"].any() for p in lists])


@pytest.mark.extended
@pytest.mark.parametrize("replicates", [5000, pytest.param(20_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("m", [10, 50, 100, 1000])
def test_storeys_default_with_all_nulls_true(m, replicates):
    rate = storey_rate(m, replicates)
    print(f"\nstorey_qvalues {m=}: error {rate:.3f}")
    assert 0.04 < rate <= 0.07


@pytest.mark.filterwarnings("ignore:pi0_method")
def test_the_papers_minimum_rule_fails_on_a_short_list():
    # It rejects everything at least when no p-value reaches 0.95.
    assert storey_rate(10, 1000, pi0_method="min") == pytest.approx(0.95**10, abs=0.06)
