"""Lay a study's rates out as papers do: in rows, columns and panels, whatever they are then written in."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from covbench._words import counted, in_prose, shown
from covbench.experiment.results.intervals import Z
from covbench.experiment.results.published import published_of
from covbench.plotting._results import ADJUSTED, SIZE, Measure, Results, SummaryRow, distinct
from covbench.tasks.simulate.look import Look
from covbench.tasks.simulate.words import DesignWords

Place = tuple[Any, ...]  # a value for each key of an axis; None where a size has no effect
_MOST_COLUMNS, _MOST_LETTERS = 8, 50  # in a layout that covbench chooses
_MARKS = {"liberal": "*", "conservative": "†"}
_LEGENDS = {
    "*": "* Liberal: the 95% interval of the size lies above 1.5α.",
    "†": "† Conservative: the 95% interval of the size lies below 0.5α.",
    "‡": "‡ The test failed on over 1% of the replicates, which are left out.",
    "n/a": "n/a: the test does not apply.",
}


class Entry(NamedTuple):
    """One number of a table."""

    text: str
    mark: str = ""


class Panel(NamedTuple):
    """Some rows under a heading. Each has its labels, and an entry for each column."""

    title: str
    rows: list[tuple[list[str], list[Entry]]]

    def without_repeats(self) -> Iterator[tuple[list[str], list[Entry]]]:
        """Yield the rows, with labels that are blank as far as they are those of the row before."""
        before: list[str] = []
        for labels, entries in self.rows:
            yield ["" if labels[:end] == before[:end] else text for end, text in enumerate(labels, 1)], entries
            before = labels


@dataclass(frozen=True)
class RateTable:
    """A table whose texts are still the user's own: nothing is escaped yet."""

    row_keys: list[str]
    columns: list[list[str]]  # for each column, its heading at every level
    one_line_columns: list[str]  # the same for a format that has only one level
    panels: list[Panel]
    subject: str  # the caption's first sentence
    design: str
    precision: str
    math: bool

    @property
    def caption(self) -> str:
        """The whole caption."""
        return " ".join(filter(None, [self.subject, self.design, self.precision]))


def lay_out(results: Results, look: Look, measures: Sequence[Measure] = ()) -> RateTable:
    """Return the table of these rates; by default, of those that `look` names, or of size and power."""
    measures = measures or look.measures or [each for each in results.measures if each != ADJUSTED]
    records = _records(results, look, measures, results.sizes)
    rows, columns, panels = axes = _axes(results, look, records)
    # A size can stand beside the effect sizes only if they are in one direction with it.
    if any("measure" in axis and key not in axis for axis in axes for key in results.effects if len(measures) > 1):
        records = _records(results, look, measures, [row for row in results.rows if row["scenario"] == "h0"])
    order = {key: _order(results, records, key) for axis in axes for key in axis}

    def places(some: Sequence[SummaryRow], axis: Sequence[str]) -> list[Place]:
        found = {_place(record, axis) for record in some}
        return sorted(found, key=lambda place: [order[key][value] for key, value in zip(axis, place, strict=True)])

    entries = {_place(record, [*panels, *rows, *columns]): record["entry"] for record in records}
    across = places(records, columns)
    laid = []
    for panel in places(records, panels):
        lines = [
            (_labels(results, line), [entries.get((*panel, *line, *column), Entry("")) for column in across])
            for line in places([record for record in records if _place(record, panels) == panel], rows)
        ]
        laid.append(Panel(_heading(results, panels, panel), lines))
    fixed = {
        key: values[0]
        for key in (*results.swept, "test", "n", "p")
        if key not in order and (values := _values(records, key))
    }
    words = DesignWords(results)
    return RateTable(
        [{"measure": "", "test": "Test"}.get(key, results.name(key)) for key in rows],
        [_levels(results, columns, column) or [measures[0].name] for column in across],
        [_heading(results, columns, column) or measures[0].name for column in across],
        laid,
        _subject(results, look, measures, fixed, words.levels),
        words.caption() if look.caption is None else look.caption,
        _precision(results, look, records),
        look.math,
    )


