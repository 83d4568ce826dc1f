import secrets
import sys

import pytest


@pytest.fixture(autouse=True)
def user(tmp_path_factory, monkeypatch):
    """A user of whom covbench has noted nothing."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path_factory.getbasetemp() / "state" / secrets.token_hex(4)))


@pytest.fixture(autouse=True)
def _fresh_process(monkeypatch):
    """Keep the studies of earlier tests from adding up to one that takes the compiled path."""
    if loading := sys.modules.get("covbench.experiment.draw.compiled.loading"):
        monkeypatch.setattr(loading, "_history", type(loading._history)())


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working folder, with an empty data cache."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COVBENCH_DATA_DIR", str(tmp_path / "cache"))
    return tmp_path
