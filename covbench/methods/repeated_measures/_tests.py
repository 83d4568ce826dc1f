"""Tests of the covariance of repeated measures."""

import numpy as np

from covbench.methods._core import Domain, Limit, Outcome, chi2_upper, declare
from covbench.methods._core.cost import summaries
from covbench.methods._core.declaration import Matrix
from covbench.methods._core.procedure import Data
from covbench.methods._formulas import one_sample as shared
from covbench.methods._formulas.groups import singular
from covbench.methods.repeated_measures._contrasts import (
    checked,
    contrast_domain,
    contrasted,
    degrees_of_freedom,
    pooled,
)
from covbench.methods.repeated_measures._hypothesis import REPEATED_MEASURES

_IGNORED = {"row_order", "column_order", "units", "group_order"}
_COST = summaries(3, fixed=4e-6)


@declare(
    REPEATED_MEASURES,
    domain=lambda contrasts: contrast_domain(contrasts, fewest=2, invertible=True),
    assumptions=shared.GAUSSIAN_SMALL_P,
    aimed_at=shared.GENERAL,
    citation="Mauchly (1940), Ann. Math. Statist. 11, 204–209",
    invariant_to=_IGNORED,
    caveat="Heavy tails make it very liberal. Its statistic is the χ², and W comes from epsilon.",
    check="adjusted",
    source="R's mauchly.test gives the same W. It has p for d in one term of the p-value, which moved that by up to "
    "0.2% of itself in our cases.",
    cost=_COST,
)
def mauchly_1940(data: Data, *, contrasts: Matrix | None = None) -> Outcome:
    r"""Test the sphericity of repeated measures by the likelihood ratio.

    Parameters
    ----------
    contrasts : array_like, shape (d, p), optional
        A row for each contrast and a column for each occasion. The rows must be independent, and only their span
        matters. They should sum to zero, and you are warned if they do not. The default spans all that do. For two
        factors within subjects, test one effect at a time, by the Kronecker product of its contrasts.

    Notes
    -----
    Let C hold the d contrasts, made orthonormal, and let E = CSCᵀ. The statistic is

    .. math::

        -\left(\nu - \frac{2d^2 + d + 2}{6d}\right) \operatorname{log} W, \qquad
        W = \frac{\det E}{(\operatorname{tr} E / d)^d}.

    Its p-value is the second-order one of `sphericity.muirhead_2009`, with d for p and ν for m. With two occasions
    sphericity always holds, so there is nothing to test.
    """
    e, is_flat = contrasted(data, contrasts)
    reason = (
        "the contrasts' covariance matrix is singular; drop an occasion that the others determine, or use john_1972"
    )
    return checked(shared.mauchly_outcome(e), is_flat, contrasts).unless(e.cholesky.singular, reason)


@declare(
    REPEATED_MEASURES,
    domain=lambda contrasts: contrast_domain(contrasts, fewest=2),
    assumptions=shared.GAUSSIAN,
    aimed_at=shared.DENSE,
    citation="John (1972), Biometrika 59, 169–173",
    invariant_to=_IGNORED,
    caveat="Heavy tails make it very liberal.",
    check="adjusted",
    source="The Python package pingouin has n where we have ν. With that changed, it gives the same statistic.",
    cost=_COST,
)
def john_1972(data: Data, *, contrasts: Matrix | None = None) -> Outcome:
    r"""Test the sphericity of repeated measures by the spread of the eigenvalues, for any number of occasions.

    Parameters
    ----------
    contrasts : array_like, shape (d, p), optional
        As in `mauchly_1940`.

    Notes
    -----
    With E and d as in `mauchly_1940`, the statistic

    .. math::

        \frac{\nu d}{2} \left(\frac{d \operatorname{tr} E^2}{(\operatorname{tr} E)^2} - 1\right)

    is referred to χ² with d(d + 1)/2 − 1 degrees of freedom.
    """
    e, is_flat = contrasted(data, contrasts)
    return checked(shared.john_outcome(e), is_flat, contrasts)


@declare(
    REPEATED_MEASURES,
    domain=Domain(
        min_n=2,
        min_p=2,
        limit=Limit("Σ(nᵢ − 1) >= p", lambda sizes, p: degrees_of_freedom(sizes) >= p),
        many_groups=True,
    ),
    assumptions=shared.GAUSSIAN_SMALL_P,
    aimed_at=shared.GENERAL,
    citation="Wilks (1946), Ann. Math. Statist. 17, 257–281",
    invariant_to=_IGNORED,
    null="the occasions have equal variances and equal covariances",
    caveat="Its null, compound symmetry, is stricter than the sphericity that an analysis of variance needs.",
    check="agrees",
    source="For one group, the R package superb gives the same p-value. The form for several groups rests on "
    "simulation.",
    cost=_COST,
)
def wilks_1946(data: Data) -> Outcome:
    r"""Test compound symmetry by the likelihood ratio.

    Notes
    -----
    Let λ₁ be the sum of all the entries of S, over p, and let λ₂ = (tr S − λ₁)/(p − 1). The statistic is

    .. math::

        M [\operatorname{log} \lambda_1 + (p - 1) \operatorname{log} \lambda_2 - \operatorname{log} \det S],

    .. math::

        M = \nu - \frac{p (p + 1)^2 (2p - 3)}{6 (p - 1)(p^2 + p - 4)}.

    It is referred to χ² with p(p + 1)/2 − 2 degrees of freedom.
    """
    s, p = pooled(data), data.p
    along = s.cov.reshape(s.count, -1).sum(axis=1) / p
    multiplier = s.m - p * (p + 1) ** 2 * (2 * p - 3) / (6 * (p - 1) * (p**2 + p - 4))
    stat = multiplier * (np.log(along) + (p - 1) * np.log((s.t1 - along) / (p - 1)) - s.cholesky.log_det)
    return chi2_upper(stat, p * (p + 1) / 2 - 2).unless(s.cholesky.singular, singular("the covariance matrix"))
