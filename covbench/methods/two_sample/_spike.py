"""A test for covariance matrices with one dominant eigenvalue."""

import math
from typing import Literal

import numpy as np
from scipy import special

from covbench._arrays import Floats
from covbench.methods._core import Domain, Outcome, declare
from covbench.methods._core.cost import summaries
from covbench.methods._formulas.groups import log_tail, unless_constant
from covbench.methods._summaries.estimators import is_lost
from covbench.methods._summaries.groups import Groups
from covbench.methods._summaries.sample import Sample, centre
from covbench.methods.two_sample._hypothesis import ROTATIONS, TWO_SAMPLE

_NODES = 513


@declare(
    TWO_SAMPLE,
    domain=lambda estimator: Domain(min_n=4, min_p=2, needs_rows=estimator == "cross_data"),
    assumptions="one dominant eigenvalue with Gaussian scores, p far above n",
    aimed_at="a change in the leading eigenvalue or its direction",
    citation="Ishii (2017), J. Japan Statist. Soc. 47, 273–291; "
    "Ishii, Yata and Aoshima (2016), J. Statist. Plann. Inference 170, 186–199",
    invariant_to=ROTATIONS,
    caveat="Rejects nearly every true null unless one eigenvalue dominates. The default is the statistic of 2016, and "
    "estimator='cross_data' is our own reconstruction of the test of 2017.",
    covtest_names=("ishii_two_sample",),
    check="ingredients",
    source="The leading eigenvalues and their directions come from HDLSS-Tools, the R code of the authors' own "
    "laboratory. The ratio made of them was checked only against a separate implementation of the same "
    "formulas.",
    cost=summaries(4, fixed=1e-5),
)
def ishii_2017(g: Groups, *, estimator: Literal["noise_reduction", "cross_data"] = "noise_reduction") -> Outcome:
    r"""Test Σ₁ = Σ₂ by the size and direction of a dominant eigenvalue.

    Swapping the groups inverts the statistic and keeps the p-value.

    Parameters
    ----------
    estimator : {"noise_reduction", "cross_data"}
        "noise_reduction" is what scikit-covtest computes too. "cross_data" splits each group in two, and so
        depends on the row order.

    Notes
    -----
    Let λᵢ and hᵢ estimate the leading eigenvalue and eigenvector, and let κᵢ = tr Sᵢ − λᵢ. By default λᵢ is the
    largest eigenvalue ℓᵢ of Sᵢ less (tr Sᵢ − ℓᵢ)/(nᵢ − 2), and hᵢ is its eigenvector with the length √(ℓᵢ/λᵢ). Put

    .. math::

        R = \max \left\{|h_1^\top h_2|, \frac{1}{|h_1^\top h_2|}\right\}
        \max \left\{\frac{\kappa_1}{\kappa_2}, \frac{\kappa_2}{\kappa_1}\right\}.

    The statistic is λ₁/λ₂, multiplied by R if λ₁ ≥ λ₂ and otherwise divided by it. It is referred to both tails of
    F(m₁, m₂). With "cross_data", R has only its first factor, and the null law is the geometric mean of two
    independent F laws, one for each half.
    """
    x, y = g.samples
    estimate = _noise_reduced if estimator == "noise_reduction" else _cross_data
    (value1, vector1), (value2, vector2) = estimate(x), estimate(y)
    # A cosine below the rounding error cannot be told from it.
    push = np.abs(np.log(np.maximum(np.abs(np.vecdot(vector1, vector2)), np.finfo(float).eps)))
    lost = is_lost(value1, x.t1) | is_lost(value2, y.t1)
    if estimator == "noise_reduction":
        rest1, rest2 = x.t1 - value1, y.t1 - value2
        push += np.abs(np.log(rest1 / rest2))
        lost |= is_lost(rest1, x.t1) | is_lost(rest2, y.t1)
    log_stat = np.log(value1 / value2) + np.where(value1 >= value2, push, -push)
    tail = _log_f_tail if estimator == "noise_reduction" else _log_product_tail
    log_p = np.minimum(math.log(2) + np.minimum(tail(log_stat, x.m, y.m), tail(-log_stat, y.m, x.m)), 0)
    df = (x.m, y.m) if estimator == "noise_reduction" else None
    outcome = unless_constant(Outcome(np.exp(log_stat), np.exp(log_p), -log_p, df=df), g)
    return outcome.unless(lost, "a group has no leading eigenvalue, or no variance apart from it")


