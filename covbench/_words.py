"""Phrases that messages share."""

import math
import re
import shlex
import sys
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence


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


def shown(value: object, digits: int = 10) -> str:
    """Return a value as text, with a float as short as it can be."""
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def number(value: float, style: str) -> str:
    """Return a formatted number, or a dash for NaN."""
    return "-" if math.isnan(value) else format(value, style)


def p_text(p_value: float) -> str:
    """Return a p-value to three figures, or to two if it is tiny."""
    return "< 1e-300" if p_value < 1e-300 else number(p_value, ".1e" if p_value < 1e-4 else ".3g")


def called(label: str) -> str:
    """Return a group's label for use in a sentence, where a bare "2" or "a" would not read as one."""
    is_name = sum(map(str.isalpha, label)) > 1 or re.match(r"(19|20)\d\d\b", label)
    return clipped(label, 60) if is_name else f"group {label}"


def in_words(place: Mapping[str, object]) -> str:
    """Return "p = 20, n = 50"."""
    return ", ".join(f"{key} = {shown(value)}" for key, value in place.items())


def tidied(number: float) -> float:
    """Return a number without the noise of binary arithmetic, as 0.3 for 0.1 + 0.2."""
    return float(f"{number:.13g}")


def encodable(text: str) -> str:
    """Return text that UTF-8 can hold. A file name's stray byte becomes an escape, which JSON reads back as it was."""
    return text.encode(errors="backslashreplace").decode()


def shell_words(arguments: Iterable[str]) -> str:
    """Return arguments as this system's shell needs them."""
    if sys.platform != "win32":
        return shlex.join(arguments)
    escaped = (each.replace('"', '\\"') for each in arguments)
    return " ".join(each if re.fullmatch(r"[\w+=:./\\-]+", each) else f'"{each}"' for each in escaped)


def for_shell(message: str) -> str:
    """Return a message whose 'key=value' hints suit this system's shell. cmd.exe would keep single quotes."""
    return re.sub(r"""(?<![\w="])'(\+*[\w.@/]+=[^'"]*)'""", r'"\1"', message) if sys.platform == "win32" else message


def first_line(error: BaseException) -> str:
    """Return the first line of an error, without its full stop."""
    return str(error).strip().partition("\n")[0].rstrip(".")


def grouped(remarks: Iterable[tuple[str, str]]) -> list[str]:
    """Return each remark once, after the names that share it."""
    names = defaultdict(list)
    for name, text in remarks:
        names[text].append(name)
    return [f"{', '.join(sharing)}: {text}" for text, sharing in names.items() if text]
