"""Hydra's config loader, set up for the shipped files and the user's."""

import copy
import secrets
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_repository import CachingConfigRepository
from hydra._internal.defaults_list import create_defaults_list
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import ConfigSearchPath, SearchPathQuery
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.utils import setup_globals
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from covbench._errors import InputError
from covbench.config import yaml_files as yaml_files
from covbench.config.keys import CONF
from covbench.config.yaml_files import tolerant_yaml

_HYDRA_RESOLVERS = ("now", "hydra", "python_version")


class JobLoader(ConfigLoaderImpl):
    """Leaves out Hydra's own settings, which take most of the time and which a run from Python never reads."""

    def load_configuration(
        self, config_name: str | None, overrides: list[str], run_mode: RunMode, *flags: Any, **options: Any
    ) -> DictConfig:
        """Return the config, with only as much of Hydra's section as says where it came from."""
        try:
            parsed = OverridesParser.create().parse_overrides(overrides)
            self.validate_sweep_overrides_legal(parsed, run_mode, from_shell=False)
            files = CachingConfigRepository(self.repository)
            chosen = create_defaults_list(files, config_name, parsed, prepend_hydra=False, skip_missing=False)
            composed = self._compose_config_from_defaults_list(chosen.defaults, files)
            composed.hydra.overrides = {"task": overrides, "hydra": []}
            composed.hydra.runtime = {"choices": chosen.overrides.known_choices}
            OmegaConf.set_struct(composed, True)
            self._apply_overrides_to_config(chosen.config_overrides, composed)
        except HydraException:  # the config may need Hydra's settings after all
            return super().load_configuration(config_name, overrides, run_mode, *flags, **options)
        return composed


@contextmanager
def config_loader(
    config_dir: str | Path | None = None, kind: type[ConfigLoaderImpl] = ConfigLoaderImpl
) -> Iterator[ConfigLoaderImpl]:
    """Yield a loader of the shipped files and the user's. Afterwards Hydra and OmegaConf are as the caller had them."""
    with ExitStack() as restore:
        restore.callback(version.VersionBase.set_instance, copy.copy(version.VersionBase.instance()))
        version.setbase("1.3")
        lacking = [name for name in _HYDRA_RESOLVERS if not OmegaConf.has_resolver(name)]
        for name in (*lacking, "covbench_token"):
            restore.callback(OmegaConf.clear_resolver, name)
        if len(lacking) == len(_HYDRA_RESOLVERS):  # a resolver of the caller's could not be put back
            setup_globals()
        OmegaConf.register_new_resolver("covbench_token", lambda: secrets.token_hex(3), use_cache=True, replace=True)
        restore.enter_context(tolerant_yaml())
        yield kind(_search_path(config_dir))


def _search_path(config_dir: str | Path | None) -> ConfigSearchPath:
    search_path = create_config_search_path(f"file://{CONF}")
    if config_dir is not None:
        folder = Path(config_dir).expanduser().resolve()
        if not folder.is_dir():
            raise InputError(f"--config-dir {config_dir} is not a folder. Name the one that holds experiment/.")
        search_path.prepend("command-line", f"file://{folder}", SearchPathQuery(provider="schema"))
    return search_path
