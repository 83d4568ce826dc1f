"""Lay out panels, a legend and a footnote by arithmetic, which is several times faster than a layout engine."""

import math
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path

from covbench._errors import InputError
from covbench.plotting._palette import Style
from covbench.plotting._style import INK, axes_or_new, new_figure, plain

T = TypeVar("T")
LegendEntry = tuple[str, Artist]  # a line of the legend

MOST_PANELS = 12
# In inches. Three panels make the 7.2 of a journal's page.
_LEFT, _RIGHT, _BELOW, _ABOVE, _LINE = 0.56, 0.08, 0.48, 0.12, 0.14
_BETWEEN, _SLACK = 0.1, 0.03
_HANDLE = 0.58  # a legend's sample line, with the space around it
_TITLE_SIZE, _LEGEND_SIZE, _NOTE_SIZE = 8.5, 8, 7
_LONGEST = 120  # characters of a label or title


@dataclass(frozen=True)
class PanelSize:
    """The size of a panel, and any extra room for its tick labels and beside the last column, in inches."""

    width: float = 1.8
    height: float = 1.7
    below: float = 0.0
    right: float = 0.0
    shares_y: bool = False  # then only the first column has room for the numbers and the label

    @staticmethod
    def filling(inches: float, columns: int) -> "PanelSize":
        """Return the size of panels that share their y axis, and fill a figure of exactly this width."""
        width = (inches - _LEFT - _RIGHT - (columns - 1) * _BETWEEN) / columns - _SLACK
        return PanelSize(width, min(max(0.8 * width, 1.15), 2.1), shares_y=True)


def capped(parts: Sequence[T], most: int, noun: str = "panels") -> tuple[list[T], list[str]]:
    """Return at most so many parts, evenly spread from first to last, and a note if some are left out."""
    if len(parts) <= most:
        return list(parts), []
    chosen = np.linspace(0, len(parts) - 1, most).round().astype(int)
    return [parts[index] for index in chosen], [
        f"Showing {most} of {len(parts)} {noun}; select the others to see them."
    ]


def check_single(ax: Axes | None, titles: Sequence[str]) -> None:
    """Refuse an `ax` that is none, or that would have to hold several panels."""
    if ax is not None and not isinstance(ax, Axes):
        raise InputError(f"ax must be one Matplotlib Axes, not {type(ax).__name__}. Pass other options by keyword.")
    if ax is not None and len(titles) > 1:
        raise InputError(
            f"ax holds one panel, but this dataset needs {len(titles)} ({titles[0]}; {titles[1]}"
            f"{'; ...' * (len(titles) > 2)}). Choose one with dataset.sel(...), or leave ax out."
        )


def open_panels(
    ax: Axes | None,
    titles: Sequence[str],
    legend: Sequence[LegendEntry],
    notes: Sequence[str],
    shape: PanelSize,
    columns: int | None = None,
) -> tuple[Figure, list[Axes]]:
    """Return titled axes with their legend: the user's `ax`, or a new figure's. Texts are given unescaped."""
    handles, labels = [handle for _, handle in legend], [wrapped(label, 2.7, _LEGEND_SIZE) for label, _ in legend]
    if ax is not None:
        check_single(ax, titles)
        ax.set_title(wrapped(titles[0], width_of(ax), _TITLE_SIZE))
        if legend:
            ax.legend(handles, labels, handlelength=2.6)
        return axes_or_new(ax)[0], [ax]
    columns = columns or (2 if len(titles) == 4 else min(len(titles), 3))
    rows = math.ceil(len(titles) / columns)
    gap = _BETWEEN if shape.shares_y else _LEFT
    titles = [wrapped(title, shape.width + min(gap / 2, 0.2), _TITLE_SIZE) for title in titles]
    above = _ABOVE + _LINE * max(title.count("\n") + 1 for title in titles)
    step_x, step_y = gap + shape.width + _SLACK, above + shape.height + _BELOW + shape.below
    width = columns * step_x + _LEFT - gap + _RIGHT + shape.right
    legend_columns, legend_height = _legend_shape(labels, width)
    note = wrapped(" ".join(notes), width - 0.3, _NOTE_SIZE, longest=1000)
    footer = legend_height + (0.125 * (note.count("\n") + 1) + 0.06 if note else 0)
    height = rows * step_y + footer
    figure = new_figure(width, height, layout="none")
    axes = []
    for index, title in enumerate(titles):
        row, column = divmod(index, columns)
        left, bottom = column * step_x + _LEFT, height - row * step_y - above - shape.height
        panel = figure.add_axes((left / width, bottom / height, shape.width / width, shape.height / height))
        # Given positions spare Matplotlib measuring every tick label at every drawing.
        panel.set_title(title, y=1, fontsize=_TITLE_SIZE)
        panel.xaxis.set_label_coords(0.5, -(0.26 + shape.below) / shape.height)
        panel.yaxis.set_label_coords(-0.39 / shape.width, 0.5)
        if shape.shares_y and column:
            panel.tick_params(labelleft=False)
            panel.yaxis.label.set_visible(False)
        axes.append(panel)
    if legend:
        figure.legend(
            handles,
            labels,
            loc="upper center",
            bbox_to_anchor=(0.5, footer / height),
            ncols=legend_columns,
            handlelength=2.6,
            columnspacing=1.4,
            borderaxespad=0,
            fontsize=_LEGEND_SIZE,
        )
    if note:
        figure.text(0.5, 0.05 / height, note, ha="center", va="bottom", fontsize=_NOTE_SIZE, color="#555555")
    return figure, axes


