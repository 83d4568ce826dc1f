"""Where every random number of a study comes from.

A stream is named by the seed, its purpose and its place, never by the order in which work is done.
Changing anything here changes the values that a seed gives, and with them every resumed run.
"""

import hashlib
import json
from collections.abc import Callable, Sequence

import numpy as np

_CHUNK_VALUES = 2**17
_LONGEST_CHUNK = 256


def stream_key(*name: object) -> int:
    """Return a 128-bit number for a name made of strings, integers and lists of them."""
    return int.from_bytes(hashlib.blake2b(json.dumps(name).encode(), digest_size=16).digest())


def generator(*name: object) -> np.random.Generator:
    """Return the generator of the stream with this name, at its start."""
    return np.random.Generator(np.random.SFC64(stream_key(*name)))


def numbered_streams(name: Sequence[object], numbers: Sequence[int]) -> Callable[[int], np.random.Generator]:
    """Return the generators of a batch, whose samples have these numbers after the name."""
    return lambda index: generator(*name, numbers[index])


def chunk_length(values_per_replicate: int) -> int:
    """Return how many consecutive replicates share a stream: a power of two that depends only on the cell.

    A generator for each replicate would cost more than a small sample does. Within a chunk, replicates are
    drawn in order, so that the first ones are the same however many follow.
    """
    fitting = min(max(_CHUNK_VALUES // values_per_replicate, 1), _LONGEST_CHUNK)
    return 1 << (fitting.bit_length() - 1)
