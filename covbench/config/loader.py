"""Hydra's config loader, set up for the shipped files and the user's."""

import secrets
from pathlib import Path
from typing import Any

from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_repository import CachingConfigRepository
from hydra._internal.defaults_list import create_defaults_list
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.utils import setup_globals
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from covbench._errors import InputError
from covbench.config import yaml_files as yaml_files

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries conf inside the package; a checkout has it beside the package.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf" / "config.yaml").is_file() else _PACKAGE.parent / "conf"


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


def config_loader(
    config_dir: str | Path | None = None, kind: type[ConfigLoaderImpl] = ConfigLoaderImpl
) -> ConfigLoaderImpl:
    """Return a loader of the shipped files and the user's. It leaves a caller's own Hydra session alone."""
    setup_globals()
    OmegaConf.register_new_resolver("covbench_token", _token, use_cache=True, replace=True)
    if not version.base_at_least("1.2"):
        version.setbase("1.3")
    yaml_files.install()
    search_path = create_config_search_path(f"file://{CONF}")
    if config_dir is not None:
        folder = Path(config_dir).expanduser().resolve()
        if not folder.is_dir():
            raise InputError(f"--config-dir {config_dir} is not a folder. Name the one that holds experiment/.")
        search_path.prepend("command-line", f"file://{folder}", SearchPathQuery(provider="schema"))
    return kind(search_path)


def _token() -> str:
    return secrets.token_hex(3)
