"""Call a user's own test so that its faults stay with the sample that caused them."""

import inspect
import traceback
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from covbench._arrays import Floats
from covbench.methods._core.domain import NEEDS_ROWS
from covbench.methods._core.outcome import Outcome
from covbench.methods._core.procedure import Data, Generators

_LONGEST_MESSAGE = 300


class BadResultError(Exception):
    """A user's test returned without raising, but broke the contract."""


@dataclass(frozen=True)
class OwnTest:
    """A function from one sample's arrays, or from a batch of them, to p-values: a `Procedure`."""

    function: Callable[..., Any]
    options: Mapping[str, Any] = field(default_factory=dict)
    batch: bool = False

    def why_not(self, sizes: Sequence[int], p: int, has_rows: bool = True) -> str | None:
        """Return why the function cannot be called, or None. Its domain is not known in advance."""
        return None if has_rows else NEEDS_ROWS

    def evaluate(self, data: Data, generators: Generators) -> Outcome:
        """Call the function for each sample, and record what it raises and warns of."""
        rows = [sample.rows for sample in data.samples]
        rngs = generators if takes_rng(self.function) else None
        values = np.full((2, data.count), np.nan)
        faults: dict[int, str] = {}
        warned: dict[int, str] = {}

        def attempt(start: int, stop: int) -> bool:
            caught.clear()
            try:
                values[:, start:stop] = self.call(rows, range(start, stop), rngs)
            except (Exception, SystemExit) as error:
                if _comes_from_submitit(error):
                    raise
                if stop - start > 1:
                    return False
                faults[start] = describe(error)
            if caught and stop - start == 1:
                warned[start] = describe(caught[0].message)
            return not caught

        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            # A batch that raises or warns is taken apart, to find the samples responsible.
            if not (self.batch and data.count > 1 and attempt(0, data.count)):
                for index in range(data.count):
                    attempt(index, index + 1)
        stat, p_value = values
        outcome = Outcome(stat, p_value, -p_value, faults, warned)
        outcome = outcome.unless(np.isnan(p_value), "the test returned NaN for its p-value")
        return outcome.unless((p_value < 0) | (p_value > 1), "the test returned a p-value outside [0, 1]").blanked()

    def call(self, rows: Sequence[Floats], positions: range, generators: Generators | None) -> Floats:
        """Call the function once, on copies of these samples, and return their statistics and p-values."""
        chosen = slice(positions.start, positions.stop) if self.batch else positions.start
        options = dict(self.options)
        if generators is not None:
            options["rng"] = [generators(index) for index in positions] if self.batch else generators(positions.start)
        result = self.function(*(group[chosen].copy() for group in rows), **options)
        return _read_result(result, len(positions), self.batch)


def takes_rng(function: Callable[..., Any]) -> bool:
    """Return whether a user's function has a parameter called rng."""
    try:
        return "rng" in inspect.signature(function).parameters
    except (TypeError, ValueError):  # some compiled functions have no signature
        return False


def describe(error: BaseException | str) -> str:
    """Return an exception or a warning as one short line."""
    text = str(error) if isinstance(error, BadResultError) else f"{type(error).__name__}: {error}"
    return " ".join(text.replace("\0", " ").split())[:_LONGEST_MESSAGE].encode(errors="replace").decode()


def _comes_from_submitit(error: BaseException) -> bool:
    """Return whether this is how submitit ends a job on a signal, which can arrive in the middle of a test."""
    frames = traceback.walk_tb(error.__traceback__)
    return any(frame.f_globals.get("__name__") == "submitit.core.job_environment" for frame, _ in frames)


def _read_result(result: Any, count: int, batch: bool) -> Floats:
    if isinstance(result, Mapping) and "p_value" in result:
        stat, p_value = result.get("stat"), result["p_value"]
    elif hasattr(result, "pvalue"):
        stat, p_value = getattr(result, "statistic", None), result.pvalue
    else:
        stat, p_value = None, result
    values = np.full((2, count), np.nan)
    try:
        # True and False are decisions, and would read as the opposite p-values.
        if np.asarray(p_value).dtype.kind not in "iuf":
            raise TypeError
        if batch and np.shape(p_value) != (count,):
            raise BadResultError("with batch: true the test must return an array of one p-value for each sample")
        for row, given in zip(values, (stat, p_value), strict=True):
            if given is not None:
                row[:] = np.ma.filled(np.ma.asarray(given, float), np.nan).reshape(count)
    except (TypeError, ValueError):
        raise BadResultError(
            f"the test returned a {type(result).__name__} that is not one p-value for each sample; "
            "return a p-value, a dict of stat and p_value, or a SciPy result"
        ) from None
    return values
