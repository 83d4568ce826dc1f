"""Rewrite the catalogue in docs/tests.md from the declarations: python tests/methods/catalogue_table.py"""

from pathlib import Path

from covbench.methods._catalogue import HYPOTHESES, family
from covbench.methods._core.declaration import UNCHECKED

PAGE = Path(__file__).parents[2] / "docs" / "tests.md"
MARK = "<!-- The rest of this page is written by: python tests/methods/catalogue_table.py -->"


def table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)


def section(hypothesis):
    facts, notes = [], []
    for key, declaration in family(hypothesis).items():
        name, domain = f"`{key}`", declaration.default.domain
        facts.append(
            [
                name,
                "yes" if domain.allows_wide else "no",
                domain.describe(hypothesis.is_one_sample)
                + f"; {'one' if hypothesis.pools_groups else 'two'} or more groups" * domain.many_groups,
                declaration.assumptions,
                declaration.aimed_at,
                f"`{declaration.covtest_names[0]}`" if declaration.covtest_names else "–",
            ]
        )
        options = ", ".join(f"`{key}={value!r}`" for key, value in declaration.default.options.items())
        source = "" if declaration.source == UNCHECKED else declaration.source
        notes.append([name, options, declaration.caveat, f"{declaration.citation.rstrip('.')}. {source}".strip()])
    return [
        f"### `{hypothesis}`",
        f"Null hypothesis: {hypothesis.null}.",
        table(["Test", "p > n", "Needs", "Assumes", "Aimed at", "In scikit-covtest"], facts),
        table(["Test", "Options", "Beware", "Source"], notes),
    ]


def current_page():
    written_by_hand, mark, _ = PAGE.read_text(encoding="utf-8").partition(MARK)
    assert mark, f"{PAGE.name} has lost the line {MARK}"
    parts = [part for hypothesis in HYPOTHESES.values() for part in section(hypothesis)]
    return "\n\n".join([written_by_hand + MARK, *parts]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(current_page(), encoding="utf-8")
