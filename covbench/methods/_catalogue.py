"""Look up the shipped tests."""

from covbench._errors import InputError, suggest

# Importing the families declares their tests.
from covbench.methods import identity, proportionality, sphericity, two_sample  # noqa: F401
from covbench.methods._declaration import DECLARED, Declaration


def family(hypothesis: str) -> dict[str, Declaration]:
    """Return the tests of one hypothesis, by name."""
    return DECLARED[hypothesis]


def find(hypothesis: str, name: object) -> Declaration:
    """Return a test's declaration, or raise an error that offers the name that was meant."""
    tests = family(hypothesis)
    if isinstance(name, str) and name in tests:
        return tests[name]
    return _refuse(hypothesis, name)


def _refuse(hypothesis: str, name: object) -> Declaration:
    raise InputError(f"{name} is not a {hypothesis} test. {suggest(name, family(hypothesis))}")
