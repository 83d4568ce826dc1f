"""The example data sets: three that ship in the package, and two that are downloaded."""

import io
from importlib.resources import files
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covbench._errors import check_choice, check_flag
from covbench.datasets._download import verified_bytes


def load_iris(return_X_y: bool = True, return_names: bool = False) -> Any:
    """Load Anderson's Iris data: four measurements of 50 flowers from each of three species.

    Parameters
    ----------
    return_X_y : bool
        Return a tuple. If false, return a dict of all four items below.
    return_names : bool
        Add ``feature_names`` and ``target_names`` to the tuple.

    Returns
    -------
    X : ndarray of shape (150, 4)
        Lengths and widths of sepals and petals, in centimetres.
    y : ndarray of shape (150,)
        The species as 0, 1 or 2, for setosa, versicolor and virginica.
    feature_names : ndarray of str
        The names of the columns of `X`.
    target_names : ndarray of str
        The species that each value of `y` stands for.
    """
    cells = np.loadtxt(_bundled("iris.csv"), dtype=str, delimiter=",")
    species, y = np.unique(cells[1:, -1], return_inverse=True)
    data = {"X": cells[1:, :-1].astype(float), "y": y, "feature_names": cells[0, :-1], "target_names": species}
    return _as_requested(data, return_X_y, return_names)


def load_mnist(split: str = "train", return_X_y: bool = True, normalize: bool = True) -> Any:
    """Load the MNIST digits, downloading about 19 MB on first use.

    Parameters
    ----------
    split : {"train", "test"}
        The 60,000 training images or the 10,000 test images.
    return_X_y : bool
        Return the chosen split as a tuple. If false, return a dict of ``X_train``, ``y_train``,
        ``X_test`` and ``y_test``.
    normalize : bool
        Give pixels as float32 from 0 to 1, rather than uint8 from 0 to 255. Unlike in scikit-covtest, this
        applies to the dict too.

    Returns
    -------
    X : ndarray of shape (n, 784)
        One image of 28 x 28 pixels in each row.
    y : ndarray of shape (n,)
        The digits, from 0 to 9.

    See Also
    --------
    load_mnist_sample : Zeros and ones, with no download.

    Notes
    -----
    MNIST is by LeCun, Cortes and Burges. The real download is untried; `covbench.datasets` describes the cache and
    how to use a mirror. The file is ``mnist.npz``, and its SHA-256 is
    ``98721cc021dc87a22b9a6c500ff19a4b0f6e3e7bf129043f5a9cd3d5c0084523``.
    """
    check_choice("split", split, ("train", "test"))
    check_flag("return_X_y", return_X_y)
    check_flag("normalize", normalize)
    data = {}
    with np.load(io.BytesIO(verified_bytes("mnist"))) as archive:
        for part in [split] if return_X_y else ["train", "test"]:
            data[f"X_{part}"] = _pixels(archive[f"X_{part}"], normalize)
            data[f"y_{part}"] = archive[f"y_{part}"].astype(np.int64)
    return _as_requested(data, return_X_y)


def load_mnist_sample(return_X_y: bool = True, normalize: bool = True) -> Any:
    """Load the 500 zeros and 500 ones from MNIST that ship with covbench.

    Parameters
    ----------
    return_X_y : bool
        Return a tuple. If false, return a dict of ``X`` and ``y``.
    normalize : bool
        Give pixels as float32 from 0 to 1, rather than uint8 from 0 to 255.

    Returns
    -------
    X : ndarray of shape (1000, 784)
        One image of 28 x 28 pixels in each row.
    y : ndarray of shape (1000,)
        The digits, 0 or 1.
    """
    check_flag("normalize", normalize)
    with np.load(_bundled("mnist_sample.npz")) as archive:
        data = {"X": _pixels(archive["X"], normalize), "y": archive["y"].astype(np.int64)}
    return _as_requested(data, return_X_y)


def load_tcga(return_X_y: bool = True, return_names: bool = False) -> Any:
    """Load the TCGA pan-cancer RNA-seq data, downloading about 74 MB on first use.

    Parameters
    ----------
    return_X_y : bool
        Return a tuple. If false, return a dict of all five items below.
    return_names : bool
        Add ``feature_names``, ``label_names`` and ``sample_ids`` to the tuple.

    Returns
    -------
    X : ndarray of shape (801, 20531)
        Gene expression, as float64. Unlike in scikit-covtest, there is no column of identifiers.
    y : ndarray of str
        The tumour type: BRCA, COAD, KIRC, LUAD or PRAD.
    feature_names : ndarray of str
        The names of the columns of `X`.
    label_names : ndarray of str
        One entry, the name of the label column.
    sample_ids : ndarray of str
        The names of the rows of `X`.

    See Also
    --------
    load_leukemia : Smaller expression data, with no download.

    Notes
    -----
    The data are those of Weinstein et al. (2013), as deposited at UCI by Fiorini (2016) under CC BY 4.0. The real
    download is untried; `covbench.datasets` describes the cache and how to use a mirror. The file is ``tcga.npz``.
    It has to be opened with pickle allowed, which is done only if its SHA-256 is
    ``1ac1ff13dd9a83f5e304101721a42307b31ce59ffb4349f3164bd7e9bcb13e57``.
    """
    check_flag("return_X_y", return_X_y)
    check_flag("return_names", return_names)
    # The published file mixes identifiers with numbers, so it is pickled; its SHA-256 has just been checked.
    with np.load(io.BytesIO(verified_bytes("tcga")), allow_pickle=True) as archive:
        data = {
            "X": archive["X"][:, 1:].astype(np.float64),
            "y": archive["y"].astype(str).ravel(),
            "feature_names": archive["feature_names"][1:].astype(str),
            "label_names": archive["label_names"].astype(str).ravel(),
            "sample_ids": archive["sample_ids"].astype(str),
        }
    return _as_requested(data, return_X_y, return_names)


def load_leukemia(return_X_y: bool = True, return_names: bool = False) -> Any:
    """Load the first 2,500 probes of the leukaemia data of Chiaretti et al. (2004), which ship with covbench.

    Parameters
    ----------
    return_X_y : bool
        Return a tuple. If false, return a dict of all five items below.
    return_names : bool
        Add ``feature_names``, ``label_names`` and ``sample_ids`` to the tuple.

    Returns
    -------
    X : ndarray of shape (128, 2500)
        Microarray expression on the log2 scale, to four decimals.
    y : ndarray of str
        The lineage of the cells: B (95 patients) or T (33).
    feature_names : ndarray of str
        The probes, which are the columns of `X`.
    label_names : ndarray of str
        One entry, the name of the label column.
    sample_ids : ndarray of str
        The names of the rows of `X`.
    """
    with np.load(_bundled("leukemia.npz")) as archive:
        data = {
            "X": np.ascontiguousarray(archive["X_times_10000"]) / 10_000,
            "y": archive["y"],
            "feature_names": archive["feature_names"],
            "label_names": np.array(["lineage"]),
            "sample_ids": archive["sample_ids"],
        }
    return _as_requested(data, return_X_y, return_names)


def _bundled(filename: str) -> io.BytesIO:
    return io.BytesIO((files("covbench.datasets") / "data" / filename).read_bytes())


def _pixels(images: NDArray[Any], normalize: bool) -> NDArray[Any]:
    return images.astype(np.float32) / 255 if normalize else images.astype(np.uint8)


def _as_requested(data: dict[str, NDArray[Any]], return_X_y: bool, return_names: bool = False) -> Any:
    check_flag("return_names", return_names)
    if not check_flag("return_X_y", return_X_y):
        return data
    return tuple(data.values())[: None if return_names else 2]
