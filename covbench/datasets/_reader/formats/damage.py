"""The error for a file that its library cannot parse."""

from collections.abc import Iterator
from contextlib import contextmanager

from covbench._errors import InputError


@contextmanager
def unless_damaged(kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a file into a short error."""
    # The libraries that parse these formats meet damage with exceptions of nearly every class.
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"The {kind} is damaged or cut short ({error!s:.80}). Save or copy it again.") from None
