"""Run time against n and against p."""

import math

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter, NullLocator, StrMethodFormatter

from covbench.plotting._palette import Style, styles_for
from covbench.plotting._style import journal_style, new_figure, plain

_MOST_TICKS = 8
_LEGEND_CHARACTERS = 105  # about what fits across the figure


@journal_style()
def plot_timing(table: pd.DataFrame, title: str) -> Figure:
    """Draw the time against n at one p, and against p at one n; an axis with one value gets no panel."""
    timed = table.dropna(subset="seconds")
    styles = styles_for(timed["test"])
    columns = min(max(_LEGEND_CHARACTERS // (max(map(len, styles)) + 8), 1), len(styles))
    figure = new_figure(7.2, 3.1 + 0.17 * math.ceil(len(styles) / columns))
    along = [name for name in ("n", "p") if timed[name].nunique() > 1] or ["n"]
    for ax, x in zip(figure.subplots(1, len(along), sharey=True, squeeze=False)[0], along, strict=True):
        rows, place = _section(timed, x)
        _draw(ax, rows, x, styles)
        ax.set_title(f"Against {x}, {place}", loc="left")
    first = figure.axes[0]
    first.set_ylabel("Time of one call")
    low, high = first.get_ylim()
    first.set_ylim(low, max(high, 5 * low))
    first.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
    first.yaxis.set_major_formatter(EngFormatter("s"))
    first.yaxis.set_minor_formatter(NullFormatter())
    handles = [Line2D([], [], **style.line) for style in styles.values()]
    figure.legend(handles, [plain(label) for label in styles], loc="outside lower center", ncols=columns)
    figure.suptitle(plain(title))
    return figure


def _section(timed: pd.DataFrame, x: str) -> tuple[pd.DataFrame, str]:
    """Return the cells at the value of the other axis that gives the most tests a curve; the largest of equals."""
    other = "p" if x == "n" else "n"
    held = {other: timed[other]}
    if timed[x].nunique() > 1 and timed.groupby(other)[x].nunique().max() == 1:  # p grows with n
        held = {"p/n": (timed["p"] / timed["n"]).round(2)}
    ((name, values),) = held.items()
    points = timed.groupby([values, "test"]).size()
    *_, value = max(((each > 1).sum(), len(each), value) for value, each in points.groupby(level=0))
    return timed[values == value], f"at {name} = {value:,}"


def _draw(ax: Axes, rows: pd.DataFrame, x: str, styles: dict[str, Style]) -> None:
    for test, curve in rows.sort_values(x).groupby("test", sort=False):
        ax.plot(curve[x], curve["seconds"], **styles[str(test)].line)
    ax.set(xscale="log", yscale="log", xlabel={"n": "Sample size n", "p": "Dimension p"}[x])
    if rows[x].nunique() <= _MOST_TICKS:
        ax.set_xticks(sorted(rows[x].unique()))
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    ax.xaxis.set_minor_locator(NullLocator())
    ax.grid(axis="y", color="0.92", linewidth=0.6)
