"""Phrases that messages share."""

from collections.abc import Sequence


def listed(names: Sequence[str], most: int = 8) -> str:
    """Return names as a phrase that stays short however many there are."""
    shown = [clipped(name, 60, "...") for name in names[:most]]
    return ", ".join(shown) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def clipped(text: str, longest: int, mark: str = "…") -> str:
    """Return a text of at most this length, with a mark where it was cut."""
    return text if len(text) <= longest else text[: longest - len(mark)] + mark


def counted(count: int, noun: str) -> str:
    """Return a phrase such as "1 row" or "2,500 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def in_prose(words: Sequence[object], last: str = "and") -> str:
    """Return every word, as "a, b and c"."""
    texts = [str(word) for word in words]
    return f"{', '.join(texts[:-1])} {last} {texts[-1]}" if len(texts) > 1 else "".join(texts)
