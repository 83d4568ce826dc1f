"""The errors that users meet, and the checks that raise them."""

import difflib
import inspect
import math
import numbers
import traceback
import warnings
from collections.abc import Callable, Collection, Iterable
from typing import SupportsInt, cast

# Of a calibration, whose draws are all held in memory.
MOST_DRAWS = 10**8


class InputError(ValueError):
    """An argument, setting or file that covbench cannot use; the message says how to mend it."""


class RunError(RuntimeError):
    """Work that was well asked for and still went wrong, as when a worker is killed."""


def suggest(word: object, valid: Iterable[str]) -> str:
    """Return a sentence that offers the valid words nearest to a misspelt one."""
    by_folded = {name.casefold(): name for name in valid}
    near = difflib.get_close_matches(str(word).casefold(), by_folded, n=3, cutoff=0.6)
    if near:
        return f"Did you mean {' or '.join(by_folded[name] for name in near)}?"
    names = list(by_folded.values())
    if not names:
        return "None is accepted here."
    return f"Choose from {', '.join(names[:20])}{', ...' if len(names) > 20 else '.'}"


def check_choice(name: str, value: object, valid: Collection[str]) -> str:
    """Return `value` if it is one of the valid words."""
    if not isinstance(value, str) or value not in valid:
        raise InputError(f"{name}={value} is not known. {suggest(value, valid)}")
    return value


def check_flag(name: str, value: object) -> bool:
    """Return `value` if it is true or false."""
    if value not in (True, False):
        raise InputError(f"{name}={value} must be true or false.")
    return bool(value)


def check_count(name: str, value: object, minimum: int = 1, limit: float = math.inf) -> int:
    """Return `value` as an int if it is a whole number from `minimum` to `limit`; 1e4 counts as whole."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        whole = isinstance(value, numbers.Integral) or float(value).is_integer()
        if whole and (count := int(cast(SupportsInt, value))) >= minimum:
            if count > limit:
                raise InputError(f"{name}={value} is above the limit of {limit:,}. Lower it.")
            return count
    raise InputError(f"{name}={_shown(value)} must be a whole number of at least {minimum}.")


def check_number(
    name: str, value: object, low: float = -math.inf, high: float = math.inf, *, closed: bool = False
) -> float:
    """Return `value` as a float if it is finite and between `low` and `high`, ends included if `closed`."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and (low <= number <= high if closed else low < number < high):
            return number
    if math.isfinite(low) and math.isfinite(high):
        span = f"from {low:g} to {high:g}" if closed else f"strictly between {low:g} and {high:g}"
        rule = f"a number {span}"
    elif math.isfinite(low):
        rule = f"a number {'of at least' if closed else 'above'} {low:g}"
    else:
        rule = "a finite number"
    raise InputError(f"{name}={_shown(value)} must be {rule}.")


def keyword_only(function: Callable[..., object]) -> dict[str, inspect.Parameter]:
    """Return a function's keyword-only parameters, which are the options that a user may set."""
    parameters = inspect.signature(function).parameters
    return {name: each for name, each in parameters.items() if each.kind is each.KEYWORD_ONLY}


def missing_extra(feature: str, extra: str) -> InputError:
    """Return the error for a feature whose optional dependencies are not installed."""
    return InputError(f'{feature} needs an extra. In the covbench folder, run: pip install ".[{extra}]"')


def _shown(value: object) -> str:
    return repr(value) if isinstance(value, str) else str(value)


def warn(*texts: str) -> None:
    """Warn at the caller's line."""
    frames = (frame for frame, _ in traceback.walk_stack(inspect.currentframe()))
    depth = next(
        level
        for level, frame in enumerate(frames, 1)
        if not frame.f_globals.get("__name__", "").startswith("covbench.")
    )
    for text in dict.fromkeys(texts):
        warnings.warn(text, stacklevel=depth)
