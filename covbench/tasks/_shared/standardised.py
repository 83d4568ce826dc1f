"""Notice data that were turned into z-scores before a test of their variances."""

from collections.abc import Sequence

import numpy as np

from covbench._arrays import Floats
from covbench.methods._core.hypothesis import Hypothesis

# In standard errors: far closer than chance brings a mean and a variance, and yet allowing for two decimals.
_TOLERANCE = 0.03


def doubt_z_scores(samples: Sequence[Floats], hypothesis: Hypothesis) -> tuple[str, ...]:
    """Return a caution if every sample was standardised by itself, which removes noise that the null laws count on."""
    heeds_variances = not hypothesis.is_one_sample or hypothesis.takes_sigma0 or hypothesis.pools_groups
    if hypothesis.compares_correlations or not heeds_variances or not all(map(_holds_z_scores, samples)):
        return ()
    within = " within each group" * (len(samples) > 1)
    way_out = ", or compare the correlations with tests=correlation" * (not hypothesis.is_one_sample)
    return (
        f"The columns have been standardised{within}. That breaks the tests of covariances, so the p-value can be far "
        f"too small or too large. Use the original values{way_out}.",
    )


@np.errstate(all="ignore")  # values that overflow are no z-scores
def _holds_z_scores(rows: Floats) -> bool:
    n, variances = len(rows), rows.var(axis=0)
    gaps = np.minimum(abs(variances - 1), abs(variances * n / max(n - 1, 1) - 1)) + abs(rows.mean(axis=0))
    varying = variances > 0
    # A lone column comes that close by chance too often.
    return bool(varying.sum() > 1 and np.mean(gaps[varying] < _TOLERANCE / np.sqrt(n)) >= 0.9)
