"""Write a table of rates as Markdown."""

import re
from functools import partial

from covbench.plotting._style import rewritten
from covbench.tasks.simulate.table import RateTable

# An underscore within a word is never emphasis, and is left for those who read the file as it is.
_SPECIAL = re.compile(r"[\\`*|<>\[\]&~$]|(?<![^\W_])_|_(?![^\W_])")
_IN_FORMULAS = str.maketrans({"|": r"\vert ", "<": r"\lt ", ">": r"\gt "})


def as_markdown(table: RateTable) -> str:
    """Return the caption, and a pipe table for each panel."""

    def line(cells: list[str]) -> str:
        return f"| {' | '.join(_escaped(cell, table.math) for cell in cells)} |"

    head = line([*table.row_keys, *table.one_line_columns])
    rule = "|" + ":---|" * len(table.row_keys) + "---:|" * len(table.columns)
    blocks = [_escaped(table.caption, table.math)]
    for panel in table.panels:
        body = [line([*labels, *map("".join, entries)]) for labels, entries in panel.without_repeats()]
        blocks += [*[f"**{_escaped(panel.title, table.math)}**"] * bool(panel.title), "\n".join([head, rule, *body])]
    return "\n\n".join(blocks) + "\n"


def _escaped(text: str, math: bool) -> str:
    return rewritten(text, math, partial(_SPECIAL.sub, r"\\\g<0>"), lambda each: each.translate(_IN_FORMULAS).strip())
