"""Tests of equal correlations that need no Gaussian data, and take their p-values from permutations."""

from dataclasses import replace
from typing import Literal

import numpy as np

from covbench._arrays import Floats
from covbench._errors import InputError
from covbench.methods._calibration.calibrated import calibrated
from covbench.methods._calibration.shared import PERMUTATION
from covbench.methods._core import Domain, Generators, Outcome, declare, gumbel_upper
from covbench.methods._core.cost import every_entry, summary_cost
from covbench.methods._core.declaration import DECLARED
from covbench.methods._formulas.correlations import correlation_strip, strips, unless_a_column_is_constant
from covbench.methods._summaries.estimators import is_lost
from covbench.methods._summaries.groups import Groups
from covbench.methods._summaries.sample import Sample
from covbench.methods.correlation._hypothesis import CORRELATION, IGNORED
from covbench.methods.two_sample._distance import li_chen_outcome


def _domain(*, draws: int, approx: str = "permutation") -> Domain:
    if approx == "gumbel" and draws not in (0, 999):
        raise InputError(f"draws={draws} has no part in approx={approx}. Leave it out.")
    # The contrasts that are permuted are one fewer than the rows.
    return Domain(min_n=5 if draws else 4, min_p=2, needs_rows=True)


def _permuted(name: str, plain: Outcome, g: Groups, generators: Generators, draws: int) -> Outcome:
    """Return the statistic of the rows as given, with the p-value of the family's permutation."""
    plain = unless_a_column_is_constant(plain, g)
    if not draws:
        return plain
    test = calibrated(DECLARED[CORRELATION.name][name].default, PERMUTATION, draws, CORRELATION.leaves_free)
    outcome = test.evaluate(g, generators)
    return replace(outcome, stat=plain.stat, faults=outcome.faults | plain.faults)


def _draws(*, draws: int, approx: str = "permutation") -> int:
    return 0 if approx == "gumbel" else draws


@declare(
    CORRELATION,
    domain=_domain,
    assumptions="independent rows, and groups with similar tails",
    aimed_at="a few large differences",
    citation="Cai and Zhang (2016), J. Multivariate Anal. 143, 107–126",
    invariant_to=IGNORED,
    caveat="The published law, approx='gumbel', is far too liberal unless n is large against p. On skewed data the "
    "permutation is liberal too, and the calibration pairs is not.",
    check="ingredients",
    source="The variance of each correlation comes from the R package CovCorTest, up to a factor n/(n − 1). The rest "
    "was checked only against a separate implementation of the same formulas.",
    cost=lambda sizes, p, **options: (1 + _draws(**options)) * (1e-5 + 3 * every_entry(sizes, p)),
    self_draws=_draws,
)
def cai_zhang_2016(
    g: Groups, generators: Generators, *, approx: Literal["permutation", "gumbel"] = "permutation", draws: int = 999
) -> Outcome:
    r"""Test equal correlation matrices by the largest difference, each over its own standard error.

    Parameters
    ----------
    approx : {"permutation", "gumbel"}, default "permutation"
        The source of the p-value. The permutation is our own choice, and "gumbel" is the published limit.
    draws : int, default 999
        The number of permutations.

    Notes
    -----
    Take two columns u and v of group i, centred and with the mean square 1. Let rᵢ be their correlation, and ηᵢ the
    mean of [uv − rᵢ(u² + v²)/2]² over the rows. The largest score over the pairs of columns is

    .. math::

        M = \max \frac{(r_1 - r_2)^2}{\eta_1/n_1 + \eta_2/n_2}.

    The statistic and the p-value of "gumbel" are

    .. math::

        G = M - 4 \operatorname{log} p + \operatorname{log} \operatorname{log} p, \qquad
        P = 1 - \exp \left(-\frac{e^{-G/2}}{\sqrt{8\pi}}\right).

    "permutation" takes the p-value from `calibrate` instead. Each of its draws scores every pair of columns, which
    takes minutes for thousands of columns.
    """
    largest, is_exact = np.zeros(g.count), np.zeros(g.count, bool)
    for strip in strips(g.p):
        (r1, noise1), (r2, noise2) = (_with_variances(s, strip) for s in g.samples)
        noise = noise1 + noise2
        is_exact |= is_lost(noise, 1 / g.samples[0].n).any(axis=(1, 2))
        largest = np.maximum(largest, ((r1 - r2) ** 2 / noise).max(axis=(1, 2)))
    reason = "a correlation has no sampling error in either group, as when it is perfect; drop one of its columns"
    plain = gumbel_upper(largest, g.p).unless(is_exact, reason)
    return _permuted("cai_zhang_2016", plain, g, generators, _draws(draws=draws, approx=approx))


def _with_variances(s: Sample, strip: slice) -> tuple[Floats, Floats]:
    """Return a strip of the correlations, and the estimated variance of each."""
    z = s.standardized.centred[..., strip.start :] * (s.n / s.m) ** 0.5
    squares, own = z * z, slice(strip.stop - strip.start)
    cubes, kurtosis = squares * z, (squares * squares).mean(axis=1, keepdims=True)
    r = correlation_strip(s, strip)
    even = squares[..., own].mT @ squares / s.n
    odd = (cubes[..., own].mT @ z + z[..., own].mT @ cubes) / s.n
    return r, (even + r * (r * (even / 2 + (kurtosis[..., own].mT + kurtosis) / 4) - odd)) / s.n


@declare(
    CORRELATION,
    domain=_domain,
    assumptions="independent rows, and groups with similar tails",
    aimed_at="many small differences",
    citation="covbench's adaptation of Li and Chen (2012), Ann. Statist. 40, 908–940",
    invariant_to=IGNORED,
    caveat="Its statistic is not normal, so read only the p-value. It is conservative on skewed data.",
    check="adjusted",
    source="The R package PEtests, which compares covariances, gives the same statistic once each group's columns are "
    "standardised. The p-value rests on simulation.",
    cost=lambda sizes, p, draws: (1 + draws) * (2e-6 + 2 * summary_cost(sizes, p)),
    self_draws=_draws,
)
def li_chen_2012(g: Groups, generators: Generators, *, draws: int = 999) -> Outcome:
    """Test equal correlation matrices by an estimate of their squared Frobenius distance.

    Parameters
    ----------
    draws : int, default 999
        The number of permutations.

    Notes
    -----
    The statistic is that of `two_sample.li_chen_2012`, on columns that have variance 1 within each group. The
    p-value is that of ``calibrate(two_sample.li_chen_2012, x, y, method="permutation", standardize=True)``.
    """
    return _permuted("li_chen_2012", li_chen_outcome(Groups(s.standardized for s in g.samples)), g, generators, draws)
