"""Phrases that messages share."""

from collections.abc import Mapping, Sequence


def listed(names: Sequence[str], most: int = 8) -> str:
    """Return names as a phrase that stays short however many there are."""
    first = [clipped(name, 60, "...") for name in names[:most]]
    return ", ".join(first) + (f" and {len(names) - most:,} more" if len(names) > most else "")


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


def shown(value: object) -> str:
    """Return a value as text, with a float as short as it can be."""
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def in_words(place: Mapping[str, object]) -> str:
    """Return "p = 20, n = 50"."""
    return ", ".join(f"{key} = {shown(value)}" for key, value in place.items())


def tidied(number: float) -> float:
    """Return a number without the noise of binary arithmetic, as 0.3 for 0.1 + 0.2."""
    return float(f"{number:.13g}")


def first_line(error: BaseException) -> str:
    """Return the first line of an error, without its full stop."""
    return str(error).strip().partition("\n")[0].rstrip(".")
