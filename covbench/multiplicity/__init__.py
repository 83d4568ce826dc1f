"""Corrections for multiple testing: `fdr` for the false discovery rate, `fwer` for the family-wise one.

Start with `fdr.benjamini_hochberg` to screen many hypotheses, and with `fwer.holm` when every rejection has to be
right. No correction repairs a liberal test, so first check its null p-values with
`covbench.diagnostics.analyze_pvalues`, above all in the far tail.

Every procedure returns a dict of ``rejected``, the adjusted values, ``alpha`` and the ``method``'s name. The adjusted
values are called ``qvals`` in `fdr` and ``pvals_adj`` in `fwer`, and the arrays follow the order of the input.

- A hypothesis is rejected if its adjusted value is at most ``alpha``, up to rounding.
- A missing p-value, NaN or None, stays NaN, is not rejected, and does not count towards the number of tests m.
- An empty list gives empty arrays.
- A value outside [0, 1], or a 2-D array of p-values, raises a `ValueError`.

The procedures on p-values cost O(m log m). All procedures are tested against values from R.
"""

from covbench.multiplicity import fdr, fwer

__all__ = ["fdr", "fwer"]
