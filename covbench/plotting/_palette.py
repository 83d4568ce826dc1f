"""One colour, marker and line for each test, the same in every figure."""

import itertools
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from covbench.methods._catalogue import HYPOTHESES, family

# Okabe and Ito's colours, with Paul Tol's wine in place of a yellow that is too pale for a line.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#222222", "#882255")
# Tol's indigo, olive and grey. No shipped test has them, so that a user's test stands out.
_OWN_COLOURS = ("#332288", "#999933", "#888888")
_MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*", "<", ">", "d", "p")
_LINES = ("-", "--", "-.")
_VARIANT_LINES = (":", "-.")

# A row is one style, so it holds at most one test of a family. The first rows have the paper's tests.
_ROWS = (
    ("ledoit_wolf_2002", "bartlett_1937", "liu_2014", "box_m"),
    ("chen_2010", "tsukuda_2019", "schott_2007"),
    ("srivastava_2014", "eriksen_1987"),
    ("nagao_1973", "john_1971", "ahmad_2022", "li_chen_2012"),
    ("fisher_2012", "fisher_2010", "cai_2013"),
    ("ahmad_2015", "cheng_2019", "srivastava_yanagihara_2010"),
    ("srivastava_2005", "srivastava_2007"),
    ("xu_2025", "yu_2024"),
    ("srivastava_2011", "hu_2019", "ahmad_2017"),
    ("lrt", "muirhead_2009", "schott_2001"),
    ("bai_2009",),
    ("johnstone_2001", "max_entry", "chang_2017"),
    ("he_2018",),
    ("ishii_2017",),
    ("li_2025",),
    ("ding_2024",),
    ("combined",),
)
# These meet in one figure more often than any other variants.
_CALIBRATIONS = {
    scheme.name: place for each in reversed(HYPOTHESES.values()) for place, scheme in enumerate(each.schemes)
}


@dataclass(frozen=True)
class Style:
    """How a test is drawn. Markers are filled, since a hollow one marks a liberal test."""

    color: str
    marker: str
    linestyle: str

    @property
    def markersize(self) -> float:
        """The size in points at which this marker looks as large as the others."""
        return {"*": 6.0, "s": 3.6, "D": 3.4, "o": 4.0}.get(self.marker, 4.5)

    @property
    def line(self) -> dict[str, Any]:
        """The keywords for `Axes.plot`."""
        return {"color": self.color, "marker": self.marker, "linestyle": self.linestyle, "markersize": self.markersize}


def _rows_by_name() -> dict[str, int]:
    """Return the rows above, and for any other test the first row that is free in its family."""
    rows = {name: row for row, names in enumerate(_ROWS) for name in names}
    for names in map(family, HYPOTHESES.values()):
        for name in names:
            taken = {rows.get(other) for other in names}
            rows.setdefault(name, next(row for row in itertools.count() if row not in taken))
    return rows


_SHIPPED = {
    name: Style(_COLOURS[row % len(_COLOURS)], _MARKERS[row % len(_MARKERS)], _LINES[row // len(_COLOURS)])
    for name, row in _rows_by_name().items()
}


def styles_for(labels: Iterable[str]) -> dict[str, Style]:
    """Return each label's style. A variant or a user's test gives way to one that looks like it."""
    wanted = list(dict.fromkeys(labels))
    # Tests of different families can share a style; then one of them keeps it.
    owners = {_SHIPPED[label]: label for label in sorted(wanted) if label in _SHIPPED}
    styles = {label: style for style, label in owners.items()}
    for label in sorted(set(wanted) - set(styles)):
        styles[label] = min(_candidates(label), key=lambda style: _likeness(style, styles.values()))
    return {label: styles[label] for label in wanted}


def _candidates(label: str) -> Iterator[Style]:
    """Yield the styles open to a label, best first. A variant keeps the colour of its test."""
    name, _, variant = label.removesuffix(")").partition(" (")
    number = zlib.crc32(label.encode(errors="replace"))
    if name in _SHIPPED:
        test, number = _SHIPPED[name], _CALIBRATIONS.get(variant, number)
        colours, lines = [test.color], _turned(_VARIANT_LINES, number)
        markers = _turned(_turned(_MARKERS, _MARKERS.index(test.marker))[1:], number)
    else:  # the shipped colours serve when a figure has more users' tests than own colours
        colours, lines = [*_turned(_OWN_COLOURS, number), *reversed(_COLOURS)], ["-", "--", *_VARIANT_LINES]
        markers = _turned(_MARKERS, number // len(_OWN_COLOURS))
    yield from itertools.starmap(Style, itertools.product(colours, markers, lines))


def _likeness(style: Style, others: Iterable[Style]) -> tuple[int, ...]:
    twins = [other for other in others if other.color == style.color]
    same_marker = sum(other.marker == style.marker for other in twins)
    return twins.count(style), same_marker, sum(other.linestyle == style.linestyle for other in twins), len(twins)


def _turned(values: Iterable[str], steps: int) -> list[str]:
    listed = list(values)
    start = steps % len(listed)
    return listed[start:] + listed[:start]
