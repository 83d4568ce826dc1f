"""Match the names in a user's keys to the names in a file, and write keys that the user can paste."""

import re
import shlex
from collections.abc import Iterable, Mapping
from functools import cached_property

from covbench._errors import InputError, suggest
from covbench._words import listed
from covbench.datasets._reader.cells import any_number, as_text, folded, is_number

# YAML turns each of these words into a boolean before we see it.
_BOOLEAN_WORDS = {True: ("true", "yes", "on"), False: ("false", "no", "off")}


class Names:
    """The names of a file's columns, groups, sheets or arrays, to be looked up as a user would type them."""

    def __init__(self, names: Iterable[str], kind: str, section: str = "input") -> None:
        self.names = list(names)
        self.kind, self.section = kind, section

    def matches(self, wanted: object) -> list[int]:
        """Return the places of a name: as it is spelt, else in another case, else as an equal number."""
        text = as_text(wanted)
        found = self._by_folded.get(folded(text), [])
        if found:
            return [index for index in found if self.names[index] == text] or found
        if isinstance(wanted, bool):
            return [index for word in _BOOLEAN_WORDS[wanted] for index in self._by_folded.get(word, [])]
        if is_number(wanted):
            number = any_number(wanted)
            return [index for index, name in enumerate(self.names) if any_number(name) == number]
        return []

    def find(self, key: str, wanted: object) -> int:
        """Return the place of the one name that a key means."""
        found = self.matches(wanted)
        if not found:
            raise InputError(f"{self.section}.{key}={wanted} names no {self.kind}. {suggest(wanted, self.names)}")
        if len(found) > 1:
            fitting = [self.names[index] for index in found]
            way_out = "Give the exact name, in quotes." if len(set(fitting)) > 1 else "Rename all but one."
            raise InputError(
                f"{self.section}.{key}={wanted} fits more than one {self.kind}: {listed(fitting)}. {way_out}"
            )
        return found[0]

    def find_all(self, key: str, wanted: Iterable[object]) -> list[int]:
        """Return the places of several names, in the order given."""
        places: dict[int, None] = {}
        for name in wanted:
            place = self.find(key, name)
            if place in places:
                raise InputError(f"{self.section}.{key} names {self.names[place]} twice. Give each name once.")
            places[place] = None
        return list(places)

    @cached_property
    def _by_folded(self) -> dict[str, list[int]]:
        places: dict[str, list[int]] = {}
        for index, name in enumerate(self.names):
            places.setdefault(folded(name), []).append(index)
        return places


def override(key: str, values: Iterable[object] | Mapping[str, Iterable[object]]) -> str:
    """Return `input.<key>=...` as a shell and Hydra need it typed."""
    return shlex.quote(f"input.{key}={_typed(values)}")


def _typed(values: Iterable[object] | Mapping[str, Iterable[object]]) -> str:
    if isinstance(values, Mapping):  # Hydra takes no quotes round a key, but escapes.
        escaped = [re.sub(r"([\\()\[\]{}:=, ])", r"\\\1", name) for name in values]
        return f"{{{','.join(f'{name}:{_typed(each)}' for name, each in zip(escaped, values.values(), strict=True))}}}"
    texts = [_quoted(text) for text in dict.fromkeys(map(as_text, values))]
    return texts[0] if len(texts) == 1 else f"[{','.join(texts)}]"


def _quoted(text: str) -> str:
    # Hydra would read null, 1_000 or 1.10 as something else than these letters.
    number = any_number(text)
    is_plain = as_text(number) == text or re.fullmatch(r"(?!null$|nan$|inf$)[a-z][\w.-]*|\d+-\d*", text, re.I | re.A)
    return text if is_plain else '"' + text.replace('"', r"\"").replace("${", r"\${") + '"'
