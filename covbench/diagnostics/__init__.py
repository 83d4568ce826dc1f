"""Checks of p-values against the uniform law, and of data against the assumptions of the tests."""

from covbench.diagnostics._uniformity import analyze_pvalues

__all__ = ["analyze_pvalues"]
