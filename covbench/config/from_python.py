"""Compose the configs of a call from Python, which may give its settings as a mapping, and may sweep."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig

from covbench._errors import InputError
from covbench.config.changes import FUNCTION_SECTIONS, map_values
from covbench.config.compose import compose, make_current, plain_config
from covbench.config.keys import GROUPS, Config, options_of
from covbench.config.loader import config_loader, leave_out_hydras_section
from covbench.config.origins import UsersFiles, users_files
from covbench.config.overrides import parsable, typed_keys
from covbench.config.sweeps import expand

# An override cannot hold a function, so each value is composed as this mark with its number, and put back afterwards.
_MARK = "covbench_value_"
_MARKED = re.compile(rf"{_MARK}(\d+)_")


@dataclass(frozen=True)
class ComposedJob:
    """A config, with the keys that the call itself set and, in a sweep, the swept values."""

    config: Config
    typed_keys: set[str]
    files: UsersFiles
    values: dict[str, Any]
    swept: list[str]


def compose_jobs(
    overrides: Sequence[str], mapping: Mapping[str, Any] | None, config_dir: str | None, multirun: bool
) -> list[ComposedJob]:
    """Return the one job of a call, or those of its sweep. The overrides are applied after the mapping."""
    if mapping is not None and not isinstance(mapping, Mapping):
        raise InputError('config must be a mapping, such as {"grid": {"n": [50, 100]}}. Pass a folder as config_dir.')
    values: list[Any] = []
    later = [parsable(each) for each in overrides]
    # Hydra takes one choice for a group, and the overrides' is the one that counts.
    chosen = {each.partition("=")[0].lstrip("+") for each in later}
    first = [each for each in _as_overrides(_plain(mapping or {}), values) if each.partition("=")[0] not in chosen]
    for whole in (each.partition("=")[0].lstrip("+") for each in first if _MARK in each):
        for key in sorted(key for key in chosen if key.startswith(f"{whole}.")):
            raise InputError(f"{key} lies within {whole}, which config gives whole. Change it there.")
    lines = [*first, *later]
    if not (multirun or config_dir or any("hydra" in line for line in lines)):
        with suppress(InputError):  # no shipped file needs Hydra's section, but a plugin's may
            return _composed_jobs(lines, values, None, False, is_lean=True)
    return _composed_jobs(lines, values, config_dir, multirun, is_lean=False)


def _composed_jobs(
    lines: list[str], values: list[Any], config_dir: str | None, multirun: bool, *, is_lean: bool
) -> list[ComposedJob]:
    with config_loader(config_dir) as loader:
        is_nested = HydraConfig.initialized()  # inside another Hydra program, ${hydra:...} means that program's

        def job(composed: DictConfig, files: UsersFiles, swept_values: dict[str, Any], swept: list[str]) -> ComposedJob:
            if not is_nested:
                make_current(composed)
            config = map_values(plain_config(composed), lambda value: _restored(value, values))
            return ComposedJob(config, typed_keys(composed), files, swept_values, swept)

        if is_lean:
            leave_out_hydras_section()
        master = compose(loader, lines, RunMode.MULTIRUN if multirun else RunMode.RUN)
        if not multirun:
            return [job(master, users_files(loader, master), {}, [])]
        configs, expanded = expand(loader, master)
        jobs = []
        for number, (swept_values, swept) in enumerate(expanded):
            composed = configs.compose(swept)
            composed.hydra.job.num = number
            jobs.append(job(composed, configs.users_files(composed), swept_values, swept))
        return jobs


def _as_overrides(mapping: Mapping[Any, Any], values: list[Any], prefix: str = "") -> Iterator[str]:
    for name, value in mapping.items():
        key = f"{prefix}{name}"
        if not re.fullmatch(r"[A-Za-z_][\w.]*", key, re.ASCII):
            raise InputError(f"config has the key {key!r}, which is not a name. docs/reference/keys.md lists the keys.")
        group = "covariance@baseline" if key == "baseline" else key
        if key == "experiment" or (key in GROUPS and isinstance(value, str)):
            yield parsable(f"{group}={value}")
            continue
        if key in GROUPS and not isinstance(value, dict) and (key == "tests" or callable(value)):
            value = {"methods" if key == "tests" else "_target_": value}
        if key in GROUPS and key in FUNCTION_SECTIONS and isinstance(value, dict):
            # Choosing the function's file drops the parameters of the function that was there.
            file = "own" if "_target_" in value else value.get("name")
            if file in options_of("data" if key == "data" else "covariance"):
                yield f"{group}={file}"
                value = {inner: each for inner, each in value.items() if inner != "name"}
        if isinstance(value, dict) and not key.startswith(("settings.", "published", "report.labels")):
            yield from _as_overrides(value, values, f"{key}.")
        elif value is None or (isinstance(value, str) and "${" in value):
            yield parsable(f"++{key}={'null' if value is None else value}")
        else:
            values.append(value)
            yield f"++{key}={_MARK}{len(values) - 1}_"


def _plain(value: Any) -> Any:
    """Return a value as YAML would give it, but for functions."""
    if isinstance(value, Mapping):
        return {_plain(key): _plain(each) for key, each in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Sequence) and not isinstance(value, str):
        return [_plain(each) for each in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if value is None or isinstance(value, str | int | float) or callable(value):
        return value
    raise InputError(f"config holds a {type(value).__name__}. Give numbers, text, lists, mappings and functions.")


def _restored(value: Any, values: list[Any]) -> Any:
    if not isinstance(value, str):
        return value
    if whole := _MARKED.fullmatch(value):
        return values[int(whole[1])]
    return _MARKED.sub(lambda mark: str(values[int(mark[1])]), value)  # a ${...} has put it into longer text
