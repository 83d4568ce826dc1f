"""Tests that all the columns are independent, and that two sets of columns are.

`bartlett_1954`, `schott_2005`, `jiang_2004` and `leung_drton_2018` take one sample; their hypothesis is called
"independence". `wilks_1935`, `pillai_1955` and `escoufier_1973` take two sets of columns on the same rows; theirs is
"set_independence". `calibrate` gives each a p-value that is exact for independent rows of any law.

The tests look for correlations, so they can miss a U-shaped relation. They can also reject uncorrelated columns that
are all large in the same rows, and such columns are indeed dependent.
"""

from covbench.methods.independence._columns import bartlett_1954, jiang_2004, leung_drton_2018, schott_2005
from covbench.methods.independence._sets import escoufier_1973, pillai_1955, wilks_1935

__all__ = [
    "bartlett_1954",
    "escoufier_1973",
    "jiang_2004",
    "leung_drton_2018",
    "pillai_1955",
    "schott_2005",
    "wilks_1935",
]
