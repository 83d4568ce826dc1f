"""Turn a family's advice into the choices that these rows allow. Nothing here sees a statistic or a p-value."""

from collections.abc import Iterator
from dataclasses import replace

from covbench._analysis.dependence import OVERRULE, Dependence
from covbench._analysis.samples import Samples
from covbench.methods._calibration.calibrated import calibrated
from covbench.methods._catalogue import family
from covbench.methods._core.calibration import Calibration
from covbench.methods._core.declaration import Declaration
from covbench.methods._core.hypothesis import Choice
from covbench.methods._core.sampling import LENGTH_KEY, SamplingDesign

UNTRUSTED = "No p-value can be trusted"
_FEW_ROWS = 10


def choices(samples: Samples, dependence: Dependence, alpha: float) -> Iterator[Choice]:
    """Yield the choices that can be trusted, best first. The first one that can be computed is recommended."""
    hypothesis, design = samples.hypothesis, dependence.design
    if not (hypothesis.advice and dependence.can_be_served):
        return
    for choice in (each for each in hypothesis.advice(samples.arrays, design) if each.test):
        if hypothesis.is_one_sample:
            yield choice
        elif (floor := choice.calibration.smallest_p_value(samples.sizes, design)) <= alpha:
            yield replace(choice, cautions=(*choice.cautions, *_on_few_units(choice, samples, floor)))


def _on_few_units(choice: Choice, samples: Samples, floor: float) -> Iterator[str]:
    if choice.calibration.rows_left(min(samples.sizes)) < _FEW_ROWS:
        yield "With so few rows only a gross difference can show, so a large p-value says little."
    if choice.calibration.for_series and floor > 1e-3:
        yield (
            f"The series are short against their memory. So few blocks allow no p-value much below {floor:.2g}, "
            "and can make the test up to twice as ready to reject as it should be."
        )


def calibration_for(test: Declaration | None, samples: Samples, design: SamplingDesign) -> Calibration:
    """Return the most powerful calibration that is known to be safe for a test on such data. None is a user's own."""
    hypothesis = samples.hypothesis
    if design.is_series and (for_series := [each for each in hypothesis.calibrations if each.for_series]):
        return for_series[0]
    for advice in filter(None, [hypothesis.advice, test.hypothesis.advice if test else None]):  # if it is borrowed
        for choice in advice(samples.arrays, design):
            if choice.test in ("", test and test.name):
                return choice.calibration
    return hypothesis.default_calibration


def why_none(samples: Samples, dependence: Dependence, alpha: float) -> str:
    """Say why no p-value can be recommended."""
    hypothesis, tests, sizes = samples.hypothesis, family(samples.hypothesis), samples.sizes
    if dependence.kind == "trending":
        return (
            f"{UNTRUSTED}: such a series shows no steady covariance. Use its changes instead, such as returns for "
            f"prices, or name a column that only marks the time in input.exclude. {OVERRULE}"
        )
    if not dependence.can_be_served:
        return (
            f"{UNTRUSTED}: every calibration for one sample assumes independent rows, and rejects too often on a time "
            f"series. Test the residuals of a model of the series instead. {OVERRULE}"
        )
    if not hypothesis.advice:
        return f"No p-value is recommended: no rule for choosing among the {hypothesis} tests has been measured."
    for choice in choices(samples, dependence, alpha):
        test = calibrated(tests[choice.test].default, choice.calibration, 1, hypothesis.leaves_free)
        if test.why_not(sizes, samples.p) is None:
            return (
                "No p-value is recommended: none of these tests, with its options, both has an answer here and suits "
                f"these data. The first choice would be {choice.test} with {choice.calibration}, without options. "
                f"Draws and blocks are set by analyze.draws and {LENGTH_KEY}."
            )
    if dependence.design.is_series and dependence.design.smallest_p_value(sizes) > alpha:
        return (
            f"{UNTRUSTED}: the {sum(dependence.design.units(sizes))} blocks of rows are too few to reach alpha = "
            f"{alpha:g}. Use longer series, or a smaller {LENGTH_KEY} if their memory is shorter."
        )
    if hypothesis.is_one_sample and (reason := tests[hypothesis.stand_ins[0]].default.why_not(sizes, samples.p)):
        return f"No p-value is recommended: even {hypothesis.stand_ins[0]} {reason}."
    for_many = [name for name, test in tests.items() if test.default.domain.many_groups]
    if len(sizes) > 2 and len(for_many) == 1:
        return (
            f"{UNTRUSTED}: only {for_many[0]} takes three or more groups, and to be calibrated here it needs more "
            "rows for each column. Compare two groups at a time with input.groups, or use fewer columns."
        )
    return (
        f"{UNTRUSTED}: with {min(sizes)} rows in the smallest group, no calibration that is safe for such data can "
        f"reach alpha = {alpha:g}. More rows are needed"
        + (", or leave that group out with input.groups." if len(sizes) > 2 else ".")
    )
