"""The figures of an analysis."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from covbench._arrays import Floats, centred, unit_columns
from covbench._words import clipped, in_prose
from covbench.effects._entries import upper_products
from covbench.experiment.results.intervals import bradley_band, verdict
from covbench.plotting._matrices import plot_matrix, plot_spectrum
from covbench.plotting._style import ACCENT, BAND, BLUE, INK, journal_style, new_figure, plain
from covbench.tasks.analyze.checks import Checks
from covbench.tasks.analyze.compute import Analysis
from covbench.tasks.analyze.entries import MOST_COLUMNS
from covbench.tasks.analyze.rows import ResultRow
from covbench.tasks.analyze.words import called

_MOST_SPECTRA = 6
_MOST_VARIABLES = 20  # in a picture of a matrix
_MOST_MATRICES = 5
_MOST_ELLIPSES = 6
_MOST_POINTS = 300  # of a group in a panel
# Okabe and Ito's colours, each with a line and a marker of its own.
_GROUP_STYLES = [
    (BLUE, "-", "o"), (ACCENT, "--", "s"), ("#009E73", "-.", "^"), ("#CC79A7", ":", "D"), (INK, (0, (5, 1)), "v"),
]  # fmt: skip


def analysis_figures(analysis: Analysis, checks: Sequence[Checks]) -> Iterator[tuple[str, Figure, str]]:
    """Yield the name, the figure and the caption of each figure that suits an analysis."""
    problem, pairs = analysis.problem, analysis.differences.pairs
    if problem.p > 1:
        compared = pairs[0].places if pairs else (0, 1)[: len(problem.samples)]
        places = sorted([*compared, *(i for i in range(len(problem.samples)) if i not in compared)][:_MOST_MATRICES])
        groups = {problem.names[place]: problem.raw[place] for place in places}
        names = [problem.names[place] for place in compared]
        striking = _striking_pairs([problem.raw[place] for place in compared])
        chosen = sorted(list(dict.fromkeys(striking.ravel().tolist()))[:_MOST_VARIABLES])
        why = "are largest" if len(names) == 1 else f"differ most between {in_prose([*map(called, names)])}"
        some = f" Only {len(groups)} of the groups are drawn." * (len(groups) < len(problem.samples))
        selection = (
            f" These are the {len(chosen)} of {problem.p:,} variables whose correlations {why}. Chosen so, they look "
            "striking even by chance."
        ) * (len(chosen) < problem.p)
        figure = plot_correlations(
            {name: rows[:, chosen] for name, rows in groups.items()}, names, [problem.columns[i] for i in chosen]
        )
        yield "correlations", figure, f"Correlation matrices. Grey marks a constant column.{selection}{some}"
        selection = f" These are the pairs of variables whose correlations {why}." * (len(striking) > _MOST_ELLIPSES)
        figure = plot_ellipses(groups, striking[:_MOST_ELLIPSES], problem.columns)
        caption = "Covariance ellipses about each sample's own mean. One would hold 95% of Gaussian rows."
        yield "ellipses", figure, caption + selection + some
    if measured := [row for row in analysis.rows if row.replicates]:
        caption = (
            "Size of each plain test, with the 95% interval of the simulation. The band runs from half of alpha to one "
            "and a half times it; an orange diamond marks a liberal test."
        )
        yield "sizes", plot_sizes(measured, analysis.settings.alpha), caption
    varying = [each for each in checks if each.rank][:_MOST_SPECTRA]
    some = f" in the first {len(varying)} groups" * (len(varying) < len(checks))
    caption = f"Eigenvalues of the correlation matrix{some}. Uncorrelated columns would fill the grey range."
    yield "spectrum", plot_spectra(varying), caption


def _striking_pairs(groups: Sequence[Floats]) -> NDArray[np.intp]:
    """Return the pairs of columns whose correlations differ most between two groups, or are largest in one."""
    first, *second = (len(rows) * upper_products(_unit(rows[:, :MOST_COLUMNS])[None], 1)[0] for rows in groups)
    sizes = np.abs(first - sum(second))
    most = np.argpartition(-sizes, min(len(sizes), _MOST_VARIABLES**2) - 1)[: _MOST_VARIABLES**2]
    pairs = np.column_stack(np.triu_indices(min(groups[0].shape[1], MOST_COLUMNS), 1))
    return pairs[most[np.argsort(-sizes[most])]]


def _unit(rows: Floats) -> Floats:
    return unit_columns(centred(rows))


@journal_style()
def plot_correlations(groups: Mapping[str, Floats], compared: Sequence[str], labels: Sequence[str]) -> Figure:
    """Draw each group's correlation matrix, and the difference between the two that are `compared`."""
    units = {name: np.where(np.ptp(rows, axis=0) > 0, _unit(rows), np.nan) for name, rows in groups.items()}
    matrices = {name: np.clip(unit.T @ unit, -1, 1) for name, unit in units.items()}
    panels = [(clipped(called(name), 28), matrix, 1.0) for name, matrix in matrices.items()]
    if len(compared) == 2:
        first, second = (matrices[name] for name in compared)
        limit = max(float(np.nanmax(np.abs(second - first), initial=0)), 0.2)
        panels.append((" − ".join(clipped(called(name), 14) for name in reversed(compared)), second - first, limit))
    across = min(len(panels), 2 if len(labels) > 10 or len(panels) == 4 else 3)
    down, side = math.ceil(len(panels) / across), 1.5 + 0.06 * len(labels)
    margin = 0.25 + 0.055 * min(max(map(len, labels)), 20)
    figure = new_figure(across * (side + 0.8) + margin + 0.4 * (across == 1), down * (side + 0.35 + margin))
    for place, (title, matrix, limit) in enumerate(panels):
        ax = figure.add_subplot(down, across, place + 1)
        plot_matrix(matrix, ax=ax, labels=labels, title=title, limit=limit)
        ax.tick_params(labelleft=place % across == 0, labelsize=7, length=0)
    return figure


