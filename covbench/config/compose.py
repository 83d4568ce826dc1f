"""Compose a config with Hydra, and turn Hydra's errors into short messages."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

from hydra.conf import HydraConf
from hydra.core.config_loader import ConfigLoader
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from covbench._errors import InputError, missing_extra, suggest
from covbench._words import first_line
from covbench.config.changes import silencing
from covbench.config.expansion import check_interpolations
from covbench.config.keys import CONF, Config, check_config
from covbench.config.loader import config_loader
from covbench.config.origins import amendments
from covbench.config.overrides import parsable, typed_keys
from covbench.config.yaml_files import SUFFIXES

MAIN_FILE = "config"
NO_OTHER_SWEEPER = (
    "cannot work, since covbench runs every combination and a job returns no score. "
    "List the values, as -m covariance.rho=0.1,0.2, or use task=sample_size."
)


def compose(
    loader: ConfigLoader, overrides: Sequence[str], mode: RunMode = RunMode.RUN, name: str = MAIN_FILE
) -> DictConfig:
    """Return the config for these overrides, with Hydra's own section."""
    composed = _load(loader, overrides, mode, name)
    if mode != RunMode.RUN:  # each of a sweep's jobs is composed by itself
        return composed
    if silenced := silencing(cast(Config, OmegaConf.to_container(composed)).get("grid"), typed_keys(composed)):
        return compose(loader, [*overrides, *(f"{key}=null" for key in silenced)], mode, name)
    if not (amended := amendments(loader, composed)):
        return composed
    whole = _load(loader, [*overrides, *amended], mode, name)
    whole.hydra.overrides = composed.hydra.overrides  # the user has typed none of them
    whole.hydra.job.override_dirname = composed.hydra.job.override_dirname
    return whole


def _load(loader: ConfigLoader, overrides: Sequence[str], mode: RunMode, name: str) -> DictConfig:
    try:
        with without_hydra_advice():
            composed = loader.load_configuration(name, list(overrides), mode)
    except MissingConfigException as error:
        raise InputError(_explain_missing_file(loader, error, name)) from None
    except InputError:
        raise
    except RecursionError:
        raise InputError("A config file lists itself under defaults, directly or not. Remove that entry.") from None
    except (HydraException, OmegaConfBaseException, ValueError, AttributeError, AssertionError) as error:
        raise InputError(_explain(loader, overrides, error, name)) from None
    except KeyError as error:
        raise InputError(f"hydra.job.env_copy names {error}, which is not set. Set it, or take it out.") from None
    _refuse_shadowed(loader, composed)
    check_interpolations(OmegaConf.to_container(composed))
    return composed


@contextmanager
def without_hydra_advice() -> Iterator[None]:
    """Keep back a warning about users' files that only concerns Hydra's older versions."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*Defaults list is missing `_self_`")
        yield


def compose_config(*overrides: str, config_dir: str | Path | None = None) -> Config:
    """Return the plain, checked config for these overrides."""
    with config_loader(config_dir) as loader:
        return plain_config(compose(loader, [parsable(each) for each in overrides]))


def make_current(composed: DictConfig) -> None:
    """Have ${hydra:...} read this config's section, as it does in a job."""
    HydraConfig.instance().cfg = cast(HydraConf, composed)


def resolved(composed: DictConfig, key: str) -> Any:
    """Return the plain value of a key, or None if there is no such key."""
    try:
        value = OmegaConf.select(composed, key, throw_on_missing=True)
        if OmegaConf.is_config(value):
            return OmegaConf.to_container(value, resolve=True, throw_on_missing=True)
        return value
    except MissingMandatoryValue as error:
        raise InputError(f"{error.full_key} has no value. Set it, as {error.full_key}=VALUE.") from None
    except OmegaConfBaseException as error:
        raise InputError(
            f"{error.full_key or key} cannot be resolved: {first_line(error)}. Mend its ${{...}}."
        ) from None


def plain_config(composed: DictConfig) -> Config:
    """Return a composed config as plain values, without Hydra's section, and refuse unknown keys."""
    return check_config({str(key): resolved(composed, str(key)) for key in composed if key != "hydra"})


