"""Tests that independent groups have one correlation matrix, whatever their means and variances.

`calibrate` describes their calibrations.
"""

from covbench.methods.correlation._gaussian import jennrich_1970, larntz_perlman_1985, steiger_1980
from covbench.methods.correlation._permuted import cai_zhang_2016, li_chen_2012

__all__ = ["cai_zhang_2016", "jennrich_1970", "larntz_perlman_1985", "li_chen_2012", "steiger_1980"]
