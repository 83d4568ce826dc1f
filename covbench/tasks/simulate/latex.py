"""Size and power as LaTeX tables for a paper."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

from covbench._files import write_text
from covbench._words import in_prose
from covbench.plotting._results import (
    ADJUSTED,
    LANE,
    POWER,
    SIZE,
    Measure,
    Results,
    Subset,
    SummaryRow,
    distinct,
    shown,
)

_FILES = {SIZE: "size", POWER: "power", ADJUSTED: "adjusted_power"}
# What fits on a page of the article class.
_MOST_COLUMNS, _MOST_LINES, _LONGEST_LABEL = 7, 32, 28
_SPECIAL = {character: "\\" + character for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\texttt{\char18}",
    # After a line's end these would be read as its options.
    "[": "{[}",
    "*": "{*}",
}
_MARKS = {"liberal": "*", "conservative": r"\dagger"}
_LEGENDS = {
    "*": r"$^{*}$Liberal: the interval of the size lies above $1.5\alpha$.",
    r"\dagger": r"$^{\dagger}$Conservative: the interval of the size lies below $0.5\alpha$.",
}


def write_latex(results: Results, folder: Path) -> list[Path]:
    """Write a file of tables for each rate that the study measured, and return the paths."""
    paths = [folder / f"{_FILES[measure]}.tex" for measure in results.measures]
    for path, measure in zip(paths, results.measures, strict=True):
        tables = [_table(results, measure, page, number) for number, page in enumerate(_pages(results, measure), 1)]
        # LaTeX holds only so many floats at a time.
        tables[9::10] = [f"{table}\\clearpage\n" for table in tables[9::10]]
        head = "% Needs \\usepackage{booktabs}.\n"
        if any(ord(character) > 0xFF for table in tables for character in table):
            head += "% Some labels need XeLaTeX or LuaLaTeX, with a font that has their characters.\n"
        write_text(path, head + "\n".join(tables))
    return paths


def escaped(text: str) -> str:
    """Return users' text in a form that LaTeX prints as it is."""
    return re.sub("-(?=-)", "-{}", "".join(_SPECIAL.get(character, character) for character in text))


def _pages(results: Results, measure: Measure) -> Iterator[list[Subset]]:
    """Yield the sections of each table, so that none is wider or longer than a page."""
    rows = results.rows_for(measure)
    sizes = distinct(rows, "n")
    width = math.ceil(len(sizes) / math.ceil(len(sizes) / _MOST_COLUMNS))
    for start in range(0, len(sizes), width):
        page: list[Subset] = []
        columns = set(sizes[start : start + width])
        for section in results.split([row for row in rows if row["n"] in columns], [*results.swept, LANE]):
            if page and sum(len(distinct(each.rows, "test")) + 1.5 for each in [*page, section]) > _MOST_LINES:
                yield page
                page = []
            page.append(section)
        yield page


def _table(results: Results, measure: Measure, sections: list[Subset], number: int) -> str:
    rows = [row for section in sections for row in section.rows]
    sizes = distinct(rows, "n")
    labels = r"p{0.33\linewidth}" if any(len(row["test"]) > _LONGEST_LABEL for row in rows) else "l"
    lines = [
        r"\begin{table}[tbp]",
        r"\centering\small\setlength{\tabcolsep}{4pt}",
        rf"\caption{{{_caption(measure, rows)}}}",
        rf"\label{{tab:{_FILES[measure].replace('_', '-')}-{number}}}\smallskip",
        rf"\begin{{tabular}}{{{labels}{'r' * len(sizes)}}}",
        r"\toprule",
        rf" & \multicolumn{{{len(sizes)}}}{{c}}{{Sample size $n$}} \\",
        rf"Test & {' & '.join(map(str, sizes))} \\",
    ]
    for section in sections:
        lines += [r"\midrule", rf"\multicolumn{{{len(sizes) + 1}}}{{l}}{{\emph{{{escaped(section.title)}}}}} \\"]
        for test in results.split(section.rows, ["test"]):
            at_n = {row["n"]: _cell(row, measure) for row in test.rows}
            lines.append(" & ".join([escaped(test.place["test"]), *(at_n.get(n, "") for n in sizes)]) + r" \\")
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", r"\end{table}", ""])


def _mark(row: SummaryRow, measure: Measure) -> str:
    return _MARKS.get(row["verdict"], "") if measure == SIZE or measure.flatters(row) else ""


def _cell(row: SummaryRow, measure: Measure) -> str:
    rate, mark = row[measure.columns[0]], _mark(row, measure)
    if math.isnan(rate):
        return {"not applicable": "n/a", "failed": "failed"}.get(row["verdict"], "--")
    return rf"{rate:.3f}\rlap{{$^{{{mark}}}$}}" if mark else f"{rate:.3f}"


def _caption(measure: Measure, rows: list[SummaryRow]) -> str:
    levels = in_prose([f"${shown(alpha)}$" for alpha in distinct(rows, "alpha")], "or")
    sentences = [rf"{measure.name} at level $\alpha$ = {levels}."]
    rate, low, high = measure.columns
    if known := [row for row in rows if not math.isnan(row[rate])]:
        counts = distinct(known, "n_valid")
        replicates = " to ".join(dict.fromkeys(f"{count:,}" for count in (counts[0], counts[-1])))
        error = math.ceil(1000 * max(max(row[high] - row[rate], row[rate] - row[low]) for row in known)) / 1000
        sentences.append(rf"From {replicates} replicates a cell; every 95\% interval lies within $\pm{error:.3f}$.")
    marks = {_mark(row, measure) for row in known}
    sentences += [legend for mark, legend in _LEGENDS.items() if mark in marks]
    if "not measured" in (verdicts := distinct(rows, "verdict")):
        sentences.append("Where size was not measured, liberal tests cannot be marked.")
    if "not applicable" in verdicts:
        sentences.append("n/a: the test does not apply.")
    return " ".join(sentences)
