"""The keys that a config may have. This module needs no Hydra."""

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
_GROUPS = ("data", "covariance", "baseline", "tests", "grid", "runner")


@functools.cache
def default_config() -> Config:
    """Return the keys of `conf/config.yaml` itself, without the groups and Hydra's section."""
    config = yaml.safe_load((CONF / "config.yaml").read_text(encoding="utf-8"))
    return {key: value for key, value in config.items() if key not in ("defaults", "hydra")}


def check_config(config: Config) -> Config:
    """Return a whole config, if every key outside the groups is known and none is missing."""
    defaults = default_config()
    check_keys("", config, [*defaults, *_GROUPS])
    for key, default in defaults.items():
        if isinstance(default, dict):
            check_keys(key, config[key], list(default))
    return config


def check_keys(section: str, values: object, valid: Sequence[str], *, required: bool = True) -> None:
    """Refuse a section that is not a mapping, has an unknown key or lacks a required one."""
    prefix = f"{section}." if section else ""
    if not isinstance(values, dict):
        way_out = f"set its keys, as {prefix}{valid[0]}=VALUE"
        if section in _GROUPS:
            group = "covariance@baseline" if section == "baseline" else section
            way_out += f", or choose a file with {group}={values} (in YAML, under defaults: - override /{group}: ...)"
        raise InputError(f"{section}={values} is a section, not a value: {way_out}.")
    for key in values:
        if key not in valid:
            raise InputError(
                f"{prefix}{key} is not a known key. {suggest(f'{prefix}{key}', [prefix + each for each in valid])}"
            )
    for key in valid if required else ():
        if key not in values:
            raise InputError(f"{prefix}{key} is missing. Set it, or leave it at its default.")


def options_of(group: str) -> list[str]:
    """Return the names of a group's shipped files."""
    return sorted(path.stem for path in (CONF / group).glob("*.yaml"))
