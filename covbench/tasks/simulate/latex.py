"""Write a table of rates for LaTeX with booktabs, in as many floats as it takes to fit the page."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from covbench.tasks.simulate.latex_text import OTHER_SCRIPT, OTHER_SCRIPT_MACRO, broken, escaped, width
from covbench.tasks.simulate.table import Entry, Panel, RateTable, spans

# What fits a page of the article class in \small, at any of its font sizes: in em, and in lines.
_PAGE_WIDTH, _PAGE_LINES = 35.5, 39.5
_GAP = 0.8  # between columns
_LABELS_WIDTH, _HEADING_WIDTH = 20.0, 6.0
_CAPTION_LINE = 33.0


def as_latex(table: RateTable, name: str) -> str:
    """Return the table's floats, labelled tab:NAME-1 and so on."""
    table = _with_short_labels(table)
    continued = replace(table, subject=f"{table.subject.removesuffix('.')} (continued).", design="")
    pages: list[RateTable] = []
    for part in _by_width(table):
        while part.panels:
            words = continued if pages else table
            page, part = _first_page(replace(part, subject=words.subject, design=words.design))
            pages.append(page)
    floats = [_float(page, f"{name}-{number}") for number, page in enumerate(pages, 1)]
    # LaTeX holds only so many floats at a time.
    floats[9::10] = [f"{each}\\clearpage\n" for each in floats[9::10]]
    body = "\n".join(floats)
    packages = "booktabs" + ",amsmath,amssymb" * table.math
    return f"% Needs \\usepackage{{{packages}}}.\n" + f"{OTHER_SCRIPT_MACRO}\n" * (OTHER_SCRIPT in body) + body


def _with_short_labels(table: RateTable) -> RateTable:
    """Return the table with line breaks in its labels and headings."""
    rows = [labels for panel in table.panels for labels, _ in panel.rows]
    most = [max(width(text, table.math) for text in column) for column in zip(table.row_keys, *rows, strict=True)]
    while sum(most) + _GAP * len(most) > _LABELS_WIDTH and max(most) > 3:
        most[most.index(max(most))] -= 0.5

    def short(texts: Sequence[str], limits: Sequence[float]) -> list[str]:
        return ["\n".join(broken(text, limit, table.math)) for text, limit in zip(texts, limits, strict=True)]

    panels = [
        Panel(short([title], [_PAGE_WIDTH - 1])[0], [(short(labels, most), entries) for labels, entries in rows])
        for title, rows in table.panels
    ]
    columns = [short(each, [2 * _HEADING_WIDTH] * (len(each) - 1) + [_HEADING_WIDTH]) for each in table.columns]
    return replace(table, row_keys=short(table.row_keys, most), columns=columns, panels=panels)


def _by_width(table: RateTable) -> Iterator[RateTable]:
    """Yield tables that each have as many of the columns as fit, ending with an outer heading where they can."""
    start, count = 0, len(table.columns)
    while start < count:
        fitting = [
            stop
            for stop in range(start + 1, min(start + 16, count) + 1)
            if _width(_columns(table, start, stop)) <= _PAGE_WIDTH
        ]
        whole = [stop for stop in fitting if stop == count or table.columns[stop][0] != table.columns[stop - 1][0]]
        stop = max(fitting or [start + 1])
        if whole and 2 * (whole[-1] - start) >= stop - start:
            stop = whole[-1]
        else:  # into parts of about one width
            stop = start + math.ceil((count - start) / math.ceil((count - start) / (stop - start)))
        yield _columns(table, start, stop)
        start = stop


def _columns(table: RateTable, start: int, stop: int) -> RateTable:
    panels = [
        Panel(title, kept)
        for title, rows in table.panels
        if (
            kept := [
                (labels, entries[start:stop])
                for labels, entries in rows
                if any(text for text, _ in entries[start:stop])
            ]
        )
    ]
    return replace(table, columns=table.columns[start:stop], panels=panels)


