"""The keys that a config may have. This module needs no Hydra."""

import copy
import functools
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

import yaml

from covbench._errors import InputError, suggest

Config: TypeAlias = dict[str, Any]

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries conf inside the package; a checkout has it beside the package.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf" / "config.yaml").is_file() else _PACKAGE.parent / "conf"
# Sections whose keys depend on the file chosen for them, and are checked where they are read.
GROUPS = ("data", "covariance", "baseline", "tests", "grid", "runner")

# Keys that any law or any structure takes, though its file does not list them.
ADDED_KEYS = {"mean": ("data",), "groups": ("data",)} | dict.fromkeys(
    ("variances", "root", "redraw"), ("covariance", "baseline")
)
# Sections whose keys are the user's to name.
_FREE = ("settings", "published")


@functools.cache
def default_config() -> Config:
    """Return the keys of `conf/config.yaml` itself, without the groups and Hydra's section."""
    config = yaml.safe_load((CONF / "config.yaml").read_text(encoding="utf-8"))
    return {key: value for key, value in config.items() if key not in ("defaults", "hydra")}


def check_config(config: Config) -> Config:
    """Return a whole config, if every key outside the groups is known. A main file of the user's may leave keys out."""
    defaults = copy.deepcopy(default_config())
    check_keys("", config, [*defaults, *GROUPS])
    if lacking := [group for group in GROUPS if group not in config]:
        raise InputError(
            f"The config has no {lacking[0]}. Begin a main file of your own with defaults: [config, _self_]."
        )
    config = defaults | config
    for key, default in defaults.items():
        if isinstance(default, dict) and key not in _FREE:
            check_keys(key, config[key], _analysis_keys(config[key]) if key == "analyze" else list(default))
            config[key] = default | config[key]
    return config


def _analysis_keys(section: object) -> list[str]:
    """Return the keys of `analyze`, with the families' own if one of those may be meant."""
    listed = default_config()["analyze"]
    if isinstance(section, dict) and section.keys() - listed.keys():
        from covbench.methods._catalogue import PARAMETERS  # too slow an import for every command

        return list(listed | PARAMETERS)
    return list(listed)


def check_keys(section: str, values: object, valid: Sequence[str]) -> None:
    """Refuse a section that is not a mapping, or has an unknown key."""
    prefix = f"{section}." if section else ""
    if not isinstance(values, dict):
        way_out = f"set its keys, as {prefix}{valid[0]}=VALUE"
        if section in GROUPS:
            group = "covariance@baseline" if section == "baseline" else section
            way_out += f", or choose a file with {group}={values} (in YAML, under defaults: - override /{group}: ...)"
        raise InputError(f"{section}={values} is a section, not a value: {way_out}.")
    for key in values:
        if key not in valid:
            raise InputError(
                f"{prefix}{key} is not a known key. {suggest(f'{prefix}{key}', [prefix + each for each in valid])}"
            )


def as_list(value: object) -> list[Any]:
    """Return the values of a key that may hold a list, one value or null."""
    return value if isinstance(value, list) else [] if value is None else [value]


def options_of(group: str) -> list[str]:
    """Return the names of a group's shipped files."""
    return sorted(path.stem for path in (CONF / group).glob("*.yaml"))


def shipped_file(section: str, name: object) -> Config:
    """Return what a shipped law's or structure's file says; nothing if there is none of that name."""
    return dict(_read_file("data" if section.startswith("data") else "covariance", str(name)))


@functools.cache
def _read_file(group: str, name: str) -> Config:
    exists = name in options_of(group)
    return yaml.safe_load((CONF / group / f"{name}.yaml").read_text(encoding="utf-8")) if exists else {}
