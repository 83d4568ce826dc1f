"""Size and power at level 0.05 agree with those of a separate implementation of each formula.

rates.csv holds that implementation's rejection rates and the replicates behind them. A new test needs rows
there: its size in a narrow and a wide design, as far as it takes them, and its power.
"""

import csv
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import yaml
from methods.battery import DEFAULTS, Case
from samples import toeplitz
from scipy import signal, stats
from tiers import extended

from covbench.methods import sphericity
from covbench.methods._catalogue import HYPOTHESES, find
from covbench.methods._core.procedure import from_rows

# Of some 330 comparisons, all should pass by chance 97 times in 100.
SIGNIFICANCE = 1e-4
QUICK, LONG = 400, 4000
QUICK_VALUES = 3_200_000  # the quick version draws no more than this for a design
# The costly tests get this share of the replicates.
SHARES = {
    "combined": 0.25,
    "chang_2017": 0.1,
    "ding_2024": 0.02,
    "he_2018": 0.25,
    "li_2025": 0.25,
    "cai_zhang_2016": 0.25,
}


@dataclass(frozen=True)
class Design:
    """Groups whose covariance is a multiple of Toeplitz(rho), possibly changed further."""

    sizes: tuple
    p: int
    rhos: tuple = (0, 0, 0)
    factors: tuple = (1, 1, 1)
    change: object = None
    is_null: bool = True
    link: float = 0  # how much of the first array is added to the second

    def draw(self, count, rng):
        groups = []
        for group, n in enumerate(self.sizes):
            rho, rows = self.rhos[group], rng.standard_normal((count, n, self.p))
            if rho:
                rows[..., 1:] *= np.sqrt(1 - rho**2)
                rows = signal.lfilter([1], [1, -rho], rows)
            if self.change:
                self.change(rows, group, rng)
            rows *= np.sqrt(self.factors[group])
            groups.append(rows)
        groups[-1] += self.link * groups[0] if self.link else 0
        return groups


def t8(rows, group, rng):
    rows *= np.sqrt(6 / rng.chisquare(8, (*rows.shape[:2], 1)))


def two_spikes(rows, group, rng):
    rows[..., :2] *= np.sqrt(1.8)


def one_correlation(rows, group, rng):
    """Correlate the second group's first and last columns by 0.8, and leave the other entries alone."""
    if group == 1:
        cov = toeplitz(0.3, rows.shape[2])
        before = np.linalg.cholesky(cov)
        cov[0, -1] = cov[-1, 0] = 0.8
        rows[:] = rows @ np.linalg.solve(before.T, np.linalg.cholesky(cov).T)


def spike(degrees):
    """Add p·hhᵀ, with the second group's unit vector h turned by this angle."""

    def add(rows, group, rng):
        angle = np.radians(degrees * group)
        direction = np.cos(angle) + np.sin(angle) * (-1) ** np.arange(rows.shape[2])
        rows += rng.standard_normal((*rows.shape[:2], 1)) * direction

    return add


ONE_SAMPLE = {
    "narrow": Design((200,), 20),
    "crowded": Design((100,), 60),
    "wide": Design((60,), 200),
    "very_wide": Design((20,), 500),
    "t8": Design((200,), 20, change=t8),
    "spikes": Design((100,), 20, change=two_spikes, is_null=False),
    "toeplitz": Design((100,), 20, rhos=(0.15,), is_null=False),
}
SAME = (0.3, 0.3, 0.3)
HALF = (0.5, 0.5, 0.5)
DESIGNS = {
    "correlation": {
        "narrow": Design((100, 100), 5, HALF, (1, 3)),
        "unequal": Design((50, 150), 20, HALF, (1, 3)),
        "wide": Design((30, 30), 80, HALF, (1, 3)),
        "three_groups": Design((40, 60, 80), 5, HALF),
        "t8": Design((100, 100), 5, HALF, change=t8),
        "toeplitz": Design((100, 100), 5, (0.5, 0.25), is_null=False),
    },
    "independence": {
        "narrow": Design((50,), 5),
        "crowded": Design((100,), 20),
        "wide": Design((30,), 80),
        "toeplitz": ONE_SAMPLE["toeplitz"],
    },
    "set_independence": {
        "crowded": Design((100, 100), 20, HALF),
        "wide": Design((30, 30), 80, HALF),
        "linked": Design((50, 50), 3, HALF, link=0.25, is_null=False),
    },
    "repeated_measures": {
        "narrow": Design((20,), 4),
        "three_groups": Design((15, 20, 25), 10),
        "t8": Design((15, 20, 25), 10, change=t8),
        "wide": Design((30,), 80),
        "toeplitz": Design((40,), 5, (0.4,), is_null=False),
    },
    "identity": ONE_SAMPLE,
    "sphericity": ONE_SAMPLE,
    "proportionality": {
        "narrow": Design((200, 200), 20, SAME, (1, 2)),
        "unequal": Design((100, 300), 20, SAME, (1, 2)),
        "wide": Design((60, 90), 200, SAME, (1, 2)),
        "very_wide": Design((20, 30), 500, SAME, (1, 2)),
        "t8": Design((200, 200), 20, SAME, (1, 2), t8),
        "toeplitz": Design((200, 200), 20, (0.3, 0.12), (1, 2), is_null=False),
    },
    "two_sample": {
        "narrow": Design((200, 200), 20, SAME),
        "unequal": Design((50, 150), 30, SAME),
        "three_groups": Design((100, 150, 200), 20, SAME),
        "wide": Design((60, 60), 200, SAME),
        "t8": Design((200, 200), 20, SAME, change=t8),
        "spiked": Design((20, 20), 1000, SAME, change=spike(0)),
        "toeplitz": Design((200, 200), 20, (0.3, 0.45), is_null=False),
        "sparse": Design((100, 100), 100, SAME, change=one_correlation, is_null=False),
        "scaled": Design((60, 60), 200, SAME, (1, 1.2), is_null=False),
        "spike_turned": Design((20, 20), 1000, SAME, change=spike(60), is_null=False),
    },
}


