"""The paper's Figures 1, 4 and 5."""

import math
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MultipleLocator
from scipy import special

from covbench._arrays import Floats
from covbench.experiment.results.summary import summarize
from covbench.plotting._calibration import plot_calibration
from covbench.plotting._matrices import plot_matrix
from covbench.plotting._palette import cited, styles_for
from covbench.plotting._panels import entries
from covbench.plotting._rates import plot_power
from covbench.plotting._style import ACCENT, BAND, BLUE, INK, add_note, journal_style, new_figure

_WIDTH = 7.2
_NULL_RATE = "Null rejection rate"


@journal_style()
def plot_departures(matrices: Mapping[str, Floats], norms: pd.DataFrame) -> Figure:
    """Draw Figure 1: a sparse and a dense departure from the identity, and their norms."""
    figure = new_figure(_WIDTH, 2.45)
    sparse, dense, bars = figure.subplots(1, 3, width_ratios=[1, 1, 1.35])
    plot_matrix(matrices["sparse"], ax=sparse, limit=1, colorbar=False)
    plot_matrix(matrices["dense"], ax=dense, limit=1)
    sparse.set_title(f"(a) Sparse: one ρ = {matrices['sparse'][0, 1]:.3g}", loc="left")
    dense.set_title(f"(b) Dense: all ρ = {matrices['dense'][0, 1]:.3g}", loc="left")
    for ax in (sparse, dense):
        ax.set_xlabel("Variable")
    sparse.set_ylabel("Variable")
    places = np.arange(len(norms))
    for name, shift, color in (("sparse", -0.21, ACCENT), ("dense", 0.21, BLUE)):
        drawn = bars.bar(places + shift, norms[name], 0.4, color=color, label=name.capitalize())
        bars.bar_label(drawn, fmt="%.2f", fontsize=7, padding=1.5)
    bars.set_xticks(places, [name.replace(" ", "\n") for name in norms.index])
    bars.set(ylim=(0, 1.35 * norms.to_numpy().max()), ylabel="Norm of Σ − I")
    bars.set_box_aspect(1 / 1.35)
    bars.legend(loc="upper center", ncols=2, borderaxespad=0, handlelength=1, columnspacing=1.2)
    bars.set_title("(c) Distance from I", loc="left")
    return figure


@journal_style()
def plot_size_and_power(calibration: Mapping[str, xr.Dataset], power: Mapping[str, xr.Dataset]) -> Figure:
    """Draw Figure 4: for each hypothesis, null p-values above and power below."""
    figure = new_figure(_WIDTH, 4.9)
    axes = figure.subplots(3, len(calibration), sharey="row", height_ratios=[1, 1, 0.3])
    for column, hypothesis in enumerate(calibration):
        top, bottom, key = axes[:, column]
        plot_calibration(calibration[hypothesis], ax=top)
        plot_power(power[hypothesis], ax=bottom)
        for line in bottom.lines:  # the tests' curves lie close together
            line.set(markersize=0.65 * line.get_markersize(), linewidth=min(line.get_linewidth(), 0.9))
        name = hypothesis.replace("_", "-").capitalize()
        _retitle(top, f"({'abcd'[column]}) {name}")
        _retitle(bottom, f"({'efgh'[column]}) {name}")
        bottom.set_xticks([100, 200, 300, 400], ["100", "200", "300", "400"])
        top.set_ylabel("" if column else _NULL_RATE)
        bottom.set_ylabel("" if column else "Power")
        styles = styles_for(power[hypothesis]["test"].values.tolist())
        labels, handles = zip(*entries(styles, partial(cited, hypothesis=hypothesis)), strict=True)
        key.axis("off")
        labels = tuple(label.replace("), ", "),\n") for label in labels)
        key.legend(
            handles,
            labels,
            loc="upper left",
            borderaxespad=0,
            borderpad=0,
            fontsize=7,
            labelspacing=0.3,
            handlelength=1.6,
            handletextpad=0.5,
        )
    figure.align_ylabels()
    null, alternative = calibration["identity"], power["identity"]
    is_liberal = any((summarize(dataset)["verdict"] == "liberal").any() for dataset in power.values())
    add_note(
        figure,
        f"Gaussian data, p = {null['p'].item()}. Top: n = {null['n'].item()}, {null.sizes['replicate']:,} "
        "replicates, with the 95% simultaneous Kolmogorov–Smirnov band.\n"
        f"Bottom: α = {alternative['alpha'].item():g}, {alternative.sizes['replicate']:,} replicates, with 95% "
        "intervals." + " A hollow marker is the power of a test that is liberal at that n." * is_liberal,
    )
    return figure


