from pathlib import Path

import pandas as pd
import pytest
from datasets.mirror import empty_cache


@pytest.fixture(autouse=True)
def cache(monkeypatch, tmp_path):
    """Keep every test away from the user's cache and from any real host."""
    empty_cache(monkeypatch, tmp_path / "cache")
    return tmp_path / "cache"


@pytest.fixture
def iris():
    return pd.read_csv(Path(__file__).parents[1] / "reference" / "iris.csv")


@pytest.fixture
def save(tmp_path):
    def write(content, name="data.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write
