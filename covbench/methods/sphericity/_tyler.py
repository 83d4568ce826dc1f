"""A test of sphericity by Tyler's shape matrix."""

from dataclasses import replace
from typing import Literal

import numpy as np

from covbench.methods._core import Domain, Outcome, chi2_upper, declare, normal_upper
from covbench.methods._core.cost import summaries
from covbench.methods._formulas import one_sample as shared
from covbench.methods._formulas.groups import eigenvalue_spread
from covbench.methods._formulas.tyler import NO_SHAPE, ROOM_FOR_A_CENTRE, tyler_root
from covbench.methods._summaries.sample import Sample
from covbench.methods.sphericity._hypothesis import ROTATIONS, SPHERICITY


@declare(
    SPHERICITY,
    domain=Domain(min_n=5, min_p=2, limit=ROOM_FOR_A_CENTRE, needs_rows=True),
    assumptions="elliptical data, with any tails",
    aimed_at=shared.DENSE,
    citation="Li, Li and Wang (2025), J. Amer. Statist. Assoc. 120, 472–485",
    invariant_to=ROTATIONS,
    caveat="Somewhat liberal once p nears n/2, and very liberal on skewed columns.",
    covtest_names=("tyler_identity",),
    check="ingredients",
    source="Tyler's shape matrix comes from the R package ICSNP. The rest was checked only against a separate "
    "implementation of the same formulas and, for a known centre, against scikit-covtest.",
    cost=summaries(80, fixed=2e-4),
    yields_name=True,
)
def li_2025(s: Sample, *, approx: Literal["chi2", "normal"] = "chi2", assume_centered: bool = False) -> Outcome:
    r"""Test Σ = cI by the spread of the eigenvalues of Tyler's shape matrix, which heavy tails do not disturb.

    Parameters
    ----------
    approx : {"chi2", "normal"}, default "chi2"
        The null law. "chi2" is our own choice, and suits small p too; "normal" is then liberal.
    assume_centered : bool, default False
        Take the centre to be zero, and do not fit it together with the shape.

    Notes
    -----
    Let M be Tyler's matrix with the trace p, and T = tr M² − p. With c = p/m, or p/n for a known centre, the
    statistic is

    .. math::

        z = \frac{T - \mu}{2c}, \qquad \mu = pc + \frac{c (3 - c)}{1 - c}.

    "normal" refers z to the upper tail of N(0, 1). "chi2" refers fT/μ to χ² with f = p(p + 1)/2 − 1 degrees of
    freedom, and still reports z.
    """
    s = s.about_zero if assume_centered else s
    p, c = s.p, s.p / s.m
    root = tyler_root(s, moves_centre=not assume_centered)
    failed = np.isnan(root[:, 0, 0])
    root[failed] = np.eye(p)
    factor = np.linalg.inv(root)
    spread, mean = p * eigenvalue_spread(factor.mT @ factor), p * c + c * (3 - c) / (1 - c)
    z, df = (spread - mean) / (2 * c), p * (p + 1) / 2 - 1
    outcome = replace(chi2_upper(df * spread / mean, df), stat=z) if approx == "chi2" else normal_upper(z)
    return outcome.unless(s.cholesky.singular, shared.SINGULAR).unless(failed, NO_SHAPE)
