import pytest


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working folder, with an empty data cache."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COVBENCH_DATA_DIR", str(tmp_path / "cache"))
    return tmp_path
