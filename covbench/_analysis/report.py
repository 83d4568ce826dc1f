"""The report of an analysis: the answer first, then how the groups differ, and the other tests folded away."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from covbench._analysis import words
from covbench._analysis.checks import check_blocks
from covbench._analysis.pair_report import pair_blocks
from covbench._analysis.recommendation import UNTRUSTED
from covbench._analysis.rows import Row
from covbench._analysis.run import Answer
from covbench._analysis.sizes import size_method
from covbench._report import Block, Picture, Section, Table, Text, on_page, texts
from covbench._words import grouped, number, p_text, shown
from covbench.experiment.results.intervals import verdict
from covbench.methods._core.calibration import is_at_floor
from covbench.methods._core.declaration import ShippedTest
from covbench.methods._core.hypothesis import Hypothesis


def conclusion(answer: Answer) -> Section:
    """Return the answer, which states the p-value once."""
    samples, dependence = answer.samples, answer.dependence
    remark = samples.hypothesis.remark * (not samples.parameters)
    if not answer.choice:
        lines = [Text(f"{words.stated_null(answer)} {remark}".strip()), Text(dependence.finding)]
        return Section(samples.hypothesis.question, [*lines, Text(answer.recommendation, "warning")])
    finding = Text(dependence.finding, "note")
    lines = [Text(words.sentence(answer), "answer"), *texts([remark]), *texts([words.precision(answer)], "note")]
    has_own_null = answer.best.declaration and answer.best.declaration.null
    question = Hypothesis.question if has_own_null else samples.hypothesis.question
    return Section(question, [*lines, finding if dependence.design.is_series else on_page(finding)])


def follow_up(answer: Answer) -> list[Block]:
    """Return the family's findings, the differences between the groups, and the cautions."""
    findings = answer.findings
    figures = "; ".join(f"{label} = {value:.4g}" for label, value in findings.estimates.values())
    frames = (pd.DataFrame(columns).map(shown, digits=4) for columns in findings.tables.values())
    return [
        *texts([f"{figures}." * bool(figures)]),
        *(Table(list(each), each.to_numpy().tolist()) for each in frames),
        *pair_blocks(answer.differences, answer.settings.alpha),
        Section("Cautions", texts(answer.cautions, "warning")),
    ]


def other_tests(answer: Answer, is_asked: bool) -> Section:
    """Return the table of all the tests. Where nothing can be trusted, it is shown only to a user who asks."""
    rows, alpha = [row for row in answer.rows if row.has_answer], answer.settings.alpha
    if answer.choice:
        opening = "The first row is the recommended one. The smallest p-value in this table is not a valid one."
    elif answer.recommendation.startswith(UNTRUSTED):
        opening, rows = "None of the values in tests.csv can be trusted.", rows * is_asked
    else:
        opening = "The smallest p-value in this table is not a valid one."
    headers = ("test", "resampled p", "by", "plain p", "plain size", "size verdict")
    blocks: list[Block] = [Text(opening)]
    if rows:
        blocks.append(Table(headers, [_cells(row, alpha) for row in rows], ("test", "by")))
        blocks.append(Text("≤ marks a p-value at its floor: no draw was as extreme as the data.", "note"))
    if any(row.replicates for row in rows):
        blocks.append(Text(size_method(answer.samples.hypothesis), "note"))
    blocks += texts(grouped((row.label, row.reason) for row in answer.rows), "item")
    caveats = grouped((row.label, row.declaration.caveat) for row in rows if row.declaration)
    blocks.append(Section("Blind spots and other caveats of these tests", texts(caveats, "item"), "page", fold=True))
    return Section("All the tests", blocks, None if is_asked else "page", fold=True)


def page(answer: Answer, pictures: Mapping[str, Picture]) -> list[Block]:
    """Return the whole report. Its cautions come early, since its findings can be long."""
    tests, (*findings, cautions) = other_tests(answer, is_asked=False), follow_up(answer)
    first = [picture for name, picture in pictures.items() if name not in ("null", "sizes", "spectrum")]
    null, sizes, spectrum = ([pictures[name]] if name in pictures else [] for name in ("null", "sizes", "spectrum"))
    method = [f"{answer.recommendation} The choice was made before any p-value was computed.", words.assumption(answer)]
    return [
        conclusion(answer),
        cautions,
        *findings,
        Section("Pictures", first),
        Section("How the p-value was found", [*texts(method), *null] if answer.choice else []),
        Section("What was read", texts(answer.samples.notes, "item")),
        Section(tests.title, [*tests.blocks, *sizes], fold=True),
        Section("Normality, conditioning and spectrum", [*check_blocks(answer.samples), *spectrum], fold=True),
    ]


def _cells(row: Row, alpha: float) -> list[str]:
    resamples = isinstance(row.test, ShippedTest) and (row.own_draws or row.test.options.get("resamples"))
    plain = f"{'≤ ' * bool(resamples and is_at_floor(row.p_value, resamples))}{p_text(row.p_value)}"
    df = "" if row.df is None else f" (df {', '.join(f'{each:.0f}' for each in np.atleast_1d(row.df))})"
    return [
        row.label,
        f"{'≤ ' * row.at_floor}{p_text(row.p_value_calibrated)}",
        str(row.calibration) if row.draws else "-",
        "-" if row.own_draws and row.draws else plain + df,  # it would be the same test again, with other draws
        number(row.size.rate, ".3f"),
        verdict(row.size, alpha) if row.replicates else "-",
    ]
