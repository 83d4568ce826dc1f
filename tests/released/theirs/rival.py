"""A user's test that has a helper module and reads a file. The saved runs record this source, so it must not change."""

import numpy as np
from rival_helper import POWER


def shifted(x, table, rng):
    return min(rng.random() ** POWER + float(np.loadtxt(table)), 1.0)
