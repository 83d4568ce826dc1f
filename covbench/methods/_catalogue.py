"""Look up the shipped tests."""

from typing import Any

from covbench._errors import InputError, suggest

# Importing the families declares their tests.
from covbench.methods import identity, proportionality, sphericity, two_sample  # noqa: F401
from covbench.methods._core.declaration import DECLARED, HYPOTHESES, ONE_SAMPLE, Declaration


def family(hypothesis: str) -> dict[str, Declaration]:
    """Return the tests of one hypothesis, by name."""
    return DECLARED[hypothesis]


def declarations() -> list[Declaration]:
    """Return every shipped test, family by family."""
    return [declaration for hypothesis in HYPOTHESES for declaration in family(hypothesis).values()]


def find(hypothesis: str, name: object) -> Declaration:
    """Return a test's declaration, or raise an error that offers the name that was meant."""
    tests = family(hypothesis)
    if isinstance(name, str) and name in tests:
        return tests[name]
    raise InputError(_explain_miss(hypothesis, name))


def catalogue_rows() -> list[dict[str, Any]]:
    """Return the facts about every test with its default options; all but `wide` are text."""
    return [
        {
            "hypothesis": each.hypothesis,
            "name": each.name,
            "wide": each.default.domain.allows_wide,
            "groups": "1" if each.is_one_sample else "2 or more" if each.default.domain.many_groups else "2",
            "domain": each.default.domain.describe(each.is_one_sample),
            "assumptions": each.assumptions,
            "aimed_at": each.aimed_at,
            "caveat": each.caveat,
            "citation": each.citation,
            "covtest": each.covtest_names[0] if each.covtest_names else "",
        }
        for each in declarations()
    ]


def _explain_miss(hypothesis: str, name: object) -> str:
    opening = f"{name} is not among the {hypothesis} tests"
    homes = [other for other in HYPOTHESES if isinstance(name, str) and name in family(other)]
    if homes:
        takes_the_same_data = (homes[0] in ONE_SAMPLE) == (hypothesis in ONE_SAMPLE)
        borrow = f", or borrow it as {homes[0]}.{name}" if takes_the_same_data else ""
        return f"{opening}, but among the {' and '.join(homes)} tests. Set tests.hypothesis={homes[0]}{borrow}."
    for each in declarations():
        if name in each.covtest_names:
            way_out = "" if each.hypothesis == hypothesis else f", with tests.hypothesis={each.hypothesis}"
            return f"{name} is scikit-covtest's name for {each.name}. Write {each.name}{way_out}."
    return f"{opening}. {suggest(name, family(hypothesis))}"
