"""Carry out an analysis: choose first, then test, calibrate, measure the sizes and compare the groups."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from rich.console import Console

from covbench._arrays import Floats
from covbench.experiment.plan.methods import Method
from covbench.experiment.processes import one_thread
from covbench.experiment.progress import progress
from covbench.experiment.results.intervals import NO_ESTIMATE, Estimate, bradley_band, rejection_rate, verdict
from covbench.methods._calibration.calibrated import Calibrated
from covbench.methods._catalogue import family, find
from covbench.methods._core.declaration import ShippedTest, matrices, own_draws
from covbench.methods._core.hypothesis import Choice
from covbench.methods._core.procedure import from_rows
from covbench.tasks._shared.standardised import doubt_z_scores
from covbench.tasks.analyze.costs import Costs, allowance, costs
from covbench.tasks.analyze.dependence import Dependence, examine
from covbench.tasks.analyze.differences import Differences, compare_groups
from covbench.tasks.analyze.facts import measure
from covbench.tasks.analyze.plan import Problem
from covbench.tasks.analyze.recommendation import Facts, calibration_for, choices, why_none
from covbench.tasks.analyze.rows import ResultRow
from covbench.tasks.analyze.settings import Settings
from covbench.tasks.analyze.sizes import Trial, null_p_values, null_sizes

_LAW_DRAWS = 1999  # at most, for the null law against which the recommended one-sample size is measured
_QUIET_COST = 5  # work below this shows no progress


@dataclass(frozen=True, eq=False)
class Analysis:
    """The results. If there is a recommendation, its row is the first."""

    problem: Problem
    settings: Settings
    dependence: Dependence
    rows: list[ResultRow]
    choice: Choice | None
    recommendation: str
    cautions: tuple[str, ...]
    recommended_size: Estimate = NO_ESTIMATE  # of the calibrated p-value, for one sample
    differences: Differences = field(default_factory=Differences)
    estimates: dict[str, tuple[str, float]] = field(default_factory=dict)  # a label and a value for each key

    @property
    def null(self) -> str:
        """The null hypothesis that the recommended test addresses, as a phrase."""
        row = self.rows[0]
        if matrices(row.test):
            return self.problem.hypothesis.narrowed_null
        return (row.declaration.null if self.choice and row.declaration else "") or self.problem.null

    def table(self) -> pd.DataFrame:
        """Return the table of `tests.csv`."""
        records = [_record(row, self.settings.alpha) for row in self.rows]
        if self.choice:
            reason = " ".join([self.recommendation, *self.cautions, records[0]["reason"]]).strip()
            records[0] |= {"recommended": True, "reason": reason}
        return pd.DataFrame(records)


def run_analysis(
    problem: Problem, methods: Sequence[Method], settings: Settings, console: Console | None = None
) -> Analysis:
    """Return the analysis of a problem by these tests."""
    with one_thread():  # the last digits must not depend on the machine's cores
        dependence = examine(problem, settings.dependence, settings.block_length)
        facts = measure(problem, dependence)
        rows = [new_row(method, problem) for method in methods]
        choice = recommend(problem, facts, rows, settings)
        _fill_rows(problem, facts, rows, settings, console, is_chosen=len(rows) < len(family(problem.hypothesis)))
        size = _measure_sizes(problem, dependence, rows, choice, settings, console)
        differences = compare_groups(problem, rows[0], dependence, settings) if choice else Differences()
    rows.sort(key=lambda row: not row.has_answer)
    estimate = problem.hypothesis.estimates
    estimates = estimate(*problem.arrays, **matrices(rows[0].test)) if estimate and rows[0].has_answer else {}
    if choice is None:
        why = why_none(facts, settings.alpha)
        return Analysis(problem, settings, dependence, rows, None, why, problem.doubts, estimates=estimates)
    sentence = f"Use {rows[0].label} calibrated by {choice.scheme}: {choice.because}."
    doubts = (*problem.doubts, *doubt_z_scores(problem.raw, problem.hypothesis))
    cautions = (*doubts, *_size_caution(size, settings.alpha), *choice.cautions)
    return Analysis(problem, settings, dependence, rows, choice, sentence, cautions, size, differences, estimates)


def recommend(problem: Problem, facts: Facts, rows: list[ResultRow], settings: Settings) -> Choice | None:
    """Compute the rule's first choice that these rows offer and that has an answer, and move its row to the front."""
    for choice in choices(facts, settings.alpha):
        for row in rows:
            if not _offers(row, choice, facts, settings.alpha) or row.scheme or row.remarks:
                continue
            budget = allowance(problem.sizes, problem.p)
            draws = row.asked_draws or settings.recommended_draws(row.costs.draw, budget)
            if row.calibrate(problem, choice.scheme, draws, settings.seed, _block_length(row, facts)):
                rows.insert(0, rows.pop(rows.index(row)))
                return choice
    return None


def new_row(method: Method, problem: Problem) -> ResultRow:
    """Return a test's row, before anything is computed."""
    test = method.test
    if reason := test.why_not(problem.sizes, problem.p):
        return ResultRow(method.label, test, Costs(0, 0, 0), remarks=[f"Not applicable: it {reason}."])
    draws = method.calibrated.draws if method.calibrated else own_draws(test) * ("draws" in method.given)
    return ResultRow(method.label, test, costs(test, problem.sizes, problem.p), method.calibrated, draws)


