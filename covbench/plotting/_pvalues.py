"""Pictures of how far p-values are from uniform."""

from os import PathLike
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray
from scipy import special

from covbench._arrays import Floats
from covbench._errors import InputError, check_count
from covbench._files import replacing
from covbench.diagnostics._uniformity import expected_log_pvalues
from covbench.multiplicity._pvalues import sorted_pvalues
from covbench.plotting._style import ACCENT, BAND, BLUE, INK, axes_or_new, journal_style, new_figure, save_figure

# More points than this cannot be told apart in print, and only make the file large.
_MOST_POINTS = 2000
_BAND_LABEL = "95% pointwise band"


@journal_style()
def plot_pvalue_diagnostics_grid(
    pvals: ArrayLike, sname: str | PathLike[str] | None = None, *, n_bins: int = 10
) -> Figure:
    """Draw the histogram, the Q–Q plot and the distribution function of p-values, side by side.

    Parameters
    ----------
    pvals : array_like, shape (m,)
        The p-values, from 0 to 1. Missing ones (NaN) are left out.
    sname : str or path, optional
        A file to save the figure in, in the format of its suffix. A name with no such suffix gives both
        a PDF and a PNG.
    n_bins : int
        The number of bars in the histogram.

    Returns
    -------
    matplotlib.figure.Figure
        The panels of `plot_pvalue_histogram`, `plot_pvalue_qq` and `plot_pvalue_ecdf`.
    """
    p = sorted_pvalues(pvals)
    figure = new_figure(7.2, 2.75)
    histogram, qq, ecdf = figure.subplots(1, 3)
    plot_pvalue_histogram(p, ax=histogram, n_bins=n_bins)
    plot_pvalue_qq(p, ax=qq)
    plot_pvalue_ecdf(p, ax=ecdf)
    for ax, title in ((histogram, "(a) Histogram"), (qq, "(b) Q–Q plot"), (ecdf, "(c) Distribution function")):
        ax.set_title(title, loc="left")
        ax.legend().remove()
    # One legend serves all panels, and covers no data in these small ones.
    figure.legend(*qq.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    if sname is not None:
        _save(figure, Path(sname).expanduser())
    return figure


@journal_style()
def plot_pvalue_histogram(pvals: ArrayLike, *, ax: Axes | None = None, n_bins: int = 10) -> Figure:
    """Draw a histogram of p-values, with a dashed line at the uniform density.

    Parameters
    ----------
    pvals : array_like, shape (m,)
        The p-values, from 0 to 1. Missing ones (NaN) are left out.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.
    n_bins : int
        The number of bars. Each includes its right edge, as a test at that level does.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the plot.
    """
    p = sorted_pvalues(pvals)
    bins = check_count("n_bins", n_bins)
    edges = np.arange(bins + 1) / bins
    density = np.diff(np.searchsorted(p, edges[1:], side="right"), prepend=0) * bins / len(p)
    figure, ax = axes_or_new(ax)
    outline = 0.6 if bins <= 50 else 0
    ax.bar(edges[:-1], density, 1 / bins, align="edge", color=BLUE, alpha=0.65, edgecolor="white", linewidth=outline)
    _uniform_line(ax, [0, 1], [1, 1])
    ax.set(xlim=(0, 1), ylim=(0, 1.25 * density.max()), xlabel="p-value", ylabel="Density")
    ax.legend(loc="upper right")
    return figure


@journal_style()
def plot_pvalue_qq(pvals: ArrayLike, *, ax: Axes | None = None) -> Figure:
    """Draw the observed −log₁₀ p against the values that uniform p-values would give.

    Points above the grey band are p-values that are too small. It is a pointwise 95% band for independent values, so
    even uniform ones often leave it somewhere. Zeros are drawn as triangles at the top. Of more than 2,000 p-values,
    the smallest 1,000 are all drawn and the rest are thinned.

    Parameters
    ----------
    pvals : array_like, shape (m,)
        The p-values, from 0 to 1. Missing ones (NaN) are left out.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the plot.
    """
    p = sorted_pvalues(pvals)
    m = len(p)
    rank = _shown_ranks(m)
    shown, expected = p[rank - 1], expected_log_pvalues(m)[rank - 1]
    # The value at rank i among m uniform ones has the law Beta(i, m + 1 − i).
    high, low = -np.log10(special.betaincinv(rank, m + 1 - rank, [[0.025], [0.975]]))
    zero = shown == 0
    observed = -np.log10(shown[~zero])
    top = 1.05 * observed.max(initial=high[0])

    figure, ax = axes_or_new(ax)
    ax.fill_between(expected, low, high, color=BAND, linewidth=0, label=_BAND_LABEL)
    _uniform_line(ax, [0, expected[0]], [0, expected[0]])
    ax.plot(expected[~zero], observed, "o", color=BLUE, markersize=2.5, markeredgewidth=0)
    if zero.any():
        label = f"p = 0 ({np.count_nonzero(p == 0):,} of {m:,})"
        ax.plot(expected[zero], np.full(zero.sum(), top), "^", color=ACCENT, markeredgewidth=0, label=label)
        top *= 1.05
    ax.set(xlim=(0, 1.05 * expected[0]), ylim=(0, top), xlabel="Expected −log₁₀ p", ylabel="Observed −log₁₀ p")
    ax.legend(loc="best")
    return figure


@journal_style()
def plot_pvalue_ecdf(pvals: ArrayLike, *, ax: Axes | None = None) -> Figure:
    """Draw the empirical distribution function of p-values.

    A curve above the grey band has too many small p-values. It is a pointwise 95% band for independent values, so
    even uniform ones often leave it somewhere.

    Parameters
    ----------
    pvals : array_like, shape (m,)
        The p-values, from 0 to 1. Missing ones (NaN) are left out.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the plot.
    """
    p = sorted_pvalues(pvals)
    m = len(p)
    levels = np.linspace(0, 1, _MOST_POINTS + 1)
    steps = np.concatenate([[0], p, [1]]) if m <= _MOST_POINTS else levels

    figure, ax = axes_or_new(ax)
    low, high = (_binomial_quantile(share, m, levels) / m for share in (0.025, 0.975))
    ax.fill_between(levels, low, high, color=BAND, linewidth=0, label=_BAND_LABEL)
    _uniform_line(ax, [0, 1], [0, 1])
    ax.step(steps, np.searchsorted(p, steps, side="right") / m, where="post", color=BLUE, clip_on=False, zorder=3)
    ax.set(xlim=(0, 1), ylim=(0, 1), xlabel="p-value", ylabel="Share at or below")
    ax.legend(loc="lower right" if np.median(p) < 0.45 else "upper left")
    return figure


def _uniform_line(ax: Axes, x: ArrayLike, y: ArrayLike) -> None:
    ax.plot(x, y, color=INK, linestyle="--", linewidth=0.8, label="Uniform")


def _shown_ranks(m: int) -> NDArray[np.int_]:
    """Return every rank of a short list; of a long one, the first and then ever fewer, as on the log axis."""
    if m <= _MOST_POINTS:
        return np.arange(1, m + 1)
    half = _MOST_POINTS // 2
    return np.union1d(np.arange(1, half), np.geomspace(half, m, half).round().astype(int))


def _binomial_quantile(share: float, m: int, chances: Floats) -> Floats:
    counts = m * chances  # exact at chances of 0 and 1
    inner = (chances > 0) & (chances < 1)
    counts[inner] = np.ceil(special.bdtrik(share, m, chances[inner]))
    return counts


def _save(figure: Figure, path: Path) -> None:
    suffix = path.suffix[1:].lower()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if suffix in figure.canvas.get_supported_filetypes():
            with replacing(path) as partial:
                figure.savefig(partial, format=suffix, dpi=300)
        else:
            save_figure(figure, path)
    except OSError as error:
        raise InputError(f"sname={path} cannot be written: {error.strerror}. Choose another place.") from error
