"""The `report` section: how the table and the curves for a paper are laid out."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from matplotlib.mathtext import MathTextParser

from covbench._errors import InputError, check_choice, check_count, check_flag, check_number
from covbench._words import shown
from covbench.config.changes import dotted
from covbench.config.keys import Config, default_config
from covbench.experiment.plan.pieces import Piece
from covbench.experiment.plan.settings import read_dimensions
from covbench.experiment.results.published import read_published
from covbench.experiment.results.sweep import added_dimensions
from covbench.plotting._palette import cited
from covbench.plotting._results import ADJUSTED, MEASURES, Measure, Results, distinct
from covbench.plotting._style import split_mathematics

WIDTHS = {"single": 3.35, "double": 7.0}  # inches: 85 and 178 mm
_ALIASES = {"grid.n": "n", "grid.p": "p", "scenario": "measure", "tests": "test"}


@dataclass(frozen=True)
class Look:
    """The checked section. What is None or empty is left to covbench."""

    rows: tuple[str, ...] | None
    columns: tuple[str, ...] | None
    panels: tuple[str, ...] | None
    measures: tuple[Measure, ...]
    digits: int
    percent: bool
    caption: str | None
    x: str | None
    inches: float
    tests: tuple[str, ...] | None
    highlight: tuple[str, ...] | None
    labels: dict[str, str]
    cite: bool
    math: bool
    prefix: str

    def applied_to(self, results: Results) -> Results:
        """Return the results with the names and the emphasis that the section asks for."""
        hypothesis = results.dataset.attrs["hypothesis"].split(", ")[0]
        authors = {test: cited(test, hypothesis) for test in results.tests if self.cite and test not in results.own}
        own = results.own if self.highlight is None else self.highlight
        return replace(results, own=own, renamed=authors | self.labels)


def _read_look(
    section: Config, keys: Sequence[str], tests: Collection[str], names: Collection[str], scenarios: Collection[str]
) -> Look:
    """Check the section against a study's added dimensions, its tests, its settings' names and its scenarios."""
    section = default_config()["report"] | section

    def several(key: str, valid: Collection[str]) -> tuple[str, ...] | None:
        given = section[key]
        words = [shown(each) for each in (given if isinstance(given, list) else [given])]
        words = [word if word in valid else _ALIASES.get(word, word) for word in words]
        return None if given is None else tuple(check_choice(f"report.{key}", word, valid) for word in words)

    axes = {axis: several(axis, [*keys, "n", "p", "test", "measure"]) for axis in ("rows", "columns", "panels")}
    placed = [key for each in axes.values() for key in each or ()]
    for key in (key for key in placed if placed.count(key) > 1):
        raise InputError(f"{key} stands twice among report.rows, report.columns and report.panels. Give it one place.")
    (x, *others), width = several("x", [*keys, "n", "p"]) or (None,), section["width"]
    if others or not isinstance(section["labels"] or {}, dict):
        raise InputError("report.x takes one key, and report.labels maps each old name to a new one.")
    labels = {shown(old): " ".join(shown(new).split()) for old, new in dotted(section["labels"] or {})}
    for old in labels:
        check_choice("report.labels", old, [*tests, *names, *keys, "n", "p"])
    look = Look(
        axes["rows"],
        axes["columns"],
        axes["panels"],
        tuple(MEASURES[name] for name in dict.fromkeys(several("measures", MEASURES) or ())),
        check_count("report.digits", section["digits"], limit=6),
        check_flag("report.percent", section["percent"]),
        None if section["caption"] is None else " ".join(str(section["caption"]).split()),
        x,
        WIDTHS[check_choice("report.width", width, WIDTHS)]
        if isinstance(width, str)
        else check_number("report.width", width, 2, 20, closed=True),
        several("tests", tests),
        several("highlight", tests),
        labels,
        check_flag("report.cite", section["cite"]),
        check_flag("report.math", section["math"]),
        "" if section["prefix"] is None else f"{shown(section['prefix'])}-",
    )
    if look.tests == ():
        raise InputError("report.tests is empty. Name at least one test, or set it to null for all.")
    if not re.fullmatch(r"[A-Za-z0-9:._-]*", look.prefix):
        raise InputError("report.prefix goes into LaTeX's labels. Use only plain letters, digits and hyphens.")
    if look.math:
        _check_mathematics(
            [*(labels.get(each, each) for each in (*tests, *names)), *labels.values(), look.caption or ""]
        )
    for name, measure in MEASURES.items():
        needed = {"h0", "h1"} if measure == ADJUSTED else {measure.scenario}
        if measure in look.measures and not needed <= {*scenarios}:
            raise InputError(
                f"report.measures has {name}, which needs scenarios=[{','.join(sorted(needed))}]. Leave it out."
            )
    return look


def look_of(results: Results, section: Config) -> Look:
    """Return the checked section for saved results."""
    names = [shown(each) for key in results.swept for each in results.dataset[key].values.tolist()]
    config = results.attribute("config", {})
    names += [shown(label) for each in read_dimensions(config.get("settings")) for label in each.bundles]
    scenarios = distinct(results.rows, "scenario") or ["h0", "h1"]
    return _read_look(section, results.swept, results.dataset["test"].values.tolist(), names, scenarios)


def check_presentation(config: Config, pieces: list[Piece], swept: Sequence[Mapping[str, Any]] = ()) -> list[str]:
    """Check `report` and `published` before anything is computed, and return any warnings."""
    places = [*swept, *(piece.values for piece in pieces)]
    keys = added_dimensions(dict.fromkeys(key for place in places for key in place))
    names = {shown(place[key]) for place in places for key in keys if key in place}
    tests = list(dict.fromkeys(label for piece in pieces for label in piece.study.labels))
    _read_look(config["report"], keys, tests, names, {cell.scenario for piece in pieces for cell in piece.study.cells})
    if not (published := read_published(config["published"])):
        return []
    for key in {key for place, _ in published.rates for key in place}:
        check_choice("A key in published.tables", key, [*keys, "scenario", "n", "p", "test"])
    rows = (
        piece.values | cell._asdict() | {"test": label}
        for piece in pieces
        for cell in piece.study.cells
        for label in piece.study.labels
    )
    return ["No published rate is of a cell, a test and a setting of this study."] * (
        not any(map(published.find, rows))
    )


def _check_mathematics(texts: Iterable[str]) -> None:
    """Refuse a formula that a figure could not draw. That also keeps every other command out of the LaTeX."""
    for text in texts:
        for formula in split_mathematics(text)[1::2]:
            try:
                if re.search(r"(?<!\\)[%#&]|\^\^|\\(?:text|operatorname)\s*\{[^}]*\\", formula):
                    raise ValueError
                MathTextParser("path").parse(f"${formula}$")
            except (ValueError, RecursionError):
                raise InputError(
                    f"${formula}$ is not mathematics that Matplotlib can draw. Mend it, or set report.math=false."
                ) from None
