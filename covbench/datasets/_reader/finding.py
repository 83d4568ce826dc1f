"""What the reader has to say against a table that it could read."""

from typing import NamedTuple


class Finding(NamedTuple):
    """Something in a table that is not like measurements, with the key that mends it."""

    text: str
    refuses: bool = False  # Whether a p-value would be meaningless, and not merely in doubt.
