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

# Imported on first use, so that a picture of an array loads neither xarray nor Hydra.
_HOMES = {
    "plot_calibration": "_calibration",
    "plot_power_heatmap": "_heatmap",
    **dict.fromkeys(["plot_matrix", "plot_spectrum"], "_matrices"),
    **dict.fromkeys(["plot_power", "plot_size", "plot_sweep"], "_rates"),
    **{name: "_pvalues" for name in __all__ if name.startswith("plot_pvalue")},
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