def _offers(row: ResultRow, choice: Choice, facts: Facts, alpha: float) -> bool:
    test = row.test
    if not isinstance(test, ShippedTest) or test.declaration is not find(facts.hypothesis, choice.test):
        return False
    # Options can change a test's null or its tail, and the rule was measured without them.
    is_default = row.own_draws > 0 or {**test.declaration.default.options, **matrices(test)} == test.options
    if _block_length(row, facts) != facts.dependence.block_length or 0 < row.asked_draws < 1 / alpha - 1:
        return False
    return is_default and (row.asked is None or row.asked.scheme is choice.scheme)


def _block_length(row: ResultRow, facts: Facts) -> int | None:
    if row.asked and (row.asked.block_length or not row.asked.scheme.for_series):
        return row.asked.block_length
    return facts.dependence.block_length


def _fill_rows(
    problem: Problem, facts: Facts, rows: list[ResultRow], settings: Settings, console: Console | None, is_chosen: bool
) -> None:
    """Compute the plain tests, and the calibrations that the recommendation has not."""
    budget, data = allowance(problem.sizes, problem.p), from_rows([each[None] for each in problem.arrays])
    plan = []
    for row in rows:
        if row.test.why_not(problem.sizes, problem.p):
            continue
        # The recommended test is always run, unless that means many more draws than its calibration could afford.
        is_wanted = is_chosen or row.asked or not row.declaration or (row.scheme and row.own_draws <= row.draws)
        if is_wanted or row.afford("the test", settings.ration([1], row.costs.call, budget)):
            row.compute_plain(data, settings.seed)
        if row.has_answer and not row.scheme:
            ration = settings.draws_for(row.costs.draw, budget)
            plan.append((row, row.asked_draws or row.afford("the calibration", ration)))
    total = sum(draws * row.costs.draw for row, draws in plan)
    with progress(console if total > _QUIET_COST else None, "Calibrating", _ticks(total)) as advance:
        for row, draws in plan:
            if draws:
                scheme = row.asked.scheme if row.asked else calibration_for(row.declaration, facts)[0]
                row.calibrate(problem, scheme, draws, settings.seed, _block_length(row, facts))
                advance(draws * row.costs.draw)


def _measure_sizes(
    problem: Problem,
    dependence: Dependence,
    rows: list[ResultRow],
    choice: Choice | None,
    settings: Settings,
    console: Console | None,
) -> Estimate:
    """Give each row its plain test's size, and return that of the recommended p-value if it can be measured."""
    budget, measured, trials = allowance(problem.sizes, problem.p), [], []
    for row in rows:
        if row.has_answer and not dependence.is_independent:
            which = "The plain p-value assumes" if row.scheme and row.scheme.for_series else "These p-values assume"
            row.remarks.append(f"{which} independent rows, and no size is measured.")
        elif not row.has_answer or settings.replicates == 0:
            continue
        elif row.own_draws:
            row.remarks.append("No size: a permutation test always holds it on random splits of the rows.")
        elif reason := row.test.why_not(null_sizes(problem), problem.p):
            row.remarks.append(f"No size: it {reason}, and a group has one contrast fewer than it has rows.")
        elif count := row.afford("the size", settings.replicates_for(row.costs.replicate, budget)):
            measured.append(row)
            trials.append(Trial(row.test, count, row.costs.replicate))
    law_draws = 0
    if choice and choice.scheme.shares_null and measured and measured[0] is rows[0]:
        law_draws = min(rows[0].draws, _LAW_DRAWS)
        test = Calibrated(rows[0].test, problem.hypothesis, choice.scheme, law_draws, settings.seed)
        trials.append(replace(trials[0], test=test))
    total = sum(trial.replicates * trial.cost for trial in trials)
    with progress(console if total > _QUIET_COST else None, "Measuring sizes", _ticks(total)) as advance:
        p_values = null_p_values(problem, trials, settings.seed, advance)
    for row, values in zip(measured, p_values, strict=False):
        row.size, row.replicates = rejection_rate(_valid(values), settings.alpha), len(_valid(values))
        if failed := len(values) - row.replicates:
            row.remarks.append(f"The size leaves out {failed:,} of {len(values):,} replicates, which had no answer.")
    return rejection_rate(_valid(p_values[-1]), settings.alpha, law_draws) if law_draws else NO_ESTIMATE


def _ticks(total: float) -> float:
    """Return a total that rounded sums of its parts are sure to reach."""
    return total * (1 - 1e-9)


def _valid(p_values: Floats) -> Floats:
    return p_values[~np.isnan(p_values)]


def _size_caution(size: Estimate, alpha: float) -> list[str]:
    if not size.rate > bradley_band(alpha)[1]:
        return []
    return [
        f"Do not trust a borderline result: with tails like these, even this p-value rejects a true null "
        f"{size.rate:.0%} of the time at {alpha:g}. No calibration for one sample repairs that."
    ]


def _record(row: ResultRow, alpha: float) -> dict[str, Any]:
    return {
        "test": row.label,
        "stat": row.stat,
        "p_value": row.p_value,
        "p_value_calibrated": row.p_value_calibrated,
        "calibration": str(row.scheme) if row.draws else "",
        "draws": row.draws,
        "at_floor": row.at_floor,
        "size": row.size.rate,
        "size_ci_low": row.size.low,
        "size_ci_high": row.size.high,
        "verdict": "" if math.isnan(row.size.rate) else verdict(row.size, alpha),
        "replicates": row.replicates,
        "recommended": False,
        "reason": row.reason,
    }
