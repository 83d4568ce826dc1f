"""The heat maps of the atlas: a row for each test, and a panel for each law."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from covbench.plotting._style import INK, journal_style, new_figure, plain

_LAWS = {
    "gaussian": "Gaussian",
    "heavy-tailed": "Heavy-tailed\nindependent t(8)",
    "elliptical": "Elliptical\nmultivariate t(8)",
    "skewed": "Skewed\nlog-normal",
    "correlated": "Gaussian, all\ncorrelations 0.5",
}
# From white to the worst, each is darker than the last, so that they differ in greyscale and to the colour-blind.
_VERDICTS = {"conservative": "#74B9E7", "holds": "#FFFFFF", "unresolved": "#F7EE8A", "liberal": "#E0702A"}
_FAR_TOO_LIBERAL = "#701A12"
_NO_ANSWER = "#CFCFCF"

Painter = Callable[[dict[str, Any]], tuple[Any, str]]


@journal_style()
def plot_atlas_sizes(rows: pd.DataFrame, alpha: float) -> Figure:
    """Draw one hypothesis's sizes, coloured by verdict."""

    def paint(row: dict[str, Any]) -> tuple[Any, str]:
        colour = _FAR_TOO_LIBERAL if row["ci_low"] > 4 * alpha else _VERDICTS[row["verdict"]]
        return colour, f"{100 * row['rejection_rate']:.{1 if row['rejection_rate'] < 0.0995 else 0}f}"

    figure = _heat_map(rows[rows["alternative"] == "none"], paint, 0.42)
    figure.suptitle(f"Size of the {_family(rows)} tests, in percent, at a nominal {100 * alpha:g}%")
    key = _VERDICTS | {f"clearly above {400 * alpha:g}%": _FAR_TOO_LIBERAL, "not applicable": _NO_ANSWER}
    handles = [Patch(facecolor=colour, edgecolor=INK, linewidth=0.4, label=name) for name, colour in key.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(key), columnspacing=1.2)
    return figure


@journal_style()
def plot_atlas_powers(rows: pd.DataFrame) -> Figure:
    """Draw one hypothesis's size-adjusted powers, with a star where the test itself is liberal."""

    def paint(row: dict[str, Any]) -> tuple[Any, str]:
        power = row["size_adjusted_power"]
        if np.isnan(power):
            return _NO_ANSWER, ""
        return colormaps["Blues"](0.9 * power), f"{100 * power:.0f}{'*' * (row['verdict'] == 'liberal')}"

    figure = _heat_map(rows[rows["alternative"] != "none"], paint, 0.27)
    figure.suptitle(f"Size-adjusted power of the {_family(rows)} tests, in percent")
    figure.supxlabel(
        "* Liberal here: this power needs a critical value that the test does not give. Grey: not applicable."
    )
    return figure


def _family(rows: pd.DataFrame) -> str:
    return str(rows["hypothesis"].iloc[0]).replace("two_", "two-").replace("_", " ")


def _heat_map(rows: pd.DataFrame, paint: Painter, cell_width: float) -> Figure:
    tests = list(dict.fromkeys(rows["test"]))
    laws = list(dict.fromkeys(rows["law"]))
    columns = list(dict.fromkeys(zip(rows["n"], rows["p"], rows["alternative"], strict=True)))
    margin = 0.4 + 0.065 * max(map(len, tests))
    figure = new_figure(max(margin + len(laws) * (cell_width * len(columns) + 0.1), 7), 1.9 + 0.22 * len(tests))
    for ax, law in zip(figure.subplots(1, len(laws), sharey=True, squeeze=False)[0], laws, strict=True):
        colours = np.full((len(tests), len(columns), 4), to_rgba(_NO_ANSWER))
        for row in rows[(rows["law"] == law) & (rows["n_valid"] > 0)].to_dict("records"):
            y, x = tests.index(row["test"]), columns.index((row["n"], row["p"], row["alternative"]))
            colour, text = paint(row)
            colours[y, x] = to_rgba(colour)
            ink = "white" if colours[y, x, :3].mean() < 0.5 else INK
            ax.text(x + 0.5, y + 0.5, text, ha="center", va="center", fontsize=7, color=ink, in_layout=False)
        ax.pcolormesh(colours, edgecolors="#CCCCCC", linewidth=0.3)
        ax.set(title=_LAWS[law], ylim=(len(tests), 0))
        ax.set_yticks(np.arange(len(tests)) + 0.5, [plain(test) for test in tests])
        _label_columns(ax, columns)
    return figure


def _label_columns(ax: Axes, columns: list[tuple[int, int, str]]) -> None:
    shapes = list(dict.fromkeys((n, p) for n, p, _ in columns))
    width = len(columns) // len(shapes)
    names = [f"n={n}\np={p}" for n, p in shapes]
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
    ax.tick_params(axis="x", labelsize=7)
    if width == 1:
        ax.set_xticks(np.arange(len(shapes)) + 0.5, names)
        return
    ax.set_xticks(np.arange(len(columns)) + 0.5, [alternative for *_, alternative in columns], rotation=90)
    for index, name in enumerate(names):
        ax.text((index + 0.5) * width, -0.15, name.replace("\n", " "), ha="center", va="bottom", fontsize=7)
        if index:
            ax.axvline(index * width, color=INK, linewidth=0.6)
    ax.set_title(ax.get_title().replace("\n", ": "), pad=14)
