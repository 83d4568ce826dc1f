"""Change a plain config by a bundle of keys, as a named setting does."""

from collections.abc import Iterator, Mapping
from typing import Any

from covbench.config.keys import ADDED_KEYS, Config

# The sections that name a function, and hold its parameters beside keys that any function takes.
FUNCTION_SECTIONS = ("data", "covariance", "baseline", "data.alternative")
SHARED_KEYS = ("scale", "draw", "alternative", *ADDED_KEYS)
NAMING_KEYS = ("name", "_target_")


def dotted(bundle: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each value of a nested mapping under its dotted key. A section given as a word names its function."""
    for name, value in bundle.items():
        key = f"{prefix}{name}"
        if isinstance(value, Mapping) and value:
            yield from dotted(value, f"{key}.")
        else:
            yield (f"{key}.name" if key in FUNCTION_SECTIONS and isinstance(value, str) else key), value


def changed(config: Config, changes: Mapping[str, Any]) -> Config:
    """Return a config with these dotted keys set. Naming a section's function drops the old one's parameters."""
    result = dict(config)
    for key in sorted(changes, key=lambda key: (key.count("."), not key.endswith(NAMING_KEYS))):
        *path, last = key.split(".")
        inner = result
        for name in path:
            inner[name] = dict(inner[name]) if isinstance(inner.get(name), Mapping) else {}
            inner = inner[name]
        if ".".join(path) in FUNCTION_SECTIONS and last in NAMING_KEYS and inner.get(last) != changes[key]:
            for old in [each for each in inner if each not in SHARED_KEYS]:
                del inner[old]
        inner[last] = changes[key]
    return result


def changed_section(name: str, section: Config, change: object) -> Any:
    """Return one section after a change, which is a mapping or a function's name."""
    return changed({name: section}, dict(dotted({name: change})) if change else {})[name]
