"""Figures from arrays and from the datasets of studies.

Each function returns a Matplotlib figure and never shows it. Those that draw one panel also take an ``ax``.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from covbench.plotting._calibration import plot_calibration
    from covbench.plotting._heatmap import plot_power_heatmap
    from covbench.plotting._matrices import plot_matrix, plot_spectrum
    from covbench.plotting._pvalues import (
        plot_pvalue_diagnostics_grid,
        plot_pvalue_ecdf,
        plot_pvalue_histogram,
        plot_pvalue_qq,
    )
    from covbench.plotting._rates import plot_power, plot_size, plot_sweep

__all__ = [
    "plot_calibration",
    "plot_matrix",
    "plot_power",
    "plot_power_heatmap",
    "plot_pvalue_diagnostics_grid",
    "plot_pvalue_ecdf",
    "plot_pvalue_histogram",
    "plot_pvalue_qq",
    "plot_size",
    "plot_spectrum",
    "plot_sweep",
]

# Searched in turn on first use, so that a picture of an array does not load xarray.
_HOMES = ("_matrices", "_pvalues", "_rates", "_calibration", "_heatmap")


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    modules = (importlib.import_module(f"{__name__}.{home}") for home in _HOMES)
    return next(getattr(module, name) for module in modules if hasattr(module, name))


def __dir__() -> list[str]:
    return __all__