def _refuse_shadowed(loader: ConfigLoader, composed: DictConfig) -> None:
    """Refuse a choice that names both a user's file and a shipped one, of which Hydra would take ours."""
    folders = [Path(each.path) for each in loader.get_sources() if each.scheme() == "file"]
    folders = folders[folders.index(CONF) :]
    for key, choice in composed.hydra.runtime.choices.items():
        name = f"{key.partition('@')[0]}/{choice}"
        ours = CONF / f"{name}.yaml"
        for theirs in (folder / f"{name}{suffix}" for folder in folders for suffix in SUFFIXES):
            if ours.is_file() and theirs.is_file() and theirs.read_bytes() != ours.read_bytes():
                raise InputError(f"{theirs} is shadowed by the shipped {name}. Give your file another name.")


def _explain_missing_file(loader: ConfigLoader, error: MissingConfigException, main: str) -> str:
    if error.missing_cfg_file == main:
        return f"--config-name {main} names no file. Add --config-dir with the folder that holds {main}.yaml."
    group, _, name = str(error.missing_cfg_file).rpartition("/")
    if group.startswith("experiment/") and (CONF / (meant := group.removeprefix("experiment/"))).is_dir():
        return f"An experiment's defaults have '- {meant}: {name}'. Write '- override /{meant}: {name}'."
    options = loader.get_group_options(group)
    if group == "hydra/launcher" and name.startswith(("joblib", "submitit")) and len(options) == 1:
        return str(missing_extra(f"hydra/launcher={name}", "launchers"))
    if group == "hydra/sweeper":
        return f"hydra/sweeper={name} {NO_OTHER_SWEEPER}"
    if not group or not options:
        groups = [path.name for path in CONF.iterdir() if path.is_dir()]
        return f"{first_line(error)}. {suggest(group or name, groups)}"
    return f"{group}={name} is not known. {suggest(name, options)}"


def _explain(loader: ConfigLoader, overrides: Sequence[str], error: Exception, main: str) -> str:
    unknown = re.match(r"Could not override '(.+?)'\.\nTo append", str(error))
    if unknown:
        return _explain_unknown_key(loader, overrides, unknown[1], main)
    ambiguous = re.match(r"Ambiguous value for argument '(.+?)=(.*)'", str(error))
    if ambiguous:
        key, values = ambiguous.groups()
        return f"{key}={values} has several values. For a list write '{key}=[{values}]'; for a sweep, add -m."
    text = " ".join(str(error).split()).rstrip(".")
    cause = first_line(error.__cause__) if error.__cause__ else ""
    return f"The config cannot be composed: {': '.join(filter(None, [text, cause]))}."


def _explain_unknown_key(loader: ConfigLoader, overrides: Sequence[str], key: str, main: str) -> str:
    given = next((each for each in overrides if each.startswith(f"{key}=")), key)
    rest = _dotted_keys(compose(loader, [each for each in overrides if each != given], RunMode.MULTIRUN, main))
    if key.startswith("hydra."):
        return f"{given}: {key} is not among Hydra's keys, which --cfg hydra shows. To add one, write +{given}."
    section = key.partition(".")[0]
    siblings = [each for each in rest if each.startswith(f"{section}.")]
    if section in ("data", "covariance", "baseline") and siblings:
        return (
            f"{given}: the chosen {section} has only the keys {', '.join(siblings)}. "
            f"Choose another {section} first, or add a parameter of your own function with +{given}."
        )
    return f"{given}: {key} is not a known key. {suggest(key, siblings or [*rest, '+experiment'])}"


def _dotted_keys(node: DictConfig, prefix: str = "") -> list[str]:
    """Return the dotted name of every key outside Hydra's section."""
    names = []
    for key, value in node.items_ex(resolve=False):
        if key != "hydra":
            names.append(f"{prefix}{key!s}")
            names += _dotted_keys(value, f"{prefix}{key!s}.") if isinstance(value, DictConfig) else []
    return names
