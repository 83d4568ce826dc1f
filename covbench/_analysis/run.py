"""Carry out an analysis: first the recommended answer, then what follows from it, and the other tests on request."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd
from rich.console import Console

from covbench._analysis.dependence import Dependence, examine
from covbench._analysis.pairwise import Differences, compare_groups
from covbench._analysis.recommendation import calibration_for, choices, why_none
from covbench._analysis.rows import Row, new_row
from covbench._analysis.samples import Samples
from covbench._analysis.settings import Settings
from covbench._analysis.sizes import size_of_calibrated, with_sizes
from covbench.experiment.plan.methods import Method
from covbench.experiment.processes import one_thread
from covbench.experiment.progress import step
from covbench.experiment.results.intervals import Estimate, bradley_band
from covbench.methods._catalogue import family, find
from covbench.methods._core.calibration import counting_draws
from covbench.methods._core.declaration import ShippedTest, matrices
from covbench.methods._core.hypothesis import Choice, Findings


@dataclass(frozen=True, eq=False)
class Answer:
    """The recommended p-value, which is that of the first row. All else is computed when it is first asked for.

    Every step runs on one thread, since the last digits must not depend on the machine's cores.
    """

    samples: Samples
    settings: Settings
    dependence: Dependence
    candidates: tuple[Row, ...]  # a row for each test, of which only those that were tried are filled in
    choice: Choice | None
    console: Console | None  # for progress

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"console": None}  # which cannot be pickled

    @property
    def best(self) -> Row:
        """The recommended row; failing that, the first that applies."""
        applicable = (row for row in self.candidates if not row.test.why_not(self.samples.sizes, self.samples.p))
        return next(applicable, self.candidates[0])

    @property
    def null(self) -> str:
        """The null hypothesis that the recommended test addresses, as a phrase."""
        if matrices(self.best.test):
            return self.samples.hypothesis.narrowed_null
        return (self.best.declaration.null if self.choice and self.best.declaration else "") or self.samples.null

    @cached_property
    def recommendation(self) -> str:
        """Which test is recommended and why, or why none is."""
        if not self.choice:
            return why_none(self.samples, self.dependence, self.settings.alpha)
        return (
            f"The recommended test is {self.best.label}, with the calibration {self.choice.calibration}, because "
            f"{self.choice.because}."
        )

    @cached_property
    def size(self) -> Estimate:
        """How often the recommended p-value rejects a true null, if its calibration assumes Gaussian rows."""
        with one_thread(), step(self.console, "Measuring the size of that p-value"):
            return size_of_calibrated(self.best, self.samples, self.dependence, self.settings)

    @property
    def cautions(self) -> tuple[str, ...]:
        """The reasons to doubt the answer."""
        on_size = (
            f"Do not trust a borderline result: with tails like these, even this p-value rejects a true null "
            f"{self.size.rate:.0%} of the time at {self.settings.alpha:g}. No calibration for one sample repairs that."
        )
        is_liberal = self.size.rate > bradley_band(self.settings.alpha)[1]
        return (*self.samples.cautions, *[on_size] * is_liberal, *(self.choice.cautions if self.choice else ()))

    @cached_property
    def differences(self) -> Differences:
        """Which groups differ, and how."""
        if not self.choice or self.samples.hypothesis.is_one_sample:
            return Differences()
        pairs = math.comb(len(self.samples.groups), 2)
        with one_thread(), step(self.console, "Comparing the groups", 2 * pairs) as advance:
            return compare_groups(self.samples, self.best, self.dependence.design, self.settings, advance)

    @cached_property
    def findings(self) -> Findings:
        """What the family adds to the p-value."""
        follow_up = self.samples.hypothesis.follow_up
        with one_thread(), step(self.console, "Following up"):
            return follow_up(*self.samples.arrays, **matrices(self.best.test)) if follow_up else Findings()

    @cached_property
    def rows(self) -> list[Row]:
        """Every test's plain result, calibration and size, as far as the effort allows."""
        rows = []
        with one_thread():
            with step(self.console, "Running the other tests", len(self.candidates)) as advance:
                for row in self.candidates:
                    rows.append(self._filled(row))
                    advance(1)
            rows = with_sizes(rows, self.samples, self.dependence, self.settings, self.console)
        return sorted(rows, key=lambda row: not row.has_answer)

    def table(self) -> pd.DataFrame:
        """Return the table of `tests.csv`."""
        records = [row.record(self.settings.alpha) for row in self.rows]
        if self.choice:
            reason = " ".join([self.recommendation, *self.cautions, records[0]["reason"]]).strip()
            records[0] |= {"recommended": True, "reason": reason}
        return pd.DataFrame(records)

    def _filled(self, row: Row) -> Row:
        """Return a row with its plain result and its calibration, as far as the effort pays for them."""
        samples, settings, design = self.samples, self.settings, self.dependence.design
        if row.test.why_not(samples.sizes, samples.p):
            return row
        is_named = len(self.candidates) < len(family(samples.hypothesis)) or row.asked or not row.declaration
        # The recommended test is always run, unless that means many more draws than its calibration could afford.
        is_free = is_named or (row.calibration and row.own_draws <= row.draws)
        row, calls = row.affording("the test", [1], 0 if is_free else row.costs.call, settings.effort)
        row = row.with_plain(samples, settings.seed) if calls else row
        if row.calibration or not row.has_answer:
            return row
        if not (draws := row.asked_draws):
            row, draws = row.affording("the calibration", settings.draw_counts, row.costs.draw, settings.effort)
        calibration = row.asked.calibration if row.asked else calibration_for(row.declaration, samples, design)
        return row.with_calibration(samples, calibration, draws, design, settings.seed) if draws else row


def find_answer(
    samples: Samples, methods: Sequence[Method], settings: Settings, console: Console | None = None
) -> Answer:
    """Compute the first choice that these tests offer and that has an answer."""
    rows = [new_row(method, samples) for method in methods]
    with one_thread():
        with step(console, "Looking at the order of the rows"):
            dependence = examine(samples, settings.design)
        for choice in choices(samples, dependence, settings.alpha):
            for index, row in enumerate(rows):
                if not _offers(row, choice, samples, dependence, settings.alpha):
                    continue
                draws = row.asked_draws or settings.recommended_draws(row.costs.draw)
                with step(console, f"Calibrating {row.label}", draws) as advance, counting_draws(advance):
                    row = row.with_calibration(samples, choice.calibration, draws, dependence.design, settings.seed)
                rows[index] = row
                if row.draws:
                    return Answer(samples, settings, dependence, (rows.pop(index), *rows), choice, console)
    return Answer(samples, settings, dependence, tuple(rows), None, console)


def _offers(row: Row, choice: Choice, samples: Samples, dependence: Dependence, alpha: float) -> bool:
    """Return whether a row, which has not been tried yet, is the very test that was chosen."""
    test = row.test
    if not isinstance(test, ShippedTest) or test.declaration is not find(samples.hypothesis, choice.test):
        return False
    if row.remarks or row.design(dependence.design) != dependence.design or 0 < row.asked_draws < 1 / alpha - 1:
        return False
    # Options can change a test's null or its tail, and the rule was measured without them.
    is_default = row.own_draws > 0 or {**test.declaration.default.options, **matrices(test)} == test.options
    return is_default and (row.asked is None or row.asked.calibration is choice.calibration)
