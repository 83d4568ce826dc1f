"""Change a plain config by a bundle of keys, as a named setting does."""

from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

from covbench._errors import InputError
from covbench.config.keys import ADDED_KEYS, Config, shipped_file

# The sections that name a function, and hold its parameters beside keys that any function takes.
FUNCTION_SECTIONS = ("data", "covariance", "baseline", "data.alternative")
SHARED_KEYS = ("scale", "draw", "alternative", *ADDED_KEYS)
NAMING_KEYS = ("name", "_target_")


def dotted(bundle: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each value of a nested mapping under its dotted key. A section may be given as just its function."""
    for name, value in bundle.items():
        key = f"{prefix}{name}"
        if key in FUNCTION_SECTIONS and isinstance(value, str):
            value = shipped_preset(key, value) or {"name": value}
        elif key in FUNCTION_SECTIONS and callable(value):
            value = {"_target_": value}
        if isinstance(value, Mapping) and value:
            yield from dotted(value, f"{key}.")
        else:
            yield key, value


def map_values(tree: Any, change: Callable[[Any], Any]) -> Any:
    """Return a config with `change` applied to each value, however deep in sections and lists it lies."""
    if isinstance(tree, dict):
        return {key: map_values(each, change) for key, each in tree.items()}
    return [map_values(each, change) for each in tree] if isinstance(tree, list) else change(tree)


def shipped_preset(section: str, name: str) -> Config | None:
    """Return the function and the parameters that a file such as `two_spikes` stands for."""
    values = shipped_file(section, name)
    return {"name": values.pop("defaults")[0], **values} if "defaults" in values else None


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


def silencing(grid: object, typed: Collection[str]) -> list[str]:
    """Return the keys of a file's grid that would take the place of those that a command or a setting sets."""
    present = {f"grid.{key}" for key, value in grid.items() if value is not None} if isinstance(grid, dict) else set()
    asked = present & {*typed} & {"grid.n", "grid.p", "grid.p_over_n"}
    keys = ["grid.p_over_n"] * ("grid.p" in asked) + ["grid.cells"] * ("grid.n" in asked and len(asked) > 1)
    silenced = [key for key in keys if key in present - {*typed}]
    if asked and "grid.cells" in present and "grid.cells" not in silenced:
        raise InputError(
            f"{min(asked)} does nothing beside grid.cells. Give grid.cells alone, or else both grid.n and grid.p."
        )
    return silenced