def _noise_reduced(s: Sample) -> tuple[Floats, Floats]:
    """Return the leading eigenvalue less the mean of the others, and an eigenvector lengthened to match."""
    values, vectors = np.linalg.eigh(_finite(s.compact))
    top, vector = values[:, -1], vectors[..., -1]
    value = top - (s.t1 - top) / (s.n - 2)
    if s.is_wide:
        return value, (vector[:, None] @ s.centred)[:, 0] / np.sqrt(s.m * value)[:, None]
    return value, vector * np.sqrt(top / value)[:, None]


def _cross_data(s: Sample) -> tuple[Floats, Floats]:
    """Return the leading singular value of the product of two halves of the rows, and its unit direction."""
    halves = [centre(half) / math.sqrt(half.shape[1] - 1) for half in np.array_split(s.centred, 2, axis=1)]
    a, b = map(_shortened, halves)
    left, values, right = np.linalg.svd(_finite(a @ b.mT), full_matrices=False)
    vector = (left.mT[:, :1] @ a + right[:, :1] @ b)[:, 0]
    return values[:, 0], vector / np.sqrt(np.vecdot(vector, vector))[:, None]


def _shortened(rows: Floats) -> Floats:
    """Return at most p rows that have the same XᵀX."""
    return np.asarray(np.linalg.qr(rows, mode="r")) if rows.shape[1] > rows.shape[2] else rows


def _finite(matrices: Floats) -> Floats:
    """Blank what has overflowed, since LAPACK would fail for the whole batch."""
    return np.where(np.isfinite(matrices), matrices, 0)


def _log_f_tail(log_ratio: Floats, df1: float, df2: float) -> Floats:
    """Return the log of the upper tail of F(df1, df2) at exp(log_ratio)."""
    a, b = df1 / 2, df2 / 2
    share = special.expit(-log_ratio - math.log(a / b))
    far = _log_f_density(log_ratio, df1, df2) - np.log(b - share * b * (a + b) / (b + 1))
    return log_tail(special.fdtrc(df1, df2, np.exp(log_ratio)), far)


def _log_f_density(log_ratio: Floats, df1: float, df2: float) -> Floats:
    """Return the log of the density of log F(df1, df2)."""
    a, b = df1 / 2, df2 / 2
    odds = log_ratio + math.log(a / b)
    return a * special.log_expit(odds) + b * special.log_expit(-odds) - special.betaln(a, b)


def _log_product_tail(log_ratio: Floats, m1: float, m2: float) -> Floats:
    """Return the log of the upper tail of √(F·F′), by the trapezoidal rule over log F."""
    a1, a2 = m1 // 2, m2 // 2
    b1, b2 = m1 - 1 - a1, m2 - 1 - a2
    # The integrand lies between 0 and the target, apart from normal or, at worst, exponential flanks.
    target = 2 * log_ratio[:, None]
    flank = 9 * math.sqrt(2 / b1 + 2 / b2) + 70 / min(b1, b2)
    step = (np.abs(target) + 2 * flank) / (_NODES - 1)
    nodes = np.minimum(target, 0) - flank + step * np.arange(_NODES)
    terms = _log_f_density(nodes, a1, a2) + _log_f_tail(target - nodes, b1, b2)
    return special.logsumexp(terms + np.log(step), axis=1)
