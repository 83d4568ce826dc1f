import os
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest
from datasets import mirror
from numpy.testing import assert_allclose, assert_array_equal

import covbench
from covbench._errors import InputError
from covbench.datasets import _download, load_iris, load_leukemia, load_mnist, load_mnist_sample, load_tcga


@pytest.fixture
def server(monkeypatch):
    with mirror.serving(monkeypatch) as server:
        yield server


@pytest.fixture
def tcga(monkeypatch, server):
    arrays = mirror.tcga_arrays()
    server.files["tcga.npz"] = mirror.as_npz(arrays)
    mirror.expect(monkeypatch, "tcga", server.files["tcga.npz"])
    return arrays


def test_iris_has_its_published_means():
    x, y, features, species = load_iris(return_names=True)
    assert_allclose(x[y == 0].mean(axis=0), [5.006, 3.428, 1.462, 0.246])
    assert_array_equal(np.bincount(y), [50, 50, 50])
    assert (features[2], species[2]) == ("Petal.Length", "virginica")
    assert list(load_iris(return_X_y=False)) == ["X", "y", "feature_names", "target_names"]


def test_mnist_sample():
    x, y = load_mnist_sample()
    assert (x.shape, x.dtype, x.min(), x.max()) == ((1000, 784), np.float32, 0, 1)
    assert [(np.ptp(x[y == digit], axis=0) == 0).sum() for digit in (0, 1)] == [305, 366]
    assert_array_equal(np.bincount(y), [500, 500])
    assert_array_equal(load_mnist_sample(return_X_y=False, normalize=False)["X"], np.rint(255 * x))


def test_leukemia():
    x, y, features, label_names, ids = load_leukemia(return_names=True)
    assert (x.shape, (y == "B").sum(), (y == "T").sum()) == ((128, 2500), 95, 33)
    assert_allclose(x[0, :2], [7.59732298, 5.04619429], atol=5e-5, rtol=0)
    assert (features[0], ids[0], list(label_names)) == ("1000_at", "01005", ["lineage"])
    assert len((files("covbench.datasets") / "data" / "leukemia.npz").read_bytes()) < 1e6


@pytest.mark.skipif("COVBENCH_REFERENCE_DATA" not in os.environ, reason="needs the complete data")
def test_samples_equal_their_sources():
    folder = Path(os.environ["COVBENCH_REFERENCE_DATA"])
    with np.load(folder / "all_leukemia.npz") as full:
        assert_allclose(load_leukemia()[0], full["X"][:, :2500], atol=5.001e-5, rtol=0)
    with np.load(folder / "mnist_5k.npz") as full:
        images = np.vstack([full[f"X_{split}"][full[f"y_{split}"] < 2] for split in ("train", "test")])
    assert_array_equal(load_mnist_sample(normalize=False)[0], images)


def test_every_bundled_file_is_credited():
    folder = files("covbench.datasets") / "data"
    credits = (folder / "README.md").read_text(encoding="utf-8")
    assert [file.name for file in folder.iterdir() if file.name not in credits] == ["README.md"]


def test_tcga_is_fetched_once_and_has_no_identifier_column(server, tcga, capsys):
    assert not _download.is_cached("tcga")
    assert server.requests == []
    x, y, features, label_names, ids = load_tcga(return_names=True)
    assert "100%" in capsys.readouterr().err
    assert x.dtype == np.float64
    assert_array_equal(x, tcga["X"][:, 1:])
    assert_array_equal(y, tcga["y"])
    assert (list(features), list(label_names), ids[1]) == (list(tcga["feature_names"][1:]), ["Class"], "sample_1")
    assert _download.is_cached("tcga")
    assert load_tcga(return_X_y=False).keys() == tcga.keys()
    assert server.requests == ["/tcga.npz"]


@pytest.mark.parametrize("dtype", [np.uint8, np.int64, np.float64])
def test_mnist_in_any_dtype(monkeypatch, server, dtype):
    arrays = mirror.mnist_arrays(dtype)
    server.files["mnist.npz"] = mirror.as_npz(arrays)
    mirror.expect(monkeypatch, "mnist", server.files["mnist.npz"])
    x, y = load_mnist("test")
    assert (x.dtype, y.dtype) == (np.float32, np.int64)
    assert_allclose(x, arrays["X_test"] / 255, rtol=1e-6)
    assert load_mnist(return_X_y=False)["X_train"].max() == 1
    for name, array in load_mnist(return_X_y=False, normalize=False).items():
        assert_array_equal(array, arrays[name])


@pytest.mark.parametrize(("fault", "cause"), [("absent", "404"), ("cut", "cut off|checksum"), ("corrupt", "checksum")])
def test_a_bad_download_says_what_to_fetch_and_leaves_nothing(server, tcga, cache, monkeypatch, fault, cause):
    monkeypatch.setattr(np, "load", lambda *args, **kwargs: pytest.fail("opened an unverified file"))
    if fault == "absent":
        server.files.clear()
    elif fault == "cut":
        server.cut_after = 1000
    else:
        server.files["tcga.npz"] = mirror.as_npz(mirror.tcga_arrays(genes=10))
    with pytest.raises(InputError, match=cause) as caught:
        load_tcga()
    assert f"Fetch http://127.0.0.1:{server.server_port}/tcga.npz" in str(caught.value)
    assert f"save it as {cache / 'tcga.npz'}" in str(caught.value)
    assert list(cache.iterdir()) == []
    assert server.requests == ["/tcga.npz"]


def test_a_busy_server_is_asked_again_a_few_times(server, tcga):
    server.busy_for = 6
    with pytest.raises(InputError, match="answered 429"):
        load_tcga()
    assert len(load_tcga()[0]) == 80
    assert server.agents == [f"covbench/{covbench.__version__}"] * 7


def test_a_mirror_that_is_down(monkeypatch, cache):
    with mirror.serving(monkeypatch):
        pass
    with pytest.raises(InputError, match=r"could not be reached.*127\.0\.0\.1"):
        load_mnist()
    assert list(cache.iterdir()) == []


def test_another_file_of_the_same_name_is_kept_but_not_opened(tcga, cache):
    cache.mkdir()
    (cache / "tcga.npz").write_bytes(b"my own")
    assert not _download.is_cached("tcga")
    with pytest.warns(UserWarning, match="wrong checksum"):
        assert_array_equal(load_tcga()[1], tcga["y"])
    assert (cache / "tcga.npz.old").read_bytes() == b"my own"


def test_files_put_in_the_cache_need_no_server(monkeypatch, cache):
    arrays = mirror.cache_stand_ins(monkeypatch, cache)
    assert_array_equal(load_mnist()[1], arrays["mnist"]["y_train"])
    assert_array_equal(load_tcga()[1], arrays["tcga"]["y"])


def test_bad_settings(monkeypatch, cache):
    with pytest.raises(InputError, match="Did you mean train"):
        load_mnist("trian")
    with pytest.raises(InputError, match=r"COVBENCH_DATA_MIRROR=.* must begin with http"):
        load_mnist()
    cache.write_text("a file in the folder's place")
    with mirror.serving(monkeypatch), pytest.raises(InputError, match="Set COVBENCH_DATA_DIR"):
        load_mnist()


def test_importing_stays_light():
    code = "import sys, covbench.datasets; print({'pandas', 'pooch', 'openpyxl', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
