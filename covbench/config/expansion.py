"""Refuse a config that would grow beyond measure, by counting what it would come to without expanding it."""

import functools
import re
from pathlib import Path
from typing import Any

import yaml

from covbench._errors import InputError

MOST_VALUES = 100_000
_CHARACTERS_PER_VALUE = 100  # a long text counts as several values
_Place = tuple[str, ...]


def check_aliases(path: Path, text: str) -> None:
    """Refuse a YAML file whose aliases repeat one another too often."""

    @functools.cache
    def size(node: yaml.Node) -> int:
        if isinstance(node, yaml.ScalarNode):
            return 1 + len(node.value) // _CHARACTERS_PER_VALUE
        children = [each for pair in node.value for each in pair] if isinstance(node, yaml.MappingNode) else node.value
        return 1 + sum(map(size, children))

    if "&" in text and "*" in text and (root := yaml.compose(text, yaml.SafeLoader)) and size(root) > MOST_VALUES:
        raise InputError(
            f"The aliases in {path} expand beyond the limit of {MOST_VALUES:,} values. Nest fewer of them."
        )


def check_interpolations(config: Any) -> None:
    """Refuse a config, given as plain unresolved values, whose ${...} repeat one another too often."""
    values = dict(_each_value(config, ()))
    sizes: dict[_Place, int] = {}

    def size(place: _Place) -> int:
        if place not in sizes:
            sizes[place] = 0  # a circle is OmegaConf's to refuse
            value = values[place]
            own = 1 + len(value) // _CHARACTERS_PER_VALUE if isinstance(value, str) else 1
            parts = [(*place, key) for key, _ in _children(value)] + _references(value, place)
            sizes[place] = own + sum(size(part) for part in parts if part in values)
            # A key that is itself computed could be any of its neighbours.
            for section in _computed_in(value):
                neighbours = [(*section, key) for key, _ in _children(values.get(section))]
                sizes[place] += max((size(each) for each in neighbours if each != place[: len(each)]), default=0)
        return sizes[place]

    try:
        added = size(()) - len(values)
    except RecursionError:
        raise InputError("The config's ${...} refer to one another in too long a chain. Write the value out.") from None
    if added > MOST_VALUES:
        raise InputError(
            f"The config's ${{...}} expand beyond the limit of {MOST_VALUES:,} values. Nest fewer of them."
        )


def _children(value: Any) -> list[tuple[str, Any]]:
    pairs = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    return [(str(key), child) for key, child in pairs]


def _each_value(value: Any, place: _Place) -> list[tuple[_Place, Any]]:
    return [(place, value), *(pair for key, child in _children(value) for pair in _each_value(child, (*place, key)))]


def _computed_in(value: Any) -> list[_Place]:
    """Return the section of each key such as ${section.${name}}."""
    found = re.findall(r"\$\{\s*((?:\w+\.)*)\w*(?=\$\{)", value) if isinstance(value, str) else []
    return [tuple(each.split(".")[:-1]) for each in found]


def _references(value: Any, place: _Place) -> list[_Place]:
    """Return every key that a text could refer to, in ${key}, ${..key} or a resolver's arguments."""
    if not isinstance(value, str) or "${" not in value:
        return []
    found = re.findall(r"""(\$\{\s*hydra:|[{:,])[\s'"]*(\.*)([^\s'"{}:,$]+)(?=[\s'"]*[},])""", value)
    return [
        (*(place[: -len(dots)] if dots else ("hydra",) * ("hydra" in lead)), *re.findall(r"[^.\[\]]+", key))
        for lead, dots, key in found
    ]
