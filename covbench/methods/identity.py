"""Tests of Σ = I, or of Σ = Σ₀ through ``sigma0``."""

from covbench.methods._domain import Domain
from covbench.methods._outcome import Outcome, chi2_upper
from covbench.methods._public import declare
from covbench.methods._sample import Sample

__all__ = ["ledoit_wolf_2002"]


@declare(
    "identity",
    domain=Domain(min_n=2),
    assumptions="Gaussian data",
    aimed_at="many small departures",
    citation="Ledoit and Wolf (2002), Ann. Statist. 30, 1081–1102",
    invariant_to={"rotation"},
)
def ledoit_wolf_2002(s: Sample) -> Outcome:
    """Test Σ = I by Nagao's distance, corrected for large p."""
    stat = s.m / 2 * (s.t2 - 2 * s.t1 + s.p) + (s.p**2 - s.t1**2) / 2
    return chi2_upper(stat, s.p * (s.p + 1) / 2)