def spans(texts: Sequence[Sequence[str]], level: int) -> list[tuple[str, int]]:
    """Return each heading of one level with the number of neighbours that share it, and all that is above it."""
    groups = itertools.groupby(texts, key=lambda each: each[: level + 1])
    return [(path[-1], len(list(members))) for path, members in groups]


def _records(results: Results, look: Look, measures: Sequence[Measure], sizes: list[SummaryRow]) -> list[SummaryRow]:
    """Return a record for each number: ours, and after it any that was published."""
    published = published_of(results.dataset)
    records = []
    for measure in measures:
        for row in sizes if measure == SIZE else results.rows_for(measure):
            rate = row[measure.columns[0]]
            mark = _MARKS.get(row["verdict"], "") if measure == SIZE or measure.flatters(row) else ""
            mark += "‡" * (row["n_failed"] > 0.01 * (row["n_valid"] + row["n_failed"]))
            blank = {"not applicable": "n/a", "failed": "failed"}.get(row["verdict"], "–")
            entry = Entry(blank) if math.isnan(rate) else Entry(_number(rate, look), mark)
            records.append(row | {"measure": measure, "entry": entry})
            if published and measure != ADJUSTED and not math.isnan(row["published"]):
                found = published.find(row["series"].place)
                assert found
                test = (row["test"], "published") if found[1] is None else (found[1],)
                text = _number(found[0], replace(look, digits=min(look.digits, published.digits(measure.scenario))))
                records.append(row | {"measure": measure, "entry": Entry(text), "test": test})
    return records


def _number(rate: float, look: Look) -> str:
    return f"{100 * rate:.{max(look.digits - 2, 0)}f}" if look.percent else f"{rate:.{look.digits}f}"


def _axes(results: Results, look: Look, records: list[SummaryRow]) -> tuple[list[str], list[str], list[str]]:
    """Return the keys of the rows, the columns and the panels. Every key that varies gets a place."""
    given = [key for axis in (look.rows, look.columns, look.panels) for key in axis or ()]
    cell = sorted("pn", key=lambda key: len(_values(records, key)))  # the one with fewer values goes outside
    count = {key: len(_values(records, key)) for key in (*results.swept, "measure", *cell, "test")}
    free = [key for key in count if count[key] > 1 and key not in given]
    rows, columns, panels = (
        [key for key in axis or () if count[key]] for axis in (look.rows, look.columns, look.panels)
    )
    effects = [key for key in results.effects if key in free]
    if look.columns is None:
        # Tests go across if their names are short and something else is left for the rows.
        letters = count["measure"] * sum(len(results.name(test)) for test in results.tests)
        tests_go_across = look.rows or ({*free} & {"n", "p"} and letters <= _MOST_LETTERS and not effects)
        for key in (key for key in (*effects, *["test"] * bool(tests_go_across)) if key in free):
            if len({_place(record, ["measure", *columns, key]) for record in records}) <= _MOST_COLUMNS:
                columns.append(key)
    left = [key for key in free if key not in (*columns, "measure")]
    others = [key for key in left if key in results.swept and key not in effects]
    if look.rows is None or look.panels is not None:
        rows += [key for key in left if key not in others or look.panels is not None]
    panels += [key for key in left if key not in rows]
    if "measure" in free:  # just above the first effect size, so that the size has a place of its own
        axis = next((axis for axis in (columns, rows, panels) if {*axis} & {*results.effects}), columns)
        axis.insert(next((index for index, key in enumerate(axis) if key in results.effects), 0), "measure")
    return rows or ["test"] * ("test" not in columns + panels), columns, panels


def _values(records: Sequence[SummaryRow], key: str) -> list[Any]:
    return list(dict.fromkeys(record[key] for record in records if key in record))


