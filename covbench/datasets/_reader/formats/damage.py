"""The error for a file that its library cannot parse."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from covbench._errors import InputError

# How the libraries speak of a sound file that is beyond them.
_WRONG_ENCODING = re.compile(r"requested encoding|character set|UnicodeDecodeError")
_UNSUPPORTED = re.compile(
    r"not supported|unsupported (?!features)|not ?implemented|encrypted|recursion|KeyError|"
    r"\b(247|248|250|252) is not a valid RObjectType",  # R's references to its own packages and namespaces
    re.IGNORECASE,
)


@contextmanager
def unless_damaged(kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a file into a short error."""
    # The libraries that parse these formats meet damage with exceptions of nearly every class.
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        if _WRONG_ENCODING.search(repr(error)):
            fault, way_out = "has text in an unexpected encoding", "Set input.encoding, or save it again in UTF-8"
        elif _UNSUPPORTED.search(repr(error)):
            fault, way_out = "holds something that covbench cannot read", "Save the table alone, or as .csv"
        else:
            fault, way_out = "is damaged or cut short", "Save or copy it again"
        raise InputError(f"The {kind} {fault} ({error!s:.80}). {way_out}.") from None
