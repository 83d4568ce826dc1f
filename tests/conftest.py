import secrets

import pytest


@pytest.fixture(autouse=True)
def user(tmp_path_factory, monkeypatch):
    """A user of whom covbench has noted nothing."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path_factory.getbasetemp() / "state" / secrets.token_hex(4)))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working folder, with an empty data cache."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COVBENCH_DATA_DIR", str(tmp_path / "cache"))
    return tmp_path