def _order(results: Results, records: list[SummaryRow], key: str) -> dict[Any, int]:
    values = _values(records, key)
    if key == "test":  # a published rate follows ours
        ours = {test: index for index, test in enumerate(results.tests)}
        values.sort(key=lambda test: (ours.get(test[0], len(ours)), 1) if isinstance(test, tuple) else (ours[test], 0))
    elif key != "measure":
        values = distinct([record for record in records if key in record], key)
    return {value: index for index, value in enumerate([None, *values])}


def _place(record: SummaryRow, axis: Sequence[str]) -> Place:
    return tuple(record.get(key) for key in axis)


def _labels(results: Results, place: Place) -> list[str]:
    def label(value: object) -> str:
        if isinstance(value, Measure):
            return value.name
        if isinstance(value, tuple):
            return str(value[-1])  # it stands right after the test that it is of
        return "" if value is None else results.name(value) if isinstance(value, str) else shown(value)

    return list(map(label, place))


def _heading(results: Results, axis: Sequence[str], place: Place) -> str:
    """Return a column's or a panel's place in one line."""

    def words(key: str, value: Any) -> str:
        if isinstance(value, Measure):
            return value.name
        return ", ".join(map(results.name, value)) if isinstance(value, tuple) else results.title({key: value})

    return ", ".join(words(key, value) for key, value in zip(axis, place, strict=True) if value is not None)


def _levels(results: Results, axis: Sequence[str], place: Place) -> list[str]:
    """Return a column's headings. Above values that do not say what they are, their key has a level too."""
    levels = []
    for key, label in zip(axis, _labels(results, place), strict=True):
        levels += [label] if key in ("measure", *results.named) else [label and results.name(key), label]
    return levels


def _subject(results: Results, look: Look, measures: Sequence[Measure], fixed: dict[str, Any], levels: str) -> str:
    rates = in_prose([each.name.lower() for each in measures]).capitalize() + ", in per cent," * look.percent
    test = f" of {results.name(fixed.pop('test'))}" if "test" in fixed else ""
    return f"{rates}{test} at level α = {levels}{f', for {results.title(fixed)}' * bool(fixed)}."


def _precision(results: Results, look: Look, records: list[SummaryRow]) -> str:
    """Return the sentences on the replicates, the standard error, the marks and any published rates."""
    ours = [record for record in records if isinstance(record["test"], str)]
    sentences = []
    if known := [each for each in ours if not math.isnan(each[each["measure"].columns[0]])]:
        counts = distinct(known, "n_valid")
        replicates = f"{counts[0]:,} to " * (len(counts) > 1) + counted(counts[-1], "replicate")
        errors = {
            name: max(map(_standard_error, some))
            for name in ("h0", "h1")
            if (some := [each for each in known if each["scenario"] == name])
        }
        shown_as = replace(look, digits=3)
        bounds = [
            f"{_number(math.ceil(1000 * error) / 1000, shown_as)} for a {'size' if name == 'h0' else 'power'}"
            for name, error in errors.items()
        ]
        sentences.append(f"Each rate is from {replicates}; its standard error is at most {in_prose(bounds)}.")
    seen = {part for record in ours for part in (record["entry"].text, *record["entry"].mark)}
    sentences += [legend for mark, legend in _LEGENDS.items() if mark in seen]
    if any(record["verdict"] == "stale" for record in ours):
        sentences.append("Stale: the code or a file behind these rates has changed since they were computed.")
    if any(record["verdict"] == "not measured" for record in ours):
        sentences.append("Where size was not measured, liberal tests cannot be marked.")
    if len(ours) < len(records) and (published := published_of(results.dataset)):
        sentences.append(f"Published rates: {published.source.rstrip('.')}.")
    return " ".join(sentences)


def _standard_error(record: SummaryRow) -> float:
    """Return the binomial error, or more if the interval holds that of a simulated critical value too."""
    rate, low, high = (record[column] for column in record["measure"].columns)
    return float(max(math.sqrt(rate * (1 - rate) / record["n_valid"]), (high - low) / (2 * Z)))
