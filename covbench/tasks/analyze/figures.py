"""The figures and the report of an analysis."""

import math
from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from covbench._words import clipped
from covbench.experiment.results.intervals import bradley_band, verdict
from covbench.plotting._matrices import plot_spectrum
from covbench.plotting._style import ACCENT, BAND, BLUE, INK, journal_style, new_figure, plain, save_figure
from covbench.tasks._shared.page import embedded, write_page
from covbench.tasks.analyze import words as text
from covbench.tasks.analyze.checks import Checks
from covbench.tasks.analyze.compute import Analysis
from covbench.tasks.analyze.rows import ResultRow

_MOST_SPECTRA = 6


def write_report(
    folder: Path, analysis: Analysis, checks: list[Checks], reading: Sequence[str], source: str, command: str
) -> list[str]:
    """Write `report.html` and its figures, and return the names of the files."""
    alpha = analysis.settings.alpha
    measured = [row for row in analysis.rows if row.replicates]
    varying = [each for each in checks if each.rank][:_MOST_SPECTRA]
    figures = {"spectrum": plot_spectra(varying)} | ({"sizes": plot_sizes(measured, alpha)} if measured else {})
    saved = {name: save_figure(figure, folder / name) for name, figure in figures.items()}
    write_page(
        folder / "report.html",
        "analyze/report.html",
        analysis=analysis,
        text=text,
        source=source,
        command=command,
        reading=reading,
        checks=checks,
        spectra_shown=len(varying),
        headers=[*text.TEST_HEADERS, "statistic"],
        rows=[[*text.row_cells(row, alpha), text.number(row.stat, ".4g")] for row in analysis.rows if row.has_answer],
        pictures={name: embedded(paths[0]) for name, paths in saved.items()},
    )
    return ["report.html", *(path.name for paths in saved.values() for path in paths)]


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
