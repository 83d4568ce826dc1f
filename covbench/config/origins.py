"""Find out where the keys of a composed config were written, which their values cannot tell."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from hydra.core.config_loader import ConfigLoader
from hydra.core.plugins import Plugins
from hydra.plugins.config_source import ConfigSource
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from covbench._errors import InputError
from covbench.config.changes import FUNCTION_SECTIONS, NAMING_KEYS, SHARED_KEYS
from covbench.config.keys import CONF, Config, default_config, shipped_file
from covbench.config.overrides import key_of, parsed, typed
from covbench.config.yaml_files import FileConfigSource


@dataclass(frozen=True)
class _File:
    """One of the files that a config is composed of."""

    name: str  # within its folder, as "covariance/toeplitz"
    folder: str
    values: Config  # by dotted key, from the config's root

    @property
    def holds_defaults(self) -> bool:
        """Whether it only gives keys their usual values, as every shipped file but an experiment does."""
        return Path(self.folder) == CONF and not self.name.startswith("experiment/")


@dataclass(frozen=True)
class UsersFiles:
    """What the user's own files contribute to a config."""

    keys: set[str]
    changed_keys: set[str]  # those outside the groups that differ from their defaults, as a copy of a config's do not
    warnings: list[str]


def users_files(loader: ConfigLoader, composed: DictConfig) -> UsersFiles:
    """Read the files of the user's that a config is composed of."""
    files = _files(loader, composed) if _has_users_folders(composed) else []
    files = [each for each in files if Path(each.folder) != CONF]
    values = {key: value for each in files for key, value in each.values.items()}
    usual = dict(_flattened(default_config()))
    return UsersFiles(
        set(values),
        {key for key in values.keys() & usual.keys() if values[key] != usual[key]},
        [
            f"The file of {each.name} in {each.folder} is empty, so it changes nothing. Was it saved?"
            for each in files
            if each.name.startswith("experiment/") and not each.values
        ],
    )


def amendments(loader: ConfigLoader, composed: DictConfig) -> list[str]:
    """Return the overrides that give each function its own defaults.

    Hydra merges `covariance: {name: spiked}` into the file of whichever structure is chosen, so that structure's
    parameters would stay. What an experiment, a file of the user's or the command has written is never touched.
    """
    lines = typed(composed)
    if not (_has_users_folders(composed) or any(word in line for line in lines for word in NAMING_KEYS)):
        return []  # no shipped experiment names a function outside its settings
    files = _files(loader, composed)
    usual = {key: value for each in files if each.holds_defaults for key, value in each.values.items()}
    in_files = {key: value for each in files if not each.holds_defaults for key, value in each.values.items()}
    changes = [each for each in parsed(lines) if not each.is_delete()]
    in_command = dict(_flattened({key_of(each).replace("covariance@", ""): each.value() for each in changes}))
    written = in_files | in_command
    removed = {key_of(each) for each in parsed(lines) if each.is_delete()}
    found = []
    for section in FUNCTION_SECTIONS:
        chosen, key = usual.get(f"{section}.name"), f"{section}._target_"
        key = key if key in written.keys() - removed else f"{section}.name"
        if chosen is None or written.get(key, chosen) == chosen:
            continue
        rivals = [
            each.name for each in files if key in each.values and not each.name.startswith(("data/", "covariance/"))
        ]
        if rivals and section in in_command and key not in in_command:
            raise InputError(
                f"Choosing {in_command[section]} would have no effect, since {rivals[-1]} sets {key}. Change it there."
            )
        own = {} if key.endswith("_target_") else _defaults_of(section, written[key])
        inherited = {last for each in usual for head, _, last in [each.rpartition(".")] if head == section}
        for name in sorted((inherited | own.keys()) - (inherited & {*SHARED_KEYS, "defaults"})):
            if (whole := f"{section}.{name}") not in written.keys() | removed:
                found.append(f"++{whole}={json.dumps(own[name])}" if name in own else f"~{whole}")
    return found


def hydra_arguments(loader: ConfigLoader, composed: DictConfig) -> list[str]:
    """Return the overrides from which Hydra by itself composes the same config."""
    return [*typed(composed), *amendments(loader, composed)]


def _defaults_of(section: str, name: object) -> Config:
    values = shipped_file(section, name)
    values = values.get("alternative", {}) if section == "data.alternative" else values
    return values if values.get("name") == name else {}


def _has_users_folders(composed: DictConfig) -> bool:
    return any(each.provider not in ("hydra", "main", "schema") for each in composed.hydra.runtime.config_sources)


def _files(loader: ConfigLoader, composed: DictConfig) -> list[_File]:
    """Return the files outside Hydra's own section, in the order in which they are merged."""
    readers: dict[str, Any] = {cast(Any, each).scheme(): each for each in Plugins.instance().discover(ConfigSource)}
    readers["file"] = FileConfigSource
    sources = [
        readers[each.schema](each.provider, f"{each.schema}://{each.path}")
        for each in composed.hydra.runtime.config_sources
    ]
    entries = loader.compute_defaults_list(composed.hydra.job.config_name, typed(composed), RunMode.RUN)
    files = []
    for entry in entries.defaults:
        name, package = str(entry.config_path), entry.package
        source = next((each for each in sources if each.available() and each.is_config(name)), None)
        if source and not name.startswith("hydra/"):
            content = cast(Config, OmegaConf.to_container(source.load_config(name).config))
            files.append(_File(name, source.path, dict(_flattened({package: content} if package else content))))
    return files


def _flattened(values: dict[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in values.items():
        if isinstance(value, dict) and value:
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value