@journal_style()
def plot_ellipses(groups: Mapping[str, Floats], pairs: NDArray[np.intp], columns: Sequence[str]) -> Figure:
    """Draw each group's centred rows and covariance ellipse, in a panel for each pair of columns."""
    across = min(len(pairs), 3)
    down = math.ceil(len(pairs) / across)
    figure = new_figure(max(2.4 * across, 3.4), 2.2 * down + 0.4)
    angles = np.linspace(0, 2 * np.pi, 101)
    circle = math.sqrt(-2 * math.log(0.05)) * np.array([np.cos(angles), np.sin(angles)])
    for place, pair in enumerate(pairs.tolist(), 1):
        ax = figure.add_subplot(down, across, place)
        for (name, rows), (colour, line, marker) in zip(groups.items(), _GROUP_STYLES, strict=False):
            points = centred(rows[:, pair])
            shown = points[:: math.ceil(len(points) / _MOST_POINTS)]
            ax.plot(*shown.T, marker, color=colour, markersize=2, markeredgewidth=0, alpha=0.4)
            values, vectors = np.linalg.eigh(np.cov(points.T))
            outline = vectors * np.sqrt(np.maximum(values, 0)) @ circle
            ax.plot(*outline, color=colour, linestyle=line, label=plain(clipped(called(name), 24)), zorder=3)
        ax.set(xlabel=plain(clipped(columns[pair[0]], 28)), ylabel=plain(clipped(columns[pair[1]], 28)))
        ax.locator_params(nbins=4)
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=min(len(groups), across + 1))
    return figure


@journal_style()
def plot_sizes(rows: Sequence[ResultRow], alpha: float) -> Figure:
    """Draw each plain test's size and its interval against Bradley's band."""
    figure = new_figure(5.2, 0.8 + 0.2 * len(rows))
    ax = figure.add_subplot()
    ax.axvspan(*bradley_band(alpha), color=BAND, linewidth=0)
    ax.axvline(alpha, color=INK, linewidth=0.7)
    for place, row in enumerate(rows):
        colour, marker = (ACCENT, "D") if verdict(row.size, alpha) == "liberal" else (BLUE, "o")
        ax.plot([row.size.low, row.size.high], [place, place], color=colour)
        ax.plot(row.size.rate, place, color=colour, marker=marker, clip_on=False)
    # Linear through the band and logarithmic beyond, so that a size of 1 does not squash the rest.
    ax.set_xscale("symlog", linthresh=2 * alpha, linscale=1)
    ticks = [0, *(tick for tick in (alpha, 2 * alpha) if tick < 1), *(t for t in (0.2, 0.5, 1) if t > 3 * alpha)]
    ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.set_yticks(range(len(rows)), [plain(row.label) for row in rows])
    ax.set(xlim=(0, 1), ylim=(len(rows) - 0.4, -0.6), xlabel="Rejection rate under the null")
    return figure


@journal_style()
def plot_spectra(samples: Sequence[Checks]) -> Figure:
    """Draw each sample's eigenvalues in a panel of its own."""
    across = 2 if len(samples) == 4 else min(len(samples), 3)
    down = math.ceil(len(samples) / across)
    figure = new_figure(max(2.4 * across, 3.6), 2.4 * down)
    for place, each in enumerate(samples, 1):
        values = each.spectrum["eigenvalues"].copy()
        values[each.rank :] = 0  # mere rounding, which would stretch a logarithmic axis
        title = clipped(each.name, 28)
        spectrum, spread = each.spectrum | {"eigenvalues": values}, values[0] > 30 * values[each.rank - 1]
        plot_spectrum(spectrum, ax=figure.add_subplot(down, across, place), log=bool(spread), title=title)
    return figure
