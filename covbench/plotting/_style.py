"""The look that all figures share, and how they are made and saved."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from covbench._files import replacing

INK = "#222222"
BAND = "#DDDDDD"
# From the palette of Okabe and Ito, which readers with any common colour blindness can tell apart.
BLUE = "#0072B2"
ACCENT = "#D55E00"

_JOURNAL: dict[Any, Any] = {
    "font.size": 8.5,
    "axes.titlesize": 9.5,
    "figure.titlesize": 10,
    "figure.labelsize": 8.5,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "axes.linewidth": 0.7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "pdf.fonttype": 42,  # journals ask for TrueType rather than Type 3
    "text.usetex": False,
}


class _NotebookFigure(Figure):
    """A figure that notebooks can show although pyplot does not hold it."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=120)
        return buffer.getvalue()


@contextmanager
def journal_style() -> Iterator[None]:
    """Apply the shared look, as a context or a decorator, and leave the user's settings as they were."""
    with mpl.rc_context(_JOURNAL):
        yield


def new_figure(width: float, height: float, layout: Literal["constrained", "none"] = "constrained") -> Figure:
    """Return an empty figure of this size in inches."""
    return _NotebookFigure(figsize=(width, height), layout=layout)


def axes_or_new(ax: Axes | None, width: float = 3.6, height: float = 3.0) -> tuple[Figure, Axes]:
    """Return the user's axes and their figure, or new ones."""
    if ax is None:
        ax = new_figure(width, height).add_subplot()
    figure = ax.get_figure(root=True)
    assert figure is not None
    return figure, ax


def plain(text: object) -> str:
    """Return users' text in a form that Matplotlib neither reads as mathematics nor hides from a legend."""
    escaped = str(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


@journal_style()
def save_figure(figure: Figure, stem: Path) -> list[Path]:
    """Write `stem`.png and `stem`.pdf, and return their paths."""
    png, pdf = (stem.with_name(f"{stem.name}.{suffix}") for suffix in ("png", "pdf"))
    with replacing(png) as partial:
        figure.savefig(partial, format="png", dpi=200)
    # Laying out is a large part of the cost, and the first drawing has done it.
    figure.set_layout_engine(None)
    with replacing(pdf) as partial:
        figure.savefig(partial, format="pdf", metadata={"CreationDate": None})
    return [png, pdf]
