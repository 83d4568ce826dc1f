"""Size and power against n, p or a swept key."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from covbench._errors import InputError, check_choice, check_flag
from covbench.experiment.results.intervals import bradley_band
from covbench.plotting import _panels as panels
from covbench.plotting._curves import Abscissa, draw_curve, power_axis
from covbench.plotting._palette import Style, for_print, styles_for
from covbench.plotting._panels import MOST_PANELS
from covbench.plotting._results import (
    ADJUSTED,
    LANE,
    MEASURES,
    POWER,
    RATIO_KEY,
    SIZE,
    Measure,
    Results,
    Subset,
    SummaryRow,
    absent_tests,
    distinct,
)
from covbench.plotting._style import BAND, INK, journal_style

_MOST_ROWS = 8
_NARROWEST = 1.4  # inches, for a panel in print


def plot_size(dataset: xr.Dataset, *, ax: Axes | None = None) -> Figure:
    """Draw each test's size against n, with 95% intervals.

    A line marks the level α, and the grey band around it is Bradley's range of acceptable sizes, from 0.5α to 1.5α.
    If an interval reaches about 8α, the axis has a square-root scale, which keeps the band readable.

    Parameters
    ----------
    dataset : xarray.Dataset
        The result of `covbench.run` or `covbench.load`, whole or a selection. It needs the scenario ``h0``.
    ax : matplotlib.axes.Axes, optional
        Where to draw, if the dataset needs only one panel. By default a new figure is made.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each p, or each ratio of ``grid.p_over_n``, at each swept value that changes the null. There are
        at most 12.
    """
    return draw_rates(Results.of(dataset), "n", [SIZE], ax)


def plot_power(dataset: xr.Dataset, *, adjusted: bool = False, ax: Axes | None = None) -> Figure:
    """Draw each test's power against n, with 95% intervals.

    A hollow marker is the raw power of a test that is liberal in that cell.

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
        A panel for each p, or each ratio of ``grid.p_over_n``, at each swept value. There are at most 12.
    """
    return draw_rates(Results.of(dataset), "n", [ADJUSTED if check_flag("adjusted", adjusted) else POWER], ax)


def plot_sweep(
    dataset: xr.Dataset, key: str | None = None, *, measure: str | None = None, ax: Axes | None = None
) -> Figure:
    """Draw size, power and size-adjusted power against a swept key, with 95% intervals.

    The panels are read like those of `plot_size` and `plot_power`.

    Parameters
    ----------
    dataset : xarray.Dataset
        The result of `covbench.run` or `covbench.load`, whole or a selection.
    key : str, optional
        What the x axis shows: a swept key such as ``"covariance.rho"``, an entry of ``settings``, or ``"n"`` or
        ``"p"``, which any study has. It may be left out if only one key was swept.
    measure : {"size", "power", "adjusted"}, optional
        The one rate to draw. By default all that the scenarios allow stand side by side. With `ax` the default is
        the power, or the size if there is no ``h1``.
    ax : matplotlib.axes.Axes, optional
        Where to draw, if the dataset needs only one panel. By default a new figure is made.

    Returns
    -------
    matplotlib.figure.Figure
        A row of panels for each combination of n, p and the swept keys, apart from `key`. There are at most 8 rows.
        A single rate has a panel for each combination instead, and at most 12.
    """
    results = Results.of(dataset)
    if key is None:
        keys = sweep_keys(results)
        if len(keys) != 1:
            valid = ", ".join([*results.swept, "n", "p"])
            raise InputError(f"dataset has {len(keys) or 'no'} swept keys. Choose the x axis with key=, from {valid}.")
        key = keys[0]
    key = check_choice("key", {"grid.n": "n", "grid.p": "p"}.get(key, key), [*results.swept, "n", "p"])
    measures = results.measures or [POWER]
    if measure is not None:
        measures = [MEASURES[check_choice("measure", measure, MEASURES)]]
    elif ax is not None and POWER in measures:
        measures = [POWER]
    return draw_rates(results, key, measures, ax)


def sweep_keys(results: Results) -> list[str]:
    """Return the dimensions along which a sweep went, be they its own or n and p."""
    jobs = results.attribute("jobs", [])
    extended = [name for name in "np" if jobs and f"grid.{name}" in jobs[0]["values"] and name in results.dataset.dims]
    return [*results.swept, *extended]


def rate_panels(results: Results, key: str, measures: Sequence[Measure]) -> list[Subset]:
    """Return the rows of each panel, or of each row of panels, of a figure against this key."""
    rows = results.rows_for(*measures)
    if list(measures) == [SIZE] and key not in results.effects:
        rows = results.sizes
    others = [other for other in results.swept if other != key]
    within = {"n": [LANE], "p": ["n"], RATIO_KEY: ["n"]}.get(key, [LANE, "n"])
    parts = results.split(rows, [*others, *within])
    if key == RATIO_KEY and any(_is_ambiguous(part.rows, key) for part in parts):  # a job had several ratios
        return results.split(rows, [*others, "p", "n"])
    widths = distinct(rows, "p")
    if (
        key == "n"
        and len(widths) > 1
        and all("p" in part.place and len(distinct(part.rows, "n")) == 1 for part in parts)
    ):
        paired = results.split(rows, others)  # each n has a p of its own, as in grid.cells
        if not any(_is_ambiguous(part.rows, key) for part in paired):
            return [Subset(part.place | {"p": f"{widths[0]} to {widths[-1]}"}, part.rows) for part in paired]
    return parts


@journal_style()
def draw_rates(
    results: Results,
    key: str,
    measures: Sequence[Measure],
    ax: Axes | None = None,
    parts: Sequence[Subset] | None = None,
    inches: float | None = None,
) -> Figure:
    """Draw one rate in a grid of panels, or several side by side. With `inches`, it is for print at that width."""
    parts = rate_panels(results, key, measures) if parts is None else parts
    panels.check_single(ax, [results.title(part.place) for part in parts])
    side_by_side = len(measures) > 1
    parts, notes = panels.capped(parts, _MOST_ROWS, "rows") if side_by_side else panels.capped(parts, MOST_PANELS)
    rows = [row for part in parts for row in part.rows]
    computed = {row["test"] for row in rows if row["n_valid"]}
    styles = styles_for(results.tests, results.own)
    styles = {test: style for test, style in (for_print(styles) if inches else styles).items() if test in computed}
    abscissas = [Abscissa(key, distinct(part.rows, key), results.name, _jumping_p(part.rows, key)) for part in parts]

    legend = panels.entries(styles, results.name, joined=any(each.joined for each in abscissas))
    if SIZE in measures:
        # In words, since a Greek letter makes the PDF embed a second font, which is slow.
        legend.append(("Bradley's band", Patch(color=BAND, linewidth=0)))
    if POWER in measures and any(map(POWER.flatters, rows)):
        legend.append(panels.liberal_entry())
    if POWER in measures and SIZE not in results.measures:
        notes.append("Without h0, liberal tests cannot be marked.")
    columns = len(measures) if side_by_side else None
    if inches:
        columns = columns_for(len(parts), inches)
        shape = panels.PanelSize.filling(inches, columns)
    else:
        shape = panels.PanelSize(2.9, 2.3) if len(parts) * len(measures) == 1 else panels.PanelSize(1.78, 1.7)
    shape = replace(shape, below=max(each.overhang(shape.width) for each in abscissas))
    shared = {
        key: value for key, value in parts[0].place.items() if all(each.place.get(key) == value for each in parts)
    }
    if inches and len(parts) > 1 and shared:  # said once, which keeps narrow panels' titles to a line
        notes.insert(0, f"{results.title(shared)} in every panel.")
        parts = [Subset({key: part.place[key] for key in part.place if key not in shared}, part.rows) for part in parts]
    titles = [results.title(part.place) for part in parts for _ in measures]
    figure, axes = panels.open_panels(ax, titles, legend, [*absent_tests(rows), *notes], shape, columns)

    unused = iter(axes)
    for part, abscissa in zip(parts, abscissas, strict=True):
        for measure in measures:
            panel, own = next(unused), [row for row in part.rows if row["scenario"] == measure.scenario]
            abscissa.apply(panel)
            if measure == SIZE:
                _size_axis(panel, [row for row in rows if row["scenario"] == "h0"])
                _draw_band(panel, abscissa, part.rows)
            else:
                power_axis(panel, measure.name)
            _draw_tests(panel, abscissa, own, measure, styles)
    return figure


def columns_for(count: int, inches: float) -> int:
    """Return the columns that so many panels get in a figure of this width: as many as fit, and evenly filled."""
    most = max(int((inches - 0.5) / _NARROWEST), 1)
    return math.ceil(count / math.ceil(count / most))


def _jumping_p(rows: list[SummaryRow], key: str) -> list[int]:
    """Return the p of each n along an axis of n, unless p is constant or grows with it."""
    widths = list(dict(sorted((row["n"], row["p"]) for row in rows)).values())
    return widths if key == "n" and widths != sorted(widths) else []


def _is_ambiguous(rows: list[SummaryRow], key: str) -> bool:
    return len({(row[key], row["scenario"], row["test"]) for row in rows}) < len(rows)


def _draw_tests(
    ax: Axes, abscissa: Abscissa, rows: list[SummaryRow], measure: Measure, styles: dict[str, Style]
) -> None:
    known = {(row["test"], row[abscissa.key]): row for row in rows if not math.isnan(row[measure.columns[0]])}
    if not known:
        panels.say_empty(ax)
        return
    shifts = abscissa.shifts(len(styles), panels.width_of(ax), steep=measure != SIZE)
    for (test, style), shift in zip(styles.items(), shifts, strict=True):
        along = [known.get((test, value)) for value in abscissa.values]
        if any(along):
            rates = np.array([[row[column] if row else np.nan for column in measure.columns] for row in along])
            hollow = [row is not None and measure.flatters(row) for row in along]
            draw_curve(ax, test, style, abscissa.positions, rates, hollow, joined=abscissa.joined, shift=shift)


def _size_axis(ax: Axes, rows: list[SummaryRow]) -> None:
    """Give all size panels one scale, which keeps the band readable beside a test that is far too liberal."""
    alpha = max(row["alpha"] for row in rows)
    top = min(max([2 * alpha, *(row["ci_high"] for row in rows if row["n_valid"])]), 1) * 1.04
    if top > 8 * alpha:
        ax.set_yscale("function", functions=(lambda y: np.sign(y) * np.sqrt(np.abs(y)), lambda y: y * np.abs(y)))
        ticks = [tick for tick in MaxNLocator(5, steps=[1, 2, 2.5, 5]).tick_values(0, top) if tick > 2 * alpha]
        ticks, name = [0, *[alpha] * (alpha > top / 150), *ticks], "Size (square-root scale)"
    else:
        ticks, name = list(MaxNLocator(4, steps=[1, 2, 5]).tick_values(0, top)), "Size"
    ticks = [tick for tick in ticks if tick <= top]
    labels = [f"{tick:.3g}" for tick in ticks]
    # Longer numbers would run into the label of the axis.
    ax.set_yticks(ticks, [label.removeprefix("0") or "0" for label in labels] if max(map(len, labels)) > 4 else labels)
    ax.set(ylim=(0, top), ylabel=name)


def _draw_band(ax: Axes, abscissa: Abscissa, rows: list[SummaryRow]) -> None:
    at_value = {row[abscissa.key]: row["alpha"] for row in rows}
    x, alpha = abscissa.positions, np.array([at_value[value] for value in abscissa.values])
    if not abscissa.joined:
        x, alpha = np.add.outer(x, [-0.5, 0.5]).ravel(), np.repeat(alpha, 2)
    elif np.ptp(alpha) == 0:
        x, alpha = np.array(ax.get_xlim()), alpha[:2]
    ax.fill_between(x, *bradley_band(alpha), color=BAND, linewidth=0, zorder=0)
    ax.plot(x, alpha, color=INK, linewidth=0.6, zorder=1)
