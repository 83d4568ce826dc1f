"""Corrections for multiple testing: `fdr` for the false discovery rate, `fwer` for the family-wise one."""

from covbench.multiplicity import fdr, fwer

__all__ = ["fdr", "fwer"]
