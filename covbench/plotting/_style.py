"""The look that all figures share, and how they are made and saved."""

import functools
import io
import re
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from covbench._files import replacing

INK = "#222222"
BAND = "#DDDDDD"
# From the palette of Okabe and Ito, which readers with any common colour blindness can tell apart.
BLUE = "#0072B2"
ACCENT = "#D55E00"
_NOTE_CHARACTERS = 125
_MATHEMATICS = ContextVar("mathematics", default=False)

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
# For Chinese, Japanese and Korean, which Matplotlib's own font lacks: those of macOS, Windows and Linux.
_FALLBACK_FONTS = ("Arial Unicode MS", "Microsoft YaHei", "Malgun Gothic", "WenQuanYi Micro Hei", "WenQuanYi Zen Hei")


class _NotebookFigure(Figure):
    """A figure that notebooks can show although pyplot does not hold it."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=120)
        return buffer.getvalue()


@contextmanager
def journal_style() -> Iterator[None]:
    """Apply the shared look, as a context or a decorator, and leave the user's settings as they were."""
    families = list(dict.fromkeys([*mpl.rcParams["font.family"], *_installed_fallbacks()]))
    with mpl.rc_context(_JOURNAL | {"font.family": families}):
        yield


def new_figure(width: float, height: float, layout: Any = "constrained") -> Figure:
    """Return an empty figure of this size in inches."""
    return _NotebookFigure(figsize=(width, height), layout=layout)


def axes_or_new(ax: Axes | None, width: float = 3.6, height: float = 3.0, **layout: str) -> tuple[Figure, Axes]:
    """Return the user's axes and their figure, or new ones."""
    if ax is None:
        ax = new_figure(width, height, **layout).add_subplot()
    figure = ax.get_figure(root=True)
    assert figure is not None
    return figure, ax


def plain(text: object) -> str:
    """Return users' text in a form that Matplotlib neither reads as mathematics nor hides from a legend.

    A character that no font has is written as its code, since empty boxes would make different labels look alike.
    """
    escaped = rewritten(str(text), _MATHEMATICS.get(), lambda words: "".join(map(_legible, words)).replace("$", r"\$"))
    return f" {escaped}" if escaped.startswith("_") else escaped


def rewritten(text: str, math: bool, words: Callable[[str], str], formula: Callable[[str], str] = str) -> str:
    """Return a text as `words` escapes it. With `math`, each $...$ keeps its signs, and goes to `formula` instead."""
    pieces = split_mathematics(text) if math else [text]
    return "".join(f"${formula(piece)}$" if index % 2 else words(piece) for index, piece in enumerate(pieces))


def split_mathematics(text: str) -> list[str]:
    """Return the pieces of a text, of which every second one stood between two dollar signs."""
    return re.split(r"\$([^$]+)\$", text)


@contextmanager
def with_mathematics(is_wanted: bool) -> Iterator[None]:
    """Have `plain` leave $...$ to be drawn as mathematics, if that is wanted."""
    token = _MATHEMATICS.set(is_wanted)
    try:
        yield
    finally:
        _MATHEMATICS.reset(token)


def _legible(character: str) -> str:
    if character.isascii():
        return character
    families = (font_manager.FontProperties(family=[name]) for name in mpl.rcParams["font.family"])
    fonts = (font_manager.get_font(font_manager.findfont(family)) for family in families)
    return character if any(font.get_char_index(ord(character)) for font in fonts) else f"<{ord(character):X}>"


@functools.cache
def _installed_fallbacks() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist if font.weight == 400}
    return [name for name in _FALLBACK_FONTS if name in installed]


@journal_style()
def save_figure(figure: Figure, stem: Path) -> list[Path]:
    """Write `stem`.png and `stem`.pdf, and return their paths."""
    png, pdf = (stem.with_name(f"{stem.name}.{suffix}") for suffix in ("png", "pdf"))
    with replacing(png) as partial:
        figure.savefig(partial, format="png", dpi=200, pil_kwargs={"compress_level": 3})
    # Laying out is a large part of the cost, and the first drawing has done it.
    figure.set_layout_engine(None)
    with replacing(pdf) as partial:
        figure.savefig(partial, format="pdf", metadata={"CreationDate": None})
    return [png, pdf]


def add_note(figure: Figure, note: str) -> None:
    """Write a note in small print below the panels."""
    lines = [textwrap.fill(line, _NOTE_CHARACTERS) for line in note.splitlines()]
    figure.supxlabel(plain("\n".join(lines)), fontsize=7.5, color="0.3")
