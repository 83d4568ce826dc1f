"""P–P plots of the p-values under the null."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from covbench._arrays import Floats
from covbench.diagnostics._uniformity import ks_critical
from covbench.plotting._palette import Style, styles_for
from covbench.plotting._panels import MOST_PANELS, PanelSize, capped, check_single, entries, open_panels, say_empty
from covbench.plotting._results import LANE, SIZE, Results, Subset, SummaryRow, absent_tests
from covbench.plotting._style import BAND, INK, journal_style, plain

# More points than this cannot be told apart in print, and only make the file large.
_MOST_POINTS = 1000
_MARKER_GAP = 0.4  # along a curve, as a share of the panel's diagonal


def plot_calibration(dataset: xr.Dataset, *, ax: Axes | None = None) -> Figure:
    """Draw P–P plots: the share of null p-values at or below each level, against that level.

    A test whose curve is above the grey band rejects too often, and one below it too seldom. This is the
    simultaneous Kolmogorov–Smirnov band, so the curve of an exact test stays wholly inside it in 95% of studies. It
    assumes independent p-values, and leaves out the error of a ``monte_carlo`` calibration's null law, which all
    the replicates of a cell share.

    Parameters
    ----------
    dataset : xarray.Dataset
        The result of `covbench.run` or `covbench.load`, whole or a selection. It needs the scenario ``h0``.
    ax : matplotlib.axes.Axes, optional
        Where to draw, if the dataset needs only one panel. By default a new figure is made.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each n and p, at each swept value that changes the null. There are at most 12.
    """
    return draw_calibration(Results.of(dataset), ax)


@journal_style()
def draw_calibration(results: Results, ax: Axes | None = None, *, largest_n: bool = False) -> Figure:
    """Draw every null cell, or only the largest n of each p."""
    results.rows_for(SIZE)  # refuses a dataset without h0
    lanes = results.split(results.sizes, [*results.swept, LANE])
    parts = [
        Subset(lane.place | cell.place, cell.rows)
        for lane in lanes
        for cell in results.split(lane.rows, ["n"])[-1 if largest_n else 0 :]
    ]
    check_single(ax, [results.title(part.place) for part in parts])
    parts, notes = capped(parts, MOST_PANELS)
    rows = [row for part in parts for row in part.rows]
    computed = {row["test"] for row in rows if row["n_valid"]}
    styles = {test: style for test, style in styles_for(results.tests, results.own).items() if test in computed}
    if any(len({row["n_valid"] for row in part.rows} - {0}) > 1 for part in parts):
        notes.append("The band is for the test with the most p-values; one with fewer may stray further.")
    legend = [*entries(styles, results.name), ("95% KS band", Patch(color=BAND, linewidth=0))]
    shape = PanelSize(2.8, 2.8) if len(parts) == 1 else PanelSize(1.78, 1.78)
    titles = [results.title(part.place) for part in parts]
    figure, axes = open_panels(ax, titles, legend, [*absent_tests(rows), *notes], shape)
    for panel, part in zip(axes, parts, strict=True):
        _draw_cell(panel, [row for row in part.rows if row["n_valid"]], styles)
    return figure


def _draw_cell(ax: Axes, rows: list[SummaryRow], styles: dict[str, Style]) -> None:
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_ticks([0, 0.5, 1], ["0", "0.5", "1"])
    ax.set(xlim=(-0.01, 1.01), ylim=(-0.01, 1.01), xlabel="Nominal level", ylabel="Rejection rate under the null")
    if not rows:
        say_empty(ax)
        return
    half = ks_critical(max(row["n_valid"] for row in rows))
    ax.fill([0, half, 1, 1, 1 - half, 0], [0, 0, 1 - half, 1, 1, half], color=BAND, linewidth=0, zorder=0)
    ax.plot([0, 1], [0, 1], color=INK, linewidth=0.6, zorder=1)
    for index, row in enumerate(rows):
        # Markers take turns, so that curves which coincide can still be seen.
        marks = (_MARKER_GAP * (index + 0.5) / len(rows), _MARKER_GAP)
        levels, shares = _distribution(row["series"].valid("p_value"))
        style = styles[row["test"]]
        line: dict[str, Any] = style.line | {"markersize": 0.65 * style.markersize, "linewidth": 0.9 * style.weight}
        ax.plot(levels, shares, label=plain(row["test"]), markevery=marks, **line)


def _distribution(p_values: Floats) -> tuple[Floats, Floats]:
    """Return the corners of the empirical distribution function, at evenly spread ranks if there are many."""
    ordered, count = np.sort(p_values), len(p_values)
    levels = np.unique(ordered[np.linspace(0, count - 1, min(count, _MOST_POINTS)).round().astype(int)])
    corners = np.column_stack([ordered.searchsorted(levels, "left"), ordered.searchsorted(levels, "right")])
    return np.r_[0, np.repeat(levels, 2), 1], np.r_[0, corners.ravel() / count, 1]
