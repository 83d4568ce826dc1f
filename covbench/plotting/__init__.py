"""Figures of a study's results, of p-values, and of matrices.

Each function returns a Matplotlib figure, and never shows it. Save it with its ``savefig`` method. The PDF files
that the command line writes embed TrueType fonts, as journals ask; for the same in a figure that you save yourself,
set ``matplotlib.rcParams["pdf.fonttype"] = 42``.

**Figures of a study.** `plot_size`, `plot_power`, `plot_sweep`, `plot_power_heatmap` and `plot_calibration` take the
dataset of `covbench.run` or `covbench.load`, whole or a selection. The rates that they draw are those of
`covbench.summarize`, which the command line writes as ``summary.csv``. An entry of ``settings`` counts as a swept key.

Each function has a limit on its panels. Beyond it, the figure shows panels spread evenly from the first to the last,
and says so. Select the others with ``dataset.sel``. To draw into an ``ax`` of your own, select one panel's worth. Keep
the scenario ``h0`` in the selection, or liberal tests cannot be marked.

The marks in these figures mean the following.

A vertical bar
    The 95% interval of a rate. Tests stand slightly apart along the x axis, so that their bars can be seen.
A hollow marker, or a white dot in a heat map
    The test is liberal in that cell, so its raw power flatters it.
A gap in a curve, or a grey cell in a heat map
    The test is not applicable there, or it failed on every replicate.

A shipped test has the same colour, marker and line in every figure, except that it may give way to a test of another
family that looks the same. The colours are Okabe and Ito's and Paul Tol's, made for colour-blind readers, and two
tests of a family that share a colour differ in both marker and line. A variant such as ``li_chen_2012 (pairs)`` keeps
its test's colour. The curve of your own test is twice as heavy as the others, and lies on top.

**Figures of arrays.** `plot_pvalue_histogram`, `plot_pvalue_qq` and `plot_pvalue_ecdf` show how far p-values are from
uniform, and `plot_pvalue_diagnostics_grid` puts the three side by side. `plot_matrix` draws a matrix, and
`plot_spectrum` draws eigenvalues.

**Labels** are drawn as plain text, never as mathematics. A character that the font lacks is drawn as its Unicode
number, such as ``<6211>``. To draw it properly, add a font that has it to ``font.family`` in your ``matplotlibrc``.

Examples
--------
>>> import covbench
>>> from matplotlib.figure import Figure
>>> study = covbench.run("+experiment=identity_power", "grid.n=[25,50]", "grid.p=[5,20]", "replicates=100")
>>> len(covbench.plotting.plot_power(study, adjusted=True).axes)
2
>>> left, right = Figure(figsize=(7, 3), layout="constrained").subplots(1, 2)
>>> figure = covbench.plotting.plot_calibration(study.sel(n=50, p=20), ax=left)
>>> figure = covbench.plotting.plot_power(study.sel(p=20), ax=right)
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
