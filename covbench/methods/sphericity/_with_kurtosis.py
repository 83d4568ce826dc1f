"""John's test, corrected for the kurtosis of independent entries."""

import numpy as np

from covbench._arrays import Floats
from covbench.methods._core import Domain, Outcome, declare, normal_upper
from covbench.methods._core.declaration import Kurtosis
from covbench.methods._formulas import one_sample as shared
from covbench.methods._summaries.sample import Sample
from covbench.methods.sphericity._hypothesis import SPHERICITY


def _domain(*, assume_centered: bool, kurtosis: float | None) -> Domain:
    return Domain(min_n=2 if assume_centered else 3, min_p=2, needs_rows=assume_centered or kurtosis is None)


@declare(
    SPHERICITY,
    domain=_domain,
    assumptions="independent entries of one law, with four moments",
    aimed_at=shared.DENSE,
    citation="Wang and Yao (2013), Electron. J. Stat. 7, 2164–2192",
    invariant_to={"row_order", "column_order", "units"},
    caveat="Elliptical heavy tails make it very liberal, since the entries are then not independent.",
    check="none",
    source="No other software was compared with it. Its simulated sizes and powers match the paper's tables, as Brian "
    "Lau typed them.",
)
def wang_yao_2013(s: Sample, *, assume_centered: bool = False, kurtosis: Kurtosis | None = None) -> Outcome:
    r"""Test Σ = cI by John's statistic, with a centre that allows for the kurtosis of the entries.

    Parameters
    ----------
    assume_centered : bool, default False
        Take the mean to be zero, as the paper's tables do; m is then n.
    kurtosis : float, optional
        The entries' excess kurtosis β, which is 0 for Gaussian data. By default it is estimated, as the mean fourth
        power of the centred entries over their squared mean square, less 3.

    Notes
    -----
    With β the excess kurtosis, the statistic

    .. math::

        z = \frac{m}{2} \left(\frac{p \operatorname{tr} S^2}{(\operatorname{tr} S)^2} - 1\right) - \frac{p + 1 +
        \beta}{2}

    is referred to the upper tail of N(0, 1).
    """
    s = s.about_zero if assume_centered else s
    excess: Floats | float | None = kurtosis
    if excess is None:
        squares = (s.centred**2).reshape(s.count, -1)
        excess = squares.shape[1] * np.vecdot(squares, squares) / (s.m * s.t1) ** 2 - 3
    z = (s.m * shared.spread(s.t1**2, s.t2, s.p) - s.p - 1 - excess) / 2
    return normal_upper(z).unless(s.t1 == 0, shared.NO_VARIATION)
