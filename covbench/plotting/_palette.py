"""One colour, marker and line for each test, the same in every figure."""

import itertools
import re
import zlib
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from covbench.methods._catalogue import HYPOTHESES, family

# Okabe and Ito's colours, with Paul Tol's wine in place of a yellow that is too pale for a line.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#222222", "#882255")
# Tol's indigo, purple and olive, which no shipped test has. The first is dark, to stand out in greyscale too.
_OWN_COLOURS = ("#332288", "#AA4499", "#999933")
_MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*", "<", ">", "d", "p")
_LINES = ("-", "--", "-.")
_VARIANT_LINES = (":", "-.")
_DASHES = ((0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.3, 1, 1.3)), (0, (8, 2)), (0, (3, 1, 1, 1, 1, 1)))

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
    calibration.name: place
    for each in reversed(HYPOTHESES.values())
    for place, calibration in enumerate(each.calibrations)
}


@dataclass(frozen=True)
class Style:
    """How a test is drawn. Markers are filled, since a hollow one marks a liberal test."""

    color: str
    marker: str
    linestyle: Any
    weight: float = 1.0  # of the line and the marker; a test that stands out is heavier, and lies on top

    @property
    def markersize(self) -> float:
        """The size in points at which this marker looks as large as the others."""
        return {"*": 6.0, "s": 3.6, "D": 3.4, "o": 4.0}.get(self.marker, 4.5) * self.weight**0.5

    @property
    def line(self) -> dict[str, Any]:
        """The keywords for `Axes.plot`."""
        keywords = {"color": self.color, "marker": self.marker, "linestyle": self.linestyle}
        return keywords | {"markersize": self.markersize, "linewidth": 1.1 * self.weight, "zorder": 2 + self.weight}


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


def styles_for(labels: Iterable[str], bold: Collection[str] = ()) -> dict[str, Style]:
    """Return each label's style. A variant or a user's test gives way to one that looks like it."""
    wanted = list(dict.fromkeys(labels))
    # Tests of different families can share a style; then one of them keeps it.
    owners = {_SHIPPED[label]: label for label in sorted(wanted) if label in _SHIPPED}
    styles = {label: style for style, label in owners.items()}
    for label in sorted(set(wanted) - set(styles), key=lambda label: (label not in bold, label)):
        styles[label] = min(_candidates(label), key=lambda style: _likeness(style, styles.values()))
    return {label: replace(styles[label], weight=2.0) if label in bold else styles[label] for label in wanted}


def for_print(styles: dict[str, Style]) -> dict[str, Style]:
    """Give every test a line of its own, and a colour while they last. Only those that stand out keep a solid one."""
    has_bold = any(style.weight > 1 for style in styles.values())
    lines = itertools.cycle(_DASHES if has_bold else ("-", *_DASHES))
    spare = [colour for colour in _COLOURS if all(style.color != colour for style in styles.values())]
    printed: dict[str, Style] = {}
    for label, style in styles.items():
        is_twin = spare and any(other.color == style.color for other in printed.values())
        changed = replace(style, color=spare.pop(0) if is_twin else style.color, linestyle=next(lines))
        printed[label] = replace(changed, linestyle="-") if style.weight > 1 else changed
    return printed


def cited(label: str, hypothesis: str) -> str:
    """Return a shipped test's label by its authors and year, as "Chen et al. (2010)"."""
    name, bracket, variant = label.partition(" (")
    test = family(HYPOTHESES[hypothesis]).get(name)
    found = test and re.match(r"([^(,]+)(,[^(]+)? (\(\d{4}\))", test.citation)
    if not found or not (name[-4:].isdigit() or name == "box_m"):
        return label
    variant = variant.removesuffix(")").replace("_", " ")
    return f"{found[1]}{' et al.' * bool(found[2])} {found[3]}" + f", {variant}" * bool(bracket)


def _candidates(label: str) -> Iterator[Style]:
    """Yield the styles open to a label, best first. A variant keeps the colour of its test."""
    name, _, variant = label.removesuffix(")").partition(" (")
    number = zlib.crc32(label.encode(errors="replace"))
    if name in _SHIPPED:
        test, number = _SHIPPED[name], _CALIBRATIONS.get(variant, number)
        colours, lines = [test.color], _turned(_VARIANT_LINES, number)
        markers = _turned(_turned(_MARKERS, _MARKERS.index(test.marker))[1:], number)
    else:  # the shipped colours serve when a figure has more users' tests than own colours
        colours, lines = [*_OWN_COLOURS, *reversed(_COLOURS)], ["-", "--", *_VARIANT_LINES]
        markers = _turned(_MARKERS, number // len(_OWN_COLOURS))
    yield from itertools.starmap(Style, itertools.product(colours, markers, lines))


def _likeness(style: Style, others: Iterable[Style]) -> tuple[int, ...]:
    twins = [other for other in others if other.color == style.color]
    same_marker = sum(other.marker == style.marker for other in twins)
    return twins.count(style), same_marker, sum(other.linestyle == style.linestyle for other in twins), len(twins)


def _turned(values: Sequence[str], steps: int) -> list[str]:
    start = steps % len(values)
    return [*values[start:], *values[:start]]
