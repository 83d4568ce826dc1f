"""Example data sets, and a reader for your own files.

`read_table` reads your own data. Each loader returns `X`, with a row for each observation, and the labels `y`.
`load_iris`, `load_leukemia` and `load_mnist_sample` read files that ship with covbench. `load_mnist` and `load_tcga`
download theirs.

The data are not under covbench's MIT licence. The credits and terms of the bundled files, and our changes to them,
are in ``covbench/datasets/data/README.md``.

.. rubric:: Downloads

**The downloads from Zenodo are untried.** The two loaders are tested against a local server, with small files in the
layout that scikit-covtest's loaders expect. The published files, which accompany the scikit-covtest paper
(DOI 10.5281/zenodo.21600332), have not been opened with covbench.

The first call fetches the file into a cache folder and shows a progress bar. Every call checks the file's SHA-256
before it opens the file. Two environment variables say where the files are:

``COVBENCH_DATA_DIR``
    The cache folder. By default it is in your system's cache, such as ``~/.cache/covbench``. On a machine with no
    network, copy the file into this folder.
``COVBENCH_DATA_MIRROR``
    The base URL of ``mnist.npz`` and ``tcga.npz``, by default ``https://zenodo.org/records/21600332/files``. When it
    is set, no other address is tried.

A server that says it is busy is asked again up to three times, unless it asks for a pause of more than a minute. A
download that fails, is cut off or has the wrong checksum leaves nothing in the cache, and the error says what to
fetch and where to put it. If the folder holds another file of the same name (Keras also has an ``mnist.npz``), that
file is renamed to end in ``.old``, with a warning.
"""

from covbench.datasets._loaders import load_iris, load_leukemia, load_mnist, load_mnist_sample, load_tcga
from covbench.datasets._table import Table, read_table

__all__ = ["Table", "load_iris", "load_leukemia", "load_mnist", "load_mnist_sample", "load_tcga", "read_table"]