def entries(styles: dict[str, Style], name: Callable[[str], str] = str, *, joined: bool = True) -> list[LegendEntry]:
    """Return the legend's line for each test."""
    unjoined: dict[str, Any] = {} if joined else {"linestyle": "none"}
    return [(name(label), Line2D([], [], **style.line | unjoined)) for label, style in styles.items()]


def liberal_entry() -> LegendEntry:
    """Return the legend's line for hollow markers."""
    return "liberal: power is inflated", Line2D(
        [], [], color=INK, marker="o", markerfacecolor="white", linestyle="none"
    )


def say_empty(ax: Axes) -> None:
    """Explain a panel that has nothing to show."""
    ax.text(0.5, 0.6, "no result", transform=ax.transAxes, ha="center", color="#555555")


def wrapped(text: str, inches: float, size: float, longest: int = _LONGEST) -> str:
    """Return users' text ready for Matplotlib, in lines that fit a width."""
    if _has_mathematics(plain(text)):  # a break could fall inside it
        return plain(text)
    text = shortened(text, longest)
    lines, characters = [plain(text)], len(text)
    while characters > 4 and (widest := max(text_width(line, size) for line in lines)) > inches:
        characters = min(int(characters * inches / widest), characters - 1)
        # A line breaks after an equals sign only if a word would otherwise be cut.
        joined = text.replace(" = ", "\0=\0")
        joined = joined if max(map(len, joined.split())) <= characters else text.replace(" = ", "\0= ")
        pieces = textwrap.wrap(joined, max(characters, 4), break_on_hyphens=False)
        lines = [plain(piece.replace("\0", " ")) for piece in pieces]
    return "\n".join(lines)


def shortened(text: str, longest: int) -> str:
    """Cut the middle out of a long text, since labels tend to differ at their ends."""
    return text if len(text) <= longest else f"{text[: longest // 2]}…{text[-((longest - 1) // 2) :]}"


def text_width(text: str, size: float) -> float:
    """Return the width of the longest line of a text, in inches."""
    font = FontProperties(size=size)
    measure = text_to_path.get_text_width_height_descent
    return max(measure(line, font, _has_mathematics(line))[0] for line in text.split("\n")) / 72


def _has_mathematics(drawn: str) -> bool:
    return drawn.count("$") > drawn.count(r"\$")


def width_of(ax: Axes) -> float:
    """Return the width of a panel in inches."""
    return ax.bbox.width / ax.figure.dpi


def _legend_shape(labels: Sequence[str], width: float) -> tuple[int, float]:
    """Return the columns that give the lowest legend within this width, and its height."""
    if not labels:
        return 0, 0.0
    widths = np.array([text_width(label, _LEGEND_SIZE) + _HANDLE for label in labels])
    heights = np.array([_LINE * (label.count("\n") + 1) + 0.035 for label in labels])
    shapes = [
        (max(column.sum() for column in np.array_split(heights, count)), count)
        for count in range(1, min(len(labels), 6) + 1)
        if count == 1 or sum(column.max() for column in np.array_split(widths, count)) <= width
    ]
    height, count = min(shapes)
    return count, float(height) + 0.1
