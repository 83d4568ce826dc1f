"""Put an analysis's p-values into words and cells, for the console and the report alike."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

import covbench
from covbench._words import clipped, counted, in_prose
from covbench.experiment.results.intervals import verdict
from covbench.methods._calibration.calibrated import is_at_floor
from covbench.methods._core.declaration import ShippedTest
from covbench.tasks._shared.printing import with_interval
from covbench.tasks.analyze.checks import Checks
from covbench.tasks.analyze.compute import Analysis
from covbench.tasks.analyze.rows import ResultRow
from covbench.tasks.analyze.sizes import null_redrawing

TEST_HEADERS = ("test", "calibrated p", "by", "plain p", "df", "plain size", "size verdict")
CHECK_HEADERS = ("sample", "n", "skewness p", "kurtosis z", "kurtosis p", "rank", "condition", "top eigenvalue")
FLOOR = "≤ marks a resampled p-value at its floor: no draw was as extreme as the data."


def headline(analysis: Analysis) -> str:
    """Return the recommended p-value, with its test and calibration."""
    row = analysis.rows[0]
    return f"p {p_phrase(row.p_value_calibrated, row.draws)} ({row.label}, {row.scheme}, {row.draws:,} draws)"


def conclusion(analysis: Analysis) -> str:
    """Return what the recommended p-value says of the null."""
    row, alpha = analysis.rows[0], analysis.settings.alpha
    p_value = row.p_value_calibrated
    text = f"The null is {'rejected' if p_value <= alpha else 'not rejected'} at alpha = {alpha:g}."
    if row.at_floor:
        return f"{text} No draw was as extreme as the data, so the p-value is at its floor; analyze.draws lowers that."
    if abs(p_value - alpha) < 2 * math.sqrt(alpha * (1 - alpha) / row.draws):
        return f"{text} The margin is within the error of the draws; raise analyze.draws."
    return text


def sentence(analysis: Analysis) -> str:
    """Return the result as one sentence for a paper, with the test, the draws and the conditions."""
    problem, row, alpha = analysis.problem, analysis.rows[0], analysis.settings.alpha
    assert row.scheme
    samples = [f"{called(name)} (n = {n:,})" for name, n in zip(problem.names, problem.sizes, strict=True)]
    if problem.hypothesis.is_one_sample:
        data = f"in {counted(sum(problem.sizes), 'observation')}" + f" of {len(samples)} groups" * (len(samples) > 1)
    else:
        data = "for " + (
            in_prose(samples) if len(samples) <= 5 else f"{len(samples)} groups (n = {sum(problem.sizes):,})"
        )
    if length := analysis.dependence.block_length:
        conditions = f"stationary series, in blocks of at least {counted(length, 'row')}"
    else:
        conditions = "independent observations" + f", {row.scheme.condition}" * bool(row.scheme.condition)
    if not problem.hypothesis.is_one_sample:
        conditions += ", and similar tails in all groups"
    elif len(samples) > 1:
        conditions += ", and one covariance matrix for all groups"
    outcome = "rejected" if row.p_value_calibrated <= alpha else "not rejected"
    return (
        f"The hypothesis that {analysis.null} was {outcome} at "
        f"the {100 * alpha:g}% level {data}, on {counted(problem.p, 'variable')} (the {row.label} test in covbench "
        f"{covbench.__version__}, {row.scheme} calibration, {row.draws:,} draws, "
        f"p {p_phrase(row.p_value_calibrated, row.draws)}; assuming {conditions})."
    )


def result(analysis: Analysis) -> dict[str, Any]:
    """Return the row of `result.csv`."""
    dependence = analysis.dependence
    return {
        "hypothesis": analysis.problem.hypothesis.name,
        "sentence": sentence(analysis) if analysis.choice else "",
        "recommendation": analysis.recommendation,
        "cautions": " ".join(analysis.cautions),
        "dependence": dependence.kind,
        "dependence_finding": dependence.finding,
        "block_length": dependence.block_length,
        **{key: value for key, (_, value) in analysis.estimates.items()},
    }


def assumption(analysis: Analysis) -> str:
    """Return how far the recommended calibration is exact."""
    hypothesis, scheme = analysis.problem.hypothesis, analysis.rows[0].scheme
    assert scheme
    rows = "stationary series" if scheme.for_series else "independent rows"
    opening = f"It assumes {rows}, and that under the null the groups' distributions differ only by a shift"
    if hypothesis.is_one_sample:
        sentences = [scheme.exactness]
    elif hypothesis.leaves_free:
        sentences = [f"{opening} and a factor{' for each column' * hypothesis.compares_correlations}."]
        sentences.append("The factors are estimated, so the calibration is approximate even for Gaussian rows.")
    else:
        sentences = [f"{opening}.", scheme.exactness]
    sentences.append(scheme.caveat.format(seed=analysis.settings.seed))
    if not math.isnan(analysis.recommended_size.rate):
        sentences.append(f"With tails like yours, this p-value's size is {with_interval(*analysis.recommended_size)}.")
    return " ".join(filter(None, sentences))


def question(analysis: Analysis) -> str:
    """Return the heading of the first answer."""
    if analysis.problem.hypothesis.question:
        return analysis.problem.hypothesis.question
    if analysis.problem.hypothesis.is_one_sample:
        return "Do the data contradict the null?"
    return f"Do the groups differ{' in more than scale' * (analysis.problem.hypothesis.leaves_free == 'scale')}?"


def stated_null(analysis: Analysis) -> str:
    """Return the null hypothesis, and what it must not be taken for."""
    problem = analysis.problem
    return f"Null hypothesis: {analysis.null}. {problem.hypothesis.remark * (not problem.unwhitened)}".strip()


def estimates(analysis: Analysis) -> list[str]:
    """Return a sentence with the figures that go with the p-value, if the family has any."""
    figures = "; ".join(f"{label} = {value:.4g}" for label, value in analysis.estimates.values())
    return [f"{figures}."] * bool(figures)


def size_method(analysis: Analysis) -> str:
    """Return how the sizes were measured."""
    opening = "The size and its verdict judge the plain test, not the hypothesis: how often it rejects a true null, "
    if redrawing := null_redrawing(analysis.problem.hypothesis):
        return f"{opening}on your rows, with {redrawing.words}."
    if analysis.problem.hypothesis.is_one_sample:
        return opening + (
            "on your standardised rows, redrawn with their entries and signs shuffled. "
            "That keeps their tails but not their skewness, and strong correlations can pass for heavy tails."
        )
    return opening + (
        "on random splits of your groups' centred and pooled rows. "
        "Groups that differ greatly in shape make that pool heavy-tailed, and the sizes too high."
    )


def row_cells(row: ResultRow, alpha: float) -> list[str]:
    """Return the cells under `TEST_HEADERS`."""
    judged, scheme = verdict(row.size, alpha) if row.replicates else "-", str(row.scheme) if row.draws else "-"
    df = "-" if row.df is None else ", ".join(f"{each:.0f}" for each in np.atleast_1d(row.df))
    return [row.label, _calibrated(row), scheme, _plain(row), df, with_interval(*row.size), judged]


def check_cells(checks: Checks) -> list[str]:
    """Return the cells under `CHECK_HEADERS`."""
    return [
        checks.name,
        f"{checks.n:,}",
        p_text(checks.skewness_p),
        number(checks.kurtosis_z, ".1f"),
        p_text(checks.kurtosis_p),
        f"{checks.rank:,}",
        "singular" if math.isinf(checks.condition_number) else f"{checks.condition_number:.3g}",
        number(checks.top_share, ".0%"),
    ]


def check_remarks(samples: list[Checks]) -> list[str]:
    """Return what the checks amount to."""
    p_values = [p for each in samples for p in (each.skewness_p, each.kurtosis_p) if not math.isnan(p)]
    if not p_values:
        lines = ["There are too few distinct rows to check normality."]
    elif min(p_values) * len(p_values) <= 0.05:
        lines = ["Mardia's tests reject normality (at 0.05, with Bonferroni's correction)."]
    else:
        lines = ["Mardia's tests do not reject normality, which on few rows is weak evidence for it."]
    if p_values and (counts := [each.components for each in samples if each.components]):
        lines[0] += f" As S is singular or nearly so, they use up to {max(counts)} leading principal components."
    return lines + _grouped([(each.name, text) for each in samples for text in each.warnings])


def row_remarks(analysis: Analysis) -> list[str]:
    """Return each reason for a gap in the table once, after the tests that share it."""
    return _grouped([(row.label, row.reason) for row in analysis.rows if row.reason])


def caveats(analysis: Analysis) -> list[str]:
    """Return the known weaknesses of the tests that gave a p-value."""
    shipped = [(row.label, row.test) for row in analysis.rows if row.has_answer and isinstance(row.test, ShippedTest)]
    return _grouped([(label, test.declaration.caveat) for label, test in shipped if test.declaration.caveat])


def called(label: str) -> str:
    """Return a group's label for use in a sentence, where a bare "2" or "a" would not read as one."""
    return clipped(label, 60) if sum(map(str.isalpha, label)) > 1 else f"group {label}"


