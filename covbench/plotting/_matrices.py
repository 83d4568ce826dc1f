"""Pictures of a matrix and of a spectrum."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from covbench._arrays import Floats, as_floats, as_rows
from covbench._errors import InputError, check_number
from covbench._words import clipped
from covbench.diagnostics import eigen_spectrum
from covbench.plotting._style import BAND, BLUE, axes_or_new, journal_style, plain

_MOST_LABELS = 25
_LONGEST_LABEL = 20
_LETTERS_ACROSS = 25
_MOST_MARKERS = 100


@journal_style()
def plot_matrix(
    matrix: ArrayLike,
    *,
    ax: Axes | None = None,
    labels: Sequence[object] | None = None,
    title: str | None = None,
    limit: float | None = None,
    colorbar: bool = True,
) -> Figure:
    """Draw a matrix as a heat map: red for positive entries, white for zero and blue for negative ones.

    Parameters
    ----------
    matrix : array_like, 2-D
        The matrix. Missing entries (NaN) are grey, and infinite ones are refused.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.
    labels : sequence, optional
        The variables' names, for a square matrix. By default a DataFrame's own are used. More than 25 names are
        replaced by numbers, from 1.
    title : str, optional
        A title above the matrix.
    limit : float, optional
        The colours run from −limit to limit. The default is the largest absolute entry, so set it to compare panels.
    colorbar : bool
        Whether to draw the colour scale.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the plot.
    """
    values = as_floats("matrix", matrix)
    if values.ndim != 2 or not values.size:
        raise InputError(f"matrix has shape {values.shape}. Pass a 2-D array with at least one entry.")
    if np.isinf(values).any():
        raise InputError("matrix has infinite entries, which have no colour. Replace them by NaN.")
    height, width = values.shape
    if labels is not None and not len(labels) == height == width:
        raise InputError(
            f"labels has {len(labels)} entries and matrix has shape {values.shape}. "
            "Give one name for each variable of a square matrix."
        )
    if labels is None and hasattr(matrix, "columns"):
        row_names, column_names = getattr(matrix, "index", None), matrix.columns
    else:
        row_names = column_names = labels
    largest = float(np.nanmax(np.abs(values), initial=0))
    limit = (largest or 1.0) if limit is None else check_number("limit", limit, 0)

    size = (5.4, 4.4) if column_names is not None and width <= _MOST_LABELS else (3.9, 3.0)
    # The usual layout misjudges the margins around square axes, and cuts labels off.
    figure, ax = axes_or_new(ax, *size, layout="compressed")
    image = ax.imshow(
        values,
        cmap="RdBu_r",
        vmin=-limit,
        vmax=limit,
        extent=(0.5, width + 0.5, height + 0.5, 0.5),
        aspect="equal" if height == width else "auto",
    )
    ax.set_facecolor("0.6")
    ax.spines[:].set_visible(True)
    for axis, names, count in ((ax.xaxis, column_names, width), (ax.yaxis, row_names, height)):
        if names is not None and count <= _MOST_LABELS:
            texts = [plain(clipped(str(name), _LONGEST_LABEL)) for name in names]
            crowded = axis is ax.xaxis and count * max(map(len, texts)) > _LETTERS_ACROSS
            axis.set_ticks(range(1, count + 1), texts, rotation=90 if crowded else 0)
        else:
            axis.set_major_locator(_whole_numbers())
    if colorbar:
        scale = ax.inset_axes((1.04, 0, 0.05, 1))
        figure.colorbar(image, cax=scale, extend="both" if largest > limit else "neither")
    if title is not None:
        ax.set_title(plain(title))
    return figure


@journal_style()
def plot_spectrum(
    x: ArrayLike | Mapping[str, Any], *, ax: Axes | None = None, log: bool = False, title: str | None = None
) -> Figure:
    """Draw eigenvalues against their rank, as a scree plot.

    For data, a grey band shows the Marchenko–Pastur range. The eigenvalues fill that range, for large n and p, if
    the covariance is a multiple of the identity.

    Parameters
    ----------
    x : array_like or dict
        Data of shape (n, p), or the result of `covbench.diagnostics.eigen_spectrum` for them. The eigenvalues are
        those of the sample covariance matrix, without the zeros that p ≥ n forces. A vector is taken as eigenvalues,
        and a symmetric matrix as a covariance matrix. Those two are drawn without the band.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.
    log : bool
        Whether the vertical axis is logarithmic. Eigenvalues that are not positive are then left out.
    title : str, optional
        A title above the plot.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the plot.
    """
    spectrum = x if isinstance(x, Mapping) else _spectrum_of(x)
    if "eigenvalues" not in spectrum:
        raise InputError("x is a dict with no 'eigenvalues'. Pass data, or the result of eigen_spectrum.")
    values = np.sort(as_floats("x", spectrum["eigenvalues"]))[::-1]
    p = len(values)
    if "mp_q" in spectrum:
        values = values[: round(p / spectrum["mp_q"])]
    if log:
        values = values[values > 0]
        if not values.size:
            raise InputError("x has no positive eigenvalue to draw on a logarithmic axis. Pass log=False.")

    figure, ax = axes_or_new(ax)
    marker = "o" if len(values) <= _MOST_MARKERS else "."
    ax.plot(np.arange(1, len(values) + 1), values, marker=marker, markersize=3.5, color=BLUE, linewidth=0.8)
    if log:
        ax.set_yscale("log")
    if "mp_max" in spectrum:
        ax.axhspan(spectrum["mp_min"], spectrum["mp_max"], color=BAND, linewidth=0, label="Marchenko–Pastur range")
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0, borderpad=0.2)
    if not log:
        ax.update_datalim([(1, 0)])
        ax.autoscale_view()
    ax.xaxis.set_major_locator(_whole_numbers())
    ax.set(xlabel="Rank" if len(values) == p else f"Rank (the largest {len(values):,} of {p:,})", ylabel="Eigenvalue")
    if title is not None:
        ax.set_title(plain(title), pad=16 if "mp_max" in spectrum else None)
    return figure


def _spectrum_of(x: ArrayLike) -> Mapping[str, Any]:
    values = as_floats("x", x)
    if values.ndim == 1:
        return {"eigenvalues": as_rows("x", values[:, None])[:, 0]}
    rows = as_rows("x", values)
    return {"eigenvalues": np.linalg.eigvalsh(rows)} if _is_symmetric(rows) else eigen_spectrum(rows)


def _is_symmetric(matrix: Floats) -> bool:
    return matrix.shape == matrix.T.shape and np.abs(matrix - matrix.T).max() <= 1e-6 * np.abs(matrix).max()


def _whole_numbers() -> MaxNLocator:
    return MaxNLocator(nbins=5, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
