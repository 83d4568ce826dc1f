"""The pages on the tests and on their names in other software, from the tests' declarations."""

import csv
import inspect
import pkgutil
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path

from tables import table

from covbench.methods._catalogue import HYPOTHESES, family
from covbench.methods._core.declaration import CHECKS, Declaration
from covbench.methods._core.docstring import notation, split_docstring

_OPENING = """\
Each entry comes from the test's own declaration, as do `help()` on its function and `covbench task=list`.
[Call the tests from Python](../library.md) has examples, and [Choosing a test](../choosing-a-test.md) compares them.
"Needs" is for the default options.

**No formula was checked against its original paper**, and some citations are second-hand. The test suite compares each
test with values from a separate implementation of the same formulas, and simulates its size. The "Outside check" says
how far other people's software confirms it too, without counting scikit-covtest."""


def _module(declaration: Declaration) -> str:
    return declaration.hypothesis.module or declaration.hypothesis.name


def _link(declaration: Declaration, page: str = "") -> str:
    label = f"{_module(declaration)}.{declaration.name}"
    return f"[`{label if page else declaration.name}`]({page}#{label.replace('.', '')})"


def _markdown(text: str) -> str:
    """Turn the little reStructuredText that docstrings use into Markdown."""
    display = r"^\.\. math::\n\n((?: {4}.*\n?)+)"
    parts = re.split(display, text, flags=re.MULTILINE)
    parts[::2] = [part.replace("``", "`").replace("*", r"\*").strip() for part in parts[::2]]
    parts[1::2] = [f"$$\n{textwrap.dedent(part).strip()}\n$$" for part in parts[1::2]]
    return "\n\n".join(filter(None, parts))


def _entry(declaration: Declaration) -> Iterator[str]:
    function = pkgutil.resolve_name(f"covbench.methods.{_module(declaration)}:{declaration.name}")
    (opening, _), (_, sections) = split_docstring(function), split_docstring(declaration.formula)
    signature = inspect.signature(function)
    parameters = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    yield f"### `{_module(declaration)}.{declaration.name}`"
    yield f"`{declaration.name}{inspect.Signature(parameters)}`"
    yield re.sub(r"^- ([\w ,]+):", r"- **\1:**", _markdown(opening), flags=re.MULTILINE)
    yield from (notation(declaration), _markdown(sections["Notes"]))
    for name, kind, words in re.findall(r"^(\w+) : (.*)\n((?: {4}.*\n?)+)", sections.get("Parameters", ""), re.M):
        yield f"**Option `{name}`** ({kind}). {_markdown(' '.join(words.split()))}"
    yield f"**Outside check.** {CHECKS[declaration.check]}. {declaration.source}"
    yield f"**Citation.** {declaration.citation.rstrip('.')}."


def tests_page() -> Iterator[str]:
    """Yield the paragraphs of the page on the tests."""
    checks = [each.check for hypothesis in HYPOTHESES.values() for each in family(hypothesis).values()]
    yield from ("# The tests", _OPENING)
    yield table(
        ["Outside check", "Meaning", "Tests"],
        ([key, f"{words}.", str(checks.count(key))] for key, words in CHECKS.items()),
    )
    for hypothesis in HYPOTHESES.values():
        declarations = family(hypothesis).values()
        yield f"## `{hypothesis}`"
        yield f"Null hypothesis: {hypothesis.null}."
        yield table(
            ["Test", "Works if p > n", "Assumes", "Aimed at", "Outside check"],
            (
                [
                    _link(each),
                    "yes" if each.default.domain.allows_wide else "no",
                    each.assumptions,
                    each.aimed_at,
                    each.check,
                ]
                for each in declarations
            ),
        )
        for declaration in declarations:
            yield from _entry(declaration)


def names_page() -> Iterator[str]:
    """Yield the paragraphs of the page on other software's names."""
    with Path(__file__).with_name("r_names.csv").open(encoding="utf-8") as file:
        in_r = {ours: theirs.split() for ours, theirs in csv.reader(file)}
    tests = {f"{_module(each)}.{each.name}": each for kind in HYPOTHESES.values() for each in family(kind).values()}

    def ours(name: str) -> str:
        if name in tests:
            return _link(tests[name], "tests.md")
        pkgutil.resolve_name(f"covbench.{name}")  # fails for a name that we do not have
        return f"`{name}`"

    yield "# Names in R and scikit-covtest"
    yield (
        "Look up the function that you know. The same test need not give the same number: each test's entry says how "
        "it compares with R, and [another page](../differences.md) compares covbench with scikit-covtest."
    )
    yield "## R"
    yield table(["R", "covbench"], sorted([f"`{name}`", ours(key)] for key, names in in_r.items() for name in names))
    yield "## scikit-covtest"
    yield "Its adjustments, generators, diagnostics and loaders keep their names here. These are its tests."
    pairs = sorted([f"`{name}`", ours(key)] for key, each in tests.items() for name in each.covtest_names)
    yield table(["scikit-covtest", "covbench"], pairs)
