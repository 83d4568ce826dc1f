"""Tests of Σ = cI for some c > 0, or of Σ = cΣ₀ through ``sigma0``."""

from covbench.methods.sphericity._entries import bartlett_1937, max_entry, muirhead_2009
from covbench.methods.sphericity._traces import (
    ahmad_2015,
    chen_2010,
    fisher_2010,
    hu_2019,
    john_1971,
    srivastava_2005,
    srivastava_2014,
    xu_2025,
)
from covbench.methods.sphericity._tyler import li_2025
from covbench.methods.sphericity._with_kurtosis import wang_yao_2013

__all__ = [
    "ahmad_2015",
    "bartlett_1937",
    "chen_2010",
    "fisher_2010",
    "hu_2019",
    "john_1971",
    "li_2025",
    "max_entry",
    "muirhead_2009",
    "srivastava_2005",
    "srivastava_2014",
    "wang_yao_2013",
    "xu_2025",
]
