"""The sentences that state an analysis's answer."""

import math
from typing import Any

import covbench
from covbench._analysis.run import Answer
from covbench._report import with_interval
from covbench._words import called, counted, in_prose, p_text


def sentence(answer: Answer) -> str:
    """Return the result as one sentence for a paper, with the test, the draws and the conditions."""
    samples, row, alpha = answer.samples, answer.best, answer.settings.alpha
    assert row.calibration
    groups = [f"{called(name)} (n = {n:,})" for name, n in zip(samples.names, samples.sizes, strict=True)]
    conditions = ", ".join(filter(None, [str(answer.dependence.design), row.calibration.condition]))
    if samples.hypothesis.is_one_sample:
        data = f"in {counted(sum(samples.sizes), 'observation')}" + f" of {len(groups)} groups" * (len(groups) > 1)
        conditions += ", and one covariance matrix for all groups" * (len(groups) > 1)
    else:
        data = "for " + (in_prose(groups) if len(groups) <= 5 else f"{len(groups)} groups (n = {sum(samples.sizes):,})")
        conditions += ", and similar tails in all groups"
    data += f", on {counted(samples.p, 'variable')}"
    if dropped := samples.dropped_rows:
        data += f", after {dropped:,} of {sum(samples.sizes) + dropped:,} rows were dropped for missing values"
    outcome = "rejected" if row.p_value_calibrated <= alpha else "not rejected"
    return (
        f"The hypothesis that {answer.null} was {outcome} at the {100 * alpha:g}% level {data} (the {row.label} test "
        f"in covbench {covbench.__version__}, {row.calibration} calibration, {row.draws:,} draws, "
        f"p {'≤' if row.at_floor else '='} {p_text(row.p_value_calibrated)}; assuming {conditions})."
    )


def stated_null(answer: Answer) -> str:
    """Return the null hypothesis as a sentence."""
    return f"Null hypothesis: {answer.null}."


def precision(answer: Answer) -> str:
    """Return a word on the number of draws, if more of them could change what is reported."""
    row, alpha = answer.best, answer.settings.alpha
    if row.at_floor:
        return "No draw was as extreme as the data; more analyze.draws would lower that bound."
    is_close = abs(row.p_value_calibrated - alpha) < 2 * math.sqrt(alpha * (1 - alpha) / row.draws)
    return "The margin is within the error of the draws; raise analyze.draws." if is_close else ""


def assumption(answer: Answer) -> str:
    """Return how far the recommended calibration is exact."""
    if not answer.choice:
        return ""
    hypothesis, exactness = answer.samples.hypothesis, answer.choice.calibration.exactness
    design = answer.dependence.design
    opening = f"It assumes {design}, and that under the null the groups' distributions differ only by a shift"
    if hypothesis.is_one_sample:
        sentences = [exactness]
    elif hypothesis.leaves_free:
        sentences = [f"{opening} and a factor{' for each column' * hypothesis.compares_correlations}."]
        sentences.append("The factors are estimated, so the calibration is approximate even for Gaussian rows.")
    else:
        sentences = [f"{opening}.", exactness]
    sentences.append(answer.choice.calibration.caveat.format(seed=answer.settings.seed))
    if not math.isnan(answer.size.rate):
        sentences.append(f"With tails like yours, this p-value's size is {with_interval(*answer.size)}.")
    return " ".join(filter(None, sentences))


def summary(answer: Answer) -> dict[str, Any]:
    """Return the row of `result.csv`."""
    return {
        "hypothesis": answer.samples.hypothesis.name,
        "sentence": sentence(answer) if answer.choice else "",
        "recommendation": answer.recommendation,
        "cautions": " ".join(answer.cautions),
        "dependence": answer.dependence.kind,
        "dependence_finding": answer.dependence.finding,
        **answer.dependence.design.as_options(),
        **{key: value for key, (_, value) in answer.findings.estimates.items()},
    }
