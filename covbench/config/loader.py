"""A Hydra of covbench's own, which reads the shipped files and the user's, and leaves the caller's Hydra alone."""

import copy
import secrets
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hydra import initialize_config_dir
from hydra.conf import JobConf, OverridesConf, RuntimeConf
from hydra.core.config_loader import ConfigLoader
from hydra.core.config_search_path import ConfigSearchPath, SearchPathQuery
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.core.singleton import Singleton
from hydra.plugins.config_source import ConfigSource
from hydra.plugins.search_path_plugin import SearchPathPlugin
from omegaconf import OmegaConf

from covbench._errors import InputError
from covbench.config.keys import CONF
from covbench.config.yaml_files import FileConfigSource

VERSION_BASE = "1.3"
_in_use = threading.RLock()  # Hydra's state belongs to the whole process


@contextmanager
def config_loader(config_dir: str | Path | None = None, config_path: str | None = None) -> Iterator[ConfigLoader]:
    """Yield a loader that looks in `config_path`, among the shipped files, and in `config_dir`, in that order."""
    before, after = _source("--config-path", config_path), _source("--config-dir", config_dir)

    class UserFolders(SearchPathPlugin):
        def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
            if before:
                search_path.prepend("--config-path", before, SearchPathQuery(provider="main"))
            if after:
                search_path.append("--config-dir", after)

    with _in_use, _own_state():
        plugins = Plugins.instance()
        # Of two readers for one scheme, Hydra keeps the first.
        plugins.register(FileConfigSource)
        for reader in plugins.discover(ConfigSource):
            plugins.register(reader)
        plugins.register(UserFolders)
        OmegaConf.register_new_resolver("covbench_token", lambda: secrets.token_hex(3), use_cache=True, replace=True)
        initialize_config_dir(str(CONF), "covbench", VERSION_BASE)
        loader = GlobalHydra.instance().config_loader()
        GlobalHydra.instance().clear()  # for hydra.main, which starts its own
        yield loader


@contextmanager
def _own_state() -> Iterator[None]:
    """Set aside Hydra's singletons and OmegaConf's resolvers, and afterwards put the very same objects back."""
    plugins = Plugins.instance()
    state = Singleton.get_state()
    copies = state["instances"] | {Plugins: copy.deepcopy(plugins)}
    theirs = {kind: kind() for kind in copies}
    ours = {kind: copies[kind] for kind in (Plugins, ConfigStore, HydraConfig) if kind in copies}
    # The caller's schemas stay at hand, but Hydra would hold a shipped file against one of the same name.
    for path in CONF.rglob("*.yaml"):
        repo = ours[ConfigStore].repo
        (repo if path.parent == CONF else repo.get(path.parent.name, {})).pop(path.name, None)
    Singleton.set_state(state | {"instances": ours})
    try:
        yield
    finally:
        Singleton.set_state(state | {"instances": theirs})


def leave_out_hydras_section() -> None:
    """Have the open loader compose only what Hydra itself must record, which takes half the time."""
    section = {"overrides": OverridesConf, "runtime": RuntimeConf, "job": JobConf}
    ConfigStore.instance().store("config", section, group="hydra", provider="hydra")


def _source(flag: str, place: str | Path | None) -> str | None:
    if place is None or str(place).startswith("pkg://"):
        return None if place is None else str(place)
    folder = Path(place).expanduser().resolve()
    if not folder.is_dir():
        raise InputError(f"{flag} {place} is not a folder. Name the one that holds experiment/ or your main file.")
    return f"file://{folder}"
