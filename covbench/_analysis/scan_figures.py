"""The figure of a block scan."""

import string
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter, StrMethodFormatter

from covbench._arrays import Floats
from covbench.plotting._style import ACCENT, BLUE, INK, add_note, journal_style, new_figure, plain

_LINEAR_UP_TO = 40  # beyond this, a few huge values would flatten the part of the axis where decisions are made
_MOST_VECTOR_POINTS = 10_000
_GREY = "#999999"


@journal_style()
def plot_scans(scans: Mapping[str, pd.DataFrame], alpha: float, title: str, note: str) -> Figure:
    """Draw the paper's Figure 6 for each named scan: −log₁₀ p by block, and the values adjusted by BH and BY."""
    figure = new_figure(7.2, 0.7 + 2.5 * len(scans) + 0.15 * len(note.splitlines()))
    rows = figure.subplots(len(scans), 2, width_ratios=[3, 2], sharey="row", squeeze=False)
    letters = iter(string.ascii_lowercase)
    for (name, results), (by_block, adjusted) in zip(scans.items(), rows, strict=True):
        _draw_scan(by_block, adjusted, results, alpha)
        by_block.set_title(f"({next(letters)}) {name}", loc="left")
        adjusted.set_title(f"({next(letters)}) Adjusted by BH and BY", loc="left")
    figure.suptitle(plain(title), wrap=True)
    add_note(figure, note)
    return figure


def _draw_scan(by_block: Axes, adjusted: Axes, results: pd.DataFrame, alpha: float) -> None:
    tested = results[results["p_value"].notna()]
    threshold = -np.log10(alpha / len(tested))
    heights = _minus_log(tested["p_value"], np.inf)
    top = np.max(heights[np.isfinite(heights)], initial=threshold)
    ceiling = 1.1 * top  # where p-values that underflow to zero are drawn
    _scale(by_block, ceiling if np.isinf(heights).any() else top)
    _draw_blocks(by_block, tested, alpha, ceiling)
    by_block.set(xlim=(0.5 - 0.01 * len(results), 0.5 + 1.01 * len(results)), xlabel="Block")
    by_block.set_ylabel("−log₁₀ p" + " (square-root scale)" * (by_block.get_yscale() != "linear"))
    _draw_adjusted(adjusted, tested, alpha, ceiling)


def _minus_log(p_values: pd.Series, ceiling: float) -> Floats:
    with np.errstate(divide="ignore"):
        return np.minimum(-np.log10(p_values.to_numpy()), ceiling)


def _scale(ax: Axes, top: float) -> None:
    """Set the vertical axis, with room for a legend above the highest point."""
    if top <= _LINEAR_UP_TO:
        ax.set_ylim(0, 1.3 * top)
        return
    ax.set_yscale("function", functions=(lambda y: np.sqrt(np.maximum(y, 0)), np.square))
    ax.set_yticks([0, 2, 5, 10, 20, 50, 100, 200, 300])
    ax.set_ylim(0, 1.7 * top)


def _draw_blocks(ax: Axes, tested: pd.DataFrame, alpha: float, ceiling: float) -> None:
    m, rejected, zero = len(tested), tested["p_bonferroni"] <= alpha, tested["p_value"] == 0
    size = 4 if m < 100 else 2.6 if m < 2000 else 2
    for rows, style in (
        (tested[~rejected], {"color": _GREY, "markersize": size, "rasterized": m > _MOST_VECTOR_POINTS}),
        (tested[rejected & ~zero], {"color": INK, "markersize": size + 1}),
        (tested[zero], {"color": INK, "marker": "^", "markersize": 5, "label": "p underflows to 0"}),
    ):
        if len(rows):
            heights = _minus_log(rows["p_value"], ceiling)
            ax.plot(rows["block"], heights, linestyle="", markeredgewidth=0, clip_on=False, **{"marker": "o"} | style)
    label = f"Bonferroni, {alpha:g}/{m:,}: {rejected.sum():,} rejected"
    ax.axhline(-np.log10(alpha / m), color=INK, linestyle="--", linewidth=0.8, label=label)
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    ax.legend(loc="upper right", borderaxespad=0)


def _draw_adjusted(ax: Axes, tested: pd.DataFrame, alpha: float, ceiling: float) -> None:
    ranked = tested.sort_values("p_value")
    ranks = np.arange(1, len(ranked) + 1)
    marked = np.unique(np.geomspace(1, len(ranks), 16).round().astype(int) - 1).tolist()
    for column, name, color, marker in (("p_bh", "BH", BLUE, "o"), ("p_by", "BY", ACCENT, "s")):
        count = int((ranked[column] <= alpha).sum())
        ax.plot(
            ranks,
            _minus_log(ranked[column], ceiling),
            color=color,
            linewidth=1,
            marker=marker,
            markersize=2.6,
            markevery=marked,
            clip_on=False,
            label=f"{name}: {count:,} rejected",
        )
    ax.axhline(-np.log10(alpha), color=INK, linestyle=":", linewidth=0.8, label=f"Level {alpha:g}")
    ax.set(xscale="log", xlim=(0.85, max(1.05 * len(ranks), 10)), xlabel="Rank of the block")
    ax.set_ylabel("−log₁₀ adjusted p")
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.tick_params(labelleft=True)
    ax.legend(loc="upper right", borderaxespad=0)