@journal_style()
def plot_mnist(pools: Sequence[Floats], dataset: xr.Dataset, note: str) -> Figure:
    """Draw Figure 5: the standardised pixels, the null p-values, and those for zeros against ones."""
    figure = new_figure(_WIDTH, 3.3)
    rows = figure.add_gridspec(2, 1, height_ratios=[8, 1])
    panels, footer = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
    pixels, null, alternative = panels.subplots(1, 3)
    _draw_pixels(pixels, pools)
    plot_calibration(dataset, ax=null)
    _draw_log_pvalues(alternative, dataset)
    for ax, title in (
        (pixels, "(a) Pixels"),
        (null, "(b) Zeros against zeros"),
        (alternative, "(c) Zeros against ones"),
    ):
        _retitle(ax, title)
    null.set_ylabel(_NULL_RATE)
    pixels.legend(loc="upper right", handlelength=1.4, borderaxespad=0)
    sizes = summarize(dataset).query("scenario == 'h0'").set_index("test")["rejection_rate"]
    tests = [
        (f"{cited(test, 'two_sample')}\nsize {sizes[test]:.2f}", handle)
        for test, handle in entries(styles_for(sizes.index))
    ]
    labels, handles = zip(*tests, ("95% KS band", Patch(color=BAND, linewidth=0)), strict=True)
    panels.legend(handles, labels, loc="outside lower center", ncols=4, columnspacing=1.2, fontsize=7.5)
    footer.text(0.5, 0.5, note, ha="center", va="center", fontsize=7.5, color="0.3")
    return figure


def minus_log_pvalues(test: str, stat: Floats) -> Floats:
    """Return −log₁₀ p for a test of Figure 5 from its statistic, since the p-values themselves underflow."""
    # Schott's statistic is a z-score taken in both tails; the others are χ² with one degree of freedom.
    z = np.abs(stat) if test.startswith("schott") else np.sqrt(stat)
    return -(math.log(2) + special.log_ndtr(-z)) / math.log(10)


def _retitle(ax: Axes, title: str) -> None:
    """Replace the title and the legend that a panel has when it stands alone."""
    ax.set_title("")
    ax.set_title(title, loc="left")
    if legend := ax.get_legend():
        legend.remove()


def _draw_pixels(ax: Axes, pools: Sequence[Floats]) -> None:
    low, high = math.floor(min(pool.min() for pool in pools)), math.ceil(max(pool.max() for pool in pools))
    # In colours that no test has.
    for name, pool, color, line in zip(("Zeros", "Ones"), pools, ("#999933", "#332288"), ("-", "--"), strict=True):
        density, edges = np.histogram(pool, 2 * (high - low), (low, high), density=True)
        ax.stairs(density, edges, color=color, linestyle=line, linewidth=1, label=name)
    ax.set(yscale="log", xlabel="Standardised intensity", ylabel="Density")
    ax.xaxis.set_major_locator(MultipleLocator(5 if high - low <= 25 else 10))


def _draw_log_pvalues(ax: Axes, dataset: xr.Dataset) -> None:
    styles = styles_for(dataset["test"].values.tolist())
    for test, style in styles.items():
        heights = np.sort(minus_log_pvalues(test, dataset["stat"].sel(scenario="h1", test=test).values.ravel()))
        shares = np.arange(len(heights), 0, -1) / len(heights)
        ax.plot(heights, shares, markevery=(0.1, 0.2), **style.line)
    alpha = dataset["alpha"].item()
    ax.axvline(-math.log10(alpha), color=INK, linestyle=":", linewidth=0.8)
    ax.annotate(f" p = {alpha:g}", (-math.log10(alpha), 0), rotation=90, ha="right", fontsize=7.5)
    ax.set_xscale("symlog", linthresh=1, linscale=0.7)
    ax.set(
        xlim=(0, 2 * ax.get_xlim()[1]), ylim=(-0.01, 1.01), xlabel="−log₁₀ p (log scale)", ylabel="Share at or above"
    )
