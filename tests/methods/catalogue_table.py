"""Rewrite the catalogue in docs/tests.md from the declarations: python tests/methods/catalogue_table.py"""

from pathlib import Path

from covbench.methods._catalogue import catalogue_rows, family
from covbench.methods._core.declaration import HYPOTHESES, NULLS, UNCHECKED

PAGE = Path(__file__).parents[2] / "docs" / "tests.md"
MARK = "<!-- The rest of this page is written by: python tests/methods/catalogue_table.py -->"


def table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)


def section(hypothesis):
    facts, notes = [], []
    for row in catalogue_rows():
        if row["hypothesis"] != hypothesis:
            continue
        declaration, name = family(hypothesis)[row["name"]], f"`{row['name']}`"
        facts.append(
            [
                name,
                "yes" if row["wide"] else "no",
                row["domain"] + ("; two or more groups" if row["groups"] == "2 or more" else ""),
                row["assumptions"],
                row["aimed_at"],
                f"`{row['covtest']}`" if row["covtest"] else "–",
            ]
        )
        options = ", ".join(f"`{key}={value!r}`" for key, value in declaration.default.options.items())
        source = "" if declaration.source == UNCHECKED else declaration.source
        notes.append([name, options, row["caveat"], f"{row['citation'].rstrip('.')}. {source}".strip()])
    return [
        f"### `{hypothesis}`",
        f"Null hypothesis: {NULLS[hypothesis]}.",
        table(["Test", "p > n", "Needs", "Assumes", "Aimed at", "In scikit-covtest"], facts),
        table(["Test", "Options", "Beware", "Source"], notes),
    ]


def current_page():
    written_by_hand, mark, _ = PAGE.read_text(encoding="utf-8").partition(MARK)
    assert mark, f"{PAGE.name} has lost the line {MARK}"
    parts = [part for hypothesis in HYPOTHESES for part in section(hypothesis)]
    return "\n\n".join([written_by_hand + MARK, *parts]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(current_page(), encoding="utf-8")
