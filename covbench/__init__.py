"""Covariance tests, and the simulations that say which of them to trust.

`run`, `load`, `summarize`, `sample_size` and `timing` serve studies, and `Analysis` and `scan` serve your own data.
The library is in the packages `methods`, `effects`, `multiplicity`, `simulation`,
`diagnostics`, `datasets` and `plotting`.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from covbench._errors import InputError, RunError

if _TYPE_CHECKING:
    from covbench._analysis.result import Analysis, analyze
    from covbench._api.run import run
    from covbench._api.tables import sample_size, scan, timing
    from covbench.experiment.results.files import load
    from covbench.experiment.results.summary import summarize

__version__ = "0.2.0"
__all__ = ["Analysis", "InputError", "RunError", "analyze", "load", "run", "sample_size", "scan", "summarize", "timing"]

# Imported on first use, so that `import covbench` costs nothing and the library needs no Hydra.
_FUNCTIONS = {
    "Analysis": "_analysis.result",
    "analyze": "_analysis.result",
    "load": "experiment.results.files",
    "run": "_api.run",
    "summarize": "experiment.results.summary",
} | dict.fromkeys(("sample_size", "scan", "timing"), "_api.tables")
_PACKAGES = ("datasets", "diagnostics", "effects", "methods", "multiplicity", "plotting", "simulation")


def __getattr__(name: str) -> object:
    if name in _FUNCTIONS:
        return getattr(_import_module(f"covbench.{_FUNCTIONS[name]}"), name)
    if name in _PACKAGES:
        return _import_module(f"covbench.{name}")
    raise AttributeError(f"module 'covbench' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_PACKAGES, "__version__"]
