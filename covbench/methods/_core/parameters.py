"""What a null hypothesis may need beyond the data, such as a given matrix."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from covbench._arrays import Floats, covariance_factor


@dataclass(frozen=True)
class Parameter:
    """A key of `analyze` that belongs to a family. The analysis reads its value by `kind`."""

    name: str
    # A matrix over the columns, a mask of some columns, or whatever was written.
    kind: Literal["matrix", "columns", "value"]
    apply: Callable[[Sequence[Floats], Any], list[Floats]]  # turns the groups into the arrays that a test takes
    note: Callable[[Sequence[str], Any], str]  # says so, given the columns' names
    if_missing: str = ""  # the message, if the family cannot do without it


def whiten(rows: Floats, sigma0: Any, name: str = "sigma0") -> Floats:
    """Return rows whose covariance is I if theirs was Σ₀."""
    from scipy.linalg.lapack import dtrtri

    inverse = dtrtri(covariance_factor(name, sigma0, rows.shape[-1]), lower=True)[0]
    # Working from the first row keeps equal rows exactly equal, so that constant data are still seen to be.
    first = rows[..., :1, :].copy()
    whitened = np.subtract(rows, first, order="C") @ inverse.T
    whitened += first @ inverse.T
    return whitened


def _whiten_sample(groups: Sequence[Floats], sigma0: Any) -> list[Floats]:
    return [whiten(groups[0], sigma0, "analyze.sigma0")]


def _note_whitening(*_: object) -> str:
    return "The rows were whitened by Σ₀ before the checks and the tests."


SIGMA0 = Parameter("sigma0", "matrix", _whiten_sample, _note_whitening)