def p_text(p_value: float) -> str:
    """Return a p-value to three figures, or to two if it is tiny."""
    if p_value < 1e-300:
        return "< 1e-300"
    return number(p_value, ".1e" if p_value < 1e-4 else ".3g")


def p_phrase(p_value: float, draws: int) -> str:
    """Return "= 0.3" for a resampled p-value, or "≤ 0.001" at its floor."""
    return f"{'≤' if is_at_floor(p_value, draws) else '='} {p_text(p_value)}"


def number(value: float, style: str) -> str:
    """Return a formatted number, or a dash for NaN."""
    return "-" if math.isnan(value) else format(value, style)


def _calibrated(row: ResultRow) -> str:
    return f"{'≤ ' * row.at_floor}{p_text(row.p_value_calibrated)}"


def _plain(row: ResultRow) -> str:
    resamples = row.own_draws or (isinstance(row.test, ShippedTest) and row.test.options.get("resamples"))
    return f"{'≤ ' * bool(resamples and is_at_floor(row.p_value, resamples))}{p_text(row.p_value)}"


def _grouped(remarks: list[tuple[str, str]]) -> list[str]:
    names = defaultdict(list)
    for name, text in remarks:
        names[text].append(name)
    return [f"{', '.join(sharing)}: {text}" for text, sharing in names.items()]