def _width(table: RateTable) -> float:
    def widest(texts: Iterable[str]) -> float:
        return max(width(line, table.math) for text in {*texts} for line in text.split("\n")) + _GAP

    rows = [row for panel in table.panels for row in panel.rows]
    labels = sum(map(widest, zip(table.row_keys, *(labels for labels, _ in rows), strict=True)))
    widths = [widest(text for text, _ in column) for column in zip(*(entries for _, entries in rows), strict=True)]
    for level in reversed(range(len(table.columns[0]))):
        edge = 0
        for text, span in spans(table.columns, level):
            edge += span
            widths[edge - 1] += max(widest([text]) - sum(widths[edge - span : edge]), 0)
    return labels + sum(widths)


def _first_page(table: RateTable) -> tuple[RateTable, RateTable]:
    """Return the rows that fit a page, and the rest. A panel is split only if it is the first on its page."""

    def lines(texts: Iterable[str]) -> int:
        return 1 + max((text.count("\n") for text in texts), default=0)

    caption = 1.1 * math.ceil(0.5 + width(table.caption, table.math) / _CAPTION_LINE)
    room = _PAGE_LINES - 1 - caption - sum(lines(level) + 0.4 for level in zip(*table.columns, strict=True))
    for index, (title, rows) in enumerate(table.panels):
        room -= 0.4 + lines([title]) * bool(title)
        for count, (labels, _) in enumerate(rows):
            room -= lines(labels) + 0.2 * (count > 0 and len(labels) > 1 and labels[0] != rows[count - 1][0][0])
            if room < 0 and index:
                return replace(table, panels=table.panels[:index]), replace(table, panels=table.panels[index:])
            if room < 0 and count:
                # Rows with the same first label stay together, if that leaves the page half full.
                starts = [
                    each for each in range(count // 2 + 1, count + 1) if rows[each][0][:1] != rows[each - 1][0][:1]
                ]
                cut = max(starts, default=count)
                rest = [Panel(title, rows[cut:]), *table.panels[1:]]
                return replace(table, panels=[Panel(title, rows[:cut])]), replace(table, panels=rest)
    return table, replace(table, panels=[])


def _float(table: RateTable, label: str) -> str:
    def text(words: str, alignment: str = "l", anchor: str = "t") -> str:
        lines = [f"${line}$" if words in ("n", "p") else escaped(line, table.math) for line in words.split("\n")]
        stacked = r"\\".join(lines)
        return (
            stacked
            if len(lines) == 1
            else rf"\begin{{tabular}}[{anchor}]{{@{{}}{alignment}@{{}}}}{stacked}\end{{tabular}}"
        )

    keys, levels = len(table.row_keys), len(table.columns[0])
    lines = [
        r"\begin{table}[tbp]",
        r"\centering\small\setlength{\tabcolsep}{0.4em}",
        rf"\caption{{{escaped(table.caption, table.math)}}}",
        rf"\label{{tab:{label}}}\smallskip",
        rf"\begin{{tabular}}{{{'l' * keys}{'r' * len(table.columns)}}}",
        r"\toprule",
    ]
    for level in range(levels):
        cells = [text(key, anchor="b") if level == levels - 1 else "" for key in table.row_keys]
        rules, edge = "", keys
        for heading, span in spans(table.columns, level):
            is_last = level == levels - 1
            cells.append(
                text(heading, "r", "b") if is_last else rf"\multicolumn{{{span}}}{{c}}{{{text(heading, 'c', 'b')}}}"
            )
            rules += rf"\cmidrule(lr){{{edge + 1}-{edge + span}}}" * bool(heading and not is_last)
            edge += span
        lines.append(f"{' & '.join(cells)} \\\\{rules}")
    for panel in table.panels:
        lines.append(r"\midrule")
        if panel.title:
            lines.append(rf"\multicolumn{{{keys + len(table.columns)}}}{{l}}{{\itshape {text(panel.title)}}} \\")
        for index, (labels, entries) in enumerate(panel.without_repeats()):
            lines += [r"\addlinespace[0.2em]"] * bool(index and keys > 1 and labels[0])
            lines.append(" & ".join([*map(text, labels), *map(_entry, entries)]) + r" \\")
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", r"\end{table}", ""])


def _entry(entry: Entry) -> str:
    mark = entry.mark.replace("†", r"\dagger").replace("‡", r"\ddagger")
    return escaped(entry.text) + rf"\rlap{{$^{{{mark}}}$}}" * bool(mark)
