"""Draw rates with their intervals against one variable."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator
from matplotlib.transforms import ScaledTranslation
from numpy.typing import ArrayLike

from covbench._arrays import Floats
from covbench.plotting._palette import Style
from covbench.plotting._panels import shortened, text_width, width_of
from covbench.plotting._style import plain

_NAMES = {"n": "Sample size n", "p": "Dimension p"}
_TICK_SIZE = 8.5
_LONGEST_TICK = 24


@dataclass(frozen=True)
class Abscissa:
    """The values along the x axis of one panel: ascending numbers, or names."""

    key: str
    values: Sequence[Any]
    name: Callable[[object], str] = str  # of the key, and of a value that is text
    paired: Sequence[int] = ()  # the p of each n, if it jumps about so that no curve can be drawn

    @property
    def joined(self) -> bool:
        """Whether a line between neighbours means anything. A swept `precision` is infinite where it is not set."""
        is_numeric = len(self.values) > 1 and not isinstance(self.values[0], str) and self.values[-1] < np.inf
        return is_numeric and not self.paired

    @property
    def positions(self) -> Floats:
        """Where each value stands."""
        return np.array(self.values if self.joined else range(len(self.values)), float)

    @property
    def logarithmic(self) -> bool:
        """Whether the values span a wide range, and are more evenly spread on a log scale."""
        x = self.positions
        return bool(self.joined and 0 < 10 * x[0] < x[-1] and _gaps(np.log(x)).max() < _gaps(x).max())

    @property
    def labels(self) -> list[str]:
        """The text of each value."""
        if self.paired:
            return [f"{n}, {p}" for n, p in zip(self.values, self.paired, strict=True)]
        texts = [
            f"{value:g}" if isinstance(value, float) else self.name(value) if isinstance(value, str) else str(value)
            for value in self.values
        ]
        return [plain(shortened(text, _LONGEST_TICK)) for text in texts]

    def overhang(self, width: float) -> float:
        """Return the inches that names need below a panel if they must be slanted to fit; otherwise 0."""
        widest = 0 if self.joined else max(text_width(label, _TICK_SIZE) for label in self.labels)
        return 0.72 * widest if widest + 0.04 > width / len(self.values) else 0.0

    def apply(self, ax: Axes) -> None:
        """Set the scale, the limits, the ticks and the label."""
        x, labels, width = self.positions, self.labels, width_of(ax)
        name = "n, p" if self.paired else plain(shortened(_NAMES.get(self.name(self.key), self.name(self.key)), 32))
        has_room = text_width(f"{name} (log scale)", _TICK_SIZE) < width + 0.1
        ax.set_xlabel(f"{name} ({'log scale' if has_room else 'log'})" if self.logarithmic else name)
        if not self.joined:
            slant: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
            ax.set_xticks(x, labels, **(slant if self.overhang(width) else {}))
            ax.set_xlim(-0.5, len(x) - 0.5)
            return
        along = np.log(x) if self.logarithmic else x
        margin = 0.09 * (along[-1] - along[0])
        limits = np.array([along[0] - margin, along[-1] + margin])
        if self.logarithmic:
            ax.set_xscale("log")
            ax.xaxis.set_minor_locator(NullLocator())
        kept = uncrowded((along - limits[0]) / np.ptp(limits) * width, labels)
        ax.set_xticks(x[kept], [labels[index] for index in kept])
        ax.set_xlim(*(np.exp(limits) if self.logarithmic else limits))

    def shifts(self, count: int, width: float, *, steep: bool) -> Floats:
        """Return the inches by which tests step aside, so that their intervals do not hide each other."""
        # On a steep curve a wide step would look like a difference in power.
        nudge = min(0.028, 0.16 / count) * (0.4 if steep else 1)
        step = nudge if self.joined else min(0.22, 0.75 * width / len(self.values) / count)
        return np.linspace(-0.5, 0.5, count) * (count - 1) * step


def uncrowded(inches: Floats, labels: Sequence[str]) -> list[int]:
    """Return the ticks whose labels do not touch, from the last backwards."""
    kept, edge = [], np.inf
    for index in reversed(range(len(labels))):
        half = text_width(labels[index], _TICK_SIZE) / 2 + 0.025
        if inches[index] + half <= edge:
            kept.append(index)
            edge = inches[index] - half
    return kept[::-1]


def draw_curve(
    ax: Axes, label: str, style: Style, x: Floats, rates: Floats, hollow: ArrayLike, *, joined: bool, shift: float = 0.0
) -> None:
    """Draw one test. `rates` has a row of rate, low and high for each x; NaN leaves a gap."""
    transform = ax.transData + ScaledTranslation(shift, 0, ax.figure.dpi_scale_trans)
    bars = np.column_stack([rates[:, 1:], np.full(len(x), np.nan)]).ravel()
    ax.add_artist(Line2D(np.repeat(x, 3), bars, color=style.color, linewidth=0.7, zorder=1.9, transform=transform))
    line: dict[str, Any] = style.line | {"transform": transform, "markeredgewidth": 0.8, "clip_on": False}
    dots: dict[str, Any] = line | {"linestyle": "none"}
    ax.add_artist(Line2D(x, rates[:, 0], label=plain(label), **(line if joined else dots)))
    if (marked := np.asarray(hollow, bool)).any():
        ax.add_artist(Line2D(x[marked], rates[marked, 0], markerfacecolor="white", **dots))


def power_axis(ax: Axes, name: str) -> None:
    """Run the y axis from 0 to 1."""
    ax.set_yticks([0, 0.25, 0.5, 0.75, 1], ["0", "0.25", "0.5", "0.75", "1"])
    ax.set(ylim=(-0.02, 1.02), ylabel=name)


def _gaps(values: Floats) -> Floats:
    return np.diff(values) / np.ptp(values)
