import gc
import secrets
import sys

import numpy as np
import pytest
from threadpoolctl import threadpool_limits


def pytest_configure():
    gc.set_threshold(50_000)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keep the slow cases of an extended test out of `-m extended`."""
    for item in items:
        if item.get_closest_marker("slow"):
            item.own_markers[:] = [each for each in item.own_markers if each.name != "extended"]


def pytest_collection_finish():
    """Spare the garbage collector the libraries and the collected tests, which it would search again and again."""
    gc.freeze()


@pytest.fixture(scope="module", autouse=True)
def _one_thread(request):
    """Keep BLAS from spinning against the other pytest worker. The engine's tests must see it set its own limit."""
    with threadpool_limits(None if request.path.parent.name in ("experiment", "cli") else 1):
        yield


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


@pytest.fixture
def rng():
    return np.random.default_rng(0)