def read_rows():
    by_design = defaultdict(list)
    with Path(__file__).with_name("rates.csv").open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            options = yaml.safe_load(row["option"].replace("=", ": ")) or {}
            case = Case(find(HYPOTHESES[row["hypothesis"]], row["test"]), options)
            by_design[row["hypothesis"], row["design"]].append((case, row["rate"], int(row["replicates"])))
    return by_design


ROWS = read_rows()


def agreement(rejected, count, rate, replicates):
    """Return Fisher's exact p-value for equal rates, allowing for the rounding of the tabulated one."""
    rounding = 0.5 * 10.0 ** -len(rate.partition(".")[2])
    nearest = np.clip(rejected / count, float(rate) - rounding, float(rate) + rounding)
    theirs = round(nearest * replicates)
    return stats.fisher_exact([[rejected, count - rejected], [theirs, replicates - theirs]]).pvalue


@pytest.mark.parametrize("replicates", [QUICK, pytest.param(LONG, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("hypothesis", "design"), [key if key[1] in ("narrow", "linked") else extended(*key) for key in ROWS]
)
def test_rejection_rates(hypothesis, design, replicates):
    rows = ROWS[hypothesis, design]
    design = DESIGNS[hypothesis][design]
    if replicates == QUICK:
        replicates = min(QUICK, QUICK_VALUES // (sum(design.sizes) * design.p))
    counts = [max(4, round(replicates * SHARES.get(case.declaration.name, 1))) for case, _, _ in rows]
    p_values = [[] for _ in rows]
    rng = np.random.default_rng(0)
    for start in range(0, max(counts), 20):
        groups = design.draw(20, rng)
        shared = from_rows(groups)
        for (case, _, _), count, found in zip(rows, counts, p_values, strict=True):
            if start < count:
                data = shared if count - start >= 20 else [each[: count - start] for each in groups]
                found.extend(case.evaluate(data, first=start + 1).p_value)
    misses = []
    for (case, rate, theirs), found in zip(rows, map(np.array, p_values), strict=True):
        assert not np.isnan(found).any(), case
        rejected = np.count_nonzero(found <= 0.05)
        if agreement(rejected, len(found), rate, theirs) < SIGNIFICANCE:
            misses.append(f"{case} rejected {rejected} of {len(found)}, against a rate of {rate}")
    assert misses == []


@pytest.mark.parametrize("case", DEFAULTS, ids=str)
def test_every_test_has_its_size_and_power_tabulated(case):
    hypothesis = case.declaration.hypothesis.name
    designs = [
        DESIGNS[hypothesis][design]
        for (_, design), rows in ROWS.items()
        if any(other.declaration is case.declaration for other, _, _ in rows)
    ]
    assert {design.is_null for design in designs} == {True, False}, "add its size and power to rates.csv"
    if case.test.domain.allows_wide:
        assert any(design.is_null and design.p > max(design.sizes) for design in designs)


def test_the_comparison_can_tell_rates_apart():
    assert agreement(20, QUICK, "0.050", 4000) > 0.5
    assert agreement(44, QUICK, "0.050", 4000) < SIGNIFICANCE
    assert agreement(300, LONG, "0.050", 4000) < SIGNIFICANCE


def test_max_entry_finds_one_strong_correlation_that_a_trace_test_misses():
    # m·r² is about 50, against a critical value near 22; John's statistic moves by half a standard error.
    x = np.random.default_rng(0).standard_normal((100, 100, 100))
    x[..., 1] = (x[..., 0] + x[..., 1]) / np.sqrt(2)
    assert np.mean(sphericity.max_entry(x).pvalue <= 0.05) > 0.95
    assert np.mean(sphericity.john_1971(x).pvalue <= 0.05) < 0.3
