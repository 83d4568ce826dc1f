"""Pass on what a library raises, or warns of, as it reads a file."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from covbench._errors import InputError
from covbench._words import clipped
from covbench.datasets._reader.cells import as_text

_FOR_PROGRAMMERS = (DeprecationWarning, PendingDeprecationWarning, FutureWarning, ImportWarning, ResourceWarning)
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


@contextmanager
def heard_warnings() -> Iterator[Callable[[], list[str]]]:
    """Yield a function that words the warnings so far as notes. Those meant for programmers stay warnings."""

    def notes() -> list[str]:
        texts = (as_text(str(each.message)) for each in caught if not issubclass(each.category, _FOR_PROGRAMMERS))
        return [f"The library that read the file warned: {clipped(text, 300, '...')}" for text in dict.fromkeys(texts)]

    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            yield notes
    except InputError as error:  # A warning may name the cause.
        raise InputError(" ".join([str(error), *notes()])) from None
    finally:
        for each in caught:
            if issubclass(each.category, _FOR_PROGRAMMERS):
                warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
