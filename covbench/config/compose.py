"""Compose a config with Hydra, and turn Hydra's errors into short messages."""

import re
import shlex
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from covbench._errors import InputError, missing_extra, suggest
from covbench.config import yaml_files as yaml_files
from covbench.config.keys import CONF, Config, check_config
from covbench.config.loader import JobLoader, config_loader

_PATH_KEYS = ("run", "resume", "input.path", "hydra.run.dir", "hydra.sweep.dir", "paper.folder")


def compose(loader: ConfigLoaderImpl, overrides: Sequence[str], mode: RunMode = RunMode.RUN) -> DictConfig:
    """Return the config for these overrides, with Hydra's own section."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", message=".*Defaults list is missing `_self_`")
            composed = loader.load_configuration("config", list(overrides), mode)
    except MissingConfigException as error:
        raise InputError(_explain_missing_file(loader, error)) from None
    except InputError:
        raise
    except RecursionError:
        raise InputError("A config file lists itself under defaults, directly or not. Remove that entry.") from None
    except (HydraException, OmegaConfBaseException, ValueError, AttributeError, AssertionError) as error:
        raise InputError(_explain(loader, overrides, error)) from None
    _refuse_shadowed(loader, composed)
    # A file's ratios would otherwise silence the p that the command asks for.
    keys = typed_keys(composed)
    if "grid.p" in keys and "grid.p=null" not in overrides and "grid.p_over_n" not in keys:
        OmegaConf.update(composed, "grid.p_over_n", None, force_add=True)
    return composed


def compose_config(*overrides: str, config_dir: str | Path | None = None) -> Config:
    """Return the plain, checked config for these overrides."""
    with config_loader(config_dir, JobLoader) as loader:
        return plain_config(compose(loader, [parsable(each) for each in overrides]))


def plain_config(composed: DictConfig) -> Config:
    """Return a composed config as plain values, without Hydra's section, and refuse unknown keys."""
    keys = [str(key) for key in composed if key != "hydra"]
    try:
        config = {key: _plain(composed[key]) for key in keys}
    except MissingMandatoryValue as error:
        raise InputError(f"{error.full_key} has no value. Set it, as {error.full_key}=VALUE.") from None
    except OmegaConfBaseException as error:
        raise InputError(f"{error.full_key} cannot be resolved: {_first_line(error)}. Mend its ${{...}}.") from None
    return check_config(config)


def parsable(override: str) -> str:
    """Return an override that Hydra can parse, quoting text such as a path with accents or brackets."""
    if not isinstance(override, str):
        raise InputError(f"{override!r} is not an override. Pass strings, such as 'grid.n=[50,100]'.")
    key, equals, value = override.partition("=")
    if not equals and not key.startswith("~"):
        raise InputError(f"{override} is not of the form key=value. For a start, try +experiment=identity_power.")
    if key == "experiment":
        key = "+experiment"
    candidates = [value]
    if key in _PATH_KEYS and re.fullmatch(r"[-+\d_.eE]+", value):  # a folder such as 2026_01 is no number
        candidates = [quote(value)]
    elif value.startswith(("[", "{")):
        candidates.append(re.sub(r"[^\[\]{},:]+", lambda word: _quote_if_needed(word[0]), value))
    else:
        candidates.append(quote(value))
    for candidate in candidates:
        if _parses(f"{key}{equals}{candidate}"):
            return f"{key}{equals}{candidate}"
    raise InputError(f"{override} cannot be parsed. Close every bracket, and put text in quotes, as key='text'.")


def typed(composed: DictConfig, kind: str = "task") -> list[str]:
    """Return the command's "task" or "hydra" overrides as they were typed, with any ${...} left standing."""
    return cast(list[str], OmegaConf.to_container(composed.hydra.overrides[kind], resolve=False))


def typed_keys(composed: DictConfig) -> set[str]:
    """Return the keys that the command itself sets."""
    return {each.lstrip("+").partition("=")[0] for each in [*typed(composed), *typed(composed, "hydra")]}


def command_line(arguments: Sequence[str]) -> str:
    """Return the shell command for these arguments, less those that only say where the files go."""
    places = ("resume=", "hydra.run.dir=", "hydra.sweep.dir=")
    return shlex.join(["python", "-m", "covbench", *(each for each in arguments if not each.startswith(places))])


def _plain(value: Any) -> Any:
    if OmegaConf.is_config(value):
        return OmegaConf.to_container(value, resolve=True, throw_on_missing=True)
    return value


def _parses(override: str) -> bool:
    try:
        OverridesParser.create().parse_overrides([override])
    except HydraException:
        return False
    return True


def quote(text: str) -> str:
    """Return text as a quoted value of an override."""
    return QuotedString(text, Quote.single).with_quotes()


def _quote_if_needed(word: str) -> str:
    return word if _parses(f"key={word}") else quote(word.strip())


def _first_line(error: BaseException) -> str:
    return str(error).strip().partition("\n")[0].rstrip(".")


def _refuse_shadowed(loader: ConfigLoaderImpl, composed: DictConfig) -> None:
    """Refuse a choice that names both a user's file and a shipped one, of which Hydra would take ours."""
    folders = [Path(each.path) for each in loader.get_sources() if each.scheme() == "file"]
    for key, choice in composed.hydra.runtime.choices.items():
        name = f"{key.partition('@')[0]}/{choice}"
        ours = CONF / f"{name}.yaml"
        for theirs in (folder / f"{name}{suffix}" for folder in folders for suffix in yaml_files.SUFFIXES):
            if ours.is_file() and theirs.is_file() and theirs.read_bytes() != ours.read_bytes():
                raise InputError(f"{theirs} is shadowed by the shipped {name}. Give your file another name.")


def _explain_missing_file(loader: ConfigLoaderImpl, error: MissingConfigException) -> str:
    group, _, name = str(error.missing_cfg_file).rpartition("/")
    if group.startswith("experiment/") and (CONF / (meant := group.removeprefix("experiment/"))).is_dir():
        return f"An experiment's defaults have '- {meant}: {name}'. Write '- override /{meant}: {name}'."
    options = loader.get_group_options(group) if loader.repository.group_exists(group) else []
    if group == "hydra/launcher" and name.startswith(("joblib", "submitit")) and len(options) == 1:
        return str(missing_extra(f"hydra/launcher={name}", "launchers"))
    if not group or not options:
        groups = [path.name for path in CONF.iterdir() if path.is_dir()]
        return f"{_first_line(error)}. {suggest(group or name, groups)}"
    return f"{group}={name} is not known. {suggest(name, options)}"


def _explain(loader: ConfigLoaderImpl, overrides: Sequence[str], error: Exception) -> str:
    unknown = re.match(r"Could not override '(.+?)'\.\nTo append", str(error))
    if unknown:
        return _explain_unknown_key(loader, overrides, unknown[1])
    ambiguous = re.match(r"Ambiguous value for argument '(.+?)=(.*)'", str(error))
    if ambiguous:
        key, values = ambiguous.groups()
        return f"{key}={values} has several values. For a list write '{key}=[{values}]'; for a sweep, add -m."
    text = " ".join(str(error).split()).rstrip(".")
    cause = _first_line(error.__cause__) if error.__cause__ else ""
    return f"The config cannot be composed: {': '.join(filter(None, [text, cause]))}."


def _explain_unknown_key(loader: ConfigLoaderImpl, overrides: Sequence[str], key: str) -> str:
    given = next((each for each in overrides if each.startswith(f"{key}=")), key)
    rest = _dotted_keys(compose(loader, [each for each in overrides if each != given], RunMode.MULTIRUN))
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
