"""Example data sets, and a reader for users' own files."""

from covbench.datasets._loaders import load_iris, load_leukemia, load_mnist, load_mnist_sample, load_tcga
from covbench.datasets._table import Table, read_table

__all__ = ["Table", "load_iris", "load_leukemia", "load_mnist", "load_mnist_sample", "load_tcga", "read_table"]
