"""Write a table of rates as Markdown."""

import re

from covbench.plotting._style import split_mathematics
from covbench.tasks.simulate.table import RateTable, without_repeats


def as_markdown(table: RateTable) -> str:
    """Return the caption, and a pipe table for each panel."""

    def line(cells: list[str]) -> str:
        return f"| {' | '.join(_escaped(cell, table.math) for cell in cells)} |"

    head = line([*table.row_keys, *table.one_line_columns])
    rule = "|" + ":---|" * len(table.row_keys) + "---:|" * len(table.columns)
    blocks = [_escaped(table.caption, table.math)]
    for title, rows in table.panels:
        befores = [[], *(labels for labels, _ in rows)]
        body = [
            line([*without_repeats(labels, before), *map("".join, entries)])
            for (labels, entries), before in zip(rows, befores, strict=False)
        ]
        blocks += [*[f"**{_escaped(title, table.math)}**"] * bool(title), "\n".join([head, rule, *body])]
    return "\n\n".join(blocks) + "\n"


def _escaped(text: str, math: bool) -> str:
    pieces = split_mathematics(text) if math else [text]
    # An underscore within a word is never emphasis, and is left for those who read the file as it is.
    special = r"[\\`*|<>\[\]&~$]|(?<![^\W_])_|_(?![^\W_])"
    formulas = {"|": r"\vert ", "<": r"\lt ", ">": r"\gt "}
    return "".join(
        f"${''.join(formulas.get(each, each) for each in piece).strip()}$"
        if index % 2
        else re.sub(special, r"\\\g<0>", piece)
        for index, piece in enumerate(pieces)
    )
