"""Look up the hypotheses and the shipped tests by name."""

from covbench._errors import InputError, check_choice, suggest
from covbench._words import in_prose
from covbench.methods._core.calibration import Calibration
from covbench.methods._core.declaration import DECLARED, Declaration
from covbench.methods._core.hypothesis import Hypothesis
from covbench.methods.correlation._hypothesis import CORRELATION
from covbench.methods.identity._hypothesis import IDENTITY
from covbench.methods.independence._hypothesis import INDEPENDENCE, SET_INDEPENDENCE
from covbench.methods.proportionality._hypothesis import PROPORTIONALITY
from covbench.methods.repeated_measures._hypothesis import REPEATED_MEASURES
from covbench.methods.sphericity._hypothesis import SPHERICITY
from covbench.methods.two_sample._hypothesis import TWO_SAMPLE

HYPOTHESES = {
    each.name: each
    for each in (
        IDENTITY,
        SPHERICITY,
        PROPORTIONALITY,
        TWO_SAMPLE,
        CORRELATION,
        INDEPENDENCE,
        SET_INDEPENDENCE,
        REPEATED_MEASURES,
    )
}
# Several calibrations may share a name, and then agree in whether they share their null law.
CALIBRATIONS = {calibration.name: calibration for each in HYPOTHESES.values() for calibration in each.calibrations}
PARAMETERS = {parameter.name: parameter for each in HYPOTHESES.values() for parameter in each.parameters}


def find_calibration(key: str, name: object, hypothesis: Hypothesis) -> Calibration:
    """Return the calibration that a user's `key` names, if it suits the hypothesis."""
    suitable = {calibration.name: calibration for calibration in hypothesis.calibrations}
    name = check_choice(key, name, CALIBRATIONS)
    if name not in suitable:
        served = [each for each in HYPOTHESES.values() if name in map(str, each.calibrations)]
        raise InputError(
            f"{key}={name} is for the {in_prose(served)} tests, not the {hypothesis} tests. "
            f"Use {in_prose([*suitable], 'or')}."
        )
    return suitable[name]


def find_hypothesis(key: str, name: object) -> Hypothesis:
    """Return the hypothesis that a user's `key` names."""
    return HYPOTHESES[check_choice(key, name, HYPOTHESES)]


def family(hypothesis: Hypothesis) -> dict[str, Declaration]:
    """Return the tests of one hypothesis, by name."""
    return DECLARED[hypothesis.name]


def declarations() -> list[Declaration]:
    """Return every shipped test, family by family."""
    return [declaration for hypothesis in HYPOTHESES.values() for declaration in family(hypothesis).values()]


def find(hypothesis: Hypothesis, name: object) -> Declaration:
    """Return a test's declaration, or raise an error that offers the name that was meant."""
    tests = family(hypothesis)
    if isinstance(name, str) and name in tests:
        return tests[name]
    raise InputError(_explain_miss(hypothesis, name))


def _explain_miss(hypothesis: Hypothesis, name: object) -> str:
    opening = f"{name} is not among the {hypothesis} tests"
    homes = [other for other in HYPOTHESES.values() if isinstance(name, str) and name in family(other)]
    if homes:
        borrow = f", or borrow it as {homes[0]}.{name}" if hypothesis.can_borrow(homes[0]) else ""
        return f"{opening}, but among the {in_prose(homes)} tests. Set tests.hypothesis={homes[0]}{borrow}."
    for each in declarations():
        if name in each.covtest_names:
            way_out = "" if each.hypothesis == hypothesis else f", with tests.hypothesis={each.hypothesis}"
            return f"{name} is scikit-covtest's name for {each.name}. Write {each.name}{way_out}."
    return f"{opening}. {suggest(name, family(hypothesis))}"
