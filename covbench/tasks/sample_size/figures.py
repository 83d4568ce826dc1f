"""The figure of a search for the smallest n with a given power."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from covbench._words import in_words
from covbench.plotting._curves import Abscissa, draw_curve, power_axis
from covbench.plotting._palette import styles_for
from covbench.plotting._panels import MOST_PANELS, PanelSize, capped, entries, liberal_entry, open_panels, say_empty
from covbench.plotting._results import ADJUSTED, POWER
from covbench.plotting._style import INK, journal_style


@journal_style()
def plot_sample_size_search(table: pd.DataFrame, tried: pd.DataFrame, target: float, adjusted: bool) -> Figure:
    """Draw the powers that the search measured, and drop a line from the target to each test's answer."""
    key, name = ("p_over_n", "p/n") if tried["p_over_n"].notna().any() else ("p", "p")
    lanes, notes = capped(list(tried.groupby(key)), MOST_PANELS)
    computed = set(tried.dropna(subset="power")["test"])
    styles = {test: style for test, style in styles_for(tried["test"]).items() if test in computed}
    # Both tables list the searches in the same order.
    searches = tried[[key, "test"]].drop_duplicates().itertuples(index=False, name=None)
    answers = dict(zip(searches, table.to_dict("records"), strict=False))

    legend = [*entries(styles), (f"target {target:g}", Line2D([], [], color=INK, linewidth=0.6))]
    if not adjusted and (table["verdict"] == "liberal").any():
        legend.append(liberal_entry())
        notes.append("Size is measured only at the n found, or at the largest n tried.")
    if absent := [test for test in dict.fromkeys(tried["test"]) if test not in computed]:
        notes.append(f"No result: {', '.join(absent)}.")
    shape = PanelSize(3.4, 2.4) if len(lanes) == 1 else PanelSize(1.78, 1.7)
    figure, axes = open_panels(None, [in_words({name: value}) for value, _ in lanes], legend, notes, shape)
    for ax, (value, lane) in zip(axes, lanes, strict=True):
        _doubling_axis(lane["n"].min(), lane["n"].max()).apply(ax)
        power_axis(ax, (ADJUSTED if adjusted else POWER).name)
        ax.axhline(target, color=INK, linewidth=0.6, zorder=1)
        if lane["power"].isna().all():
            say_empty(ax)
        for test, points in lane.dropna(subset="power").groupby("test", sort=False):
            answer, style = answers[value, test], styles[test]
            hollow = np.full(len(points), not adjusted and answer["verdict"] == "liberal")
            rates = points[["power", "ci_low", "ci_high"]].to_numpy(float)
            draw_curve(ax, test, style, points["n"].to_numpy(float), rates, hollow, joined=True)
            if not pd.isna(answer["n"]):
                ax.plot([answer["n"]] * 2, [-0.02, target], color=style.color, linewidth=0.8, linestyle=":")
    return figure


def _doubling_axis(smallest: int, largest: int) -> Abscissa:
    """Return an axis over the search's range, without a tick for each step of its bisection."""
    smallest = min(smallest, largest - 1)
    doublings = (2**power for power in range(int(largest).bit_length()))
    return Abscissa("n", [int(smallest), *(n for n in doublings if smallest < n < largest), int(largest)])
