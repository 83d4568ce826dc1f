"""Power over n and p, as a heat map for each test."""

import math

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure

from covbench._errors import check_flag
from covbench.plotting._curves import uncrowded
from covbench.plotting._panels import PanelSize, capped, liberal_entry, open_panels, width_of
from covbench.plotting._results import ADJUSTED, POWER, SIZE, Measure, Results, SummaryRow, distinct
from covbench.plotting._style import BAND, INK, journal_style

_MOST_PANELS = 20  # the largest family, and a few tests of the user's
_BLANKS = {"not applicable": "n/a", "failed": "fail"}


def plot_power_heatmap(dataset: xr.Dataset, *, adjusted: bool = False, ax: Axes | None = None) -> Figure:
    """Draw each test's power over n and p as a heat map.

    A white dot marks the raw power of a liberal test. A grey cell has no result, and a white one was not run.

    Parameters
    ----------
    dataset : xarray.Dataset
        The result of `covbench.run` or `covbench.load`, whole or a selection. It needs the scenario ``h1``, and
        ``h0`` as well to tell which tests are liberal.
    adjusted : bool
        Whether to draw the power at the critical value that gives size α in the same cell. This needs both scenarios.
    ax : matplotlib.axes.Axes, optional
        Where to draw, if the dataset needs only one panel. By default a new figure is made.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each test at each swept value. There are at most 20.
    """
    return draw_heatmaps(Results.of(dataset), ADJUSTED if check_flag("adjusted", adjusted) else POWER, ax)


@journal_style()
def draw_heatmaps(results: Results, measure: Measure, ax: Axes | None = None) -> Figure:
    """Draw the heat maps of one rate."""
    rows = results.rows_for(measure)
    parts = results.split(rows, [*results.swept, "test"])
    parts, notes = capped(parts, _MOST_PANELS)
    titles = [results.title({"test": None} | part.place) for part in parts]
    if any(math.isnan(row[measure.columns[0]]) for part in parts for row in part.rows):
        notes.insert(0, "Grey cells have no result.")
    if SIZE not in results.measures:
        notes.append("Without h0, liberal tests cannot be marked.")
    is_marked = any(measure.flatters(row) for part in parts for row in part.rows)
    sizes, dimensions = distinct(rows, "n"), distinct(rows, "p")
    width = 2.4 if len(parts) == 1 else 1.6
    shape = PanelSize(width, min(max(0.3 * len(dimensions), 1.1), 2.0), right=0.7)
    legend = [liberal_entry()] * (is_marked and ax is None)
    figure, axes = open_panels(ax, titles, legend, notes, shape, 4 if len(parts) > 9 else None)
    meshes = [_draw_map(panel, part.rows, sizes, dimensions, measure) for panel, part in zip(axes, parts, strict=True)]
    if ax is None:
        first, page = axes[0].get_position(), figure.get_figwidth()
        bar = figure.add_axes((1 - 0.66 / page, first.y0, 0.1 / page, first.height))
        figure.colorbar(meshes[0], cax=bar, label=measure.name, ticks=[0, 0.5, 1])
    else:
        ax.figure.colorbar(meshes[0], ax=ax, label=measure.name + " (dot: liberal)" * is_marked, ticks=[0, 0.5, 1])
    return figure


def _draw_map(ax: Axes, rows: list[SummaryRow], sizes: list[int], dimensions: list[int], measure: Measure) -> QuadMesh:
    columns, lines = np.array([(sizes.index(row["n"]), dimensions.index(row["p"])) for row in rows]).T
    rates = np.full((len(dimensions), len(sizes)), np.nan)
    rates[lines, columns] = [row[measure.columns[0]] for row in rows]
    mesh = ax.pcolormesh(np.arange(len(sizes) + 1) - 0.5, np.arange(len(dimensions) + 1) - 0.5, rates, vmin=0, vmax=1)
    mesh.set_cmap("viridis")
    cell_width, cell_height = width_of(ax) / len(sizes), ax.bbox.height / ax.figure.dpi / len(dimensions)
    has_room = cell_width > 0.26 and cell_height > 0.16
    for row, column, line in zip(rows, columns, lines, strict=True):
        rate = rates[line, column]
        if math.isnan(rate):
            ax.fill(column + np.array([-1, 1, 1, -1]) / 2, line + np.array([-1, -1, 1, 1]) / 2, color=BAND, linewidth=0)
        if has_room:
            text = _BLANKS.get(row["verdict"], "") if math.isnan(rate) else f"{rate:.2f}"
            ax.text(column, line, text, ha="center", va="center", fontsize=7, color="white" if rate < 0.55 else INK)
    if (liberal := np.array([measure.flatters(row) for row in rows])).any():
        x, y = columns + has_room * (0.5 - 0.045 / cell_width), lines + has_room * (0.5 - 0.045 / cell_height)
        ax.plot(x[liberal], y[liberal], "o", color=INK, markerfacecolor="white", markersize=3.4, markeredgewidth=0.6)
    kept = uncrowded(np.arange(len(sizes), dtype=np.float64) * cell_width, [str(n) for n in sizes])
    ax.set_xticks(kept, [str(sizes[index]) for index in kept])
    step = math.ceil(0.13 / cell_height)
    is_long = dimensions[-1] > 9999
    ax.set_yticks(range(0, len(dimensions), step), map(str, dimensions[::step]), fontsize=6.5 if is_long else 8)
    ax.set(
        xlabel="Sample size n", ylabel="Dimension p", xlim=(-0.5, len(sizes) - 0.5), ylim=(-0.5, len(dimensions) - 0.5)
    )
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    return mesh
